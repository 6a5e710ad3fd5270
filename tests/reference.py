"""The paper written out in plain NumPy: full M × C_u arrays, double precision, a block at a time.

It shares no code with spsim. Tests hold the product to it, and benchmarks time the product
against it, so it does what a competent user would do and nothing needless: what depends on the
gains alone is computed once, and the iterative receiver skips the users that nobody needs.
"""

import cmath
import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

DEFAULTS = {
    "cells": 7,
    "users": 5,
    "placement": "ring",
    "ring_radius_m": 800,
    "shadowing_db": 0,
    "power_control": "inversion",
    "measured_cells": 1,
    "antennas": 100,
    "uplink_symbols": 100,
    "snr_db": 10,
    "modulation": "4-qam",
    "pilot_reuse": 1,
    "sp_reuse": "auto",
    "sp_pilots": "dft",
    "sp_power": 1,
    "data_fraction": "approx",
    "iterations": 4,
    "feedback": "adaptive",
    "managed_cells": 7,
    "combiner": "mr",
    "estimator": "ls",
    "precoder": "mr",
    "fading": "iid",
    "angle_spread_deg": 10,
    "antenna_spacing": 0.5,
    "rician_k_db": None,
    "downlink_snr_db": 0,
    "careful": False,  # solve by the SVD, for systems that the normal equations can't bear
}


def parameters(**given):
    return SimpleNamespace(**DEFAULTS | given)


def gaussians(rng, rows, columns):
    return rng.standard_normal((rows, 2 * columns)).view(complex) * math.sqrt(0.5)


def shrunk(a):
    """(AAᴴ + I)⁻¹A, and the diagonal of (AᴴA + I)⁻¹, by the SVD."""
    u, values, vh = np.linalg.svd(a)
    count = len(values)
    kept = 1 / (1 + np.pad(values, (0, len(vh) - count)) ** 2)
    return u[:, :count] * (values * kept[:count]) @ vh[:count], kept @ abs(vh) ** 2


# The network


def hexagons(count):
    """(q, r) of each cell, by walking round each ring from its cell at 30°."""
    found, ring = [(0, 0)], 0
    while len(found) < count:
        ring += 1
        q, r = ring, 0
        for dq, dr in ((-1, 1), (-1, 0), (0, -1), (1, -1), (1, 0), (0, 1)):
            for _ in range(ring):
                found.append((q, r))
                q, r = q + dq, r + dr
    return found[:count]


def draw_gains(p, rng):
    """β[bs, n] for cells of 1000 m and a path-loss exponent of 3."""
    stations = np.array(
        [1000 * (1.5 * q + 1j * 3**0.5 * (r + q / 2)) for q, r in hexagons(p.cells)]
    )
    columns = []
    for cell in range(p.cells):
        for k in range(p.users):
            offset = cmath.rect(p.ring_radius_m, 2 * math.pi * k / p.users)
            while p.placement == "uniform":  # one of the hexagon's three rhombi
                turn = cmath.rect(1000, 2 * math.pi * rng.integers(3) / 3)
                offset = turn * (rng.random() + rng.random() * cmath.rect(1, 2 * math.pi / 3))
                if abs(offset) >= 100:
                    break
            gain = mean = (1000 / abs(stations[cell] + offset - stations)) ** 3
            while p.shadowing_db:
                gain = mean * 10 ** (rng.normal(0, p.shadowing_db, p.cells) / 10)
                if gain.argmax() == cell:
                    break
            columns.append(gain / gain[cell] if p.power_control == "inversion" else gain)
    return np.array(columns).T


def pilot_numbers(p, reuse):
    def group(q, r):
        return {1: 0, 3: (q - r) % 3, 4: q % 2 + 2 * (r % 2), 7: (q + 3 * r) % 7}[reuse]

    return np.array(
        [group(q, r) * p.users + k for q, r in hexagons(p.cells) for k in range(p.users)]
    )


def partition_cost(p, beta, sp, pilot_energy):
    """Each managed user's share of the paper's total interference."""
    managed, pilots = range(p.managed_cells * p.users), pilot_numbers(p, p.pilot_reuse)
    return [
        sum(beta[v // p.users, u] ** 2 for v in managed if sp[v]) / pilot_energy
        if sp[u]
        else sum(
            beta[v // p.users, u] ** 2
            for v in managed
            if v != u and not sp[v] and pilots[v] == pilots[u]
        )
        for u in managed
    ]


def greedy(p, beta, pilot_energy, cap):
    """Algorithm 1."""
    sp = np.zeros(p.cells * p.users, bool)
    while sp.sum() < min(cap, p.managed_cells * p.users):
        costs = partition_cost(p, beta, sp, pilot_energy)
        tp = [u for u in range(len(costs)) if not sp[u]]
        most = max(costs[u] for u in tp)
        trial = sp.copy()
        trial[next(u for u in tp if costs[u] >= most * (1 - 1e-12))] = True
        if sum(partition_cost(p, beta, trial, pilot_energy)) > sum(costs):
            break
        sp = trial
    return sp


# The transmitters


class Constellation:
    def __init__(self, name):
        self.order = 0 if name == "gaussian" else int(name[:-4])
        self.side = math.isqrt(self.order)
        self.unit = math.sqrt(1.5 / (self.order - 1)) if self.order else 0
        self.levels = self.unit * np.arange(1 - self.side, self.side, 2)
        self.edges = self.levels[1:] - self.unit

    def draw(self, rng, rows, columns):
        if not self.order:
            return gaussians(rng, rows, columns)
        return self.levels[rng.integers(self.side, size=(rows, 2 * columns))].view(complex)

    def indices(self, symbols):
        return self.edges.searchsorted(np.ascontiguousarray(symbols).view(float))

    def decide(self, symbols):
        return self.levels[self.indices(symbols)].view(complex)

    def bit_errors(self, sent, received):
        a, b = self.indices(sent), self.indices(received)
        return np.bitwise_count((a ^ (a >> 1)) ^ (b ^ (b >> 1))).sum(axis=-1)

    def posterior(self, symbols, error):
        """Mean and variance of each symbol, from all points of the constellation."""
        points = (self.levels[:, None] + 1j * self.levels).ravel()
        logs = -(abs(symbols[..., None] - points) ** 2) / error[:, None, None]
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        weights /= weights.sum(axis=-1, keepdims=True)
        mean = weights @ points
        return mean, np.maximum(weights @ abs(points) ** 2 - abs(mean) ** 2, 0) * (
            weights.max(-1) < 1
        )


def dft(size):
    return np.exp(-2j * np.pi * np.outer(range(size), range(size)) / size)


class Frame:
    """`pilots` [n, C_u] are as sent, and `amplitude` [n] is that of the data."""

    def __init__(self, p, beta):
        kind, count = p.method.split("-")[0], p.cells * p.users
        self.tau = 0 if kind == "sp" else p.pilot_reuse * p.users
        self.symbols = c = p.uplink_symbols - self.tau
        self.number = pilot_numbers(p, p.pilot_reuse)
        self.sp = np.full(count, kind == "sp")
        offered = min(p.managed_cells * p.users, c)
        if kind == "sp":
            fitting = [r for r in (7, 4, 3, 1) if r * p.users <= c]
            reuse = p.sp_reuse if p.sp_reuse != "auto" else fitting[0] if count > c else None
            self.number = pilot_numbers(p, reuse) if reuse else np.arange(count)
            offered = len(set(self.number))
        m = p.antennas
        if p.data_fraction == "approx":
            self.rho2 = 1 / (1 + math.sqrt((m + offered) / c))
        elif p.data_fraction == "exact":
            ratio = (offered / c + (offered - 1) ** 2 / (m * c)) / ((offered - 1) / m)
            self.rho2 = 1 / (1 + math.sqrt(ratio))
        else:
            self.rho2 = p.data_fraction
        if kind == "hybrid":
            self.sp = greedy(p, beta, c * (1 - self.rho2), c)
            chosen = np.flatnonzero(self.sp)
            fits = p.managed_cells * p.users <= c
            self.number[chosen] = self.tau + (chosen if fits else np.arange(len(chosen)))

        book = dft(c)
        if p.sp_pilots == "block-diagonal":
            book = np.zeros((c, c), complex)
            for start in range(0, c, p.users):
                size = min(p.users, c - start)
                book[start : start + size, start : start + size] = dft(size) * math.sqrt(c / size)
        self.pilots = np.zeros((count, p.uplink_symbols), complex)
        for n, number in enumerate(self.number):
            if self.sp[n]:
                self.pilots[n, self.tau :] = math.sqrt(1 - self.rho2) * book[number - self.tau]
            else:
                self.pilots[n, : self.tau] = dft(self.tau)[number]
        self.energy = (abs(self.pilots) ** 2).sum(axis=1)
        self.amplitude = np.where(self.sp, math.sqrt(self.rho2), 1)
        self.power = np.where(self.sp, p.sp_power, 1)

    def transmit(self, data):
        sent = self.pilots.copy()
        sent[:, self.tau :] += self.amplitude[:, None] * data[:, self.tau :]
        return sent


# The receivers


class Receiver:
    """One method at one base station. Called on Y, it gives x̃ [K, C] and ĥ [M, K]."""

    def __init__(self, p, frame, beta, cell):
        self.p, self.frame, self.qam = p, frame, Constellation(p.modulation)
        self.b, self.noise = beta[cell] * frame.power, 10 ** (-p.snr_db / 10)
        self.own = list(range(cell * p.users, (cell + 1) * p.users))
        self.ls_filter = frame.pilots.conj().T / frame.energy
        self.scale = 1 / (p.antennas * self.b * frame.amplitude)
        self.error = np.ones(p.users)  # e, which only the joint receivers know
        if p.method in ("sp-iterative", "sp-joint"):
            self.plan_feedback()

    def __call__(self, y):
        kind = self.p.method.split("-")[-1]
        return getattr(self, "ls" if kind in ("tp", "sp", "hybrid") else kind)(y)

    def combine(self, v, estimates, y):
        """vᴴ(Y − λĥpᵀ) on the data symbols."""
        tau = self.frame.tau
        response = np.einsum("mk,mk->k", v.conj(), estimates)
        return v.conj().T @ y[:, tau:] - response[:, None] * self.frame.pilots[self.own, tau:]

    def ls(self, y):
        f, own = self.frame, self.own
        h = y @ self.ls_filter[:, own]
        if self.p.combiner == "mr":
            return self.combine(h, h, y) * self.scale[own, None], h
        rest = ((f.number[:, None] == f.number) & ~np.eye(len(self.b), dtype=bool)) @ self.b
        rest += (self.noise + f.sp * (f.amplitude**2 @ self.b)) / f.energy
        power = self.b + rest
        floor = self.noise + (self.b * rest / power).sum()
        lmmse = y @ self.ls_filter * (self.b / power)
        if self.p.combiner == "zf":
            v = np.linalg.pinv(lmmse[:, own] / np.linalg.norm(lmmse[:, own], axis=0)).conj().T
        elif self.p.careful:  # users on one pilot have parallel estimates, which count as one
            first = np.unique(f.number, return_index=True)[1]
            joined = np.sqrt((f.number[first, None] == f.number) @ (self.b / power) ** 2 / floor)
            v = shrunk(y @ self.ls_filter[:, first] * joined)[0]
            v = v[:, f.number[first].searchsorted(f.number[own])]
        else:
            v = np.linalg.solve(lmmse @ lmmse.conj().T + floor * np.eye(len(y)), lmmse[:, own])
        v = v / np.einsum("mk,mk->k", lmmse[:, own].conj(), v)
        return self.combine(v, h, y) / f.amplitude[own, None], lmmse[:, own]

    def evd(self, y):
        u = np.linalg.svd(y, full_matrices=False)[0][:, : self.p.users]
        h = u @ (u.conj().T @ (y @ self.ls_filter[:, self.own]))
        return self.combine(h, h, y) * self.scale[self.own, None], h

    def plan_feedback(self):
        """(41), (42), (45) and Appendix C. `fed[i]` are those fed back after their update i."""
        p, f, b, m = self.p, self.frame, self.b, self.p.antennas
        self.order = sorted(range(len(b)), key=lambda n: (-float(f"{b[n]:.9e}"), n))
        self.tracked = set({f.number[n]: n for n in reversed(self.own + self.order)}.values())
        xi, side = b**2 + b * b.sum() / m, self.qam.side

        def step(n, fed, alpha, psi):
            epsilon = alpha * xi + (1 + alpha) * psi / m**2
            inside = f.rho2 * np.where(fed, epsilon, xi).sum() + self.noise * b.sum() / m
            new_psi = m**2 / (f.symbols * (1 - f.rho2)) * inside
            power = (b[n] * (b.sum() - b[n] + self.noise) / m + new_psi / m**2) / (
                f.rho2 * b[n] ** 2
            )
            tail = math.erfc(math.sqrt(3 / (self.qam.order - 1) / power) / math.sqrt(2)) / 2
            new_alpha = 24 / (side * (side + 1)) * tail
            passes = new_alpha * xi[n] + (1 + new_alpha) * new_psi / m**2 < xi[n]
            return new_alpha, new_psi, power, passes and n in self.tracked

        fed, alpha, psi = np.zeros(len(b), bool), np.ones(len(b)), np.zeros(len(b))
        fixed = [step(n, fed, alpha, psi)[3] for n in range(len(b))]
        self.fed, self.interference = [], np.empty(len(b))
        for _ in range(p.iterations):
            for n in self.order:
                alpha[n], psi[n], self.interference[n], passes = step(n, fed, alpha, psi)
                fed[n] = passes if p.feedback == "adaptive" else fixed[n]
            self.fed.append(fed.copy())

    def iterative(self, y, wanted=None):
        """(38) to (40)."""
        f, wanted = self.frame, wanted or self.own
        needed = [n for n in self.order if n in wanted or any(fed[n] for fed in self.fed)]
        filters = self.ls_filter[:, needed]
        first = (y @ filters).T
        h = np.zeros_like(first)
        decided = np.zeros((len(needed), f.symbols), complex)  # ρx̂, or zero if not fed back
        soft = np.zeros_like(decided)
        rows = [needed.index(n) for n in wanted]
        for i, fed in enumerate(self.fed):
            last = i == len(self.fed) - 1
            for k, n in enumerate(needed[: max(rows) + 1] if last else needed):
                if fed[n] or (last and n in wanted):
                    h[k] = first[k] - (decided @ filters[:, k]) @ h
                    matched = h[k].conj() @ y - np.vdot(h[k], h[k]) * f.pilots[n]
                    soft[k] = matched * self.scale[n]
                decided[k] = f.amplitude[n] * self.qam.decide(soft[k]) if fed[n] else 0
        return soft[rows], h[rows].T

    def joint(self, y):
        """LMMSE estimation, MMSE detection and soft demapping, in turn."""
        f, b, tau = self.frame, self.b, self.frame.tau
        mean, variance = np.zeros((len(b), f.symbols), complex), np.ones((len(b), f.symbols))
        if tau == 0:
            known = sorted(self.tracked)
            start = self.iterative(y, known)[0]
            mean[known], variance[known] = self.qam.posterior(start, self.interference[known])
        for _ in range(self.p.iterations):
            sent = f.transmit(np.pad(mean, ((0, 0), (tau, 0))))
            unknown = self.noise + np.pad((b * f.amplitude**2) @ variance, (tau, 0))
            if self.p.careful:
                h, soft, error = self.careful_round(y, sent, unknown)
                mean, variance = self.qam.posterior(soft, error)
                self.error = error[self.own]
                continue
            # One antenna's row of Y has this covariance.
            covariance = sent.conj().T @ (b[:, None] * sent) + np.diag(unknown)
            filters = np.linalg.solve(covariance, sent.conj().T * b)
            h = y @ filters
            error = b - b * np.einsum("nt,tn->n", sent, filters).real
            g = h * f.amplitude
            w = np.linalg.solve(g @ g.conj().T + (self.noise + error.sum()) * np.eye(len(y)), g)
            bias = np.einsum("mn,mn->n", w.conj(), g).real
            soft = w.conj().T @ (y - h @ f.pilots)[:, tau:] / bias[:, None]
            mean, variance = self.qam.posterior(soft, (1 - bias) / bias)
            self.error = (1 / bias - 1)[self.own]
        return soft[self.own], h[:, self.own]

    def careful_round(self, y, sent, unknown):
        f, root = self.frame, np.sqrt(self.b)
        filters, error = shrunk((root[:, None] * sent / np.sqrt(unknown)).conj().T)
        h = y / np.sqrt(unknown) @ filters * root
        g = h * f.amplitude / np.sqrt(self.noise + error @ self.b)
        w, residual = shrunk(g)
        response = np.einsum("mn,mn->n", w.conj(), h * f.amplitude).real
        soft = w.conj().T @ (y - h @ f.pilots)[:, f.tau :] / response[:, None]
        return h, soft, residual / np.einsum("mn,mn->n", w.conj(), g).real


# The Monte Carlo


def block_sums(receiver, channels, data, output):
    """What the metrics add up, for each of the cell's users."""
    (soft, estimates), own = output, receiver.own
    x, h = data[own, receiver.frame.tau :], channels[:, own]
    scale = receiver.p.antennas * receiver.b[own]
    g = ((abs(h) ** 2).sum(axis=0) / scale)[:, None] * x
    return {
        "signal": (abs(g) ** 2).sum(axis=1),
        "interference": (abs(soft - g) ** 2).sum(axis=1),
        "data": (abs(x) ** 2).sum(axis=1),
        "output": (abs(soft) ** 2).sum(axis=1),
        "cross": (soft * x.conj()).sum(axis=1),
        "estimation": (abs(h - estimates) ** 2).sum(axis=0) / scale,
        "errors": receiver.qam.bit_errors(x, soft) if receiver.qam.order else np.zeros(len(x)),
    }


class Simulation:
    """One drop. All methods see the same channels, data and noise."""

    def __init__(self, system, methods, rng, beta=None):
        self.p, self.rng = parameters(**system), rng
        self.beta = draw_gains(self.p, rng) if beta is None else beta
        self.qam, self.frames, self.receivers = Constellation(self.p.modulation), {}, []
        for method in methods:
            p = parameters(**system | method)
            key = p.method[:2], p.pilot_reuse, p.sp_reuse, p.sp_pilots, p.sp_power, p.data_fraction
            frame = self.frames.setdefault(key, Frame(p, self.beta))
            self.receivers.append(
                [Receiver(p, frame, self.beta, j) for j in range(p.measured_cells)]
            )

    def run(self, blocks):
        """Each method's metrics."""
        p, count = self.p, self.beta.shape[1]
        totals = [[defaultdict(float) for _ in cells] for cells in self.receivers]
        for _ in range(blocks):
            data = self.qam.draw(self.rng, count, p.uplink_symbols)
            sent = {frame: frame.transmit(data) for frame in self.frames.values()}
            for cell in range(p.measured_cells):
                fading = gaussians(self.rng, p.antennas, count)
                noise = gaussians(self.rng, p.antennas, p.uplink_symbols) * 10 ** (-p.snr_db / 20)
                channels = {
                    frame: fading * np.sqrt(self.beta[cell] * frame.power) for frame in sent
                }
                received = {frame: channels[frame] @ sent[frame] + noise for frame in sent}
                for cells, total in zip(self.receivers, totals, strict=True):
                    receiver = cells[cell]
                    output = receiver(received[receiver.frame])
                    for name, value in block_sums(
                        receiver, channels[receiver.frame], data, output
                    ).items():
                        total[cell][name] += value
        return [self.metrics(r[0], t, blocks) for r, t in zip(self.receivers, totals, strict=True)]

    def metrics(self, receiver, totals, blocks):
        t = {name: np.concatenate([cell[name] for cell in totals]) for name in totals[0]}
        sinr, useful = t["signal"] / t["interference"], abs(t["cross"]) ** 2 / t["data"]
        uatf, symbols = useful / (t["output"] - useful), receiver.frame.symbols
        prelog = symbols / getattr(self.p, "coherence_symbols", 2 * self.p.uplink_symbols)
        return {
            "sinr_db": np.mean(10 * np.log10(sinr)),
            "sinr_uatf_db": np.mean(10 * np.log10(uatf)),
            "sum_rate": prelog * np.log2(1 + sinr).sum(),
            "min_rate": prelog * np.log2(1 + sinr).min(),
            "sum_rate_uatf": prelog * np.log2(1 + uatf).sum(),
            "nmse_db": 10 * np.log10(t["estimation"].mean() / blocks),
            "ber": t["errors"].mean() / (blocks * symbols * math.log2(self.qam.order or 2)),
        }

"""An OFDM slot written out in plain NumPy, with the full G × G covariance and no reduced basis.

It shares no code with spsim, and reads only its table of taps. Elements are numbered i = tF + f.
"""

import csv
import math
from pathlib import Path

import numpy as np
from scipy.special import j0

import reference

DEFAULTS = {
    "ofdm_symbols": 14,
    "subcarrier_spacing_khz": 30,
    "carrier_ghz": 3.5,
    "speed_kmh": 0,
    "delay_spread_ns": 0,
    "delay_profile": "tdl-c",
    "dmrs_symbols": 2,
    "pilot_boost_db": 0,
    "interpolation": "linear",
    "sp_stride": "auto",
    "sp_data": "plain",
    "leave_out": False,
    "data_fraction": 0.5,
}
TAPS = Path(__file__).parents[1] / "spsim/model/ofdm/tdl.csv"
DMRS = [2], [2, 11], [2, 7, 11], [2, 5, 8, 11]


def parameters(**given):
    return reference.parameters(**DEFAULTS | given)


def correlations(p):
    """R_t and R_f."""
    spacing, t, f = 1e3 * p.subcarrier_spacing_khz, range(p.ofdm_symbols), range(p.subcarriers)
    doppler = p.speed_kmh / 3.6 * p.carrier_ghz * 1e9 / 299_792_458
    in_time = j0(2 * np.pi * doppler * np.subtract.outer(t, t) * 15 / (14 * spacing))
    u = 2j * np.pi * np.subtract.outer(f, f) * spacing * p.delay_spread_ns * 1e-9
    if p.delay_profile == "exponential":
        return in_time, 1 / (1 + u)
    rows = [r for r in csv.reader(TAPS.read_text().splitlines()) if r[0] == p.delay_profile]
    taps = [(float(delay), 10 ** (float(db) / 10)) for _, _, delay, db in rows]
    return in_time, sum(a * np.exp(-u * delay) for delay, a in taps) / sum(a for _, a in taps)


def best_stride(r, count):
    """The stride of `count` pilots, for the covariance of the data elements."""
    size = len(r)
    lags = np.subtract.outer(range(size), range(size))
    leak = [
        (abs(r) ** 2 * np.cos(2 * np.pi * d * lags / size)).sum() / size**2 for d in range(size)
    ]
    costs = [
        sum((count - k) * leak[k * g % size] for k in range(1, count))
        for g in range(1, size // 2 + 1)
    ]
    return 1 + next(i for i, cost in enumerate(costs) if cost <= 1.001 * min(costs) + 1e-9)


def weights(known, place, kind):
    """The weight of each known point in the value at one place."""
    out = np.zeros(len(known))
    if kind == "nearest" or len(known) == 1:
        out[np.argmin(abs(np.array(known) - place))] = 1
        return out
    left = min(max(sum(k <= place for k in known) - 1, 0), len(known) - 2)
    out[left + 1] = (place - known[left]) / (known[left + 1] - known[left])
    out[left] = 1 - out[left + 1]
    return out


def reflection(directions):
    """The unitary U that keeps data off these columns, and the symbols that stay empty."""
    size, count = directions.shape
    a = directions @ np.linalg.inv(np.linalg.cholesky(directions.conj().T @ directions)).conj().T
    empty = [math.floor((i + 0.5) * size / count) for i in range(count)]
    e = np.eye(size)[:, empty]
    core = np.linalg.inv(np.eye(count) + a.conj().T @ e)
    return np.eye(size) - (a + e) @ core @ (a + e).conj().T, empty


class Slot:
    """What all users send. `sp` marks the SP users, whose pilot numbers are their own."""

    def __init__(self, p, sp, hybrid=False):
        self.p, self.sp = p, sp
        symbols, width, count = p.ofdm_symbols, p.subcarriers, p.dmrs_symbols
        size, users = symbols * width, len(sp)
        self.r = np.kron(*correlations(p))
        spaced = [math.floor((i + 0.5) * symbols / count) for i in range(count)]
        self.times = [] if sp.all() and not hybrid else DMRS[count - 1] if symbols == 14 else spaced
        self.data = data = np.array([i for i in range(size) if i // width not in self.times])
        boost, training = 10 ** (p.pilot_boost_db / 10), size - len(data)
        self.d = np.where(sp, p.data_fraction, size / (boost * training + len(data))) ** 0.5
        offered = p.managed_cells * p.users if hybrid else users
        self.stride = p.sp_stride
        if p.sp_stride == "auto" and sp.any():
            self.stride = best_stride(self.r[np.ix_(data, data)], offered)
        numbers, comb = reference.pilot_numbers(p, p.pilot_reuse), p.pilot_reuse * p.users
        self.combs = [list(range(number, width, comb)) for number in numbers]
        self.pilots, mu = np.zeros((users, size), complex), 2**31 - 1
        for n in range(users):
            q = np.exp([2j * np.pi * pow(48271, n * size + i + 1, mu) / mu for i in range(size)])
            if not sp[n]:
                own = [t * width + f for t in self.times for f in self.combs[n]]
                scale = self.d[n] * math.sqrt(boost * training / len(own))
                self.pilots[n, own] = q[own] / q[own[0]] * scale
            else:
                dft = np.exp(-2j * np.pi * n * self.stride * np.arange(len(data)) / len(data))
                shape = q[data] if p.sp_pilots == "random" else dft
                self.pilots[n, data] = math.sqrt(1 - p.data_fraction) * shape
        # User n's symbols x reach the data elements as d_n·spreading[n]·x.
        self.spreading = [self._spreading(n) for n in range(users)]

    def _spreading(self, n):
        p, size = self.p, len(self.data)
        if p.sp_data == "plain" or not self.sp[n]:
            return np.eye(size)
        smooth = np.linalg.eigh(self.r)[1][:, ::-1][:, : p.sp_directions]
        smooth = (smooth / np.exp(1j * np.angle(smooth[0])))[self.data]
        first = n - n % p.users
        avoided = [n] if p.sp_data == "avoid-own" else range(first, first + p.users)
        columns = [self.pilots[m, self.data] * each for each in smooth.T for m in avoided]
        u, empty = reflection(np.transpose(columns))
        u[:, empty] = 0
        return u * math.sqrt(size / (size - len(empty)))

    def transmit(self, x):
        sent = self.pilots.copy()
        sent[:, self.data] += [
            d * u @ row for d, u, row in zip(self.d, self.spreading, x, strict=True)
        ]
        return sent

    def draw_channels(self, rng, b):
        """h [antenna, n, i] in i.i.d. fading."""
        values, vectors = np.linalg.eigh(self.r)
        white = reference.gaussians(rng, self.p.antennas * len(b), len(values))
        h = white @ (vectors * values.clip(0) ** 0.5).T
        return h.reshape(self.p.antennas, len(b), -1) * b[:, None] ** 0.5


class Receiver:
    """Every receiver at the station of one cell, which has the gains b."""

    def __init__(self, slot, b, cell=0):
        self.slot, self.p, self.b = slot, slot.p, b
        self.own = range(cell * slot.p.users, (cell + 1) * slot.p.users)
        self.noise = 10 ** (-slot.p.snr_db / 10)

    def _disturbance(self, r):
        """The covariance of noise and data, if channels have the correlation r."""
        slot, out = self.slot, np.zeros(r.shape, complex)
        for b, d, u in zip(self.b, slot.d, slot.spreading, strict=True):
            out[np.ix_(slot.data, slot.data)] += b * d**2 * u @ u.conj().T
        return out * r + self.noise * np.eye(len(r))

    def lmmse(self, s, disturbance):
        """W [n, i, i'] and ε [n, i]."""
        r = self.slot.r
        psi = disturbance + r * ((s.T * self.b) @ s.conj())
        w = self.b[:, None, None] * (r * s.conj()[:, None]) @ np.linalg.inv(psi)
        return w, self.b[:, None] * (1 - np.einsum("nij,nj,ji->ni", w, s, r).real)

    def least_squares(self):
        """w [n, i, i'] and ψ [n, i]."""
        slot, p = self.slot, self.p
        w = np.zeros((len(self.b), *slot.r.shape), complex)
        for n, pilot in enumerate(slot.pilots):
            used = np.flatnonzero(pilot)
            if slot.sp[n]:
                w[n][:, used] = 1 / pilot[used] / len(used)
                continue
            across = [weights(slot.combs[n], f, p.interpolation) for f in range(p.subcarriers)]
            along = [weights(slot.times, t, p.interpolation) for t in range(p.ofdm_symbols)]
            w[n][:, used] = np.kron(along, across) / pilot[used]
        rest = ((w @ self._disturbance(np.ones(slot.r.shape))) * w.conj()).sum(axis=2).real
        return w, abs(w @ slot.pilots.T) ** 2 @ self.b + rest

    def linear(self, y, true):
        """x̃ and e [user, data symbol], and ĥ [antenna, user, i]."""
        slot, p, b, own = self.slot, self.p, self.b, self.own
        matched = (p.estimator, p.combiner, p.sp_data) == ("ls", "mr", "plain")
        if p.estimator == "perfect":
            h, missed = true, np.zeros(slot.pilots.shape)
        elif p.estimator == "mmse":
            w, missed = self.lmmse(slot.pilots, self._disturbance(slot.r))
            h = np.einsum("nij,mj->mni", w, y, optimize=True)
        else:
            w, psi = self.least_squares()
            h = np.einsum("nij,mj->mni", w, y, optimize=True) * (1 if matched else b[:, None] / psi)
            missed = b[:, None] - b[:, None] ** 2 / psi
        out = np.ones((2, len(own), len(slot.data)), complex)
        for c, i in enumerate(slot.data):
            g, pilots = h[:, :, i], slot.pilots[:, i]
            o = slot.d**2 + abs(pilots) ** 2
            z = self.noise + o @ missed[:, i]
            if p.combiner == "mmse":
                vs = np.linalg.solve((g * o) @ g.conj().T + z * np.eye(len(g)), g[:, own])
            else:
                vs = np.linalg.pinv(g[:, own]).conj().T if p.combiner == "zf" else g[:, own]
            for k, m in enumerate(own):
                v, d = vs[:, k].conj() / np.vdot(vs[:, k], g[:, m]), slot.d[m]
                if matched:
                    out[0, k, c] = np.vdot(g[:, m], y[:, i] - g[:, m] * pilots[m]) / (
                        p.antennas * b[m] * d
                    )
                    continue
                pilot = (
                    pilots[m] * b[m] / (b[m] - missed[m, i])
                    if p.sp_data == "plain"
                    else v @ g @ pilots
                )
                others = np.delete(abs(v @ g * slot.d) ** 2, m).sum()
                out[:, k, c] = (v @ y[:, i] - pilot) / d, (others + z * np.vdot(v, v)) / d**2
        out[1] /= [[np.linalg.norm(slot.spreading[m], 2) ** 2] for m in own]  # stretched symbols
        symbols = [
            np.linalg.pinv(slot.spreading[m], 1e-6) @ x if p.sp_data != "plain" else x
            for m, x in zip(own, out[0], strict=True)
        ]
        return np.array(symbols), out[1].real, h[:, own]

    def joint(self, y):
        slot, p, data = self.slot, self.p, self.slot.data
        qam, shape = reference.Constellation(p.modulation), (len(self.b), len(data))
        mean, variance = np.zeros(shape), np.ones(shape)
        for _ in range(p.iterations):
            s, unknown = slot.transmit(mean), np.full(len(slot.r), self.noise)
            unknown[data] += self.b * slot.d**2 @ variance
            w, missed = self.lmmse(s, np.diag(unknown))
            scored = h = np.einsum("nij,mj->mni", w, y, optimize=True)
            if p.leave_out:
                k = np.einsum("nii->ni", w)
                rest = 1 - (s * k).sum(axis=0).real
                h = h - k * ((y - (h * s).sum(axis=1)) / rest)[:, None]
                missed = missed + abs(k) ** 2 * unknown / rest
            symbols, error = np.empty(shape, complex), np.empty(shape)
            for c, i in enumerate(data):
                a = h[:, :, i] * slot.d
                z = self.noise + np.where(slot.sp, 1, slot.d**2) @ missed[:, i]
                inverse = np.linalg.inv(a.conj().T @ a / z + np.eye(len(self.b)))
                left, clean = np.diagonal(inverse).real, y[:, i] - h[:, :, i] @ slot.pilots[:, i]
                symbols[:, c] = inverse @ a.conj().T @ clean / (z * (1 - left))
                error[:, c] = left / (1 - left)
            beliefs = qam.posterior(symbols.reshape(-1, 1), error.ravel())
            mean, variance = (each.reshape(shape) for each in beliefs)
        return symbols[self.own], error[self.own], scored[:, self.own]

"""The cell-free uplink, written literally on full arrays. It shares no code with the product.

Gains are β [station, user]. A block is (x [user, symbol], G [station, antenna, user], W [station,
antenna, symbol]), all of unit power.
"""

from types import SimpleNamespace

import numpy as np
from scipy.linalg import block_diag

DEFAULTS = {
    "method": "tp",
    "pilot_symbols": 10,
    "sp_pilot_count": None,
    "pilot_assignment": "index",
    "pilot_boost_db": 0,
    "sp_users": 1,
    "sp_power": 1,
    "sp_data": "plain",
    "data_fraction": "approx",
    "power_control": 0,
    "serving": "all",
    "estimator": "ls",
    "combiner": "mr",
    "processing": "central",
    "weights": "optimal",
    "fading": "iid",
    "angle_spread_deg": 10,
    "rician_k_db": None,
}


def covariance(p, angle_deg):
    """R/β of one link of a linear array."""
    m = np.arange(p.antennas)

    def outer(theta):
        return np.exp(1j * np.pi * np.sin(theta) * (m[:, None] - m))

    r = np.eye(p.antennas)
    if p.fading == "scattering":
        nodes, weights = np.polynomial.hermite_e.hermegauss(80)
        spread = np.radians(angle_deg + p.angle_spread_deg * nodes)
        r = sum(w * outer(t) for w, t in zip(weights / weights.sum(), spread, strict=True))
    if p.rician_k_db is None:
        return r
    kappa = 10 ** (p.rician_k_db / 10)
    return (kappa * outer(np.radians(angle_deg)) + r) / (1 + kappa)


def assign(rule, beta, users, count):
    """The pilot of each of these users, by user."""
    taken = {}
    for i, n in enumerate(users):
        master = beta[:, n].argmax()
        loads = [sum(beta[master, k] for k in taken if taken[k] == q) for q in range(count)]
        taken[n] = int(np.argmin(loads)) if rule == "greedy" and i >= count else i % count
    return taken


def contaminated(p, beta):
    users = range(beta.shape[1])
    pilot = assign(p.pilot_assignment, beta, users, p.pilot_symbols)
    harm = [
        sum(beta[:, m] @ beta[:, n] for n in users if n != m and pilot[n] == pilot[m])
        / (beta[:, m] @ beta[:, m])
        for m in users
    ]
    return sorted(sorted(users, key=lambda m: -harm[m])[: p.sp_users])


def clusters(serving, beta, pilot):
    stations, users = map(range, beta.shape)
    ranked = [sorted(stations, key=lambda j, n=n: -beta[j, n]) for n in users]
    if serving != "per-pilot":
        return [sorted(each[: None if serving == "all" else serving]) for each in ranked]

    def strongest(j, q):
        return max((n for n in users if pilot[n] == q), key=lambda n: beta[j, n])

    return [
        [j for j in stations if j == ranked[n][0] or strongest(j, pilot[n]) == n] for n in users
    ]


class Network:
    """One method in one drop."""

    def __init__(self, given, beta, angles=None):
        self.p = p = SimpleNamespace(**DEFAULTS | given)
        self.stations, self.users = stations, users = tuple(map(range, beta.shape))
        self.tau = tau = 0 if p.method == "sp" else p.pilot_symbols
        symbols, self.noise = p.uplink_symbols - tau, 10 ** (-p.snr_db / 10)
        chosen = contaminated(p, beta) if p.method == "hybrid" else users if not tau else []
        self.sp = sp = np.isin(users, chosen)
        pilot = assign(p.pilot_assignment, beta, np.flatnonzero(~sp), tau)
        of_sp = assign(p.pilot_assignment, beta, chosen, p.sp_pilot_count or symbols)
        self.pilot = [tau + of_sp[n] if sp[n] else pilot[n] for n in users]
        self.cluster = clusters(p.serving, beta, self.pilot)

        rho2, g = p.data_fraction, 10 ** (p.pilot_boost_db / 10)
        if rho2 == "approx":
            rho2 = 1 / (1 + np.sqrt((p.antennas + min(len(chosen), symbols)) / symbols))
        power = np.where(sp, p.sp_power, p.uplink_symbols / (g * tau + symbols))
        self.b = beta * power / beta.sum(axis=0) ** p.power_control
        self.avoids = p.sp_data == "avoid-own"
        dfts = (np.fft.fft(np.eye(size), norm="ortho") for size in (tau, symbols) if size)
        book = np.eye(p.uplink_symbols) if self.avoids else block_diag(*dfts)
        self.energy = np.where(sp, symbols * (1 - rho2), g * tau)
        self.P = book[self.pilot] * np.sqrt(self.energy)[:, None]
        self.d = np.where(sp, np.sqrt(rho2 * symbols / (symbols - self.avoids)), 1)
        self.D = self.d[:, None] * (np.arange(p.uplink_symbols) >= tau)
        if self.avoids:
            self.D[users, self.pilot] = 0

        white = p.estimator != "mmse" or angles is None
        shape = (
            (lambda *_: np.eye(p.antennas)) if white else lambda j, n: covariance(p, angles[j, n])
        )
        self.R = np.array([[self.b[j, n] * shape(j, n) for n in users] for j in stations])
        psi = np.array([[self._psi(j, n) for n in users] for j in stations])
        self.filter = self.R @ np.linalg.inv(psi)
        self.Q = self.R - self.filter @ self.R
        if p.estimator == "perfect":
            self.Q = self.R = 0 * self.R

    def _psi(self, j, m):
        q, r = self.pilot[m], self.R[j]
        data = self.sp[m] * sum(self.D[n, q] ** 2 * r[n] for n in self.users)
        own = sum(r[n] for n in self.users if self.pilot[n] == q)
        return own + (self.noise * np.eye(self.p.antennas) + data) / self.energy[m]

    def receive(self, block):
        """H, Y, and each user's z and ĥ [station, antenna, …]."""
        x, g, w = block
        h = g * np.sqrt(self.b)[:, None]
        y = h @ (self.P + self.D * x) + np.sqrt(self.noise) * w
        if self.p.estimator == "perfect":
            return h, y, h, h
        z = y @ self.P.conj().T / self.energy
        return h, y, z, np.einsum("lnab,lbn->lan", self.filter, z)

    def _heard(self, stations):
        """The set S."""
        if self.p.combiner == "mmse":
            return list(self.users)
        return [n for n in self.users if set(self.cluster[n]) & set(stations)]

    def _combiner(self, m, stations, estimates, errors, weights):
        """v, and the stacked ĥ and Z of everyone."""
        h = np.concatenate(estimates[stations])

        def disturbance(users):
            blocks = errors[stations][:, users].sum(axis=1)
            return block_diag(*blocks) + self.noise * np.eye(len(h))

        v, s = h[:, m], self._heard(stations)
        if self.p.combiner != "mr":
            v = np.linalg.solve((h * weights)[:, s] @ h[:, s].conj().T + disturbance(s), v)
        return v, h, disturbance(list(self.users))

    def central(self, block):
        """x̃ and e [user, data symbol], which are 0 and NaN where a user is silent."""
        _, y, z, estimates = self.receive(block)
        found, error = np.zeros(self.D.shape, complex), np.full(self.D.shape, np.nan)
        for m in self.users:
            stations, sending = self.cluster[m], np.flatnonzero(self.D[m])
            for t in sending[:, None] if self.avoids else [sending]:
                h, q, weights, rest = estimates, self.Q, 1, y - z[..., m, None] * self.P[m]
                if self.avoids:
                    own = np.equal(self.pilot, t)
                    weights, rest = self.D[:, t[0]] ** 2, y
                    h, q = estimates * ~own, np.where(own[:, None, None], self.R, self.Q)
                    q = q * (weights + self.P[:, t[0]] ** 2)[:, None, None]
                    if self.p.estimator == "perfect":
                        rest = y - estimates @ self.P
                v, h, disturbance = self._combiner(m, stations, h, q, weights)
                v = v / np.vdot(h[:, m], v)
                found[m, t] = v.conj() @ np.concatenate(rest[stations])[:, t] / self.d[m]
                others = np.delete(abs(v.conj() @ h * self.D[:, t[0]]) ** 2, m).sum()
                error[m, t] = (others + (v.conj() @ disturbance @ v).real) / self.d[m] ** 2
        return found[:, self.tau :], error[:, self.tau :]

    def _outputs(self, block):
        """Each user's u [station of its cluster, data symbol]."""
        _, y, z, estimates = self.receive(block)

        def at(j, m):
            v = self._combiner(m, [j], estimates, self.Q, 1)[0]
            return v.conj() @ (y[j] - np.outer(z[j, :, m], self.P[m]))[:, self.tau :] / self.d[m]

        return [np.array([at(j, m) for j in self.cluster[m]]) for m in self.users]

    def train(self, blocks):
        outputs, self.a = [self._outputs(block) for block in blocks], []
        for m in self.users:
            u = np.hstack([each[m] for each in outputs])
            x = np.hstack([block[0][m, self.tau :] for block in blocks])
            cross = u @ x.conj() / np.vdot(x, x)
            optimal = self.p.weights == "optimal"
            a = np.linalg.solve(u @ u.conj().T, cross) if optimal else np.ones(len(u))
            self.a.append(a / np.vdot(cross, a))

    def local(self, block):
        """x̃ [user, data symbol]."""
        return np.array([a.conj() @ u for a, u in zip(self.a, self._outputs(block), strict=True)])

    def nmse(self, block):
        h, _, _, estimates = self.receive(block)
        missed = (abs(h - estimates) ** 2).mean(axis=1)
        return np.array(
            [missed[c, m].sum() / self.b[c, m].sum() for m, c in enumerate(self.cluster)]
        )

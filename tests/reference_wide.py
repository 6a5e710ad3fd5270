"""The model beyond the paper, in the plain NumPy of `reference`, and as free of spsim's code:
correlated channels, MMSE estimates, the GMI, the downlink and sum-product decoding.
"""

import math

import numpy as np

import reference
from reference import gaussians

# The channels


def steering(p, angle):
    phases = np.multiply.outer(np.sin(angle), np.arange(p.antennas))
    return np.exp(2j * np.pi * p.antenna_spacing * phases)


def scattered(p, angle):
    """R/b without the line of sight, by a sum over a fine grid of angles."""
    if p.fading == "iid":
        return np.eye(p.antennas)
    nodes = np.linspace(-8, 8, 64 + int(p.antennas * p.antenna_spacing * p.angle_spread_deg))
    weights = np.exp(-(nodes**2) / 2)
    a = steering(p, angle + np.radians(p.angle_spread_deg) * nodes)
    return (a.T * weights / weights.sum()) @ a.conj()


class Channel:
    """From all users to one station, at unit gain. `covariances` is R/b [n, M, M]."""

    def __init__(self, p, angles):
        kappa = 0 if p.rician_k_db is None else 10 ** (p.rician_k_db / 10)
        self.sight = steering(p, angles) * math.sqrt(kappa / (1 + kappa))
        self.rest = np.array([scattered(p, angle) for angle in angles]) / (1 + kappa)
        self.covariances = self.rest + self.sight[:, :, None] * self.sight[:, None].conj()
        self.roots = None

    def draw(self, rng):
        if self.roots is None:
            values, vectors = np.linalg.eigh(self.rest)
            self.roots = vectors * np.sqrt(np.maximum(values, 0))[:, None]
        white = gaussians(rng, *self.sight.shape)[..., None]
        turns = np.exp(2j * np.pi * rng.random((len(white), 1)))
        return ((self.roots @ white)[..., 0] + turns * self.sight).T


# The linear receivers


class Linear:
    """`tp`, `sp` or `hybrid` at one station. Without `covariances` it takes fading for i.i.d."""

    def __init__(self, p, frame, beta, cell, covariances=None):
        self.p, self.frame, self.b = p, frame, beta[cell] * frame.power
        self.own = list(range(cell * p.users, (cell + 1) * p.users))
        self.ls_filter, noise = frame.pilots.conj().T / frame.energy, 10 ** (-p.snr_db / 10)
        white = np.ones((len(self.b), 1, 1))
        r = self.b[:, None, None] * (white if covariances is None else covariances)
        floor, data = noise * np.eye(r.shape[1]), np.tensordot(frame.amplitude**2, r, 1)
        self.filters = np.empty_like(r)
        for number in set(frame.number):
            sharing = np.flatnonzero(frame.number == number)
            n = sharing[0]
            psi = r[sharing].sum(axis=0) + (floor + frame.sp[n] * data) / frame.energy[n]
            self.filters[sharing] = r[sharing] @ np.linalg.inv(psi)
        self.z = floor + (r - self.filters @ r).sum(axis=0)
        if covariances is None:
            self.z = self.z * np.eye(p.antennas)

    def estimates(self, y):
        """The LS estimates z and ĥ, both [M, n]."""
        z = y @ self.ls_filter
        if self.filters.shape[1] == 1:
            return z, z * self.filters.ravel()
        return z, (self.filters @ z.T[..., None])[..., 0].T

    def vectors(self, name, h):
        if name == "mmse":
            return np.linalg.solve(h @ h.conj().T + self.z, h[:, self.own])
        return h[:, self.own] if name == "mr" else np.linalg.pinv(h[:, self.own]).conj().T

    def detect(self, y, z, h, combiner):
        """x̃ and e."""
        f, own, v = self.frame, self.own, self.vectors(combiner, h)
        v = v / np.einsum("mk,mk->k", h[:, own].conj(), v)
        response = np.einsum("mk,mk->k", v.conj(), z[:, own])
        soft = (v.conj().T @ y - response[:, None] * f.pilots[own])[:, f.tau :]
        heard = abs(v.conj().T @ h) ** 2 * f.amplitude**2
        heard[range(len(own)), own] = 0
        error = heard.sum(axis=1) + np.einsum("mk,mk->k", v.conj(), self.z @ v).real
        return soft / f.amplitude[own, None], error / f.amplitude[own] ** 2


class Station:
    """Any method. Called on Y, it gives x̃ [K, C], ĥ [M, K], e [K] and the precoders [M, K]."""

    def __init__(self, p, frame, beta, cell, covariances):
        self.p, self.linear, self.plain = p, None, reference.Receiver(p, frame, beta, cell)
        if p.method in ("tp", "sp", "hybrid"):
            self.linear = Linear(
                p, frame, beta, cell, covariances if p.estimator == "mmse" else None
            )

    def __call__(self, y):
        p = self.p
        if self.linear:
            z, h = self.linear.estimates(y)
            w = self.linear.vectors(p.precoder, h)
        if self.linear and (p.estimator, p.combiner) != ("ls", "mr"):
            (soft, error), h = self.linear.detect(y, z, h, p.combiner), h[:, self.plain.own]
        else:
            soft, h = self.plain(y)
            error = self.plain.error
        if not self.linear:
            w = h if p.precoder == "mr" else np.linalg.pinv(h).conj().T
        return soft, h, error, w / np.linalg.norm(w, axis=0)


# The rates


def llrs(qam, y, noise):
    """ln P(0)/P(1) […, real or imaginary part of each symbol, bit of its level]."""
    logs = -((np.ascontiguousarray(y).view(float)[..., None] - qam.levels) ** 2) / noise[..., None]
    sides = [
        [np.logaddexp.reduce(logs[..., column == bit], axis=-1) for bit in (0, 1)]
        for column in labels(qam).T
    ]
    return np.stack([zero - one for zero, one in sides], axis=-1).clip(-15, 15)


def labels(qam):
    index = np.arange(qam.side)[:, None]
    return (index ^ index >> 1) >> np.arange(int(math.log2(qam.side)))[::-1] & 1


def information(qam, fitting, scored):
    """Bits [block, user, symbol]. Each of the two is x and x̃ [block, user, symbol], and e."""
    x, soft, e = fitting
    weight = 1 / e[..., None]
    a = (weight * (soft * x.conj()).real).sum((0, 2)) / (weight * abs(x) ** 2).sum((0, 2))
    s = (weight * abs(soft / a[:, None] - x) ** 2).mean((0, 2))
    x, soft, e = scored
    y, w = soft / a[:, None], (s * e)[..., None]
    if not qam.order:
        return (np.log(1 + 1 / w) + abs(y) ** 2 / (1 + w) - abs(y - x) ** 2 / w) / math.log(2)
    towards = llrs(qam, y, w) * (1 - 2 * labels(qam)[qam.indices(x)])
    return (1 - np.log2(1 + np.exp(-towards))).reshape(*y.shape, -1).sum(axis=-1)


def gmi(qam, fitting, scored):
    """Bits a data symbol [user], with what a fit on half of the blocks loses added back."""
    whole = information(qam, fitting, scored)
    halved = np.empty_like(whole)
    for half in (np.s_[::2], np.s_[1::2]):
        halved[half] = information(qam, *([a[half] for a in each] for each in (fitting, scored)))
    stride = min(max(whole.shape[2] // 8, 1), 16) if qam.order else 1
    return whole.mean((0, 2)) + (whole - halved)[..., ::stride].mean((0, 2))


class Simulation:
    """One method on one drop, with every station. `gains` are before power control [bs, n]."""

    def __init__(self, given, gains, angles=None):
        self.p = p = reference.parameters(**given)
        own = gains[np.arange(gains.shape[1]) // p.users, np.arange(gains.shape[1])]
        exponent = {"inversion": 1, "none": 0}.get(p.power_control, p.power_control)
        self.gains, beta = gains, gains / own**exponent
        self.qam, self.frame = reference.Constellation(p.modulation), reference.Frame(p, beta)
        self.channels = None if angles is None else [Channel(p, each) for each in angles]
        self.stations = [
            Station(p, self.frame, beta, j, self.channels and self.channels[j].covariances)
            for j in range(p.cells)
        ]

    def draw(self, rng):
        """A block's data, and each station's fading and noise, all at unit power."""
        p, count = self.p, self.gains.shape[1]
        return self.qam.draw(rng, count, p.uplink_symbols), [
            (
                self.channels[j].draw(rng) if self.channels else gaussians(rng, p.antennas, count),
                gaussians(rng, p.antennas, p.uplink_symbols),
            )
            for j in range(p.cells)
        ]

    def block(self, data, drawn):
        """For all users: x, x̃, e, the estimate's error, and wᴴh [precoder, user]."""
        sent, rows = self.frame.transmit(data), []
        for station, gains, (fading, noise) in zip(self.stations, self.gains, drawn, strict=True):
            b, own = station.plain.b, station.plain.own
            h = fading * np.sqrt(b)
            soft, estimates, error, w = station(h @ sent + noise * station.plain.noise**0.5)
            missed = (abs(h[:, own] - estimates) ** 2).mean(axis=0) / b[own]
            rows.append((soft, error, missed, w.conj().T @ fading * np.sqrt(gains)))
        return data[:, self.frame.tau :], *map(np.concatenate, zip(*rows, strict=True))

    def run(self, blocks, fitting=()):
        """From blocks as `draw` gives them."""
        return self.measure(*([self.block(*b) for b in each] for each in (blocks, fitting)))

    def measure(self, heard, fitting=()):
        """Each user's quantities, from what `block` gives. Rates have no pre-log."""
        x, soft, e, missed, down = map(np.array, zip(*heard, strict=True))
        useful = abs((soft * x.conj()).mean((0, 2))) ** 2 / (abs(x) ** 2).mean((0, 2))
        wanted = abs(np.einsum("bnn->n", down) / len(x)) ** 2
        rest = (abs(down) ** 2).mean(axis=0).sum(axis=0) - wanted
        found = {
            "nmse_db": 10 * np.log10(missed.mean(axis=0)),
            "sinr_uatf_db": 10 * np.log10(useful / ((abs(soft) ** 2).mean((0, 2)) - useful)),
            "sinr_dl_db": 10 * np.log10(wanted / (rest + 10 ** (-self.p.downlink_snr_db / 10))),
        }
        if fitting:
            fit = [*map(np.array, zip(*fitting, strict=True))][:3]
            found["rate_gmi"] = gmi(self.qam, fit, (x, soft, e))
        return found


# The decoder


def sum_product(checks, beliefs, iterations):
    """Flooding, on a matrix of `checks` [check, bit]. `beliefs` are ln P(0)/P(1) [word, bit]."""
    rows, columns = np.nonzero(checks)
    starts, order = np.searchsorted(rows, np.arange(len(checks))), np.argsort(columns)
    used, firsts = np.unique(columns[order], return_index=True)
    answers, total = np.zeros((len(rows), len(beliefs))), beliefs.T.copy()
    for _ in range(iterations):
        leans = np.tanh((total[columns] - answers) / 2)
        leans[abs(leans) < 1e-12] = 1e-12
        others = np.multiply.reduceat(leans, starts)[rows] / leans
        answers = 2 * np.arctanh(others.clip(-1 + 1e-12, 1 - 1e-12))
        total[used] = beliefs.T[used] + np.add.reduceat(answers[order], firsts)
    return total.T

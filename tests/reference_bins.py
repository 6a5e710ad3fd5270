"""SP whose data avoids pilots, boosts and the genie, in the plain NumPy of `reference`.

It takes each equation literally, one bin and one user at a time, and shares no code with spsim.
"""

import numpy as np


class Frame:
    """P and D [n, bin] for the `pilot` numbers and the mask `sp`. `power` multiplies the gains."""

    def __init__(self, p, pilot, sp):
        self.pilot, self.tau = pilot, 0 if p.method[:2] == "sp" else p.pilot_symbols
        c, g = p.uplink_symbols - self.tau, 10 ** (p.pilot_boost_db / 10)
        self.pilots, self.data = np.zeros((2, len(pilot), p.uplink_symbols))
        for n in range(len(pilot)):
            self.data[n, self.tau :] = 1
            self.pilots[n, pilot[n]] = np.sqrt(c * (1 - p.data_fraction) if sp[n] else g * self.tau)
            if sp[n]:
                cell = pilot[np.arange(len(pilot)) // p.users == n // p.users]
                self.data[n, cell if p.sp_data == "avoid-cell" else pilot[n]] = 0
                self.data[n] *= np.sqrt(p.data_fraction * c / self.data[n].sum())
        self.power = np.where(sp, p.sp_power, p.uplink_symbols / (g * self.tau + c))


def receive(p, frame, r, h, y, own):
    """x̃ and e [user, bin], and ĥ [M, n]. `r` holds the covariances that the station assumes."""
    white, pilots, data = 10 ** (-p.snr_db / 10) * np.eye(len(y)), frame.pilots, frame.data
    estimates, errors = h.copy(), np.zeros_like(r)
    if p.estimator == "perfect":
        y = y - h @ pilots
    for n, t in enumerate(frame.pilot if p.estimator != "perfect" else ()):
        rest = (white + np.tensordot(data[:, t] ** 2, r, 1)) / pilots[n, t] ** 2
        gain = r[n] @ np.linalg.inv(r[frame.pilot == t].sum(axis=0) + rest)
        estimates[:, n], errors[n] = gain @ y[:, t] / pilots[n, t], r[n] - gain @ r[n]
    soft, e = np.zeros((len(own), y.shape[1]), complex), np.full((len(own), y.shape[1]), np.inf)
    for t in range(frame.tau, y.shape[1]):
        hidden = (frame.pilot == t) & (p.estimator != "perfect")
        known, q = estimates * ~hidden, np.where(hidden[:, None, None], r, errors)
        z, sent = (
            white + np.tensordot(data[:, t] ** 2 + pilots[:, t] ** 2, q, 1),
            known * data[:, t],
        )
        sending = [m for m in own if data[m, t]]
        for m in sending:
            v = known[:, m]
            if p.combiner == "zf":
                v = np.linalg.pinv(known[:, sending])[sending.index(m)].conj()
            elif p.combiner == "mmse":
                v = np.linalg.solve(sent @ sent.conj().T + z, v)
            v = v / np.vdot(known[:, m], v)
            leaks = np.delete(abs(v.conj() @ sent) ** 2, m).sum()
            soft[m - own[0], t] = np.vdot(v, y[:, t]) / data[m, t]
            e[m - own[0], t] = (leaks + np.vdot(v, z @ v).real) / data[m, t] ** 2
    return soft, e, estimates


def gaussian_gmi(fitting, scored):
    """Bits a block [user], from x, x̃ and e [block, user, bin] of each kind of block."""

    def bits(blocks):
        x, soft, e = (each[blocks] for each in fitting)
        a = ((soft * x.conj()).real / e).sum((0, 2)) / (abs(x) ** 2 / e).sum((0, 2))
        s = (abs(soft / a[:, None] - x) ** 2 / e).sum((0, 2)) / np.isfinite(e).sum((0, 2))
        x, soft, e = (each[blocks] for each in scored)
        y, w = soft / a[:, None], s[:, None] * e
        return (np.log1p(1 / w) + abs(y) ** 2 / (1 + w) - abs(y - x) ** 2 / w).sum((0, 2))

    halved = bits(np.s_[::2]) + bits(np.s_[1::2])
    return (2 * bits(np.s_[:]) - halved) / (len(scored[0]) * np.log(2))

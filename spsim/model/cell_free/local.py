"""Detects each user from combiners that every station of its cluster forms alone.

    mr: v_l = ĥ_lm            mmse, p-mmse: v_l = (Σ_{n∈S} (ĥ_ln·ĥ_lnᴴ + Q_ln) + σ²I)⁻¹·ĥ_lm
    u_l = v_lᴴ(Y_l − z_lp·pᵀ)            x̃ = aᴴu

S is everyone for `mmse`, and for `p-mmse` the users that station l serves. The optimal weights are
a = E[u·uᴴ]⁻¹·E[u·x*], which Demir, Björnson and Sanguinetti (2021) call large-scale fading
decoding. Optimal or equal, a is scaled so that E[x̃·x*] = 1.

The means are taken over blocks that are not scored. They can't be taken station by station, since
on an SP frame the estimates of all stations hold the same data.
"""

from collections.abc import Iterable

import numpy as np

from spsim.kernels.arrays import Array, adjoint
from spsim.kernels.memory import aligned
from spsim.kernels.solve import inverse
from spsim.kernels.subarrays import partial_outputs
from spsim.model.cell_free.estimators import LinkEstimator
from spsim.model.cell_free.output import combined
from spsim.model.cell_free.processor import Processor
from spsim.model.link.observation import Observation
from spsim.model.receivers.base import Detection
from spsim.model.settings import Settings

TRAINING_BLOCKS = range(1 << 41, (1 << 41) + 256)  # past those that are scored or fit the GMI
_LOADING = 8  # rounding errors of E[u·uᴴ], in units of its precision
_SINGLE_SNR = 1e6  # past this SNR of a link, single precision would hide the noise in E[u·uᴴ]


def needs_double_weights(processor: Processor) -> bool:
    """Tell whether some link is so strong that the weights must be learned in double precision."""
    strongest = processor.station_antennas * processor.link_gains.max()
    return bool(strongest > _SINGLE_SNR * processor.noise_power)


class LocalDetector:
    """Detects all users of a drop. `training` gives observations with the data sent in them."""

    def __init__(
        self, s: Settings, estimator: LinkEstimator, training: Iterable[tuple[Observation, Array]]
    ) -> None:
        self._settings, self._estimator, self._processor = s, estimator, estimator.processor
        serves, size = self._processor.allocation.serves, self._processor.station_antennas
        self._members = (serves | (s.combiner == "mmse"))[:, None]  # S [station, 1, n]
        errors = (estimator.errors * self._members[:, 0, :, None, None]).sum(axis=1)
        disturbance = estimator.noise + errors
        self._disturbance = disturbance * np.eye(size) if errors.shape[-1] == 1 else disturbance
        self._weights = np.repeat(self._train(training).conj(), size, axis=1)  # a* [n, row]

    def detect(self, observation: Observation) -> Detection:
        """Return the symbols of all users. It expects the same error power in every block."""
        filters = self._filters(observation) * self._weights
        symbols = combined(filters, self._estimator, observation)
        return Detection(symbols, self._estimator.estimates(observation))

    def _filters(self, observation: Observation) -> Array:
        """Return each station's v_lᴴ for every user, side by side [block, n, row]."""
        estimates, processor = self._estimator.estimates(observation), self._processor
        if self._settings.combiner == "mr":  # a user's own constant keeps u near 1
            vectors = estimates * (1 / (processor.gains[0] * processor.antennas))
        else:
            h = estimates.reshape(len(estimates), *self._disturbance.shape[:2], -1)
            system = (h * self._members) @ adjoint(h) + self._disturbance
            found = inverse(system.reshape(-1, *system.shape[2:])).reshape(system.shape)
            vectors = (found @ h).reshape(estimates.shape)
        return np.ascontiguousarray(vectors.swapaxes(1, 2), observation.dtype).conj()

    def _train(self, training: Iterable[tuple[Observation, Array]]) -> Array:
        """Return the weights a [n, station], which are 0 outside a user's cluster."""
        serves, optimal = self._processor.allocation.serves, self._settings.weights == "optimal"
        clusters = [np.flatnonzero(column) for column in serves.T]
        # The sums of [u; x]·[u; x]ᴴ. Equal weights need only their last column.
        sums = [np.zeros((c.size + 1, c.size + 1 if optimal else 1), complex) for c in clusters]
        for observation, data in training:
            for total, rows in zip(sums, self._outputs(observation, data, clusters), strict=True):
                total += rows @ adjoint(rows if optimal else rows[-1:])
        weights = np.zeros(serves.T.shape, complex)
        for n, total in enumerate(sums):
            cross, a = total[:-1, -1] / total[-1, -1], np.ones(len(total) - 1)
            if optimal:
                a = _solved(total[:-1, :-1], cross, _LOADING * np.finfo(observation.dtype).eps)
            weights[n, clusters[n]] = a / np.vdot(cross, a)
        return weights

    def _outputs(
        self, observation: Observation, data: Array, clusters: list[Array]
    ) -> Iterable[Array]:
        """Yield each user's u with its x below, as a matrix [station, block and symbol]."""
        frame, allocation = self._processor.frame, self._processor.allocation
        filters, size = self._filters(observation), self._processor.station_antennas
        (count, _, rows), symbols = filters.shape, frame.data_symbols
        received = aligned(count, rows, symbols, dtype=observation.dtype, zeroed=True)
        received[..., :symbols] = observation.received[..., frame.pilot_symbols :]
        estimates = self._estimator.on_own_pilot(observation) if allocation.sp.any() else None
        for n, cluster in enumerate(clusters):
            out = aligned(cluster.size + 1, count, symbols, dtype=observation.dtype)
            partial_outputs(np.ascontiguousarray(filters[:, n]), received, cluster, size, out)
            out[-1, :, :symbols], out[..., symbols:] = data[:, n], 0
            if estimates is not None and allocation.sp[0, n]:
                response = (filters[:, n] * estimates[:, :, n]).reshape(count, -1, size).sum(axis=2)
                pilot = frame.as_sent(allocation.pilot[0, n])[frame.pilot_symbols :]
                out[:-1, :, :symbols] -= response.T[cluster, :, None] * pilot.astype(out.dtype)
            yield out.reshape(len(out), -1)


def _solved(matrix: Array, vector: Array, loading: float) -> Array:
    """Solve a positive semidefinite system whose rows differ in scale by any factor, or are 0."""
    scale = np.sqrt(matrix.diagonal().real)
    scale = np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
    balanced = scale[:, None] * matrix * scale + loading * np.eye(len(scale))
    return np.asarray(scale * np.linalg.solve(balanced, scale * vector))

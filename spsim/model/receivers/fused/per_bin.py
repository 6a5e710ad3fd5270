"""Gives what `detectors.per_bin` gives, from the products of estimates whose errors are white.

Every combiner is a mix of the estimator's columns. A *kind* of bin is that of one slot's pilot, or
the last kind, which has no pilot. The first few kinds have a mix each, and the others share one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, power
from spsim.kernels.per_symbol import mmse_each
from spsim.kernels.solve import inverse
from spsim.model.link.observation import Observation
from spsim.model.receivers.base import Detection
from spsim.model.receivers.estimators.base import WhiteEstimator
from spsim.model.settings import Settings


class _Bins(NamedTuple):
    """Holds what follows from the gains alone, for one drop or with a first axis for blocks."""

    known: Array  # Σ (D·shrink)²/z over each column's users [column, kind]
    parallel: Array  # the same for an own user's column, without that user [user, kind]
    wanted: Array  # D·shrink of each own user [user, kind]
    noise: Array  # z [kind]
    kind: Array  # of each symbol [symbol]


@dataclass(frozen=True)
class PerBinGramDetector:
    """Applies a method's `combiner` to the first `columns` columns of a white estimator."""

    settings: Settings
    estimator: WhiteEstimator
    columns: int

    def _bins(self, d: int) -> _Bins:
        station, column = self.estimator.station, self.estimator.column[d]
        powers = station.bin_powers(d)
        noise = self.estimator.bin_disturbances(d, powers)
        sent = powers * self.estimator.shrink[d, :, None] ** 2
        own, members = sent[station.own].copy(), column == np.arange(self.columns)[:, None]
        known = members @ sent
        sent[station.own] = 0
        kind = np.minimum(np.argsort(station.slot_pilot[d]), powers.shape[1] - 1)
        parallel = members[: station.users] @ sent
        return _Bins(known / noise, parallel / noise, np.sqrt(own), noise, kind)

    def _mixes(self, gram: Array, bins: _Bins) -> Array:
        """Return A [block, kind, user, column], so that Vᴴ = A·(the columns)ᴴ at any scale."""
        count, users = len(gram), self.estimator.station.users
        if self.settings.combiner == "mr":
            return np.broadcast_to(np.eye(users, dtype=gram.dtype), (count, 1, users, users))
        if self.settings.combiner == "zf":  # in the bin of its own pilot, a user is not nulled
            kept = 1 - np.eye(users + 1, users)
            systems = gram[:, None, :users, :users] * (kept[:, :, None] * kept[:, None])
            systems += np.eye(users) * (1 - kept)[:, None]
            return inverse(systems.reshape(-1, users, users)).reshape(systems.shape)
        i, j = self.columns - 1 - np.array(np.tril_indices(self.columns))  # own columns go last
        weights = np.sqrt(bins.known[:, ::-1]).astype(gram.real.dtype)
        pairs = np.repeat(gram[:, i, j, None], weights.shape[2], axis=2)
        rows = mmse_each(pairs, np.zeros(weights.shape), weights, users, rows=True).rows[:, 1:]
        return np.ascontiguousarray((rows * weights[:, None])[:, ::-1, ::-1].transpose(0, 3, 1, 2))

    def detect(self, observation: Observation) -> Detection:
        station, (drops, place) = self.estimator.station, np.unique(observation.drop, False, True)
        bins = _Bins(*(np.array(each)[place] for each in zip(*map(self._bins, drops), strict=True)))
        gram, matched = self.estimator.products(observation, self.columns)
        mixes = self._mixes(gram, bins)
        count, last, users, used = mixes.shape[0], mixes.shape[1] - 1, *mixes.shape[2:]
        leaks = (mixes.reshape(count, -1, used) @ gram[:, :used]).reshape(
            count, last + 1, users, -1
        )
        response = np.einsum("bckk->bck", leaks[..., :users]).real.astype(float)

        def by_kind(values: Array) -> Array:
            """Turn [block, mix, user] into [block, user, kind]."""
            return values[:, np.minimum(np.arange(bins.noise.shape[1]), last)].swapaxes(1, 2)

        def by_symbol(values: Array) -> Array:
            """Turn [block, user, kind] into [block, user, data symbol]."""
            kind = bins.kind[:, station.frame.pilot_symbols :]
            return values.swapaxes(1, 2)[np.arange(count)[:, None], kind].swapaxes(1, 2)

        output, blocks = mixes[:, last] @ matched[:, :used], np.arange(count)[:, None]
        own_bins = station.slot_pilot[observation.drop, :last]
        output[blocks, :, own_bins] = np.einsum(
            "bcks,bcs->bck", mixes[:, :last], matched[blocks, :used, own_bins]
        )
        gain = by_kind(response) * bins.wanted
        scale, error = np.divide(1, gain, out=np.zeros_like(gain), where=gain != 0), None
        if self.settings.gmi:
            norms = np.einsum("bcks,bcks->bck", leaks[..., :used], mixes.conj()).real
            others = power(leaks)
            np.einsum("bckk->bck", others[..., :users])[:] = 0
            first = np.einsum("bcks,bsc->bkc", others[:, :last], bins.known[:, :, :last])
            total = np.concatenate([first, others[:, last] @ bins.known[:, :, last:]], axis=2)
            total += bins.parallel * by_kind(response) ** 2 + by_kind(norms)
            error = by_symbol(total * bins.noise[:, None] * scale**2)
        symbols = output[:, :, station.frame.pilot_symbols :] * by_symbol(scale)
        shrink = self.estimator.shrink[observation.drop, None, station.own]
        return Detection(symbols, self.estimator.on_pilots(observation) * shrink, error)

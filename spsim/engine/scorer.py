"""Adding one method's output at one station to its sums."""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Array, power
from spsim.engine.listener import Heard
from spsim.fast.stacks import product
from spsim.link import soft
from spsim.link.station import Station
from spsim.network.drops import Drops
from spsim.receivers.base import Plan
from spsim.receivers.precoders import precoders
from spsim.settings import Settings
from spsim.stats import gmi, score


@dataclass
class Scorer:
    """With `rate_gmi`, a measured station first gives `calibrate` the fitting blocks."""

    settings: Settings
    station: Station
    plan: Plan
    drops: Drops
    sums: Array  # [target, measured user, field of `score`]

    def __post_init__(self) -> None:
        self._weighted = np.zeros((len(self.drops.indices), self.station.users, score.FIELDS))

    def _score(self, heard: Heard, target: Array, sums: Array) -> None:
        found, seen = heard.found, heard.seen
        compared = found.symbols, found.channels, seen.data, heard.channels
        score.score(self.station, self.settings.qam_order, *compared, seen.drop, target, sums)

    def _each_block(self, heard: Heard) -> Array:
        sums = np.zeros((len(heard.target), self.station.own.stop, score.ALL_FIELDS))
        self._score(heard, np.arange(len(sums)), sums)
        return sums[:, self.station.own]

    def calibrate(self, heard: Heard) -> None:
        sums = self._each_block(heard)[..., : score.FIELDS]
        sums /= _expected_error(heard)[..., None]
        # Another method may have asked for more blocks.
        wanted = heard.seen.blocks.block < gmi.FIRST_FITTING_BLOCK + self.settings.fitting_blocks
        np.add.at(self._weighted, heard.seen.drop[wanted], sums[wanted])

    def add(self, heard: Heard) -> None:
        s = self.settings
        if not s.gmi:
            self._score(heard, heard.target, self.sums)
        elif self.station.cell < s.measured_cells:
            np.add.at(self.sums[:, self.station.own], heard.target, self._uplink(heard))
        if s.has_downlink:
            np.add.at(self.sums[..., score.WANTED_REAL :], heard.target, self._downlink(heard))

    def _uplink(self, heard: Heard) -> Array:
        s, station, seen, sums = self.settings, self.station, heard.seen, self._each_block(heard)
        symbols = station.frame.data_symbols
        gain, spread = gmi.Fit.of(self._weighted[seen.drop], s.fitting_blocks * symbols)
        noise = spread * _expected_error(heard)
        if not s.qam_order:
            sums[..., score.INFORMATION] = gmi.gaussian_information(sums, gain, noise, symbols)
            return sums
        llrs = soft.llrs(heard.found.symbols * (1 / gain)[..., None], noise, s.qam_order)
        signs = soft.bit_signs(seen.data[:, station.own, -symbols:], s.qam_order)
        sums[..., score.INFORMATION] = gmi.qam_information(llrs, signs, symbols)
        if s.is_coded:
            sums[..., score.BLOCK_ERRORS] = seen.codewords(station, s).errors(
                llrs, s.decoder_iterations
            )
        return sums

    def _downlink(self, heard: Heard) -> Array:
        """What each measured user receives from this station, whose channels are reciprocal."""
        s, station = self.settings, self.station
        w = precoders(s.precoder, self.plan, heard.seen, heard.found)
        levels = np.sqrt(self.drops.uncontrolled(station.cell)[heard.seen.drop, : s.measured_users])
        received = (
            product(w, heard.channels[:, :, : s.measured_users], adjoint=True) * levels[:, None]
        )
        sums = np.zeros((*levels.shape, 4))
        if station.cell < s.measured_cells:
            wanted = np.einsum("bkk->bk", received[:, :, station.own])
            sums[:, station.own, :3] = np.stack([wanted.real, wanted.imag, power(wanted)], axis=2)
            wanted[:] = 0
        sums[..., 3] = power(received).sum(axis=1)
        return sums


def _expected_error(heard: Heard) -> Array:
    error = heard.found.error
    return np.ones((1, 1)) if error is None else np.maximum(error, 1e-100)

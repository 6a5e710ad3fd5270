"""Adding one method's output at one station to its sums."""

from dataclasses import dataclass

import numpy as np

from spsim.engine.receiver_group import ReceiverOutput
from spsim.engine.stats import gmi, score
from spsim.kernels.arrays import Array, power
from spsim.kernels.stacks import product
from spsim.model.link import soft
from spsim.model.link.station import Station
from spsim.model.network.drops import Drops
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.receivers.precoders import precoders
from spsim.model.settings import Settings

_CORRECTED_SYMBOLS = 8  # at least; they are enough for a correction that is small itself


@dataclass
class Scorer:
    """Adds up one method's output. For `rate_gmi`, `calibrate` first gets the fitting blocks."""

    settings: Settings
    station: Station
    plan: PreparedReceiver
    drops: Drops
    sums: Array  # [target, measured user, field of `score`]

    def __post_init__(self) -> None:
        drops, symbols = len(self.drops.indices), self.station.frame.data_symbols
        self.fitter = gmi.Fitter(self.settings, drops, symbols)

    def _score(self, heard: ReceiverOutput, target: Array, sums: Array) -> None:
        found, observation = heard.found, heard.observation
        compared = found.symbols, found.channels, observation.data, heard.channels
        score.score(
            self.station, self.settings.qam_order, *compared, observation.drop, target, sums
        )

    def _each_block(self, heard: ReceiverOutput) -> Array:
        sums = np.zeros((len(heard.target), self.station.own.stop, score.ALL_FIELDS))
        self._score(heard, np.arange(len(sums)), sums)
        return sums[:, self.station.own]

    def calibrate(self, heard: ReceiverOutput) -> None:
        drop, sums, error = heard.observation.drop, self._each_block(heard), _expected_error(heard)
        # Another method may have asked for more blocks.
        kept = heard.observation.blocks.block - gmi.FIRST_FITTING_BLOCK < self.fitter.wanted[drop]
        self.fitter.add(drop[kept], heard.half[kept], sums[kept], error[kept])

    def add(self, heard: ReceiverOutput) -> None:
        s = self.settings
        if not s.gmi:
            self._score(heard, heard.target, self.sums)
        elif self.station.cell < s.measured_cells:
            np.add.at(self.sums[:, self.station.own], heard.target, self._uplink(heard))
        if s.has_downlink:
            np.add.at(self.sums[..., score.WANTED_REAL :], heard.target, self._downlink(heard))

    def _uplink(self, heard: ReceiverOutput) -> Array:
        s, station, observation, sums = (
            self.settings,
            self.station,
            heard.observation,
            self._each_block(heard),
        )
        symbols, error = station.frame.data_symbols, _expected_error(heard)
        fits = self.fitter.whole(observation.drop), self.fitter.halved(observation.drop, heard.half)
        if not s.qam_order:
            whole, halved = (
                gmi.gaussian_information(sums, fit.gain, fit.spread * error, symbols)
                for fit in fits
            )
            sums[..., score.INFORMATION] = 2 * whole - halved
            return sums

        def llrs_of(output: Array, fit: gmi.Fit) -> Array:
            return soft.llrs(output * (1 / fit.gain)[..., None], fit.spread * error, s.qam_order)

        output, sent = heard.found.symbols, observation.data[:, station.own, -symbols:]
        llrs = llrs_of(output, fits[0])
        information = gmi.qam_information(llrs, soft.bit_signs(sent, s.qam_order), symbols)
        some = np.s_[..., :: min(max(symbols // _CORRECTED_SYMBOLS, 1), 16)]
        output, signs = output[some], soft.bit_signs(sent[some], s.qam_order)
        whole, halved = (
            gmi.qam_information(llrs_of(output, fit), signs, output.shape[2]) for fit in fits
        )
        sums[..., score.INFORMATION] = information + whole - halved
        if s.is_coded:
            codewords = observation.codewords(station, s)
            sums[..., score.BLOCK_ERRORS] = codewords.errors(llrs, s.decoder_iterations)
        return sums

    def _downlink(self, heard: ReceiverOutput) -> Array:
        """What each measured user receives from this station, whose channels are reciprocal."""
        s, station = self.settings, self.station
        w = precoders(s.precoder, self.plan, heard.observation, heard.found)
        levels = np.sqrt(
            self.drops.uncontrolled(station.cell)[heard.observation.drop, : s.measured_users]
        )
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


def _expected_error(heard: ReceiverOutput) -> Array:
    error = heard.found.error
    return np.ones(heard.found.symbols.shape[:2]) if error is None else np.maximum(error, 1e-100)

"""Scores one method's uplink at one station, by comparing its output with the truth."""

from dataclasses import dataclass

import numpy as np

from spsim.engine.receiver_group import ReceiverOutput
from spsim.engine.scenarios import scenario_of
from spsim.engine.stats import gmi, score
from spsim.kernels.arrays import Array
from spsim.model.link import soft
from spsim.model.link.station import Station
from spsim.model.settings import Settings

_CORRECTED_SYMBOLS = 8  # at least; they are enough for a correction that is small itself


@dataclass
class UplinkScorer:
    """Adds up one method's output. For `rate_gmi`, `calibrate` first gets the fitting blocks."""

    settings: Settings
    station: Station
    sums: Array  # [target, measured user, field of `score`]

    def __post_init__(self) -> None:
        drops, symbols = len(self.station.gains), self.station.frame.data_symbols
        self._score = scenario_of(self.settings).score
        self.fitter = gmi.Fitter(self.settings, drops, symbols)

    def _each_block(self, output: ReceiverOutput) -> Array:
        sums = np.zeros((len(output.target), self.station.own.stop, score.ALL_FIELDS))
        self._score(output.found, output.truth, self.settings.qam_order, np.arange(len(sums)), sums)
        return sums[:, self.station.own]

    def calibrate(self, output: ReceiverOutput) -> None:
        """Add fitting blocks to the fit of the decoder's model."""
        drop, sums, error = output.truth.drop, self._each_block(output), _expected_error(output)
        # Another method may have asked for more blocks.
        kept = output.truth.blocks.block - gmi.FIRST_FITTING_BLOCK < self.fitter.wanted[drop]
        self.fitter.add(drop[kept], output.half[kept], sums[kept], error[kept])

    def add(self, output: ReceiverOutput) -> None:
        """Add scored blocks to the sums."""
        s = self.settings
        if s.gmi:
            np.add.at(self.sums[:, self.station.own], output.target, self._with_rate(output))
        else:
            self._score(output.found, output.truth, s.qam_order, output.target, self.sums)

    def _with_rate(self, output: ReceiverOutput) -> Array:
        s, truth, sums = self.settings, output.truth, self._each_block(output)
        symbols, error = self.station.frame.data_symbols, _expected_error(output)
        fits = self.fitter.whole(truth.drop), self.fitter.halved(truth.drop, output.half)
        if not s.qam_order:
            whole, halved = (
                gmi.gaussian_information(sums, fit.gain, fit.spread * error, symbols)
                for fit in fits
            )
            sums[..., score.INFORMATION] = 2 * whole - halved
            return sums

        def llrs_of(found: Array, fit: gmi.Fit) -> Array:
            return soft.llrs(found * (1 / fit.gain)[..., None], fit.spread * error, s.qam_order)

        found, sent = output.found.symbols, truth.own_data
        llrs = llrs_of(found, fits[0])
        information = gmi.qam_information(llrs, soft.bit_signs(sent, s.qam_order), symbols)
        some = np.s_[..., :: min(max(symbols // _CORRECTED_SYMBOLS, 1), 16)]
        found, signs = found[some], soft.bit_signs(sent[some], s.qam_order)
        whole, halved = (
            gmi.qam_information(llrs_of(found, fit), signs, found.shape[2]) for fit in fits
        )
        sums[..., score.INFORMATION] = information + whole - halved
        if s.is_coded:
            sums[..., score.BLOCK_ERRORS] = truth.codewords(s).errors(llrs, s.decoder_iterations)
        return sums


def _expected_error(output: ReceiverOutput) -> Array:
    error = output.found.error
    return np.ones(output.found.symbols.shape[:2]) if error is None else np.maximum(error, 1e-100)

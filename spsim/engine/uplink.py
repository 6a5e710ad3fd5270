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
        station, self._score = self.station, scenario_of(self.settings).score
        silent = station.frame.silent_symbols * station.allocation.sp[:, station.own]
        self._symbols = station.frame.data_symbols - silent  # C_n [drop, user]
        self.fitter = gmi.Fitter(self.settings, self._symbols, station.spanned(self.settings))

    def _each_block(self, output: ReceiverOutput) -> Array:
        sums = np.zeros((len(output.target), self.station.own.stop, score.ALL_FIELDS))
        self._score(output.found, output.truth, self.settings.qam_order, np.arange(len(sums)), sums)
        return sums[:, self.station.own]

    def calibrate(self, output: ReceiverOutput) -> None:
        """Add fitting blocks to the fit of the decoder's model."""
        drop, sums, error = output.truth.drop, self._each_block(output), _expected_error(output)
        terms = gmi.moments(sums, output.found.symbols, output.truth.own_data, error)
        weighted = np.moveaxis((terms / error).sum(axis=3), 0, 2)
        # Another method may have asked for more blocks.
        kept = output.truth.blocks.block - gmi.FIRST_FITTING_BLOCK < self.fitter.wanted[drop]
        self.fitter.add(drop[kept], output.half[kept], weighted[kept])

    def add(self, output: ReceiverOutput) -> None:
        """Add scored blocks to the sums."""
        s = self.settings
        if s.gmi:
            np.add.at(self.sums[:, self.station.own], output.target, self._with_rate(output))
        else:
            self._score(output.found, output.truth, s.qam_order, output.target, self.sums)

    def _with_rate(self, output: ReceiverOutput) -> Array:
        s, truth, sums = self.settings, output.truth, self._each_block(output)
        found, sent, error = output.found.symbols, truth.own_data, _expected_error(output)
        fits = self.fitter.whole(truth.drop), self.fitter.halved(truth.drop, output.half)
        symbols = self._symbols[truth.drop]
        if not s.qam_order:
            terms = gmi.moments(sums, found, sent, error)
            whole, halved = (gmi.gaussian_information(terms, fit, error, symbols) for fit in fits)
            sums[..., score.INFORMATION] = 2 * whole - halved
            return sums

        def llrs_of(fit: gmi.Fit, stride: int) -> Array:
            scaled = found[..., ::stride] * (1 / fit.gain)[..., None]
            return soft.llrs(scaled, fit.spread[..., None] * error[..., ::stride], s.qam_order)

        llrs = llrs_of(fits[0], 1)
        information = gmi.qam_information(llrs, soft.bit_signs(sent, s.qam_order), symbols)
        stride = min(max(sent.shape[2] // _CORRECTED_SYMBOLS, 1), 16)
        signs = soft.bit_signs(sent[..., ::stride], s.qam_order)
        some = np.maximum(np.count_nonzero(sent[..., ::stride], axis=2), 1)
        whole, halved = (gmi.qam_information(llrs_of(fit, stride), signs, some) for fit in fits)
        sums[..., score.INFORMATION] = information + whole - halved
        if s.is_coded:
            sums[..., score.BLOCK_ERRORS] = truth.codewords(s).errors(llrs, s.decoder_iterations)
        return sums


def _expected_error(output: ReceiverOutput) -> Array:
    """Return e [block, user, 1 or symbol], which is infinite where a user sends no data."""
    given, mask = output.found.error, output.truth.own_mask
    error = np.ones(output.found.symbols.shape[:2]) if given is None else given
    error = np.maximum(error.reshape(*error.shape[:2], -1), 1e-100, dtype=float)
    return error if mask is None else np.where(mask, error, np.inf)

"""Checks the running example of Björnson, Hoydis and Sanguinetti, "Massive MIMO Networks" (2017).

Its figures are those saved with the book's code. They are means over five networks, and so known
to a few percent themselves. In the downlink it takes the larger of two bounds: `rate_dl`, and its
Theorem 4.9, in which users estimate their gain. The second is far higher for precoders that null.
"""

from collections.abc import Iterator

from spsim.engine.stats.summary import Estimate
from spsim.results.paper.claims import Claim
from spsim.results.report.results import Results

_UPLINK = {"MR": 24.7, "ZF": 43.5, "M-MMSE": 50.8}
_DOWNLINK = {"MR": 24.1, "ZF": 41.1, "M-MMSE": 47.0}
_DATA_SHARE = 190 / 200  # the book gives all data symbols to one direction at a time
_TOLERANCE = 0.1


def book_claims(uplink: Results, downlink: Results) -> Iterator[Claim]:
    """Yield the book's claims, from the results of `book-example` and `book-downlink`."""
    at = downlink.settings({})["MR"]
    share = 1 - float(at["uplink_symbols"]) / float(at["coherence_symbols"])
    downlink_scale = _DATA_SHARE / share / int(at["measured_cells"])
    for way, results, metric, figures, scale in (
        ("uplink", uplink, "sum_rate_gmi", _UPLINK, 1.0),
        ("downlink", downlink, "sum_rate_dl", _DOWNLINK, downlink_scale),
    ):
        for label, figure in figures.items():
            e = results.summaries({})[label].estimates[metric]
            found = Estimate(scale * e.value, scale * e.low, scale * e.high)
            text, measure = f"With {label}, a cell's {way} carries", "sum rate of a cell"
            if way == "downlink" and label != "MR":
                text += f" less than the {figure} bit/s/Hz of users who estimate their gain"
                yield Claim(text, measure, found, below=figure)
            else:
                low, high = (round(figure * (1 + side * _TOLERANCE), 1) for side in (-1, 1))
                yield Claim(f"{text} about {figure} bit/s/Hz", measure, found, low, high)

"""Defines the per-user quantities. `metrics` gives each its mean, its percentiles and so on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from spsim.engine.stats import score
from spsim.engine.stats.measured import UATF_BLOCKS, Measurements, MethodProperties, decibels
from spsim.kernels.arrays import Array
from spsim.model.link.qam import mutual_information


@dataclass(frozen=True)
class Quantity:
    """Describes a number that each user has in each drop."""

    noun: str  # for titles
    # 'rate' has a sum and a minimum too. 'dB' is averaged in dB, and 'power' before it is in dB.
    kind: Literal["rate", "dB", "power", "share"]
    applies: Callable[[MethodProperties], bool]
    per_user: Callable[[Measurements], Array]  # [drop, user]
    needs: str = ""  # for messages: when it applies
    better: int = 1  # 1: higher is better; −1: lower is; 0: neither

    @property
    def in_db(self) -> bool:
        return self.kind in ("dB", "power")

    @property
    def unit(self) -> str:
        return " (dB)" if self.in_db else " (bit/s/Hz)" if self.kind == "rate" else ""


def _rate(m: Measurements, sinr: Array) -> Array:
    return np.asarray(m.prelog / np.log(2) * np.log1p(sinr))


def _qam_rate(m: Measurements, sinr: Array) -> Array:
    return m.prelog * mutual_information(sinr, m.properties.qam_order)


def _gmi_rate(m: Measurements) -> Array:
    """Return each user's GMI rate. It may be negative, since a floor would bias the mean."""
    return np.asarray(m.prelog * m.mean(score.INFORMATION))


def _downlink_rate(m: Measurements) -> Array:
    return np.asarray(m.properties.downlink_prelog / np.log(2) * np.log1p(m.downlink))


def _has_downlink(t: MethodProperties) -> bool:
    return t.downlink_prelog > 0 and t.uatf


def _is_coded(t: MethodProperties) -> bool:
    return t.payload_rate > 0


_CODE, _DOWNLINK = "payload_bits or code_rate", f"downlink_snr_db, and {UATF_BLOCKS} blocks a drop"
_MATCHED = "a matched filter on LS estimates, since it rests on the paper's SINR"
_BLOCKS, _QAM = f"{UATF_BLOCKS} blocks a drop", "QAM data"

QUANTITIES = {
    "sinr_db": Quantity(
        "SINR", "dB", lambda t: t.paper, lambda m: decibels(m.paper_sinr), _MATCHED
    ),
    "sinr_uatf_db": Quantity(
        "UatF SINR", "dB", lambda t: t.uatf, lambda m: decibels(m.uatf), _BLOCKS
    ),
    "rate": Quantity("rate", "rate", lambda t: t.paper, lambda m: _rate(m, m.paper_sinr), _MATCHED),
    "rate_uatf": Quantity(
        "UatF rate", "rate", lambda t: t.uatf, lambda m: _rate(m, m.uatf), _BLOCKS
    ),
    "rate_qam": Quantity(
        "QAM rate",
        "rate",
        lambda t: t.qam_order > 0 and (t.paper or t.uatf),
        lambda m: _qam_rate(m, m.paper_sinr if m.properties.paper else m.uatf),
        f"{_QAM}, and a matched filter or {_BLOCKS}",
    ),
    "rate_qam_uatf": Quantity(
        "UatF QAM rate",
        "rate",
        lambda t: t.qam_order > 0 and t.uatf,
        lambda m: _qam_rate(m, m.uatf),
        f"{_QAM} and {_BLOCKS}",
    ),
    "ber": Quantity(
        "bit error rate",
        "share",
        lambda t: t.qam_order > 0,
        lambda m: m.mean(score.BIT_ERRORS) / (m.properties.user_bits * m.data_share),
        _QAM,
        better=-1,
    ),
    "nmse_db": Quantity(
        "channel NMSE",
        "power",
        lambda t: t.estimates,
        lambda m: decibels(m.mean(score.ESTIMATION)),
        "an estimator other than perfect",
        better=-1,
    ),
    "theory_sinr_db": Quantity(
        "predicted SINR",
        "dB",
        lambda t: t.theory,
        lambda m: decibels(m.drop_properties.theory),
        "a matched filter with a closed form on this channel",
    ),
    "limit_sinr_db": Quantity(
        "SINR as M → ∞",
        "dB",
        lambda t: t.limit,
        lambda m: decibels(m.drop_properties.limit),
        "a matched filter on LS estimates, in i.i.d. fading",
    ),
    "sir_rx_db": Quantity(
        "received SIR",
        "dB",
        lambda t: not t.cell_free,
        lambda m: decibels(m.drop_properties.sir),
        "cells",
        better=0,
    ),
    "rate_gmi": Quantity(
        "GMI rate", "rate", lambda t: t.gmi, _gmi_rate, "its name under `metrics`"
    ),
    "bler": Quantity(
        "block error rate",
        "share",
        _is_coded,
        lambda m: m.mean(score.BLOCK_ERRORS),
        _CODE,
        better=-1,
    ),
    "goodput": Quantity(
        "goodput",
        "rate",
        _is_coded,
        lambda m: m.payload_rate * (1 - m.mean(score.BLOCK_ERRORS)),
        _CODE,
    ),
    "sinr_dl_db": Quantity(
        "downlink SINR", "dB", _has_downlink, lambda m: decibels(m.downlink), _DOWNLINK
    ),
    "rate_dl": Quantity("downlink rate", "rate", _has_downlink, _downlink_rate, _DOWNLINK),
    "rate_total": Quantity(
        "two-way rate", "rate", _has_downlink, lambda m: _gmi_rate(m) + _downlink_rate(m), _DOWNLINK
    ),
}
CLOSED_FORMS = ("theory_sinr_db", "limit_sinr_db", "sir_rx_db")
SIGNED_RATES = ("rate_gmi", "rate_total")  # their estimates can fall below 0


def quantity_names(properties: MethodProperties) -> list[str]:
    """Return the quantities that a method has."""
    return [name for name, each in QUANTITIES.items() if each.applies(properties)]


def simulated_names(properties: MethodProperties) -> list[str]:
    """Return those of a method's quantities that are measured on blocks."""
    return [name for name in quantity_names(properties) if name not in CLOSED_FORMS]


def per_user(measured: Measurements, name: str) -> Array:
    """Return one quantity [drop, user]."""
    if name not in measured.values:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            found = QUANTITIES[name].per_user(measured)
        measured.values[name] = np.broadcast_to(found, measured.sums.shape[:-1])
    return measured.values[name]


def user_columns(measured: Measurements) -> dict[str, Array]:
    """Return the per-user table's columns after `drop`, `cell` and `user`, each [drop, user]."""
    known, shape = measured.drop_properties, measured.sums.shape[:-1]
    position = np.array(complex(np.nan, np.nan)) if known.position is None else known.position
    pilot, power = (np.array(np.nan) if a is None else a for a in (known.pilot, known.power))
    found = known.sp, position.real, position.imag, decibels(known.gain), pilot, decibels(power)
    where = {name: np.broadcast_to(a, shape) for name, a in zip(PLACE, found, strict=True)}
    if known.serves is not None:
        distance = np.nan if known.master_distance is None else known.master_distance
        cluster: tuple[Any, ...] = known.master, known.serves.sum(axis=1), distance
        where |= {n: np.broadcast_to(a, shape) for n, a in zip(CLUSTER, cluster, strict=True)}
    return where | {name: per_user(measured, name) for name in quantity_names(measured.properties)}


PLACE = ("sp", "x_m", "y_m", "gain_db", "pilot", "power_db")
CLUSTER = ("cell", "serving_stations", "distance_m")  # `cell` is the user's master


def place_names(properties: MethodProperties) -> tuple[str, ...]:
    """Return the per-user columns that come before a method's quantities."""
    return (*PLACE, *CLUSTER) if properties.cell_free else PLACE


def user_rows(columns: dict[str, Array], users: int) -> dict[str, Array]:
    """Turn columns [drop, user] into those of a table with a row for each drop and user."""
    drop, n = (index.ravel() for index in np.indices(columns["sp"].shape))
    rows = {name: column.ravel().astype(float) for name, column in columns.items()}
    rows["sp"] = rows["sp"] > 0
    for name in {"pilot", "cell", "serving_stations"} & set(rows):
        rows[name] = rows[name].astype(int)
    return {"drop": drop, "cell": n // users, "user": n % users} | rows

"""Turns physical units into the model's own, and says where they conflict or have no effect."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from spsim.files.kinds import Value, show
from spsim.model.network import path_loss
from spsim.model.network.cells import Layout, ring_positions
from spsim.model.parameters.physical import array_shape
from spsim.model.settings import DEFAULTS, Settings
from spsim.sweep.model import Sweep

_THERMAL_DBM = -174  # in one hertz, at 290 K


def noise_dbm(bandwidth_mhz: float, noise_figure_db: float) -> float:
    """Return the power of the noise at one antenna."""
    return _THERMAL_DBM + 10 * math.log10(bandwidth_mhz * 1e6) + noise_figure_db


def antennas_of(array: Value) -> int:
    """Return the number of antennas in a value of `array`."""
    return math.prod(array_shape(str(array)))


def derived(values: Mapping[str, Any], given: Mapping[str, Value]) -> dict[str, float | None]:
    """Return the settings that follow from physical units. `values` include the defaults."""
    found: dict[str, float | None] = {}
    if "tx_power_dbm" in values:
        noise = noise_dbm(values["bandwidth_mhz"], values["noise_figure_db"])
        found["snr_db"] = values["tx_power_dbm"] - noise
    model = path_loss.MODELS.get(values["path_loss"])
    if model and values["placement"] != "table" and "shadowing_db" not in given:
        found["shadowing_db"] = model.shadowing_db
        found["sight_shadowing_db"] = model.sight_shadowing_db
    return found


def replaced(s: Settings) -> set[str]:
    """Return the parameters whose defaults give way here, so that stating them would matter."""
    gives_way = {
        "snr_db": s.tx_power_dbm is not None,
        "shadowing_db": has_absolute_model(s),
        "antennas": s.array is not None,
    }
    return {name for name, holds in gives_way.items() if holds}


def has_absolute_model(s: Settings) -> bool:
    """Tell whether the gains come from a model of path loss in dB."""
    return s.placement != "table" and s.path_loss in path_loss.MODELS


def physical_conflicts(s: Settings, given: Mapping[str, Value]) -> Iterator[tuple[str, str]]:
    """Yield the keys at fault and a message, for each conflict among a point's physical units."""
    if "tx_power_dbm" in given and "snr_db" in given:
        yield "tx_power_dbm snr_db", "tx_power_dbm replaces snr_db, and both are given: keep one"
    elif s.tx_power_dbm is not None and s.placement != "table" and not has_absolute_model(s):
        yield (
            "tx_power_dbm path_loss",
            "a power in dBm needs absolute gains, and those of path_loss: exponent are relative: "
            f"set path_loss to one of {', '.join(path_loss.MODELS)}, give a file, or use snr_db",
        )
    if s.array:
        count, key = (
            antennas_of(s.array),
            "antennas" if "antennas" in given else "antennas_per_user",
        )
        asked = int(given.get(key, 0)) * (1 if key == "antennas" else s.users)
        if asked not in (0, count):
            yield (
                f"{key} array",
                f"array: {s.array} has {count} antennas, not {asked}: remove {key}",
            )
    if s.placement == "ring" and path_loss.draws_sight(s) and not s.shadowing_db and s.cells > 1:
        layout, radius = Layout.of(s), s.ring_radius_m / s.cell_radius_m
        ring = ring_positions(s.users, radius, s.ring_angle_deg)
        if radius <= 1 and not layout.inside_cell(ring).all():
            yield (
                "ring_radius_m path_loss",
                f"in {s.path_loss}, each user's own station must be its strongest, but this ring "
                "leaves the cell: keep ring_radius_m below "
                f"{s.cell_radius_m * layout.inradius:.4g}",
            )


def unread(sweep: Sweep) -> dict[str, str]:
    """Return the parameters of physical units that no point reads, each with what it needs."""
    systems = [point.system for point in sweep.points]
    placed = [s for s in systems if s.placement != "table"]
    planar = [s for s in systems if s.array and sweep.catalogue.fading(s).has_covariances]
    in_dbm = "tx_power_dbm", any(s.tx_power_dbm is not None for s in systems)
    heights = (
        "a path_loss in dB, or users' places at an array whose fading has angles",
        any(map(has_absolute_model, systems)) or any(s.placement != "table" for s in planar),
    )
    needs = {
        "bandwidth_mhz": in_dbm,
        "noise_figure_db": in_dbm,
        "path_loss": ("placement: ring or uniform", bool(placed)),
        "carrier_ghz": (
            "path_loss: 3gpp-uma or 3gpp-umi, or subcarriers",
            any(map(path_loss.draws_sight, placed))
            or any(vars(s).get("subcarriers") for s in systems),
        ),
        "station_height_m": heights,
        "user_height_m": heights,
        "elevation_spread_deg": (
            "array and fading: scattering",
            any(s.fading == "scattering" for s in planar),
        ),
        # With files alone, the notes on placement cover it.
        "path_loss_exponent": (
            "path_loss: exponent",
            not placed or not all(map(has_absolute_model, placed)),
        ),
    }
    return {name: what for name, (what, met) in needs.items() if not met}


def unread_notes(sweep: Sweep) -> Iterator[str]:
    """Yield a note for each parameter of physical units that is set and changes nothing."""
    for name, what in unread(sweep).items():
        changed = name in sweep.grid or sweep.system.get(name) not in (None, DEFAULTS.get(name))
        if changed and name in sweep.catalogue.declared:
            yield f"{name} has no effect without {what}."
    planar = [point.system for point in sweep.points if point.system.array]
    if planar and not any(sweep.catalogue.fading(s).has_covariances for s in planar):
        yield (
            f"array: {show(planar[0].array)} only sets the number of antennas here: its shape "
            "needs a fading with angles, such as scattering."
        )

"""Warns of gains and powers that are valid, but probably don't mean what the user thinks."""

from collections.abc import Iterator

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.network.channel_checks import own_gains
from spsim.model.settings import Settings
from spsim.sweep.median_snr import HOPELESS_DB, level_notes
from spsim.sweep.model import Point, Sweep
from spsim.sweep.physical import unread_notes

POWER_CONTROL_NOTE = (
    "power control removes the file's path loss, so snr_db is not the transmit power over the "
    "noise: if it should be, set power_control: none"
)
NO_PATH_NOTE = (
    "some users have next to no path to their own station: remove them from the file, or read "
    "the per-user table"
)
SHORT_FILE_NOTE = "the gains and the fit of rate_gmi come from the very channels that are scored"
_NO_PATH_DB = 80  # below the strong users; real cells span less
_NAMED_USERS = 6


def _own_gains_db(gains: Array) -> Array:
    """Return each user's gain to its own station [drop, cell, user], for the stations given."""
    cell_free = gains.shape[1] > gains.shape[2]  # there, it is the sum over all stations
    return np.asarray(10 * np.log10(gains.sum(axis=1) if cell_free else own_gains(gains)))


def _without_path(own_db: Array) -> Array:
    return np.asarray(own_db < np.quantile(own_db, 0.9, method="higher") - _NO_PATH_DB)


def _typical_gain_db(own_db: Array) -> float:
    return float(np.median(own_db[~_without_path(own_db)]))


def _control_hides_path_loss(s: Settings, level_db: float) -> bool:
    """Return whether `snr_db` is so high that it seems meant to overcome absolute gains."""
    if s.tx_power_dbm is not None:
        return False
    return s.control_exponent > 0 and level_db < -30 and s.snr_db > max(30, -level_db / 2)


def row_notes(point: Point, method: Settings | None = None) -> Iterator[str]:
    """Yield the notes for every row of a method at a point."""
    if point.table is None:
        return
    s, own_db = method or point.system, _own_gains_db(point.table.gains)
    # With fewer blocks, the mean rate of a matched filter was measured to be over 2% off.
    needed = 8 if s.antennas >= 32 else 20 if s.antennas >= 4 else 50
    if point.table.samples and point.table.samples.blocks < needed:
        yield f"{SHORT_FILE_NOTE}: give the file {needed} blocks a drop or more"
    if _control_hides_path_loss(s, _typical_gain_db(own_db)):
        yield POWER_CONTROL_NOTE
    # Power control makes such a user drown its neighbours, whether or not it is measured.
    cells = None if s.control_exponent else s.measured_cells
    if _without_path(own_db)[: point.drops, :cells].any():
        yield NO_PATH_NOTE


def launch_notes(sweep: Sweep) -> Iterator[str]:
    """Yield the notes that are shown before a launch."""
    yield from unread_notes(sweep)
    yield from level_notes(sweep)
    files = [(t.name, t.digest, t.gains, t.notes) for t in sweep.tables.values()]
    files += [
        (f.path.name, f.samples.file.digest, f.gains[f.antennas], f.notes)
        for f in sweep.files.values()
    ]
    for name, digest, gains, warnings in files:
        yield from warnings
        using = [s for p in sweep.points for s in p.methods if digest in (s.gains, s.channels)]
        own_db = _own_gains_db(gains)
        relative = [s for s in using if s.tx_power_dbm is None]
        yield from _level_notes(name, _typical_gain_db(own_db), relative)
        if _without_path(own_db).any():
            yield _no_path_note(name, own_db, any(s.control_exponent for s in using))


def _level_notes(name: str, level: float, using: list[Settings]) -> Iterator[str]:
    opening = f"The own gains in {name} are near {level:.0f} dB"
    downlinks = [s.downlink_snr_db for s in using if s.downlink_snr_db is not None]
    if downlinks and level + max(downlinks) < HOPELESS_DB:
        yield (
            f"{opening}, and the downlink has no power control: raise downlink_snr_db to "
            f"{-level:.0f} or so."
        )
    for exponent in sorted({s.control_exponent for s in using}):
        left = level * (1 - exponent)
        if left + max(s.snr_db for s in using if s.control_exponent == exponent) < HOPELESS_DB:
            how = f"with power_control: {exponent:g}" if exponent else "without power control"
            yield f"{opening}, so {how} the noise drowns them: raise snr_db to {-left:.0f} or so."
    if s := next((s for s in using if _control_hides_path_loss(s, level)), None):
        yield (
            f"{opening}, and power control removes that path loss: at snr_db: {s.snr_db:g} a "
            f"typical user arrives with an SNR of {s.snr_db + level * (1 - s.control_exponent):.0f}"
            f" dB, not {s.snr_db + level:.0f} dB. If snr_db is the transmit power over the noise, "
            "set power_control: none, or use tx_power_dbm. Otherwise lower snr_db."
        )


def _no_path_note(name: str, own_db: Array, controlled: bool) -> str:
    users = np.argwhere(_without_path(own_db))
    named = [
        f"cell {cell} user {user}" + (f" of drop {drop}" if len(own_db) > 1 else "")
        for drop, cell, user in users[:_NAMED_USERS]
    ]
    if len(users) > _NAMED_USERS:
        named.append(f"and {len(users) - _NAMED_USERS} more")
    effect = "They pull down every mean in dB"
    if controlled:
        effect = f"Power control gives them over {_NO_PATH_DB} dB more power than the others"
    return (
        f"In {name}, these users are over {_NO_PATH_DB} dB weaker at their own station than the "
        f"strong ones, down to {own_db.min():.0f} dB (counting from 0): {', '.join(named)}. "
        f"{effect}. If that value marks 'no path', remove those users or give them another station."
    )

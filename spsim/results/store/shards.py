"""Saves shards, one file for each method and range, under a key of all that decides the numbers."""

import bisect
import contextlib
import hashlib
import json
import os
import re
import shutil
from pathlib import Path

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.stats.tally import Tally
from spsim.model.settings import Settings
from spsim.results.store import files
from spsim.version import code_digest


def series_key(
    settings: Settings, catalogue: Catalogue, seed: int, drop: int | None, blocks: int
) -> str:
    """Return the key under which one method's shards at one point are saved.

    The shards hold blocks of one `drop`, or if that is None, whole drops of `blocks` blocks each.
    Labels play no part.
    """
    plugins = catalogue.digests(settings)
    series = ["drops", blocks] if drop is None else ["blocks", drop]
    text = json.dumps([code_digest(), vars(settings), plugins, seed, series], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def encode(key: str, units: range, tally: Tally) -> bytes:
    """Return the content of a shard's file. `units` are the drops or blocks that it covers."""
    return files.pack({"key": key, "units": [units.start, units.stop]}, tally.to_arrays())


def decode(key: str, units: range, source: bytes | Path) -> Tally:
    """Return a shard's tally.

    Raises a DamagedError unless it is whole and has this key and range.
    """
    header, arrays = files.unpack(source)
    if header.get("key") != key or header.get("units") != [units.start, units.stop]:
        raise files.DamagedError("it belongs elsewhere")
    return Tally.from_arrays(arrays)


class ShardStore:
    """This keeps the shards of a store.

    Several launches can share it, since files are only added whole.

    With `fresh`, what was saved before is not used, and goes once its series gets a new shard.
    """

    def __init__(self, store: Path, *, fresh: bool = False) -> None:
        self._fresh, self._renewed = fresh, set[str]()
        self.root = store / "shards"
        self.current = self.root / code_digest()
        self.damaged = 0

    @property
    def is_empty(self) -> bool:
        """Return whether there is certainly no shard to reuse."""
        return (self._fresh and not self._renewed) or not self.current.exists()

    def _path(self, key: str, units: range) -> Path:
        return self.current / key / f"{units.start}-{units.stop}.npz"

    def save(self, key: str, units: range, content: bytes) -> None:
        """Save an encoded shard."""
        if self._is_outdated(key):
            self._renewed.add(key)
            shutil.rmtree(self.current / key, ignore_errors=True)
        files.write_atomically(self._path(key, units), content)

    def _is_outdated(self, key: str) -> bool:
        return self._fresh and key not in self._renewed

    def load(self, key: str, units: range) -> Tally | None:
        """Return a saved tally. If its file is damaged, remove that and return None."""
        try:
            return decode(key, units, self._path(key, units))
        except (files.DamagedError, files.NewerFormatError):
            self.damaged += 1
            with contextlib.suppress(OSError):
                self._path(key, units).unlink()
            return None

    def cover(self, key: str, wanted: range) -> list[range]:
        """Return saved ranges that don't overlap, and cover as much of `wanted` as any can.

        Launches that ran side by side, or to different counts, leave ranges that overlap.
        """
        try:
            names = [] if self._is_outdated(key) else os.listdir(self.current / key)
        except OSError:
            return []
        matches = (re.fullmatch(r"(\d+)-(\d+)\.npz", name) for name in names)
        saved = [range(int(match[1]), int(match[2])) for match in matches if match]
        return _best_cover([r for r in saved if wanted.start <= r.start < r.stop <= wanted.stop])

    def stale(self) -> list[Path]:
        """Return the folders of shards that other versions of the code have saved."""
        return [folder for folder in self.root.glob("*") if folder != self.current]

    def free(self, *, stale_only: bool) -> None:
        """Delete the shards of other versions of the code, or all shards."""
        for folder in self.stale() if stale_only else [self.root]:
            shutil.rmtree(folder, ignore_errors=True)


def _best_cover(ranges: list[range]) -> list[range]:
    """Pick the ranges by weighted interval scheduling, with each one's length as its weight."""
    ranges.sort(key=lambda r: r.stop)
    stops = [r.stop for r in ranges]
    before = [bisect.bisect_right(stops, r.start) for r in ranges]
    best = [0]
    for r, earlier in zip(ranges, before, strict=True):
        best.append(max(best[-1], best[earlier] + len(r)))
    chosen, i = [], len(ranges)
    while i:
        if best[i] == best[i - 1]:
            i -= 1
        else:
            chosen.append(ranges[i - 1])
            i = before[i - 1]
    return chosen[::-1]

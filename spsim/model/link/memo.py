"""Lets several receivers share a piece of work."""

from collections.abc import Callable
from typing import TypeVar, cast

T = TypeVar("T")


class Memo:
    """Keeps the result of each piece of work, under a key that names all that it depends on."""

    def __init__(self) -> None:
        self._results: dict[object, object] = {}

    def once(self, key: object, compute: Callable[[], T]) -> T:
        """Return what `compute` gives. It is called only if nothing is kept under this key."""
        if key not in self._results:
            self._results[key] = compute()
        return cast(T, self._results[key])

    def clear(self) -> None:
        """Forget all results."""
        self._results.clear()

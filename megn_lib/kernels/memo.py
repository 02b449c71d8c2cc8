"""The one cache. A bank of kernels owns it, so whatever it holds goes when the kernels do."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

MOST_BYTES = 200_000_000
OBJECT_BYTES = 200
CALLS_BETWEEN_TRIMS = 100
"""Weighing takes as long as a quick answer, so it waits for so many new results."""


class Memo:
    """`memo(function, *arguments)` calls the function, unless it still holds the result.

    Threads may share it. Two that miss at once both compute, and both get the first result.
    """

    def __init__(self) -> None:
        self._recent: dict[Hashable, Any] = {}
        self._older: dict[Hashable, Any] = {}
        self._misses, self._lock = 0, Lock()

    def __call__(self, function: Callable[..., Result], *arguments: Hashable, **how: Any) -> Result:
        """The keywords must not change the result."""
        key = function, *arguments
        with self._lock:
            if key in self._older:
                self._recent[key] = self._older.pop(key)
            if key in self._recent:
                return self._recent[key]
        result = function(*arguments, **how)
        with self._lock:
            self._misses += 1
            return self._recent.setdefault(key, result)

    def trim(self) -> None:
        """Keep what was used since the last trim, and `MOST_BYTES` of what was used before."""
        with self._lock:
            if self._misses < CALLS_BETWEEN_TRIMS:
                return
            seen, entries = {id(self)}, list(self._older.items())
            bytes_held(entries and self._recent, seen)
            sizes = np.cumsum([bytes_held(entry, seen) for entry in reversed(entries)])
            self._older = dict(entries[np.count_nonzero(sizes > MOST_BYTES) :]) | self._recent
            self._recent, self._misses = {}, 0


def bytes_held(root: object, seen: set[int]) -> int:
    """About what `root` keeps alive beyond the objects `seen`, to which it adds.

    Results fill in their cached properties later, so they cannot be weighed as they arrive.
    """
    total, waiting = 0, [root]
    while waiting:
        if id(item := waiting.pop()) in seen:
            continue
        seen.add(id(item))
        total += OBJECT_BYTES
        if isinstance(item, np.ndarray):
            waiting.append(item.base)
            total += item.nbytes * (item.base is None)
        elif isinstance(item, dict):
            waiting += [*item, *item.values()]
        elif isinstance(item, list | tuple):
            waiting += item
        elif not callable(item):
            waiting += getattr(item, "__dict__", {}).values()
    return total

"""The one cache. A bank of kernels owns it, so whatever it holds goes when the kernels do."""

from collections.abc import Callable, Hashable
from functools import cache
from threading import Lock
from time import process_time
from types import FunctionType, NoneType
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

MOST_BYTES = 75_000_000
OBJECT_BYTES = 1000
CALLS_BETWEEN_TRIMS, WORK_PER_TRIM = 100, 20
"""Weighing waits for so many new results, and for so many times as long as it last took."""


class Memo:
    """`memo(function, *arguments)` calls the function, unless it still holds the result.

    Threads may share it. Two that miss at once both compute, and both get the first result.
    """

    def __init__(self) -> None:
        self._recent: dict[Hashable, Any] = {}
        self._older: dict[Hashable, Any] = {}
        self._misses, self._due_s, self._lock = 0, 0.0, Lock()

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
            return self._recent.setdefault(key, self._older.pop(key, result))

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()  # a copy starts empty, with a lock of its own

    def trim(self) -> None:
        """Keep what was used since the last trim, and `MOST_BYTES` of what was used before."""
        with self._lock:
            if self._misses < CALLS_BETWEEN_TRIMS or (start_s := process_time()) < self._due_s:
                return
            seen, entries = {id(self)}, list(self._older.items())
            bytes_held(entries and list(self._recent.items()), seen)
            sizes = np.cumsum([bytes_held(entry, seen) for entry in reversed(entries)])
            self._older = dict(entries[np.count_nonzero(sizes > MOST_BYTES) :]) | self._recent
            self._recent, self._misses = {}, 0
            self._due_s = start_s + WORK_PER_TRIM * (process_time() - start_s)


def bytes_held(root: object, seen: set[int]) -> int:
    """About what `root` keeps alive beyond the objects `seen`, to which it adds.

    Results fill in their cached properties later, so they cannot be weighed as they arrive.
    """
    total, waiting = 0, [root]
    while waiting:
        kind: Any = type(item := waiting.pop())
        if _is_small(kind) or id(item) in seen:
            continue
        seen.add(id(item))
        total += OBJECT_BYTES
        if isinstance(item, np.ndarray):
            waiting.append(item.base)
            total += item.nbytes * (item.base is None)
        elif isinstance(item, list | tuple):
            waiting += item
        elif isinstance(item, FunctionType):
            waiting += [cell.cell_contents for cell in item.__closure__ or ()]
        else:
            waiting += (item if isinstance(item, dict) else getattr(item, "__dict__", {})).values()
    return total


@cache
def _is_small(kind: type) -> bool:
    """Whatever is compared by its value: numbers, slots, links and requests."""
    by_value = kind.__hash__ not in (None, object.__hash__) and not issubclass(kind, tuple)
    return by_value or issubclass(kind, type | NoneType)

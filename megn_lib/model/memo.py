"""Results that are kept as long as their owner, where a module's cache would keep kernels alive."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import TypeVar

Result = TypeVar("Result")


class Memo:
    """`memo(function, *arguments)` calls the function, unless it recently has."""

    def __init__(self, size: int = 4096) -> None:
        self._call = lru_cache(maxsize=size)(lambda function, *arguments: function(*arguments))

    def __call__(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        return self._call(function, *arguments)

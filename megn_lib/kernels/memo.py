"""The one cache. A bank of kernels owns it, so whatever it holds goes when the kernels do."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import TypeVar

Result = TypeVar("Result")

SIZE = 4096


class Memo:
    """`memo(function, *arguments)` calls the function, unless that is among its latest calls."""

    def __init__(self) -> None:
        self._call = lru_cache(maxsize=SIZE)(lambda function, *arguments: function(*arguments))

    def __call__(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        return self._call(function, *arguments)

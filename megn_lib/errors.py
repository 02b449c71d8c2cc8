"""The one error and the one warning that users meet, and the checks that raise them."""

import math
import numbers
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any


class InputError(ValueError):
    """Input that is invalid, or beyond a stated limit.

    Parameters
    ----------
    problem : str
        What is wrong, and what is allowed.
    parameter : str, optional
        The argument at fault. The command and the config put their own name for it in front.

    Examples
    --------
    >>> from megn_lib import InputError, Span
    >>> try:
    ...     Span(length_km=-1)
    ... except InputError as error:
    ...     print(error.parameter)
    length_km
    """

    def __init__(self, problem: str, parameter: str | None = None) -> None:
        super().__init__(f"{parameter}: {problem}" if parameter else problem)
        self.problem = problem
        self.parameter = parameter


@dataclass(frozen=True)
class Caveat:
    """A warning as a record. Its `code` names the cause, and `values` fill in its `wording`."""

    code: str
    wording: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        return self.wording.format(**self.values) if self.values else self.wording


def caveat(code: str, wording: str, /, **values: Any) -> Caveat:
    """Whatever varies goes into `values`, as JSON's types. So a user's text stays text."""
    plain = {name: v.item() if hasattr(v, "item") else v for name, v in values.items()}
    return Caveat(code, wording, plain)


class MegnWarning(UserWarning):
    """The answer rests on an assumption that the input strains.

    Its first argument is a record with a ``code`` that names the cause, and the ``values``.

    Examples
    --------
    >>> import warnings
    >>> from megn_lib import Gaussian, Link, MegnWarning, predict
    >>> with warnings.catch_warnings(record=True, action="always", category=MegnWarning) as caught:
    ...     answer = predict(Link.uniform(spans=1, gamma_per_w_km=0.0013), Gaussian())
    >>> "Check the unit" in str(caught[0].message)
    True
    """


_collecting: ContextVar[list[Caveat] | None] = ContextVar("collecting", default=None)


def warn(*caveats: Caveat) -> None:
    held = _collecting.get()
    for one in dict.fromkeys(caveats):
        if held is None:
            warnings.warn(MegnWarning(one), stacklevel=3)
        elif one not in held:
            held.append(one)


@contextmanager
def collected() -> Iterator[list[Caveat]]:
    """Hold back what this thread gives `warn`. The list gains each as it comes, without repeats."""
    caveats: list[Caveat] = []
    token = _collecting.set(caveats)
    try:
        yield caveats
    finally:
        _collecting.reset(token)


def condensed(caveats: Iterable[Caveat], most_alike: int = 3) -> Iterator[str]:
    """Sentences. Where more than `most_alike` differ in values alone, the first stands for all."""
    by_wording: dict[str, list[Caveat]] = {}
    for one in dict.fromkeys(caveats):
        by_wording.setdefault(one.wording, []).append(one)
    for first, *others in by_wording.values():
        if len(others) < most_alike:
            yield from dict.fromkeys(map(str, (first, *others)))
        else:
            yield f"{first} (and {len(others):,} like it, with other values)"


def caveat_json(one: Caveat) -> dict[str, Any]:
    return {"code": one.code, "message": str(one), "values": dict(one.values)}


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Put a config's key, or an element's name, in front of the library's complaint."""
    try:
        yield
    except InputError as error:
        where = f"{key}.{error.parameter}" if error.parameter else key
        raise InputError(f"{where}: {error.problem}") from None


def require_number(parameter: str, value: object, low: float, high: float, unit: str = "") -> None:
    """Refuse anything but a real number from `low` to `high`."""
    allowed = f"a number from {low:g} to {high:g} {unit}".rstrip()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"got {value!r}; allowed is {allowed}", parameter)
    number = float(value)
    if not low <= number <= high:
        hint = f". Check the unit: it is {unit}" if unit and math.isfinite(number) else ""
        raise InputError(f"got {number:g}; allowed is {allowed}{hint}", parameter)


def require_integer(parameter: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and low <= int(value) <= high):  # type: ignore[call-overload]
        raise InputError(
            f"got {value!r}; allowed is a whole number from {low:,} to {high:,}", parameter
        )

"""The one error and the one warning that users meet, and the checks that raise them."""

import math
import numbers
import warnings


class InputError(ValueError):
    """Input that is invalid, or beyond a stated limit.

    `parameter` names the argument at fault, so that the command line and the config can put
    their own name for it in front of `problem`.
    """

    def __init__(self, problem: str, parameter: str | None = None) -> None:
        super().__init__(f"{parameter}: {problem}" if parameter else problem)
        self.problem = problem
        self.parameter = parameter


class MegnWarning(UserWarning):
    """The answer rests on an assumption that the input strains."""


def warn(message: str) -> None:
    warnings.warn(message, MegnWarning, stacklevel=3)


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

"""The one error and the one warning that users meet, and the checks that raise them."""

import math
import numbers
import warnings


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


class MegnWarning(UserWarning):
    """The answer rests on an assumption that the input strains.

    Examples
    --------
    >>> import warnings
    >>> from megn_lib import Gaussian, Link, MegnWarning, predict
    >>> with warnings.catch_warnings(record=True, action="always", category=MegnWarning) as caught:
    ...     answer = predict(Link.uniform(spans=1, gamma_per_w_km=0.0013), Gaussian())
    >>> "Check the unit" in str(caught[0].message)
    True
    """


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

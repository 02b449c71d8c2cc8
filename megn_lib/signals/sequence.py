"""A recorded sequence of symbols, from any shaper."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError, warn

MIN_SYMBOLS = 1024


@dataclass(frozen=True, eq=False, init=False)
class Symbols:
    """Complex symbols of shape (n, 2) or (2, n), one per time slot, at any scale.

    The sequence is taken to repeat, as a waveform generator would play it. For a single
    polarization, shape (n,), the other one is assumed independent and alike.
    """

    values: ComplexArray

    def __init__(self, values: ArrayLike) -> None:
        columns = unit_power_columns("symbols", values)
        needed = MIN_SYMBOLS * 2 // columns.shape[1]
        if len(columns) < needed:
            raise InputError(
                f"got {len(columns):,} symbols; at least {needed:,} are needed, and about a "
                "million give η to 0.2%. A list of points is a constellation",
                "symbols",
            )
        if columns.shape[1] == 1:
            warn(
                "the symbols have one polarization. The other is assumed independent and alike: "
                "the first half of the sequence is sent on x, the second on y"
            )
            half = len(columns) // 2
            columns = unit_power_columns("symbols", columns[: 2 * half].reshape(2, half))
        if not np.all(np.any(columns, axis=0)):
            raise InputError(
                "one polarization is all zero. Give the other alone, to have it sent on both",
                "symbols",
            )
        object.__setattr__(self, "values", columns)


def unit_power_columns(parameter: str, values: ArrayLike) -> ComplexArray:
    """`values` as one column per polarization, scaled to a mean |a|² of 1."""
    try:
        columns = np.array(values, dtype=complex, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("allowed is an array of complex numbers", parameter) from None
    if columns.ndim == 1:
        columns = columns[:, None]
    elif columns.ndim == 2 and len(columns) <= 2 < columns.shape[1]:
        columns = np.ascontiguousarray(columns.T)
    if columns.ndim != 2 or columns.shape[1] > 2 or columns.size == 0:
        raise InputError(
            f"got shape {np.shape(values)}; allowed are (n,), (n, 2) and (2, n)", parameter
        )
    if columns.shape[1] == 2 and not np.iscomplexobj(values):
        raise InputError(
            "two real columns could be I and Q, or two polarizations; pass complex numbers",
            parameter,
        )
    finite = np.isfinite(columns).all(axis=1)
    if not finite.all():
        raise InputError(f"row {np.argmin(finite) + 1} is NaN or infinite", parameter)
    peak = np.abs(columns).max()
    if peak == 0:
        raise InputError("every value is zero", parameter)
    columns /= peak  # first, so that squaring cannot overflow
    columns /= math.sqrt(np.mean(columns.real**2) + np.mean(columns.imag**2))
    return columns

"""The probabilities of a constellation's points, known by their sum rather than by their name."""

from collections.abc import Sequence

import numpy as np

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import Column, listing
from megn_lib.readers.names import is_probability
from megn_lib.readers.selection import HOW_TO_CHOOSE

# How far a sum may be from 1: always; without a warning; and however coarse the rounding.
TOLERANCE, QUIET_ROUNDING, MAX_ROUNDING = 1e-4, 0.01, 0.05


def is_distribution(values: AnyArray) -> bool:
    is_unsigned = np.all((values.real >= 0) & (values.real <= 1)) and not values.imag.any()
    return bool(is_unsigned and abs(values.real.sum() - 1) <= MAX_ROUNDING)


def find_probabilities(
    spare: Sequence[Column], asked: Sequence[Column], coordinates: Sequence[Column]
) -> Column | None:
    """The column that was asked for, or else the one that is called or sums like probabilities."""
    found = [column for column in spare if column in asked] or [
        column
        for column in spare
        # Reading `values` reports a bad cell, which must not make probabilities pass for notes.
        if is_probability(column.name) or (not column.is_text and _adds_up(column))
    ]
    if not found and len(spare) == 1 and not spare[0].name and not spare[0].is_text:
        # Nothing else would stand, without a name, in the table of the points.
        found = [column for column in spare if column.part_of is coordinates[0].part_of]
    if any(not np.array_equal(column.values, found[0].values) for column in found):
        raise InputError(
            f"the probabilities could be any of {listing(found, '; ')}. "
            f"{HOW_TO_CHOOSE}: the points first, then the probabilities"
        )
    return found[0] if found else None


def _adds_up(column: Column) -> bool:
    """To 1, as a flag on a single point would too, or to 100 per cent."""
    is_in_per_cent = abs(column.values.sum() - 100) < 0.2 and column.is_unsigned
    return is_in_per_cent or (is_distribution(column.values) and not column.is_counting)


def normalised(
    column: Column, n_points: int, is_asked_for: bool
) -> tuple[RealArray, str, list[str]]:
    """The probabilities, a clause on how they were scaled, and a warning if that was much."""
    values = column.values
    if len(values) != n_points:
        raise InputError(
            f"there are {n_points} points, but {len(values)} probabilities in {column}"
        )
    invalid = (values.imag != 0) | (values.real < 0)
    if invalid.any():
        row = int(invalid.argmax())
        raise InputError(
            f"{column.locate(row)}: {values[row]:g} is no probability: it is negative or complex"
        )
    total = values.real.sum()
    whole = 100 if abs(total / 100 - 1) <= MAX_ROUNDING else 1  # in per cent
    excess = abs(total / whole - 1)
    explained = np.clip(_rounding(values.real) / whole, TOLERANCE, MAX_ROUNDING)
    # The slack lets a sum typed as exactly 0.9999 pass.
    is_rounding = excess <= explained * (1 + 1e-9)
    problem = f"the probabilities in {column} sum to {total:.6g}"
    if not total or not (is_rounding or is_asked_for):
        raise InputError(
            f"{problem}; they must sum to 1 within {explained:.2g}, which their rounding explains. "
            "To take them as relative weights, name the points and then them in `--variable` "
            "(config key `variable`)"
        )
    scaling = f" divided by their sum of {total:.6g}" if abs(total - 1) > 1e-6 else ""
    is_quiet = is_rounding and excess <= QUIET_ROUNDING
    return (
        values.real / total,
        scaling,
        [] if is_quiet else [f"{problem}, and were divided by that"],
    )


def _rounding(values: RealArray) -> float:
    """The most that the sum can have moved, from the decimals or digits that the values have."""
    positive = values[values > 0]
    leading = 10 ** np.floor(np.log10(positive))

    def step(numbers: RealArray) -> float:
        fits = (d for d in range(8) if np.allclose(numbers, numbers.round(d), rtol=2e-7, atol=0))
        return 10.0 ** -next(fits, 8)

    return max(len(values) * step(values), leading.sum() * step(positive / leading)) / 2

"""Values that are given as a few points, such as a ripple or a fibre's loss."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from megn_lib.errors import InputError, require_number

Table = Sequence[tuple[float, float]]
"""Points that are joined by straight lines, and held beyond the ends."""


def checked_table(
    name: str, table: Table, first: tuple[float, float, str], second: tuple[float, float, str]
) -> Table:
    """`first` and `second` are the range and the unit of a pair's numbers."""
    try:
        points = tuple((float(x), float(y)) for x, y in table)
    except (TypeError, ValueError):
        raise InputError(
            f"got {table!r:.60}; allowed is a list of pairs of numbers", name
        ) from None
    for x, y in points:
        require_number(name, x, *first)
        require_number(name, y, *second)
    if any(lower[0] >= upper[0] for lower, upper in pairwise(points)):
        raise InputError("the pairs must be in rising order of their first numbers", name)
    return points


def checked_ripple(name: str, table: Table) -> Table:
    """By the offset in GHz. Optical frequencies or wavelengths would pass for such offsets."""
    points = checked_table(name, table, (-1e5, 1e5, "GHz"), (-60, 60, "dB"))
    for unit, low, high in (("THz", 175, 240), ("nm", 1450, 1630)):
        if len(points) > 1 and low <= points[0][0] and points[-1][0] <= high:
            raise InputError(
                f"{points[0][0]:g} to {points[-1][0]:g} looks like {unit}, but the first numbers "
                "are offsets in GHz from the link's wavelength, at which 1550 nm or 193.414 THz "
                "is 0 by default. If offsets are meant, add a point at 0",
                name,
            )
    return points


def read(table: Table, at: Any) -> Any:
    """An empty table is zero everywhere."""
    import numpy as np  # not before it is needed, so that `megn --help` stays instant

    return np.interp(at, [x for x, _ in table], [y for _, y in table]) if table else 0.0

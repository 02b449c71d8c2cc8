"""Reading the points of a 2-D or 4-D constellation, and their probabilities."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import Column, Variable, listing
from megn_lib.readers.files import reading
from megn_lib.readers.formats import open_contents
from megn_lib.readers.names import is_index, is_probability, words
from megn_lib.readers.quadratures import combine, in_header_order, without_index
from megn_lib.readers.selection import (
    HOW_TO_CHOOSE,
    Candidate,
    find_candidates,
    find_named,
    only_candidate,
    requested_names,
)

PROBABILITY_TOLERANCE = 1e-4
_CONSTELLATION_WORDS = {"constellation", "const", "points", "alphabet"}


def read_constellation_table(
    path: str | Path, variable: str | Sequence[str] | None = None
) -> tuple[ComplexArray, RealArray | None]:
    """Read points of shape (m, 1) or (m, 2), and their probabilities if the file has any.

    `variable` names the arrays or columns of the points, in the order X, Y or XI, XQ, YI, YQ,
    and may end with that of the probabilities.
    """
    with reading(path) as file:
        names = requested_names(variable)
        contents = open_contents(file)
        if contents.variables:
            coordinates, weights = _from_variables(contents.variables, names)
        else:
            coordinates, weights = _from_table(contents.columns, names)
        points = combine(coordinates)
        if weights is None:
            _require_unmistakable(coordinates)
            return points, None
        return points, _probabilities(weights, len(points))


def _from_table(
    table: Sequence[Column], names: Sequence[str]
) -> tuple[list[Column], Column | None]:
    named_weights = [column for column in table if is_probability(column.name)]
    if names:
        coordinates, weights = _split_last([find_named(table, name) for name in names])
        return coordinates, weights or _at_most_one(named_weights)

    weights = _at_most_one(named_weights)
    columns = [column for column in without_index(table) if column is not weights]
    columns = [column for column in columns if not is_index(column.name)]
    # Beside a z, x and y are axes rather than polarizations.
    is_cartesian = {"x", "y", "z"} <= {column.name.lower() for column in columns}
    coordinates = columns if is_cartesian else in_header_order(columns)
    if weights:
        return coordinates, weights
    if others := [column for column in columns if column not in coordinates and column.is_numeric]:
        return coordinates, _at_most_one(others)
    return _split_last(coordinates)


def _from_variables(
    variables: Sequence[Variable], names: Sequence[str]
) -> tuple[list[Column], Column | None]:
    named_weights = [v for v in variables if is_probability(v.name) and v.axes]
    chosen = [find_named(variables, name) for name in names] or _find_points(
        [variable for variable in variables if variable not in named_weights]
    )
    coordinates, weights = _split_last([c for v in chosen for c in without_index(v.columns())])
    if weights:
        return coordinates, weights
    fitting = [v for v in named_weights if v.axes == coordinates[0].values.shape]
    return coordinates, _at_most_one([c for v in fitting or named_weights for c in v.columns()])


def _find_points(variables: Sequence[Variable]) -> Candidate:
    if len(variables) == 1:
        return list(variables)
    candidates = find_candidates(variables, _could_be_points)
    named = [c for c in candidates if _CONSTELLATION_WORDS.intersection(words(c[0].name))]
    return only_candidate(named or candidates, variables, "the constellation")


def _could_be_points(variable: Variable) -> bool:
    """Bit labels have the shape of points, but no signs."""
    values = variable.values
    return np.iscomplexobj(values) or (len(variable.axes) == 2 and not np.all(values >= 0))


def _at_most_one(weights: Sequence[Column]) -> Column | None:
    if len(weights) > 1:
        raise InputError(
            f"the probabilities could be any of {listing([c.label for c in weights], '; ')}. "
            f"{HOW_TO_CHOOSE}: the points first, then the probabilities"
        )
    return weights[0] if weights else None


def _split_last(columns: list[Column]) -> tuple[list[Column], Column | None]:
    """Take the last column for probabilities where it cannot be a coordinate."""
    if len(columns) < 2:
        return columns, None
    *others, last = columns
    if others[0].is_complex:
        # In a complex matrix, probabilities are complex too; a polarization would have signs.
        is_unsigned = not last.values.imag.any() and last.values.real.min() >= 0
        is_weights = len(columns) == 3 or not last.is_complex or (is_unsigned and last.values.any())
    else:
        is_weights = len(columns) in (3, 5)
    return (others, last) if is_weights or is_probability(last.name) else (columns, None)


def _require_unmistakable(coordinates: Sequence[Column]) -> None:
    """Refuse real tables without a header that read just as well in another way."""
    if any(column.name or column.is_complex for column in coordinates):
        return
    rows = len(coordinates[0].values)
    if len(coordinates) == 4 and rows in (2, 3):
        raise InputError(
            f"{rows} rows of 4 numbers may be {rows} points in 4-D, or 4 points in 2-D; "
            "write one point a row and name the columns, or use complex numbers"
        )
    for column in coordinates:
        values = column.values
        if values.min() > 0 and abs(values.sum() - 1) <= PROBABILITY_TOLERANCE:
            raise InputError(
                f"{column.label} looks like probabilities, which leaves an odd number of "
                "coordinates; the columns are I, Q or XI, XQ, YI, YQ, then the probabilities"
            )


def _probabilities(column: Column, n_points: int) -> RealArray:
    values = column.values
    if len(values) != n_points:
        raise InputError(
            f"there are {n_points} points, but {len(values)} probabilities in {column.label}"
        )
    invalid = (values.imag != 0) | (values.real < 0)
    if invalid.any():
        row = int(invalid.argmax())
        raise InputError(
            f"{column.locate(row)}: {values[row]:g} is no probability: it is negative or complex"
        )
    total = values.real.sum()
    # The slack lets a sum typed as exactly 0.9999 pass despite rounding.
    if abs(total - 1) > PROBABILITY_TOLERANCE * (1 + 1e-9):
        raise InputError(
            f"the probabilities in {column.label} sum to {total:.6g}; "
            f"they must sum to 1 within {PROBABILITY_TOLERANCE:g}"
        )
    return values.real / total

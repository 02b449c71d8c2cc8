"""Reading the points of a 2-D or 4-D constellation, with their probabilities and bit labels."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import Column, Variable, listing
from megn_lib.readers.files import reading
from megn_lib.readers.labels import find_labels
from megn_lib.readers.names import is_index, is_probability, roles, words
from megn_lib.readers.probabilities import find_probabilities, is_distribution, normalised
from megn_lib.readers.quadratures import (
    combine,
    counts_rows,
    has_index_name,
    in_header_order,
    is_layout,
    layout,
    without_index,
)
from megn_lib.readers.selection import (
    Selection,
    find_candidates,
    has_signs,
    only_candidate,
    sources,
)
from megn_lib.readers.text_table import TextColumn

_CONSTELLATION_WORDS = {"constellation", "const", "points", "alphabet"}


class Points(NamedTuple):
    """Points of shape (m, 1) or (m, 2), and what else the file says about them."""

    points: ComplexArray
    probabilities: RealArray | None
    labels: IntArray | None
    origin: str
    notes: list[str]


def read_points(path: str | Path, variable: str | Sequence[str] | None = None) -> Points:
    """`variable` names the points, as X, Y or XI, XQ, YI, YQ, then any probabilities or labels."""
    with reading(path) as file:
        selection = Selection.of(file, variable, _with_flat_grids)
        named = [column for group in selection.named for column in without_index(group)]
        coordinates = _coordinates(named or _unnamed_columns(selection))
        points = combine(coordinates)
        what = f"{len(points):,} points from {sources(coordinates)}, as {layout(coordinates)}"

        asked = [column for column in named if column not in coordinates]
        spare = [*dict.fromkeys([*asked, *_columns_beside(selection, coordinates)])]
        labels, label_columns = find_labels(spare, len(points))
        spare = [c for c in spare if c not in label_columns and not counts_rows(c)]
        weights = find_probabilities(spare, asked, coordinates)
        probabilities = None
        if weights:
            probabilities, scaling, notes = normalised(weights, len(points), weights in asked)
            what += f", with probabilities from {weights}{scaling}"
        else:
            _require_unmistakable(coordinates)
            notes = _stray_probabilities(selection, coordinates)
            what += ", equally likely"
        if label_columns:
            what += f", with bit labels from {sources(label_columns)}"
        if not (weights or named):
            notes += [f"{file.name}: {note}" for note in _passed_over(spare)]
        used = [*coordinates, *label_columns, *([weights] if weights else [])]
        return Points(points, probabilities, labels, selection.origin(what, used), notes)


def _with_flat_grids(variables: Sequence[Variable]) -> list[Variable]:
    """A square complex matrix is a grid of points, and others of its shape go with it."""
    grids = {v.axes for v in variables if v.is_complex and v.axes == (v.length,) * 2} - {
        (2, 2),
        (3, 3),
    }
    return [
        Variable(v.name, (v.length**2,), v.values.ravel, v.is_complex) if v.axes in grids else v
        for v in variables
    ]


def _passed_over(spare: Sequence[Column]) -> Iterator[str]:
    """What may have been meant for probabilities."""
    if numeric := [column for column in spare if not column.is_text]:
        yield (
            f"the points count as equally likely, but each has a value in {sources(numeric)}. If "
            "those are weights, name the points and then them in `--variable` (config key "
            "`variable`)"
        )
    for column in spare:
        if isinstance(column, TextColumn) and not "".join(column.cells()).strip():
            yield f"{column} is empty, as one of formulas is until a spreadsheet has saved it"


def _unnamed_columns(selection: Selection) -> list[Column]:
    if variables := selection.contents.variables:
        candidates = find_candidates(
            [v for v in variables if not is_probability(v.name)], has_signs
        )
        named = [c for c in candidates if _CONSTELLATION_WORDS.intersection(words(c[0].name))]
        chosen = only_candidate(named or candidates, variables, "the constellation")
        return [column for array in chosen for column in without_index(array.columns)]
    columns = [
        column
        for column in without_index(selection.contents.columns)
        if not (is_index(column.name) or is_probability(column.name) or column.is_text)
    ] or list(selection.contents.columns)
    # Beside a z, x and y are axes rather than polarizations.
    is_cartesian = {"x", "y", "z"} <= {column.name.lower() for column in columns}
    return columns if is_cartesian else in_header_order(columns)


def _coordinates(columns: Sequence[Column]) -> list[Column]:
    """Coordinates have signs. Where too few have, go by position: probabilities come last."""
    columns = [column for column in columns if not is_probability(column.name)] or columns
    parts = roles([column.name for column in columns])
    signed = [c for c, r in zip(columns, parts, strict=True) if r.quadrature or not c.is_unsigned]
    if is_layout(signed):
        return signed
    return list(columns[:-1] if len(columns) in (3, 5) and is_layout(columns[:-1]) else columns)


def _columns_beside(selection: Selection, coordinates: Sequence[Column]) -> list[Column]:
    """All other columns with a value for each point."""
    count, columns = len(coordinates[0].values), []
    table = selection.contents.columns
    pandas_index = table[0] if table and not table[0].name and has_index_name(table) else None
    for item in selection.unused(coordinates):
        if isinstance(item, Column):
            columns += [item] * (item is not pandas_index)
        elif item.is_table and count in item.axes:
            columns += [c for c in item.columns if c.is_numeric or is_probability(c.name)]
    return [c for c in columns if not c.is_numeric or len(c.values) == count]


def _stray_probabilities(selection: Selection, coordinates: Sequence[Column]) -> list[str]:
    """Probabilities of another shape, say of the amplitudes, show that the format is shaped."""
    for item in selection.unused(coordinates):
        is_array = isinstance(item, Variable) and item.axes and 0 not in item.axes
        if is_array and (is_probability(item.name) or is_distribution(item.values)):
            problem = (
                f"there are {len(coordinates[0].values):,} points, but {item.values.size:,} "
                f"probabilities in {item}"
            )
            if selection.named:
                return [f"{selection.path.name}: {problem}, so the points are equally likely"]
            raise InputError(
                f"{problem}. Save a vector with one for each point, or give those of the "
                "amplitudes to `--pmf`. For equally likely points, name them in `--variable`"
            )
    return []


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
    if weights := [c for c in coordinates if c.values.min() > 0 and is_distribution(c.values)]:
        raise InputError(
            f"{listing(weights)} looks like probabilities, which leaves an odd number of "
            "coordinates; the columns are I, Q or XI, XQ, YI, YQ, then the probabilities"
        )

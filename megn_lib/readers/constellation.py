"""Reading the points of a 2-D or 4-D constellation, with their probabilities and bit labels."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import HOW_TO_CHOOSE, Column, Variable, listing, sources
from megn_lib.readers.files import reading
from megn_lib.readers.names import is_index, is_label, is_probability, roles, words
from megn_lib.readers.quadratures import (
    combine,
    counts_rows,
    has_index_name,
    in_header_order,
    layout,
    without_index,
)
from megn_lib.readers.selection import Selection, find_candidates
from megn_lib.readers.text_table import TextColumn

# How far probabilities may sum from 1: always; without a warning; and however coarse the rounding.
TOLERANCE, QUIET_ROUNDING, MAX_ROUNDING = 1e-4, 0.01, 0.05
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
        selection = Selection(file, variable, _with_flat_grids)
        named = [column for group in selection.named for column in without_index(group)]
        coordinates = _coordinates(named or _unnamed_columns(selection))
        points = combine(coordinates)
        what = f"{len(points):,} points from {sources(coordinates)}, as {layout(coordinates)}"

        asked = [column for column in named if column not in coordinates]
        spare = [*dict.fromkeys([*asked, *_columns_beside(selection, coordinates)])]
        labels, label_columns = _find_labels(spare, len(points))
        spare = [c for c in spare if c not in label_columns and not counts_rows(c)]
        weights = _find_probabilities(spare, asked, coordinates)
        if weights:
            probabilities, scaling, notes = _normalised(weights, len(points), weights in asked)
            what += f", with probabilities from {weights}{scaling}"
        else:
            _require_unmistakable(coordinates)
            strays = _stray_probabilities(selection, coordinates)
            doubts = [*strays, *([] if named else _passed_over(spare))]
            probabilities, notes = None, [f"{file.name}: {doubt}" for doubt in doubts]
            what += ", equally likely"
        if label_columns:
            what += f", with bit labels from {sources(label_columns)}"
        used = [*coordinates, *label_columns, *([weights] if weights else [])]
        return Points(points, probabilities, labels, selection.origin(what, used), notes)


def _with_flat_grids(variables: Sequence[Variable]) -> list[Variable]:
    """A square complex matrix is a grid of points, and others of its shape go with it."""
    squares = [v for v in variables if v.axes == (v.length, v.length)]
    grids = {v.axes for v in squares if v.is_complex and v.length > 3}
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
    if selection.variables:
        candidates = find_candidates([v for v in selection.variables if not is_probability(v.name)])
        named = [c for c in candidates if _CONSTELLATION_WORDS.intersection(words(c[0].name))]
        chosen = selection.choose(named or candidates, "the constellation")
        return [column for array in chosen for column in without_index(array.columns)]
    columns = [
        column
        for column in without_index(selection.columns)
        if not (is_index(column.name) or is_probability(column.name) or column.is_text)
    ] or selection.columns
    # Beside a z, x and y are axes rather than polarizations.
    is_cartesian = {"x", "y", "z"} <= {column.name.lower() for column in columns}
    return columns if is_cartesian else in_header_order(columns)


def _coordinates(columns: Sequence[Column]) -> list[Column]:
    """Coordinates have signs. Where too few have, go by position: probabilities come last."""
    columns = [column for column in columns if not is_probability(column.name)] or columns
    parts = roles([column.name for column in columns])
    signed = [c for c, r in zip(columns, parts, strict=True) if r.quadrature or not c.is_unsigned]
    if layout(signed):
        return signed
    return list(columns[:-1] if len(columns) in (3, 5) and layout(columns[:-1]) else columns)


def _columns_beside(selection: Selection, coordinates: Sequence[Column]) -> list[Column]:
    """All other columns with a value for each point."""
    count, columns = len(coordinates[0].values), []
    table = selection.columns
    pandas_index = table[0] if table and not table[0].name and has_index_name(table) else None
    for item in selection.unused(coordinates):
        if isinstance(item, Column):
            columns += [item] * (item is not pandas_index)
        elif item.is_table and count in item.axes:
            columns += [c for c in item.columns if c.is_numeric or is_probability(c.name)]
    return [c for c in columns if c.length in (0, count)]


def _stray_probabilities(selection: Selection, coordinates: Sequence[Column]) -> list[str]:
    """Probabilities of another shape, say of the amplitudes, show that the format is shaped."""
    for item in selection.unused(coordinates):
        is_array = isinstance(item, Variable) and item.axes and 0 not in item.axes
        if is_array and (is_probability(item.name) or _is_distribution(item.values)):
            problem = (
                f"there are {len(coordinates[0].values):,} points, but {item.values.size:,} "
                f"probabilities in {item}"
            )
            if selection.named:
                return [f"{problem}, so the points are equally likely"]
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
    if weights := [c for c in coordinates if c.values.min() > 0 and _is_distribution(c.values)]:
        raise InputError(
            f"{listing(weights)} looks like probabilities, which leaves an odd number of "
            "coordinates; the columns are I, Q or XI, XQ, YI, YQ, then the probabilities"
        )


def _find_labels(columns: Sequence[Column], n_points: int) -> tuple[IntArray | None, list[Column]]:
    """Labels, known by numbering each point once from 0, and the columns that they come from."""
    if n_points.bit_count() == 1:
        eligible = [column for column in columns if not is_probability(column.name)]
        for labels, source in _possible_labels(eligible, n_points.bit_length() - 1):
            if np.array_equal(np.sort(labels), np.arange(n_points)):
                return labels.astype(np.int64), source
    return None, []


def _possible_labels(
    columns: Sequence[Column], n_bits: int
) -> Iterator[tuple[AnyArray, list[Column]]]:
    """Bits as text, as columns or as digits, then integers. The first bit counts most."""
    for column in columns:
        if isinstance(column, TextColumn):
            texts = [re.sub(r"0b|\W|b", "", cell) for cell in column.cells()]
            if all(re.fullmatch("[01]{2,20}", text) for text in texts) and not column.is_numeric:
                yield np.array([int(text, 2) for text in texts]), [column]
    columns = [column for column in columns if column.is_counting]
    weights = 2 ** np.arange(n_bits)
    bits = [column for column in columns if column.values.real.max() == 1]
    for matrix in (bits, *(list(group) for _, group in groupby(bits, lambda c: c.part_of))):
        if len(matrix) == n_bits > 0:
            yield weights[::-1] @ [column.values.real for column in matrix], matrix
    for column in columns:
        # As a number, "0011" has lost its zeros but kept its digits.
        digits = column.values.real[:, None] // 10.0 ** np.arange(n_bits + 1) % 10
        if digits.max() == 1 and not digits[:, -1].any():
            yield digits[:, :-1] @ weights, [column]
    for column in columns:
        numbers = column.values.real
        # Numbers that only count the rows are labels if they start at 0 and are called so.
        if np.any(np.diff(numbers) != 1) or (numbers[0] == 0 and is_label(column.name)):
            yield numbers - (numbers.min() == 1), [column]


def _is_distribution(values: AnyArray) -> bool:
    is_unsigned = np.all((values.real >= 0) & (values.real <= 1)) and not values.imag.any()
    return bool(is_unsigned and abs(values.real.sum() - 1) <= MAX_ROUNDING)


def _find_probabilities(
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
    return is_in_per_cent or (_is_distribution(column.values) and not column.is_counting)


def _normalised(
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
    notes = [] if is_quiet else [f"{problem}, and were divided by that"]
    return values.real / total, scaling, notes


def _rounding(values: RealArray) -> float:
    """The most that the sum can have moved, from the decimals or digits that the values have."""
    positive = values[values > 0]
    leading = 10 ** np.floor(np.log10(positive))

    def step(numbers: RealArray) -> float:
        fits = (d for d in range(8) if np.allclose(numbers, numbers.round(d), rtol=2e-7, atol=0))
        return 10.0 ** -next(fits, 8)

    return max(len(values) * step(values), leading.sum() * step(positive / leading)) / 2

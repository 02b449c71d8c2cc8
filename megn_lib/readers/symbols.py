"""Reading a sequence of transmitted symbols, or of their indices."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import HOW_TO_CHOOSE, Column, Variable, listing, sources
from megn_lib.readers.files import reading
from megn_lib.readers.names import RECEIVED, roles, words
from megn_lib.readers.quadratures import combine, in_header_order, layout, stacked, without_index
from megn_lib.readers.selection import Candidate, Selection, find_candidates

# Beside a signal, an array up to this long is a filter or a constellation.
_LONGEST_ACCESSORY = 256
_ACCESSORY_WORDS = {"taps", "filter", "coeffs", "bits", "time", "freq", "constellation", "alphabet"}
_SYMBOL_WORDS = {"symbols", "symbol", "syms", "sym", "symb", "tx"}
# No signal rises, or keeps its sign, this many times in a row.
_CONVINCING_LENGTH = 32


class Recording(NamedTuple):
    """Unscaled symbols of shape (n, 1) or (n, 2), or else a real table of indices or bits."""

    values: AnyArray
    source: str
    origin: str
    indices_beside: str
    """What holds indices or bits, if the symbols were found beside it without being named."""
    notes: list[str]
    rate_loss_bits: float | None
    signs_selected: bool


def read_recording(
    path: str | Path,
    variable: str | Sequence[str] | None = None,
    *,
    indices: bool = False,
    as_sent: bool = False,
) -> Recording:
    """`indices` looks for those rather than for symbols; `as_sent` takes nothing for an index."""
    with reading(path) as file:
        selection = Selection(file, variable)
        loss_bits, selected = map(selection.take_number, ("rate_loss_bits", "signs_selected"))
        columns = _chosen_columns(selection, indices)
        if all(map(_holds_indices, columns)) and (indices or not as_sent):
            values, form = stacked(columns).real, "whole numbers"
        else:
            values, form = combine(columns), layout(columns)
            _require_one_polarization(columns)
        source = sources(columns)
        origin = selection.origin(f"{len(values):,} rows of {source}, as {form}", columns)

        others = [] if selection.named or indices else selection.unused(columns)
        others = [item for item in others if item.length >= len(values) / 16]
        beside = [item for item in others if _is_table_of_indices(item)]
        rivals = [item for item in others if item.length >= len(values) / 2 and _is_signal(item)]
        notes = []
        if rivals:
            notes.append(
                f"{file.name} also holds {listing(rivals)}, but {source} was read. {HOW_TO_CHOOSE}"
            )
        if RECEIVED.intersection(words(source)) and not (selection.named or as_sent):
            notes.append(f"{file.name}: by its name, {source} was received, but it counts as sent")
        return Recording(values, source, origin, listing(beside), notes, loss_bits, bool(selected))


def _chosen_columns(selection: Selection, indices: bool) -> list[Column]:
    if selection.named:
        return [column for group in selection.named for column in _without_axes(group)]
    if selection.variables:
        tables = [_without_axes(array.columns) for array in _find_symbols(selection, indices)]
        return _one_kind([column for table in tables for column in table], indices)
    return in_header_order(_one_kind(_without_axes(selection.columns), indices))


def _one_kind(columns: list[Column], indices: bool) -> list[Column]:
    """Of a table with both indices and symbols, keep what is looked for."""
    if indices:
        numbered = [c for c in columns if _holds_indices(c) and c.values.real.max() > 1]
        return [c for c in columns if c in numbered or _is_damaged(c)] if numbered else columns
    parts = roles([column.name for column in columns])
    rest = [c for c, r in zip(columns, parts, strict=True) if r.quadrature or not _holds_indices(c)]
    return rest if any(not column.is_text for column in rest) else columns


def _find_symbols(selection: Selection, indices: bool) -> Candidate:
    eligible = [array for array in selection.variables if not _is_named_as_accessory(array)]
    candidates = list(filter(_could_be_symbols, find_candidates(eligible)))
    signals = [
        [first, *others]
        for first, *others in candidates
        if first.length > _LONGEST_ACCESSORY or _SYMBOL_WORDS.intersection(words(first.name))
    ]
    if indices or not signals:
        numbered = list(filter(_could_be_indices, find_candidates(eligible, indices=True)))
        if numbered:
            return selection.choose(numbered, "the indices")
    return selection.choose(signals or candidates, "the symbols")


def _could_be_indices(candidate: Candidate) -> bool:
    if len(candidate) == 1 and candidate[0].length <= _LONGEST_ACCESSORY:
        return False
    return all(_is_table_of_indices(v) and v.values.real.max() > 1 for v in candidate)


def _could_be_symbols(candidate: Candidate) -> bool:
    """A real x and y are labels or the axes of a plot, not polarizations."""
    return bool(roles([candidate[0].name])[0].quadrature) or any(v.has_signs for v in candidate)


def _is_named_as_accessory(variable: Variable) -> bool:
    """True of "tx_bits", but not of "time_interleaved_symbols"."""
    telling = [w for w in words(variable.name) if w in _ACCESSORY_WORDS | _SYMBOL_WORDS - {"tx"}]
    return bool(telling) and telling[-1] in _ACCESSORY_WORDS


def _is_axis(column: Column) -> bool:
    if column.length < _CONVINCING_LENGTH:
        return False
    times = column.values
    return bool(np.all(times.real[1:] > times.real[:-1])) and not times.imag.any()


def _holds_indices(column: Column) -> bool:
    return column.length >= _CONVINCING_LENGTH and column.is_counting and not _is_axis(column)


def _is_table_of_indices(item: Column | Variable) -> bool:
    if isinstance(item, Column):
        return _holds_indices(item)
    return item.is_table and all(map(_holds_indices, _without_axes(item.columns)))


def _is_signal(item: Column | Variable) -> bool:
    if isinstance(item, Column):
        has_values = item.is_numeric and bool(item.values.any())
        return has_values and not (item.is_unsigned or _is_axis(item))
    return not item.is_table or any(map(_is_signal, item.columns))


def _without_axes(columns: Sequence[Column]) -> list[Column]:
    """Drop leading row numbers and times. Indices of symbols stay, whatever they are called."""
    rest = without_index(columns)
    rest = rest[1:] if len(rest) > 1 and _is_axis(rest[0]) else rest
    all_are_indices = all(map(_holds_indices, rest))
    return [c for c in columns if c in rest or _repeats(c) or (all_are_indices and _is_damaged(c))]


def _repeats(column: Column) -> bool:
    """Indices of symbols do, unlike the numbers of rows."""
    return _holds_indices(column) and len(np.unique(head := column.values[:4096])) < len(head)


def _is_damaged(column: Column) -> bool:
    """Such a column is kept wherever it may be wanted, so that its bad cell is reported."""
    return not (column.is_text or column.is_numeric)


def _require_one_polarization(columns: Sequence[Column]) -> None:
    if len(columns) != 2 or columns[0].is_complex:
        return
    first, second = roles([column.name for column in columns])
    if first.polarization and second.polarization not in ("", first.polarization):
        raise InputError(
            f"{columns[0]} and {columns[1]} are named like two polarizations, but are "
            "real. Save each as complex numbers or, if they are I and Q, name them so"
        )

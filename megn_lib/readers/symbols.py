"""Reading a sequence of transmitted symbols."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import Column, Variable
from megn_lib.readers.files import reading
from megn_lib.readers.formats import open_contents
from megn_lib.readers.names import roles, words
from megn_lib.readers.quadratures import combine, in_header_order, without_index
from megn_lib.readers.selection import (
    Candidate,
    find_candidates,
    find_named,
    only_candidate,
    requested_names,
)

# Beside a signal, an array up to this long is a filter or a constellation.
_LONGEST_ACCESSORY = 256
_ACCESSORY_WORDS = {"taps", "filter", "coeffs", "bits", "time", "freq", "constellation", "alphabet"}
_SYMBOL_WORDS = {"symbols", "symbol", "syms", "sym", "symb", "tx"}
# No signal rises this many times in a row.
_SHORTEST_TIME_AXIS = 32


def read_symbol_array(
    path: str | Path, variable: str | Sequence[str] | None = None
) -> ComplexArray:
    """Read symbols, unscaled, as complex128 of shape (n, 2), or (n, 1) for one polarization.

    `variable` names the arrays or columns to read, in the order X, Y or XI, XQ, YI, YQ. It is
    needed only where the file leaves a doubt.
    """
    with reading(path) as file:
        names = requested_names(variable)
        contents = open_contents(file)
        if contents.variables:
            chosen = [find_named(contents.variables, name) for name in names]
            columns = [
                column
                for array in chosen or _find_symbols(contents.variables)
                for column in _without_axes(array.columns())
            ]
        elif names:
            columns = [find_named(contents.columns, name) for name in names]
        else:
            columns = in_header_order(_without_axes(contents.columns))
        symbols = combine(columns)
        if symbols.shape[1] == 1 and len(columns) == 2:
            _require_one_polarization(columns)
        return symbols


def _find_symbols(variables: Sequence[Variable]) -> Candidate:
    if len(variables) == 1:
        return list(variables)
    candidates = [
        candidate
        for candidate in find_candidates(
            [variable for variable in variables if not _is_named_as_accessory(variable)],
            _could_be_symbols,
        )
        if not _is_pair_of_real_vectors(candidate)
    ]
    signals = [
        [first, *others]
        for first, *others in candidates
        if first.length > _LONGEST_ACCESSORY or _SYMBOL_WORDS.intersection(words(first.name))
    ]
    return only_candidate(signals or candidates, variables, "the symbols")


def _could_be_symbols(variable: Variable) -> bool:
    if np.iscomplexobj(variable.values):
        return len(variable.axes) == 1 or min(variable.axes) <= 3
    # Bits, labels and times have no sign. Written this way, a NaN stays in and is reported.
    return len(variable.axes) == 2 and not np.all(variable.values >= 0)


def _is_named_as_accessory(variable: Variable) -> bool:
    """True of "tx_bits", but not of "time_interleaved_symbols"."""
    telling = [w for w in words(variable.name) if w in _ACCESSORY_WORDS | _SYMBOL_WORDS - {"tx"}]
    return bool(telling) and telling[-1] in _ACCESSORY_WORDS


def _is_pair_of_real_vectors(candidate: Candidate) -> bool:
    """A real x and y are labels or the axes of a plot, not polarizations."""
    return not roles([candidate[0].name])[0].quadrature and all(
        len(variable.axes) == 1 and not np.iscomplexobj(variable.values) for variable in candidate
    )


def _without_axes(columns: Sequence[Column]) -> list[Column]:
    """Drop a leading index, and a leading time axis."""
    rest = without_index(columns)
    if len(rest) > 1 and rest[0].is_numeric and len(rest[0].values) >= _SHORTEST_TIME_AXIS:
        times = rest[0].values
        if not times.imag.any() and np.all(times.real[1:] > times.real[:-1]):
            return rest[1:]
    return rest


def _require_one_polarization(pair: Sequence[Column]) -> None:
    first, second = roles([column.name for column in pair])
    if first.polarization and second.polarization not in ("", first.polarization):
        raise InputError(
            f"{pair[0].label} and {pair[1].label} are named like two polarizations, but are "
            "real. Save each as complex numbers or, if they are I and Q, name them so"
        )

"""Reading an experiment's SNR against blocklength from text, which may lack a header."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.errors import InputError
from megn_lib.readers.cells import GROUPED, parse_numbers
from megn_lib.readers.contents import listing
from megn_lib.readers.files import reading
from megn_lib.readers.names import measured_quantity, words
from megn_lib.readers.quadratures import has_index_name
from megn_lib.readers.text_table import TextColumn, text_columns

# Far beyond any link: such a value is in another unit, or comes from another column.
MAX_DECIBELS = 100.0
MAX_BLOCKLENGTH = 10**12

_QUANTITIES = ("blocklength", "SNR", "error")
_EXPECTED = "expected are the blocklength, the SNR in dB and, optionally, its error in dB"


def read_measurements(path: str | Path) -> RealArray:
    """Read rows of blocklength, SNR in dB and its error in dB (0 if absent), by blocklength."""
    with reading(path) as file:
        lengths, snr, *error = _identify(_without_index(text_columns(file)))
        snr_db = _decibels(snr, low=-MAX_DECIBELS)
        error_db = _decibels(error[0], low=0) if error else np.zeros_like(snr_db)
        decimal_marks = {m for c in (snr, *error) for m in ".," if m in "".join(c.cells())}
        blocklengths = _blocklengths(lengths, decimal_marks)
        return np.column_stack([blocklengths, snr_db, error_db])[np.argsort(blocklengths)]


def _without_index(columns: list[TextColumn]) -> list[TextColumn]:
    """Drop an index, bearing in mind that 1, 2, 3 are blocklengths too."""
    if len(columns) < 3 or measured_quantity(columns[0].name):
        return columns
    first, second, *_ = columns
    cells = [cell.strip() for cell in first.cells()]
    from_zero, from_one = (cells == [str(k + i) for i in range(len(cells))] for k in (0, 1))
    is_named_later = any(measured_quantity(column.name) == "blocklength" for column in columns)
    if has_index_name(columns) or from_zero or (from_one and (len(columns) > 3 or is_named_later)):
        return columns[1:]
    if from_one and not second.name and not (second.is_numeric and np.any(second.values.real % 1)):
        raise InputError(
            "the first column counts 1, 2, 3, and may be an index or the blocklengths; "
            "name the columns in a header, such as blocklength,snr_db,error_db"
        )
    return columns


def _identify(columns: Sequence[TextColumn]) -> list[TextColumn]:
    """Order the columns as `_QUANTITIES`: by their names, and otherwise as they come."""
    found: dict[str, TextColumn] = {}
    unknown = []
    for column in columns:
        quantity = measured_quantity(column.name)
        if quantity in found:
            raise InputError(
                f"both {found[quantity]} and {column} could be the {quantity}; keep one of them"
            )
        if quantity:
            found[quantity] = column
        else:
            unknown.append(column)

    if "blocklength" in found and "SNR" in found:
        numeric = [column for column in unknown if column.is_numeric]
        if numeric and "error" not in found:
            raise InputError(
                f"cannot tell whether {listing(numeric, ' or ')} is the SNR's error; "
                "name it error_db, or remove it"
            )
    else:
        missing = [quantity for quantity in _QUANTITIES if quantity not in found]
        found.update(zip(missing, unknown, strict=False))
        if len(unknown) > len(missing) or not {"blocklength", "SNR"} <= found.keys():
            raise InputError(f"found {listing(columns)}; {_EXPECTED}")
    return [found[quantity] for quantity in _QUANTITIES if quantity in found]


def _decibels(column: TextColumn, low: float) -> RealArray:
    if {"lin", "linear"}.intersection(words(column.name)) or "%" in column.name:
        raise InputError(f"{column} is not in dB; {_EXPECTED}")
    is_torn = np.array([bool(re.fullmatch(r"0\d\d", cell.strip())) for cell in column.cells()])
    _require(~is_torn, column, "looks like the end of a blocklength with a thousands separator")
    values = column.values
    _require(
        (values.imag == 0) & (low <= values.real) & (values.real <= MAX_DECIBELS),
        column,
        f"is not a number from {low:g} to {MAX_DECIBELS:g} dB; {_EXPECTED}",
    )
    return values.real


def _blocklengths(column: TextColumn, decimal_marks: set[str]) -> RealArray:
    values = parse_numbers(_without_thousands(column, decimal_marks), column.locate)
    lengths = values.real
    _require(
        (values == np.round(lengths)) & (lengths >= 1) & (lengths <= MAX_BLOCKLENGTH),
        column,
        f"is no blocklength: allowed is a whole number from 1 to {MAX_BLOCKLENGTH:.0e}",
    )
    is_first = np.isin(np.arange(len(lengths)), np.unique(lengths, return_index=True)[1])
    _require(is_first, column, "repeats a blocklength; keep one row for each")
    return lengths


def _without_thousands(column: TextColumn, decimal_marks: set[str]) -> list[str]:
    """Read "10,000" and "10.000" by the decimal mark that the rest of the table uses."""
    cells = [cell.strip() for cell in column.cells()]
    # "1000.000" has no separator, so its point is decimal, and so is that of "10.000".
    shown_decimal = {found[1] for cell in cells if (found := re.fullmatch(r"\d{4,}(.)000", cell))}
    plain = []
    for row, cell in enumerate(cells):
        grouped = GROUPED.fullmatch(cell)
        mark = grouped["mark"] if grouped else None
        if mark is None or (mark in shown_decimal and mark in decimal_marks):
            plain.append(cell)
        elif mark not in ".," or cell.count(mark) > 1 or decimal_marks == set(".,") - {mark}:
            plain.append(cell.replace(mark, ""))
        else:
            raise InputError(
                f"{column.locate(row)}: {cell!r} may have a thousands separator or three "
                "decimals; write blocklengths as plain whole numbers, such as 10000"
            )
    return plain


def _require(is_valid: AnyArray, column: TextColumn, problem: str) -> None:
    if not is_valid.all():
        row = int(is_valid.argmin())
        raise InputError(f"{column.locate(row)}: {column.cells()[row].strip()!r} {problem}")

"""Numbers as people and programs spell them: 1.5, "1,5", 1+3i, 1 + 3i, (1+3j)."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError

UNSIGNED = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:e[-+]?\d+)?"
IMAGINARY = rf"{UNSIGNED}\*?(?:im|i|j)"
# A whole number with thousands separators, or a decimal that looks like one.
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*")
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|VALUE!|DIV/0!|NUM!|REF!|NAME\?|NULL!)")

_NUMBER = re.compile(
    rf"\(?[-+]?(?:{UNSIGNED}(?: *[-+]-? *{IMAGINARY})?|{IMAGINARY}|nan|inf)\)?", re.IGNORECASE
)
_BROKEN_NUMBER = re.compile(
    rf"(?!.*[a-z]{{2}})[-+(.]*\d.*|{SPREADSHEET_ERROR.pattern}"
    r"|n/?a|<na>|null|none|\?+|\(?[-+]?nan[-+].*",
    re.IGNORECASE,
)
# `complex` would take a lone "j" for 1j, and an accountant's negative "(0.5)" for 0.5.
_NOT_COMPLEX = (re.compile(r"j(?<![\d.fn]j)"), re.compile(r"\)(?<!j\))"))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def resembles_number(cell: str) -> bool:
    """Whether the cell is a number, a mistyped one, or the mark of a missing one."""
    return is_number(cell) or bool(_BROKEN_NUMBER.fullmatch(cell))


def parse_numbers(cells: Sequence[str], locate: Callable[[int], str]) -> AnyArray:
    """Parse one column, as float64 unless a cell is complex. `locate` names a row in errors."""
    _require_one_decimal_mark(cells, locate)
    _require_no_thousands(cells, locate)
    try:
        return _convert(cells)
    except ValueError:
        row = _first_unreadable(cells)
    cell = cells[row].strip()
    problem = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
    raise InputError(f"{locate(row)}: {problem}")


def _convert(cells: Sequence[str]) -> AnyArray:
    """Respell the whole column as one string, which is many times faster than cell by cell."""
    text = "\n".join(cells).lower().replace(",", ".").replace("\N{EN DASH}", "-")
    # Python would take "1_0" for ten.
    if "_" in text or text.count("\n") >= len(cells):
        raise ValueError("not one number per cell")
    if "j" not in text and text.count("i") == text.count("inf"):
        return np.array(text.split("\n"), dtype=float)
    for loose, tight in ((" +", "+"), ("+ ", "+"), (" -", "-"), ("- ", "-"), ("+-", "-")):
        while loose in text:
            text = text.replace(loose, tight)
    text = text.replace("*i", "i").replace("*j", "j").replace("im", "j").replace("i", "j")
    text = text.replace("jnf", "inf")
    if any(pattern.search(text) for pattern in _NOT_COMPLEX):
        raise ValueError("not a complex number")
    return np.fromiter(map(complex, text.split("\n")), dtype=complex, count=len(cells))


def _first_unreadable(cells: Sequence[str]) -> int:
    """Bisect, so that finding the fault costs no more than reading the column."""
    low, high = 0, len(cells)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            _convert(cells[low:middle])
            low = middle
        except ValueError:
            high = middle
    return low


def _require_one_decimal_mark(cells: Sequence[str], locate: Callable[[int], str]) -> None:
    text = "".join(cells)
    if "," in text and "." in text:
        row = max(next(i for i, cell in enumerate(cells) if mark in cell) for mark in ",.")
        raise InputError(
            f"{locate(row)}: with {cells[row].strip()[:40]!r} the column has both commas and "
            "points in its numbers; use one decimal mark and no thousands separators"
        )


def _require_no_thousands(cells: Sequence[str], locate: Callable[[int], str]) -> None:
    """Refuse 987 beside 1,024, unless another cell shows that the comma marks decimals."""
    grouped_row, has_hundreds = None, False
    for row, cell in enumerate(map(str.strip, cells)):
        digits = cell.lstrip("+-")
        if digits.isdecimal() and len(digits) <= 3:
            has_hundreds |= len(digits) == 3
        elif not GROUPED.fullmatch(cell):
            return
        elif grouped_row is None:
            grouped_row = row
    if grouped_row is not None and has_hundreds:
        raise InputError(
            f"{locate(grouped_row)}: {cells[grouped_row].strip()!r} may hold a thousands "
            "separator; write the numbers without one, or with other than three decimals"
        )

"""Finding a text table's layout from its first lines: the delimiter, a title and the header."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

from megn_lib.errors import InputError
from megn_lib.readers.cells import IMAGINARY, SPREADSHEET_ERROR, is_number, resembles_number
from megn_lib.readers.names import is_meaningful

SPACES = " "
# In order of preference: a comma in a line with semicolons or tabs is a decimal comma.
DELIMITERS = (";", "\t", "|", ",", SPACES)

_SAMPLE_LINES = 500
_SAMPLE_CELLS = 32
_SAMPLE_CHARACTERS = 1000
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.])\s*([-+])\s+(?=-?{IMAGINARY})", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{2}")
_COMMENT_MARKS = ("#", "%", "//", "```")
_FILLER = ' \t\f,;|"'
_UNIT = re.compile(r"\s+(?=[(\[])|\s+(?:in\s+|/\s*)?(?=dB\b)")
_UNIT_CELL = re.compile(r"[\[(]?(?:[-–]*|dBm?|[kMGT]Hz|GBd|[kn]m|a\.u\.|%|lin(?:ear)?)[\])]?")
_PROSE = re.compile(r" (?:vs\.?|versus|against|and|of|for|the|with|at) ", re.IGNORECASE)
# What is left of "1,024" or "-0,75" when its separator is taken for the delimiter.
_TORN_NUMBER = {
    ",": re.compile(r"(?<![^, ])(?:[-+]?\d+[, ]0\d+|-0,\d{2,})(?![^, ])"),
    SPACES: re.compile(r"(?<!\S)[-+]?\d+ 0\d+(?![^, ])"),
}
_Item = TypeVar("_Item")


@dataclass
class Layout:
    delimiter: str
    names: list[str]  # empty without a header
    first_line: int  # of the data, counted from 1
    min_width: int  # without the empty cells at the end of a typical row
    width: int
    units: Sequence[str] = ()  # of a row below the names


class _Row(NamedTuple):
    line: int
    text: str
    cells: list[str]
    numbers: int  # how many of its first cells are


def data_part(line: str) -> str:
    """The line without its comment, or "" if that leaves only delimiters."""
    start = line.lstrip(_FILLER)
    if not start or (start.startswith(_COMMENT_MARKS) and not SPREADSHEET_ERROR.match(start)):
        return ""
    return line.partition(" # ")[0]


def split(line: str, delimiter: str) -> list[str]:
    """Split one line. Lines stand alone, so a stray quote cannot swallow the ones below it."""
    if delimiter == SPACES:
        if "+ " in line or "- " in line:
            line = _SPACED_COMPLEX.sub(r"\1", line)
        if '"' not in line:
            return line.split()
        line = " ".join(line.split())
    elif '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def trimmed(items: list[_Item]) -> list[_Item]:
    """Without the empty ones at the end."""
    while items and not items[-1]:
        items.pop()
    return items


def _cells(line: str, delimiter: str) -> list[str]:
    return trimmed([cell.strip() for cell in split(line, delimiter)])


def _find_delimiter(lines: Sequence[str]) -> str:
    """Choose the delimiter that leaves the most digits in cells that are numbers.

    >>> [_find_delimiter([line]) for line in ("1,5;2,5", "1,5 2,5", "1, 5, 2, 5")]
    [';', ' ', ',']
    """
    starts = [line[:_SAMPLE_CHARACTERS] for line in lines if re.search(r"\d", line)]
    if not starts:
        raise InputError("there are no numbers in it")
    wordless = [line for line in starts if not _WORD.search(line)]
    evidence = wordless if len(wordless) > 1 else starts[len(starts) // 2 :]
    scores = {
        delimiter: sum(
            sum(map(str.isdigit, cell))
            for line in evidence
            for cell in _cells(line, delimiter)
            if is_number(cell)
        )
        for delimiter in DELIMITERS
        if delimiter == SPACES or 2 * sum(delimiter in line for line in evidence) >= len(evidence)
    }
    # The margin keeps a bad cell, or a number in a column of notes, from deciding.
    return next(d for d, score in scores.items() if score >= 0.7 * max(scores.values()))


def find_layout(lines: Sequence[str], delimiter: str | None = None) -> Layout:
    filled = ((number, text) for number, text in enumerate(map(data_part, lines), 1) if text)
    sample = dict(islice(filled, _SAMPLE_LINES))
    if not sample:
        raise InputError("the file is empty" + (" but for comments" if any(lines) else ""))
    delimiter = delimiter or _find_delimiter(list(sample.values()))

    rows = []
    widths: Counter[tuple[int, int]] = Counter()
    for line, text in sample.items():
        cells = _cells(text, delimiter)
        rows.append(_Row(line, text, cells, sum(map(is_number, cells[:_SAMPLE_CELLS]))))
        widths[len(cells), len(split(text, delimiter))] += rows[-1].numbers
    (min_width, width), numbers = widths.most_common(1)[0]
    if not numbers:
        last = rows[-1]
        raise InputError(f"found no table of numbers; line {last.line} is {last.text[:60]!r}")

    data = rows[_count_preamble(rows, min_width, delimiter) :]
    layout = Layout(delimiter, [], data[0].line, min_width, width)
    if _starts_with_column_numbers(data):
        layout.first_line = data[1].line
        layout.names = [name or "index" for name in data[0].cells]
    else:
        layout.names, layout.units = _find_header(lines[: layout.first_line - 1], layout, data)
    if not layout.names and delimiter in _TORN_NUMBER and not _has_bit_strings(data):
        _require_untorn_numbers(data, delimiter)
    layout.width = max(width, len(layout.names))
    return layout


def _count_preamble(rows: Sequence[_Row], width: int, delimiter: str) -> int:
    """Count the rows above the data. A doubtful row is data: it then fails with its line."""
    usual = max(row.numbers for row in rows if len(row.cells) == width)
    start = first_sound = [(len(row.cells), row.numbers) for row in rows].index((width, usual))
    for position in reversed(range(first_sound)):
        cells = rows[position].cells
        if _resembles_data(cells, width, delimiter):
            start = position
        elif len(cells) >= width > 1 and not any(map(resembles_number, cells)):
            # Only a title stands above a header, even one that holds numbers.
            is_header = position + 1 == first_sound or any(map(is_meaningful, cells))
            if is_header and not any(2 * row.numbers > width for row in rows[:position]):
                break
    return start


def _resembles_data(cells: list[str], width: int, delimiter: str) -> bool:
    if not cells:
        return False
    numeric = [resembles_number(cell) for cell in cells[:_SAMPLE_CELLS]]
    if len(cells) == width:
        # Split at spaces, a title such as "Symbols of run 3" has the table's width by chance.
        return 2 * sum(numeric) >= len(numeric) if delimiter == SPACES else any(numeric)
    if len(cells) == 1:  # perhaps a row with another delimiter, but not a date
        return all(map(is_number, re.split(r"[\s,;|]+", cells[0])))
    return is_number(cells[0]) or 2 * sum(numeric) > len(numeric)


def _starts_with_column_numbers(data: Sequence[_Row]) -> bool:
    """Recognise "0,1,2,3", the header that pandas gives to columns without names."""
    first, below = data[0], [row.cells[:_SAMPLE_CELLS] for row in data[1:]]
    has_index = first.cells[0] == ""
    numbers = first.cells[has_index:]
    if not below or any(cell != str(i) for i, cell in enumerate(numbers)):
        return False
    if has_index:
        return all(row and row[0] for row in below)
    if [row[:1] for row in below[:3]] == [["1"], ["2"], ["3"]]:
        return False  # the 0 starts an index column
    if len(numbers) >= 4 or any("j" in cell for cell in below[0]):
        return True
    if any("0" in row for row in below):
        return False
    if len(below) >= 100:
        return True
    raise InputError(
        f"line {first.line} may be data, or the column numbers that pandas writes as a header; "
        "name the columns in a header, or write the row's numbers as 0.0 and 1.0"
    )


def _find_header(
    preamble: Sequence[str], layout: Layout, data: Sequence[_Row]
) -> tuple[list[str], list[str]]:
    """The line that names the most columns, and its units. `numpy.savetxt` writes a comment."""
    header: list[str] = []
    units: list[str] = []
    best = (0, False)
    mismatch = ""
    # R leaves out the name of its column of row numbers.
    is_numbered = [row.cells[:1] for row in data[:2]] in ([["1"], ["2"]], [["0"], ["1"]])
    for line, text in list(enumerate(preamble, start=1))[-_SAMPLE_LINES:]:
        is_comment = not data_part(text)
        if is_comment:
            text = text.lstrip("#%/ ").rpartition(":")[2]
        for delimiter in DELIMITERS:
            names = _split_names(text, delimiter)
            is_own = delimiter == layout.delimiter
            if header and names and all(map(_UNIT_CELL.fullmatch, names)):
                units = names if is_own and not is_comment else units
                continue
            known = sum(map(is_meaningful, names[:_SAMPLE_CELLS]))
            if is_numbered and known == len(names) == layout.min_width - 1 > 0:
                names = ["", *names]
            if layout.min_width <= len(names) <= layout.width:
                is_likely = is_own and not (delimiter == SPACES and is_comment)
                rank = (len(set(filter(is_meaningful, names[:_SAMPLE_CELLS]))), not is_comment)
                if (is_likely or 2 * known > len(names)) and rank >= best:
                    header, units, best = names, [], rank
            elif 2 * known > len(names) > 1 and is_own and not is_comment:
                mismatch = f"the header on line {line} names {len(names)} columns"
    if mismatch and not best[0]:
        raise InputError(f"{mismatch}, but line {layout.first_line} has {len(data[0].cells)}")
    return header, units


def _split_names(text: str, delimiter: str) -> list[str]:
    """At spaces, keep "SNR (dB)" in one piece, and find no names in "SNR versus N"."""
    if delimiter != SPACES:
        return _cells(text, delimiter)
    text = re.sub(r"(?i)\b(block)\s+(?=length|size)", r"\1_", _UNIT.sub("_", text))
    return [] if _PROSE.search(text) else _cells(text, delimiter)


def _has_bit_strings(data: Sequence[_Row]) -> bool:
    """Whether a column labels the rows with 0011 and the like, whose zeros are no decimals."""
    return len(data) >= 4 and any(
        len({*cells}) == len(cells)
        and len({*map(len, cells)}) == 1
        and {*"".join(cells)} <= {*"01"}
        for cells in zip(*(row.cells[:_SAMPLE_CELLS] for row in data), strict=False)
    )


def _require_untorn_numbers(data: Sequence[_Row], delimiter: str) -> None:
    for line, text, _, _ in data:
        if torn := _TORN_NUMBER[delimiter].search(text[:_SAMPLE_CHARACTERS]):
            raise InputError(
                f"line {line}: {torn[0]!r} may be one number or two; use decimal points and no "
                "thousands separators, or name the columns in a header"
            )
    # In "-1,5,2,25" every second cell lacks a sign. Quadratures would not, row after row.
    units = [cell for row in data for cell in row.cells[0:_SAMPLE_CELLS:2]]
    decimals = [cell for row in data for cell in row.cells[1:_SAMPLE_CELLS:2]]
    if (
        delimiter == ","
        and len(units) == len(decimals) >= 8
        and all(cell.lstrip("-").isdecimal() for cell in units)
        and any(cell.startswith("-") for cell in units)
        and all(cell.isdecimal() for cell in decimals)
        and set(decimals) != {"0"}
    ):
        raise InputError(
            "every second column is whole and never negative, as if commas marked decimals as "
            "well as columns; use decimal points or semicolons, or name the columns in a header"
        )

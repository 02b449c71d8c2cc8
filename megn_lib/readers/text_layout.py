"""Telling the title, the header and the data apart at the top of a text table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from megn_lib.errors import InputError
from megn_lib.readers.cells import SPREADSHEET_ERROR, is_number, resembles_number
from megn_lib.readers.delimiters import DELIMITERS, SPACES, find_delimiter, split, split_trimmed
from megn_lib.readers.names import is_meaningful

_SAMPLE_LINES = 500
_SAMPLE_CELLS = 32
_COMMENT_MARKS = ("#", "%", "//", "```")
_FILLER = ' \t\f,;|"'
_UNIT = re.compile(r"\s+(?=[(\[])|\s+(?:in\s+|/\s*)?(?=dB\b)")
_UNIT_CELL = re.compile(r"[\[(]?(?:[-–]*|dBm?|[kMGT]Hz|GBd|[kn]m|a\.u\.)[\])]?")
_PROSE = re.compile(r" (?:vs\.?|versus|against|and|of|for|the|with|at) ", re.IGNORECASE)
# What is left of "1,024" or "-0,75" when its separator is taken for the delimiter.
_TORN_NUMBER = {
    ",": re.compile(r"(?<![^, ])(?:[-+]?\d+[, ]0\d+|-0,\d{2,})(?![^, ])"),
    SPACES: re.compile(r"(?<!\S)[-+]?\d+ 0\d+(?![^, ])"),
}


@dataclass
class Layout:
    delimiter: str
    names: list[str]  # empty without a header
    first_line: int  # of the data, counted from 1
    min_width: int  # without the empty cells at the end of a typical row
    width: int


class _Row(NamedTuple):
    line: int
    cells: list[str]


def data_part(line: str) -> str:
    """The line without its comment, or "" if that leaves only delimiters."""
    start = line.lstrip(_FILLER)
    if not start or (start.startswith(_COMMENT_MARKS) and not SPREADSHEET_ERROR.match(start)):
        return ""
    return line.partition(" # ")[0]


def find_layout(lines: Sequence[str], delimiter: str | None = None) -> Layout:
    filled = ((number, text) for number, text in enumerate(map(data_part, lines), 1) if text)
    sample = dict(islice(filled, _SAMPLE_LINES))
    if not sample:
        raise InputError("the file is empty" + (" but for comments" if any(lines) else ""))
    delimiter = delimiter or find_delimiter(list(sample.values()))
    rows = [_Row(number, split_trimmed(text, delimiter)) for number, text in sample.items()]

    widths: Counter[tuple[int, int]] = Counter()
    for line, cells in rows:
        numbers = sum(map(is_number, cells[:_SAMPLE_CELLS]))
        widths[len(cells), len(split(sample[line], delimiter))] += numbers
    (min_width, width), numbers = widths.most_common(1)[0]
    if not numbers:
        line, cells = rows[-1]
        raise InputError(f"found no table of numbers; line {line} is {sample[line][:60]!r}")

    data = rows[_count_preamble(rows, min_width, delimiter) :]
    layout = Layout(delimiter, [], data[0].line, min_width, width)
    if _starts_with_column_numbers(data):
        layout.first_line = data[1].line
        layout.names = [name or "index" for name in data[0].cells]
    else:
        layout.names = _find_header(lines[: layout.first_line - 1], layout, data)
    if not layout.names and delimiter in _TORN_NUMBER and not _has_bit_strings(data):
        _require_untorn_numbers({row.line: sample[row.line] for row in data}, delimiter)
    if not layout.names and delimiter == "," and not _has_bit_strings(data):
        _require_no_decimal_commas(data)
    layout.width = max(width, len(layout.names))
    return layout


def _count_preamble(rows: Sequence[_Row], width: int, delimiter: str) -> int:
    """Count the rows above the data. A doubtful row is data: it then fails with its line."""
    numbers = [sum(map(is_number, row.cells[:_SAMPLE_CELLS])) for row in rows]
    usual = max(count for count, row in zip(numbers, rows, strict=True) if len(row.cells) == width)
    first_sound = next(
        i for i, row in enumerate(rows) if len(row.cells) == width and numbers[i] == usual
    )
    start = first_sound
    for position in reversed(range(first_sound)):
        cells = rows[position].cells
        if _resembles_data(cells, width, delimiter):
            start = position
        elif len(cells) >= width > 1 and not any(map(resembles_number, cells)):
            # Only a title stands above a header, even one that holds numbers.
            is_header = position + 1 == first_sound or any(map(is_meaningful, cells))
            if is_header and not any(2 * count > width for count in numbers[:position]):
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


def _find_header(preamble: Sequence[str], layout: Layout, data: Sequence[_Row]) -> list[str]:
    """Choose the line that names the most columns. `numpy.savetxt` writes it as a comment."""
    header: list[str] = []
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
            if header and names and all(map(_UNIT_CELL.fullmatch, names)):
                continue  # a row of units below the names
            known = sum(map(is_meaningful, names[:_SAMPLE_CELLS]))
            if is_numbered and known == len(names) == layout.min_width - 1 > 0:
                names = ["", *names]
            if layout.min_width <= len(names) <= layout.width:
                is_likely = delimiter == layout.delimiter and (
                    delimiter != SPACES or not is_comment
                )
                rank = (len(set(filter(is_meaningful, names[:_SAMPLE_CELLS]))), not is_comment)
                if (is_likely or 2 * known > len(names)) and rank >= best:
                    header, best = names, rank
            elif 2 * known > len(names) > 1 and delimiter == layout.delimiter and not is_comment:
                mismatch = f"the header on line {line} names {len(names)} columns"
    if mismatch and not best[0]:
        raise InputError(f"{mismatch}, but line {layout.first_line} has {len(data[0].cells)}")
    return header


def _split_names(text: str, delimiter: str) -> list[str]:
    """At spaces, keep "SNR (dB)" in one piece, and find no names in "SNR versus N"."""
    if delimiter != SPACES:
        return split_trimmed(text, delimiter)
    text = re.sub(r"(?i)\b(block)\s+(?=length|size)", r"\1_", _UNIT.sub("_", text))
    return [] if _PROSE.search(text) else split_trimmed(text, delimiter)


def _has_bit_strings(data: Sequence[_Row]) -> bool:
    """Whether a column labels the rows with 0011 and the like, whose zeros are no decimals."""
    return len(data) >= 4 and any(
        len({*cells}) == len(cells)
        and len({*map(len, cells)}) == 1
        and {*"".join(cells)} <= {*"01"}
        for cells in zip(*(row.cells[:_SAMPLE_CELLS] for row in data), strict=False)
    )


def _require_untorn_numbers(lines: dict[int, str], delimiter: str) -> None:
    for line, text in lines.items():
        if torn := _TORN_NUMBER[delimiter].search(text[:1000]):
            raise InputError(
                f"line {line}: {torn[0]!r} may be one number or two; use decimal points and no "
                "thousands separators, or name the columns in a header"
            )


def _require_no_decimal_commas(data: Sequence[_Row]) -> None:
    """In "-1,5,2,25" every second cell lacks a sign. Quadratures would not, row after row."""
    rows = [row.cells[:_SAMPLE_CELLS] for row in data]
    units = [cell for row in rows for cell in row[0::2]]
    decimals = [cell for row in rows for cell in row[1::2]]
    if (
        len(units) == len(decimals) >= 8
        and all(cell.lstrip("-").isdecimal() for cell in units)
        and any(cell.startswith("-") for cell in units)
        and all(cell.isdecimal() for cell in decimals)
        and set(decimals) != {"0"}
    ):
        raise InputError(
            "every second column is whole and never negative, as if commas marked decimals as "
            "well as columns; use decimal points or semicolons, or name the columns in a header"
        )

"""The sheets of an .xlsx workbook. Their cells go the way of a text table's."""

import warnings
from collections.abc import Sequence
from itertools import compress, count, repeat
from operator import is_not
from pathlib import Path

import openpyxl

from megn_lib.errors import InputError
from megn_lib.readers.cells import is_number
from megn_lib.readers.contents import Column, how_to_pick, listing
from megn_lib.readers.files import reporting_damage
from megn_lib.readers.limits import MAX_TEXT_BYTES, require_size
from megn_lib.readers.text_layout import trimmed
from megn_lib.readers.text_table import columns_of_lines

# Fewer numbers than this make a sheet of notes.
_SMALLEST_TABLE = 4


def sheet_contents(path: Path, names: Sequence[str]) -> tuple[list[Column | str], str]:
    """The sheet that is among `names`, or else the only one with numbers, and its title."""
    sheets = sheets_of(path)
    chosen = [title for title in sheets if title in names] or [
        title
        for title, rows in sheets.items()
        if sum(is_number(cell) for row in rows[:1000] for cell in row) >= _SMALLEST_TABLE
    ]
    if len(chosen) > 1:
        raise InputError(
            f"several sheets hold numbers: {listing(chosen)}. To read one, "
            f"{how_to_pick(chosen[0])}; names of columns may follow"
        )
    if not sheets:
        raise InputError("the workbook is empty")
    title = (chosen or list(sheets))[0]
    width = max(map(len, sheets[title]))
    require_size(
        width * len(sheets[title]), MAX_TEXT_BYTES // 10, f"the sheet {title!r}, with its gaps,"
    )
    lines = ["\t".join(row + [""] * (width - len(row))) for row in sheets.pop(title)]
    return [*columns_of_lines(lines, "\t"), *(f"sheet {other!r}" for other in sheets)], title


def sheets_of(path: Path) -> dict[str, list[list[str]]]:
    """Formulas give the values that were saved with them."""
    sheets = {}
    with reporting_damage(".xlsx"), path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            if rows := trimmed(list(map(_cells, sheet.values))):
                sheets[sheet.title] = rows
    return sheets


def _cells(row: Sequence[object]) -> list[str]:
    """Without the empty ones at its end: a colour alone makes a cell, however far out."""
    last = len(row) - row.count(None) and max(compress(count(1), map(is_not, row, repeat(None))))
    return trimmed(list(map(_text, row[:last])))


def _text(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).replace("\N{MINUS SIGN}", "-").split())

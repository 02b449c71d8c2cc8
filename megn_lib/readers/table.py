"""A small table with named columns, from a file of any format."""

from collections.abc import Sequence
from pathlib import Path

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.cells import parse_numbers
from megn_lib.readers.contents import Column
from megn_lib.readers.selection import Selection

Cells = dict[str, list[str]]


def table_cells(file: Path) -> Cells:
    """Each column as text, since any may hold words or gaps. Call it within `reading`.

    A column with no name has its number, from 1. A lone value stands for a whole column.
    """
    whole = Selection(file)
    found = whole.columns + [c for v in whole.variables if 0 not in v.shape for c in v.columns]
    names = [_title(column) or str(number) for number, column in enumerate(found, start=1)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns are named {twice[0]!r}")
    cells = [column.cells() for column in found]
    if not cells:
        raise InputError("the table is empty")
    count = max(map(len, cells))
    return {name: c * count if len(c) == 1 else c for name, c in zip(names, cells, strict=True)}


def _title(column: Column) -> str:
    """A unit from the row below joins the name, unless it goes without saying."""
    is_telling = "%" in column.unit or "lin" in column.unit
    return f"{column.name} {column.unit}" if is_telling else column.name


def numbers_in(cells: Cells, name: str, rows: Sequence[int]) -> AnyArray:
    texts = [cells[name][row] for row in rows]
    return parse_numbers(texts, lambda index: f"row {rows[index] + 1} of {name!r}")

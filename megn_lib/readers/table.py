"""A small table with named columns, from a file of any format."""

from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.files import Format, detect_format, reporting_damage
from megn_lib.readers.formats import open_contents
from megn_lib.readers.text_table import TextColumn


def table_cells(file: Path) -> dict[str, list[str]]:
    """Each column as text, since any may hold words or gaps. Call it within `reading`.

    A column with no name has its number, from 1. A lone value stands for a whole column.
    """
    contents = open_contents(file)
    found = [
        *contents.columns,
        *(c for v in contents.variables if 0 not in v.shape for c in v.columns),
    ]
    names = [column.name or str(number) for number, column in enumerate(found, start=1)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns are named {twice[0]!r}")
    if detect_format(file) is Format.PARQUET:
        import pyarrow.parquet as pq

        with reporting_damage("Parquet"):
            table = pq.read_table(file).flatten()
        return {name: list(map(str, table[name].to_pylist())) for name in names}
    cells = [c.cells() if isinstance(c, TextColumn) else list(map(str, c.load())) for c in found]
    if not cells:
        raise InputError("the table is empty")
    count = max(map(len, cells))
    return {name: c * count if len(c) == 1 else c for name, c in zip(names, cells, strict=True)}

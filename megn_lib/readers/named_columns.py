"""A small table of any format, as its columns by name."""

from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.contents import listing
from megn_lib.readers.files import Format, detect_format, reporting_damage
from megn_lib.readers.formats import open_contents
from megn_lib.readers.text_table import TextColumn


def read_columns(file: Path) -> dict[str, list[str]]:
    """As text, since any column may hold words or gaps. One with no name has its number."""
    contents = open_contents(file)
    arrays = [variable for variable in contents.variables if 0 not in variable.shape]
    found = [*contents.columns, *(column for array in arrays for column in array.columns)]
    names = [column.name or str(number) for number, column in enumerate(found, start=1)]
    if not names or len(set(names)) < len(names):
        raise InputError(
            f"each column needs a name of its own; there are {listing(names) or 'none'}"
        )
    if detect_format(file) is Format.PARQUET:
        import pyarrow.parquet as pq

        with reporting_damage("Parquet"):
            table = pq.read_table(file, page_checksum_verification=True).flatten()
            return {name: list(map(str, table[name].to_pylist())) for name in names}
    cells = [c.cells() if isinstance(c, TextColumn) else list(map(str, c.load())) for c in found]
    count = max(map(len, cells))  # a lone number holds for every row
    return {name: c * count if len(c) == 1 else c for name, c in zip(names, cells, strict=True)}

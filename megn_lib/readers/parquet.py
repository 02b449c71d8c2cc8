"""The columns of a Parquet file."""

from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.cells import parse_numbers
from megn_lib.readers.contents import Column
from megn_lib.readers.files import reporting_damage
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_length, require_size


def parquet_columns(path: Path) -> list[Column]:
    """List the columns without pandas' index. The fields of a struct become "x.real" and so on."""
    with reporting_damage("Parquet"), pq.ParquetFile(path) as file:
        metadata, schema = file.metadata, file.schema_arrow
        expanded = sum(metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        names = schema.empty_table().flatten().column_names
    if not metadata.num_rows:
        raise InputError("the table is empty")
    require_length(metadata.num_rows, "the table")
    require_size(expanded, MAX_BINARY_BYTES, "the decompressed file")
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name")
    return [
        Column(name, f"column {name!r}", partial(_load, path, name))
        for name in names
        if name not in index
    ]


def _load(path: Path, name: str) -> AnyArray:
    def locate(row: int) -> str:
        return f"row {row + 1} of column {name!r}"

    with reporting_damage("Parquet"), pq.ParquetFile(path, page_checksum_verification=True) as file:
        if pa.types.is_nested(file.schema_arrow.empty_table().flatten()[name].type):
            raise InputError(f"column {name!r} holds lists; give each quadrature its own column")
        column = file.read([name]).flatten()[name]
    if column.null_count:
        row = int(column.is_null().to_numpy().argmax())
        raise InputError(f"{locate(row)}: the value is missing (null or NaN)")
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        # Parquet has no complex type, so complex numbers are often stored as text.
        return parse_numbers(column.to_pylist(), locate)
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.float64())
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        raise InputError(f"column {name!r} holds {column.type}, not numbers")
    return column.to_numpy()

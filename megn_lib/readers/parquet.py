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
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        schema = file.schema_arrow.empty_table().flatten().schema
    if not declared_numbers(path):
        raise InputError("the table is empty")
    if len(set(schema.names)) < len(schema):
        raise InputError("two columns have the same name")
    columns = []
    for name, kind in zip(schema.names, schema.types, strict=True):
        column = Column(name, f"column {name!r}", partial(_load, path, name))
        column.is_text = not (_is_number(kind) or column.is_numeric)
        columns += [column] * (name not in index)
    return columns


def declared_numbers(path: Path) -> int:
    """How many cells the table has. Refuses one that is too large."""
    with reporting_damage("Parquet"):
        metadata = pq.read_metadata(path)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        expanded = sum(group.total_byte_size for group in groups)
    require_length(metadata.num_rows, "the table")
    require_size(expanded, MAX_BINARY_BYTES, "the decompressed file")
    return metadata.num_rows * metadata.num_columns


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)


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
    if not _is_number(column.type):
        raise InputError(f"column {name!r} holds {column.type}, not numbers")
    return column.to_numpy()

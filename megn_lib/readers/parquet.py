"""The columns of a Parquet file."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.cells import parse_numbers
from megn_lib.readers.contents import Column
from megn_lib.readers.files import reporting_damage
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_length, require_size


class ParquetColumn(Column):
    def __init__(self, path: Path, field: pa.Field) -> None:
        super().__init__(field.name, f"column {field.name!r}", self._numbers)
        self._path, self._type = path, field.type
        self.is_text = not (_is_number(field.type) or self.is_numeric)

    def cells(self) -> list[str]:
        return list(map(str, self._read().to_pylist()))

    def _read(self) -> pa.ChunkedArray:
        with (
            reporting_damage("Parquet"),
            pq.ParquetFile(self._path, page_checksum_verification=True) as file,
        ):
            return file.read([self.name]).flatten()[self.name]

    def _numbers(self) -> AnyArray:
        if pa.types.is_nested(self._type):
            raise InputError(f"{self} holds lists; give each quadrature its own column")
        column = self._read()
        if column.null_count:
            row = int(column.is_null().to_numpy().argmax())
            raise InputError(f"{self.locate(row)}: the value is missing (null or NaN)")
        if self._type in (pa.string(), pa.large_string()):
            # Parquet has no complex type, so complex numbers are often stored as text.
            return parse_numbers(column.to_pylist(), self.locate)
        if pa.types.is_decimal(self._type):
            column = column.cast(pa.float64())
        if not _is_number(column.type):
            raise InputError(f"{self} holds {column.type}, not numbers")
        return column.to_numpy()


def parquet_columns(path: Path) -> list[Column]:
    """List the columns without pandas' index. The fields of a struct become "x.real" and so on."""
    with reporting_damage("Parquet"), pq.ParquetFile(path) as file:
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        schema = file.schema_arrow.empty_table().flatten().schema
    if not declared_numbers(path):
        raise InputError("the table is empty")
    if len(set(schema.names)) < len(schema):
        raise InputError("two columns have the same name")
    return [ParquetColumn(path, field) for field in schema if field.name not in index]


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

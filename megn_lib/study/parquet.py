"""Parquet tables that say what they are."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from megn_lib import __version__
from megn_lib.errors import Caveat, InputError
from megn_lib.study.files import atomically

FORMAT_VERSION = 1
METADATA_KEY = b"megn"
LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow")
ARROW_TYPES = {float: pa.float64(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}

OF_KERNELS: dict[str, Any] = {
    "column_encoding": dict.fromkeys(("tau", "tau2"), "DELTA_BINARY_PACKED")
    | dict.fromkeys(("value", "imaginary"), "BYTE_STREAM_SPLIT"),
    "use_dictionary": ["form", "kernel", "f_over_rs", "weight"],
    "compression_level": 9,
}
"""How their tables are written, whose columns count up or change smoothly."""

UNITS_BY_SUFFIX = {
    "_gbd": "GBd",
    "_km": "km",
    "_ghz": "GHz",
    "_khz": "kHz",
    "_gbps": "Gb/s",
    "_dbm": "dBm",
    "_db": "dB",
    "_w": "W",
    "_bits": "bit per 2-D symbol",
    "_over_rs": "symbol rate",
}
UNITS_BY_WORD = {
    "1/W²": {"eta", "standard_error", "psd", "spt1", "spt2", "xpt1", "xpt2", "xp", "kappa"},
    "symbols": {"tau", "tau2", "memory", "symbols"},
    "amplitudes": {"blocklength"},
}


def unit_of(column: str) -> str:
    for suffix, unit in UNITS_BY_SUFFIX.items():
        if column.endswith(suffix):
            return unit
    words = {column, *column.split("_")}
    return next((unit for unit, names in UNITS_BY_WORD.items() if words & names), "1")


def table_of(rows: Sequence[Mapping[str, Any]], types: Mapping[str, type]) -> pa.Table:
    """Columns keep their type even where they are empty throughout, as blocklength may be."""
    schema = pa.schema([(name, ARROW_TYPES[kind]) for name, kind in types.items()])
    return pa.Table.from_pylist(rows, schema)


def delay_columns(shape: tuple[int, ...], repeats: int = 1) -> dict[str, pa.Array]:
    """`tau` and `tau2` are the paper's τ and τ′, and empty where an array has no such delay."""
    empty = pa.nulls(repeats * math.prod(shape), pa.int32())
    indices = [np.tile(axis.ravel(), repeats) for axis in np.indices(shape, dtype=np.int32)]
    if len(shape) == 2:
        a, b = indices[0] + 1, indices[1] + 1
        return {"tau": pa.array(a), "tau2": pa.array(a + b)}
    return {"tau": pa.array(indices[0]) if shape else empty, "tau2": empty}


def write_table(
    path: str | Path, table: pa.Table | Iterable[pa.Table], digest: str, details: Mapping[str, Any]
) -> None:
    """Write a table, or its pieces one by one as they come.

    `details` join the metadata; their `units` take precedence over those from column names.
    """
    pieces = iter([table] if isinstance(table, pa.Table) else table)
    first = next(pieces)
    numeric = [
        f.name for f in first.schema if pa.types.is_floating(f.type) or pa.types.is_integer(f.type)
    ]
    description = {
        **details,
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "library_versions": {name: version(name) for name in LIBRARIES},
        "digest": digest,
        "units": {name: unit_of(name) for name in numeric} | details.get("units", {}),
    }
    metadata = (first.schema.metadata or {}) | {METADATA_KEY: json.dumps(description)}
    schema = first.schema.with_metadata(metadata)
    options = {"compression": "zstd", "write_page_checksum": True}
    options |= OF_KERNELS if "imaginary" in numeric else {}
    with atomically(path) as file, pq.ParquetWriter(file, schema, **options) as writer:
        writer.write_table(first)
        for piece in pieces:
            writer.write_table(piece.cast(schema))


def read_table(
    path: str | Path, digest: str, columns: Sequence[str] | None = None, filters: Any = None
) -> pa.Table:
    """The `columns` of the rows that pass `filters`, a pyarrow expression on any column."""
    with _blaming(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        schema = file.schema_arrow
        _require_origin(schema, digest)
        if filters is None:
            return file.read(columns, use_threads=False).replace_schema_metadata(schema.metadata)
    from pyarrow import dataset

    checked = dataset.ParquetFileFormat(page_checksum_verification=True)
    scanner = dataset.dataset(path, format=checked).scanner(
        columns=columns and list(columns), filter=filters, use_threads=False, batch_readahead=1
    )
    with _blaming(path):
        return scanner.to_table().replace_schema_metadata(schema.metadata)


def verify(path: str | Path, digest: str) -> dict[str, Any]:
    """Check from its footer that the file is whole and the one planned; return its details."""
    with _blaming(path):
        return _require_origin(pq.read_schema(path), digest)


def details_of(table: pa.Table) -> dict[str, Any]:
    return json.loads(table.schema.metadata[METADATA_KEY])


def caveat_details(caveats: Sequence[Caveat]) -> dict[str, Any]:
    return {"warnings": list(map(str, caveats)), "caveats": list(map(vars, caveats))}


def warning_columns(caveats: Sequence[Caveat]) -> dict[str, str]:
    codes = " ".join(one.code for one in caveats)
    return {"warnings": "\n".join(map(str, caveats)), "warning_codes": codes}


def caveats_in(details: Mapping[str, Any]) -> list[Caveat]:
    """Earlier releases stored sentences alone."""
    if "caveats" in details:
        return [Caveat(**record) for record in details["caveats"]]
    return [Caveat("stored", text) for text in details.get("notes", details.get("warnings", ()))]


def _require_origin(schema: pa.Schema, digest: str) -> dict[str, Any]:
    details = json.loads((schema.metadata or {}).get(METADATA_KEY, "{}"))
    if not details:
        raise InputError("megn did not write it")
    if details.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"megn {details.get('package_version')} wrote it in a newer format")
    if details.get("digest") != digest:
        raise InputError("it holds the result of another job")
    return details


@contextmanager
def _blaming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, pa.ArrowException) as error:
        cause = "it is missing, truncated, damaged or not Parquet"
        raise InputError(
            f"cannot use {path}: {error if isinstance(error, InputError) else cause}. "
            "Delete that file and run the same command again to rebuild it"
        ) from None

"""The columns that identify a point of a study."""

import pyarrow as pa

POINT_TYPES = {
    "symbol_rate_gbd": pa.float64(),
    "spans": pa.int64(),
    "channels": pa.int64(),
    "signal": pa.string(),
    "kind": pa.string(),
    "blocklength": pa.int64(),
    "mapping": pa.int64(),
}
POINT = list(POINT_TYPES)


def table_of(rows: list[dict]) -> pa.Table:
    """Columns keep their type even where they are empty throughout, as blocklength may be."""
    table = pa.Table.from_pylist(rows)
    types = [
        (f.name, POINT_TYPES.get(f.name, pa.float64() if pa.types.is_null(f.type) else f.type))
        for f in table.schema
    ]
    return table.cast(pa.schema(types))

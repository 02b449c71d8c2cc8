"""The study's own tables of model results."""

import pyarrow as pa
import pyarrow.compute as pc

from megn_lib.errors import warn


def model_tables(rows: pa.Table) -> dict[str, pa.Table]:
    """`eta` has a row per point and model. `channels` has every channel, by the refined model."""
    refined = rows.filter(pc.field("model") == "refined")
    if warned := len(refined.filter(pc.field("warnings") != "")):
        warn(f"{warned} of {len(refined)} points have warnings: see the report, or eta.parquet")
    eta = rows.filter(pc.field("under_test")).drop_columns("under_test")
    return {"eta": eta, "channels": refined}

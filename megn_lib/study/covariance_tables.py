"""Covariances as a table."""

import pyarrow as pa

from megn_lib.covariances.statistics import Covariances, zero_moments
from megn_lib.study.delay_tables import delay_columns, delay_shape, runs
from megn_lib.study.parquet import details_of


def covariances_to_table(covariances: Covariances) -> pa.Table:
    """`replicate` is 0 for the moments themselves, and counts an estimate's parts from 1."""
    return pa.concat_tables(
        pa.table(
            {
                "replicate": pa.repeat(number, values.size),
                "moment": pa.repeat(name, values.size),
                **delay_columns(values.shape),
                "value": values.ravel(),
            }
        )
        for number, part in enumerate([covariances, *covariances.replicates])
        for name, values in part.moments.items()
    )


def covariances_from_table(table: pa.Table) -> Covariances:
    complete = details_of(table)["complete"]
    whole, *parts = (
        zero_moments(max_delay=0, window=0)
        | {
            name: rows["value"].to_numpy().reshape(delay_shape(rows))
            for name, rows in runs(of_replicate, "moment")
        }
        for _, of_replicate in runs(table, "replicate")
    )
    return Covariances(whole, complete, tuple(Covariances(part, complete) for part in parts))

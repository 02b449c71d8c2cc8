"""The models beside the simulator."""

import numpy as np
import pandas as pd
import pyarrow as pa

from megn_lib.model.snr import optimal_power_dbm, snr_db
from megn_lib.study.parquet import details_of
from megn_lib.study.plan import Spec
from megn_lib.study.points import POINT, table_of


def simulated_points(runs: list[Spec], tables: list[pa.Table], eta: pd.DataFrame) -> pd.DataFrame:
    """A row per point and launch power. `power` says how that power was chosen."""
    rows = [
        run["labels"] | row | {"warnings": "\n".join(details_of(table)["warnings"])}
        for run in runs
        for table in [tables[run["table"]]]
        for row in table.to_pylist()
    ]
    noise = eta.loc[eta["model"] == "refined", [*POINT, "length_km", "ase_power_w"]]
    points = table_of(rows).to_pandas().merge(noise, on=POINT, validate="many_to_one")
    values = points[["eta", "ase_power_w", "launch_power_dbm"]].itertuples(index=False)
    snrs = [(snr_db(e, n, p), snr_db(e, n, optimal_power_dbm(e, n))) for e, n, p in values]
    points[["snr_db", "optimal_snr_db"]] = snrs
    return points


def compare(eta: pd.DataFrame, simulated: pd.DataFrame) -> pd.DataFrame:
    """`error` is (model − simulation)/simulation, and `z` the same in standard errors."""
    measured = simulated[[*POINT, "power", "launch_power_dbm", "eta", "standard_error"]]
    modelled = eta.loc[eta["covers_all_channels"], [*POINT, "model", "eta"]]
    both = measured.rename(columns={"eta": "eta_simulated"}).merge(modelled, on=POINT)
    difference = both["eta"] - both["eta_simulated"]
    return both.assign(
        error=difference / both["eta_simulated"], z=difference / both["standard_error"]
    )


def summarise(comparison: pd.DataFrame) -> pd.DataFrame:
    groups = comparison.groupby(["power", "model"], sort=False)
    return groups.agg(
        points=("error", "size"),
        mean_error=("error", "mean"),
        rms_error=("error", lambda error: np.sqrt(np.mean(error**2))),
        largest_error=("error", lambda error: error.iloc[error.abs().argmax()]),
        largest_z=("z", lambda z: z.abs().max()),
    ).reset_index()

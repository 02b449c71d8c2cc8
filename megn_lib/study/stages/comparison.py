"""The models beside the simulator, each evaluated for the very run that it is compared with."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from megn_lib.link.transceiver import REFERENCE_BANDWIDTH_GHZ
from megn_lib.model.prediction import TRACKED
from megn_lib.study.budget import optimal_snr_db, snr_db_with
from megn_lib.study.columns import ID_COLUMNS, LABEL_COLUMNS
from megn_lib.study.parquet import caveats_in, details_of
from megn_lib.study.points import Points, side_by_side
from megn_lib.study.spec import JobSpec
from megn_lib.study.stages.model import ModelSpec, evaluate
from megn_lib.study.task import Task

KEYS = [*ID_COLUMNS, *LABEL_COLUMNS, "power", "power_is_optimal", "ase", "used_phase_window"]


@dataclass(frozen=True)
class Run:
    """One simulated point."""

    point: int
    power: str
    """How its launch power was chosen."""
    ase: bool
    table: int
    row: int
    """Where its result is, among the `simulations` inputs."""
    setting: int
    signal: int
    """Where its prediction is, in `ComparisonSpec.model`."""


@dataclass(frozen=True)
class ComparisonSpec(JobSpec):
    stage = "comparison"

    points: Points
    runs: list[Run]
    model: ModelSpec


def predictions(task: Task[ComparisonSpec]) -> pd.DataFrame:
    """A row per run and model, indexed by the run."""
    rows = evaluate(task.spec.model, task).eta.to_pandas()
    runs = pd.DataFrame(task.spec.runs)[["setting", "signal"]].reset_index(names="run")
    return runs.merge(rows, on=["setting", "signal"]).set_index("run")


def simulated_points(task: Task[ComparisonSpec], predicted: pd.DataFrame) -> pd.DataFrame:
    """A row per run. Without ASE, its SNR is that of its η in the model's noise budget."""
    spec, tables = task.spec, task.tables("simulations")
    measured = pa.concat_tables(tables[run.table].slice(run.row, 1) for run in spec.runs)
    labels = spec.points.labels(*np.divmod([r.point for r in spec.runs], spec.points.swept_signals))
    caveats = [caveats_in(details_of(table)) for table in tables]
    link = predicted[predicted["model"] == "refined"]
    points = (
        side_by_side(labels, measured)
        .to_pandas()
        .assign(
            power=[run.power for run in spec.runs],
            power_is_optimal=[run.power == "optimum" for run in spec.runs],
            ase=[run.ase for run in spec.runs],
            warnings=["\n".join(map(str, caveats[run.table])) for run in spec.runs],
            warning_codes=[" ".join(c.code for c in caveats[run.table]) for run in spec.runs],
            length_km=link["length_km"],
            ase_power_w=link["ase_power_w"],
        )
    )
    eta, by_formula = points["eta"], snr_db_with(points["eta"], link)
    snr_db = points["snr_db"].fillna(by_formula)
    error_db = by_formula - snr_db_with(eta + points["standard_error"], link)
    bandwidths = link["channel_symbol_rate_gbd"] / REFERENCE_BANDWIDTH_GHZ
    return points.assign(
        snr_db=snr_db,
        snr_standard_error_db=points["snr_standard_error_db"].fillna(error_db),
        snr_01nm_db=snr_db + 10 * np.log10(bandwidths),
        optimal_snr_db=optimal_snr_db(eta, link),
    )


def compare(simulated: pd.DataFrame, predicted: pd.DataFrame) -> pd.DataFrame:
    """`error` is (model − simulation)/simulation in η, and `z` the same in standard errors.

    A model is left out where it knows nothing of the run's neighbours or tracker. For a run
    without ASE, `effective` is taken without the part that the ASE plays in the mixing.
    """
    measured = {"eta": "eta_simulated", "snr_db": "snr_simulated_db"}
    models = predicted[predicted["covers_all_channels"]]
    models = models[models["used_phase_window"].isna() | models["model"].isin(TRACKED)]
    has_ase = simulated["ase"].loc[models.index]
    eta = models["eta"].where(has_ase, models["eta_without_ase"].fillna(models["eta"]))
    modelled = models[["model"]].assign(eta=eta, snr_db=snr_db_with(eta, models))
    both = simulated.rename(columns=measured).join(modelled, how="inner").reset_index(drop=True)
    eta, snr_db = both["eta"], both["snr_db"]
    difference = eta - both["eta_simulated"]
    return both[[*KEYS, *measured.values(), "standard_error", "model"]].assign(
        eta=eta,
        error=difference / both["eta_simulated"],
        z=difference / both["standard_error"],
        snr_db=snr_db,
        snr_error_db=snr_db - both["snr_simulated_db"],
    )


def summarise(comparison: pd.DataFrame) -> pd.DataFrame:
    def largest(errors: pd.Series) -> float:
        return max(errors.dropna(), key=abs, default=np.nan)

    keys = ["power", "ase", "phase_window", "linewidth_khz", "pilot_spacing", "model"]
    groups = comparison.groupby(keys, sort=False, dropna=False)
    return groups.agg(
        points=("error", "size"),
        mean_error=("error", "mean"),
        rms_error=("error", lambda error: np.sqrt(np.mean(error**2))),
        largest_error=("error", largest),
        largest_z=("z", lambda z: z.abs().max()),
        largest_snr_error_db=("snr_error_db", largest),
    ).reset_index()

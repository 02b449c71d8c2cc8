"""The models beside the simulator, each evaluated for the very run that it is compared with."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from megn_lib.link.receiver import REFERENCE_BANDWIDTH_GHZ
from megn_lib.model.prediction import TRACKED
from megn_lib.study.columns import ID_COLUMNS, LABEL_COLUMNS
from megn_lib.study.parquet import details_of
from megn_lib.study.points import Points, side_by_side
from megn_lib.study.spec import JobSpec
from megn_lib.study.stages.model import ModelSpec, evaluate
from megn_lib.study.task import Task

KEYS = [*ID_COLUMNS, *LABEL_COLUMNS, "power", "power_is_optimal", "ase"]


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
    """A row per run. Without ASE the SNR has the amplifiers' noise added by formula."""
    spec, tables = task.spec, task.tables("simulations")
    measured = pa.concat_tables(tables[run.table].slice(run.row, 1) for run in spec.runs)
    labels = spec.points.labels(*np.divmod([r.point for r in spec.runs], spec.points.swept_signals))
    notes = ["\n".join(details_of(table)["warnings"]) for table in tables]
    link = predicted[predicted["model"] == "refined"]
    points = (
        side_by_side(labels, measured)
        .to_pandas()
        .assign(
            power=[run.power for run in spec.runs],
            power_is_optimal=[run.power == "optimum" for run in spec.runs],
            ase=[run.ase for run in spec.runs],
            warnings=[notes[run.table] for run in spec.runs],
            length_km=link["length_km"],
            ase_power_w=link["ase_power_w"],
        )
    )
    eta, power_w = points["eta"], _power_w(points)
    noise = _noise_to_signal(points, eta, power_w)
    error_db = 10 / np.log(10) * points["standard_error"] * power_w**2 / noise
    snr_db = points["snr_db"].fillna(-10 * np.log10(noise))
    # With ASE at a low power, η is a small difference and can come out negative.
    best_w = np.cbrt(points["noise_growth"] * points["ase_power_w"] / (2 * eta.where(eta > 0)))
    bandwidths = link["channel_symbol_rate_gbd"] / REFERENCE_BANDWIDTH_GHZ
    return points.assign(
        snr_db=snr_db,
        snr_standard_error_db=points["snr_standard_error_db"].fillna(error_db),
        snr_01nm_db=snr_db + 10 * np.log10(bandwidths),
        optimal_snr_db=-10 * np.log10(_noise_to_signal(points, eta, best_w)),
    )


def compare(simulated: pd.DataFrame, predicted: pd.DataFrame) -> pd.DataFrame:
    """`error` is (model − simulation)/simulation in η, and `z` the same in standard errors.

    A model is left out where it knows nothing of the run's neighbours or tracker. For a run
    without ASE, `effective` is taken without the part that the ASE plays in the mixing.
    """
    measured = {"eta": "eta_simulated", "snr_db": "snr_simulated_db"}
    modelled = predicted.loc[
        predicted["covers_all_channels"], ["model", "eta", "eta_without_ase", "snr_db"]
    ]
    both = simulated.rename(columns=measured).join(modelled, how="inner").reset_index(drop=True)
    both = both[both["phase_window"].isna() | both["model"].isin(TRACKED)]
    eta = both["eta"].where(both["ase"], both["eta_without_ase"].fillna(both["eta"]))
    noise = _noise_to_signal(both, eta.where(eta >= 0), _power_w(both))
    snr_db = both["snr_db"].where(both["ase"], -10 * np.log10(noise))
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

    groups = comparison.groupby(["power", "ase", "phase_window", "model"], sort=False, dropna=False)
    return groups.agg(
        points=("error", "size"),
        mean_error=("error", "mean"),
        rms_error=("error", lambda error: np.sqrt(np.mean(error**2))),
        largest_error=("error", largest),
        largest_z=("z", lambda z: z.abs().max()),
        largest_snr_error_db=("snr_error_db", largest),
    ).reset_index()


def _power_w(runs: pd.DataFrame) -> pd.Series:
    return 1e-3 * 10 ** (runs["launch_power_dbm"] / 10)


def _noise_to_signal(runs: pd.DataFrame, eta: pd.Series, power_w: pd.Series) -> pd.Series:
    transceiver = (10 ** (-runs["transceiver_snr_db"] / 10)).fillna(0)
    return eta * power_w**2 + runs["noise_growth"] * (runs["ase_power_w"] / power_w + transceiver)

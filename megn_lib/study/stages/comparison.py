"""The models beside the simulator, each evaluated for the very run that it is compared with."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from megn_lib.errors import InputError
from megn_lib.link.transceiver import snr_01nm_db
from megn_lib.model.curve import OperatingCurve
from megn_lib.model.prediction import TRACKED, Prediction
from megn_lib.study.columns import SWEPT, Labels
from megn_lib.study.parquet import caveats_in, details_of, warning_columns
from megn_lib.study.points import Points, label_table, side_by_side
from megn_lib.study.stages.model import ModelSpec, Point, load_summaries, model_rows, points_of
from megn_lib.study.task import Task

Row = dict[str, Any]
LOW_POWER_DB = 6
"""So far below its point's own power, a run shows the first order alone."""


@dataclass(frozen=True)
class Run:
    """One simulation, and the sweep's `point` that it checks."""

    point: int
    point_dbm: float | None
    power: str
    """How the run's own launch power was chosen."""
    ase: bool
    table: str
    row: int
    """Where its result is."""
    place: tuple[int, int]
    """Its setting and signal in `ComparisonSpec.model`."""
    receiver: int
    """A place in `ComparisonSpec.receivers`. The models know only the first, megn's own."""


@dataclass(frozen=True)
class ComparisonSpec:
    points: Points
    runs: list[Run]
    model: ModelSpec
    receivers: list[Labels]


def simulated_and_compared(task: Task[ComparisonSpec]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per run, and one per run and model.

    `error` is (model − simulation)/simulation in η, and `z` the same in standard errors.
    """
    spec = task.spec
    tables = {path: task.read(path) for path in task.job.inputs["simulations"]}
    measured = pa.concat_tables(tables[run.table].slice(run.row, 1) for run in spec.runs)
    warned = {path: warning_columns(caveats_in(details_of(t))) for path, t in tables.items()}
    results, runs_at = measured.to_pylist(), defaultdict(list)
    rows, modelled = dict[int, Row](), list[Row]()
    for index, run in enumerate(spec.runs):
        runs_at[run.place].append((index, run))
    for point in points_of(spec.model, task, load_summaries(spec.model, task)):
        for index, run in runs_at[point.setting, point.signal]:
            answer = point.curve.at(point.system.launch_power_dbm)
            rows[index] = _in_the_budget(run, results[index], point, answer) | warned[run.table]
            if not run.receiver:
                modelled += ({"run": index} | row for row in _models(run, point, answer))

    labels = spec.points.labels(*np.divmod([r.point for r in spec.runs], spec.points.swept_signals))
    receivers = label_table([spec.receivers[run.receiver] for run in spec.runs])
    simulated = side_by_side(labels, receivers, measured).to_pandas()
    simulated = simulated.assign(**pd.DataFrame.from_dict(rows, orient="index"))
    keys = [*labels.column_names, "power", "power_is_optimal", "ase", "used_phase_window"]
    both = simulated[[*keys, "eta", "snr_db", "standard_error"]].rename(
        columns={"eta": "eta_simulated", "snr_db": "snr_simulated_db"}
    )
    both = both.join(pd.DataFrame(modelled).set_index("run"), how="inner").reset_index(drop=True)
    difference = both["eta"] - both["eta_simulated"]
    return simulated, both.assign(
        error=difference / both["eta_simulated"],
        z=difference / both["standard_error"],
        snr_error_db=both["snr_db"] - both["snr_simulated_db"],
    )


def _in_the_budget(run: Run, result: Row, point: Point, answer: Prediction) -> Row:
    """The SNRs that a run's η gives at its own power, at the best, and at that of its point."""
    curve, eta, error = point.curve, result["eta"], result["standard_error"]

    def snr(prefix: str, dbm: float | None, model: str, eta: float) -> Row:
        snr_db, worse_db = (curve.snr_db(dbm, model, one) for one in (eta, eta + error))
        return {f"{prefix}snr_db": snr_db, f"{prefix}snr_standard_error_db": snr_db - worse_db}

    own_dbm: Any = point.system.launch_power_dbm
    modelled = snr("", own_dbm, "refined", eta)
    own = {key: result[key] for key in modelled} if run.ase else modelled
    is_low = run.power != SWEPT and own_dbm < _power_dbm(run, curve, "refined") - LOW_POWER_DB
    model = "refined" if is_low else "effective"
    dbm, point_eta = _power_dbm(run, curve, model), eta
    if not (run.ase or is_low):  # it lacks the part that the ASE plays in the mixing
        there = curve.at(run.point_dbm)
        point_eta += there.eta["effective"] - there.eta_without_ase
    row = own | snr("point_", dbm, model, point_eta)
    row["point_snr_db"] += own["snr_db"] - modelled["snr_db"]  # what η does not account for
    if run.ase and dbm == own_dbm:
        row |= {f"point_{key}": value for key, value in own.items()}
    row |= {f"answer_{key}": row[f"point_{key}"] for key in own} | {"answer_eta": point_eta}
    if is_low:  # it lacks the higher orders too, which the model supplies
        own_eta = answer.eta["effective"] if run.ase else answer.eta_without_ase
        row["answer_eta"] = eta * curve.at(run.point_dbm).eta["effective"] / own_eta
        row |= snr("answer_", _power_dbm(run, curve, "effective"), "effective", row["answer_eta"])
    row |= dict.fromkeys(("optimal_snr_db", "optimal_snr_standard_error_db"), np.nan)
    with suppress(InputError):  # not every line has a best power
        row |= {} if run.receiver else snr("optimal_", None, "refined", eta)
    return row | {
        "power": run.power,
        "power_is_optimal": run.power == "optimum",
        "ase": run.ase,
        "length_km": point.system.link.length_km,
        "ase_power_w": answer.ase_power_w,
        "snr_01nm_db": snr_01nm_db(own["snr_db"], answer.symbol_rate_gbd),
        "is_low_power": is_low,
        "point_eta": point_eta,
        "point_launch_power_dbm": dbm + point.system.slot.relative_power_db,
    }


def _power_dbm(run: Run, curve: OperatingCurve, model: str) -> float:
    return curve.best_power_dbm(model) if run.point_dbm is None else run.point_dbm


def _models(run: Run, point: Point, answer: Prediction) -> Iterator[Row]:
    """Those that know the run's neighbours and its receiver."""
    system = point.system
    has_dsp = answer.phase_window or system.transceiver.backprop_steps
    for row in model_rows(answer, system, system.under_test, {"is_point": True}):
        model, eta, snr_db = row["model"], row["eta"], row["snr_db"]
        if model == "effective" and not run.ase:
            eta = answer.eta_without_ase
            snr_db = point.curve.snr_db(system.launch_power_dbm, model, eta)
        if row["covers_all_channels"] and (model in TRACKED or not has_dsp):
            yield {"model": model, "eta": eta, "snr_db": snr_db}


def summarise(comparison: pd.DataFrame) -> pd.DataFrame:
    def largest(errors: pd.Series) -> float:
        return max(errors.dropna(), key=abs, default=np.nan)

    of_receiver = ("phase_window", "linewidth_khz", "pilot_spacing", "backprop_steps")
    groups = comparison.groupby(["power", "ase", *of_receiver, "model"], sort=False, dropna=False)
    return groups.agg(
        points=("error", "size"),
        mean_error=("error", "mean"),
        rms_error=("error", lambda error: np.sqrt(np.mean(error**2))),
        largest_error=("error", largest),
        largest_z=("z", lambda z: z.abs().max()),
        largest_snr_error_db=("snr_error_db", largest),
    ).reset_index()

"""SNR against blocklength at fixed powers, with noise added to match a measurement."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from megn_lib.errors import caveat, warn
from megn_lib.model.point import OperatingPoint
from megn_lib.study.stages.model import ModelSpec, load_summaries, points_of
from megn_lib.study.task import Task
from megn_lib.units import from_db

SHOWN_MODELS = ("effective", "refined", "megn_approx", "egn")
COLUMNS = ["source", "launch_power_dbm", "blocklength", "snr_db", "snr_error_db"]


@dataclass(frozen=True)
class ExperimentSpec:
    model: ModelSpec
    blocklengths: list[int]
    """Of the model's signals, and of the `simulations` inputs if there are any."""
    phase_window: int | None
    measurements: list[tuple[int, float, float]]
    """Blocklength, SNR and its error."""
    calibration_blocklength: int
    calibration_snr_db: float | None


def experiment_table(task: Task[ExperimentSpec]) -> pd.DataFrame:
    """`source` is a model, `simulation` or `measurement`."""
    spec, rows = task.spec, []
    simulated = [table.to_pylist() for table in task.tables("simulations")]
    for _, signal, system, curve, _ in points_of(
        spec.model, task, load_summaries(spec.model, task)
    ):
        dbm = system.launch_power_dbm
        place: dict[str, Any] = {"launch_power_dbm": dbm, "blocklength": spec.blocklengths[signal]}
        place |= {"point": curve.point(dbm), "model": "effective", "eta": None, "snr_error_db": 0.0}
        answer = curve.at(dbm)
        for model in (model for model in SHOWN_MODELS if model in answer.snr_db):
            rows.append(place | {"source": model, "model": model, "snr_db": answer.snr_db[model]})
        for run in simulated[signal] if simulated else ():
            if run["launch_power_dbm"] == dbm:
                found = {"eta": run["eta"], "snr_error_db": run["snr_standard_error_db"]}
                rows.append(place | found | {"source": "simulation", "snr_db": run["snr_db"]})
    computed = pd.DataFrame(rows)
    pieces = [_calibrated(curve, spec) for _, curve in computed.groupby(COLUMNS[:2], sort=False)]
    for power_dbm in computed["launch_power_dbm"].unique() if spec.measurements else ():
        measured = [("measurement", power_dbm, *row) for row in spec.measurements]
        pieces.append(pd.DataFrame(measured, columns=COLUMNS))
    return pd.concat(pieces, ignore_index=True).assign(phase_window=spec.phase_window or np.nan)


def _calibrated(curve: pd.DataFrame, spec: ExperimentSpec) -> pd.DataFrame:
    """Add the white noise that brings the SNR at the calibration blocklength to its target."""
    rows, added, snr_db = curve.to_dict("records"), 0.0, curve["snr_db"]
    anchor = next(row for row in rows if row["blocklength"] == spec.calibration_blocklength)
    if (target_db := spec.calibration_snr_db) is not None and anchor["snr_db"] < target_db:
        wording = (
            "`{source}` at {launch_power_dbm:g} dBm is below {db:g} dB before any noise is added, "
            "so it is left uncalibrated"
        )
        warn(caveat("uncalibrated", wording, db=target_db, **{c: anchor[c] for c in COLUMNS[:2]}))
    elif target_db is not None:
        added = brentq(lambda n: _snr_db(anchor, n) - target_db, 0, 2 * from_db(-target_db))
        snr_db = pd.Series([_snr_db(row, added) for row in rows], curve.index)
    return curve[COLUMNS].assign(
        uncalibrated_snr_db=curve["snr_db"],
        added_noise_to_signal=added,
        snr_db=snr_db,
        snr_error_db=curve["snr_error_db"] * 10 ** ((snr_db - curve["snr_db"]) / 10),
    )


def _snr_db(row: dict[Any, Any], added: float) -> float:
    """What the noise costs is the model's to say, for a simulation with that one's η put in."""
    point: OperatingPoint = row["point"]
    eta = None if pd.isna(row["eta"]) else row["eta"]
    return row["snr_db"] + point.snr_db(row["model"], eta, added) - point.snr_db(row["model"], eta)

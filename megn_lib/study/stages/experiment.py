"""SNR against blocklength at fixed powers, with noise added to match a measurement."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from megn_lib.errors import caveat, warn
from megn_lib.study.spec import JobSpec
from megn_lib.study.stages.model import ModelSpec, evaluate
from megn_lib.study.task import Task

SHOWN_MODELS = ("effective", "refined", "megn_approx", "egn")
COLUMNS = ["source", "launch_power_dbm", "blocklength", "snr_db", "snr_error_db"]


@dataclass(frozen=True)
class ExperimentSpec(JobSpec):
    stage = "experiment"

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
    spec = task.spec
    rows = [
        (row["model"], row["launch_power_dbm"], spec.blocklengths[row["signal"]], row["snr_db"], 0)
        for row in evaluate(spec.model, task).eta.to_pylist()
        if row["model"] in SHOWN_MODELS and row["snr_db"] is not None
    ]
    rows += [
        ("simulation", row["launch_power_dbm"], n, row["snr_db"], row["snr_standard_error_db"])
        for n, table in zip(spec.blocklengths, task.tables("simulations"), strict=False)
        for row in table.to_pylist()
    ]
    computed = pd.DataFrame(rows, columns=COLUMNS)
    pieces = [_calibrated(curve, spec) for _, curve in computed.groupby(COLUMNS[:2], sort=False)]
    for power_dbm in computed["launch_power_dbm"].unique() if spec.measurements else ():
        measured = [("measurement", power_dbm, *row) for row in spec.measurements]
        pieces.append(pd.DataFrame(measured, columns=COLUMNS))
    return pd.concat(pieces, ignore_index=True).assign(phase_window=spec.phase_window or np.nan)


def _calibrated(curve: pd.DataFrame, spec: ExperimentSpec) -> pd.DataFrame:
    """Add the white noise that brings the SNR at the calibration blocklength to its target."""
    noise, added = 10 ** (-curve["snr_db"] / 10), 0.0
    if (target_db := spec.calibration_snr_db) is not None:
        anchor = noise[curve["blocklength"] == spec.calibration_blocklength].iloc[0]
        added = 10 ** (-target_db / 10) - anchor
        if added < 0:
            source, power_dbm = curve.iloc[0][["source", "launch_power_dbm"]]
            wording = (
                "`{source}` at {dbm:g} dBm is below {db:g} dB before any noise is added, so it is "
                "left uncalibrated"
            )
            warn(caveat("uncalibrated", wording, source=source, dbm=power_dbm, db=target_db))
            added = 0.0
    return curve.assign(
        uncalibrated_snr_db=curve["snr_db"],
        added_noise_to_signal=added,
        snr_db=-10 * np.log10(noise + added),
        snr_error_db=curve["snr_error_db"] * noise / (noise + added),
    )

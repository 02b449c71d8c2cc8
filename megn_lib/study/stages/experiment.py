"""SNR against blocklength at fixed powers, with noise added to match a measurement."""

import numpy as np
import pandas as pd
import pyarrow as pa

from megn_lib.errors import warn
from megn_lib.model.snr import snr_db
from megn_lib.study.plan import Spec

SHOWN_MODELS = ("refined", "megn_approx", "egn")


def experiment_table(spec: Spec, eta: pd.DataFrame, simulations: list[pa.Table]) -> pd.DataFrame:
    """`source` is a model, `simulation` or `measurement`."""
    models = eta[eta["model"].isin(SHOWN_MODELS)]
    rows = [
        (row.model, power_dbm, row.blocklength, snr_db(row.eta, row.ase_power_w, power_dbm), 0.0)
        for power_dbm in spec["launch_power_dbm"]
        for row in models.itertuples()
    ]
    for blocklength, table in zip(spec["simulated_blocklengths"], simulations, strict=True):
        (result,) = table.to_pylist()
        snr = result["snr_db"], result["snr_standard_error_db"]
        rows.append(("simulation", result["launch_power_dbm"], blocklength, *snr))
    columns = ["source", "launch_power_dbm", "blocklength", "snr_db", "snr_error_db"]
    curves = pd.DataFrame(rows, columns=columns).groupby(columns[:2], sort=False)
    pieces = [_calibrated(curve, spec) for _, curve in curves]
    for power_dbm in spec["launch_power_dbm"] if spec["measurements"] else ():
        measured = [("measurement", power_dbm, int(n), *snr) for n, *snr in spec["measurements"]]
        pieces.append(pd.DataFrame(measured, columns=columns))
    return pd.concat(pieces, ignore_index=True)


def _calibrated(curve: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """Add the white noise that brings the SNR at the calibration blocklength to its target."""
    noise, added = 10 ** (-curve["snr_db"] / 10), 0.0
    if (target_db := spec["calibration_snr_db"]) is not None:
        anchor = noise[curve["blocklength"] == spec["calibration_blocklength"]].iloc[0]
        added = 10 ** (-target_db / 10) - anchor
        if added < 0:
            source, power_dbm = curve.iloc[0][["source", "launch_power_dbm"]]
            warn(
                f"`{source}` at {power_dbm:g} dBm is below {target_db:g} dB before any noise is "
                "added, so it is left uncalibrated"
            )
            added = 0.0
    return curve.assign(
        uncalibrated_snr_db=curve["snr_db"],
        added_noise_to_signal=added,
        snr_db=-10 * np.log10(noise + added),
        snr_error_db=curve["snr_error_db"] * noise / (noise + added),
    )

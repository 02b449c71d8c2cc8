"""The SNR of a table's rows, had they another η. The rest of their noise budget stays."""

import numpy as np
import pandas as pd


def snr_db_with(eta: pd.Series, rows: pd.DataFrame) -> pd.Series:
    noise = _without_nli(rows) + eta * _power_w(rows) ** 2
    return -10 * np.log10(noise.where(noise > 0))


def optimal_snr_db(eta: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """To first order. With ASE at a low power, a simulated η can be negative, and then has none."""
    ase_w = rows["noise_growth"] * rows["ase_power_w"]
    best_w = np.cbrt(ase_w / (2 * eta.where(eta > 0)))
    return -10 * np.log10(_without_nli(rows) + ase_w * (1.5 / best_w - 1 / _power_w(rows)))


def _without_nli(rows: pd.DataFrame) -> pd.Series:
    return 10 ** (-rows["snr_db"] / 10) - rows["eta"] * _power_w(rows) ** 2


def _power_w(rows: pd.DataFrame) -> pd.Series:
    return 1e-3 * 10 ** (rows["launch_power_dbm"] / 10)

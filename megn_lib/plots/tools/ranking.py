"""Which point of a sweep is the best. The report's decision and the figures go by the same rule."""

from collections.abc import Sequence

import pandas as pd

from megn_lib.study.columns import CONDITION_COLUMNS

CHOICES = ("phase_window", "launch_power_dbm")
LINK = ["setup", *(column for column in CONDITION_COLUMNS if column not in CHOICES)]
"""What is given. The signal, the tracker's window and the launch power are to be chosen."""
WITHOUT_MEMORY = ("iid", "maxwell_boltzmann", "gaussian", "qpsk", "qam", "named", "constellation")
RATE_DIGITS = 6


def best(
    rows: pd.DataFrame, keys: list[str], merits: Sequence[str] = ("gmi_bits", "snr_db")
) -> pd.DataFrame:
    """The SNR decides where the rates are unknown, or equal as a saturated format's are.

    As the model's best power does, it stays within the amplifiers' limits.
    """
    is_above = rows["launch_power_dbm"] > rows["optimal_power_dbm"] + 0.01
    merit = rows[list(merits)].round({"gmi_bits": RATE_DIGITS})
    merit.insert(0, "is_allowed", ~(is_above & rows["warning_codes"].str.contains("saturation")))
    return rows.loc[merit.sort_values(list(merit), ascending=False).index].drop_duplicates(keys)


def realistic(points: pd.DataFrame) -> pd.DataFrame:
    """Real receivers have a tracker, so a point without one counts only if no other has."""
    is_tracked = points["used_phase_window"].notna()
    link = points.groupby(LINK, dropna=False).ngroup()
    return points[is_tracked | ~is_tracked.groupby(link).transform("any")]


def rankable(points: pd.DataFrame) -> pd.DataFrame:
    """Without the rates that would mislead: before an unknown rate loss, or beyond the model."""
    has_memory = ~points["kind"].isin(WITHOUT_MEMORY) & points["blocklength"].isna()
    is_unknown = has_memory & points["rate_loss_bits"].isna() | is_beyond_the_model(points)
    return points.assign(gmi_bits=points["gmi_bits"].mask(is_unknown))


def with_gains(rows: pd.DataFrame, iid: pd.DataFrame) -> pd.DataFrame:
    """Over i.i.d. symbols behind the same receiver, at their own best power."""
    kept = ("pmf", "launch_power_dbm", "snr_db", "gmi_bits", "rate_bits")
    names = {name: f"iid_{name}" for name in kept}
    iid = iid[iid["kind"] == "iid"]  # behind a datasheet, the table has the own signal instead
    receiver = [*LINK, "phase_window"]
    baseline = best(iid, receiver).reindex(columns=[*receiver, *names, "limit_bits"])
    rows = rows.merge(baseline.rename(columns=names), "left", receiver)
    return rows.assign(
        gain_bits=rows["gmi_bits"] - rows["iid_gmi_bits"],
        snr_gain_db=rows["snr_db"] - rows["iid_snr_db"],
    )


def is_beyond_the_model(points: pd.DataFrame) -> pd.Series:
    """Selection by the field gains through the symbols' signs, which only a simulation sees."""
    return points["warning_codes"].str.contains("signs_selected")

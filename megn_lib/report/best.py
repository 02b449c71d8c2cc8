"""The decision: on each link, the point of the sweep that carries the most bits."""

import pandas as pd

from megn_lib.plots.drawing import Tables
from megn_lib.study.columns import (
    CONDITION_COLUMNS,
    ID_COLUMNS,
    LABEL_COLUMNS,
    PARAMETERS,
    SIGNAL_COLUMNS,
)

LINK = ["setup", *(c for c in CONDITION_COLUMNS if c not in ("phase_window", "launch_power_dbm"))]
"""What is given. The signal, the tracker's window and the launch power are to be chosen."""
RECEIVER = [*LINK, "phase_window"]
COLUMNS = [
    *ID_COLUMNS,
    *LABEL_COLUMNS,
    *("length_km", "power_is_optimal", "eta", "snr_db", "snr_01nm_db"),
    *("gmi_bits", "rate_is_bitwise", "rate_loss_bits", "used_phase_window", "warnings"),
    *("achievable_rate_gbps", "net_rate_gbps", "margin_db"),
]
LIMITS = ("iid", "maxwell_boltzmann", "gaussian")
"""The kinds that have no rate loss only because their blocks would be endless."""
RATE_DIGITS = 6
BOUNDED = [*(c for c in SIGNAL_COLUMNS if c in PARAMETERS and c != "mapping"), "launch_power_dbm"]
"""The choices that a wider sweep could take further."""


def best_tables(tables: Tables) -> dict[str, pd.DataFrame]:
    points, iid = (tables.rows(name, COLUMNS, model=["effective"]) for name in ("eta", "baseline"))
    by_signal = best_by_signal(points, iid)
    return {"best": by_signal[by_signal["rank"] == 1], "best_by_signal": by_signal}


def best_by_signal(points: pd.DataFrame, iid: pd.DataFrame) -> pd.DataFrame:
    """A row per link and family of signals, ranked by their rate.

    Having no tracker is not a choice that a real receiver has, so such points count only on a link
    that has no others. What cannot be built ranks last: Gaussian symbols, shaping without blocks,
    and a file whose rate loss is not known.
    """
    is_tracked = points["used_phase_window"].notna()
    link = points.groupby(LINK, dropna=False).ngroup()
    allowed = points[is_tracked | ~is_tracked.groupby(link).transform("any")]
    best = _best(allowed, [*LINK, "signal"]).assign(at_sweeps_edge=_edges(allowed))

    best = _with_gains(best, iid)
    untracked = _best(points[~is_tracked], [*LINK, *SIGNAL_COLUMNS])
    untracked = _with_gains(untracked, iid).rename(columns={"snr_gain_db": "untracked_snr_gain_db"})
    same_signal = [*LINK, *SIGNAL_COLUMNS]
    best = best.merge(untracked[[*same_signal, "untracked_snr_gain_db"]], "left", same_signal)

    is_unknown = (best["kind"] == "symbols") & best["rate_loss_bits"].isna()
    is_choice = ~best["kind"].isin(LIMITS) & ~is_unknown & best["gmi_bits"].notna()
    best = best.assign(
        has_tracker=best["used_phase_window"].notna(), is_choice=is_choice
    ).sort_values(
        [*LINK, "is_choice", "gmi_bits", "snr_db"], ascending=[True] * len(LINK) + [False] * 3
    )
    return best.assign(rank=best.groupby(LINK, dropna=False).cumcount() + 1).reset_index(drop=True)


def _best(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The SNR decides where the rates are unknown, or equal as a saturated format's are."""
    merit = rows[["gmi_bits", "snr_db"]].round({"gmi_bits": RATE_DIGITS})
    order = merit.sort_values(["gmi_bits", "snr_db"], ascending=False).index
    return rows.loc[order].drop_duplicates(keys)


def _with_gains(rows: pd.DataFrame, iid: pd.DataFrame) -> pd.DataFrame:
    """Over i.i.d. symbols behind the same receiver, at their own best power."""
    names = {
        column: f"iid_{column}" for column in ("pmf", "launch_power_dbm", "snr_db", "gmi_bits")
    }
    rows = rows.merge(_best(iid, RECEIVER)[[*RECEIVER, *names]].rename(columns=names), on=RECEIVER)
    return rows.assign(
        gain_bits=rows["gmi_bits"] - rows["iid_gmi_bits"],
        snr_gain_db=rows["snr_db"] - rows["iid_snr_db"],
    )


def _edges(rows: pd.DataFrame) -> pd.Series:
    """For each row, the swept choices in which it has the least or the greatest value."""
    family = rows.groupby([*LINK, "signal"], dropna=False).ngroup()
    has_optimum = rows["power_is_optimal"].groupby(family).transform("any")
    names = pd.Series("", index=rows.index)
    for column in BOUNDED:
        values = rows[column].mask(has_optimum) if column == "launch_power_dbm" else rows[column]
        low, high = (values.groupby(family).transform(end) for end in ("min", "max"))
        names[(low < high) & ((values == low) | (values == high))] += f" {column}"
    return names.str.strip()

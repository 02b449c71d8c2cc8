"""The decision: on each link, the point of the sweep that carries the most bits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from megn_lib.plots.drawing import Tables
from megn_lib.plots.tools import ranking
from megn_lib.plots.tools.ranking import LINK
from megn_lib.study.columns import ID_COLUMNS, LABEL_COLUMNS, SIGNAL_COLUMNS

COLUMNS = [
    *ID_COLUMNS,
    *LABEL_COLUMNS,
    *("length_km", "power_is_optimal", "eta", "snr_db", "snr_01nm_db"),
    *("gmi_bits", "rate_is_bitwise", "rate_loss_bits", "used_phase_window", "warnings"),
    *("achievable_rate_gbps", "net_rate_gbps", "margin_db", "warning_codes", "assumptions"),
    *("optimal_power_dbm", "rate_bits"),
]
MODELS_VERDICT = [
    *("gmi_bits", "achievable_rate_gbps", "net_rate_gbps", "margin_db"),
    *("gain_bits", "snr_gain_db", "untracked_snr_gain_db"),
]
LIMITS = ("iid", "maxwell_boltzmann", "gaussian")
"""The kinds that have no rate loss only because their blocks would be endless."""


@dataclass(frozen=True)
class BestSpec:
    swept: list[str]
    signal_columns: list[str]


def best_tables(tables: Tables, spec: BestSpec) -> dict[str, pd.DataFrame]:
    points = tables.rows("eta", [*COLUMNS, *spec.swept, *spec.signal_columns], model=["effective"])
    iid = tables.rows("baseline", model=["effective"])
    ranked = best_by_signal(points, iid, spec.signal_columns)
    return {"best": ranked[ranked["rank"] == 1], "best_by_signal": ranked}


def best_by_signal(
    points: pd.DataFrame, iid: pd.DataFrame, signal_columns: Sequence[str] = SIGNAL_COLUMNS
) -> pd.DataFrame:
    """A row per link and family of signals, ranked by their rate.

    What cannot be built ranks last: Gaussian symbols, and shaping without blocks. So does a signal
    whose rate is not known.
    """
    allowed, same_signal = ranking.realistic(points), [*LINK, *signal_columns]
    best = ranking.best(allowed, [*LINK, "signal"])
    best = ranking.with_gains(best.assign(at_sweeps_edge=_edges(allowed, signal_columns)), iid)
    untracked = ranking.best(points[points["used_phase_window"].isna()], same_signal)
    gains_db = ranking.with_gains(untracked, iid).set_index(same_signal)["snr_gain_db"]
    best = best.merge(gains_db.reset_index(name="untracked_snr_gain_db"), "left", same_signal)

    is_choice = ~best["kind"].isin(LIMITS) & ranking.rankable(best)["gmi_bits"].notna()
    best.loc[ranking.is_beyond_the_model(best), MODELS_VERDICT] = np.nan
    best = best.assign(has_tracker=best["used_phase_window"].notna(), is_choice=is_choice)
    merits = ["is_choice", "gmi_bits", "snr_db"]
    best = best.sort_values([*LINK, *merits], ascending=[True] * len(LINK) + [False] * len(merits))
    return best.assign(rank=best.groupby(LINK, dropna=False).cumcount() + 1).reset_index(drop=True)


def _edges(rows: pd.DataFrame, signal_columns: Sequence[str]) -> pd.Series:
    """For each row, the swept choices in which it has the least or the greatest value."""
    family = rows.groupby([*LINK, "signal"], dropna=False).ngroup()
    has_optimum = rows["power_is_optimal"].groupby(family).transform("any")
    names = pd.Series("", index=rows.index)
    numbers = rows[list(signal_columns)].select_dtypes("number").columns.drop("mapping", "ignore")
    for column in (*numbers, "launch_power_dbm"):
        values = rows[column].mask(has_optimum) if column == "launch_power_dbm" else rows[column]
        low, high = (values.groupby(family).transform(end) for end in ("min", "max"))
        names[(low < high) & ((values == low) | (values == high))] += f" {column}"
    return names.str.strip()

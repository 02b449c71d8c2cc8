"""Curves in the paper's manner: first-order models, each at its own optimal launch power."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from megn_lib.plots.drawing import Cut, Tables
from megn_lib.plots.tools import series, style
from megn_lib.plots.tools.wording import describe
from megn_lib.study.budget import optimal_snr_db
from megn_lib.study.columns import LABEL_COLUMNS

LINES = {"refined": "-", "megn_approx": "--", "egn": ":"}
APPROXIMATION = "MEGN (approx.) is the paper's Corollary 1, the model `megn_approx`."


def link_title(cut: Cut) -> str:
    shown = ("symbol_rate_gbd", "spans", "phase_window")
    return describe(cut.held, [column for column in shown if cut.held.get(column)])


def held_sentence(cut: Cut) -> str:
    """For a figure of the optimal SNR, which a fixed power does not stop from being that."""
    is_fixed = cut.held["launch_power_dbm"] is not None
    return series.held_sentence(cut) + " The optimum follows from η at that power." * is_fixed


def models_and_simulation(tables: Tables, cut: Cut, models: Sequence[str]) -> pd.DataFrame:
    """One table: `source` is a model or the simulation, and `snr_db` the optimal SNR."""
    eta = tables.at("eta", cut, model=models, covers_all_channels=[True])
    pieces = [eta.assign(source=eta["model"], power="", snr_db=optimal_snr_db(eta["eta"], eta))]
    if len(simulated := series.simulated_rows(tables, cut)):
        pieces.append(simulated.assign(snr_db=simulated["optimal_snr_db"]))
    table = pd.concat(pieces, ignore_index=True)
    results = ["source", "eta", "standard_error", "ase_power_w", "rate_loss_bits", "snr_db"]
    return table[[*LABEL_COLUMNS, "power_is_optimal", "power", *results]].assign(
        snr_error_db=10 / np.log(10) / 3 * table["standard_error"] / table["eta"]
    )


def draw_signals(
    panels: Mapping[str, style.Axes], table: pd.DataFrame, named: Mapping[str, pd.DataFrame], x: str
) -> dict[str, style.Look]:
    """Each of the `named` series in the panel of each column. Returns the legend's entries."""
    looks, powers = series.looks(named), series.simulated_powers(table)
    for y, axes in panels.items():
        for name, rows in named.items():
            series.draw_series(axes, rows, x, y, looks[name], LINES, powers)
    return looks | series.source_legend(table, LINES)

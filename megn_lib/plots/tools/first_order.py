"""Curves in the paper's manner: first-order models, each at its own optimal launch power."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from megn_lib.plots.drawing import Cut, Tables
from megn_lib.plots.tools import series, style
from megn_lib.plots.tools.wording import describe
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
    pieces = [eta.assign(source=eta["model"], power="", snr_db=_optimal_snr_db(eta))]
    if len(simulated := series.simulated_rows(tables, cut)):
        pieces.append(simulated.assign(snr_db=simulated["optimal_snr_db"]))
    table = pd.concat(pieces, ignore_index=True)
    results = ["source", "eta", "standard_error", "ase_power_w", "rate_loss_bits", "snr_db"]
    return table[[*LABEL_COLUMNS, "power_is_optimal", "power", *results]].assign(
        snr_error_db=10 / np.log(10) / 3 * table["standard_error"] / table["eta"]
    )


def _optimal_snr_db(rows: pd.DataFrame) -> pd.Series:
    """From first-order rows at any power. Their SNR tells how far a tracker raises white noise."""
    power_w, ase_w = 1e-3 * 10 ** (rows["launch_power_dbm"] / 10), rows["ase_power_w"]
    transceiver = (10 ** (-rows["transceiver_snr_db"] / 10)).fillna(0)
    white = 10 ** (-rows["snr_db"] / 10) - rows["eta"] * power_w**2
    growth = white / (ase_w / power_w + transceiver)
    optimum_w = np.cbrt(growth * ase_w / (2 * rows["eta"]))
    return -10 * np.log10(growth * (1.5 * ase_w / optimum_w + transceiver))


def draw_signals(
    panels: Mapping[str, style.Axes], table: pd.DataFrame, named: Mapping[str, pd.DataFrame], x: str
) -> dict[str, style.Look]:
    """Each of the `named` series in the panel of each column. Returns the legend's entries."""
    looks, powers = series.looks(named), series.simulated_powers(table)
    for y, axes in panels.items():
        for name, rows in named.items():
            series.draw_series(axes, rows, x, y, looks[name], LINES, powers)
    return looks | series.source_legend(table, LINES)

"""What the paper's figures share: its models, its first-order optimum, and its cross of links."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from megn_lib.plots.tools import series, style
from megn_lib.study.columns import LABEL_COLUMNS, Labels
from megn_lib.study.drawing import Cut, Study, Tables, require
from megn_lib.study.wording import describe

LINES = {"refined": "-", "megn_approx": "--", "egn": ":"}
ARMS = {"spans": "symbol_rate_gbd", "symbol_rate_gbd": "spans"}
"""What is held while each of the two varies."""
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


def cross_of_links(study: Study, *free: str) -> tuple[Cut, Labels]:
    """The first shaper over span counts and symbol rates, and where the two sweeps cross."""
    point = study.point
    place = {column: point.papers_cut().held[column] for column in ARMS}
    held = {c: v for c, v in point.papers_cut().held.items() if c not in ARMS}
    cut = point.cut(*ARMS, *free, varying=(), families=point.shapers[:1], at=held)
    links = pd.DataFrame([study.sweep.setups[index].labels for index in cut.setups])
    require(len(arms(links, place)), "the sweep has one symbol rate and one number of spans")
    return cut, place


def arms(rows: pd.DataFrame, place: Mapping[str, Any]) -> pd.DataFrame:
    """The rows along each arm of the cross that has two links or more, named by `axis`."""
    pieces = {a: rows[rows[held] == place[held]].assign(axis=a) for a, held in ARMS.items()}
    kept = [piece for axis, piece in pieces.items() if piece[axis].nunique() > 1]
    return pd.concat(kept, ignore_index=True) if kept else rows[:0]

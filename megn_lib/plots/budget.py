"""The noise budget against each swept parameter, beside the SNR and the rate that it leaves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from megn_lib.model.budget import NOISE_NAMES
from megn_lib.plots.drawing import Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.parameters import cuts
from megn_lib.plots.tools import axis, series, style
from megn_lib.plots.tools.wording import describe, noun
from megn_lib.study.columns import NOISES, SIGNAL_COLUMNS

COLUMNS = [f"noise_{name}" for name in NOISES]
RESULTS = ["snr_db", "achievable_rate_gbps"]
ERROR = "snr_standard_error_db"


def plan(study: Outline) -> Iterator[Drawing]:
    found = [(c, cut) for c, cut, by in cuts(study) if c not in SIGNAL_COLUMNS and not by]
    require(found, "no parameter of the link or the receiver is swept by itself")
    for column, cut in found:
        cut = replace(cut, signals=cut.signals[-1:])
        caption = (
            f"The SNR and the achievable rate against the {noun(column)}, and the noises that add "
            f"up to 1/SNR. The rate is less the pilots' share. {series.held_sentence(cut)}"
        )
        yield Drawing(f"budget_{column}", caption, ("eta", "simulated"), cut, {"x": column})


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """With the simulations that had the amplifiers' noise."""
    table = tables.at("eta", drawing.cut, model=["effective"]).assign(source="effective")
    if len(runs := series.simulated_rows(tables, drawing.cut, table, drawing.options["x"])):
        table = pd.concat([table, runs[runs["ase"] & ~runs["is_low_power"]]], ignore_index=True)
    shown = ["power_is_optimal", "used_phase_window", "source", *RESULTS, *COLUMNS]
    return table.reindex(columns=[*drawing.cut.columns, *shown, ERROR])


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, (panels,) = style.panels(1, 3, wide=True, height=0.74)
    table, categories = axis.placed(table, x := drawing.options["x"])
    rows, runs = (table[(table["source"] == "effective") == wanted] for wanted in (True, False))
    rows, colour = rows.dropna(subset="x").sort_values("x"), style.COLOURS[0]
    for axes, y in zip(panels, RESULTS, strict=False):
        axes.plot(rows["x"], rows[y], ".-", color=style.NEUTRAL)
        axes.set_ylabel(style.axis_label(y))
    panels[0].errorbar(runs["x"], runs["snr_db"], runs[ERROR], fmt="o", color=colour, mfc="white")

    shown = [name for name in NOISES if rows[f"noise_{name}"].any()]
    colours = {name: style.COLOURS[NOISES.index(name)] for name in shown}
    percent = 100 * np.array([rows[f"noise_{name}"] for name in shown])
    panels[2].stackplot(rows["x"], percent, colors=colours.values(), linewidth=0)
    panels[2].set_ylabel("Noise over signal (%)")
    for axes in panels:
        axis.set_x(axes, x, rows["x"], categories)
    entries: dict[str, style.Look] = {
        NOISE_NAMES[name]: {"color": colours[name], "linewidth": 5} for name in shown
    }
    if len(runs):
        entries["simulated"] = {"linestyle": "", "marker": "o", "mfc": "white", "color": colour}
    style.titled(panels, ["SNR", "Rate", "Noise budget"])
    style.legend(figure, entries, columns=9)
    style.footnote(figure, describe(drawing.cut.held | drawing.cut.signals[0]))
    return figure

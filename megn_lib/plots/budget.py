"""The noise budget against each swept parameter, beside the SNR and the rate that it leaves."""

from dataclasses import replace

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.parameters import link_cuts
from megn_lib.plots.tools import axis, noises, series, style
from megn_lib.plots.tools.wording import describe, noun
from megn_lib.study.columns import NOISES

COLUMNS = [f"noise_{name}" for name in NOISES]
RESULTS = ["snr_db", "achievable_rate_gbps"]
ERROR = "snr_standard_error_db"
SIMULATED: style.Look = style.DOT | {"mfc": "white", "color": style.INK}


def plan(study: Outline) -> Drawings:
    cuts = link_cuts(study)
    require(cuts, "no parameter of the link or the receiver is swept by itself")
    for column, cut in cuts.items():
        cut = cut if column == "mode" else replace(cut, signals=cut.signals[-1:])
        caption = (
            f"The SNR and the achievable rate against the {noun(column)}, and the noises that add "
            f"up to 1/SNR. The rate is less the pilots' share. {cut.sentence}"
        )
        yield Drawing(f"budget_{column}", caption, ("eta", "simulated"), cut, {"x": column})


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """With the simulations that had the amplifiers' noise."""
    table = tables.at("eta", drawing.cut, model=["effective"]).assign(source="effective")
    if len(runs := series.simulated_rows(tables, drawing.cut, table, drawing.options["x"])):
        is_shown = runs["ase"] & ~runs["is_low_power"] & ~runs["power"].str.contains(series.BEHIND)
        table = pd.concat([table, runs[is_shown]], ignore_index=True)
    return drawing.cut.showing(table, "source", "warnings", *RESULTS, *COLUMNS, ERROR)


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, panels = style.row_of_panels(3)
    table, categories = axis.placed(table, x := drawing.options["x"])
    rows, runs = (table[(table["source"] == "effective") == wanted] for wanted in (True, False))
    rows = rows.dropna(subset="x").sort_values("x")
    for axes, y in zip(panels, RESULTS, strict=False):
        axes.plot(rows["x"], rows[y], "s" if categories else ".-", color=style.NEUTRAL)
        axes.set_ylabel(style.axis_label(y))
    panels[0].errorbar(runs["x"], runs["snr_db"], runs[ERROR], **SIMULATED)
    budget = {name: rows[f"noise_{name}"].tolist() for name in NOISES}
    entries = noises.stack(panels[2], rows["x"].tolist(), budget, as_bars=bool(categories))
    entries |= series.ring_doubts(panels[0], rows, "snr_db")
    for axes in panels:
        axis.set_x(axes, x, rows["x"], categories)
    if len(runs):
        entries["simulated"] = SIMULATED
    note = describe(drawing.cut.held | (drawing.cut.signals[0] if x != "mode" else {}))
    return style.finished(figure, entries, ["SNR", "Rate", "Noise budget"], note)

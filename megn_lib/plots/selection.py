"""What sequence selection gains, against the number of candidates and the block's length."""

import pandas as pd

from megn_lib.plots.drawing import CannotDrawError, Drawing, Drawings, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import axis, style
from megn_lib.plots.tools.wording import describe

METRICS = {"field": "field", "energy": "energy", "edi": "energy dispersion index"}
AXES = {"candidates": "Candidates", "block": "Block (time slots)"}
GAINS = {
    "snr_gain_db": ("snr_gain_standard_error_db", "SNR gain (dB)"),
    "rate_gain_bits": ("rate_gain_standard_error_bits", "Rate gain (bit/2-D symbol)"),
}


def plan(study: Outline) -> Drawings:
    if not (config := study.config.selection):
        raise CannotDrawError("the config has no `selection`")
    cut = study.cut(families=config.signals, most_families=1)
    caption = (
        "The simulated gain over the unselected shaper, with one standard error. The rate counts "
        "the selection's rate loss. The energy dispersion index has the best of its windows. "
        f"{cut.sentence}"
    )
    held = {"block": config.block[0], "candidates": config.candidates[0]}
    yield Drawing("selection", caption, ("selection",), cut, held)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    rows = tables.at("selection", drawing.cut).sort_values("snr_gain_db")
    return rows.drop_duplicates(["metric", *AXES], keep="last")


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, grid = style.panels(2, 2, wide=True, height=1.3, sharex="col", sharey="row")
    entries = {METRICS[m]: style.look(n) for n, m in enumerate(METRICS) if m in {*table["metric"]}}
    for panels, (x, other) in zip(grid.T, zip(AXES, reversed(AXES), strict=True), strict=True):
        shown = table[table[other] == drawing.options[other]].sort_values(x)
        for axes, (y, (error, label)) in zip(panels, GAINS.items(), strict=True):
            for metric, rows in shown.dropna(subset=y).groupby("metric"):
                axes.errorbar(x, y, error, data=rows, capsize=1.5, **entries[METRICS[metric]])
            axes.axhline(0, color=style.NEUTRAL, linewidth=0.6)
            axes.set_ylabel(label * (x == "candidates"))
        panels[0].set_title(f"{AXES[other]}: {drawing.options[other]}")
        axis.set_x(panels[1], x, shown[x], [], log=True)
        panels[1].set_xlabel(AXES[x])
    return style.finished(figure, entries, note=describe(drawing.cut.held | drawing.cut.signals[0]))

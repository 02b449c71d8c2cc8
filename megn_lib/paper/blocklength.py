"""η and the optimal SNR against blocklength, for each shaper and mapping."""

from collections.abc import Iterator

import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import first_order, series, style

MOST_SHAPERS = 4


def plan(study: Outline) -> Iterator[Drawing]:
    iid = [signal["signal"] for signal in study.signals if signal["kind"] == "iid"]
    families = [*study.point.shapers[:MOST_SHAPERS], *iid[:1]]
    cut = study.point.papers_cut(
        "blocklength", "mapping", varying=["blocklength"], families=families
    )
    caption = (
        "The NLI coefficient η and the SNR at the optimal launch power against blocklength, to "
        f"first order. {first_order.APPROXIMATION} Simulated points have bars of one standard "
        "error; their SNR follows from their η. The points of i.i.d. symbols stand at the right "
        f"edge. {first_order.held_sentence(cut)}"
    )
    yield Drawing("blocklength", caption, ("eta", "simulated"), cut)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    table = first_order.models_and_simulation(tables, drawing.cut, list(first_order.LINES))
    return table[
        table["source"] != table["mapping"].isna().map({True: "megn_approx", False: "egn"})
    ]


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((left, right),) = style.panels(1, 2, wide=True, height=0.88)
    for axes, label in ((left, style.AXIS_LABELS["eta"]), (right, "Optimal SNR (dB)")):
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"], ylabel=label)
    named = dict(series.by_series(table, drawing.cut, ["mapping"]))
    entries = first_order.draw_signals({"eta": left, "snr_db": right}, table, named, "blocklength")
    link = first_order.link_title(drawing.cut)
    style.titled([left, right], [f"NLI coefficient, {link}", "SNR at the optimal launch power"])
    style.legend(figure, entries, columns=5)
    return figure

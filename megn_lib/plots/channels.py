"""The optimal SNR against blocklength, for several numbers of WDM channels."""

from collections.abc import Iterator

import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import first_order, series, style


def plan(study: Outline) -> Iterator[Drawing]:
    cut = study.point.papers_cut("channels", "blocklength", families=study.point.shapers[:1])
    caption = (
        "The optimal SNR of the channel under test against blocklength, to first order, with every "
        f"channel carrying the same kind of signal. {first_order.held_sentence(cut)}"
    )
    yield Drawing("channels", caption, ("eta", "simulated"), cut)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return first_order.models_and_simulation(tables, drawing.cut, ["refined", "egn"])


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((axes,),) = style.panels(1, 1, wide=False, height=1.05)
    cut = drawing.cut
    axes.set(
        xscale="log",
        xlabel=style.AXIS_LABELS["blocklength"],
        ylabel="Optimal SNR (dB)",
        title=f"{first_order.link_title(cut)}, {cut.signals[0]['mapping']}-D mapping",
    )
    named = dict(series.by_series(table, cut, ["channels"]))
    entries = first_order.draw_signals({"snr_db": axes}, table, named, "blocklength")
    style.legend(figure, entries, columns=2)
    return figure

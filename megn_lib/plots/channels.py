"""The optimal SNR against blocklength, for combs of several sizes."""

from collections.abc import Iterator

import pandas as pd

from megn_lib.plots.tools import paper_curves, series, style
from megn_lib.study.drawing import Drawing, Study, Tables

RANK = 140


def plan(study: Study) -> Iterator[Drawing]:
    cut = study.point.papers_cut("channels", "blocklength", families=study.point.shapers[:1])
    caption = (
        "The optimal SNR of the channel under test against blocklength, to first order, with every "
        f"channel carrying the same kind of signal. {paper_curves.held_sentence(cut)}"
    )
    yield Drawing("channels", caption, ("eta", "simulated"), cut)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return paper_curves.models_and_simulation(tables, drawing.cut, ["refined", "egn"])


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((axes,),) = style.panels(1, 1, wide=False, height=1.05)
    cut = drawing.cut
    axes.set(
        xscale="log",
        xlabel=style.AXIS_LABELS["blocklength"],
        ylabel="Optimal SNR (dB)",
        title=f"{paper_curves.link_title(cut)}, {cut.signals[0]['mapping']}-D mapping",
    )
    named = dict(series.by_series(table, cut, ["channels"]))
    entries = paper_curves.draw_signals({"snr_db": axes}, table, named, "blocklength")
    style.legend(figure, entries, columns=2)
    return figure

"""Shapers and recorded symbols side by side, before and after their rate loss."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import first_order, series, style


def plan(study: Outline) -> Iterator[Drawing]:
    names = {signal["signal"] for signal in study.signals if signal["kind"] != "iid"}
    require(len(names) > 1, "the sweep has no two signals to compare, i.i.d. aside")
    cut = study.point.papers_cut("blocklength", varying=(), most_families=series.MOST_SERIES)
    caption = (
        "Each signal's optimal SNR by the refined model, and what is left of log₂(1 + SNR) after "
        "the shaper's rate loss. Signals without blocks are horizontal lines. A file of symbols "
        f"without a rate loss is on the left only. {first_order.held_sentence(cut)}"
    )
    yield Drawing("signals", caption, ("eta", "simulated"), cut)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    table = first_order.models_and_simulation(tables, drawing.cut, ["refined"])
    capacity_bits = np.log2(1 + 10 ** (table["snr_db"] / 10))
    return table.assign(net_capacity_bits=capacity_bits - table["rate_loss_bits"])


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((left, right),) = style.panels(1, 2, wide=True, height=0.85, sharex=True)
    for axes in (left, right):
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"])
    if len(lengths := table["blocklength"].dropna().unique()) == 1:
        left.set_xlim(lengths[0] / 10, lengths[0] * 10)
    named = dict(series.by_series(table, drawing.cut))
    panels = {"snr_db": left, "net_capacity_bits": right}
    entries = first_order.draw_signals(panels, table, named, "blocklength")
    if table["blocklength"].isna().all():
        left.set(xticks=[], xlabel="")
        right.set_xlabel("")
        left.minorticks_off()
    left.set_ylabel("Optimal SNR (dB)")
    right.set_ylabel(r"$\log_2(1 + \mathrm{SNR})$ − rate loss (bit/2-D)")
    link = first_order.link_title(drawing.cut)
    style.titled([left, right], [f"SNR, {link}", "Net of the shaper's rate loss"])
    style.legend(figure, entries, columns=4)
    return figure

"""The SNR and the achievable rate of every channel, with the throughput of them all."""

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import series, style
from megn_lib.study.columns import Labels

MOST_MARKERS = 25
RESULTS = ("snr_db", "gmi_bits")


def plan(study: Outline) -> Drawings:
    require("channels" in study.tables, "wdm.every_channel is not set")
    widest = max(int(setting["channels"] or 1) for setting in study.settings)
    require(widest > 1, "there is one channel")
    at: Labels = {"channels": widest} if study.chosen.get("channels", 1) == 1 else {}
    cut = study.cut(at=at, most_families=series.MOST_SERIES)
    caption = (
        "Each channel's SNR and achievable rate by the model `effective`. The throughput is that "
        "of all channels and both polarizations, for an ideal code and less any pilots. "
        f"An optimal power is that of the channel under test. {cut.sentence}"
    )
    yield Drawing("band", caption, ("channels",), cut)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`throughput_tbps` is the whole band's. It is empty if any channel's rate is unknown."""
    table = tables.at("channels", drawing.cut)
    table = table.assign(snr_db=table["effective_snr_db"])
    rate_tbps = 1e-3 * table["achievable_rate_gbps"]
    total = rate_tbps.groupby(table["point"]).transform(lambda rates: rates.sum(skipna=False))
    shown = ["channel", "offset_ghz", "channel_symbol_rate_gbd", *RESULTS, "throughput_tbps"]
    return drawing.cut.showing(table.assign(throughput_tbps=total), *shown)


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, panels = style.row_of_panels(2)
    named = series.by_series(table.sort_values("offset_ghz"), drawing.cut)
    unit, in_ghz = ("THz", 1e3) if table["offset_ghz"].abs().max() >= 1e3 else ("GHz", 1)
    entries = {}
    for name, look in series.looks(named).items():
        rows, total = named[name], named[name]["throughput_tbps"].iloc[0]
        entries[name if pd.isna(total) else f"{name}: {total:.4g} Tb/s"] = look
        every = -(-len(rows) // MOST_MARKERS)
        for axes, y in zip(panels, RESULTS, strict=True):
            axes.plot(rows["offset_ghz"] / in_ghz, rows[y], markevery=every, **look)
    for axes, y in zip(panels, RESULTS, strict=True):
        axes.set(xlabel=f"Frequency offset ({unit})", ylabel=style.axis_label(y))
    titles = ["SNR across the band", "Rate across the band"]
    return style.finished(figure, entries, titles, drawing.cut.note)

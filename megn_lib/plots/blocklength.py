"""η and the optimal SNR against blocklength, for each mapping."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from megn_lib.plots import curves, style
from megn_lib.plots.curves import Options, Tables


def select(tables: Tables, options: Options) -> pd.DataFrame:
    table = curves.models_and_simulation(tables, ["refined", "megn_approx", "egn"])
    table = curves.matching(table, options, "symbol_rate_gbd", "spans", "channels")
    shaped = (table["signal"] == options["signal"]) & (table["source"] != "egn")
    first_iid = table.loc[table["kind"] == "iid", "signal"].head(1)
    iid = table["signal"].isin(first_iid) & (table["source"] != "megn_approx")
    return table[shaped | iid]


def draw(table: pd.DataFrame, options: Options) -> Figure:
    figure, ((left, right),) = style.panels(1, 2, wide=True, height=0.88)
    powers = curves.simulated_powers(table)
    series: dict[str, dict[str, Any]] = {}
    for mapping, rows in table.groupby("mapping", dropna=False):
        is_iid = pd.isna(mapping)
        name = style.plain(rows["signal"].iloc[0]) if is_iid else f"{mapping:.0f}-D mapping"
        series[name] = (
            {"color": style.NEUTRAL, "marker": "D"} if is_iid else style.mapping_look(mapping)
        )
        for axes, y in ((left, "eta"), (right, "snr_db")):
            axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"])
            curves.draw_series(axes, rows, "blocklength", y, series[name], powers)
    left.set_ylabel(style.AXIS_LABELS["eta"])
    right.set_ylabel("Optimal SNR (dB)")
    link = curves.link_title(options)
    style.titled([left, right], [f"NLI coefficient, {link}", "SNR at the optimal launch power"])
    style.legend(figure, series | curves.source_legend(table), columns=5)
    return figure

"""Shapers and recorded symbols side by side, before and after their rate loss."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from megn_lib.plots import curves, style
from megn_lib.plots.curves import Options, Tables


def select(tables: Tables, options: Options) -> pd.DataFrame:
    table = curves.models_and_simulation(tables, ["refined"])
    table = curves.matching(table, options, "symbol_rate_gbd", "spans", "channels")
    # A shaper that lacks the operating point's mapping is shown with the largest that it has.
    wanted = table.groupby("signal")["mapping"].transform(
        lambda mappings: (
            options["mapping"] if (mappings == options["mapping"]).any() else mappings.max()
        )
    )
    table = table[table["mapping"].isna() | (table["mapping"] == wanted)]
    return table.assign(
        net_capacity_bits=np.log2(1 + 10 ** (table["snr_db"] / 10)) - table["rate_loss_bits"]
    )


def draw(table: pd.DataFrame, options: Options) -> Figure:
    figure, ((left, right),) = style.panels(1, 2, wide=True, height=0.85, sharex=True)
    powers = curves.simulated_powers(table)
    series: dict[str, dict[str, Any]] = {}
    for axes in (left, right):
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"])
    for signal, rows in table.groupby("signal", sort=False):
        mapping = rows["mapping"].iloc[0]
        name = style.plain(signal) + ("" if pd.isna(mapping) else f", {mapping:.0f}-D")
        series[name] = style.look(len(series))
        curves.draw_series(left, rows, "blocklength", "snr_db", series[name], powers)
        rated = rows.dropna(subset="net_capacity_bits")
        curves.draw_series(right, rated, "blocklength", "net_capacity_bits", series[name], [])
    if table["blocklength"].isna().all():
        left.set(xticks=[], xlabel="")
        right.set_xlabel("")
        left.minorticks_off()
    left.set_ylabel("Optimal SNR (dB)")
    right.set_ylabel(r"$\log_2(1 + \mathrm{SNR})$ − rate loss (bit/2-D)")
    link = curves.link_title(options)
    style.titled([left, right], [f"SNR, {link}", "Net of the shaper's rate loss"])
    style.legend(figure, series | curves.source_legend(table), columns=4)
    return figure

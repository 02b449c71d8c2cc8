"""The optimal SNR against blocklength, for combs of several sizes."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from megn_lib.plots import curves, style
from megn_lib.plots.curves import Options, Tables


def select(tables: Tables, options: Options) -> pd.DataFrame:
    table = curves.models_and_simulation(tables, ["refined", "egn"])
    return curves.matching(table, options, "symbol_rate_gbd", "spans", "signal", "mapping")


def draw(table: pd.DataFrame, options: Options) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, wide=False, height=1.05)
    series: dict[str, dict[str, Any]] = {}
    for count, rows in table.groupby("channels"):
        name = f"{count} channel" + "s" * (count != 1)
        series[name] = style.look(len(series))
        curves.draw_series(
            axes, rows, "blocklength", "snr_db", series[name], curves.simulated_powers(table)
        )
    axes.set(
        xscale="log",
        xlabel=style.AXIS_LABELS["blocklength"],
        ylabel="Optimal SNR (dB)",
        title=f"{curves.link_title(options)}, {options['mapping']}-D mapping",
    )
    style.legend(figure, series | curves.source_legend(table), columns=2)
    return figure

"""The error of Corollary 1 against its memory M."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from megn_lib.plots import curves, style
from megn_lib.plots.curves import Options, Tables

COLUMNS = ("symbol_rate_gbd", "spans", "channels", "signal", "blocklength", "mapping")


def select(tables: Tables, options: Options) -> pd.DataFrame:
    """`error` is against the same model at full memory, `error_to_simulation` the paper's Δη."""
    table = curves.matching(tables["memory"], options, *COLUMNS)
    if "simulated" in tables:
        simulated = curves.matching(tables["simulated"], options, *COLUMNS)
        lowest = simulated.sort_values("launch_power_dbm").groupby("spans").first()
        if len(lowest):
            eta = table["spans"].map(lowest["eta"])
            table = table.assign(
                error_to_simulation=table["eta"] / eta - 1,
                simulation_uncertainty=table["spans"].map(lowest["standard_error"]) / eta,
            )
    return table


def draw(table: pd.DataFrame, options: Options) -> Figure:
    titles = {
        "error": "Against full memory",
        "error_to_simulation": "Against simulation, ±1 standard error",
    }
    titles = {column: title for column, title in titles.items() if column in table}
    figure, (row,) = style.panels(1, len(titles), wide=len(titles) > 1, height=0.82, sharey=True)
    entries: dict[str, dict[str, Any]] = {}
    for index, (spans, rows) in enumerate(table.groupby("spans")):
        look = entries[f"{spans} span" + "s" * (spans != 1)] = style.look(index)
        for axes, column in zip(row, titles, strict=True):
            axes.plot(rows["memory"], 100 * rows[column], markevery=0.12, **look)
            if column == "error_to_simulation":
                low, high = (
                    100 * (rows[column] + s * rows["simulation_uncertainty"]) for s in (-1, 1)
                )
                axes.fill_between(
                    rows["memory"], low, high, color=look["color"], alpha=0.15, linewidth=0
                )
    for axes in row:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.set(xlabel="Memory $M$ (symbols)", xlim=(0, table["memory"].max()))
    signal = f"$N$ = {options['blocklength']}, {options['mapping']}-D"
    row[0].set_ylabel(rf"Error of MEGN's $\eta$ (%), {signal}")
    style.titled(row, list(titles.values()))
    style.legend(figure, entries, columns=5 if len(titles) > 1 else 3)
    return figure

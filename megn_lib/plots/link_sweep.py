"""η against the number of spans or the symbol rate."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from megn_lib.plots import curves, style
from megn_lib.plots.curves import SIMULATION, Options, Tables


def select(tables: Tables, options: Options) -> pd.DataFrame:
    """`relative_eta` is η over that of the first signal without blocks, by the refined model."""
    axis = options["axis"]
    fixed = "spans" if axis == "symbol_rate_gbd" else "symbol_rate_gbd"
    table = curves.models_and_simulation(tables, ["refined", "megn_approx", "egn"])
    table = curves.matching(table, options, fixed, "channels", "blocklength")
    is_iid = table["blocklength"].isna() & (table["kind"] != "symbols")
    table = table[table["source"] != is_iid.map({True: "megn_approx", False: "egn"})]
    table = table[table["power"].isin(["", *curves.simulated_powers(table)[:1]])]
    refined = table[table["source"] == "refined"].sort_values(
        "blocklength", na_position="first", kind="stable"
    )
    baseline = refined.groupby(axis)["eta"].first()
    return table.assign(
        baseline=refined["signal"].iloc[0], relative_eta=table["eta"] / table[axis].map(baseline)
    )


def draw(table: pd.DataFrame, options: Options) -> Figure:
    figure, ((top,), (bottom,)) = style.panels(2, 1, wide=False, height=1.3, sharex=True)
    axis, powers = (
        options["axis"],
        table.loc[table["source"] == SIMULATION, "power"].head(1).tolist(),
    )
    several_shapers = table.dropna(subset="mapping")["signal"].nunique() > 1
    series: dict[str, dict[str, Any]] = {}
    for (signal, mapping), rows in table.groupby(["signal", "mapping"], dropna=False):
        if pd.isna(mapping):
            name = style.plain(signal)
            look = (
                {"color": style.NEUTRAL, "marker": "D"} if rows["kind"].iloc[0] == "iid" else None
            )
        else:
            name = f"{style.plain(signal)}, {mapping:.0f}-D"
            look = None if several_shapers else style.mapping_look(mapping)
        taken = [entry["color"] for entry in series.values()]
        series[name] = look if look and look["color"] not in taken else style.look(3 + len(series))
        curves.draw_series(top, rows, axis, "eta", series[name], powers)
        scale = rows["relative_eta"] / rows["eta"]
        relative = rows.assign(
            eta=rows["relative_eta"], standard_error=rows["standard_error"] * scale
        )
        curves.draw_series(bottom, relative, axis, "eta", series[name], powers)

    where = (
        f"{options['symbol_rate_gbd']:g} GBd" if axis == "spans" else f"{options['spans']} spans"
    )
    block = f", $N$ = {options['blocklength']}" if options["blocklength"] else ""
    style.titled(
        [top, bottom], [where + block, f"Relative to {style.plain(table['baseline'].iloc[0])}"]
    )
    top.set_ylabel(style.AXIS_LABELS["eta"])
    top.set_ylim(bottom=0)
    bottom.set(xlabel=style.AXIS_LABELS[axis], ylabel=r"Ratio of $\eta$")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.legend(figure, series | curves.source_legend(table), columns=2)
    return figure

"""The size of each of Theorem 1's terms, against distance and symbol rate."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from megn_lib.plots import curves, style
from megn_lib.plots.curves import Options, Tables

TERMS: dict[str, tuple[str, dict[str, Any]]] = {
    "spt1": ("SPT, single sum", style.look(0)),
    "xpt1": ("XPT, single sum", style.look(1)),
    "xp": ("XP", style.look(2)),
    "spt2": ("SPT, double sum", style.look(0) | {"linestyle": "--", "markerfacecolor": "white"}),
    "xpt2": ("XPT, double sum", style.look(1) | {"linestyle": "--", "markerfacecolor": "white"}),
}


def select(tables: Tables, options: Options) -> pd.DataFrame:
    eta = curves.matching(tables["eta"], options, "channels", "signal", "blocklength", "mapping")
    eta = eta[eta["model"] == "megn"]
    pieces = [
        curves.matching(eta, options, fixed)
        .sort_values(axis)[["length_km", "symbol_rate_gbd", *TERMS]]
        .assign(axis=axis)
        for axis, fixed in (("length_km", "symbol_rate_gbd"), ("symbol_rate_gbd", "spans"))
    ]
    return pd.concat([piece for piece in pieces if len(piece) > 1], ignore_index=True)


def draw(table: pd.DataFrame, options: Options) -> Figure:
    sweeps = dict(list(table.groupby("axis")))
    figure, (row,) = style.panels(1, len(sweeps), wide=len(sweeps) > 1, height=0.82, sharey=True)
    # A term that is zero, as XP is for independent polarizations, has no place on a log axis.
    shown = [term for term in TERMS if table[term].abs().max() > 1e-12 * table["spt1"].abs().max()]
    for axes, (axis, rows) in zip(row, sweeps.items(), strict=True):
        for term in shown:
            axes.loglog(rows[axis], rows[term].abs(), **TERMS[term][1])
        axes.set_xlabel(style.AXIS_LABELS[axis])
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)),
            major_formatter=ScalarFormatter(),
            minor_formatter=NullFormatter(),
        )
    row[0].set_ylabel(r"Magnitude of the term in $\eta$ (1/W$^2$)")
    fixed = {
        "length_km": f"{options['symbol_rate_gbd']:g} GBd",
        "symbol_rate_gbd": f"{options['spans']} spans",
    }
    signal = f"$N$ = {options['blocklength']}, {options['mapping']}-D mapping"
    style.titled(row, [f"{fixed[axis]}, {signal}" for axis in sweeps])
    style.legend(figure, dict(TERMS[term] for term in shown), columns=5 if len(sweeps) > 1 else 2)
    return figure

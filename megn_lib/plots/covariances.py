"""The covariances, exact against emulated."""

from itertools import product
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from megn_lib.plots import style, surfaces
from megn_lib.plots.curves import Options, Tables

CURVES = ("K_S1", "K_X1", "K_S2", "K_X2")
SURFACES = list(product(("K_S3", "K_X3"), ("exact", "emulated")))
MARKERS_PER_CURVE = 25


def select(tables: Tables, options: Options) -> pd.DataFrame:
    return tables["covariances"]


def draw(table: pd.DataFrame, options: Options) -> Figure:
    figure, (top, bottom) = style.panels(2, 4, wide=True, height=1.15)
    looks = {n: style.look(index) for index, n in enumerate(options["blocklengths"])}
    for axes, name in zip(top, CURVES, strict=True):
        for (n, source), rows in table[table["covariance"] == name].groupby(
            ["blocklength", "source"]
        ):
            if source == "exact":
                axes.plot(rows["tau"], 1e3 * rows["value"], color=looks[n]["color"])
            else:
                few = rows[:: max(1, len(rows) // MARKERS_PER_CURVE)]
                axes.plot(
                    few["tau"], 1e3 * few["value"], ls="", mfc="none", ms=2.4, mew=0.5, **looks[n]
                )
        axes.set_xlabel(style.AXIS_LABELS["tau"])
    top[0].set_ylabel(r"Covariance ($10^{-3}$)")

    peak = table.loc[(table["covariance"] == "K_S3") & (table["source"] == "exact"), "value"].min()
    for axes, (name, source) in zip(bottom, SURFACES, strict=True):
        rows = table[(table["covariance"] == name) & (table["source"] == source)]
        filled = surfaces.draw_surface(axes, surfaces.over_two_delays(rows, "value"), peak or 1)
        axes.set_xlabel(style.AXIS_LABELS["tau"])
    bottom[0].set_ylabel(style.AXIS_LABELS["tau2"])
    figure.colorbar(
        filled,
        ax=bottom,
        ticks=[0, 0.5, 1],
        pad=0.01,
        label=f"Relative to {peak:.3f}".replace("-", "−"),
    )

    titles = [rf"$\bar K_\mathrm{{{name[2:]}}}(\tau)$" for name in CURVES]
    titles += [
        rf"$\bar K_\mathrm{{{name[2:]}}}(\tau, \tau')$, {source}" for name, source in SURFACES
    ]
    style.titled([*top, *bottom], titles)
    entries: dict[str, dict[str, Any]] = {f"$N$ = {n}": look for n, look in looks.items()}
    entries |= {
        "exact": {},
        "emulated": {"linestyle": "", "marker": "o", "markerfacecolor": "none"},
    }
    style.legend(figure, entries, columns=6)
    return figure

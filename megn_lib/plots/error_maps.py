"""Each model's error against the simulator, over blocklength and link."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from megn_lib.plots import curves, style
from megn_lib.plots.curves import Options, Tables

PERCENT_LEVELS = (0, 0.5, 1, 2, 3, 5, 10, 20, 40)
"""The same for every model, so that the maps can be compared by colour."""
MOST_TICKS = 7


def select(tables: Tables, options: Options) -> pd.DataFrame:
    rows = curves.matching(tables["comparison"], options, "channels", "signal", "power")
    rows = rows[rows["model"].isin(options["models"])]
    pieces = [
        curves.matching(rows, options, fixed).assign(axis=axis)
        for axis, fixed in (("spans", "symbol_rate_gbd"), ("symbol_rate_gbd", "spans"))
    ]
    return pd.concat([p for p in pieces if p[p["axis"].iloc[0]].nunique() > 1], ignore_index=True)


def draw(table: pd.DataFrame, options: Options) -> Figure:
    mappings = sorted(set(table["mapping"]))
    columns = list(product(table["axis"].unique(), options["models"]))
    figure, grid = style.panels(
        len(mappings),
        len(columns),
        wide=len(columns) > 2,
        height=0.2 + 0.42 * len(mappings),
        sharey=True,
    )
    norm, titles = BoundaryNorm(PERCENT_LEVELS, 256, extend="max"), []
    groups = table.groupby(["mapping", "axis", "model"])
    for axes, (mapping, (axis, model)) in zip(grid.flat, product(mappings, columns), strict=True):
        errors = groups.get_group((mapping, axis, model)).pivot(
            index="blocklength", columns=axis, values="error"
        )
        errors = errors.reindex(sorted(set(table["blocklength"])))
        cells = axes.pcolormesh(
            100 * errors.abs(), norm=norm, cmap="viridis", edgecolors="face", linewidth=0.1
        )
        _label_cells(axes, errors)
        if mapping == mappings[-1]:
            axes.set_xlabel(style.AXIS_LABELS[axis])
        titles.append(f"{style.MODEL_NAMES[model]}, {mapping:.0f}-D")
    style.titled(list(grid.flat), titles)
    figure.supylabel(style.AXIS_LABELS["blocklength"], fontsize="medium")
    label = rf"$|\Delta\eta|$ (%), simulated at {options['power'].replace('-', '−')}"
    figure.colorbar(cells, ax=grid, location="top", aspect=40, format="%g", label=label)
    return figure


def _label_cells(axes: Axes, grid: pd.DataFrame) -> None:
    """One cell per simulated point: nothing is interpolated."""
    for axis, values, most in (
        (axes.xaxis, grid.columns, MOST_TICKS),
        (axes.yaxis, grid.index, 10),
    ):
        shown = np.arange(len(values))[:: -(-len(values) // most)]
        axis.set_ticks(shown + 0.5, [f"{value:g}" for value in values[shown]])
    axes.grid(False)

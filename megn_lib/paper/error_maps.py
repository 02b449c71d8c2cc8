"""Each model's error against the simulator, over blocklength and link."""

from itertools import product

import pandas as pd

from megn_lib.paper import link_sweep
from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline, agrees
from megn_lib.plots.tools import style
from megn_lib.plots.tools.axis import name_cells
from megn_lib.plots.tools.wording import describe, has_dsp, is_one_carrier
from megn_lib.study.columns import SWEPT, Labels

PERCENT_LEVELS = (0, 0.5, 1, 2, 3, 5, 10, 20, 40)
"""The same for every model, so that the maps can be compared by colour."""
AS_IDENTIFIER = str.maketrans({" ": "_", ".": "p", "+": "plus", "-": "minus"})


def plan(study: Outline) -> Drawings:
    require("comparison" in study.tables, "nothing is simulated")
    cut, place = link_sweep.cross_of_links(study, "blocklength", "mapping")
    own = [run for run in study.runs if any(agrees(run, family) for family in cut.signals)]
    runs = cut.simulated(pd.DataFrame(own, columns=["setting", "power", "blocklength", *place]))
    papers = ["egn", "megn_approx"][: 2 if is_one_carrier(cut.held) else 1]
    figures = {"error_maps": papers * (not has_dsp(cut.held))}
    figures |= {f"error_maps_{model}": [model] for model in ("refined", "effective")}
    powers = [
        power
        for power, rows in runs.groupby("power", sort=False)
        if link_sweep.arms(rows, place)["blocklength"].nunique() > 1
    ]
    require(powers, "no launch power is simulated for two blocklengths on two links")
    for index, power in enumerate(powers):
        suffix = "_" + power.lower().translate(AS_IDENTIFIER) if index else ""
        held = {c: v for c, v in cut.held.items() if c != "launch_power_dbm" or power == SWEPT}
        caption = (
            f"The error of η against the simulation at {_named(power, cut.held)}, for "
            f"{describe(cut.signals[0] | held)}, one cell per simulated point: over distance at "
            f"{place['symbol_rate_gbd']:g} GBd, and over symbol rate at {place['spans']} spans. It "
            "includes the simulation's own standard error, which the distances of one row share, "
            "as they share their symbols."
        )
        for name, models in figures.items():
            if models:
                options = {"place": place, "power": power, "models": models}
                yield Drawing(name + suffix, caption, ("comparison",), cut, options)


def _named(power: str, held: Labels) -> str:
    return describe(held, ["launch_power_dbm"]) if power == SWEPT else power.replace("-", "−")


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    options = drawing.options
    rows = tables.simulated("comparison", drawing.cut, model=options["models"])
    return link_sweep.arms(rows[rows["power"] == options["power"]], options["place"])


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    from matplotlib.colors import BoundaryNorm

    options = drawing.options
    mappings = sorted(set(table["mapping"]))
    columns = list(product(table["axis"].unique(), options["models"]))
    count, width = len(mappings), len(columns)
    figure, grid = style.panels(
        count, width, wide=width > 2, height=0.2 + 0.42 * count, sharey=True
    )
    norm, titles = BoundaryNorm(PERCENT_LEVELS, 256, extend="max"), []
    for axes, (mapping, (axis, model)) in zip(grid.flat, product(mappings, columns), strict=True):
        arm = table[table["axis"] == axis]
        errors = (
            arm[(arm["mapping"] == mapping) & (arm["model"] == model)]
            .pivot(index="blocklength", columns=axis, values="error")
            .reindex(index=sorted(set(table["blocklength"])), columns=sorted(set(arm[axis])))
        )
        cells = axes.pcolormesh(
            100 * errors.abs(), norm=norm, cmap="viridis", edgecolors="face", linewidth=0.1
        )
        name_cells(axes, *([f"{v:g}" for v in side] for side in (errors.columns, errors.index)))
        if mapping == mappings[-1]:
            axes.set_xlabel(style.AXIS_LABELS[axis])
        titles.append(f"{style.MODEL_NAMES[model]}, {mapping:.0f}-D")
    figure.supylabel(style.AXIS_LABELS["blocklength"], fontsize="medium")
    label = rf"$|\Delta\eta|$ (%), simulated at {_named(options['power'], drawing.cut.held)}"
    figure.colorbar(cells, ax=grid, location="top", aspect=40, format="%g", label=label)
    return style.finished(figure, {}, titles)

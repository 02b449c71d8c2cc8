"""The eight channel functions, each relative to its peak."""

import pandas as pd

from megn_lib.paper import surfaces
from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import describe_link

FREQUENCY_LABEL = r"$f\,/\,R_s$"
PANELS = {
    "s1": r"$\kappa_\mathrm{S1}(\tau, f)$",
    "s2": r"$\kappa_\mathrm{S2}(\tau, f)$",
    "s3": r"$\kappa_\mathrm{S3}(\tau, \tau', f \approx 0)$",
    "x0": r"$\kappa_\mathrm{X0}(f)$",
    "x1": r"$\kappa_\mathrm{X1}(\tau, f)$",
    "x2": r"$\kappa_\mathrm{X2}(\tau, f)$",
    "x3_2": r"$\kappa_\mathrm{X3}(\tau, \tau', f \approx 0)$",
    "x3_1": r"$\kappa_\mathrm{X3}(0, \tau, f)$",
}
XP_FUNCTIONS = {"x0_1": r"$\kappa^{(1)}_\mathrm{X0}$", "x0_2": r"$\kappa^{(2)}_\mathrm{X0}$"}


def plan(study: Outline) -> Drawings:
    model, cut = study.config.model, study.papers_cut()
    require(min(model.memory, model.window) > 3, "model.memory or model.window is too small")
    caption = (
        f"The channel functions at {describe_link(cut.held)}, each relative to its peak. White "
        "lines mark 30% (solid) and 20% (dashed)."
    )
    yield Drawing("channel_functions", caption, ("channel_functions",), cut)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    table = tables.rows("channel_functions", function=[*PANELS, *XP_FUNCTIONS])
    even = table[table["tau2"].isna() & (table["f_over_rs"] > 0)]
    return pd.concat([even.assign(f_over_rs=-even["f_over_rs"]), table], ignore_index=True)


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, grid = style.panels(2, 4, wide=True, height=1.08)
    for axes, name in zip(grid.flat, PANELS, strict=True):
        if name == "x0":
            both = table[table["function"].isin(XP_FUNCTIONS)].sort_values("f_over_rs")
            for index, (function, rows) in enumerate(both.groupby("function")):
                relative = rows["kappa"] / both["kappa"].abs().max()
                line = {"color": style.COLOURS[index], "linestyle": ["-", "--"][index]}
                axes.plot(rows["f_over_rs"], relative, label=XP_FUNCTIONS[function], **line)
            axes.set(xlabel=FREQUENCY_LABEL, ylabel="Relative to the peak")
            axes.set_ylim(min(0, axes.get_ylim()[0]), 1.35)
            axes.legend(loc="upper center", ncols=2, handlelength=1.2, columnspacing=0.6)
            continue
        rows = table[table["function"] == name]
        if rows["tau2"].isna().all():
            surface = rows.pivot(index="tau", columns="f_over_rs", values="kappa")
            axes.set(xlabel=FREQUENCY_LABEL, ylabel=style.AXIS_LABELS["tau"])
        else:
            surface = surfaces.over_two_delays(rows, "kappa")
            axes.set(xlabel=style.AXIS_LABELS["tau"], ylabel=style.AXIS_LABELS["tau2"])
        filled = surfaces.draw_surface(axes, surface, rows["kappa"].abs().max())
    surfaces.colour_bar(filled, grid, "Relative to the peak")
    return style.finished(figure, {}, list(PANELS.values()))

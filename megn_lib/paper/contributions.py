"""The size of each of Theorem 1's terms, against distance and symbol rate."""

import pandas as pd

from megn_lib.paper import link_sweep
from megn_lib.plots.drawing import Drawing, Drawings, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style
from megn_lib.plots.tools.axis import set_x
from megn_lib.plots.tools.wording import describe, describe_link

TERMS: dict[str, tuple[str, style.Look]] = {
    "spt1": ("SPT, single sum", style.look(0)),
    "xpt1": ("XPT, single sum", style.look(1)),
    "xp": ("XP", style.look(2)),
    "spt2": ("SPT, double sum", style.look(0) | {"linestyle": "--", "markerfacecolor": "white"}),
    "xpt2": ("XPT, double sum", style.look(1) | {"linestyle": "--", "markerfacecolor": "white"}),
}


def plan(study: Outline) -> Drawings:
    cut, place = link_sweep.cross_of_links(study)
    caption = (
        f"The magnitudes of Theorem 1's terms for {describe(cut.signals[0])}, around "
        f"{describe_link(cut.held | place, compensated=True)}. For CCDM the single sums and XP "
        "lower η, and the double sums raise it."
    )
    yield Drawing("contributions", caption, ("eta",), cut, place)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    arms = link_sweep.arms(tables.at("eta", drawing.cut, model=["megn"]), drawing.options)
    table = arms.sort_values(["length_km", "symbol_rate_gbd"])
    table["axis"] = table["axis"].replace("spans", "length_km")
    return table[["length_km", "symbol_rate_gbd", *TERMS, "axis"]]


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    options, held = drawing.options, drawing.cut.signals[0]
    sweeps = dict(list(table.groupby("axis")))
    figure, row = style.row_of_panels(len(sweeps), sharey=True)
    # A term that is zero, as XP is for independent polarizations, has no place on a log axis.
    shown = [term for term in TERMS if table[term].abs().max() > 1e-12 * table["spt1"].abs().max()]
    for axes, (axis, rows) in zip(row, sweeps.items(), strict=True):
        for term in shown:
            axes.loglog(rows[axis], rows[term].abs(), **TERMS[term][1])
        set_x(axes, str(axis), rows[axis], [], log=True)
    row[0].set_ylabel(r"Magnitude of the term in $\eta$ (1/W$^2$)")
    fixed = {
        "length_km": f"{options['symbol_rate_gbd']:g} GBd",
        "symbol_rate_gbd": f"{options['spans']} spans",
    }
    signal = f"$N$ = {held['blocklength']}, {held['mapping']}-D mapping"
    titles = [f"{fixed[str(axis)]}, {signal}" for axis in sweeps]
    return style.finished(figure, dict(TERMS[term] for term in shown), titles)

"""The designed net rate, or margin, against each swept parameter."""

from dataclasses import replace
from typing import Any

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.parameters import link_cuts
from megn_lib.plots.tools import axis, style
from megn_lib.plots.tools.wording import noun
from megn_lib.study.columns import Labels

CONDITIONS = ("span_length_km", "fibre", "noise_figure_db", "spacing_ghz")
"""A rate means little without them."""


def plan(study: Outline) -> Drawings:
    require(design := study.config.design, "the config has no `design`")
    target: Labels = {key: getattr(design, key) or None for key in ("net_rate_gbps", "margin_db")}
    y = "margin_db" if target["net_rate_gbps"] else "net_rate_gbps"
    for column, cut in link_cuts(study).items():
        setting = study.settings[cut.settings[0]]
        stated = {c: setting[c] for c in CONDITIONS if c != column and setting.get(c)}
        cut = replace(cut, held=cut.held | stated | target)
        caption = (
            f"The best design at each {noun(column)}. An open mark misses the code's threshold. "
            f"Held: {cut.note}."
        )
        x = "length_km" if column == "spans" else column
        yield Drawing(f"design_{column}", caption, ("design",), cut, {"x": x, "y": y})


def format_of(design: Any) -> str:
    """Of a row of design.parquet. A mode or a datasheet keeps its own signal."""
    if pd.isna(shaper := design["shaper"]):
        return "the signal as given" if pd.isna(mode := design.get("mode")) else mode
    return f"{design['order']:.0f}QAM, {shaper if shaper == 'uniform' else shaper.upper()}"


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return tables.rows("design", setting=drawing.cut.settings)


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((axes,),) = style.panels(1, 1, wide=False, height=1.0)
    x, y = drawing.options["x"], drawing.options["y"]
    table, categories = axis.placed(table, x)
    if not categories:
        axes.plot("x", y, data=table.sort_values("x"), color=style.NEUTRAL, linewidth=0.7)
    entries = {}
    for n, (name, rows) in enumerate(table.groupby(table.apply(format_of, axis=1), sort=False)):
        entries[style.plain(name)] = look = style.look(n) | {"linestyle": ""}
        for works, some in rows.groupby("meets_target"):
            axes.plot(some["x"], some[y], markerfacecolor=None if works else "white", **look)
    if not table["meets_target"].all():
        entries["misses its target"] = style.DOT | {"mfc": "white"}
    axes.set_ylabel(style.axis_label(y))
    axis.set_x(axes, x, table["x"], categories)
    return style.finished(figure, entries, note=drawing.cut.note)

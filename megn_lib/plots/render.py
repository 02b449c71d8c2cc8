"""From a planned figure to its table and its files."""

from dataclasses import dataclass
from importlib import import_module
from string import ascii_lowercase
from typing import Any

import pandas as pd

from megn_lib.errors import Caveat, warn
from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.tools import series
from megn_lib.plots.tools.style import Figure, plain, styled, write


@dataclass(frozen=True)
class FigureSpec:
    """One job draws all the figures of a kind: starting matplotlib costs more than a figure."""

    module: str
    drawings: list[Drawing]
    style: dict[str, Any]


def render(spec: FigureSpec, drawing: Drawing, tables: Tables, paths: list[str]) -> pd.DataFrame:
    """Write the figure to each of `paths`, and return its table."""
    kind, style = import_module(spec.module), spec.style
    table = getattr(kind, "select", series.select)(tables, drawing)
    with styled(style["font_size_pt"], style["column_width_in"], style["dpi"]):
        figure = getattr(kind, "draw", series.draw)(table, drawing)
        adjust(figure, drawing, caption=style["caption"])
        for path in paths:
            write(figure, path)
    return table


def adjust(figure: Figure, drawing: Drawing, *, caption: bool) -> None:
    """Apply what the config says of this figure's axes."""

    def ignore(what: str) -> None:
        warn(Caveat("figure", f"figures.axes.{drawing.name}: {what}, so that is ignored"))

    if not caption and figure.get_supxlabel():
        figure.supxlabel("").set_visible(False)
    drawn = (axes for axes in figure.axes if axes.get_label() != "<colorbar>")
    panels = dict(zip(ascii_lowercase, drawn, strict=False))
    for wanted in drawing.axes:
        if (letter := wanted.get("panel")) and letter not in panels:
            ignore(f"the figure has no panel {letter}")
        for axes in (axes for own, axes in panels.items() if letter in (None, own)):
            if "title" in wanted:  # given for all panels, it leaves each its own after it
                own = axes.get_title() * (not letter and len(panels) > 1)
                axes.set_title(f"{plain(wanted['title'])}\n{own}".rstrip())
            for side, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
                if f"{side}_label" in wanted:
                    axis.set_label_text(plain(wanted[f"{side}_label"]))
                low, high = limits = wanted.get(f"{side}_limits", [None, None])
                if axis.get_scale() == "log" and any(v is not None and v <= 0 for v in limits):
                    ignore(f"a limit of the logarithmic {side} axis is not positive")
                elif low is None and high is None:
                    continue
                elif high is None and low >= max(axis.get_view_interval()):
                    ignore(f"the lower {side} limit lies above the data")
                elif low is None and high <= min(axis.get_view_interval()):
                    ignore(f"the upper {side} limit lies below the data")
                else:
                    axes.set(**{f"{side}lim": limits})

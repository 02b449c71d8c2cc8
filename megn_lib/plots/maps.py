"""The maps that `figures.maps` asks for, with a panel for each signal."""

from dataclasses import replace

import numpy as np
import pandas as pd

from megn_lib.plots.curves import NUMERIC_COLUMNS, requested_cut, require_swept
from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline, agrees
from megn_lib.plots.tools import axis, series, style
from megn_lib.plots.tools.wording import number, require_one_of

MOST_PANELS = 6
MOST_WRITTEN_CELLS = 6
"""Along each side. Smaller cells have no room for their values."""


def plan(study: Outline) -> Drawings:
    require(study.config.figures.maps, "figures.maps asks for none")
    for index, wanted in enumerate(study.config.figures.maps):
        key, sides = f"figures.maps[{index}]", [wanted.x, wanted.y]
        require_one_of(f"{key}.model", wanted.model, list(style.MODEL_NAMES))
        require_one_of(f"{key}.colour", wanted.colour, NUMERIC_COLUMNS)
        require_swept(study, f"{key}.x", wanted.x)
        require_swept(study, f"{key}.y", wanted.y)
        most = series.MOST_SERIES if "signal" in sides else MOST_PANELS
        cut = requested_cut(study, key, sides, wanted.at, most)
        # A signal without a blocklength has no place on a map over blocklengths.
        placed = [s for s in study.signals_in(cut) if None not in (s.get(c, "") for c in sides)]
        having = [family for family in cut.signals if any(agrees(s, family) for s in placed)]
        cut = replace(cut, signals=having or cut.signals)
        caption = (
            f"{wanted.colour} by the model {wanted.model} over {wanted.x} and {wanted.y}, one cell "
            f"per point. {cut.sentence}"
        )
        name = wanted.name or f"{wanted.colour}_over_{wanted.x}_and_{wanted.y}"
        yield Drawing(name, caption, ("eta",), cut, wanted.model_dump(exclude={"at", "name"}))


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    model, colour = drawing.options["model"], drawing.options["colour"]
    table = tables.at("eta", drawing.cut, model=[model], covers_all_channels=[True])
    series.name_what_is_missing(drawing, table, [model], [colour])
    return drawing.cut.showing(table, "model", colour)


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    cut, (x, y, colour) = drawing.cut, (drawing.options[key] for key in ("x", "y", "colour"))
    (across, x_names), (up, y_names) = (axis.categories(table, c) for c in (x, y))
    table = table.assign(across=across, up=up, value=table[colour].astype(float))
    named = {"": table} if "signal" in (x, y) or table.empty else series.by_series(table, cut)
    figure, panels = style.row_of_panels(len(named), sharey=True)

    known = table["value"].dropna()
    low, high = known.agg(["min", "max"]) if len(known) else (0, 1)
    for axes, own in zip(panels, named.values(), strict=True):
        cells = np.full((len(y_names) or 1, len(x_names) or 1), np.nan)
        own = own[(own["across"] >= 0) & (own["up"] >= 0)]
        cells[own["up"], own["across"]] = own["value"]
        scale = axes.pcolormesh(cells, vmin=low, vmax=high, edgecolors="face", linewidth=0.1)
        if max(cells.shape) <= MOST_WRITTEN_CELLS:
            for j, i in np.argwhere(np.isfinite(cells)):
                ink = "black" if cells[j, i] > (low + high) / 2 else "white"
                text = number(cells[j, i], ".4g")
                axes.text(i + 0.5, j + 0.5, text, color=ink, **style.SMALL_LABEL)
        axis.name_cells(axes, x_names, y_names)
        if len("".join(x_names[: axis.MOST_TICKS])) * min(len(panels), 3) > 70 or x == "signal":
            axes.tick_params(axis="x", labelrotation=90)
        axes.set_xlabel(style.axis_label(x))
        if (place := axes.get_subplotspec()) and place.is_first_col():
            axes.set_ylabel(style.axis_label(y))
    is_tracked = table["used_phase_window"].notna().any()
    model = style.model_name(drawing.options["model"], tracked=is_tracked)
    figure.colorbar(scale, ax=panels, pad=0.02, label=f"{style.axis_label(colour)}, {model}")
    return style.finished(figure, {}, list(named), cut.note)

"""The maps that `figures.maps` asks for, with a panel for each signal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from megn_lib.errors import Caveat, warn
from megn_lib.plots.drawing import Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import axis, requests, series, style
from megn_lib.plots.tools.wording import describe, require_one_of

MOST_PANELS = 6
MOST_TICKS = 8
MOST_WRITTEN_CELLS = 6
"""Along each side. Smaller cells have no room for their values."""


def plan(study: Outline) -> Iterator[Drawing]:
    require(study.config.figures.maps, "figures.maps asks for none")
    for index, wanted in enumerate(study.config.figures.maps):
        key, sides = f"figures.maps[{index}]", [wanted.x, wanted.y]
        requests.require_models(key, [wanted.model])
        require_one_of(f"{key}.colour", wanted.colour, requests.NUMERIC_COLUMNS)
        requests.require_swept(study, f"{key}.x", wanted.x)
        requests.require_swept(study, f"{key}.y", wanted.y)
        most = series.MOST_SERIES if "signal" in sides else MOST_PANELS
        cut = requests.requested_cut(study, key, sides, wanted.at, most)
        # A signal without a blocklength has no place on a map over blocklengths.
        having = {
            signal["signal"]
            for signal in study.point.signals(cut)
            if all(signal[side] is not None for side in sides if side in study.signal_columns)
        }
        cut = replace(cut, signals=[s for s in cut.signals if s["signal"] in having] or cut.signals)
        caption = (
            f"{wanted.colour} by the model {wanted.model} over {wanted.x} and {wanted.y}, one cell "
            f"per point. {series.held_sentence(cut)}"
        )
        name = wanted.name or f"{wanted.colour}_over_{wanted.x}_and_{wanted.y}"
        yield Drawing(name, caption, ("eta",), cut, wanted.model_dump(exclude={"at", "name"}))


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    model, colour = drawing.options["model"], drawing.options["colour"]
    table = tables.at("eta", drawing.cut, model=[model], covers_all_channels=[True])
    if table[colour].isna().all():
        warn(
            Caveat("figure", f"the figure {drawing.name} lacks {colour}: `{model}` gives none here")
        )
    shown = [*drawing.cut.columns, "power_is_optimal", "used_phase_window", "model", colour]
    return table[list(dict.fromkeys(shown))]


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    cut, (x, y, colour) = drawing.cut, (drawing.options[key] for key in ("x", "y", "colour"))
    (across, x_names), (up, y_names) = (axis.categories(table, c) for c in (x, y))
    table = table.assign(across=across, up=up, value=table[colour].astype(float))
    named = dict(series.by_series(table, cut)) if "signal" not in (x, y) else {}
    named = named or {"": table}
    figure, panels = style.row_of_panels(len(named), sharey=True)

    known = table["value"].dropna()
    low, high = known.agg(["min", "max"]) if len(known) else (0, 1)
    scale = ScalarMappable(norm := Normalize(low, high))
    for axes, own in zip(panels, named.values(), strict=True):
        cells = np.full((len(y_names), len(x_names)), np.nan)
        own = own[(own["across"] >= 0) & (own["up"] >= 0)]
        cells[own["up"], own["across"]] = own["value"]
        if cells.size:
            axes.imshow(cells, norm=norm, origin="lower", aspect="auto", interpolation="none")
        if max(cells.shape) <= MOST_WRITTEN_CELLS:
            for row in own.dropna(subset="value").itertuples():
                ink = "black" if row.value > (low + high) / 2 else "white"
                text = f"{row.value:.4g}".replace("-", "−")
                axes.text(
                    row.across, row.up, text, color=ink, size="x-small", ha="center", va="center"
                )
        for side, names in ((axes.xaxis, x_names), (axes.yaxis, y_names)):
            shown = range(0, len(names), max(1, -(-len(names) // MOST_TICKS)))
            side.set_ticks(shown, [names[index] for index in shown])
        if len("".join(x_names[:MOST_TICKS])) * min(len(panels), 3) > 70 or x == "signal":
            axes.tick_params(axis="x", labelrotation=90)
        axes.set_xlabel(style.axis_label(x))
        if (place := axes.get_subplotspec()) and place.is_first_col():
            axes.set_ylabel(style.axis_label(y))
        axes.grid(False)
    if len(panels) > 1:
        style.titled(panels, list(named))
    else:
        panels[0].set_title(next(iter(named)))
    is_tracked = table["used_phase_window"].notna().any()
    model = style.model_name(drawing.options["model"], tracked=is_tracked)
    figure.colorbar(scale, ax=panels, pad=0.02, label=f"{style.axis_label(colour)}, {model}")
    style.footnote(figure, describe(cut.held))
    return figure

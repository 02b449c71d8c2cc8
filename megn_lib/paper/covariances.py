"""The covariances, exact against emulated."""

from itertools import product

import pandas as pd

from megn_lib.paper import surfaces
from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import describe

CURVES = ("K_S1", "K_X1", "K_S2", "K_X2")
SURFACES = list(product(("K_S3", "K_X3"), ("exact", "emulated")))
EMULATED: style.Look = {"linestyle": "", "mfc": "none", "ms": 2.4, "mew": 0.5}
MARKERS_PER_CURVE = 25
LONGEST_PLOTTED_DELAY = 2000
LARGEST_CONTOUR = 40


def plan(study: Outline) -> Drawings:
    config = study.config.figures
    lengths = study.blocklengths("covariance_blocklength", config.covariance_blocklength, 3)
    cut = study.cut("blocklength", varying=(), families=study.shapers[:1])
    by_length = {signal["blocklength"]: signal for signal in study.signals_in(cut)}
    mapping = study.values(cut, "mapping")[0]
    require(lengths[0] >= 3 * mapping, "the blocks are too short to hold three symbols")
    max_delay = min(round(1.2 * max(lengths) / mapping), LONGEST_PLOTTED_DELAY)
    window = max(round(2.5 * lengths[0] / mapping), 4)
    window = min(window, LARGEST_CONTOUR, study.config.model.window)
    require(window > 3, "model.window is too small")

    signals = [study.signals.index(by_length[n]) for n in lengths]
    curves = {"blocklengths": lengths, "mapping": mapping, "max_delay": max_delay, "window": window}
    options = curves | {"signals": signals, "symbols": (symbols := config.emulated_symbols)}
    caption = (
        f"The energy covariances of {describe(cut.signals[0])}, exact and as estimated from "
        f"{symbols:,} symbols. The contours are for N = {lengths[0]}; white lines mark 30% (solid) "
        "and 20% (dashed) of the peak. The diagonal τ = τ′ is no part of the double sums."
    )
    yield Drawing("covariances", caption, ("covariances",), cut, options)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return tables.rows("covariances")


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, (top, bottom) = style.panels(2, 4, wide=True, height=1.15)
    looks = {n: style.look(index) for index, n in enumerate(drawing.options["blocklengths"])}
    for axes, name in zip(top, CURVES, strict=True):
        own = table[table["covariance"] == name]
        for (n, source), rows in own.groupby(["blocklength", "source"]):
            if source == "exact":
                axes.plot(rows["tau"], 1e3 * rows["value"], color=looks[n]["color"])
            else:
                few = rows[:: max(1, len(rows) // MARKERS_PER_CURVE)]
                axes.plot(few["tau"], 1e3 * few["value"], **EMULATED, **looks[n])
        axes.set_xlabel(style.AXIS_LABELS["tau"])
    top[0].set_ylabel(r"Covariance ($10^{-3}$)")

    peak = table.loc[(table["covariance"] == "K_S3") & (table["source"] == "exact"), "value"].min()
    for axes, (name, source) in zip(bottom, SURFACES, strict=True):
        rows = table[(table["covariance"] == name) & (table["source"] == source)]
        filled = surfaces.draw_surface(axes, surfaces.over_two_delays(rows, "value"), peak or 1)
        axes.set_xlabel(style.AXIS_LABELS["tau"])
    bottom[0].set_ylabel(style.AXIS_LABELS["tau2"])
    surfaces.colour_bar(filled, bottom, f"Relative to {peak:.3f}".replace("-", "−"))

    titles = [rf"$\bar K_\mathrm{{{name[2:]}}}(\tau)$" for name in CURVES]
    titles += [
        rf"$\bar K_\mathrm{{{name[2:]}}}(\tau, \tau')$, {source}" for name, source in SURFACES
    ]
    entries = {f"$N$ = {n}": look for n, look in looks.items()}
    entries |= {"exact": {}, "emulated": EMULATED | {"marker": "o"}}
    return style.finished(figure, entries, titles)

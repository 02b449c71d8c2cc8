"""η against the number of spans or the symbol rate, and the cross that the two sweeps form."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from megn_lib.paper import first_order
from megn_lib.plots.drawing import Cut, Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import against, series, style
from megn_lib.plots.tools.wording import noun
from megn_lib.study.columns import Labels

ARMS = {"spans": "symbol_rate_gbd", "symbol_rate_gbd": "spans"}
"""What is held while each of the two varies."""


def plan_spans(study: Outline) -> Iterator[Drawing]:
    yield _along(study, "spans", "spans")


def plan_symbol_rate(study: Outline) -> Iterator[Drawing]:
    yield _along(study, "symbol_rate", "symbol_rate_gbd")


def _along(study: Outline, name: str, axis: str) -> Drawing:
    cut = study.point.papers_cut(axis, "mapping", varying=[axis], most_families=series.MOST_SERIES)
    caption = (
        f"η against the {noun(axis)}, and the same relative to the refined model of the first "
        "signal without blocks, where the differences between the models show."
    )
    return first_order.curves(name, caption, cut, axis, ["eta", "relative_eta"], log=[])


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    axis, table = drawing.options["x"], first_order.select(tables, drawing)
    table = table[table["power"].isin(["", *series.simulated_powers(table)[:1]])]
    named = dict(series.by_series(table[table["source"] == "refined"], drawing.cut, ["mapping"]))
    name = min(named, key=lambda name: named[name]["blocklength"].notna().any())
    baseline = table[axis].map(named[name].set_index(axis)["eta"])
    return table.assign(
        baseline=name,
        relative_eta=table["eta"] / baseline,
        relative_error=table["standard_error"] / baseline,
    )


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure = against.draw(table, drawing)
    style.titled(figure.axes, ["NLI coefficient", f"Relative to {table['baseline'].iloc[0]}"])
    figure.axes[0].set_ylim(bottom=0)
    return figure


def cross_of_links(study: Outline, *free: str) -> tuple[Cut, Labels]:
    """The first shaper over span counts and symbol rates, and where the two sweeps cross."""
    point = study.point
    place = {column: point.papers_cut().held[column] for column in ARMS}
    held = {c: v for c, v in point.papers_cut().held.items() if c not in ARMS}
    cut = point.cut(*ARMS, *free, varying=(), families=point.shapers[:1], at=held)
    links = pd.DataFrame([study.settings[index] for index in cut.settings])
    require(len(arms(links, place)), "the sweep has one symbol rate and one number of spans")
    return cut, place


def arms(rows: pd.DataFrame, place: Mapping[str, Any]) -> pd.DataFrame:
    """The rows along each arm of the cross that has two links or more, named by `axis`."""
    pieces = {a: rows[rows[held] == place[held]].assign(axis=a) for a, held in ARMS.items()}
    kept = [piece for axis, piece in pieces.items() if piece[axis].nunique() > 1]
    return pd.concat(kept, ignore_index=True) if kept else rows[:0]

"""η against the number of spans or the symbol rate, and the cross that the two sweeps form."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from megn_lib.plots.drawing import Cut, Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import first_order, series, style
from megn_lib.plots.tools.wording import describe, noun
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
        f"η against the {noun(axis)}, and the same relative to the refined model of a baseline "
        f"signal, where the differences between the models show. {first_order.APPROXIMATION} "
        f"{series.held_sentence(cut)}"
    )
    return Drawing(name, caption, ("eta", "simulated"), cut, {"axis": axis})


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`relative_eta` is η over that of the first signal without blocks, by the refined model."""
    axis = drawing.options["axis"]
    table = first_order.models_and_simulation(tables, drawing.cut, list(first_order.LINES))
    is_iid = table["blocklength"].isna() & (table["kind"] != "symbols")
    table = table[table["source"] != is_iid.map({True: "megn_approx", False: "egn"})]
    table = table[table["power"].isin(["", *series.simulated_powers(table)[:1]])]
    named = dict(series.by_series(table[table["source"] == "refined"], drawing.cut, ["mapping"]))
    name = min(named, key=lambda name: named[name]["blocklength"].notna().any())
    baseline = named[name].set_index(axis)["eta"]
    return table.assign(baseline=name, relative_eta=table["eta"] / table[axis].map(baseline))


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    from matplotlib.ticker import MaxNLocator

    figure, ((top,), (bottom,)) = style.panels(2, 1, wide=False, height=1.3, sharex=True)
    axis, cut = drawing.options["axis"], drawing.cut
    scale = table["relative_eta"] / table["eta"]
    relative = table.assign(
        eta=table["relative_eta"], standard_error=table["standard_error"] * scale
    )
    for axes, rows in ((top, table), (bottom, relative)):
        named = dict(series.by_series(rows, cut, ["mapping"]))
        entries = first_order.draw_signals({"eta": axes}, rows, named, axis)

    lengths = table["blocklength"].dropna().unique()
    block = f", {describe({'blocklength': lengths[0]})}" if len(lengths) == 1 else ""
    titles = [first_order.link_title(cut) + block, f"Relative to {table['baseline'].iloc[0]}"]
    style.titled([top, bottom], titles)
    top.set_ylabel(style.AXIS_LABELS["eta"])
    top.set_ylim(bottom=0)
    bottom.set(xlabel=style.AXIS_LABELS[axis], ylabel=r"Ratio of $\eta$")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.legend(figure, entries, columns=2)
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

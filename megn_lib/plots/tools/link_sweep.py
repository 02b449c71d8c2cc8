"""η against the number of spans or the symbol rate."""

import pandas as pd

from megn_lib.plots.tools import paper_curves, series, style
from megn_lib.study.drawing import Drawing, Study, Tables
from megn_lib.study.wording import describe, noun


def along(study: Study, name: str, axis: str) -> Drawing:
    cut = study.point.papers_cut(axis, "mapping", varying=[axis], most_families=series.MOST_SERIES)
    caption = (
        f"η against the {noun(axis)}, and the same relative to the refined model of a baseline "
        f"signal, where the differences between the models show. {paper_curves.APPROXIMATION} "
        f"{series.held_sentence(cut)}"
    )
    return Drawing(name, caption, ("eta", "simulated"), cut, {"axis": axis})


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`relative_eta` is η over that of the first signal without blocks, by the refined model."""
    axis = drawing.options["axis"]
    table = paper_curves.models_and_simulation(tables, drawing.cut, list(paper_curves.LINES))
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
        entries = paper_curves.draw_signals({"eta": axes}, rows, named, axis)

    lengths = table["blocklength"].dropna().unique()
    block = f", {describe({'blocklength': lengths[0]})}" if len(lengths) == 1 else ""
    titles = [paper_curves.link_title(cut) + block, f"Relative to {table['baseline'].iloc[0]}"]
    style.titled([top, bottom], titles)
    top.set_ylabel(style.AXIS_LABELS["eta"])
    top.set_ylim(bottom=0)
    bottom.set(xlabel=style.AXIS_LABELS[axis], ylabel=r"Ratio of $\eta$")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.legend(figure, entries, columns=2)
    return figure

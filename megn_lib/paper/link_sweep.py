"""η against blocklength, spans or symbol rate, by first-order models at their own best powers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from megn_lib.plots.drawing import Cut, Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import ranking, series
from megn_lib.plots.tools.wording import noun
from megn_lib.study.columns import Labels

ARMS = {"spans": "symbol_rate_gbd", "symbol_rate_gbd": "spans"}
"""What is held while each of the two varies."""
MOST_SHAPERS = 4
MODELS = ["refined", "megn_approx", "egn"]
curves = partial(series.curves, models=MODELS, by=["mapping"], at_optimum=True)


def plan_blocklength(study: Outline) -> Drawings:
    iid = [signal["signal"] for signal in study.signals if signal["kind"] == "iid"]
    families = [*study.shapers[:MOST_SHAPERS], *iid[:1]]
    cut = study.papers_cut("blocklength", "mapping", varying=["blocklength"], families=families)
    caption = (
        "The NLI coefficient η and the SNR at the optimal launch power against blocklength, to "
        "first order. Simulated points have bars of one standard error; their SNR follows from "
        "their η. The points of i.i.d. symbols stand at the right edge."
    )
    titles = {"eta": "NLI coefficient", "snr_db": "SNR at the optimal launch power"}
    yield curves("blocklength", caption, cut, "blocklength", list(titles), log=["x"], titles=titles)


def _along(study: Outline, name: str, axis: str) -> Drawings:
    cut = study.papers_cut(axis, "mapping", varying=[axis], most_families=series.MOST_SERIES)
    caption = (
        f"η against the {noun(axis)}, and the same relative to the refined model of the first "
        "signal without blocks, where the differences between the models show."
    )
    titles = {"eta": "NLI coefficient", "relative_eta": "Relative to {baseline}"}
    yield curves(name, caption, cut, axis, list(titles), log=[], titles=titles)


plan_spans = partial(_along, name="spans", axis="spans")
plan_symbol_rate = partial(_along, name="symbol_rate", axis="symbol_rate_gbd")


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """As in the paper, EGN stands for the signals without memory, and MEGN for the others."""
    axis, table = drawing.options["x"], series.select(tables, drawing)
    is_iid = table["kind"].isin(ranking.WITHOUT_MEMORY)
    table = table[table["source"] != is_iid.map({True: "megn_approx", False: "egn"})]
    if axis == "blocklength":
        return table
    table = table[table["power"].isin(["", *series.simulated_powers(table)[:1]])]
    named = series.by_series(table[table["source"] == "refined"], drawing.cut, ["mapping"])
    name = min(named, key=lambda name: named[name]["blocklength"].notna().any())
    baseline = table[axis].map(named[name].set_index(axis)["eta"])
    return table.assign(
        baseline=name,
        relative_eta=table["eta"] / baseline,
        relative_error=table["standard_error"] / baseline,
    )


def cross_of_links(study: Outline, *free: str) -> tuple[Cut, Labels]:
    """The first shaper over span counts and symbol rates, and where the two sweeps cross."""
    held = study.papers_cut().held
    place = {column: held.pop(column) for column in ARMS}
    cut = study.cut(*ARMS, *free, varying=(), families=study.shapers[:1], at=held)
    links = pd.DataFrame([study.settings[index] for index in cut.settings])
    require(len(arms(links, place)), "the sweep has one symbol rate and one number of spans")
    return cut, place


def arms(rows: pd.DataFrame, place: Mapping[str, Any]) -> pd.DataFrame:
    """The rows along each arm of the cross that has two links or more, named by `axis`."""
    pieces = {a: rows[rows[held] == place[held]].assign(axis=a) for a, held in ARMS.items()}
    kept = [piece for axis, piece in pieces.items() if piece[axis].nunique() > 1]
    return pd.concat(kept, ignore_index=True) if kept else rows[:0]

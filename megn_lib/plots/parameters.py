"""η and the SNR against each swept parameter."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from megn_lib.plots.drawing import CannotDrawError, Cut, Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import series
from megn_lib.plots.tools.style import Figure
from megn_lib.plots.tools.wording import noun

SMALL_SHARE = 0.2
"""Curves that lie within this share of their axis get a panel for their differences."""


def plan(study: Outline) -> Drawings:
    require(set(study.swept) - {"signal"}, "no parameter is swept")
    for column, (cut, by) in _cuts(study).items():
        caption = f"The answer against the {noun(column)}."
        if "simulated" in study.tables:
            caption += (
                " Each simulated point stands with the curve that it checks, with a bar of one "
                "standard error. One at a low power checks the first-order η. To any other "
                "without ASE, the model's signal–ASE mixing is added."
            )
        # Against the power, η is a small difference of two noises, and the SNR says it all.
        results = ["snr_db", *["eta"] * (column != "launch_power_dbm")]
        options = {"by": by, "models": ["effective", "refined"], "one_model_each": True}
        options["titles"] = {"snr_db": "SNR", "snr_gain_db": "Over {baseline}", "eta": "NLI"}
        yield series.curves(f"against_{column}", caption, cut, column, results, **options)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`snr_gain_db` is over the first curve, which `baseline` names."""
    table, x = series.select(tables, drawing), drawing.options["x"]
    answers = table[table["source"] == "effective"]
    name, first = next(iter(series.by_series(answers, drawing.cut, drawing.options["by"]).items()))
    baseline_db = table[[x]].merge(first[[x, "snr_db"]].drop_duplicates(x), "left")["snr_db"]
    if first[x].isna().all():  # a signal without that parameter is one level for all
        baseline_db = first["snr_db"].iloc[0]
    is_own_optimum = table["power_is_optimal"] & (x == series.POWER)
    gain_db = (table["snr_db"] - baseline_db).mask(is_own_optimum)
    return table.assign(baseline=name, snr_gain_db=gain_db)


def draw(table: pd.DataFrame, drawing: Drawing) -> Figure:
    answers, (snr, *rest) = table[table["source"] == "effective"], drawing.options["y"]
    spread_db = answers["snr_db"].max() - answers["snr_db"].min()
    is_small = 0 < answers["snr_gain_db"].abs().max() < SMALL_SHARE * spread_db
    options = {"y": [snr, *["snr_gain_db"] * int(is_small), *rest]}
    return series.draw(table, replace(drawing, options=drawing.options | options))


def link_cuts(study: Outline) -> dict[str, Cut]:
    """For the parameters of the link and the receiver that are swept by themselves."""
    found = _cuts(study).items()
    return {c: cut for c, (cut, by) in found if c not in study.signal_columns and not by}


def _cuts(study: Outline) -> dict[str, tuple[Cut, list[str]]]:
    """For each swept column, where it varies, and the columns that always change with it."""
    swept = [column for column in study.swept if column not in ("signal", *study.of_the_mode)]
    power_first = sorted(swept, key=lambda column: column != series.POWER)
    return {column: _cut(study, column, swept) for column in power_first}


def _cut(study: Outline, column: str, swept: list[str]) -> tuple[Cut, list[str]]:
    """Where others always change with the column, each of their values is a series of its own."""
    cut = partial(study.cut, column, most_families=series.MOST_SERIES, prefer=study.where_simulated)
    is_signal = column in study.signal_columns
    others = [c for c in swept if c != column and (c in study.signal_columns) == is_signal]
    for by in ([], *([other] for other in others)):
        with suppress(CannotDrawError):
            return cut(*by, varying=[column]), by
    return cut(*others, varying=()), others

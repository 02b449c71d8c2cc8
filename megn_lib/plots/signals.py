"""Shapers and recorded symbols side by side, by their SNR and by the rate that ranks them."""

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import ranking, series


def plan(study: Outline) -> Drawings:
    names = {signal["signal"] for signal in study.signals if signal["kind"] != "iid"}
    require(len(names) > 1, "the sweep has no two signals to compare, i.i.d. aside")
    choices = {*study.signal_columns, *ranking.CHOICES} - {"signal", *study.chosen}
    free = dict.fromkeys(["blocklength", *(column for column in study.swept if column in choices)])
    cut = study.cut(*free, varying=(), most_families=series.MOST_SERIES)
    require(len(cut.signals) > 1, "each mode sends one signal")
    x = "blocklength" if "blocklength" in study.swept else "signal"
    caption = (
        "Each signal's SNR, and its achievable rate after the shaper's rate loss, by which the "
        "study ranks it. Each is at the best of its swept parameters, launch powers and windows. "
        "A signal whose rate loss is not known is on the left only."
    )
    titles = {"snr_db": "SNR", "gmi_bits": "Rate, after the rate loss"}
    log = ["x"] * (x != "signal")
    yield series.curves("signals", caption, cut, x, list(titles), log=log, titles=titles)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    rows = tables.at("eta", drawing.cut, model=["effective", "refined"])
    answers = ranking.rankable(rows[rows["model"] == "effective"])
    best = ranking.best(ranking.realistic(answers), ["signal", "blocklength"])
    best = best.assign(snr_db=best["snr_db"].mask(ranking.is_beyond_the_model(best)))
    runs = series.simulated_rows(tables, drawing.cut, answers, "blocklength")
    table = pd.concat([best.assign(source="effective", power="", is_low_power=False), runs])
    only_simulated = answers[ranking.is_beyond_the_model(answers)]
    capacity_bits = rows[rows["model"] == "refined"].set_index("point")["net_capacity_bits"]
    table = table[table["point"].isin([*best["point"], *only_simulated["point"]])]
    table = table.assign(net_capacity_bits=table["point"].map(capacity_bits))
    return drawing.cut.showing(table, *series.ALWAYS_KEPT, "gmi_bits", "net_capacity_bits")

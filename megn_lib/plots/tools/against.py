"""Any columns against another, one panel each, by any models and with the simulated points.

The options are `x`, `y`, `models`, `along` (the swept column that varies along a curve), `by`
(those whose values get a curve each), and `log` (the logarithmic axes, or None to choose).
With `one_model_each`, a panel shows only the model that its simulated points check.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from megn_lib.errors import Caveat, warn
from megn_lib.plots.drawing import Cut, Drawing, Tables
from megn_lib.plots.tools import series, style
from megn_lib.plots.tools.wording import describe, is_unset
from megn_lib.study.columns import CONDITION_COLUMNS, LABEL_COLUMNS, PARAMETERS

POWER = "launch_power_dbm"
MOST_CATEGORIES = 12
MOST_TICKS = 7
MOST_DOTS = 30
"""A curve through more points than this is smooth enough to need no dots."""
VAGUEST_ETA = 0.1
"""The largest relative error to draw. At low powers η is a small difference of two noises."""
LOW_POWER_DB = 6
"""So far below the point's own power, a run shows the first order alone."""
SIMULATED = ("eta", "snr_db", "snr_01nm_db", "gmi_bits")


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    cut, options = drawing.cut, drawing.options
    eta = tables.at("eta", cut, model=options["models"], covers_all_channels=[True])
    for model in options["models"]:
        own = eta[eta["model"] == model]
        if own.empty:
            problem = f"leaves out `{model}`, which knows no neighbours"
            warn(Caveat("figure", f"the figure {drawing.name} {problem}"))
        elif empty := [c for c in (options["x"], *options["y"]) if own[c].isna().all()]:
            problem = f"lacks {', '.join(empty)}: `{model}` gives none here"
            warn(Caveat("figure", f"the figure {drawing.name} {problem}"))
    table = eta.assign(source=eta["model"], power="", snr_error_db=np.nan, is_low_power=False)
    if len(simulated := series.simulated_rows(tables, cut)):
        if options["along"] == POWER:
            simulated = _within_the_powers(simulated, eta)
        else:
            simulated = at_the_models_power(simulated, tables.at("eta", cut, model=["refined"]))
        if options.get("one_model_each"):
            simulated = _with_signal_ase(simulated, eta[eta["model"] == "effective"])
        is_hidden = simulated["ase"] & (
            simulated["standard_error"] > VAGUEST_ETA * simulated["eta"]
        )
        simulated = simulated.assign(eta=simulated["eta"].mask(is_hidden))
        table = pd.concat([table, simulated], ignore_index=True)
    shown = ["is_low_power", "eta", options["x"], *options["y"], *series.ERRORS.values()]
    return table[
        list(dict.fromkeys([*LABEL_COLUMNS, "power_is_optimal", "source", "power", *shown]))
    ]


def _within_the_powers(simulated: pd.DataFrame, eta: pd.DataFrame) -> pd.DataFrame:
    """A run far below the swept powers would only stretch the axis."""
    near = simulated[simulated[POWER].between(eta[POWER].min() - 1, eta[POWER].max() + 1)]
    names = np.where(near["ase"], "each power with ASE", "each power without ASE")
    return near.assign(power=names, snr_error_db=near["snr_standard_error_db"], is_low_power=False)


def _with_signal_ase(runs: pd.DataFrame, effective: pd.DataFrame) -> pd.DataFrame:
    """A run without ASE lacks that noise's part in the mixing, which the answer has."""
    keys = ["setup", *CONDITION_COLUMNS, *series.signal_key(effective)]
    places, model = (
        rows.assign(**{POWER: rows[POWER].mask(rows["power_is_optimal"].astype(bool))})
        for rows in (runs, effective)
    )
    found = places[keys].merge(model.drop_duplicates(keys), "left", keys)
    lacking = (found["eta"] - found["eta_without_ase"]).fillna(0).to_numpy()
    lacking = lacking * ~(runs["ase"] | runs["is_low_power"]).to_numpy(bool)
    noise = 10 ** (-runs["snr_db"] / 10) + lacking * (1e-3 * 10 ** (runs[POWER] / 10)) ** 2
    return runs.assign(eta=runs["eta"] + lacking, snr_db=-10 * np.log10(noise))


def at_the_models_power(simulated: pd.DataFrame, refined: pd.DataFrame) -> pd.DataFrame:
    """A run at a power of its own gets the SNR that its η would give at the point's power."""
    own, others = simulated[simulated["is_swept"]], simulated[~simulated["is_swept"]]
    keys = ["setup", *(c for c in CONDITION_COLUMNS if c != POWER), *series.signal_key(refined)]
    place = [POWER, "power_is_optimal"]
    model = refined[[*keys, *place, "eta", "snr_db"]].rename(columns={"eta": "refined_eta"})
    others = others.assign(own_dbm=others[POWER]).drop(columns=[*place, *SIMULATED[1:]])
    others = others.merge(model, on=keys)
    squared_power = (1e-3 * 10 ** (others[POWER] / 10)) ** 2
    noise = 10 ** (-others["snr_db"] / 10) + (others["eta"] - others["refined_eta"]) * squared_power
    others = others.assign(
        is_low_power=others["own_dbm"] < others[POWER] - LOW_POWER_DB,
        snr_db=-10 * np.log10(noise.where(noise > 0)),
        snr_error_db=10 / np.log(10) * others["standard_error"] * squared_power / noise.abs(),
    )
    runs = pd.concat(
        [others, own.assign(snr_error_db=own["snr_standard_error_db"], is_low_power=False)]
    )
    return runs.assign(power=runs["power"] + np.where(runs["ase"], "", " without ASE"))


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    cut, options = drawing.cut, drawing.options
    x, along, ys = options["x"], options["along"], list(dict.fromkeys(options["y"]))
    columns = min(len(ys), 2)
    rows = -(-len(ys) // columns)
    figure, grid = style.panels(rows, columns, wide=columns > 1, height=0.2 + 0.72 * rows)
    panels = list(grid.flat)
    if len(panels) > len(ys):
        panels.pop().remove()

    table, categories = placed(table, x)
    named = _series(table, cut, along, options["by"])
    looks, is_paired = series.looks(named), options.get("one_model_each")
    lines = dict(zip(options["models"], style.LINES, strict=False))
    log, titles = options["log"], dict.fromkeys(ys, "")
    if log is None:
        log = ["x"] * (not categories and series.looks_logarithmic(table["x"]))
    for axes, y in zip(panels, ys, strict=True):
        axes.set(xlabel=style.axis_label(x), ylabel=style.axis_label(y))
        axes.set(**{f"{axis}scale": "log" for axis in log})
        shown = table
        if is_paired:
            is_low = y == "eta" and bool(table["is_low_power"].any())
            lines = {"refined" if is_low else "effective": "-"}
            is_check = (table["source"] == series.SIMULATION) & (table["is_low_power"] == is_low)
            shown = table[table["source"].isin(lines) | is_check]
            titles[y] = "SNR" if y != "eta" else "NLI at a low power" if is_low else "NLI"
        powers, order = series.simulated_powers(shown), "x" if along == x else along
        for name, every in named.items():
            own = every.loc[every.index.intersection(shown.index)]
            series.draw_series(axes, own, "x", y, looks[name], lines, powers, order)
            _mark_points(axes, own[own["source"] == next(iter(lines))], y, looks[name], along)
        mark_axis(axes, x, table["x"], categories)

    entries = {name: look for name, look in looks.items() if along != "signal" or options["by"]}
    if not is_paired:
        entries |= series.source_legend(table, lines)
    elif series.simulated_powers(table):
        entries |= {"model": {}, "simulated": {"linestyle": "", "marker": "o"}}
    if along == POWER and table["power_is_optimal"].any():
        entries["optimal power"] = {"linestyle": "", "marker": "*", "markersize": 6}
    if len(panels) > 1:
        style.titled(panels, list(titles.values()))
    style.legend(figure, entries, columns=5 if columns > 1 else 2)
    only_signal = cut.signals[0] if len(cut.signals) == 1 and options["by"] else {}
    style.footnote(figure, describe(cut.held | only_signal))
    return figure


def _series(table: pd.DataFrame, cut: Cut, along: str, by: list[str]) -> dict[str, pd.DataFrame]:
    if along == "signal":  # the signals are the points of one curve
        table, cut = table.assign(signal="signals"), replace(cut, signals=[{"signal": "signals"}])
    return dict(series.by_series(table, cut, by))


def placed(table: pd.DataFrame, x: str) -> tuple[pd.DataFrame, list[str]]:
    """With a column `x`. Names, and a few numbers beside "none", stand at equal steps."""
    values = table[x]
    has_none = x in CONDITION_COLUMNS and values.isna().any()
    is_few = values.nunique() <= MOST_CATEGORIES
    if pd.api.types.is_numeric_dtype(values) and not (has_none and is_few) and x != "mapping":
        return table.assign(x=values), []
    places, found = pd.factorize(
        values, sort=x in PARAMETERS, use_na_sentinel=x not in (*CONDITION_COLUMNS, "fibre")
    )
    names = ["none" if is_unset(v) else v if isinstance(v, str) else f"{v:g}" for v in found]
    return table.assign(x=np.where(places < 0, np.nan, places)), names


def _mark_points(
    axes: style.Axes, rows: pd.DataFrame, y: str, look: style.Look, along: str
) -> None:
    """Where the first model was evaluated, so that a straight line is not taken for a result."""
    if len(rows) <= MOST_DOTS:
        axes.plot(rows["x"], rows[y], ".", color=look["color"], markersize=2.5)
    if along == POWER:
        optimal = rows[rows["power_is_optimal"]]
        axes.plot(optimal["x"], optimal[y], "*", color=look["color"], markersize=6, zorder=4)


def mark_axis(axes: style.Axes, x: str, values: pd.Series, categories: list[str]) -> None:
    from matplotlib.ticker import MaxNLocator

    if categories:
        is_crowded = len("".join(categories)) > 36
        slanted: style.Look = {"rotation": 30, "ha": "right"} if is_crowded else {}
        axes.set_xticks(range(len(categories)), list(map(style.plain, categories)), **slanted)
        axes.set_xlim(-0.4, len(categories) - 0.6)
    elif axes.get_xscale() == "log" and values.nunique() <= MOST_TICKS:
        axes.set_xticks(ticks := values.dropna().unique(), [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    elif axes.get_xscale() == "linear" and x in PARAMETERS and PARAMETERS[x].whole:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

"""Any columns against another, one panel each, by any models and with the simulated points."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from megn_lib.errors import Caveat, warn
from megn_lib.plots.drawing import Cut, Drawing, Tables
from megn_lib.plots.tools import axis, series, style
from megn_lib.plots.tools.series import POWER
from megn_lib.plots.tools.wording import describe

MOST_DOTS = 30
"""A curve through more points than this is smooth enough to need no dots."""
ALWAYS_KEPT = (
    *("source", "power", "is_low_power", "warnings"),
    *("eta", "standard_error", "snr_db", "snr_error_db", "ase_power_w", "rate_loss_bits"),
)


def curves(name: str, caption: str, cut: Cut, x: str, y: Sequence[str], **options: Any) -> Drawing:
    usual: dict[str, Any] = {
        "along": x,  # the swept column that varies along a curve
        "by": [],  # those whose values get a curve each
        "models": ["effective"],
        "titles": {},  # by column; they may name the table's {baseline}
        "log": None,  # the logarithmic axes, or None to choose
        "at_optimum": False,  # `snr_db` is each model's at its own best power
        "one_model_each": False,  # a panel shows only the model that its simulated points check
    }
    if not options.get("at_optimum"):
        usual["measured"] = []  # rows to lay over the curves
    options = usual | options | {"x": x, "y": list(dict.fromkeys(y))}
    caption = f"{caption} {series.held_sentence(cut)}"
    return Drawing(name, caption, ("eta", "simulated"), cut, options)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`source` is a model, the simulation or a measurement."""
    cut, options = drawing.cut, drawing.options
    eta = tables.at("eta", cut, model=options["models"], covers_all_channels=[True])
    if options["at_optimum"]:
        eta = eta.assign(snr_db=eta["optimal_snr_db"])
    else:
        name_what_is_missing(drawing, eta, options["models"], [options["x"], *options["y"]])
    runs = series.simulated_rows(tables, cut, eta, options["along"], options["at_optimum"])
    table = pd.concat([eta.assign(source=eta["model"], power="", is_low_power=False), runs])
    if measured := options.get("measured"):
        rows = pd.DataFrame(measured).rename(columns={"error_db": "snr_error_db"})
        rows = rows.assign(source=series.MEASUREMENT, is_low_power=False, power_is_optimal=False)
        table = pd.concat([table, rows])
    return cut.showing(table, *ALWAYS_KEPT, options["x"], *options["y"])


def name_what_is_missing(
    drawing: Drawing, eta: pd.DataFrame, models: list[str], columns: list[str]
) -> None:
    for model in models:
        own = eta[eta["model"] == model]
        if empty := [column for column in columns if column in own and own[column].isna().all()]:
            problem = f"lacks {', '.join(empty)}: `{model}` gives none here"
            if own.empty:
                problem = f"leaves out `{model}`, which knows no neighbours"
            warn(Caveat("figure", f"the figure {drawing.name} {problem}"))


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    cut, options = drawing.cut, drawing.options
    x, along, ys = options["x"], options["along"], options["y"]
    figure, panels = style.row_of_panels(len(ys))
    table, names = axis.placed(table, x)
    named = _series(table[table["source"] != series.MEASUREMENT], cut, along, options["by"])
    looks, is_paired = series.looks(named), options["one_model_each"]
    lines = dict(zip(options["models"], style.LINES, strict=False))
    log, baseline = options["log"], table["baseline"].iloc[0] if "baseline" in table else ""
    titles = {y: options["titles"].get(y, "").format(baseline=baseline) for y in ys}
    step, marks = 0.4 / max(len(named), 1), dict[str, style.Look]()
    shifts = [step * (i - (len(named) - 1) / 2) if names else None for i in range(len(named))]
    for axes, y in zip(panels, ys, strict=True):
        label = "optimal_snr_db" if y == "snr_db" and options["at_optimum"] else y
        is_log = y == "ber" if log is None else "y" in log
        axes.set(ylabel=style.axis_label(label), yscale="log" if is_log else "linear")
        axis.set_x(axes, x, table["x"], names, log=None if log is None else "x" in log)
        shown = table
        if is_paired:
            is_low = y == "eta" and bool(table["is_low_power"].any())
            lines = {"refined" if is_low else "effective": "-"}
            is_check = (table["source"] == series.SIMULATION) & (table["is_low_power"] == is_low)
            shown = table[table["source"].isin(lines) | is_check]
            titles[y] = "NLI at a low power" if is_low else titles[y]
        powers, order = series.simulated_powers(shown), "x" if along == x else along
        for (name, every), shift in zip(named.items(), shifts, strict=True):
            own = every.loc[every.index.intersection(shown.index)].sort_values(order)
            series.draw_series(axes, own, y, looks[name], lines, powers, shift)
            own = own.assign(x=own["x"] + (shift or 0))
            _mark_points(axes, own[own["source"] == next(iter(lines))], y, looks[name], along)
            marks |= series.ring_doubts(axes, own, y)
        marks |= series.draw_measured(axes, table, "x", y)

    entries = {  # a series has marks only if it was simulated
        name: look if series.simulated_powers(named[name]) else {"color": look["color"]}
        for name, look in looks.items()
        if along != "signal" or options["by"]
    }
    if not is_paired:
        entries |= series.source_legend(table, lines if options["models"] != ["effective"] else {})
    elif series.simulated_powers(table):
        runs = series.runs_legend(series.simulated_powers(table[~table["is_low_power"]]))
        entries |= runs if len(runs) > 1 else {"simulated": {"linestyle": "", "marker": "o"}}
    if along == POWER and table["power_is_optimal"].any():
        entries["optimal power"] = {"linestyle": "", "marker": "*", "markersize": 6}
    held = {c: v for c, v in cut.held.items() if c != POWER or not options["at_optimum"]}
    only_signal = cut.signals[0] if len(cut.signals) == 1 and options["by"] else {}
    note = describe(held | only_signal)
    return style.finished(figure, entries | marks, [titles[y] for y in ys], note)


def _series(table: pd.DataFrame, cut: Cut, along: str, by: list[str]) -> dict[str, pd.DataFrame]:
    if along == "signal":  # the signals are the points of one curve
        table, cut = table.assign(signal="signals"), replace(cut, signals=[{"signal": "signals"}])
    return dict(series.by_series(table, cut, by))


def _mark_points(
    axes: style.Axes, rows: pd.DataFrame, y: str, look: style.Look, along: str
) -> None:
    """Where the first model was evaluated, so that a straight line is not taken for a result."""
    if len(rows) <= MOST_DOTS:
        axes.plot(rows["x"], rows[y], ".", color=look["color"], markersize=2.5)
    if along == POWER:
        optimal = rows[rows["power_is_optimal"]]
        axes.plot(optimal["x"], optimal[y], "*", color=look["color"], markersize=6, zorder=4)

"""Plain curves: columns against another, a series for each signal, through simulated points."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from megn_lib.errors import Caveat, warn
from megn_lib.plots.drawing import Cut, Drawing, Tables
from megn_lib.plots.tools import axis, style
from megn_lib.plots.tools.wording import describe, phrase
from megn_lib.study.columns import EFFECTIVE_ONLY, SWEPT

SIMULATION = "simulation"
MEASUREMENT = "measurement"
POWER = "launch_power_dbm"
ERRORS = {"eta": "standard_error", "relative_eta": "relative_error"}
ERRORS |= dict.fromkeys(("snr_db", "snr_gain_db"), "snr_error_db")
"""The column of a result's standard error."""
MOST_SERIES = len(style.COLOURS)
BEHIND = "; receiver: "
"""In the name of a run whose receiver is not megn's own."""
KINDS_OF_RUN: list[style.Look] = [
    {},
    {"markerfacecolor": "white"},
    *({"markerfacecolor": "white", "marker": marker, "markersize": 4} for marker in "<>p"),
]
BARS: style.Look = {"linestyle": "", "elinewidth": 0.7, "capsize": 1.5}
RING: style.Look = style.DOT | {"color": "red", "ms": 6, "fillstyle": "none"}
DASH = 0.3
"""Its length, where categories stand 1 apart."""
VAGUEST_ETA = 0.1
"""The largest relative error to draw. At low powers η is a small difference of two noises."""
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
    return Drawing(name, f"{caption} {cut.sentence}", ("eta", "simulated"), cut, options)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`source` is a model, the simulation or a measurement."""
    cut, options = drawing.cut, drawing.options
    eta = tables.at("eta", cut, model=options["models"], covers_all_channels=[True])
    if options["at_optimum"]:
        eta = eta.assign(snr_db=eta["optimal_snr_db"])
    else:
        name_what_is_missing(drawing, eta, options["models"], [options["x"], *options["y"]])
    runs = simulated_rows(tables, cut, eta, options["along"], options["at_optimum"])
    table = pd.concat([eta.assign(source=eta["model"], power="", is_low_power=False), runs])
    if measured := options.get("measured"):
        rows = pd.DataFrame(measured).rename(columns={"error_db": "snr_error_db"})
        rows = rows.assign(source=MEASUREMENT, is_low_power=False, power_is_optimal=False)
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


def simulated_rows(
    tables: Tables, cut: Cut, points: pd.DataFrame, along: str, at_optimum: bool = False
) -> pd.DataFrame:
    """The runs that check `points`, the lowest power first. `power` names each as a legend does."""
    if "simulated" not in tables or (runs := tables.simulated("simulated", cut)).empty:
        return pd.DataFrame()
    runs = runs.sort_values(POWER, kind="stable")
    is_swept = runs["power"] == SWEPT
    own = "each point's power" if POWER in cut.free else phrase(POWER, cut.held[POWER])
    ase = runs["ase"].map({True: " with ASE", False: ""})
    receiver = (BEHIND + runs["receiver"]).fillna("") if "receiver" in runs else ""
    runs = runs.assign(source=SIMULATION, power=runs["power"].mask(is_swept, own) + ase + receiver)
    if at_optimum:
        runs = _with_snr(runs, "optimal_")
    elif along == POWER:  # a run far below the swept powers would only stretch the axis
        runs = pd.concat([_with_snr(runs[is_swept], "point_"), _with_snr(runs[~is_swept], "")])
        runs = runs.assign(power="each power" + ase + receiver, is_low_power=False)
        runs = runs[runs[POWER].between(points[POWER].min() - 1, points[POWER].max() + 1)]
    else:  # a run at a power of its own says nothing of the rates at its point's
        point = points.drop_duplicates("point").set_index("point")
        is_the_answer = (points["model"] == "effective").all()
        runs = _with_snr(runs, "answer_" if is_the_answer else "point_").assign(
            **{c: runs[c].where(is_swept) for c in (*EFFECTIVE_ONLY, "snr_01nm_db") if c in runs},
            **{c: runs["point"].map(point[c]) for c in (POWER, "power_is_optimal")},
        )
        runs = runs.assign(
            snr_db=runs["snr_db"].where(runs["point"].isin(point.index)),
            power_is_optimal=runs["power_is_optimal"].eq(True),
        )
    is_vague = runs["ase"] & (runs["standard_error"] > VAGUEST_ETA * runs["eta"])
    if "receiver" in runs:  # there η also holds what that receiver loses on a linear fibre
        is_vague |= runs["receiver"].notna()
    return runs.assign(eta=runs["eta"].mask(is_vague))


def _with_snr(runs: pd.DataFrame, prefix: str) -> pd.DataFrame:
    return runs.assign(
        eta=runs.get(f"{prefix}eta", runs["eta"]),
        snr_db=runs[f"{prefix}snr_db"],
        snr_error_db=runs[f"{prefix}snr_standard_error_db"],
    )


def simulated_powers(table: pd.DataFrame) -> list[str]:
    """The kinds of run, as many as can be told apart."""
    return table.loc[table["source"] == SIMULATION, "power"].unique().tolist()[: len(KINDS_OF_RUN)]


def by_series(table: pd.DataFrame, cut: Cut, by: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
    """Each family's rows, split by the values of `by`, under a name that tells them apart."""
    # An optimal power differs from row to row, and is one series all the same.
    keys = table.assign(launch_power_dbm=table[POWER].mask(table["power_is_optimal"]))
    named = {}
    for held in cut.signals:
        family = keys[keys["signal"] == held["signal"]]
        for _, rows in family.groupby(["signal", *by], dropna=False):
            shown = by if len(cut.signals) == 1 and by else [*held, *by]
            name = describe(dict(rows.iloc[0]) | held, shown) or held["signal"]
            named[style.plain(name)] = table.loc[rows.index]
    return named


def looks(series: Mapping[str, pd.DataFrame]) -> dict[str, style.Look]:
    """I.i.d. symbols are grey, and a shaper's mappings keep their colours from figure to figure."""
    from matplotlib import colormaps

    if len(series) > MOST_SERIES:  # they are then told apart by their order
        shades = colormaps["viridis"](np.linspace(0, 0.92, len(series)))
        return {n: {"color": tuple(c), "marker": "o"} for n, c in zip(series, shades, strict=True)}
    first = {name: rows.iloc[0] for name, rows in series.items()}
    mappings = [row["mapping"] for row in first.values() if pd.notna(row["mapping"])]
    by_mapping = len(set(mappings)) == len(mappings) > 1 and len(series) <= MOST_SERIES - 3
    plain = [name for name, row in first.items() if row["kind"] == "iid"]
    others = iter(range(3 * by_mapping, 3 + len(series)))
    return {
        name: {"color": style.GREY, "marker": "D"}
        if plain == [name]
        else style.mapping_look(row["mapping"])
        if by_mapping and pd.notna(row["mapping"])
        else style.look(next(others))
        for name, row in first.items()
    }


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    cut, options = drawing.cut, drawing.options
    x, along, ys = options["x"], options["along"], options["y"]
    figure, panels = style.row_of_panels(len(ys))
    table, names = axis.placed(table, x)
    own, whose = table[table["source"] != MEASUREMENT], cut
    if along == "signal":  # the signals are the points of one curve
        own, whose = own.assign(signal="signals"), replace(cut, signals=[{"signal": "signals"}])
    named = by_series(own, whose, options["by"])
    look_of, is_paired = looks(named), options["one_model_each"]
    lines = dict(zip(options["models"], style.LINES, strict=False))
    log, baseline = options["log"], table["baseline"].iloc[0] if "baseline" in table else ""
    titles = {y: options["titles"].get(y, "").format(baseline=baseline) for y in ys}
    marks: dict[str, style.Look] = {}
    for axes, y in zip(panels, ys, strict=True):
        label = "optimal_snr_db" if y == "snr_db" and options["at_optimum"] else y
        is_log = y == "ber" if log is None else "y" in log
        axes.set(ylabel=style.axis_label(label), yscale="log" if is_log else "linear")
        axis.set_x(axes, x, table["x"], names, log=None if log is None else "x" in log)
        shown = table
        if is_paired:
            is_low = y == "eta" and bool(table["is_low_power"].any())
            lines = {"refined" if is_low else "effective": "-"}
            is_check = (table["source"] == SIMULATION) & (table["is_low_power"] == is_low)
            shown = table[table["source"].isin(lines) | is_check]
            titles[y] = "NLI at a low power" if is_low else titles[y]
        for place, (name, rows) in enumerate(named.items()):
            rows = rows[rows.index.isin(shown.index)].sort_values("x" if along == x else along)
            if names:  # within a category, the series stand side by side
                rows["x"] += 0.4 / len(named) * (place - (len(named) - 1) / 2)
            _draw_series(axes, rows, y, look_of[name], lines, simulated_powers(shown), bool(names))
            _mark_points(axes, rows[rows["source"] == next(iter(lines))], y, look_of[name], along)
            marks |= ring_doubts(axes, rows, y)
        marks |= draw_measured(axes, table, "x", y)

    entries = {  # a series has marks only if it was simulated
        name: look if simulated_powers(named[name]) else {"color": look["color"]}
        for name, look in look_of.items()
        if along != "signal" or options["by"]
    }
    held = {c: v for c, v in cut.held.items() if c != POWER or not options["at_optimum"]}
    note = describe(held | (cut.signals[0] if len(cut.signals) == 1 and options["by"] else {}))
    entries |= _sources(table, options) | marks
    return style.finished(figure, entries, list(titles.values()), note)


def _draw_series(
    axes: style.Axes,
    rows: pd.DataFrame,
    y: str,
    look: style.Look,
    lines: Mapping[str, str],
    powers: Sequence[str],
    has_categories: bool,
) -> None:
    """One signal's curves, by the models in `lines`, and its points simulated at `powers`.

    A signal without an `x`, as i.i.d. symbols are without a blocklength, spans the panel.
    Categories are not joined: each gets a dash.
    """
    rows = rows[rows["source"].isin(lines) | rows["power"].isin(powers)]
    for (source, power), curve in rows.dropna(subset=y).groupby(["source", "power"]):
        x, line = curve["x"], {"color": look["color"], "linestyle": lines.get(source)}
        if is_flat := x.isna().all():
            axes.update_datalim([(1, curve[y].iloc[0])], updatex=False)
        if source == SIMULATION:
            axes.errorbar(
                [0.985] * len(curve) if is_flat else x,
                curve[y],
                curve[ERRORS[y]] if y in ERRORS else None,
                transform=axes.get_yaxis_transform() if is_flat else axes.transData,
                zorder=3 if power == powers[0] else 2.5,
                **BARS | look | KINDS_OF_RUN[powers.index(power)],
            )
        elif is_flat:
            axes.axhline(curve[y].iloc[0], **line)
        elif has_categories:
            axes.hlines(curve[y], x - DASH / 2, x + DASH / 2, **line)
        else:
            axes.plot(x, curve[y], marker="_" * (len(curve) == 1), ms=12, mew=1.1, **line)
    axes.autoscale_view()


def _mark_points(
    axes: style.Axes, rows: pd.DataFrame, y: str, look: style.Look, along: str
) -> None:
    """Where the first model was evaluated, so that a straight line is not taken for a result."""
    if len(rows) <= MOST_DOTS:
        axes.plot(rows["x"], rows[y], ".", color=look["color"], markersize=2.5)
    if along == POWER:
        optimal = rows[rows["power_is_optimal"]]
        axes.plot(optimal["x"], optimal[y], "*", color=look["color"], markersize=6, zorder=4)


def draw_measured(axes: style.Axes, table: pd.DataFrame, x: str, y: str) -> dict[str, style.Look]:
    """`power` names each set of points. Returns the legend's entries."""
    entries = {}
    measured = table[table["source"] == MEASUREMENT]
    for (name, rows), marker in zip(measured.groupby("power", sort=False), cycle("x+1234")):
        look: style.Look = {"color": style.INK, "linestyle": "", "marker": marker, "markersize": 4}
        error_db = rows["snr_error_db"] if y in ("snr_db", "q_db", "osnr_db") else None
        axes.errorbar(rows[x], rows[y], error_db, elinewidth=0.7, zorder=5, **look)
        entries[style.plain(name)] = look
    return entries


def ring_doubts(axes: style.Axes, table: pd.DataFrame, y: str) -> dict[str, style.Look]:
    """Mark the answers that the model itself asks to have simulated. Returns the legend's entry."""
    asks = table["warnings"].astype(str).str.contains("megn simulate")
    if (doubted := table[asks & (table["source"] == "effective") & table[y].notna()]).empty:
        return {}
    axes.plot(doubted["x"], doubted[y], **RING)
    return {"beyond the model's range": RING}


def _sources(table: pd.DataFrame, options: Mapping[str, Any]) -> dict[str, style.Look]:
    """The legend's entries for the models, the kinds of run and the best powers."""
    entries: dict[str, style.Look] = {}
    is_paired, tracked = options["one_model_each"], bool(table["used_phase_window"].notna().any())
    for model, line in zip(options["models"], style.LINES, strict=False):
        if model in set(table["source"]) and not is_paired and options["models"] != ["effective"]:
            entries[style.model_name(model, tracked=tracked)] = {"linestyle": line}
    powers = simulated_powers(table[~table["is_low_power"]] if is_paired else table)
    for power, kind in zip(powers, KINDS_OF_RUN, strict=False):
        at, _, receiver = re.sub(r"-(?=\d)", "−", style.plain(power)).partition(BEHIND)
        is_clear = receiver and all(other.startswith(power.split(BEHIND)[0]) for other in powers)
        name = f"simulated{f' at {at}' * (not is_clear)}{f': {receiver}' * bool(receiver)}"
        entries[name] = style.DOT | kind
    if is_paired and len(powers) <= 1 and simulated_powers(table):
        entries = {"simulated": style.DOT}
    if options["along"] == POWER and table["power_is_optimal"].any():
        entries["optimal power"] = {"linestyle": "", "marker": "*", "markersize": 6}
    return entries

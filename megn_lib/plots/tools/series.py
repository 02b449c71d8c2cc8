"""Model curves through simulated points, with one series for each signal."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import pandas as pd

from megn_lib.plots.drawing import Cut, Tables
from megn_lib.plots.tools import style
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
RING: style.Look = {"color": "red", "linestyle": "", "marker": "o", "ms": 6, "fillstyle": "none"}
DASH = 0.3
"""Its length, where categories stand 1 apart."""
VAGUEST_ETA = 0.1
"""The largest relative error to draw. At low powers η is a small difference of two noises."""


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
    runs = runs.assign(source=SIMULATION, power=runs["power"].mask(is_swept, own) + ase)
    receiver = (BEHIND + runs["receiver"]).fillna("") if "receiver" in runs else ""
    runs = runs.assign(power=runs["power"] + receiver)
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


def by_series(
    table: pd.DataFrame, cut: Cut, by: Sequence[str] = ()
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each family's rows, split by the values of `by`, under a name that tells them apart."""
    # An optimal power differs from row to row, and is one series all the same.
    keys = table.assign(launch_power_dbm=table["launch_power_dbm"].mask(table["power_is_optimal"]))
    for held in cut.signals:
        family = keys[keys["signal"] == held["signal"]]
        groups = family.groupby(list(by), dropna=False) if by else [((), family)]
        for values, rows in groups:
            labels = held | dict(zip(by, values, strict=True))
            if len(rows):
                shown = by if len(cut.signals) == 1 and by else labels
                name = describe(dict(rows.iloc[0]) | labels, shown) or held["signal"]
                yield style.plain(name), table.loc[rows.index]


def looks(series: Mapping[str, pd.DataFrame]) -> dict[str, style.Look]:
    """I.i.d. symbols are grey, and a shaper's mappings keep their colours from figure to figure."""
    if len(series) > MOST_SERIES:
        return dict(zip(series, style.shades(len(series)), strict=True))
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


def draw_series(
    axes: style.Axes,
    rows: pd.DataFrame,
    y: str,
    look: style.Look,
    lines: Mapping[str, str],
    powers: Sequence[str],
    shift: float | None = None,
) -> None:
    """One signal's curves, by the models in `lines`, and its points simulated at `powers`.

    A signal without an `x`, as i.i.d. symbols are without a blocklength, spans the panel.
    Categories are not joined: each gets a dash, a `shift` from its place, beside other series'.
    """
    for (source, power), curve in rows.dropna(subset=y).groupby(["source", "power"]):
        is_flat = curve["x"].isna().all()
        x = curve["x"] + (shift or 0)
        if source in lines:
            line = {"color": look["color"], "linestyle": lines[source]}
            if is_flat:
                axes.axhline(curve[y].iloc[0], **line)
                axes.update_datalim([(1, curve[y].iloc[0])], updatex=False)
            elif shift is not None:
                axes.hlines(curve[y], x - DASH / 2, x + DASH / 2, **line)
            else:
                axes.plot(x, curve[y], marker="_" * (len(curve) == 1), ms=12, mew=1.1, **line)
        elif power in powers:
            axes.errorbar(
                [0.985] * len(curve) if is_flat else x,
                curve[y],
                curve[ERRORS[y]] if y in ERRORS else None,
                transform=axes.get_yaxis_transform() if is_flat else axes.transData,
                linestyle="",
                elinewidth=0.7,
                capsize=1.5,
                zorder=3 if power == powers[0] else 2.5,
                **look | KINDS_OF_RUN[powers.index(power)],
            )
            if is_flat:
                axes.update_datalim([(1, curve[y].iloc[0])], updatex=False)
    axes.autoscale_view()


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


def source_legend(table: pd.DataFrame, lines: Mapping[str, str]) -> dict[str, style.Look]:
    present, tracked = set(table["source"]), bool(table["used_phase_window"].notna().any())
    entries: dict[str, style.Look] = {
        style.model_name(model, tracked=tracked): {"linestyle": line}
        for model, line in lines.items()
        if model in present
    }
    return entries | runs_legend(simulated_powers(table))


def runs_legend(powers: Sequence[str]) -> dict[str, style.Look]:
    entries = {}
    for power, kind in zip(powers, KINDS_OF_RUN, strict=False):
        at, _, receiver = re.sub(r"-(?=\d)", "−", style.plain(power)).partition(BEHIND)
        is_clear = receiver and all(other.startswith(power.split(BEHIND)[0]) for other in powers)
        name = f"simulated{f' at {at}' * (not is_clear)}{f': {receiver}' * bool(receiver)}"
        entries[name] = {"linestyle": "", "marker": "o", **kind}
    return entries


def held_sentence(cut: Cut) -> str:
    """The operating point, for a caption."""
    signals = "; ".join(map(describe, cut.signals))
    return f"Held: {describe(cut.held)}. Signal{'s' * (len(cut.signals) > 1)}: {signals}."

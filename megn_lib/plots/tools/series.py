"""Model curves through simulated points, with one series for each signal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from megn_lib.plots.drawing import Cut, Tables
from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import RECOVERY_COLUMNS, describe, phrase
from megn_lib.study.columns import SIGNAL_COLUMNS, SWEPT

SIMULATION = "simulation"
ERRORS = {"eta": "standard_error", "snr_db": "snr_error_db"}
"""The column of a result's standard error."""
MOST_SERIES = len(style.COLOURS)


def simulated_rows(tables: Tables, cut: Cut) -> pd.DataFrame:
    """`power` names each run as a legend does, and the runs come with the lowest power first."""
    if "simulated" not in tables:
        return pd.DataFrame()
    rows = tables.simulated("simulated", cut).sort_values("launch_power_dbm", kind="stable")
    own = "each point's power"
    if "launch_power_dbm" not in cut.free:
        own = phrase("launch_power_dbm", cut.held["launch_power_dbm"])
    names = [
        (own if power == SWEPT else power) + " with ASE" * ase
        for power, ase in zip(rows["power"], rows["ase"], strict=True)
    ]
    return rows.assign(source=SIMULATION, is_swept=rows["power"] == SWEPT, power=names)


def simulated_powers(table: pd.DataFrame) -> list[str]:
    """At most two are drawn: the first filled, the last open."""
    powers = table.loc[table["source"] == SIMULATION, "power"].unique().tolist()
    return powers[:1] + powers[1:][-1:]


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
            if len(cut.signals) == 1 and by:
                labels = {column: labels[column] for column in by}
            if len(rows):
                yield style.plain(describe(labels) or held["signal"]), table.loc[rows.index]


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
        name: {"color": style.NEUTRAL, "marker": "D"}
        if plain == [name]
        else style.mapping_look(row["mapping"])
        if by_mapping and pd.notna(row["mapping"])
        else style.look(next(others))
        for name, row in first.items()
    }


def draw_series(
    axes: style.Axes,
    rows: pd.DataFrame,
    x: str,
    y: str,
    look: style.Look,
    lines: Mapping[str, str],
    powers: Sequence[str],
    along: str | None = None,
) -> None:
    """One signal's curves, by the models in `lines`, and its points simulated at `powers`.

    A signal without an `x`, as i.i.d. symbols are without a blocklength, spans the panel.
    """
    rows = rows.dropna(subset=y).sort_values(along or x)
    for (source, power), curve in rows.groupby(["source", "power"]):
        is_flat = curve[x].isna().all()
        if source in lines:
            line = {"color": look["color"], "linestyle": lines[source]}
            if is_flat:
                axes.axhline(curve[y].iloc[0], **line)
                axes.update_datalim([(1, curve[y].iloc[0])], updatex=False)
            else:
                axes.plot(
                    curve[x], curve[y], marker="_" * (len(curve) == 1), ms=12, mew=1.1, **line
                )
        elif power in powers:
            axes.errorbar(
                [0.985] * len(curve) if is_flat else curve[x],
                curve[y],
                curve[ERRORS[y]] if y in ERRORS else None,
                transform=axes.get_yaxis_transform() if is_flat else axes.transData,
                linestyle="",
                elinewidth=0.7,
                capsize=1.5,
                markerfacecolor=look["color"] if power == powers[0] else "white",
                zorder=3 if power == powers[0] else 2.5,
                **look,
            )
            if is_flat:
                axes.update_datalim([(1, curve[y].iloc[0])], updatex=False)
    axes.autoscale_view()


def source_legend(table: pd.DataFrame, lines: Mapping[str, str]) -> dict[str, style.Look]:
    present, tracked = (
        set(table["source"]),
        bool(table[list(RECOVERY_COLUMNS)].notna().any(axis=None)),
    )
    entries: dict[str, style.Look] = {
        style.model_name(model, tracked=tracked): {"linestyle": line}
        for model, line in lines.items()
        if model in present
    }
    for index, power in enumerate(simulated_powers(table)):
        face = "white" if index else style.NEUTRAL
        name = f"simulated at {power}".replace("-", "−")
        entries[name] = {"linestyle": "", "marker": "o", "mfc": face}
    return entries


def looks_logarithmic(values: Iterable[float]) -> bool:
    """Whether values span over a decade, and are spaced more evenly by ratio than by difference."""
    steps = np.unique([value for value in values if not np.isnan(value)])
    if len(steps) < 3 or steps[0] <= 0 or steps[-1] <= 10 * steps[0]:
        return False
    by_ratio, by_difference = np.diff(np.log(steps)), np.diff(steps)
    return bool(by_ratio.max() / by_ratio.sum() < by_difference.max() / by_difference.sum())


def held_sentence(cut: Cut) -> str:
    """The operating point, for a caption."""
    signals = "; ".join(map(describe, cut.signals))
    return f"Held: {describe(cut.held)}. Signal{'s' * (len(cut.signals) > 1)}: {signals}."


def signal_key(table: pd.DataFrame) -> list[str]:
    """The columns that tell a table's signals apart."""
    return [column for column in SIGNAL_COLUMNS if table[column].notna().any()]

"""A column along an axis: as numbers, or as categories at equal steps."""

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import number
from megn_lib.study.columns import CONDITION_COLUMNS, SETUP_COLUMNS, steps_of

MOST_CATEGORIES = 12
MOST_TICKS = 7
MOST_ROW_NAMES = 10


def categories(table: pd.DataFrame, column: str) -> tuple[np.ndarray, list[str]]:
    """Each row's place, or −1 for a signal that lacks the parameter, and the places' names."""
    values, unset = table[column], "none"
    if column == "launch_power_dbm":
        values, unset = values.mask(table["power_is_optimal"]), "opt."
    if column == "phase_window":  # with lasers or pilots, an open window is the best one
        best = table.loc[values.isna(), "used_phase_window"].dropna().unique()
        unset = f"best ({best[0]:g})" if len(best) == 1 else "best" if len(best) else unset
    if column == "backprop_steps":  # no back-propagation stands first
        values = values.fillna(0)
    has_order, is_placed = is_numeric_dtype(values), _unset_is_a_value(column)
    places, found = pd.factorize(values, sort=has_order, use_na_sentinel=not is_placed)
    names = (unset if pd.isna(v) else v if isinstance(v, str) else number(v) for v in found)
    return places, list(map(style.plain, names))


def placed(table: pd.DataFrame, x: str) -> tuple[pd.DataFrame, list[str]]:
    """With a column `x`. Names, and a few numbers beside "none", are categories."""
    values = table[x]
    has_none = _unset_is_a_value(x) and values.isna().any()
    is_few = values.nunique() <= MOST_CATEGORIES
    if is_numeric_dtype(values) and not (has_none and is_few) and x != "mapping":
        return table.assign(x=values), []
    places, names = categories(table, x)
    return table.assign(x=np.where(places < 0, np.nan, places)), names


def set_x(
    axes: style.Axes, x: str, values: pd.Series, names: list[str], *, log: bool | None = None
) -> None:
    """The label, scale and ticks for what `placed` gave. By default the values choose the scale."""
    axes.set_xlabel(style.axis_label(x))
    values = values.dropna()
    if names:
        is_crowded = len("".join(names)) > 24
        slanted: style.Look = {"rotation": 30, "ha": "right"} if is_crowded else {}
        axes.set_xticks(range(len(names)), names, **slanted)
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif looks_logarithmic(values) if log is None else log:
        axes.set_xscale("log")
        if values.nunique() <= MOST_TICKS:
            axes.set_xticks(ticks := values.unique(), [f"{tick:.5g}" for tick in ticks])
            axes.set_xticks([], minor=True)
    elif (values % 1 == 0).all():
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])


def name_cells(axes: style.Axes, across: list[str], up: list[str]) -> None:
    """Of a map that has one cell for each point, so that nothing is interpolated."""
    for side, names, most in ((axes.xaxis, across, MOST_TICKS), (axes.yaxis, up, MOST_ROW_NAMES)):
        step = max(1, -(-len(names) // most))
        side.set_ticks(np.arange(0, len(names), step) + 0.5, names[::step])
    axes.grid(False)


def looks_logarithmic(values: pd.Series) -> bool:
    """Whether values span over a decade, and are spaced more evenly by ratio than by difference."""
    steps = np.unique(values.dropna())
    if len(steps) < 3 or steps[0] <= 0 or steps[-1] <= 10 * steps[0]:
        return False
    by_ratio, by_difference = np.diff(np.log(steps)), np.diff(steps)
    return bool(by_ratio.max() / by_ratio.sum() < by_difference.max() / by_difference.sum())


def _unset_is_a_value(column: str) -> bool:
    """As no ROADM is. A signal without a blocklength, or a missing result, has no place."""
    is_path = steps_of(column)[0] in ("link", "wdm") and column != "length_km"
    return is_path or column in (*CONDITION_COLUMNS, *SETUP_COLUMNS)

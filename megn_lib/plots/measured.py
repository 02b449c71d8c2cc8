"""Measured points, laid over every curve that has their axes and is held where they were taken.

A file that fits none of the study's curves gets a figure of its own.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from megn_lib.errors import InputError
from megn_lib.fitting.measured import QUANTITIES
from megn_lib.plots.drawing import Drawing
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import requests
from megn_lib.plots.tools.against import curves, draw, select
from megn_lib.plots.tools.wording import describe, noun
from megn_lib.study.columns import Labels

__all__ = ["draw", "laid_over", "own_figures", "select"]


def laid_over(drawing: Drawing, study: Outline) -> Drawing:
    """With the measured rows that belong in it, each under its legend's name in `power`."""
    options, cut = drawing.options, drawing.cut
    if "measured" not in options or not study.measured:
        return drawing
    held = {c: v for c, v in study.settings[cut.settings[0]].items() if c not in cut.free}
    signals = study.point.signals(cut)
    found = []
    for name, rows in study.measured.items():
        telling = [c for c in _varying(rows, study) if c not in (*held, options["along"])]
        for row in rows:
            is_shown = options["x"] in row and any(y in row for y in options["y"])
            if is_shown and _agrees(row, held) and any(_agrees(row, s, cut.free) for s in signals):
                found.append(
                    row | {"power": ", ".join(filter(None, [name, describe(row, telling)]))}
                )
    return replace(drawing, options=options | {"measured": found})


def own_figures(study: Outline, drawn: Iterable[Drawing]) -> Iterator[Drawing]:
    shown = {row["measurement"] for d in drawn for row in d.options.get("measured", ())}
    for number, (name, rows) in enumerate(study.measured.items(), start=1):
        if name in shown:
            continue
        key, swept = f"the measurement {name!r}", [c for c in rows[0] if c in study.swept]
        if not swept:
            raise InputError(
                f"{key} has no column that the sweep varies, so it lies on no curve; the sweep "
                f"varies {', '.join(study.swept) or 'nothing'}"
            )
        x, *by = [c for c in _varying(rows, study) if c in swept] or swept[:1]
        at = {column: rows[0][column] for column in swept if column not in (x, *by)}
        y = next(column for column in rows[0] if column in QUANTITIES)
        cut = requests.requested_cut(study, key, [x, *by], at)
        caption = f"The model against the {noun(x)}, with the measured points."
        drawing = laid_over(curves(f"measured_{number}", caption, cut, x, [y], by=by), study)
        if not drawing.options["measured"]:
            taken = describe(
                rows[0], [column for column in rows[0] if column in study.point.labels]
            )
            raise InputError(f"{key} was taken at {taken}, which is not the study's system")
        yield drawing


def _varying(rows: list[Labels], study: Outline) -> list[str]:
    """The settings in which they differ, those with the most values first."""
    counts = pd.DataFrame(rows).nunique().sort_values(ascending=False, kind="stable")
    settings = {*study.point.labels, "channel"}
    return [str(column) for column, count in counts.items() if count > 1 and column in settings]


def _agrees(row: Labels, labels: Labels, free: Iterable[str] = ()) -> bool:
    return all(row[c] == labels[c] for c in row.keys() & labels.keys() - set(free))

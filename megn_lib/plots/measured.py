"""Measured points, laid over every curve that has their axes and is held where they were taken.

A file that fits none of the study's curves gets a figure of its own.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from megn_lib.errors import InputError
from megn_lib.fitting.measured import QUANTITIES
from megn_lib.plots.curves import requested_cut
from megn_lib.plots.drawing import Drawing, Drawings
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.series import curves
from megn_lib.plots.tools.wording import describe, noun
from megn_lib.study.columns import Labels


def laid_over(drawing: Drawing, study: Outline) -> Drawing:
    """With the measured rows that belong in it, each under its legend's name in `power`."""
    options, cut = drawing.options, drawing.cut
    if "measured" not in options or not study.measured:
        return drawing
    held = {c: v for c, v in study.settings[cut.settings[0]].items() if c not in cut.free}
    signals = study.signals_in(cut)
    found = []
    for name, rows in study.measured.items():
        telling = [c for c in _varying(rows, study) if c not in (*held, options["along"])]
        for row in rows:
            is_shown = options["x"] in row and any(y in row for y in options["y"])
            if is_shown and _agrees(row, held) and any(_agrees(row, s, cut.free) for s in signals):
                label = f"{name}, {describe(row, telling)}" if telling else name
                found.append(row | {"power": label})
    return replace(drawing, options=options | {"measured": found})


def own_figures(study: Outline, drawn: Iterable[Drawing]) -> Drawings:
    shown = {row["measurement"] for d in drawn for row in d.options.get("measured", ())}
    for number, (name, rows) in enumerate(study.measured.items(), start=1):
        # Those of a `fit` section come last. Nobody asked to see them, so they stop no study.
        is_asked = number <= len(study.config.figures.measured)
        with suppress(*() if is_asked else [InputError]):
            if name not in shown:
                yield _own_figure(study, f"measured_{number}", rows)


def _own_figure(study: Outline, name: str, rows: list[Labels]) -> Drawing:
    first = rows[0]
    key, swept = f"the measurement {first['measurement']!r}", [c for c in first if c in study.swept]
    if not swept:
        raise InputError(
            f"{key} has no column that the sweep varies, so it lies on no curve; the sweep varies "
            f"{', '.join(study.swept) or 'nothing'}"
        )
    x, *by = [column for column in _varying(rows, study) if column in swept] or swept[:1]
    at = {column: first[column] for column in swept if column not in (x, *by)}
    y = next(column for column in first if column in QUANTITIES)
    cut = requested_cut(study, key, [x, *by], at)
    caption = f"The model against the {noun(x)}, with the measured points."
    drawing = laid_over(curves(name, caption, cut, x, [y], by=by), study)
    if all(row["measurement"] != first["measurement"] for row in drawing.options["measured"]):
        taken = describe(first, [column for column in first if column in study.labels])
        raise InputError(f"{key} was taken at {taken}, which is not the study's system")
    return drawing


def _varying(rows: list[Labels], study: Outline) -> list[str]:
    """The settings in which they differ, those with the most values first."""
    counts = pd.DataFrame(rows).nunique().sort_values(ascending=False, kind="stable")
    settings = {*study.labels, "channel"}
    return [str(column) for column, count in counts.items() if count > 1 and column in settings]


def _agrees(row: Labels, labels: Labels, free: Iterable[str] = ()) -> bool:
    return all(row[c] == labels[c] for c in row.keys() & labels.keys() - set(free))

"""The curves that `figures.curves` asks for."""

import math
from collections.abc import Iterator
from dataclasses import replace

from megn_lib.errors import InputError
from megn_lib.plots.drawing import Drawing, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import requests
from megn_lib.plots.tools.against import curves, draw, select
from megn_lib.plots.tools.series import MOST_SERIES
from megn_lib.plots.tools.wording import require_one_of
from megn_lib.study.config.figures import CurveConfig

__all__ = ["draw", "plan", "select"]
MOST_CURVES = 40


def plan(study: Outline) -> Iterator[Drawing]:
    require(study.config.figures.curves, "figures.curves asks for none")
    for index, curve in enumerate(study.config.figures.curves):
        key = f"figures.curves[{index}]"
        requests.require_models(key, curve.model)
        for column in curve.y:
            require_one_of(f"{key}.y", column, requests.NUMERIC_COLUMNS)
        for column in curve.by:
            requests.require_swept(study, f"{key}.by", column)
        along, by = _along(study, key, curve), [c for c in curve.by if c != "signal"]
        cut = requests.requested_cut(study, key, [along, *by], curve.at)
        count = math.prod(len(study.point.values(cut, column)) for column in by)
        if count > MOST_CURVES:
            raise InputError(
                f"{key}.by: that makes {count:,} curves a signal, and {MOST_CURVES} at most can be "
                "told apart; use figures.maps"
            )
        options = {"along": along, "by": by, "models": curve.model, "log": curve.log}
        name = curve.name or "_".join([*curve.y, "against", curve.x, *["by"] * bool(by), *by])[:200]
        caption = (
            f"{' and '.join(curve.y)} against {curve.x}"
            + f", as {along} varies" * (along != curve.x)
            + f", by the model {' and '.join(curve.model)}."
        )
        parts = {name: cut}
        if count * len(cut.signals) > MOST_SERIES and len(cut.signals) > 1 and along != "signal":
            parts = {
                f"{name}_{i + 1}": replace(cut, signals=[s]) for i, s in enumerate(cut.signals)
            }
        for name, part in parts.items():
            yield curves(name, caption, part, curve.x, curve.y, **options)


def _along(study: Outline, key: str, curve: CurveConfig) -> str:
    """The swept column that moves a point along the curve."""
    swept = study.swept
    require_one_of(f"{key}.x", curve.x, list(dict.fromkeys([*swept, *requests.NUMERIC_COLUMNS])))
    if curve.along:
        requests.require_swept(study, f"{key}.along", curve.along)
        return curve.along
    if curve.x in study.point.labels:
        requests.require_swept(study, f"{key}.x", curve.x)
        return curve.x
    causes = ("spans", "span_length_km") if curve.x == "length_km" else swept
    causes = [c for c in causes if c in swept and c not in ("signal", *curve.by, *curve.at)]
    if len(causes) != 1:
        raise InputError(
            f"{key}: {curve.x} is a result, so say with `along` which swept column varies along "
            f"the curve: {', '.join(swept) or 'the sweep has none'}"
        )
    return causes[0]

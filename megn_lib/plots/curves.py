"""The curves that a config asks for, and the checks of such a request."""

import math
from collections.abc import Sequence
from dataclasses import replace

from megn_lib.errors import InputError
from megn_lib.plots.drawing import CannotDrawError, Cut, Drawings, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.series import MOST_SERIES, curves
from megn_lib.plots.tools.style import MODEL_NAMES
from megn_lib.plots.tools.wording import require_one_of
from megn_lib.study.columns import PARAMETERS, RESULT_COLUMNS, Labels
from megn_lib.study.config.figures import CurveConfig

MOST_CURVES = 40
NUMERIC_COLUMNS = [
    *(column for column, kind in RESULT_COLUMNS.items() if kind in (float, int)),
    *(column for column in PARAMETERS if column not in RESULT_COLUMNS),
]


def plan(study: Outline) -> Drawings:
    require(study.config.figures.curves, "figures.curves asks for none")
    for index, curve in enumerate(study.config.figures.curves):
        key = f"figures.curves[{index}]"
        for model in curve.model:
            require_one_of(f"{key}.model", model, list(MODEL_NAMES))
        for column in curve.y:
            require_one_of(f"{key}.y", column, NUMERIC_COLUMNS)
        for column in curve.by:
            require_swept(study, f"{key}.by", column)
        along, by = _along(study, key, curve), [c for c in curve.by if c != "signal"]
        cut = requested_cut(study, key, [along, *by], curve.at)
        count = math.prod(len(study.values(cut, column)) for column in by)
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
        if count * len(cut.signals) <= MOST_SERIES or len(cut.signals) == 1 or along == "signal":
            yield curves(name, caption, cut, curve.x, curve.y, **options)
            continue
        for number, signal in enumerate(cut.signals, start=1):
            part = replace(cut, signals=[signal])
            yield curves(f"{name}_{number}", caption, part, curve.x, curve.y, **options)


def plan_channels(study: Outline) -> Drawings:
    cut = study.papers_cut("channels", "blocklength", families=study.shapers[:1])
    caption = (
        "The optimal SNR of the channel under test against blocklength, to first order, with every "
        "channel carrying the same kind of signal."
    )
    options = {"by": ["channels"], "models": ["refined", "egn"], "log": ["x"], "at_optimum": True}
    yield curves("channels", caption, cut, "blocklength", ["snr_db"], **options)


def _along(study: Outline, key: str, curve: CurveConfig) -> str:
    """The swept column that moves a point along the curve."""
    swept = study.swept
    require_one_of(f"{key}.x", curve.x, list(dict.fromkeys([*swept, *NUMERIC_COLUMNS])))
    if curve.along:
        require_swept(study, f"{key}.along", curve.along)
        return curve.along
    if curve.x in study.labels:
        require_swept(study, f"{key}.x", curve.x)
        return curve.x
    causes = ("spans", "span_length_km") if curve.x == "length_km" else swept
    causes = [c for c in causes if c in swept and c not in ("signal", *curve.by, *curve.at)]
    if len(causes) != 1:
        raise InputError(
            f"{key}: {curve.x} is a result, so say with `along` which swept column varies along "
            f"the curve: {', '.join(swept) or 'the sweep has none'}"
        )
    return causes[0]


def require_swept(study: Outline, key: str, column: str) -> None:
    swept = study.swept
    if column in (*study.labels, *RESULT_COLUMNS) and column not in swept:
        has = f"it varies {', '.join(swept)}" if swept else "it has one point"
        raise InputError(f"{key}: the sweep does not vary {column}; {has}")
    require_one_of(key, column, swept or study.labels)


def requested_cut(
    study: Outline, key: str, free: Sequence[str], at: Labels, most_families: int = MOST_SERIES
) -> Cut:
    if twice := [column for column in free if [*free, *at].count(column) > 1]:
        raise InputError(f"{key}: {twice[0]} is given twice; a column varies or is held, once")
    place: Labels = {}
    for column, value in at.items():
        require_one_of(f"{key}.at", column, study.labels)
        try:
            place[column] = study.matched(column, value, place)
        except InputError as error:
            raise InputError(f"{key}.at.{column}: {error}") from None
    families = [place["signal"]] if "signal" in place else None
    try:
        return study.cut(*free, families=families, at=place, most_families=most_families)
    except CannotDrawError as reason:
        raise InputError(f"{key}: {reason}") from None

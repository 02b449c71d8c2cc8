"""Checking a curve or a map that the config spells out."""

from collections.abc import Iterable, Sequence

from megn_lib.errors import InputError
from megn_lib.plots.drawing import CannotDrawError, Cut
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.series import MOST_SERIES
from megn_lib.plots.tools.style import MODEL_NAMES
from megn_lib.plots.tools.wording import require_one_of
from megn_lib.study.columns import PARAMETERS, RESULT_COLUMNS, Labels

NUMERIC_COLUMNS = [
    *(column for column, kind in RESULT_COLUMNS.items() if kind in (float, int)),
    *(column for column in PARAMETERS if column not in RESULT_COLUMNS),
]


def require_models(key: str, models: Iterable[str]) -> None:
    for model in models:
        require_one_of(f"{key}.model", model, list(MODEL_NAMES))


def require_swept(study: Outline, key: str, column: str) -> None:
    swept = study.swept
    if column in (*study.point.labels, *RESULT_COLUMNS) and column not in swept:
        has = f"it varies {', '.join(swept)}" if swept else "it has one point"
        raise InputError(f"{key}: the sweep does not vary {column}; {has}")
    require_one_of(key, column, swept or study.point.labels)


def requested_cut(
    study: Outline, key: str, free: Sequence[str], at: Labels, most_families: int = MOST_SERIES
) -> Cut:
    if twice := [column for column in free if [*free, *at].count(column) > 1]:
        raise InputError(f"{key}: {twice[0]} is given twice; a column varies or is held, once")
    place: Labels = {}
    for column, value in at.items():
        require_one_of(f"{key}.at", column, study.point.labels)
        try:
            place[column] = study.point.matched(column, value, place)
        except InputError as error:
            raise InputError(f"{key}.at.{column}: {error}") from None
    families = [place["signal"]] if "signal" in place else None
    try:
        return study.point.cut(*free, families=families, at=place, most_families=most_families)
    except CannotDrawError as reason:
        raise InputError(f"{key}: {reason}") from None

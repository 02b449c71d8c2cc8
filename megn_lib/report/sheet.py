"""What the study was computed from, for the report."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from megn_lib.link.span import Span
from megn_lib.parameters import parameters_of, values_of
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.style import axis_label
from megn_lib.plots.tools.wording import number
from megn_lib.study.columns import LABEL_COLUMNS, SWEEP_PARAMETERS, Value

MOST_VALUES = 12
ALWAYS_STATED = (
    *("symbol_rate_gbd", "roll_off", "wavelength_nm", "spans", "span_length_km", "loss_db_per_km"),
    *("dispersion_ps_per_nm_km", "gamma_per_w_km", "noise_figure_db", "channels"),
    *("launch_power_dbm", "phase_window"),
)


def parameters(study: Outline) -> Iterator[tuple[str, str]]:
    """Each with its unit and its values. A refinement that no link has is left out."""
    rows = study.settings
    spans = [values_of(span) for link in study.links for span in set(link.spans)]
    route = max((link.spans for link in study.links), key=len)
    has_grid = any(row["channels"] != 1 and row["spacing_ghz"] for row in rows)
    if fibres := {str(row["fibre"]) for row in rows if row.get("fibre")}:
        yield "Fibre", ", ".join(sorted(fibres))
    for described in SWEEP_PARAMETERS:
        name, is_of_spans = described.name, described in parameters_of(Span)
        values = {row[name] for row in (spans if is_of_spans else rows) if name in row}
        is_stated = has_grid if name == "spacing_ghz" else values != {described.default}
        if is_stated or name in ALWAYS_STATED:
            in_order = [values_of(span)[name] for span in route] if is_of_spans else []
            if len(set(in_order)) > 1:
                yield f"{described.axis_label}, span by span", _runs(name, in_order)
            else:
                yield described.axis_label, _listed(name, values)
    for column in (c for c in study.swept if c in rows[0] and c not in LABEL_COLUMNS):
        yield axis_label(column), _listed(column, {row[column] for row in rows})


def _listed(name: str, values: set[Value]) -> str:
    numbers = [_text(name, v) for v in sorted(v for v in values if isinstance(v, int | float))]
    if len(numbers) > MOST_VALUES:
        numbers = [f"{len(numbers):,} values from {numbers[0]} to {numbers[-1]}"]
    words = sorted(value for value in values if isinstance(value, str))
    return ", ".join([_text(name, None)] * (None in values) + numbers + words)


def _runs(name: str, values: Sequence[Value]) -> str:
    counted = [(_text(name, value), len(list(run))) for value, run in groupby(values)]
    return ", ".join(text if count == 1 else f"{count} × {text}" for text, count in counted)


def _text(name: str, value: Value) -> str:
    if value is None:
        unset = {"launch_power_dbm": "optimal", "phase_window": "none, or the best for any lasers"}
        return unset.get(name, "none")
    return number(value)

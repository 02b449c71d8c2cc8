"""A span from keys that come in layers: those of all spans, its own, and swept ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from megn_lib.errors import InputError, require_number
from megn_lib.link.fibres import fibre_values, gamma_from_effective_area, with_fibre
from megn_lib.link.span import Span

SPELLINGS = {
    "gamma_per_w_km": "effective_area_um2",
    "loss_db_per_km": "loss_by_frequency_db_per_km",
}
"""A layer that gives the first also replaces the second."""


def layered_span(
    layers: Sequence[Mapping[str, Any]], wavelength_nm: float
) -> tuple[Span, dict[str, Any]]:
    """The span, and the fibre's name and area that it came from.

    A later layer takes precedence, and within a layer a value does over the named `fibre`.
    Beside `Span`'s keys there are `effective_area_um2`, and `loss_db` for all losses together.
    """
    keys: dict[str, Any] = {}
    for layer in layers:
        replaced = {*layer, *(fibre_values(layer["fibre"]) if "fibre" in layer else ())}
        replaced |= {SPELLINGS[key] for key in replaced if key in SPELLINGS}
        keys = {key: value for key, value in keys.items() if key not in replaced} | dict(layer)
    fibre, area, loss_db = (keys.pop(k, None) for k in ("fibre", "effective_area_um2", "loss_db"))
    if area is not None:
        keys["gamma_per_w_km"] = gamma_from_effective_area(area, wavelength_nm)
    span = Span(**with_fibre(fibre, keys, wavelength_nm))
    if loss_db is not None:
        if loss_db < span.gain_db - 1e-6 and any(
            {"loss_db", "loss_db_per_km"} <= {*one} for one in layers
        ):
            problem = f"got {loss_db:g} dB, but the other losses beside it are {span.gain_db:g} dB"
            raise InputError(problem, "loss_db")
        span = _with_total_loss(span, loss_db, "loss_db_per_km" in keys)
    return span, {"effective_area_um2": area, "fibre": fibre}


def _with_total_loss(span: Span, loss_db: float, loss_is_given: bool) -> Span:
    """What the lumped losses leave is spread along the fibre, as splices are. If the fibre's own
    loss is given, the excess lies behind it."""
    lumped_db = span.input_loss_db + span.extra_loss_db
    require_number("loss_db", loss_db, lumped_db, 300, "dB, the lumped losses included")
    if span.loss_by_frequency_db_per_km:
        raise InputError("give it or loss_by_frequency_db_per_km, not both", "loss_db")
    per_km = (loss_db - lumped_db) / span.length_km
    if not (loss_is_given and span.loss_db_per_km < per_km):
        return replace(span, loss_db_per_km=per_km)
    return replace(span, extra_loss_db=span.extra_loss_db + loss_db - span.gain_db)

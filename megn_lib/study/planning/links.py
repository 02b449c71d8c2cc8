"""From the `link` section and one combination of swept values to a link."""

from collections.abc import Iterator, Mapping
from typing import Any

from megn_lib.errors import Caveat, InputError, at_key, require_integer, warn
from megn_lib.kernels.cost import require_affordable
from megn_lib.link.fibres import fibre_values
from megn_lib.link.layers import layered_span
from megn_lib.link.link import MAX_SPANS, SPAN_COUNT, Link, unit_caveats
from megn_lib.parameters import fields_from, values_of
from megn_lib.study.columns import SPAN_PARAMETERS, Labels
from megn_lib.study.config.sections import LinkConfig

SPAN_FIELDS = {p.name: p.field for p in SPAN_PARAMETERS} | {"fibre": "fibre"}
"""By sweep key, the key of the same parameter in a span."""


def check_link_section(config: LinkConfig, key: str = "link") -> None:
    """Refuse a bad value under its own key, before the sweep mixes it with others."""
    with at_key(key):
        link = Link(**fields_from(Link, config.given))
    with at_key(f"{key}.span"):
        layered_span([config.span.values()], link.wavelength_nm)
    for index, own in enumerate(config.route or []):
        with at_key(f"{key}.route[{index}]"):
            layered_span([config.span.values(), own.values()], link.wavelength_nm)


def build_link(config: LinkConfig, swept: Mapping[str, Any]) -> tuple[Link, Labels]:
    """The link and its columns. A span's column is empty where the route's spans differ in it.

    Each span takes the keys of `link.span`, then its own in `link.route`, then the swept ones.
    """
    keys = fields_from(Link, config.given | dict(swept))
    on_top = {field: swept[name] for name, field in SPAN_FIELDS.items() if name in swept}
    shared_keys, route = config.span.values(), [own.values() for own in config.route or []]
    built = [
        layered_span([shared_keys, own, on_top], keys["wavelength_nm"]) for own in route or [{}]
    ]
    spans, labels = (
        [span for span, _ in built],
        [values_of(span) | origin for span, origin in built],
    )
    count = swept.get("spans", len(route) or SPAN_COUNT.default)
    require_integer("spans", count, 1, len(route) or MAX_SPANS)
    with at_key("link.end_roadm"):
        end_roadm = config.end_roadm.build() if config.end_roadm else None
    link = Link(spans=spans[:count] if route else spans * count, end_roadm=end_roadm, **keys)

    require_affordable(link)
    if link.nonlinear_phase_rad_per_w == 0:
        raise InputError("gamma_per_w_km is 0 in every span, so there is no NLI to study")
    warn(*unit_caveats(link), *(Caveat("replaced", text) for text in _replaced(config, swept)))
    shared = {
        name: value if all(other[name] == value for other in labels) else None
        for name, value in labels[0].items()
    }
    return link, values_of(link) | {"spans": count} | shared


def _replaced(config: LinkConfig, swept: Mapping[str, Any]) -> Iterator[str]:
    """A sweep is expected to replace a key of `link.span`, but hardly these."""
    of_route = {key for own in config.route or [] for key in own.given}
    for name, field in SPAN_FIELDS.items():
        if name in swept and field in of_route:
            yield f"the sweep's {name} replaces the {field} that spans of link.route have"
    if "loss_db" in {*of_route, *config.span.given}:
        for name in sorted(swept.keys() & {"loss_db_per_km", "extra_loss_db", "input_loss_db"}):
            yield f"the sweep's {name} leaves a span's total as it is, since loss_db gives that"
    if "fibre" in swept:
        of_fibre = {*fibre_values(swept["fibre"]), "effective_area_um2"}
        if keys := sorted(of_fibre & {*config.span.given, *of_route}):
            yield f"the sweep's fibre replaces these keys of the link's spans: {', '.join(keys)}"

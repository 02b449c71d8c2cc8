"""A route as a config that people can read and edit."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from megn_lib.link.comb import Placement
from megn_lib.link.span import Span
from megn_lib.networks.route import Route
from megn_lib.parameters import parameters_of

DIGITS = 6
ALWAYS_WRITTEN = {"length_km", "loss_db_per_km", "dispersion_ps_per_nm_km", "noise_figure_db"}


def config_text(route: Route, title: str) -> str:
    link = route.link
    spans = [_set_fields(span, ALWAYS_WRITTEN) for span in link.spans]
    common = {key: v for key, v in spans[0].items() if all(s.get(key) == v for s in spans)}
    lines = [
        *_comment(title),
        "#   megn predict --config THIS_FILE --modulation 16qam --every-channel",
        "link:",
        f"  wavelength_nm: {link.wavelength_nm:.4f} # of the middle channel",
        f"  roll_off: {_number(link.roll_off)}",
        "  span: # what all spans have in common",
        *(f"    {key}: {value}" for key, value in common.items()),
    ]
    if not link.has_raman_scattering:
        slope = float(np.mean(route.raman_slopes))
        lines.append(f"    # raman_slope_per_w_km_thz: {slope:.3g} # off, as by default in GNPy")
    lines += [
        "  # A noise figure stands for all amplifiers and losses up to the next fibre, and the",
        "  # first one for a booster too. At -10 dB there is no amplifier.",
        "  route:",
    ]
    for span, name in zip(spans, route.span_names, strict=True):
        own = {key: value for key, value in span.items() if key not in common}
        lines += [*_comment(name, indent="    "), f"    - {_flow(own)}"]
    lines += [
        "sweep:",
        f"  symbol_rate_gbd: {_number(link.symbol_rate_gbd)}",
        f"  launch_power_dbm: {_number(route.launch_power_dbm)} # per channel, into the first span",
    ]
    if route.transceiver_snr_db is not None:
        lines += [
            "receiver:",
            f"  transceiver_snr_db: {route.transceiver_snr_db:.3f} # transmitter, add and drop",
        ]
    return "\n".join(
        [
            *lines,
            "wdm:",
            *_channels(route.channels),
            "  # every_channel: true # for a study's figure across the band",
            "signals: gaussian # as GNPy assumes. Put your own format here, such as 16qam",
            "simulation: false",
            "",
        ]
    )


def _channels(channels: list[Placement]) -> list[str]:
    count, spacing_ghz = len(channels), -channels[len(channels) // 2 - 1].offset_ghz
    grid = [Placement(offset_ghz=round((n - count // 2) * spacing_ghz, 6)) for n in range(count)]
    if count > 1 and channels == grid:
        return [f"  channels: {count}", f"  spacing_ghz: {_number(spacing_ghz)}"]
    return ["  plan:", *(f"    - {_flow(_set_fields(c, {'offset_ghz'}))}" for c in channels)]


def _set_fields(described: Span | Placement, always: set[str]) -> dict[str, str]:
    values = ((p, getattr(described, p.field)) for p in parameters_of(type(described)))
    return {p.field: _number(v) for p, v in values if v != p.default or p.field in always}


def _number(value: float) -> str:
    return np.format_float_positional(value, DIGITS, fractional=False, trim="-")


def _flow(values: Mapping[str, Any]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in values.items()) + "}"


def _comment(text: str, indent: str = "") -> list[str]:
    """Names come from the user's files, so no character of theirs may end the comment."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"{indent}# {line}" for line in textwrap.wrap(printable, 94)]

"""A route as a config that people can read and edit."""

import json
import textwrap
from collections.abc import Collection
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from megn_lib.link.comb import Placement
from megn_lib.networks.route import Route

DIGITS = 7
OF_LINK = ("booster_limit_dbm", "end_roadm")
ALWAYS_WRITTEN = {"length_km", "loss_db_per_km", "dispersion_ps_per_nm_km", "gamma_per_w_km"}


def config_text(route: Route, title: str) -> str:
    link = route.link
    spans = [
        _set_fields(span, ALWAYS_WRITTEN)
        | {"name": json.dumps(_printable(span.name)[:80], ensure_ascii=False)}
        for span in link.spans
    ]
    common = {key: v for key, v in spans[0].items() if all(s.get(key) == v for s in spans)}
    lines = [
        *_comment(title),
        "#   megn predict --config THIS_FILE --modulation 16qam --every-channel",
        "link:",
        f"  wavelength_nm: {link.wavelength_nm:.4f} # of the middle channel",
        f"  roll_off: {_text(link.roll_off)}",
        *(f"  {key}: {_text(value)}" for key in OF_LINK if (value := getattr(link, key))),
        "  span: # what all spans have in common",
        *(f"    {key}: {value}" for key, value in common.items()),
        "  route:",
    ]
    for span, name in zip(spans, route.span_names, strict=True):
        own = [f"{key}: {value}" for key, value in span.items() if key not in common] or ["{}"]
        lines += [*_comment(name, "    "), f"    - {own[0]}", *(f"      {one}" for one in own[1:])]
    lines += [
        "sweep:",
        f"  symbol_rate_gbd: {_text(link.symbol_rate_gbd)}",
        f"  launch_power_dbm: {_text(route.launch_power_dbm)} # per channel, into the first span",
    ]
    receiver = []
    if (snr_db := route.transceiver_snr_db) is not None:
        receiver += [f"  transceiver_snr_db: {snr_db:.3f} # transmitter, add and drop"]
    if route.required_osnr:
        osnr_db, parts = route.required_osnr
        receiver += [*_comment(parts, "  "), f"  required_osnr_db: {osnr_db:.3f}"]
    lines += ["receiver:", *receiver] if receiver else []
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
        return [f"  channels: {count}", f"  spacing_ghz: {_text(spacing_ghz)}"]
    return ["  plan:", *(f"    - {_text(c, ['offset_ghz'])}" for c in channels)]


def _set_fields(described: Any, always: Collection[str] = ()) -> dict[str, str]:
    values = ((f, getattr(described, f.name)) for f in fields(described))
    return {f.name: _text(v) for f, v in values if v != f.default or f.name in always}


def _text(value: Any, always: Collection[str] = ()) -> str:
    """In YAML's flow style."""
    if is_dataclass(value):
        given = _set_fields(value, always)
        pairs = ", ".join(f"{key}: {text}" for key, text in given.items())
        return given["kind"] if list(given) == ["kind"] else f"{{{pairs}}}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    return np.format_float_positional(value, DIGITS, fractional=False, trim="-")


def _comment(text: str, indent: str = "") -> list[str]:
    return [f"{indent}# {line}" for line in textwrap.wrap(_printable(text), 94)]


def _printable(text: str) -> str:
    """Names come from the user's files, so no character of theirs may end a line."""
    return "".join(character if character.isprintable() else " " for character in text)

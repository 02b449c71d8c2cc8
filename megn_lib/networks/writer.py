"""A system as a config that people can read and edit."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import yaml

from megn_lib.link.comb import MAX_SPACING_GHZ, Comb, Placement, index_under_test, slots_of
from megn_lib.link.link import Link
from megn_lib.parameters import values_of
from megn_lib.system import System

ALL_DIGITS = 17
ALWAYS_WRITTEN = {"kind", "length_km"}
SECTIONS = {"link", "span", "receiver", "wdm", "sweep"}
Remarks = Mapping[str | int, str]
"""What to say above a key, or above the span of that number."""


def config_text(
    system: System[Any], title: str, remarks: Remarks | None = None, digits: int = ALL_DIGITS
) -> str:
    """Its signals are recipes or names. With `remarks`, even equal spans are listed one by one."""
    link, transceiver = system.link, system.transceiver
    line = line_keys(link, as_route=bool(remarks), digits=digits)
    count = None if "route" in line else len(link.spans)
    sections = {
        "link": values_of(link) | line,
        "receiver": values_of(transceiver) | {"back_to_back": transceiver.back_to_back},
        "wdm": _wdm_section(system),
        "sweep": {"spans": count, "launch_power_dbm": system.launch_power_dbm},
        "signals": [system.signal],
        "simulation": False,
    }
    return "\n".join([*_comment(title), *_lines(_plain(sections), remarks or {}), ""])


def line_keys(link: Link, as_route: bool = False, digits: int = ALL_DIGITS) -> dict[str, Any]:
    """Equal spans are given once, unless `as_route`."""
    spans = _plain(link.spans, digits)
    common = {key: v for key, v in spans[0].items() if all(span.get(key) == v for span in spans)}
    own = [{key: v for key, v in span.items() if key not in common} for span in spans]
    route = own if as_route or any(own) else None
    return _plain({"end_roadm": link.end_roadm, "span": common, "route": route}, digits)


def printable(text: str) -> str:
    """Names come from the user's files, so no character of theirs may end a line."""
    return "".join(character if character.isprintable() else " " for character in text)


def _wdm_section(system: System[Any]) -> dict[str, Any]:
    offsets, count = [slot.offset_ghz for slot in system.slots], len(system.slots)
    tested = None if system.under_test == index_under_test(offsets, None) else system.under_test
    spacing_ghz = abs(offsets[count // 2 - 1]) or Comb.spacing_ghz
    grid = (np.arange(count) - count // 2) * spacing_ghz
    (alike,) = slots_of(system.link, [Placement(subcarriers=system.slot.subcarriers)])
    if (
        spacing_ghz <= MAX_SPACING_GHZ
        and np.abs(offsets - grid).max() < 1e-6
        and {replace(slot, offset_ghz=0) for slot in system.slots} == {alike}
        and set(system.signals) == {system.signal}
    ):
        comb = {"channels": count, "spacing_ghz": spacing_ghz, "subcarriers": alike.subcarriers}
        return comb | {"under_test": tested}
    usual = values_of(system.link) | {"relative_power_db": 0, "signal": system.signal}
    plan = [
        {key: v for key, v in (vars(slot) | {"signal": signal}).items() if v != usual.get(key)}
        for slot, signal in zip(system.slots, system.signals, strict=True)
    ]
    return {"plan": plan, "under_test": tested}


def _plain(value: Any, digits: int = ALL_DIGITS) -> Any:
    """As YAML's types, and without what is unset or at its default."""
    if is_dataclass(value):
        own = ((f, getattr(value, f.name)) for f in fields(value))
        value = {f.name: v for f, v in own if v != f.default or f.name in ALWAYS_WRITTEN}
    if isinstance(value, dict):
        return {key: _plain(one, digits) for key, one in value.items() if one is not None}
    if isinstance(value, list | tuple):
        return [_plain(one, digits) for one in value]
    value = value.item() if hasattr(value, "item") else value
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def _lines(keys: Mapping[str, Any], remarks: Remarks) -> Iterator[str]:
    for key, value in keys.items():
        yield from _comment(remarks.get(key, ""))
        if key == "route":
            yield "route:"
            for number, span in enumerate(value):
                first, *others = _lines(span, {}) if span else ["{}"]
                yield from _indented(_comment(remarks.get(number, "")))
                yield from _indented([f"- {first}", *_indented(others)])
        elif key == "plan":
            yield from ["plan:", *(f"  - {_flow(channel)}" for channel in value)]
        elif key not in SECTIONS:
            yield f"{key}: {_flow(value)}"
        elif value:
            yield from [f"{key}:", *_indented(_lines(value, remarks))]


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quoted unless it is a word: a config would read the name 12E4 as a number."""
        style = None if data.isidentifier() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def _flow(value: Any) -> str:
    """On one line. It is dumped within a list, since a lone value would end the document."""
    style: Any = {"default_flow_style": True, "width": np.inf, "allow_unicode": True}
    return yaml.dump([value], Dumper=_Dumper, sort_keys=False, **style)[1:-2]


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 94)]

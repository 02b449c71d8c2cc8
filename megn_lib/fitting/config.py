"""A system as the sections of a config."""

from dataclasses import fields, is_dataclass, replace
from pathlib import Path, PurePath
from typing import Any

import yaml

from megn_lib.kinds import AnyRecipe
from megn_lib.link.comb import Comb, Placement, slots_of
from megn_lib.link.link import Link
from megn_lib.parameters import values_of
from megn_lib.system import System


def config_text(system: System[AnyRecipe], comment: str) -> str:
    """Its files have absolute paths, so that the config works from any folder."""
    system = system.map_signals(lambda recipe: recipe.with_files(lambda f: Path(f).absolute()))
    sweep = {"spans": len(system.link.spans), "launch_power_dbm": system.launch_power_dbm}
    transceiver = system.transceiver
    sections = {
        "link": _plain(values_of(system.link) | line_keys(system.link)),
        "receiver": _plain(values_of(transceiver) | {"back_to_back": transceiver.back_to_back}),
        "wdm": _wdm_section(system),
        "sweep": _plain(sweep),
        "signals": [_plain(system.signal)],
        "simulation": False,
    }
    text = yaml.safe_dump(sections, sort_keys=False, default_flow_style=None, width=100)
    return f"# {comment}\n{text}"


def line_keys(link: Link, as_route: bool = False) -> dict[str, Any]:
    """Equal spans are given once, unless `as_route`."""
    spans = [_plain(span) for span in link.spans]
    common = {key: v for key, v in spans[0].items() if all(span.get(key) == v for span in spans)}
    own = [{key: v for key, v in span.items() if key not in common} for span in spans]
    route = own if as_route or any(own) else None
    return _plain({"span": common, "route": route, "end_roadm": link.end_roadm})


def _wdm_section(system: System[AnyRecipe]) -> dict[str, Any]:
    offsets, count = [slot.offset_ghz for slot in system.slots], len(system.slots)
    spacing_ghz = abs(offsets[count // 2 - 1]) or Comb.spacing_ghz
    section: dict[str, Any] = {"subcarriers": system.slot.subcarriers}
    (alike,) = slots_of(system.link, [Placement(**section)])
    grid = tuple(replace(alike, offset_ghz=(n - count // 2) * spacing_ghz) for n in range(count))
    if len(set(system.signals)) == 1 and system.slots == grid:
        section |= {"channels": count, "spacing_ghz": spacing_ghz}
    else:
        others = ({} if one == system.signal else {"signal": one} for one in system.signals)
        section = {"plan": [vars(s) | o for s, o in zip(system.slots, others, strict=True)]}
    return _plain(section | {"under_test": system.under_test})


def _plain(value: Any) -> Any:
    """As YAML's types, and without what is unset or at its default."""
    if is_dataclass(value):
        own = ((f, getattr(value, f.name)) for f in fields(value))
        value = {f.name: v for f, v in own if v != f.default or f.name == "kind"}
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items() if one is not None}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return str(value) if isinstance(value, PurePath) else getattr(value, "item", lambda: value)()

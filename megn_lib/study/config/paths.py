"""Values laid over a config: those of a sweep's paths, such as `pumps[0].power_mw`, or a mode's."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml

from megn_lib.datasheets import mode_named
from megn_lib.errors import InputError, at_key
from megn_lib.study.columns import EVERY_SPAN, Labels, Value, steps_of
from megn_lib.study.config.load import validated
from megn_lib.study.config.schema import Config
from megn_lib.study.config.sections import PATH_SECTIONS, PLAIN_KEYS

ROADMS = ("roadm", "end_roadm")


def with_paths(config: Config, values: Mapping[str, Any], folder: Path) -> Config:
    """A part is replaced before its own keys are, and these pass over one that is `null`."""
    ways = {key: steps_of(key) for key in values}
    absent = [ways[key] for key, value in values.items() if value in (None, [])]
    # Each depth is checked before the next is entered, which also reads a file that it names.
    for depth in sorted({len(steps) for steps in ways.values()}):
        content = config.model_dump(mode="json", include=PATH_SECTIONS, exclude_unset=True)
        for key, steps in ways.items():
            if len(steps) != depth or any(steps[:n] in absent for n in range(depth)):
                continue
            for holder, step in list(_places(content, steps, key)):
                holder[step] = deepcopy(values[key])
                if step in ROADMS and values[key] is None and not _all_spans_have(content, step):
                    del holder[step]  # there is none to take away
        config = _updated(config, content, folder)
    return config


def in_its_mode(config: Config, folder: Path) -> Config:
    """With the values of the transceiver's mode as defaults."""
    receiver = config.receiver
    if not receiver.modes:
        if receiver.mode:
            raise InputError("needs a file, as receiver.modes", "receiver.mode")
        return config
    with at_key("receiver"):
        mode = mode_named(folder.absolute() / Path(receiver.modes).expanduser(), receiver.mode)
    content = config.model_dump(include={*PATH_SECTIONS, "signals"}, exclude_unset=True)
    for name, value in mode.values.items():
        section = next((way[0] for way in PLAIN_KEYS if way[1] == name), "receiver")
        content.setdefault(section, {}).setdefault(name, value)
    if mode.recipe:
        keys = {key: value for key, value in vars(mode.recipe).items() if value not in (None, ())}
        content.setdefault("signals", keys)
    return _updated(config, content, folder)


def _updated(config: Config, sections: dict[str, Any], folder: Path) -> Config:
    new = validated(sections, folder)
    return config.model_copy(update={name: getattr(new, name) for name in sections})


def _all_spans_have(content: dict[str, Any], part: str) -> bool:
    span = content.get("link", {}).get("span")
    return isinstance(span, dict) and span.get(part) is not None


def path_labels(config: Config, keys: list[str], values: Mapping[str, Any]) -> Labels:
    """What `config` has at each key, or None if its places differ. A whole part becomes text."""
    content = config.model_dump(mode="json", include=PATH_SECTIONS, exclude_none=True)

    def label(key: str) -> Value:
        try:
            holders = _places(deepcopy(content), steps_of(key), key)
            first, *others = (h.get(s) if isinstance(h, dict) else h[s] for h, s in holders)
        except ValueError:
            return None
        if key not in values and any(other != first for other in others):
            return None
        is_number = isinstance(first, int | float) and not isinstance(first, bool)
        return first if is_number else as_label(values.get(key, first))

    return {key: label(key) for key in keys}


def as_label(value: Any) -> Value:
    if isinstance(value, dict | list | tuple | bool):
        text = yaml.safe_dump(value, default_flow_style=True, sort_keys=False, width=10**6)
        return text.removesuffix("...\n").strip()
    return value


def _places(node: Any, steps: list[Any], key: str) -> Iterator[tuple[Any, Any]]:
    """Each container that `steps` lead into, with the last step. What is missing is made."""
    step, *rest = steps
    if step == EVERY_SPAN:
        for span in _spans_with(node, rest[0]):
            if rest[0] == "roadm" and rest[1:] and "roadm" not in span:
                raise InputError("no span has a ROADM; give one as `roadm: {}`", key)
            yield from _places(span, rest, key)
    elif isinstance(node, list) and isinstance(step, str):
        for item in node:
            yield from _places(item, steps, key)
    elif not isinstance(node, list if isinstance(step, int) else dict):
        raise InputError(f"the config has nothing there that takes {step!r}", key)
    elif isinstance(step, int) and step >= len(node):
        raise InputError(f"the list there has {len(node)} entries, counted from 0", key)
    elif rest:
        if isinstance(node, dict) and node.get(step) is None:
            node[step] = [{}] if isinstance(rest[0], int) else {}
        yield from _places(node[step], rest, key)
    else:
        yield node, step


def _spans_with(link: dict[str, Any], part: str) -> list[dict[str, Any]]:
    """Those that have the part, or else all. Every span has an amplifier."""
    shared, route = link.setdefault("span", {}), link.get("route") or []
    own = [span for span in route if span.get(part) not in (None, [])]
    return [shared] * (part in shared or part == "amplifier" or not own) + own

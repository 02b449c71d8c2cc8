"""Reading a config, with one clear message for the first thing wrong in it."""

import difflib
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from megn_lib.errors import InputError
from megn_lib.readers.yaml_file import read_yaml
from megn_lib.study.columns import PARTS, SWEEP_PARAMETERS
from megn_lib.study.config.schema import Config
from megn_lib.study.config.sections import ReceiverConfig
from megn_lib.study.config.signals import ENTRIES

SWEEP_KEYS = {p.field: p.name for p in SWEEP_PARAMETERS}
"""By the key that a parameter has in its own section."""


def load_config(path: Path) -> Config:
    return config_from(read_yaml(path), path)


def config_from(content: Any, path: Path) -> Config:
    """`path` names the config in errors, and gives the study its default name."""
    try:
        config = validated(content, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    name = config.name or re.sub(r"[^\w.+-]+", "-", path.stem).strip("._+-")[:80] or "study"
    return config.model_copy(update={"name": name})


def validated(content: Any, folder: Path) -> Config:
    """Tables that it names, relative to `folder`, are read into it."""
    try:
        return Config.model_validate(content, context=folder)
    except ValidationError as failure:
        # A misspelt key also makes the right one go missing; the misspelling explains both.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        key = _key(error["loc"], content)
        raise InputError(f"{key}: {_problem(error, key)}") from None


def json_schema() -> str:
    return json.dumps(Config.model_json_schema(), indent=2, ensure_ascii=False) + "\n"


def _key(location: Sequence[str | int], content: Any) -> str:
    """The path to a value as the user wrote it, without the steps that validation added."""
    key = ""
    for step in location:
        if isinstance(content, list) and isinstance(step, int):
            key, content = f"{key}[{step}]", content[step]
        elif isinstance(content, dict) and step in content:
            key, content = f"{key}.{step}", content[step]
        elif step == location[-1] and isinstance(step, str) and isinstance(content, dict):
            key = key if step == content.get("kind") else f"{key}.{step}"
    return key.removeprefix(".") or "config"


def _problem(error: ErrorDetails, key: str) -> str:
    match error["type"]:
        case "extra_forbidden":
            return _unknown_key(error["loc"])
        case "float_type" | "int_type" | "literal_error" if swept := _sweep_key(error, key):
            return (
                f"got {error['input']!r:.60}; allowed is one value. For several, write "
                f"`sweep: {{{swept}: [...]}}`"
            )
        case "missing":
            return "is required"
        case "value_error":
            return str(error["ctx"]["error"])
        case "union_tag_invalid":
            return (
                f"got the kind {error['ctx']['tag']!r}; allowed are {error['ctx']['expected_tags']}"
            )
        case "union_tag_not_found":
            return "needs a `kind`, such as iid, ccdm, ess or symbols"
        case "model_type" | "model_attributes_type":
            return f"got {error['input']!r:.60}; allowed are keys with values"
    return f"got {error['input']!r:.60}; {error['msg'][0].lower()}{error['msg'][1:]}"


def _sweep_key(error: ErrorDetails, key: str) -> str | None:
    """By which the list that stands at `key` could be swept."""
    if not isinstance(error["input"], list | dict) or key.endswith("]") or "." not in key:
        return None
    section, *way, last = key.split(".")
    if way in ([], ["span"]) and section in ("link", "receiver", "wdm", "model"):
        return SWEEP_KEYS.get(last)
    return repr(key.removeprefix("link.span.")) if section in ("link", "wdm") else None


def _unknown_key(location: Sequence[str | int]) -> str:
    *steps, key = (step for step in location if isinstance(step, str))
    allowed = list(section_at(steps).model_fields)
    if steps == ["sweep"]:
        allowed = [*(name for name in allowed if name != "paths"), *PARTS, "channel"]
    if steps == ["sweep"] and key == "length_km":
        return (
            "unknown key. Did you mean 'span_length_km'? In the tables `length_km` is the whole "
            "link's length, which follows from that and `spans`"
        )
    if key in SWEEP_KEYS.values() and steps[-1:] in ([], ["link"], ["model"]):
        place = "`receiver` or `sweep`" if key in ReceiverConfig.model_fields else "`sweep`"
        return f"unknown key. It can go in {place}. Allowed here are {', '.join(allowed)}"
    close = [name for name in allowed if name.startswith(key) or key.endswith(f"_{name}")]
    close += difflib.get_close_matches(key.lower(), allowed, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"unknown key. {hint}Allowed here are {', '.join(allowed)}"


def section_at(steps: Sequence[str]) -> type[BaseModel]:
    """Each step is a key, or a signal's kind."""
    sections: list[type[BaseModel]] = [Config]
    for step in steps:
        if ENTRIES.get(step) in sections:
            sections = [ENTRIES[step]]
        else:
            sections = list(_sections_in(sections[0].model_fields[step].annotation))
    return sections[0]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)

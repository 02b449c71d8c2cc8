"""What a planner tells a stage, and how it travels there as JSON."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

if TYPE_CHECKING:
    from pydantic import TypeAdapter


class JobSpec:
    """The base of the frozen dataclass that holds all that one job's result depends on."""

    stage: ClassVar[str]
    """Names the Snakemake rule, the folder in the store, and `scripts/<stage>.py`."""
    script: ClassVar[str | None] = None
    """For a stage that shares the script of another."""
    threaded: ClassVar[bool] = False
    """Whether the job can use the config's `threads`."""
    local: ClassVar[bool] = False
    """Whether the job is too short to be worth submitting to a cluster."""


SpecT = TypeVar("SpecT", bound=JobSpec)
_ADAPTERS: dict[type, "TypeAdapter[Any]"] = {}


def to_plain(spec: JobSpec) -> dict[str, Any]:
    """The spec as JSON's types. One that would reach its job as something else is refused."""
    adapter = _adapter(type(spec))
    text = adapter.dump_json((spec,), warnings="error")
    (arrives,) = adapter.validate_json(text)
    if arrives != spec and list(classes_in(arrives)) != list(classes_in(spec)):
        raise TypeError(
            f"{type(spec).__name__} changes class on its way through JSON; give the alternatives "
            "of each union a Literal field that tells them apart"
        )
    return json.loads(text)[0]


def from_plain(kind: type[SpecT], plain: Mapping[str, Any]) -> SpecT:
    return _adapter(kind).validate_json(json.dumps([plain]))[0]


def classes_in(value: object) -> Iterator[type]:
    """The class of each dataclass or pydantic model within `value`."""
    if isinstance(value, str | float | int | None):
        return
    parts: Any = ()
    if isinstance(value, Mapping):
        parts = value.values()
    elif isinstance(value, list | tuple):
        parts = value
    elif dataclasses.is_dataclass(value):
        yield type(value)
        parts = [getattr(value, field.name) for field in dataclasses.fields(value)]
    elif hasattr(value, "model_dump"):
        yield type(value)
        parts = vars(value).values()
    for part in parts:
        yield from classes_in(part)


def _adapter(kind: type) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    if kind not in _ADAPTERS:
        # Only a container takes a config, and without this one infinity would arrive as None.
        boxed = tuple[kind]  # type: ignore[valid-type]
        _ADAPTERS[kind] = TypeAdapter(boxed, config={"ser_json_inf_nan": "constants"})
    return _ADAPTERS[kind]

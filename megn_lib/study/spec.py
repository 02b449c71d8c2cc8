"""What a planner tells a stage."""

import json
from collections.abc import Collection
from dataclasses import fields
from typing import Any, ClassVar, TypeVar


class JobSpec:
    """The base of the frozen dataclass that holds all that one job's result depends on."""

    stage: ClassVar[str]
    """Names the Snakemake rule, the folder in the store, and `scripts/<stage>.py`."""
    script: ClassVar[str | None] = None
    """For a stage that shares the script of another."""


SpecT = TypeVar("SpecT", bound=JobSpec)


def described(value: object, without: Collection[str] = ()) -> tuple[str, set[str]]:
    """Nested dataclasses as JSON, which is what digests go by, and the modules of their classes."""
    modules = set()

    def plain(instance: Any) -> Any:
        if hasattr(instance, "tolist"):
            return instance.tolist()
        modules.add(type(instance).__module__)
        values = {
            f.name: getattr(instance, f.name) for f in fields(instance) if f.name not in without
        }
        return {"class": type(instance).__name__} | values

    return json.dumps(value, default=plain), modules

"""Parameters that are described once, on the dataclass field that holds them.

The checks, the command's flags, the config's keys, the sweep and the tables' columns all follow
from these descriptions. This module imports no numerics, so that `megn --help` stays instant.
"""

import inspect
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Any, TypeVar

from megn_lib.errors import InputError, require_integer, require_number

REQUIRED: Any = MISSING
Class = TypeVar("Class", bound=type)
Instance = TypeVar("Instance", bound=Any)


@dataclass(frozen=True, kw_only=True)
class Usual:
    """The magnitudes that real systems have, and the units that people give by mistake."""

    low: float
    typical: float
    high: float
    factors: Mapping[str, float]
    """By the mistaken unit, what turns a value in it into ours."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Parameter:
    label: str
    """What an axis calls it."""
    help: str
    default: Any
    low: float
    high: float
    unit: str = ""
    whole: bool = False
    flag: str = ""
    name: str = ""
    """Its key in a sweep, and its column. That is the field's name, unless it would be unclear."""
    field: str = ""
    usual: Usual | None = None

    @property
    def is_optional(self) -> bool:
        return self.default is None

    @property
    def axis_label(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def check(self, value: Any) -> None:
        if value is None and self.is_optional:
            return
        if self.whole:
            require_integer(self.field, value, int(self.low), int(self.high))
            return
        try:
            require_number(self.field, value, self.low, self.high, self.unit)
        except InputError as error:
            if isinstance(value, int | float) and (guess := self.mistaken_unit(value)):
                raise InputError(f"{error.problem}, and {guess}", self.field) from None
            raise

    def mistaken_unit(self, value: float | None) -> str | None:
        """Which other unit would explain a value that no real system has, as half a sentence."""
        usual = self.usual
        if not (usual and value) or usual.low <= abs(value) <= usual.high:
            return None
        meant = {unit: value * factor for unit, factor in usual.factors.items()}
        likely = [unit for unit in meant if usual.low <= abs(meant[unit]) <= usual.high]
        if not likely:
            return None
        unit = min(likely, key=lambda unit: abs(math.log(abs(meant[unit]) / usual.typical)))
        return f"{value:g} {unit} would be {meant[unit]:.3g} {self.unit}"


def parameter(default: Any, label: str, help: str, low: float, high: float, **more: Any) -> Any:
    """Declare a dataclass field. A default of None makes it optional; `more` is `Parameter`'s."""
    described = Parameter(label=label, help=help, default=default, low=low, high=high, **more)
    return field(default=default, metadata={"parameter": described})


def part(default: Any) -> Any:
    """Declare a field that holds a dataclass, whose parameters then count as its owner's."""
    return field(default=default, metadata={"is_part": True})


def parameters_of(cls: type) -> tuple[Parameter, ...]:
    """The fields of a dataclass that were declared with `parameter`, in their order."""
    return _described(cls)


@cache
def _described(cls: type) -> tuple[Parameter, ...]:
    found: list[Parameter] = []
    for f in fields(cls):
        if described := f.metadata.get("parameter"):
            found.append(replace(described, field=f.name, name=described.name or f.name))
        elif f.metadata.get("is_part"):
            found += [replace(p, field=p.name) for p in parameters_of(type(f.default))]
    return tuple(found)


def check_parameters(instance: object) -> None:
    values = values_of(instance)
    for described in parameters_of(type(instance)):
        described.check(values[described.name])


def values_of(instance: Any) -> dict[str, Any]:
    """An instance's parameters, by their names in sweeps and tables."""
    values = {}
    for f in fields(instance):
        if described := f.metadata.get("parameter"):
            values[described.name or f.name] = getattr(instance, f.name)
        elif f.metadata.get("is_part"):
            values |= values_of(getattr(instance, f.name))
    return values


def with_values(instance: Instance, values: Mapping[str, Any], **changes: Any) -> Instance:
    """A copy with those of `values` that it takes, by their names in sweeps and tables."""
    for f in fields(instance):
        if f.metadata.get("is_part"):
            changes[f.name] = with_values(getattr(instance, f.name), values)
        elif (described := f.metadata.get("parameter")) and (described.name or f.name) in values:
            changes[f.name] = values[described.name or f.name]
    return replace(instance, **changes)


def fields_from(cls: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values` that `cls` takes, renamed from sweep keys to its fields."""
    return {p.field: values[p.name] for p in parameters_of(cls) if p.name in values}


def documented(cls: Class) -> Class:
    """Fill the `{parameters}` line of a class's docstring from its descriptions."""
    lines = []
    for p in parameters_of(cls):
        kind = ("int" if p.whole else "float") + (" or None" if p.is_optional else "")
        default = "" if p.default is REQUIRED else f", default {p.default}"
        lines += [
            f"{p.field} : {kind}{default}",
            f"    {p.help} From {p.low:g} to {p.high:g} {p.unit}".rstrip() + ".",
        ]
    cls.__doc__ = inspect.cleandoc(cls.__doc__ or "").replace("{parameters}", "\n".join(lines))
    return cls

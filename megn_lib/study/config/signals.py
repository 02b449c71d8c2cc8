"""The entries of `signals`, one for each kind. Their numbers take lists, which make a family."""

import operator
from dataclasses import MISSING, fields
from functools import reduce
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from megn_lib.kinds import KINDS, AnyRecipe, spelled_out
from megn_lib.parameters import parameters_of
from megn_lib.study.config.types import (
    Dimensions,
    Names,
    Pmf,
    Section,
    Text,
    described,
    many_values,
    one_value,
)

AS_TYPED: dict[str, Any] = {
    "mapping": Dimensions,
    "pmf": Pmf,
    "path": Annotated[str, Field(min_length=1)],
    "variable": Names | None,
}
"""The keys that take more spellings than the type of their field."""


class Entry(Section):
    kind: str
    name: Text | None = None
    """Its label in tables and figures."""

    @property
    def numbers(self) -> dict[str, list[Any]]:
        """The values of each numeric parameter, lowest first."""
        names = (p.name for p in parameters_of(KINDS[self.kind]))
        return {name: sorted(self.given[name]) for name in names if name in self.given}

    def recipes(self) -> list[AnyRecipe]:
        """One for every combination of the numbers."""
        numbers = self.numbers
        fixed: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in self.given.items()
        }
        fixed.pop("name", None)
        return [
            KINDS[self.kind](**fixed | dict(zip(numbers, values, strict=True)))
            for values in product(*numbers.values())
        ]


def _entry_of(recipe: type[AnyRecipe]) -> type[Entry]:
    keys: dict[str, Any] = {"kind": (Literal[recipe.kind], ...)}
    for p in parameters_of(recipe):
        values = many_values(AS_TYPED.get(p.name, one_value(p, allow_null=False)))
        if p.is_optional:
            keys[p.name] = values | None, described(p, None)
        else:
            keys[p.name] = values, described(p, ... if p.default is MISSING else [p.default])
    for field in fields(recipe):
        if "help" in field.metadata:
            default = list(field.default) if isinstance(field.default, tuple) else field.default
            keys[field.name] = (
                AS_TYPED.get(field.name, field.type),
                Field(... if default is MISSING else default, description=field.metadata["help"]),
            )
    name = recipe.__name__.replace("Recipe", "Entry")
    return create_model(name, __base__=Entry, __doc__=recipe.__doc__, **keys)


def _with_kind(value: Any) -> Any:
    """`- 16qam` does for `- {kind: qam, order: 16}`."""
    value = {"kind": value} if isinstance(value, str) else value
    if not (isinstance(value, dict) and isinstance(value.get("kind"), str)):
        return value
    implied = spelled_out(value["kind"])
    if twice := sorted(implied.keys() & value.keys() - {"kind"}):
        raise ValueError(f"the kind {value['kind']!r} already says what `{twice[0]}` is")
    return value | implied


ENTRIES = {kind: _entry_of(recipe) for kind, recipe in KINDS.items()}

if TYPE_CHECKING:
    SignalEntry = Entry
else:
    SignalEntry = Annotated[
        reduce(operator.or_, ENTRIES.values()),
        Field(discriminator="kind"),
        BeforeValidator(_with_kind),
    ]

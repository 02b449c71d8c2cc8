"""The entries of `signals`, one for each kind. Their numbers take lists, which make a family."""

import math
import operator
from dataclasses import MISSING, fields
from functools import reduce
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from megn_lib.errors import InputError
from megn_lib.kinds import KINDS, AnyRecipe, spelled_out
from megn_lib.parameters import parameters_of
from megn_lib.study.config.types import (
    Dimensions,
    Names,
    Pmf,
    Section,
    Text,
    as_list,
    combinations,
    described,
    many_values,
    one_value,
    section_of,
)


def _frozen(value: Any) -> Any:
    """A value as a recipe holds it."""
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    if not isinstance(value, int | float | str | None) or value != value:
        raise ValueError(f"got {value!r:.60}; allowed are numbers, texts, and lists of those")
    return value


FileName = Annotated[str, Field(min_length=1)]
OwnValues = Annotated[
    list[Annotated[Any, AfterValidator(_frozen)]],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=Any),
]
AS_TYPED: dict[str, Any] = {
    "mapping": Dimensions,
    "pmf": Pmf,
    "path": FileName | Annotated[list[FileName], Field(min_length=1)],
    "parameters": dict[str, OwnValues] | None,
    "variable": Names | None,
}
"""The keys that take more spellings than the type of their field."""
PER_FILE = ("rate_loss_bits", "samples_per_symbol")
"""The keys that may stand among the `parameters` of files, to have a value for each."""
MOST_SIGNALS = 1_000_000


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
        """One for every combination of the numbers, and of the files or the user's parameters."""
        numbers, members = self.numbers, self._members()
        if len(members) * math.prod(map(len, numbers.values())) > MOST_SIGNALS:
            raise InputError(f"these are more signals than the limit of {MOST_SIGNALS:,}")
        unset = ("name", "parameters")
        fixed = {key: _frozen(value) for key, value in self.given.items() if key not in unset}
        recipe = KINDS[self.kind]
        return [recipe(**fixed | one | other) for one in combinations(numbers) for other in members]

    def _members(self) -> list[dict[str, Any]]:
        """A function takes every combination of its parameters. Files take one value each."""
        own = self.given.get("parameters", {})
        if "path" not in self.given:
            rows = islice(combinations(own), MOST_SIGNALS + 1)
            return [{"parameters": tuple(row.items())} if own else {} for row in rows]
        paths, keys = as_list(self.given["path"]), type(self).model_fields
        for name, values in own.items():
            if len(values) not in (1, len(paths)):
                problem = f"got {len(values)} values for {len(paths)} files; give one for each"
                raise InputError(problem, f"parameters.{name}")
        members = []
        for index, path in enumerate(paths):
            row = {name: values[index % len(values)] for name, values in own.items()}
            settings = {name: row.pop(name) for name in PER_FILE if name in row and name in keys}
            members.append({"path": path, "parameters": tuple(row.items()), **settings})
        return members


def _entry_of(recipe: type[AnyRecipe]) -> type[Entry]:
    keys: dict[str, Any] = {"kind": (Literal[recipe.kind], ...)}
    for p in parameters_of(recipe):
        values = many_values(AS_TYPED.get(p.name, one_value(p, allow_null=False)))
        default = p.default if p.default in (None, MISSING) else [p.default]
        keys[p.name] = values | None if p.is_optional else values, described(p, default)
    for field in fields(recipe):
        if "help" in field.metadata:
            default = ... if field.default is MISSING else field.default
            if isinstance(default, tuple):
                default = list(default) or None
            kind = AS_TYPED.get(field.name, field.type)
            keys[field.name] = kind, Field(default, description=field.metadata["help"])
    name = recipe.__name__.replace("Recipe", "Entry")
    return section_of(name, Entry, keys, recipe.__doc__)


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

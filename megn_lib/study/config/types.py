"""Value types that accept what people type."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import product
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    create_model,
    model_validator,
)

from megn_lib.parameters import REQUIRED, Parameter

MAX_LIST = 10_000
T = TypeVar("T")
SectionT = TypeVar("SectionT", bound="Section")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    key_left_out: ClassVar[dict[type, str]] = {}
    """By its type, the key of a value that stands for the whole section."""

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, value: Any) -> Any:
        if key := cls.key_left_out.get(type(value)):
            return {key: value}
        return {} if value is None else value

    @property
    def given(self) -> dict[str, Any]:
        """The keys that have a value."""
        return {key: value for key, value in self if value is not None}


def section_of(
    name: str, base: type[SectionT], keys: dict[str, Any], doc: str | None = None
) -> type[SectionT]:
    """A class with no source. The search for its docstrings would be most of the load time."""
    quick = {"use_attribute_docstrings": False}
    section = create_model(name, __base__=base, __doc__=doc, __cls_kwargs__=quick, **keys)
    section.model_config["use_attribute_docstrings"] = True  # for the classes derived from it
    return section


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"got {str(value).lower()}; allowed is a number")
    return value


def as_list(value: Any) -> Any:
    """A single value does for a list, and a range stands for its values, also within a list."""
    items = value if isinstance(value, list | tuple) else [value]
    return [one for item in items for one in (_range(item) if is_range(item) else [item])]


def combinations(values: Mapping[str, Sequence[T]]) -> Iterator[dict[str, T]]:
    """Each way to take one value of every key. The last key varies fastest."""
    return (dict(zip(values, chosen, strict=True)) for chosen in product(*values.values()))


def is_range(value: Any) -> bool:
    return isinstance(value, dict) and bool(value.keys() & {"from", "to", "step"})


def _range(given: dict[str, Any]) -> list[float]:
    """In decimal arithmetic, so that steps of 0.1 reach 0.3, not 0.30000000000000004."""
    keys = {"step": 1} | given
    try:
        start, stop, step = (Decimal(str(keys.pop(key))) for key in ("from", "to", "step"))
        steps = (stop - start) / step
        is_valid = not keys and math.isfinite(step) and 0 <= steps < math.inf
    except (KeyError, ArithmeticError):
        is_valid = False
    if not is_valid:
        raise ValueError(
            f"got {given!r:.80}; a range is like {{from: -4, to: 8, step: 0.5}}, with a step that "
            "leads from the one to the other"
        )
    if steps >= MAX_LIST:
        raise ValueError(f"the range has {int(steps) + 1:,} values; the limit is {MAX_LIST:,}")
    if abs(steps - round(steps)) > 1e-6:
        raise ValueError(
            f"steps of {step} from {start} miss {stop}; a range includes both ends, so end it at "
            f"{start + int(steps) * step} or {start + (int(steps) + 1) * step}"
        )
    values = [*(start + index * step for index in range(round(steps))), stop]
    return [int(value) if value == int(value) else float(value) for value in values]


def _without_repeats(values: list[Any]) -> list[Any]:
    are_sections = any(isinstance(value, BaseModel | dict | list) for value in values)
    return values if are_sections else list(dict.fromkeys(values))


def _dimensions(value: Any) -> Any:
    if isinstance(value, str):
        digits = value.upper().strip().removesuffix("D").rstrip("- ")
        return int(digits) if digits in ("1", "2", "4") else value
    return _not_boolean(value)


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _joined(value: Any) -> Any:
    names = [_as_text(name) for name in as_list(value)]
    return ",".join(names) if all(isinstance(name, str) for name in names) else value


def folder_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_][\w.+-]*", name) or name.lower() == "readme.md":
        raise ValueError(
            f"got {name!r}; allowed is a letter or digit, then letters, digits and . + - _"
        )
    return name


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Count = Annotated[Whole, Field(ge=1)]
Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1, max_length=80)]
Dimensions = Annotated[Literal[1, 2, 4], BeforeValidator(_dimensions)]
Pmf = Annotated[list[Number], BeforeValidator(as_list)]
Names = Annotated[
    str, Field(min_length=1), BeforeValidator(_joined, json_schema_input_type=str | list[str])
]

ZeroOrMore = Annotated[
    list[T], Field(max_length=MAX_LIST), BeforeValidator(as_list), AfterValidator(_without_repeats)
]
"""A list, for which a single value will do."""
OneOrMore = Annotated[
    list[T],
    Field(min_length=1, max_length=MAX_LIST),
    BeforeValidator(as_list),
    AfterValidator(_without_repeats),
]


class Range(BaseModel):
    """Evenly spaced values, both ends included."""

    model_config = ConfigDict(extra="forbid")
    start: float = Field(alias="from")
    to: float
    step: float = 1


def one_value(parameter: Parameter, allow_null: bool = True) -> Any:
    """The type of a parameter's key. Its range is checked by the library, which knows its units."""
    number: Any = Whole if parameter.whole else Number
    return number | None if parameter.is_optional and allow_null else number


def many_values(value: Any) -> Any:
    """The type of a key that takes one value, a list or a range."""
    as_typed = value | Range | list[value | Range]
    return Annotated[OneOrMore[value], BeforeValidator(as_list, json_schema_input_type=as_typed)]


def described(parameter: Parameter, default: Any) -> Any:
    """A key's default, and its help as editors show it."""
    allowed = f"From {parameter.low:g} to {parameter.high:g} {parameter.unit}".rstrip()
    default = ... if default is REQUIRED else default
    return Field(default, description=f"{parameter.help} {allowed}.")

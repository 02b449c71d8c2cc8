"""Value types that accept what people type."""

import re
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MAX_LIST = 10_000
T = TypeVar("T")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_is_default(cls, value: Any) -> Any:
        return {} if value is None else value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"got {str(value).lower()}; allowed is a number")
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _without_repeats(values: list[Any]) -> list[Any]:
    return values if values and isinstance(values[0], BaseModel) else list(dict.fromkeys(values))


def _dimensions(value: Any) -> Any:
    if isinstance(value, str):
        digits = value.upper().strip().removesuffix("D").rstrip("- ")
        return int(digits) if digits in ("1", "2", "4") else value
    return _not_boolean(value)


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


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
Pmf = Annotated[list[Number], BeforeValidator(_as_list)]

ZeroOrMore = Annotated[
    list[T], Field(max_length=MAX_LIST), BeforeValidator(_as_list), AfterValidator(_without_repeats)
]
"""A list, for which a single value will do."""
OneOrMore = Annotated[
    list[T],
    Field(min_length=1, max_length=MAX_LIST),
    BeforeValidator(_as_list),
    AfterValidator(_without_repeats),
]

"""What `make schema` writes: the JSON schema, and the tables of parameters in config/README.md."""

import re
from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any

from megn_lib.kinds import KINDS
from megn_lib.link.link import Link
from megn_lib.link.transceiver import Transceiver
from megn_lib.parameters import Parameter, parameters_of
from megn_lib.study.columns import SPAN_PARAMETERS
from megn_lib.study.config.load import json_schema
from megn_lib.study.layout import WORKFLOW_ROOT

README = WORKFLOW_ROOT / "config" / "README.md"
SCHEMA = WORKFLOW_ROOT / "workflow" / "schemas" / "config.schema.json"
SECTIONS = {
    "link": parameters_of(Link),
    "span": SPAN_PARAMETERS,
    "receiver": parameters_of(Transceiver),
}


def with_current_tables(readme: str) -> str:
    """Rewrite the table that follows each `<!-- make schema: NAME -->`."""

    def table(match: re.Match[str]) -> str:
        rows = _kinds() if match[2] == "signals" else _keys(SECTIONS[match[2]])
        header, *body = (f"| {' | '.join(row)} |\n" for row in rows)
        return "".join([match[1], header, "|---" * header.count("| ") + "|\n", *body])

    return re.sub(r"(<!-- make schema: (\w+) -->\n)(?:\|.*\n)*", table, readme)


def _keys(parameters: tuple[Parameter, ...]) -> Iterator[tuple[str, ...]]:
    yield "Key", "Default", "Range", "Meaning"
    for p in parameters:
        in_sweeps = f" In a sweep it is `{p.name}`." if p.name != p.field else ""
        limits = f"{p.low:g} to {p.high:g} {p.unit}".strip()
        yield f"`{p.field}`", _shown(p.default), limits, p.help + in_sweeps


def _kinds() -> Iterator[tuple[str, ...]]:
    yield "Kind", "Key", "Default", "Meaning"
    for kind, recipe in KINDS.items():
        yield f"`{kind}`", "", "", str(recipe.__doc__)
        numbers = {
            p.field: f"{p.help} In {p.unit}." if p.unit else p.help for p in parameters_of(recipe)
        }
        for field in fields(recipe):
            if meaning := numbers.get(field.name, field.metadata.get("help")):
                yield "", f"`{field.name}`", _shown(field.default), meaning


def _shown(default: Any) -> str:
    if isinstance(default, tuple):
        return ", ".join(map(_shown, default))
    if default is MISSING:
        return "required"
    return f"{default:g}" if isinstance(default, float) else str(default).lower()


if __name__ == "__main__":
    SCHEMA.write_text(json_schema(), encoding="utf-8")
    README.write_text(with_current_tables(README.read_text(encoding="utf-8")), encoding="utf-8")

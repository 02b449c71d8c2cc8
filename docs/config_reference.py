"""What `make schema` writes: the JSON schema, and the tables of keys in config/README.md."""

import re
from collections.abc import Mapping

from pydantic.fields import FieldInfo

from megn_lib.study.columns import SPAN_PARAMETERS
from megn_lib.study.config.load import json_schema, section_at
from megn_lib.study.config.signals import ENTRIES
from megn_lib.study.config.types import described
from megn_lib.study.layout import WORKFLOW_ROOT

README = WORKFLOW_ROOT / "config" / "README.md"
SCHEMA = WORKFLOW_ROOT / "workflow" / "schemas" / "config.schema.json"


def with_current_tables(readme: str) -> str:
    """Rewrite what follows each `<!-- make schema: PATH -->`, up to the next empty line."""

    def table(match: re.Match[str]) -> str:
        return match[1] + (_signals() if match[2] == "signals" else _keys(match[2].split(".")))

    return re.sub(r"(<!-- make schema: ([\w.]+) -->\n)(?:.+\n)*", table, readme)


def _keys(path: list[str]) -> str:
    keys = section_at(path).model_fields
    if path == ["link", "span"]:  # there a key that is left out is None, and so is inherited
        keys = keys | {p.field: described(p, p.default) for p in SPAN_PARAMETERS}
    if path == ["experiment"]:
        keys = {k: v for k, v in keys.items() if k not in section_at(["receiver"]).model_fields}
    rows = [f"| {_named(key, f)} | {_meaning(f)} |\n" for key, f in keys.items() if f.description]
    plain = {key: field for key, field in keys.items() if not field.description}
    rows += [f"| {_listed(plain)} | |\n"] * bool(plain)
    return "".join(["| Key (default) | Meaning |\n|---|---|\n", *rows])


def _signals() -> str:
    """A key is explained at the first kind that has it."""
    rows, seen = ["| Kind | Keys (default) | Meaning |\n|---|---|---|\n"], {"kind", "name"}
    for kind, entry in ENTRIES.items():
        keys = {k: field for k, field in entry.model_fields.items() if k not in ("kind", "name")}
        new = {k: field for k, field in keys.items() if f"{k} {field.description}" not in seen}
        known = {key: field for key, field in keys.items() if key not in new}
        rows.append(f"| `{kind}` | {_listed(known)} | {' '.join(str(entry.__doc__).split())} |\n")
        rows += (f"| | {_named(key, field)} | {_meaning(field)} |\n" for key, field in new.items())
        seen |= {f"{key} {field.description}" for key, field in new.items()}
    return "".join(rows)


def _listed(keys: Mapping[str, FieldInfo]) -> str:
    return ", ".join(_named(key, field) for key, field in keys.items())


def _named(key: str, field: FieldInfo) -> str:
    values = field.default if isinstance(field.default, list) else [field.default]
    shown = [
        f"{v:g}" if type(v) is float else str(v).lower()
        for v in values
        if isinstance(v, int | float | str)
    ]
    default = "required" if field.is_required() else ", ".join(shown)
    return f"`{key}` ({default})" if default else f"`{key}`"


def _meaning(field: FieldInfo) -> str:
    """Without a number's range, which the schema and the error messages give."""
    return re.sub(r" From [-\d.e+]+ to [-\d].*\.$", "", " ".join(str(field.description).split()))


if __name__ == "__main__":
    SCHEMA.write_text(json_schema(), encoding="utf-8")
    README.write_text(with_current_tables(README.read_text(encoding="utf-8")), encoding="utf-8")

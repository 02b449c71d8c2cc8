"""What `make schema` writes: the JSON schema, and the tables of keys in config/README.md."""

import re
from collections.abc import Mapping

from pydantic.fields import FieldInfo

from megn_lib.link.amplifiers import Roadm
from megn_lib.parameters import parameters_of
from megn_lib.study.columns import SPAN_PARAMETERS, SWEEP_PARAMETERS
from megn_lib.study.config.load import json_schema, section_at
from megn_lib.study.config.signals import ENTRIES
from megn_lib.study.config.types import described
from megn_lib.study.layout import WORKFLOW_ROOT

README = WORKFLOW_ROOT / "config" / "README.md"
SCHEMA = WORKFLOW_ROOT / "workflow" / "schemas" / "config.schema.json"
KEYS_ALONE = ("wdm.plan", "simulation.receiver", "figures", "fit", "design", "selection")
"""The sections that other pages explain."""
OF_FLAGS = {p.help for p in (*SWEEP_PARAMETERS, *parameters_of(Roadm)) if p.flag}
"""The reference of the commands has these."""


def with_current_tables(readme: str) -> str:
    """Rewrite what follows each `<!-- make schema: PATH -->`, up to the next `<!---->`."""

    def table(match: re.Match[str]) -> str:
        return match[1] + (_signals() if match[2] == "signals" else _keys(match[2].split(".")))

    return re.sub(r"(<!-- make schema: ([\w.]+) -->\n).*?(?=\n<!---->)", table, readme, flags=re.S)


def _keys(path: list[str]) -> str:
    keys = section_at(path).model_fields
    if path == ["link", "span"]:  # there a key that is left out is None, and so is inherited
        keys = keys | {p.field: described(p, p.default) for p in SPAN_PARAMETERS}
    if path == ["experiment"]:
        keys = {k: v for k, v in keys.items() if k not in section_at(["receiver"]).model_fields}
    told = {key: f for key, f in keys.items() if _says_more(f) and ".".join(path) not in KEYS_ALONE}
    plain = _listed({key: field for key, field in keys.items() if key not in told})
    rows = [f"| {_named(key, field)} | {_meaning(field)} |\n" for key, field in told.items()]
    table = "".join(["\n| Key (default) | Meaning |\n|---|---|\n", *rows]) if rows else ""
    return f"The keys are {plain}{', and these:' if rows else '.'}\n{table}" if plain else table[1:]


def _signals() -> str:
    """A row for each kind, and one for each key that needs explaining."""
    kinds, told = ["| Kind | Keys (default) | Meaning |\n|---|---|---|\n"], {}
    for kind, entry in ENTRIES.items():
        keys = {k: field for k, field in entry.model_fields.items() if k not in ("kind", "name")}
        kinds.append(f"| `{kind}` | {_listed(keys)} | {' '.join(str(entry.__doc__).split())} |\n")
        told = {key: field for key, field in keys.items() if _says_more(field)} | told
    told.pop("parameters")  # the page on signals explains its two uses
    rows = (f"| `{key}` | {_meaning(told[key])} |\n" for key in sorted(told))
    return "".join([*kinds, "\n| Key | Meaning |\n|---|---|\n", *rows])


def _says_more(field: FieldInfo) -> bool:
    """A few words only repeat the key's name."""
    return len(_meaning(field).split()) > 7 and _meaning(field) not in OF_FLAGS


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

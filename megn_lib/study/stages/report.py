"""One HTML page that needs no other file, and the tidying of the study's folder."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2
import pandas as pd
import yaml

from megn_lib import __version__
from megn_lib.study.layout import WORKFLOW_ROOT
from megn_lib.study.plan import Plan, Spec
from megn_lib.study.points import POINT

TEMPLATES = WORKFLOW_ROOT / "workflow" / "report"
MOST_ROWS = 60
FIGURE_SUFFIXES = (".pdf", ".png", ".parquet")
OPTIONAL_TABLES = (
    *("channels", "simulated", "comparison", "errors"),
    *("covariances", "channel_functions", "experiment"),
)


def config_text(spec: Spec) -> str:
    return yaml.safe_dump(
        spec["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def render_report(spec: Spec, tables: Mapping[str, pd.DataFrame], images: list[str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
    figures = [
        figure | {"png": base64.b64encode(Path(image).read_bytes()).decode()}
        for figure, image in zip(spec["figures"], images, strict=True)
    ]
    refined = tables["eta"][tables["eta"]["model"] == "refined"]
    warned = [
        (_describe(row), message)
        for table in (refined, tables.get("simulated", refined[:0]))
        for row in table[[*POINT, "warnings"]].to_dict("records")
        for message in row["warnings"].splitlines()
    ]
    listed = refined if len(refined) <= MOST_ROWS else refined[:0]
    return environment.get_template("report.html.j2").render(
        name=spec["config"]["name"],
        version=__version__,
        figures=figures,
        notes=spec["notes"],
        points=[row | {"point": _describe(row)} for row in listed.to_dict("records")],
        errors=tables["errors"].to_dict("records") if "errors" in tables else [],
        claims=tables["claims"].to_dict("records"),
        warnings=warned,
        config=config_text(spec),
    )


def _describe(row: Mapping) -> str:
    comb = f", {row['channels']} channels" if row["channels"] > 1 else ""
    block = (
        f", N = {row['blocklength']:.0f}, {row['mapping']:.0f}-D"
        if pd.notna(row["mapping"])
        else ""
    )
    return f"{row['symbol_rate_gbd']:g} GBd × {row['spans']}{comb}, {row['signal']}{block}"


def remove_leftovers(plan: Plan) -> None:
    """Delete what an earlier config built here and this one does not. Users' own files stay."""
    folder, planned = Path(plan.folder), set(map(Path, plan.digest_by_path))
    for receipt in (folder / ".built").glob("[!.]*"):
        if receipt not in planned:
            for path in folder.glob(f"figures/{receipt.name.removeprefix('figure_')}.*"):
                if receipt.name.startswith("figure_") and path.suffix in FIGURE_SUFFIXES:
                    path.unlink()
            receipt.unlink()
    for name in OPTIONAL_TABLES:
        if (path := folder / "tables" / f"{name}.parquet") not in planned:
            path.unlink(missing_ok=True)

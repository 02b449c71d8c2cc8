"""The project's own structure: imports, public names, and files that must stay in step."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter

import pytest
import yaml
from support import ROOT

import megn_lib
from megn_lib.study.config.load import json_schema

BASICS = {"allocation", "arrays", "errors", "parallel", "parameters", "units", "user_code"}
NUMERICAL = {
    "link": set(),
    "signals": {"link"},  # a channel is a signal in a place
    "system": {"link", "signals"},
    "kernels": {"link"},
    "covariances": {"signals"},
    "model": {"link", "signals", "system", "kernels", "covariances"},
    "simulation": {"link", "signals", "system"},
    "designer": {"link", "signals", "system", "kernels", "covariances", "model"},
    "selection": {"link", "signals", "system", "kernels", "covariances", "model", "simulation"},
}
NUMERICAL["shaping"] = NUMERICAL["selection"]
FILES = {"readers", "loading", "kinds", "datasheets", "networks"}
MAY_IMPORT = {
    **NUMERICAL,
    **{name: set() for name in BASICS},
    "readers": set(),
    "loading": {"readers", "signals", "kinds"},
    "kinds": {"loading", "signals", "readers"},
    "datasheets": {"link", "signals", "system", "readers", "kinds"},
    "networks": {"link", "signals", "system", "readers"},
    "fitting": {*NUMERICAL["designer"], "readers", "kinds"},
    "study": {*NUMERICAL, *FILES, "fitting"},
    "plots": {"link", "system", "model", "kinds", "fitting", "study"},
    "paper": {"link", "signals", "kinds", "study", "plots"},
    "report": {"link", "readers", "kinds", "fitting", "study", "plots", "paper"},
    "pipeline": {"readers", "study", "report"},
    "cli": {*NUMERICAL, *FILES, "fitting", "study", "plots", "pipeline"},
}
NOT_IN_NUMERICS = {"pandas", "matplotlib", "snakemake", "pyarrow", "pathlib", "os", "io", "click"}
MODULES = [
    path
    for path in sorted((ROOT / "megn_lib").rglob("*.py"))
    if path != ROOT / "megn_lib/__init__.py"
]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way():
    assert len(MODULES) > 50
    for path in MODULES:
        package = path.relative_to(ROOT / "megn_lib").parts[0].removesuffix(".py")
        for top, *rest in imports_of(path):
            if top == "megn_lib":
                assert rest[0] in {package, "__version__", *BASICS, *MAY_IMPORT[package]}, (
                    path,
                    rest,
                )
            elif package in NUMERICAL:
                assert top not in NOT_IN_NUMERICS, (path, top)


def test_the_layers_above_the_model_import_each_other_one_way():
    above = ["study", "plots", "paper", "report", "pipeline", "cli"]
    assert [
        *TopologicalSorter({a: MAY_IMPORT[a] & {*above} for a in above}).static_order()
    ] == above


def test_no_modules_import_each_other_in_a_circle():
    names = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in MODULES}
    graph = {
        name: {".".join(parts[:n]) for parts in imports_of(path) for n in (-1, None)} & names.keys()
        for name, path in names.items()
    }
    graph["megn_lib.link.link"] -= {"megn_lib.link.comb", "megn_lib.link.line"}  # `ase_power_w`
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_public_names_are_few_and_in_the_manual():
    assert len(megn_lib.__all__) < 50
    manual = (ROOT / "docs/reference/library.md").read_text()
    assert [name for name in megn_lib.__all__ if not re.search(rf"`{name}\b", manual)] == []


@pytest.fixture(scope="module")
def project():
    return tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_conda_sees_the_same_dependencies(project):
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    *listed, pip, from_pip = conda
    named = {name.replace("matplotlib-base", "matplotlib") for name in listed + from_pip[pip]}
    assert named == {"python" + project["requires-python"], *project["dependencies"]}
    assert project["version"] == megn_lib.__version__


def test_every_dependency_is_locked(project):
    locked = set(re.findall(r"^([\w-]+)==", (ROOT / "requirements.lock").read_text(), re.MULTILINE))
    extras = project["optional-dependencies"] | {"gnpy": []}  # its pins conflict with the lock
    wanted = [*project["dependencies"], *(name for names in extras.values() for name in names)]
    assert {re.match(r"[\w-]+", name)[0].lower() for name in wanted} <= locked


def test_the_schema_file_is_current():
    assert (ROOT / "workflow/schemas/config.schema.json").read_text() == json_schema(), (
        "make schema"
    )


def test_every_config_key_is_documented():
    pages = "config/README.md", "docs/reference/figures.md"
    manual = "".join((ROOT / page).read_text() for page in pages)
    schema = yaml.safe_load(json_schema())
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    assert {key for key in keys if not re.search(rf"[`.]{key}[`.:]|[{{ ]{key}: ", manual)} == set()

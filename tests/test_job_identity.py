"""What a job's digest depends on, and what it does not."""

import ast
import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from studies import BARE, TINY, Study, changed
from support import ROOT

from megn_lib import Ccdm, InputError, Link
from megn_lib.study import sources
from megn_lib.study.planning.builder import PlanBuilder

FROM_FILE = {"kind": "symbols", "path": "tx.npy"}


def write_symbols(study, seed=0):
    symbols = Ccdm(blocklength=20).sample(4096, np.random.default_rng(seed))
    np.save(study.folder / "tx.npy", symbols)


def new_stages(study, before):
    """The stored stages that have a job which `before` lacks, and whether η's table is redone."""
    old = {job.digest for job in before.jobs.values()}
    new = [job for job in study.prepare().plan.jobs.values() if job.digest not in old]
    return {job.stage for job in new if not job.is_published or job.stage in ("tables", "report")}


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "study")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of the sources, from which digests are then taken."""
    for name in ("megn_lib", "scripts", "workflow"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(sources, "source_path", tmp_path.joinpath)
    return tmp_path


def rewrite(path, edit):
    tree = ast.parse(path.read_bytes())
    for node in list(ast.walk(tree)):
        edit(node)
    path.write_text("# A comment.\n" + ast.unparse(tree))


def add_a_statement(node):
    if isinstance(node, ast.FunctionDef):
        node.body.append(ast.parse("edited = True").body[0])


MODELS = {"models", "tables", "report"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"sweep__symbol_rate_gbd": [16, 20]}, {"kernels", "simulations", *MODELS}),
        ({"signals__0__blocklength": [10, 20, 40]}, {"covariances", "simulations", *MODELS}),
        ({"link__span__noise_figure_db": 5}, MODELS),
        ({"link__span__dispersion_ps_per_nm_km": 9}, {"kernels", "simulations", *MODELS}),
        ({"model__resolution": 1.5}, {"kernels", *MODELS}),
        ({"model__memory": 6}, MODELS),
        ({"simulation__seed": 1}, {"simulations", "report"}),
        ({"figures__style__dpi": 60}, {"report"}),
        ({"sweep__symbol_rate_gbd": "1.6e1", "signals__0__mapping": "4-D"}, set()),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_changed_key_reaches_what_depends_on_it(study, change, expected):
    before = study.prepare().plan
    study.configure(changed(TINY, **change))
    assert new_stages(study, before) == expected


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("megn_lib/kernels/beating.py", {"kernels", *MODELS}),
        ("megn_lib/covariances/exact.py", {"covariances", *MODELS}),
        ("megn_lib/model/refined.py", MODELS),
        ("megn_lib/simulation/steps.py", {"simulations", "report"}),
        ("megn_lib/plots/*.py", {"report"}),
        ("megn_lib/readers/*.py", {"report"}),
        ("megn_lib/cli/*.py", set()),
    ],
)
def test_changed_code_reaches_the_jobs_that_run_it(study, checkout, pattern, expected):
    before = study.prepare().plan
    for path in checkout.glob(pattern):
        rewrite(path, add_a_statement)
    assert new_stages(study, before) == expected


def test_a_renamed_file_is_named_anew_in_the_tables(study):
    write_symbols(study)
    for name in ("tx.npy", "renamed.npy"):
        next(study.folder.glob("*.npy")).rename(study.folder / name)
        study.configure(changed(BARE, signals=[FROM_FILE | {"path": name, "name": "mine"}]))
        study.build()
        assert study.table("signals")["origin"][0].startswith(name)
        assert f"{name}: 4,096 rows" in study.path("report.html").read_text()


def test_only_the_jobs_that_read_a_file_depend_on_it_and_on_the_readers(study, checkout):
    def stages_and_files_of_new_jobs():
        jobs = study.prepare().plan.stored
        return {(job.stage, bool(job.user_files)) for job in jobs if job.name not in before.jobs}

    expected = {("estimates", True), ("simulations", True), ("models", False)}
    write_symbols(study)
    study.configure(changed(TINY, signals=[*TINY["signals"], FROM_FILE]))
    before = study.prepare().plan
    write_symbols(study)
    assert not stages_and_files_of_new_jobs()
    write_symbols(study, seed=1)
    assert stages_and_files_of_new_jobs() == expected
    write_symbols(study)
    rewrite(checkout / "megn_lib/readers/text_table.py", add_a_statement)
    assert stages_and_files_of_new_jobs() == expected


def test_comments_docstrings_and_layout_reach_no_job(study, checkout):
    def reword(node):
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Module):
            node.body.insert(0, ast.Expr(ast.Constant("Another docstring.")))

    before = study.prepare().plan
    for path in checkout.rglob("*.py"):
        rewrite(path, reword)
    assert not new_stages(study, before)


def test_every_module_that_a_job_loads_is_in_its_digest(study):
    """The analysis of the source, judged by what Python itself imports."""
    write_symbols(study)
    study.configure(changed(BARE, signals=[FROM_FILE], simulation={"precision": 0.2}))
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    start = (
        f"{report}; import runpy; sys.argv.pop(0); runpy.run_path(sys.argv[0], None, '__main__')"
    )
    for job in study.to_do():
        script, plan = ROOT / f"scripts/{job.script}.py", study.session.plan
        allowance = ["--threads=1", "--megabytes=1", "--minutes=1"]
        command = [
            sys.executable,
            "-c",
            start,
            script,
            study.session.plan_path,
            job.name,
            *allowance,
        ]
        done = subprocess.run(command, cwd=study.folder, capture_output=True, text=True, check=True)
        loaded = {name for name in done.stderr.splitlines()[-1].split() if name[:8] == "megn_lib"}
        files = {Path(path).with_suffix("") for path in plan.code[job.code].files}
        stems = {ROOT.joinpath(*name.split(".")) for name in loaded}
        assert len(stems) > 5
        assert [s for s in stems if not files & {s, s / "__init__"}] == [], job.name


OWN_FILES = {
    "rings/__init__.py": "from . import registered\nfrom .shapes import *\nFIRST = 1",
    "rings/registered.py": "import radii\nSECOND = 2",
    "rings/shapes.py": "def late():\n    from .deep.inner import x\n    return open('table.csv')",
    "rings/deep/inner.py": "import importlib\nx = importlib.import_module('by_name'), 4",
    "rings/table.csv": "= 5",
    "radii.py": "from megn_lib import Ess\ndef unused(): return 6",
    "radii.txt": "= 7",
    "by_name.py": "x = 8",
    "rings/unreached.py": "x = 90",
    "unrelated.txt": "= 91",
}


@pytest.mark.parametrize("number", [1, 2, 4, 5, 6, 7, 8, 90, 91])
def test_a_users_own_modules_and_their_data_count(tmp_path, monkeypatch, number):
    monkeypatch.syspath_prepend(tmp_path)
    codes = []
    for new in (number, 100):
        for name, text in OWN_FILES.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text.replace(f" {number}", f" {new}"))
        importlib.invalidate_caches()
        codes.append(sources.code_of(["rings"]))
    assert (codes[0].digest != codes[1].digest) == (number < 90)
    assert str(ROOT / "megn_lib/signals/ess.py") in codes[0].files
    assert not [path for path in codes[0].files if "site-packages" in path]


def test_an_edit_during_a_run_stops_a_job_unless_it_is_a_comment(study, checkout, capsys):
    first, second = (job for job in study.to_do() if job.stage == "simulations")
    rewrite(checkout / "megn_lib/simulation/steps.py", lambda node: None)
    study.execute(first)
    rewrite(checkout / "megn_lib/simulation/steps.py", add_a_statement)
    with pytest.raises(SystemExit):
        study.execute(second)
    assert "megn's code changed during the run" in capsys.readouterr().err
    assert len(study.stored("simulations")) == 1


def test_a_job_or_a_file_past_the_limits_is_refused_in_planning(study):
    with pytest.raises(InputError, match="151 GB of memory; the limit is 64 GB"):
        builder = PlanBuilder("study", 1, study.folder)
        builder.stored("kernels", "label", Link(), megabytes=100_400)
    study.configure(changed(TINY, signals=[FROM_FILE]))
    for size in (2**32, 410_000_000):
        with (study.folder / "tx.npy").open("wb") as sparse:
            header = {"descr": "|i1", "fortran_order": False, "shape": (size // 4, 4)}
            np.lib.format.write_array_header_1_0(sparse, header)
            sparse.truncate(sparse.tell() + size)
        with pytest.raises(InputError, match=r"tx\.npy.*the limit is"):
            study.prepare()

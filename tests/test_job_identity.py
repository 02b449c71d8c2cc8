"""What a job's digest depends on, and what it does not."""

import ast
import inspect
import math
import shutil
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from traceback import walk_stack

import numpy as np
import pytest
from studies import TINY, Study, changed
from support import ROOT

from megn_lib import Ccdm, InputError, Link, Span
from megn_lib.study import task
from megn_lib.study.plan import Entry
from megn_lib.study.planning import sources
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.definitions import ON_IMPORT
from megn_lib.study.spec import JobSpec, from_plain, to_plain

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
    for module in (sources, task):
        monkeypatch.setattr(module, "source_path", tmp_path.joinpath)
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
        ("megn_lib/study/task.py", {"tables", "report"}),
        ("megn_lib/readers/*.py", set()),
        ("megn_lib/cli/*.py", set()),
    ],
)
def test_changed_code_reaches_the_jobs_that_run_it(study, checkout, pattern, expected):
    before = study.prepare().plan
    for path in checkout.glob(pattern):
        rewrite(path, add_a_statement)
    assert new_stages(study, before) == expected


def test_a_simulation_does_not_depend_on_other_kinds_of_signal(study, checkout):
    before = study.prepare().plan
    for name in ("ess", "sequence", "inspection"):
        rewrite(checkout / f"megn_lib/signals/{name}.py", add_a_statement)
    assert not {"simulations", "covariances", "kernels"} & new_stages(study, before)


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
    rewrite(checkout / "megn_lib/readers/delimiters.py", add_a_statement)
    assert stages_and_files_of_new_jobs() == expected


def test_comments_docstrings_layout_and_unused_code_reach_no_job(study, checkout):
    def reword(node):
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Module):
            node.body.insert(0, ast.Expr(ast.Constant("Another docstring.")))

    before = study.prepare().plan
    for path in checkout.rglob("*.py"):
        rewrite(path, reword)
        if path.is_relative_to(checkout / "megn_lib/link"):
            path.write_text(path.read_text() + "\ndef never_called(): pass\n")
    assert not new_stages(study, before)


def test_a_help_text_and_the_version_reach_no_stored_job(study, checkout):
    def reword(node):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "parameter":
            node.args[1:3] = ast.Constant("A label"), ast.Constant("A help text.")

    before = study.prepare().plan
    rewrite(checkout / "megn_lib/link/span.py", reword)
    with (checkout / "megn_lib/__init__.py").open("a") as package:
        package.write('__version__ = "99"\n')
    assert new_stages(study, before) == {"tables", "report"}


def test_every_function_that_a_job_runs_is_in_its_digest(study):
    """The analysis of the source, judged by a trace of the jobs themselves."""
    write_symbols(study)
    signals = [
        *TINY["signals"],
        FROM_FILE,
        "16qam",
        {"kind": "ess", "blocklength": 8, "max_energy": 120},
    ]
    study.configure(changed(TINY, signals=signals, wdm__channels=[1, 2], simulation__precision=0.1))
    jobs, called = study.to_do(), defaultdict(set)

    def trace(frame, *_):
        code = frame.f_code
        if (
            "megn_lib" in code.co_filename
            and code not in called[job.code]
            and not is_importing(frame)
        ):
            called[job.code].add(code)

    for job in jobs:
        sys.settrace(trace)
        try:
            study.execute(job)
        finally:
            sys.settrace(None)

    checked, missed = 0, set()
    for key, functions in called.items():
        entry = study.session.plan.code[key].entry
        texts = sources.Reach(entry).texts
        exempt = () if entry.is_published else (*sources.HARNESS, "megn_lib/study/digests.py")
        for file, qualified_name in library_functions(functions):
            steps = qualified_name.partition(".<")[0].split(".")
            homes = (ON_IMPORT, steps[0], ".".join(steps))
            text = "".join(part for home in homes for part in texts.get(f"{file}:{home}", ()))
            checked += 1
            if file not in exempt and f"def {steps[-1]}(" not in text:
                missed.add((entry.files[0], file, qualified_name))
    assert checked > 500
    assert sorted(missed) == []


def is_importing(frame):
    return any("importlib._bootstrap" in f.f_code.co_filename for f, _ in walk_stack(frame))


def library_functions(codes):
    for code in codes:
        path = Path(code.co_filename)
        is_function = code.co_flags & inspect.CO_OPTIMIZED and "<" not in code.co_name
        if is_function and path.is_relative_to(ROOT / "megn_lib"):
            yield str(path.relative_to(ROOT)), code.co_qualname


LIBRARY = """
import numpy as np
from math import sin as wave
from megn_lib import helpers
SCALE = 2
TABLE = {}
TABLE["key"] = 3
class Base:
    def inherited(self): return 4
class Shape(Base):
    size: int = 5
    def __len__(self): return 6
    def area(self): return self.side * SCALE
    @property
    def side(self): return 7
    def by_name(self): return 8
    def unused(self): return 90
def work(shape: "int" = None) -> "float":
    from megn_lib.helpers import late
    shape = Shape()
    assert isinstance(shape, Either)
    return shape.area(), shape.inherited(), getattr(shape, "by_name"), wave, helpers.early, late
class Absent:
    def __init__(self): self.made = 93
Either = Absent | Shape
def idle(): return 91
@helpers.register
def registered(): return 9
"""


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [(str(number), "1", number < 90) for number in (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 90, 91, 92, 93)]
    + [
        ("sin as", "cos as", True),
        ("| Shape", "| Base", True),
        ("numpy as", "cupy as", False),
        ('"float"', "int", False),
    ],
)
def test_each_way_of_reaching_code(tmp_path, monkeypatch, old, new, matters):
    files = {
        "job.py": "from megn_lib.library import work\nwork()",
        "megn_lib/library.py": LIBRARY,
        "megn_lib/helpers.py": "early = 10\nlate = 11\nspare = 92",
    }
    monkeypatch.setattr(sources, "source_path", tmp_path.joinpath)
    (tmp_path / "megn_lib").mkdir()
    digests = set()
    for replacement in (old, new):
        for name, text in files.items():
            (tmp_path / name).write_text(text.replace(f" {old}", f" {replacement}"))
        digests.add(sources.code_of(Entry(["job.py"], [], False, False)).digest)
    assert len(digests) == 1 + matters


def test_an_edit_during_a_run_stops_a_job_unless_it_is_a_comment(study, checkout, capsys):
    first, second = (job for job in study.to_do() if job.stage == "simulations")
    rewrite(checkout / "megn_lib/simulation/steps.py", lambda node: None)
    study.execute(first)
    rewrite(checkout / "megn_lib/simulation/steps.py", add_a_statement)
    with pytest.raises(SystemExit):
        study.execute(second)
    assert "megn's code changed during the run" in capsys.readouterr().err
    assert len(study.stored("simulations")) == 1


@dataclass(frozen=True)
class Paper:
    link: Link


@dataclass(frozen=True)
class Refined:
    link: Link


@dataclass(frozen=True)
class ExampleSpec(JobSpec):
    stage = "kernels"
    request: Paper | Refined
    limits: tuple[float, ...] = (math.inf,)


def test_a_spec_arrives_as_it_left_or_is_refused():
    whole, real = (ExampleSpec(Paper(Link(spans=[Span(length_km=km)]))) for km in (80, 80.0))
    assert from_plain(ExampleSpec, to_plain(whole)) == whole
    assert repr(to_plain(whole)) == repr(to_plain(real))
    with pytest.raises(TypeError, match="changes class"):
        to_plain(ExampleSpec(Refined(Link())))


def test_a_job_or_a_file_past_the_limits_is_refused_in_planning(study):
    with pytest.raises(InputError, match="151 GB of memory; the limit is 64 GB"):
        builder = PlanBuilder("study", 1, study.folder)
        builder.stored(ExampleSpec(Paper(Link())), "label", megabytes=100_400)
    study.configure(changed(TINY, signals=[FROM_FILE]))
    for size in (2**32, 410_000_000):
        with (study.folder / "tx.npy").open("wb") as sparse:
            header = {"descr": "|i1", "fortran_order": False, "shape": (size // 4, 4)}
            np.lib.format.write_array_header_1_0(sparse, header)
            sparse.truncate(sparse.tell() + size)
        with pytest.raises(InputError, match=r"tx\.npy.*the limit is"):
            study.prepare()

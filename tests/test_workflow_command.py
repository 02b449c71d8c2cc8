"""`megn run` and `megn store` as a person meets them."""

import fcntl
import json
import os
import pty
import re
import shutil
import struct
import subprocess
import termios
from contextlib import chdir, suppress
from importlib.metadata import version

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from studies import BARE, TINY, Study, built, changed
from support import ROOT

from megn_lib import InputError
from megn_lib.cli.driver import snakemake_options
from megn_lib.cli.study import store
from megn_lib.errors import caveat, condensed
from megn_lib.study import parquet


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study(
        tmp_path_factory.mktemp("finished"), changed(TINY, figures__only=[], model__memory=2)
    )
    assert study.attempt() == 0, study.output
    return study


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy_to(tmp_path / "it's a study")


def test_a_run_says_its_plan_each_warning_once_the_result_and_where_it_is(finished):
    lines = finished.output.splitlines()
    assert len(lines) < 30 and "\r" not in finished.output and "%|" not in finished.output
    assert re.search(r"Running (\d+) of the \1 jobs of tiny: .*2 for simulations", finished.output)
    warnings = [line for line in lines if line.startswith("Warning: ")]
    assert len(warnings) == len(set(warnings)) > 0
    assert lines[-1] == "Report: results/tiny/report.html"
    assert finished.path("summary.txt").read_text().strip() in finished.output


def test_warnings_that_differ_in_numbers_alone_are_counted():
    many = [caveat("short", "N = {n} is short", n=n) for n in (10, 20, 30, 40, 10)]
    assert list(condensed([caveat("other", "other"), *many])) == [
        "other",
        "N = 10 is short (and 3 like it, with other values)",
    ]
    assert list(condensed(many[:2])) == ["N = 10 is short", "N = 20 is short"]


@pytest.mark.workflow
def test_a_terminal_gets_a_bar_with_the_time_left(study):
    study.path("tables/comparison.parquet").unlink()
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    shown = b""
    with study.start(stdout=terminal, stderr=terminal):
        os.close(terminal)
        with suppress(OSError):
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)
    assert re.search(r"\r *\d+% .* 1 of \d jobs, \d\d:\d\d left", shown.decode())


@pytest.mark.workflow
def test_verbose_gives_snakemakes_own_output(study):
    assert study.attempt("--config", "threads=1", own=["--verbose"]) == 0
    assert "Nothing to be done" in study.output


def test_a_bad_config_is_one_line(study):
    study.configure(changed(BARE, model__memroy=3))
    assert study.attempt() == 2
    (line,) = study.output.splitlines()
    assert line.startswith("Error: config.yaml: model.memroy")


@pytest.mark.parametrize("purpose", ["run this job by hand", "debug it"])
def test_a_job_runs_with_the_command_that_its_log_gives(finished, purpose):
    log = next(finished.folder.glob("results/_store/logs/covariances/*.log"))
    (table,) = (path for path in finished.stored("covariances") if path.stem == log.stem)
    before = pq.read_table(table)
    table.unlink()
    command = re.search(f"To {purpose}: (.*)", log.read_text())[1]
    output = subprocess.check_output(command, shell=True, input="continue\nquit\n", text=True)
    assert ("(Pdb)" in output) == (purpose == "debug it")
    assert pq.read_table(table).equals(before)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Where Snakemake looks for the user's profiles."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "")  # so that it is put back afterwards
    monkeypatch.delenv("SNAKEMAKE_PROFILE")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "snakemake"


@pytest.mark.parametrize(
    ("flags", "cores", "scheduler"),
    [
        ([], len(os.sched_getaffinity(0)), "greedy"),
        (["-nc7"], 7, "greedy"),
        (["--cores=7", "--scheduler=ilp"], 7, "ilp"),
        (["-j7"], None, "greedy"),
    ],
)
def test_our_defaults_yield_to_flags(home, flags, cores, scheduler):
    _, options = snakemake_options(flags)
    assert (options.cores, options.scheduler) == (cores, scheduler)


@pytest.mark.parametrize("flags", [["--profile", "slurm"], ["--profile=slurm"], []])
def test_our_profile_and_defaults_yield_to_the_users_profile(home, monkeypatch, flags):
    def options():
        if not flags:
            monkeypatch.setenv("SNAKEMAKE_PROFILE", "slurm")
        found = snakemake_options(flags)[1]
        return found.executor, found.cores, found.scheduler

    assert options() == ("slurm", None, "greedy")
    (home / "slurm").mkdir(parents=True)
    (home / "slurm" / "config.yaml").write_text("cores: 7\nscheduler: ilp")
    assert options() == (None, 7, "ilp")


def test_conda_is_refused(home, tmp_path):
    with pytest.raises(InputError, match="--sdm conda is not supported"):
        snakemake_options(["--sdm", "conda"])
    checkout = Study(tmp_path / "checkout").with_checkout()
    assert checkout.attempt("--use-conda") == 2
    assert "--sdm conda is not supported" in checkout.output


def megn_store(study, *words):
    with chdir(study.folder):
        result = CliRunner().invoke(store, words)
    assert result.exit_code == 0, result.output
    return result.output


def files_in_store(study):
    return {path for path in study.folder.glob("results/_store/**/*") if path.is_file()}


def test_pruning_deletes_what_no_study_uses_and_nothing_else(study):
    config, abandoned = study.config, set(study.stored("simulations"))
    (mine := study.folder / "results/_store/kernels/mine.parquet").touch()
    built(study.folder, changed(BARE, name="second", sweep__spans=2))
    study.configure(changed(config, simulation__seed=1))
    study.prepare()  # as a dry run does: the tables still rest on the first simulations
    megn_store(study, "prune")
    assert abandoned <= files_in_store(study)

    study.build()
    before, listing = files_in_store(study), megn_store(study, "list")
    assert re.search(r"simulations +2 .* no study\n", listing)
    assert re.search(r"kernels +\d .* second\n", listing)
    *named, total = megn_store(study, "prune", "--dry-run").splitlines()
    assert files_in_store(study) == before and total.startswith(f"Would delete {len(named)} files")

    megn_store(study, "prune")
    deleted = before - files_in_store(study)
    assert deleted == {study.folder / name for name in named}
    assert abandoned <= deleted and mine.exists()
    assert not study.to_do()
    assert not Study(study.folder, changed(BARE, name="second", sweep__spans=2)).to_do()
    assert "Nothing to prune" in megn_store(study, "prune")


def test_a_study_that_lost_its_records_keeps_the_whole_store(study):
    for name in (".plan", ".built/.uses"):
        study.path(name).unlink()
    assert "Nothing to prune" in megn_store(study, "prune")
    Study(study.folder, changed(BARE, sweep__spans=2)).prepare()
    assert "Nothing to prune" in megn_store(study, "prune")


@pytest.mark.parametrize("release", ["v1", "v1 with its plan", "v2"])
def test_pruning_again_and_again_keeps_what_a_release_stored(tmp_path, release):
    study = Study(tmp_path, BARE | {"name": "stored"})
    shutil.copytree(ROOT / "tests/released" / release[:2] / "results", tmp_path / "results")
    if "plan" in release:
        paths = [str(path.relative_to(tmp_path)) for path in files_in_store(study)]
        plan = tmp_path / "results/_store/plans" / study.path(".plan").read_text()
        plan.parent.mkdir()
        plan.write_text(json.dumps({"jobs": [{"outputs": {"table": path}} for path in paths]}))
    before = {path for path in files_in_store(study) if path.suffix == ".parquet"}
    for _ in range(2):
        megn_store(study, "prune")
        megn_store(study, "prune")
        assert before <= files_in_store(study)
        study.prepare()


def test_a_dry_run_of_another_config_does_not_give_up_a_running_ones_files(study):
    study.configure(changed(BARE, sweep__spans=2))
    first, *rest = study.to_do()
    study.execute(first)
    Study(study.folder, changed(BARE, sweep__spans=3)).prepare()
    megn_store(study, "prune")
    for job in rest:
        study.execute(job)
    assert set(study.table("eta")["spans"]) == {2}


def test_a_file_that_no_plan_accounts_for_is_left_alone(study):
    (stranger := study.folder / "results/_store/kernels/theirs_0123456789ab.parquet").touch()
    assert "unknown, so kept" in megn_store(study, "list")
    megn_store(study, "prune")
    assert stranger.exists()


@pytest.mark.workflow
def test_a_reader_that_leaves_early_is_no_error(study):
    study.path("summary.txt").unlink()
    with study.start(stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0 and study.path("summary.txt").exists()


def test_each_file_records_the_versions_of_the_numerical_libraries(finished):
    for path in finished.folder.glob("results/*/*/*.parquet"):
        recorded = json.loads(pq.read_schema(path).metadata[b"megn"])["library_versions"]
        assert all(recorded[name] == version(name) for name in ("numpy", "scipy", "pyarrow"))


def test_a_table_is_written_in_pieces_and_read_in_part(tmp_path):
    path = tmp_path / "pieces.parquet"
    parquet.write_table(path, (pa.table({"n": [n], "m": [-n]}) for n in range(4)), "digest", {})
    part = parquet.read_table(path, "digest", columns=["m"], filters=pc.field("n") > 1)
    assert part.to_pydict() == {"m": [-2, -3]}
    assert parquet.details_of(part)["digest"] == "digest"

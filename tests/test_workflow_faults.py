"""Studies that are damaged, interrupted or edited while they run."""

import os
import random
import re
import resource
import shutil
import signal
import time

import pandas as pd
import psutil
import pytest
from studies import BARE, TINY, Study, assert_same_tables, built, changed

from megn_lib import InputError
from megn_lib.study.store import stored_items

ENDLESS = changed(BARE, simulation={"precision": 0.0003, "launch_power_dbm": -10})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return built(tmp_path_factory.mktemp("finished"), BARE)


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy_to(tmp_path / "study")


def truncate(path, study):
    path.write_bytes(path.read_bytes()[:1000])


def replace_by_a_strangers(path, study):
    pd.DataFrame({"value": [1.0]}).to_parquet(path)


def replace_by_another_jobs(path, study):
    shutil.copy(study.stored("covariances")[0], path)


@pytest.mark.parametrize("damage", [truncate, replace_by_a_strangers, replace_by_another_jobs])
def test_a_bad_stored_file_is_named_before_anything_is_touched(finished, study, damage):
    kernels = study.stored("kernels")[0]
    damage(kernels, study)
    study.configure(changed(BARE, model__memory=5))
    with pytest.raises(InputError, match=f"{kernels.name}.*Delete that file"):
        study.prepare()
    assert_same_tables(finished, study)


def test_a_failure_shows_its_cause_and_its_log_and_the_remedy_works(finished, study):
    kernels = max(study.stored("kernels"), key=lambda path: path.stat().st_size)
    content = bytearray(kernels.read_bytes())
    content[len(content) // 2] ^= 0xFF
    kernels.write_bytes(content)
    study.stored("models")[0].unlink()
    study.path("tables/eta.parquet").unlink()

    assert study.attempt() == 1
    assert len(study.output.splitlines()) < 8
    cause, log = re.search(r"Error: (.*)\n.*; see (\S+)", study.output).groups()
    assert re.match(rf"cannot use \S+{kernels.name}.*Delete that file", cause)
    assert cause in (study.folder / log).read_text()
    kernels.unlink()
    study.build()
    assert_same_tables(finished, study)


def test_a_full_disk_names_the_file_and_leaves_no_part_of_it(finished, study):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    largest = max(study.stored("kernels"), key=lambda path: path.stat().st_size)
    largest.unlink()
    target = largest.relative_to(study.folder)
    assert study.attempt("--retries", "1", target, preexec_fn=limit_file_size) == 1
    assert re.search(r"cannot write \S+kernels\S+parquet: .*Free some space", study.output)
    assert not [*study.folder.rglob(largest.name), *study.folder.rglob("*.partial")]

    # The retry was told of its own allowance, which is twice the first attempt's.
    job = study.prepare().plan.jobs[largest.stem]
    log = study.path("logs/snakemake.log").read_text()
    allowed = re.findall(r"by hand: .* --megabytes (\d+) --minutes (\d+)", log)
    assert allowed == [(str(job.mem_mb(n)), str(job.runtime_minutes(n))) for n in (1, 2)]


@pytest.mark.parametrize(
    "number",
    [
        signal.SIGTERM,
        pytest.param(signal.SIGINT, marks=pytest.mark.workflow),
        pytest.param(signal.SIGKILL, marks=pytest.mark.workflow),
    ],
    ids=lambda number: number.name,
)
def test_killing_megn_run_ends_its_jobs_and_leaves_no_lock(study, number):
    study.configure(ENDLESS)
    with study.start("--until", "simulations") as process:
        study.wait_for("results/_store/logs/simulations/*.log", process)
        time.sleep(0.2)
        started = psutil.Process(process.pid).children(recursive=True)
        assert any("simulations.py" in " ".join(child.cmdline()) for child in started)
        if number == signal.SIGTERM:
            assert_a_second_run_touches_nothing(study)
        process.send_signal(number)
        output = process.communicate(timeout=30)[0]
    assert process.returncode in (128 + number, -signal.SIGKILL)
    assert "Stopped." in output and "Traceback" not in output
    left = psutil.wait_procs(started, timeout=5)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in left)
    assert not list(study.folder.glob(".snakemake/locks/*"))
    assert not study.stored("simulations")


def assert_a_second_run_touches_nothing(study):
    before = {name: study.path(name).read_bytes() for name in (".plan", "logs/snakemake.log")}
    assert study.attempt() == 2
    assert "holds the lock results/tiny/.lock" in study.output
    assert all(study.path(name).read_bytes().startswith(start) for name, start in before.items())


@pytest.mark.parametrize("place", ["archive/tiny", "_tiny", ".old/a/b"])
def test_a_study_that_was_put_aside_keeps_its_stored_results(study, monkeypatch, place):
    monkeypatch.chdir(study.folder)
    os.renames("results/tiny", f"results/{place}")
    assert {(item.is_unused, *item.studies) for item in stored_items()} == {(False, place)}
    shutil.rmtree(f"results/{place}")
    assert {item.is_unused for item in stored_items()} == {True}


def kill_outright(process):
    """As a power cut would."""
    for member in reversed(psutil.Process(process.pid).children(recursive=True)[:1]):
        os.killpg(member.pid, signal.SIGKILL)
    process.kill()


@pytest.mark.workflow
def test_a_run_killed_outright_resumes_to_the_same_tables(study, tmp_path, monkeypatch):
    config = changed(ENDLESS, simulation__precision=0.0012)
    study.configure(config)
    monkeypatch.setenv("MEGN_CHECKPOINT_SECONDS", "0.2")
    with study.start() as process:
        study.wait_for("results/_store/*/*.checkpoint", process)
        kill_outright(process)

    assert study.attempt() != 0
    assert "megn run config.yaml -- --unlock" in study.output
    study.run("--unlock")
    study.run()
    assert "Resuming from the checkpoint" in study.output
    assert_same_tables(built(tmp_path / "unbroken", config), study)
    assert not list(study.folder.rglob("*.checkpoint"))


@pytest.mark.workflow
def test_editing_the_config_during_a_run_changes_nothing(finished, tmp_path):
    study = Study(tmp_path / "edited", BARE)
    with study.start() as process:
        study.wait_for("results/tiny/.plan", process)
        study.configure(changed(BARE, link__span__gamma_per_w_km=2))
        process.communicate()
    assert process.returncode == 0
    assert_same_tables(finished, study)


CONFIGS = [
    changed(TINY, signals__0__blocklength=20, figures__only=[], **change)
    for change in (
        {},
        {"link__span__gamma_per_w_km": 1.1},
        {"link__span__noise_figure_db": 4},
        {"simulation": False, "model__memory": 5},
    )
]


class Mishaps:
    """What can happen to a study's folder between two runs."""

    KINDS = ("edit", "copy_back", "delete", "damage", "interrupt", "touch")

    def __init__(self, study, fresh, seed):
        self.study, self.fresh, self.random = study, fresh, random.Random(seed)

    def _some_of(self, folder, pattern, most):
        paths = sorted(folder.glob(pattern))
        return self.random.sample(paths, min(len(paths), self.random.randint(1, most)))

    def edit(self):
        self.study.configure(self.random.choice([c for c in CONFIGS if c != self.study.config]))

    def copy_back(self):
        source = self.random.choice(self.fresh).folder
        part = self.random.choice(["results", "results/tiny", "results/tiny/tables"])
        copy = self.random.choice([shutil.copy, shutil.copy2])
        if part == "results/tiny/tables":  # alone, it brings no record of what megn wrote
            source = self.fresh[-1].folder
        shutil.copytree(
            source / part, self.study.folder / part, copy_function=copy, dirs_exist_ok=True
        )

    def delete(self):
        patterns = [
            "results/_store/*",
            "results/*/*/*.parquet",
            "results/tiny/.built/[!.]*",
            ".snakemake",
        ]
        for path in self._some_of(self.study.folder, self.random.choice(patterns), 3):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def damage(self):
        for path in self._some_of(self.study.path(""), "tables/*", 2):
            truncate(path, self.study)

    def interrupt(self):
        self.edit()
        log, finished_jobs = self.study.path("logs/snakemake.log"), self.random.randint(1, 3)
        log.unlink(missing_ok=True)
        with self.study.start() as process:
            while process.poll() is None:
                if log.exists() and log.read_text().count("Finished job") >= finished_jobs:
                    self.random.choice([kill_outright, type(process).terminate])(process)
                    break
                time.sleep(0.02)
            process.communicate()
        shutil.rmtree(self.study.folder / ".snakemake/locks", ignore_errors=True)

    def touch(self):
        self.edit()
        self.study.attempt("--touch")


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return [built(tmp_path_factory.mktemp("fresh"), config) for config in CONFIGS]


@pytest.mark.workflow
@pytest.mark.parametrize("seed", range(int(os.environ.get("MEGN_TEST_SEQUENCES", "2"))))
def test_any_sequence_of_mishaps_ends_in_the_tables_of_a_fresh_run(fresh, tmp_path, seed):
    study = fresh[0].copy_to(tmp_path / "study")
    mishaps = Mishaps(study, fresh, seed)
    sequence = [*Mishaps.KINDS, "copy_back", "delete"]
    mishaps.random.shuffle(sequence)
    for step, kind in enumerate(sequence, start=1):
        getattr(mishaps, kind)()
        if step == len(sequence) or mishaps.random.random() < 0.3:
            study.run()
            assert_same_tables(fresh[CONFIGS.index(study.config)], study)
    assert not [job for job in study.to_do() if job.is_published]

"""The real workflow, interrupted and damaged."""

import os
import re
import resource
import shutil
import signal
import time

import pandas as pd
import pytest
from studies import TINY, Study, assert_same_tables, changed

SLOW = changed(TINY, signals__0__blocklength=20, simulation__precision=0.0012, figures__only=[])


def wait_for(folder, pattern, process):
    while not any(folder.rglob(pattern)):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("finished"))
    study.run()
    return study


def test_a_killed_run_resumes_to_the_same_tables(tmp_path, monkeypatch):
    unbroken, killed = Study(tmp_path / "unbroken", SLOW), Study(tmp_path / "killed", SLOW)
    unbroken.run()
    monkeypatch.setenv("MEGN_CHECKPOINT_SECONDS", "0.2")
    with killed.start(start_new_session=True) as process:
        wait_for(killed.folder, "*.checkpoint", process)
        os.killpg(process.pid, signal.SIGKILL)

    assert killed.attempt() != 0
    assert "megn run config.yaml -- --unlock" in killed.output
    killed.run("--unlock")
    killed.run()
    assert re.search(r"Resuming after [\d,]+ frames", killed.output)
    assert_same_tables(unbroken, killed)
    assert not list(killed.folder.rglob("*.checkpoint"))


def test_a_job_that_is_forced_again_does_not_hide_those_still_to_do(tmp_path):
    """Snakemake forces the jobs that a kill left half finished."""
    study = Study(tmp_path, changed(TINY, wdm__channels=2, simulation=False, figures__only=[]))
    study.run("--until", "cross_kernels")
    assert {"cross_kernels", "models", "report"} <= set(study.run("--forcerun", "cross_kernels"))


def test_editing_the_config_during_a_run_changes_nothing(finished, tmp_path):
    study = Study(tmp_path / "edited")
    with study.start() as process:
        wait_for(study.folder, "*.parquet", process)
        study.configure(changed(TINY, link__span__gamma_per_w_km=2, signals__0__mapping=1))
        process.communicate()
    assert process.returncode == 0
    assert_same_tables(finished, study)


def test_editing_the_code_during_a_run_stops_it(tmp_path):
    study = Study(tmp_path / "edited").with_checkout()
    with study.start() as process:
        wait_for(study.folder, "*.parquet", process)
        with (study.folder / "megn_lib/model/refined.py").open("a") as source:
            source.write("\nEDITED = True\n")
        output = process.communicate()[0]
    assert "megn's code changed during the run" in output
    assert process.returncode != 0
    assert not study.stored("models")


def truncate(path, study):
    path.write_bytes(path.read_bytes()[:1000])


def replace_by_a_strangers(path, study):
    pd.DataFrame({"value": [1.0]}).to_parquet(path)


def replace_by_another_jobs(path, study):
    shutil.copy(study.stored("covariances")[0], path)


def flip_a_byte(path, study):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.write_bytes(content)


@pytest.mark.parametrize("damage", [truncate, replace_by_a_strangers, replace_by_another_jobs])
def test_a_bad_file_is_named_before_anything_is_touched(finished, tmp_path, damage):
    study = finished.copy_to(tmp_path / "damaged")
    (kernels,) = study.stored("kernels")
    damage(kernels, study)
    study.configure(changed(TINY, model__memory=5))
    assert study.attempt() == 2
    (message,) = study.output.splitlines()
    assert kernels.name in message and "Delete that file" in message
    assert_same_tables(finished, study)


def test_damage_inside_a_file_is_caught_and_the_remedy_works(finished, tmp_path):
    study = finished.copy_to(tmp_path / "damaged")
    (kernels,) = study.stored("kernels")
    flip_a_byte(kernels, study)
    study.stored("models")[0].unlink()
    study.path("tables/eta.parquet").unlink()
    assert study.attempt() != 0
    assert re.search(rf"cannot use \S+{kernels.name}.*Delete that file", study.output)
    kernels.unlink()
    study.run()
    assert_same_tables(finished, study)


def test_a_full_disk_names_the_file_and_leaves_no_part_of_it(finished, tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    study = Study(tmp_path / "full")
    assert study.attempt(preexec_fn=limit_file_size) != 0
    assert re.search(r"cannot write \S+kernels\S+parquet: .*Free some space", study.output)
    assert not [*study.stored("kernels"), *study.folder.rglob("*.partial")]
    study.run()
    assert_same_tables(finished, study)


@pytest.mark.parametrize(
    ("flags", "polls"), [([], False), (["--max-jobs-per-timespan=9/1s"], True)]
)
def test_the_scheduler_polls_only_for_a_rate_limit_of_the_users(tmp_path, flags, polls):
    study = Study(tmp_path / "watched").with_checkout()
    with (study.folder / "Snakefile").open("a") as snakefile:
        snakefile.write(
            "\nimport threading\n"
            "real_timer = threading.Timer\n"
            "threading.Timer = lambda *args: print('a timer starts') or real_timer(*args)\n"
        )
    study.run(*flags, "--until", "covariances")
    assert ("a timer starts" in study.output) == polls

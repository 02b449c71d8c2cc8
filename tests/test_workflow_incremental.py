"""Snakemake runs what is out of date and nothing else, whatever was done to the folder."""

import os
import shutil
import time

import pandas as pd
import pytest
from studies import BARE, TINY, Study, assert_same_tables, built, changed
from support import ROOT

OTHER = changed(BARE, link__span__gamma_per_w_km=1.1)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """By plain Snakemake, in a checkout."""
    study = Study(tmp_path_factory.mktemp("finished"), BARE).with_checkout()
    study.run()
    return study


@pytest.fixture
def study(finished, tmp_path):
    """Each test also shows that a moved folder with new file times costs nothing."""
    return finished.copy_to(tmp_path / "moved $(here); it's")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    return built(tmp_path_factory.mktemp("simulated"))


def test_file_times_and_a_comment_rerun_nothing(study):
    for age, stage in ((-3600, "kernels"), (3600, "models")):
        for path in study.stored(stage):
            os.utime(path, (time.time() - age,) * 2)
    with (study.folder / "megn_lib/kernels/beating.py").open("a") as source:
        source.write("# A comment.\n")
    assert not study.run()


@pytest.mark.workflow
def test_results_copied_back_from_another_config_are_redone(finished, study, tmp_path):
    cluster = built(tmp_path / "cluster", OTHER)
    for path in (cluster.folder / "results").rglob("*"):
        os.utime(path, (time.time() + 3600,) * 2)  # its clock is ahead, too
    shutil.copytree(cluster.folder / "results", study.folder / "results", dirs_exist_ok=True)
    assert not study.table("eta").equals(finished.table("eta"))

    ran = study.run("results/tiny/tables/eta.parquet")
    assert set(ran) == {"tables"}
    assert study.table("eta").equals(finished.table("eta"))
    assert "Not up to date yet: " in study.output


@pytest.mark.workflow
def test_touching_does_not_hide_an_edit(study):
    study.configure(changed(BARE, model__memory=5))
    study.run("--touch")
    assert {"models", "tables", "report"} <= set(study.run("-n"))


@pytest.mark.workflow
def test_a_forced_rule_reaches_the_tables(study):
    ran = study.run("-n", "--forcerun", "kernels")
    assert {"kernels", "models", "tables", "report"} <= set(ran)
    assert "covariances" not in ran


@pytest.mark.workflow
def test_a_long_model_job_is_not_kept_on_the_login_node(study):
    many = {"spans": 1, "launch_power_dbm": {"from": -9, "to": 9, "step": 0.002}}
    study.configure(changed(BARE, link__symbol_rate_gbd=16, sweep=[many, {"spans": 2}]))
    with (study.folder / "Snakefile").open("a") as file:
        file.write("print('local:', sorted(r for r in workflow._localrules if 'models' in r))\n")
    ran = study.run("-n")
    assert ran["models"] == 1 <= ran["long_models"]
    assert "local: ['models']" in study.output


@pytest.mark.workflow
def test_an_emptied_report_is_rebuilt(study):
    study.path("report.html").write_text("")
    assert set(study.run()) == {"report"}
    assert "Rebuilding results/tiny/report.html" in study.output
    assert study.path("report.html").stat().st_size > 1000


@pytest.mark.parametrize("name", ["figures/blocklength.png", "tables/eta.parquet", ".built/tables"])
def test_any_truncated_file_makes_its_job_outdated(simulated, tmp_path, name):
    study = simulated.copy_to(tmp_path / "damaged")
    assert not study.to_do()
    study.path(name).write_bytes(study.path(name).read_bytes()[:-10])
    (job,) = study.to_do()
    assert f"results/tiny/{name}" in job.outputs.values()


@pytest.mark.parametrize("flags", [["--delete-all-output"], ["--profile", "tidy"]])
@pytest.mark.parametrize("by_megn", [False, pytest.param(True, marks=pytest.mark.workflow)])
def test_deleting_all_output_spares_the_store(study, flags, by_megn):
    (study.folder / "tidy").mkdir()
    (study.folder / "tidy/config.yaml").write_text("delete-all-output: true")
    if by_megn:
        (study.folder / "Snakefile").unlink()
    stored = set(study.folder.glob("results/_store/*/*.parquet"))
    study.run(*flags)
    assert not study.path("tables/eta.parquet").exists()
    assert stored and stored == set(study.folder.glob("results/_store/*/*.parquet"))


def test_snakemakes_own_report_has_the_studys_files_and_its_rules_have_benchmarks(study):
    study.run("--report", "snakemake.html")
    assert "report.html" in (study.folder / "snakemake.html").read_text()
    plan = study.prepare().plan
    for job in plan.jobs.values():
        assert pd.read_csv(study.folder / plan.benchmark(job), sep="\t")["s"].item() > 0


@pytest.mark.workflow
def test_config_flags_change_the_study(study):
    (study.folder / "more.yaml").write_text("name: more\nmodel: {memory: 7}")
    study.run(
        *("--until", "report", "memory", "--configfile", "config.yaml", "more.yaml"),
        *("--config", "link={span: {gamma_per_w_km: 1.1}}", "simulation=false"),
    )
    study.configure(changed(OTHER, name="more", model__memory=7))
    assert not study.to_do()


HOST = """
rule mine:
    input: "results/first/tables/eta.parquet", "results/second/tables/eta.parquet"

module first:
    snakefile: {snakefile!r}
    config: {first!r}

module second:
    snakefile: {snakefile!r}
    config: {second!r}

use rule * from first as first_*
use rule * from second as second_*
"""


@pytest.mark.workflow
def test_as_modules_studies_run_the_configs_that_they_are_given(finished, tmp_path):
    host = Study(tmp_path, {"a key": "of the host's own"})
    configs = {"first": BARE | {"name": "first"}, "second": OTHER | {"name": "second"}}
    shutil.copytree(finished.folder / "results/_store", tmp_path / "results/_store")
    (tmp_path / "Snakefile").write_text(HOST.format(snakefile=str(ROOT / "Snakefile"), **configs))
    host.run()
    first, second = (Study(tmp_path, config).table("eta") for config in configs.values())
    pd.testing.assert_frame_equal(first, finished.table("eta"))
    ratios = (second["eta"] / first["eta"])[first["model"] == "refined"]
    assert list(ratios) == [pytest.approx((1.1 / 1.3) ** 2)]


@pytest.mark.workflow
def test_a_modules_prefix_is_refused(tmp_path):
    host = Study(tmp_path)
    text = HOST.replace("{first!r}", "{first!r}\n    prefix: 'elsewhere'")
    (tmp_path / "Snakefile").write_text(
        text.format(snakefile=str(ROOT / "Snakefile"), first=BARE, second=BARE)
    )
    assert host.attempt("-n") == 2
    assert "a module's `prefix`" in host.output


def test_a_wider_sweep_leaves_the_earlier_results_as_they_were(simulated, tmp_path):
    study = simulated.copy_to(tmp_path / "wider")
    study.configure(changed(TINY, signals__0__blocklength=[10, 20, 40], sweep__spans=[1, 2]))
    study.build()
    after = study.table("simulated").query("blocklength > 10 and spans == 1")
    assert list(after["eta"]) == list(simulated.table("simulated")["eta"])


def test_a_second_study_reuses_the_first(simulated, tmp_path):
    study = simulated.copy_to(tmp_path / "second")
    study.configure(changed(TINY, name="second", signals__0__blocklength=20))
    assert not {"kernels", "covariances", "simulations"} & set(study.build())
    assert set(study.table("eta")["blocklength"]) == {20}


def test_what_a_config_no_longer_makes_is_removed(finished, simulated, tmp_path):
    study = simulated.copy_to(tmp_path / "less")
    shutil.copy(study.path("figures/blocklength.png"), study.path("figures/mine.png"))
    study.configure(BARE)
    study.build()
    assert [path.name for path in study.path("figures").iterdir()] == ["mine.png"]
    assert_same_tables(finished, study)

"""Which jobs the real workflow runs after each kind of change."""

import shutil

import numpy as np
import pandas as pd
import pytest
from studies import TINY, Study, changed

from megn_lib import Ccdm

FIGURES = {"figure_blocklength", "report"}
TABLES = {"tables", "comparison", "claims", *FIGURES}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("finished")).with_checkout()
    study.run()
    return study


@pytest.fixture
def study(finished, tmp_path):
    """Each test also shows that a moved folder with new file times costs nothing."""
    return finished.copy_to(tmp_path / "moved $(here); it's")


def test_nothing_changed_nothing_runs(finished, study):
    assert not finished.run()
    assert not study.run()
    shutil.rmtree(study.folder / ".snakemake")
    assert not study.run()


def test_one_more_blocklength_leaves_the_earlier_results_alone(study):
    before = study.table("simulated")
    study.configure(changed(TINY, signals__0__blocklength=[10, 20, 40]))
    ran = study.run()
    assert (ran["kernels"], ran["covariances"], ran["simulations"]) == (0, 1, 1)
    after = study.table("simulated")
    pd.testing.assert_frame_equal(after[after["blocklength"] > 10].reset_index(drop=True), before)


def test_a_distances_result_does_not_depend_on_the_others(study):
    before = study.table("simulated")
    study.configure(changed(TINY, sweep__spans=[1, 2], threads=2))
    study.run()
    after = study.table("simulated")
    pd.testing.assert_frame_equal(after[after["spans"] == 1].reset_index(drop=True), before)


@pytest.mark.parametrize("forget", [False, True], ids=["with .snakemake", "without"])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            {"sweep__symbol_rate_gbd": [16, 20]},
            {"kernels", "simulations", "models", "memory", *TABLES},
        ),
        ({"link__span__noise_figure_db": 5}, {"models", *TABLES}),
        (
            {"link__span__gamma_per_w_km": 1.1},
            {"kernels", "simulations", "models", "memory", *TABLES},
        ),
        ({"model__resolution": 1.5}, {"kernels", "models", "memory", *TABLES}),
        ({"model__memory": 6}, {"models", "memory", *TABLES}),
        ({"simulation__seed": 1}, {"simulations", *TABLES} - {"tables"}),
        ({"figures__style__dpi": 60}, FIGURES),
        ({"sweep__symbol_rate_gbd": "1.6e1", "signals__0__mapping": "4-D"}, set()),
    ],
    ids=lambda value: next(iter(value), "") if isinstance(value, dict) else "",
)
def test_a_changed_key_reruns_what_depends_on_it(study, change, expected, forget):
    if forget:
        shutil.rmtree(study.folder / ".snakemake")
    study.configure(changed(TINY, **change))
    assert set(study.run("-n")) == expected


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("megn_lib/kernels/beating.py", {"kernels", "models", "memory", *TABLES}),
        ("megn_lib/covariances/exact.py", {"covariances", "models", "memory", *TABLES}),
        ("megn_lib/model/refined.py", {"models", *TABLES}),
        ("megn_lib/simulation/steps.py", {"simulations", *TABLES} - {"tables"}),
        ("megn_lib/plots/blocklength.py", FIGURES),
        ("scripts/report.py", {"report"}),
        ("megn_lib/cli/main.py", set()),
    ],
)
def test_changed_code_reruns_what_imports_it(study, file, expected):
    shutil.rmtree(study.folder / ".snakemake")
    with (study.folder / file).open("a") as source:
        source.write("\nEDITED = True\n")
    assert set(study.run("-n")) == expected


def test_changing_back_gives_the_old_table_even_when_only_that_is_asked_for(study):
    before, target = study.table("eta"), "results/tiny/tables/eta.parquet"
    for config, expected in (
        (changed(TINY, link__span__noise_figure_db=3), {"models", "tables"}),
        (TINY, {"tables"}),
    ):
        shutil.rmtree(study.folder / ".snakemake")
        study.configure(config)
        assert set(study.run(target)) == expected
        assert study.table("eta").equals(before) == (config is TINY)
        assert ("Not up to date yet: comparison" in study.output) == (config is not TINY)


def test_a_symbol_file_counts_by_its_contents(study):
    def write(seed):
        np.save(
            study.folder / "tx.npy", Ccdm(blocklength=20).sample(4096, np.random.default_rng(seed))
        )

    write(0)
    study.configure(
        changed(TINY, signals=[*TINY["signals"], {"kind": "symbols", "path": "tx.npy"}])
    )
    study.run()
    write(0)
    assert not study.run("-n")
    write(1)
    ran = study.run("-n")
    assert (ran["estimates"], ran["simulations"], ran["kernels"], ran["covariances"]) == (
        1,
        1,
        0,
        0,
    )


def test_a_second_study_reuses_the_first_and_inherits_nothing(study):
    second = changed(TINY, name="second", signals__0__blocklength=20)
    (study.folder / "second.yaml").write_text(str(second))
    ran = study.run("--configfile", "second.yaml")
    assert not {"kernels", "covariances", "simulations"} & set(ran)
    assert "Skipping the figure blocklength: the sweep has one blocklength" in study.output
    assert set(
        pd.read_parquet(study.folder / "results/second/tables/eta.parquet")["blocklength"]
    ) == {20}


def test_what_a_config_no_longer_makes_is_removed(study):
    study.path("figures/mine.png").touch()
    study.configure(changed(TINY, simulation=False, figures__only=[]))
    study.run()
    assert [path.name for path in study.path("figures").iterdir()] == ["mine.png"]
    assert not study.path("tables/comparison.parquet").exists()

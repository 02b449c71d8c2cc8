"""Whatever worked with a release keeps working. tests/released holds what each one had."""

import json
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest
from released import surface
from studies import Study
from support import ROOT

from megn_lib import Link
from megn_lib.readers.yaml_file import read_yaml

RELEASES = ROOT / "tests" / "released"
PINNED = {name: json.loads((RELEASES / name / "surface.json").read_text()) for name in ("v1", "v2")}
each_release = pytest.mark.parametrize("release", PINNED)
WORDS = {"warnings", "advice"}


@each_release
def test_every_public_name_still_takes_its_arguments(release):
    today = surface.library()
    for name, arguments in PINNED[release]["library"].items():
        by_position = [argument for argument in arguments if argument[0] == "/"]
        assert today[name][: len(by_position)] == by_position, name
        if name != "Link.uniform":
            assert set(arguments) <= set(today[name]), name
    for argument in PINNED["v1"]["library"]["Link.uniform"]:
        assert Link.uniform(**{argument: 500 if argument == "wavelength_nm" else 1}) != Link()


@each_release
def test_every_flag_and_config_key_is_still_there(release):
    today = surface.flags()
    for command, flags in PINNED[release]["flags"].items():
        assert set(flags) <= set(today[command])
    assert set(PINNED[release]["config"]) <= set(surface.config_keys())


def assert_holds(new, old, path=""):
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), path
        for key in old.keys() - WORDS:
            assert_holds(new[key], old[key], f"{path}.{key}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{path}[{index}]")
    elif isinstance(old, str | None):
        assert new == old, path
    else:
        # Single precision rounds differently on other processors.
        assert new == pytest.approx(old, rel=2e-5, abs=1e-6), path


@pytest.mark.parametrize(
    ("release", "command"), [(r, c) for r in PINNED for c in PINNED[r]["answers"]]
)
def test_the_commands_give_the_released_keys_and_numbers(release, command):
    plain = " --estimator plain" * (command.startswith("simulate") and release == "v1")
    new, old = surface.answer(command + plain), dict(PINNED[release]["answers"][command])
    if plain:  # the first release left the gain's own scatter out of its errors
        for key in ("standard_error", "snr_standard_error_db"):
            assert 1 < new[key] / old.pop(key) < 1.01
    assert_holds(new, old)


@each_release
def test_a_stored_study_opens_and_its_config_still_gives_its_tables(tmp_path, release):
    stored = RELEASES / release / "results" / "stored"
    for path in stored.parent.rglob("*.parquet"):
        assert len(pd.read_parquet(path))
        assert json.loads(pq.read_schema(path).metadata[b"megn"])["format_version"] == 1

    resolved = read_yaml(stored / "config.yaml")  # it names every key
    study = Study(tmp_path / "upgraded", resolved)
    shutil.copytree(stored.parent, study.folder / "results")
    study.build()

    for path in stored.glob("tables/*.parquet"):
        assert set(pd.read_parquet(path)) <= set(study.table(path.stem)), path.name
    keys = ["channels", "signal", "blocklength", "model", *["setting"] * (release != "v1")]
    old = pd.read_parquet(stored / "tables" / "eta.parquet")
    new = old[keys].merge(study.table("eta"), on=keys, validate="one_to_one")
    numbers = old.select_dtypes("number").columns
    pd.testing.assert_frame_equal(new[numbers], old[numbers], rtol=2e-5, check_dtype=False)

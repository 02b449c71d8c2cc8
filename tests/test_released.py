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

V1 = ROOT / "tests" / "released" / "v1"
PINS = json.loads((V1 / "surface.json").read_text())
STORED = V1 / "results" / "stored"


def test_every_public_name_still_takes_its_arguments():
    today = surface.library()
    for name, arguments in PINS["library"].items():
        by_position = [argument for argument in arguments if argument[0] == "/"]
        assert today[name][: len(by_position)] == by_position, name
        if name != "Link.uniform":
            assert set(arguments) <= set(today[name]), name
    for argument in PINS["library"]["Link.uniform"]:
        assert Link.uniform(**{argument: 500 if argument == "wavelength_nm" else 1}) != Link()


def test_every_flag_and_config_key_is_still_there():
    today = surface.flags()
    for command, flags in PINS["flags"].items():
        assert set(flags) <= set(today[command])
    assert set(PINS["config"]) <= set(surface.config_keys())


def assert_holds(new, old, path=""):
    if isinstance(old, dict):
        for key in old.keys() - {"warnings"}:
            assert_holds(new[key], old[key], f"{path}.{key}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{path}[{index}]")
    elif isinstance(old, str | None):
        assert new == old, path
    else:
        # Single precision rounds differently on other processors.
        assert new == pytest.approx(old, rel=2e-5, abs=1e-6), path


@pytest.mark.parametrize("command", PINS["answers"])
def test_the_commands_give_the_released_keys_and_numbers(command):
    plain = " --estimator plain" * command.startswith("simulate")
    new, old = surface.answer(command + plain), dict(PINS["answers"][command])
    if plain:  # the first release left the gain's own scatter out of its errors
        for key in ("standard_error", "snr_standard_error_db"):
            assert 1 < new[key] / old.pop(key) < 1.01
    assert_holds(new, old)


def test_a_stored_study_opens_and_its_config_still_gives_its_tables(tmp_path):
    for path in V1.rglob("*.parquet"):
        assert len(pd.read_parquet(path))
        assert json.loads(pq.read_schema(path).metadata[b"megn"])["format_version"] == 1

    resolved = read_yaml(STORED / "config.yaml")  # it names every key
    study = Study(tmp_path / "upgraded", resolved)
    shutil.copytree(V1 / "results", study.folder / "results")
    study.build()

    for path in STORED.glob("tables/*.parquet"):
        assert set(pd.read_parquet(path)) <= set(study.table(path.stem)), path.name
    keys = ["channels", "signal", "blocklength", "model"]
    old = pd.read_parquet(STORED / "tables" / "eta.parquet")
    new = old[keys].merge(study.table("eta"), on=keys, validate="one_to_one")
    numbers = old.select_dtypes("number").columns
    pd.testing.assert_frame_equal(new[numbers], old[numbers], rtol=2e-5, check_dtype=False)

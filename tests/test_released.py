"""Whatever worked with a release keeps working. tests/released holds what each one had."""

import json
import math
import re
import shutil
from functools import partial

import pandas as pd
import pyarrow.parquet as pq
import pytest
from released import surface
from studies import Study
from support import ROOT

from megn_lib import Constellation, Link, Pump, predict
from megn_lib.readers.yaml_file import read_yaml

RELEASES = ROOT / "tests" / "released"
PINNED = {
    name: json.loads((RELEASES / name / "surface.json").read_text()) for name in ("v1", "v2", "v3")
}
each_release = pytest.mark.parametrize("release", PINNED)
WORDS = {"warnings", "caveats", "advice"}
ROUNDING = 2e-5
"""Single precision rounds differently on other processors."""
OLDER_WDM = {"multi_channel": 4e-3, "launch_power_dbm": 2.5e-4, "phase_noise": 2.5e-4, "": 6e-5}
"""Before 0.3 all FWM was taken as Gaussian, and the neighbours had another quadrature."""
COARSE = 1e-3
"""What that quadrature moves in the stored studies, whose kernels have a quarter of the nodes."""
OF_FLAT_GAINS = 5e-5, 3e-4
"""Kernels behind flat amplifiers have other nodes since 0.3, which moves η and its second order."""
CORRECTED = {
    "gmi_bits|ngmi|achievable_rate_gbps|throughput_gbps|margin_db": 6e-3,  # the phase error
    r"(^|\.)(ber|q_db)$": math.inf,  # the same, by orders of magnitude; see test_margin.py
    r"channels\[\d+\]\.(snr|ase|noise.ase|subcarrier)": 3e-4,  # each channel's own photon energy
}
"""The corrections of docs/reference/upgrading.md, and how far each moves the pinned values."""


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


def tolerance(release, channels, path, is_flat=False):
    allowed = [
        OF_FLAT_GAINS["second_order" in path] * is_flat,
        ROUNDING,
        *(value for part, value in CORRECTED.items() if re.search(part, path)),
    ]
    if channels > 1 and release in ("v1", "v2"):
        allowed += [value for part, value in OLDER_WDM.items() if part in path]
    return max(allowed)


def assert_holds(new, old, within, path=""):
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), path
        for key in old.keys() - WORDS:
            assert_holds(new[key], old[key], within, f"{path}.{key}")
    elif path == ".phase_noise.psd":  # it falls by orders of magnitude, so its peak is the scale
        assert new == pytest.approx(old, abs=within(path) * max(old)), path
    elif isinstance(old, list):
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, within, f"{path}[{index}]")
    elif within(path) == math.inf:
        assert (new is None) == (old is None), path
    elif isinstance(old, str | None):
        assert new == old, path
    else:
        assert new == pytest.approx(old, rel=within(path), abs=1e-6 * ("db" in path) + 1e-12), path


@pytest.mark.parametrize(
    ("release", "command"), [(r, c) for r in PINNED for c in PINNED[r]["answers"]]
)
def test_the_commands_give_the_released_keys_and_numbers(release, command):
    plain = " --estimator plain" * (command.startswith("simulate") and release == "v1")
    new, old = surface.answer(command + plain), dict(PINNED[release]["answers"][command])
    if "--pump" in command:  # the pump had the signal's loss, so that must now be given
        link = Link.uniform(spans=2, pumps=[Pump(206, 300, loss_db_per_km=0.22)])
        answer = predict(link, Constellation.from_pmf(), launch_power_dbm=-2)
        new |= {"eta": answer.eta, "ase_power_w": answer.ase_power_w}
        assert old.keys() <= new.keys()
        old = {key: old[key] for key in ("eta", "ase_power_w")}
    if plain:  # the first release left the gain's own scatter out of its errors
        for key in ("standard_error", "snr_standard_error_db"):
            assert 1 < new[key] / old.pop(key) < 1.01
    assert_holds(
        new, old, partial(tolerance, release, new["inputs"]["channels"], is_flat="flat" in command)
    )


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
    for channels, rows in old.groupby("channels"):
        for column in old.select_dtypes("number"):
            ours, theirs = (table.loc[rows.index, column].to_numpy(float) for table in (new, old))
            within = tolerance(release, channels, column)
            within = max(within, COARSE * (channels > 1 and release != "v3"))
            assert ours == pytest.approx(theirs, nan_ok=True, rel=within, abs=1e-9), column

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
COARSE, TIGHT_FWM = 1.1e-3, 0.065
"""The same two in the stored studies, whose grid is tight and whose kernels are coarse."""
OF_OTHER_NODES = {"second_order|signal_ase|depletion": 3e-4, "multi_channel|fwm": 1e-2, "": 5e-5}
"""Where gains follow the power, kernels are interpolated from other nodes than 0.3's, and FWM now
follows the spans' levels."""
PHOTON_ENERGY = 3e-4
"""Each channel now has its own."""
CORRECTED = {
    "gmi_bits|ngmi|achievable_rate_gbps|throughput_gbps|margin_db": 6e-3,  # the phase error
    r"(^|\.)(ber|q_db)$": math.inf,  # the same, by orders of magnitude; see test_margin.py
    r"channels\[\d+\]\.(snr|ase|noise.ase|subcarrier)": PHOTON_ENERGY,
    "phase_tracking": 2e-3,  # the matched filter smooths the oscillator's phase too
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


def tolerance(release, channels, follows_power, path):
    tables = [CORRECTED, *[OF_OTHER_NODES] * follows_power]
    tables += [OLDER_WDM] * (channels > 1 and release != "v3")
    return max(ROUNDING, *(v for t in tables for k, v in t.items() if re.search(k, path)), 0)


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
    if command.startswith("design"):  # a choice's worth is now against the best design without it
        assert old.pop("worth").keys() <= new["worth"].keys()
        assert new["margin_db"] == pytest.approx(old.pop("margin_db"), abs=0.003)
    if command.startswith("predict") and "--subcarriers" in command and "--linewidth" in command:
        old["noise"] = dict(old["noise"])  # the lasers now cause crosstalk between them
        assert old["noise"].pop("crosstalk") == 0 < new["noise"]["crosstalk"] < 2e-5
        moved = "snr_db", "snr_01nm_db", "subcarrier_snr_db", "net_capacity_bits", "phase_error_rad"
        for key in moved:  # by 0.01 dB
            assert_holds(new[key], old.pop(key), lambda _: 6e-4, key)
    follows_power = "flat" in command or "roadm" in command
    assert_holds(new, old, partial(tolerance, release, new["inputs"]["channels"], follows_power))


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
            within = tolerance(release, channels, release == "v3", column)
            if channels > 1 and release != "v3":
                within = max(within, TIGHT_FWM if "multi_channel" in column else COARSE)
            assert ours == pytest.approx(theirs, nan_ok=True, rel=within, abs=1e-9), column

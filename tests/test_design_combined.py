"""The designer, where two features meet. `predict` is its judge."""

import json
import shlex

import pytest
from click.testing import CliRunner

from megn_lib.cli.main import main

LINE = "--spans 2 --span-length 120"
PLAIN = f"{LINE} --symbol-rate 16 --code-rate 0.8 --modulation 16qam"
MODE = {"symbol_rate_gbd": 16, "signal": "16qam", "code_rate": 0.8, "pilot_spacing": 32}


def run(command):
    return CliRunner().invoke(main, [*shlex.split(command), "--json"], catch_exceptions=False)


def answer(command):
    result = run(command)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def repeated(flags, goal=""):
    """A design, once `predict` has given its margin and its rate from its flags."""
    best = answer(f"design {flags} {goal}")
    again = answer(f"predict {flags} {shlex.join(best['flags'])}")
    for key in ("margin_db", "net_rate_gbps"):
        assert best[key] == pytest.approx(again[key], abs=1e-9)
    return best


@pytest.fixture
def written(tmp_path):
    def write(name, content):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return write


def test_a_table_is_read_at_each_modes_symbol_rate(written):
    modes = written("modes.yaml", {"a": MODE | {"ber_threshold": 0.02}})
    table = written("b2b.csv", "osnr,ber,gbd\n15,3e-2,16\n22,3e-4,16\n18,3e-2,32\n25,3e-4,32\n")
    repeated(f"{LINE} --modes {modes} --back-to-back {table}")


@pytest.mark.parametrize(
    "more", ["--pilot-boost 3", "--code-rate 0.75", "--channels 2 --spacing 20"]
)
def test_flags_may_rest_on_a_mode_and_the_mode_on_flags(written, more):
    modes = written("modes.yaml", {"a": MODE | {"ngmi_threshold": 0.85}})
    repeated(f"{LINE} --modes {modes} --phase-window 64 {more}")


def test_a_modes_required_osnr_at_another_symbol_rate_is_warned_of(written):
    modes = written("modes.yaml", {"a": MODE | {"required_osnr_db": 15}})
    result = run(f"predict {LINE} --modes {modes} --symbol-rate 32")
    assert "holds at 16 GBd, but is taken as it is; give --required-osnr too" in result.stderr


@pytest.mark.parametrize("named", [{"mode": "a"}, {}])
def test_a_configs_mode_keeps_its_signal_and_takes_no_other(written, named):
    modes = written("modes.yaml", {"a": MODE | {"phase_window": 64}})
    config = written("c.yaml", {"receiver": {"modes": modes.name} | named, "sweep": {"spans": 1}})
    assert repeated(f"--config {config}")["net_rate_gbps"] == pytest.approx(99.2)
    assert "in a mode already" in run(f"design --config {config} --modes {modes}").stderr


def test_a_signal_goes_on_the_channel_that_is_named(written):
    plan = [{"offset_ghz": -50, "signal": "qpsk"}, {"offset_ghz": 0}]
    config = {"link": {"symbol_rate_gbd": 16}, "wdm": {"plan": plan}, "sweep": {"spans": 1}}
    flags = f"--config {written('c.yaml', config)} --channel 0 --subcarriers 1 --phase-window 64"
    assert repeated(f"{flags} --code-rate 0.8", "--shaper uniform")["choices"]["order"] > 4


def test_a_datasheet_keeps_its_one_window():
    flags = f"{PLAIN} --required-osnr 15 --linewidth 500 --pilot-spacing 32"
    best, plain = repeated(flags), answer(f"predict {flags}")
    assert best["phase_window"] == plain["phase_window"]
    assert best["margin_db"] == pytest.approx(plain["margin_db"], abs=1e-3)


def test_a_datasheets_shaped_signal_is_not_passed_off_as_uniform():
    result = run(f"design {LINE} --code-rate 0.8 --required-osnr 22 --shaper uniform")
    assert "--required-osnr: it holds for one format" in result.stderr


def test_subcarriers_that_do_not_fit_the_grid_are_passed_over():
    best = repeated(f"{PLAIN} --channels 2 --spacing 16 --phase-window 64", "--shaper uniform")
    assert best["choices"]["subcarriers"] == 1


def test_the_reach_has_its_roadms_where_the_flags_put_them():
    flags = f"{PLAIN} --passband 18 --subcarriers 1 --phase-window 64 --launch-power 2"
    spans = answer(f"design {flags} --shaper uniform --net-rate 100 --margin 4")["reach_spans"]
    there, beyond = (answer(f"predict {flags} --spans {n}") for n in (spans, spans + 1))
    assert beyond["margin_db"] < 4 <= there["margin_db"]


def test_a_band_stays_within_the_output_limit_and_states_its_own_choices():
    flags = f"{PLAIN} --channels 2 --booster-limit -4 --subcarriers 1 --phase-window 64"
    best = answer(f"design {flags} --shaper uniform --every-channel")
    powers_dbm = [channel["launch_power_dbm"]["effective"] for channel in best["channels"]]
    assert 10**-0.41 < sum(10 ** (dbm / 10) for dbm in powers_dbm) <= 10**-0.4
    assert best["choices"]["launch_power_dbm"] == pytest.approx(sum(powers_dbm) / 2)


def test_a_band_counts_no_channel_that_is_short_of_the_rate_step():
    flags = f"{PLAIN} --channels 2 --subcarriers 1 --phase-window 64 --shaper uniform"
    best = answer(f"design {flags} --every-channel --rate-step 400")
    assert (best["total_gbps"], best["meets_target"]) == (0, False)


@pytest.mark.reference
def test_one_bands_output_limit_does_not_hold_the_other_band_down(written):
    bands = [{"band_thz": [186, 191], "max_output_dbm": -3}, {"band_thz": [191, 197]}]
    config = {
        "link": {"symbol_rate_gbd": 16, "span": {"length_km": 140, "amplifier": bands}},
        "receiver": {"code_rate": 0.8, "phase_window": 64},
        "wdm": {"plan": [{"offset_ghz": -4000}, {"offset_ghz": 0}]},
        "sweep": {"spans": 1, "subcarriers": 1},
    }
    best = answer(f"design --config {written('c.yaml', config)} --every-channel --blocklength 16")
    limited, free = (channel["launch_power_dbm"]["effective"] for channel in best["channels"])
    assert -3.02 < limited <= -3 and free > 3

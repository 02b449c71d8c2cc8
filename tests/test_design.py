"""The designer."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, strategies as st
from studies import Study

from benchmarks.design import swept_best_gbps
from megn_lib import Channel, Gaussian, InputError, Link, MegnWarning, System, design, predict
from megn_lib.cli.main import main
from megn_lib.designer.formats import last_with_margin

pytestmark = pytest.mark.filterwarnings("ignore:.*memory of 50:megn_lib.MegnWarning")
LINK = Link.uniform(spans=3, symbol_rate_gbd=16, span_length_km=125)
QUICK = {"code_rate": 0.8, "subcarriers": 1, "phase_window": 64}
FLAGS = "--spans 3 --symbol-rate 16 --span-length 125 "
FLAGS += "--code-rate 0.8 --linewidth 100 --pilot-spacing 32"


def answer(command):
    result = CliRunner().invoke(main, [*shlex.split(command), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@given(st.floats(-20, 120), st.integers(-50, 150), st.floats(0.01, 10), st.floats(0.3, 3))
def test_the_search_finds_the_last_step_with_a_margin(edge, guess, slope, power):
    def margin(step):
        return np.sign(edge - step) * abs(edge - step) ** power

    expected = max([1, *(step for step in range(1, 101) if margin(step) >= 0)])
    assert last_with_margin(margin, guess, 1, 100, slope) == expected


@pytest.mark.reference
def test_the_design_is_as_good_as_an_exhaustive_sweep():
    system = System.of(LINK, Gaussian(), **QUICK)
    best = design(system, max_blocklength=32)
    assert best.prediction.margin_db >= 0
    assert best.prediction.net_rate_gbps >= 0.998 * swept_best_gbps(system, 32, (1,))
    assert best.worth["shaper"].net_rate_gbps > 0


@pytest.mark.parametrize(
    "more",
    [
        pytest.param("--max-blocklength 48", marks=pytest.mark.reference),
        "--subcarriers 2 --entropy 5 --mapping 1",
        "--subcarriers 1 --modulation 8psk",
    ],
)
def test_its_flags_repeat_it(more):
    best = answer(f"design {FLAGS} {more}")
    again = answer(f"predict {FLAGS} {more * ('--max' not in more)} {shlex.join(best['flags'])}")
    for key in ("net_rate_gbps", "margin_db", "ngmi", "noise"):
        assert again[key] == pytest.approx(best[key], abs=1e-9)
    assert best["meets_target"]


def test_it_keeps_the_margin_and_one_more_bit_would_not():
    values = QUICK | {"linewidth_khz": 300, "pilot_spacing": 16, "ngmi_threshold": 0.95}
    best = design(LINK, margin_db=1.5, max_order=64, max_blocklength=32, **values)
    shaper = best.system.signal
    block = {
        "blocklength": shaper.blocklength,
        "amplitudes": shaper.amplitudes,
        "mapping": shaper.mapping,
    }
    more = shaper.at_rate(
        bits_per_amplitude=(shaper.bits_per_block + 1) / shaper.blocklength, **block
    )
    assert predict(best.system.carrying(more)).margin_db < 1.5 <= predict(best.system).margin_db
    assert best.choices["order"] <= 64 and best.meets_target


def test_a_rate_step_turns_the_rest_of_the_rate_into_margin():
    free, stepped = (
        design(LINK, rate_step_gbps=step, max_blocklength=32, **QUICK) for step in (None, 25)
    )
    assert stepped.client_rate_gbps == free.prediction.net_rate_gbps // 25 * 25
    assert 0 <= stepped.prediction.net_rate_gbps - stepped.client_rate_gbps < 4  # a bit of 16
    assert stepped.prediction.margin_db > free.prediction.margin_db


@pytest.mark.parametrize("more", ["--shaper uniform", ""])
def test_plain_qam_stays_plain_where_it_is_asked_for_or_nothing_beats_it(more):
    best = answer(f"design {FLAGS} --subcarriers 1 --max-blocklength 16 --modulation 16qam {more}")
    assert (best["choices"]["order"], best["choices"]["shaper"]) == (16, "uniform")


@pytest.mark.reference
def test_the_simplest_wins_and_a_choice_is_worth_what_a_design_without_it_lacks():
    values = {"code_rate": 0.8, "subcarriers": 1, "phase_window": 64, "max_blocklength": 64}
    best = design(LINK, margin_db=3, **values)
    gbps, order = best.prediction.net_rate_gbps, best.choices["order"]
    lower = design(LINK, margin_db=3, max_order=order // 4, **values)
    assert lower.prediction.net_rate_gbps < 0.998 * gbps
    assert (
        design(LINK, margin_db=3, order=4 * order, **values).prediction.net_rate_gbps < gbps / 0.997
    )
    plain = design(LINK, margin_db=3, shaper="uniform", **values).prediction.net_rate_gbps
    assert best.worth["shaper"].net_rate_gbps == pytest.approx(gbps - plain)


@pytest.mark.reference
def test_subcarriers_are_measured_against_one_carrier_at_its_own_power_and_window():
    values = {"code_rate": 0.8, "order": 16, "shaper": "uniform"}
    link = Link.uniform(spans=8, symbol_rate_gbd=48)
    best, one = (design(link, subcarriers=count, **values) for count in (None, 1))
    gain_db = best.prediction.margin_db - one.prediction.margin_db
    assert best.worth["subcarriers"].margin_db == pytest.approx(gain_db, abs=0.02) and gain_db > 0.1


@pytest.mark.reference
def test_with_filters_and_a_grid_the_symbol_rate_is_the_best_of_a_sweep():
    line = (
        "--spans 3 --roadm-every 1 --passband 23 --passband-edge 6 --channels 3 --spacing 25 "
        "--code-rate 0.8 --subcarriers 1 --phase-window 64 --modulation 64qam "
        "--blocklength 96 --shaper ess --mapping 4"
    )
    best = answer(f"design {line} --margin 4")
    gbd = best["choices"]["symbol_rate_gbd"]
    for other in (gbd - 2, gbd + 2):
        swept = answer(f"design {line} --margin 4 --symbol-rate {other}")
        assert swept["net_rate_gbps"] < best["net_rate_gbps"] / 0.997
    assert shlex.join(best["flags"]).count(f"--symbol-rate {gbd}") == 1


def test_among_modes_it_picks_the_fastest_that_keeps_the_margin(tmp_path):
    modes = {
        name: {"symbol_rate_gbd": gbd, "signal": signal, "code_rate": 0.8, "ber_threshold": 0.02}
        for name, gbd, signal in [
            ("slow", 16, "qpsk"),
            ("fast", 16, "16qam"),
            ("bold", 16, "256qam"),
            ("wide", 64, "qpsk"),
        ]
    }
    (path := tmp_path / "modes.yaml").write_text(json.dumps(modes))
    line = f"--spans 3 --span-length 125 --channels 2 --spacing 37.5 --modes {path}"
    best = answer(f"design {line}")
    again = answer(f"predict {line} {shlex.join(best['flags'])}")
    assert best["choices"]["mode"] == "fast" and best["margin_db"] == pytest.approx(
        again["margin_db"]
    )
    assert [one["values"]["name"] for one in best["caveats"] if one["code"] == "mode_unusable"] == [
        "wide"
    ]
    assert answer(f"design {line} --margin {best['margin_db'] + 0.1}")["choices"]["mode"] == "slow"


def test_the_command_obeys_the_configs_section_with_flags_over_it(tmp_path):
    config = {
        "link": {"symbol_rate_gbd": 16},
        "receiver": {"code_rate": 0.8, "phase_window": 64},
        "sweep": {"spans": 1, "subcarriers": 1},
        "design": {"max_blocklength": 8, "order": 64, "shaper": "ess", "margin_db": 14},
    }
    (path := tmp_path / "config.yaml").write_text(json.dumps(config))
    best = answer(f"design --config {path} --shaper ccdm")
    assert (best["choices"]["order"], best["choices"]["shaper"]) == (64, "ccdm")
    assert best["choices"]["blocklength"] <= 8 and best["margin_db"] >= 14


@pytest.mark.reference
def test_at_the_reach_the_margin_is_gone_one_span_later():
    best = design(LINK, net_rate_gbps=120, max_blocklength=32, **QUICK)
    assert best.prediction.net_rate_gbps >= 120 and best.reach_km == 125 * best.reach_spans
    there, beyond = (
        predict(replace(LINK, spans=LINK.spans[:1] * count), best.system.signal, **QUICK).margin_db
        for count in (best.reach_spans, best.reach_spans + 1)
    )
    assert beyond < 0 <= there


@pytest.mark.parametrize(
    ("gbps", "message"), [(220, r"misses it by [\d.]+ dB"), (900, "Gb/s short")]
)
def test_a_missed_target_says_by_how_much(gbps, message):
    with pytest.warns(MegnWarning, match=message):
        assert not design(LINK, net_rate_gbps=gbps, max_blocklength=16, **QUICK).meets_target


@pytest.mark.reference
def test_every_channel_gets_the_power_and_the_rate_that_suit_it():
    channels = [
        Channel(signal=Gaussian(), offset_ghz=-100, symbol_rate_gbd=8),
        Channel(signal=Gaussian()),
        Channel(signal=Gaussian(), offset_ghz=100, symbol_rate_gbd=48),
    ]
    best = design(LINK, channels, every_channel=True, max_blocklength=64, **QUICK)
    powers_dbm = [p.launch_power_dbm["effective"] for p in best.channels]
    assert powers_dbm == sorted(powers_dbm)  # a wider channel bears more
    assert min(p.margin_db for p in best.channels) >= 0
    assert best.total_gbps > 1.02 * best.flat_total_gbps


def test_a_launch_power_that_is_given_stays_the_bands_mean():
    channels = [
        Channel(signal=Gaussian(), offset_ghz=-60, symbol_rate_gbd=8),
        Channel(signal=Gaussian(), symbol_rate_gbd=32),
    ]
    best = design(
        LINK, channels, every_channel=True, launch_power_dbm=0, blocklength=64, mapping=4, **QUICK
    )
    narrow, wide = (10 ** (p.launch_power_dbm["effective"] / 10) for p in best.channels)
    assert (narrow + wide) / 2 == pytest.approx(1, abs=2e-3) and wide > 1.2 * narrow


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "code_rate: a design needs"),
        ({"code_rate": 0.5, "order": 256, "shaper": "ess"}, "room on the signs"),
        ({"code_rate": 0.8, "shaper": "uniform", "blocklength": 10}, "allowed here are ess"),
        ({"code_rate": 0.8, "net_rate_gbps": 100, "every_channel": True}, "cannot be combined"),
        ({"code_rate": 0.8, "open_symbol_rate": True}, "needs neighbours"),
        ({"code_rate": 0.8, "order": 64, "max_order": 16}, "max_order: got 16"),
        ({"code_rate": 0.8, "required_osnr_db": 20, "shaper": "ess"}, "holds for one format"),
    ],
)
def test_what_cannot_be_designed_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        design(LINK, **values)


@pytest.mark.reference
def test_a_study_designs_and_selects_at_each_point_and_opens_with_that(tmp_path):
    config = {
        "name": "applied",
        "link": {"symbol_rate_gbd": 16, "span": {"length_km": 125, "amplifier": "flat"}},
        "sweep": {"spans": [1, 3], "subcarriers": 1},
        "receiver": {"code_rate": 0.8, "phase_window": 64},
        "design": {"max_blocklength": 16, "order": 256},
        "selection": {"block": 32, "candidates": [16, 2], "count": 8192},
        "simulation": False,
        "figures": {"only": ["design", "selection", "budget", "route"], "style": {"dpi": 30}},
    }
    (study := Study(tmp_path, config)).build()
    short, long = study.table("design").itertuples()
    alone = design(LINK, max_blocklength=16, order=256, **QUICK).prediction.net_rate_gbps
    assert short.net_rate_gbps > long.net_rate_gbps == pytest.approx(alone)
    assert (
        f"the best design carries {alone:.1f} Gb/s" in study.path("summary.txt").read_text()[:120]
    )
    gains = study.table("selection").pivot(
        index="spans", columns="candidates", values="snr_gain_db"
    )
    assert (gains[16] > gains[2]).all()
    drawn = {path.stem for path in study.path("figures").glob("*.png")}
    assert drawn == {"design_spans", "selection", "budget_spans", "route"}


@pytest.mark.reference
def test_a_study_keeps_each_modes_signal(tmp_path):
    modes = {name: {"signal": name, "code_rate": 0.8} for name in ("qpsk", "256qam")}
    (tmp_path / "modes.yaml").write_text(json.dumps(modes))
    config = {
        "name": "modes",
        "link": {"symbol_rate_gbd": 16},
        "receiver": {"modes": "modes.yaml"},
        "sweep": {"spans": [1, 2, 3], "mode": list(modes)},
        "design": {"margin_db": 12},
        "simulation": False,
        "figures": {"only": "design", "style": {"dpi": 30}},
    }
    (study := Study(tmp_path, config)).build()
    table = study.table("design").query("spans == 3").set_index("mode")
    assert table["meets_target"].to_dict() == {"qpsk": True, "256qam": False}
    assert table["net_rate_gbps"].to_dict() == pytest.approx({"qpsk": 51.2, "256qam": 204.8})


def test_a_datasheet_is_read_for_the_format_that_was_named():
    """64QAM could not reach that BER at 20 dB, but 16QAM can."""
    flags = "--spans 2 --code-rate 0.8 --ber-threshold 0.02 --required-osnr 20 --modulation 16qam"
    designed = answer(f"design {flags}")
    repeated = answer(f"predict {flags} {shlex.join(designed['flags'])}")
    assert designed["margin_db"] == pytest.approx(repeated["margin_db"], abs=0.01)
    assert designed["net_rate_gbps"] == pytest.approx(0.8 * 4 * 2 * 32)

"""The designer."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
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


def test_the_design_is_as_good_as_an_exhaustive_sweep():
    system = System.of(LINK, Gaussian(), **QUICK)
    best = design(system, max_blocklength=32)
    assert best.prediction.margin_db >= 0
    assert best.prediction.net_rate_gbps >= 0.998 * swept_best_gbps(system, 32, (1,))
    assert best.worth["shaper"].net_rate_gbps > 0


@pytest.mark.parametrize(
    "more",
    [
        "--max-blocklength 48",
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


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "code_rate: a design needs"),
        ({"code_rate": 0.5, "order": 256, "shaper": "ess"}, "room on the signs"),
        ({"code_rate": 0.8, "shaper": "uniform", "blocklength": 10}, "allowed here are ess"),
        ({"code_rate": 0.8, "net_rate_gbps": 100, "every_channel": True}, "cannot be combined"),
    ],
)
def test_what_cannot_be_designed_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        design(LINK, **values)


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

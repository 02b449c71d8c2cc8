"""On random lines, the library, the command, a study's tables and its figures say the same."""

import json
import random

import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from studies import built

from megn_lib import Ccdm, Link, Pump, Roadm, Span, System, predict
from megn_lib.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::megn_lib.MegnWarning")
BLOCKLENGTHS = [20, 100]
FEATURES = ("roadm", "flat", "pump", "lasers", "subcarriers")
CLOSE_DB = 2e-3
"""A study's stored kernels are rounded, and are those of another γ."""


def drawn(seed):
    """A config's sections, and the same system made without them. Seed 0 has every feature."""
    rng = random.Random(seed)
    has = {name: seed == 0 or rng.random() < 0.5 for name in FEATURES}
    span = {"length_km": rng.randint(60, 110), "noise_figure_db": rng.uniform(4, 7)}
    span |= {"amplifier": "flat"} if has["flat"] else {}
    roadm = {"output_power_dbm": rng.uniform(-28, -18)}
    pump = {"frequency_thz": rng.uniform(204, 208), "power_mw": rng.uniform(100, 300)}
    route = [{"roadm": roadm} if has["roadm"] else {}, {"pumps": [pump]} if has["pump"] else {}]
    lasers = {"linewidth_khz": rng.uniform(100, 1000), "pilot_spacing": 32} if has["lasers"] else {}
    receiver, subcarriers = lasers | {"code_rate": 0.8}, 2 if has["subcarriers"] else None
    spans = [
        Span(**span, roadm=Roadm(**roadm) if has["roadm"] else None),
        Span(**span, pumps=[Pump(**pump)] * has["pump"]),
    ]
    link = Link(symbol_rate_gbd=16, spans=spans)
    return {
        "link": {"symbol_rate_gbd": 16, "span": span, "route": route},
        "receiver": receiver,
        "wdm": {"subcarriers": subcarriers},
    }, System.of(link, Ccdm(blocklength=BLOCKLENGTHS[-1]), subcarriers=subcarriers, **receiver)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(2, marks=pytest.mark.workflow),
        *(pytest.param(seed, marks=pytest.mark.reference) for seed in (0, 1)),
    ],
)
def test_every_way_to_an_answer_gives_the_same_numbers(tmp_path, seed):
    sections, system = drawn(seed)
    config = sections | {
        "name": "s",
        "sweep": {"launch_power_dbm": [None, -3]},
        "signals": {"kind": "ccdm", "blocklength": BLOCKLENGTHS},
        "simulation": {"precision": 0.03, "power_above_optimum_db": 0, "blocklength": 100},
        "figures": {
            "only": "blocklength",
            "at": {"launch_power_dbm": -3},
            "curves": {"name": "own", "x": "blocklength", "y": ["snr_db", "margin_db"]},
            "style": {"dpi": 30},
        },
    }
    study = built(tmp_path, config)
    (one := tmp_path / "one.yaml").write_text(
        yaml.safe_dump(sections | {"signals": {"kind": "ccdm", "blocklength": 100}})
    )
    eta = study.table("eta").query("blocklength == 100")
    best = predict(system)
    for dbm, answer in ((None, best), (-3, predict(system, launch_power_dbm=-3))):
        flags = ["--launch-power", str(dbm)] if dbm else []
        printed = CliRunner().invoke(main, ["predict", "--config", str(one), "--json", *flags])
        command = json.loads(printed.stdout)
        rows = eta[eta["power_is_optimal"] == (dbm is None)].set_index("model")
        for name in ("snr_db", "launch_power_dbm"):
            expected = pytest.approx(dict(getattr(answer, name)), abs=CLOSE_DB)
            assert command[name] == expected and rows[name].dropna().to_dict() == expected
        for name in ("margin_db", "gmi_bits", "osnr_db", "gsnr_db", "osnr_margin_db"):
            expected = pytest.approx(getattr(answer, name), abs=CLOSE_DB)
            assert command[name] == expected and rows.loc["effective", name] == expected
        optima = rows["optimal_snr_db"].dropna().to_dict()
        assert optima == pytest.approx(dict(best.snr_db), abs=CLOSE_DB)

    own, papers = (
        pd.read_parquet(study.path(f"figures/{name}.parquet"))
        .query("blocklength == 100")
        .set_index("source")
        for name in ("own", "blocklength")
    )
    assert own.loc["effective", ["snr_db", "margin_db"]].tolist() == pytest.approx(
        [answer.snr_db["effective"], answer.margin_db], abs=CLOSE_DB
    )
    assert papers.loc["refined", "snr_db"] == pytest.approx(best.snr_db["refined"], abs=CLOSE_DB)
    (run,) = study.table("simulated").to_dict("records")
    assert run["launch_power_dbm"] == pytest.approx(best.launch_power_dbm["effective"], abs=1)
    assert run["point_snr_db"] == pytest.approx(best.snr_db["effective"], abs=0.3)
    assert papers.loc["simulation", "snr_db"] == pytest.approx(best.snr_db["refined"], abs=0.3)

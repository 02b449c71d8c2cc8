"""Fitting a system to measurements."""

import json
import math
import shlex
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from scipy.io import savemat
from scipy.optimize import curve_fit
from scipy.stats import norm
from studies import Study

from megn_lib import (
    Amplifier,
    Ccdm,
    Channel,
    Constellation,
    Gaussian,
    InputError,
    Link,
    Pump,
    Roadm,
    Span,
    System,
    fit,
    predict,
    simulate,
)
from megn_lib.cli.main import main
from megn_lib.errors import collected
from megn_lib.fitting.diagnosis import standard_errors
from megn_lib.fitting.fit import Bench
from megn_lib.fitting.measured import Measured, read_measured
from megn_lib.fitting.variables import varied
from megn_lib.kinds import make_recipe
from megn_lib.model.predict import Predictor
from megn_lib.networks.writer import config_text
from megn_lib.study.one_point import one_point

SMALL = {"symbol_rate_gbd": 16, "spans": 2, "span_length_km": 125}
FLAGS = "--symbol-rate 16 --spans 2 --span-length 125 --modulation 16qam"
QAM = Constellation.qam(16)
GIVEN = System.of(Link.uniform(**SMALL), QAM)
TRUTH = System.of(Link.uniform(**SMALL, noise_figure_db=7.5), QAM, transceiver_snr_db=22)
POWERS = list(range(-6, 7, 2))
PREDICTOR = Predictor(GIVEN)


def sweep(system=TRUTH, powers=POWERS, quantity="snr_db"):
    answers = [PREDICTOR.one(system.with_values(launch_power_dbm=dbm)) for dbm in powers]
    values = [getattr(answer, quantity) for answer in answers]
    return np.array([v["effective"] if quantity == "snr_db" else v for v in values])


def fitted(values, free=None, powers=POWERS, quantity="snr_db", system=GIVEN):
    """The fit, and the codes of its warnings."""
    measured = Measured(quantity, list(values), {"launch_power_dbm": powers})
    with collected() as caveats:
        result = Bench(system, measured, PREDICTOR).fit(free)
    return result, {one.code for one in caveats}


def write_sweep(folder):
    table = pd.DataFrame({"launch_power_dbm": POWERS, "snr_db": sweep()})
    table.to_csv(folder / "lab.csv", index=False)
    return "lab.csv"


def run(command):
    return CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)


@pytest.mark.parametrize("quantity", ["snr_db", "q_db", "ber", "osnr_db"])
def test_each_quantity_gives_back_the_hidden_values(quantity):
    result, codes = fitted(sweep(quantity=quantity), quantity=quantity)
    assert result.fitted["noise_figure_db"].value == pytest.approx(7.5, abs=2e-3)
    if quantity != "osnr_db":
        assert result.fitted["transceiver_snr_db"].value == pytest.approx(22, abs=5e-3)
    assert result.rms_db < 1e-3 < 1 < result.rms_before_db and not codes


def test_the_errors_are_those_of_a_closed_form_where_the_fibre_is_linear():
    linear = varied(GIVEN, {"gamma_per_w_km": 1e-6})
    ase_mw = 2 * 6.626e-34 * 193.41e12 * 16e9 * 10**2.75 * 1e3

    def snr_db(dbm, figure_db, own_db):
        return -10 * np.log10(ase_mw * 10 ** ((figure_db - dbm) / 10) + 10 ** (-own_db / 10))

    powers, rng = np.arange(-6.0, 7), np.random.default_rng(1)
    values = snr_db(powers, 7, 21) + rng.normal(0, 0.05, len(powers))
    expected, covariance = curve_fit(snr_db, powers, values, [6, 25])
    found = np.array([*fitted(values, powers=powers.tolist(), system=linear)[0].fitted.values()])
    assert found[:, 0] == pytest.approx(expected, abs=2e-3)
    # Student's t for 11 spare points reaches 2.255 where the normal law reaches 2.
    assert found[:, 1] == pytest.approx(np.sqrt(np.diag(covariance)) * 2.255 / 2, rel=0.01)


@pytest.mark.parametrize("count", [3, 5, 20])
def test_two_standard_errors_cover_the_truth_95_times_in_100_however_few_the_points(count):
    slopes, hits = np.vander(np.linspace(-1, 1, count), 2), []
    for noise in np.random.default_rng(0).normal(size=(2000, count)):
        found = np.linalg.lstsq(slopes, noise)[0]
        hits.append(abs(found) <= 2 * standard_errors(slopes, noise - slopes @ found, False))
    assert np.mean(hits) == pytest.approx(2 * norm.cdf(2) - 1, abs=0.012)


@pytest.mark.reference
def test_the_simulators_hidden_values_are_found():
    runs = [
        simulate(TRUTH, launch_power_dbm=p, ase=True, precision=0.004, seed=n)
        for n, p in enumerate(POWERS[:-1])
    ]
    result, _ = fitted([one.snr_db for one in runs], powers=POWERS[:-1])
    assert result.fitted["noise_figure_db"].value == pytest.approx(7.5, abs=0.1)
    assert result.fitted["transceiver_snr_db"].value == pytest.approx(22, abs=0.3)


def test_power_gamma_and_noise_figure_give_only_their_sums():
    values = sweep(powers=[dbm + 1 for dbm in POWERS])
    free = "gamma_per_w_km,noise_figure_db,transceiver_snr_db,power_offset_db"
    result, codes = fitted(values, free)
    assert codes == {"confounded"} and result.rms_db < 2e-3
    assert [name for name, one in result.fitted.items() if one.value] == ["transceiver_snr_db"]
    assert {formula: one.value for formula, one in result.combinations.items()} == pytest.approx(
        {
            "noise_figure_db + 10·log10(gamma_per_w_km)": 7.5 + 10 * math.log10(1.3),
            "power_offset_db + 10·log10(gamma_per_w_km)": 1 + 10 * math.log10(1.3),
        },
        abs=0.01,
    )


def test_one_power_cannot_tell_two_noises_apart():
    result, codes = fitted(sweep(powers=[0] * 5), powers=[0] * 5)
    assert "confounded" in codes and not any(one.value for one in result.fitted.values())


def test_the_sum_of_two_noises_holds_for_a_system_that_gives_the_measured_snr():
    (snr_db,) = sweep(powers=[0])
    ((formula, total),) = fitted([snr_db] * 5, powers=[0] * 5)[0].combinations.items()
    factor = float(formula.removeprefix("noise_figure_db − ").removesuffix("·transceiver_snr_db"))
    on_it = {"noise_figure_db": total.value + factor * 24, "transceiver_snr_db": 24}
    assert sweep(varied(GIVEN, on_it), [0]) == pytest.approx([snr_db], abs=0.01)


def test_a_noise_that_is_absent_gets_no_number():
    result, codes = fitted(sweep(TRUTH.with_values(transceiver_snr_db=None)))
    assert "not_determined" in codes and result.fitted["transceiver_snr_db"].value is None
    assert result.fitted["noise_figure_db"].value == pytest.approx(7.5, abs=0.01)


def test_each_fault_of_the_data_gets_its_message():
    noisy = sweep() + np.random.default_rng(2).normal(0, 0.03, len(POWERS))
    assert fitted(noisy)[1] == set()
    assert fitted(noisy[:3], powers=POWERS[:3])[1] == {"too_few_points"}
    assert "outlier" in fitted(noisy + np.eye(len(POWERS))[3])[1]
    assert "residual_pattern" in fitted(sweep(powers=[dbm + 1 for dbm in POWERS]))[1]
    assert "implausible_fit" in fitted(sweep(varied(TRUTH, {"noise_figure_db": 1})))[1]


@pytest.mark.parametrize(
    ("table", "free", "message"),
    [
        ({"launch_power_dbm": [0], "snr_db": [15]}, None, "2 values cannot be fitted to 1"),
        ({"spans": [1, 2], "snr_db": [15, 12]}, None, "launch_power_dbm: the measurements have no"),
        ({"launch_power_dbm": [0, 1], "Q": [9, 9]}, None, "no column is one of"),
        ({"launch_power_dbm": [0, 1], "ber": [-3, -4]}, None, "row 1 of 'ber': got -3"),
        ({"launch_power_dbm": [0, 1], "ber": [0, 0]}, None, "no point has a value"),
        ({"launch_power_dbm": [0, 1], "snr_db": [15]}, None, "equally long"),
        ({"launch_power_dbm": [0, 1], "snr_db": [15, 16]}, "spans", "got 'spans'; allowed are"),
        ({"launch_power_dbm": [0, 1], "snr_db": [15, 16]}, "power_mw", "has no power_mw"),
        ({"launch_power_dbm": [0, 1], "snr_db": [15, 16]}, "launch_power_dbm", "is a column"),
    ],
)
def test_what_cannot_be_fitted_is_refused(table, free, message):
    with pytest.raises(InputError, match=message):
        fit(GIVEN, table, free=free)


@pytest.mark.parametrize("suffix", ["csv", "semicolons", "xlsx", "parquet", "npz", "mat"])
def test_every_format_gives_the_same_points(tmp_path, suffix):
    table = pd.DataFrame(
        {"P": [-2.5, 0, 1, 2, 3], "rx": [1, 1, 1, 1, 2], "BER": [1e-3, 0, None, 2e-3, 0.1]}
    )
    path, arrays = tmp_path / f"lab.{suffix}", {name: table[name].to_numpy() for name in table}
    {
        "csv": lambda: table.to_csv(path, index=False),
        "semicolons": lambda: table.to_csv(path, index=False, sep=";", decimal=","),
        "xlsx": lambda: table.to_excel(path, index=False),
        "parquet": lambda: table.to_parquet(path),
        "npz": lambda: np.savez(path, **arrays),
        "mat": lambda: savemat(path, arrays),
    }[suffix]()
    with collected() as caveats:
        measured = read_measured(path, {"P": "launch_power_dbm"}, {"rx": 1})
    assert measured == Measured("ber", [1e-3, 2e-3], {"launch_power_dbm": [-2.5, 2]})
    assert [(one.code, one.values["missing"]) for one in caveats] == [("missing_points", 2)]


def test_a_column_sets_what_a_sweep_of_that_name_would():
    shaper = partial(Ccdm, pmf=(0.75, 0.25))
    given = System.of(Link(), Channel.comb(shaper(blocklength=20), count=3, spacing_ghz=50))
    point = {"spans": 3, "symbol_rate_gbd": 40, "channels": 5, "blocklength": 60, "channel": 1}
    link = Link.uniform(spans=3, symbol_rate_gbd=40, span_length_km=70)
    channels = Channel.comb(shaper(blocklength=60), count=5, spacing_ghz=50)
    assert varied(given, point | {"span_length_km": 70}) == System.of(link, channels, channel=1)


def test_spans_that_differ_keep_their_differences():
    link = Link(spans=[Span(noise_figure_db=4, length_km=50), Span(noise_figure_db=6)])
    changed = varied(System.of(link, QAM), {"noise_figure_db": 7, "span_length_km": 150}, True)
    found = [(span.noise_figure_db, span.length_km) for span in changed.link.spans]
    assert np.array(found) == pytest.approx(np.array([(6, 100), (8, 200)]))


@pytest.mark.parametrize(
    "spans",
    [
        [Span(amplifier="flat", roadm=Roadm()), Span(amplifier="flat")],
        [Span(amplifier=Amplifier(kind="flat", gain_db=21)), Span()],
    ],
)
def test_a_power_offset_is_a_higher_launch_power(spans):
    system = System.of(Link(spans=spans, symbol_rate_gbd=16), QAM)
    offset = sweep(varied(system, {"power_offset_db": 2}), [0])
    assert offset == pytest.approx(sweep(system, [2]), abs=1e-3)


def test_any_system_comes_back_from_its_config(tmp_path):
    ripple = Amplifier(kind="flat", gain_ripple_db=[(-100, 0.1), (100, -0.1)])
    spans = [Span(roadm=Roadm(booster="restoring"), amplifier=ripple), Span(pumps=[Pump(206, 90)])]
    channels = [Channel(signal=QAM, offset_ghz=-70, symbol_rate_gbd=20), Channel(signal=QAM)]
    system = System.of(Link(spans=spans), channels, pilot_spacing=32, launch_power_dbm=1e-5)
    recipes = replace(system, signals=(make_recipe("qpsk"), make_recipe("ccdm", blocklength=20)))
    (path := tmp_path / "fitted.yaml").write_text(config_text(recipes, "a comment"))
    back = one_point(path)[0]
    assert replace(back, signals=system.signals) == system and back.signal == Ccdm(blocklength=20)


def test_the_command_writes_a_config_that_repeats_its_curve(tmp_path):
    q_db = sweep(powers=[dbm + 1 for dbm in POWERS], quantity="q_db")
    rows = [
        f"{dbm},{rx},{q + 3 * (rx == 'DBP')}"
        for dbm, q in zip(POWERS, q_db, strict=True)
        for rx in ("CDC", "DBP")
    ]
    (tmp_path / "lab.csv").write_text("\n".join(["LP,Model,Q", *rows]))
    command = (
        f"fit {tmp_path}/lab.csv {FLAGS} --column LP=launch_power_dbm --column Q=q_db --where "
        "Model=CDC --free noise_figure_db,transceiver_snr_db,power_offset_db --json "
        f"--output {tmp_path}/fitted.yaml --plot {tmp_path}/fit.png"
    )
    answer = json.loads(run(command).stdout)
    assert answer["fitted"]["power_offset_db"]["value"] == pytest.approx(1, abs=5e-3)
    assert answer["rms_db"] < 1e-3 and (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    again = run(f"predict --config {tmp_path}/fitted.yaml --launch-power {POWERS[-1]} --json")
    assert json.loads(again.stdout)["q_db"] == pytest.approx(q_db[-1], abs=2e-3)
    assert yaml.safe_load(answer["config"])["signals"] == [{"kind": "named", "modulation": "16qam"}]
    assert run(command).exit_code == 2  # it replaces neither file


def predicted_table(path, flags, rows):
    """Each row holds flags by the names of their columns."""
    for row in rows:
        own = " ".join(f"--{key.removesuffix('_dbm').replace('_', '-')} {row[key]}" for key in row)
        answer = json.loads(run(f"predict {flags} {own} --json").stdout)
        row["snr_db"] = answer["snr_db"]["effective"]
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("shaper", ["ccdm", "ess"])
def test_a_column_of_one_blocklength_is_in_the_written_config(tmp_path, shaper):
    flags = f"--symbol-rate 16 --spans 1 --shaper {shaper} --shaping-rate 1.5 --blocklength 200"
    (table := tmp_path / "lab.csv").write_text(
        "launch_power_dbm,blocklength,snr_db\n0,20,27\n6,20,23"
    )
    output = tmp_path / "fitted.yaml"
    answer = run(f"fit {table} {flags} --free noise_figure_db --output {output} --json")
    again = json.loads(run(f"predict --config {output} --launch-power 6 --json").stdout)
    residual_db = json.loads(answer.stdout)["residuals_db"][1]
    assert again["snr_db"]["effective"] == pytest.approx(23 - residual_db, abs=1e-6)


def test_a_longer_link_has_its_roadms_where_the_flags_put_them(tmp_path):
    flags = "--symbol-rate 16 --spans 1 --passband 18 --modulation 16qam --launch-power -3"
    table = predicted_table(tmp_path / "lab.csv", flags, [{"spans": 1}, {"spans": 2}])
    answer = json.loads(run(f"fit {table} {flags} --free noise_figure_db --json").stdout)
    assert answer["rms_before_db"] < 1e-3


def test_a_noise_figure_that_no_amplifier_has_is_not_in_the_mean():
    def system(figure_db):
        span = Span(length_km=125, amplifier=Amplifier(noise_figure_db=figure_db))
        return System.of(Link(spans=[span] * 2, symbol_rate_gbd=16), QAM)

    result, _ = fitted(sweep(system(7)), "noise_figure_db", system=system(4))
    assert result.fitted["noise_figure_db"].value == pytest.approx(7, abs=2e-3)


def test_pdl_is_found_from_a_start_at_zero():
    def system(pdl_db):
        span = Span(length_km=125, roadm=Roadm(pdl_db=pdl_db))
        return System.of(Link(spans=[span], symbol_rate_gbd=16), QAM)

    result, _ = fitted(sweep(system(2), [-6, -3]), "pdl_db", [-6, -3], system=system(0))
    assert result.fitted["pdl_db"].value == pytest.approx(2, abs=0.01)


def test_a_datasheet_is_not_taken_to_another_symbol_rate():
    table = {"symbol_rate_gbd": [32, 32], "launch_power_dbm": [0, 1], "snr_db": [15, 16]}
    with pytest.raises(InputError, match="symbol_rate_gbd: a datasheet holds at one"):
        fit(GIVEN.with_values(back_to_back=[(15, 3e-2), (22, 3e-4)]), table)


def test_a_fitted_route_keeps_its_spans_and_loses_its_own_values(tmp_path):
    config = {
        "link": {"symbol_rate_gbd": 16, "route": [{"length_km": 125, "noise_figure_db": 5}] * 2},
        "signals": "16qam",
        "fit": {"measurements": write_sweep(tmp_path)},
    }
    (path := tmp_path / "config.yaml").write_text(json.dumps(config))
    system = one_point(path)[0]
    assert [span.noise_figure_db for span in system.link.spans] == pytest.approx(
        [7.5] * 2, abs=2e-3
    )
    assert system.transceiver.transceiver_snr_db == pytest.approx(22, abs=5e-3)
    assert "has fitted" in run(f"fit {tmp_path}/lab.csv --config {path}").stderr


@pytest.mark.reference
def test_a_study_fits_first_and_sweeps_the_fitted_system(tmp_path):
    config = {
        "name": "fitted",
        "link": {"symbol_rate_gbd": 16, "span": {"length_km": 125}},
        "sweep": {"spans": [1, 2], "noise_figure_db": 5},
        "signals": "16qam",
        "fit": {"measurements": write_sweep(tmp_path)},
        "simulation": False,
        "figures": {"only": []},
    }
    with pytest.raises(InputError, match="fit: the sweep varies spans"):
        Study(tmp_path, config).build()
    config["fit"]["at"] = {"spans": 2}
    (study := Study(tmp_path, config)).build()
    row = study.table("eta").query("model == 'effective' and spans == 1").iloc[0]
    assert row["noise_figure_db"] == pytest.approx(7.5, abs=2e-3)
    expected = predict(varied(TRUTH, {"spans": 1})).snr_db["effective"]
    assert row["snr_db"] == pytest.approx(expected, abs=5e-3)


def test_columns_that_never_change_describe_the_fitted_system():
    link, powers = Link.uniform(spans=2, span_length_km=120), [-9, -6, -3, 0]
    snrs_db = [predict(link, Gaussian(), launch_power_dbm=p).snr_db["effective"] for p in powers]
    table = {"launch_power_dbm": powers, "snr_db": np.add(snrs_db, [0.01, -0.01, -0.01, 0.01])}
    table |= {"spans": [2] * 4, "span_length_km": [120] * 4}
    result = fit(System.of(Link(), Gaussian()), table, free="noise_figure_db")
    assert result.system.link.length_km == 240
    assert result.fitted["noise_figure_db"].value == pytest.approx(6, abs=0.02)

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import savemat
from support import ignoring

from megn_lib import Ccdm, Channel, Constellation, Ess, Gaussian, Link, Span, predict, simulate
from megn_lib.cli.main import main

ONE_SPAN = Link.uniform(spans=1)


def megn(command, *more):
    return CliRunner().invoke(main, [*command.split(), *map(str, more)], catch_exceptions=False)


def answer(command, *more):
    result = megn(command, *more, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_defaults_are_the_papers_link_and_iid_symbols():
    result, expected = answer("predict"), predict(Link(), Constellation.from_pmf())
    assert (result["eta"], result["snr_db"]) == (expected.eta, expected.snr_db)
    assert result["terms"] == dict.fromkeys(["spt1", "spt2", "xpt1", "xpt2", "xp"], 0)
    assert result["warnings"] == []


def test_each_link_flag_reaches_the_link():
    flags = (
        "--symbol-rate 20 --spans 2 --span-length 70 --loss 0.18 --dispersion -5 --gamma 0.9 "
        "--extra-loss 2 --noise-figure 4.5 --roll-off 0.2 --wavelength 1600 --launch-power -3"
    )
    link = Link.uniform(
        symbol_rate_gbd=20,
        spans=2,
        span_length_km=70,
        loss_db_per_km=0.18,
        dispersion_ps_per_nm_km=-5,
        gamma_per_w_km=0.9,
        extra_loss_db=2,
        noise_figure_db=4.5,
        roll_off=0.2,
        wavelength_nm=1600,
    )
    expected = predict(link, Constellation.from_pmf(), launch_power_dbm=-3)
    assert answer(f"predict {flags}")["snr_db"] == expected.snr_db


@pytest.mark.parametrize(
    ("flags", "signal"),
    [
        (
            "--blocklength 8 --mapping 2D --pmf 0.75,0.25",
            Ccdm(blocklength=8, mapping=2, pmf=[0.75, 0.25]),
        ),
        ("--shaper ess --blocklength 4 --max-energy 28", Ess(blocklength=4, max_energy=28)),
        ("--shaper ess --blocklength 10", Ess.at_rate(blocklength=10, bits_per_amplitude=1.3)),
        ("--modulation QPSK", Constellation.qam(4)),
        ("--modulation 16-QAM", Constellation.qam(16)),
        ("--modulation gaussian", Gaussian()),
        ("--entropy 5", Constellation.maxwell_boltzmann(entropy_bits=5)),
        ("--channels 3 --modulation gaussian", Channel.comb(Gaussian(), count=3, spacing_ghz=50)),
    ],
)
def test_signal_flags(flags, signal):
    assert answer(f"predict --spans 1 {flags}")["eta"] == predict(ONE_SPAN, signal).eta


def test_the_table_leads_with_the_answer_and_gives_the_other_models_on_request():
    flags = "--spans 1 --channels 3 --blocklength 20 --every-channel --phase-window 32"
    lines = megn(f"predict {flags}").stdout.splitlines()
    assert [line.split()[0] for line in lines[5:9]] == ["SNR", "optical", "noise", "NLI"]
    assert sum(map(float, re.findall(r"([\d.]+)%", lines[7]))) == pytest.approx(100, abs=0.3)
    assert not any("megn" in line for line in lines)
    assert "no CPR, self-channel only" in megn(f"predict {flags} --all-models").stdout
    assert any("rate loss" in line for line in lines)
    assert [line.split()[:2] for line in lines[-3:]] == [["0", "-50"], ["1", "0"], ["2", "50"]]


def test_an_answer_says_what_it_was_computed_from():
    flags = "predict --spans 1 --fibre ssmf --gamma 1.1 --transceiver-snr 25"
    heading = megn(flags).stdout.split("\n\n")[0]
    for part in ("0.2 dB/km", "γ 1.1 /W/km", "Raman gain slope 0.028 /W/km/THz", "SNR 25 dB"):
        assert part in heading
    (span,) = answer(flags)["inputs"]["spans"]
    assert (span["count"], span["gamma_per_w_km"], span["loss_db_per_km"]) == (1, 1.1, 0.2)


def test_a_shaped_signal_without_a_tracker_is_told_what_one_would_leave():
    shaped, iid = Ccdm(blocklength=20), Constellation.from_pmf()
    receivers = {}, {"linewidth_khz": 100, "pilot_spacing": 32}, {"phase_window": 32}
    with ignoring("on so short a link"):
        answers = [[predict(ONE_SPAN, s, **one) for s in (shaped, iid)] for one in receivers]
    gain, real, ideal = (a.snr_db["effective"] - b.snr_db["effective"] for a, b in answers)
    advice = answer("predict --spans 1 --blocklength 20")["advice"]
    assert f"keeps {real:.2f} dB of the {gain:.2f} dB" in advice
    assert advice.endswith(f"keeps {ideal:.2f} dB.")
    assert answer("predict --spans 1 --blocklength 20 --phase-window 32")["advice"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--gamma 0.0013", "1/W/m would be 1.3 1/W/km"),
        ("--loss 0.2e-3", "dB/m would be 0.2 dB/km"),
        ("--loss 0.046", "1/km would be 0.2 dB/km"),
        ("--dispersion 1.67e-5", "s/m² would be 16.7 ps/nm/km"),
        ("--raman-slope 2.8e-17", "1/W/m/Hz would be 0.028"),
        ("--spacing 75", "--spacing has no effect"),
    ],
)
@pytest.mark.parametrize("command", ["predict", "simulate --precision 0.1"])
def test_a_value_in_another_unit_or_without_effect_is_named(command, flags, message):
    (warning,) = answer(f"{command} --spans 1 --launch-power -15 {flags}")["warnings"]
    assert message in warning


def test_zero_loss_dispersion_and_gamma_are_no_mistake():
    flags = "--spans 1 --launch-power 0 --loss 0 --dispersion 0 --gamma 0"
    assert answer(f"predict {flags}")["warnings"] == []


def test_a_one_point_config_gives_a_route_and_a_plan_to_both_commands(tmp_path):
    (config := tmp_path / "route.yaml").write_text("""
        link: {route: [{length_km: 80}, {length_km: 50, input_loss_db: 1}]}
        sweep: {symbol_rate_gbd: 16, launch_power_dbm: 0, phase_window: 64}
        wdm: {plan: [{offset_ghz: -30, signal: gaussian, symbol_rate_gbd: 8}, {offset_ghz: 0}]}
        signals: qpsk
        simulation: {precision: 0.05, seed: 4}
    """)
    link = Link(symbol_rate_gbd=16, spans=[Span(length_km=80), Span(length_km=50, input_loss_db=1)])
    neighbour = Channel(signal=Gaussian(), offset_ghz=-30, symbol_rate_gbd=8)
    qpsk, qam = ([neighbour, Channel(signal=Constellation.qam(order))] for order in (4, 16))
    settings = {"launch_power_dbm": 0, "phase_window": 64}
    assert answer("predict --config", config)["eta"] == predict(link, qpsk, **settings).eta
    overridden = answer("predict --modulation 16qam --phase-window 32 --config", config)
    assert overridden["eta"] == pytest.approx(
        predict(link, qam, launch_power_dbm=0, phase_window=32).eta
    )
    expected = simulate(link, qpsk, precision=0.05, seed=4, **settings)
    assert answer("simulate --config", config)["eta"] == expected.eta


def test_saved_symbols_show_the_simulated_nli_and_are_never_overwritten(tmp_path):
    command = "simulate --spans 1 --launch-power 0 --precision 0.02 --save-symbols"
    result = answer(command, tmp_path / "run.npz")
    saved = np.load(tmp_path / "run.npz")
    noise = np.mean(np.abs(saved["received"] - saved["sent"]) ** 2)
    assert noise / 1e-6 == pytest.approx(result["eta"], rel=0.05)
    assert "exists already" in megn(command, tmp_path / "run.npz").stderr


def test_warnings_leave_standard_output_to_the_json():
    result = megn("predict --spans 1 --blocklength 12 --json")
    assert json.loads(result.stdout)["composition"] == [5, 4, 2, 1]
    assert result.stderr.startswith("Warning: 12 times the pmf")


def test_a_matlab_file_and_a_spreadsheet_give_the_same_answer(tmp_path):
    symbols = Ccdm(blocklength=20).sample(8000, np.random.default_rng(0))
    savemat(tmp_path / "tx.mat", {"tx": 7 * symbols.T, "fs": 64e9, "note": "run 3"})
    rows = [
        ";".join(f"{value:.12f}" for value in row).replace(".", ",") for row in symbols.view(float)
    ]
    (tmp_path / "tx.csv").write_text("XI;XQ;YI;YQ\r\n" + "\r\n".join(rows), encoding="utf-16")
    mat, text = (
        answer("predict --spans 1 --symbols", tmp_path / name) for name in ("tx.mat", "tx.csv")
    )
    assert mat["eta"] == pytest.approx(text["eta"], rel=1e-6)
    simulated = answer("simulate --spans 1 --launch-power -10 --symbols", tmp_path / "tx.mat")
    assert abs(mat["eta"]["refined"] - simulated["eta"]) < 3 * simulated["standard_error"]


def test_a_constellation_file(tmp_path):
    (tmp_path / "qpsk.csv").write_text("1,1\n1,-1\n-1,1\n-1,-1\n")
    result = answer("predict --spans 1 --constellation", tmp_path / "qpsk.csv")
    assert result["eta"] == pytest.approx(predict(ONE_SPAN, Constellation.qam(4)).eta)


def test_simulate_is_seeded_and_defaults_to_the_optimal_power():
    result, iid = answer("simulate --spans 1 --precision 0.02 --seed 3"), Constellation.from_pmf()
    power_dbm = round(predict(ONE_SPAN, iid).launch_power_dbm["refined"], 2)
    expected = simulate(ONE_SPAN, iid, launch_power_dbm=power_dbm, precision=0.02, seed=3)
    assert (result["eta"], result["standard_error"]) == (expected.eta, expected.standard_error)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            "predict --symbol-rate 32e9",
            "--symbol-rate: got 3.2e+10; allowed is a number from 0.1 to",
        ),
        ("predict --spans 0", "--spans: got 0"),
        ("predict --span-length -1", "--span-length: got -1"),
        ("predict --loss nan", "--loss: got nan"),
        ("predict --launch-power inf", "--launch-power: got inf"),
        ("predict --memory -1", "--memory: got -1"),
        ("predict --threads 0", "--threads: got 0"),
        ("predict --pmf 0.5,0.4", "--pmf: [0.5, 0.4] sums to 0.9"),
        ("predict --pmf a,b", "--pmf"),
        ("predict --blocklength 10 --mapping 3", "--mapping"),
        ("predict --modulation 8fsk", "--modulation: got '8fsk'"),
        ("predict --phase-window 1", "--phase-window: got 1"),
        ("predict --transceiver-snr nan", "--transceiver-snr: got nan"),
        ("predict --span-length 80000", "80000 m would be 80 km"),
        ("predict --fibre copper", "--fibre: got 'copper'; allowed are ssmf"),
        ("predict --config any.yaml --spans 2", "--spans: cannot be combined with --config"),
        ("predict --as-sent", "--as-sent: needs --symbols"),
        ("simulate --save-symbols out.txt", "--save-symbols: got out.txt"),
        ("predict --modulation 8psk --blocklength 10", "allowed is a square QAM"),
        ("predict --shaper ess", "--shaper: needs --blocklength"),
        ("predict --blocklength 10 --max-energy 50", "needs --shaper ess"),
        ("predict --channels 3 --spacing 20", "--spacing: channels 20 GHz apart overlap"),
        ("predict --channels 3 --channel 3", "--channel: got 3"),
        ("predict --symbols nowhere.npy", "nowhere.npy"),
        ("predict --symbol-rate 900 --spans 100", "the limit is 150,000"),
        ("predict --spans 1 --gamma 0", "--launch-power: a link with γ = 0"),
        ("simulate --launch-power 0 --precision 0", "--precision: got 0"),
        ("simulate --launch-power 0 --seed -1", "--seed: got -1"),
        ("run nowhere.yaml", "nowhere.yaml"),
    ],
)
def test_bad_input_is_one_message_and_exit_code_2(command, message):
    result = megn(command)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("Error") == 1


def test_init_never_overwrites(tmp_path):
    assert megn("init", tmp_path / "new").exit_code == 0
    (tmp_path / "new" / "config.yaml").write_text("name: mine")
    assert megn("init", tmp_path / "new").exit_code == 2
    assert (tmp_path / "new" / "config.yaml").read_text() == "name: mine"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"numpy"}),
        ("predict --spans 1", {"pandas", "matplotlib", "snakemake", "pyarrow"}),
    ],
)
def test_commands_import_only_what_they_need(arguments, unwanted):
    code = (
        "import sys; from megn_lib.cli.main import main; "
        f"main({arguments.split()}, standalone_mode=False); print(*sys.modules)"
    )
    loaded = (
        subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1].split()
    )
    assert "click" in loaded
    assert not unwanted & set(loaded)


@pytest.mark.parametrize(
    ("flags", "entropy_bits", "label"),
    [
        ("--entropy 5.5 --blocklength 100", 5.5, "CCDM"),
        ("--entropy 6.5 --blocklength 100 --shaper ess --modulation 256qam", 6.5, "ESS"),
        ("--shaper ess --modulation 256qam --blocklength 100", None, "ESS"),
        ("--shaping-rate 2.3 --modulation 256qam --blocklength 200", None, "CCDM"),
    ],
)
def test_shapers_take_an_entropy_or_a_rate_on_any_square_qam(flags, entropy_bits, label):
    result = answer(f"predict --spans 1 {flags}")
    assert result["inputs"]["signal"].startswith(label)
    if entropy_bits:
        assert result["rate"]["entropy_bits"] == pytest.approx(entropy_bits, abs=0.02)
    else:
        assert result["rate"]["rate_bits"] > 6


@pytest.mark.parametrize(
    "command", ["predict --spans 1", "simulate --spans 1 --precision 0.1", "-h"]
)
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_the_commands_need_nothing_that_windows_lacks(command, encoding):
    code = (
        "import os, signal, sys; del signal.SIGHUP, signal.SIGTSTP, signal.SIGKILL, os.killpg; "
        "sys.modules.update(resource=None, fcntl=None); from megn_lib.cli.main import main; main()"
    )
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    words = [sys.executable, "-c", code, *command.split()]
    assert "SNR" in subprocess.check_output(words, env=environment).decode("utf-8", "replace")


def test_init_writes_any_example_or_lists_them(tmp_path):
    assert megn(f"init {tmp_path} --example line").exit_code == 0
    assert "name: line" in (tmp_path / "config.yaml").read_text()
    assert "shaping_limit" in megn(f"init {tmp_path}/other --example lime").stderr


def test_simulate_obeys_the_receiver_of_a_config(tmp_path):
    (tmp_path / "dsp.py").write_text(
        "def noisy(stages, level=0.0):\n"
        "    return stages.sent + level * stages.sent[..., ::-1, :]\n"
    )
    config, command = tmp_path / "own.yaml", "simulate --launch-power 0 --precision 0.05 --config"
    own = "simulation: {receiver: {function: 'dsp.py:noisy', parameters: {level: %s}}}"
    config.write_text("sweep: {spans: 1}\n" + own % 0.1)
    assert answer(command, config)["snr_db"] == pytest.approx(20, abs=0.2)

    config.write_text("sweep: {spans: 1}\n" + own % [0.1, 0.2])
    assert "--receiver-parameter: the config lists several" in megn(command, config).stderr
    chosen = answer(command, config, "--receiver-parameter", "level=0.01")
    assert chosen["snr_db"] == pytest.approx(40, abs=0.2)

    config.write_text("sweep: {spans: 1, pilot_spacing: 32}\nsimulation: {phase_recovery: false}")
    assert answer(command, config)["phase_window"] is None


@pytest.mark.parametrize("command", ["predict", "simulate --precision 0.2"])
def test_a_channel_with_a_relative_power_names_the_flag_for_its_power(tmp_path, command):
    (config := tmp_path / "plan.yaml").write_text(
        "{sweep: {spans: 1}, wdm: {plan: [{offset_ghz: 0, relative_power_db: 2}]}}"
    )
    text = megn(f"{command} --launch-power -1.5 --config", config).stdout
    assert "at 0.50 dBm (--launch-power -1.50)" in text

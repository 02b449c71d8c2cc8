"""That a study's tables say what the library says."""

import shutil
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
import yaml
from studies import LAB, Study

from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Ess,
    Gaussian,
    Link,
    Symbols,
    System,
    compute_kernels,
    predict,
    predict_channels,
    read_modes,
)
from megn_lib.study.columns import ETA_COLUMNS
from megn_lib.study.one_point import one_point
from megn_lib.study.planning import model_jobs, table_jobs

pytestmark = pytest.mark.filterwarnings("ignore::megn_lib.MegnWarning")
SHORT = "link: {symbol_rate_gbd: 16}\n"
MODEL_ONLY = "\nsimulation: false\nfigures: {only: []}"


def planned(folder, text):
    return Study(folder, yaml.safe_load(text) | {"name": "s"}).prepare().plan


def tables_of(folder, text):
    study = Study(folder, yaml.safe_load(text) | {"name": "s"})
    for job in study.to_do():
        if not job.is_published or job.stage in ("tables", "memory", "comparison", "experiment"):
            study.execute(job)
    return {path.stem: pd.read_parquet(path) for path in study.path("tables").glob("*.parquet")}


def stages_of(plan):
    return Counter(job.stage for job in plan.jobs.values())


def assert_rows_are(rows, prediction):
    rows = rows.set_index("model")
    assert set(rows.index) == set(prediction.eta)
    for column in ("eta", "snr_db", "snr_01nm_db", "launch_power_dbm"):
        assert rows[column].to_dict() == pytest.approx(dict(getattr(prediction, column)), rel=1e-6)
    assert rows.loc["effective", "gmi_bits"] == pytest.approx(prediction.gmi_bits, rel=1e-6)


MODES = """
fast: {symbol_rate_gbd: 20, signal: 16qam, ber_threshold: 0.02, required_osnr_db: 19}
400: {symbol_rate_gbd: 16, signal: qpsk, ber_threshold: 0.01, back_to_back: lab.csv}
"""


def test_each_swept_mode_sends_its_own_signal_also_from_the_resolved_config(tmp_path):
    (tmp_path / "modes.yaml").write_text(MODES)
    (tmp_path / "lab.csv").write_text(LAB)
    config = {"name": "s", "receiver": {"modes": "modes.yaml"}, "simulation": False}
    config["sweep"] = {"spans": 1, "mode": ["fast", 400], "launch_power_dbm": [-14, -12]}
    (study := Study(tmp_path, config | {"figures": {"style": {"dpi": 30}}})).build()
    rows = study.table("eta").query("model == 'effective' and launch_power_dbm == -12")
    assert rows[["mode", "signal"]].to_numpy().tolist() == [["fast", "16QAM"], ["400", "QPSK"]]
    system = System.of(Link.uniform(spans=1), Gaussian(), launch_power_dbm=-12)
    answers = [predict(mode.on(system)) for mode in read_modes(tmp_path / "modes.yaml").values()]
    for column in ("osnr_margin_db", "ber"):
        assert rows[column].tolist() == pytest.approx([getattr(p, column) for p in answers], 1e-4)
    study.configure(yaml.safe_load(study.path("config.yaml").read_text()))
    assert not [job for job in study.to_do() if not job.is_published]


def test_a_mode_that_is_named_by_a_number_is_designed(tmp_path):
    (tmp_path / "modes.yaml").write_text(MODES)
    (tmp_path / "lab.csv").write_text(LAB)
    text = "receiver: {modes: modes.yaml, code_rate: 0.8}\nsweep: {spans: 1, mode: 400}\ndesign: {}"
    study = Study(tmp_path, yaml.safe_load(text + MODEL_ONLY) | {"name": "s"})
    for job in study.to_do():
        if job.stage in ("designs", "design"):
            study.execute(job)
    assert "--mode 400" in study.table("design")["flags"][0]


def test_a_study_over_paths_equals_predict(tmp_path):
    sweep = "{spans: 1, channel: [0, 1], amplifier: {kind: [restoring, flat]}, "
    sweep += "plan.2.signal: [qpsk, 16qam]}"
    plan = "[{offset_ghz: 0}, {offset_ghz: 20}, {offset_ghz: 40}]"
    text = f"{SHORT}wdm: {{plan: {plan}}}\nsweep: {sweep}\nsignals: gaussian{MODEL_ONLY}"
    tables = tables_of(tmp_path, text)
    keys = ["channel", "amplifier.kind", "plan.2.signal"]
    assert tables["psd"].groupby(keys).ngroups == tables["eta"].groupby(keys).ngroups == 8
    signals = [Gaussian(), Gaussian(), Constellation.qam(16)]
    channels = [Channel(signal=one, offset_ghz=20 * n) for n, one in enumerate(signals)]
    link = Link.uniform(symbol_rate_gbd=16, spans=1, amplifier="flat")
    rows = tables["eta"].groupby(keys).get_group((0, "flat", "16qam"))
    assert_rows_are(rows, predict(link, channels, channel=0))


def test_a_study_equals_predict_point_by_point(tmp_path):
    lengths, dispersions, powers = [50, 80], [4, 17], [-2, 3]
    tables = tables_of(
        tmp_path,
        f"""{SHORT}sweep:
  spans: 2
  span_length_km: {lengths}
  dispersion_ps_per_nm_km: {dispersions}
  launch_power_dbm: {powers}
signals: [16qam, {{kind: ccdm, blocklength: 40}}, {{kind: ess, blocklength: 20, max_energy: 260}}]
{MODEL_ONLY}""",
    )
    signals = {
        "16-QAM": Constellation.qam(16),
        "CCDM": Ccdm(blocklength=40),
        "ESS": Ess(blocklength=20, max_energy=260),
    }
    eta = tables["eta"]
    assert tuple(eta.columns) == ETA_COLUMNS
    assert sorted(set(eta["point"])) == list(range(24))
    points = eta.groupby(
        ["span_length_km", "dispersion_ps_per_nm_km", "launch_power_dbm", "signal"]
    )
    for km, d in product(lengths, dispersions):
        fibre = {"span_length_km": km, "dispersion_ps_per_nm_km": d}
        kernels = compute_kernels(Link.uniform(symbol_rate_gbd=16, spans=2, **fibre))
        for dbm, name in product(powers, signals):
            rows = points.get_group((km, d, dbm, name))
            assert_rows_are(rows, predict(kernels, signals[name], launch_power_dbm=dbm))
            assert set(rows["length_km"]) == {2 * km}
    for name, per_pair in (("psd", ["model", "frequency_ghz"]), ("memory", ["memory"])):
        assert not tables[name].duplicated(["setup", "signal", *per_pair]).any()
        assert tables[name]["point"].nunique() == 12


def test_noise_gamma_power_and_receiver_share_one_set_of_kernels(tmp_path):
    grid = {"noise_figure_db": [4, 6], "gamma_per_w_km": [0.8, 2.0]}
    text = f"""{SHORT}receiver: {{transceiver_snr_db: 25}}
sweep: {grid | {"spans": 2, "launch_power_dbm": [0, "null"], "phase_window": [32, "null"]}}
signals: {{kind: ccdm, blocklength: 40}}{MODEL_ONLY}""".replace("'null'", "null")
    single = stages_of(planned(tmp_path, f"{SHORT}sweep: {{spans: 2}}{MODEL_ONLY}"))
    stages = stages_of(planned(tmp_path, text))
    assert (stages["kernels"], stages["models"]) == (single["kernels"], 1)

    tables = tables_of(tmp_path, text)
    for table, signal in (("eta", Ccdm(blocklength=40)), ("baseline", Constellation.from_pmf())):
        settings = tables[table].groupby("setting")
        assert len(settings) == 16
        for _, rows in list(settings)[::5]:
            row = rows.iloc[0]
            prediction = predict(
                Link.uniform(symbol_rate_gbd=16, spans=2, **row[list(grid)]),
                signal,
                launch_power_dbm=None if row["power_is_optimal"] else 0,
                phase_window=None if np.isnan(row["phase_window"]) else 32,
                transceiver_snr_db=25,
            )
            assert_rows_are(rows, prediction)


@pytest.mark.reference
def test_batching_changes_no_result(tmp_path, monkeypatch):
    text = f"""{SHORT}sweep: {{spans: [1, 2], launch_power_dbm: [0, 1, 2]}}
signals: [{{kind: ccdm, blocklength: [10, 20, 30]}}, qpsk]{MODEL_ONLY}"""
    whole = tables_of(tmp_path, text)
    monkeypatch.setattr(table_jobs, "POINTS_PER_JOB", 4)
    monkeypatch.setattr(table_jobs, "SIGNALS_PER_JOB", 2)
    monkeypatch.setattr(model_jobs, "MOST_STORED_SIGNALS", 1)
    stages = stages_of(planned(tmp_path, text))
    assert stages["covariances"] == 0
    assert stages["models"] > 4
    for name, table in tables_of(tmp_path, text).items():
        keys = [c for c in ("point", "setting", "model", "frequency_ghz") if c in table]
        one, other = (
            t.sort_values(keys, ignore_index=True, kind="stable") for t in (table, whole[name])
        )
        pd.testing.assert_frame_equal(one, other, obj=name)


PLAN = f"""{SHORT}sweep: {{spans: 1}}
wdm:
  every_channel: true
  plan:
    - {{offset_ghz: -40, symbol_rate_gbd: 32, roll_off: 0.2, signal: qpsk}}
    - {{offset_ghz: 0}}
    - {{offset_ghz: 25, relative_power_db: -2}}
signals: {{kind: ccdm, blocklength: 40}}{MODEL_ONLY}"""


@pytest.mark.reference
def test_a_plan_of_mixed_rates_equals_predict_channels(tmp_path):
    shaped = Ccdm(blocklength=40)
    channels = [
        Channel(signal=Constellation.qam(4), offset_ghz=-40, symbol_rate_gbd=32, roll_off=0.2),
        Channel(signal=shaped),
        Channel(signal=shaped, offset_ghz=25, relative_power_db=-2),
    ]
    link = Link.uniform(symbol_rate_gbd=16, spans=1)
    expected = predict_channels(link, channels)
    tables = tables_of(tmp_path, PLAN)
    rows = tables["channels"]
    assert rows["channel_symbol_rate_gbd"].tolist() == [32, 16, 16]
    assert rows["effective_snr_db"].tolist() == pytest.approx(
        [p.snr_db["effective"] for p in expected], abs=1e-4
    )
    assert rows["gmi_bits"].tolist() == pytest.approx([p.gmi_bits for p in expected], abs=1e-4)
    assert tables["signals"]["signal"].tolist() == ["CCDM", "i.i.d.", "QPSK"]

    point, _ = one_point(tmp_path / "config.yaml")
    assert (point.link, point.under_test) == (link, 1)
    assert_rows_are(tables["eta"], predict(point))


def test_a_file_of_symbols_brings_its_origin_and_its_warnings(tmp_path):
    symbols = Constellation.qam(16).sample(3000, np.random.default_rng(1))
    np.save(tmp_path / "held.npy", np.repeat(symbols, 2, axis=0))
    text = f"{SHORT}sweep: {{spans: 1}}\nsignals: {{kind: symbols, path: held.npy, max_delay: 200}}"
    notes = planned(tmp_path, text + MODEL_ONLY).notes
    tables = tables_of(tmp_path, text + MODEL_ONLY)
    assert "held.npy" in tables["signals"]["origin"][0]
    assert any("samples" in note and note in tables["eta"]["warnings"][0] for note in notes)


def test_each_model_meets_the_simulation_that_it_describes(tmp_path):
    tables = tables_of(
        tmp_path,
        f"""{SHORT}receiver: {{transceiver_snr_db: 30}}
sweep: {{spans: 3, launch_power_dbm: [-3, 0, 3], phase_window: [null, 32]}}
signals: {{kind: ccdm, blocklength: 100}}
figures: {{only: []}}
simulation:
  precision: 0.01
  power_above_optimum_db: 0
  swept_powers: true
  ase: swept
  where: {{launch_power_dbm: [null, -3, 3]}}""",
    )
    simulated, comparison, eta = tables["simulated"], tables["comparison"], tables["eta"]
    assert simulated.groupby(["power", "ase"]).size().to_dict() == {
        ("optimum", False): 2,
        ("swept", True): 4,
    }
    tracked = comparison[comparison["phase_window"] == 32]
    assert set(tracked["model"]) == {"effective", "refined"}
    effective = comparison[comparison["model"] == "effective"]
    assert len(effective) == 6
    assert effective["z"].abs().max() < 4
    assert effective["snr_error_db"].abs().max() < 0.15

    with_ase = effective[effective["ase"]].merge(eta, on=["point", "model"])
    assert with_ase["eta_x"].tolist() == pytest.approx(with_ase["eta_y"].tolist())
    row = effective[~effective["ase"] & effective["phase_window"].isna()].iloc[0]
    quiet = Link.uniform(symbol_rate_gbd=16, spans=3, noise_figure_db=-10)
    nearly = predict(quiet, Ccdm(blocklength=100), launch_power_dbm=row["launch_power_dbm"])
    assert row["eta"] == pytest.approx(nearly.eta["effective"], rel=1e-3)
    assert len(tables["errors"].query("model == 'effective'")) == 4


DSP = """
import numpy as np
from knob import SCALE

def receive(stages, noise):
    white = np.random.default_rng(1).standard_normal((*stages.sent.shape, 2)).view(complex)[..., 0]
    rms = np.sqrt(np.mean(np.abs(stages.recovered) ** 2))
    return stages.recovered + SCALE * noise * rms * white / np.sqrt(2)
"""


@pytest.mark.workflow
def test_a_users_dsp_is_swept_beside_the_own_receiver_and_is_no_error_of_the_model(tmp_path):
    (tmp_path / "dsp.py").write_text(DSP)
    (tmp_path / "knob.py").write_text("SCALE = 1")
    text = f"""{SHORT}sweep: {{spans: 1, launch_power_dbm: -10}}
signals: qpsk
figures: {{only: []}}
simulation:
  precision: 0.02
  receiver: {{function: "dsp.py:receive", parameters: {{noise: [0, 0.1]}}}}"""
    tables = tables_of(tmp_path, text)
    runs = tables["simulated"]
    assert runs["receiver"].tolist()[1:] == ["receive, noise 0", "receive, noise 0.1"]
    own, passed_on, noisy = 10 ** (-runs["snr_db"] / 10)
    assert passed_on == pytest.approx(own, rel=0.04)
    assert noisy - passed_on == pytest.approx(runs["receiver.noise"][2] ** 2, rel=0.1)
    assert runs["point_snr_db"].tolist() == runs["snr_db"].tolist()
    assert set(tables["comparison"]["snr_simulated_db"]) == {runs["snr_db"][0]}

    def simulations(folder):
        return {job.name for job in planned(folder, text).of_stage("simulations")}

    before = simulations(tmp_path)
    (tmp_path / "dsp.yaml").write_text("name: a config beside it")
    assert (
        simulations(shutil.copytree(tmp_path, tmp_path / "moved", ignore=lambda *_: ["results"]))
        == before
    )
    (tmp_path / "knob.py").write_text("SCALE = 2")
    assert len(simulations(tmp_path) - before) == 2


@pytest.mark.reference
def test_the_experiment_takes_a_tracker(tmp_path):
    tables = tables_of(
        tmp_path,
        f"""{SHORT}sweep: {{spans: 1}}
figures: {{only: []}}
simulation: {{precision: 0.05}}
experiment:
  {{symbol_rate_gbd: 16, spans: 2, launch_power_dbm: 4, blocklength: 400, phase_window: 16,
   transceiver_snr_db: 25, precision: 0.01}}""",
    )
    rows = tables["experiment"].set_index("source")
    link, signal = Link.uniform(symbol_rate_gbd=16, spans=2), Ccdm(blocklength=400)
    expected = predict(link, signal, launch_power_dbm=4, phase_window=16, transceiver_snr_db=25)
    assert rows.loc["effective", "snr_db"] == pytest.approx(expected.snr_db["effective"])
    assert rows.loc["simulation", "snr_db"] == pytest.approx(expected.snr_db["effective"], abs=0.2)


def test_the_experiment_has_none_of_the_studys_roadms(tmp_path):
    text = "link: {symbol_rate_gbd: 16, end_roadm: {output_power_dbm: -25}}\nsweep: {spans: 1}\n"
    text += "experiment: {symbol_rate_gbd: 16, spans: 1, launch_power_dbm: 0, blocklength: 20}"
    rows = tables_of(tmp_path, text + MODEL_ONLY)["experiment"].set_index("source")
    link, signal = Link.uniform(symbol_rate_gbd=16, spans=1), Ccdm(blocklength=20)
    expected = predict(link, signal, launch_power_dbm=0).snr_db["effective"]
    assert rows.loc["effective", "snr_db"] == pytest.approx(expected)


def test_every_channel_keeps_the_boost_of_a_files_own_pilots(tmp_path):
    rng = np.random.default_rng(1)
    symbols = Constellation.qam(16).sample(8192, rng)
    symbols[::16] = 2 * Constellation.qam(4).sample(512, rng)
    np.save(tmp_path / "tx.npy", symbols)
    text = f"{SHORT}sweep: {{spans: 1, launch_power_dbm: 0}}\nreceiver: {{pilot_spacing: 16}}\n"
    text += "wdm: {every_channel: true}\nsignals: {kind: symbols, path: tx.npy}"
    tables = tables_of(tmp_path, text + MODEL_ONLY)
    link = Link.uniform(symbol_rate_gbd=16, spans=1)
    expected = predict(link, Symbols(symbols), launch_power_dbm=0, pilot_spacing=16)
    (snr_db,) = tables["channels"]["effective_snr_db"]
    assert snr_db == pytest.approx(expected.snr_db["effective"], abs=0.1)  # over other delays
    assert snr_db == pytest.approx(tables["eta"].set_index("model")["snr_db"]["effective"])


def test_a_links_stored_kernels_are_small_and_lose_nothing_that_shows(tmp_path):
    config = {"sweep": {"symbol_rate_gbd": 20, "spans": 1}, "simulation": False}
    config |= {
        "name": "small",
        "signals": {"kind": "ccdm", "blocklength": 40},
        "figures": {"only": []},
    }
    (study := Study(tmp_path, config)).build()
    assert sum(p.stat().st_size for p in tmp_path.glob("results/_store/*kernels/*")) < 1e6
    answer = predict(Link.uniform(symbol_rate_gbd=20, spans=1), Ccdm(blocklength=40))
    assert study.table("eta").set_index("model")["eta"].to_dict() == pytest.approx(
        answer.eta, rel=2e-6
    )
    psd = study.table("psd").query("model == 'refined'")["psd"].to_numpy()
    assert psd == pytest.approx(answer.psd["refined"], abs=1e-3 * psd.max())


def test_the_spectra_are_those_without_back_propagation_wherever_it_is_swept(tmp_path):
    text = "sweep: {symbol_rate_gbd: 8, spans: 1, backprop_steps: [1, null]}\nsignals: gaussian"
    rows = tables_of(tmp_path, text + MODEL_ONLY)["psd"].query("model == 'refined'")
    expected = predict(Link.uniform(symbol_rate_gbd=8, spans=1), Gaussian()).psd["refined"]
    assert rows["psd"].to_numpy() == pytest.approx(expected, abs=1e-3 * expected.max())
    assert set(rows["point"]) == {1}

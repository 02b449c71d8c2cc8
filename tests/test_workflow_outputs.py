"""What a study with a bit of everything writes."""

import html
import json
import re

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from studies import Study, changed
from support import ignoring

from megn_lib import Ccdm, Channel, Gaussian, Link, Span, predict, predict_channels, read_symbols

ODD_NAME = r"_my $\bad$ <b>shaper</b>"
EVERYTHING = {
    "name": "everything",
    "sweep": [{"symbol_rate_gbd": 16, "spans": [1, 2]}, {"symbol_rate_gbd": 12, "spans": 2}],
    "signals": [
        {"kind": "ccdm", "blocklength": [20, 40], "mapping": 4},
        {"kind": "symbols", "path": "tx $(x).npy", "name": ODD_NAME, "max_delay": 300},
    ],
    "wdm": {"channels": [1, 2], "spacing_ghz": 40},
    "model": {"window": 12, "memory": 12},
    "simulation": {"precision": 0.02, "max_channels": 1, "optimum_spans": 2},
    "figures": {"only": "all", "emulated_symbols": 20_000, "style": {"dpi": 50}},
    "experiment": {
        "symbol_rate_gbd": 16,
        "spans": 1,
        "launch_power_dbm": 2,
        "blocklength": [20, 40],
        "precision": 0.01,
        "measurements": "made up for the test.csv",
    },
}
FIGURES = {
    *("blocklength", "spans", "symbol_rate", "signals", "channels", "psd_reduction", "covariances"),
    *("channel_functions", "contributions", "memory_convergence", "experiment"),
    *("error_maps", "error_maps_refined", "error_maps_effective", "shaping_gain"),
    *(f"against_{column}" for column in ("symbol_rate_gbd", "spans", "channels", "blocklength")),
    *(f"budget_{column}" for column in ("symbol_rate_gbd", "spans", "channels")),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("everything"), EVERYTHING)
    np.save(
        study.folder / "tx $(x).npy", Ccdm(blocklength=20).sample(8192, np.random.default_rng(0))
    )
    (study.folder / "made up for the test.csv").write_text(
        "N;SNR;error\n20;20,5;0,1\n40;20,25;0,1\n"
    )
    assert study.attempt() == 0, study.output
    study.first_output = study.output
    return study


def test_every_figure_comes_as_pdf_png_and_table(study):
    files = {path.name for path in study.path("figures").iterdir()}
    assert files == {f"{name}.{suffix}" for name in FIGURES for suffix in ("pdf", "png", "parquet")}


def test_the_table_has_what_the_library_gives(study):
    eta = study.table("eta")
    assert len(eta) == 3 * 2 * 3 * 6  # links, combs, signals, models
    rows = eta.query("symbol_rate_gbd == 16 and spans == 2 and channels == 2")
    link = Link.uniform(symbol_rate_gbd=16, spans=2)
    for signal, chosen in (
        (Ccdm(blocklength=40), rows["blocklength"] == 40),
        (read_symbols(study.folder / "tx $(x).npy"), rows["signal"] == ODD_NAME),
    ):
        with ignoring(""):
            expected = predict(link, Channel.comb(signal, count=2, spacing_ghz=40), memory=12)
        assert dict(rows[chosen][["model", "eta"]].values) == pytest.approx(expected.eta, rel=2e-3)


def test_the_simulated_points_lie_on_the_refined_model(study):
    refined = study.table("comparison").query("model == 'refined'")
    assert len(refined) == 9
    assert refined["z"].abs().max() < 4


def test_every_parquet_file_describes_itself(study):
    paths = list((study.folder / "results").rglob("*.parquet"))
    assert len(paths) > 50
    for path in paths:
        details = json.loads(pq.read_schema(path).metadata[b"megn"])
        assert details["format_version"] == 1
        assert {"package_version", "parameters", "units"} <= set(details)
        assert len(pd.read_parquet(path))
    units = json.loads(pq.read_schema(study.path("tables/eta.parquet")).metadata[b"megn"])["units"]
    assert (units["eta"], units["snr_db"], units["symbol_rate_gbd"]) == ("1/W²", "dB", "GBd")


def test_the_memory_needed_is_where_the_curve_enters_the_tolerance(study):
    point = "spans == 2 and symbol_rate_gbd == 16 and blocklength == 40"
    error = study.table("memory").query(point).set_index("memory")["error"]
    needed = study.table("memory_needed").query(f"{point} and tolerance == 0.01")["memory"].item()
    assert error[needed] <= 0.01 < error[needed - 1]


def test_the_experiment_is_calibrated_at_its_longest_block(study):
    table = study.table("experiment")
    models = {"effective", "refined", "megn_approx", "egn"}
    assert set(table["source"]) == {*models, "simulation", "measurement"}
    assert table.query("blocklength == 40")["snr_db"].to_numpy() == pytest.approx(20.25)


def test_the_report_stands_alone_and_keeps_text_as_text(study):
    page = study.path("report.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == len(FIGURES)
    assert "<b>shaper" not in page and "&lt;b&gt;shaper" in page
    assert "too short" in page
    assert {"holds", "not covered by this study"} <= set(study.table("claims")["verdict"])


def test_the_report_opens_with_the_decision_and_says_what_it_was_computed_from(study):
    page = html.unescape(study.path("report.html").read_text())
    best = study.table("best").query("symbol_rate_gbd == 16 and spans == 2 and channels == 1")
    rate = f"{best['gmi_bits'].item():.3f} bit per 2-D symbol"
    assert page.index(rate) < page.index("<img")
    assert rate in " ".join(study.first_output.split())
    assert "<td>Dispersion (ps/nm/km)</td><td>16.7</td>" in page
    origin = study.table("signals").query("kind == 'symbols'")["origin"].item()
    assert "8,192" in origin and origin in page


def test_the_report_gives_each_warning_once(study):
    page = html.unescape(re.sub("</?code>", "`", study.path("report.html").read_text()))
    warnings = study.table("eta").query("model == 'effective'")["warnings"].str.split("\n")
    too_short = {message for message in warnings.explode() if "too short" in message}
    assert len(too_short) > 1  # they differ in their numbers
    assert sum(page.count(message) for message in too_short) == 1


def test_a_simulated_point_gets_the_snr_that_its_eta_gives_at_the_optimum(study):
    drawn = pd.read_parquet(study.path("figures/against_spans.parquet"))
    drawn = drawn.query("source == 'simulation' and blocklength == 20").sort_values("spans")
    simulated = study.table("simulated").query("symbol_rate_gbd == 16 and blocklength == 20")
    assert len(drawn) == 2
    expected = simulated.sort_values("spans")["optimal_snr_db"].tolist()
    assert drawn["snr_db"].tolist() == pytest.approx(expected, abs=0.005)


def test_the_summary_calls_each_model_what_the_tables_call_it(study):
    summary = " ".join(study.path("summary.txt").read_text().split())
    rms = study.table("errors").set_index("model")["rms_error"]
    assert all(f"{rms[model]:.1%} for `{model}`" in summary for model in ("effective", "megn"))


@pytest.mark.reference
def test_the_papers_report_has_its_figures_in_order_and_then_its_claims(study, tmp_path):
    paper = study.copy_to(tmp_path / "paper")
    paper.configure(changed(EVERYTHING, figures__only="paper"))
    paper.build()
    page = paper.path("report.html").read_text()
    numbers = re.findall(r"<b>Fig\. (\w+)", page)
    assert numbers == ["5", "6", "7", "8", "9a", "9b", "9c", "9d", "10", "11"]
    assert page.index("Fig. 11") < page.index('id="claims"') < page.index('id="warnings"')
    assert "The best point" not in page


def test_the_resolved_config_describes_the_same_study(study):
    study.configure(yaml.safe_load(study.path("config.yaml").read_text()))
    assert not study.run("-n")


def test_jobs_stay_within_their_estimated_memory(study):
    pattern = r"used ([\d.]+) s and (\d+) MB; it may use (\d+) s and (\d+) MB"
    logs = [log.read_text() for log in (study.folder / "results").rglob("*.log")]
    uses = np.array([re.search(pattern, log).groups() for log in logs], dtype=float)
    assert len(uses) > 40
    assert (uses[:, 1] < uses[:, 3]).all()


def test_a_route_and_a_channel_plan_reach_the_model(tmp_path):
    plan = [{"offset_ghz": -30, "relative_power_db": 2, "signal": "gaussian"}, {"offset_ghz": 0}]
    config = {
        "name": "route",
        "link": {
            "span": {"noise_figure_db": 5},
            "route": [{"length_km": 80}, {"dispersion_ps_per_nm_km": 8}],
        },
        "sweep": {"symbol_rate_gbd": 16},
        "signals": {"kind": "ccdm", "blocklength": 20},
        "wdm": {"plan": plan, "every_channel": True},
        "simulation": False,
        "figures": {"only": ["blocklength", "error_maps"]},
    }
    study = Study(tmp_path, config)
    study.build()
    page = study.path("report.html").read_text()
    assert len(study.table("claims")) > 20
    assert "Skipping the figure error_maps: nothing is simulated" in page
    assert "<td>Dispersion (ps/nm/km), span by span</td><td>16.7, 8</td>" in page
    spans = [
        Span(length_km=80, noise_figure_db=5),
        Span(dispersion_ps_per_nm_km=8, noise_figure_db=5),
    ]
    channels = [
        Channel(signal=Gaussian(), offset_ghz=-30, relative_power_db=2),
        Channel(signal=Ccdm(blocklength=20)),
    ]
    expected = [
        p.snr_db["refined"]
        for p in predict_channels(Link(symbol_rate_gbd=16, spans=spans), channels)
    ]
    assert study.table("channels")["snr_db"].tolist() == pytest.approx(expected)

import base64
import pickle
import re
import runpy
from collections import Counter

import numpy as np
import pytest
from support import ROOT

from megn_lib import Constellation, InputError, Link, Roadm, predict
from megn_lib.pipeline.planner import plan_study
from megn_lib.study.config.load import load_config

MANY = list(range(1, 900))


@pytest.fixture
def planned(tmp_path):
    def plan(text, encoding="utf-8"):
        path = tmp_path / "my study.yaml"
        path.write_text(text, encoding)
        return plan_study(load_config(path), path)

    return plan


def jobs_of(plan, stage):
    return [job for job in plan.jobs.values() if job.stage == stage]


def test_a_config_of_defaults_is_the_papers_link(planned):
    plan = planned("{}")
    assert plan.name == "my-study"
    assert [job.name[:9] for job in jobs_of(plan, "kernels")] == ["rs32_ns10"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_as_typed_plans_the_same_jobs(planned, encoding):
    tidy = """
        sweep: [{symbol_rate_gbd: [32.0], spans: [2]}]
        signals: [{kind: ccdm, blocklength: [1000], mapping: [4]}, {kind: qam, order: 16}]
        simulation: {enabled: false}
    """
    typed = """
        link:
        sweep: {symbol_rate_gbd: 3.2e1, spans: 2}
        signals: [{kind: CCDM, blocklength: 1e3, mapping: [4D, 4-D, 4]}, 16-QAM]
        simulation: off
    """
    assert planned(typed, encoding).jobs == planned(tidy).jobs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweeep: {}", "sweeep: unknown key. Did you mean 'sweep'"),
        ("link: {span: {lenght_km: 80}}", r"link.span.lenght_km: .* mean 'length_km'"),
        ("sweep: {symbol_rate: 32}", r"sweep.symbol_rate: .* mean 'symbol_rate_gbd'"),
        (
            "signals: [iid, {kind: ccdm, block_length: 9}]",
            r"signals\[1\].block_length: .*'blocklength'",
        ),
        ("wdm: {plan: {offset_ghz: 0, signal: {kind: qam, oder: 4}}}", "signal.oder: .*'order'"),
        ("name: a\nname: b", "line 2"),
        ("name: ../up", "name: got '../up'"),
        ("sweep: {symbol_rate_gbd: 32e9}", r"sweep\[0\].symbol_rate_gbd: .*unit.*GBd"),
        ("sweep: {spans: 2.5}", "sweep.spans: got 2.5"),
        ("sweep: {spans: yes}", "sweep.spans: got true"),
        ("sweep: []", "sweep: got"),
        ("link: {span: {loss_db_per_km: .nan}}", "loss_db_per_km: got nan"),
        ("link: {route: [{}, {length_km: -1}]}", r"link.route\[1\].length_km: got -1"),
        ("link: {route: [{}]}\nsweep: {spans: 2}", "spans: got 2; allowed .* 1 to 1"),
        ("link: {span: {gamma_per_w_km: 0}}", "no NLI"),
        ("signals: {kind: ccdm}", "signals.blocklength: is required"),
        ("signals: {kind: cddm}", "got the kind 'cddm'; allowed are 'ccdm'"),
        ("signals: {blocklength: 10}", "needs a `kind`"),
        ("signals: {kind: ccdm, blocklength: 10, mapping: 3}", "signals.mapping: got 3"),
        ("signals: {kind: iid, pmf: [0.5, 0.6]}", r"signals\[0\].pmf: .* sums to 1.1"),
        ("signals: {kind: ess, blocklength: 10}", "one of bits_per_amplitude and max_energy"),
        ("# nothing", "empty"),
        ("sweep: {link: 3}", "sweep.link: unknown key"),
        ("sweep: {span: [3], roadm: null}", "link.span: got 3"),
        ("sweep: {span.length_km: [50, 60], span_length_km: 70}", "would replace span.length_km"),
        ("link: {span: {amplifier: [flat, none]}}", "several kinds; write `sweep: {amplifier"),
        ("sweep: {pumps.power_mw: [1, 2]}", r"sweep\[0\]: .*frequency_thz: is required"),
        ("sweep: {roadm: {}, roadm.pdl: [1, 2]}", "roadm.pdl: unknown key. Did you mean 'pdl_db'"),
        ("sweep: {pdl_db: [1, 2]}", "pdl_db: no span has a ROADM"),
        ("sweep: {roadm: {}, pdl_db: [1, 200]}", r"sweep\[0\]: link.span: roadm.pdl_db: got 200"),
        ("sweep: {amplifier: [flat, edfa]}", "amplifier.*got 'edfa'"),
        ("link: {route: [{}]}\nsweep: {route.1.length_km: 5}", "has 1 entries, counted from 0"),
        ("sweep: {model: {memory: [1, 2]}}", "model.memory is no part of the system"),
        ("link: {span: {roadm: {pdl_db: [0, 1]}}}", r"`sweep: \{'roadm.pdl_db': \["),
        ("link: {route: [{roadm: }, {}]}", r"route\[0\].roadm is empty; write `\{\}`"),
        ("link: {end_roadm: }", "end_roadm is empty"),
        ("link: {route: gone.csv}", "link.route: .*gone.csv"),
        ("link: {span: {amplifier: }}", "span.amplifier: is empty; write `none`"),
        ("link: {span: {extra_loss_db: 1}, route: [extra_loss_db: ]}", "extra_loss_db is empty"),
        ("sweep: {length_km: [60, 80]}", "sweep.length_km: .*mean 'span_length_km'.*whole link"),
        ("link: {span: {length_km: [60, 80]}}", r"length_km: .*`sweep: \{span_length_km: "),
        ("link: {span: {span_length_km: 60}}", "mean 'length_km'"),
        ("model: {phase_window: 32}", "can go in `receiver` or `sweep`"),
        ("sweep: {span_length_km: [80, 8e4]}", r"sweep\[0\].span_length_km: .*would be 80 km"),
        ("sweep: {spans: {from: 1, to: 4, step: 2}}", "sweep.spans: steps of 2 .* at 3 or 5"),
        ("sweep: {spans: {from: 4, to: 1}}", "sweep.spans: .*a range is like"),
        ("sweep: {spans: {from: 1, to: 4, step: 0}}", "sweep.spans: .*a range is like"),
        ("sweep: {spans: {from: 1, to: 4, by: 1}}", "sweep.spans: .*a range is like"),
        ("sweep: {spans: {from: 1, to: .inf}}", "sweep.spans: .*a range is like"),
        ("sweep: {spans: {from: 1, to: 2, step: 0.5}}", "sweep.spans: got 1.5"),
        ("sweep: {roll_off: {from: 0, to: 1, step: 1e-9}}", "1,000,000,001 values; the limit"),
        ("sweep: {roll_off: [0.1, null]}", r"sweep.roll_off\[1\]: got None"),
        ("sweep: {fibre: smf99}", r"sweep\[0\].fibre: got 'smf99'; allowed are ssmf"),
        ("sweep: {channels: 3, spacing_ghz: [50, 20]}", r"sweep\[0\].spacing_ghz: .*overlap"),
        ("wdm: {plan: {offset_ghz: 0}}\nsweep: {channels: 3}", "channels: wdm.plan fixes"),
        ("receiver: {phase_window: 1}", "receiver.phase_window: got 1"),
        ("signals: {kind: 16qam, order: 64}", "already says what `order` is"),
        ("signals: 7qam", r"signals\[0\].order: got '7QAM'"),
        ("simulation: {where: {span: 3}}", "simulation.where.span: .*mean 'spans'"),
        ("signals: {kind: symbols, path: gone.npy}", "gone.npy: no such file"),
        ("wdm: {channels: 3, spacing_ghz: 25}", "wdm.spacing_ghz: .*overlap"),
        ("simulation: false\nfigures: {only: bloklength}", "figures.only: got 'bloklength'"),
        (
            f"sweep: {{spans: {MANY}}}\nsignals: {{kind: ccdm, blocklength: {MANY}}}",
            "808,201 points; the limit is 200,000",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_config_names_the_file_and_the_key(planned, text, message):
    with pytest.raises(InputError, match=f"my study.yaml.*{message}"):
        planned(text)


def test_the_papers_study_has_one_job_per_link_signal_and_propagation():
    path = ROOT / "config" / "paper.yaml"
    plan = plan_study(load_config(path), path)
    stages = Counter(job.stage for job in plan.jobs.values())
    assert stages["kernels"] == 24 + 1  # the experiment has a link of its own
    assert stages["covariances"] == 30
    assert stages["simulations"] == 5 * 31 + 9


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("simulation: {blocklength: [20, 30]}", "simulation.blocklength: no point .* has 30,"),
        ("simulation: {where: {spans: [10, 3]}}", "simulation.where.spans: no point .* has 3,"),
        (
            "sweep: {launch_power_dbm: 1}\n"
            "simulation: {launch_power_dbm: 0, where: {launch_power_dbm: 1}}",
            r"where\[0\] matches no point",
        ),
        ("simulation: {ase: swept}", "simulation.ase changes nothing"),
        ("wdm: {channels: 11}", "not simulating 11 channels"),
        ("sweep: {spacing_ghz: [50, 75]}", "spacing_ghz changes nothing"),
        (
            "link: {span: {loss_db_per_km: 0.3}}\nsweep: {fibre: ssmf}",
            "fibre replaces.*loss_db_per",
        ),
        (
            "wdm: {plan: {offset_ghz: 0, roll_off: 0}}\nsweep: {roll_off: [0, 1]}",
            "roll_off changes nothing",
        ),
        ("sweep: {gamma_per_w_km: 1.3e-3}", "0.0013 1/W/m would be 1.3"),
    ],
)
def test_a_value_that_is_doubtful_or_matches_nothing_is_named(planned, text, note):
    notes = planned(text + "\nsignals: {kind: ccdm, blocklength: 20}").notes
    assert len([one for one in notes if re.search(note, one)]) == 1


def test_an_oversized_file_is_refused_before_it_is_read(planned, tmp_path):
    np.lib.format.open_memmap(tmp_path / "big.npy", "w+", np.int8, (200_000_000, 4))
    with pytest.raises(InputError, match=r"signals\[0\].*big.npy.*limit"):
        planned("signals: {kind: symbols, path: big.npy}")


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("wdm", "channels"),
        ("which_shaper", "shaping_gain signals parameters"),
        ("full_band", "band"),
        ("line", "route band"),
        ("subcarriers", "curves"),
        ("design", "design"),
        ("selection", "selection"),
    ],
)
def test_the_examples_plan_their_figures(planned, name, figures):
    plan = planned((ROOT / "config" / f"{name}.yaml").read_text())
    assert {job.name for job in jobs_of(plan, "figure")} == {f"figure_{f}" for f in figures.split()}


def test_the_readmes_tables_of_parameters_are_current():
    with_current_tables = runpy.run_path(ROOT / "docs/config_reference.py")["with_current_tables"]
    text = (ROOT / "config/README.md").read_text(encoding="utf-8")
    assert text == with_current_tables(text), "make schema"
    assert with_current_tables(text.replace("(1550)", "(1310)")) == text


def test_simulations_share_a_job_as_far_as_one_propagation_serves(planned):
    sweep = "sweep: {spans: [1, 3], noise_figure_db: [4, 6], phase_window: [null, 16], "
    sweep += "launch_power_dbm: [0, 2], gamma_per_w_km: [1, 2]}\nfigures: {only: []}\n"
    for ase, jobs in (("false", 2), ("true", 4)):
        plan = planned(f"{sweep}simulation: {{ase: {ase}}}")
        specs = [pickle.loads(base64.b64decode(job.spec)) for job in jobs_of(plan, "simulations")]
        assert [(len(s.system.link.spans), len(s.taps)) for s in specs] == [(3, 8)] * jobs


def test_resources_grow_with_the_link_and_on_retry(planned):
    plan = planned("sweep: {symbol_rate_gbd: [16, 260], spans: 100}\nsimulation: off")
    small, large = jobs_of(plan, "kernels")
    assert small.mem_mb(1) < large.mem_mb(1) < large.mem_mb(2)
    assert small.seconds < large.seconds and large.runtime_minutes(1) < large.runtime_minutes(2)


@pytest.mark.parametrize("roadm", [None, {"output_power_dbm": -25}])
def test_simulations_are_planned_around_the_models_optimum(planned, roadm):
    span = {"length_km": 60} | ({"roadm": roadm} if roadm else {})
    plan = planned(f"link: {{span: {span}}}\nsweep: {{spans: 4}}\nfigures: {{only: []}}")
    (job,) = jobs_of(plan, "simulations")
    (tap,) = pickle.loads(base64.b64decode(job.spec)).taps
    link = Link.uniform(spans=4, span_length_km=60, roadm=roadm and Roadm(**roadm))
    exact_dbm = predict(link, Constellation.from_pmf()).launch_power_dbm["refined"]
    assert tap.launch_power_dbm + 15 == pytest.approx(exact_dbm, abs=0.06)

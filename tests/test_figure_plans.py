"""Which figures a study plans, and where they look."""

import base64
import pickle
import subprocess
import sys
from itertools import product

import pandas as pd
import pytest
import yaml
from hypothesis import given, settings, strategies as st
from studies import Study
from support import ROOT
from test_figures import WIDE, drawings_of

from megn_lib import InputError
from megn_lib.plots.drawing import CannotDrawError
from megn_lib.report.jobs import outline_of
from megn_lib.study.config.load import config_from
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.resolve import resolve_sweep


def operating_point(folder, **config):
    config = config_from(config, folder / "config.yaml")
    return outline_of(config, resolve_sweep(config, folder), PlanBuilder("any", 1, folder), [])


def test_by_default_a_study_draws_what_answers_its_question(tmp_path):
    def names(config):
        return list(drawings_of(Study(tmp_path, config | {"simulation": False}).prepare().plan))

    quick = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    assert names(quick) == [
        *("shaping_gain", "against_launch_power_dbm", "against_spans"),
        *("budget_launch_power_dbm", "experiment"),
    ]
    assert names({"sweep": {"spans": [1, 2]}}) == ["against_spans"]
    nested = {"link": {"route": [{}, {}]}, "sweep": {"link.route[1].length_km": [40, 60, 80]}}
    assert names(nested) == [*("against_link.route_1.length_km", "budget_link.route_1.length_km")]
    assert "covariances" in names(quick | {"figures": {"covariance_blocklength": 40}})


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        (
            {"curves": {"x": "spans", "y": "snr"}},
            r"curves\[0\].y: got 'snr'. Did you mean 'snr_db'",
        ),
        ({"curves": {"x": "span", "y": "eta"}}, r"curves\[0\].x: got 'span'. Did you mean 'spans'"),
        ({"curves": {"x": "roll_off", "y": "eta"}}, "does not vary roll_off; it varies spans"),
        ({"curves": {"x": "eta", "y": "snr_db"}}, "eta is a result, so say with `along`"),
        ({"curves": {"x": "spans", "y": "warnings"}}, "y: got 'warnings'"),
        ({"curves": {"x": "spans", "y": "eta", "by": "spans"}}, "spans is given twice"),
        ({"curves": {"x": "spans", "y": "eta", "model": "egm"}}, "Did you mean 'egn'"),
        ({"curves": {"x": "spans", "y": "eta", "at": {"channels": 5}}}, "5 is not in the sweep"),
        ({"curves": {"x": "spans", "y": "eta", "name": "Band"}}, "two are called 'Band'"),
        ({"curves": {"x": "spans", "y": "eta", "name": "../x"}}, "name: got '../x'"),
        ({"maps": {"x": "spans", "y": "eta", "colour": "eta"}}, r"maps\[0\].y: the sweep does not"),
        ({"maps": {"x": "spans", "y": "channels", "colour": "gmi"}}, "Did you mean 'gmi_bits'"),
        ({"axes": {"bnad": {"x_label": "f"}}}, "figures.axes: got 'bnad'. Did you mean 'band'"),
        ({"axes": {"band": {"x_limits": [2, 1]}}}, "the lower limit comes first"),
        ({"measured": "absent.csv"}, r"figures.measured\[0\]: .*absent.csv"),
        ({"at": {"power": 1}}, "figures.at.power: got 'power'"),
        ({"at": {"spans": 1}, "spans": 1}, "give spans or at.spans, not both"),
    ],
)
def test_a_bad_request_is_refused_by_its_key(tmp_path, figures, message):
    with pytest.raises(InputError, match=message):
        Study(tmp_path, WIDE | {"figures": {"only": "band"} | figures}).prepare()


def test_a_figure_moves_to_where_its_parameter_varies_unless_told_where_to_look(tmp_path):
    sweep = [
        {"symbol_rate_gbd": 16, "spans": [1, 2, 3]},
        {"symbol_rate_gbd": 8, "roll_off": [0, 1]},
    ]
    point = operating_point(tmp_path, sweep=sweep)
    assert point.cut("spans").held["symbol_rate_gbd"] == 16
    assert point.cut("roll_off").held["symbol_rate_gbd"] == 8
    point = operating_point(tmp_path, sweep=sweep, figures={"symbol_rate_gbd": 16})
    with pytest.raises(CannotDrawError, match="no two points differ in the roll-off alone"):
        point.cut("roll_off")


def test_parameters_that_change_together_still_get_their_figures(tmp_path):
    sweep = [{"symbol_rate_gbd": 16, "spans": 1}, {"symbol_rate_gbd": 8, "spans": 2}]
    plan = Study(tmp_path, {"sweep": sweep, "simulation": False}).prepare().plan
    assert drawings_of(plan)["against_spans"][1].options["by"] == ["symbol_rate_gbd"]


def test_probabilities_that_follow_the_blocklength_do_not_split_a_curve(tmp_path):
    shaper = {"kind": "ccdm", "bits_per_amplitude": 1.5, "blocklength": [20, 40, 100]}
    plan = Study(tmp_path, {"signals": shaper, "simulation": False}).prepare().plan
    assert drawings_of(plan)["shaping_gain"][1].cut.signals == [{"signal": "CCDM", "mapping": 4}]


def test_the_automatic_figures_look_where_the_simulations_are(tmp_path):
    config = {
        "sweep": {"symbol_rate_gbd": 8, "spans": [1, 2], "roll_off": [0.05, 0.2]},
        "signals": {"kind": "ccdm", "blocklength": [20, 40, 80]},
        "simulation": {"launch_power_dbm": -9, "where": {"roll_off": 0.2, "blocklength": 80}},
        "figures": {"only": "parameters"},
    }
    cut = drawings_of(Study(tmp_path, config).prepare().plan)["against_spans"][1].cut
    assert (cut.held["roll_off"], cut.signals[0]["blocklength"]) == (0.2, 80)


VALUES = {"spans": [1, 2, 3], "noise_figure_db": [4, 5], "phase_window": [None, 16, 64]}
ENTRIES = st.fixed_dictionaries(
    {key: st.lists(st.sampled_from(v), min_size=1, unique=True) for key, v in VALUES.items()}
)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(ENTRIES, min_size=1, max_size=3), st.sampled_from(list(VALUES)))
def test_a_cut_is_a_whole_line_of_the_sweep(tmp_path_factory, entries, free):
    point = operating_point(tmp_path_factory.getbasetemp(), sweep=entries)
    grid = pd.DataFrame(
        {row for e in entries for row in product(*(e[c] for c in VALUES))}, columns=list(VALUES)
    )
    others = [column for column in VALUES if column != free]
    sizes = grid.fillna(0).groupby(others).size()
    cut = point.cut(free, varying=())
    rows = pd.DataFrame([point.settings[i] for i in cut.settings]).fillna(0)
    (held,) = set(rows[others].itertuples(index=False, name=None))
    assert len(rows) == rows[free].nunique() == sizes[held]
    assert (len(rows) > 1) == (sizes.max() > 1)


def test_planning_does_not_import_matplotlib():
    code = (
        "import importlib, sys; from megn_lib.report.contents import GROUPS, _module\n"
        "for kind in GROUPS['all']: importlib.import_module(_module(kind))\n"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("beyond", [{"subcarriers": 2}, {"backprop_steps": 1}])
def test_the_papers_models_are_not_judged_on_a_system_that_they_do_not_know(tmp_path, beyond):
    config = {
        "sweep": {"symbol_rate_gbd": 8, "spans": [1, 2]} | beyond,
        "signals": {"kind": "ccdm", "blocklength": [20, 40]},
        "simulation": {"ase": False, "launch_power_dbm": -10},
        "figures": {"only": ["memory_convergence", "error_maps"]},
    }
    plan = Study(tmp_path, config).prepare().plan
    assert "simulated" not in plan.jobs["figure_memory_convergence"].inputs
    maps = [drawing for _, drawing in drawings_of(plan).values() if "models" in drawing.options]
    judged = {model for drawing in maps for model in drawing.options["models"]}
    assert judged == {"refined", "effective", *["egn"] * ("subcarriers" in beyond)}


def test_the_papers_terms_and_spectra_name_the_back_propagation_that_lowers_them(tmp_path):
    config = {
        "sweep": {"symbol_rate_gbd": 8, "spans": [1, 2], "backprop_steps": 4},
        "signals": {"kind": "ccdm", "blocklength": 20},
        "simulation": False,
        "figures": {"only": ["contributions", "psd_reduction", "channel_functions"]},
    }
    drawings = drawings_of(Study(tmp_path, config).prepare().plan)
    named = [name for name, (_, drawing) in drawings.items() if "back-prop" in drawing.caption]
    assert named == ["contributions", "psd_reduction"]


def test_a_shaper_that_has_the_papers_amplitudes_at_one_blocklength_is_no_evidence(tmp_path):
    def evidence(blocklengths):
        shaper = {"kind": "ccdm", "bits_per_amplitude": 1.5, "blocklength": blocklengths}
        plan = Study(tmp_path, {"signals": shaper, "simulation": False}).prepare().plan
        return pickle.loads(base64.b64decode(plan.jobs["report"].spec)).claims

    assert "eta" in evidence([20])  # whose composition is 8, 6, 4, 2
    assert "eta" not in evidence([20, 100])

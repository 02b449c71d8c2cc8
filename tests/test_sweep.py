"""What a sweep means."""

import pytest
import yaml
from studies import LAB

from megn_lib import (
    Amplifier,
    InputError,
    MegnWarning,
    Pump,
    Roadm,
    Span,
)
from megn_lib.link.fibres import gamma_from_effective_area
from megn_lib.study.columns import SWEEP_PARAMETERS
from megn_lib.study.config.load import load_config
from megn_lib.study.one_point import one_point
from megn_lib.study.planning.resolve import resolve_sweep

pytestmark = pytest.mark.filterwarnings("ignore::megn_lib.MegnWarning")


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "c.yaml").write_text(text)
        return path

    return write


@pytest.fixture
def swept(written):
    return lambda text: resolve_sweep(load_config(path := written(text)), path.parent)


@pytest.mark.parametrize("parameter", SWEEP_PARAMETERS, ids=lambda p: p.name)
def test_every_parameter_can_be_swept(swept, parameter):
    start = parameter.default or max(parameter.low, 0) + 1
    start = start if start <= parameter.high else (parameter.low + parameter.high) / 2
    values = [start, start + 1 if parameter.whole else 1.01 * start]
    receiver = {"code_rate": 0.2}
    receiver |= {"pilot_spacing": 32} if parameter.name == "pilot_boost_db" else {}
    receiver |= {"backprop_steps": 1} if parameter.name == "backprop_scale" else {}
    sweep = swept(f"receiver: {receiver}\nsweep: {{{parameter.name}: {values}}}")
    assert sweep.swept == [parameter.name]
    assert [setting.labels[parameter.name] for setting in sweep.settings] == values
    built = [setting.system for setting in sweep.settings]
    assert built[0] != built[1] or parameter.name == "spacing_ghz"


LINE = """link:
  span:
    amplifier: flat
    pumps: [{frequency_thz: 206, power_mw: 300}, {frequency_thz: 208, power_mw: 50}]
  route: [{roadm: {pdl_db: 1}}, {pumps: null, amplifier: {gain_db: 22}}]
"""


def line(first=(), second=(), mw=(300, 50)):
    pumps = [Pump(thz, one) for thz, one in zip((206, 208), mw, strict=False)]
    return (
        Span(**{"amplifier": "flat", "pumps": pumps, "roadm": Roadm(pdl_db=1)} | dict(first)),
        Span(**{"amplifier": Amplifier(kind="flat", gain_db=22)} | dict(second)),
    )


@pytest.mark.parametrize(
    ("key", "value", "spans"),
    [
        ("pumps.power_mw", 100, line(mw=(100, 100))),
        ("pump_power_mw", 100, line(mw=(100, 100))),
        ("pumps[1].power_mw", 100, line(mw=(300, 100))),
        ("link.span.pumps.0.power_mw", 100, line(mw=(100, 50))),
        ("pumps", None, line(mw=())),
        ("amplifier", "restoring", line(*[{"amplifier": "restoring"}] * 2)),
        ("link.span.amplifier.kind", "restoring", line({"amplifier": "restoring"})),
        ("passband_ghz", 50, line({"roadm": Roadm(pdl_db=1, passband_ghz=50)})),
        ("roadm", None, line({"roadm": None})),
        ("roadm.booster.kind", "restoring", line({"roadm": Roadm(pdl_db=1, booster="restoring")})),
        ("route[1].length_km", 90, line(second={"length_km": 90})),
        ("route[1].roadm.pdl_db", 2, line(second={"roadm": Roadm(pdl_db=2)})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_path_sweeps_what_is_nested_and_is_its_column(swept, written, key, value, spans):
    text = LINE + yaml.safe_dump({"sweep": [{key: value}, {}]})
    resolved = load_config(written(text)).model_dump(mode="json", exclude_none=True)
    for sweep in (swept(text), swept(yaml.safe_dump(resolved))):
        assert [setup.system.link.spans for setup in sweep.setups] == [spans, line()]
        assert (sweep.swept, sweep.setups[0].labels[key]) == ([key], value)


def test_routes_come_from_spreadsheets_and_can_be_swept(swept, tmp_path):
    (tmp_path / "a.csv").write_text("site,length_km,loss_db\nA-B,80,20\nB-C,50,10\n")
    (tmp_path / "b.csv").write_text("site,length_km\nA-C,120\n")
    text = "link: {route: a.csv}\nsweep:\n- route.1.length_km: 40\n"
    text += "- {route: b.csv, noise_figure_db: 5, amplifier: flat, end_roadm: [null, {}]}"
    setups = swept(text).setups
    spans = [
        [(s.name, s.length_km, round(s.gain_db, 6)) for s in one.system.link.spans]
        for one in setups
    ]
    assert spans == [[("A-B", 80, 20), ("B-C", 40, 10)], *[[("A-C", 120, 26.4)]] * 2]
    assert [(s.labels["route"], s.system.link.end_roadm) for s in setups[1:]] == [
        ("b.csv", None),
        ("b.csv", Roadm()),
    ]


def test_a_parts_keys_pass_over_the_part_where_it_is_absent(swept):
    sweep = swept("sweep: {spans: 1, roadm: [null, {}], roadm.pdl_db: [1, 2]}")
    roadms = [setup.system.link.spans[0].roadm for setup in sweep.setups]
    assert roadms == [None, Roadm(pdl_db=1), Roadm(pdl_db=2)]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("{from: -4, to: 2, step: 2}", [-4, -2, 0, 2]),
        ("{from: 0, to: 0.3, step: 0.1}", [0, 0.1, 0.2, 0.3]),
        ("{from: 3, to: 1, step: -1}", [3, 2, 1]),
        ("{from: 1, to: 1}", [1]),
        ("[null, {from: 1, to: 2}, 2.0]", [None, 1, 2]),
        ("null", [None]),
    ],
)
def test_a_range_includes_both_ends(swept, text, values):
    sweep = swept(f"model: {{launch_power_dbm: 9}}\nsweep: {{launch_power_dbm: {text}}}")
    assert [setting.system.launch_power_dbm for setting in sweep.settings] == values


def test_other_sections_supply_what_an_entry_leaves_out(swept):
    sweep = swept("""
        receiver: {phase_window: 32, transceiver_snr_db: 20}
        wdm: {channels: [3, 1]}
        model: {launch_power_dbm: 2}
        sweep: [{}, {channels: 3, phase_window: [null, 32]}]
    """)
    assert [(len(s.system.slots), s.labels["phase_window"]) for s in sweep.settings] == [
        (1, 32),
        (3, 32),
        (3, None),
    ]
    assert {
        (s.system.launch_power_dbm, s.labels["transceiver_snr_db"]) for s in sweep.settings
    } == {(2, 20)}


def test_a_swept_span_parameter_applies_to_every_span_of_a_route(swept):
    route = "link: {route: [{length_km: 80, noise_figure_db: 4}, {length_km: 40}, {}]}\n"
    with pytest.warns(MegnWarning, match="sweep's noise_figure_db replaces"):
        sweep = swept(route + "sweep: {noise_figure_db: [5, 7], spans: 2}")
    for setup, noise_db in zip(sweep.setups, (5, 7), strict=True):
        assert setup.system.link.spans == tuple(
            Span(length_km=n, noise_figure_db=noise_db) for n in (80, 40)
        )
        assert (setup.labels["noise_figure_db"], setup.labels["span_length_km"]) == (noise_db, None)


def test_later_layers_of_a_span_take_precedence(swept):
    link = """link:
      span: {fibre: ssmf, loss_db_per_km: 0.25, effective_area_um2: 100}
      route: [{}, {fibre: nzdsf, dispersion_ps_per_nm_km: 3}]
    """.rstrip()
    gamma = gamma_from_effective_area(100, 1550)
    assert swept(link).setups[0].system.link.spans == (
        Span.of_fibre("ssmf", loss_db_per_km=0.25, gamma_per_w_km=gamma),
        Span.of_fibre("nzdsf", dispersion_ps_per_nm_km=3),
    )
    sweep = swept(link + "\nsweep: {fibre: [ssmf, nzdsf]}")
    assert [setup.system.link.spans for setup in sweep.setups] == [
        (Span.of_fibre(name),) * 2 for name in ("ssmf", "nzdsf")
    ]
    assert sweep.swept == ["fibre"]


def test_null_takes_from_a_span_what_the_others_have_also_in_the_resolved_config(swept, written):
    text = """link:
      span: {fibre: ssmf, roadm: {}, pumps: {frequency_thz: 206, power_mw: 300}}
      route: [{}, {pumps: null, roadm: null, dispersion_slope_ps_per_nm2_km: null}]"""
    resolved = load_config(written(text)).model_dump(mode="json", exclude_none=True)
    for config in (text, yaml.safe_dump(resolved)):
        assert swept(config).setups[0].system.link.spans == (
            Span.of_fibre("ssmf", roadm=Roadm(), pumps=[Pump(206, 300)]),
            Span.of_fibre("ssmf", dispersion_slope_ps_per_nm2_km=None),
        )


@pytest.mark.parametrize(
    ("signals", "names"),
    [
        (
            "{kind: ccdm, blocklength: 20}, {kind: ccdm, pmf: [0.7, 0.3], blocklength: 40}",
            ["CCDM (pmf 0.4, 0.3, 0.2, 0.1)", "CCDM (pmf 0.7, 0.3)"],
        ),
        ("{kind: ccdm, blocklength: 20}, {kind: ccdm, blocklength: 40, mapping: 1}", ["CCDM"] * 2),
        (
            "{kind: ess, blocklength: 8, max_energy: 80}, "
            "{kind: ess, blocklength: 12, bits_per_amplitude: 1.5}",
            ["ESS (max_energy 80)", "ESS (bits_per_amplitude 1.5)"],
        ),
        (
            "{kind: qpsk, name: a}, {kind: gaussian, name: a}",
            ["a (kind qpsk)", "a (kind gaussian)"],
        ),
        ("iid, iid, dp-8psk, 32qam", ["i.i.d.", "DP-8PSK", "32-QAM"]),
    ],
)
def test_two_shapers_never_share_a_name(swept, signals, names):
    assert [signal.name for signal in swept(f"signals: [{signals}]").signals] == names


def test_a_back_to_back_file_gives_each_symbol_rate_its_curve(swept, tmp_path):
    (tmp_path / "lab.csv").write_text(LAB)
    sweep = swept("sweep: {symbol_rate_gbd: [16, 20], back_to_back: [null, lab.csv]}")
    tables = [setting.system.transceiver.back_to_back for setting in sweep.settings]
    assert [table and table[0] for table in tables] == [None, None, (8, 0.05), (9, 0.05)]
    assert sweep.swept == ["symbol_rate_gbd", "back_to_back"]


def test_one_point_names_what_varies(written):
    path = written("sweep: {span_length_km: [60, 80]}\nsignals: {kind: ccdm, blocklength: [8, 16]}")
    with pytest.raises(InputError, match=r"c.yaml: .*4 points.* in span_length_km, blocklength;"):
        one_point(path)


def test_a_fit_keeps_the_route_and_the_pumps_that_the_sweep_holds(written, tmp_path):
    pumps = [{"frequency_thz": 206, "power_mw": 100}, {"frequency_thz": 208, "power_mw": 50}]
    (tmp_path / "route.csv").write_text("length_km\n50\n50\n")
    (tmp_path / "lab.csv").write_text("launch_power_dbm,snr_db\n-20,12\n-19,13.1\n-18,13.9\n")
    text = "link: {symbol_rate_gbd: 8, end_roadm: {}}\nsignals: gaussian\n"
    text += "fit: {measurements: lab.csv, free: noise_figure_db}\n"
    sweep = {"route": "route.csv", "pumps": [pumps], "end_roadm": None}
    link = one_point(written(text + yaml.safe_dump({"sweep": sweep})))[0].link
    assert [len(span.pumps) for span in link.spans] == [2, 2]
    assert link.end_roadm is None

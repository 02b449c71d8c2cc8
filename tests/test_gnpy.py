"""`make test-gnpy` runs the marked tests in an environment that has GNPy."""

import json
import re
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT, ignoring

from benchmarks.gnpy_networks import ROUTES, by_gnpy, example, imported, like_for_like
from megn_lib import predict
from megn_lib.cli.main import main
from megn_lib.link.line import Line
from megn_lib.networks.gnpy_files import GnpyFiles
from megn_lib.networks.gnpy_path import GnpyPath
from megn_lib.networks.line_table import line_table
from megn_lib.study.one_point import one_point

CASES = ROOT / "tests" / "gnpy"
SPLICE = {"lumped_losses": [{"position": 20, "loss": 1.5}]}
TILT = {"loss_coef": {"value": [0.21, 0.19], "frequency": [191e12, 197e12]}}


def megn(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def edited_example(folder, uid=None, name="edfa_example_network.json", **fibre):
    network = json.loads(example(name).read_text())
    next(e for e in network["elements"] if "Fiber" in e["type"])["params"] |= fibre
    text = json.dumps(network).replace('"Span1"', json.dumps(uid or "Span1"))
    (folder / "network.json").write_text(text)
    return folder / "network.json"


def imported_from(folder, *arguments):
    result = megn("import-gnpy", *arguments, "--output", folder / "route.yaml")
    assert result.exit_code == 0, result.stderr
    assert all(float(db) <= 0.1 for db in re.findall(r"by up to .([\d.]+) dB", result.stderr))
    return one_point(folder / "route.yaml")[0]


def case(folder, line):
    words = [CASES / word if word.endswith(".json") else word for word in line.split()]
    return imported_from(folder, words[0], "A", "B", "-e", CASES / "equipment.json", *words[1:])


def linear_snrs_db(system, above_design_db=0):
    line = Line(
        system.link, system.slots, 1e-3 * 10 ** ((system.launch_power_dbm + above_design_db) / 10)
    )
    own = [10 ** (-(slot.terminal_snr_db or np.inf) / 10) for slot in system.slots]
    return -10 * np.log10(
        line.ase_powers_w / line.powers_w + own + system.transceiver.noise_to_signal
    )


def test_without_gnpy_the_command_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnpy", None)
    result = megn("import-gnpy", "network.json", "a", "b")
    assert result.exit_code == 2 and "[gnpy]" in result.stderr


@pytest.mark.gnpy
@pytest.mark.parametrize("route", ROUTES)
def test_an_imported_route_has_gnpys_noise_across_the_band(route):
    with ignoring("Raman"):
        (ase, nli), (our_ase, our_nli) = by_gnpy(route), like_for_like(imported(route))
    assert our_ase == pytest.approx(ase, abs=0.05)
    assert our_nli == pytest.approx(nli, abs=0.1)


@pytest.mark.gnpy
@pytest.mark.parametrize(
    ("line", "channel", "expected_db"),
    [
        ("twelve_spans.json -e equipment_full_band.json --raman", -1, 16.48),
        ("unamplified.json", 4, 35.92),
    ],
)
def test_the_linear_noise_is_what_gnpy_prints(tmp_path, line, channel, expected_db):
    assert linear_snrs_db(case(tmp_path, line))[channel] == pytest.approx(expected_db, abs=0.1)


@pytest.mark.gnpy
@pytest.mark.parametrize(
    ("line", "values", "expected_db"),
    [
        ("three_roadm_hops.json", {"launch_power_dbm": -6}, 19.58),
        ("three_roadm_hops.json", {"launch_power_dbm": -3}, 20.60),
        ("three_spans.json --spectrum spectrum_mixed.json", {"channel": 0}, 21.14),
        ("as_built.json -e equipment_gain_mode.json --no-insert-edfas", {}, 21.11),
        ("own_amp.json -e equipment_own_amp.json --extra-config my_amp.json", {}, 24.21),
        ("negative_att_in.json -e equipment_gain_mode.json", {}, 23.97),
        ("gaining_splice.json", {}, 24.13),
        ("zero_length.json", {}, 22.18),
        ("lossy_patch.json", {}, 25.47),
    ],
)
def test_the_snr_is_what_gnpy_prints_where_the_nli_is_small(tmp_path, line, values, expected_db):
    answer = predict(case(tmp_path, line), **values)
    assert answer.snr_db["effective"] == pytest.approx(expected_db, abs=0.1)


@pytest.mark.gnpy
def test_a_file_that_is_saved_differently_is_the_same_network(tmp_path_factory):
    names = "sorted_keys.json", "byte_order_mark.json"
    one, other = (case(tmp_path_factory.mktemp("case"), name) for name in names)
    assert one.link == other.link


@pytest.mark.gnpy
def test_overlapping_roll_offs_count_as_crosstalk(tmp_path):
    system = case(tmp_path, "three_spans.json --spectrum spectrum_66_in_75.json")
    assert 0 < predict(system).noise["crosstalk"] < 1e-4


@pytest.mark.gnpy
@pytest.mark.parametrize("step_db", [-6, 0, 6])
@pytest.mark.parametrize(
    ("name", "fibre"),
    [("raman_edfa_example_network.json", {}), ("edfa_example_network.json", SPLICE | TILT)],
)
def test_the_linear_noise_follows_gnpys_own_design_at_another_power(tmp_path, name, fibre, step_db):
    topology = edited_example(tmp_path, "odd: name # [1]", name, **fibre)
    equipment = json.loads(example("eqpt_config.json").read_text())
    equipment["SI"][0] |= {"power_dbm": step_db, "tx_power_dbm": step_db}
    (tmp_path / "equipment.json").write_text(json.dumps(equipment))
    path = GnpyPath(GnpyFiles(topology, tmp_path / "equipment.json"), "Site_A", "Site_B")
    path.propagate()
    ours_db = linear_snrs_db(imported_from(tmp_path, topology, "Site_A", "Site_B"), step_db)
    assert ours_db == pytest.approx(path.elements[-1].osnr_ase, abs=0.05)


@pytest.mark.gnpy
def test_a_splice_and_the_slopes_carry_over(tmp_path):
    topology = edited_example(tmp_path, dispersion_slope=58, **SPLICE, **TILT)
    before, behind = imported_from(tmp_path, topology, "Site_A", "Site_B").link.spans
    assert (before.length_km, behind.length_km, before.amplifier.kind) == (20, 60, "none")
    assert before.dispersion_slope_ps_per_nm2_km == pytest.approx(0.058, rel=0.01)
    assert before.loss_slope_db_per_km_thz == pytest.approx(-0.02 / 6, rel=1e-3)


@pytest.mark.gnpy
def test_a_loss_with_a_kink_carries_over_as_a_table(tmp_path):
    kink = {"value": [0.24, 0.19, 0.2], "frequency": [191e12, 192e12, 197e12]}
    system = imported_from(tmp_path, edited_example(tmp_path, loss_coef=kink), "Site_A", "Site_B")
    at_kink = system.link.at(192_000 - 299_792_458 / system.link.wavelength_nm)
    assert at_kink.spans[0].loss_db_per_km == pytest.approx(0.19, abs=2e-4)


@pytest.mark.gnpy
def test_what_still_differs_is_named_with_its_size(tmp_path):
    splice = {"lumped_losses": [{"position": 75, "loss": -3}]}  # a gain, which is spread out
    topology = edited_example(tmp_path, name="raman_edfa_example_network.json", **splice)
    result = megn("import-gnpy", topology, "Site_A", "Site_B")
    assert "linear noise differs from GNPy's by up to " in result.stderr


def as_gnpy_has_it(topology, spectrum, equipment, folder, step_db, ends=("A", "B")):
    """The linear SNRs, and the powers into the fibres, with its library moved by `step_db`."""
    library = json.loads(equipment.read_text())
    library["SI"][0]["power_dbm"] += step_db
    (folder / "equipment.json").write_text(json.dumps(library))
    path = GnpyPath(GnpyFiles(topology, folder / "equipment.json", spectrum), *ends)
    fibres = [stage for stage in path.propagate()[0] if stage.kind == "Fiber"]
    return path.elements[-1].osnr_ase, {s.element.uid: s.before.signal_w for s in fibres}


@pytest.mark.gnpy
@pytest.mark.parametrize(
    ("name", "step_db"),
    [("two_policies", 0), ("weak_transmitter", 0), ("roadm_loss", -6), ("pumped_splice", 0)],
)
def test_the_powers_into_the_fibres_are_gnpys(tmp_path, name, step_db):
    topology, spectrum = CASES / f"{name}.json", CASES / f"{name}_spectrum.json"
    flags = ["--spectrum", spectrum] * spectrum.exists()
    system = imported_from(tmp_path, topology, "A", "B", *flags)
    snrs_db, powers_w = as_gnpy_has_it(
        topology, spectrum if flags else None, example("eqpt_config.json"), tmp_path, step_db
    )
    assert linear_snrs_db(system, step_db) == pytest.approx(snrs_db, abs=0.05)
    table = line_table(system, launch_power_dbm=system.launch_power_dbm + step_db)
    for uid, power_w in powers_w.items():
        booster = table[table["name"] == uid].query("element == 'loss'").iloc[: len(power_w)]
        fed_dbm = booster["power_dbm"] - booster["gain_db"]
        assert list(fed_dbm) == pytest.approx(10 * np.log10(1e3 * power_w), abs=0.05)


@pytest.mark.gnpy
def test_each_band_keeps_its_own_amplifier_below_the_design_power(tmp_path):
    files = (
        "multiband_example_network.json",
        "multiband_spectrum.json",
        "eqpt_config_multiband.json",
    )
    (topology, spectrum, equipment), ends = map(example, files), ("Site_A", "Site_D")
    system = imported_from(tmp_path, topology, *ends, "--spectrum", spectrum, "-e", equipment)
    snrs_db, _ = as_gnpy_has_it(topology, spectrum, equipment, tmp_path, -6, ends)
    assert linear_snrs_db(system, -6) == pytest.approx(snrs_db, abs=0.05)


@pytest.mark.gnpy
def test_dropped_channels_are_named_and_a_request_to_the_api_is_read():
    spectrum = "--spectrum", CASES / "out_of_band_spectrum.json"
    result = megn("import-gnpy", CASES / "out_of_band.json", "A", "B", *spectrum)
    assert "drops 5 of the 13 channels" in result.stderr
    assert "length_km: 40" in megn("import-gnpy", CASES / "api_bundle.json", "A", "B").stdout


@pytest.mark.gnpy
def test_a_mode_brings_its_rate_and_its_osnr_with_the_penalties(tmp_path):
    library = json.loads(example("eqpt_config.json").read_text())
    library["Roadm"][0]["pdl"] = 1
    mode = library["Transceiver"][1]["mode"][1]
    mode["penalties"] = [
        {"chromatic_dispersion": 8 * 80 * 16.7, "penalty_value": 1},
        {"pdl": 3**0.5, "penalty_value": 0.25},
        {"pdl": 6, "penalty_value": 4},
    ]
    (tmp_path / "library.json").write_text(json.dumps(library))
    arguments = CASES / "two_policies.json", "A", "B", "-e", tmp_path / "library.json"
    system = imported_from(tmp_path, *arguments, "--mode", "mode 3")
    assert system.link.symbol_rate_gbd == 44 and system.link.end_roadm.pdl_db == 0
    terminals = 10**-4.0 + 10**-3.8
    allowed = 10 ** (-system.transceiver.required_osnr_db / 10) + terminals
    assert -10 * np.log10(allowed) == pytest.approx(18 + 0.5 + 0.25, abs=0.02)
    ambiguous = megn("import-gnpy", *arguments, "--mode", "mode 1")
    assert ambiguous.exit_code == 2 and "Voyager: mode 1" in ambiguous.stderr


@pytest.mark.gnpy
def test_a_path_passes_its_roadms_and_the_inserted_amplifiers_are_named():
    via = "--path", "Lannion_CAS,Lorient_KMA,Brest_KLA"
    result = megn("import-gnpy", example("meshTopologyExampleV2.json"), *via)
    assert result.stdout.count(" roadm: ") == 2 and "roadm Lorient_KMA, then" in result.stdout
    assert "GNPy inserted Edfa" in result.stderr


@pytest.mark.gnpy
@pytest.mark.parametrize(
    ("topology", "destination", "message"),
    [
        ("edfa_example_network.json", "Site_C", "no transceiver 'Site_C'; the nearest are Site_"),
        ("edfa_example_network.json", "Site_A", "edfa_example_network.json"),
        ("eqpt_config.json", "Site_B", "GNPy refuses it"),
        ("nowhere.json", "Site_B", "nowhere.json: cannot be read"),
        ({"loss_coef": 6, "length": 1}, "Site_B", "the element 'Span1': loss_db_per_km"),
    ],
)
def test_what_cannot_be_imported_is_one_message(tmp_path, topology, destination, message):
    path = example(topology) if isinstance(topology, str) else edited_example(tmp_path, **topology)
    result = megn("import-gnpy", path, "Site_A", destination)
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert message in result.stderr

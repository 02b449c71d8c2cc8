"""`make test-gnpy` runs the marked tests in an environment that has GNPy."""

import json
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from support import ignoring

from benchmarks.gnpy_networks import ROUTES, by_gnpy, example, imported, like_for_like
from megn_lib.cli.main import main
from megn_lib.link.comb import slots_of
from megn_lib.networks.gnpy_path import propagate_path
from megn_lib.study.one_point import one_point

SPLICE = {"lumped_losses": [{"position": 20, "loss": 1.5}]}
TILT = {"loss_coef": {"value": [0.21, 0.19], "frequency": [191e12, 197e12]}}


def megn(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def edited_example(folder, uid=None, **fibre):
    network = json.loads(example("edfa_example_network.json").read_text())
    next(e for e in network["elements"] if e["type"] == "Fiber")["params"] |= fibre
    text = json.dumps(network).replace('"Span1"', json.dumps(uid or "Span1"))
    (folder / "network.json").write_text(text)
    return folder / "network.json"


def imported_from(folder, *arguments):
    result = megn("import-gnpy", *arguments, "--output", folder / "route.yaml")
    assert result.exit_code == 0, result.stderr
    return one_point(folder / "route.yaml")


def test_without_gnpy_the_command_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnpy.core", None)
    result = megn("import-gnpy", "network.json", "a", "b")
    assert result.exit_code == 2 and "[gnpy]" in result.stderr


@pytest.mark.gnpy
@pytest.mark.parametrize("route", ROUTES)
def test_an_imported_route_has_gnpys_noise_across_the_band(route):
    with ignoring("Raman"):
        (ase, nli), (our_ase, our_nli) = by_gnpy(route), like_for_like(imported(route))
    assert our_ase == pytest.approx(ase, abs=0.05)
    assert our_nli == pytest.approx(nli, abs=0.1)


def ase_less_gnpys_db(point, topology):
    theirs = propagate_path(topology, None, "Site_A", "Site_B", None).ase_to_signal
    ours_w = Line(point.link, point.slots, 1e-3).ase_powers_w
    return 10 * np.log10(ours_w / 1e-3 / theirs) - point.launch_power_dbm


@pytest.mark.gnpy
def test_a_splice_and_a_slope_carry_over(tmp_path):
    topology = edited_example(tmp_path, uid="odd: name # [1]", dispersion_slope=58, **SPLICE)
    point = imported_from(tmp_path, topology, "Site_A", "Site_B")
    before, behind = point.link.spans
    assert (before.length_km, behind.length_km) == (20, 60)
    assert behind.relative_power_db == pytest.approx(-before.gain_db, abs=0.01)
    assert before.dispersion_slope_ps_per_nm2_km == pytest.approx(0.058, rel=0.01)
    assert ase_less_gnpys_db(point, topology) == pytest.approx(0, abs=0.05)


@pytest.mark.gnpy
def test_a_loss_by_frequency_carries_over(tmp_path):
    topology = edited_example(tmp_path, **TILT)
    point = imported_from(tmp_path, topology, "Site_A", "Site_B")
    assert point.link.spans[0].loss_slope_db_per_km_thz == pytest.approx(-0.02 / 6, rel=1e-3)
    assert ase_less_gnpys_db(point, topology) == pytest.approx(0, abs=0.05)


@pytest.mark.gnpy
def test_the_tilt_that_a_splice_forgets_is_named_with_its_size(tmp_path):
    topology = edited_example(tmp_path, **SPLICE, **TILT)
    point = imported_from(tmp_path, topology, "Site_A", "Site_B")
    worst_db = np.abs(ase_less_gnpys_db(point, topology)).max()
    assert worst_db == pytest.approx(0.02 / 6 * 1.9 * 20, abs=0.01)  # 1.9 THz out, over 20 km
    warning = megn("import-gnpy", topology, "Site_A", "Site_B").stderr
    assert f"amplifiers' noise can be up to {worst_db:.2f} dB off" in warning


@pytest.mark.gnpy
def test_a_spectrum_of_mixed_rates_becomes_a_plan(tmp_path):
    files = example("edfa_example_network.json"), "--spectrum", example("initial_spectrum2.json")
    point = imported_from(tmp_path, *files, "Site_A", "Site_B")
    assert {slot.symbol_rate_gbd for slot in slots_of(point.link, point.channels)} == {32, 64}


@pytest.mark.gnpy
@pytest.mark.parametrize(
    ("topology", "destination", "message"),
    [
        ("raman_edfa_example_network.json", "Site_B", "'Span1' has Raman pumps"),
        ("edfa_example_network.json", "Site_C", "no transceiver 'Site_C'; the nearest are Site_"),
        ("edfa_example_network.json", "Site_A", "edfa_example_network.json"),
        ("eqpt_config.json", "Site_B", "GNPy refuses it"),
        ("nowhere.json", "Site_B", "nowhere.json: cannot be read"),
    ],
)
def test_what_cannot_be_imported_is_one_message(topology, destination, message):
    result = megn("import-gnpy", example(topology), "Site_A", destination)
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert message in result.stderr

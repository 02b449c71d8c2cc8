import judge
import numpy as np
import pytest
import strategies
from hypothesis import given
from scipy.integrate import quad

from megn_lib import InputError, Link, Span
from megn_lib.link.comb import Placement, slots_of
from megn_lib.link.fibres import FIBRES, gamma_from_effective_area
from megn_lib.link.function import link_function
from megn_lib.link.line import Line
from megn_lib.link.link import unit_caveats
from megn_lib.link.medium import Medium
from megn_lib.link.pulse import root_raised_cosine

PRODUCTS = np.linspace(-0.3, 0.3, 61)


@given(strategies.links)
def test_link_function_is_the_sum_over_spans(link):
    expected = judge.mu(link, PRODUCTS)
    assert link_function(Medium.of(link), PRODUCTS) == pytest.approx(
        expected, abs=1e-11 * abs(expected[30])
    )


def test_link_function_is_the_integral_along_the_fibre():
    link = Link.uniform(spans=1, span_length_km=50)
    spread, decay = link.spread_symbols(link.spans[0]), 0.22 * np.log(10) / 10

    def integrand(z_km):
        return 1.3 * np.exp(-decay * z_km + 2j * np.pi * spread * z_km / 50 * 0.2)

    expected, _ = quad(integrand, 0, 50, complex_func=True)
    assert link_function(Medium.of(link), np.array([0.2]))[0] == pytest.approx(expected)


def test_identical_spans_one_by_one_equal_the_closed_form_even_at_its_poles():
    closed = Link.uniform(spans=7)
    one_by_one = Link(spans=[Span(noise_figure_db=index) for index in range(7)])
    products = np.concatenate([PRODUCTS, np.arange(5) / closed.spread_symbols(Span())])
    assert link_function(Medium.of(one_by_one), products) == pytest.approx(
        link_function(Medium.of(closed), products), abs=1e-11
    )


@pytest.mark.parametrize("roll_off", [0, 0.05, 0.5, 1])
def test_pulse_is_a_root_nyquist_pulse(roll_off):
    f = np.linspace(0, 1, 201)
    folded = root_raised_cosine(f, roll_off) ** 2 + root_raised_cosine(f - 1, roll_off) ** 2
    assert folded == pytest.approx(1)


def test_ase_is_the_textbook_sum():
    photon_j = 6.62607015e-34 * 299792458 / 1550e-9
    link = Link(spans=[Span(), Span(length_km=50, extra_loss_db=3, noise_figure_db=4)])
    assert link.ase_power_w == pytest.approx((10**2.8 + 10**1.8) * photon_j * 32e9)


def test_compensated_dispersion_shortens_the_memory():
    compensator = Span(length_km=16.7, dispersion_ps_per_nm_km=-100)
    managed = Link(spans=[Span(), compensator] * 5)
    assert managed.memory_symbols == pytest.approx(Link.uniform(spans=1).memory_symbols)


def test_standard_fibre_has_its_usual_gamma():
    assert gamma_from_effective_area(80, 1550) == pytest.approx(1.32, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"symbol_rate_gbd": 32e9}, "symbol_rate_gbd.*unit.*GBd"),
        ({"spans": 0}, "spans"),
        ({"spans": 2.5}, "whole number"),
        ({"roll_off": float("nan")}, "roll_off"),
        ({"loss_db_per_km": -0.2}, "loss_db_per_km"),
        ({"span_length_km": 100_000}, "length_km"),
        ({"gamma_per_w_km": "1.3"}, "gamma_per_w_km"),
    ],
)
def test_bad_links_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Link.uniform(**keys)


def test_the_slope_moves_d_as_its_definition_says():
    link = Link.uniform(spans=1, dispersion_slope_ps_per_nm2_km=0.06)
    shifted_nm = 299792458 / (299792458 / 1550 + 100)
    there = Link.uniform(
        spans=1, wavelength_nm=shifted_nm, dispersion_ps_per_nm_km=16.7 + 0.06 * (shifted_nm - 1550)
    )
    change = there.memory_symbols - link.memory_symbols
    assert link.at(100).memory_symbols - link.memory_symbols == pytest.approx(change, rel=2e-3)


def test_ase_follows_each_channels_rate_frequency_and_gain():
    link = Link.uniform(spans=1, raman_slope_per_w_km_thz=0.028)
    places = [Placement(offset_ghz=-2000), Placement(offset_ghz=2000, symbol_rate_gbd=64)]
    low, high = Line(link, slots_of(link, places), 0.05).ase_powers_w
    carrier_ghz = 299792458 / 1550
    tilt = np.exp(0.028 * 0.1 * link.spans[0].effective_length_km * 4)
    assert high / low == pytest.approx(2 * tilt * (carrier_ghz + 2000) / (carrier_ghz - 2000))


@pytest.mark.parametrize("name", FIBRES)
def test_no_named_fibre_looks_like_a_mistake(name):
    assert unit_caveats(Link.uniform(fibre=name)) == []


def test_a_hollow_core_keeps_none_of_a_named_fibres_glass():
    hollow = Link.uniform(fibre="ssmf", gamma_per_w_km=0.0005)
    assert hollow.at(-2400).spans[0].gamma_per_w_km == pytest.approx(0.0005, rel=0.1)
    assert hollow.spans[0].raman_slope_per_w_km_thz < 1e-4
    assert unit_caveats(hollow) == []
    assert unit_caveats(Link.uniform(gamma_per_w_km=0.0013))
    assert Span.of_fibre("ssmf", gamma_per_w_km=1).raman_slope_per_w_km_thz == 0.028

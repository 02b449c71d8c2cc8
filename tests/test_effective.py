"""The NLI at a real launch power."""

from dataclasses import replace

import numpy as np
import pytest
import strategies
from hypothesis import given
from scipy.integrate import cumulative_trapezoid
from support import ignoring, kernels_of, reference_cases, transmission_of

from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Gaussian,
    Link,
    MegnWarning,
    Span,
    predict,
    simulate,
)
from megn_lib.kernels import second_order
from megn_lib.kernels.second_order import Neighbourhood, second_order_kernels
from megn_lib.link.medium import Medium

SHAPED = Ccdm(blocklength=100)


def alone(link):
    return Neighbourhood.alone(Medium.of(link))


@pytest.mark.parametrize("row", reference_cases("power_eta", lambda row: row["spans"] < 40))
def test_another_simulators_excess_over_the_first_order_is_met(row):
    link, channels = transmission_of(row)
    with ignoring("a memory of"):
        answer = predict(kernels_of(link), channels, launch_power_dbm=row["launch_power_dbm"])
    eta = answer.eta["effective"] if row["noise_figure_db"] else answer.eta_without_ase
    allowed = (0.01 if row["launch_power_dbm"] > 6 else 0.007) + 2 * row["standard_error"]
    assert eta / answer.eta["refined"] == pytest.approx(row["ratio"], rel=allowed)


@given(strategies.links)
def test_the_nested_link_function_is_its_double_integral(link):
    outer, product = 0.03, -0.02
    inner, total, spread = 0, 0, 0
    for span in link.spans:
        z = np.linspace(0, span.length_km, 4001)
        power = 8 / 9 * span.gamma_per_w_km * np.exp(-span.power_decay_per_km * z)
        turns = spread + link.spread_symbols(span) * z / span.length_km
        early = power * np.exp(-2j * np.pi * turns * (product - outer))
        so_far = inner + cumulative_trapezoid(early, z, initial=0)
        total += np.trapezoid(power * np.exp(-2j * np.pi * turns * outer) * so_far, z)
        inner, spread = so_far[-1], turns[-1]
    (ours,) = second_order._nested_link_function(
        Medium.of(link), np.array([outer]), np.array([product])
    )
    assert ours == pytest.approx(total, abs=2e-3 * link.nonlinear_phase_rad_per_w**2)


def test_the_second_order_changes_sign_with_the_dispersion_and_vanishes_without():
    links = [Link.uniform(spans=2, dispersion_ps_per_nm_km=d) for d in (8, 0, -8)]
    anomalous, none, normal = (second_order_kernels(alone(k))["second_order"] for k in links)
    assert anomalous > 0
    assert (normal, none) == (pytest.approx(-anomalous, rel=1e-4), pytest.approx(0, abs=1e-3))


def test_the_share_behind_each_amplifier_is_that_of_the_shorter_links_gn():
    link = Link(spans=[Span(length_km=50), Span(gamma_per_w_km=2), Span(dispersion_ps_per_nm_km=5)])
    gn = [predict(replace(link, spans=link.spans[n:]), Gaussian()).eta["gn"] for n in range(3)]
    shares = second_order_kernels(alone(link))["behind_amplifier"][0]
    assert shares == pytest.approx([gn[1] / gn[0], gn[2] / gn[0], 0], rel=0.01)


@pytest.mark.parametrize("window", [None, 32])
def test_the_parts_add_up_and_the_default_power_is_the_best(window):
    kernels = kernels_of(Link())
    best = predict(kernels, SHAPED, phase_window=window)
    assert sum(best.effective_parts.values()) == pytest.approx(best.eta["effective"])
    assert sum(best.eta_parts["effective"].values()) == pytest.approx(best.eta["effective"])
    assert best.effective_parts["first_order"] == best.eta["refined"]
    for db in (-0.02, 0.02):
        power_dbm = best.launch_power_dbm["effective"] + db
        near = predict(kernels, SHAPED, phase_window=window, launch_power_dbm=power_dbm)
        assert near.snr_db["effective"] < best.snr_db["effective"]


def test_with_raman_scattering_the_default_power_is_the_best_too():
    link = Link.uniform(spans=1, symbol_rate_gbd=16, fibre="ssmf", raman_slope_per_w_km_thz=200)
    comb = Channel.comb(Gaussian(), count=3, spacing_ghz=30)
    best = predict(link, comb, channel=2)
    for db in (-0.2, 0.2):
        near = predict(link, comb, channel=2, launch_power_dbm=best.launch_power_dbm["gn"] + db)
        assert near.snr_db["effective"] < best.snr_db["effective"]


def test_without_ase_and_at_low_power_it_is_the_first_order():
    faint = predict(kernels_of(Link()), SHAPED, launch_power_dbm=-30)
    assert faint.eta_without_ase == pytest.approx(faint.eta["refined"], rel=1e-4)


def test_the_simulator_agrees_with_ase_neighbours_of_unequal_power_and_a_tracker():
    spans = [Span(noise_figure_db=14), Span(length_km=60, relative_power_db=-1), Span()]
    link, qam = Link(symbol_rate_gbd=16, spans=spans), Constellation.qam(16)
    channels = [Channel(signal=qam), Channel(signal=qam, offset_ghz=25, relative_power_db=-2)]
    settings = {"launch_power_dbm": 6, "phase_window": 32, "channel": 0}
    simulated = simulate(link, channels, ase=True, precision=0.004, **settings)
    with ignoring("launch power"):
        snr_db = predict(link, channels, **settings).snr_db
    assert abs(snr_db["effective"] - simulated.snr_db) < 0.08 < snr_db["refined"] - simulated.snr_db


@pytest.mark.parametrize(
    "keys", [{}, {"spans": 1}, {"dispersion_ps_per_nm_km": -16.7}], ids=["long", "short", "normal"]
)
@pytest.mark.parametrize("power_dbm", [14, 40])
def test_too_high_a_power_is_reported_and_still_gives_numbers(keys, power_dbm):
    with pytest.warns(MegnWarning, match="launch power.*0.1 dB"):
        answer = predict(kernels_of(Link.uniform(**keys)), SHAPED, launch_power_dbm=power_dbm)
    assert answer.eta["effective"] > 0 and np.isfinite(answer.snr_db["effective"])

"""The simulator against another one, and the refined model against ours."""

import numpy as np
import pytest
from support import link_of, reference_cases, signal_of, transmission_of

from benchmarks.ratio import eta_ratio
from megn_lib import (
    Ccdm,
    Channel,
    Gaussian,
    Link,
    MegnWarning,
    Span,
    Symbols,
    System,
    predict,
    simulate,
)
from megn_lib.simulation.result import Tap
from megn_lib.simulation.simulator import Simulator

SHAPED, FAINT_DBM = Ccdm(blocklength=20), -20


def ratio_cases(name):
    return reference_cases(name, lambda row: row["spans"] == row["channels"] == 1)


def simulator_of(row, **settings):
    link, comb = transmission_of(row)
    return Simulator(System.of(link, comb), **settings)


def faint(row, **settings):
    return Tap(spans=int(row["spans"]), launch_power_dbm=FAINT_DBM, **settings)


def assert_meets(row, ratio, error, tolerance):
    print(f"ours {ratio:.4f} ± {error:.4f}, theirs {row['ratio']} ± {row['standard_error']}")
    assert abs(ratio - row["ratio"]) < tolerance * row["ratio"] + 2 * row["standard_error"]


@pytest.mark.parametrize(
    "row",
    reference_cases("simulated_eta", lambda row: row["spans"] == 1 and row["blocklength"] == 20),
)
def test_another_simulator_finds_the_same_eta(row):
    ours = simulate(
        link_of(row), signal_of(row), launch_power_dbm=row["launch_dbm"], precision=0.004
    )
    assert abs(ours.eta - row["eta"]) < 4 * np.hypot(ours.standard_error, row["standard_error"])


@pytest.mark.parametrize("row", ratio_cases("tracked_eta"))
def test_and_the_same_effect_of_the_tracker(row):
    tracked = faint(row, phase_window=int(row["phase_window"]))
    assert_meets(row, *eta_ratio(simulator_of(row), tracked, faint(row), 0.004), 0.01)


@pytest.mark.parametrize("row", ratio_cases("power_eta"))
def test_and_the_same_effect_of_the_power(row):
    low = faint(row)
    high = Tap(spans=low.spans, launch_power_dbm=row["launch_power_dbm"])
    if row["noise_figure_db"] is None:
        ratio, error = eta_ratio(simulator_of(row), high, low, 0.002)
    else:
        assert row["noise_figure_db"] == Span.noise_figure_db
        top = simulator_of(row, ase=True).run([high], 0.0012)[high]
        bottom = simulator_of(row).run([low], 0.003)[low]
        ratio = top.eta / bottom.eta
        error = np.hypot(top.standard_error, ratio * bottom.standard_error) / bottom.eta
    assert_meets(row, ratio, error, 0.007)


@pytest.mark.parametrize("row", ratio_cases("mixed_rate_eta"))
def test_and_the_same_effect_of_a_neighbour_at_another_rate(row):
    own = Channel(signal=signal_of(row))
    neighbour = Channel(
        signal=own.signal, offset_ghz=row["spacing_ghz"], symbol_rate_gbd=row["neighbour_rate_gbd"]
    )
    together, alone = (
        simulate(link_of(row), comb, channel=0, launch_power_dbm=FAINT_DBM, precision=0.004)
        for comb in ([own, neighbour], [own])
    )
    ratio = together.eta / alone.eta
    assert_meets(row, ratio, ratio * 0.004 * 2**0.5, 0.01)


@pytest.mark.parametrize(
    ("link", "signal"),
    [
        (Link.uniform(spans=1), Ccdm(blocklength=10, mapping=1)),
        (
            Link(
                symbol_rate_gbd=24,
                spans=[
                    Span(length_km=70),
                    Span(length_km=40, dispersion_ps_per_nm_km=-8, gamma_per_w_km=2),
                    Span(length_km=90, loss_db_per_km=0.16, gamma_per_w_km=0.7),
                ],
            ),
            SHAPED,
        ),
        pytest.param(
            Link.uniform(symbol_rate_gbd=16, spans=2),
            [
                Channel(
                    signal=Ccdm(blocklength=10, mapping=1), offset_ghz=-30, relative_power_db=3
                ),
                Channel(signal=SHAPED),
                Channel(signal=Gaussian(), offset_ghz=22, relative_power_db=-2),
            ],
            marks=pytest.mark.reference,
        ),
    ],
)
def test_the_refined_model_agrees_at_low_power(link, signal):
    simulated = simulate(link, signal, launch_power_dbm=-15, precision=0.004)
    modelled = predict(link, signal).eta["refined"]
    assert abs(modelled - simulated.eta) < 3 * simulated.standard_error


@pytest.mark.reference
def test_a_recording_agrees_with_the_model_of_it():
    rng = np.random.default_rng(0)
    shaped, free = (
        Ccdm(blocklength=10, mapping=2).sample(200_000, rng),
        Gaussian().sample(200_000, rng),
    )
    symbols, link = Symbols(np.column_stack([shaped[:, 0], free[:, 1]])), Link.uniform(spans=2)
    with pytest.warns(MegnWarning, match="symbols ran out"):
        simulated = simulate(link, symbols, launch_power_dbm=-15, precision=1e-3)
    with pytest.warns(MegnWarning, match="too short"):
        modelled = predict(link, symbols).eta["refined"]
    assert modelled == pytest.approx(simulated.eta, rel=0.01)

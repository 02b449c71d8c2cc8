"""The simulator's statistics: when it stops, how honest it is, and what it is independent of."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ratio import eta_ratio
from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Link,
    MegnWarning,
    Span,
    Symbols,
    System,
    simulate,
)
from megn_lib.simulation import numerics
from megn_lib.simulation.estimates import allocate
from megn_lib.simulation.result import Tap
from megn_lib.simulation.simulator import Simulator
from megn_lib.simulation.workload import affordable_cost

SHAPED, SHORT = Ccdm(blocklength=20), Link.uniform(spans=1)
ALONE = [Channel(signal=SHAPED)]
ESTIMATORS = ["controlled", "plain"]


@pytest.mark.parametrize(
    ("signal", "ase", "released"),
    [
        (Ccdm(blocklength=100), False, (259.965258, 24.069004, 65_600)),
        (Constellation.from_pmf(), True, (310.507137, 23.930522, 65_536)),
    ],
)
def test_the_plain_estimator_repeats_the_numbers_of_the_first_release(signal, ase, released):
    link = Link.uniform(spans=2)
    found = simulate(link, signal, launch_power_dbm=2, precision=0.01, ase=ase, estimator="plain")
    assert (found.eta, found.snr_db, found.symbols) == pytest.approx(released, rel=1e-5)


def test_the_estimators_agree_and_the_controlled_one_propagates_far_less():
    controlled, plain = (
        simulate(Link.uniform(spans=3), SHAPED, launch_power_dbm=3, precision=0.006, estimator=name)
        for name in ESTIMATORS
    )
    assert controlled.eta == pytest.approx(plain.eta, abs=4 * plain.standard_error)
    assert controlled.symbols < plain.symbols / 5


def test_with_few_steps_the_rough_sketch_alone_controls_the_fine_solver():
    settings = {"launch_power_dbm": 1, "precision": 0.01, "step_refinement": 0.2}
    controlled, plain = (simulate(SHORT, SHAPED, estimator=name, **settings) for name in ESTIMATORS)
    assert controlled.eta == pytest.approx(plain.eta, abs=4 * plain.standard_error)


def test_a_useless_sketch_costs_time_but_not_truth(monkeypatch):
    good = simulate(SHORT, SHAPED, launch_power_dbm=0, precision=0.007)
    monkeypatch.setattr(numerics, "SKETCH_PHASE_RAD", 3.0)
    poor = simulate(SHORT, SHAPED, launch_power_dbm=0, precision=0.007, seed=1)
    assert poor.symbols > 4 * good.symbols
    assert poor.eta == pytest.approx(good.eta, abs=4 * 2**0.5 * good.standard_error)


@pytest.mark.parametrize(
    "estimator", ["controlled", pytest.param("plain", marks=pytest.mark.reference)]
)
def test_the_standard_error_is_the_scatter_over_seeds(estimator):
    tap = Tap(spans=1, launch_power_dbm=0, phase_window=32)
    results = [
        Simulator(System.of(SHORT, ALONE, channel=0), seed=seed, estimator=estimator).run(
            [tap], 0.1
        )[tap]
        for seed in range(24)
    ]
    scatter = np.std([result.eta for result in results], ddof=1)
    assert 0.65 < scatter / np.mean([result.standard_error for result in results]) < 1.45


@pytest.mark.parametrize(
    "estimator", ["controlled", pytest.param("plain", marks=pytest.mark.reference)]
)
def test_it_stops_at_the_precision_in_nearly_constant_memory(estimator):
    tap, peaks = Tap(spans=1, launch_power_dbm=0), []
    for precision in (0.005, 0.003):
        simulator = Simulator(System.of(SHORT, ALONE, channel=0), estimator=estimator)
        tracemalloc.start()
        result = simulator.run([tap], precision)[tap]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert 0.8 * precision < result.standard_error / result.eta <= precision
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("estimator", "ase"), [("controlled", False), ("controlled", True), ("plain", False)]
)
def test_threads_other_probes_and_resuming_change_no_bit(estimator, ase):
    link = Link(spans=[Span(), Span(length_km=60), Span(dispersion_ps_per_nm_km=20)])
    simulator = Simulator(System.of(link, ALONE, channel=0), estimator=estimator, ase=ase)
    taps = [
        Tap(spans=1, launch_power_dbm=-40),
        Tap(spans=1, launch_power_dbm=7, phase_window=16, transceiver_snr_db=20),
        Tap(spans=3, launch_power_dbm=7),
    ]
    records, saved, fractions = {}, [], []

    def remember(fraction):
        saved.append({name: values.copy() for name, values in records.items()})
        fractions.append(fraction)

    def run(some, **settings):
        return simulator.run(some, 0.012, measure_rate=True, **settings)

    whole = run(taps, records=records, after_batch=remember)
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < fractions[-1] == 1
    assert run(taps[::-1], records=saved[len(saved) * 2 // 3], threads=2) == whole
    assert run(taps[2:], threads=2)[taps[2]] == whole[taps[2]]
    assert whole[taps[1]] == simulate(
        link.first(1), SHAPED, launch_power_dbm=7, phase_window=16, transceiver_snr_db=20,
        precision=0.012, estimator=estimator, ase=ase,
    )  # fmt: skip


def test_finished_records_are_not_run_again_and_serve_a_finer_precision():
    simulator, taps = (
        Simulator(System.of(SHORT, ALONE, channel=0)),
        [Tap(spans=1, launch_power_dbm=0)],
    )
    records, batches = {}, []
    first = simulator.run(taps, 0.02, records=records)
    assert simulator.run(taps, 0.02, records=records, after_batch=batches.append) == first
    assert not batches
    assert simulator.run(taps, 0.008, records=records) == simulator.run(taps, 0.008)


def test_a_recording_that_runs_out_is_measured_whole_by_either_estimator():
    recording = Symbols(SHAPED.sample(50_000, np.random.default_rng(0)))
    with pytest.warns(MegnWarning, match="symbols ran out"):
        controlled, plain = (
            simulate(SHORT, recording, launch_power_dbm=0, precision=1e-3, estimator=name)
            for name in ESTIMATORS
        )
    assert 49_500 < controlled.symbols <= plain.symbols <= 50_000
    assert controlled.eta == pytest.approx(plain.eta, rel=2e-3)


def test_a_ratio_on_shared_symbols_is_far_more_precise_than_its_parts():
    simulator, low = (
        Simulator(System.of(SHORT, ALONE, channel=0)),
        Tap(spans=1, launch_power_dbm=-15),
    )
    high = replace(low, launch_power_dbm=5)
    ratio, error = eta_ratio(simulator, high, low, 0.1)
    results = simulator.run([high, low], 0.1)
    assert error < 0.05 * results[low].standard_error / results[low].eta
    assert ratio == pytest.approx(results[high].eta / results[low].eta, abs=1e-3)
    assert eta_ratio(simulator, low, low, 0.01) == (1, 0)


def test_batches_go_where_they_are_cheapest_and_stay_nested():
    variances, seconds = np.array([16.0, 1.0]), np.array([1.0, 25.0])
    found = allocate(variances, seconds, 0.01, np.array([1, 1]), np.inf)
    assert found == pytest.approx([3600, 180], rel=0.02)
    assert allocate(variances, seconds, 0.01, np.array([1, 900]), np.inf)[0] < 1850
    assert list(allocate(variances, seconds, 0.01, np.array([1, 1]), 50)) == [50, 50]
    assert (
        list(allocate(variances[::-1], np.ones(2), 0.01, np.array([1, 1]), np.inf) >= 1600)
        == [True] * 2
    )


def test_the_forecast_knows_what_taps_share():
    link = Link()

    def seconds(*taps, **settings):
        simulator = Simulator(System.of(link, ALONE), **settings)
        return affordable_cost(simulator.numerics, taps, 0.005).seconds

    end = Tap(spans=10, launch_power_dbm=0)
    assert seconds(end) < seconds(end, replace(end, launch_power_dbm=3)) < 1.5 * seconds(end)
    assert seconds(end, estimator="plain") > 3 * seconds(end)

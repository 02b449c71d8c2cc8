import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from support import ignoring, kernels_of, link_of, reference_cases, signal_of

from megn_lib import (
    Ccdm,
    Constellation,
    Ess,
    Gaussian,
    InputError,
    Link,
    MegnWarning,
    Symbols,
    compute_kernels,
    predict,
)
from megn_lib.covariances.compute import compute_covariances
from megn_lib.errors import collected
from megn_lib.model.paper import TERMS, corollary_2_psd, eta_by_memory, paper_psds

SHAPED = Ccdm(blocklength=100)


def first_order(prediction):
    return {model: eta for model, eta in prediction.eta.items() if model != "effective"}


@pytest.mark.parametrize(
    "row", reference_cases("model_eta", lambda row: row["symbol_rate_gbd"] < 100)
)
def test_every_model_and_term_meets_the_reference(row):
    with ignoring("a memory of 50"):
        prediction = predict(kernels_of(link_of(row)), signal_of(row))
    for model, eta in prediction.eta.items():
        if row.get(model) is not None:
            assert eta == pytest.approx(row[model], rel=1e-3), model
    for term in TERMS:
        assert prediction.terms[term] == pytest.approx(row[term], rel=5e-3, abs=1e-12), term


@pytest.mark.parametrize("row", reference_cases("authors_eta", lambda row: True))
def test_the_authors_results_are_met(row):
    with ignoring("a memory of 50"):
        shaped, iid = (
            predict(kernels_of(Link()), s) for s in (signal_of(row), Constellation.from_pmf())
        )
    tolerance = 0.007 if row["blocklength"] >= 100 else 0.025
    ours = [shaped.eta["gn"], iid.eta["egn"], shaped.eta["megn_approx"]]
    assert ours == pytest.approx([row["gn"], row["egn_iid"], row["megn_approx"]], rel=tolerance)
    as_db = 10 / 3 * np.log10(1 + tolerance)
    assert shaped.snr_db["megn_approx"] == pytest.approx(row["optimal_snr_db"], abs=as_db)


def test_without_dispersion_gn_is_the_volume_of_its_domain():
    link = Link.uniform(spans=3, dispersion_ps_per_nm_km=0, loss_db_per_km=0, roll_off=0)
    with ignoring("launch power"):
        eta = first_order(predict(link, Gaussian()))
    assert list(eta.values()) == pytest.approx([16 / 27 * 2 / 3 * (1.3 * 300) ** 2] * 5, rel=1e-4)


def test_the_sign_of_the_dispersion_does_not_matter_to_first_order():
    normal, anomalous = (
        first_order(
            predict(
                Link.uniform(spans=2, dispersion_ps_per_nm_km=d), Ccdm(blocklength=10, mapping=1)
            )
        )
        for d in (-8, 8)
    )
    assert normal == pytest.approx(anomalous, rel=1e-5)


def test_rotating_the_polarization_of_qpsk_changes_nothing():
    qpsk = np.array([1, 1j, -1, -1j])
    switched = Constellation([(a, 0) for a in qpsk] + [(0, a) for a in qpsk])
    rotated = Constellation(switched.points @ [[1, 1], [1, -1]])
    kernels = kernels_of(Link())
    assert predict(kernels, switched).eta["refined"] == pytest.approx(
        predict(kernels, rotated).eta["refined"]
    )


@pytest.mark.parametrize("mapping", [1, 2])
def test_corollary_2_equals_corollary_1_for_independent_polarizations(mapping):
    kernels, covariances = (
        kernels_of(Link()).paper,
        compute_covariances(Ccdm(blocklength=40, mapping=mapping)),
    )
    expected = paper_psds(kernels, covariances, 50)["megn_approx"]
    assert corollary_2_psd(kernels, covariances, 50) == pytest.approx(expected, rel=1e-12)


def test_corollary_2_refuses_correlated_polarizations():
    with pytest.raises(InputError, match="independent polarizations"):
        corollary_2_psd(kernels_of(Link()).paper, compute_covariances(SHAPED), 50)


def test_one_set_of_kernels_serves_every_memory():
    kernels = kernels_of(Link())
    by_memory = eta_by_memory(kernels.paper, compute_covariances(SHAPED))
    with ignoring("a memory of"):
        for memory in (0, 1, 7, 50):
            eta = predict(kernels, SHAPED, memory=memory).eta["megn_approx"]
            assert eta == pytest.approx(by_memory[memory], rel=1e-12)


def test_the_psd_averages_to_eta_and_the_terms_add_up():
    p = predict(kernels_of(Link()), SHAPED)
    for model, eta in first_order(p).items():
        assert np.trapezoid(p.psd[model], p.frequency_ghz) / 32 == pytest.approx(eta, rel=0.01)
    assert p.eta["megn"] == pytest.approx(p.eta["egn"] + sum(p.terms.values()))


def test_the_default_power_is_the_best_one():
    kernels = kernels_of(Link())
    best = predict(kernels, SHAPED)
    power_dbm = best.launch_power_dbm["refined"]
    around = [
        predict(kernels, SHAPED, launch_power_dbm=power_dbm + db).snr_db["refined"]
        for db in (-0.1, 0, 0.1)
    ]
    assert around[0] < around[1] > around[2]
    assert around[1] == pytest.approx(best.snr_db["refined"])


def test_a_short_memory_is_reported_and_leaves_refined_alone():
    with pytest.warns(MegnWarning, match=r"memory of 5 moves .* by 1\d\.\d%; a memory of \d+"):
        short = predict(Link(), SHAPED, memory=5)
    assert short.eta["refined"] == predict(kernels_of(Link()), SHAPED).eta["refined"]


def test_a_skewed_distribution_widens_the_window_until_the_bound_is_met():
    skewed, link = Ccdm(blocklength=100, mapping=1, pmf=[0.9, 0.05, 0.03, 0.02]), Link()
    with ignoring("a memory of"):
        narrow, wide = (
            predict(compute_kernels(link, window=w), skewed).eta["refined"] for w in (2, 100)
        )
    assert narrow == pytest.approx(wide, rel=2e-4)


def test_transceiver_noise_adds_to_every_models_noise_and_moves_no_optimum():
    kernels = kernels_of(Link())
    clean, noisy = (predict(kernels, SHAPED, transceiver_snr_db=db) for db in (None, 20))
    assert (noisy.eta, noisy.launch_power_dbm) == (clean.eta, clean.launch_power_dbm)
    for model, snr_db in noisy.snr_db.items():
        assert 10 ** (-snr_db / 10) == pytest.approx(10 ** (-clean.snr_db[model] / 10) + 0.01)
        assert noisy.snr_01nm_db[model] == pytest.approx(snr_db + 10 * np.log10(32 / 12.5))


def test_a_tracker_reaches_the_two_models_that_know_it_and_raises_white_noise():
    link, qpsk = Link.uniform(spans=1), Constellation.qam(4)
    bare, tracked = (
        predict(kernels_of(link), qpsk, launch_power_dbm=-28, phase_window=w) for w in (None, 16)
    )
    assert {m for m in bare.eta if abs(bare.snr_db[m] - tracked.snr_db[m]) > 1e-9} == {
        "effective",
        "refined",
    }
    penalty_db = bare.snr_db["refined"] - tracked.snr_db["refined"]
    assert penalty_db == pytest.approx(10 * np.log10(1 + 1 / 64), rel=1e-4)


def test_the_rate_is_the_gmi_at_the_predicted_snr():
    link = Link.uniform(spans=1, gamma_per_w_km=0)
    power_dbm = 10 * np.log10(10 * link.ase_power_w / 1e-3)
    answer = predict(link, Constellation.qam(16), launch_power_dbm=power_dbm)
    assert (answer.gmi_bits, answer.rate_is_bitwise) == (pytest.approx(3.164, abs=5e-4), True)


def test_a_spans_own_power_and_input_loss_are_a_change_of_launch_power():
    def snr_db(power_dbm, **keys):
        return predict(Link.uniform(spans=2, **keys), SHAPED, launch_power_dbm=power_dbm).snr_db

    assert snr_db(1, span_relative_power_db=2) == pytest.approx(snr_db(3), abs=1e-5)
    assert snr_db(5, input_loss_db=2) == pytest.approx(snr_db(3), abs=1e-5)


def test_kernels_are_computed_once_for_any_power_receiver_and_signal(monkeypatch):
    kernels = compute_kernels(Link.uniform(spans=1))
    predict(kernels, SHAPED)
    monkeypatch.setattr("megn_lib.kernels.bank.compute_request", pytest.fail)
    answer = predict(kernels, Gaussian(), launch_power_dbm=1, phase_window=64)
    assert pickle.loads(pickle.dumps(answer)).eta == answer.eta


def test_dropped_kernels_are_freed_and_a_prediction_can_be_changed():
    kernels = compute_kernels(Link.uniform(spans=1))
    first = predict(kernels, SHAPED)
    first.psd["refined"][:] = first.phase_noise.covariance[:] = 0
    again = predict(kernels, SHAPED)
    assert again.psd["refined"].all() and again.phase_noise.covariance[0] > 0
    paper = weakref.ref(kernels.paper)
    del kernels
    gc.collect()
    assert paper() is None


def test_a_quantised_composition_is_reported():
    with pytest.warns(MegnWarning, match=r"composition \[5, 4, 2, 1\]"):
        predict(kernels_of(Link()), Ccdm(blocklength=12))


def test_a_linear_link_needs_a_launch_power():
    link = Link.uniform(spans=1, gamma_per_w_km=0)
    with pytest.raises(InputError, match="no optimal power"):
        predict(link, SHAPED)
    snr_db = predict(link, SHAPED, launch_power_dbm=0).snr_db["refined"]
    assert snr_db == pytest.approx(10 * np.log10(1e-3 / link.ase_power_w))


def test_symbols_give_the_exact_answer_within_an_honest_standard_error():
    shaper, kernels = Ess(blocklength=40, max_energy=520), kernels_of(Link.uniform(spans=2))
    exact, scores = predict(kernels, shaper).eta["refined"], []
    for seed in range(10):
        symbols = Symbols(shaper.sample(20_000, np.random.default_rng(seed)))
        with ignoring("too short"):
            estimate = predict(kernels, symbols)
        scores.append((estimate.eta["refined"] - exact) / estimate.standard_error["refined"])
    assert abs(np.mean(scores)) < 1.2
    assert 0.4 < np.std(scores) < 2


def test_too_few_symbols_get_advice():
    symbols = Symbols(SHAPED.sample(3000, np.random.default_rng(0)))
    with (
        ignoring("a memory of"),
        pytest.warns(MegnWarning, match="too short.*times as many symbols"),
    ):
        predict(kernels_of(Link()), symbols)


def test_two_threads_keep_their_own_warnings():
    both_inside = Barrier(2)

    def codes(gamma):
        with collected() as caveats:
            both_inside.wait()
            predict(Link.uniform(spans=1, gamma_per_w_km=gamma), Constellation.qam(4))
            both_inside.wait()
        return [str(one) for one in caveats]

    with ThreadPoolExecutor(2) as pool:
        usual, mistaken = pool.map(codes, (1.3, 0.0013))
    assert not usual and "Check the unit" in mistaken[0]

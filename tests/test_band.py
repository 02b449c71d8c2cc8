"""Wide combs: reference values, the nodes against the slow path, and the model's limits."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import qmc
from support import ignoring, reference_cases, signal_of, transmission_of

from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Gaussian,
    InputError,
    Link,
    Span,
    predict,
    simulate,
)
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels import band as band_module
from megn_lib.kernels.band import plan_band
from megn_lib.kernels.cross_channel import pair_kernels
from megn_lib.kernels.memo import Memo
from megn_lib.kernels.pair import Pair
from megn_lib.link.comb import Comb, Placement, slots_of
from megn_lib.link.function import link_function
from megn_lib.link.line import Line
from megn_lib.link.medium import Medium
from megn_lib.link.profile import Profiles
from megn_lib.model.band_validity import band_caveats
from megn_lib.model.cross_channel import cross_channel_eta, neighbour_phase

SHAPED = Ccdm(blocklength=40, mapping=4)
STATISTICS = [compute_covariances(s) for s in (Constellation.qam(4), Ccdm(blocklength=1000))]
SSMF = Link.uniform(spans=2, fibre="ssmf", roll_off=0.02)


def grid(link, count, spacing_ghz):
    offsets_ghz = Comb(channels=count, spacing_ghz=spacing_ghz).offsets_ghz
    return slots_of(link, [Placement(offset_ghz=offset) for offset in offsets_ghz])


@pytest.mark.parametrize(
    "row",
    reference_cases("wideband_eta", lambda row: row["channel"] == 130 or row["channel"] == 40),
)
def test_a_wide_comb_meets_the_reference(row):
    link = Link.uniform(
        symbol_rate_gbd=row["symbol_rate_gbd"],
        spans=int(row["spans"]),
        loss_db_per_km=row["loss"],
        roll_off=row["roll_off"],
        dispersion_slope_ps_per_nm2_km=row["dispersion_slope"],
        raman_slope_per_w_km_thz=row["raman_slope"] or 0,
    )
    comb = Channel.comb(signal_of(row), count=int(row["channels"]), spacing_ghz=row["spacing_ghz"])
    with ignoring("(is not set|none is set|launch power)"):
        answer = predict(
            link, comb, channel=int(row["channel"]), launch_power_dbm=row["launch_power_dbm"]
        )
    for part in ("self_channel", "cross_channel"):
        assert answer.eta_parts["refined"][part] == pytest.approx(row[part], rel=0.007)


@pytest.mark.parametrize(
    "row", reference_cases("mixed_rate_eta", lambda row: row["symbol_rate_gbd"] == 32)
)
def test_a_neighbour_at_another_rate_meets_the_reference(row):
    link, (own,) = transmission_of(row | {"channels": 1})
    neighbour = Channel(
        signal=own.signal, offset_ghz=row["spacing_ghz"], symbol_rate_gbd=row["neighbour_rate_gbd"]
    )
    alone, beside = (predict(link, c, channel=0).eta["refined"] for c in ([own], [own, neighbour]))
    tolerance = 0.01 * row["ratio"] + 2 * row["standard_error"]
    assert beside / alone == pytest.approx(row["ratio"], abs=tolerance)


@cache
def by_signal(pair):
    """η, and the phase noise that lasts for 50 symbols, for each signal."""
    kernels = pair_kernels(pair)
    etas = [cross_channel_eta(kernels, covariances)["refined"] for covariances in STATISTICS]
    return np.array(
        [*etas, etas[1] - neighbour_phase([kernels], np.eye(1), STATISTICS[1:2])[0][:50].mean()]
    )


def flexible_grid(link, seed):
    random, edge_ghz, places = np.random.default_rng(seed), -900.0, []
    for rate in random.choice([24.0, 40.0], 22):
        power_db, gap_ghz = random.uniform(-3, 3), random.uniform(0, 90)
        offset_ghz, edge_ghz = edge_ghz + 0.6 * rate, edge_ghz + 1.2 * rate + gap_ghz
        places.append(
            Placement(offset_ghz=offset_ghz, symbol_rate_gbd=rate, relative_power_db=power_db)
        )
    return slots_of(link, places)


THREE_FIBRES = Link(
    roll_off=0,
    spans=[
        Span.of_fibre("ssmf", length_km=40, loss_curvature_db_per_km_thz2=0.002),
        Span.of_fibre("nzdsf", relative_power_db=-2),
        Span.of_fibre("large_area", relative_power_db=3, input_loss_db=1),
    ],
)
NEAR_ZERO = Link.uniform(spans=2, fibre="ssmf", dispersion_ps_per_nm_km=0.3, roll_off=0)
COMPENSATED = Link(
    roll_off=0,
    spans=[Span.of_fibre("ssmf", length_km=50), Span(length_km=9, dispersion_ps_per_nm_km=-92)] * 2,
)


@pytest.mark.parametrize(
    ("link", "slots", "index"),
    [
        pytest.param(SSMF, grid(SSMF, 41, 250), 37, id="10 THz"),
        pytest.param(THREE_FIBRES, grid(THREE_FIBRES, 25, 150), 3, id="three fibres"),
        pytest.param(SSMF, flexible_grid(SSMF, 1), 9, id="flexible grid"),
        pytest.param(NEAR_ZERO, grid(NEAR_ZERO, 17, 150), 8, id="dispersion zero"),
        pytest.param(
            COMPENSATED, grid(COMPENSATED, 13, 150), 6, id="managed", marks=pytest.mark.reference
        ),
    ],
)
def test_the_nodes_give_what_every_pair_would(link, slots, index):
    power_w, own = 5e-3, slots[index]
    band, profiles = (
        plan_band(link, slots, range(len(slots)), power_w),
        Profiles(Line(link, slots, power_w)),
    )
    assert (len(band.pairs) == len(slots) * (len(slots) - 1)) == (link is COMPENSATED)
    weights = band.pair_weights(index).sum(axis=0)
    ours = sum(w * by_signal(pair) for w, pair in zip(weights, band.pairs, strict=True) if w)
    expected = 0
    for source, slot in enumerate(slots):
        if source != index:
            pair = Pair(
                medium=profiles.pair_medium(index, source),
                offset_ghz=slot.offset_ghz - own.offset_ghz,
                own_rate_gbd=own.symbol_rate_gbd,
                own_roll_off=own.roll_off,
                skew=float(profiles.skews(np.array(index), np.array(source))),
            )
            expected += 10 ** ((slot.relative_power_db - own.relative_power_db) / 5) * by_signal(
                pair
            )
    assert ours == pytest.approx(expected, rel=2e-3)

    def own_gn(node):
        x = np.linspace(-0.5, 0.5, 201)
        return np.mean(np.abs(link_function(node, np.outer(x, x))) ** 2)

    ours = band.own_weights(index) @ [own_gn(node) for node in band.own_media]
    assert ours == pytest.approx(own_gn(profiles.pair_medium(index, index)), rel=2e-3)


def test_a_wide_comb_without_slopes_keeps_the_slow_paths_numbers():
    link = Link.uniform(spans=1, roll_off=0.2)
    fast, slow = (plan_band(link, grid(link, 15, 50), [0], 1e-3, exact) for exact in (False, True))
    assert fast.own_media == [Medium.of(link)]
    assert not all(pair.thorough for pair in fast.pairs)
    ours, expected = (
        band.pair_weights(0).sum(axis=0) @ [by_signal(pair) for pair in band.pairs]
        for band in (fast, slow)
    )
    assert ours == pytest.approx(expected, rel=5e-4)


def test_few_channels_without_slopes_get_the_slow_path():
    link = Link()
    band = plan_band(link, grid(link, 5, 50), range(5), 1e-3)
    assert [(p.offset_ghz, p.thorough) for p in band.pairs] == [
        (50 * n, True) for n in (1, 2, 3, 4)
    ]
    assert band.pair_weights(1).sum(axis=0).tolist() == [2, 1, 1, 0]


def test_other_powers_move_the_weights_and_keep_the_nodes():
    slots = grid(SSMF, 76, 50)
    low, high, highest = (plan_band(SSMF, slots, [0], power_w) for power_w in (2e-4, 2e-3, 8e-3))
    assert (low.pairs, low.own_media) == (high.pairs, high.own_media)
    assert high.own_weights(0).sum() != pytest.approx(low.own_weights(0).sum(), abs=1e-4)
    assert high.pairs != highest.pairs


@pytest.mark.parametrize(
    ("link", "spacing_ghz"), [(SSMF, 50), (SSMF, 32.7), (THREE_FIBRES, 37.5), (NEAR_ZERO, 50)]
)
def test_estimating_the_small_islands_costs_little(link, spacing_ghz):
    slots = grid(link, 41, spacing_ghz)
    fast, slow = (plan_band(link, slots, [5], 1e-3, exact) for exact in (False, True))
    nearest = by_signal(slow.pairs[5])[0]
    assert fast.multi_channel.eta(5) == pytest.approx(slow.multi_channel.eta(5), abs=3e-3 * nearest)
    assert fast.multi_channel.eta(5) != slow.multi_channel.eta(5)


def test_islands_follow_the_slope_and_each_channels_rate_and_power():
    """Against points scattered over all three frequencies, each with its own dispersion."""
    link = Link.uniform(spans=2, dispersion_ps_per_nm_km=2, dispersion_slope_ps_per_nm2_km=0.6)
    centres, rates = np.array([-90.0, -45, 0, 40, 95]), np.array([48.0, 32, 40, 16, 64])
    powers = np.array([1, 2, 1, 0.5, 1.5])
    places = [
        Placement(offset_ghz=c, symbol_rate_gbd=r, relative_power_db=10 * np.log10(p))
        for c, r, p in zip(centres, rates, powers, strict=True)
    ]
    points = qmc.Sobol(3, seed=0).random(1 << 14).T - 0.5
    f, expected = centres[1] + rates[1] * points[0], 0.0
    spread = [link.spread_symbols(link.at(ghz).spans[0]) for ghz in (0, 100)]
    for i, j in np.ndindex(5, 5):
        f1, f2 = centres[i] + rates[i] * points[1], centres[j] + rates[j] * points[2]
        within = np.abs((f1 + f2 - f)[:, None] - centres) < rates / 2
        if 1 in (i, j):
            within[:, i + j - 1] = False
        stretch = 1 + (spread[1] / spread[0] - 1) * (f1 + f2) / 200
        mu = link_function(Medium.of(link), stretch * (f1 - f) * (f2 - f) / 32**2)
        density = within @ (powers / rates) * rates[1]
        expected += 16 / 27 * powers[i] * powers[j] * np.mean(density * np.abs(mu) ** 2) / 2**3
    band = plan_band(link, slots_of(link, places), [1], 1e-3)
    assert band.multi_channel.eta(1) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("dispersion", [0, 0.002, 0.01])
def test_a_span_without_dispersion_mixes_as_strongly_among_spans_that_have_it(dispersion):
    """Those turn its products by so many turns that the two parts add in power."""
    shifted, standard = [Span(dispersion_ps_per_nm_km=dispersion)], [Span()] * 10

    def mixing(spans):
        link = Link(spans=spans, symbol_rate_gbd=96)
        return plan_band(link, grid(link, 31, 100), [15], 1e-3).multi_channel.eta(15)

    assert mixing(shifted + standard) == pytest.approx(mixing(shifted) + mixing(standard), rel=0.02)


def test_a_wide_neighbour_is_two_narrow_ones_to_gn():
    link, own = Link.uniform(spans=1, roll_off=0), Channel(signal=Gaussian())
    wide = Channel(signal=Gaussian(), offset_ghz=80, symbol_rate_gbd=64, relative_power_db=3.0103)
    narrow = [Channel(signal=Gaussian(), offset_ghz=offset) for offset in (64, 96)]
    one, two = (predict(link, [own, *c], channel=0).eta_parts["gn"] for c in ([wide], narrow))
    assert one["cross_channel"] + one["multi_channel"] == pytest.approx(
        two["cross_channel"] + two["multi_channel"], rel=1e-3
    )


def test_a_fibre_without_nonlinearity_has_no_nli_across_the_band():
    link = Link.uniform(spans=1, fibre="ssmf", gamma_per_w_km=0, gamma_slope_per_w_km_thz=0)
    comb = Channel.comb(SHAPED, count=11, spacing_ghz=50)
    assert predict(link, comb, launch_power_dbm=0).eta["effective"] == 0


SLOPE, RAMAN = {"dispersion_slope_ps_per_nm2_km": 0.06}, {"raman_slope_per_w_km_thz": 0.028}


@pytest.mark.parametrize(
    ("values", "count", "power_w", "cause"),
    [
        ({}, 9, 1e-3, None),
        (SLOPE | RAMAN, 200, 1e-3, None),
        ({}, 121, 1e-4, "neither is set"),
        ({}, 81, 2e-3, "Raman scattering would tilt the band by about 1.5 dB"),
        (SLOPE, 81, 1e-3, "The dispersion slope, which is set"),
        (RAMAN, 81, 1e-3, "The Raman gain, which is set"),
        ({"dispersion_ps_per_nm_km": 4}, 41, 1e-4, "a typical dispersion slope"),
        (SLOPE | RAMAN | {"dispersion_ps_per_nm_km": 0.2}, 41, 1e-4, "passes through zero"),
    ],
)
def test_what_strains_the_model_is_named(values, count, power_w, cause):
    link = Link.uniform(**values)
    notes = map(str, band_caveats(link, grid(link, count, 50), power_w, Memo()))
    assert [cause in note for note in notes] == ([True] if cause else [])


def test_ten_terahertz_across_an_ocean_are_planned():
    link = Link.uniform(spans=150, span_length_km=60, fibre="large_area", symbol_rate_gbd=64)
    assert len(plan_band(link, grid(link, 133, 75), [0], 1e-3).pairs) < 100


def test_what_is_beyond_the_limits_is_refused(monkeypatch):
    with pytest.raises(InputError, match=r"would tilt the band by 1\d\d dB"):
        plan_band(SSMF, grid(SSMF, 200, 50), [0], 0.03)
    far = Link.uniform(spans=400, symbol_rate_gbd=90)
    with pytest.raises(InputError, match="walks off by"):
        plan_band(far, grid(far, 101, 100), [0], 1e-3)
    monkeypatch.setattr(band_module, "MOST_INTERPOLATED_NODES", 20)
    with pytest.raises(InputError, match="14,520 pairs of channels would need kernels of its own"):
        plan_band(COMPENSATED, grid(COMPENSATED, 121, 50), range(121), 1e-3)


@pytest.mark.reference
@pytest.mark.parametrize(
    ("link", "channels"),
    [
        pytest.param(
            Link.uniform(spans=1, dispersion_slope_ps_per_nm2_km=4, raman_slope_per_w_km_thz=2500),
            Channel.comb(SHAPED, count=3, spacing_ghz=60),
            id="slope and Raman tilt",
        ),
        pytest.param(
            Link.uniform(spans=1),
            [
                Channel(signal=SHAPED),
                Channel(signal=SHAPED, offset_ghz=-40, symbol_rate_gbd=16, roll_off=0.2),
                Channel(signal=SHAPED, offset_ghz=60, symbol_rate_gbd=48),
            ],
            id="three symbol rates",
        ),
        pytest.param(
            Link(spans=[Span(relative_power_db=-3), Span(relative_power_db=3, input_loss_db=1)]),
            Channel.comb(SHAPED, count=2, spacing_ghz=50),
            id="unequal powers",
        ),
    ],
)
def test_the_simulator_agrees(link, channels):
    point = {"channel": 0, "launch_power_dbm": -15}
    simulated = simulate(link, channels, precision=0.003, **point)
    assert predict(link, channels, **point).eta["refined"] == pytest.approx(simulated.eta, rel=0.01)

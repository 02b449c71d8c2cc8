import judge
import numpy as np
import pytest
from support import ignoring, kernels_of, reference_rows, signal_of

from megn_lib import (
    Amplifier,
    Ccdm,
    Channel,
    Gaussian,
    InputError,
    Link,
    MegnWarning,
    predict,
    predict_channels,
)
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.cross_channel import pair_kernels
from megn_lib.kernels.grid import Sampling
from megn_lib.kernels.pair import Pair
from megn_lib.link.medium import Medium
from megn_lib.model.cross_channel import cross_channel_eta

SHAPED = Ccdm(blocklength=40, mapping=2)


@pytest.fixture(scope="module")
def five_spans():
    return kernels_of(Link.uniform(spans=5)).with_neighbours([50, 100])


def thorough_kernels(link, offset_ghz, resolution=1):
    pulse = {"own_rate_gbd": link.symbol_rate_gbd, "own_roll_off": link.roll_off}
    pair = Pair(medium=Medium.of(link), offset_ghz=offset_ghz, thorough=True, **pulse)
    return pair_kernels(pair, Sampling.scaled(resolution))


def cross(prediction, model="refined"):
    return prediction.eta_parts[model]["cross_channel"]


@pytest.mark.parametrize("row", reference_rows("xci_eta"))
def test_one_neighbour_meets_the_reference(five_spans, row):
    channels = [
        Channel(signal=Gaussian()),
        Channel(signal=signal_of(row), offset_ghz=-row["spacing_ghz"]),
    ]
    assert cross(predict(five_spans, channels, channel=0)) == pytest.approx(
        row["eta_xci"], rel=0.003
    )


@pytest.mark.parametrize(("length", "mapping"), [(5, 1), (10, 4)])
def test_a_neighbour_agrees_with_the_judge(length, mapping):
    link, shaper = (
        Link.uniform(symbol_rate_gbd=16, spans=1, roll_off=0.3),
        Ccdm(blocklength=length, mapping=mapping),
    )
    expected = judge.exact_cross_channel_eta(
        link, judge.ShaperMoments(shaper.composition, mapping, 45), 1.5
    )
    kernels, covariances = thorough_kernels(link, 24), compute_covariances(shaper)
    assert cross_channel_eta(kernels, covariances)["refined"] == pytest.approx(expected, rel=1e-3)
    if mapping == 1:
        assert abs(kernels["z_z"][0, 1:5] @ covariances.moments["z_z"][1:]) > 0.005 * expected


def test_a_far_neighbour_has_converged():
    link, covariances = Link.uniform(spans=3), compute_covariances(SHAPED)
    default, fine = (
        cross_channel_eta(thorough_kernels(link, 1500, r), covariances) for r in (1, 2)
    )
    assert default == pytest.approx(fine, rel=5e-4)


def test_cross_channel_nli_goes_as_the_square_of_the_neighbours_power(five_spans):
    def with_neighbour(power_db):
        neighbour = Channel(signal=SHAPED, offset_ghz=50, relative_power_db=power_db)
        return cross(predict(five_spans, [Channel(signal=SHAPED), neighbour], channel=0))

    assert with_neighbour(3) == pytest.approx(10**0.6 * with_neighbour(0))


def test_a_gapless_comb_is_one_wide_channel_to_gn():
    """The self-, cross- and multi-channel parts must tile the whole GN integral."""
    narrow, wide = (Link.uniform(symbol_rate_gbd=rate, spans=2, roll_off=0) for rate in (12, 36))
    with ignoring("four-wave mixing"):
        comb = predict_channels(narrow, Channel.comb(Gaussian(), count=3, spacing_ghz=12))
    assert comb[1].eta_parts["gn"]["multi_channel"] > 0.1 * comb[1].eta["gn"]
    assert sum(p.eta["gn"] for p in comb) == pytest.approx(
        27 * predict(wide, Gaussian()).eta["gn"], rel=2e-3
    )


def test_every_channel_shares_one_power_and_the_middle_one_fares_worst(five_spans):
    comb = Channel.comb(SHAPED, count=3, spacing_ghz=50)
    low, middle, high = predict_channels(five_spans, comb)
    assert low.eta["refined"] == pytest.approx(high.eta["refined"], rel=2e-4)
    assert middle.snr_db["refined"] == pytest.approx(predict(five_spans, comb).snr_db["refined"])
    assert middle.snr_db["refined"] < low.snr_db["refined"]
    assert list(middle.eta_parts["megn"]) == ["self_channel"]


@pytest.mark.filterwarnings("ignore::megn_lib.MegnWarning")
@pytest.mark.parametrize(
    ("span", "values"),
    [({"amplifier": Amplifier(max_output_dbm=0)}, {}), ({}, {"backprop_steps": 2})],
)
def test_every_channel_is_at_the_best_power_of_the_middle_one(span, values):
    link = Link.uniform(spans=2, symbol_rate_gbd=16, **span)
    comb = Channel.comb(Gaussian(), count=2, spacing_ghz=200)
    alone, among = predict(link, comb, **values), predict_channels(link, comb, **values)[1]
    assert among.is_at_output_limit == alone.is_at_output_limit == bool(span)
    best_dbm = alone.launch_power_dbm["effective"]
    assert among.launch_power_dbm["effective"] == pytest.approx(best_dbm, abs=0.01)


def test_overlapping_channels_are_refused():
    with pytest.raises(InputError, match=r"overlap; allowed is at least 32 GHz"):
        predict(Link(), Channel.comb(SHAPED, count=3, spacing_ghz=31))


def test_what_the_comb_model_omits_is_reported():
    dispersion, spacing_ghz, cause = 1, 400, "slope"
    link = Link.uniform(spans=1, dispersion_ps_per_nm_km=dispersion)
    with pytest.warns(MegnWarning, match=cause):
        predict(link, Channel.comb(SHAPED, count=3, spacing_ghz=spacing_ghz), launch_power_dbm=-5)


@pytest.mark.parametrize(("rate", "gnpy"), [(32, 198.67), (64, 98.95)])
def test_the_psd_at_the_centre_is_what_gnpy_reports(rate, gnpy):
    """GNPy 3.0.1, `ggn_spectrally_separated`. Ours also has the aliases of the roll-off, 0.2%."""
    gaussian = predict(Link.uniform(symbol_rate_gbd=rate, spans=1), Gaussian())
    assert np.interp(0, gaussian.frequency_ghz, gaussian.psd["refined"]) == pytest.approx(
        gnpy, rel=0.003
    )

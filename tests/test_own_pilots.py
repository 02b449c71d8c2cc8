"""Sequences that have their pilots already."""

import numpy as np
import pytest

from megn_lib import Ccdm, Constellation, Gaussian, Link, Symbols, System
from megn_lib.covariances.summary import summarise
from megn_lib.model.predict import Predictor
from megn_lib.signals.pilots import own_pilots
from megn_lib.study.covariance_tables import summary_from_table, summary_to_table
from megn_lib.study.parquet import caveat_details, read_table, write_table

QAM = Constellation.qam(16)


def framed(source, count, spacing, boost, first=0):
    rng = np.random.default_rng(1)
    data = source.sample(count, rng)
    places = np.arange(first, count, spacing - 1)
    pilots = np.sqrt(boost) * Constellation.qam(4).sample(len(places), rng)
    return Symbols(np.insert(data, places, pilots, axis=0), as_sent=True)


@pytest.mark.parametrize(
    ("source", "spacing", "boost", "first"),
    [
        (QAM, 32, 1.8, 0),
        (QAM, 25, 0.2, 7),
        (Ccdm(blocklength=40), 100, 1, 98),
        (Gaussian(), 8, 2, 3),
    ],
)
def test_pilots_are_found_wherever_they_start(source, spacing, boost, first):
    found = own_pilots(framed(source, 9000, spacing, boost, first))
    assert (found.spacing, len(found.data.values)) == (spacing, 9000)
    assert found.boost_db == pytest.approx(10 * np.log10(boost), abs=0.1)


@pytest.mark.parametrize(
    "source", [QAM, Constellation.qam(4), Constellation.from_pmf([0.95, 0.05]), Ccdm(blocklength=4)]
)
def test_none_are_found_by_chance(source):
    for seed in range(5):
        assert (
            own_pilots(Symbols(source.sample(1100, np.random.default_rng(seed)), as_sent=True))
            is None
        )


@pytest.mark.parametrize("is_stored", [False, True])
def test_they_are_warned_of_unless_the_receiver_takes_them(is_stored, tmp_path):
    signal = framed(QAM, 31 * 1500, 32, 1.8)
    if is_stored:
        summary = summarise(signal, max_delay=200, window=4)
        table, details = summary_to_table(summary)
        write_table(tmp_path / "t", table, "digest", details | caveat_details(summary.caveats))
        signal = summary_from_table(read_table(tmp_path / "t", "digest"))
    link = Link.uniform(spans=1)
    plain = System.of(link, QAM, launch_power_dbm=-10, code_rate=0.8)
    taking = plain.with_values(pilot_spacing=32, phase_window=256)
    unaware, taken, expected = map(
        Predictor(link).one,
        [plain.carrying(signal), taking.carrying(signal), taking.with_values(pilot_boost_db=2.55)],
    )
    assert "pilots_as_data" in {one.code for one in unaware.caveats}
    assert "pilots_as_data" not in {one.code for one in taken.caveats}
    assert taken.net_rate_gbps == pytest.approx(2 * 32 * 4 * 0.8 * 31 / 32, rel=1e-3)
    assert taken.margin_db == pytest.approx(expected.margin_db, abs=0.01)
    assert taken.eta["refined"] == pytest.approx(expected.eta["refined"], rel=0.02)


def test_pilots_are_found_among_values_that_a_waveform_has_blurred():
    sent = framed(QAM, 9000, 32, 1.8).values
    blurred = sent + 0.01 * Gaussian().sample(len(sent), np.random.default_rng(2))
    assert own_pilots(Symbols(blurred, as_sent=True)).spacing == 32

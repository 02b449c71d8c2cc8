"""Formats by their names, and their bit labels."""

import math

import numpy as np
import pytest

from megn_lib import Constellation, InputError
from megn_lib.signals.names import square_qam_order


@pytest.mark.parametrize(
    ("name", "count", "fourth_moment"),
    [
        ("bpsk", 2, 1),
        ("PM-QPSK", 4, 1),
        ("pdm_8-PSK", 8, 1),
        ("DP-16QAM", 16, 1.32),
        ("QAM 64", 64, 1.381),
        ("8QAM", 8, 4 / 3),
        ("32qam", 32, 1.31),
        ("128-QAM", 128, 1.3427),
        ("PS-QPSK", 8, 2),
    ],
)
def test_names_give_the_textbook_formats(name, count, fourth_moment):
    points = Constellation.named(name).points
    assert len(points) == count
    assert np.mean(np.abs(points) ** 4) == pytest.approx(fourth_moment, abs=1e-4)


@pytest.mark.parametrize("name", ["8psk", "64psk", "qpsk", "256qam"])
def test_nearest_points_differ_in_one_bit(name):
    signal = Constellation.named(name)
    distances = np.abs(signal.points - signal.points.T)
    one, other = np.nonzero(np.isclose(distances, distances[distances > 0].min()))
    assert np.all(np.sum(signal.labels[one] != signal.labels[other], axis=1) == 1)


@pytest.mark.parametrize(
    ("name", "penalty"), [("8qam", 5 / 4), ("32qam", 7 / 6), ("128qam", 1 + 1 / 16 + 1 / 384)]
)
def test_other_qam_has_its_known_gray_penalty(name, penalty):
    """The mean number of bits in which a point differs from its nearest ones (Smith, 1975)."""
    signal = Constellation.named(name)
    distances = np.abs(signal.points - signal.points.T)
    nearest = np.isclose(distances, distances[distances > 0].min())
    differing = np.sum(signal.labels[:, None] != signal.labels, axis=2)
    assert np.average(differing, 1, nearest).mean() == pytest.approx(penalty)


@pytest.mark.parametrize("name", ["", "qam", "17qam", "1psk", "65536qam", "ps-16qam", "dp-", 16])
def test_an_unknown_name_is_refused(name):
    with pytest.raises(InputError, match="allowed are BPSK"):
        Constellation.named(name)


def test_only_square_qam_has_a_square_order():
    assert square_qam_order("DP-64QAM") == 64
    with pytest.raises(InputError, match="square"):
        square_qam_order("32qam")


def test_labels_come_in_three_forms():
    rows = [[0, 0], [0, 1], [1, 1], [1, 0]]
    for labels in (rows, [0, 1, 3, 2], [0.0, 1.0, 3.0, 2.0], ["00", "01", "11", "10"]):
        assert Constellation([1, 1j, -1, -1j], labels=labels).labels.tolist() == rows


@pytest.mark.parametrize(
    "labels", [[0], [1, 1], [0, -1], [0, 0.5], [0, math.nan], ["0", "10"], ["a", "b"], [0, 1j], 3]
)
def test_bad_labels_are_refused(labels):
    with pytest.raises(InputError, match="labels"):
        Constellation([1, -1], labels=labels)

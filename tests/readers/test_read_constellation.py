"""Constellations, with and without probabilities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from megn_lib.errors import InputError
from megn_lib.readers.constellation import read_constellation_table

POINTS = np.array([1 + 1j, -1 + 3j, 3 - 1j, -3 - 3j])
PAIRS = np.c_[POINTS, POINTS[::-1]]
P = np.array([0.4, 0.3, 0.2, 0.1])
RE, IM = POINTS.real, POINTS.imag


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, variable=None):
        path = tmp_path / "points"
        if isinstance(content, dict):
            savemat(path, content, appendmat=False)
        else:
            path.write_text(content)
        return read_constellation_table(path, variable)

    return write_and_read


def text(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    ("content", "points", "probabilities"),
    [
        (text("", RE, IM), POINTS, None),
        (text("x,y", RE, IM), POINTS, None),
        (text("", range(4), RE, IM), POINTS, None),
        (text("I,Q,bits", RE, IM, ["00", "01", "11", "10"]), POINTS, None),
        (text("", RE, IM, P), POINTS, P),
        (text("", range(4), RE, IM, P), POINTS, P),
        (text("prob,Q,I", P, IM, RE), POINTS, P),
        (text("I,Q,Anteil", RE, IM, P), POINTS, P),
        (text("", POINTS), POINTS, None),
        (text("", POINTS, P), POINTS, P),
        (text("", *PAIRS.T), PAIRS, None),
        (text("", *PAIRS.T, P), PAIRS, P),
        (text("", *PAIRS.view(float).T), PAIRS, None),
        (text("x,y,z,w", *PAIRS.view(float).T), PAIRS, None),
        (text("", *PAIRS.view(float).T, P), PAIRS, P),
        ({"c": POINTS, "M": 4, "P": 3.0}, POINTS, None),
        ({"c": POINTS, "pmf": P, "labels": np.eye(4)}, POINTS, P),
        ({"c": np.c_[POINTS, P]}, POINTS, P),
        ({"c": PAIRS.T, "p": P}, PAIRS, P),
        ({"I": RE, "Q": IM, "prob": P}, POINTS, P),
        ({"constellation": POINTS, "tx": np.tile(POINTS, 9), "s": {"p": P}}, POINTS, P),
    ],
    ids=lambda value: "",
)
def test_layouts(read, content, points, probabilities):
    found_points, found_probabilities = read(content)
    assert_array_equal(found_points, points.reshape(4, -1))
    if probabilities is None:
        assert found_probabilities is None
    else:
        assert_allclose(found_probabilities, probabilities, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "variable"),
    [
        ({"a": POINTS, "b": 2 * POINTS, "p": P}, "a"),
        ({"a": POINTS, "p1": P, "p2": P[::-1]}, "a,p1"),
        (text("a,b,c,p", RE, RE, IM, P), "a,c"),
    ],
)
def test_variable(read, content, variable):
    points, probabilities = read(content, variable)
    assert_array_equal(points[:, 0], POINTS)
    assert_allclose(probabilities, P)


def test_rounded_probabilities_are_renormalised(read):
    _, probabilities = read("1,1,0.3333\n-1,1,0.3333\n0,-2,0.3333\n")
    assert_allclose(probabilities, [1 / 3] * 3, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("", RE, IM, 1.001 * P), "sum to 1.001"),
        (text("I,Q,p", RE, IM, [0.6, 0.6, -0.3, 0.1]), "line 4, column 'p': -0.3 is no prob"),
        (text("", RE, P), "looks like probabilities"),
        (text("", *np.c_[RE, IM]), "may be 2 points in 4-D"),
        ({"c": POINTS, "p": [0.5, 0.5]}, "4 points, but 2 probabilities"),
        ({"c": POINTS, "p": P, "pmf": P}, "could be any of"),
        ({"a": POINTS, "b": PAIRS}, "several variables"),
    ],
)
def test_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=f"points: .*{message}"):
        read(content)

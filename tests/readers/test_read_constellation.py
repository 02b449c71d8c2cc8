"""Constellations, with and without probabilities."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from megn_lib.errors import InputError
from megn_lib.readers.constellation import read_points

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
        return read_points(path, variable)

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
        ({"X": POINTS, "p_MB": P, "nu": 0.02}, POINTS, P),
        ({"X": POINTS, "q": P, "energy": np.abs(POINTS) ** 2}, POINTS, P),
        (text("a,b,c", P, RE, IM), POINTS, P),
        (text("I,Q,share (%)", RE, IM, [40, 30, 20, 10]), POINTS, P),
        (text("symbol,I,Q,f", [0, 1, 3, 2], RE, IM, P), POINTS, P),
        ({"I": RE, "Q": IM, "prob": P}, POINTS, P),
        ({"constellation": POINTS, "tx": np.tile(POINTS, 9), "s": {"p": P}}, POINTS, P),
    ],
    ids=lambda value: "",
)
def test_layouts(read, content, points, probabilities):
    found_points, found_probabilities, *_ = read(content)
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
    points, probabilities, *_ = read(content, variable)
    assert_array_equal(points[:, 0], POINTS)
    assert_allclose(probabilities, P)


GRAY = np.array([0, 1, 3, 2])
WORDS = ["00", "01", "11", "10"]
BITS = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (text("I,Q,bits", RE, IM, WORDS), GRAY),
        (text("", WORDS, RE, IM), GRAY),
        (text("", RE, IM, WORDS, P), GRAY),
        (text("I,Q,word", RE, IM, [0, 1, 11, 10]), GRAY),
        (text("I,Q,word", RE, IM, ["0b00", "0b01", "0b11", "0b10"]), GRAY),
        (text("I,Q,word", RE, IM, ["[0 0]", "[0 1]", "[1 1]", "[1 0]"]), GRAY),
        (text("symbol,I,Q", GRAY, RE, IM), GRAY),
        (text("", RE, IM, GRAY + 1), GRAY),
        (text("n,I,Q,b1,b0", range(4), RE, IM, *BITS.T), GRAY),
        (text("", RE, IM, *BITS.T), GRAY),
        (text("label,I,Q", range(4), RE, IM), range(4)),
        (text("index,I,Q", range(4), RE, IM), None),
        (text(",I,Q", GRAY, RE, IM), None),
        ({"c": POINTS, "L": BITS.astype(bool)}, GRAY),
        ({"c": POINTS, "L": WORDS}, GRAY),
        ({"c": POINTS, "L": np.array(WORDS, dtype=object)}, GRAY),
        ({"c": np.c_[RE, IM, BITS]}, GRAY),
    ],
    ids=lambda value: "",
)
def test_labels(read, content, labels):
    found = read(content)
    assert_array_equal(found.points[:, 0], POINTS)
    assert_array_equal(found.labels, labels)
    assert ("bit labels" in found.origin) == (labels is not None)
    assert not found.notes


def test_a_grid_of_points(read):
    grid = np.add.outer(RE, 1j * IM)
    found = read({"X": grid, "P": np.outer(P, P[::-1]), "M": 16})
    assert_array_equal(found.points[:, 0], grid.ravel())
    assert_allclose(found.probabilities, np.kron(P, P[::-1]))


def test_what_cannot_be_seen_at_first_is_used_or_named(read, tmp_path):
    with h5py.File(tmp_path / "points.h5", "w") as file:
        file["c"], file["words"] = POINTS, WORDS
        file["c"].attrs["shaping"] = P
    found = read_points(tmp_path / "points.h5")
    assert_allclose(found.probabilities, P)
    assert_array_equal(found.labels, GRAY)
    np.savez(tmp_path / "points.npz", c=POINTS, more={"p": P})
    assert "not used: the Python object more" in read_points(tmp_path / "points.npz").origin
    assert "'share' is empty" in read(text("I,Q,share", RE, IM, [""] * 4)).notes[0]


def test_other_values_of_the_points_are_named_and_can_be_weights(read):
    content = {"c": POINTS, "counts": [40, 30, 20, 10] * np.array(7), "nu": 0.1}
    found = read(content)
    assert found.probabilities is None
    assert "counts" in found.notes[0]
    assert found.origin.endswith("equally likely (not used: counts (1, 4), nu)")
    assert_allclose(read(content, "c,counts").probabilities, P)
    assert "equally likely" in read({"c": POINTS, "pA": [0.7, 0.3]}, "c").notes[0]


@pytest.mark.parametrize("form", [".4f", ".3f", ".2e", ".3g"])
@pytest.mark.parametrize("slope", [0.01, 0.02, 0.05])
def test_rounding_explains_a_sum_but_not_a_lost_point(read, form, slope):
    points = np.add.outer(np.arange(-7, 8, 2), 1j * np.arange(-7, 8, 2)).ravel()
    exact = np.exp(-slope * np.abs(points) ** 2)
    exact /= exact.sum()
    found = read(text("", points, [format(p, form) for p in exact]))
    assert found.probabilities.sum() == pytest.approx(1)
    assert_allclose(found.probabilities, exact, rtol=0.02, atol=5e-4)
    if form != ".3f":
        with pytest.raises(InputError, match="sum to"):
            read(text("", np.delete(points, 27), [format(p, form) for p in np.delete(exact, 27)]))


def test_rounded_probabilities_are_renormalised(read):
    _, probabilities, *_ = read("1,1,0.3333\n-1,1,0.3333\n0,-2,0.3333\n")
    assert_allclose(probabilities, [1 / 3] * 3, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("", RE, IM, 1.001 * P), "sum to 1.001"),
        (text("I,Q,p", RE, IM, [0.6, 0.6, -0.3, 0.1]), "line 4, column 'p': -0.3 is no prob"),
        (text("I,Q,p", RE, IM, [4, 3, 2, 2]), "sum to 11.*relative weights"),
        (text("I,Q,w", RE, IM, [0.4, "0.3.", 0.2, 0.1]), "line 3, column 'w'"),
        ({"c": POINTS, "amplitudes": [0.7, 0.3]}, "2 probabilities in amplitudes.*--pmf"),
        ({"c": POINTS, "w": np.c_[P, P[::-1]]}, "any of w, column 1; w, column 2"),
        (text("", RE, P), "looks like probabilities"),
        (text("", *np.c_[RE, IM]), "may be 2 points in 4-D"),
        ({"c": POINTS, "p": [0.5, 0.5]}, "4 points, but 2 probabilities"),
        ({"c": POINTS, "p": P, "pmf": P[::-1]}, "could be any of"),
        ({"a": POINTS, "b": PAIRS}, "several variables"),
    ],
)
def test_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=f"points: .*{message}"):
        read(content)

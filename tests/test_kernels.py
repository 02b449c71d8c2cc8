from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from printed_kernels import PrintedKernels
from support import reference_rows

from megn_lib import Ccdm, Constellation, InputError, Link, compute_kernels
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.grid import Rows, Sampling, frequency_nodes, full_memory, line_count
from megn_lib.kernels.self_channel import self_channel_kernels
from megn_lib.link.medium import Medium
from megn_lib.model.refined import refined_psd

SINGLE = ("chi1", "chi2", "chi3", "xi1", "psi1", "psi2")


@pytest.mark.parametrize(
    "link",
    [
        Link.uniform(spans=2, roll_off=0.2),
        Link.uniform(spans=1, roll_off=0, loss_db_per_km=0),
        Link.uniform(spans=3, roll_off=1, dispersion_ps_per_nm_km=-4),
    ],
)
@pytest.mark.parametrize("line", [0, 7, 22])
def test_kernels_equal_the_printed_integrals(link, line):
    ours = self_channel_kernels(Medium.of(link), 12, 6, refined=False, period=45)
    printed = PrintedKernels(link, 45, line / 45)
    close = {"abs": 1e-11 * printed.phi1(), "rel": 0}
    for name in ("phi1", "phi2", "phi3", "phi4"):
        assert ours[name][line] == pytest.approx(getattr(printed, name)(), **close)
    for name in SINGLE:
        expected = [getattr(printed, name)(tau) for tau in range(1, 13)]
        assert ours[name][line, 1:] == pytest.approx(expected, **close)
    for name in ("xi2", "psi3"):
        expected = [[getattr(printed, name)(a, a + b) for b in range(1, 7)] for a in range(1, 7)]
        assert ours[name][line] == pytest.approx(np.array(expected), **close)


@cache
def kernels_on_every_line():
    return self_channel_kernels(Medium.of(Link()), 20, 15, refined=False, period=405)


@pytest.mark.parametrize("row", reference_rows("kernels"), ids=lambda row: row["kernel"])
def test_kernels_meet_the_reference(row):
    kernels = kernels_on_every_line()
    values = kernels[row["kernel"]]
    if row["tau2"]:
        values = values[:, int(row["tau"]) - 1, int(row["tau2"] - row["tau"]) - 1]
    elif row["tau"]:
        values = values[:, int(row["tau"])]
    largest = max(r["value"] for r in reference_rows("kernels") if r["kernel"] == row["kernel"])
    ours = np.interp(row["f_over_rs"], kernels.frequencies, values)
    assert ours == pytest.approx(row["value"], abs=1e-3 * largest)


def test_thinned_rows_in_single_precision_equal_the_full_sum():
    link = Link.uniform(symbol_rate_gbd=48)
    thinned = self_channel_kernels(Medium.of(link), 20, 4, sampling=Sampling(1))
    lines = line_count(link, 20)
    full = self_channel_kernels(Medium.of(link), 20, 4, period=lines)
    same = np.rint(thinned.frequencies * lines).astype(int)
    assert thinned.frequencies == pytest.approx(full.frequencies[same])
    for name in ("phi1", "phi2", "phi3", "phi4", *SINGLE, "x_x_x", "z_z"):
        # Along f₃ the rows oscillate, so those three small kernels are held to φ₁'s size instead.
        along_f3 = name in ("phi3", "psi2", "chi3")
        tolerance = 1e-4 * full["phi1"].max() if along_f3 else 5e-4 * np.abs(full[name]).max()
        assert thinned[name] == pytest.approx(full[name][same], abs=tolerance), name


@pytest.mark.reference
def test_default_kernels_equal_those_of_a_finer_grid_short_of_the_cut():
    default = compute_kernels(Link()).paper
    period = 3 * line_count(Link(), 100)
    fine = self_channel_kernels(Medium.of(Link()), 50, 50, refined=False, period=period)
    inner = default.frequencies <= 0.485
    same = np.rint(default.frequencies[inner] * period).astype(int)
    for name, values in fine.values.items():
        error = np.abs(default[name][inner] - values[same])
        if values.ndim == 2:
            error = error[:, :51]
        assert error.max() < 5e-4 * np.abs(values).max(), name


@pytest.mark.parametrize("node", [-1, -2])
def test_default_kernels_next_to_the_cut_equal_the_printed_integrals(node):
    default = compute_kernels(Link()).paper
    printed = PrintedKernels(Link(), 1500, default.frequencies[node])
    for name, ours, value in (
        ("phi2", default["phi2"][node], printed.phi2()),
        ("xi1", default["xi1"][node, 1], printed.xi1(1)),
        ("xi1", default["xi1"][node, 50], printed.xi1(50)),
    ):
        assert ours == pytest.approx(value, abs=5e-4 * np.abs(default[name]).max()), name


@pytest.mark.parametrize(("resolution", "growth"), [(0.5, 1), (2, 2)])
def test_resolution_adds_lines_and_never_takes_any(resolution, growth):
    lines = line_count(Link(), 100, Sampling.scaled(resolution).line_factor)
    assert lines == pytest.approx(growth * line_count(Link(), 100), rel=0.1)


def test_the_number_of_rows_grows_as_the_logarithm():
    few, many = (len(Rows(count, 0, 64).lines) for count in (2001, 200_001))
    assert many < 3 * few


@pytest.mark.parametrize("lines", [257, 1001, 20_001])
@pytest.mark.parametrize("roll_off", [0, 0.01, 0.05, 0.5, 1])
def test_frequency_weights_average_a_cubic_exactly(lines, roll_off):
    nodes, weights = frequency_nodes(lines, roll_off, 4)
    every = np.abs(np.arange(lines) - lines // 2)
    assert weights @ (1 + nodes / lines) ** 3 == pytest.approx(np.mean((1 + every / lines) ** 3))


def test_threads_change_no_bit():
    one, two = (
        compute_kernels(Link.uniform(spans=2), memory=5, window=5, threads=n) for n in (1, 2)
    )
    for name, values in one.refined.values.items():
        assert np.array_equal(values, two.refined[name])


def test_too_long_a_link_is_refused_with_its_cost():
    with pytest.raises(InputError, match=r"memory of 1,\d{3},\d{3} symbols.* s and .*GB.*150,000"):
        compute_kernels(Link.uniform(symbol_rate_gbd=900, spans=100))


@pytest.mark.parametrize(
    "signal", [Constellation.qam(4), Ccdm(blocklength=10, mapping=1), Ccdm(blocklength=2000)]
)
def test_a_long_links_short_tables_give_what_the_whole_link_does(signal):
    cut, whole = (
        kernels.integrate(refined_psd(kernels, compute_covariances(signal)))
        for kernels in long_link()
    )
    assert 0 < abs(cut / whole - 1) < 1e-3


@cache
def long_link():
    link = Link.uniform(symbol_rate_gbd=96, spans=6)
    cut = self_channel_kernels(Medium.of(link), full_memory(link), 50)
    with patch("megn_lib.kernels.self_channel.LEAST_REACH", full_memory(link)):
        return cut, self_channel_kernels(Medium.of(link), full_memory(link), 50)

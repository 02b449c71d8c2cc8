"""The transforms of the beating at one output frequency, from which every kernel follows."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.kernels.beating import Along, Beating, Cut, RowSpectra
from megn_lib.kernels.grid import Rows, quick_odd

C0 = 16 / 81


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """F(p, q) = ∬ T·exp(−j2π(p·f₁ + q·f₂)) and its marginals.

    F(k − l, m − l)·exp(−j2πlf) is the amplitude with which the symbols a_k·a_l*·a_m radiate at f.
    Arrays over a signed delay are centred: the middle entry is delay 0.
    """

    frequency: float
    plane: ComplexArray
    """F(p, q) for |p|, |q| up to twice the window."""
    energy: ComplexArray
    """X(j), the amplitude of |a_j|²·a_0. The paper's g(−j)."""
    square: ComplexArray
    """Y(j) = F(j, j), the amplitude of a_j²·a_0*."""
    energy_overlap: RealArray
    """2 Re Σ_j X(j)·X(j + τ)*, for τ ≥ 0."""
    square_overlap: RealArray
    """The same of Y."""
    exchange: RealArray
    """Σ± Σ_m Re[amplitude(±τ, 0, m)·amplitude(0, ±τ, m)*], for τ ≥ 0 within the plane."""
    row_power: RealArray
    """Σ_q |F(p, q)|² for every p, in the order of an FFT."""
    diagonal_power: RealArray
    """Σ_q |F(q + p, q)|², likewise."""
    energy_sum: complex
    """Σ_j X(j): the rotation by the mean power."""

    def plane_at(self, p: IntArray, q: IntArray) -> ComplexArray:
        return self.plane[len(self.plane) // 2 + p, len(self.plane) // 2 + q]


def compute_amplitudes(
    beating: Beating, line: int, rows: Rows, refined: bool, max_delay: int, window: int
) -> Amplitudes:
    """The paper cuts the roll-off at ±½. The `refined` form has a matched filter instead."""
    frequency, reach = line / beating.lines, 2 * window
    cut = Cut.NONE if refined else Cut.ROW
    by_f1 = beating.spectra(line, rows, Along.F1, cut, reach)
    f1_means, power = by_f1.near[:, reach], by_f1.power
    turn = np.exp(2j * np.pi * frequency * np.arange(-max_delay, max_delay + 1))
    if beating.near:
        plane = rows.coarse_transform(by_f1.near, reach, quick_odd(2 * beating.lines))
        power = _with_far_power(power, beating.far_power(line, rows, cut), rows.count)
        square, square_overlap, diagonal_power = _from_diagonals(plane, power, max_delay)
    else:
        plane, by_f3 = (
            rows.transform(by_f1.near, reach),
            beating.spectra(line, rows, Along.F3, cut, 0),
        )
        f3_means, diagonal_power = by_f3.near[:, 0], by_f3.power
        if not refined:  # F(j, j) cuts f₁ at ±½, where φ₃ and ψ₂ cut f₃
            f3_means = beating.row_means(line, rows, Along.F3, Cut.DEPENDENT)
        square = rows.transform(f3_means, max_delay) / turn
        square_overlap = overlap(rows, f3_means, -frequency, max_delay)
    return Amplitudes(
        frequency=frequency,
        plane=plane,
        energy=(rows.transform(f1_means, max_delay) * turn)[::-1],
        square=square,
        energy_overlap=overlap(rows, f1_means, frequency, max_delay),
        square_overlap=square_overlap,
        exchange=exchange(rows, by_f1, frequency) if refined else np.zeros(0),
        row_power=power,
        diagonal_power=diagonal_power,
        energy_sum=complex(f1_means[rows.lines == line * beating.refinement].sum()),
    )


def _with_far_power(near: RealArray, far: RealArray, count: int) -> RealArray:
    """On a ring of `count` delays. Only the sum of both signs is ever used."""
    ring = np.pad(far, (0, count - len(far)))
    ring[np.arange(len(near)) - len(near) // 2] += fft.fftshift(near)
    return ring


def _from_diagonals(
    plane: ComplexArray, row_power: RealArray, max_delay: int
) -> tuple[ComplexArray, RealArray, RealArray]:
    """Y, its overlap and the diagonals' power on a long link, where all three are small.

    Outside the plane the power lies along the axes, where a diagonal is as far out as a row.
    """
    reach, count = len(plane) // 2, len(row_power)
    square = np.pad(plane.diagonal(), max_delay - reach)
    square_overlap = np.zeros(max_delay + 1)
    products = np.correlate(plane.diagonal(), plane.diagonal(), "full")[2 * reach :]
    square_overlap[: len(products)] = 2 * products.real[: max_delay + 1]
    diagonals = np.subtract.outer(np.arange(len(plane)), np.arange(len(plane))) % count
    power = np.bincount(diagonals.ravel(), np.abs(plane.ravel()) ** 2, count).astype(float)
    outside = np.abs(row_power[reach + 1 : -reach])
    power[reach + 1 : -reach] += outside * (row_power.sum() - power.sum()) / (outside.sum() or 1)
    return square, square_overlap, power


def overlap(rows: Rows, means: ComplexArray, centre: float, max_delay: int) -> RealArray:
    """2 ∫ cos(2πτ(row − centre))·|means|² over the rows."""
    turn = np.exp(2j * np.pi * centre * np.arange(max_delay + 1))
    return 2 * (rows.transform(np.abs(means).astype(float) ** 2, max_delay)[max_delay:] * turn).real


def exchange(rows: Rows, spectra: RowSpectra, frequency: float) -> RealArray:
    """2 Re ∫ R(f₁, τ)·R(f₁, −τ)*·exp(−j2πτ(f₁ − f)) df₁.

    Dispersion moves R to one side of τ = 0, so this dies out within the pulse's own length.
    """
    reach = spectra.near.shape[1] // 2
    turn = np.ones((len(rows.lines), reach + 1), dtype=complex)
    turn[:, 1:] = np.exp(-2j * np.pi * (rows.lines / rows.count - frequency))[:, None]
    products = spectra.near[:, reach:] * spectra.near[:, reach::-1].conj() * turn.cumprod(axis=1)
    return 2 * np.einsum("r,rq->q", rows.weights, products.real)


def at(centred: ComplexArray, delays: IntArray) -> ComplexArray:
    return centred[len(centred) // 2 + delays]


def both_signs(centred: AnyArray) -> AnyArray:
    """values(τ) + values(−τ) for τ ≥ 0."""
    middle = len(centred) // 2
    return centred[middle:] + centred[middle::-1]


def opposite_signs(centred: AnyArray) -> AnyArray:
    """values(τ) − values(−τ) for τ ≥ 0."""
    middle = len(centred) // 2
    return centred[middle:] - centred[middle::-1]


def both_signs_of_fft(values: RealArray, max_delay: int) -> RealArray:
    delays = np.arange(max_delay + 1)
    return values[delays] + values[-delays]

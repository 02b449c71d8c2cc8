"""The transforms of the beating at one output frequency, from which every kernel follows."""

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, RealArray
from megn_lib.kernels.beating import Beating, Cut
from megn_lib.kernels.grid import Rows, quick_odd, ring

C0 = 16 / 81


class Amplitudes:
    """F(p, q) = ∬ T·exp(−j2π(p·f₁ + q·f₂)) and its marginals, with signed delays on a `ring`.

    F(k − l, m − l)·exp(−j2πlf) is the amplitude with which the symbols a_k·a_l*·a_m radiate at f.
    The paper cuts the roll-off at ±½. The `refined` form has a matched filter instead.
    """

    plane: ComplexArray
    """F(p, q) for |p|, |q| up to twice the window."""
    square: ComplexArray
    """Y(j) = F(j, j), the amplitude of a_j²·a_0*."""
    square_overlap: RealArray
    """2 Re Σ_j Y(j)·Y(j + τ)*, for τ ≥ 0."""
    row_power: RealArray
    """Σ_q |F(p, q)|² for every p."""
    diagonal_power: RealArray
    """Σ_q |F(q + p, q)|² for every p."""

    def __init__(
        self, beating: Beating, line: int, refined: bool, max_delay: int, window: int
    ) -> None:
        rows, delays, reach = beating.rows(line), ring(max_delay), 2 * window
        self.max_delay, self.window, self.frequency = max_delay, window, rows.frequency
        cut: Cut = None if refined else "row"
        by_f1, self.row_power = beating.spectra(rows, "f1", cut, reach)
        self.energy = rows.transform(by_f1[:, 0], -delays, self.frequency)
        """X(j), the amplitude of |a_j|²·a_0. The paper's g(−j)."""
        self.energy_overlap = overlap(rows, by_f1[:, 0], self.frequency, max_delay)
        self.energy_sum = complex(by_f1[rows.lines == rows.output, 0].sum())
        """Σ_j X(j): the rotation by the mean power."""
        self.exchange = exchange(rows, by_f1, max_delay) if refined else np.zeros(0)
        """Σ± Σ_m Re[amplitude(±τ, 0, m)·amplitude(0, ±τ, m)*], for τ ≥ 0."""
        if beating.near:
            self.plane = rows.coarse_transform(by_f1, ring(reach), quick_odd(2 * beating.lines))
            self._read_the_diagonals(reach)
            return
        self.plane = rows.transform(by_f1, ring(reach))
        by_f3, self.diagonal_power = beating.spectra(rows, "f3", cut, 0)
        # F(j, j) cuts f₁ at ±½, where φ₃ and ψ₂ cut f₃.
        means = beating.row_means(rows, "f3", "dependent") if cut else by_f3[:, 0]
        self.square = rows.transform(means, delays, -self.frequency)
        self.square_overlap = overlap(rows, means, -self.frequency, max_delay)

    def _read_the_diagonals(self, reach: int) -> None:
        """Y, its overlap and the diagonals' power on a long link, where all three are small.

        Outside the plane the power lies along the axes, where a diagonal is as far out as a row.
        """
        delays, count, total = ring(reach), len(self.row_power), self.row_power.sum()
        self.square = np.zeros_like(self.energy)
        self.square[delays] = self.plane.diagonal()
        centred = fft.fftshift(self.plane.diagonal())
        products = np.correlate(centred, centred, "full")[2 * reach :]
        self.square_overlap = up_to(2 * products.real, self.max_delay)
        diagonals = np.subtract.outer(delays, delays) % count
        power = np.bincount(diagonals.ravel(), np.abs(self.plane.ravel()) ** 2, count).astype(float)
        outside = np.abs(self.row_power[reach + 1 : -reach])
        power[reach + 1 : -reach] += outside * (total - power.sum()) / (outside.sum() or 1)
        self.diagonal_power = power


def overlap(rows: Rows, means: ComplexArray, centre: float, max_delay: int) -> RealArray:
    """2 ∫ cos(2πτ(row − centre))·|means|² over the rows."""
    power = np.abs(means).astype(float) ** 2
    return 2 * rows.transform(power, np.arange(max_delay + 1), centre).real


def exchange(rows: Rows, spectra: ComplexArray, max_delay: int) -> RealArray:
    """2 Re ∫ R(f₁, τ)·R(f₁, −τ)*·exp(−j2πτ(f₁ − f)) df₁, where the `spectra` R reach.

    Dispersion moves R to one side of τ = 0, so this dies out within the pulse's own length.
    """
    delays = np.arange(spectra.shape[1] // 2 + 1)
    turn = np.ones((len(rows.lines), len(delays)), dtype=complex)
    turn[:, 1:] = np.exp(-2j * np.pi * (rows.lines / rows.count - rows.frequency))[:, None]
    products = spectra[:, : len(delays)] * spectra[:, -delays].conj() * turn.cumprod(axis=1)
    return up_to(2 * np.einsum("r,rq->q", rows.weights, products.real), max_delay)


def both_signs(values: AnyArray, max_delay: int) -> AnyArray:
    """values(τ) + values(−τ) for τ ≥ 0."""
    return values[: max_delay + 1] + values[-np.arange(max_delay + 1)]


def up_to(values: RealArray, max_delay: int) -> RealArray:
    """Cut off there, or filled with zeros."""
    return np.pad(values[: max_delay + 1], (0, max(max_delay + 1 - len(values), 0)))

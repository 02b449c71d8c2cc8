"""The transforms of the beating at one output frequency, from which every kernel follows."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.kernels.beating import Along, Beating, Cut, RowSpectra
from megn_lib.kernels.grid import Rows

C0 = 16 / 81


class Form(StrEnum):
    """The paper cuts the roll-off at ±½. The refined form has a matched filter instead."""

    PAPER = auto()
    REFINED = auto()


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
    beating: Beating,
    line: int,
    rows: Rows,
    *,
    form: Form,
    max_delay: int,
    window: int,
) -> Amplitudes:
    refined = form == Form.REFINED
    frequency, reach = line / beating.lines, 2 * window
    cut = Cut.NONE if refined else Cut.ROW
    by_f1 = beating.spectra(line, rows, Along.F1, cut, reach)
    by_f3 = beating.spectra(line, rows, Along.F3, cut, 0)
    f1_means, f3_means = by_f1.near[:, reach], by_f3.near[:, 0]
    if not refined:  # F(j, j) cuts f₁ at ±½, where φ₃ and ψ₂ cut f₃
        f3_means = beating.row_means(line, rows, Along.F3, Cut.DEPENDENT)

    turn = np.exp(2j * np.pi * frequency * np.arange(-max_delay, max_delay + 1))
    return Amplitudes(
        frequency=frequency,
        plane=rows.transform(by_f1.near, reach),
        energy=(rows.transform(f1_means, max_delay) * turn)[::-1],
        square=rows.transform(f3_means, max_delay) / turn,
        energy_overlap=overlap(rows, f1_means, frequency, max_delay),
        square_overlap=overlap(rows, f3_means, -frequency, max_delay),
        exchange=exchange(rows, by_f1, frequency) if refined else np.zeros(0),
        row_power=by_f1.power,
        diagonal_power=by_f3.power,
        energy_sum=complex(f1_means[np.searchsorted(rows.lines, line)]),
    )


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

"""The paper's kernels and the refined model's, at one frequency.

docs/theory/refined.md gives the notation.

A kernel that bears the name of a moment (see `covariances.statistics`) is that moment's weight.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.kernels.amplitudes import (
    C0,
    Amplitudes,
    at,
    both_signs,
    both_signs_of_fft,
    opposite_signs,
)


@dataclass(frozen=True, eq=False)
class Triples:
    """Three symbols at the times 0, a and a + b, for gaps a and b from 1 to `window`.

    Arrays are indexed [which symbol, a − 1, b − 1].
    """

    amplitudes: Amplitudes
    window: int

    @cached_property
    def others(self) -> tuple[IntArray, IntArray]:
        """The times of the other two symbols, seen from each of the three."""
        a, b = np.indices((self.window, self.window)) + 1
        return np.array([a, -a, -a - b]), np.array([a + b, b, -b])

    def coherent(self, line: ComplexArray) -> RealArray:
        """2 Re[line(j)·line(k)*] for the other two symbols j and k."""
        j, k = self.others
        return 2 * (at(line, j) * at(line, k).conj()).real

    @cached_property
    def cross_phase(self) -> RealArray:
        """The other two both rotate this symbol."""
        return self.coherent(self.amplitudes.energy)

    @cached_property
    def mixing(self) -> RealArray:
        """All three mix, with this symbol conjugated."""
        return 2 * np.abs(self.amplitudes.plane_at(*self.others)) ** 2


def single_delay_kernels(amplitudes: Amplitudes) -> dict[str, AnyArray]:
    """φ₁–φ₄, and χ₁–χ₃, ξ₁, ψ₁ and ψ₂ indexed by τ from 0."""
    energy, max_delay = amplitudes.energy, len(amplitudes.energy) // 2
    own = energy[max_delay]
    kernels = {
        "phi1": 3 * amplitudes.row_power.sum(),
        "phi2": amplitudes.row_power[0],
        "phi3": amplitudes.diagonal_power[0],
        "phi4": abs(own) ** 2,
        "chi1": (own.conjugate() * both_signs(energy)).real,
        "chi2": both_signs(np.abs(energy) ** 2),
        "chi3": both_signs(np.abs(amplitudes.square) ** 2),
        "xi1": amplitudes.energy_overlap,
        "psi1": both_signs_of_fft(amplitudes.row_power, max_delay),
        "psi2": both_signs_of_fft(amplitudes.diagonal_power, max_delay),
    }
    return {name: C0 * np.asarray(values) for name, values in kernels.items()}


def paper_kernels(amplitudes: Amplitudes, window: int) -> dict[str, AnyArray]:
    """All twelve. ξ₂ and ψ₃ are indexed [τ − 1, τ′ − τ − 1]."""
    triples = Triples(amplitudes, window)
    return single_delay_kernels(amplitudes) | {
        "xi2": C0 * triples.cross_phase.sum(axis=0),
        "psi3": C0 * triples.mixing.sum(axis=0),
    }


def refined_kernels(amplitudes: Amplitudes, window: int) -> dict[str, AnyArray]:
    weights = _quadrature_weights(amplitudes) | _triple_weights(Triples(amplitudes, window))
    rotation = {
        "rotation_mean": np.asarray(3 * amplitudes.energy_sum),
        "rotation_energy": both_signs(amplitudes.energy),
        "rotation_square": both_signs(amplitudes.square),
        # The parts odd in the delay cancel from η, but a phase tracker sees them.
        "rotation_energy_odd": opposite_signs(amplitudes.energy),
        "rotation_square_odd": opposite_signs(amplitudes.square),
    }
    return (
        single_delay_kernels(amplitudes)
        | {name: C0 * values for name, values in weights.items()}
        | {name: math.sqrt(C0) * values for name, values in rotation.items()}
    )


def _quadrature_weights(amplitudes: Amplitudes) -> dict[str, AnyArray]:
    """The I/Q correlation of two symbols."""
    energy, square = amplitudes.energy, amplitudes.square
    max_delay = len(energy) // 2
    with_own = (energy[max_delay].conjugate() * both_signs(square)).real
    with_energy = both_signs((energy * square.conj()).real)
    exchange = np.zeros(max_delay + 1)
    exchange[: len(amplitudes.exchange)] = amplitudes.exchange[: max_delay + 1]
    third_order = 2 * with_own + 4 * with_energy
    return {
        "z_z": 5 * exchange + amplitudes.square_overlap - 2 * third_order,
        "zx_z": third_order,
        "zy_z": third_order,
    }


def _triple_weights(triples: Triples) -> dict[str, AnyArray]:
    """Three symbols at different times: in full within the window, and by extent beyond it."""
    amplitudes = triples.amplitudes
    energy, square = amplitudes.energy, amplitudes.square
    cross_phase, mixing = triples.cross_phase, triples.mixing
    squares = triples.coherent(square)
    j, k = triples.others
    # This symbol's energy rotates one of the others, which the third also drives by its square.
    mixed = np.sum(
        [(at(energy, -c) * at(square, d - c).conj()).real for c, d in ((j, k), (k, j))], axis=0
    )
    swapped = amplitudes.plane_at(j - k, -k) * amplitudes.plane_at(k - j, -j).conj()
    exchange = 2 * (swapped * np.exp(2j * np.pi * amplitudes.frequency * (j - k))).real

    # Each is indexed by the place of the odd factor: δ_y among δ_x, or δ among z.
    as_a_pair = 2 * cross_phase + mixing / 2
    by_place = {
        ("x_y_x", "x_x_y"): cross_phase + as_a_pair.sum(axis=0) - as_a_pair,
        ("z_x_z", "z_z_x"): squares + 4 * mixed + 4 * exchange,
        ("z_y_z", "z_z_y"): 2 * mixed + exchange,
    }
    weights = {"x_x_x": (4 * cross_phase + 2 * mixing).sum(axis=0)}
    for (in_the_middle, at_an_end), (first, middle, last) in by_place.items():
        weights[in_the_middle], weights[at_an_end] = middle, last + first.T

    def beyond_window(one: ComplexArray, other: ComplexArray, within: RealArray) -> RealArray:
        total = _sum_by_extent(one, other)
        counted = np.bincount(k[0].ravel(), within.sum(axis=0).ravel(), len(total))
        return total - counted[: len(total)]

    energy_tail = beyond_window(energy, energy, cross_phase)
    mixed_tail = beyond_window(energy, square, mixed)
    power, diagonal = amplitudes.row_power, amplitudes.diagonal_power
    all_mixing = power.sum() - 2 * power[0] - diagonal[0] + 2 * abs(energy[len(energy) // 2]) ** 2
    return weights | {
        "tail_xxx": 4 * energy_tail,
        "tail_xxy": 5 * energy_tail,
        "tail_zzx": beyond_window(square, square, squares) + 4 * mixed_tail,
        "tail_zzy": 2 * mixed_tail,
        "mixing_beyond_window": np.asarray(all_mixing - mixing.sum()),
    }


def _sum_by_extent(one: ComplexArray, other: ComplexArray) -> RealArray:
    """Σ Re[one(j)·other(k)*] over distinct times 0, j and k that span s symbols, for each s."""
    middle = len(one) // 2
    size = fft.next_fast_len(2 * middle + 1)

    def sides(line: ComplexArray) -> ComplexArray:
        both = np.array([line[middle:], line[middle::-1]])
        both[:, 0] = 0
        return both

    u, v = sides(one), sides(other).conj()
    on_one_side = u * (v.cumsum(axis=1) - v) + v * (u.cumsum(axis=1) - u)
    on_both_sides = fft.ifft(fft.fft(u, size) * fft.fft(v[::-1], size))[:, : middle + 1]
    return (on_one_side + on_both_sides).sum(axis=0).real

"""The paper's kernels and the refined model's, at one frequency.

docs/theory/refined.md gives the notation.

A kernel that bears the name of a moment (see `covariances.statistics`) is that moment's weight.
"""

import math
from typing import Any

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, RealArray
from megn_lib.kernels.amplitudes import C0, Amplitudes, both_signs
from megn_lib.kernels.beating import Beating


def kernels_at(
    beating: Beating, line: int, refined: bool, max_delay: int, window: int
) -> dict[str, AnyArray]:
    """Single delays τ are indexed from 0, and the paper's ξ₂ and ψ₃ by [τ − 1, τ′ − τ − 1]."""
    amplitudes = Amplitudes(beating, line, refined, max_delay, window)
    energy, square, triples = amplitudes.energy, amplitudes.square, _Triples(amplitudes)
    kernels = {
        "phi1": 3 * amplitudes.row_power.sum(),
        "phi2": amplitudes.row_power[0],
        "phi3": amplitudes.diagonal_power[0],
        "phi4": abs(energy[0]) ** 2,
        "chi1": (energy[0].conjugate() * both_signs(energy, max_delay)).real,
        "chi2": both_signs(np.abs(energy) ** 2, max_delay),
        "chi3": both_signs(np.abs(square) ** 2, max_delay),
        "xi1": amplitudes.energy_overlap,
        "psi1": both_signs(amplitudes.row_power, max_delay),
        "psi2": both_signs(amplitudes.diagonal_power, max_delay),
    }
    if not refined:
        kernels |= {"xi2": triples.cross_phase.sum(axis=0), "psi3": triples.mixing.sum(axis=0)}
        return _times(C0, kernels)
    kernels |= _quadrature_weights(amplitudes) | _triple_weights(amplitudes, triples)
    delays = np.arange(max_delay + 1)
    rotation = {
        "rotation_mean": 3 * amplitudes.energy_sum,
        "rotation_energy": both_signs(energy, max_delay),
        "rotation_square": both_signs(square, max_delay),
        # The parts odd in the delay cancel from η, but a phase tracker sees them.
        "rotation_energy_odd": energy[delays] - energy[-delays],
        "rotation_square_odd": square[delays] - square[-delays],
    }
    return _times(C0, kernels) | _times(math.sqrt(C0), rotation)


def neighbour_kernels(
    power: float, phi2: float, xi1: RealArray, psi1: RealArray, exchange: RealArray
) -> dict[str, AnyArray]:
    """Those of a channel whose energy moves another, from the products' whole `power`."""
    kernels = {"phi1": 3 * power, "phi2": phi2, "xi1": xi1, "psi1": psi1, "z_z": 5 * exchange}
    return _times(C0, kernels)


def _times(factor: float, kernels: dict[str, Any]) -> dict[str, AnyArray]:
    return {name: factor * np.asarray(values) for name, values in kernels.items()}


class _Triples:
    """Three symbols at the times 0, a and a + b, for gaps a and b from 1 to the window.

    Arrays are indexed [which symbol, a − 1, b − 1].
    """

    def __init__(self, amplitudes: Amplitudes) -> None:
        a, b = np.indices((amplitudes.window, amplitudes.window)) + 1
        self.others = j, k = np.array([a, -a, -a - b]), np.array([a + b, b, -b])
        """The times of the other two symbols, seen from each of the three."""
        self.cross_phase = 2 * (amplitudes.energy[j] * amplitudes.energy[k].conj()).real
        """The other two both rotate this symbol."""
        self.mixing = 2 * np.abs(amplitudes.plane[j, k]) ** 2
        """All three mix, with this symbol conjugated."""


def _quadrature_weights(amplitudes: Amplitudes) -> dict[str, AnyArray]:
    """The I/Q correlation of two symbols."""
    with_square = (2 * amplitudes.energy[0] + 4 * amplitudes.energy) * amplitudes.square.conj()
    third_order = both_signs(with_square.real, amplitudes.max_delay)
    second_order = 5 * amplitudes.exchange + amplitudes.square_overlap
    return {"z_z": second_order - 2 * third_order, "zx_z": third_order, "zy_z": third_order}


def _triple_weights(amplitudes: Amplitudes, triples: _Triples) -> dict[str, AnyArray]:
    """Three symbols at different times: in full within the window, and by extent beyond it."""
    energy, square, plane = amplitudes.energy, amplitudes.square, amplitudes.plane
    cross_phase, mixing, (j, k) = triples.cross_phase, triples.mixing, triples.others
    squares = 2 * (square[j] * square[k].conj()).real
    # This symbol's energy rotates one of the others, which the third also drives by its square.
    mixed = (energy[-j] * square[k - j].conj() + energy[-k] * square[j - k].conj()).real
    swapped = plane[j - k, -k] * plane[k - j, -j].conj()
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
    all_mixing = power.sum() - 2 * power[0] - diagonal[0] + 2 * abs(energy[0]) ** 2
    return weights | {
        "tail_xxx": 4 * energy_tail,
        "tail_xxy": 5 * energy_tail,
        "tail_zzx": beyond_window(square, square, squares) + 4 * mixed_tail,
        "tail_zzy": 2 * mixed_tail,
        "mixing_beyond_window": all_mixing - mixing.sum(),
    }


def _sum_by_extent(one: ComplexArray, other: ComplexArray) -> RealArray:
    """Σ Re[one(j)·other(k)*] over distinct times 0, j and k that span s symbols, for each s."""
    longest = len(one) // 2
    size, sides = fft.next_fast_len(len(one)), np.outer([1, -1], np.arange(longest + 1))
    u, v = one[sides], other[sides].conj()
    u[:, 0] = v[:, 0] = 0
    on_one_side = u * (v.cumsum(axis=1) - v) + v * (u.cumsum(axis=1) - u)
    on_both_sides = fft.ifft(fft.fft(u, size) * fft.fft(v[::-1], size))[:, : longest + 1]
    return (on_one_side + on_both_sides).sum(axis=0).real

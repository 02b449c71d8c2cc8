"""The paper's twelve kernels, at one frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.kernels.amplitudes import C0, Amplitudes, at, both_signs, both_signs_of_fft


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

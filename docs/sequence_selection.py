"""A shaper with no closed form. Usage: python docs/sequence_selection.py OUTPUT.npy"""

import sys

import numpy as np
from numpy.typing import NDArray

from megn_lib import Constellation

BLOCK, CANDIDATES, WINDOW = 64, 16, 15


def selected_sequences(count: int, rng: np.random.Generator) -> NDArray[np.complex128]:
    """Of several candidate blocks, send the one whose windowed energy stays nearest its mean."""
    source, chosen = Constellation.from_pmf(), []
    for _ in range(count // BLOCK):
        candidates = source.sample(CANDIDATES * BLOCK, rng).reshape(CANDIDATES, BLOCK, 2)
        excess = np.cumsum(np.sum(np.abs(candidates) ** 2, axis=2) - 2, axis=1)
        windowed = excess[:, WINDOW:] - excess[:, :-WINDOW]
        chosen.append(candidates[np.argmin(np.mean(windowed**2, axis=1))])
    return np.concatenate(chosen)


if __name__ == "__main__":
    np.save(sys.argv[1], selected_sequences(10**6, np.random.default_rng(1)))

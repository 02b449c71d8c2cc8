"""What a ROADM does to the field besides its loss: it filters, and it favours a polarization."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import erfc

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.amplifiers import Roadm


def field_transfer(roadm: Roadm, from_centre_ghz: RealArray) -> RealArray:
    """Of a wavelength-selective switch: a rectangle, blurred by its Gaussian optical spot.

    With no passband it is 1.
    """
    distance_ghz = np.abs(from_centre_ghz)
    if roadm.passband_ghz is None:
        return np.ones(distance_ghz.shape)
    half_ghz, spot_ghz = roadm.passband_ghz / 2, roadm.passband_edge_ghz / math.sqrt(math.log(16))
    inner, outer = (distance_ghz - half_ghz) / spot_ghz, (distance_ghz + half_ghz) / spot_ghz
    return (erfc(inner) - erfc(outer)) / 2


def jones_matrices(pdls_db: Sequence[float], draws: int, seed: int = 0) -> ComplexArray:
    """Of elements in a row, by [draw, element, 2, 2]. Their axes are random, and each is scaled
    so that the product up to it has a mean gain of 1.

    More draws, more elements, or elements with no PDL in between leave the others as they were.
    """
    matrices = np.tile(np.eye(2, dtype=complex), (draws, len(pdls_db), 1, 1))
    so_far = np.eye(2, dtype=complex)
    for number, place in enumerate(np.flatnonzero(pdls_db).tolist()):
        weak = np.random.default_rng([seed, number]).standard_normal((draws, 2, 2)).view(complex)
        weak /= np.linalg.norm(weak, axis=1, keepdims=True)
        matrix = np.eye(2) - (1 - 10 ** (-pdls_db[place] / 20)) * weak * weak.conj().swapaxes(1, 2)
        matrix *= math.sqrt(2) / np.linalg.norm(matrix @ so_far, axis=(1, 2), keepdims=True)
        matrices[:, place], so_far = matrix, matrix @ so_far
    return matrices

"""The exact covariance of the phase noise U of a periodic signal, by brute force.

U is the mean over both polarizations of Im(Δa·a*) behind the fitted gains: a quartic form in the
real components x_i of all symbols. With independent signs, products of different sign parity are
orthogonal. Like judge.py, this uses no kernel, moment or coefficient of the product.
"""

import itertools

import numpy as np
from judge import coefficients

UNIT = np.array([1, 1j])


class Energies:
    """E[x_i²·x_j²·x_k²·x_l²] for i = 4·time + quadrature, and its lower orders, with E x² = ½."""

    def __init__(self, blocks, probabilities, owner):
        """Component i is amplitude `owner[i][1]` of the independent block `owner[i][0]`.

        `blocks[n, place]` lists every value of one block.
        """
        energy = np.asarray(blocks, dtype=float) ** 2
        energy /= 2 * np.mean(probabilities @ energy)
        block, place = np.transpose(owner)
        count = len(owner)
        # A last column of ones stands for a factor that lies in another block.
        energy = np.column_stack([energy, np.ones(len(energy))])
        pairs = np.einsum("ni,nj->nij", energy, energy).reshape(len(energy), -1)
        table = ((pairs.T * probabilities) @ pairs).reshape((energy.shape[1],) * 4)
        fourth = np.ones((count + 1,) * 4)
        for which in np.unique(block):
            places = np.append(np.where(block == which, place, -1), -1)
            fourth *= table[np.ix_(places, places, places, places)]
        self.fourth = fourth[:-1, :-1, :-1, :-1]
        self.third, self.second = fourth[:-1, :-1, :-1, -1], fourth[:-1, :-1, -1, -1]

    @classmethod
    def of_shaper(cls, blocks, mapping, period):
        """Equally likely `blocks` fill `mapping` quadratures of each stream in time order."""
        length = blocks.shape[1]
        assert period * mapping % length == 0
        time, quadrature = np.divmod(np.arange(4 * period), 4)
        block, place = np.divmod(time * mapping + quadrature % mapping, length)
        owner = np.column_stack([4 * block + quadrature // mapping, place])
        return cls(blocks, np.full(len(blocks), 1 / len(blocks)), owner)

    @classmethod
    def of_format(cls, amplitudes, probabilities, period):
        """Independent rows of 1, 2 or 4 `amplitudes`."""
        owner = np.column_stack(np.divmod(np.arange(4 * period), np.shape(amplitudes)[1]))
        return cls(amplitudes, np.asarray(probabilities), owner)


def phase_covariance(link, energies):
    """E[U₀·U_τ] in 1/W² for τ within one period, averaged over the block phase."""
    size = len(energies.second)
    period, i = size // 4, np.arange(size)
    c = coefficients(link, period)
    quadratures = np.einsum("a,b,c,d->abcd", UNIT, UNIT.conj(), UNIT, UNIT.conj())
    quartic = np.zeros((period, 2, 2) * 4)
    for other, own in itertools.product((0, 1), repeat=2):
        # 8/9 of the NLI, with a sample's power counted over both polarizations.
        terms = 4 / 9 * np.einsum("klm,abcd->kalbmcd", c, quadratures).real / 2
        quartic[:, other, :, :, other, :, :, own, :, 0, own, :] = terms
    quartic = quartic.reshape((size,) * 4)
    g = sum(quartic.transpose(order) for order in itertools.permutations(range(4))) / 24

    # Sorted by which components occur an odd number of times: four, two or none.
    unequal = i[:, None] != i
    four = g * unequal[:, :, None, None] * unequal[:, None, :, None] * unequal[:, None, None, :]
    four *= unequal[:, :, None] * unequal[:, None, :] * unequal
    two = 12 * g[:, :, i, i] * unequal[:, :, None]
    two[i, :, i] /= 3
    two[:, i, i] /= 3
    none = 3 * g[i, i][:, i, i]
    none[i, i] /= 3

    def moved(form, time):
        return np.roll(form, 4 * time, axis=tuple(range(form.ndim)))

    # The gain takes out the mean rotation times the symbol's energy. The energies of one period
    # have no fixed sum, so that term is linear in them, and needs the third moments.
    rotation = np.mean([np.sum(moved(none, t) * energies.second) for t in range(period)])
    slot = (i < 4) / 2
    m4, m3, m2 = energies.fourth, energies.third, energies.second
    stationary = sum(moved(m4, t) for t in range(period)) / period
    m3, m2 = (sum(moved(m, t) for t in range(period)) / period for m in (m3, m2))

    weighted_four = 24 * four * stationary
    weighted_two = np.einsum("ijk,ijkl->ijl", two, stationary) / 2
    weighted_none = np.einsum("ij,ijkl->kl", none, stationary) - rotation * (m3 @ slot)
    weighted_slot = np.einsum("ij,ijk->k", none, m3) - rotation * (m2 @ slot)
    return np.array(
        [
            np.sum(weighted_four * moved(four, lag))
            + np.sum(weighted_two * moved(two, lag))
            + np.sum(weighted_none * moved(none, lag))
            - rotation * weighted_slot @ moved(slot, lag)
            for lag in range(period)
        ]
    )

"""The exact covariance of the phase noise U of a periodic signal, by brute force.

U is the mean over both polarizations of Im(Δa·a*) behind the fitted gains: a quartic form in the
real components x_i of all symbols. With independent signs, products of different sign parity are
orthogonal. Like judge.py, this uses no kernel, moment or coefficient of the product.
"""

import itertools

import numpy as np
from judge import coefficients

UNIT = np.array([1, 1j])


def moved(form, time):
    return np.roll(form, 4 * time, axis=tuple(range(form.ndim)))


class Energies:
    """Joint moments of the x_i², for i = 4·time + quadrature, averaged over the block phase."""

    def __init__(self, blocks, probabilities, owners, phases=1):
        """`blocks[n, place]` lists every value of a block. `owners[i]` is x_i's block and place."""
        energy = np.asarray(blocks, dtype=float) ** 2
        energy /= 2 * np.mean(probabilities @ energy)
        # A last column of ones stands for a factor that lies in another block, or is absent.
        energy = np.column_stack([energy, np.ones(len(energy))])
        pairs = np.einsum("ni,nj->nij", energy, energy).reshape(len(energy), -1)
        table = ((pairs.T * probabilities) @ pairs).reshape((energy.shape[1],) * 4)

        block, place = np.transpose(owners)
        joint = np.ones((len(owners) + 1,) * 4)
        for which in np.unique(block):
            places = np.append(np.where(block == which, place, -1), -1)
            joint *= table[places][:, places][:, :, places][..., places]
        self.second_at_one_phase = joint[:-1, :-1, -1, -1]
        self.second, self.third, self.fourth = (
            sum(moved(moment, time) for time in range(phases)) / phases
            for moment in (
                joint[:-1, :-1, -1, -1],
                joint[:-1, :-1, :-1, -1],
                joint[:-1, :-1, :-1, :-1],
            )
        )

    @classmethod
    def of_shaper(cls, blocks, mapping, period):
        """Equally likely `blocks` fill `mapping` quadratures of each stream in time order."""
        length = blocks.shape[1]
        assert period * mapping % length == 0
        time, quadrature = np.divmod(np.arange(4 * period), 4)
        block, place = np.divmod(time * mapping + quadrature % mapping, length)
        owners = np.column_stack([4 * block + quadrature // mapping, place])
        phases = length // np.gcd(length, mapping)
        return cls(blocks, np.full(len(blocks), 1 / len(blocks)), owners, phases)

    @classmethod
    def of_format(cls, amplitudes, probabilities, period):
        """Independent rows of 1, 2 or 4 `amplitudes`."""
        owners = np.column_stack(np.divmod(np.arange(4 * period), np.shape(amplitudes)[1]))
        return cls(amplitudes, np.asarray(probabilities), owners)


def _symmetric(form):
    for last in range(1, form.ndim):
        form = sum(form.swapaxes(axis, last) for axis in range(last + 1)) / (last + 1)
    return form


def phase_covariance(link, energies):
    """E[U₀·U_τ] in 1/W², for every τ of one period."""
    m2, m3, m4 = energies.second, energies.third, energies.fourth
    period, i = len(m2) // 4, np.arange(len(m2))
    quadratures = np.einsum("a,b,c,d->abcd", UNIT, UNIT.conj(), UNIT, UNIT.conj())
    # The Manakov 8/9, half of the power on each polarization, and the mean over the two.
    terms = 2 / 9 * np.einsum("klm,abcd->kalbmcd", coefficients(link, period), quadratures).real
    quartic = np.zeros((period, 2, 2) * 4)
    for other, own in itertools.product((0, 1), repeat=2):
        quartic[:, other, :, :, other, :, :, own, :, 0, own, :] = terms
    g = _symmetric(quartic.reshape(m4.shape))

    # Sorted by how many components occur an odd number of times.
    distinct = np.ones(m4.shape, dtype=bool)
    for one, other in itertools.combinations(np.ix_(i, i, i, i), 2):
        distinct &= one != other
    four = g * distinct
    two = 12 * g[:, :, i, i] * (i[:, None] != i)[..., None]
    two[i, :, i] /= 3
    two[:, i, i] /= 3
    none = 3 * g[i, i][:, i, i]
    none[i, i] /= 3
    # The gain takes out the mean rotation, times the energy of the symbol.
    gain = -np.sum(none * m2) * (i < 4) / 2

    forms = (four, two, none, gain)
    weighted = (
        24 * four * m4,
        np.einsum("ijk,ijkl->ijl", two, m4) / 2,
        np.einsum("ij,ijkl->kl", none, m4) + m3 @ gain,
        np.einsum("ij,ijk->k", none, m3) + m2 @ gain,
    )
    return np.array(
        [
            sum(np.vdot(one, moved(other, lag)) for one, other in zip(weighted, forms, strict=True))
            for lag in range(period)
        ]
    )


def neighbour_covariances(link, offset, own, neighbour):
    """The covariances of U and of the phase that x and y share, for a neighbour's NLI.

    U is now quadratic in each channel's components. The gains remove the neighbour's mean energy.
    """
    period, i = len(own.second) // 4, np.arange(len(own.second))
    quadratures = np.einsum("a,b,c,d->abcd", UNIT, UNIT.conj(), UNIT.conj(), UNIT)
    c = coefficients(link, period, offset)
    terms = 2 / 9 * np.einsum("klm,abcd->kablcmd", c, quadratures).real
    quartic = np.zeros((period, 2, 2) * 4)
    for p, q in itertools.product((0, 1), repeat=2):
        quartic[:, p, :, 0, p, :, :, q, :, :, q, :] += terms
        quartic[:, q, :, 0, p, :, :, q, :, :, p, :] += terms
    g = quartic.reshape((len(i),) * 4)
    g = g + g.swapaxes(0, 1)
    g = (g + g.swapaxes(2, 3)) / 4

    def weighted(form, second, mean=0.0):
        """Applies E[x_i·x_j·x_k·x_l] to the last two axes."""
        result = 2 * form * second
        result[..., i, i] = form[..., i, i] @ (second - mean**2)
        return result

    both = weighted(weighted(g, neighbour.second, 0.5).transpose(2, 3, 0, 1), own.second)
    shared = g[i, i].sum(axis=0) / 2
    return (
        np.array([np.vdot(one, moved(other, lag)) for lag in range(period)])
        for one, other in (
            (both.transpose(2, 3, 0, 1), g),
            (weighted(shared, neighbour.second, 0.5), shared),
        )
    )

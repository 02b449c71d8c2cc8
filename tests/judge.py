"""The exact first-order η of a periodic signal, by brute force.

It shares nothing with the product: its own pulse, link function and moments, and no kernel or
coefficient from the paper. The NLI of one symbol is a cubic form in the real components x_i of
all symbols. With independent signs, products of different sign parity are orthogonal.
"""

import itertools

import numpy as np


def pulse(f, roll_off):
    f = np.abs(f)
    slope = np.cos(np.pi / (2 * roll_off) * (f - (1 - roll_off) / 2)) if roll_off else 0
    return np.where(f <= (1 - roll_off) / 2, 1.0, np.where(f < (1 + roll_off) / 2, slope, 0.0))


def mu(link, product):
    """Span by span, in SI units."""
    total, phase = 0, 0
    for span in link.spans:
        decay = span.loss_db_per_km * np.log(10) / 10 / 1e3
        beta2 = -span.dispersion_ps_per_nm_km * 1e-6 * (link.wavelength_nm * 1e-9) ** 2
        beta2 /= 2 * np.pi * 299792458
        mismatch = 4 * np.pi**2 * beta2 * product * (link.symbol_rate_gbd * 1e9) ** 2
        length, rate = span.length_km * 1e3, decay - 1j * mismatch
        flat = np.abs(rate * length) < 1e-30
        zeta = np.where(flat, length, -np.expm1(-rate * length) / np.where(flat, 1, rate))
        total = total + span.gamma_per_w_km / 1e3 * zeta * np.exp(1j * phase)
        phase = phase + mismatch * length
    return total


def coefficients(link, period, offset=0.0):
    """C[k, l, m], the weight of a_k·a_l*·a_m in the NLI of symbol 0."""
    lines = np.fft.fftfreq(period)
    f1, f2, f = np.meshgrid(lines, lines, lines, indexing="ij", sparse=True)
    folded = np.zeros((period,) * 3, dtype=complex)
    for k1, k2, k in itertools.product((-1, 0, 1) if link.roll_off else (0,), repeat=3):
        g1, g2, g = f1 + k1, f2 + k2, f + k
        window = np.prod(
            np.broadcast_arrays(*(pulse(x, link.roll_off) for x in (g1, g2, g, g1 + g2 - g))),
            axis=0,
        )
        if window.any():
            folded += window * mu(link, (g1 - g) * (g2 + offset - g))
    by_delay = np.fft.fftn(folded) / period**3  # [k − l, m − l, l]
    k, l, m = np.indices((period,) * 3)  # noqa: E741
    return by_delay[(k - l) % period, (m - l) % period, l]


def band_coefficients(link, period, offsets):
    """The same for channels with no roll-off at whole `offsets`, one after another. The first is
    under test."""
    own = np.fft.fftfreq(period)
    lines = np.add.outer(offsets, own).ravel()
    f1, f3, f2 = np.meshgrid(lines, lines, lines, indexing="ij", sparse=True)
    f = f1 + f2 - f3
    beating = mu(link, (f1 - f) * (f2 - f)) * (np.abs(f - offsets[0]) < 0.5)
    to_time = np.kron(np.eye(len(offsets)), np.exp(-2j * np.pi * np.outer(own, np.arange(period))))
    to_time /= period
    return np.einsum("abc,ak,bl,cm->klm", beating, to_time, to_time.conj(), to_time, optimize=True)


def exact_eta(link, moments, offsets=None):
    """`moments[i, j, k]` is E[x_i²·x_j²·x_k²] for i = 4·time + quadrature, with E x² = ½."""
    period = len(moments.second) // 4
    c = (
        band_coefficients(link, period // len(offsets), offsets)
        if offsets
        else coefficients(link, period)
    )
    unit = np.array([1, 1j])
    eta = 0
    for own in (0, 1):
        cubic = np.zeros((period, 2, 2) * 3, dtype=complex)
        quadratures = np.einsum("a,b,c->abc", unit, unit.conj(), unit)
        for pol in (0, 1):
            cubic[:, pol, :, :, pol, :, :, own, :] = np.einsum("klm,abc->kalbmc", c, quadratures)
        cubic = cubic.reshape((4 * period,) * 3)
        g = sum(cubic.transpose(order) for order in itertools.permutations(range(3))) / 6

        i = np.arange(4 * period)
        distinct = (i[:, None, None] != i[:, None]) & (i[:, None] != i) & (i[:, None, None] != i)
        power = 6 * np.sum(np.abs(g) ** 2 * moments.third * distinct)
        linear = 3 * g[:, i, i]
        linear[i, i] /= 3
        power += np.einsum("ij,ik,ijk->", linear, linear.conj(), moments.third).real
        mine = [2 * own, 2 * own + 1]
        rotation = unit.conj() @ np.sum(linear[mine] * moments.second[mine], axis=1)
        eta += 16 / 81 * (power - abs(rotation) ** 2) / 2
    return eta


def exact_cross_channel_eta(link, moments, offset):
    """The neighbour's part: own symbol k, and a quadratic form in the neighbour's components."""
    period = len(moments.second) // 4
    c = coefficients(link, period, offset)
    pairs = np.einsum("klm,a,b->klamb", c, [1, -1j], [1, 1j])
    i, power = np.arange(4 * period), 0
    for weights in ({(0, 0): 2, (1, 1): 1}, {(1, 0): 1}):  # of a_x, then of a_y
        form = np.zeros((period, period, 2, 2, period, 2, 2), dtype=complex)
        for (conjugated, plain), weight in weights.items():
            form[:, :, conjugated, :, :, plain, :] = weight * pairs
        form = form.reshape(period, 4 * period, 4 * period)
        form = (form + form.transpose(0, 2, 1)) / 2
        diagonal = form[:, i, i].copy()
        form[:, i, i] = 0
        power += 2 * np.sum(np.abs(form) ** 2 * moments.second)
        power += np.einsum("ki,kj,ij->", diagonal, diagonal.conj(), moments.second - 0.25).real
    return 16 / 81 * power


class Moments:
    """Joint moments of the squared components, averaged over the block phase."""

    def __init__(self, blocks, probabilities, period):
        """`blocks[n, time, quadrature]` lists every value of one independent stretch of symbols."""
        energy = blocks.reshape(len(blocks), -1).astype(float) ** 2
        energy /= 2 * np.mean(probabilities @ energy)
        self._tile(
            probabilities @ energy,
            np.einsum("n,ni,nj->ij", probabilities, energy, energy),
            np.einsum("n,ni,nj,nk->ijk", probabilities, energy, energy, energy, optimize=True),
            period,
        )

    def _tile(self, first, second, third, period, channels=1):
        size = len(first)
        assert 4 * period % size == 0
        stretch, place = np.divmod(np.arange(4 * period), size)
        same, m1 = stretch[:, None] == stretch, first[place]
        m2 = np.where(same, second[np.ix_(place, place)], np.outer(m1, m1))
        m3 = np.where(same[:, :, None], m2[:, :, None] * m1, m1[:, None, None] * m2)
        m3 = np.where(same[:, None, :], m2[:, None, :] * m1[:, None], m3)
        m3 = np.where(same[:, :, None] & same[:, None, :], third[np.ix_(place, place, place)], m3)
        places = np.arange(4 * period).reshape(channels, -1)
        shifts = [np.roll(places, shift, axis=1).ravel() for shift in range(0, size, 4)]
        self.second = sum(m2[np.ix_(s, s)] for s in shifts) / len(shifts)
        self.third = sum(m3[np.ix_(s, s, s)] for s in shifts) / len(shifts)


class ShaperMoments(Moments):
    """Amplitudes drawn without replacement from `counts`, or i.i.d. with no `mapping`."""

    def __init__(self, counts, mapping, period, channels=1):
        counts = np.array(counts, dtype=float)
        u2 = np.arange(1, 2 * len(counts), 2) ** 2.0
        u2 /= 2 * (counts @ u2) / counts.sum()
        length = round(counts.sum()) if mapping else 1
        mapping = mapping or 1

        def draw(*powers):
            total = 0
            for picks in itertools.product(range(len(counts)), repeat=len(powers)):
                left, term = counts.copy(), 1
                for pick, power in zip(picks, powers, strict=True):
                    term *= left[pick] / left.sum() * u2[pick] ** power
                    left[pick] -= 1
                total += term
            return total if len(powers) <= length else np.nan

        times = length // np.gcd(length, mapping)
        time, quadrature = np.divmod(np.arange(4 * times), 4)
        block = (time * mapping + quadrature % mapping) // length * 4 + quadrature // mapping
        table = {
            powers: draw(*powers)
            for powers in [(1,), (2,), (3,), (1, 1), (1, 2), (1, 1, 1)]
            if len(powers) <= length
        }

        def moment(*indices):
            groups = {}
            for index in set(indices):
                groups.setdefault(block[index], []).append(indices.count(index))
            return np.prod([table[tuple(sorted(powers))] for powers in groups.values()])

        size = 4 * times
        self._tile(
            np.full(size, 0.5),
            np.fromfunction(np.vectorize(moment), (size,) * 2, dtype=int),
            np.fromfunction(np.vectorize(moment), (size,) * 3, dtype=int),
            channels * period,
            channels,
        )

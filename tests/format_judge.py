"""The exact first-order η of any i.i.d. format, by enumerating every sequence of a short period.

It shares nothing with the product, and knows no moment, cumulant or kernel: it works out each
sequence's NLI, fits one gain per polarization over all of them, and averages what is left.
"""

import itertools

import judge
import numpy as np


def in_four_dimensions(points, probabilities=None):
    """Points of shape (m, 2) with a mean |a|² of 1, from 4-D points or from 2-D ones."""
    points = np.asarray(points, dtype=complex).reshape(len(points), -1)
    weights = np.full(len(points), 1 / len(points)) if probabilities is None else probabilities
    if points.shape[1] == 1:
        points = np.array(list(itertools.product(points[:, 0], repeat=2)))
        weights = np.outer(weights, weights).ravel()
    return points / np.sqrt(weights @ np.mean(np.abs(points) ** 2, axis=1)), weights


def sequences(points, probabilities, period):
    """Every sequence as [sequence, time, polarization], and its probability."""
    points, weights = in_four_dimensions(points, probabilities)
    choices = np.indices((len(points),) * period).reshape(period, -1).T
    return points[choices], weights[choices].prod(axis=1)


def exact_eta(link, period, own, neighbours=()):
    """`own` is (points, probabilities). A neighbour adds its offset in Rs and its power ratio."""
    a, weights = sequences(*own, period)
    intensity = np.einsum("nkq,nlq->nkl", a, a.conj()).reshape(len(a), -1)
    drive = intensity @ judge.coefficients(link, period).reshape(-1, period)
    nli = np.einsum("nm,nmp->np", drive, a)  # of symbol 0; its first axis is the own sequence

    for points, probabilities, offset, power in neighbours:
        b, likelihoods = sequences(points, probabilities, period)
        c = power * judge.coefficients(link, period, offset)
        mixing = np.einsum("klm,slq,smp->skpq", c, b.conj(), b)
        mixing += np.einsum("skqq->sk", mixing)[..., None, None] * np.eye(2)
        added = np.einsum("skpq,nkq->nsp", mixing, a)
        nli = (nli.reshape(len(a), -1, 1, 2) + added[:, None]).reshape(-1, 2)
        weights = np.outer(weights, likelihoods).ravel()

    sent = np.repeat(a[:, 0], len(nli) // len(a), axis=0)
    powers = weights @ np.abs(sent) ** 2
    gains = weights @ (nli * sent.conj()) / np.where(powers > 0, powers, 1)
    return 16 / 81 * np.mean(weights @ np.abs(nli - gains * sent) ** 2)

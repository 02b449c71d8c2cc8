"""How the model's answers move with a format's points and probabilities.

The model sees independent symbols through the means of a few monomials. So moving a little
probability to a point z changes an answer by a polynomial in z, its influence. That is read off the
model at as many points as it has coefficients, and then differentiated.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.covariances.assumptions import deviations
from megn_lib.covariances.compute import compute_covariances
from megn_lib.errors import InputError, warn
from megn_lib.model.point import OperatingPoint
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import TRACKED
from megn_lib.shaping import predictor_for_any_signal
from megn_lib.signals.iid import Constellation
from megn_lib.system import System

MOVED_PROBABILITY = 1e-7
"""So small a step needs the model to multiply moments in double precision."""


class EtaGradient(NamedTuple):
    eta: float
    by_points: ComplexArray
    by_probabilities: RealArray


class FormatNli:
    """η of any 2-D or 4-D format on one system, with its gradient, for an optimiser of your own.

    Parameters
    ----------
    system : System
        The format replaces its signal, on all the channels that carry that. An open launch power
        or window is settled for the system's own signal.
    model : {"refined", "effective"}
        The first order behind the phase recovery, or all of the NLI at the launch power.

    Raises
    ------
    InputError
        If the model is neither of the two.

    Examples
    --------
    >>> from megn_lib import Constellation, FormatNli, Link, System
    >>> qam = Constellation.qam(16)
    >>> nli = FormatNli(System.of(Link.uniform(spans=1), qam))
    >>> eta, by_points, _ = nli.gradient(qam.points)
    >>> bool(nli(qam.points - 1e-3 * by_points) < eta)
    True
    """

    def __init__(self, system: System, model: str = "refined") -> None:
        predictor = predictor_for_any_signal(system)
        if model not in TRACKED:
            raise InputError(f"got {model!r}; allowed are refined and effective", "model")
        self._answers = Answers(system, predictor, lambda at: [fmean(at.etas(model))])

    def __call__(self, points: ArrayLike, probabilities: ArrayLike | None = None) -> float:
        """η in 1/W² alone. The arguments are those of a `Constellation`, at any scale."""
        return float(self._answers.of(_checked(points, probabilities))[0])

    def gradient(self, points: ArrayLike, probabilities: ArrayLike | None = None) -> EtaGradient:
        """`eta`, and `by_points` = ∂η/∂Re + j·∂η/∂Im in the shape and at the scale of `points`.

        `by_probabilities` is the slope as one grows, and all are then scaled to a sum of 1.
        """
        signal, given = _checked(points, probabilities), np.asarray(points)
        influence = self._answers.influence(signal)
        (values,), (slopes,) = influence.at(signal.points)
        slopes *= signal.probabilities[:, None] * np.abs(signal.points).max() / np.abs(given).max()
        by_points = slopes.T if given.shape[0] != len(slopes) else slopes.reshape(given.shape)
        return EtaGradient(float(influence.answers[0]), by_points, values)


class Influence(NamedTuple):
    """The `answers` for one format. The mean of the polynomials over it is zero."""

    answers: RealArray
    coefficients: ComplexArray
    """[monomial, answer]"""

    def at(self, points: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """[answer, point], and ∂/∂Re + j·∂/∂Im as [answer, point, polarization]."""
        plain, conjugated = _exponents(columns := points.shape[1])
        lowered = [
            2 * conjugated[:, c] * _monomials(points, plain, np.maximum(conjugated - unit, 0))
            for c, unit in enumerate(np.eye(columns, dtype=int))
        ]
        values = _monomials(points, plain, conjugated) @ self.coefficients
        return values.real.T, (lowered @ self.coefficients).T


class Answers:
    """What `read` takes from the operating point, for any format at a settled power and window."""

    def __init__(
        self,
        system: System,
        predictor: Predictor,
        read: Callable[[OperatingPoint], ArrayLike],
    ) -> None:
        self.system, self._predictor, self._read = predictor.settled(system), predictor, read
        self._prepared = predictor.prepared(self.system)

    def of(self, signal: Constellation) -> RealArray:
        summary = replace(self._prepared.signal, covariances=compute_covariances(signal))
        curve = self._predictor.curve(self._prepared.carrying(summary))
        return np.array(self._read(curve.point(self.system.launch_power_dbm)))

    def influence(self, signal: Constellation) -> Influence:
        anchors, answers = _anchors(columns := signal.points.shape[1]), self.of(signal)
        weights = np.append(signal.probabilities * (1 - MOVED_PROBABILITY), MOVED_PROBABILITY)
        moved = [self.of(Constellation(np.vstack([signal.points, z]), weights)) for z in anchors]
        slopes = (moved - answers) / MOVED_PROBABILITY
        return Influence(
            answers, np.linalg.solve(_monomials(anchors, *_exponents(columns)), slopes)
        )


def _checked(points: ArrayLike, probabilities: ArrayLike | None) -> Constellation:
    """It warns, as `predict` does, of points whose mean is not zero."""
    signal = Constellation(points, probabilities)
    warn(*deviations(signal, compute_covariances(signal)))
    return signal


@cache
def _exponents(columns: int) -> tuple[IntArray, IntArray]:
    """Of the fields and of their conjugates: two cubics, or for the tracker four energies."""
    every = list(product(range(5), repeat=columns))
    cubic = [powers for powers in every if sum(powers) <= 3]
    pairs = [*product(cubic, cubic), *((powers, powers) for powers in every if sum(powers) == 4)]
    plain, conjugated = np.swapaxes(pairs, 0, 1)
    return plain, conjugated


def _monomials(points: ComplexArray, plain: IntArray, conjugated: IntArray) -> ComplexArray:
    """[point, monomial]"""
    powers, columns = points[..., None] ** np.arange(5), np.arange(points.shape[1])
    return np.prod(powers[:, columns, plain] * powers.conj()[:, columns, conjugated], axis=-1)


@cache
def _anchors(columns: int) -> ComplexArray:
    """Of many random points, those that best determine a polynomial."""
    drawn = np.random.default_rng(0).uniform(-1, 1, (2000, 2 * columns)).view(complex)
    monomials = _monomials(drawn := drawn * math.sqrt(2), *_exponents(columns))
    return drawn[qr(monomials.T, mode="r", pivoting=True)[1][: monomials.shape[1]]]

"""A format's points, moved with their labels for the highest GMI on a system."""

import math
from collections.abc import Iterator
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError, require_integer, warn
from megn_lib.model.point import OperatingPoint
from megn_lib.model.prediction import Prediction
from megn_lib.parallel import Progress
from megn_lib.shaping import predictor_for_any_signal
from megn_lib.shaping.gmi import sampled_doubt
from megn_lib.shaping.gradient import Answers, Influence
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.iid import Constellation
from megn_lib.signals.labels import gray_labels
from megn_lib.system import System
from megn_lib.units import to_db

MOST_POINTS = 1024
RANDOM_STARTS = 6
SHAKEN, SHAKES = 3, 4
"""So many of the best drafts are shaken so often, which lets neighbours change places."""


DRAFT, POLISH = (512, 500, 0.06), (2048, 1500, 0.04)
"""The samples of the noise in a step, the steps, and the first stride."""


class OptimisedFormat(NamedTuple):
    constellation: Constellation
    reference: Constellation
    prediction: Prediction
    reference_prediction: Prediction
    gain_bits: float
    gaussian_noise_gain_bits: float


def optimise_points(
    system: System,
    points: int,
    dimensions: int = 2,
    *,
    start: Constellation | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress | None = None,
) -> OptimisedFormat:
    """Find equally likely, labelled points with a high GMI on a system.

    Parameters
    ----------
    system : System
        The format replaces its signal. Without a launch power, each format has its best.
    points, dimensions : int
        A power of two from 4 to 1,024; and 2, or 4 to draw both polarizations together.
    start : Constellation, optional
        A labelled format of that size to improve on, instead of the usual one.
    seed, threads, progress
        As for `simulate`.

    Returns
    -------
    constellation, reference : Constellation
        The best of several local optima, and the format that it is measured against.
    prediction, reference_prediction : Prediction
    gain_bits, gaussian_noise_gain_bits : float
        Its gain in GMI per 2-D symbol, and that of points which are optimised for white noise.

    Raises
    ------
    InputError
        If a value is out of range, or `start` does not fit.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, System, optimise_points
    >>> system = System.of(Link.uniform(spans=10), Gaussian())
    >>> round(optimise_points(system, 64).gain_bits, 1)  # doctest: +SKIP
    0.1
    """
    predictor = predictor_for_any_signal(system, threads)
    require_integer("seed", seed, 0, 2**128)
    reference = _reference(points, dimensions, start)
    starts = [reference, *_starts(points.bit_length() - 1, dimensions // 2, seed)]
    report = progress or (lambda _: None)

    @cache
    def predicted(signal: Constellation) -> Prediction:
        return predictor.one(system.carrying(signal))

    def gmi_bits(signal: Constellation) -> float:
        return predicted(signal).gmi_bits or 0.0

    def influence(signal: Constellation) -> Influence:
        return Answers(system.carrying(signal), predictor, _noises).influence(_symmetrised(signal))

    real, drafts = influence(reference), []
    for one in starts:
        drafts.append(_climbed(one, real, DRAFT, seed))
        report(0.25 * len(drafts) / len(starts))
    rng, jitter = np.random.default_rng(seed), min(points ** (-1 / dimensions), 0.2)
    for one in sorted(drafts, key=gmi_bits)[-SHAKEN:] * SHAKES:
        shaken = one.points + jitter * rng.normal(size=(points, dimensions)).view(complex)
        drafts.append(_climbed(Constellation(shaken, labels=one.labels), real, DRAFT, seed))
        report(0.25 + 0.25 * (len(drafts) - len(starts)) / (SHAKEN * SHAKES))
    steady = Influence(real.answers * [1, 0], 0 * real.coefficients)
    white = max(drafts, key=lambda draft: alphabet_of(draft).gross_bits(-to_db(real.answers[0])))
    finished = [white := _climbed(white, steady, POLISH, seed)]
    for one in (white, max(drafts, key=gmi_bits)):
        report(0.5 + len(finished) / 6)
        finished.append(_climbed(one, influence(one), POLISH, seed))
    best = max(reference, *finished, key=gmi_bits)
    best = Constellation(best.points, labels=best.labels, origin=f"optimised in {dimensions}-D")
    warn(*(answer := predicted(best)).caveats)
    gains = (gmi_bits(one) - gmi_bits(reference) for one in (best, white))
    return OptimisedFormat(best, reference, answer, predicted(reference), *gains)


def _symmetrised(signal: Constellation) -> Constellation:
    """With every quarter turn, and x and y swapped. An asymmetry raises η as its square, so a
    climb that kept its slope would overshoot. The finished formats are judged with it."""
    turns = np.array(list(product(1j ** np.arange(4), repeat=signal.points.shape[1])))
    points = np.vstack([signal.points, signal.points[:, ::-1]])
    return Constellation(np.vstack(turns[:, None] * points))


def _noises(point: OperatingPoint) -> RealArray:
    return np.mean([(one.noise, one.phase_rad2) for one in point.received()], axis=0)


def _climbed(
    start: Constellation, influence: Influence, effort: tuple[int, int, float], seed: int
) -> Constellation:
    """Adam, with new noise at each step: on a fixed sample the points would learn that sample."""
    assert start.labels is not None
    points, labels, (count, columns) = start.points, start.labels, start.points.shape
    rng, (usual_noise, _) = np.random.default_rng(seed), influence.answers
    (samples, steps, stride), momentum, power = effort, 0 * points, 0.0
    for step in range(steps):
        changes, slopes = influence.at(points)
        noise, phase = influence.answers + changes.mean(axis=1)
        noise = max(noise, usual_noise / 2)
        phase = min(max(phase, 1e-3 * noise), 0.9 * math.log1p(noise))
        normal = rng.standard_normal((max(samples // count // 2, 1), count, 2 * columns + 1))
        doubt = sampled_doubt(points, labels, noise, phase, np.vstack([normal, -normal]))
        slope = doubt.by_points + np.tensordot(doubt.by_noises / [noise, phase] / count, slopes, 1)
        slope -= slope.mean(axis=0) + points * np.vdot(points, slope).real / points.size
        momentum += 0.1 * (slope - momentum)
        power += max(0.02, 1 / (step + 1)) * (np.mean(np.abs(slope) ** 2) - power)
        points = points - stride * (1 - step / steps) * momentum / math.sqrt(power or 1)
        points -= points.mean(axis=0)
        points /= math.sqrt(np.mean(np.abs(points) ** 2))
    return Constellation(points, labels=labels)


def _reference(points: int, dimensions: int, start: Constellation | None) -> Constellation:
    require_integer("points", points, 4, MOST_POINTS)
    if points.bit_count() != 1:
        raise InputError(f"got {points}; allowed is a power of two, for the labels", "points")
    if dimensions not in (2, 4):
        raise InputError(f"got {dimensions!r}; allowed are 2 and 4", "dimensions")
    bits = points.bit_length() - 1
    if start is None:
        shares = [bits] if dimensions == 2 else [bits - bits // 2, bits // 2]
        return reduce(_paired, (Constellation.named(f"{2**share}QAM") for share in shares))
    if start.labels is not None and np.ptp(start.probabilities) < 1e-9:
        start = _paired(start, start) if start.points.shape == (points**0.5, 1) else start
        if start.points.shape == (points, dimensions // 2):
            return start
    allowed = f"allowed are {points} equally likely points in {dimensions}-D with labels"
    raise InputError(allowed, "start")


def _paired(x: Constellation, y: Constellation) -> Constellation:
    assert x.labels is not None and y.labels is not None
    on_x, on_y = np.divmod(np.arange(len(x.points) * len(y.points)), len(y.points))
    return Constellation(
        np.hstack([x.points[on_x], y.points[on_y]]),
        labels=np.hstack([x.labels[on_x], y.labels[on_y]]),
        origin=f"{x.origin} on x; on y {'the same' if x.origin == y.origin else y.origin}",
    )


def _starts(bits: int, columns: int, seed: int) -> Iterator[Constellation]:
    """Labels stay with their points, so the starts differ in how they are labelled."""
    if columns == 1:
        yield from (_rings(bits, radial) for radial in range(max(bits // 2 - 2, 0), bits // 2 + 1))
    else:
        for on_y, has_rings in product((bits // 2, max(bits // 2 - 1, 1)), (False, True)):
            yield _paired(*(_rings(n, n // 2 * has_rings) for n in (bits - on_y, on_y)))
    rng, labels, signs = np.random.default_rng(seed), gray_labels(2**bits), min(2 * columns, bits)
    for _ in range(RANDOM_STARTS if bits <= signs + 3 else 0):
        # One orthant is random, and the first bits mirror it.
        orthant = np.abs(rng.normal(size=(2 ** (bits - signs), 2 * columns)))
        coordinates = orthant[labels[:, signs:] @ (1 << np.arange(bits - signs))]
        coordinates[:, :signs] *= 2.0 * labels[:, :signs] - 1
        yield Constellation(coordinates.view(complex), labels=labels)


def _rings(bits: int, radial_bits: int) -> Constellation:
    """Gray APSK, with the radii of a Gaussian's equal shares."""
    rings, spokes = 2**radial_bits, 2 ** (bits - radial_bits)
    ring, spoke = np.divmod(np.arange(2**bits), spokes)
    radii, turns = np.sqrt(-np.log1p(-(ring + 0.5) / rings)), (spoke + 0.5) / spokes
    labels = (ring ^ ring >> 1) * spokes + (spoke ^ spoke >> 1)
    return Constellation(radii * np.exp(2j * np.pi * turns), labels=labels)

"""A format's points, moved with their labels for the highest GMI on a system."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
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


class Effort(NamedTuple):
    samples: int
    steps: int
    stride: float


DRAFT, POLISH = Effort(512, 500, 0.06), Effort(2048, 1500, 0.04)


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimisedFormat:
    """What `optimise_points` returns. Rates are per 2-D symbol.

    Attributes
    ----------
    constellation : Constellation
        The points with their labels.
    reference : Constellation
        The usual format of that size.
    prediction, reference_prediction : Prediction
        For those two on the system.
    gain_bits : float
        The GMI over the reference's.
    gaussian_noise_gain_bits : float
        The same for points that were optimised for white noise of the reference's SNR instead.
    """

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

    It climbs from several starts, so the result is the best of some local optima.

    Parameters
    ----------
    system : System
        The format replaces its signal, on all the channels that carry that. Without a launch
        power, each format has its best.
    points : int
        How many: a power of two from 4 to 1,024.
    dimensions : {2, 4}
        Whether each polarization is drawn by itself, or both together.
    start : Constellation, optional
        A labelled format of that size to improve on, instead of the usual one.
    seed : int
        Decides the random starts and the sample of the noise.
    threads : int, default 1
        How many threads compute the kernels.
    progress : callable, optional
        Called now and then with the fraction that is done.

    Returns
    -------
    OptimisedFormat

    Raises
    ------
    InputError
        If a value is out of range, or `start` does not fit.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, System, optimise_points
    >>> found = optimise_points(System.of(Link.uniform(spans=45), Gaussian()), 8)
    >>> found.reference.origin[:9], found.gain_bits > 0.05
    ('star 8QAM', True)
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
    snr_db, steady = (
        -to_db(real.answers[0]),
        Influence(real.answers * [1, 0], 0 * real.coefficients),
    )
    white = max(drafts, key=lambda draft: alphabet_of(draft).gross_bits(snr_db))
    finished = [white := _climbed(white, steady, POLISH, seed)]
    for one in (white, max(drafts, key=gmi_bits)):
        report(0.5 + len(finished) / 6)
        finished.append(_climbed(one, influence(one), POLISH, seed))
    best = max(reference, *finished, key=gmi_bits)
    best = Constellation(best.points, labels=best.labels, origin=f"optimised in {dimensions}-D")
    warn(*(answer := predicted(best)).caveats)
    return OptimisedFormat(
        constellation=best,
        reference=reference,
        prediction=answer,
        reference_prediction=predicted(reference),
        gain_bits=gmi_bits(best) - gmi_bits(reference),
        gaussian_noise_gain_bits=gmi_bits(white) - gmi_bits(reference),
    )


def _symmetrised(signal: Constellation) -> Constellation:
    """With every quarter turn, and x and y swapped. An asymmetry raises η as its square, so a
    climb that kept its slope would overshoot. The finished formats are judged with it."""
    turns = np.array(list(product(1j ** np.arange(4), repeat=signal.points.shape[1])))
    points = np.vstack([signal.points, signal.points[:, ::-1]])
    return Constellation(np.vstack(turns[:, None] * points))


def _noises(point: OperatingPoint) -> RealArray:
    return np.mean([(one.noise, one.phase_rad2) for one in point.received()], axis=0)


def _climbed(
    start: Constellation, influence: Influence, effort: Effort, seed: int
) -> Constellation:
    """Adam, with new noise at each step: on a fixed sample the points would learn that sample."""
    assert start.labels is not None
    points, labels, (count, columns) = start.points, start.labels, start.points.shape
    rng, (usual_noise, _) = np.random.default_rng(seed), influence.answers
    size, momentum, power = (max(effort.samples // count // 2, 1), count, 2 * columns + 1), 0j, 0.0
    for step in range(effort.steps):
        changes, slopes = influence.at(points)
        noise, phase = influence.answers + changes.mean(axis=1)
        noise = max(noise, usual_noise / 2)
        phase = min(max(phase, 1e-3 * noise), 0.9 * math.log1p(noise))
        normal = rng.standard_normal(size)
        doubt = sampled_doubt(points, labels, noise, phase, np.vstack([normal, -normal]))
        slope = doubt.by_points + np.tensordot(doubt.by_noises / [noise, phase] / count, slopes, 1)
        slope -= slope.mean(axis=0) + points * np.vdot(points, slope).real / points.size
        momentum += 0.1 * (slope - momentum)
        power += max(0.02, 1 / (step + 1)) * (np.mean(np.abs(slope) ** 2) - power)
        points = points - effort.stride * (1 - step / effort.steps) * momentum / math.sqrt(
            power or 1
        )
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
        return _qam(bits) if dimensions == 2 else _paired(_qam(bits - bits // 2), _qam(bits // 2))
    if dimensions == 4 and not start.is_four_dimensional and len(start.points) ** 2 == points:
        start = _paired(start, start)
    is_uniform = np.ptp(start.probabilities) < 1e-9
    if start.labels is None or not is_uniform or start.points.shape != (points, dimensions // 2):
        raise InputError(
            f"allowed are {points} equally likely points in {dimensions}-D with labels", "start"
        )
    return start


def _qam(bits: int) -> Constellation:
    return Constellation.named(f"{2**bits}QAM")


def _paired(x: Constellation, y: Constellation) -> Constellation:
    on_x, on_y = np.divmod(np.arange(len(x.points) * len(y.points)), len(y.points))
    labels = None
    if x.labels is not None and y.labels is not None:
        labels = np.hstack([x.labels[on_x], y.labels[on_y]])
    origin = (
        f"{x.origin}, on x and y" if x.origin == y.origin else f"{x.origin}, and on y {y.origin}"
    )
    weights = x.probabilities[on_x] * y.probabilities[on_y]
    return Constellation(np.hstack([x.points[on_x], y.points[on_y]]), weights, labels, origin)


def _starts(bits: int, columns: int, seed: int) -> Iterator[Constellation]:
    """Labels stay with their points, so the starts differ in how they are labelled."""
    if columns == 1:
        yield from (_rings(bits, radial) for radial in range(max(bits // 2 - 2, 0), bits // 2 + 1))
        line = [np.arange(2**n) - (2**n - 1) / 2 for n in (bits - bits // 2, bits // 2)]
        yield _gray_product(np.add.outer(line[0], 1j * line[1]))
    else:
        for on_y in (bits // 2, max(bits // 2 - 1, 1)):
            for radial in (0, 1):
                yield _paired(
                    *(_rings(n, min(radial * (n // 2), n - 1)) for n in (bits - on_y, on_y))
                )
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
    radii = np.sqrt(-np.log1p(-(np.arange(rings) + 0.5) / rings))
    return _gray_product(np.outer(radii, np.exp(2j * np.pi * (np.arange(spokes) + 0.5) / spokes)))


def _gray_product(grid: ComplexArray) -> Constellation:
    places = np.indices(grid.shape).reshape(2, -1)
    words = places ^ (places >> 1)
    return Constellation(grid.ravel(), labels=words[0] * grid.shape[1] + words[1])

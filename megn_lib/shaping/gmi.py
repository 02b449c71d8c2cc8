"""The gradient of the GMI of equally likely points, on a sample of the noise.

The channel is y = a·exp(jθ) + n, and the demapper takes all of the noise to be circular.
"""

import math
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray, RealArray

LEAST_LOG_LIKELIHOOD = -40.0
"""Relative to the likeliest point. It keeps single precision far from underflow."""


class Doubt(NamedTuple):
    """The entropy less the GMI in bits per 2-D symbol, and its derivatives."""

    bits: float
    by_points: ComplexArray
    by_noises: RealArray
    """By the logarithms of the whole noise, and of the phase error's variance."""


def sampled_doubt(
    points: ComplexArray, labels: IntArray, noise: float, phase_rad2: float, normal: RealArray
) -> Doubt:
    """`noise` is 1/SNR, with what a phase error of the variance `phase_rad2` causes.

    `normal` is [sample, point, dimension] of unit Gaussians, whose last dimension is for θ.
    """
    sigma = math.sqrt((noise - math.expm1(phase_rad2)) / 2)
    angles, white = math.sqrt(phase_rad2) * normal[..., -1:], normal[..., :-1].copy().view(complex)
    turns = np.exp(1j * angles + phase_rad2 / 2)  # the fitted gain restores their mean
    turned = points * turns
    received = turned + sigma * white
    nats, by_received, by_places = _demapped(points, labels, received, noise / 2)
    # Scaling y and the points together is the same as scaling the variance the other way.
    by_metric = -(np.vdot(by_received, received) + np.vdot(by_places, points)).real / 2
    by_white = np.vdot(by_received, white).real / (4 * sigma)
    by_phase = np.vdot(by_received, (1j * angles + phase_rad2) / 2 * turned).real
    by_phase -= phase_rad2 * math.exp(phase_rad2) * by_white
    by_noises = np.array([by_metric + noise * by_white, by_phase])
    by_points = by_places + np.sum(by_received * turns.conj(), axis=0)
    scale = 1 / (math.log(2) * received.size)
    return Doubt(scale * nats, scale * by_points, scale * by_noises)


def _demapped(
    points: ComplexArray, labels: IntArray, received: ComplexArray, variance: float
) -> tuple[float, ComplexArray, ComplexArray]:
    """−Σ ln P(sent bit | y), and its derivatives by y and by the demapper's points."""
    places, ys = (a.astype(np.complex64).view(np.float32) for a in (points, received))
    ys, values = ys.reshape(-1, places.shape[1]), np.hstack([labels, 1 - labels]).astype(np.float32)
    sent, steepness = np.tile(values, (len(received), 1)), np.float32(1 / variance)
    logs = (steepness * places) @ ys.T - steepness / 2 * np.sum(places**2, axis=1, keepdims=True)
    logs -= logs.max(axis=0)
    likelihoods = np.exp(np.maximum(logs, LEAST_LOG_LIKELIHOOD, out=logs), out=logs)
    by_value, totals = values.T @ likelihoods, likelihoods.sum(axis=0)
    nats = -np.sum(sent.T * np.log(by_value / totals), dtype=float)
    by_logs = likelihoods * (values @ (steepness * (1 / totals - sent.T / by_value)))
    by_received = (by_logs.T @ places).view(np.complex64).reshape(received.shape)
    by_places = by_logs @ ys - by_logs.sum(axis=1, keepdims=True) * places
    return float(nats), by_received, by_places.view(np.complex64)

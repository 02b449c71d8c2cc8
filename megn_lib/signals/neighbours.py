"""How much a phase error worsens a demapper's decisions, from the pairs of points that it confuses.

The channel is y = g·a·exp(jθ) + n, with one Gaussian θ of variance v for both polarizations. The
receiver's fitted gain is g = exp(v/2), so θ makes eᵛ − 1 of the noise. Between a point and a
neighbour only the error along the line that joins them counts. It is the noise, plus θ times a
lever that grows with the point's distance from the origin.

Sums over pairs count some errors twice, so only their ratio to the same sum in circular noise is
used. It scales the exact result in that noise.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr

from megn_lib.arrays import IntArray, RealArray
from megn_lib.signals.demapper import Demapper

CANDIDATES = {1: 2, 2: 12, 4: 48}
"""Among how many of its nearest points a point's neighbours are sought, by dimensions."""
LOGISTIC_SHARES = np.array([0.252202, 0.585225, 0.162573])
LOGISTIC_VARIANCES = np.array([0.907931, 0.577787, 0.364038])[:, None, None, None] ** -2
"""The logistic law as three Gaussians (Monahan and Stefanski, 1992), to 5e-5."""
TANGENT_STEPS = 2
LARGEST_SHARE = 1 - 1e-6


class Neighbours:
    """For each sent point a and each neighbour, in the direction u from a.

    `weight` is a's probability times the bits in which the two differ, and `log_odds` ln of its
    probability over the neighbour's. `radial` is a·u, and `lever` is |ja·u|.
    """

    def __init__(self, parts: Sequence[Demapper]) -> None:
        """`parts` fill the quadratures in order, as those of an alphabet do."""
        tables, quadrature = [], 0
        for index, part in enumerate(parts):
            partner = parts[(index + (-1) ** quadrature) % len(parts)]
            tables.append(_pairs(part, partner))
            quadrature += part.dimensions
        table = np.vstack(tables)
        # Symmetry makes most pairs of a QAM alike.
        _, first, kind = np.unique(
            table[:, 1:].round(12) + 0.0, axis=0, return_index=True, return_inverse=True
        )
        self.weight = np.bincount(kind.ravel(), table[:, 0])
        self.distance, self.log_odds, self.radial, self.lever = table[first, 1:].T.copy()

    def log_wrong_bits(self, snrs_db: RealArray, variances: RealArray) -> RealArray:
        """ln of the wrong bits in all parts, by case. θ has the `variances` by [case, place]."""
        _, gap, variance = self._tangent(snrs_db, variances)
        logs = np.log(self.weight) + log_ndtr(-gap / np.sqrt(variance))
        peak = logs.max(axis=(1, 2))
        return peak + np.log(np.exp(logs - peak[:, None, None]).sum(axis=2).mean(axis=1))

    def doubt_bits(self, snrs_db: RealArray, variances: RealArray) -> RealArray:
        """H − GMI likewise, to which a pair with the log-likelihood ratio L adds ln(1 + e⁻ᴸ).

        That is the mean of max(X − L, 0) over a logistic X, which has a closed form for Gaussians.
        """
        assumed, gap, variance = self._tangent(snrs_db, variances)
        slope = self.distance / assumed
        spread = np.sqrt(variance * slope**2 + LOGISTIC_VARIANCES)
        z = np.minimum(gap * slope / spread, 30)
        means = spread * (np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z))
        return LOGISTIC_SHARES @ (means @ self.weight).mean(axis=2) / math.log(2)

    def _tangent(self, snrs_db: RealArray, variances: RealArray) -> tuple[RealArray, ...]:
        """[case, place, pair]: the noise assumed, the gap to the threshold, and the true noise.

        The arc of a·exp(jθ) is replaced by its tangent at the θ that most errors have (Hasofer and
        Lind, 1974), moved by the arc's mean bend. The places of a case share one noise and gain.
        """
        assumed = 10 ** (-snrs_db[:, None, None] / 10) / 2
        threshold = self.distance / 2 + assumed * self.log_odds / self.distance
        if not variances.any():
            return assumed, threshold, assumed
        mean = variances.mean(axis=1)[:, None, None]
        most = np.minimum(mean, np.log1p(2 * assumed * LARGEST_SHARE))
        phase = variances[..., None] * most / np.where(mean > 0, mean, 1)
        circular, gain = assumed - np.expm1(most) / 2, np.exp(most / 2)
        gap, lever = threshold, self.lever
        for _ in range(TANGENT_STEPS):
            variance = circular + phase * lever**2
            angle = np.clip(gap * lever * phase / variance, -1, 1)
            sine, cosine = gain * np.sin(angle), gain * np.cos(angle)
            along = self.radial * cosine + self.lever * sine
            lever = self.lever * cosine - self.radial * sine
            bend = along * phase * circular / variance / 2
            gap = threshold + self.radial - along + lever * angle + bend
        return assumed, gap, circular + phase * lever**2


def _pairs(part: Demapper, partner: Demapper) -> RealArray:
    """Rows of the arrays of `Neighbours`. A part on a line has its levers from its `partner`."""
    points, chances = part.coordinates, part.probabilities
    sent, other = _adjacent(points)
    step = points[other] - points[sent]
    distance = np.linalg.norm(step, axis=1)
    bits = 1 if part.labels is None else np.sum(part.labels[sent] != part.labels[other], axis=1)
    weight, log_odds = chances[sent] * bits, np.log(chances[sent] / chances[other])
    radial = np.sum(points[sent] * step, axis=1) / distance
    if part.dimensions > 1:
        turned = (1j * np.ascontiguousarray(points).view(complex)).view(float)
        lever = np.sum(turned[sent] * step, axis=1) / distance
    else:
        weight, lever = np.outer(partner.probabilities, weight), partner.coordinates
    columns = np.broadcast_arrays(weight, distance, log_odds, radial, np.abs(lever))
    return np.stack(columns, axis=-1).reshape(-1, len(columns))


def _adjacent(points: RealArray) -> tuple[IntArray, IntArray]:
    """The pairs of distinct points that have no other point as near to their middle as they are."""
    from scipy.spatial import KDTree

    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        return np.r_[order[:-1], order[1:]], np.r_[order[1:], order[:-1]]
    tree = KDTree(points)
    count = min(CANDIDATES[points.shape[1]] + 1, len(points))
    distance, other = (found.ravel() for found in tree.query(points, range(1, count + 1)))
    sent = np.repeat(np.arange(len(points)), count)
    middles = (points[sent] + points[other]) / 2
    alike = np.sum(distance.reshape(-1, count) < 1e-9, axis=1)
    within = tree.query_ball_point(middles, distance / 2 * (1 + 1e-3), return_length=True)
    kept = (distance >= 1e-9) & (within <= alike[sent] + alike[other])
    return sent[kept], other[kept]

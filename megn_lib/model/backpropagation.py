"""A back-propagating receiver's best scale, and where its first order fails."""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

from megn_lib.errors import Caveat, caveat
from megn_lib.kernels.backpropagation import SCALES
from megn_lib.model.carrier import Carrier
from megn_lib.model.point import OperatingPoint
from megn_lib.units import dbm_to_w, to_db

LARGEST_SCALE = 2.0
MAX_EXCESS_DB = 0.05


def at_best_scale(
    carriers_at: Callable[[float], Sequence[Carrier]], given_dbm: float | None
) -> OperatingPoint:
    """At one power and window the NLI is a parabola in the scale, with the noise that it mixes.

    The best power and window hardly move the best scale, so two rounds settle all three.
    """
    nodes = [carriers_at(scale) for scale in SCALES]
    point = OperatingPoint.of(nodes[1], given_dbm)
    for _ in range(1 + (given_dbm is None or nodes[0][0].transceiver.window_is_open)):
        none, half, whole = (_exponent(carriers, point) for carriers in nodes)
        curvature = none - 2 * half + whole
        scale = 0.5 + (none - whole) / (4 * curvature) if curvature > 0 else 0.0
        point = OperatingPoint.of(
            carriers_at(round(min(max(scale, 0), LARGEST_SCALE), 3)), given_dbm
        )
    return point


def _exponent(carriers: Sequence[Carrier], point: OperatingPoint) -> float:
    power_w = dbm_to_w(point.power_dbm())
    by_order = (carrier.behind(point.recovery).eta_by_order(power_w) for carrier in carriers)
    return fmean(sum(parts.values()) - parts["depletion"] for parts in by_order)


def backpropagation_caveats(point: OperatingPoint) -> Iterator[Caveat]:
    """The steps leave NLI that mixes again, and the model has no term for that. Its size goes as
    the square of the NLI that they act on; docs/backpropagation.md compares it with simulation."""
    orders, noise = point.middle.orders, fmean(point.noises())
    own = orders.own_eta
    if not (orders.backprop_scale and own > 0):
        return
    nli = own * (point.middle.share * dbm_to_w(point.power_dbm())) ** 2
    left = max(1 + (orders.first.eta("gn") - orders.uncompensated.eta("gn")) / own, 0)
    if (excess_db := to_db(1 + nli**2 * (0.1 + 2 * math.sqrt(left)) / noise)) > MAX_EXCESS_DB:
        yield caveat(
            "backprop_beyond_first_order",
            "at {power_dbm:.1f} dBm, back-propagation leaves NLI of a higher order than the model "
            "has, so the SNR can be up to {excess_db:.2f} dB too high, and the best power lower; "
            "check with `megn simulate`",
            power_dbm=point.power_dbm(),
            excess_db=excess_db,
        )

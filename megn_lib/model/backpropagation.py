"""A back-propagating receiver's best scale, and where its first order fails."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from megn_lib.errors import Caveat, caveat
from megn_lib.kernels.backpropagation import SCALES, scale_weights
from megn_lib.model.budget import Budget
from megn_lib.model.carrier import Carrier
from megn_lib.model.optimum import lowest_point
from megn_lib.model.point import OperatingPoint
from megn_lib.units import dbm_to_w, to_db

LARGEST_SCALE = 2.0
PARABOLAS = ("eta", "signal_ase_per_w", "receiver_mixing", "stray_eta")
"""What a budget holds that depends on the scale."""
MAX_ERROR_DB = 0.05


def at_best_scale(
    carriers_at: Callable[[float], Sequence[Carrier]], given_dbm: float | None
) -> OperatingPoint:
    """The best power and window hardly move the best scale, so two rounds settle all three."""
    nodes = [carriers_at(scale) for scale in SCALES]
    point, scale = OperatingPoint.of(nodes[-1], given_dbm), 1.0
    for _ in range(1 + (given_dbm is None or nodes[0][0].transceiver.window_is_open)):
        by_carrier = [
            [one.behind(point.recovery) for one in same] for same in zip(*nodes, strict=True)
        ]
        cost = partial(_eta, by_carrier, dbm_to_w(point.power_dbm()))
        scale = min(max(lowest_point(cost, scale, spacing=0.01, within=1e-3), 0), LARGEST_SCALE)
        point = OperatingPoint.of(carriers_at(round(scale, 3)), given_dbm)
    return point


def _eta(by_carrier: Sequence[Sequence[Budget]], power_w: float, scale: float) -> float:
    """From each carrier's budgets at `SCALES`. Its depletion would only hide the differences."""

    def of(budgets: Sequence[Budget]) -> float:
        values = scale_weights(scale) @ np.array(
            [[getattr(b, name) for name in PARABOLAS] for b in budgets]
        )
        parts = replace(budgets[0], **dict(zip(PARABOLAS, values, strict=True))).eta_by_order(
            power_w
        )
        return sum(eta for order, eta in parts.items() if order != "depletion")

    return fmean(map(of, by_carrier))


def backpropagation_caveats(point: OperatingPoint) -> Iterator[Caveat]:
    """Beyond the first order the model has only estimates. The NLI that mixes again is taken as
    noise, but follows the signal, and with little dispersion does up to five times the harm. Nor
    need the steps cancel the fibre's second order as they do its first."""
    orders, power_w = point.middle.orders, dbm_to_w(point.power_dbm())
    if not orders.backprop_scale:
        return
    budget = point.middle.behind(point.recovery)
    if budget.equaliser:
        yield caveat(
            "backprop_filters",
            "back-propagation knows no filters and no PDL, so it cancels less than predicted: the "
            "SNR was 0.5 dB too high behind filters that cost 2 dB; check with `megn simulate`",
        )
    own = orders.own_eta * point.middle.share**2
    left = own + (orders.first.eta("gn") - orders.uncompensated.eta("gn")) * point.middle.share**2
    doubt = 4 * budget.receiver_mixing * budget.stray_eta * power_w**2
    doubt += abs(budget.second_order_per_w) * power_w * math.sqrt(max(own * left, 0)) / 2
    if (error_db := to_db(1 + doubt * power_w**2 / fmean(point.noises()))) > MAX_ERROR_DB:
        yield caveat(
            "backprop_beyond_first_order",
            "at {power_dbm:.1f} dBm, back-propagation leaves NLI of higher orders, which the model "
            "only estimates: the SNR can be {error_db:.2f} dB off; check with `megn simulate`",
            power_dbm=point.power_dbm(),
            error_db=error_db,
        )

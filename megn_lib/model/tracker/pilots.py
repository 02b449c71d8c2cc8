"""Carrier phase recovery from pilots. They have a constant energy, so θ is the mean of their U."""

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.energy import EnergyMoments
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.tracker.lags import added, convolved
from megn_lib.model.tracker.self_phase import CONSTANT_ENERGY, energy_response


def seen_by_pilots(first: FirstOrder, eta: float, spacing: int) -> tuple[float, RealArray]:
    """η of the data and the phase's covariance at the pilots, from those of all symbols."""
    covariance, moments = first.phase_noise.covariance, EnergyMoments(first.own)
    variance, skew = moments.energy[0], moments.energy_skew[0]
    by_timing, by_skew, squared_slope = added(np.zeros(1)), added(np.zeros(1)), 0.0
    for weight, of_link in first.phase_responses if variance > CONSTANT_ENERGY else ():
        response = energy_response(of_link.kernels)
        # The energies that turn a symbol are missing at the pilots' times, and not at random ones.
        at_pilots = np.where(np.arange(len(response)) % spacing, 0, response)
        missing = convolved(response / spacing - at_pilots, response)
        by_timing = added(by_timing, weight * variance / (1 - 1 / spacing) * missing)
        slope = convolved(response, moments.energy)[0] / variance
        by_skew = added(by_skew, weight * slope * (skew - variance**2) * response)
        squared_slope += weight * slope**2
    # U is (1 + ε) times the phase, and the phase rises with ε at that slope. A pilot has ε = 0.
    seen = added(covariance, by_timing, -by_skew)
    of_squares = 2 * (1 - variance) * skew + moments.cumulant[0] + variance**3
    beyond_linear = squared_slope * of_squares
    unrelated = covariance[0] - beyond_linear - squared_slope * variance
    rest_of_eta = eta - squared_slope * (variance + skew - variance**2)
    seen[0] = covariance[0] + by_timing[0] - beyond_linear
    seen[0] -= variance * (unrelated - rest_of_eta / 4) / (3 / 4 + variance)
    return eta - by_timing[0] / (spacing - 1), seen


def boost_on_pilots(even: FirstOrder, recovery: PhaseRecovery, phase_eta: float) -> float:
    """What a boost adds to η but not to the data: the pilots carry more of the phase noise, and
    their own energy turns them against the data by an angle that the receiver fits."""
    spacing, data = recovery.pilot_spacing or 1, recovery.data_power
    pilot, energy = data * recovery.pilot_boost, EnergyMoments(even.own).energy
    eta = (pilot - data) / spacing * data**2 * phase_eta
    for weight, of_link in even.phase_responses:
        response = energy_response(of_link.kernels)
        at_pilots, at_all = (2 * response[::step].sum() - response[0] for step in (spacing, 1))
        by_rhythm = (pilot - data) * (spacing * at_pilots - at_all) / (spacing - 1)
        of_data = data * convolved(response, energy)[0]
        apart = pilot * data * (by_rhythm - of_data) ** 2 - data * of_data**2
        eta += weight * apart * recovery.data_share / spacing
    return float(eta)

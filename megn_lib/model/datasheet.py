"""A transceiver's noise from its datasheet or its back-to-back table.

Those figures hold what the lasers and the phase recovery cost back to back. The model counts that
itself, so the transceiver gets only the white noise that is left to explain.
"""

from dataclasses import replace
from statistics import median
from typing import NamedTuple

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import InputError
from megn_lib.link.comb import Slot
from megn_lib.link.transceiver import PhaseRecovery, Transceiver, osnr_of, snr_01nm_db
from megn_lib.model.budget import Budget
from megn_lib.model.margin import Threshold
from megn_lib.model.tracker.lasers import Lasers
from megn_lib.model.tracker.recovery import behind, best_window
from megn_lib.units import dbm_to_w, from_db

READING_ERROR_DB = 0.1
"""A figure may beat a noiseless transceiver by so much."""
FAINT = 1e-4


class Calibration(NamedTuple):
    threshold: Threshold | None
    recovery: PhaseRecovery
    """A real transceiver has one window: if none is given, the best back to back."""
    budget: Budget
    """The noises that the figures call for, with `receiver_w` at the received power."""


def calibrate(transceiver: Transceiver, signal: SignalSummary, slot: Slot) -> Calibration:
    threshold = Threshold.of_code(signal.alphabet, transceiver)
    recovery, found = transceiver.phase_recovery, Budget()
    if not transceiver.has_datasheet:
        return Calibration(threshold, recovery, found)
    required_db, table = transceiver.required_osnr_db, transceiver.back_to_back or ()
    lasers = Lasers.of(transceiver, slot.split()[(slot.subcarriers or 1) // 2])

    def noise_at(osnr_db: float) -> float:
        return from_db(snr_01nm_db(0, slot.symbol_rate_gbd) - osnr_db)

    def alone(recovery: PhaseRecovery) -> Budget:
        own = replace(found, transceiver=found.transceiver + transceiver.noise_to_signal)
        return behind(own, recovery, lasers, signal.covariances)

    def tolerated(threshold: Threshold | None, name: str) -> float:
        if threshold is None:
            raise InputError("needs a signal with bit labels, which can carry the code", name)
        budget = alone(recovery)
        return threshold.tolerated(lambda n: [budget.received(1, added=n + FAINT)], FAINT) + FAINT

    def unexplained(threshold: Threshold | None, osnr_db: float, name: str) -> float:
        most, ase = tolerated(threshold, name), noise_at(osnr_db)
        if most < ase * from_db(-READING_ERROR_DB):
            least_db = osnr_of(most, slot.symbol_rate_gbd)
            needed = "more than any OSNR" if least_db is None else f"{least_db:.1f} dB"
            raise InputError(
                f"the BER at an OSNR of {osnr_db:.1f} dB is too good: symbols of "
                f"{signal.alphabet.entropy_bits:.3g} bits at {slot.symbol_rate_gbd:g} GBd need "
                f"{needed} for it even with no transceiver noise. Check the modulation, the "
                "symbol rate and the lasers",
                name,
            )
        return max(most - ase, 0.0)

    if transceiver.window_is_open:
        usual = from_db(-threshold.near_db) if threshold else 1.0
        if required_db or table:
            usual = noise_at(required_db or median(osnr_db for osnr_db, _ in table))
        recovery = best_window(recovery, lambda one: alone(one).received(1, added=usual).noise)
    if table:
        rows = []
        for osnr_db, ber in reversed(table):
            at_ber = Threshold.of_code(signal.alphabet, Transceiver(ber_threshold=ber))
            rows.append((noise_at(osnr_db), unexplained(at_ber, osnr_db, "back_to_back")))
        of_line, own = zip(*rows, strict=True)
        found = Budget(measured=(of_line, own))
    if required_db is not None and (transceiver.ber_threshold or transceiver.ngmi_threshold):
        found = replace(found, transceiver=unexplained(threshold, required_db, "required_osnr_db"))
    elif required_db is not None:
        limit = alone(recovery).received(1, added=noise_at(required_db))
        threshold = Threshold.at_noise(limit.noise)
    if transceiver.sensitivity_dbm is not None:
        if (most := tolerated(threshold, "sensitivity_dbm")) <= 0:
            raise InputError("the code fails back to back at any power", "sensitivity_dbm")
        found = replace(found, receiver_w=most * dbm_to_w(transceiver.sensitivity_dbm))
    return Calibration(threshold, recovery, found)

"""A transceiver's noise from its datasheet or its back-to-back table.

Those figures hold what the lasers and the phase recovery cost back to back. The model counts that
itself, so the transceiver gets only the white noise that is left to explain.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import Caveat, InputError, caveat
from megn_lib.link.comb import Slot
from megn_lib.link.transceiver import PhaseRecovery, Transceiver, snr_01nm_db
from megn_lib.model.budget import Budget, Received
from megn_lib.model.margin import Threshold
from megn_lib.model.tracker.lasers import Lasers
from megn_lib.model.tracker.recovery import behind, best_window
from megn_lib.units import dbm_to_w, from_db, to_db

READING_ERROR_DB = 0.1
"""A figure may beat a noiseless transceiver by so much."""
FAINT = 1e-4


class Calibration(NamedTuple):
    """`transceiver` and `measured` are as a `Budget` has them."""

    threshold: Threshold | None
    recovery: PhaseRecovery
    """A real transceiver has one window: if none is given, the best back to back."""
    transceiver: float = 0.0
    measured: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    receiver_w: float = 0.0
    """At the received power."""


def calibrate(transceiver: Transceiver, signal: SignalSummary, slot: Slot) -> Calibration:
    threshold, recovery = (
        Threshold.of_code(signal.alphabet, transceiver),
        transceiver.phase_recovery,
    )
    if not transceiver.has_datasheet:
        return Calibration(threshold, recovery)
    lasers, required_db = Lasers.of(transceiver, slot.split()[0]), transceiver.required_osnr_db
    alone = partial(
        behind,
        Budget(transceiver=transceiver.noise_to_signal),
        lasers=lasers,
        own=signal.covariances,
    )
    if transceiver.window_is_open:
        osnrs_db = (
            [required_db] if required_db else [db for db, _ in transceiver.back_to_back or ()]
        )
        usual = _noise_at(median(osnrs_db), slot) if osnrs_db else 0.0
        usual = usual or from_db(-threshold.near_db if threshold else 0)
        recovery = best_window(recovery, lambda one: alone(one).received(1, added=usual).noise)
    found, budget = Calibration(threshold, recovery), alone(recovery)

    def back_to_back(added: float) -> list[Received]:
        calibrated = replace(budget, measured=found.measured)
        return [calibrated.received(1, added=added + found.transceiver)]

    def tolerated(threshold: Threshold | None, name: str) -> float:
        if threshold is None:
            raise InputError("needs a signal with bit labels, which can carry the code", name)
        return threshold.tolerated(lambda added: back_to_back(added + FAINT), FAINT) + FAINT

    def unexplained(threshold: Threshold | None, osnr_db: float, name: str) -> float:
        most, ase = tolerated(threshold, name), _noise_at(osnr_db, slot)
        if most < ase * from_db(-READING_ERROR_DB):
            needed = f"{_osnr_db(most, slot):.1f} dB" if most > 0 else "more than any OSNR"
            raise InputError(
                f"the BER at an OSNR of {osnr_db:.1f} dB is too good: symbols of "
                f"{signal.alphabet.entropy_bits:.3g} bits at {slot.symbol_rate_gbd:g} GBd need "
                f"{needed} for it even with no transceiver noise. Check the modulation, the "
                "symbol rate and the lasers",
                name,
            )
        return max(most - ase, 0.0)

    if transceiver.back_to_back:
        rows = [
            (
                _noise_at(osnr_db, slot),
                unexplained(
                    Threshold.of_code(signal.alphabet, Transceiver(ber_threshold=ber)),
                    osnr_db,
                    "back_to_back",
                ),
            )
            for osnr_db, ber in reversed(transceiver.back_to_back)
        ]
        line, own = zip(*rows, strict=True)
        found = found._replace(measured=(line, own))
    if required_db is not None:
        if transceiver.ber_threshold or transceiver.ngmi_threshold:
            white = unexplained(found.threshold, required_db, "required_osnr_db")
            found = found._replace(transceiver=white)
        else:
            (limit,) = back_to_back(_noise_at(required_db, slot))
            found = found._replace(threshold=Threshold.at_noise(limit.noise))
    if transceiver.sensitivity_dbm is not None:
        if (most := tolerated(found.threshold, "sensitivity_dbm")) <= 0:
            raise InputError("the code fails back to back at any power", "sensitivity_dbm")
        found = found._replace(receiver_w=most * dbm_to_w(transceiver.sensitivity_dbm))
    return found


def table_caveats(
    budgets: Sequence[Budget], power_w: float, slot: Slot, osnr_margin_db: float | None
) -> Iterator[Caveat]:
    """Where the answer, or its margin, is read beyond the ends of a back-to-back table."""
    if not (measured := budgets[0].measured):
        return
    noise = fmean(budget.line_noise(power_w) for budget in budgets)
    read = {"the line's noise": noise}
    if osnr_margin_db is not None:
        ase = fmean(budget.ase_w for budget in budgets) / power_w
        read["the code's threshold"] = noise + ase * (from_db(osnr_margin_db) - 1)
    high_db, low_db = (_osnr_db(end, slot) for end in np.take(measured[0], [0, -1]))
    for what, at in read.items():
        if not low_db - 0.01 <= (osnr_db := _osnr_db(at, slot)) <= high_db + 0.01:
            yield caveat(
                "beyond_back_to_back",
                "{what} is that of an OSNR of {osnr_db:.1f} dB, outside the back-to-back table's "
                "{low_db:.1f} to {high_db:.1f} dB; the transceiver's noise is extrapolated as "
                "constant from the nearest row",
                what=what,
                osnr_db=osnr_db,
                low_db=low_db,
                high_db=high_db,
            )


def _noise_at(osnr_db: float, slot: Slot) -> float:
    return from_db(snr_01nm_db(0, slot.symbol_rate_gbd) - osnr_db)


def _osnr_db(noise: float, slot: Slot) -> float:
    return snr_01nm_db(-to_db(noise), slot.symbol_rate_gbd) if noise > 0 else math.inf

"""The noise that a receiver meets beside the line's. The model and the simulator share it."""

from collections.abc import Sequence

import numpy as np

from megn_lib.link.comb import Slot
from megn_lib.link.line import Line
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.link.transceiver import Transceiver
from megn_lib.units import from_db


def transceiver_noise(transceiver: Transceiver, line: Line, index: int) -> float:
    """Over the signal, whatever its power."""
    terminal_db = line.slots[index].terminal_snr_db
    return transceiver.noise_to_signal + (0.0 if terminal_db is None else from_db(-terminal_db))


def shot_noise(line: Line, index: int, transceiver: Transceiver | None = None) -> float:
    """Over the signal: a photon in each polarization, where no amplifier feeds the receiver.

    Behind a ROADM that follows an amplifier, a transceiver's own noise is taken to hold it.
    """
    end, is_amplified = line.link.end_roadm, line.link.spans[-1].amplifier.kind != "none"
    if end.booster.kind != "none" if end else is_amplified:
        return 0.0
    own = transceiver or Transceiver()
    if is_amplified and (transceiver_noise(own, line, index) or own.has_datasheet):
        return 0.0
    return float(2 * line.quanta_w[index] / line.received_w[index])


def crosstalk(slots: Sequence[Slot], index: int) -> float:
    """What the neighbours' roll-offs send through a channel's matched filter, over its signal."""
    own, total = slots[index], 0.0
    for other in (*slots[:index], *slots[index + 1 :]):
        distance = abs(other.offset_ghz - own.offset_ghz)
        if (overlap := (own.width_ghz + other.width_ghz) / 2 - distance) > 1e-9 * distance:
            shared = own.width_ghz / 2 - overlap * (np.arange(64) + 0.5) / 64
            through = root_raised_cosine(shared / own.symbol_rate_gbd, own.roll_off)
            sent = root_raised_cosine((shared - distance) / other.symbol_rate_gbd, other.roll_off)
            power = from_db(other.relative_power_db - own.relative_power_db)
            total += power * overlap / other.symbol_rate_gbd * float(np.mean((through * sent) ** 2))
    return total

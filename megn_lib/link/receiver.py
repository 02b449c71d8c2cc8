"""The white noise that a channel's transceiver adds. The model and the simulator share it."""

from megn_lib.link.line import Line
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

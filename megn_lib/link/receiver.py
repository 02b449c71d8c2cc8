"""The white noise that a channel's transceiver adds. The model and the simulator share it."""

from megn_lib.link.line import Line
from megn_lib.link.transceiver import Transceiver
from megn_lib.units import from_db

USUAL_DROP_W = 1e-5
"""−20 dBm."""


def transceiver_noise(transceiver: Transceiver, line: Line, index: int) -> float:
    """Over the signal, whatever its power."""
    terminal_db = line.slots[index].terminal_snr_db
    return transceiver.noise_to_signal + (0.0 if terminal_db is None else from_db(-terminal_db))


def shot_noise(line: Line, index: int, transceiver: Transceiver | None = None) -> float:
    """Over the signal: a photon in each polarization, where no amplifier feeds the receiver.

    A transceiver's own noise holds that of a usual drop port. So behind a ROADM that follows an
    amplifier, it adds only what a lower power brings.
    """
    end, is_amplified = line.link.end_roadm, line.link.spans[-1].amplifier.kind != "none"
    if end.booster.kind != "none" if end else is_amplified:
        return 0.0
    per_w = 1 / line.received_w[index]
    is_given = transceiver and (
        transceiver_noise(transceiver, line, index) or transceiver.has_datasheet
    )
    if is_amplified and is_given:
        per_w = max(per_w - (line.slots[index].whole.subcarriers or 1) / USUAL_DROP_W, 0)
    return float(2 * line.quanta_w[index] * per_w)

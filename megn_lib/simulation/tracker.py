"""Carrier phase recovery (CPR). It serves x and y together."""

import numpy as np

from megn_lib.arrays import AnyArray, ComplexArray
from megn_lib.simulation.payload import Payload


class Tracker:
    """θₙ = arg Σ y·a* over x and y and the known symbols within ⌊L/2⌋ of n, without n itself.

    The known symbols are the pilots, or without pilots all.
    """

    def __init__(self, sent: ComplexArray, received: ComplexArray, payload: Payload) -> None:
        self.received = received
        x, y = np.moveaxis(received * sent.conj(), -2, 0)
        # The tracker follows the gains of x and y, which are fitted only once all frames are in.
        # Their difference in phase is all that it would notice. A frame's own serves for that, if
        # it is shared out so as to leave the mean phase as it is.
        both = x.sum(axis=-1, dtype=complex) * y.sum(axis=-1, dtype=complex).conj()
        if payload.baseband.has_lasers:  # the common phase wanders, and would cancel those sums
            both = (x * y.conj()).sum(axis=-1, dtype=complex)
        difference, share = np.angle(both)[..., None], payload.share_of_x
        aligned = x * np.exp(-1j * difference * (1 - share)) + y * np.exp(1j * difference * share)
        self._aligned = _known(aligned, payload)

    def output(self, window: int) -> ComplexArray:
        sums = _around(self._aligned, window).astype(self.received.dtype)
        size = np.abs(sums)
        rotation = np.divide(sums.conj(), size, out=np.ones_like(sums), where=size > 0)
        return self.received * rotation[..., None, :]


def noise_growth(payload: Payload, window: int | None) -> float:
    """The factor by which the tracker raises weak white noise.

    Noise of variance σ² jitters θ by σ²/2 over the window's energy. That moves a symbol by its own
    energy times as much, against the 2σ² that it has anyway.
    """
    if window is None:
        return 1.0
    own = payload.typical_energies.sum(axis=1)
    others = _around(_known(own, payload), window)
    ratios = np.divide(own, others, out=np.zeros_like(own), where=others > 0)
    return 1 + float(ratios[:, ~payload.is_pilot].mean()) / 4


def _known(values: AnyArray, payload: Payload) -> AnyArray:
    return values * payload.is_pilot if payload.is_pilot.any() else values


def _around(values: AnyArray, window: int) -> AnyArray:
    """For each symbol of periodic frames, the sum over the window around it."""
    half, count = window // 2, values.shape[-1]
    wrapped = np.concatenate([values[..., count - half - 1 :], values, values[..., :half]], axis=-1)
    running = np.cumsum(wrapped, axis=-1)
    before = running[..., half : half + count] - running[..., :count]
    return before + (running[..., 2 * half + 1 :] - running[..., half + 1 : half + 1 + count])

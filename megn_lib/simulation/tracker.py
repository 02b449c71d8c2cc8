"""The receiver's phase tracker. It knows the sent symbols, and serves x and y together."""

import numpy as np

from megn_lib.arrays import AnyArray, ComplexArray, RealArray


class Tracker:
    """θₙ = arg Σ y·a* over x and y and the ⌊L/2⌋ symbols on either side of n, without n itself."""

    def __init__(self, sent: ComplexArray, received: ComplexArray, share_of_x: float) -> None:
        self.received = received
        products = received * sent.conj()
        # The tracker follows the gains of x and y, which are fitted only once all frames are in.
        # Their difference in phase is all that it would notice. A frame's own serves for that, if
        # it is shared out so as to leave the mean phase as it is.
        x, y = products.sum(axis=-1, dtype=complex).T
        difference = np.angle(x * y.conj())[:, None]
        self._aligned = products[:, 0] * np.exp(-1j * difference * (1 - share_of_x))
        self._aligned += products[:, 1] * np.exp(1j * difference * share_of_x)

    def output(self, window: int) -> ComplexArray:
        sums = _around(self._aligned, window).astype(self.received.dtype)
        size = np.abs(sums)
        rotation = np.divide(sums.conj(), size, out=np.ones_like(sums), where=size > 0)
        return self.received * rotation[:, None]


def noise_growth(energies: RealArray, window: int | None) -> float:
    """The factor by which the tracker raises weak white noise, for symbols of these |a|².

    Noise of variance σ² jitters θ by σ²/2 over the window's energy. That moves a symbol by its own
    energy times as much, against the 2σ² that it has anyway.
    """
    if window is None:
        return 1.0
    own = energies.sum(axis=1)
    others = _around(own, window)
    return 1 + float(np.divide(own, others, out=np.zeros_like(own), where=others > 0).mean()) / 4


def _around(values: AnyArray, window: int) -> AnyArray:
    """For each symbol of periodic frames, the sum over the window around it."""
    half, count = window // 2, values.shape[-1]
    wrapped = np.concatenate([values[:, count - half - 1 :], values, values[:, :half]], axis=-1)
    running = np.cumsum(wrapped, axis=-1)
    before = running[:, half : half + count] - running[:, :count]
    return before + (running[:, 2 * half + 1 :] - running[:, half + 1 : half + 1 + count])

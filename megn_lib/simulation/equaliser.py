"""The best linear 2 × 2 equaliser for filters and polarization-dependent loss (PDL).

It is the unbiased one of least mean-square error, with as many taps as the frame is long. It is
told the channel's response, and measures the noise: so behind filters it adapts to the NLI and
the crosstalk as to the ASE.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.simulation.modem import Modem

RESOLUTION = 64
"""The noise's spectrum is smoothed over this fraction of a subcarrier's symbol rate."""
FLOOR = 1e-14


class Response(NamedTuple):
    """What the equaliser is told of the link."""

    transfer: RealArray
    """Of all filters, by line of the band."""
    jones: ComplexArray
    """By frame."""
    clean: ComplexArray
    """The band as it would be with no noise, no Kerr effect, no PDL and no neighbours."""


def equalise(modem: Modem, band: ComplexArray, known: Response) -> ComplexArray:
    """The symbols' spectra, by [frame, subcarrier, polarization, line]."""
    band, clean = np.linalg.inv(known.jones) @ band, known.clean
    gains = np.sum(band * clean.conj(), axis=(1, 2)) / np.sum(np.abs(clean) ** 2, axis=(1, 2))
    error, symbols = band - gains[:, None, None] * clean, modem.frame.symbols
    density = np.mean(np.abs(error) ** 2, axis=(0, 1)) * symbols
    density = np.maximum(uniform_filter1d(density, symbols // RESOLUTION, mode="nearest"), FLOOR)
    if not np.ptp(known.transfer):  # PDL alone keeps the matched filter, or else it would help
        density[:] = density.mean()

    # The two aliases of a line in the roll-off are weighted by their signal over their noise.
    response = modem.pulse * modem.by_subcarrier(known.transfer)
    weights = response / modem.by_subcarrier(density)
    combined, snr = modem.demultiplex(band, weights), modem.fold(response * weights).real

    # Along the principal axes of a frame's noise, the two polarizations are separate problems.
    white = error / np.sqrt(density)
    shares, axes = np.linalg.eigh(np.einsum("fpl,fql->fpq", white, white.conj()))
    shares = np.maximum(shares * symbols / len(density), FLOOR)
    shrink = 1 / (shares[:, None, :, None] + snr[:, None])
    along_axes = np.einsum("fpa,fspl->fsal", axes.conj(), combined)
    output = np.einsum("fpa,fsal->fspl", axes, shrink * along_axes)
    bias = np.einsum("fpa,fsa->fsp", np.abs(axes) ** 2, np.mean(shrink * snr[:, None], axis=-1))
    return output / bias[..., None]

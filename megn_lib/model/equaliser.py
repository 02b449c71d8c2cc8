"""What filters and PDL cost behind the best linear equaliser.

docs/theory/margins.md has the formulas.

The equaliser undoes the line, so each noise is referred back to the transmitter through the filters
and Jones matrices ahead of the place where it arose.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.kernels.memo import Memo
from megn_lib.link.amplifiers import Roadm
from megn_lib.link.comb import Slot
from megn_lib.link.filters import field_transfer, jones_matrices
from megn_lib.link.line import Line
from megn_lib.link.pulse import root_raised_cosine

POINTS = 128
"""In a symbol rate."""
FREQUENCIES = (np.arange(4 * POINTS) + 0.5) / POINTS - 2
"""In symbol rates. They leave room for the NLI, which is three times as wide as the signal."""
DRAWS = 2000
DARKEST = 1e-30
NO_PDL = np.zeros((1, 2))


@dataclass(frozen=True, eq=False)
class Equaliser:
    """For one carrier. Noises come as five: the ASE, the fibre's, the receiver's, SPM with FWM,
    and XPM."""

    line: Line
    index: int
    memo: Memo

    @classmethod
    def needed(cls, line: Line, index: int, memo: Memo) -> "Equaliser | None":
        equaliser = cls(line, index, memo)
        return equaliser if equaliser.filters or equaliser.pdls_db else None

    def filtering(self, noises: RealArray) -> float:
        """What the filters add to 1/SNR. Inner subcarriers gain what the outer ones lose."""
        if not self.filters:
            return 0.0
        pulse, filtered, plain = self._spectra

        def behind(spectra: RealArray) -> float:
            folded = (pulse / (noises @ spectra + DARKEST)).reshape(-1, POINTS).sum(axis=0)
            return float(np.mean(1 / (1 + folded)) / np.mean(folded / (1 + folded)))

        return round(behind(filtered) - behind(plain), 13) + 0.0

    def pdl(self, noises: RealArray) -> RealArray:
        """What PDL adds to 1/SNR, by [draw of its axes, polarization]."""
        if not self.pdls_db:
            return NO_PDL
        x, y, *between = np.tensordot(noises, self._covariances, 1)
        leak = np.hypot(*between) ** 2
        return np.stack([x - leak / (1 + y), y - leak / (1 + x)], axis=1) - noises.sum()

    @cached_property
    def filters(self) -> dict[int, Roadm]:
        """By step."""
        roadms = enumerate(step.roadm for step in self.line.steps)
        return {n: roadm for n, roadm in roadms if roadm and roadm.passband_ghz}

    @cached_property
    def pdls_db(self) -> dict[int, float]:
        return {n: db for n, step in enumerate(self.line.steps) if (db := step.pdl_db(self.index))}

    def _shares(self, places: Sequence[int]) -> RealArray:
        """Of each noise, what arises behind none of the steps `places`, behind one, and so on."""
        shares = np.zeros((5, len(places) + 1))
        shares[2, -1], entering_w = 1, 0.0
        for n, step in enumerate(self.line.steps):
            behind = np.searchsorted(places, n)
            shares[0, behind] += step.noise["ase"][self.index] if "ase" in step.noise else 0
            if step.passage:
                span = step.passage.span
                shares[1, behind] += span.length_km
                phase = span.gamma_per_w_km * span.effective_length_km * entering_w
                shares[3:, behind] += phase**2
            entering_w = step.power_w[self.index]
        return shares / np.maximum(shares.sum(axis=1, keepdims=True), DARKEST)

    @cached_property
    def _spectra(self) -> tuple[RealArray, RealArray, RealArray]:
        """The signal's, and those of the five noises with the filters and without."""
        slot = self.line.slots[self.index]
        pulse, spectra = self.memo(_filtered, slot, slot.whole, (*self.filters.values(),))
        filtered = np.einsum("nk,nkf->nf", self._shares([*self.filters]), spectra)
        return pulse, filtered, spectra[:, 0]

    @cached_property
    def _covariances(self) -> RealArray:
        """By [noise, xx or yy or a part of xy, draw]."""
        shares = self._shares([*self.pdls_db])
        white, nli = self.memo(_unbalanced, (*self.pdls_db.values(),))
        return np.concatenate(
            [np.tensordot(shares[:3], white, 1), np.tensordot(shares[3:], nli, 1)]
        )


def _filtered(slot: Slot, channel: Slot, roadms: Sequence[Roadm]) -> tuple[RealArray, RealArray]:
    """The signal's spectrum, and that of each unit noise by [noise, filters ahead, frequency]."""
    pulse = root_raised_cosine(FREQUENCIES, slot.roll_off) ** 2
    across_ghz = FREQUENCIES * channel.symbol_rate_gbd
    own_ghz = slot.offset_ghz - channel.offset_ghz + FREQUENCIES * slot.symbol_rate_gbd
    centres_ghz = np.array([[part.offset_ghz - channel.offset_ghz] for part in channel.split()])
    parts = (
        root_raised_cosine((across_ghz - centres_ghz) / slot.symbol_rate_gbd, slot.roll_off) ** 2
    )

    def passed(ghz: RealArray) -> RealArray:
        transfers = [np.ones_like(ghz), *(field_transfer(roadm, ghz) ** 2 for roadm in roadms)]
        return np.cumprod(transfers, axis=0) + DARKEST

    whole = passed(across_ghz) * parts.sum(axis=0)
    level = parts.sum() / whole.sum(axis=1, keepdims=True)  # each ROADM levels the channel
    gain, delayed = level * passed(own_ghz), fft.rfft(level * whole)
    thrice = np.maximum(fft.irfft(delayed * np.abs(delayed) ** 2), 0)
    mixed = np.array([np.interp(own_ghz, across_ghz, spectrum) for spectrum in thrice])
    mixed /= gain * (mixed[0] @ pulse / POINTS)
    # XPM lies between that shape and the signal's own, on which it suffers no penalty.
    powers = level * passed(across_ghz) @ parts.T / parts.sum(axis=1)
    as_signal = np.mean(powers**2, axis=1, keepdims=True) * pulse / (pulse @ pulse / POINTS)
    return pulse, np.array([1 / gain, 1 / gain, 1 / gain, mixed, (mixed + as_signal) / 2])


def _unbalanced(pdls_db: Sequence[float]) -> tuple[RealArray, RealArray]:
    """The covariances of unit white noise and unit NLI by [elements ahead, entry, draw]."""

    def entries(matrix: ComplexArray) -> list[RealArray]:
        (xx, xy), (_, yy) = matrix.transpose(1, 2, 0)
        return [xx.real, yy.real, xy.real, xy.imag]

    so_far, white, nli = np.eye(2), [], []
    for matrices in jones_matrices([0, *pdls_db], DRAWS).swapaxes(0, 1):
        so_far = matrices @ so_far
        gain = so_far.conj().swapaxes(1, 2) @ so_far
        squared = gain @ gain
        white.append(entries(np.linalg.inv(gain)))
        nli.append(entries((np.einsum("dii->d", squared)[:, None, None] * np.eye(2) + squared) / 3))
    return np.array(white), np.array(nli)

"""A block's own first-order NLI, signs and all, behind the carrier phase recovery.

    Δ = j·Σ_z γ′·p(z)·dz · D_z⁻¹[(I − 1.5·Ī)·u_z],        u_z = D_z·u,   I = |u_z,x|² + |u_z,y|².

D_z is the dispersion up to z. Ī is what I is on average, which only turns every symbol alike.
Symbols that are not known, the later ones and the pilots, are zero: their own terms add in power.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.link.line import Line
from megn_lib.link.link import MANAKOV_FACTOR
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.signals.python import fresh_draws
from megn_lib.system import System, split_subcarriers
from megn_lib.units import dbm_to_w

STEPS_PER_SYMBOL = 2.0
"""Of the dispersion over a span's effective length."""
POINTS_PER_STEP = 32
NEAREST_NEIGHBOURS = 4
CHUNK_SAMPLES = 1 << 15
CALIBRATION_SLOTS = 1 << 14


class Step(NamedTuple):
    """A stretch of fibre, as points with the dispersion so far in symbols, and their γ′·p·dz."""

    spreads: RealArray
    strengths: RealArray

    @property
    def centre(self) -> float:
        return float(self.spreads @ self.strengths / self.strengths.sum())


class FieldCost:
    """For blocks of `block` slots, on a system whose launch power and window are settled."""

    def __init__(self, system: System, block: int) -> None:
        self._subcarriers = system.slot.subcarriers or 1
        system, _ = split_subcarriers(system)
        recovery, slot = system.transceiver.phase_recovery, system.slot
        self.block, self.window, self.spacing = block, recovery.window, recovery.pilot_spacing
        steps = list(_steps(system))
        self.history = math.ceil(np.ptp([0, *(s.centre for s in steps)]) + (self.window or 0) / 2)
        used = math.ceil((self.history + block) / recovery.data_share) + 1
        self.slots = fft.next_fast_len(used + self.history // 2 + 16, real=True)
        self.samples = fft.next_fast_len(math.ceil((1.5 + slot.roll_off) * self.slots), real=True)

        lines = np.rint(fft.fftfreq(self.samples, 1 / self.samples)).astype(int)
        frequency, self._line_of = lines / self.slots, lines % self.slots
        pulse = root_raised_cosine(frequency, slot.roll_off)
        filters = pulse * np.exp(1j * np.pi * np.outer([s.centre for s in steps], frequency**2))
        self._forward = filters.astype(np.complex64)
        self._back = (filters.conj() * [[s.strengths.sum()] for s in steps]).astype(np.complex64)
        self._means: dict[bytes, RealArray] = {}
        self._neighbours = _Neighbours(system, steps, self.slots, self.window)

        # The gain that the receiver fits: the symbols' own statistics turn them a little more.
        count = math.ceil(CALIBRATION_SLOTS / (length := self.history + block))
        typical = next(fresh_draws(system.signal, count * length, np.random.default_rng(0)))
        sent, nli, of_neighbours = self._propagated(typical.reshape(count, length, 2), 0)
        self._gain = np.vdot(sent, nli) / np.vdot(sent, sent).real
        # A weak block causes less NLI, but the launch power would only be raised again.
        self._per_energy = np.mean(3 * self._noise(sent, nli) + 2 * of_neighbours) / length

    def __call__(self, blocks: ComplexArray, position: int) -> RealArray:
        """`blocks` hold the last symbols that were sent, which start at `position`, and then the
        candidates."""
        parts = np.array_split(blocks, math.ceil(len(blocks) * self.samples * 2 / CHUNK_SAMPLES))
        return np.concatenate([self._costs(part, position) for part in parts if len(part)])

    def _costs(self, blocks: ComplexArray, position: int) -> RealArray:
        sent, nli, of_neighbours = self._propagated(blocks, position)
        excess = np.sum(np.abs(blocks) ** 2 - 1, axis=(1, 2)) / 2
        total = self._noise(sent, nli) + of_neighbours - self._per_energy * excess
        return total / self.block / self._subcarriers**2  # η refers to the whole channel's power

    def _noise(self, sent: ComplexArray, nli: ComplexArray) -> RealArray:
        nli = nli - self._gain * sent
        if self.window:  # pilots follow the same slow phase as known symbols would
            beats, size = np.sum(nli * sent.conj(), axis=1).imag, 2 * (self.window // 2) + 1
            own = np.array([beats, np.sum(np.abs(sent) ** 2, axis=1)])
            turn, energy = size * uniform_filter1d(own, size, mode="constant") - own
            nli -= 1j * (turn / np.maximum(energy, size / 4))[:, None] * sent
        return np.sum(np.abs(nli) ** 2, axis=(1, 2))

    def _places(self, count: int, position: int) -> IntArray:
        """A pilot comes before every data symbol whose number is a multiple of spacing − 1."""
        numbers = position + np.arange(count)
        places = numbers + (numbers // (self.spacing - 1) if self.spacing else 0)
        return places - places[0]

    def _mean_intensity(self, places: IntArray) -> RealArray:
        """Ī by [step, sample], for symbols of unit power at `places`."""
        if (key := places.tobytes()) not in self._means:
            comb = fft.fft(np.bincount(places, minlength=self.slots))[self._line_of]
            pulses = np.abs(fft.ifft(self._forward, norm="forward") / self.slots) ** 2
            self._means[key] = fft.ifft(fft.fft(pulses) * comb).real.astype(np.float32)
        return self._means[key]

    def _propagated(
        self, blocks: ComplexArray, position: int
    ) -> tuple[ComplexArray, ComplexArray, RealArray]:
        """The symbols and their NLI by [block, polarization, slot], and the neighbours' NLI."""
        places = self._places(blocks.shape[1], position)
        sent = np.zeros((len(blocks), 2, self.slots), np.complex64)
        sent[..., places] = blocks.transpose(0, 2, 1) / math.sqrt(2)
        launched = np.ascontiguousarray(fft.fft(sent, norm="forward")[..., self._line_of])
        total, turned = np.zeros_like(launched), self._neighbours.start(len(blocks))
        for n, mean in enumerate(self._mean_intensity(places)):
            field = fft.ifft(launched * self._forward[n], norm="forward", overwrite_x=True)
            powers = np.square(field.view(np.float32))
            powers = powers[..., 0::2] + powers[..., 1::2]
            if turned.size:
                turned += self._neighbours.step(n, field, powers, mean)
            field *= (powers[:, 0] + powers[:, 1] - 1.5 * mean).astype(np.complex64)[:, None]
            spectrum = fft.fft(field, norm="forward", overwrite_x=True)
            spectrum *= self._back[n]
            total += spectrum
        folded, half = np.zeros_like(sent), min(self.samples // 2, self.slots)
        folded[..., :half] = total[..., :half]
        folded[..., -half:] += total[..., -half:]
        return sent, 1j * fft.ifft(folded, norm="forward"), self._neighbours.noise(turned)


class _Neighbours:
    """The XPM on channels that carry the same signal. Each does as much to the one under test.

    The block's Stokes vector turns a neighbour by 1.5·I + 0.5·S·σ as it walks past.
    """

    def __init__(self, system: System, steps: list[Step], slots: int, window: int | None) -> None:
        own = system.slot
        alike = [
            ((slot.offset_ghz - own.offset_ghz) / own.symbol_rate_gbd, slot.relative_power_db)
            for slot, signal in zip(system.slots, system.signals, strict=True)
            if signal == system.signal and slot is not own
        ]
        offsets, powers_db = np.reshape(sorted(alike, key=lambda one: abs(one[0])), (-1, 2)).T
        # XPM falls as 1/distance. The nearest neighbours stand for the others too.
        weights = 10 ** ((powers_db - own.relative_power_db) / 5)
        shares, near = weights / np.abs(offsets), slice(NEAREST_NEIGHBOURS)
        weights = weights[near] * shares.sum() / (shares[near].sum() or 1)

        beats = np.arange(slots // 2) / slots
        across = offsets[near, None, None] + np.outer([-1 / 3, 0, 1 / 3], 1 - beats)
        self._responses = np.array(
            [np.exp(-2j * np.pi * (beats * across)[..., None] * s) @ w for s, w in steps],
            np.complex64,
        )
        self._weights = np.outer(weights, np.where(beats, 2, 1) * (1 - beats) * slots)
        self._followed = 1 - (1 - np.sinc(beats * window)) ** 2 if window else 0 * beats

    def start(self, count: int) -> ComplexArray:
        """By [block, Stokes component, neighbour, frequency in it, beat]."""
        return np.zeros((count, 4, *self._responses.shape[1:]), np.complex64)

    def step(self, n: int, field: ComplexArray, powers: RealArray, mean: RealArray) -> ComplexArray:
        x, y, crossed = powers[:, 0], powers[:, 1], field[:, 0] * field[:, 1].conj()
        stokes = np.stack([1.5 * (x + y - mean), (x - y) / 2, crossed.real, crossed.imag], axis=1)
        spectra = fft.rfft(stokes, norm="forward")[..., : self._responses.shape[-1]]
        return spectra[:, :, None, None] * self._responses[n]

    def noise(self, turned: ComplexArray) -> RealArray:
        power = np.mean(np.abs(turned) ** 2, axis=3).sum(axis=1)
        power -= self._followed * np.abs(turned[:, 0].mean(axis=2)) ** 2
        return np.sum(power * self._weights, axis=(1, 2))


def _steps(system: System) -> Iterator[Step]:
    """They are short where the power is high."""
    assert system.launch_power_dbm is not None
    line = Line(system.link, system.slots, dbm_to_w(system.launch_power_dbm))
    link, reached = system.link.at(system.slot.offset_ghz), 0.0
    for span, passage in zip(link.spans, line.passages, strict=True):
        spread = (
            link.spread_symbols(span) * (system.slot.symbol_rate_gbd / link.symbol_rate_gbd) ** 2
        )
        along = np.linspace(0, 1, 257)
        powers = np.exp(passage.log_powers(along * span.length_km)[:, system.under_test])
        count = max(math.ceil(STEPS_PER_SYMBOL * abs(spread) * powers.mean() / powers.max()), 3)
        measure = np.cumsum(powers**0.6) - powers[0] ** 0.6
        edges = np.interp(np.linspace(0, measure[-1], count * POINTS_PER_STEP + 1), measure, along)
        middles = (edges[1:] + edges[:-1]) / 2
        strength = MANAKOV_FACTOR * span.gamma_per_w_km * span.length_km
        strengths = strength * np.interp(middles, along, powers) * np.diff(edges)
        if strength:
            yield from map(
                Step, np.split(reached + spread * middles, count), np.split(strengths, count)
            )
        reached += spread

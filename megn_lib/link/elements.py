"""The elements of a line. Each takes the light that arrives, and returns its step.

Arrays are by channel. Subcarriers count as channels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.errors import InputError
from megn_lib.link.amplifiers import Amplifier, Roadm, as_amplifier, bands_of
from megn_lib.link.comb import Slot
from megn_lib.link.fibres import PLANCK_J_S, carrier_thz
from megn_lib.link.link import Link
from megn_lib.link.raman import Raman, Scattering
from megn_lib.link.span import DB_PER_E_FOLD, Span
from megn_lib.link.tables import read
from megn_lib.units import dbm_to_w, from_db, to_db, w_to_dbm

WIDEST_SWING_DB = 500.0
"""Beyond it the arithmetic would soon overflow."""
BACKSCATTER_PER_KM = 7e-5
"""Of standard fibre: the share of the power that each km scatters back into the core."""
ECHO_POINTS = 256


class Load:
    """The channels as they are launched."""

    def __init__(self, link: Link, slots: Sequence[Slot], launch_power_w: float | None) -> None:
        self.link, self.slots, self.is_planned = link, slots, launch_power_w is None
        self.launch_power_w = 1e-3 if launch_power_w is None else launch_power_w
        self.offsets_ghz = np.array([slot.offset_ghz for slot in slots])
        self.rates_gbd = np.array([slot.symbol_rate_gbd for slot in slots])
        self.relative_powers = 10 ** (np.array([slot.relative_power_db for slot in slots]) / 10)
        self.powers_w = self.launch_power_w * self.relative_powers
        self.carrier_thz = carrier_thz(link.wavelength_nm)
        self.centres_ghz = np.array([slot.whole.offset_ghz for slot in slots])
        self.quanta_w = PLANCK_J_S * 1e21 * (self.carrier_thz + self.offsets_ghz / 1e3)
        self.quanta_w *= self.rates_gbd


class Light(NamedTuple):
    """The state that passes from element to element."""

    power_w: RealArray
    """The signal's."""
    aim_w: RealArray
    """What amplifiers restore it to, but for their span's relative power. A ROADM sets it."""
    ase: RealArray
    """So far, over the signal and within its symbol rate."""
    stray_ase: RealArray
    """That between and beside the channels, dealt out among them. It only takes up power."""


class Step(NamedTuple):
    """What an element did. It adds its noise first, and then its filter and its PDL act."""

    kind: Literal["transmitter", "roadm", "amplifier", "loss", "fibre"]
    light: Light
    noise: Mapping[str, RealArray] = MappingProxyType({})
    """What it added over the signal, by kind: "ase", "rayleigh" or "distributed"."""
    roadm: Roadm | None = None
    passage: "Passage | None" = None
    bands: Sequence["Band"] = ()
    kept: RealArray | float = 1.0
    """The share of its gain that an output limit left, by channel."""
    span: int = 0

    @property
    def power_w(self) -> RealArray:
        return self.light.power_w

    def pdl_db(self, channel: int) -> float:
        own = (band.amplifier.pdl_db for band in self.bands if channel in band.channels)
        return self.roadm.pdl_db if self.roadm else next(own, 0.0)


def attenuate(passes: RealArray, light: Light) -> Step:
    return Step("loss", light._replace(power_w=light.power_w * passes))


def level(load: Load, roadm: Roadm, adds: bool, light: Light) -> Step:
    """A ROADM without its booster. Where it `adds` the channels, they always reach its level."""
    shape = load.relative_powers
    if roadm.levelling == "density":
        shape = load.rates_gbd / load.link.symbol_rate_gbd
    elif roadm.levelling == "power":
        shape = load.rates_gbd / np.array([slot.whole.symbol_rate_gbd for slot in load.slots])
    shape = shape * 10 ** (read(roadm.output_ripple_db, load.centres_ghz) / 10)
    power_w = dbm_to_w(roadm.output_power_dbm) * shape
    if not (adds or load.is_planned):
        # The signal's share of what is levelled. Below a half, the channel is lost.
        share = 1 / (1 + np.minimum(light.ase, 1))
        through_w = light.power_w * from_db(-roadm.insertion_loss_db)
        shape, power_w = shape * share, np.minimum(through_w, power_w * share)
    if roadm.keeps_shortfall:
        shape = power_w / dbm_to_w(roadm.output_power_dbm)
    levelled = Light(power_w, load.launch_power_w * shape, light.ase, 0 * light.ase)
    return Step("roadm", levelled, roadm=roadm)


class Band:
    """One amplifier, and the channels that it carries. It aims `level_db` above the light's aim."""

    def __init__(
        self, load: Load, used: AnyArray, amplifier: Amplifier, figure_db: float, level_db: float
    ) -> None:
        self.amplifier, self.channels = amplifier, np.flatnonzero(used)
        self.level = from_db(level_db + amplifier.relative_power_db)
        offsets_ghz, pivot_ghz, self.beside = load.offsets_ghz[used], 0.0, 0.0
        if amplifier.band_thz:
            low_ghz, high_ghz = 1e3 * (np.array(amplifier.band_thz) - load.carrier_thz)
            pivot_ghz = (low_ghz + high_ghz) / 2
            self.beside = max((high_ghz - low_ghz) / load.rates_gbd[used].sum() - 1, 0)
        gains_db = (amplifier.gain_db or 0) + read(amplifier.gain_ripple_db, offsets_ghz)
        gains_db += amplifier.tilt_db_per_thz * (offsets_ghz - pivot_ghz) / 1e3
        self._gains = 10 ** (gains_db / 10)
        if amplifier.noise_figure_db is not None or amplifier.noise_figure_by_gain_db:
            figure_db = amplifier.noise_figure_db or 0
        figures_db = figure_db + read(amplifier.noise_figure_ripple_db, offsets_ghz)
        figures_db += read(amplifier.noise_figure_by_power_db, w_to_dbm(load.launch_power_w))
        self._noise_w = 10 ** (figures_db / 10) * load.quanta_w[used] * (amplifier.kind != "none")
        limit_dbm = amplifier.max_output_dbm
        self.limit_w = np.inf if limit_dbm is None else dbm_to_w(limit_dbm)

    def output_w(self, input_w: RealArray, aim_w: RealArray) -> RealArray:
        """If there were no limit."""
        if self.amplifier.kind == "restoring":
            return self.level * aim_w
        output_w = input_w * self._gains
        is_fixed = self.amplifier.kind == "none" or self.amplifier.gain_db is not None
        return output_w if is_fixed else output_w * (self.level * aim_w.sum() / output_w.sum())

    def noise(self, input_w: RealArray, gain: float) -> RealArray:
        """F·hν·Rs over the signal at the input."""
        by_gain_db = read(self.amplifier.noise_figure_by_gain_db, to_db(gain))
        return from_db(by_gain_db) * self._noise_w / input_w


def bands_in_use(load: Load, amplifier: Amplifier, figure_db: float, level_db: float) -> list[Band]:
    bands, left = [], np.ones(len(load.slots), dtype=bool)
    centres_thz = load.carrier_thz + load.centres_ghz / 1e3
    for one in bands_of(amplifier):
        low, high = one.band_thz or (0, np.inf)
        if (used := left & (low - 1e-6 <= centres_thz) & (centres_thz <= high + 1e-6)).any():
            bands.append(Band(load, used, one, figure_db, level_db))
        left &= ~used
    if left.any():
        raise InputError(
            f"no amplifier's band holds the channel at {centres_thz[left][0]:.3f} THz; they "
            f"are {', '.join(str(one.band_thz) for one in bands_of(amplifier))}",
            "band_thz",
        )
    return bands


def amplify(bands: Sequence[Band], light: Light) -> Step:
    power_w, added, stray, left = np.empty((4, len(light.power_w)))
    for band in bands:
        used, limit_w = band.channels, band.limit_w
        input_w, carried = light.power_w[used], 1 + light.ase[used] + light.stray_ase[used]
        output_w = band.output_w(input_w, light.aim_w[used])
        gain = output_w.sum() / input_w.sum() * min(1, limit_w / (output_w @ carried))
        added[used] = noise = band.noise(input_w, gain)
        kept = min(1, limit_w / float(output_w @ (carried + noise * (1 + band.beside))))
        power_w[used], stray[used] = kept * output_w, noise * band.beside
        left[used] = kept
    light = Light(power_w, light.aim_w, light.ase + added, light.stray_ase + stray)
    return Step("amplifier", light, {"ase": added}, bands=bands, kept=left)


def transmit(load: Load, light: Light) -> Step:
    """Where no ROADM feeds the first fibre, a booster does that adds no noise.

    It has the limits of the first span's amplifier, unless the link has its own.
    """
    span = load.link.spans[0]
    limits = [(band.band_thz, band.max_output_dbm) for band in bands_of(span.amplifier)]
    if load.link.booster_limit_dbm is not None:
        limits = [(None, load.link.booster_limit_dbm)]
    booster = as_amplifier([Amplifier(band_thz=thz, max_output_dbm=dbm) for thz, dbm in limits])
    bands = bands_in_use(load, booster, -np.inf, span.relative_power_db)
    return amplify(bands, light)._replace(kind="transmitter")


@dataclass(frozen=True, eq=False)
class Passage:
    """The channels' way through one fibre. Equal spans that are launched alike share one."""

    span: Span
    decays_per_km: RealArray
    excess: RealArray
    """By channel, the power that enters over what restoring amplifiers would have launched."""
    scattering: Scattering

    def log_gains(self, distances_km: RealArray) -> RealArray:
        """ln of the power over that at the fibre's start, less the loss, by [place, channel]."""
        decayed = np.exp(-self.span.power_decay_per_km * distances_km)
        given = np.log(polynomial.polyval(decayed, self.span.power_profile))
        return self.scattering.log_gains(distances_km) + given[:, None]

    def log_powers(self, distances_km: RealArray) -> RealArray:
        """ln of the power over the channel's launch power, by [place, channel]."""
        start = np.log(self.span.power_into_fibre * self.excess)
        return start + self.log_gains(distances_km) - np.outer(distances_km, self.decays_per_km)


Crossing = tuple[Passage, RealArray, dict[str, RealArray]]  # with its output and its noise


class Fibre:
    """It is solved once for each set of powers that enters."""

    def __init__(self, load: Load, span: Span) -> None:
        self.load, self.span = load, span
        self.raman = Raman(span, load.carrier_thz, load.offsets_ghz / 1e3)
        self._solved: dict[bytes, Crossing] = {}

    def __call__(self, light: Light) -> Step:
        nominal_w = self.load.powers_w * self.span.power_into_fibre
        excess = np.exp(np.log(light.power_w / nominal_w).round(9))
        if (key := excess.tobytes()) not in self._solved:
            self._solved[key] = self._solve(excess, nominal_w * excess)
        passage, power_w, noise = self._solved[key]
        light = light._replace(power_w=power_w, ase=light.ase + noise.get("ase", 0))
        return Step("fibre", light, noise, passage=passage)

    def _solve(self, excess: RealArray, entering_w: RealArray) -> Crossing:
        load, span = self.load, self.span
        scattering = self.raman.solve(entering_w * (bool(span.pumps) or not load.is_planned))
        passage = Passage(span, self.raman.decays_per_km[: len(excess)], excess, scattering)
        logs = passage.log_powers(np.array([span.length_km]))[0]
        if not (swing_db := np.abs(logs).max() * DB_PER_E_FOLD) < WIDEST_SWING_DB:
            raise InputError(
                f"a channel's power strays {swing_db:,.0f} dB from its launch power along the "
                "line; check the launch power, the gains and the Raman gain"
            )
        noise = {}
        if span.pumps:
            noise["ase"] = scattering.photons * load.quanta_w / entering_w
        if span.pumps or span.rayleigh_backscatter_per_km:
            noise["rayleigh"] = _double_rayleigh(passage)
        if (per_km_db := span.distributed_noise_db_per_km) is not None:
            noise["distributed"] = np.full(len(excess), from_db(per_km_db) * span.length_km)
        return passage, load.powers_w * np.exp(logs), noise


def _double_rayleigh(passage: Passage) -> RealArray:
    """κ²∬G² over z₁ < z₂, where G is the net gain between them, which an echo crosses twice.

    With no κ given, it is only what the pumps add to the faint echo that any fibre has.
    """
    span = passage.span
    z_km = (np.arange(ECHO_POINTS) + 0.5) * (step_km := span.length_km / ECHO_POINTS)

    def echo(logs: RealArray) -> RealArray:
        behind = np.exp(-2 * logs)
        return step_km**2 * (np.cumsum(behind, axis=0) / behind - 0.5).sum(axis=0)

    logs = passage.log_gains(z_km) - np.outer(z_km, passage.decays_per_km)
    if span.rayleigh_backscatter_per_km is not None:
        return span.rayleigh_backscatter_per_km**2 * echo(logs)
    unpumped = echo(logs - passage.scattering.log_on_off_gains(z_km))
    return BACKSCATTER_PER_KM**2 * np.maximum(echo(logs) - unpumped, 0)

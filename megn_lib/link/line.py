"""The one solver of a line: every channel's power and added noise along the route.

The kernels, the second order, the noise budget and the simulator all read it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.link.amplifiers import Amplifier, Table
from megn_lib.link.comb import Slot
from megn_lib.link.fibres import PLANCK_J_S, SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.link import Link
from megn_lib.link.raman import Scattering, power_decays_per_km, scattering
from megn_lib.link.span import DB_PER_E_FOLD, Span, is_distributed
from megn_lib.units import dbm_to_w, from_db, w_to_dbm

WIDEST_SWING_DB = 500.0
"""Beyond it the arithmetic would soon overflow."""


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


class Line:
    """`link` carrying `slots` at a launch power. Arrays are by channel, or by [span, channel].

    `booster_noise` arises before each fibre, and `span_noise` in its pumps and the amplifier behind
    it. Both are over the signal, within each channel's symbol rate.
    """

    def __init__(self, link: Link, slots: Sequence[Slot], launch_power_w: float) -> None:
        self.link, self.slots, self.launch_power_w = link, slots, launch_power_w
        self.offsets_ghz = np.array([slot.offset_ghz for slot in slots])
        self.rates_gbd = np.array([slot.symbol_rate_gbd for slot in slots])
        self.relative_powers = 10 ** (np.array([slot.relative_power_db for slot in slots]) / 10)
        self.powers_w = launch_power_w * self.relative_powers
        self._carrier_thz = SPEED_OF_LIGHT_M_PER_S / link.wavelength_nm / 1e3
        # A link with no slope at all is the same at every frequency, the photon's energy included.
        carriers_thz = self._carrier_thz + self.offsets_ghz / 1e3 * link.depends_on_frequency
        self._quantum_w = PLANCK_J_S * 1e12 * carriers_thz * 1e9 * self.rates_gbd

        self.passages: list[Passage] = []
        self.booster_noise, self.span_noise = np.zeros((2, len(link.spans), len(slots)))
        solved: dict[tuple[Span, bytes], tuple[Passage, RealArray]] = {}
        power_w, share = self._nominal_w(link.spans[0]), np.ones(len(slots))
        for n, span in enumerate(link.spans):
            if roadm := span.roadm:
                # The signal's share of what the ROADM levels. Below a half, the channel is lost.
                share = 1 / (1 + np.minimum(self.ase_powers_w / self.powers_w, 1))
                level_w = dbm_to_w(roadm.output_power_dbm) * self.relative_powers * share
                figure_db = roadm.noise_figure_db
                power_w, self.booster_noise[n] = self._amplify(
                    roadm.booster,
                    span.noise_figure_db if figure_db is None else figure_db,
                    np.minimum(power_w, level_w) if n else level_w,
                    self._nominal_w(span) * share,
                )
            excess = np.exp(np.log(power_w / self._nominal_w(span)).round(9))
            if (key := (span, excess.tobytes())) not in solved:
                solved[key] = self._pass(span, excess)
            passage, arriving_w = solved[key]
            self.passages.append(passage)

            following = link.spans[min(n + 1, len(link.spans) - 1)]
            wanted_w = self._nominal_w(span if following.roadm else following) * share
            power_w, noise = self._amplify(
                span.amplifier, span.noise_figure_db, arriving_w, wanted_w
            )
            entering_w = self.powers_w * span.power_into_fibre * excess
            spontaneous = passage.scattering.noise_w_per_hz * 1e9 * self.rates_gbd / entering_w
            self.span_noise[n] = noise + spontaneous

    @property
    def ase_powers_w(self) -> RealArray:
        """All the noise at the end, referred to each channel's launch power."""
        return (self.booster_noise + self.span_noise).sum(axis=0) * self.powers_w

    def _nominal_w(self, span: Span) -> RealArray:
        return self.powers_w * from_db(span.relative_power_db)

    def _pass(self, span: Span, excess: RealArray) -> tuple[Passage, RealArray]:
        """The passage, and the powers that then reach the span's amplifier."""
        offsets_thz, entering_w = self.offsets_ghz / 1e3, self.powers_w * span.power_into_fibre
        raman = scattering(span, self._carrier_thz, offsets_thz, entering_w * excess)
        passage = Passage(span, power_decays_per_km(span, offsets_thz), excess, raman)
        logs = passage.log_powers(np.array([span.length_km]))[0]
        if not (swing_db := np.abs(logs).max() * DB_PER_E_FOLD) < WIDEST_SWING_DB:
            raise InputError(
                f"a channel's power strays {swing_db:,.0f} dB from its launch power along the "
                "line; check the launch power, the gains and the Raman gain"
            )
        return passage, self.powers_w * np.exp(logs) * from_db(-span.extra_loss_db)

    def _amplify(
        self, amplifier: Amplifier, figure_db: float, input_w: RealArray, wanted_w: RealArray
    ) -> tuple[RealArray, RealArray]:
        """The output, and the noise over the signal that it gains: F·hν·Rs at its input."""
        output = _output_w(amplifier, input_w, wanted_w, self.offsets_ghz)
        if amplifier.max_output_dbm is not None:
            with_noise_w = output @ (1 + np.minimum(self.ase_powers_w / self.powers_w, 1))
            output = output * min(1, dbm_to_w(amplifier.max_output_dbm) / with_noise_w)
        figures_db = (
            figure_db
            + _read(amplifier.noise_figure_ripple_db, self.offsets_ghz)
            + _read(amplifier.noise_figure_by_power_db, np.array(w_to_dbm(self.launch_power_w)))
        )
        factors = 10 ** (figures_db / 10) * (amplifier.kind != "none")
        return output, factors * self._quantum_w / input_w


def is_plain(link: Link) -> bool:
    """Whether every channel finds the link as its spans describe it, at any power."""
    shaped = any(map(is_distributed, link.spans))
    return link.restores_every_channel and not (link.depends_on_frequency or shaped)


def follows_power(link: Link) -> bool:
    """Whether the launch power changes the gains, and so η and the ASE."""
    return link.has_raman_scattering or not link.restores_every_channel


def _output_w(
    amplifier: Amplifier, input_w: RealArray, wanted_w: RealArray, offsets_ghz: RealArray
) -> RealArray:
    """By channel. `wanted_w` is what the next span is meant to be launched with."""
    if amplifier.kind == "none":
        return input_w
    output = wanted_w
    if amplifier.kind == "flat":
        shape_db = amplifier.tilt_db_per_thz * offsets_ghz / 1e3
        output = input_w * 10 ** ((shape_db + _read(amplifier.gain_ripple_db, offsets_ghz)) / 10)
        gain_db = amplifier.gain_db
        output *= wanted_w.sum() / output.sum() if gain_db is None else 10 ** (gain_db / 10)
    return output


def _read(table: Table, at: RealArray) -> RealArray:
    x, y = np.transpose(table or [(0, 0)])
    return np.interp(at, x, y)

"""From a propagated GNPy path to megn's link, channels and receiver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyfit

from megn_lib.arrays import RealArray
from megn_lib.errors import Caveat, warn
from megn_lib.link.comb import Placement, slots_of
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.networks.gnpy_path import PropagatedPath, Tap
from megn_lib.units import dbm_to_w, from_db, to_db

NO_AMPLIFIER_DB = -10.0
"""The lowest noise figure of a span. What it adds is taken off the next amplifier's noise."""
TOLERATED_DB = 0.05


@dataclass(frozen=True)
class Route:
    """The middle channel lies at the link's wavelength and has the launch power."""

    link: Link
    span_names: list[str]
    channels: list[Placement]
    launch_power_dbm: float
    transceiver_snr_db: float | None
    raman_slopes: list[float]
    """By span, whether or not the link uses them."""


def route_of(path: PropagatedPath, raman: bool) -> Route:
    spectrum, middle = path.spectrum, len(path.spectrum.frequency) // 2
    centre_hz = spectrum.frequency[middle]
    powers_db = 10 * np.log10([tap.power_w / 1e-3 for tap in path.taps])
    shape_db = (powers_db - powers_db[:, [middle]]).mean(axis=0)
    levels_dbm = (powers_db - shape_db).mean(axis=1)
    link = Link(
        symbol_rate_gbd=spectrum.baud_rate[middle] / 1e9,
        roll_off=float(spectrum.roll_off[middle]),
        wavelength_nm=SPEED_OF_LIGHT_M_PER_S / centre_hz * 1e9,
    )
    channels = [
        Placement(
            offset_ghz=round((hz - centre_hz) / 1e9, 6),
            relative_power_db=round(db, 2) + 0.0,
            symbol_rate_gbd=None if rate == spectrum.baud_rate[middle] else rate / 1e9,
            roll_off=None if roll_off == link.roll_off else roll_off,
        )
        for hz, db, rate, roll_off in np.c_[
            spectrum.frequency, shape_db, spectrum.baud_rate, spectrum.roll_off
        ].tolist()
    ]
    launch_dbm, slots = round(float(levels_dbm[0]), 2) + 0.0, slots_of(link, channels)
    powers_w = dbm_to_w(launch_dbm) * 10 ** (shape_db / 10)

    def ase_to_signal(spans: list[Span]) -> RealArray:
        return Line(replace(link, spans=spans), slots, 1e-3).ase_powers_w / powers_w

    # Each span's amplifier stands for all the noise that has arisen when the next fibre begins.
    spans, names, slopes = [], [], []
    arisen = [*(tap.ase_to_signal for tap in path.taps[1:]), path.ase_to_signal]
    for tap, level_dbm, total in zip(path.taps, levels_dbm, arisen, strict=True):
        *unamplified, last = _pieces(tap, spectrum.frequency, centre_hz, level_dbm - launch_dbm)
        spans += unamplified
        missing = total - (ase_to_signal(spans) if spans else 0)
        factor = float(np.mean(missing / ase_to_signal([replace(last, noise_figure_db=0)])))
        spans.append(replace(last, noise_figure_db=to_db(max(factor, from_db(NO_AMPLIFIER_DB)))))
        names += [f"{tap.uid}, up to a splice"] * len(unamplified)
        names.append(", then ".join([tap.uid, *tap.followed_by]))
        slopes += [_raman_slope(tap.fibre, centre_hz)] * (len(unamplified) + 1)

    terminals = path.terminal_noise_to_signal
    _warn_of("channels' powers", powers_db - shape_db - levels_dbm[:, None], 2 * TOLERATED_DB)
    if path.ase_to_signal.all():
        _warn_of("amplifiers' noise", 10 * np.log10(ase_to_signal(spans) / path.ase_to_signal))
    all_noise = path.ase_to_signal + terminals
    _warn_of("terminals' noise", 10 * np.log10(1 + (terminals[middle] - terminals) / all_noise))
    if raman:
        spans = [replace(s, raman_slope_per_w_km_thz=c) for s, c in zip(spans, slopes, strict=True)]
    terminal_db = -to_db(terminals[middle]) if terminals[middle] > 1e-10 else None
    return Route(replace(link, spans=spans), names, channels, launch_dbm, terminal_db, slopes)


def _pieces(tap: Tap, carriers_hz: RealArray, centre_hz: float, power_db: float) -> Iterator[Span]:
    """The fibre, cut at its lumped losses."""
    params, fibre = tap.fibre.params, _fibre(tap.fibre, carriers_hz, centre_hz)
    cuts = sorted((splice["position"], splice["loss"]) for splice in params.lumped_losses)
    start_km, input_loss_db = 0.0, params.con_in + params.att_in
    for end_km, loss_db in [*cuts, (params.length / 1e3, params.con_out)]:
        piece = replace(
            fibre,
            length_km=end_km - start_km,
            input_loss_db=float(input_loss_db),
            extra_loss_db=float(loss_db),
            relative_power_db=round(float(power_db), 2) + 0.0,
            noise_figure_db=NO_AMPLIFIER_DB,
        )
        yield piece
        start_km, input_loss_db, power_db = end_km, 0.0, power_db - piece.gain_db


def _fibre(fibre: Any, carriers_hz: RealArray, centre_hz: float) -> Span:
    """Polynomials through GNPy's values at the carriers."""

    def fitted(values: RealArray, degree: int) -> list[float]:
        values = np.broadcast_to(values, carriers_hz.shape)
        used = min(degree, len(values) - 1) if np.ptp(values) > 1e-9 * np.abs(values).max() else 0
        terms = polyfit((carriers_hz - centre_hz) / 1e12, values, used).tolist()
        return terms + [0.0] * (degree - used)

    wavelength_nm = SPEED_OF_LIGHT_M_PER_S / centre_hz * 1e9
    beta2_to_d = -2 * math.pi * centre_hz**2 / SPEED_OF_LIGHT_M_PER_S * 1e6
    dispersion, per_thz = fitted(fibre.beta2(carriers_hz) * beta2_to_d, 1)
    slope = -(per_thz * centre_hz / 1e12 + 2 * dispersion) / wavelength_nm
    loss, loss_slope, loss_curvature = fitted(fibre.loss_coef_func(carriers_hz) * 1e3, 2)
    gamma, gamma_slope = fitted(fibre.gamma(carriers_hz) * 1e3, 1)
    return Span(
        loss_db_per_km=loss,
        loss_slope_db_per_km_thz=loss_slope,
        loss_curvature_db_per_km_thz2=loss_curvature,
        dispersion_ps_per_nm_km=dispersion,
        dispersion_slope_ps_per_nm2_km=slope if per_thz else None,
        gamma_per_w_km=gamma,
        gamma_slope_per_w_km_thz=gamma_slope,
    )


def _raman_slope(fibre: Any, centre_hz: float) -> float:
    """The straight line through GNPy's gain curve, over the C band's width."""
    offsets_thz = np.linspace(-2.5, 2.5, 11)
    gains_per_w_km = np.abs(fibre.cr(centre_hz + 1e12 * offsets_thz)) * 1e3
    distances_thz = np.abs(np.subtract.outer(offsets_thz, offsets_thz))
    return float(np.sum(gains_per_w_km * distances_thz) / np.sum(distances_thz**2))


def _warn_of(what: str, errors_db: RealArray, tolerated_db: float = TOLERATED_DB) -> None:
    if (worst_db := np.abs(errors_db).max()) > tolerated_db:
        warn(
            Caveat(
                "import",
                f"the config's {what} can be up to {worst_db:.2f} dB off GNPy's in some channels: megn "
                "carries no tilt or ripple from span to span, and has one noise figure for a span and "
                "one SNR for all terminals",
            )
        )

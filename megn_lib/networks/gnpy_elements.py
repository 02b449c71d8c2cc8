"""GNPy's fibres and amplifiers in megn's terms."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyfit

from megn_lib.arrays import RealArray
from megn_lib.link.amplifiers import Amplifier
from megn_lib.link.fibres import PLANCK_J_S, SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.pump import Pump
from megn_lib.link.raman import silica_coupling
from megn_lib.link.span import Span
from megn_lib.link.tables import Table
from megn_lib.networks.gnpy_path import Stage
from megn_lib.units import to_db

PATCH = Span(
    length_km=0.001, loss_db_per_km=0.2, gamma_per_w_km=0, amplifier=Amplifier(kind="none")
)
"""Stands for no fibre at all, between two elements that each need a span."""
TABLE_TOLERANCE_DB = 0.015


def fibre_pieces(
    fibre: Any, carriers_hz: RealArray, centre_hz: float, raman: bool
) -> Iterator[Span]:
    """Cut at its splices. One that gains, or that pumps cross, is spread along the fibre."""
    params, length_km = fibre.params, fibre.params.length / 1e3
    pumps = getattr(fibre, "raman_pumps", ())
    splices = sorted((splice["position"], splice["loss"]) for splice in params.lumped_losses)
    cuts = [(km, db) for km, db in splices if db > 0 and not pumps]
    spread = (sum(db for _, db in splices) - sum(db for _, db in cuts)) / (length_km or 1)
    span = PATCH if length_km < PATCH.length_km else _fibre(fibre, carriers_hz, centre_hz)
    if pumps:
        directions: Any = {"coprop": "forward", "counterprop": "backward"}
        listed = [
            Pump(p.frequency / 1e12, 1e3 * p.power, directions[p.propagation_direction],
                 1e3 * float(fibre.loss_coef_func(p.frequency)) + spread)
            for p in pumps
        ]  # fmt: skip
        span = replace(span, pumps=listed, temperature_k=fibre.temperature)
    if raman and span is not PATCH:
        span = replace(
            span, raman_peak_gain_per_w_km=_peak_gain(fibre, span, carriers_hz, centre_hz)
        )
    start_km, input_loss_db = 0.0, max(params.con_in + params.att_in, 0)
    for end_km, loss_db in [*cuts, (length_km, 0)]:
        yield replace(
            span,
            length_km=max(end_km - start_km, PATCH.length_km),
            loss_db_per_km=max(span.loss_db_per_km + spread, 0),
            input_loss_db=float(input_loss_db),
            extra_loss_db=float(loss_db),
        )
        start_km, input_loss_db = end_km, 0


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
    return replace(
        PATCH,
        loss_db_per_km=loss,
        loss_slope_db_per_km_thz=loss_slope,
        loss_curvature_db_per_km_thz2=round(loss_curvature, 12),
        dispersion_ps_per_nm_km=dispersion,
        dispersion_slope_ps_per_nm2_km=slope if per_thz else None,
        gamma_per_w_km=gamma,
        gamma_slope_per_w_km_thz=gamma_slope,
    )


def _peak_gain(fibre: Any, span: Span, carriers_hz: RealArray, centre_hz: float) -> float:
    """That with which the channels gain as much from the pumps, or from each other, as in GNPy."""
    others_hz = [1e12 * pump.frequency_thz for pump in span.pumps] or [centre_hz + 1e12]
    waves_hz, count = np.append(carriers_hz, others_hz), len(carriers_hz)
    ours = silica_coupling(span, centre_hz / 1e12, (waves_hz - centre_hz) / 1e12)
    used = np.s_[:count, count * bool(span.pumps) :]
    return float(np.abs(1e3 * fibre.cr(waves_hz)[used]).sum() / np.abs(ours[used]).sum())


def amplifier_of(
    stage: Stage,
    output_w: RealArray,
    spectrum: Any,
    centre_hz: float,
    by_power: Mapping[float, Stage],
) -> tuple[Amplifier, float]:
    """A flat amplifier with the gain that gives `output_w`, and its noise figure.

    Attenuators count as its own. `by_power` has what GNPy puts in its place at each launch power.
    """
    input_w, offsets_ghz = stage.before.signal_w, (spectrum.frequency - centre_hz) / 1e9
    gains_db = 10 * np.log10(output_w / input_w)
    at_centre_db, tilt = [*polyfit(offsets_ghz / 1e3, gains_db, min(len(input_w) - 1, 1)), 0][:2]
    tilt = round(tilt, 4) + 0.0

    def figures_db(of: Stage) -> RealArray:
        quanta_w = PLANCK_J_S * spectrum.frequency * spectrum.baud_rate
        factors = (of.after.noise - of.before.noise) * of.before.signal_w / quanta_w
        return 10 * np.log10(np.maximum(factors, 1e-4))

    figure_db = max(float(np.median(own_db := figures_db(stage))), -10)
    changes_db = np.array([np.mean(figures_db(other) - own_db) for other in by_power.values()])
    headroom_db = min(
        max(other.bands[n].params.p_max for other in by_power.values()) - band.pout_db
        for n, band in enumerate(stage.bands)
    )
    with_noise_w = float(output_w @ (1 + stage.after.noise))
    amplifier = Amplifier(
        kind="flat",
        gain_db=at_centre_db,
        tilt_db_per_thz=tilt,
        max_output_dbm=round(to_db(with_noise_w / 1e-3) + headroom_db, 2),
        gain_ripple_db=_table(offsets_ghz, gains_db - at_centre_db - tilt * offsets_ghz / 1e3),
        noise_figure_ripple_db=_table(offsets_ghz, own_db - figure_db),
        noise_figure_by_power_db=_table(np.array(list(by_power)), changes_db),
    )
    return amplifier, round(figure_db, 3)


def _table(x: RealArray, y: RealArray) -> Table:
    """As few of the points as give them all."""
    if np.abs(y).max() < TABLE_TOLERANCE_DB:
        return ()
    kept = sorted({0, len(x) - 1, int(np.abs(y).argmin())})
    while (errors := np.abs(np.interp(x, x[kept], y[kept]) - y)).max() > TABLE_TOLERANCE_DB:
        kept = sorted([*kept, int(errors.argmax())])
    return [(round(x[n], 2) + 0.0, round(y[n], 3) + 0.0) for n in kept]

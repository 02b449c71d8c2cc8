"""GNPy's fibres and amplifiers in megn's terms."""

import math
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.link.amplifiers import Amplifier, Pump, Roadm, as_amplifier
from megn_lib.link.fibres import PLANCK_J_S, SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.raman import silica_coupling
from megn_lib.link.span import Span
from megn_lib.link.tables import Table
from megn_lib.networks.gnpy_path import Stage, middle, settings
from megn_lib.units import from_db, to_db

PATCH = Span(
    length_km=0.001, loss_db_per_km=0.2, gamma_per_w_km=0, amplifier=Amplifier(kind="none")
)
"""Stands for no fibre at all, between two elements that each need a span."""
NO_BOOSTER = Amplifier(kind="none")
TABLE_TOLERANCE_DB = 0.015


def fibre_pieces(stage: Stage, carriers_hz: RealArray, raman: bool) -> Iterator[Span]:
    """Cut at its splices. One that gains is spread along the fibre."""
    fibre = stage.element
    params, length_km = fibre.params, fibre.params.length / 1e3
    splices = sorted((splice["position"], splice["loss"]) for splice in params.lumped_losses)
    cuts = [(km, db) for km, db in splices if db > 0]
    spread = (sum(db for _, db in splices) - sum(db for _, db in cuts)) / (length_km or 1)
    span = PATCH if length_km < PATCH.length_km else _fibre(fibre, carriers_hz, spread)
    pumps = _pumps(stage, cuts, spread)
    if pumps[0]:
        span = replace(span, pumps=pumps[0], temperature_k=fibre.temperature)
    if raman and span is not PATCH:
        span = replace(span, raman_peak_gain_per_w_km=_peak_gain(fibre, span, carriers_hz))
    start_km, input_loss_db = 0.0, max(params.con_in + params.att_in, 0)
    for (end_km, loss_db), own in zip([*cuts, (length_km, 0)], pumps, strict=True):
        yield replace(
            span,
            length_km=max(end_km - start_km, PATCH.length_km),
            input_loss_db=float(input_loss_db),
            extra_loss_db=float(loss_db),
            pumps=own,
        )
        start_km, input_loss_db = end_km, 0


def _pumps(stage: Stage, cuts: list[tuple[float, float]], spread: float) -> list[list[Pump]]:
    """For each piece. Behind a cut, a pump has what GNPy finds left of it at the design power."""
    from gnpy.core.science_utils import RamanSolver

    fibre, directions = stage.element, {"coprop": "forward", "counterprop": "backward"}
    pieces: list[list[Pump]] = [[] for _ in range(len(cuts) + 1)]
    pumps = sorted(getattr(fibre, "raman_pumps", ()), key=lambda p: p.propagation_direction)
    if pumps and cuts:
        entering = deepcopy(stage.before.spectrum)
        entering.apply_attenuation_db(fibre.params.con_in + fibre.params.att_in)
        with settings(raman=True):
            solved = RamanSolver.calculate_stimulated_raman_scattering(entering, fibre)
    for row, pump in enumerate(pumps, -len(pumps)):
        direction: Any = directions[pump.propagation_direction]
        left_w = [
            np.interp(1e3 * km, solved.z, solved.power_profile[row]) * from_db(-db)
            for km, db in cuts
        ]
        left_w.insert(0 if direction == "forward" else len(cuts), pump.power)
        loss = 1e3 * float(fibre.loss_coef_func(pump.frequency)) + spread
        for piece, power_w in zip(pieces, left_w, strict=True):
            piece.append(Pump(pump.frequency / 1e12, 1e3 * power_w, direction, loss))
    return pieces


def _fibre(fibre: Any, carriers_hz: RealArray, spread: float) -> Span:
    """Polynomials through GNPy's values at the carriers, or a table where none fits the loss."""
    centre_hz = middle(carriers_hz)
    offsets_thz = (carriers_hz - centre_hz) / 1e12

    def fitted(values: RealArray, degree: int) -> list[float]:
        values = np.broadcast_to(values, carriers_hz.shape)
        used = min(degree, len(values) - 1) if np.ptp(values) > 1e-9 * np.abs(values).max() else 0
        terms = polyfit(offsets_thz, values, used).tolist()
        return terms + [0.0] * (degree - used)

    wavelength_nm = SPEED_OF_LIGHT_M_PER_S / centre_hz * 1e9
    beta2_to_d = -2 * math.pi * centre_hz**2 / SPEED_OF_LIGHT_M_PER_S * 1e6
    dispersion, per_thz = fitted(fibre.beta2(carriers_hz) * beta2_to_d, 1)
    slope = -(per_thz * centre_hz / 1e12 + 2 * dispersion) / wavelength_nm
    losses = np.maximum(1e3 * fibre.loss_coef_func(carriers_hz) + spread, 0 * carriers_hz)
    terms, length_km, table = fitted(losses, 2), fibre.params.length / 1e3, []
    misfit = np.abs(polyval(offsets_thz, terms) - losses).max()
    if misfit * length_km > TABLE_TOLERANCE_DB:
        points = _table(carriers_hz / 1e9, losses * length_km)
        terms[1:], table = [0, 0], [(ghz / 1e3, db / length_km) for ghz, db in points]
    loss, loss_slope, loss_curvature = terms
    gamma, gamma_slope = fitted(fibre.gamma(carriers_hz) * 1e3, 1)
    return replace(
        PATCH,
        loss_db_per_km=max(loss, 0),
        loss_by_frequency_db_per_km=table,
        loss_slope_db_per_km_thz=loss_slope,
        loss_curvature_db_per_km_thz2=round(loss_curvature, 12),
        dispersion_ps_per_nm_km=dispersion,
        dispersion_slope_ps_per_nm2_km=slope if per_thz else None,
        gamma_per_w_km=gamma,
        gamma_slope_per_w_km_thz=gamma_slope,
    )


def _peak_gain(fibre: Any, span: Span, carriers_hz: RealArray) -> float:
    """That with which the channels gain as much from the pumps, or from each other, as in GNPy."""
    centre_hz = middle(carriers_hz)
    others_hz = [1e12 * pump.frequency_thz for pump in span.pumps] or [centre_hz + 1e12]
    waves_hz, count = np.append(carriers_hz, others_hz), len(carriers_hz)
    ours = silica_coupling(span, centre_hz / 1e12, (waves_hz - centre_hz) / 1e12)
    used = np.s_[:count, count * bool(span.pumps) :]
    return float(np.abs(1e3 * fibre.cr(waves_hz)[used]).sum() / np.abs(ours[used]).sum())


def amplifier_of(
    stage: Stage,
    output_w: RealArray,
    aim_w: RealArray | None,
    spectrum: Any,
    by_power: Mapping[float, Stage],
) -> tuple[Amplifier, float]:
    """Flat amplifiers that give `output_w`, one for each band, and their usual noise figure.

    Their power is set relative to `aim_w`, or without that their gain is fixed. Attenuators count
    as their own. `by_power` has what GNPy puts in their place at each launch power.
    """

    def figures_db(of: Stage) -> RealArray:
        quanta_w = PLANCK_J_S * spectrum.frequency * spectrum.baud_rate
        factors = (of.after.noise - of.before.noise) * of.before.signal_w / quanta_w
        return 10 * np.log10(np.maximum(factors, 1e-4))

    own_db, several = figures_db(stage), len(stage.bands) > 1
    changes_db = np.array([figures_db(other) - own_db for other in by_power.values()])
    bands, centre_hz = [], middle(spectrum.frequency)
    for n, band in enumerate(stage.bands):
        used = np.isin(spectrum.frequency, band.channel_freq)
        ends_hz = np.array([band.params.f_min, band.params.f_max])
        offsets_ghz = (spectrum.frequency[used] - centre_hz) / 1e9
        pivot_hz = ends_hz.mean() if several else centre_hz
        from_pivot_thz = (spectrum.frequency[used] - pivot_hz) / 1e12
        gains_db = 10 * np.log10(output_w / stage.before.signal_w)[used]
        gain_db, tilt = [*polyfit(from_pivot_thz, gains_db, min(len(gains_db) - 1, 1)), 0][:2]
        tilt, figure_db = round(tilt, 4) + 0.0, round(max(float(np.median(own_db[used])), -10), 3)
        headroom_db = max(one.bands[n].params.p_max for one in by_power.values()) - band.pout_db
        above_db = 0.0
        if aim_w is not None:
            held_back_db, most_db = _design_limit_db(stage, by_power, used)
            above_db = to_db(output_w[used].sum() / aim_w[used].sum()) + held_back_db
            headroom_db = min(headroom_db, most_db)
        with_noise_w = float(output_w[used] @ (1 + stage.after.noise[used]))
        amplifier = Amplifier(
            kind="flat",
            band_thz=tuple(ends_hz / 1e12) if several else None,
            gain_db=gain_db if aim_w is None else None,
            relative_power_db=round(above_db, 2),
            tilt_db_per_thz=tilt,
            max_output_dbm=round(to_db(with_noise_w / 1e-3) + headroom_db, 2),
            noise_figure_db=figure_db if several else None,
            pdl_db=band.params.pdl * stage.counts_pdl,
            gain_ripple_db=_table(offsets_ghz, gains_db - gain_db - tilt * from_pivot_thz),
            noise_figure_ripple_db=_table(offsets_ghz, own_db[used] - figure_db),
            noise_figure_by_power_db=_table(np.array(list(by_power)), changes_db[:, used].mean(1)),
        )
        bands.append(amplifier)
    return as_amplifier(bands), figure_db


def _design_limit_db(
    stage: Stage, by_power: Mapping[float, Stage], used: AnyArray
) -> tuple[float, float]:
    """GNPy's design keeps room for a full load, however few the channels are. By how much that
    holds the output back at the design power, and by how much the output can rise from there."""
    design_dbm = next(dbm for dbm, one in by_power.items() if one is stage)
    steps_db = np.array(list(by_power)) - design_dbm
    totals_w = np.array(
        [(s.after.signal_w * (1 + s.after.noise))[used].sum() for s in by_power.values()]
    )
    rises_db = 10 * np.log10(totals_w / totals_w[steps_db == 0])
    if (most_db := rises_db.max()) > steps_db.max() - 0.1:
        return 0, math.inf
    return (rises_db - steps_db).max() * (most_db < 0.1), most_db + TABLE_TOLERANCE_DB


def roadm_of(
    stage: Stage, output_w: RealArray, spectrum: Any, launched: RealArray, adds: bool
) -> Roadm:
    """With no booster. A passive loss behind it, which leaves `output_w`, counts as its own.

    Where it `adds` the channels to the line, its level is whatever their transmitters reach.
    """
    element, rates_hz = stage.element, spectrum.baud_rate
    behind_db = to_db(stage.after.signal_w.sum() / output_w.sum())
    ports = spectrum.frequency, stage.before.uid, stage.after.uid
    loss_db, pdl_db = (element.get_impairment(f"roadm-{k}", *ports) for k in ("maxloss", "pdl"))
    levels_dbm = element.get_per_degree_power(stage.after.uid, spectrum) - behind_db
    levels_dbm = levels_dbm + spectrum.delta_pdb_per_channel
    if adds:
        levels_dbm = 10 * np.log10(1e3 * output_w)
    shapes = {"launch": launched, "power": 1, "density": rates_hz / middle(rates_hz)}
    left_dbm = {rule: levels_dbm - 10 * np.log10(shape) for rule, shape in shapes.items()}
    rule: Any = min(left_dbm, key=lambda rule: round(np.ptp(left_dbm[rule]), 2))
    level_dbm = round(middle(left_dbm[rule]), 2)
    offsets_ghz = (spectrum.frequency - middle(spectrum.frequency)) / 1e9
    return Roadm(
        output_power_dbm=level_dbm,
        levelling=rule,
        output_ripple_db=_table(offsets_ghz, left_dbm[rule] - level_dbm),
        insertion_loss_db=0 if adds else max(round(float(np.mean(loss_db)) + behind_db, 2), 0),
        pdl_db=float(np.max(pdl_db)) * stage.counts_pdl,
        keeps_shortfall=not adds,
        booster=NO_BOOSTER,
    )


def _table(x: RealArray, y: RealArray) -> Table:
    """As few of the points as give them all."""
    if np.abs(y).max() < TABLE_TOLERANCE_DB:
        return ()
    kept = sorted({0, len(x) - 1, int(np.abs(y).argmin())})
    while (errors := np.abs(np.interp(x, x[kept], y[kept]) - y)).max() > TABLE_TOLERANCE_DB:
        kept = sorted([*kept, int(errors.argmax())])
    return [(round(x[n], 2) + 0.0, round(y[n], 3) + 0.0) for n in kept]

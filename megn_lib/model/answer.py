"""An operating point written out as a `Prediction`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from megn_lib.covariances.summary import SignalSummary
from megn_lib.kernels.backpropagation import BackPropagated
from megn_lib.link.transceiver import osnr_of, snr_01nm_db
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.margin import cases
from megn_lib.model.point import OperatingPoint
from megn_lib.model.prediction import MODELS, TRACKED, Prediction
from megn_lib.model.tracker.recovery import tracked
from megn_lib.model.validity import assumptions, caveats
from megn_lib.signals.rates import net_bits, quality_at
from megn_lib.system import System
from megn_lib.units import to_db, w_to_dbm


def prediction_at(point: OperatingPoint, system: System[SignalSummary]) -> Prediction:
    first, budgets, power_w = point.middle.first, point.budgets(), point.power_w
    rate_gbd, alphabet = system.slot.symbol_rate_gbd, system.signal.alphabet
    etas = {model: point.etas(model) for model in MODELS}
    eta = {model: fmean(etas[model]) for model in MODELS}
    parts = {model: _parts(point, model, etas[model]) for model in MODELS}
    snr = {model: point.snr_db(model) for model in MODELS if min(etas[model]) >= 0}
    pairs = zip(budgets, parts["effective"], strict=True)
    noise = _mean(budget.itemised(power_w, own) for budget, own in pairs)
    outages = [one for budget in budgets if (one := budget.in_outage(power_w))]
    snrs_db, variances = cases(point.received())
    quality = quality_at(alphabet, snrs_db, variances)
    gmi_bits, margin_db = alphabet.rate_bits(snrs_db, variances), point.margin_db()
    data_bits = net_bits(alphabet, system.transceiver.code_rate)
    data_gbd = 2 * rate_gbd * point.recovery.data_share
    frequency, psds = first.psds
    ase_w = fmean(budget.ase_w for budget in budgets)
    prediction = Prediction(
        eta=eta,
        snr_db=snr,
        snr_01nm_db={model: snr_01nm_db(db, rate_gbd) for model, db in snr.items()},
        launch_power_dbm={model: round(point.power_dbm(model), 12) for model in snr},
        noise=noise,
        osnr_db=osnr_of(ase_w / power_w, rate_gbd),
        gsnr_db=osnr_of(ase_w / power_w + eta["effective"] * power_w**2, rate_gbd),
        received_power_dbm=w_to_dbm(fmean(one.transmission for one in point.carriers) * power_w),
        notes=tuple(map(str, point.middle.line.notes)),
        outage_snr_db=-to_db(fmean(outages)) if outages else None,
        subcarrier_snr_db=tuple(-to_db(one) for one in point.noises()),
        gmi_bits=gmi_bits,
        achievable_rate_gbps=gmi_bits and gmi_bits * data_gbd,
        rate_is_bitwise=alphabet.is_bitwise,
        rate_note=alphabet.note,
        rate=system.signal.rate,
        ber=quality.ber,
        q_db=quality.q_db,
        ngmi=quality.ngmi,
        net_rate_gbps=data_bits and data_bits * data_gbd,
        margin_db=margin_db,
        osnr_margin_db=None if margin_db is None else point.osnr_margin_db(margin_db),
        is_at_output_limit=point.is_at_output_limit,
        eta_parts={model: _mean(parts[model]) for model in MODELS},
        effective_parts=_mean(budget.eta_by_order(power_w) for budget in budgets),
        eta_without_ase=fmean(
            replace(budget, signal_ase_per_w=0.0).effective_eta(power_w) for budget in budgets
        ),
        format_is_asymmetric=first.own.is_asymmetric,
        terms=_mean(carrier.first.terms for carrier in point.carriers),
        frequency_ghz=frequency * point.middle.slot.symbol_rate_gbd,
        psd={name: psd.copy() for name, psd in psds.items()},
        phase_window=point.recovery.window,
        backprop_scale=first.band.scale if isinstance(first.band, BackPropagated) else None,
        phase_error_rad=max(budget.received(power_w).tracking_rad2 for budget in budgets) ** 0.5,
        noise_growth=fmean(budget.growth for budget in budgets),
        phase_noise=replace(first.phase_noise, covariance=first.phase_noise.covariance.copy()),
        ase_power_w=ase_w,
        offset_ghz=system.slot.offset_ghz,
        symbol_rate_gbd=rate_gbd,
        energy_dispersion_index=first.own.energy_dispersion_index(first.memory_symbols),
        edi_window_symbols=first.memory_symbols,
        standard_error=_standard_errors(point, eta) if first.replicates else None,
    )
    found = dict.fromkeys(caveats(point, system, prediction, float(np.mean(variances))))
    return replace(prediction, assumptions=(*assumptions(system, prediction),), caveats=(*found,))


def _parts(point: OperatingPoint, model: str, etas: list[float]) -> list[dict[str, float]]:
    """By carrier. What the phase recovery and the higher orders do is shared out in proportion."""
    kind = "refined" if model in TRACKED else model
    by_carrier = []
    for carrier, eta in zip(point.carriers, etas, strict=True):
        parts = carrier.first.parts(kind)
        factor = eta / (sum(parts.values()) or 1)
        by_carrier.append({cause: factor * part for cause, part in parts.items()})
    return by_carrier


def _standard_errors(point: OperatingPoint, eta: Mapping[str, float]) -> dict[str, float]:
    """The carriers share the symbols' statistics, so one shows the relative error of all."""

    def eta_of(model: str, first: FirstOrder) -> float:
        if model in TRACKED:
            return first.bank.memo(tracked, first, point.recovery).eta
        return first.eta(model)

    relative_error = point.middle.first.relative_error
    return {model: abs(eta[model]) * relative_error(partial(eta_of, model)) for model in MODELS}


def _mean(rows: Iterable[Mapping[str, float]]) -> dict[str, float]:
    rows = list(rows)
    return {key: fmean(row[key] for row in rows) for key in rows[0]}

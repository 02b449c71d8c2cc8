"""An operating point written out as a `Prediction`, with its caveats."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import Caveat, caveat
from megn_lib.link.comb import Slot
from megn_lib.link.link import unit_caveats
from megn_lib.link.transceiver import snr_01nm_db
from megn_lib.model import validity
from megn_lib.model.backpropagation import backpropagation_caveats
from megn_lib.model.band_validity import band_caveats
from megn_lib.model.datasheet import table_caveats
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.margin import cases, osnr_margin_db
from megn_lib.model.paper import TERMS
from megn_lib.model.point import OperatingPoint
from megn_lib.model.prediction import FIRST_ORDER_MODELS, MODELS, TRACKED, Prediction
from megn_lib.model.tracker.recovery import tracked
from megn_lib.model.tracker.validity import tracker_caveats
from megn_lib.signals.rates import code_caveats, net_bits, quality_at
from megn_lib.system import System
from megn_lib.units import dbm_to_w, to_db, w_to_dbm

NO_SNR = "`{model}` gives a negative η for this signal, so it has no SNR"


def prediction_at(point: OperatingPoint, system: System[SignalSummary]) -> Prediction:
    first, squared_share, slot = point.middle.first, point.middle.share**2, system.slot
    budgets, power_w = point.budgets(), dbm_to_w(point.power_dbm())
    etas = {model: point.etas(model) for model in MODELS}
    parts = {model: _parts(point, model) for model in MODELS}
    snr = {model: point.snr_db(model) for model in MODELS if min(etas[model]) >= 0}
    eta = {model: fmean(etas[model]) for model in MODELS}
    snrs_db, variances = cases(point.received())
    alphabet, code, margin_db = system.signal.alphabet, system.transceiver, point.margin_db()
    quality = quality_at(alphabet, snrs_db, variances)
    gmi_bits = alphabet.rate_bits(snrs_db, variances)
    noise = _mean(
        b.itemised(power_w, own) for b, own in zip(budgets, parts["effective"], strict=True)
    )
    data_gbd = 2 * slot.symbol_rate_gbd * point.recovery.data_share
    frequency, psds = first.psds
    line = point.middle.orders.line
    solved_w = float(line.powers_w[first.index]) / point.middle.share
    prediction = Prediction(
        eta=eta,
        snr_db=snr,
        snr_01nm_db={model: snr_01nm_db(db, slot.symbol_rate_gbd) for model, db in snr.items()},
        launch_power_dbm={model: round(point.power_dbm(model), 12) for model in snr},
        noise=noise,
        osnr_db=_in_01nm_db(noise["ase"], slot),
        gsnr_db=_in_01nm_db(noise["ase"] + eta["effective"] * power_w**2, slot),
        received_power_dbm=w_to_dbm(
            fmean(carrier.received_w for carrier in point.carriers) * power_w / solved_w
        ),
        notes=tuple(map(str, line.notes)),
        outage_snr_db=_outage_snr_db(point),
        subcarrier_snr_db=tuple(-to_db(one) for one in point.noises()),
        gmi_bits=gmi_bits,
        achievable_rate_gbps=gmi_bits and gmi_bits * data_gbd,
        rate_is_bitwise=alphabet.is_bitwise,
        rate_note=alphabet.note,
        rate=system.signal.rate,
        ber=quality.ber,
        q_db=quality.q_db,
        ngmi=quality.ngmi,
        net_rate_gbps=(bits := net_bits(alphabet, code.code_rate)) and bits * data_gbd,
        margin_db=margin_db,
        osnr_margin_db=None if margin_db is None else osnr_margin_db(budgets, power_w, margin_db),
        is_at_output_limit=point.is_at_output_limit,
        eta_parts={model: _mean(parts[model]) for model in MODELS},
        effective_parts=_mean(budget.eta_by_order(power_w) for budget in budgets),
        eta_without_ase=fmean(
            replace(budget, signal_ase_per_w=0.0).effective_eta(power_w) for budget in budgets
        ),
        format_is_asymmetric=first.own.is_asymmetric,
        terms=_mean(
            {term: carrier.first.self_channel[term] * squared_share for term in TERMS}
            for carrier in point.carriers
        ),
        frequency_ghz=frequency * point.middle.slot.symbol_rate_gbd,
        psd={name: psd * squared_share for name, psd in psds.items()},
        phase_window=point.recovery.window,
        backprop_scale=point.middle.orders.backprop_scale,
        phase_error_rad=max(budget.tracking_rad2(power_w) for budget in budgets) ** 0.5,
        noise_growth=fmean(budget.growth for budget in budgets),
        phase_noise=first.phase_noise * squared_share,
        ase_power_w=fmean(budget.ase_w for budget in budgets),
        offset_ghz=slot.offset_ghz,
        symbol_rate_gbd=slot.symbol_rate_gbd,
        energy_dispersion_index=first.energy_dispersion_index,
        edi_window_symbols=first.memory_symbols,
        standard_error=_standard_errors(point, eta),
        caveats=code_caveats(alphabet, code.code_rate),
    )
    return replace(
        prediction,
        assumptions=tuple(validity.assumptions(system, prediction)),
        caveats=(
            *dict.fromkeys(_caveats(point, system, prediction)),
            *validity.margin_caveats(prediction, alphabet, float(np.mean(variances))),
        ),
    )


def _caveats(
    point: OperatingPoint, system: System[SignalSummary], prediction: Prediction
) -> Iterator[Caveat]:
    first, memo = point.middle.first, point.middle.first.bank.memo
    yield from unit_caveats(system.link)
    for summary in dict.fromkeys(system.signals):
        yield from summary.caveats
    yield from (
        caveat("negative_eta", NO_SNR, model=m) for m in MODELS if m not in prediction.snr_db
    )
    yield from point.middle.orders.line.caveats
    yield from prediction.caveats
    yield from memo(validity.first_order_caveats, first)
    yield from memo(tracker_caveats, first, point.recovery)
    yield from validity.power_caveats(prediction)
    yield from backpropagation_caveats(point)
    yield from validity.recovery_caveats(prediction, point.recovery)
    power_w = dbm_to_w(point.power_dbm())
    yield from table_caveats(point.budgets(), power_w, system.slot, prediction.osnr_margin_db)
    alphabet = system.signal.alphabet
    if alphabet.parts and (alphabet.rate_loss_bits or 0) >= alphabet.entropy_bits > 0:
        yield Caveat("rate_loss", "the rate loss exceeds the entropy; give it per 2-D symbol")
    if system.transceiver.ber_threshold and prediction.ber is None:
        yield Caveat("no_ber", "the signal has no bit labels, so no BER and no margin to one")
    launch_w = dbm_to_w(point.power_dbm() - system.slot.relative_power_db)
    yield from band_caveats(system.link, system.slots, launch_w, memo)


def _in_01nm_db(noise: float, slot: Slot) -> float | None:
    return snr_01nm_db(-to_db(noise), slot.symbol_rate_gbd) if noise > 0 else None


def _outage_snr_db(point: OperatingPoint) -> float | None:
    budgets, power_w = point.budgets(), dbm_to_w(point.power_dbm())
    noises = [noise for budget in budgets if (noise := budget.in_outage(power_w))]
    return -to_db(fmean(noises)) if noises else None


def _parts(point: OperatingPoint, model: str) -> list[dict[str, float]]:
    """By carrier. What the phase recovery and the higher orders do is shared out in proportion."""
    kind = "refined" if model in TRACKED else model
    return [
        {k: v * (eta / (c.first.eta(kind) or 1)) for k, v in c.first.parts[kind].items()}
        for c, eta in zip(point.carriers, point.etas(model), strict=True)
    ]


def _standard_errors(point: OperatingPoint, eta: Mapping[str, float]) -> dict[str, float] | None:
    """The carriers share the symbols' statistics, so one shows the relative error of all."""

    def eta_of(first: FirstOrder, model: str) -> float:
        if model in TRACKED:
            return first.bank.memo(tracked, first, point.recovery).eta
        return first.eta(model)

    if not (replicates := (whole := point.middle.first).replicates):
        return None
    errors = {}
    for model in FIRST_ORDER_MODELS:
        spread = float(np.std([eta_of(part, model) for part in replicates], ddof=1))
        errors[model] = spread / math.sqrt(len(replicates)) / (eta_of(whole, model) or 1)
    return {m: abs(eta[m] * errors.get(m, errors["refined"])) for m in MODELS}


def _mean(rows: Iterable[Mapping[str, float]]) -> dict[str, float]:
    rows = list(rows)
    return {key: fmean(row[key] for row in rows) for key in rows[0]}

"""A channel's answer, as the mean over its carriers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import caveat
from megn_lib.link.comb import Slot
from megn_lib.link.transceiver import PhaseRecovery, Transceiver, snr_01nm_db
from megn_lib.model.budget import snr_db
from megn_lib.model.carrier import Carrier, Recovered
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.optimum import lowest_point, optimal_power_dbm
from megn_lib.model.paper import TERMS
from megn_lib.model.prediction import FIRST_ORDER_MODELS, MODELS, TRACKED, Prediction
from megn_lib.model.tracker.recovery import best_window, tracked
from megn_lib.signals.rates import quality_at
from megn_lib.units import dbm_to_w, to_db

NO_SNR = "`{model}` gives a negative η for this signal, so it has no SNR"


@dataclass(frozen=True, eq=False)
class Reception:
    """Powers are a carrier's, and so is η, until `prediction` refers them to the channel."""

    carriers: Sequence[Carrier]
    slot: Slot
    transceiver: Transceiver
    launch_power_dbm: float | None

    @property
    def middle(self) -> Carrier:
        return self.carriers[len(self.carriers) // 2]

    @cached_property
    def recovery(self) -> PhaseRecovery:
        """With the best window, if that was left open."""
        if not self.transceiver.window_is_open:
            return self.transceiver.phase_recovery
        sample = self.carriers[len(self.carriers) // 8 :: max(len(self.carriers) // 4, 1)]
        return best_window(
            self.transceiver.phase_recovery,
            lambda recovery: self._noise([carrier.behind(recovery) for carrier in sample]),
        )

    @property
    def effective_snr_db(self) -> float:
        return snr_db(self._noise(self._recovered))

    def prediction(self, summary: SignalSummary) -> Prediction:
        count, first, recovered = len(self.carriers), self.middle.first, self._recovered
        powers_dbm, etas, noises = self._by_model()
        power_w = dbm_to_w(powers_dbm["effective"])

        def of_channel(by_carrier: Iterable[Mapping[str, float]]) -> dict[str, float]:
            return {key: value / count**2 for key, value in _mean(by_carrier).items()}

        def parts(model: str) -> list[Mapping[str, float]]:
            """What the phase recovery and the higher orders do is shared out in proportion."""
            kind = "refined" if model in TRACKED else model
            return [
                {k: v * (eta / (c.first.eta(kind) or 1)) for k, v in c.first.parts[kind].items()}
                for c, eta in zip(self.carriers, etas[model], strict=True)
            ]

        eta = {model: fmean(etas[model]) / count**2 for model in MODELS}
        snr = {model: snr_db(fmean(noise)) for model, noise in noises.items()}
        snrs_db = list(map(snr_db, noises["effective"]))
        alphabet, code = summary.alphabet, self.transceiver
        quality = quality_at(alphabet, snrs_db, code.code_rate, code.ngmi_threshold)
        gmi_bits = fmean(alphabet.rate_bits(db) or 0 for db in snrs_db)
        data_gbd = 2 * self.slot.symbol_rate_gbd * self.recovery.data_share
        frequency, psds = first.psds
        negative = [caveat("negative_eta", NO_SNR, model=m) for m in MODELS if m not in noises]
        return Prediction(
            eta=eta,
            snr_db=snr,
            snr_01nm_db={m: snr_01nm_db(db, self.slot.symbol_rate_gbd) for m, db in snr.items()},
            launch_power_dbm={
                model: round(dbm + to_db(count), 12) for model, dbm in powers_dbm.items()
            },
            noise=_mean(
                one.budget.itemised({part: v * power_w**2 for part, v in nli.items()}, power_w)
                for one, nli in zip(recovered, parts("effective"), strict=True)
            ),
            subcarrier_snr_db=tuple(snrs_db),
            gmi_bits=gmi_bits if alphabet.has_rate else None,
            achievable_rate_gbps=gmi_bits * data_gbd if alphabet.has_rate else None,
            rate_is_bitwise=alphabet.is_bitwise,
            rate_note=alphabet.note,
            rate=summary.rate,
            ber=quality.ber,
            q_db=quality.q_db,
            ngmi=quality.ngmi,
            net_rate_gbps=quality.net_bits and quality.net_bits * data_gbd,
            margin_db=quality.margin_db,
            eta_parts={model: of_channel(parts(model)) for model in MODELS},
            effective_parts=of_channel(one.effective.parts(power_w) for one in recovered),
            eta_without_ase=fmean(
                replace(one.effective, signal_ase_per_w=0.0).eta_at(power_w) for one in recovered
            )
            / count**2,
            format_is_asymmetric=first.own.is_asymmetric,
            terms=of_channel({t: c.first.self_channel[t] for t in TERMS} for c in self.carriers),
            frequency_ghz=frequency * self.middle.slot.symbol_rate_gbd,
            psd={name: psd / count**2 for name, psd in psds.items()},
            phase_window=self.recovery.window,
            phase_error_rad=max(one.budget.phase_error_rad2(power_w) for one in recovered) ** 0.5,
            noise_growth=fmean(one.budget.growth for one in recovered),
            phase_noise=first.phase_noise * (1 / count**2),
            ase_power_w=sum(one.budget.ase_w for one in recovered),
            offset_ghz=self.slot.offset_ghz,
            symbol_rate_gbd=self.slot.symbol_rate_gbd,
            energy_dispersion_index=first.energy_dispersion_index,
            edi_window_symbols=first.memory_symbols,
            standard_error=self._standard_errors(eta),
            caveats=(*negative, *quality.caveats),
        )

    @cached_property
    def _recovered(self) -> list[Recovered]:
        return [carrier.behind(self.recovery) for carrier in self.carriers]

    def _noise(self, recovered: Sequence[Recovered]) -> float:
        power_w = dbm_to_w(self._power_dbm(recovered))
        return fmean(one.noise(power_w) for one in recovered)

    def _power_dbm(self, recovered: Sequence[Recovered]) -> float:
        """The one that was given, or the effective model's optimum."""
        if self.launch_power_dbm is not None:
            return self.launch_power_dbm + self.middle.slot.relative_power_db
        ase_w = fmean(one.budget.growth * one.budget.ase_w for one in recovered)

        def cost(power_dbm: float) -> float:
            power_w = dbm_to_w(power_dbm)
            eta = fmean(one.effective.eta_at(power_w) for one in recovered)
            return math.log(ase_w / power_w + eta * power_w**2)

        start_dbm = optimal_power_dbm(fmean(one.effective.eta for one in recovered), ase_w)
        return lowest_point(cost, start_dbm, spacing=0.01, within=1e-4)

    def _by_model(self) -> tuple[dict[str, float], dict[str, list[float]], dict[str, list[float]]]:
        """Each model's power, and its η and noise by carrier. A negative η has only η."""
        recovered, powers_dbm, etas, noises = self._recovered, dict[str, float](), {}, {}
        for model in MODELS:
            power_dbm = powers_dbm.get("effective")
            if power_dbm is None:
                power_dbm = self._power_dbm(recovered)
                etas[model] = [one.effective.eta_at(dbm_to_w(power_dbm)) for one in recovered]
            else:
                etas[model] = [self._eta(carrier.first, model) for carrier in self.carriers]
            if min(etas[model]) < 0:
                continue
            budgets = [one.budget for one in (recovered if model in TRACKED else self.carriers)]
            if self.launch_power_dbm is None and model != "effective":
                ase_w = fmean(budget.growth * budget.ase_w for budget in budgets)
                power_dbm = optimal_power_dbm(fmean(etas[model]), ase_w)
            powers_dbm[model], power_w = power_dbm, dbm_to_w(power_dbm)
            pairs = zip(budgets, etas[model], strict=True)
            noises[model] = [budget.total(eta * power_w**2, power_w) for budget, eta in pairs]
        return powers_dbm, etas, noises

    def _eta(self, first: FirstOrder, model: str) -> float:
        if model in TRACKED:
            return first.bank.memo(tracked, first, self.recovery).eta
        return first.eta(model)

    def _standard_errors(self, eta: Mapping[str, float]) -> dict[str, float] | None:
        """The carriers share the symbols' statistics, so one shows the relative error of all."""
        if not (replicates := (first := self.middle.first).replicates):
            return None
        errors = {}
        for model in FIRST_ORDER_MODELS:
            spread = float(np.std([self._eta(part, model) for part in replicates], ddof=1))
            errors[model] = spread / math.sqrt(len(replicates)) / (self._eta(first, model) or 1)
        return {m: abs(eta[m] * errors.get(m, errors["refined"])) for m in MODELS}


def _mean(rows: Iterable[Mapping[str, float]]) -> dict[str, float]:
    rows = list(rows)
    return {key: fmean(row[key] for row in rows) for key in rows[0]}

"""From the first order to a prediction: at a launch power, behind a receiver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.exact import gaussian_covariances
from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import InputError, warn
from megn_lib.kernels.bank import KernelBank, Request
from megn_lib.kernels.second_order import Neighbourhood
from megn_lib.link.amplifiers import ase_powers_w
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.receiver import Receiver, snr_01nm_db
from megn_lib.model import validity
from megn_lib.model.band_validity import band_notes
from megn_lib.model.effective import Effective, signal_ase_per_w
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.paper import TERMS
from megn_lib.model.prediction import FIRST_ORDER_MODELS, MODELS, TRACKED, Prediction
from megn_lib.model.snr import lowest_point, optimal_power_dbm, rough_optimum_dbm, snr_db
from megn_lib.model.tracker.validity import tracker_notes
from megn_lib.model.tracker.window import noise_growth
from megn_lib.units import dbm_to_w, from_db

GAUSSIAN = gaussian_covariances()
RAMAN_SEARCH_DB = 0.25


def kernel_requests(
    bank: KernelBank,
    link: Link,
    slots: Sequence[Slot],
    under_test: Sequence[int],
    launch_power_dbm: float | None,
) -> list[Request]:
    """What a point will ask of `bank`, as far as that can be told before its optimal power."""
    if launch_power_dbm is None:
        launch_power_dbm = rough_optimum_dbm(link, slots) if link.has_raman_scattering else 0
    return bank.requests(link, slots, under_test, dbm_to_w(launch_power_dbm))


@dataclass(eq=False)
class Model:
    """Every model on the kernels of `bank`. `memory` is the M of the paper's models.

    It remembers the first order, so another power, noise figure or receiver costs little.
    """

    bank: KernelBank
    memory: int

    def predict(
        self,
        link: Link,
        slots: Sequence[Slot],
        summaries: Sequence[SignalSummary],
        index: int,
        *,
        receiver: Receiver = Receiver(),  # noqa: B008 (frozen)
        launch_power_dbm: float | None = None,
        among: Sequence[int] = (),
        with_phase_noise: bool = False,
    ) -> Prediction:
        """Channel `index`, with a warning for whatever strains the models.

        Naming all the channels that will be asked for in `among` lets them share kernels.
        """
        slots, under_test = tuple(slots), tuple(among) or (index,)
        memo = self.bank.memo
        reduced, gamma_factor = self.bank.reduced(link)
        signals = tuple(summary.covariances for summary in summaries)

        def at(power_dbm: float) -> _Channel:
            power_w = dbm_to_w(power_dbm)
            band = self.bank.band(reduced, slots, under_test, power_w)
            first, gaussian = (
                memo(FirstOrder, self.bank, band, index, carried, self.memory, gamma_factor)
                for carried in (signals, (GAUSSIAN,) * len(slots))
            )
            noise_w = memo(ase_powers_w, link, slots, power_w if link.has_raman_scattering else 1)
            place = memo(Neighbourhood.around, reduced, slots, index)
            return _Channel(first, gaussian, place, noise_w, slots, receiver)

        if launch_power_dbm is None and not link.nonlinear_phase_rad_per_w > 0:
            raise InputError(
                "a link with γ = 0 has no optimal power; give a launch power", "launch_power_dbm"
            )
        if launch_power_dbm is None and link.has_raman_scattering:
            # The tilt follows the power, so every model is given at the effective one's optimum.
            def cost(power_dbm: float) -> float:
                return -at(power_dbm).effective_snr_db(power_dbm)

            start_dbm = rough_optimum_dbm(link, slots)
            best_dbm = lowest_point(cost, start_dbm, spacing=RAMAN_SEARCH_DB, within=0.5)
            launch_power_dbm = round(best_dbm, 2)

        channel = at(launch_power_dbm or 0)
        prediction = channel.prediction(launch_power_dbm, summaries[index])
        power_dbm = prediction.launch_power_dbm["effective"] - slots[index].relative_power_db
        for note in (
            *memo(validity.first_order_notes, channel.first),
            *memo(tracker_notes, channel.first, receiver.phase_window),
            *validity.power_notes(prediction),
            *band_notes(link, slots, dbm_to_w(power_dbm)),
        ):
            warn(note)
        if with_phase_noise:
            return replace(prediction, phase_noise=1.0 * channel.first.phase_noise)  # a copy
        return prediction


@dataclass(frozen=True, eq=False)
class _Channel:
    """One channel on a link with its noise and its receiver. Only the power is still open."""

    first: FirstOrder
    gaussian: FirstOrder
    """The same with Gaussian symbols on every channel."""
    place: Neighbourhood
    noise_w: RealArray
    """Indexed [amplifier, channel]."""
    slots: tuple[Slot, ...]
    receiver: Receiver

    @property
    def slot(self) -> Slot:
        return self.slots[self.first.index]

    @cached_property
    def ase_w(self) -> float:
        return math.fsum(self.noise_w[:, self.first.index].tolist())

    @cached_property
    def growth(self) -> float:
        return self.first.bank.memo(noise_growth, self.receiver.phase_window, self.first.own)

    @cached_property
    def effective(self) -> Effective:
        first, window = self.first, self.receiver.phase_window
        eta, gn = first.eta("refined", window), first.eta("gn")
        if not gn > 0:
            return Effective(eta, 0.0, 0.0)
        kernels = first.bank[self.place]
        powers = [from_db(s.relative_power_db - self.slot.relative_power_db) for s in self.slots]
        untracked = (
            self.gaussian.eta("refined", window) / self.gaussian.eta("refined") if window else 1
        )
        # The integral is for Gaussian symbols. It is the mean phase that shifts the phase matching.
        for_gaussian = float(kernels["second_order"][0]) * first.gamma_factor**3 / gn
        return Effective(
            eta,
            for_gaussian * first.relative_rotation,
            signal_ase_per_w(
                eta,
                first.gaussian_by_channel,
                first.index,
                kernels["behind_amplifier"][0],
                self.noise_w / powers,
                untracked,
            ),
        )

    def snr_db(self, model: str, eta: float, power_dbm: float) -> float:
        growth = self.growth if model in TRACKED else 1
        return snr_db(eta, growth * self.ase_w, power_dbm, growth * self.receiver.noise_to_signal)

    def effective_snr_db(self, launch_power_dbm: float) -> float:
        power_dbm = launch_power_dbm + self.slot.relative_power_db
        return self.snr_db("effective", self.effective.eta_at(dbm_to_w(power_dbm)), power_dbm)

    def powers_dbm(self, eta: dict[str, float], launch_power_dbm: float | None) -> dict[str, float]:
        """This channel's, by model."""
        for model in eta:
            if eta[model] < 0:
                warn(f"`{model}` gives a negative η for this signal, so it has no SNR")
        sound = [model for model in MODELS if model in TRACKED or eta[model] >= 0]
        if launch_power_dbm is not None:
            return dict.fromkeys(sound, launch_power_dbm + self.slot.relative_power_db)
        return {"effective": self.effective.optimal_power_dbm(self.growth * self.ase_w)} | {
            model: optimal_power_dbm(eta[model], self.ase_w * self.growth ** (model in TRACKED))
            for model in sound[1:]
        }

    def prediction(self, launch_power_dbm: float | None, summary: SignalSummary) -> Prediction:
        first, window, rate_gbd = self.first, self.receiver.phase_window, self.slot.symbol_rate_gbd
        eta = {model: first.eta(model, window) for model in FIRST_ORDER_MODELS}
        power_dbm = self.powers_dbm(eta, launch_power_dbm)
        power_w = dbm_to_w(power_dbm["effective"])
        effective_parts = self.effective.parts(power_w)
        eta = {"effective": sum(effective_parts.values())} | eta
        snr = {model: self.snr_db(model, eta[model], dbm) for model, dbm in power_dbm.items()}

        def in_proportion(model: str) -> dict[str, float]:
            scale = eta[model] / (first.eta("refined") or 1)
            return {part: scale * value for part, value in first.parts["refined"].items()}

        frequency, psds = first.psds
        return Prediction(
            eta=eta,
            snr_db=snr,
            snr_01nm_db={model: snr_01nm_db(db, rate_gbd) for model, db in snr.items()},
            launch_power_dbm=power_dbm,
            gmi_bits=summary.alphabet.rate_bits(snr["effective"]),
            rate_is_bitwise=summary.alphabet.is_bitwise,
            rate_note=summary.alphabet.note,
            rate=summary.rate,
            eta_parts={m: in_proportion(m) if m in TRACKED else {**first.parts[m]} for m in MODELS},
            effective_parts=effective_parts,
            eta_without_ase=replace(self.effective, signal_ase_per_w=0.0).eta_at(power_w),
            format_is_asymmetric=first.own.is_asymmetric,
            terms={term: first.self_channel[term] for term in TERMS},
            frequency_ghz=frequency * rate_gbd,
            psd={name: psd.copy() for name, psd in psds.items()},
            phase_window=window,
            noise_growth=self.growth,
            ase_power_w=self.ase_w,
            offset_ghz=self.slot.offset_ghz,
            symbol_rate_gbd=rate_gbd,
            energy_dispersion_index=first.energy_dispersion_index,
            edi_window_symbols=first.memory_symbols,
            standard_error=self.standard_errors(eta),
        )

    def standard_errors(self, eta: dict[str, float]) -> dict[str, float] | None:
        if not (replicates := self.first.replicates):
            return None
        window = self.receiver.phase_window
        samples = [[part.eta(model, window) for model in FIRST_ORDER_MODELS] for part in replicates]
        spread = np.std(samples, axis=0, ddof=1) / math.sqrt(len(replicates))
        errors = dict(zip(FIRST_ORDER_MODELS, spread.tolist(), strict=True))
        return {"effective": errors["refined"] * eta["effective"] / (eta["refined"] or 1)} | errors

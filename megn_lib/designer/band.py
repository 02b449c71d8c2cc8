"""Each channel's launch power and shaping rate, for the highest total."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.designer.result import Design
from megn_lib.designer.search import Outcome, Search
from megn_lib.errors import caveat, warn
from megn_lib.kernels.trends import rough_eta
from megn_lib.link.line import Line, follows_power
from megn_lib.link.profile import Profiles
from megn_lib.model.prediction import Prediction
from megn_lib.system import System
from megn_lib.units import dbm_to_w

WIDEST_CHANGE_DB = 8.0
KNOTS = 5
"""Where the gains follow the powers, so many points across the band move them once more."""


def design_band(result: Design, search: Search, winner: Outcome) -> Design:
    """All channels start with the format and the power of the one under test."""
    flat = winner.system
    if search.system.transceiver.window_is_open:
        flat = flat.with_values(phase_window=None)
    answers = search.predictor.every(flat)
    noise = BandNoise(flat, answers)
    changes_db = np.round(noise.best_changes_db(), 2)
    launched = _launched(flat, changes_db)
    gains_db = 10 * np.log10(noise(0 * changes_db) / noise(changes_db))

    flat_total = _total(_shaped(search, winner, flat, answers, 0 * gains_db)[1])
    system, channels = _shaped(search, winner, launched, answers, gains_db)
    if _total(channels) < flat_total:
        system, channels = _shaped(search, winner, flat, answers, 0 * gains_db)
    if failing := sum((p.margin_db or 0) < 0 for p in channels):
        wording = (
            "{failing} of the channels miss the code's threshold, and do not count in the total"
        )
        warn(caveat("target_missed", wording, failing=failing))
    return replace(
        result,
        system=system,
        prediction=channels[system.under_test],
        meets_target=not failing,
        flags=(),
        channels=tuple(channels),
        total_gbps=_total(channels),
        flat_total_gbps=flat_total,
    )


class BandNoise:
    """Each channel's noise over signal as the powers change: ASE/P + a matrix times P² + the rest.

    The matrix is a closed form, with each row scaled to the model's NLI at the flat launch.
    """

    def __init__(self, flat: System, answers: Sequence[Prediction]) -> None:
        self.flat, self.follows_power = flat, follows_power(flat.link)
        ase, nli, total = np.transpose(
            [
                (n["ase"], n["spm"] + n["xpm"] + n["fwm"], sum(n.values()))
                for n in (answer.noise for answer in answers)
            ]
        )
        self._rest, self._start = total - ase - nli, self._at(np.zeros(len(answers)))
        self._scales = nli / np.maximum(self._start[1].sum(axis=1), 1e-300)

    def __call__(self, changes_db: RealArray) -> RealArray:
        ase, matrix = self._at(changes_db)
        return ase + self._scales * matrix.sum(axis=1) + self._rest

    def best_changes_db(self) -> RealArray:
        """For the highest Σ Rs·log(1 + SNR), which each channel's shaping rate then follows."""
        from scipy.optimize import minimize

        slots, (ase, matrix) = self.flat.slots, self._start
        rates, offsets = np.transpose([(s.symbol_rate_gbd, s.offset_ghz) for s in slots])
        rates, matrix, per_db = (
            rates / rates.mean(),
            self._scales[:, None] * matrix,
            np.log(10) / 10,
        )

        def with_fixed_gains(changes_db: RealArray) -> tuple[float, RealArray]:
            powers = np.exp(per_db * changes_db)
            noise = ase / powers + matrix @ powers**2 + self._rest
            slopes = rates / (noise * (1 + noise))
            gradient = 2 * powers**2 * (slopes @ matrix) - slopes * ase / powers
            return -rates @ np.log1p(1 / noise), per_db * gradient

        bounds = (-WIDEST_CHANGE_DB, WIDEST_CHANGE_DB)
        found = minimize(with_fixed_gains, 0 * rates, jac=True, bounds=[bounds] * len(slots)).x
        if not self.follows_power:
            return found
        places = np.linspace(offsets.min(), offsets.max(), min(KNOTS, len(slots)))

        def moved(knots_db: RealArray) -> RealArray:
            return np.clip(found + np.interp(offsets, places, knots_db), *bounds)

        def loss(knots_db: RealArray) -> float:
            return -rates @ np.log1p(1 / self(moved(knots_db)))

        options = {"eps": 0.01, "ftol": 1e-5, "maxfun": 80}
        return moved(minimize(loss, 0 * places, bounds=[bounds] * len(places), options=options).x)

    def _at(self, changes_db: RealArray) -> tuple[RealArray, RealArray]:
        """The ASE, and by [channel, cause] the NLI."""
        system, count = _launched(self.flat, changes_db), len(changes_db)
        line = Line(system.link, system.slots, dbm_to_w(system.launch_power_dbm or 0))
        etas = rough_eta(Profiles(line), *np.indices((count, count)).reshape(2, -1))
        return line.ase_powers_w / line.powers_w, etas.reshape(count, count) * line.powers_w**2


def _launched(flat: System, changes_db: RealArray) -> System:
    """The common part goes into the launch power, so that a ROADM's output stays as it is."""
    common_db = float(np.mean(changes_db))
    slots = (
        replace(slot, relative_power_db=slot.relative_power_db + db - common_db)
        for slot, db in zip(flat.slots, changes_db.tolist(), strict=True)
    )
    power_dbm = (flat.launch_power_dbm or 0) + common_db
    return replace(flat, slots=tuple(slots), launch_power_dbm=power_dbm)


def _shaped(
    search: Search, winner: Outcome, system: System, flat: Sequence[Prediction], gains_db: RealArray
) -> tuple[System, list[Prediction]]:
    """With each channel's highest shaping rate, checked by the model until all keep a margin."""
    if not (form := winner.choice.form):
        return system, search.predictor.every(system)
    ours = [n for n, signal in enumerate(system.signals) if signal == system.signal]
    snrs_db = [
        np.add(p.subcarrier_snr_db, db).tolist() for p, db in zip(flat, gains_db, strict=True)
    ]
    bits = {n: search.bits_at(form, snrs_db[n], winner.bits) for n in ours}
    while True:
        signals = {n: search.signals.signal(form, count) for n, count in bits.items()}
        carried = tuple(signals.get(n, signal) for n, signal in enumerate(system.signals))
        answers = search.predictor.every(shaped := replace(system, signals=carried))
        fewer = {
            n: min(search.bits_at(form, answers[n].subcarrier_snr_db, b), b)
            for n, b in bits.items()
        }
        if fewer == bits:
            return shaped, answers
        bits = fewer


def _total(channels: Sequence[Prediction]) -> float:
    return sum(p.net_rate_gbps or 0 for p in channels if (p.margin_db or 0) >= 0)

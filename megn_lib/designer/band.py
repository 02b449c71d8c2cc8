"""Each channel's launch power and shaping rate, for the highest total."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.designer.formats import built
from megn_lib.designer.result import Design
from megn_lib.designer.trials import Outcome, Trials, data_gbd
from megn_lib.errors import caveat, warn
from megn_lib.kernels.trends import rough_eta
from megn_lib.link.line import Line, follows_power
from megn_lib.link.profile import Profiles
from megn_lib.model.point import OperatingPoint
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import Prediction
from megn_lib.system import System
from megn_lib.units import dbm_to_w, to_db, w_to_dbm

WIDEST_CHANGE_DB = 8.0
KNOTS = 5
"""Where the gains follow the powers, so many points across the band move them once more."""
PER_DB = np.log(10) / 10
STEP = 1e-5


def design_band(result: Design, trials: Trials, winner: Outcome) -> Design:
    """All channels start with the format and the power of the one under test."""
    flat = winner.system
    if trials.system.transceiver.window_is_open:
        flat = flat.with_values(phase_window=None)
    keeps_mean = trials.system.launch_power_dbm is not None
    launched = Band(flat, _points(trials.predictor, flat), keeps_mean).best_launch()
    designs = [_shaped(trials, winner, system) for system in (flat, launched)]
    goal = trials.goal

    def works(channel: Prediction) -> bool:
        fills_a_step = goal.client_gbps(channel.net_rate_gbps or 0) or not goal.rate_step_gbps
        return bool(fills_a_step) and (channel.margin_db or 0) >= goal.margin_db

    working = [[*filter(works, channels)] for _, channels in designs]
    totals = [sum(goal.client_gbps(p.net_rate_gbps or 0) for p in some) for some in working]
    system, channels = designs[best := totals[1] >= totals[0]]
    if failing := len(channels) - len(working[best]):
        aim = "the margin" + " at a whole step of the rate" * bool(goal.rate_step_gbps)
        wording = "{failing} of the channels miss {aim}, and do not count in the total"
        warn(caveat("target_missed", wording, failing=failing, aim=aim))
    prediction = channels[system.under_test]
    changed = {"launch_power_dbm": system.launch_power_dbm, "phase_window": prediction.phase_window}
    if winner.choice.is_shaped:
        changed["bits_per_amplitude"] = system.signal.bits_per_block / system.signal.blocklength
    return replace(
        result,
        system=system,
        choices={**result.choices, **changed},
        prediction=prediction,
        client_rate_gbps=goal.rate_step_gbps and goal.client_gbps(prediction.net_rate_gbps or 0),
        meets_target=not failing,
        flags=(),
        channels=tuple(channels),
        total_gbps=max(totals),
        flat_total_gbps=totals[0],
    )


class Band:
    """The model's operating points at a flat launch, carried over to other powers.

    A closed form tells only by what factor each channel's η changes with its neighbours' powers.
    It proposes the launch, which the whole model then judges.
    """

    def __init__(self, flat: System, points: Sequence[OperatingPoint], keeps_mean: bool) -> None:
        self.flat, self.points, self.keeps_mean = flat, points, keeps_mean
        self.limits = [(np.arange(len(points)), 0.0)] if keeps_mean else _limits(flat)
        """Groups of channels, and by how many dB their total may rise."""
        self.powers_w = np.array([dbm_to_w(point.power_dbm()) for point in points])
        self.etas = np.array([fmean(point.etas()) for point in points])
        self.ase_w, nli = self._solved(np.zeros(len(points)))
        self.nli = np.maximum(nli.sum(axis=1), 1e-300)
        self.shares = nli / self.nli[:, None]
        """Of a channel's NLI, by the channel that causes it."""

    def best_launch(self) -> System:
        """For the highest Σ Rs·log(1 + SNR), which each channel's shaping rate then follows."""
        from scipy.optimize import minimize

        offsets = np.array([slot.offset_ghz for slot in self.flat.slots])
        bounds = [(-WIDEST_CHANGE_DB, WIDEST_CHANGE_DB)] * len(offsets)
        found = minimize(self._loss_with_fixed_gains, 0 * offsets, jac=True, bounds=bounds).x
        if follows_power(self.flat.link):
            places = np.linspace(offsets.min(), offsets.max(), min(KNOTS, len(offsets)))

            def loss(knots_db: RealArray) -> float:
                changes_db = self._allowed(found + np.interp(offsets, places, knots_db))
                ase_w, nli = self._solved(changes_db)
                ase = ase_w / np.maximum(self.ase_w, 1e-300)
                return -self._rates(changes_db, nli.sum(axis=1) / self.nli, ase).sum()

            options = {"eps": 0.01, "ftol": 1e-5, "maxfun": 80}
            knots_db = minimize(loss, 0 * places, bounds=bounds[: len(places)], options=options).x
            found = found + np.interp(offsets, places, knots_db)
        return self._launched(np.round(self._allowed(found), 2))

    def _loss_with_fixed_gains(self, changes_db: RealArray) -> tuple[float, RealArray]:
        changes_db = self._allowed(changes_db)
        squares = np.exp(2 * PER_DB * changes_db)
        rates = self._rates(changes_db, nli := self.shares @ squares)
        by_own = (self._rates(changes_db + STEP, nli) - rates) / STEP
        by_nli = (self._rates(changes_db, nli + STEP) - rates) / STEP
        gradient = by_own + 2 * PER_DB * squares * (by_nli @ self.shares)
        for group, room_db in self.limits:
            if self._rise_db(changes_db, group) > room_db - 1e-9:
                powers_w = (self.powers_w * np.sqrt(squares))[group]
                gradient[group] -= gradient[group].sum() * powers_w / powers_w.sum()
        return -rates.sum(), -gradient

    def _rates(
        self, changes_db: RealArray, nli: RealArray, ase: RealArray | float = 1
    ) -> RealArray:
        """`nli` is the factor on each channel's NLI over signal, and `ase` that on its ASE."""
        gains = np.exp(PER_DB * changes_db)
        powers_w, etas = self.powers_w * gains, self.etas * nli / gains**2
        each = zip(self.points, powers_w, etas, np.broadcast_to(ase, gains.shape), strict=True)
        noises = np.array([point.noise_with(*changed) for point, *changed in each])
        symbol_rates = np.array([slot.symbol_rate_gbd for slot in self.flat.slots])
        return np.log1p(1 / noises) * symbol_rates / symbol_rates.mean()

    def _allowed(self, changes_db: RealArray) -> RealArray:
        """A launch power that was given stays the mean, and an open one within the output limit."""
        changes_db = changes_db.copy()
        for group, room_db in self.limits:
            excess_db = self._rise_db(changes_db, group) - room_db
            changes_db[group] -= excess_db if self.keeps_mean else max(excess_db, 0)
        return changes_db

    def _rise_db(self, changes_db: RealArray, group: AnyArray) -> float:
        return to_db(np.average(np.exp(PER_DB * changes_db[group]), weights=self.powers_w[group]))

    def _solved(self, changes_db: RealArray) -> tuple[RealArray, RealArray]:
        """The ASE, and by [channel, cause] the rough NLI over signal."""
        system, count = self._launched(changes_db), len(changes_db)
        line = Line(system.link, system.slots, dbm_to_w(system.launch_power_dbm or 0))
        etas = rough_eta(Profiles(line), *np.indices((count, count)).reshape(2, -1))
        return line.ase_powers_w, etas.reshape(count, count) * line.powers_w**2

    def _launched(self, changes_db: RealArray) -> System:
        """The common part goes into the launch power, so that a ROADM's output stays as it is."""
        common_db = 0.0 if self.keeps_mean else float(np.mean(changes_db))
        slots = (
            replace(slot, relative_power_db=slot.relative_power_db + db - common_db)
            for slot, db in zip(self.flat.slots, changes_db.tolist(), strict=True)
        )
        power_dbm = (self.flat.launch_power_dbm or 0) + common_db
        return replace(self.flat, slots=tuple(slots), launch_power_dbm=round(power_dbm, 9))


def _limits(flat: System) -> list[tuple[AnyArray, float]]:
    """The amplifiers' output limits, less what rounding the powers may add."""
    below_dbm, limits = (flat.launch_power_dbm or 0) + 0.005, Line(flat.link, flat.slots).limits
    return [(group, w_to_dbm(most_w) - below_dbm) for group, most_w in limits if most_w < np.inf]


def _points(predictor: Predictor, system: System) -> list[OperatingPoint]:
    every = range(len(system.slots))
    prepared = predictor.prepared(system, every)
    curves = (predictor.curve(replace(prepared, under_test=index), every) for index in every)
    return [curve.point(system.launch_power_dbm) for curve in curves]


def _shaped(trials: Trials, winner: Outcome, system: System) -> tuple[System, list[Prediction]]:
    """With each channel's highest shaping rate, lowered until all keep their margin."""
    if not (form := winner.choice.form):
        return system, trials.predictor.every(system)
    gbd = {
        n: data_gbd(replace(system, under_test=n))
        for n, signal in enumerate(system.signals)
        if signal == system.signal
    }
    bits = {n: form.most_bits + 1 for n in gbd if trials.allowed_bits(form, gbd[n])}
    while True:
        points = _points(trials.predictor, system)
        most = {n: trials.bits_at(form, gbd[n], points[n], winner.net_bits) for n in bits}
        if all(most[n] >= bits[n] for n in bits):
            return system, trials.predictor.every(system)
        bits = {n: min(most[n], bits[n]) for n in bits}
        shaped = {n: built(form, count, trials.entropy_bits)[0] for n, count in bits.items()}
        system = replace(
            system, signals=tuple(shaped.get(*one) for one in enumerate(system.signals))
        )

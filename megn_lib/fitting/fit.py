"""One call from a system and measurements to the values that explain them."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError, caveat, warn
from megn_lib.fitting import diagnosis
from megn_lib.fitting.freedom import Freedom
from megn_lib.fitting.measured import Measured, Table, read_measured
from megn_lib.fitting.result import Estimate, Fit
from megn_lib.fitting.variables import POWER_OFFSET, value_of, varied
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import Prediction
from megn_lib.model.validity import OF_THE_PAPERS_MODELS
from megn_lib.signals.rates import q_db_of
from megn_lib.system import System

USUALLY_FREE = ("noise_figure_db", "transceiver_snr_db")
STEP = 0.01
"""Of the finite differences, on `Freedom`'s scale."""
MAX_ITERATIONS = 40


def fit(
    system: System,
    measurements: Table,
    *,
    free: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    threads: int = 1,
) -> Fit:
    """Fit a system's parameters to a measured SNR, Q, BER or OSNR, by least squares in dB.

    Parameters
    ----------
    system : System
        What was measured. Its values are where the fit starts.
    measurements : path, or mapping of columns
        One of ``snr_db``, ``q_db``, ``ber`` and ``osnr_db``, an optional ``error_db``, and a column
        for each parameter that was varied, such as ``launch_power_dbm``, ``spans`` or ``channel``.
    free : str or sequence of str, optional
        Any parameters that are not whole numbers, and ``power_offset_db``. By default the noise
        figure and the transceiver's SNR. Spans that differ in a parameter keep their differences.
    columns, where : mapping, optional
        Our name for each of the table's, and by column the value or values of the rows to take.
    threads : int, default 1
        How many threads compute the kernels.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the table cannot be read, has fewer points than are free, or lacks the launch power.

    Warns
    -----
    MegnWarning
        If parameters are confounded, points are few, a value is implausible or the residuals have
        a pattern, and as `predict` does for the fitted system.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, System, fit
    >>> table = {"launch_power_dbm": [-9, -6, -3, 0], "snr_db": [15.9, 18.9, 21.8, 24.7]}
    >>> result = fit(System.of(Link.uniform(spans=1), Gaussian()), table, free="noise_figure_db")
    >>> round(result.fitted["noise_figure_db"].value)
    7
    """
    if not isinstance(system, System):
        raise InputError(f"got {type(system).__name__}; make one with System.of", "system")
    measured = read_measured(measurements, columns, where)
    return Bench(system, measured, Predictor(system, threads=threads)).fit(free)


class Bench:
    """The model, set up as each point was measured."""

    def __init__(
        self, system: System, measured: Measured, predictor: Predictor | None = None
    ) -> None:
        if system.launch_power_dbm is None and "launch_power_dbm" not in measured.settings:
            raise InputError(
                "the measurements have no column launch_power_dbm. Name one as in `--column "
                "Power=launch_power_dbm`, or give the power that they were taken at",
                "launch_power_dbm",
            )
        rates_gbd = {*measured.settings.get("symbol_rate_gbd", ())}
        if system.transceiver.back_to_back:
            rates_gbd.add(system.slot.symbol_rate_gbd)
        if system.transceiver.has_datasheet and len(rates_gbd) > 1:
            problem = "a datasheet holds at one symbol rate; give that, and take only its points"
            raise InputError(problem, "symbol_rate_gbd")
        # A column that never changes describes the system, and so belongs in the fitted one.
        fixed = {name: c[0] for name, c in measured.settings.items() if len({*c}) == 1}
        fixed.pop(POWER_OFFSET.name, None)
        self.system, self.measured = varied(system, fixed), measured
        self.predictor = predictor or Predictor(system)
        self.predictor.bank.shares_gamma = True
        self.prediction = cache(self.predictor.one)
        rows = range(len(measured.values))
        self.points = [{name: c[row] for name, c in measured.settings.items()} for row in rows]
        is_ber = measured.quantity == "ber"
        self.measured_db = np.array([q_db_of(v) if is_ber else v for v in measured.values])
        self.weights = 1 / np.array(measured.errors_db or np.ones(len(self.points)))

    def predicted_db(self, system: System, points: Sequence[Mapping[str, Any]] = ()) -> RealArray:
        """The measured quantity, or for a BER its Q."""
        answers = (self.prediction(varied(system, point)) for point in points or self.points)
        return np.array([self._read(answer) for answer in answers])

    def fit(self, free: str | Sequence[str] | None = None) -> Fit:
        freedoms = self._freedoms(free)
        before_db = self.measured_db - self.predicted_db(self.system)
        positions, slopes = self._solved(freedoms)
        kept = diagnosis.independent(slopes)
        alone = (diagnosis.independent(column[:, None]) for column in slopes.T)
        unseen = [one.name for one, shows in zip(freedoms, alone, strict=True) if not shows]
        held = [n for n, one in enumerate(freedoms) if n not in kept and one.name not in unseen]
        trades = np.linalg.lstsq(slopes[:, kept], slopes[:, held])[0]
        # What has no effect at all stays as it was given, and so does what others can stand in for.
        moved = [n for n, column in enumerate(slopes.T) if column.any() and n not in held]
        with_all_free = positions.copy()
        if held:
            positions[:] = 0
            positions[moved], slopes[:, moved] = self._solved([freedoms[n] for n in moved])
        # A sum is stated where each of its terms has a value that fits the points.
        lacks_a_term = any(value_of(self.system, freedoms[n].name) is None for n in held)
        stated_at = dict(zip(freedoms, with_all_free if lacks_a_term else positions, strict=True))

        system = self._with([freedoms[n] for n in moved], positions[moved], digits=6)
        residuals_db = self.measured_db - self.predicted_db(system)
        weighted = slopes[:, kept] * self.weights[:, None], residuals_db * self.weights
        errors = diagnosis.standard_errors(*weighted, bool(self.measured.errors_db))
        fitted = {freedom.name: Estimate(None, None) for freedom in freedoms}
        combinations: dict[str, Estimate] = {}
        for n, error, shares in zip(kept, errors, trades, strict=True):
            one, x = freedoms[n], positions[n]
            others = [(freedoms[k], s) for k, s in zip(held, shares, strict=True) if abs(s) > 0.05]
            if others:
                combinations |= _combination(one, error, others, stated_at)
            else:
                fitted[one.name] = _estimate(one.value(x), error * one.slope(x))
                warn(*diagnosis.value_caveats(one, x, error))

        wording = "{name} does not show in these points, so they cannot tell it"
        warn(*(caveat("not_determined", wording, name=name) for name in unseen))
        if held:
            wording = (
                "{names} are confounded: these points tell only {sums}. The fitted system keeps "
                "{held} as given"
            )
            names = [name for name in fitted if name not in unseen and fitted[name].value is None]
            said = {"names": names, "sums": combinations, "held": [freedoms[n].name for n in held]}
            warn(caveat("confounded", wording, **{k: ", ".join(v) for k, v in said.items()}))
        warn(*diagnosis.residual_caveats(self.measured, residuals_db, slopes[:, kept]))
        answers = (self.prediction(varied(system, point)) for point in self.points)
        warn(*(one for p in answers for one in p.caveats if one.code != OF_THE_PAPERS_MODELS))
        return Fit(system, fitted, combinations, self.measured, residuals_db, before_db)

    def _freedoms(self, free: str | Sequence[str] | None) -> list[Freedom]:
        """A fibre's own values come last, so that those are kept where the data cannot decide."""
        if free is None:
            is_known = self.system.transceiver.has_datasheet
            usual = USUALLY_FREE[: 1 if is_known or self.measured.quantity == "osnr_db" else 2]
            free = [name for name in usual if name not in self.measured.settings]
        names = dict.fromkeys(free.replace(",", " ").split() if isinstance(free, str) else free)
        if measured := [name for name in names if name in self.measured.settings]:
            raise InputError(f"{measured[0]} is a column of the measurements", "free")
        if len(self.points) < len(names):
            counts = f"{len(names)} values cannot be fitted to {len(self.points)}"
            raise InputError(f"{counts}; measure more points, or free less", "free")
        first = (*USUALLY_FREE, POWER_OFFSET.name)
        return [Freedom(self.system, n) for n in sorted(names, key=lambda n: n not in first)]

    def _with(self, freedoms: Sequence[Freedom], positions: RealArray, digits: int = 14) -> System:
        pairs = zip(freedoms, positions, strict=True)
        values = {one.name: float(f"{one.value(x):.{digits}g}") for one, x in pairs}
        return varied(self.system, values, keeps_spread=True)

    def _solved(self, freedoms: Sequence[Freedom]) -> tuple[RealArray, RealArray]:
        """The best positions, and by [point, freedom] the curve's slopes there."""
        from scipy.optimize import least_squares

        if not freedoms:
            return np.zeros(0), np.zeros((len(self.points), 0))
        low, high = np.transpose([freedom.bounds for freedom in freedoms])

        def curve(positions: RealArray) -> RealArray:
            return self.predicted_db(self._with(freedoms, positions))

        def misses(positions: RealArray) -> RealArray:
            with suppress(InputError):  # beyond the model's limits, SciPy takes a shorter step
                return (curve(positions) - self.measured_db) * self.weights
            return np.full(len(self.points), np.nan)

        def slopes(positions: RealArray) -> RealArray:
            steps = np.diag(np.where(positions + STEP < high, STEP, -STEP))
            changes = [curve(positions + step) - curve(positions) for step in steps]
            return np.transpose(changes) / steps.diagonal()

        start = np.clip(0, low + STEP, high - STEP)
        curve(start)  # a start that the model refuses is the user's to hear of
        found = least_squares(
            misses, start, lambda x: slopes(x) * self.weights[:, None], (low, high),
            method="dogbox", x_scale=4, xtol=1e-3, ftol=1e-3, gtol=1e-6,
            max_nfev=MAX_ITERATIONS,
        )  # fmt: skip
        if not found.success:
            wording = "the fit has not settled after {count} steps; start nearer, or free less"
            warn(caveat("fit_unsettled", wording, count=MAX_ITERATIONS))
        return found.x, slopes(found.x)

    def _read(self, prediction: Prediction) -> float:
        if self.measured.quantity == "snr_db":
            return prediction.snr_db["effective"]
        is_osnr = self.measured.quantity == "osnr_db"
        if (value := prediction.osnr_db if is_osnr else prediction.q_db) is None:
            needed = "an amplifier" if is_osnr else "a signal with bit labels, such as 16qam"
            raise InputError(f"a measured {self.measured.quantity} needs {needed}")
        return value


def _estimate(value: float, error: float) -> Estimate:
    return Estimate(float(value), float(error) if math.isfinite(error) else None)


def _combination(
    freedom: Freedom, error: float, others: list[tuple[Freedom, float]], at: dict[Freedom, float]
) -> dict[str, Estimate]:
    """Each of `others` comes with how many steps of `freedom` one of its own is worth."""
    formula, value, slope = freedom.term(at[freedom])
    for other, share in others:
        name, term, other_slope = other.term(at[other])
        factor = float(f"{share * slope / other_slope:.2g}")
        formula += f" {'+' if factor > 0 else '−'} {f'{abs(factor):g}·'.removeprefix('1·')}{name}"
        value += factor * term
    return {formula: _estimate(value, error * slope)}

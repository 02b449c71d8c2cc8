"""What the data can tell, and what the residuals say against the model."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import fdtrc, ndtr, stdtrit

from megn_lib.arrays import RealArray
from megn_lib.errors import Caveat, caveat
from megn_lib.fitting.freedom import Freedom
from megn_lib.fitting.measured import Measured

UNSEEN_DB = 0.003
"""If a step of 1 moves the curve by less RMS, the model's own accuracy would decide the value."""
PLAUSIBLE = {
    "noise_figure_db": (3, 10),
    "transceiver_snr_db": (10, 40),
    "power_offset_db": (-3, 3),
    "loss_db_per_km": (0.13, 0.4),
    "linewidth_khz": (1, 2000),
}
WIDEST_CHANGE_DB = 3.0
"""Of any other parameter from the given value, and the widest error that a slope describes."""
FALSE_ALARMS = 0.02
EXACT_DB, POOR_DB = 0.02, 0.3
"""Below the first RMS no pattern matters, and above the second no lab would be content."""


def independent(slopes: RealArray) -> list[int]:
    """The columns that do something to the curve which those before them cannot."""
    kept: list[int] = []
    for index, column in enumerate(slopes.T):
        if np.sqrt(np.mean(_unexplained(column, slopes[:, kept]) ** 2)) > UNSEEN_DB:
            kept.append(index)
    return kept


def standard_errors(slopes: RealArray, residuals: RealArray, are_scaled: bool) -> RealArray:
    """Widened by Student's t, so that two of them cover 95% however few points are spare.

    Residuals that `are_scaled` by known errors are trusted, unless they scatter more.
    """
    spare = len(residuals) - slopes.shape[1]
    scatter = np.sqrt(residuals @ residuals / spare) if spare else np.nan
    widened = scatter * stdtrit(spare, ndtr(2)) / 2
    sigma = np.fmax(1.0, scatter) if are_scaled else np.maximum(widened, UNSEEN_DB)
    return sigma * np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))


def value_caveats(freedom: Freedom, position: float, error: float) -> Iterator[Caveat]:
    name, value = freedom.name, freedom.value(position)
    reach = (freedom.value(-WIDEST_CHANGE_DB), freedom.value(WIDEST_CHANGE_DB))
    low, high = PLAUSIBLE.get(name, (-np.inf, np.inf) if freedom.unit else reach)
    if min(abs(position - bound) for bound in freedom.bounds) < 0.01:
        wording = "{name} ends at its limit of {value:.3g}, so its error does not hold"
        yield caveat("implausible_fit", wording, name=name, value=value)
    elif not low <= value <= high:
        wording = (
            "{name} = {value:.3g} is implausible; usual is {low:.3g} to {high:.3g}. It may stand "
            "in for something that the system lacks, or a column may be in another unit"
        )
        yield caveat("implausible_fit", wording, name=name, value=value, low=low, high=high)
    if error > WIDEST_CHANGE_DB:
        wording = "these points hardly determine {name}; measure over a wider range, or fix it"
        yield caveat("weakly_determined", wording, name=name)


def residual_caveats(
    measured: Measured, residuals_db: RealArray, slopes: RealArray
) -> Iterator[Caveat]:
    """A pattern is a polynomial in a setting, or one point, that an F-test finds in them."""
    count, free = slopes.shape
    rms_db = np.sqrt(np.mean(residuals_db**2))
    if count - free < 2:
        wording = (
            "{count} points are too few to check a fit of {free} values: the curve follows them "
            "whether or not the model holds. Measure at least {needed}, or free less"
        )
        yield caveat("too_few_points", wording, count=count, free=free, needed=free + 2)
    if rms_db > (2 * np.mean(measured.errors_db) if measured.errors_db else POOR_DB):
        wording = "the fit leaves {rms_db:.2f} dB RMS, so the model does not explain these points"
        yield caveat("poor_fit", wording, rms_db=rms_db)
    if rms_db < EXACT_DB:
        return
    weights = 1 / np.array(measured.errors_db or np.ones(count))
    weighted = residuals_db * weights, slopes * weights[:, None]
    worst = int(np.argmax(np.abs(weighted[0])))
    if count * _chance(*weighted, [np.arange(count) == worst]) < FALSE_ALARMS / 2:
        wording = "point {number} lies {db:+.2f} dB from the fit, far beyond the others; check it"
        yield caveat("outlier", wording, number=worst + 1, db=residuals_db[worst])
        return
    for name, setting in measured.settings.items():
        if len(set(setting)) < 2:
            continue
        x = (np.array(setting) - np.mean(setting)) / np.std(setting)
        powers = [weights * x**degree for degree in (1, 2, 3)]
        tries = [[one] for one in powers] + [[weights, *powers]]
        if min(_chance(*weighted, extra) for extra in tries) < FALSE_ALARMS / 2:
            wording = (
                "the residuals follow a pattern in {name}, so the system lacks something and the "
                "errors are too small. Free another parameter, such as power_offset_db"
            )
            yield caveat("residual_pattern", wording, name=name)


def _chance(residuals: RealArray, slopes: RealArray, extra: Sequence[RealArray]) -> float:
    """That `extra` terms would explain so much of residuals which are mere scatter."""
    wider = np.column_stack([slopes, *extra])
    added = np.linalg.matrix_rank(wider) - slopes.shape[1]
    spare = len(residuals) - slopes.shape[1] - added
    before, after = (np.sum(_unexplained(residuals, one) ** 2) for one in (slopes, wider))
    if min(added, spare) < 1:
        return 1.0
    return float(fdtrc(added, spare, max(before - after, 0) / added * spare / max(after, 1e-30)))


def _unexplained(values: RealArray, columns: RealArray) -> RealArray:
    return values - columns @ np.linalg.lstsq(columns, values)[0]

"""From any signal to its covariances."""

from megn_lib.covariances.asymmetry import with_asymmetry_of_points, with_asymmetry_of_sequence
from megn_lib.covariances.estimator import estimate_covariances
from megn_lib.covariances.exact import (
    block_covariances,
    constellation_covariances,
    gaussian_covariances,
)
from megn_lib.covariances.statistics import DEFAULT_WINDOW, Covariances
from megn_lib.errors import InputError, require_integer
from megn_lib.parallel import Progress
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.channel import Signal
from megn_lib.signals.iid import Constellation, Gaussian
from megn_lib.signals.sequence import Symbols

DEFAULT_ESTIMATED_DELAYS = 8192


def compute_covariances(
    signal: Signal,
    *,
    max_delay: int | None = None,
    window: int = DEFAULT_WINDOW,
    progress: Progress | None = None,
) -> Covariances:
    """Exact moments of a generated signal, or estimated ones of `Symbols`.

    Delays run to `max_delay`: by default to the end of a shaper's correlations, or to 8,192
    for an estimate. Three-symbol moments are resolved for gaps up to `window`.

    >>> from megn_lib import Ccdm
    >>> compute_covariances(Ccdm(blocklength=40, mapping=4)).max_delay
    9
    """
    require_integer("window", window, 0, 1000)
    if max_delay is not None:
        require_integer("max_delay", max_delay, 0, 10**7)
    match signal:
        case BlockShaper():
            return block_covariances(signal, max_delay, window)
        case Constellation():
            return with_asymmetry_of_points(constellation_covariances(signal), signal)
        case Gaussian():
            return gaussian_covariances()
        case Symbols():
            delays = DEFAULT_ESTIMATED_DELAYS if max_delay is None else max_delay
            estimate = estimate_covariances(signal.values, delays, window, progress)
            return with_asymmetry_of_sequence(estimate, signal.values)
    raise InputError(f"no covariances are known for {type(signal).__name__}", "signal")

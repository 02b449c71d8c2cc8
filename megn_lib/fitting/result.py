"""What `fit` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.fitting.measured import Measured
from megn_lib.system import System


class Estimate(NamedTuple):
    """The value is None where the data cannot tell it, and the error where no point is spare."""

    value: float | None
    standard_error: float | None

    def __str__(self) -> str:
        if self.value is None:
            return "not determined"
        error = f" ± {self.standard_error:.2g}" if self.standard_error else ""
        return f"{self.value:.4g}{error}"


@dataclass(frozen=True, eq=False)
class Fit:
    """A system that was fitted to measurements, as `fit` returns it.

    Attributes
    ----------
    system : System
        The fitted system, ready for `predict`, `simulate` and `design`. Its launch powers stay the
        nominal ones: a power offset is in each span's relative power.
    fitted : mapping
        Each freed parameter's ``value`` and ``standard_error``. Both are None for a parameter
        that the data cannot tell.
    combinations : mapping
        The same for each sum of confounded parameters that the data do tell, by its formula.
    measured : Measured
        The points that were used: their ``quantity``, ``values`` and ``settings``.
    residuals_db, residuals_before_db : ndarray
        Measured less predicted, for the fitted system and the given one. A BER counts by its Q.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, System, fit
    >>> table = {"launch_power_dbm": [-9, -6, -3, 0], "snr_db": [15.9, 18.9, 21.8, 24.7]}
    >>> result = fit(System.of(Link.uniform(spans=1), Gaussian()), table, free="noise_figure_db")
    >>> result.rms_db < 0.1 < result.rms_before_db
    True
    """

    system: System
    fitted: Mapping[str, Estimate]
    combinations: Mapping[str, Estimate]
    measured: Measured
    residuals_db: RealArray
    residuals_before_db: RealArray

    @property
    def rms_db(self) -> float:
        """The root mean square of the residuals."""
        return float(np.sqrt(np.mean(self.residuals_db**2)))

    @property
    def rms_before_db(self) -> float:
        """The same for the system as it was given."""
        return float(np.sqrt(np.mean(self.residuals_before_db**2)))

    @property
    def summary(self) -> str:
        """The fit in one sentence."""
        estimates = {**self.fitted, **self.combinations}
        values = ", ".join(f"{name} {one}" for name, one in estimates.items())
        return (
            f"The fit to {len(self.residuals_db)} measured points leaves {self.rms_db:.3f} dB RMS, "
            f"from {self.rms_before_db:.2f} dB: {values}."
        )

"""One fibre and the amplifier behind it."""

import math
from dataclasses import dataclass

from megn_lib.errors import require_number

SPEED_OF_LIGHT_M_PER_S = 299_792_458.0
SILICA_NONLINEAR_INDEX_M2_PER_W = 2.6e-20


@dataclass(frozen=True, kw_only=True)
class Span:
    """A fibre, a lumped `extra_loss_db` at its end, and an amplifier that makes up for both.

    The defaults are the standard single-mode fibre of the paper.
    """

    length_km: float = 100.0
    loss_db_per_km: float = 0.22
    dispersion_ps_per_nm_km: float = 16.7
    gamma_per_w_km: float = 1.3
    extra_loss_db: float = 0.0
    noise_figure_db: float = 6.0

    def __post_init__(self) -> None:
        require_number("length_km", self.length_km, 0.001, 1000, "km")
        require_number("loss_db_per_km", self.loss_db_per_km, 0, 5, "dB/km")
        require_number(
            "dispersion_ps_per_nm_km", self.dispersion_ps_per_nm_km, -500, 500, "ps/nm/km"
        )
        require_number("gamma_per_w_km", self.gamma_per_w_km, 0, 100, "1/W/km")
        require_number("extra_loss_db", self.extra_loss_db, 0, 60, "dB")
        require_number("noise_figure_db", self.noise_figure_db, -10, 40, "dB")
        require_number("length_km", self.length_km, 0.001, self._longest_km, "km at this loss")

    @property
    def _longest_km(self) -> float:
        """Past 300 dB no amplifier helps, and the arithmetic would overflow soon after."""
        return 300 / self.loss_db_per_km if self.loss_db_per_km else math.inf

    @property
    def power_decay_per_km(self) -> float:
        """2α, twice the field attenuation."""
        return self.loss_db_per_km * math.log(10) / 10

    @property
    def effective_length_km(self) -> float:
        decay = self.power_decay_per_km
        return -math.expm1(-decay * self.length_km) / decay if decay else self.length_km

    @property
    def gain_db(self) -> float:
        return self.loss_db_per_km * self.length_km + self.extra_loss_db


def gamma_from_effective_area(effective_area_um2: float, wavelength_nm: float) -> float:
    """γ = 2πn₂/(λ·A_eff) of a silica fibre, in 1/W/km."""
    require_number("effective_area_um2", effective_area_um2, 2, 10_000, "µm²")
    area_times_wavelength_m3 = effective_area_um2 * 1e-12 * wavelength_nm * 1e-9
    return 2 * math.pi * SILICA_NONLINEAR_INDEX_M2_PER_W / area_times_wavelength_m3 * 1e3

"""What the models say about one channel."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from megn_lib.arrays import RealArray
from megn_lib.signals.source import Rate
from megn_lib.units import from_db

MODELS = ("refined", "megn", "megn_approx", "egn", "gn")
SELF_CHANNEL_ONLY = ("megn", "megn_approx")


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """Mappings are keyed by model: refined, megn, megn_approx, egn and gn. Trust `refined`.

    η is P_NLI/P³ in 1/W², with both powers summed over the polarizations of this channel.
    """

    eta: Mapping[str, float]
    snr_db: Mapping[str, float]
    launch_power_dbm: Mapping[str, float]
    """This channel's power: the one asked for, or else each model's optimum."""
    eta_parts: Mapping[str, Mapping[str, float]]
    """Each η split into self_channel, cross_channel and multi_channel. The paper's `megn` and
    `megn_approx` have the first alone: they leave the neighbours out."""
    terms: Mapping[str, float]
    """What Theorem 1 adds to EGN: spt1, spt2, xpt1, xpt2 and xp."""
    frequency_ghz: RealArray = field(repr=False)
    psd: Mapping[str, RealArray] = field(repr=False)
    """Rs·G(f)/P³ of the self-channel NLI, by model and by term. Its mean over the band is η."""
    ase_power_w: float
    offset_ghz: float
    energy_dispersion_index: float
    edi_window_symbols: int
    standard_error: Mapping[str, float] | None = None
    """Of each η, where the statistics were estimated from symbols."""
    rate: Rate | None = None

    @property
    def net_capacity_bits(self) -> float | None:
        """log₂(1 + SNR) less the shaper's rate loss, per symbol and polarization.

        It weighs a short block's lower NLI against its higher rate loss.
        """
        if self.rate is None:
            return None
        return math.log2(1 + from_db(self.snr_db["refined"])) - self.rate.loss_bits

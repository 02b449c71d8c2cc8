"""What the models say about one channel."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from megn_lib.arrays import RealArray
from megn_lib.errors import Caveat
from megn_lib.model.tracker.phase_noise import PhaseNoise
from megn_lib.signals.source import Rate
from megn_lib.units import from_db

FIRST_ORDER_MODELS = ("refined", "megn", "megn_approx", "egn", "gn")
MODELS = ("effective", *FIRST_ORDER_MODELS)
SELF_CHANNEL_ONLY = ("megn", "megn_approx")
TRACKED = ("effective", "refined")
"""The models that know the phase tracker."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """One channel's nonlinear interference (NLI) and SNR, as `predict` returns them.

    The NLI coefficient η is the NLI's power over the cube of the channel's power, with both
    summed over the polarizations. Mappings are keyed by model. ``"effective"`` is the answer for
    a real system, and ``"refined"`` its exact first order. ``"megn"``, ``"megn_approx"``,
    ``"egn"`` and ``"gn"`` are the published models, which know no phase tracker.

    Attributes
    ----------
    eta : mapping of float
        η in 1/W².
    snr_db, snr_01nm_db : mapping of float
        The SNR in dB, with its noise counted in the symbol rate or in 0.1 nm.
    launch_power_dbm : mapping of float
        This channel's power in dBm: the one that was asked for, or else each model's optimum.
    noise : mapping of float
        The noise budget, each item over the signal: ``ase``, ``spm``, ``xpm``, ``fwm``,
        ``transceiver``, ``phase_tracking``, ``eepn``, ``crosstalk``, ``receiver``, ``filtering``,
        ``pdl``, ``rayleigh`` and ``distributed``. They add up to 1/SNR of the effective model.
        Subcarriers count as channels, so their mixing is XPM and FWM.
    osnr_db, gsnr_db : float or None
        The signal over the ASE, and over the ASE and the NLI, in dB in 0.1 nm. None without any.
    received_power_dbm : float
        The channel's power at the receiver.
    outage_snr_db : float or None
        With lasers or PDL, the SNR that a short block falls below once in a hundred.
    subcarrier_snr_db : tuple of float
        The effective SNR of each subcarrier, from the lowest frequency up.
    ber, q_db, ngmi : float or None
        The pre-FEC bit error ratio, its Q factor in dB, and the normalised GMI. They count
        the phase error that the receiver leaves, as the GMI and the margins do.
    net_rate_gbps, margin_db : float or None
        With a code: the data rate, and how far added noise may lower the SNR before it fails.
    osnr_margin_db : float or None
        How far the ASE may rise. None where the code would fail even without ASE.
    achievable_rate_gbps : float or None
        `gmi_bits` over both polarizations, less the pilots' share.
    gmi_bits : float or None
        The achievable rate at the effective SNR in bits per 2-D symbol, less the shaper's rate
        loss. None if the signal has no alphabet that can be demapped.
    rate_is_bitwise : bool
        Whether `gmi_bits` is the bit-wise GMI. Otherwise it is the symbol-wise rate.
    rate_note : str or None
        Why the rate is symbol-wise, or missing.
    rate : Rate or None
        A generated signal's ``entropy_bits``, ``rate_bits`` and ``loss_bits`` per 2-D symbol.
    eta_parts : mapping of mapping of float
        Each η split into ``self_channel``, ``cross_channel`` and ``multi_channel``. ``megn`` and
        ``megn_approx`` have the first alone. What the tracker removes and what higher orders add
        is shared among the three in proportion.
    effective_parts : mapping of float
        The effective η split into ``first_order``, ``second_order``, ``signal_ase`` and
        ``depletion``, in 1/W².
    eta_without_ase : float
        The effective η at the same power with noiseless amplifiers, in 1/W².
    format_is_asymmetric : bool
        Whether the format lacks a symmetry that ``egn``, ``megn`` and ``megn_approx`` assume.
        Those three can then be far off. The other models need no symmetry.
    terms : mapping of float
        What the paper's Theorem 1 adds to EGN in 1/W²: spt1, spt2, xpt1, xpt2 and xp.
    frequency_ghz : ndarray
        The frequencies of `psd`, in GHz from the carrier.
    psd : mapping of ndarray
        The first-order self-channel NLI's spectrum before any tracker, by model and term, in
        1/W². Its mean over the band is that part of η.
    phase_window : int or None
        The phase recovery's window in symbols: the one that was given, or else the best.
    backprop_scale : float or None
        The back-propagation's scale ξ: the one that was given, or else the best.
    phase_error_rad : float
        The RMS error of the recovered phase, from the lasers and from white noise.
    noise_growth : float
        The factor by which the tracker raises white noise.
    phase_noise : PhaseNoise or None
        The nonlinear phase noise before any tracker, with its spectrum.
    ase_power_w : float
        The amplifiers' noise in this channel, in W.
    offset_ghz, symbol_rate_gbd : float
        The channel's place in GHz, and its symbol rate in GBd.
    energy_dispersion_index : float
        The variance over the mean of one polarization's energy in `edi_window_symbols` symbols.
    edi_window_symbols : int
        The channel memory in symbols.
    standard_error : mapping of float or None
        Of each η in 1/W², where the statistics were estimated from symbols.
    is_at_output_limit : bool
        Whether the best power is the most that the amplifiers deliver.
    assumptions, notes : tuple of str
        The ideal defaults that flatter this answer, and what came of the line's equipment.
    caveats : tuple
        The warnings as records, each with a ``code`` and ``values``. ``str`` words them.

    Examples
    --------
    >>> from megn_lib import Constellation, Link, predict
    >>> answer = predict(Link.uniform(spans=1), Constellation.qam(16), launch_power_dbm=0)
    >>> round(answer.snr_db["effective"], 1), round(answer.gmi_bits, 2)
    (25.8, 4.0)
    """

    eta: Mapping[str, float]
    snr_db: Mapping[str, float]
    launch_power_dbm: Mapping[str, float]
    eta_parts: Mapping[str, Mapping[str, float]]
    terms: Mapping[str, float]
    frequency_ghz: RealArray = field(repr=False)
    psd: Mapping[str, RealArray] = field(repr=False)
    ase_power_w: float
    offset_ghz: float
    energy_dispersion_index: float
    edi_window_symbols: int
    standard_error: Mapping[str, float] | None = None
    rate: Rate | None = None
    snr_01nm_db: Mapping[str, float] = field(default_factory=dict)
    gmi_bits: float | None = None
    rate_is_bitwise: bool = False
    rate_note: str | None = None
    effective_parts: Mapping[str, float] = field(default_factory=dict)
    eta_without_ase: float = math.nan
    format_is_asymmetric: bool = False
    symbol_rate_gbd: float = math.nan
    phase_window: int | None = None
    noise_growth: float = 1.0
    phase_noise: PhaseNoise | None = field(default=None, repr=False)
    noise: Mapping[str, float] = field(default_factory=dict)
    subcarrier_snr_db: tuple[float, ...] = ()
    ber: float | None = None
    q_db: float | None = None
    ngmi: float | None = None
    net_rate_gbps: float | None = None
    margin_db: float | None = None
    achievable_rate_gbps: float | None = None
    phase_error_rad: float = 0.0
    caveats: tuple[Caveat, ...] = ()
    osnr_db: float | None = None
    gsnr_db: float | None = None
    osnr_margin_db: float | None = None
    outage_snr_db: float | None = None
    received_power_dbm: float = math.nan
    is_at_output_limit: bool = False
    assumptions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    backprop_scale: float | None = None

    @property
    def net_capacity_bits(self) -> float | None:
        """log₂(1 + the refined SNR) less the shaper's rate loss, per 2-D symbol.

        It is a figure of merit that ignores the alphabet. `gmi_bits` is the achievable rate.
        """
        if self.rate is None:
            return None
        return math.log2(1 + from_db(self.snr_db["refined"])) - self.rate.loss_bits

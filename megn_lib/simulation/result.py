"""What a simulation is asked, and what it answers."""

from dataclasses import dataclass
from typing import ClassVar

from megn_lib.arrays import BoolArray, ComplexArray, RealArray
from megn_lib.errors import InputError
from megn_lib.system import System


@dataclass(frozen=True, kw_only=True)
class Tap:
    """A receiver after so many `spans`. One propagation serves all the taps of a launch power."""

    spans: int
    launch_power_dbm: float
    phase_window: int | None = None
    transceiver_snr_db: float | None = None

    @classmethod
    def at_end(cls, system: System) -> "Tap":
        if system.launch_power_dbm is None:
            raise InputError("a simulation needs a launch power", "launch_power_dbm")
        return cls(
            spans=len(system.link.spans),
            launch_power_dbm=system.launch_power_dbm,
            phase_window=system.transceiver.phase_recovery.window,
            transceiver_snr_db=system.transceiver.transceiver_snr_db,
        )


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What `simulate` measured for the channel under test.

    Attributes
    ----------
    eta : float
        The NLI's power over the cube of the channel's power, in 1/W², behind the phase tracker if
        there is one. With `ase`, lasers or crosstalk it is the noise beyond a linear fibre's.
        Behind a `receiver` of your own, it also holds what that loses against megn's.
    standard_error : float
        Of `eta`, in 1/W².
    snr_db : float
        The SNR behind the tracker, with the noise of the amplifiers and the transceiver. White
        noise that was not sent through the fibre is added by formula.
    snr_standard_error_db : float
        Of `snr_db`.
    launch_power_dbm : float
        The power of the channel under test.
    symbols : int
        How many symbols were measured by the full split-step solution.
    steps : int
        The steps that it took over the whole link.
    snr_01nm_db : float
        The SNR with its noise counted in 0.1 nm.
    gmi_bits : float or None
        The achievable rate that the samples show, per 2-D symbol and less the shaper's rate loss.
        It is bit-wise where the points have labels, and None for a signal with no alphabet.
    phase_window : int or None
        The tracker's window in symbols: the one that was given, or else the best that was tried.
    noise_growth : float
        The factor by which the tracker raises white noise. It is 1 without a tracker.
    subcarrier_snr_db : tuple of float
        The SNR of each subcarrier, from the lowest frequency up.
    ber, q_db, ngmi, achievable_rate_gbps, net_rate_gbps : float or None
        As in `Prediction`, but counted on the received symbols.
    margin_db : float or None
        The SNR less that at which the same frames meet the code's threshold, when white noise is
        added to them, or taken from them, ahead of the phase recovery.
    margin_standard_error_db : float or None
        Of `margin_db`.
    osnr_db, gsnr_db : float or None
        In 0.1 nm: the line's OSNR, and the same with the measured NLI. None without noise.
    received_power_dbm : float
        The channel's power at the receiver.
    backprop_scale : float or None
        The ξ of back-propagation: the one that was given, or else the best on the first symbols.

    Examples
    --------
    >>> from megn_lib import Constellation, Link, simulate
    >>> result = simulate(Link.uniform(spans=1), Constellation.qam(4), launch_power_dbm=0)
    >>> round(result.snr_db), round(result.gmi_bits, 2)
    (26, 2.0)
    """

    eta: float
    standard_error: float
    snr_db: float
    snr_standard_error_db: float
    launch_power_dbm: float
    symbols: int
    steps: int
    snr_01nm_db: float | None = None
    gmi_bits: float | None = None
    phase_window: int | None = None
    noise_growth: float = 1.0
    subcarrier_snr_db: tuple[float, ...] = ()
    ber: float | None = None
    q_db: float | None = None
    ngmi: float | None = None
    achievable_rate_gbps: float | None = None
    net_rate_gbps: float | None = None
    margin_db: float | None = None
    margin_standard_error_db: float | None = None
    backprop_scale: float | None = None
    osnr_db: float | None = None
    gsnr_db: float | None = None
    received_power_dbm: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Stages:
    """The channel under test at each stage of the receiver. The last axis of a signal is x and y.

    Frames are independent of each other. The signals have a mean power near 1 per polarization,
    and a waveform's first sample lies on the first symbol.

    Attributes
    ----------
    waveform : complex array of shape (frames, samples, 2)
        The channel's band behind the local oscillator, at two samples per symbol of the channel.
    compensated : complex array of shape (frames, samples, 2)
        The same behind the dispersion compensation, or behind the back-propagation.
    equalised : complex array of shape (frames, subcarriers, symbols, 2)
        The samples of the matched filter, or of the equaliser for ROADM filters and PDL.
    recovered : complex array, like `equalised`
        The same behind the phase recovery.
    sent : complex array, like `equalised`
        The data and the pilots that were sent.
    is_pilot, is_measured : boolean arrays of shape (symbols,)
        The pilots' places, and those of the data symbols on which a receiver is judged.
    subcarrier_offsets_ghz : array of shape (subcarriers,)
        Where they lie in the waveforms' spectrum.
    sample_rate_ghz : float
        Of the waveforms.
    roll_off : float
        Of the root-raised-cosine pulses.
    dispersion_ps2, dispersion_ps3 : float
        The link's β₂L and β₃L. They have multiplied the spectrum by exp(j·β₂L·ω²/2 + j·β₃L·ω³/6).

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, simulate_stages
    >>> stages = simulate_stages(Link.uniform(spans=1), Gaussian(), launch_power_dbm=0, count=4000)
    >>> stages.waveform.shape, stages.recovered.shape
    ((2, 4096, 2), (2, 1, 2048, 2))
    """

    SIGNALS: ClassVar = ("waveform", "compensated", "equalised", "recovered", "sent")

    waveform: ComplexArray
    compensated: ComplexArray
    equalised: ComplexArray
    recovered: ComplexArray
    sent: ComplexArray
    is_pilot: BoolArray
    is_measured: BoolArray
    subcarrier_offsets_ghz: RealArray
    sample_rate_ghz: float
    roll_off: float
    dispersion_ps2: float
    dispersion_ps3: float

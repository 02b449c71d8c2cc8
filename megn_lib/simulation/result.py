"""What a simulation is asked, and what it answers."""

from dataclasses import dataclass

from megn_lib.errors import InputError, require_integer
from megn_lib.link.link import MAX_SPANS, require_launch_power
from megn_lib.system import System


@dataclass(frozen=True, kw_only=True)
class Tap:
    """A receiver after so many `spans`. One propagation serves all the taps of a launch power."""

    spans: int
    launch_power_dbm: float
    phase_window: int | None = None
    transceiver_snr_db: float | None = None

    def __post_init__(self) -> None:
        require_integer("spans", self.spans, 1, MAX_SPANS)
        require_launch_power(self.launch_power_dbm)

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
    ber, q_db, ngmi, achievable_rate_gbps, net_rate_gbps, margin_db : float or None
        As in `Prediction`, but counted on up to 65,536 received symbols.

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

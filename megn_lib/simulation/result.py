"""What a simulation is asked, and what it answers."""

from dataclasses import dataclass

from megn_lib.errors import require_integer
from megn_lib.link.link import MAX_SPANS, require_launch_power
from megn_lib.link.receiver import Receiver


@dataclass(frozen=True, kw_only=True)
class Probe(Receiver):
    """A receiver that is tapped in after so many `spans`, with the link at one launch power."""

    spans: int
    launch_power_dbm: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("spans", self.spans, 1, MAX_SPANS)
        require_launch_power(self.launch_power_dbm)


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What `simulate` measured for the channel under test.

    Attributes
    ----------
    eta : float
        The NLI's power over the cube of the channel's power, in 1/W², behind the phase tracker if
        there is one. With `ase` it is whatever noise the amplifiers' own does not account for.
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
        The tracker's window in symbols.
    noise_growth : float
        The factor by which the tracker raises white noise. It is 1 without a tracker.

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

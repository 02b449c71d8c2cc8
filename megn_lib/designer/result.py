"""What `design` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from megn_lib.model.prediction import Prediction
from megn_lib.system import System


class Worth(NamedTuple):
    """What the winner has more than the best design with `instead` for one choice."""

    instead: Any
    net_rate_gbps: float
    margin_db: float
    snr_db: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """The best transceiver settings for a system, as `design` returns them.

    Attributes
    ----------
    system : System
        The winner, ready for `predict` and `simulate`.
    prediction : Prediction
        Its channel under test, with the ``net_rate_gbps`` and the ``margin_db``.
    meets_target : bool
        Whether it keeps the margin, at the net rate if one was asked for. If not, a warning says by
        how much it falls short.
    choices : mapping
        ``mode``, ``order``, ``shaper``, ``blocklength``, ``mapping``, ``bits_per_amplitude``,
        ``symbol_rate_gbd``, ``subcarriers``, ``phase_window`` and ``launch_power_dbm``, as far as
        they apply.
    worth : mapping
        For each choice that was open, what it gains in ``net_rate_gbps``, ``margin_db`` and
        ``snr_db`` over the best design with the value ``instead``.
    flags : tuple of str
        What `megn predict` needs, besides the system's own flags, to repeat the winner. It is empty
        with `every_channel`.
    reach_spans : int or None
        With a net rate: over how many spans the winner keeps the margin, the link's own repeated.
    reach_km : float or None
        Their length.
    channels : tuple of Prediction
        With `every_channel`, each one at its own power and shaping rate.
    total_gbps, flat_total_gbps : float or None
        With `every_channel`, the net rate of all that work, and the same for a flat launch.
    client_rate_gbps : float or None
        With a rate step: the whole steps that the net rate holds.

    Examples
    --------
    >>> from megn_lib import Link, design
    >>> best = design(Link.uniform(spans=1), code_rate=0.8, order=16, shaper="uniform")
    >>> best.meets_target, round(best.prediction.net_rate_gbps, 1)
    (True, 204.8)
    """

    system: System
    prediction: Prediction
    meets_target: bool
    choices: Mapping[str, Any]
    worth: Mapping[str, Worth] = field(default_factory=dict)
    flags: tuple[str, ...] = ()
    reach_spans: int | None = None
    reach_km: float | None = None
    channels: tuple[Prediction, ...] = ()
    total_gbps: float | None = None
    flat_total_gbps: float | None = None
    client_rate_gbps: float | None = None

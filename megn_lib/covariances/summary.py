"""All that the model needs to know of a signal, whatever the link."""

from dataclasses import dataclass, field, replace

from megn_lib.covariances.assumptions import deviations
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.statistics import DEFAULT_WINDOW, Covariances
from megn_lib.errors import Caveat, caveat
from megn_lib.parallel import Progress
from megn_lib.signals.alphabet import Alphabet, alphabet_of
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Signal
from megn_lib.signals.pilots import OwnPilots, own_pilots
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Rate, Source


@dataclass(frozen=True, eq=False)
class SignalSummary:
    """A signal as the model sees it.

    `rate` is None where it is unknown, `origin` is one sentence on what was read or named, and
    the caller passes the `caveats` on. The rate's own remark is `alphabet.note`.
    """

    covariances: Covariances
    alphabet: Alphabet = field(default_factory=Alphabet)
    rate: Rate | None = None
    origin: str | None = None
    caveats: tuple[Caveat, ...] = ()
    pilots: "OwnPilots[SignalSummary] | None" = None


def summarise(
    signal: Signal,
    *,
    max_delay: int | None = None,
    window: int = DEFAULT_WINDOW,
    progress: Progress | None = None,
) -> SignalSummary:
    """`max_delay` and `window` are those of `compute_covariances`."""
    summary = _summary(signal, max_delay, window, progress)
    if (found := own_pilots(signal)) is None:
        return summary
    pilots = OwnPilots(found.spacing, found.boost_db, _summary(found.data, max_delay, window, None))
    return replace(summary, caveats=(*summary.caveats, found.caveat), pilots=pilots)


def _summary(
    signal: Signal, max_delay: int | None, window: int, progress: Progress | None
) -> SignalSummary:
    covariances = compute_covariances(signal, max_delay=max_delay, window=window, progress=progress)
    caveats = deviations(signal, covariances)
    if isinstance(signal, Ccdm) and signal.is_quantised:
        wording = "{n} times the pmf is not whole, so it is quantised to the composition {counts}"
        counts = list(signal.composition)
        caveats.append(caveat("quantised_pmf", wording, n=signal.blocklength, counts=counts))
    if isinstance(signal, Symbols) and signal.signs_selected:
        wording = (
            "these symbols were selected by a cost that sees their signs. The model takes signs to "
            "be independent, so it misses that gain and its η is too high; use `megn simulate`"
        )
        caveats.append(caveat("signs_selected", wording))
    alphabet = alphabet_of(signal)
    return SignalSummary(
        covariances,
        alphabet,
        rate=signal.rate if isinstance(signal, Source) else _stated_rate(alphabet),
        origin=getattr(signal, "origin", None),
        caveats=tuple(caveats),
    )


def _stated_rate(alphabet: Alphabet) -> Rate | None:
    if not alphabet.parts or alphabet.rate_loss_bits is None:
        return None
    return Rate(alphabet.entropy_bits, alphabet.entropy_bits - alphabet.rate_loss_bits)

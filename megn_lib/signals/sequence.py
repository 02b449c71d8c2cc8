"""A recorded sequence of symbols, from any shaper."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError, caveat, require_number, warn
from megn_lib.signals.iid import Constellation
from megn_lib.signals.inspection.indices import looked_up, refuse_indices
from megn_lib.signals.inspection.patterns import NotTwoPolarizations, inspected, require_enough
from megn_lib.signals.source import unit_power_columns

MAX_SAMPLES_PER_SYMBOL = 1024
MAX_RATE_LOSS_BITS = 14


@dataclass(frozen=True, eq=False, init=False)
class Symbols:
    """A sequence of transmitted symbols, one per time slot and at any scale.

    The sequence is taken to repeat, as a waveform generator would play it. It is first tested
    for what it really is: padding, further periods, and held or stuffed samples are left out.

    Parameters
    ----------
    values : array_like
        Complex symbols of shape (n, 2) or (2, n), with n ≥ 1,024. For a single polarization,
        shape (n,), the other one is assumed independent and alike.
    constellation : Constellation, optional
        The points that `values` number, from 0 or from 1, if they are indices.
    samples_per_symbol : float, optional
        The oversampling factor, whole or not, if `values` are a pulse-shaped waveform.
    as_sent : bool, optional
        Take the values as they are, without any test.
    rate_loss_bits : float, optional
        What their shaper loses per 2-D symbol. With it the rates compare with those of `Ccdm` and
        `Ess`: the loss is taken off, and a square QAM is demapped bit-wise with Gray labels.
    signs_selected : bool, optional
        The sequence was selected by a cost that sees its signs. The model cannot see that gain, so
        `predict` warns.
    origin : str, optional
        Where the values come from.

    Attributes
    ----------
    values : ndarray
        The symbols, of shape (n, 2) and with a mean energy of 1 per polarization.
    origin : str
        What was given, what was done to it, and how many symbols that leaves.
    rate_loss_bits : float or None
    signs_selected : bool

    Raises
    ------
    InputError
        If the values are too few or not finite, or are bits, indices without a constellation, a
        waveform without its `samples_per_symbol`, or a sent column beside its received copy.

    Warns
    -----
    MegnWarning
        If anything was left out or assumed, if the values look noisy, or if both columns hold
        the same signal.

    Examples
    --------
    >>> import numpy as np
    >>> from megn_lib import Constellation
    >>> indices = np.random.default_rng(0).integers(16, size=(5000, 2))
    >>> Symbols(indices, constellation=Constellation.qam(16)).values.shape
    (5000, 2)
    """

    values: ComplexArray
    origin: str
    rate_loss_bits: float | None
    signs_selected: bool

    def __init__(
        self,
        values: ArrayLike,
        *,
        constellation: Constellation | None = None,
        samples_per_symbol: float | None = None,
        as_sent: bool = False,
        rate_loss_bits: float | None = None,
        signs_selected: bool = False,
        origin: str | None = None,
    ) -> None:
        if rate_loss_bits is not None:
            require_number("rate_loss_bits", rate_loss_bits, 0, MAX_RATE_LOSS_BITS)
        object.__setattr__(self, "rate_loss_bits", rate_loss_bits)
        object.__setattr__(self, "signs_selected", bool(signs_selected))
        if samples_per_symbol is not None:
            require_number("samples_per_symbol", samples_per_symbol, 1, MAX_SAMPLES_PER_SYMBOL)
            if as_sent:
                raise InputError(
                    "cannot be combined with taking them as sent", "samples_per_symbol"
                )
        steps, notes = [], []
        if constellation is not None:
            values, numbering, is_doubtful = looked_up(values, constellation)
            steps.append(numbering)
            if is_doubtful:
                wording = (
                    "the indices were {numbering}, which does not put the frequent ones on the "
                    "inner points; η depends on that order, so give the points in the sender's"
                )
                notes.append(caveat("index_order", wording, numbering=numbering))
        elif not as_sent:
            refuse_indices(values)

        columns = unit_power_columns("symbols", values)
        origin = origin or f"an array of {len(columns):,} rows"
        require_enough(columns, [])
        if not all(column.any() for column in columns.T):
            raise NotTwoPolarizations(
                "one polarization is all zero. Give the other alone, to have it sent on both",
                "symbols",
            )
        given = columns.shape
        if not as_sent:
            columns, found = inspected(columns, samples_per_symbol)
            steps += [str(finding).partition(";")[0] for finding in found]
            notes += found
        if columns.shape[1] == 1:
            halves = "the first half of the sequence is sent on x, the second on y"
            steps.append(halves)
            wording = "the symbols have one polarization. The other is assumed independent and "
            notes.append(caveat("one_polarization", f"{wording}alike: {halves}"))
            columns = columns[: len(columns) // 2 * 2].reshape(2, -1)
        if columns.shape != given:
            columns = unit_power_columns("symbols", columns)
            steps.append(f"that leaves {len(columns):,} symbols on each polarization")
        warn(*notes)
        object.__setattr__(self, "values", columns)
        object.__setattr__(self, "origin", "; ".join([origin, *steps]))

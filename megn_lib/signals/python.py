"""The symbols of a user's own function."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError, collected, require_integer
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source
from megn_lib.user_code import call_text, load_function, require_signature, running

DEFAULT_SLOTS = 1 << 18
FEWEST_SLOTS, MOST_SLOTS = 2048, 1 << 24
SLOTS_PER_DRAW = 1 << 15
ARGUMENTS = ("count", "rng")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class PythonSignal(Symbols):
    """The `Symbols` that a function of your own makes. Sequence selection can draw more of them.

    Parameters
    ----------
    function : callable or str
        ``function(count, rng, **parameters)`` returns `count` time slots at any scale: a complex
        array of shape (count, 2), a real one of shape (count, 4), or `Symbols`, which can state
        the rate loss. ``"my_shaper.py:make"`` runs that file, and takes its function ``make``.
    parameters : mapping, optional
        The function's further arguments.
    slots : int
        How many to ask for. The standard error of η falls with their square root.
    seed : int
        Decides `rng`, a ``numpy.random.Generator``.

    Attributes
    ----------
    function : callable
    parameters : dict

    Raises
    ------
    InputError
        If the function fails, with its traceback and the parameters, or returns no symbols.

    Examples
    --------
    >>> def pam(count, rng, levels):
    ...     return 2 * rng.integers(levels, size=(count, 4)) + 1 - levels
    >>> PythonSignal(pam, {"levels": 4}, slots=5000).origin
    '5,000 slots of pam(levels=4)'
    """

    function: Callable[..., Any]
    parameters: dict[str, Any]

    def __init__(
        self,
        function: str | Callable[..., Any],
        parameters: Mapping[str, Any] | None = None,
        *,
        slots: int = DEFAULT_SLOTS,
        seed: int = 0,
    ) -> None:
        require_integer("slots", slots, FEWEST_SLOTS, MOST_SLOTS)
        require_integer("seed", seed, 0, 2**128)
        function, parameters = load_function(function), dict(parameters or {})
        require_signature(function, ARGUMENTS, parameters)
        made = _made(function, parameters, slots, np.random.default_rng(seed))
        source = f"{len(made.values):,} slots of {call_text(function, parameters)}"
        origin = "; ".join([source, *made.origin.split("; ")[1:]])
        vars(self).update(vars(made), function=function, parameters=parameters, origin=origin)


def fresh_draws(
    signal: Source | Symbols, slots: int, rng: np.random.Generator
) -> Iterator[ComplexArray]:
    """Ever more runs of so many `slots`, on the scale of the signal's own values."""
    while isinstance(signal, Source):
        yield signal.sample(slots, rng)
    assert isinstance(signal, PythonSignal)
    count = 2 * slots * -(-SLOTS_PER_DRAW // slots)
    innermost = _innermost(signal.values)
    while True:
        with collected():  # the signal itself has given these warnings
            values = _made(signal.function, signal.parameters, count, rng).values
        # Each draw is scaled to its own power. That would smear the points of an alphabet.
        if abs((scale := innermost / _innermost(values)) - 1) < 0.02:
            values = values * scale
        yield from values[: len(values) // slots * slots].reshape(-1, slots, 2)


def _innermost(values: ComplexArray) -> float:
    return float((sizes := np.abs(values)).min(where=sizes > 1e-6, initial=np.inf))


def _made(
    function: Callable[..., Any], parameters: dict[str, Any], count: int, rng: np.random.Generator
) -> Symbols:
    """What the function prints must not mix with an answer on standard output."""
    call = call_text(function, parameters)
    with running(call), redirect_stdout(sys.stderr):
        made = function(count, rng, **parameters)
    try:
        symbols = made if isinstance(made, Symbols) else Symbols(_slots_in(made))
    except InputError as error:
        raise InputError(f"{call} returned no symbols: {error.problem}") from None
    if len(symbols.values) < count // 2:
        raise InputError(
            f"{call} was asked for {count:,} slots, and gave {len(symbols.values):,} that differ"
        )
    return symbols


def _slots_in(made: Any) -> Any:
    """Four real columns are XI, XQ, YI and YQ."""
    if made is None:
        raise InputError("got None; is its `return` missing?")
    try:
        values = np.asarray(made)
    except ValueError:
        raise InputError(f"got a {type(made).__name__}; allowed is one array, or Symbols") from None
    if values.dtype.kind not in "iuf" or values.ndim != 2 or 4 not in values.shape:
        return values
    if values.min() >= 0:
        raise InputError("they have no signs, so they are amplitudes or indices")
    return np.ascontiguousarray(values if values.shape[1] == 4 else values.T, float).view(complex)

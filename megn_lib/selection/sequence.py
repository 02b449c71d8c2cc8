"""A whole sequence, block by block."""

import math

import numpy as np

from megn_lib.errors import InputError, caveat, require_integer, warn
from megn_lib.parallel import Progress
from megn_lib.selection.cost import Metric, SelectionCost
from megn_lib.signals.python import fresh_draws
from megn_lib.signals.sequence import Symbols
from megn_lib.system import System

FEWEST_SLOTS, MOST_SLOTS = 1024, 1 << 24
MOST_CANDIDATE_SLOTS = 1 << 22
MOST_SCORED_AT_ONCE, MOST_SCORED = 1 << 26, 1 << 35
"""Slots, with those that were sent before a candidate: some 2 GB, and hours of work."""
SLOTS_PER_CALL = 1 << 12
"""What a call of the cost takes, however small its candidates are."""


def select(
    system: System,
    metric: Metric = "field",
    *,
    block: int = 256,
    candidates: int = 32,
    count: int = 1 << 17,
    seed: int = 0,
    edi_window: int = 16,
    progress: Progress | None = None,
) -> Symbols:
    """Draw several candidates for each block from the system's shaper, and keep the cheapest.

    Parameters
    ----------
    system : System
        The link and the receiver to select for. Its signal is the shaper.
    metric, edi_window
        As for `SelectionCost`.
    block : int
        The time slots that are selected together. It is rounded to whole blocks of the shaper.
        For a `PythonSignal`, give a multiple of its own blocks.
    candidates : int
        How many there are to choose from. That loses at most log₂(candidates)/(2·block) bits per
        2-D symbol.
    count : int
        The time slots to make.
    seed : int
        Decides the candidates.
    progress : callable, optional
        Called now and then with the fraction that is done.

    Returns
    -------
    Symbols
        With the rate loss of the shaper and the selection. Only `simulate` can judge those of
        ``field``.

    Raises
    ------
    InputError
        If a value is out of range, or a block of the shaper is longer than `block`.

    Examples
    --------
    >>> from megn_lib import Ccdm, Link, System, select
    >>> system = System.of(Link.uniform(spans=1), Ccdm(blocklength=40), phase_window=32)
    >>> chosen = select(system, block=50, candidates=4, count=2000)
    >>> chosen.values.shape, round(chosen.rate_loss_bits - system.signal.rate.loss_bits, 3)
    ((2000, 2), 0.02)
    """
    require_integer("block", block, 1, MOST_CANDIDATE_SLOTS)
    require_integer("candidates", candidates, 1, MOST_CANDIDATE_SLOTS // block)
    require_integer("count", count, FEWEST_SLOTS, MOST_SLOTS)
    require_integer("seed", seed, 0, 2**128)
    period = getattr(getattr(system, "signal", None), "period_symbols", 1)
    if block < period:
        raise InputError(f"got {block}, but the shaper's blocks fill {period} slots", "block")
    block = period * round(block / period)
    cost, shaper = SelectionCost(system, metric, block=block, edi_window=edi_window), system.signal
    at_once = candidates * (block + cost.history)
    scored = math.ceil(count / block) * (at_once + SLOTS_PER_CALL)
    if at_once > MOST_SCORED_AT_ONCE or scored > MOST_SCORED:
        raise InputError(
            f"{candidates:,} candidates for each {block:,} of {count:,} slots are too much work, "
            f"as each is scored with the {cost.history:,} slots before it. Take fewer candidates, "
            "longer blocks or a shorter sequence"
        )

    draws = fresh_draws(shaper, candidates * block, np.random.default_rng(seed))
    sent = np.empty((count + block, 2), dtype=complex)
    for start in range(0, count, block):
        drawn = next(draws).reshape(candidates, block, 2)
        sent[start : start + block] = drawn[cost(drawn, sent[:start]).argmin()]
        if progress:
            progress(min((start + block) / count, 1))
    if not isinstance(shaper, Symbols):
        own_bits = shaper.rate and shaper.rate.loss_bits
    elif (own_bits := shaper.rate_loss_bits) is None:
        wording = "the function states no rate loss, so only that of the selection is counted"
        warn(caveat("unknown_rate_loss", wording))
    return Symbols(
        sent[:count],
        as_sent=True,
        rate_loss_bits=math.log2(candidates) / (2 * block) + (own_bits or 0),
        signs_selected=metric == "field" and candidates > 1,
        origin=f"the best of {candidates:,} candidates of {block:,} slots by `{metric}`",
    )

"""One call from a system and a code to the settings that carry most."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any, get_args

from megn_lib.designer.band import design_band
from megn_lib.designer.formats import ORDERS, Format, Shaper, last_with_margin
from megn_lib.designer.result import Design, Worth
from megn_lib.designer.search import Choice, Outcome, Search
from megn_lib.errors import Caveat, InputError, caveat, require_integer, require_number, warn
from megn_lib.link.link import MAX_SPANS, Link
from megn_lib.model.predict import Predictor
from megn_lib.model.validity import OF_THE_PAPERS_MODELS
from megn_lib.signals.blocks import MAX_BLOCKLENGTH
from megn_lib.signals.channel import Channel, Signal
from megn_lib.signals.iid import Constellation
from megn_lib.signals.source import amplitudes_of_square_qam
from megn_lib.system import System, as_system

USUAL_MAX_BLOCKLENGTH = 256
SUBCARRIERS = (1, 2, 4, 8, 16, 32)
IDEAL_WINDOWS = (16, 32, 64, 128, 256, 512, 1024, None)
"""With perfect lasers and no pilots, `predict` does not look for a window by itself."""
PLACEHOLDER = Constellation.from_pmf()


def design(
    link: Link | System,
    signal: Signal | Sequence[Channel] | None = None,
    *,
    max_blocklength: int = USUAL_MAX_BLOCKLENGTH,
    net_rate_gbps: float | None = None,
    every_channel: bool = False,
    keep_signal: bool = False,
    order: int | None = None,
    shaper: Shaper | None = None,
    blocklength: int | None = None,
    mapping: int | None = None,
    bits_per_amplitude: float | None = None,
    entropy_bits: float | None = None,
    threads: int = 1,
    **values: Any,
) -> Design:
    """Choose whatever is left open, for the highest net rate at which the code works.

    That is the QAM order, the shaper with its blocklength, mapping and rate, and, unless the system
    has them, the subcarriers, the phase recovery's window and the launch power.

    Parameters
    ----------
    link : Link or System
        The link, or a whole system. It needs a ``code_rate``.
    signal : a signal, or a sequence of Channel, optional
        The channels. The design replaces the signal under test, on every channel that carries it.
    max_blocklength : int, default 256
        The longest block that the hardware can shape, in amplitudes.
    net_rate_gbps : float, optional
        Find the best margin at this net rate instead, and the reach.
    every_channel : bool
        Also choose each channel's launch power and shaping rate, for the highest total.
    keep_signal : bool
        Leave the signal as it is.
    order, shaper, blocklength, mapping, bits_per_amplitude, entropy_bits : optional
        Choices that are made already. The shapers are ``"uniform"``, ``"ess"`` and ``"ccdm"``.
    threads : int, default 1
        How many threads compute the kernels.
    **values
        Any setting of a `System`, as for `predict`.

    Returns
    -------
    Design

    Raises
    ------
    InputError
        If there is no code, a value is out of range, or no format fits the choices.

    Warns
    -----
    MegnWarning
        If the target is missed, and as `predict` does for the winner.

    Examples
    --------
    >>> from megn_lib import Link, design
    >>> best = design(Link.uniform(spans=5), code_rate=0.8, max_blocklength=64, subcarriers=1)
    >>> best.choices["shaper"], best.prediction.margin_db >= 0
    ('ess', True)
    """
    system = as_system(link, signal or (None if isinstance(link, System) else PLACEHOLDER), values)
    if system.transceiver.code_rate is None:
        raise InputError("a design needs the rate of its FEC code, such as 0.8", "code_rate")
    if net_rate_gbps is not None:
        require_number("net_rate_gbps", net_rate_gbps, 1e-3, 1e5, "Gb/s")
        if every_channel:
            raise InputError("cannot be combined with a design of every channel", "net_rate_gbps")
    rates = {"bits_per_amplitude": bits_per_amplitude, "entropy_bits": entropy_bits}
    rate = {name: value for name, value in rates.items() if value is not None}
    options = _system_options(system)
    if not keep_signal:
        options |= _format_options(max_blocklength, order, shaper, blocklength, mapping, rate)
        system = system.carrying(PLACEHOLDER)
    first = {name: listed[0] for name, listed in options.items()}
    start = Choice(
        None if keep_signal else Format(*(first[name] for name in Format.__dataclass_fields__)),
        first["subcarriers"],
        64 if len(options["phase_window"]) > 1 else first["phase_window"],
        system.launch_power_dbm,
    )

    search = Search(system, Predictor(system, threads=threads), options, rate, net_rate_gbps)
    if start.form and net_rate_gbps and not any(search.formats(start.form)):
        search.target_gbps = None  # nothing carries it, so find what comes nearest
    winner = search.best_rounding(_settled(search, search.best(start)))
    missed = list(_missed(winner, net_rate_gbps))
    result = Design(
        system=winner.system,
        prediction=winner.prediction,
        meets_target=not missed,
        choices=_choices(winner),
        worth=dict(_worth(search, winner)),
        flags=tuple(_flags(search, winner)),
    )
    if search.target_gbps:
        result = _with_reach(result, search.predictor, system)
    if every_channel:
        result = design_band(result, search, winner)
    answers = result.prediction, *result.channels
    warn(*missed, *(one for p in answers for one in p.caveats if one.code != OF_THE_PAPERS_MODELS))
    return result


def _system_options(system: System) -> dict[str, Sequence[Any]]:
    window, slowest_gbd = (
        system.transceiver.phase_recovery.window,
        min(slot.symbol_rate_gbd for slot in system.slots),
    )
    counts: list[int | None] = [count for count in SUBCARRIERS if slowest_gbd / count >= 1]
    is_given = any(slot.subcarriers for slot in system.slots)
    return {
        "subcarriers": [None] if is_given or not counts else counts,
        "phase_window": [window] if window or system.transceiver.window_is_open else IDEAL_WINDOWS,
    }


def _format_options(
    longest: int,
    order: int | None,
    shaper: Shaper | None,
    blocklength: int | None,
    mapping: int | None,
    rate: dict[str, float],
) -> dict[str, Sequence[Any]]:
    require_integer("max_blocklength", longest, 1, MAX_BLOCKLENGTH)
    if order is not None:
        amplitudes_of_square_qam(order)
    if blocklength is not None:
        require_integer("blocklength", blocklength, 1, MAX_BLOCKLENGTH)
    for name, value in rate.items():
        require_number(name, value, 0, 14)
    if len(rate) > 1:
        raise InputError("give entropy_bits or bits_per_amplitude, not both")
    is_shaped = bool(blocklength or mapping or rate)
    if shaper not in (None, *(shapers := get_args(Shaper)[is_shaped:])):
        raise InputError(f"got {shaper!r}; allowed here are {', '.join(shapers)}", "shaper")
    # Each is a multiple of four, so that it fills whole slots.
    shorter = (int(longest / 2 ** (n / 2)) // 4 * 4 for n in range(12))
    return {
        "order": [order] if order else ORDERS,
        "shaper": [shaper] if shaper else shapers,
        "blocklength": [blocklength]
        if blocklength
        else [*filter(None, dict.fromkeys([longest, *shorter]))],
        "mapping": [4, 2, 1] if mapping is None else [mapping],
    }


def _settled(search: Search, best: Outcome) -> Outcome:
    """With the power and the window as numbers that a flag can repeat."""
    power_dbm = best.prediction.launch_power_dbm["effective"] - best.system.slot.relative_power_db
    choice = replace(best.choice, phase_window=best.prediction.phase_window)
    if choice.launch_power_dbm is None:
        choice = replace(choice, launch_power_dbm=round(power_dbm, 2) + 0.0)
    return search.solved(choice, best) or best


def _missed(winner: Outcome, target_gbps: float | None) -> Iterator[Caveat]:
    if not winner.net_rate_gbps:
        why = "; ".join(map(str, winner.prediction.caveats))
        raise InputError(f"there is nothing to design, since {why}")
    if target_gbps and winner.net_rate_gbps < target_gbps * (1 - 1e-9):
        wording = "no format carries {target:g} Gb/s: the best falls {short_gbps:.1f} Gb/s short"
        short_gbps = target_gbps - winner.net_rate_gbps
        yield caveat("target_missed", wording, target=target_gbps, short_gbps=short_gbps)
    if winner.margin_db < 0:
        wording = "no choice meets the code's threshold: the best misses it by {short_db:.2f} dB"
        yield caveat("target_missed", wording, short_db=-winner.margin_db)


def _choices(winner: Outcome) -> dict[str, Any]:
    form, choices = winner.choice.form, dict(vars(winner.choice))
    del choices["form"]
    choices["subcarriers"] = winner.system.slot.subcarriers or 1
    if form and form.shaper == "uniform":
        return {"order": form.order, "shaper": form.shaper} | choices
    rate = form and {"bits_per_amplitude": winner.bits / form.blocklength}
    return {**(vars(form) if form else {}), **(rate or {}), **choices}


def _flags(search: Search, winner: Outcome) -> Iterator[str]:
    choice = winner.choice
    if choice.form:
        yield from choice.form.flags(None if search.rate else winner.bits)
    settings = {
        "--subcarriers": choice.subcarriers,
        "--phase-window": choice.phase_window,
        "--launch-power": choice.launch_power_dbm,
    }
    for flag, value in settings.items():
        yield from [] if value is None else [flag, str(value)]


def _worth(search: Search, winner: Outcome) -> Iterator[tuple[str, Worth]]:
    """Against the plainest other value, or else the best other one."""
    choice, form, system = winner.choice, winner.choice.form, search.system
    others: dict[str, Choice] = {}
    if form:
        rivals = sorted(search.formats(form), key=lambda f: search.estimate(f, winner))
        rivals.sort(key=lambda f: f.shaper == "uniform" and search.estimate(f, winner)[0])
        for rival in rivals:  # the last of each kind stays
            if rival != form:
                kind = "order" if rival.shaper == form.shaper else "shaper"
                others[kind] = replace(choice, form=rival)
    for name in ("blocklength", "mapping", "subcarriers"):
        listed = search.options.get(name, ()) if name in _choices(winner) else ()
        if len(listed) > 1:
            others[name] = choice.but(name, listed[listed[0] == choice.value(name)])
    if choice.phase_window and not system.transceiver.phase_recovery.window:
        others["phase_window"] = choice.but("phase_window", 2 * choice.phase_window)
    if choice.launch_power_dbm is not None and system.launch_power_dbm is None:
        others["launch_power_dbm"] = choice.but(
            "launch_power_dbm", round(choice.launch_power_dbm - 1, 2)
        )

    for name, other in others.items():
        if name == "subcarriers":  # the window counts a subcarrier's symbols
            window = None if system.transceiver.window_is_open else other.phase_window
            other = replace(other, phase_window=window)
        if (found := search.solved(other, winner)) and found.net_rate_gbps:
            snr_db = winner.prediction.snr_db["effective"] - found.prediction.snr_db["effective"]
            gains = winner.net_rate_gbps - found.net_rate_gbps, winner.margin_db - found.margin_db
            yield name, Worth(other.value(name), *gains, snr_db)


def _with_reach(result: Design, predictor: Predictor, given: System) -> Design:
    """The format stays. The power and the window are found anew, if they were open."""
    system = replace(result.system, launch_power_dbm=given.launch_power_dbm)
    if given.transceiver.window_is_open:
        system = system.with_values(phase_window=None)

    def link_of(count: int) -> Link:
        return replace(system.link, spans=list(islice(cycle(system.link.spans), count)))

    limits: dict[int, InputError] = {}

    def margin_db(count: int) -> float:
        try:
            return predictor.one(replace(system, link=link_of(count))).margin_db or 0.0
        except InputError as error:
            limits[count] = error
            return -math.inf

    guess = len(system.link.spans) * 10 ** ((result.prediction.margin_db or 0) / 10)
    spans = last_with_margin(margin_db, round(guess), 1, MAX_SPANS, 4.3 / max(guess, 1))
    if spans == MAX_SPANS or spans + 1 in limits:
        wording = "the reach is at least {spans} spans; a longer link is beyond the model's limits"
        warn(caveat("reach_limited", wording, spans=spans))
    if spans == 1 and margin_db(1) < 0:
        return replace(result, reach_spans=0, reach_km=0.0)
    return replace(result, reach_spans=spans, reach_km=link_of(spans).length_km)

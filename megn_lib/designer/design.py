"""One call from a system and a code to the settings that carry most."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

from megn_lib.designer.band import design_band
from megn_lib.designer.finish import rounded, simplest
from megn_lib.designer.formats import Format, Shaper, last_with_margin
from megn_lib.designer.options import Options, carrier_options, format_options
from megn_lib.designer.result import Design, Worth
from megn_lib.designer.search import Search
from megn_lib.designer.trials import Choice, Goal, Outcome, Trials, data_gbd
from megn_lib.designer.worth import worth_of, worth_over
from megn_lib.errors import Caveat, InputError, caveat, warn
from megn_lib.kernels.compute import bank_for_one_link
from megn_lib.link.link import MAX_SPANS, Link
from megn_lib.link.span import Span
from megn_lib.link.transceiver import refuse_datasheet
from megn_lib.model.predict import Predictor
from megn_lib.model.validity import OF_THE_PAPERS_MODELS
from megn_lib.signals.channel import Channel, Signal
from megn_lib.signals.iid import Constellation
from megn_lib.system import System, as_system
from megn_lib.units import from_db

USUAL_MAX_BLOCKLENGTH = 256
PLACEHOLDER = Constellation.from_pmf()
COARSE = 0.5
"""The resolution of the kernels that a search runs on, if it needs several sets."""
FLAGS = {
    "symbol_rate_gbd": "--symbol-rate",
    "subcarriers": "--subcarriers",
    "phase_window": "--phase-window",
    "launch_power_dbm": "--launch-power",
}


def design(
    link: Link | System,
    signal: Signal | Sequence[Channel] | None = None,
    *,
    max_blocklength: int = USUAL_MAX_BLOCKLENGTH,
    margin_db: float = 0.0,
    rate_step_gbps: float | None = None,
    max_order: int | None = None,
    open_symbol_rate: bool = False,
    modes: Mapping[str, Any] | None = None,
    net_rate_gbps: float | None = None,
    route: Sequence[Span] | None = None,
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
    """Choose whatever is left open, for the highest net rate that keeps a margin.

    That is the QAM order, the shaper with its blocklength, mapping and rate, and, unless the system
    has them, the subcarriers, the phase recovery's window and the launch power. Among designs
    within 0.2% of the best, the simplest wins.

    Parameters
    ----------
    link : Link or System
        The link, or a whole system. It needs a ``code_rate``.
    signal : a signal, or a sequence of Channel, optional
        The channels. The design replaces the signal under test, on every channel that carries it.
    max_blocklength : int, default 256
        The longest block that the hardware can shape, in amplitudes.
    margin_db, rate_step_gbps, max_order : optional
        The margin to keep, the rate of which only whole multiples count, and the most QAM points.
    open_symbol_rate : bool
        Choose the symbol rate too, within the channels' spacing and the ROADMs' passband.
    modes : mapping of Mode, optional
        Pick one of these, as `read_modes` gives them, instead of designing a format.
    net_rate_gbps : float, optional
        Find the best margin at this net rate instead, and the reach.
    route : sequence of Span, optional
        The spans along which the reach is counted, repeated. By default the link's own.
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
    goal = Goal(margin_db, rate_step_gbps, net_rate_gbps, every_channel)
    rates = {"bits_per_amplitude": bits_per_amplitude, "entropy_bits": entropy_bits}
    rate = {name: value for name, value in rates.items() if value is not None}
    made = {"order": order, "shaper": shaper, "blocklength": blocklength, "mapping": mapping}
    trials = Trials(system, Predictor(system, threads=threads), goal, **rates)
    if modes is not None:
        if any((*made.values(), rate, max_order, open_symbol_rate)):
            raise InputError("a mode fixes the format and symbol rate; leave those out", "modes")
        trials, winner, name, worth = _best_mode(trials, modes)
        chosen, flags = {"mode": name}, ["--mode", name]
    else:
        sheet = system.transceiver.has_datasheet
        is_shaped = shaper not in (None, "uniform") or blocklength or mapping or rate
        needs_format = shaper and not (order or keep_signal or _is_uniform(system.signal))
        if is_shaped or needs_format or open_symbol_rate:
            problem = "it holds for one format, so none can be designed; pick among modes instead"
            refuse_datasheet(system.transceiver, problem)
        options = {} if sheet else carrier_options(system, open_symbol_rate)
        if not keep_signal and (order or not sheet):
            made |= {"shaper": "uniform"} if sheet else {}
            options = format_options(made, rate, max_blocklength, max_order) | options
        trials, winner, worth = _best_design(trials, options)
        chosen, flags = {}, []

    prediction = trials.predictor.one(winner.system)
    if not prediction.net_rate_gbps or prediction.margin_db is None:
        why = "; ".join(map(str, prediction.caveats))
        raise InputError(f"there is nothing to design, since {why}")
    missed = list(_missed(winner, goal))
    result = Design(
        system=winner.system,
        prediction=prediction,
        meets_target=not missed,
        choices=chosen | _choices(winner),
        worth=worth,
        flags=(*flags, *_flags(winner, with_rate=not rate)),
        client_rate_gbps=rate_step_gbps and goal.client_gbps(winner.net_rate_gbps),
    )
    if net_rate_gbps and winner.net_rate_gbps >= net_rate_gbps - 1e-6:
        result = replace(result, **_reach(trials, winner, route or system.link.spans))
    if every_channel:
        result, missed = design_band(result, replace(trials, goal=goal), winner), []
    answers = result.prediction, *result.channels
    warn(*missed, *(one for p in answers for one in p.caveats if one.code != OF_THE_PAPERS_MODELS))
    return result


def _is_uniform(signal: Signal) -> bool:
    return isinstance(signal, Constellation) and len({*signal.probabilities}) == 1


def _best_design(trials: Trials, options: Options) -> tuple[Trials, Outcome, dict[str, Worth]]:
    """The winner, the trials that confirmed it, and what its choices are worth."""
    system = trials.system
    if system.transceiver.code_rate is None:
        raise InputError("a design needs the rate of its FEC code, such as 0.8", "code_rate")
    first = {name: listed[0] for name, listed in options.items()}
    start = Choice(**{name: first[name] for name in FLAGS if name in first})
    if "order" in options:
        form = Format(*(first[name] for name in Format.__dataclass_fields__))
        start = replace(start, form=form)
        # A datasheet's figures are read for the signal that is sent, so no other may stand in.
        has_datasheet = system.transceiver.has_datasheet
        stand_in = Constellation.qam(form.order) if has_datasheet else PLACEHOLDER
        trials = replace(trials, system=system.carrying(stand_in))
        if not Search(trials, options).formats(form, data_gbd(trials.system_of(start))):
            # Nothing carries the rate, so find what comes nearest.
            trials = replace(trials, goal=Goal(trials.goal.margin_db))

    fine = Search(trials, options)
    if options.keys() & {"subcarriers", "symbol_rate_gbd"}:
        bank = bank_for_one_link(0, resolution=COARSE)
        rough = Predictor(bank, 0, trials.predictor.bank.threads)
        coarse = Search(replace(trials, predictor=rough), options)
        found = simplest(coarse, coarse.best(start))
        again = trials.solved(found.choice, found) or found
        confirmed = trials.confirmed(rounded(fine, again) if again.bits < found.bits else again)
        if confirmed.score.works >= found.score.works:
            return trials, confirmed, worth_of(coarse, found)
    found = simplest(fine, fine.best(start))
    return trials, trials.confirmed(found), worth_of(fine, found)


def _best_mode(
    trials: Trials, modes: Mapping[str, Any]
) -> tuple[Trials, Outcome, str, dict[str, Worth]]:
    """Each runs as it is, at its best power. The winner's worth is over the runner-up."""
    found, unusable = [], []
    for name, mode in modes.items():
        try:
            search = Search(replace(trials, system=mode.on(trials.system)), {})
            if search.trials.system.transceiver.code_rate is None:
                raise InputError("it has no code_rate")
            found.append((search, search.tuned(Choice(), 0), name))
        except InputError as error:
            wording = "the mode {name} is passed over: {reason}"
            unusable.append(caveat("mode_unusable", wording, name=name, reason=str(error)))
    if not found:
        raise InputError("; ".join(map(str, unusable)) or "there is none", "modes")
    warn(*unusable)
    (search, winner, name), *others = sorted(found, key=lambda one: one[1].score, reverse=True)
    worth = {}
    if others and math.isfinite(others[0][1].margin_db):
        worth["mode"] = worth_over(winner, *others[0][1:])
    return search.trials, winner, name, worth | worth_of(search, winner)


def _missed(winner: Outcome, goal: Goal) -> Iterator[Caveat]:
    target_gbps = goal.net_rate_gbps or goal.rate_step_gbps or 0
    if (short_gbps := target_gbps - winner.net_rate_gbps) > 1e-6:
        wording = "no format carries {target:g} Gb/s: the best falls {short_gbps:.1f} Gb/s short"
        yield caveat("target_missed", wording, target=target_gbps, short_gbps=short_gbps)
    if (short_db := goal.margin_db - winner.margin_db) > 0:
        aim = "keeps the margin" if goal.margin_db else "meets the code's threshold"
        wording = "no choice {aim}: the best misses it by {short_db:.2f} dB"
        yield caveat("target_missed", wording, aim=aim, short_db=short_db)


def _choices(winner: Outcome) -> dict[str, Any]:
    form, system = winner.choice.form, winner.system
    gbd = winner.choice.symbol_rate_gbd
    choices: dict[str, Any] = {"symbol_rate_gbd": gbd} if gbd else {}
    choices |= {
        "subcarriers": system.slot.subcarriers or 1,
        "phase_window": winner.point.recovery.window,
        "launch_power_dbm": system.launch_power_dbm,
    }
    if form and form.shaper == "uniform":
        return {"order": form.order, "shaper": form.shaper} | choices
    rate = form and {"bits_per_amplitude": winner.bits / form.blocklength}
    return {**(vars(form) if form else {}), **(rate or {}), **choices}


def _flags(winner: Outcome, with_rate: bool) -> Iterator[str]:
    if form := winner.choice.form:
        yield from form.flags(winner.bits if with_rate else None)
    values = vars(winner.choice) | {"launch_power_dbm": winner.system.launch_power_dbm}
    for name, flag in FLAGS.items():
        yield from [] if values[name] is None else [flag, str(values[name])]


def _reach(trials: Trials, winner: Outcome, route: Sequence[Span]) -> dict[str, Any]:
    """The format stays. The power and the window are found anew, if they were open."""
    system, wanted_db, refused = trials.system, trials.goal.margin_db, {MAX_SPANS + 1}

    def link_of(count: int) -> Link:
        return replace(system.link, spans=list(islice(cycle(route), count)))

    def spare_db(count: int) -> float:
        try:
            search = Search(replace(trials, system=replace(system, link=link_of(count))), {})
            return search.tuned(winner.choice, winner.bits).margin_db - wanted_db
        except InputError:
            refused.add(count)
            return -math.inf

    guess = len(system.link.spans) * from_db(winner.margin_db - wanted_db)
    spans = last_with_margin(spare_db, round(guess), 1, MAX_SPANS, 4.3 / max(guess, 1))
    if spans + 1 in refused:
        wording = "the reach is at least {spans} spans; a longer link is beyond the model's limits"
        warn(caveat("reach_limited", wording, spans=spans))
    if spans == 1 and spare_db(1) < 0:
        return {"reach_spans": 0, "reach_km": 0.0}
    return {"reach_spans": spans, "reach_km": link_of(spans).length_km}

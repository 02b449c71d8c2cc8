"""One call from a link and a signal to a simulated η, or to the received symbols."""

from collections.abc import Sequence
from typing import Any, overload

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError, caveat, warn
from megn_lib.link.link import Link, unit_caveats
from megn_lib.parallel import Progress
from megn_lib.signals.channel import Channel, Signal
from megn_lib.simulation.numerics import Estimator
from megn_lib.simulation.result import Simulation, Stages, Tap
from megn_lib.simulation.simulator import Simulator
from megn_lib.simulation.users_dsp import Function
from megn_lib.system import System, as_system
from megn_lib.units import dbm_to_w

Sent = Signal | Sequence[Channel] | None

SIMULATORS_OWN = ("seed", "ase", "step_refinement", "estimator", "receiver", "phase_recovery")
MIXING_PHASE_RAD = 0.2
"""From about this nonlinear phase on, the ASE's part in the mixing costs 0.05 dB."""


@overload
def simulate(
    link: Link | System, signal: Sent = None, *, phase_window: int | None = None, **rest: Any
) -> Simulation: ...
@overload
def simulate(
    link: Link | System, signal: Sent = None, *, phase_window: Sequence[int | None], **rest: Any
) -> list[Simulation]: ...
def simulate(
    link: Link | System,
    signal: Sent = None,
    *,
    launch_power_dbm: float | None = None,
    precision: float = 0.005,
    seed: int = 0,
    ase: bool = False,
    phase_window: int | Sequence[int | None] | None = None,
    transceiver_snr_db: float | None = None,
    channel: int | None = None,
    estimator: Estimator = "controlled",
    step_refinement: float = 1.0,
    threads: int = 1,
    progress: Progress | None = None,
    receiver: Function | None = None,
    phase_recovery: bool = True,
    counted_symbols: int | None = None,
    **values: Any,
) -> Simulation | list[Simulation]:
    """Measure η, the SNR and the achievable rate by split-step simulation.

    The receiver compensates the dispersion, applies the matched filter and fits one complex gain
    per polarization. Steps, frames and sampling rate follow from the link.

    Parameters
    ----------
    link, signal, launch_power_dbm, transceiver_snr_db, channel, threads, progress, values
        As for `predict`, but the launch power must be given, here or by the system.
    precision : float
        The relative standard error at which to stop. It refers to all the noise that is sent
        through the fibre: the NLI, that of the lasers, and with `ase` that of the amplifiers.
    seed : int
        Decides the symbols and the noise.
    ase : bool
        Whether the amplifiers add their noise to the field, where it takes part in the mixing.
        Otherwise it counts in the SNR by formula. With ROADM filters, PDL or a `receiver` they
        always do.
    phase_window : int, or a list of int and None, optional
        The window of the carrier phase recovery, in symbols. All windows of a list are served by
        one propagation. None is the best one if there are lasers or pilots, and otherwise none.
    estimator : {"controlled", "plain"}
        "plain" averages over fully propagated frames. "controlled" propagates far fewer, and
        corrects their mean by cheap sketches of many more. Both estimate the same η.
    step_refinement : float
        Multiplies the number of steps.
    receiver : callable or "file.py:name", optional
        Your own DSP. It takes the `Stages` of a few frames, and returns symbols in the shape of
        their ``sent``. Those are judged in place of the built-in receiver's.
    phase_recovery : bool
        False leaves the phase as it arrives, even with lasers or pilots.
    counted_symbols : int, optional
        On how many symbols the GMI, the BER and the margin are counted. By default up to 65,536.

    Returns
    -------
    Simulation, or a list of them
        A list if `phase_window` is one, in its order. Its entries share their symbols, so their
        errors are correlated.

    Raises
    ------
    InputError
        If a value is out of range, channels overlap, or the work would take over a week.

    Warns
    -----
    MegnWarning
        If recorded symbols run out before `precision` is reached, or a fibre's value looks as if
        it were given in another unit.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link
    >>> link = Link.uniform(spans=2)
    >>> bare, tracked = simulate(
    ...     link, Gaussian(), launch_power_dbm=0, phase_window=[None, 16], precision=0.01
    ... )
    >>> bare.standard_error < 0.01 * bare.eta
    True
    >>> round(tracked.eta / bare.eta, 1)
    0.7
    """
    several = hasattr(phase_window, "__len__") and not isinstance(phase_window, str)
    windows: Any = phase_window if several else [phase_window]
    if not len(windows):
        raise InputError("got an empty list; allowed is at least one window", "phase_window")
    values |= {"launch_power_dbm": launch_power_dbm, "transceiver_snr_db": transceiver_snr_db}
    values |= {"channel": channel, "seed": seed, "ase": ase, "step_refinement": step_refinement}
    values |= {"estimator": estimator, "receiver": receiver, "phase_recovery": phase_recovery}
    system = (simulator := _simulator(link, signal, values)).system
    taps = [Tap.at_end(as_system(system, None, {"phase_window": window})) for window in windows]
    results = simulator.run(
        taps,
        precision,
        measure_rate=True,
        counted_symbols=counted_symbols,
        threads=threads,
        after_batch=progress,
    )
    power_w = dbm_to_w(results[taps[0]].launch_power_dbm)
    is_strong = system.link.nonlinear_phase_rad_per_w * power_w > MIXING_PHASE_RAD
    if system.transceiver.backprop_steps and is_strong and not simulator.ase:
        wording = (
            "the SNR is too high: it leaves out the mixing of signal and ASE, which limits "
            "back-propagation; simulate with `--ase` (`ase=True`)"
        )
        warn(caveat("backprop_without_ase", wording))
    return [results[tap] for tap in taps] if several else results[taps[0]]


def simulate_symbols(
    link: Link | System,
    signal: Sent = None,
    *,
    launch_power_dbm: float | None = None,
    count: int = 65_536,
    seed: int = 0,
    ase: bool = False,
    phase_window: int | None = None,
    transceiver_snr_db: float | None = None,
    channel: int | None = None,
    step_refinement: float = 1.0,
    **values: Any,
) -> tuple[ComplexArray, ComplexArray]:
    """The sent and the received symbols of the channel under test, for your own processing.

    They have passed the dispersion compensation, the matched filter and one complex gain per
    polarization, and the phase tracker if there is one. They hold the amplifiers' noise only with
    `ase`. Frames are independent of each other, so process each on its own. A frame of generated
    symbols is periodic: a filter may wrap around its ends, unless there are lasers. Pilots are left
    out, and a frame's subcarriers follow each other as frames.

    Parameters
    ----------
    link, signal, launch_power_dbm, seed, ase, transceiver_snr_db, channel, step_refinement, values
        As for `simulate`, with its `receiver` and `phase_recovery`.
    count : int
        At least so many symbols are returned, in whole frames, unless a recording ends before.
    phase_window : int, optional
        The window of the phase tracker, in symbols.

    Returns
    -------
    sent, received : complex arrays of shape (frames, symbols, 2)
        The last axis is x and y. The sent symbols have a mean power of 1 per polarization.

    Raises
    ------
    InputError
        As `simulate` does.

    Examples
    --------
    >>> from megn_lib import Constellation, Link
    >>> link, qpsk = Link.uniform(spans=1), Constellation.qam(4)
    >>> sent, received = simulate_symbols(link, qpsk, launch_power_dbm=0, count=4000)
    >>> sent.shape
    (2, 2048, 2)
    >>> bool(abs(received - sent).max() < 0.1)
    True
    """
    values |= {"launch_power_dbm": launch_power_dbm, "transceiver_snr_db": transceiver_snr_db}
    values |= {"channel": channel, "phase_window": phase_window, "step_refinement": step_refinement}
    return _simulator(link, signal, values | {"seed": seed, "ase": ase}).samples(count).symbols()


def simulate_stages(
    link: Link | System, signal: Sent = None, *, count: int = 65_536, **values: Any
) -> Stages:
    """The channel under test at each stage of the receiver, from its waveform to its symbols.

    Parameters
    ----------
    link, signal, count, values
        As for `simulate_symbols`, with all its other arguments.

    Returns
    -------
    Stages
        Its ``recovered`` symbols have passed the `receiver` if there is one, and then one complex
        gain per polarization and subcarrier. The amplifiers' noise is in them only with `ase`.

    Raises
    ------
    InputError
        As `simulate` does.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link
    >>> stages = simulate_stages(
    ...     Link.uniform(spans=1), Gaussian(), launch_power_dbm=0, count=4000, pilot_spacing=32
    ... )
    >>> stages.is_pilot.nonzero()[0][:3].tolist(), stages.sample_rate_ghz
    ([0, 32, 64], 64.0)
    """
    return _simulator(link, signal, values).samples(count).stages()


def _simulator(link: Link | System, signal: Sent, values: dict[str, Any]) -> Simulator:
    """`values` are its own settings and the system's. It warns of the link as `predict` does."""
    own = {name: values.pop(name) for name in SIMULATORS_OWN if name in values}
    simulator = Simulator(system := as_system(link, signal, values), **own)
    power_w = simulator.baseband.power_w(Tap.at_end(system).launch_power_dbm)
    line = simulator.baseband.line(len(system.link.spans), power_w)
    warn(*unit_caveats(system.link), *line.caveats)
    return simulator

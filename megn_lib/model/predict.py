"""One call from a link and a signal to η, the SNR and the achievable rate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from megn_lib.covariances.summary import SignalSummary, summarise
from megn_lib.errors import InputError, require_integer, warn
from megn_lib.kernels.bank import MAX_WINDOW, PAPER_MEMORY, KernelBank
from megn_lib.kernels.compute import Kernels, bank_for_one_link
from megn_lib.kernels.cost import require_affordable_band
from megn_lib.link.link import Link
from megn_lib.model.bands import kernel_requests
from megn_lib.model.curve import OperatingCurve
from megn_lib.model.prediction import Prediction
from megn_lib.parallel import Progress
from megn_lib.signals.channel import Channel, Signal
from megn_lib.system import System, as_system, with_own_pilots

USUAL_WINDOWS = 1024
"""Phase windows up to this get the same reach, and so share the signals' statistics."""


def predict(
    link: Link | Kernels | System,
    signal: Signal | Sequence[Channel] | None = None,
    *,
    launch_power_dbm: float | None = None,
    phase_window: int | None = None,
    transceiver_snr_db: float | None = None,
    memory: int | None = None,
    channel: int | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    **values: Any,
) -> Prediction:
    r"""Predict one channel's nonlinear interference (NLI), SNR and achievable rate.

    Parameters
    ----------
    link : Link, Kernels or System
        The link, or a whole system. With its `Kernels` in its place, another signal takes
        milliseconds, and another power or window less than one.
    signal : Ccdm, Ess, Constellation, Gaussian, Symbols, or a sequence of Channel
        What is sent: one signal alone, or several channels. A system has its own.
    launch_power_dbm : float, optional
        The power of each channel in dBm, over both polarizations. By default each model is given
        at its own optimum, or with Raman scattering at that of the effective model.
    phase_window : int, optional
        The number of symbols over which the carrier's phase is recovered. By default it is the best
        if there are lasers or pilots. Otherwise only the mean rotation is removed, which flatters
        short shaping blocks.
    transceiver_snr_db : float, optional
        The back-to-back SNR in dB, as white noise at the receiver.
    memory : int, optional
        How many delays ``megn`` and ``megn_approx`` sum: 50, or as many as the kernels hold.
    channel : int, optional
        Which of several channels to answer for, counted from 0. By default the middle one.
    threads : int, default 1
        How many threads compute the kernels. The result does not depend on it.
    progress : callable, optional
        Called now and then with the fraction that is done.
    **values
        Any other setting of a `System`: ``linewidth_khz``, ``pilot_spacing``, ``subcarriers``,
        ``code_rate`` and ``ngmi_threshold``.

    Returns
    -------
    Prediction
        Every model's answer. That of ``"effective"`` is the one to use.

    Raises
    ------
    InputError
        If an argument is out of range, channels overlap, or the kernels would take hours.

    Warns
    -----
    MegnWarning
        If the power, the symbols or the band strain the model, or a value seems to be in
        another unit.

    Notes
    -----
    With perfect lasers, the launch power :math:`P`, the amplifiers' noise :math:`P_\mathrm{ASE}`
    and the phase recovery's `Prediction.noise_growth` :math:`g`,

    .. math:: 1/\mathrm{SNR} = \eta P^2 + g\,(P_\mathrm{ASE}/P + 1/\mathrm{SNR}_\mathrm{trx}).

    References
    ----------
    Wu et al., "The Memory-Enhanced Gaussian Noise (MEGN) Model for Fiber-Optic Channels",
    arXiv:2604.11601.

    Examples
    --------
    >>> from megn_lib import Ccdm, Link, predict
    >>> answer = predict(Link.uniform(spans=10), Ccdm(blocklength=100), phase_window=32)
    >>> round(answer.snr_db["effective"], 1), round(answer.launch_power_dbm["effective"], 1)
    (16.8, 2.8)
    """
    values |= {"phase_window": phase_window, "transceiver_snr_db": transceiver_snr_db}
    values |= {"launch_power_dbm": launch_power_dbm, "channel": channel}
    predictor = Predictor(link, memory, threads, progress)
    prediction = predictor.one(as_system(_described(link), signal, values))
    warn(*prediction.caveats)
    return prediction


def predict_channels(
    link: Link | Kernels | System,
    channels: Sequence[Channel] | None = None,
    *,
    launch_power_dbm: float | None = None,
    phase_window: int | None = None,
    transceiver_snr_db: float | None = None,
    memory: int | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    **values: Any,
) -> list[Prediction]:
    """Predict every WDM channel, at one launch power.

    Parameters
    ----------
    link : Link, Kernels or System
        The link, or a whole system.
    channels : sequence of Channel
        The channels, such as those of `Channel.comb`.
    launch_power_dbm : float, optional
        The power of each channel in dBm. By default the refined model's optimum for the middle
        channel, or with back-propagation or gains that follow the power the effective model's.
    phase_window, transceiver_snr_db, memory, threads, progress, values
        As for `predict`.

    Returns
    -------
    list of Prediction
        In the order of `channels`.

    Raises
    ------
    InputError
        As `predict` does.

    Warns
    -----
    MegnWarning
        As `predict` does.

    Examples
    --------
    >>> from megn_lib import Channel, Constellation, Link, predict_channels
    >>> comb = Channel.comb(Constellation.qam(16), count=3, spacing_ghz=50)
    >>> [round(p.snr_db["effective"], 1) for p in predict_channels(Link.uniform(spans=1), comb)]
    [27.5, 27.3, 27.5]
    """
    values |= {"phase_window": phase_window, "transceiver_snr_db": transceiver_snr_db}
    predictor = Predictor(link, memory, threads, progress)
    values |= {"launch_power_dbm": launch_power_dbm}
    predictions = predictor.every(as_system(_described(link), channels, values))
    warn(*(one for prediction in predictions for one in prediction.caveats))
    return predictions


class Predictor:
    """Operating curves that share their kernels and the signals' statistics. It issues no warning.

    A system may carry signals, or their summaries.
    """

    def __init__(
        self,
        link: Link | Kernels | System | KernelBank,
        memory: int | None = None,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> None:
        require_integer("threads", threads, 1, 1024)
        if isinstance(link, Kernels):
            memory, bank = link.memory if memory is None else memory, link._bank
            require_integer("memory", memory, 0, link.memory)
        elif isinstance(link, Link | System | KernelBank):
            memory = PAPER_MEMORY if memory is None else memory
            bank = link if isinstance(link, KernelBank) else bank_for_one_link(memory)
        else:
            allowed = "allowed are Link and Kernels, or a System"
            raise InputError(f"got {type(link).__name__}; {allowed}", "link")
        bank.threads = threads
        self.bank, self.memory, self.progress = bank, memory, progress

    def curve(self, system: System, among: Sequence[int] = ()) -> OperatingCurve:
        """Naming in `among` all the channels that will be asked for lets them share work."""
        system = with_own_pilots(self.prepared(system, among), lambda summary: summary.pilots)
        return OperatingCurve(self.bank, self.memory, system, among)

    def one(self, system: System, among: Sequence[int] = ()) -> Prediction:
        return self.curve(system, among).at(system.launch_power_dbm)

    def every(self, system: System) -> list[Prediction]:
        """Each channel at one power: by default the optimum of the one under test."""
        every = range(len(system.slots))
        system = self.prepared(system, every)
        limited = False
        if system.launch_power_dbm is None and len(every) > 1:
            curve = self.curve(system, every)
            system = replace(system, launch_power_dbm=curve.usual_power_dbm)
            limited = curve.point(None).is_at_output_limit
        answers = [self.one(replace(system, under_test=index), every) for index in every]
        return [replace(one, is_at_output_limit=True) for one in answers] if limited else answers

    def settled(self, system: System[Signal]) -> System[Signal]:
        """With the best launch power and window, where those were open."""
        answer = self.one(system)
        power_dbm = answer.launch_power_dbm["effective"] - system.slot.relative_power_db
        chosen = {"phase_window": answer.phase_window, "backprop_scale": answer.backprop_scale}
        return system.with_values(launch_power_dbm=power_dbm, **chosen)

    def prepared(self, system: System, among: Sequence[int] = ()) -> System[SignalSummary]:
        """Compute the kernels, and put each signal's statistics in its place."""
        if isinstance(system.signal, SignalSummary):
            return system
        bank, among = self.bank, tuple(among) or (system.under_test,)
        delay = bank.memo(require_affordable_band, system.link, system.slots, among)
        delay = max(delay, 2 * MAX_WINDOW)
        window = system.transceiver.phase_recovery.window
        if window or system.transceiver.window_is_open:
            delay += max(window or 0, USUAL_WINDOWS)
        summarised = system.map_signals(lambda signal: bank.memo(_summary, signal, delay))
        if self.progress:
            bank.fill(kernel_requests(bank, system, among), self.progress)
        return summarised


def _described(link: Link | Kernels | System) -> Link | System:
    return link.link if isinstance(link, Kernels) else link


def _summary(signal: Signal, max_delay: int) -> SignalSummary:
    return summarise(signal, max_delay=max_delay)

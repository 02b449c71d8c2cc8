"""One call from a link and a signal to η, the SNR and the achievable rate."""

from collections.abc import Sequence
from dataclasses import replace

from megn_lib.covariances.summary import SignalSummary, summarise
from megn_lib.errors import InputError, require_integer, warn
from megn_lib.kernels.bank import MAX_WINDOW, PAPER_MEMORY
from megn_lib.kernels.compute import Kernels, bank_for_one_link
from megn_lib.kernels.cost import require_affordable_band
from megn_lib.kernels.grid import full_memory
from megn_lib.link.comb import Slot, index_under_test, slots_of
from megn_lib.link.link import Link, require_launch_power, unit_notes
from megn_lib.link.receiver import Receiver
from megn_lib.model.assemble import Model, kernel_requests
from megn_lib.model.prediction import Prediction
from megn_lib.model.tracker.window import delays_needed
from megn_lib.parallel import Progress
from megn_lib.signals.channel import Channel, Signal, as_channels

USUAL_WINDOWS = 1024


def predict(
    link: Link | Kernels,
    signal: Signal | Sequence[Channel],
    *,
    launch_power_dbm: float | None = None,
    phase_window: int | None = None,
    transceiver_snr_db: float | None = None,
    memory: int | None = None,
    channel: int | None = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> Prediction:
    r"""Predict one channel's nonlinear interference (NLI), SNR and achievable rate.

    Parameters
    ----------
    link : Link or Kernels
        The link. With its `Kernels` in its place, another signal takes milliseconds, and
        another power or window less than one.
    signal : Ccdm, Ess, Constellation, Gaussian, Symbols, or a sequence of Channel
        What is sent: one signal alone, or several channels.
    launch_power_dbm : float, optional
        The power of each channel in dBm, over both polarizations. By default each model is given
        at its own optimum, or with Raman scattering at that of the effective model.
    phase_window : int, optional
        The number of symbols over which the receiver tracks the carrier's phase. By default it
        removes only the mean rotation, which flatters short shaping blocks.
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
        If the power, the symbols or the comb strain the model, or a value seems to be in
        another unit.

    Notes
    -----
    With the launch power :math:`P`, the amplifiers' noise :math:`P_\mathrm{ASE}` and the
    tracker's `Prediction.noise_growth` :math:`g`,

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
    channels = as_channels(signal)
    receiver = Receiver(phase_window=phase_window, transceiver_snr_db=transceiver_snr_db)
    predictor = Predictor(link, memory, threads, progress)
    return predictor.one(channels, channel, receiver, launch_power_dbm)


def predict_channels(
    link: Link | Kernels,
    channels: Sequence[Channel],
    *,
    launch_power_dbm: float | None = None,
    phase_window: int | None = None,
    transceiver_snr_db: float | None = None,
    memory: int | None = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> list[Prediction]:
    """Predict every channel of a comb, at one launch power.

    Parameters
    ----------
    link : Link or Kernels
        The link.
    channels : sequence of Channel
        The channels, such as those of `Channel.comb`.
    launch_power_dbm : float, optional
        The power of each channel in dBm. By default the refined model's optimum for the middle
        channel.
    phase_window, transceiver_snr_db, memory, threads, progress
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
    receiver = Receiver(phase_window=phase_window, transceiver_snr_db=transceiver_snr_db)
    predictor = Predictor(link, memory, threads, progress)
    return predictor.every(as_channels(channels), receiver, launch_power_dbm)


class Predictor:
    """Predictions on one link, which share their kernels and the signals' statistics."""

    def __init__(
        self,
        link: Link | Kernels,
        memory: int | None = None,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> None:
        require_integer("threads", threads, 1, 1024)
        if isinstance(link, Kernels):
            memory = link.memory if memory is None else memory
            require_integer("memory", memory, 0, link.memory)
            self.link, bank = link.link, link._bank
        elif isinstance(link, Link):
            memory = PAPER_MEMORY if memory is None else memory
            self.link, bank = link, bank_for_one_link(memory)
        else:
            raise InputError(f"got {type(link).__name__}; allowed are Link and Kernels", "link")
        bank.threads = threads
        self.model, self.progress = Model(bank, memory), progress

    def one(
        self,
        channels: Sequence[Channel],
        index: int | None,
        receiver: Receiver,
        launch_power_dbm: float | None,
    ) -> Prediction:
        index = index_under_test([channel.offset_ghz for channel in channels], index)
        return self._predict(channels, [index], index, receiver, launch_power_dbm)[0]

    def every(
        self, channels: Sequence[Channel], receiver: Receiver, launch_power_dbm: float | None
    ) -> list[Prediction]:
        middle = index_under_test([channel.offset_ghz for channel in channels], None)
        return self._predict(channels, range(len(channels)), middle, receiver, launch_power_dbm)

    def _predict(
        self,
        channels: Sequence[Channel],
        under_test: Sequence[int],
        leading: int,
        receiver: Receiver,
        launch_power_dbm: float | None,
    ) -> list[Prediction]:
        link, bank, slots = self.link, self.model.bank, slots_of(self.link, channels)
        if launch_power_dbm is not None:
            require_launch_power(launch_power_dbm)
        for note in unit_notes(link):
            warn(note)
        # All the usual windows get the same reach, and so share the signals' statistics.
        window = receiver.phase_window and max(receiver.phase_window, USUAL_WINDOWS)
        delay = delays_needed(bank.memo(_longest_delay, link, slots, tuple(under_test)), window)
        distinct = dict.fromkeys(channel.signal for channel in channels)
        by_signal = {signal: bank.memo(_summary, signal, delay) for signal in distinct}
        summaries = [by_signal[channel.signal] for channel in channels]
        for note in dict.fromkeys(note for summary in summaries for note in summary.notes):
            warn(note)

        def of(index: int, power_dbm: float | None, among: Sequence[int] = ()) -> Prediction:
            return self.model.predict(
                link,
                slots,
                summaries,
                index,
                receiver=receiver,
                launch_power_dbm=power_dbm,
                among=among,
                with_phase_noise=True,
            )

        if launch_power_dbm is None and len(under_test) > 1:
            optimum_dbm = of(leading, None, under_test).launch_power_dbm["refined"]
            launch_power_dbm = optimum_dbm - slots[leading].relative_power_db
        asked = bank, link, slots, tuple(under_test), launch_power_dbm
        bank.fill(bank.memo(kernel_requests, *asked), self.progress)
        return [of(index, launch_power_dbm, under_test) for index in under_test]


def _summary(signal: Signal, max_delay: int) -> SignalSummary:
    return summarise(signal, max_delay=max_delay)


def _longest_delay(link: Link, slots: Sequence[Slot], under_test: Sequence[int]) -> int:
    """How far the signals' statistics must reach. A link that would take too long is refused."""
    require_affordable_band(link, slots, under_test)
    low, high = (end(slot.offset_ghz for slot in slots) for end in (min, max))
    widest_ghz = max(max(slots[i].offset_ghz - low, high - slots[i].offset_ghz) for i in under_test)
    fastest = max(slots, key=lambda slot: slot.symbol_rate_gbd)
    longest = max((link.at(low), link.at(high)), key=lambda end: end.memory_symbols)
    longest = replace(longest, symbol_rate_gbd=fastest.symbol_rate_gbd)
    return max(full_memory(longest, widest_ghz / longest.symbol_rate_gbd), 2 * MAX_WINDOW)

"""One call from a link and a signal to η and the SNR."""

from collections.abc import Sequence
from dataclasses import replace

from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.notes import signal_notes
from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import InputError, require_integer, warn
from megn_lib.kernels.compute import MAX_MEMORY, MAX_WINDOW, PAPER_MEMORY, Kernels, compute_kernels
from megn_lib.kernels.cost import require_affordable
from megn_lib.kernels.grid import full_memory
from megn_lib.kernels.self_channel import Extent, self_channel_kernels
from megn_lib.link.link import Link, require_launch_power
from megn_lib.model.assemble import Carrier, assemble
from megn_lib.model.prediction import Prediction
from megn_lib.model.refined import refined_psd, truncation_bound
from megn_lib.model.validity import MAX_TRUNCATION
from megn_lib.parallel import Progress, part_of
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.channel import Channel, Signal, as_channels, index_under_test
from megn_lib.signals.source import Source


def predict(
    link: Link | Kernels,
    signal: Signal | Sequence[Channel],
    *,
    launch_power_dbm: float | None = None,
    memory: int | None = None,
    channel: int | None = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> Prediction:
    """η and SNR = P/(P_ASE + ηP³) by the refined model, and by GN, EGN and MEGN beside it.

    Pass the link's `Kernels` in its place to try many signals, in milliseconds each. For a
    list of channels the answer is that of number `channel`, by default the middle one.
    `launch_power_dbm` is per channel, over both polarizations, and defaults to each model's
    optimum. `memory` is the M of `megn` and `megn_approx`: 50, or that of the kernels.

    The model is Wu et al., arXiv:2604.11601, made exact to first order; see docs/refined.md.

    >>> from megn_lib import Ccdm, Link
    >>> answer = predict(Link.uniform(spans=10), Ccdm(blocklength=100, mapping=4))
    >>> round(answer.eta["refined"], -1), round(answer.snr_db["refined"], 1)
    (1950.0, 16.8)
    """
    channels = as_channels(signal, _link_of(link).channel_width_ghz)
    index = index_under_test([c.offset_ghz for c in channels], channel)
    (prediction,) = _predict(link, channels, [index], launch_power_dbm, memory, threads, progress)
    return prediction


def predict_channels(
    link: Link | Kernels,
    channels: Sequence[Channel],
    *,
    launch_power_dbm: float | None = None,
    memory: int | None = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> list[Prediction]:
    """`predict` for every channel, at one launch power: by default the middle one's optimum."""
    channels = as_channels(channels, _link_of(link).channel_width_ghz)
    every = range(len(channels))
    return _predict(link, channels, every, launch_power_dbm, memory, threads, progress)


def _link_of(link: Link | Kernels) -> Link:
    if not isinstance(link, Link | Kernels):
        raise InputError(f"got {type(link).__name__}; allowed are Link and Kernels", "link")
    return link.link if isinstance(link, Kernels) else link


def _predict(
    given: Link | Kernels,
    channels: Sequence[Channel],
    under_test: Sequence[int],
    launch_power_dbm: float | None,
    memory: int | None,
    threads: int,
    progress: Progress | None,
) -> list[Prediction]:
    link = _link_of(given)
    if launch_power_dbm is not None:
        require_launch_power(launch_power_dbm)
    most_memory = given.memory if isinstance(given, Kernels) else MAX_MEMORY
    if memory is None:
        memory = given.memory if isinstance(given, Kernels) else PAPER_MEMORY
    require_integer("memory", memory, 0, most_memory)
    offsets = {other.offset_ghz - channels[i].offset_ghz for i in under_test for other in channels}
    widest_ghz = max(map(abs, offsets))
    require_affordable(link, widest_ghz)

    parts = 1 + (len(channels) > 1)
    if isinstance(given, Kernels):
        kernels = given
    else:
        own_part = part_of(progress, 0, parts)
        kernels = compute_kernels(link, memory=memory, threads=threads, progress=own_part)

    max_delay = max(full_memory(link, widest_ghz / link.symbol_rate_gbd), 2 * MAX_WINDOW)
    covariances: dict[Signal, Covariances] = {}
    for signal in dict.fromkeys(channel.signal for channel in channels):
        for note in signal_notes(signal):
            warn(note)
        covariances[signal] = compute_covariances(signal, max_delay=max_delay)
        if isinstance(signal, BlockShaper):
            kernels = _with_enough_window(kernels, covariances[signal], threads)
    kernels = kernels.with_neighbours(offsets, threads, part_of(progress, 1, parts))
    carriers = [Carrier(covariances[c.signal], c.offset_ghz, c.relative_power_db) for c in channels]

    def of(index: int, power_dbm: float | None) -> Prediction:
        prediction = assemble(kernels, carriers, index, memory=memory, launch_power_dbm=power_dbm)
        signal = channels[index].signal
        return replace(prediction, rate=signal.rate if isinstance(signal, Source) else None)

    if launch_power_dbm is None and len(under_test) > 1:
        middle = index_under_test([c.offset_ghz for c in channels], None)
        optimum_dbm = of(middle, None).launch_power_dbm["refined"]
        launch_power_dbm = optimum_dbm - channels[middle].relative_power_db
    return [of(index, launch_power_dbm) for index in under_test]


def _with_enough_window(kernels: Kernels, covariances: Covariances, threads: int) -> Kernels:
    """Widen the double sums until what they leave out is provably small. Skewed pmfs need it."""
    refined = kernels.refined
    while (window := refined["x_x_x"].shape[1]) < MAX_WINDOW:
        bound = truncation_bound(refined, covariances)
        if bound == 0 or bound <= MAX_TRUNCATION * refined.integrate(
            refined_psd(refined, covariances)
        ):
            break
        extent = Extent(full_memory(kernels.link), min(2 * window, MAX_WINDOW))
        refined = self_channel_kernels(
            kernels.link, extent, receiver=True, sampling=kernels.sampling, threads=threads
        )
    return replace(kernels, refined=refined)

"""One call from a link and a signal to a simulated η."""

from collections.abc import Sequence

from megn_lib.link.link import Link
from megn_lib.parallel import Progress
from megn_lib.signals.channel import Channel, Signal, as_channels, index_under_test
from megn_lib.simulation.simulator import Simulation, Simulator
from megn_lib.simulation.tally import Tally


def simulate(
    link: Link,
    signal: Signal | Sequence[Channel],
    *,
    launch_power_dbm: float,
    precision: float = 0.005,
    seed: int = 0,
    ase: bool = False,
    channel: int | None = None,
    step_refinement: float = 1.0,
    threads: int = 1,
    progress: Progress | None = None,
) -> Simulation:
    """Measure η by split-step simulation, to a relative standard error of `precision`.

    The receiver compensates the dispersion, applies the matched filter and fits one complex gain
    per polarization. Steps, frames and sampling rate follow from the link; `step_refinement`
    multiplies the number of steps. With `ase` the amplifiers add their noise, and `precision`
    refers to all the noise together. The other arguments are those of `predict`.

    >>> from megn_lib import Constellation, Link
    >>> link, qpsk = Link.uniform(spans=1), Constellation.qam(4)
    >>> result = simulate(link, qpsk, launch_power_dbm=-10, precision=0.01)
    >>> result.standard_error < 0.01 * result.eta
    True
    """
    channels = as_channels(signal, link.channel_width_ghz)
    simulator = Simulator(
        link,
        channels,
        index_under_test([c.offset_ghz for c in channels], channel),
        launch_power_dbm=launch_power_dbm,
        seed=seed,
        ase=ase,
        step_refinement=step_refinement,
    )
    end = len(link.spans)
    return simulator.run({end: Tally()}, precision, threads=threads, after_batch=progress)[end]

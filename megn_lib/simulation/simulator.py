"""One transmission experiment, repeated on fresh symbols until its error is small enough."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from megn_lib.allocation import keep_freed_memory
from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import require_integer, require_number, warn
from megn_lib.link.link import Link, require_launch_power
from megn_lib.parallel import ordered_map
from megn_lib.signals.channel import Channel
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.propagation import Propagator
from megn_lib.simulation.steps import plan_steps
from megn_lib.simulation.tally import Tally, frame_sums
from megn_lib.simulation.transceiver import Transceiver
from megn_lib.simulation.workload import MIN_FRAMES, Workload
from megn_lib.units import dbm_to_w, from_db, to_db

Tallies = dict[int, Tally]
"""By the number of spans after which the receiver is tapped."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """η in 1/W² with its standard error, and the SNR with the amplifiers' noise.

    Without `ase` that noise is added by formula. With it the SNR is what the receiver saw, and
    η is whatever noise the amplifiers' own does not account for.
    """

    eta: float
    standard_error: float
    snr_db: float
    snr_standard_error_db: float
    launch_power_dbm: float
    symbols: int
    steps: int


class Simulator:
    def __init__(
        self,
        link: Link,
        channels: Sequence[Channel],
        under_test: int,
        *,
        launch_power_dbm: float,
        seed: int = 0,
        ase: bool = False,
        step_refinement: float = 1.0,
    ) -> None:
        require_launch_power(launch_power_dbm)
        require_integer("seed", seed, 0, 2**128)
        require_number("step_refinement", step_refinement, 0.1, 64)
        keep_freed_memory()
        own = channels[under_test]
        self.link, self.channels, self.under_test = link, channels, under_test
        self.seed, self.ase = seed, ase
        self.power_dbm = launch_power_dbm + own.relative_power_db
        self.offsets = [(c.offset_ghz - own.offset_ghz) / link.symbol_rate_gbd for c in channels]
        self.powers = [from_db(c.relative_power_db - own.relative_power_db) for c in channels]

        power_w = dbm_to_w(self.power_dbm)
        self.workload = Workload.of(
            link,
            self.offsets,
            power_w=power_w,
            total_power_w=power_w * sum(self.powers),
            period=math.lcm(
                *(c.signal.period_symbols for c in channels if isinstance(c.signal, Source))
            ),
            recorded=any(isinstance(c.signal, Symbols) for c in channels),
            step_refinement=step_refinement,
        )
        self.frame = frame = self.workload.frame
        self.steps = {span: plan_steps(span, count) for span, count in self.workload.steps.items()}
        dtype = np.complex128 if self.workload.double_precision else np.complex64
        self.transceiver = Transceiver(frame, link.roll_off, dtype)
        self.propagator = Propagator(link, frame, self.steps, power_w, dtype)

        # A recording is measured once, in frames that overlap by their guards.
        self.measured_symbols, self.batches = frame.symbols - 2 * frame.guard_symbols, None
        if isinstance(own.signal, Symbols):
            frames = max(MIN_FRAMES, len(own.signal.values) / self.measured_symbols)
            self.batches = math.ceil(frames / frame.per_batch)
            self.measured_symbols = len(own.signal.values) // (self.batches * frame.per_batch)

    def run(
        self,
        tallies: Tallies,
        precision: float,
        *,
        threads: int = 1,
        after_batch: Callable[[float], None] | None = None,
    ) -> dict[int, Simulation]:
        """Add frames to each of `tallies` until its relative standard error is `precision`.

        Batch k always holds the same symbols, and batches count in order. So a result depends
        neither on the threads, nor on the other taps, nor on whether `tallies` were resumed.
        `after_batch` is told the estimated fraction done.
        """
        require_number("precision", precision, 1e-4, 0.5)
        self.workload.require_affordable(precision)

        def done(tap: int) -> float:
            tally = tallies[tap]
            if tally.frames < MIN_FRAMES:
                return 0.0
            noise, error = tally.noise_to_signal()
            is_linear = not self.ase and self.link.first(tap).nonlinear_phase_rad_per_w == 0
            return 1.0 if is_linear or error == 0 else min(1.0, (precision * noise / error) ** 2)

        open_taps = [tap for tap in tallies if done(tap) < 1]
        first = max(tally.frames for tally in tallies.values()) // self.frame.per_batch
        numbers = itertools.count(first) if self.batches is None else range(first, self.batches)
        work = ((number, open_taps) for number in itertools.takewhile(lambda _: open_taps, numbers))
        with closing(ordered_map(lambda job: self.batch(*job), work, threads)) as batches:
            for sums in batches:
                for tap in open_taps:
                    tallies[tap].add(sums[tap])
                open_taps = [tap for tap in open_taps if done(tap) < 1]
                if after_batch:
                    after_batch(min(map(done, tallies)))
                if not open_taps:
                    break
        if open_taps:
            warn(
                f"the symbols ran out at a standard error of "
                f"{precision / math.sqrt(min(map(done, open_taps))):.2%}, short of the "
                f"{precision:.2%} asked for; a longer sequence would reach it"
            )
        return {tap: self._result(tap, tally) for tap, tally in tallies.items()}

    def batch(self, number: int, taps: Sequence[int]) -> dict[int, RealArray]:
        sent = [self.symbols(index, number) for index in range(len(self.channels))]
        scaled = [
            symbols * math.sqrt(power) for symbols, power in zip(sent, self.powers, strict=True)
        ]
        spectrum = self.transceiver.transmit(scaled, self.offsets)
        noise = np.random.default_rng([self.seed, number, len(sent)]) if self.ase else None
        measured = slice(self.frame.guard_symbols, self.frame.guard_symbols + self.measured_symbols)
        reference = np.ascontiguousarray(sent[self.under_test][..., measured])

        sums = {}
        outputs = self.propagator.spans(spectrum, noise)
        for tap, output in zip(range(1, max(taps) + 1), outputs, strict=False):
            if tap in taps:
                passed = self.link.first(tap)
                # Undoing the expected rotation first keeps the sums clear of cancellation.
                rotation = 1.5 * passed.nonlinear_phase_rad_per_w * self.propagator.power_w
                received = self.transceiver.receive(
                    output,
                    sum(map(passed.spread_symbols, passed.spans)),
                    rotation * sum(self.powers),
                )
                sums[tap] = frame_sums(reference, received[..., measured])
        return sums

    def symbols(self, channel: int, batch: int) -> ComplexArray:
        """Indexed [frame, polarization, symbol]."""
        signal, frame = self.channels[channel].signal, self.frame
        rng = np.random.default_rng([self.seed, batch, channel])
        if isinstance(signal, Source):
            symbols = signal.sample(frame.per_batch * frame.symbols, rng).reshape(
                -1, frame.symbols, 2
            )
        elif channel == self.under_test:
            numbers = batch * frame.per_batch + np.arange(frame.per_batch)
            symbols = _excerpts(
                signal, numbers * self.measured_symbols - frame.guard_symbols, frame
            )
        else:
            # A neighbour may share the recording. Random places and phases make it independent.
            symbols = _excerpts(
                signal, rng.integers(len(signal.values), size=frame.per_batch), frame
            )
            symbols *= np.exp(2j * np.pi * rng.random((frame.per_batch, 1, 1)))
        return np.ascontiguousarray(symbols.transpose(0, 2, 1))

    def _result(self, tap: int, tally: Tally) -> Simulation:
        passed, power_w = self.link.first(tap), self.propagator.power_w
        noise, error = tally.noise_to_signal()
        amplifiers = passed.ase_power_w / power_w
        nli = noise - amplifiers if self.ase else noise
        return Simulation(
            eta=nli / power_w**2,
            standard_error=error / power_w**2,
            snr_db=-to_db(nli + amplifiers),
            snr_standard_error_db=to_db(math.e) * error / (nli + amplifiers),
            launch_power_dbm=self.power_dbm,
            symbols=tally.frames * self.measured_symbols,
            steps=sum(len(self.steps[span].effective_lengths_km) for span in passed.spans),
        )


def _excerpts(signal: Symbols, starts: IntArray, frame: Frame) -> ComplexArray:
    return signal.values.take(np.add.outer(starts, np.arange(frame.symbols)), axis=0, mode="wrap")

"""The split-step solver: its numerical error, the cost of a step, and OptiCommPy's beside it.

Run with `python -m benchmarks.solver [part ...]`.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from benchmarks.harness import Row, best_in_turns, run_parts, thread_gains
from megn_lib import Ccdm, Channel, Link, Span, System, simulate
from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.simulation.experiment import Experiment
from megn_lib.simulation.receiver import Detection
from megn_lib.simulation.result import Tap
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.simulator import Simulator
from megn_lib.simulation.tally import Meter, noise_by_row

SIGNAL = Ccdm(blocklength=100)
ALONE = (Channel(signal=SIGNAL),)

Propagate = Callable[[ComplexArray], ComplexArray]


def fine(
    link: Link,
    power_dbm: float = 0,
    channels: Sequence[Channel] = ALONE,
    oversampling: int = 1,
    **settings: Any,
) -> Experiment:
    simulator = Simulator(System.of(link, channels), **settings)
    frame = simulator.numerics.frame(tap := Tap(spans=len(link.spans), launch_power_dbm=power_dbm))
    *_, solver = simulator.numerics.solvers(
        tap, replace(frame, samples=oversampling * frame.samples)
    )
    return Runner(simulator.numerics, simulator.seed, simulator.ase).experiment(solver)


def steps_of(experiment: Experiment, spans: int) -> int:
    return sum(len(span.rad_per_power) for span in experiment.spans[:spans])


def ours(experiment: Experiment, spectrum: ComplexArray, noise: Any = None) -> ComplexArray:
    *_, output = experiment.engine.propagate(spectrum, experiment.spans, noise)
    return output


def batch_eta(experiment: Experiment, solve: Propagate | None = None, batch: int = 0) -> float:
    """All the noise of one batch over P³."""
    spectrum = experiment.modem.transmit(sent := experiment.payload.sent(batch))
    band = experiment.modem.cut((solve or partial(ours, experiment))(spectrum))
    own, spans = sent[experiment.baseband.centre][:, None], len(experiment.spans)
    symbols = experiment.receiver(spans).equalised(Detection(batch, spans, own, band, None), None)
    sums = Meter(own, 1).sums(symbols)
    return float(noise_by_row(sums).mean()) / experiment.solver.power_w**2


def steps() -> Iterator[Row]:
    """How far halving every step moves η, on the same symbols."""
    paper = [(rate, spans) for rate in (16, 32, 56, 72, 100) for spans in (1, 10)]
    links = {f"{r} GBd × {n}": Link.uniform(symbol_rate_gbd=r, spans=n) for r, n in paper}
    links["lossless"] = Link.uniform(spans=3, loss_db_per_km=0, gamma_per_w_km=0.2)
    links["D = 2"] = Link.uniform(spans=3, dispersion_ps_per_nm_km=2)
    links["roll-off 1"] = Link.uniform(spans=3, roll_off=1)
    cases: dict[str, tuple[Link, Sequence[Channel]]] = {n: (k, ALONE) for n, k in links.items()}
    tilted = Span(dispersion_slope_ps_per_nm2_km=5, raman_slope_per_w_km_thz=50)
    cases["3 channels, slope and Raman"] = (
        Link(spans=[tilted]),
        Channel.comb(SIGNAL, count=3, spacing_ghz=40),
    )
    for name, (link, channels) in cases.items():
        row: Row = {"link": name}
        for dbm in (-12, 3, 8):
            usual, halved = (
                batch_eta(fine(link, dbm, channels, step_refinement=r)) for r in (1, 2)
            )
            row[f"{dbm} dBm"] = f"{usual / halved - 1:+.3%}"
        yield row


class SharedNoise:
    """Gives each frequency the same noise, at any sampling rate up to `samples` a frame."""

    def __init__(self, seed: int, samples: int) -> None:
        self.rng, self.samples = np.random.default_rng(seed), samples

    def standard_normal(self, shape: tuple[int, ...], dtype: Any) -> RealArray:
        draws = self.rng.standard_normal((*shape[:2], self.samples, 2), dtype)
        lines = np.rint(fft.fftfreq(shape[2] // 2) * (shape[2] // 2)).astype(int)
        return np.take(draws, lines, axis=2).reshape(shape)


def sampling() -> Iterator[Row]:
    """What more samples, and hence a wider band of ASE, do on the same symbols and noise."""
    for spans, power_dbm, dispersion in ((10, 2.5, 16.7), (40, 2, 16.7), (10, 0, 2)):
        link = Link.uniform(spans=spans, dispersion_ps_per_nm_km=dispersion)
        experiments = [fine(link, power_dbm, oversampling=factor) for factor in (1, 2, 4)]
        widest = experiments[-1].solver.frame.samples
        usual, *wider = (
            np.mean(
                [
                    batch_eta(e, partial(ours, e, noise=SharedNoise(batch, widest)), batch)
                    for batch in range(2)
                ]
            )
            for e in experiments
        )
        nli = usual - link.ase_power_w / experiments[0].solver.power_w ** 3
        row: Row = {"spans": spans, "D": dispersion, "dBm": power_dbm}
        for factor, noise in zip((2, 4), wider, strict=True):
            row[f"η at {factor} times the rate"] = f"{(noise - usual) / nli:+.2%}"
            row[f"SNR at {factor} times (dB)"] = f"{10 * np.log10(usual / noise):+.3f}"
        yield row


def step() -> Iterator[Row]:
    for rate in (32, 100):
        link = Link.uniform(symbol_rate_gbd=rate)
        experiment = fine(link)
        spectrum = experiment.modem.transmit(experiment.payload.sent(0))
        count = steps_of(experiment, len(link.spans))

        def pairs(field: ComplexArray = spectrum, count: int = count) -> None:
            for _ in range(count):
                field = fft.fft(fft.ifft(field, overwrite_x=True), overwrite_x=True)

        seconds = best_in_turns((partial(ours, experiment, spectrum), pairs), 5)
        whole, bare = np.array(seconds) / count / spectrum.size * 1e9
        yield {
            "GBd": rate,
            "step (ns per sample)": f"{whole:.1f}",
            "FFT pair (ns per sample)": f"{bare:.1f}",
            "ratio": f"{whole / bare:.2f}",
        }


def manakov_ssf(
    experiment: Experiment,
    steps_per_span: int,
    dtype: type,
    iterations: int,
    spectrum: ComplexArray,
) -> ComplexArray:
    from optic.models.channels import manakovSSF
    from optic.utils import parameters

    link, frame = experiment.baseband.link, experiment.solver.frame
    logging.disable(logging.WARNING)  # it would report each step that stops at maxIter
    span, settings = link.spans[0], parameters()
    vars(settings).update(
        Fs=link.symbol_rate_gbd * 1e9 * frame.samples / frame.symbols,
        Fc=SPEED_OF_LIGHT_M_PER_S / (link.wavelength_nm * 1e-9),
        Ltotal=link.length_km,
        Lspan=span.length_km,
        hz=span.length_km / steps_per_span * (1 + 1e-12),
        alpha=span.loss_db_per_km,
        D=span.dispersion_ps_per_nm_km,
        gamma=span.gamma_per_w_km,
        amp="ideal",
        nlprMethod=False,
        prec=dtype,
        maxIter=iterations,
        prgsBar=False,
        saveSpanN=[],
    )
    scale = np.sqrt(experiment.solver.power_w / 2)
    field = fft.ifft(spectrum, norm="forward") * scale
    output = manakovSSF(field.reshape(-1, frame.samples).T.astype(dtype), settings)
    return fft.fft(output.T.reshape(field.shape) / scale, norm="forward")


def opticommpy() -> Iterator[Row]:
    """For each setting, the fewest steps that bring η within 0.1% of its converged value.

    With maxIter=1 OptiCommPy is a first-order method, and 400 steps a span still leave 1%.
    """
    link = Link()
    converged, experiment = batch_eta(fine(link, step_refinement=8)), fine(link)
    own_steps = steps_of(experiment, 1)
    solvers = [("megn", own_steps, partial(batch_eta, experiment))]
    for dtype, iterations in ((np.complex64, 2), (np.complex128, 10)):
        for count in (40, 48, 52, 56, 60, 64, 80, 100):
            theirs = partial(manakov_ssf, experiment, count, dtype, iterations)
            if abs(batch_eta(experiment, theirs) / converged - 1) < 0.001:
                break
        name = f"OptiCommPy, {dtype.__name__}, maxIter={iterations}"
        solvers.append((name, count, partial(batch_eta, experiment, theirs)))

    times = best_in_turns([solve for *_, solve in solvers], 2)
    for (name, count, solve), seconds in zip(solvers, times, strict=True):
        yield {
            "solver": name,
            "steps per span": count,
            "error": f"{solve() / converged - 1:+.3%}",
            "seconds": f"{seconds:.3f}",
            "ratio": f"{seconds / times[0]:.0f}",
        }


def threads() -> Iterator[Row]:
    link = Link.uniform(symbol_rate_gbd=56)
    yield thread_gains(partial(simulate, link, SIGNAL, launch_power_dbm=0))


if __name__ == "__main__":
    run_parts([steps, sampling, step, opticommpy, threads])

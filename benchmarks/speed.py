"""The figures of docs/theory/speed.md. Usage: python -m benchmarks.speed [PART ...]

Times are CPU seconds on one core, the best of a few runs, except in `threads`.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

import numpy as np

import megn_lib as megn
from benchmarks.harness import Row, best_seconds, run_parts, thread_gains, whole_process
from megn_lib import Ccdm, Constellation, Link, Pump, Symbols
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.beating import Beating
from megn_lib.kernels.grid import line_count
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.self_channel import self_channel_kernels
from megn_lib.kernels.terms import kernels_at
from megn_lib.link.medium import Medium
from megn_lib.model.paper import paper_psds

ROOT = Path(__file__).parents[1]
LINK, SIGNAL = Link(), Ccdm(blocklength=100)
MEMORY, DIRECT_LINES, DIRECT_FREQUENCIES = 50, 800, 51
DESIGN = (
    "design --fibre ssmf --spans 12 --span-length 80 --symbol-rate 118 --channels 32 --spacing 150 "
    "--linewidth 100 --pilot-spacing 32 --code-rate 0.8"
)
SUBSEA = """
link:
  symbol_rate_gbd: 69
  span: {fibre: large_area, length_km: 80, noise_figure_db: 5, extra_loss_db: 0.5,
         raman_slope_per_w_km_thz: 0, amplifier: {kind: flat, max_output_dbm: 14}}
wdm: {channels: 60, spacing_ghz: 75}
sweep: {spans: 150}
signals: [gaussian]
"""
HUNDRED_SPANS = (
    "--fibre ssmf --spans 100 --span-length 80 --pump 206,300 --amplifier flat --roadm-every 5 "
    "--channels 3"
)
C_AND_L = (
    "--fibre ssmf --spans 10 --span-length 80 --symbol-rate 64 --channels 130 --spacing 75 "
    "--pump 202,150 --pump 205,150 --pump 208,200 --pump 211,250 --amplifier flat "
    "--phase-window 64 --every-channel"
)


def _on_finer_grid(default: KernelSet, factor: int) -> KernelSet:
    """The paper's kernels at the same frequencies, from every row and in double precision."""
    lines = factor * line_count(LINK, 2 * MEMORY)
    beating = Beating(Medium.of(LINK), lines, rows_per_e_fold=np.inf)
    at_line = partial(kernels_at, beating, refined=False, max_delay=2 * MEMORY, window=MEMORY)
    nodes = np.rint(default.frequencies * lines).astype(int), default.weights
    return KernelSet.evaluate(at_line, nodes, lines, 1, None)


def kernels() -> Iterator[Row]:
    """Errors are over every kernel and delay, relative to that kernel's peak."""
    sys.path.insert(0, str(ROOT / "tests"))
    from printed_kernels import PrintedKernels  # type: ignore[import-not-found]

    printed = PrintedKernels(LINK, DIRECT_LINES, 0.1)
    single = ("chi1", "chi2", "chi3", "xi1", "psi1", "psi2")
    per_delay = best_seconds(lambda: [getattr(printed, name)(7) for name in single])
    per_pair = best_seconds(lambda: (printed.xi2(7, 19), printed.psi3(7, 19)))
    direct = DIRECT_FREQUENCIES * (MEMORY * per_delay + MEMORY**2 * per_pair)

    compute = partial(self_channel_kernels, Medium.of(LINK), MEMORY, MEMORY, refined=False)
    ours = best_seconds(compute, repeats=7)
    default = compute()
    converged = _on_finer_grid(default, 15)
    errors = []
    for name, values in converged.values.items():
        error = np.abs(default[name] - values)
        errors.append(
            (error[:, : MEMORY + 1] if values.ndim == 2 else error).max() / np.abs(values).max()
        )
    covariances = compute_covariances(SIGNAL)
    every_frequency = compute(period=5 * line_count(LINK, 2 * MEMORY))
    eta, exact = (
        k.integrate(paper_psds(k, covariances, MEMORY)["megn"]) for k in (default, every_frequency)
    )
    yield {
        "twelve kernels (s)": f"{ours:.3f}",
        "largest error": f"{max(errors):.3%}",
        "error of η": f"{eta / exact - 1:+.3%}",
        "direct quadrature, extrapolated (s)": f"{direct:,.0f}",
        "ratio": f"{direct / ours:,.0f}",
    }


def latency() -> Iterator[Row]:
    ready = megn.compute_kernels(LINK)
    for length in (100, 10_000):
        # Each is new, since the kernels remember a signal that they have seen.
        signals = [Ccdm(blocklength=length + 10 * n) for n in range(10)]
        seconds = min(best_seconds(partial(megn.predict, ready, s), repeats=1) for s in signals)
        yield {"task": f"one more signal, N = {length:,}", "seconds": f"{seconds:.4f}"}
    for command in ("--help", "predict --blocklength 100"):
        seconds = min(whole_process(*command.split())[0] for _ in range(5))
        yield {"task": f"`megn {command}`", "seconds": f"{seconds:.2f}"}
    symbols = Symbols(SIGNAL.sample(10**7, np.random.default_rng(0)))
    seconds = best_seconds(partial(compute_covariances, symbols), repeats=2)
    yield {"task": "covariances of 10 million symbols", "seconds": f"{seconds:.1f}"}


def today() -> Iterator[Row]:
    """Whole commands for the middle channel of a C band, each over the default prediction's time.

    With MEGN_UNIT_SOURCE set to a checkout of a release, the unit is that release's.
    """
    ssmf = "--fibre ssmf --span-length 80 --phase-window 64"
    second = f"{ssmf} --spans 12 --symbol-rate 200 --channels 21 --spacing 225"
    rows = {
        "32 × 118 GBd": f"{ssmf} --spans 12 --symbol-rate 118 --channels 32 --spacing 150",
        "21 × 200 GBd": second,
        "40 × 96 GBd, 120 spans": "--fibre large_area --span-length 55 --phase-window 64 "
        "--spans 120 --symbol-rate 96 --channels 40 --spacing 112.5",
        "all of 21 × 200 GBd": f"{second} --every-channel",
        "40 × 16 subcarriers": f"{ssmf} --spans 15 --symbol-rate 96 --channels 40 --spacing 112.5 "
        "--subcarriers 16",
        "17 × 260 GBd, 10,000 km": f"{ssmf} --spans 125 --symbol-rate 260 --channels 17 "
        "--spacing 287.5",
    }
    source = os.environ.get("MEGN_UNIT_SOURCE")
    for name, flags in rows.items():
        runs = [
            (whole_process("predict", folder=source)[0], *whole_process("predict", *flags.split()))
            for _ in range(3)
        ]
        unit, seconds, megabytes = np.min(runs, axis=0)
        yield {
            "link": name,
            "seconds": f"{seconds:.1f}",
            "units": f"{seconds / unit:.1f}",
            "peak MB": f"{megabytes:.0f}",
        }


def goals() -> Iterator[Row]:
    """The hardest everyday tasks. MEGN_UNIT_SOURCE is as for `today`, and should be release 0.3."""
    source = os.environ.get("MEGN_UNIT_SOURCE")
    unit = median(whole_process("predict", folder=source)[0] for _ in range(3))

    def row(task: str, seconds: float, megabytes: float | None = None) -> Row:
        peak = "" if megabytes is None else f"{megabytes:.0f}"
        return {
            "task": task,
            "seconds": f"{seconds:.3g}",
            "units": f"{seconds / unit:.3g}",
            "peak MB": peak,
        }

    with TemporaryDirectory() as folder:
        (subsea := Path(folder) / "subsea.yaml").write_text(SUBSEA)
        yield row("the README's design", *whole_process(*DESIGN.split()))
        yield row("150 saturating spans", *whole_process("predict", "--config", str(subsea)))
    yield row("100 pumped spans", *whole_process("predict", *HUNDRED_SPANS.split()))
    yield row("all of a pumped C+L band", *whole_process("predict", *C_AND_L.split()))

    def mean_seconds(predictions: Sequence[Callable[[], object]]) -> float:
        """After the first, which may compute kernels."""
        return fmean([best_seconds(one, repeats=1) for one in predictions][1:])

    pumped = megn.compute_kernels(Link.uniform(spans=10, pumps=[Pump(206, 300)]))
    powers = [partial(megn.predict, pumped, SIGNAL, launch_power_dbm=dbm) for dbm in range(-6, 6)]
    yield row("one more power on a pumped line", mean_seconds(powers))
    ready, random = megn.compute_kernels(LINK), np.random.default_rng(0)
    for dimensions in (2, 4):
        points = random.normal(size=(6, 64, dimensions)).view(complex).squeeze()
        formats = [Constellation(one - one.mean(axis=0), labels=np.arange(64)) for one in points]
        seconds = mean_seconds([partial(megn.predict, ready, one) for one in formats])
        yield row(f"one more constellation of 64 points in {dimensions}-D", seconds)


def threads() -> Iterator[Row]:
    long_link = Link.uniform(symbol_rate_gbd=128, spans=15)
    tasks: dict[str, Callable[..., object]] = {
        "kernels, 32 GBd × 10": partial(megn.compute_kernels, LINK),
        "kernels, 100 GBd × 10": partial(megn.compute_kernels, Link.uniform(symbol_rate_gbd=100)),
        "kernels, 128 GBd × 15": partial(megn.compute_kernels, long_link),
    }
    for name, task in tasks.items():
        yield {"task": name, **thread_gains(task)}


if __name__ == "__main__":
    run_parts([kernels, latency, today, goals, threads])

"""The effective model against simulation with ASE. The figures of docs/theory/effective.md.

Usage: python -m benchmarks.effective [PART ...]. All together take about half an hour.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from benchmarks.harness import Row, run_parts
from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Gaussian,
    Link,
    Span,
    System,
    compute_kernels,
    predict,
)
from megn_lib.signals.channel import Signal
from megn_lib.simulation.result import Tap
from megn_lib.simulation.simulator import Simulator

SIGNALS: dict[str, Signal] = {
    "N = 100": Ccdm(blocklength=100),
    "i.i.d.": Constellation.from_pmf(),
    "QPSK": Constellation.qam(4),
    "Gaussian": Gaussian(),
    "16QAM": Constellation.qam(16),
    "N = 20": Ccdm(blocklength=20, mapping=2),
}
COMPENSATOR = Span(length_km=15, loss_db_per_km=0.5, dispersion_ps_per_nm_km=-100, gamma_per_w_km=0)


@dataclass(frozen=True)
class Case:
    link: Link
    signal: str
    count: int = 1

    @property
    def channels(self) -> Sequence[Channel]:
        spacing_ghz = self.link.symbol_rate_gbd * 50 / 32
        return Channel.comb(SIGNALS[self.signal], count=self.count, spacing_ghz=spacing_ghz)

    def simulated(self, excesses_db: Sequence[float], precision: float) -> dict[Tap, float]:
        """The SNR at powers about the optimum, without a tracker and with one."""
        optimum_dbm = predict(self.link, self.channels).launch_power_dbm["effective"]
        taps = [
            Tap(
                spans=len(self.link.spans),
                launch_power_dbm=round(optimum_dbm + excess_db, 1),
                phase_window=window,
            )
            for window in (None, 32)
            for excess_db in excesses_db
        ]
        simulator = Simulator(System.of(self.link, self.channels), ase=True)
        results = simulator.run(taps, precision)
        return {tap: results[tap].snr_db for tap in taps}

    def errors(self, simulated: dict[Tap, float]) -> Iterator[tuple[float, bool]]:
        """The model's SNR less the simulated one, and whether it warns of the power."""
        kernels = compute_kernels(self.link)
        for tap, snr_db in simulated.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                answer = predict(
                    kernels,
                    self.channels,
                    launch_power_dbm=tap.launch_power_dbm,
                    phase_window=tap.phase_window,
                )
            warns = any("megn simulate" in str(warning.message) for warning in caught)
            yield answer.snr_db["effective"] - snr_db, warns


def power() -> Iterator[Row]:
    """The error in dB, without a tracker and with one. The simulation's own is 0.009 dB."""
    links = {
        "1 span": (Link.uniform(spans=1), 1),
        "10 spans": (Link(), 1),
        "40 spans": (Link.uniform(spans=40), 1),
        "10 spans, D = −16.7": (Link.uniform(dispersion_ps_per_nm_km=-16.7), 1),
        "3 spans, 5 channels": (Link.uniform(spans=3), 5),
    }
    excesses_db = (-6, -3, 0, 2, 4)
    for (name, (link, count)), signal in product(links.items(), ("N = 100", "i.i.d.")):
        case = Case(link, signal, count)
        errors = [f"{error:+.3f}" for error, _ in case.errors(case.simulated(excesses_db, 0.002))]
        pairs = zip(excesses_db, errors[:5], errors[5:], strict=True)
        yield {"link": name, "signal": signal} | {f"{db:+} dB": f"{a}, {b}" for db, a, b in pairs}


def limit_cases() -> Iterator[tuple[str, Case]]:
    for dispersion, spans in product((0, 0.5, 2, -2, 5, 16.7, -16.7), (1, 3, 10)):
        link = Link.uniform(spans=spans, dispersion_ps_per_nm_km=dispersion)
        for signal in ("N = 100", "QPSK", "Gaussian"):
            yield f"D = {dispersion:g}".replace("-", "−"), Case(link, signal)
    others = {
        "lossless": Link.uniform(spans=2, loss_db_per_km=0, extra_loss_db=20),
        "90% compensated": Link(spans=[Span(), COMPENSATOR] * 5),
        "8 GBd": Link.uniform(spans=20, symbol_rate_gbd=8),
        "64 GBd": Link.uniform(spans=2, symbol_rate_gbd=64),
        "30 spans": Link.uniform(spans=30, symbol_rate_gbd=24),
        "150 km spans": Link.uniform(spans=4, span_length_km=150),
    }
    for (name, link), signal in product(others.items(), ("N = 100", "QPSK")):
        yield name, Case(link, signal)
    for dispersion, signal in product((0, 2, 16.7), ("N = 100", "QPSK")):
        link = Link.uniform(spans=3, symbol_rate_gbd=16, dispersion_ps_per_nm_km=dispersion)
        yield "3 channels", Case(link, signal, 3)


def other_cases() -> Iterator[tuple[str, Case]]:
    """Other links and signals than those on which the warning's limit was placed."""
    for dispersion, spans in product((0.2, 1, -0.7, 3.5, -6, 10), (2, 6)):
        link = Link.uniform(
            spans=spans, dispersion_ps_per_nm_km=dispersion, span_length_km=80, symbol_rate_gbd=40
        )
        for signal in ("i.i.d.", "16QAM", "N = 20"):
            yield "others", Case(link, signal)


def limits() -> Iterator[Row]:
    """From the optimum to 8 dB above it. The simulation's own error is 0.02 dB."""
    groups: dict[str, list[tuple[float, bool]]] = {}
    for name, case in (*limit_cases(), *other_cases()):
        groups.setdefault(name, []).extend(case.errors(case.simulated((0, 2, 4, 6, 8), 0.005)))
    for name, errors in groups.items():
        silent = [abs(error) for error, warns in errors if not warns]
        yield {
            "links": name,
            "points": len(errors),
            "off by over 0.1 dB": sum(abs(error) > 0.1 for error, _ in errors),
            "warned of": len(errors) - len(silent),
            "worst without a warning (dB)": f"{max(silent, default=0):.3f}",
        }


if __name__ == "__main__":
    run_parts([power, limits])

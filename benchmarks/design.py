"""The designer against an exhaustive sweep and the simulator.

The figures of docs/theory/design_checks.md.

Usage: python -m benchmarks.design [PART ...]
"""

import os
import time
from collections.abc import Iterator
from itertools import product
from typing import Any

from benchmarks.harness import Row, run_parts, whole_process
from megn_lib import Channel, Constellation, Gaussian, Link, Pump, Roadm, System, design, simulate
from megn_lib.designer.formats import SHAPERS
from megn_lib.errors import InputError
from megn_lib.model.predict import Predictor

REAL: dict[str, Any] = {"linewidth_khz": 100, "pilot_spacing": 32}
LONGEST = 96


def _system(count: int = 1, spacing_ghz: float = 50, **values: Any) -> System:
    of_link = {k: values.pop(k) for k in ("symbol_rate_gbd", "spans", "fibre") if k in values}
    channels = Channel.comb(Gaussian(), count=count, spacing_ghz=spacing_ghz)
    return System.of(Link.uniform(**of_link), channels, **values)


SYSTEMS = {
    "32 GBd × 10": _system(code_rate=0.8, ngmi_threshold=0.85, **REAL),
    "32 GBd × 1, no lasers": _system(spans=1, code_rate=0.9, phase_window=64),
    "96 GBd × 30, 300 kHz": _system(
        symbol_rate_gbd=96, spans=30, code_rate=0.75, linewidth_khz=300, pilot_spacing=16
    ),
    "5 × 64 GBd × 4, noisy terminals": _system(
        5, 75, symbol_rate_gbd=64, spans=4, code_rate=5 / 6, transceiver_snr_db=19, **REAL
    ),
    "3 × 32 GBd × 6 of `nzdsf`": _system(3, spans=6, fibre="nzdsf", code_rate=0.8, **REAL),
}


def swept_best_gbps(system: System, longest: int, counts: tuple[int, ...]) -> float:
    """Every format with every rate that would beat the best so far, on a finer grid of choices."""
    predictor, best = Predictor(system), 0.0
    code_rate, recovery = system.transceiver.code_rate or 0, system.transceiver.phase_recovery
    data_gbd = 2 * system.slot.symbol_rate_gbd * recovery.data_share

    def net_gbps(signal: Any, count: int) -> float:
        answer = predictor.one(system.carrying(signal).with_values(subcarriers=count))
        return (answer.net_rate_gbps or 0) * ((answer.margin_db or -1) >= 0)

    for count, label_bits in product(counts, (6, 8, 4, 10, 2)):
        best = max(best, net_gbps(Constellation.qam(2**label_bits), count))
        lengths = range(longest, longest // 6, -longest // 8)
        for shaper, length, mapping in product(SHAPERS.values(), lengths, (4, 2, 1)):
            block = {
                "blocklength": length,
                "mapping": mapping,
                "amplitudes": 2 ** (label_bits // 2 - 1),
            }
            beaten = ((best + 1e-6) / data_gbd + (1 - code_rate) * label_bits) / 2 - 1
            for bits in range(max(int(beaten * length) + 1, 1), length * (label_bits // 2 - 1) + 1):
                try:
                    found = net_gbps(
                        shaper.at_rate(bits_per_amplitude=bits / length, **block), count
                    )
                except InputError:
                    break
                if not found:
                    break
                best = max(best, found)
    return best


def exhaustive() -> Iterator[Row]:
    for name, system in SYSTEMS.items():
        started = time.process_time()
        best = design(system, max_blocklength=LONGEST)
        seconds = time.process_time() - started
        swept = swept_best_gbps(system, LONGEST, (1, 2, 4, 8))
        yield {
            "system": name,
            "design": " ".join(map(str, best.choices.values())),
            "Gb/s": f"{best.prediction.net_rate_gbps:.1f} in {seconds:.0f} s",
            "sweep": f"{swept:.1f} in {time.process_time() - started - seconds:.0f} s",
        }


def simulated() -> Iterator[Row]:
    filtered = Link.uniform(spans=4, span_length_km=80, roadm=Roadm(passband_ghz=36))
    pumped = Link.uniform(spans=3, fibre="ssmf", span_length_km=140, pumps=[Pump(206, 500)])
    high_rate = {"code_rate": 0.937, "ngmi_threshold": 0.98, **REAL}
    cases = {
        "lasers, code rate 0.937": (
            System.of(Link.uniform(spans=2, span_length_km=80), Gaussian(), **high_rate),
            0.0,
        ),
        "1 MHz lasers, 4 subcarriers, a BER threshold": (
            _system(
                spans=3,
                code_rate=0.87,
                ber_threshold=0.0125,
                subcarriers=4,
                linewidth_khz=1000,
                pilot_spacing=16,
            ),
            1.0,
        ),
        "four ROADM filters": (System.of(filtered, Gaussian(), code_rate=0.8, **REAL), 2.0),
        "Raman pumps": (System.of(pumped, Gaussian(), code_rate=0.8, ngmi_threshold=0.85), 1.5),
        "3 channels, noisy terminals": (
            _system(3, spans=4, code_rate=5 / 6, transceiver_snr_db=20, **REAL),
            3.0,
        ),
    }
    for name, (system, margin_db) in cases.items():
        best = design(system, margin_db=margin_db, max_blocklength=LONGEST)
        result = simulate(best.system, ase=True, precision=0.004)
        yield {
            "system": name,
            "design": " ".join(best.flags),
            "asked for (dB)": margin_db,
            "model": f"{best.prediction.margin_db:.3f}",
            "simulated": f"{result.margin_db:.3f} ± {result.margin_standard_error_db:.3f}",
        }


def readme() -> Iterator[Row]:
    """With MEGN_UNIT_SOURCE set to a checkout of a release, the unit is that release's."""
    flags = (
        "design --fibre ssmf --spans 12 --span-length 80 --symbol-rate 118 --channels 32 "
        "--spacing 150 --linewidth 100 --pilot-spacing 32 --code-rate 0.8"
    )
    source = os.environ.get("MEGN_UNIT_SOURCE")
    unit = min(whole_process("predict", folder=source)[0] for _ in range(3))
    seconds, megabytes = whole_process(*flags.split())
    yield {
        "seconds": f"{seconds:.1f}",
        "default predictions": f"{seconds / unit:.1f}",
        "MB": f"{megabytes:.0f}",
    }


def band() -> Iterator[Row]:
    link = Link.uniform(symbol_rate_gbd=118, spans=10, fibre="ssmf", span_length_km=80)
    channels, started = Channel.comb(Gaussian(), count=66, spacing_ghz=150), time.process_time()
    best = design(link, channels, code_rate=0.8, subcarriers=1, every_channel=True, **REAL)
    gain = (best.total_gbps or 0) / (best.flat_total_gbps or 1) - 1
    yield {
        "task": f"all of a C+L band: {best.total_gbps:,.0f} Gb/s, {gain:.2%} over a flat launch",
        "seconds": f"{time.process_time() - started:.0f}",
    }


if __name__ == "__main__":
    run_parts([exhaustive, simulated, readme, band])

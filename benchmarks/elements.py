"""The model against the simulator behind ROADM filters, PDL and back-propagation.

Run with `python -m benchmarks.elements [part ...]`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from benchmarks.harness import Row, run_parts
from megn_lib import Amplifier, Ccdm, Channel, Constellation, Link, Roadm, System, predict, simulate

SHAPED, QPSK, QAM16 = Constellation.from_pmf(), Constellation.qam(4), Constellation.qam(16)
SHORT = Ccdm(blocklength=40)
LASERS = {"linewidth_khz": 100, "pilot_spacing": 32, "phase_window": 128}
PRECISION = 0.003


def system(
    spans: int, signal: Any = SHAPED, channels: int = 1, link: Any = None, **values: Any
) -> System:
    comb = Channel.comb(signal, count=channels, spacing_ghz=37.5)
    return System.of(Link.uniform(spans=spans, **link or {}), comb, **values)


def with_roadms(plain: System, at_end: bool = False, **keys: Any) -> System:
    roadm = Roadm(**keys)
    spans = [replace(span, roadm=roadm) for span in plain.link.spans]
    link = replace(plain.link, spans=spans, end_roadm=roadm if at_end else None)
    return replace(plain, link=link)


def compared(name: str, real: System, ideal: System) -> Row:
    """At the model's best power, unless the system has a power. The cost is the model's."""
    model = predict(real)
    power: dict[str, Any] = {"launch_power_dbm": model.launch_power_dbm["effective"]}
    simulated = simulate(real, ase=True, precision=PRECISION, **power)
    snr_db = model.snr_db["effective"]
    each = zip(model.subcarrier_snr_db, simulated.subcarrier_snr_db, strict=False)
    return {
        "case": name,
        "dBm": f"{power['launch_power_dbm']:.1f}",
        "effect (dB)": f"{snr_db - predict(ideal, **power).snr_db['effective']:+.2f}",
        "simulated (dB)": f"{simulated.snr_db:.2f} ± {simulated.snr_standard_error_db:.3f}",
        "model less that": f"{snr_db - simulated.snr_db:+.3f}",
        "by subcarrier": " ".join(f"{a - b:+.2f}" for a, b in each),
    }


def filters() -> Iterator[Row]:
    """A ROADM ahead of each span."""
    cases = {
        "35 GHz, window 32": (35, system(4, phase_window=32)),
        "33 GHz, window 8, QPSK": (33, system(4, QPSK, phase_window=8)),
        "35 GHz, lasers": (35, system(4, **LASERS)),
        "35 GHz, 4 subcarriers": (35, system(4, subcarriers=4)),
        "35 GHz, 4 subcarriers, window 32": (35, system(4, subcarriers=4, phase_window=32)),
        "36 GHz, 8 subcarriers, lasers": (36, system(3, QAM16, subcarriers=8, **LASERS)),
        "33 GHz, 2 subcarriers, N = 40, window 16": (
            33, system(3, SHORT, subcarriers=2, phase_window=16, transceiver_snr_db=22)
        ),
        "35 GHz, 3 channels of 2 subcarriers, window 32": (
            35, system(2, channels=3, subcarriers=2, phase_window=32)
        ),
    }  # fmt: skip
    for name, (passband_ghz, plain) in cases.items():
        yield compared(name, with_roadms(plain, passband_ghz=passband_ghz), with_roadms(plain))


def pdl() -> Iterator[Row]:
    """The mean over the axes, which are drawn anew for each frame."""
    cases = {
        "4 × 1.5 dB": (1.5, system(4)),
        "4 × 1.5 dB, linear regime": (1.5, system(4, launch_power_dbm=-4)),
        "4 × 1.5 dB, 3 dB above the best power": (1.5, system(4, launch_power_dbm=6)),
        "8 × 0.5 dB, QPSK": (0.5, system(8, QPSK)),
        "4 × 1 dB, window 32": (1, system(4, phase_window=32)),
        "3 × 1 dB, 4 subcarriers, lasers": (1, system(3, subcarriers=4, **LASERS)),
        "2 × 2 dB, 3 channels": (2, system(2, channels=3)),
    }
    for name, (pdl_db, plain) in cases.items():
        yield compared(name, with_roadms(plain, pdl_db=pdl_db), with_roadms(plain))
    amplified = system(6, link={"amplifier": Amplifier(pdl_db=0.8)}, transceiver_snr_db=20)
    yield compared("6 amplifiers of 0.8 dB", amplified, system(6, transceiver_snr_db=20))
    both = with_roadms(system(4), at_end=True, pdl_db=1, passband_ghz=35)
    yield compared("5 × 1 dB with 35 GHz filters", both, with_roadms(system(4), at_end=True))


def backpropagation() -> Iterator[Row]:
    """Each side finds its own best ξ."""
    cases = {
        "1 step, window 32": system(4, phase_window=32, backprop_steps=1),
        "2 steps, lasers": system(4, backprop_steps=2, **LASERS),
        "2 steps, 4 subcarriers": system(4, subcarriers=4, backprop_steps=2),
        "4 steps, transceiver": system(4, transceiver_snr_db=20, backprop_steps=4),
        "2 steps, 3 channels, window 32": system(2, channels=3, phase_window=32, backprop_steps=2),
        "2 steps, 35 GHz filters": with_roadms(system(4, backprop_steps=2), passband_ghz=35),
        "2 steps, 4 × 1 dB of PDL": with_roadms(system(4, backprop_steps=2), pdl_db=1),
    }
    for name, real in cases.items():
        yield compared(name, real, real.with_values(backprop_steps=None))


if __name__ == "__main__":
    run_parts([filters, pdl, backpropagation])

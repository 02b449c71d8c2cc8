"""Lasers, pilots and codes against the simulator. The figures of docs/theory/tracker.md.

Usage: python -m benchmarks.receiver [PART ...]. `outside` needs benchmarks/requirements.txt.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Row, best_in_turns, run_parts
from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Ess,
    Link,
    Span,
    Symbols,
    System,
    predict,
    simulate,
)
from megn_lib.model.predict import Predictor

IID, SHAPED, QAM16 = Constellation.from_pmf(), Ccdm(blocklength=100), Constellation.qam(16)


def _system(rate: float, spans: int, signal: Any, khz: float, pilots: int | None) -> System:
    link = Link.uniform(symbol_rate_gbd=rate, spans=spans)
    return System.of(link, signal, linewidth_khz=khz, pilot_spacing=pilots)


def _compared(system: System, precision: float = 0.003) -> Row:
    """At the model's best power and window, with the ASE sent through the fibre."""
    system = Predictor(system).settled(system)
    ours, theirs = predict(system), simulate(system, ase=True, precision=precision)
    codes = {one.code for one in ours.caveats} - {"short_memory"}
    return {
        "window": ours.phase_window,
        "phase error (rad)": f"{ours.phase_error_rad:.3f}",
        "simulated (dB)": f"{theirs.snr_db:.3f} ± {theirs.snr_standard_error_db:.3f}",
        "model less that": f"{ours.snr_db['effective'] - theirs.snr_db:+.3f}",
        "warns": ", ".join(codes),
    }


def lasers() -> Iterator[Row]:
    file = Symbols(
        Ess.at_rate(blocklength=60, bits_per_amplitude=1.6).sample(10**6, np.random.default_rng(0))
    )
    signals = {
        "i.i.d.": IID, "CCDM": SHAPED, "16QAM": QAM16, "file": file,
        "3 channels": Channel.comb(SHAPED, count=3, spacing_ghz=50),
    }  # fmt: skip
    cases = [
        (32, 1, "i.i.d.", 100, 32), (32, 1, "CCDM", 1000, 8), (32, 1, "16QAM", 1000, 64),
        (32, 5, "CCDM", 300, 64), (32, 20, "i.i.d.", 100, 16), (32, 20, "CCDM", 1000, 32),
        (64, 2, "16QAM", 500, 16), (64, 10, "CCDM", 100, 64), (64, 20, "i.i.d.", 1000, 8),
        (96, 5, "CCDM", 200, 32), (128, 1, "i.i.d.", 1000, 64), (128, 6, "16QAM", 300, 8),
        (128, 20, "CCDM", 100, 32), (128, 20, "i.i.d.", 1000, 64),
        (32, 4, "3 channels", 200, 32), (32, 5, "file", 100, 32),
    ]  # fmt: skip
    for rate, spans, name, khz, pilots in cases:
        row: Row = {"case": f"{rate} GBd × {spans}, {name}, {khz} kHz, 1 in {pilots}"}
        yield row | _compared(_system(rate, spans, signals[name], khz, pilots))
    spans_ = [Span(length_km=60), Span.of_fibre("nzdsf", relative_power_db=-2), Span(length_km=120)]
    unequal = replace(_system(64, 1, SHAPED, 300, 16), link=Link(spans=spans_, symbol_rate_gbd=64))
    yield {"case": "64 GBd, unequal spans, 300 kHz, 1 in 16"} | _compared(unequal)


def limit() -> Iterator[Row]:
    """Ever wider lasers, and ever more white noise on few pilots."""
    for khz in (2000, 4000, 8000, 16000):
        yield {"case": f"{khz} kHz, 1 in 64"} | _compared(_system(32, 1, IID, khz, 64))
    for khz in (2000, 5000):
        yield {"case": f"20 spans, {khz} kHz, 1 in 32"} | _compared(_system(32, 20, IID, khz, 32))
    for dbm in (-14, -18, -22, -25):
        system = _system(32, 1, IID, 100, 32).with_values(launch_power_dbm=dbm, phase_window=64)
        yield {"case": f"{dbm} dBm, two pilots"} | _compared(system)


def outside() -> Iterator[Row]:
    """OptiCommPy's lasers, dispersion, pulses and noise on a linear link, with pilots averaged."""
    from optic.dsp.core import phaseNoise, rrcFilterTaps
    from optic.models.channels import linearFiberChannel
    from optic.utils import parameters

    def settings(**values: Any) -> Any:
        bag = parameters()
        vars(bag).update(values)
        return bag

    count, rng = 1 << 20, np.random.default_rng(0)
    for rate, km, khz, spacing, window in ((32, 1000, 300, 32, 128), (64, 2000, 200, 16, 256)):
        fs, sent = 2e9 * rate, QAM16.sample(count, rng)
        sent[::spacing] = Constellation.qam(4).sample(count // spacing, rng)
        pulse = rrcFilterTaps(np.arange(-1024, 1025) / 2, 0.05, 1)
        pulse = np.abs(np.fft.fft(pulse, 2 * count))[:, None] / np.linalg.norm(pulse)
        tx, oscillator = (
            np.exp(1j * phaseNoise(1e3 * khz, 2 * count, 1 / fs, seed))[:, None] for seed in (1, 2)
        )
        field = np.fft.ifft(np.tile(np.fft.fft(sent, axis=0), (2, 1)) * pulse, axis=0) * tx
        fibre = settings(L=km, alpha=0, D=16.7, Fc=193.414e12, Fs=fs, Rs=fs / 2)
        field = linearFiberChannel(field, fibre) * oscillator
        field += rng.normal(0, (0.01 / 2) ** 0.5, (2 * count, 4)).view(complex)
        fibre.D = -fibre.D  # exact, where its `edc` is a short filter with errors of its own
        field = linearFiberChannel(field, fibre)
        received = np.fft.ifft(np.fft.fft(field, axis=0) * pulse, axis=0)[::2]

        is_pilot = np.arange(count) % spacing == 0
        beats = np.convolve(is_pilot * (received * sent.conj()).sum(1), np.ones(window + 1), "same")
        kept = ~is_pilot & (np.abs(np.arange(count) - count / 2) < count / 2 - 20_000)
        y, a = (received * np.exp(-1j * np.angle(beats))[:, None])[kept], sent[kept]
        theirs_db = -10 * np.log10(np.mean(np.abs(y * np.vdot(a, a) / np.vdot(a, y) - a) ** 2))
        link = Link.uniform(symbol_rate_gbd=rate, spans=km // 100, gamma_per_w_km=0)
        ours = predict(
            link, QAM16, launch_power_dbm=40, transceiver_snr_db=20, linewidth_khz=khz,
            pilot_spacing=spacing, phase_window=window,
        )  # fmt: skip
        yield {
            "case": f"{rate} GBd, {km} km, {khz} kHz, 1 in {spacing}",
            "OptiCommPy (dB)": f"{theirs_db:.3f}",
            "megn (dB)": f"{ours.snr_db['effective']:.3f}",
        }


def cost() -> Iterator[Row]:
    c_band = Link.uniform(symbol_rate_gbd=118, spans=12, fibre="ssmf", span_length_km=80)
    cases = {
        "default": (Link(), SHAPED),
        "C band": (c_band, Channel.comb(SHAPED, count=32, spacing_ghz=150)),
    }
    for name, arguments in cases.items():
        ideal = partial(predict, *arguments, phase_window=32)  # type: ignore[arg-type]
        real = partial(ideal, phase_window=None, linewidth_khz=100, pilot_spacing=32)
        before, after = best_in_turns([ideal, real], 5)
        yield {"link": name, "ideal (s)": f"{before:.2f}", "lasers and pilots (s)": f"{after:.2f}"}


if __name__ == "__main__":
    run_parts([lasers, limit, outside, cost])

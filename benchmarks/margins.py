"""Margins against the simulator, which counts them on its own symbols. For docs/theory/margins.md.

Usage: python -m benchmarks.margins [PART ...]
"""

from collections.abc import Iterator
from functools import partial
from time import process_time
from typing import Any

import numpy as np

from benchmarks.harness import Row, best_seconds, run_parts
from megn_lib import Channel, Constellation, Link, System, predict, simulate, simulate_symbols
from megn_lib.kinds import make_recipe
from megn_lib.model.predict import Predictor
from megn_lib.signals.alphabet import alphabet_of


def random_system(seed: int) -> System:
    """With the signal, of a dozen, whose margin is nearest to a random one."""
    rng = np.random.default_rng([33, seed])

    def one_of(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    rate, channels = one_of(32, 32, 64), one_of(1, 1, 3)
    spans = one_of(1, 2, 3, 4, 6, *[10, 15] * (channels == 1))
    link = Link.uniform(symbol_rate_gbd=rate, spans=spans, span_length_km=one_of(80, 100))
    values = {
        "code_rate": 0.8,
        "ngmi_threshold": round(rng.uniform(0.8, 0.98), 3),
        "subcarriers": one_of(None, None, 2, 4, 8),
        "transceiver_snr_db": one_of(None, None, 22, 26),
    }
    if rng.random() < 0.7:
        values |= {"linewidth_khz": one_of(30, 100, 300, 1000), "pilot_spacing": one_of(16, 32, 32)}
    else:
        values["phase_window"] = one_of(None, 64)
    block = one_of(None, 64, 256)
    signals: list[Any] = [Constellation.qam(order) for order in (16, 64, 256)]
    for order, bits in ((64, 4.5), (64, 5), (64, 5.5), (256, 6), (256, 6.5), (256, 7), (256, 7.5)):
        kind, keys = ("ccdm", {"blocklength": block}) if block else ("maxwell_boltzmann", {})
        signals.append(make_recipe(kind, order=order, entropy_bits=bits, **keys).build())

    comb = Channel.comb(signals[1], count=channels, spacing_ghz=rate * 75 / 64)
    system, aim_db = System.of(link, comb, **values), rng.uniform(-1, 2)
    point = (predictor := Predictor(system)).curve(system).point(None)
    signal = min(signals, key=lambda s: abs((point.margin_db(alphabet_of(s)) or 99) - aim_db))
    return predictor.settled(system.carrying(signal))


def random_systems() -> Iterator[Row]:
    for seed in range(30):
        yield compared(seed)


def compared(seed: int) -> Row:
    system, started = random_system(seed), process_time()
    ours, theirs = (
        predict(system),
        simulate(system, ase=True, precision=0.007, counted_symbols=1 << 18),
    )
    own, slot = system.transceiver, system.slot
    assert ours.margin_db is not None and theirs.margin_db is not None
    return {
        "seed": seed,
        "link": f"{len(system.slots)} × {slot.symbol_rate_gbd:g} GBd in {slot.subcarriers or 1}, "
        f"{len(system.link.spans)} spans",
        "kHz, pilots, window": (
            own.linewidth_khz,
            own.phase_recovery.pilot_spacing,
            ours.phase_window,
        ),
        "threshold": own.ngmi_threshold,
        "margin (dB)": f"{ours.margin_db:+.2f}",
        "less the simulator's": f"{ours.margin_db - theirs.margin_db:+.3f}",
        "SNR less the simulator's": f"{ours.snr_db['effective'] - theirs.snr_db:+.3f}",
        "BER over the simulator's": f"{(ours.ber or 0) / (theirs.ber or 1):.3f}",
        "warns": ", ".join({one.code for one in ours.caveats} - {"short_memory"}),
        "seconds": f"{process_time() - started:.0f}",
    }


def outage() -> Iterator[Row]:
    """Blocks of 128 symbols, on a link whose dispersion spreads over 1,300."""
    link = Link.uniform(
        symbol_rate_gbd=128,
        spans=1,
        span_length_km=100,
        dispersion_ps_per_nm_km=100,
        gamma_per_w_km=0,
    )
    values = {"linewidth_khz": 1000, "pilot_spacing": 8, "phase_window": 64}
    system = System.of(link, Constellation.qam(16), launch_power_dbm=3, **values)
    sent, received = simulate_symbols(system, count=1 << 19, ase=True)
    noises = np.mean(np.abs(received - sent).reshape(-1, 2 * 128) ** 2, axis=1)
    ours = predict(system)
    yield {
        "SNR (dB)": f"{ours.snr_db['effective']:.2f}",
        "outage (dB)": f"{ours.outage_snr_db:.2f}",
        "simulated": f"{-10 * np.log10(np.quantile(noises, 0.99)):.2f}",
    }


def cost() -> Iterator[Row]:
    """The share of a prediction's time that its rates and margins take."""
    lasers: dict[str, Any] = {"linewidth_khz": 100, "pilot_spacing": 32}
    for name, values in {"ideal": {}, "lasers, 8 subcarriers": lasers | {"subcarriers": 8}}.items():
        system = System.of(Link(), Constellation.from_pmf(), code_rate=0.8, **values)
        point = Predictor(system).curve(system).point(None)
        margin = best_seconds(partial(point.margin_db, alphabet_of(system.signal)), 1)
        yield {"case": name, "share": f"{margin / best_seconds(partial(predict, system)):.1%}"}


if __name__ == "__main__":
    run_parts([random_systems, outage, cost])

"""The limit of energy shaping.

The matched shaper and optimised points: docs/theory/shaping_limit.md.

Usage: python -m benchmarks.shaping [PART ...]
"""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, run_parts
from megn_lib import Ccdm, Channel, Constellation, Ess, Gaussian, Link, System, simulate
from megn_lib.model.predict import Predictor
from megn_lib.shaping.matched import match_shaper
from megn_lib.shaping.points import optimise_points
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.feedback import independent_pmf, with_signs
from megn_lib.signals.source import Source

BLOCKLENGTHS = (50, 100, 150, 200, 300, 500, 1000, 2000, 5000, 20_000)


def _system(spans: int, channels: int = 1, **values: float) -> System:
    comb = Channel.comb(Gaussian(), count=channels, spacing_ghz=50)
    return System.of(Link.uniform(spans=spans), comb, **values)


def gains() -> Iterator[Row]:
    """Bits per 2-D symbol over i.i.d. symbols of the same rate, for Gaussian noise."""
    for spans, rate, window in ((10, 1.8, None), (20, 1.5, None), (10, 1.8, 32)):
        predictor = Predictor(system := _system(spans).with_values(phase_window=window))
        signals: list[Source] = [Constellation.from_pmf(independent_pmf(rate, 64))]
        for shaper, lengths in ((Ccdm, BLOCKLENGTHS), (Ess, BLOCKLENGTHS[:-2])):
            signals += [shaper.at_rate(bits_per_amplitude=rate, blocklength=n) for n in lengths]
        iid, *bits = (
            alphabet_of(one).rate_bits(predictor.curve(system.carrying(one)).snr_db(None)) or 0
            for one in signals
        )
        matched = match_shaper(system, rate)
        found = {
            "CCDM": max(bits[: len(BLOCKLENGTHS)]) - iid,
            "ESS": max(bits[len(BLOCKLENGTHS) :]) - iid,
            "matched": matched.gain_bits,
            "limit": matched.limit.gain_bits,
        }
        row: Row = {"spans": spans, "rate": rate, "window": window}
        yield row | {name: f"{gain:+.4f}" for name, gain in found.items()}


def simulated() -> Iterator[Row]:
    """The matched shaper's first-order η, by the model and at a low power by the simulator."""
    piloted = _system(5, 3, pilot_spacing=32, phase_window=256)
    for name, system in (("1 span", _system(1)), ("10", _system(10)), ("5, WDM, pilots", piloted)):
        matched = match_shaper(system, 1.8)
        sent = system.carrying(matched.shaper.symbols(seed=1))
        run = simulate(sent, launch_power_dbm=-15, precision=0.002)
        eta, before = (one.eta["refined"] for one in (matched.prediction, matched.independent))
        yield {
            "system": name,
            "η over i.i.d.": f"{eta / before - 1:+.1%}",
            "model": f"{eta:.1f}",
            "simulator": f"{run.eta:.1f} ± {run.standard_error:.1f}",
        }


def frames() -> Iterator[Row]:
    """What frames of a fixed number of bits lose on ten spans, in bits per 2-D symbol."""
    matched, rng = match_shaper(system := _system(10), 1.8), np.random.default_rng(0)
    shaper, predictor = matched.shaper, Predictor(system)
    for slots in (256, 1024, 4096, 16_384):
        data = rng.integers(2, size=((1 << 18) // slots, count := shaper.frame_bits(slots)))
        amplitudes = np.vstack([shaper.encode(bits, slots) for bits in data])
        pmf = np.bincount(amplitudes.ravel() // 2) / amplitudes.size
        alphabet = alphabet_of(Constellation.from_pmf(pmf))
        loss_bits = alphabet.entropy_bits - (rate_bits := 2 + count / (2 * slots))
        snr_db = predictor.curve(system.carrying(with_signs(amplitudes, rng, 0))).snr_db(None)
        # Against i.i.d. symbols of the frame's own rate.
        iid = Constellation.maxwell_boltzmann(entropy_bits=rate_bits)
        before = alphabet_of(iid).gross_bits(predictor.curve(system.carrying(iid)).snr_db(None))
        gain_bits = alphabet.gross_bits(snr_db) - loss_bits - before
        yield {
            "slots": slots,
            "bits an amplitude": f"{count / (4 * slots):.4f}",
            "gain": f"{gain_bits:+.4f}",
            "cost": f"{matched.gain_bits - gain_bits:.4f}",
        }


def points() -> Iterator[Row]:
    """64 optimised points against the usual format, with ASE and each at its best power."""
    for spans, dimensions in ((10, 2), (40, 4)):
        started, system = time.process_time(), _system(spans)
        found = optimise_points(system, 64, dimensions)
        seconds = time.process_time() - started
        new, old = (
            simulate(
                system.carrying(signal),
                launch_power_dbm=answer.launch_power_dbm["effective"],
                ase=True,
                precision=0.01,
                counted_symbols=1 << 18,
            )
            for signal, answer in (
                (found.constellation, found.prediction),
                (found.reference, found.reference_prediction),
            )
        )
        etas = [one.eta["effective"] for one in (found.prediction, found.reference_prediction)]
        yield {
            "spans": spans,
            "dimensions": dimensions,
            "η": f"{etas[0] / etas[1] - 1:+.1%}",
            "gain": f"{found.gain_bits:+.4f}",
            "simulated": f"{(new.gmi_bits or 0) - (old.gmi_bits or 0):+.4f}",
            "made for Gaussian noise": f"{found.gaussian_noise_gain_bits:+.4f}",
            "CPU seconds": f"{seconds:.0f}",
        }


if __name__ == "__main__":
    run_parts([gains, simulated, frames, points])

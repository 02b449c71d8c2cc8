"""Combs against the simulator and the slow path, and their speed.

The figures of docs/theory/band.md.

Usage: python -m benchmarks.band [PART ...]. `beside_gnpy` needs benchmarks/requirements.txt.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.harness import Row, best_in_turns, best_seconds, run_parts, whole_process
from megn_lib import (
    Amplifier,
    Ccdm,
    Channel,
    Constellation,
    Gaussian,
    Link,
    Pump,
    Roadm,
    Span,
    predict,
    predict_channels,
    simulate,
)
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.band import plan_band
from megn_lib.kernels.bank import PAPER_MEMORY, KernelBank
from megn_lib.link.comb import slots_of
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.optimum import rough_optimum_dbm
from megn_lib.model.tracker.recovery import tracked
from megn_lib.units import dbm_to_w, from_db

SHAPED = Ccdm(blocklength=40, mapping=4)
LOW_POWER_DBM = -15.0
C_BAND = Link.uniform(spans=8, fibre="ssmf", span_length_km=95, roll_off=0.15)
C_BAND_FLAGS = ("--fibre", "ssmf", "--spans", "8", "--span-length", "95", "--roll-off", "0.15")
MIXED_ROUTE = Link(
    spans=[
        Span.of_fibre("ssmf", length_km=60),
        Span.of_fibre("nzdsf", length_km=80, relative_power_db=-2),
        Span.of_fibre("large_area", length_km=110, relative_power_db=3),
        Span.of_fibre("ssmf", length_km=15, input_loss_db=1),
    ]
)


def _comb(count: int, spacing_ghz: float) -> tuple[Channel, ...]:
    return Channel.comb(SHAPED, count=count, spacing_ghz=spacing_ghz)


def _without_effects(link: Link, channels: Sequence[Channel]) -> tuple[Link, list[Channel]]:
    """The link with equal spans and no slopes, and the channels at its one symbol rate."""
    plain = replace(link, spans=[Span(length_km=span.length_km) for span in link.spans])
    return plain, [replace(channel, symbol_rate_gbd=None, roll_off=None) for channel in channels]


def simulator() -> Iterator[Row]:
    """At a power so low that the first order is all, with the slopes scaled up to matter."""
    tilted = Link.uniform(spans=2, dispersion_slope_ps_per_nm2_km=6, raman_slope_per_w_km_thz=5000)
    coloured = Link.uniform(spans=2, loss_slope_db_per_km_thz=0.6, gamma_slope_per_w_km_thz=-2)
    rates = [
        Channel(signal=SHAPED, offset_ghz=-37.5, symbol_rate_gbd=16, roll_off=0.2),
        Channel(signal=SHAPED),
        Channel(signal=SHAPED, offset_ghz=56.25, symbol_rate_gbd=48, roll_off=0.1),
    ]
    stepped = Link(
        spans=[
            Span(length_km=60, relative_power_db=-3),
            Span(length_km=110, relative_power_db=3),
            Span(length_km=80, input_loss_db=2),
        ]
    )
    cases = {
        "slope and Raman tilt": (tilted, _comb(3, 50), (0, 2)),
        "slopes of loss and γ": (coloured, _comb(2, 50), (0,)),
        "16, 32 and 48 GBd": (Link.uniform(spans=2), rates, (0, 1, 2)),
        "spans of unequal power": (stepped, _comb(2, 50), (0,)),
    }
    for name, (link, channels, under_test) in cases.items():
        for index in under_test:
            point = {"channel": index, "launch_power_dbm": LOW_POWER_DBM}
            bare, tracked = simulate(
                link, channels, precision=0.0025, phase_window=[None, 32], **point
            )
            plain = predict(*_without_effects(link, channels), **point)  # type: ignore[arg-type]
            ours, ours_tracked = (
                predict(link, channels, phase_window=window, **point)  # type: ignore[arg-type]
                for window in (None, 32)
            )
            yield {
                "case": name,
                "channel": index,
                "simulated η (1/W²)": f"{bare.eta:.1f} ± {bare.standard_error / bare.eta:.1%}",
                "`refined`": f"{ours.eta['refined'] / bare.eta - 1:+.2%}",
                "with a tracker of 32": f"{ours_tracked.eta['refined'] / tracked.eta - 1:+.2%}",
                "without the effect": f"{plain.eta['refined'] / bare.eta - 1:+.0%}",
            }


def _flexible_grid() -> list[Channel]:
    """Three symbol rates, uneven gaps and powers within ±3 dB."""
    random, edge_ghz, channels = np.random.default_rng(0), -1200.0, []
    for rate in random.choice([32.0, 64.0, 90.0], 24).tolist():
        power_db, gap_ghz = random.uniform(-3, 3), random.uniform(0, 40)
        place = {"offset_ghz": edge_ghz + 0.6 * rate, "symbol_rate_gbd": rate}
        channels.append(Channel(signal=SHAPED, relative_power_db=power_db, **place))
        edge_ghz += 1.2 * rate + gap_ghz
    return channels


def slow_path() -> Iterator[Row]:
    """The worst difference in η over five signals, with the nodes that serve every channel."""
    signals = [Gaussian(), Constellation.qam(4), Ccdm(blocklength=10, mapping=1)]
    signals += [Ccdm(blocklength=length, mapping=4) for length in (100, 2000)]
    statistics = [compute_covariances(signal) for signal in signals]
    near_zero = Link.uniform(spans=2, fibre="ssmf", dispersion_ps_per_nm_km=0.3)
    cases = {
        "76 channels, 8 × 95 km of `ssmf`": (C_BAND, _comb(76, 50), (0, 38)),
        "41 channels, 5 spans, no slopes": (Link.uniform(spans=5), _comb(41, 50), (20,)),
        "51 channels over 10 THz at 6 dBm": (C_BAND.first(2), _comb(51, 200), (0,)),
        "three fibres in one route": (MIXED_ROUTE, _comb(31, 120), (29,)),
        "flexible grid": (C_BAND.first(3), _flexible_grid(), (0, 12)),
        "a dispersion zero in the band": (near_zero, _comb(25, 100), (12,)),
    }
    for name, (link, channels, judged) in cases.items():
        slots, bank = slots_of(link, channels), KernelBank()
        power_w = dbm_to_w(6 if "6 dBm" in name else 0)
        fast = plan_band(link, slots, range(len(slots)), power_w)
        errors = []
        for index in judged:
            slow = plan_band(link, slots, [index], power_w, exact=True)
            for covariances in statistics:
                ours, judge = (
                    FirstOrder(bank, band, index, [covariances] * len(slots), PAPER_MEMORY)
                    for band in (fast, slow)
                )
                recoveries = [PhaseRecovery(window=window) for window in (None, 32, 512)]
                errors.append([tracked(ours, r).eta / tracked(judge, r).eta for r in recoveries])
        worst = np.abs(np.array(errors) - 1).max(axis=0)
        yield {
            "band": name,
            "pairs": len(slots) * (len(slots) - 1),
            "nodes, own + pair": f"{len(fast.own_media)} + {len(fast.pairs)}",
            "channels judged": ", ".join(map(str, judged)),
            "η": f"{worst[0]:.3%}",
            "with a tracker of 32 or 512": f"{worst[1:].max():.3%}",
        }


def following_power() -> Iterator[Row]:
    """Lines whose gains follow the power, against a node for every pair at the power itself."""
    pumps = [Pump(*one) for one in ((202, 150), (205, 150), (208, 200), (211, 250))]
    flat: dict[str, Any] = {"fibre": "ssmf", "span_length_km": 80, "amplifier": "flat"}
    pumped = Span.of_fibre("ssmf", length_km=80, amplifier="flat", pumps=[Pump(206, 300)])
    limited = Amplifier(kind="flat", max_output_dbm=14)
    subsea = Link.uniform(
        symbol_rate_gbd=69,
        spans=150,
        fibre="large_area",
        span_length_km=80,
        noise_figure_db=5,
        extra_loss_db=0.5,
        raman_slope_per_w_km_thz=0,
        amplifier=limited,
    )
    hundred = Link(spans=[replace(pumped, roadm=Roadm()), *[pumped] * 4] * 20)
    c_and_l = Link.uniform(spans=10, symbol_rate_gbd=64, pumps=pumps, **flat)
    cases = {
        "one channel, 10 pumped spans": (
            Link(spans=[pumped] * 10),
            _comb(1, 50),
            (0,),
            (-9, 1, 11),
        ),
        "100 pumped spans with ROADMs": (hundred, _comb(3, 50), (1,), (-4, 0.4)),
        "150 saturating spans": (subsea, _comb(60, 75), (30,), (-0.1,)),
        "a pumped C+L band": (c_and_l, _comb(130, 75), range(130), (0.4,)),
    }
    covariances = compute_covariances(Ccdm(blocklength=100))
    for name, (link, channels, under_test, from_usual_db) in cases.items():
        slots, bank, errors = slots_of(link, channels), KernelBank(), []
        usual_w = dbm_to_w(rough_optimum_dbm(link, slots))
        for db, index in product(from_usual_db, under_test[len(under_test) // 4 :: 65]):
            fast = plan_band(link, slots, under_test, usual_w * from_db(db), usual_w=usual_w)
            with patch("megn_lib.kernels.band.MOST_INTERPOLATED_NODES", 0):
                slow = plan_band(link, slots, [index], usual_w * from_db(db))
            ours, judge = (
                FirstOrder(bank, band, index, [covariances] * len(slots), PAPER_MEMORY)
                for band in (fast, slow)
            )
            recoveries = [PhaseRecovery(window=window) for window in (None, 64)]
            errors.append([tracked(ours, r).eta / tracked(judge, r).eta for r in recoveries])
        bare, behind = np.abs(np.array(errors) - 1).max(axis=0)
        nodes = f"{len(fast.own_media)} + {len(fast.pairs)}"
        yield {"line": name, "nodes": nodes, "η": f"{bare:.3%}", "tracked": f"{behind:.3%}"}


def speed() -> Iterator[Row]:
    """Whole commands, with the search for the optimal power."""
    for channels, every in ((1, False), (76, False), (76, True), (200, False), (200, True)):
        flags = (*C_BAND_FLAGS, "--blocklength", "100", "--channels", str(channels))
        seconds, megabytes = whole_process("predict", *flags, *["--every-channel"] * every)
        yield {
            "channels": channels,
            "asked for": "all" if every else "the middle one",
            "CPU seconds": f"{seconds:.1f}",
            "peak MB": f"{megabytes:.0f}",
        }


def _gnpy_nli(link: Link, count: int, computed: list[int], spacing_hz: float = 50e9) -> None:
    """GNPy's numerical model with Raman scattering, span by span as its propagation runs it."""
    from gnpy.core.elements import Fiber
    from gnpy.core.info import create_arbitrary_spectral_information
    from gnpy.core.parameters import SimParams
    from gnpy.core.science_utils import NliSolver, RamanSolver

    method = {"method": "ggn_spectrally_separated", "computed_channels": [c + 1 for c in computed]}
    SimParams.set_params({"raman_params": {"flag": True}, "nli_params": method})
    centre_hz = SPEED_OF_LIGHT_M_PER_S / (link.wavelength_nm * 1e-9)
    spectrum = create_arbitrary_spectral_information(
        frequency=centre_hz + spacing_hz * (np.arange(count) - count // 2),
        pch=1e-3,
        baud_rate=link.symbol_rate_gbd * 1e9,
        slot_width=spacing_hz,
        roll_off=link.roll_off,
        tx_osnr=100,
        tx_power=1e-3,
    )
    for span in link.spans:
        values = {
            "length": span.length_km,
            "length_units": "km",
            "loss_coef": span.loss_db_per_km,
            "dispersion": span.dispersion_ps_per_nm_km * 1e-6,
            "dispersion_slope": (span.dispersion_slope_ps_per_nm2_km or 0) * 1e3,
            "gamma": span.gamma_per_w_km * 1e-3,
            "pmd_coef": 0,
        }
        fibre = Fiber(uid="span", params=values)
        profile = RamanSolver.calculate_stimulated_raman_scattering(spectrum, fibre)
        NliSolver.compute_nli(spectrum, profile, fibre)


def beside_gnpy() -> Iterator[Row]:
    """Library calls at 0 dBm, on spans that all differ a little, as those of a real route do."""
    spans = [replace(span, length_km=91.5 + n) for n, span in enumerate(C_BAND.spans)]
    link, comb = replace(C_BAND, spans=spans), _comb(76, 50)
    ours, theirs = best_in_turns(
        [lambda: predict(link, comb, launch_power_dbm=0), lambda: _gnpy_nli(link, 76, [38])], 1
    )
    yield {"asked for": "the middle one", "megn (s)": f"{ours:.1f}", "GNPy (s)": f"{theirs:.1f}"}
    ours = best_seconds(lambda: predict_channels(link, comb, launch_power_dbm=0), 1)
    # GNPy takes every span and every channel afresh, so one span stands for all.
    theirs = len(spans) * best_seconds(lambda: _gnpy_nli(link.first(1), 76, [*range(76)]), 1)
    yield {"asked for": "all 76", "megn (s)": f"{ours:.1f}", "GNPy (s)": f"{theirs:.0f}"}
    link = Link.uniform(symbol_rate_gbd=200, spans=12, fibre="ssmf", span_length_km=80)
    ours = best_seconds(lambda: predict_channels(link, _comb(21, 225), phase_window=64), 1)
    theirs = 12 * best_seconds(lambda: _gnpy_nli(link.first(1), 21, [*range(21)], 225e9), 1)
    yield {"asked for": "21 × 200 GBd", "megn (s)": f"{ours:.1f}", "GNPy (s)": f"{theirs:.0f}"}


if __name__ == "__main__":
    run_parts([simulator, slow_path, following_power, speed, beside_gnpy])

"""The refined model against the simulator, where the paper's study does not go.

Usage: python -m benchmarks.accuracy [PART ...]
Each part prints a Markdown table for docs/theory/accuracy.md.
"""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

import megn_lib as megn
from benchmarks.harness import Row, run_parts
from megn_lib import Ccdm, Channel, Constellation, Ess, Link, Span, Symbols
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.statistics import Covariances
from megn_lib.model.refined import refined_psd, rotation_psd
from megn_lib.signals.channel import Signal

IID, SHAPED = Constellation.from_pmf(), Ccdm(blocklength=100, mapping=4)
MIXED_LINK = Link(
    spans=[
        Span(length_km=80),
        Span(length_km=120, loss_db_per_km=0.17, dispersion_ps_per_nm_km=21, gamma_per_w_km=0.8),
        Span(length_km=55, dispersion_ps_per_nm_km=4.2, gamma_per_w_km=1.5, extra_loss_db=2),
        Span(length_km=10, loss_db_per_km=0.5, dispersion_ps_per_nm_km=-100, gamma_per_w_km=5),
        Span(length_km=95),
    ]
)


def compare(
    link: Link, signal: Signal | Sequence[Channel], power_dbm: float, precision: float
) -> tuple[megn.Prediction, Row]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = megn.predict(link, signal, launch_power_dbm=power_dbm)
    simulated = megn.simulate(link, signal, launch_power_dbm=power_dbm, precision=precision)
    return model, {
        "simulated η": f"{simulated.eta:.1f}",
        "standard error": f"{simulated.standard_error / simulated.eta:.2%}",
        "refined error": f"{model.eta['refined'] / simulated.eta - 1:+.2%}",
        "warns": "yes" if any("megn simulate" in str(w.message) for w in caught) else "",
    }


def parts() -> Iterator[Row]:
    """What each of the refined model's four changes does to η, applied in this order."""
    cases = [(32, 1, 20, 4), (32, 1, 10, 1), (32, 10, 10, 1), (32, 10, 100, 4), (32, 20, 400, 4)]
    for rate, spans, length, mapping in [*cases, (100, 10, 2000, 4)]:
        kernels = megn.compute_kernels(Link.uniform(symbol_rate_gbd=rate, spans=spans))
        signal, folded = Ccdm(blocklength=length, mapping=mapping), kernels.refined
        full = compute_covariances(signal)
        energy = Covariances({name: v * ("z" not in name) for name, v in full.moments.items()})
        short = Covariances({name: v[:51] for name, v in energy.moments.items()})
        unrotated = refined_psd(folded, short) - rotation_psd(folded, short)
        psds = [unrotated, *(refined_psd(folded, known) for known in (short, energy, full))]
        etas = [megn.predict(kernels, signal).eta["megn"], *map(folded.integrate, psds)]
        changes = [f"{change / etas[-1]:+.2%}" for change in np.diff(etas)]
        yield {
            "case": f"{rate} GBd × {spans}, N = {length}, {mapping}-D",
            "`megn`": f"{etas[0]:.1f}",
            **dict(zip(("receiver", "rotation", "memory", "I/Q"), changes, strict=True)),
            "`refined`": f"{etas[-1]:.1f}",
        }


def channels() -> Iterator[Row]:
    signals = {"i.i.d.": IID} | {
        f"{h}-D, N = 40": Ccdm(blocklength=40, mapping=h) for h in (1, 2, 4)
    }
    cases = [("5 spans", Link.uniform(spans=5), n, name) for n in (3, 5) for name in signals]
    cases += [("mixed", MIXED_LINK, n, name) for n in (1, 3) for name in ("i.i.d.", "4-D, N = 40")]
    for label, link, count, name in cases:
        comb = Channel.comb(signals[name], count=count, spacing_ghz=50)
        row: Row = {"link": label, "channels": count, "signal": name}
        yield row | compare(link, comb, -12, 0.0035)[1]


def tight() -> Iterator[Row]:
    """Each row has eight seeds of its own, whose scatter gives its error."""
    seeds = iter(range(1000))
    for dispersion, spacing in (
        (16.7, 33.6),
        (4, 50),
        (4, 33.6),
        (2, 37.5),
        (1, 50),
        (0.5, 37.5),
    ):
        link = Link.uniform(spans=5, dispersion_ps_per_nm_km=dispersion)
        comb = Channel.comb(SHAPED, count=5, spacing_ghz=spacing)
        model = megn.predict(link, comb, launch_power_dbm=-20)
        etas = [
            megn.simulate(link, comb, launch_power_dbm=-20, precision=0.004, seed=next(seeds)).eta
            for _ in range(8)
        ]
        row: Row = {
            "standard error": f"{np.std(etas, ddof=1) / np.mean(etas) / 8**0.5:.2%}",
            "refined error": f"{model.eta['refined'] / np.mean(etas) - 1:+.2%}",
        }
        share = model.eta_parts["refined"]["multi_channel"] / model.eta["refined"]
        yield {"D": dispersion, "spacing (GHz)": spacing, "FWM's share": f"{share:.1%}"} | row


def files() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    sphere = Ess.at_rate(blocklength=100, bits_per_amplitude=1.75)
    short, free = Ccdm(blocklength=20, mapping=2).sample(10**6, rng), IID.sample(10**6, rng)
    for name, symbols in {
        "ESS, N = 100, 4-D": Symbols(sphere.sample(10**6, rng)),
        "sequence selection": megn.select(megn.System.of(Link(), IID), "energy", count=10**6),
        "CCDM on x, i.i.d. on y": Symbols(np.stack([short[:, 0], free[:, 1]], axis=1)),
    }.items():
        for spans in (1, 10):
            model, row = compare(Link.uniform(spans=spans), symbols, -12, 0.001)
            assert model.standard_error
            own_error = f"{model.standard_error['refined'] / model.eta['refined']:.2%}"
            yield {"signal": name, "spans": spans, "model's standard error": own_error} | row


def grid() -> Iterator[Row]:
    """The default sampling of the integrals against one twice as fine."""
    for rate, spans, roll_off, count in (
        (16, 1, 0.05, 1), (32, 10, 0.05, 1), (32, 10, 0, 1), (32, 20, 0.5, 1), (64, 5, 0.1, 1),
        (72, 10, 0.05, 1), (100, 10, 0.05, 1), (100, 10, 0.01, 1), (128, 20, 0.05, 1),
        (32, 10, 0.05, 3), (32, 10, 0.05, 81),
    ):  # fmt: skip
        link = Link.uniform(symbol_rate_gbd=rate, spans=spans, roll_off=roll_off)
        kernels = [
            megn.compute_kernels(link, resolution=r).with_neighbours(
                50.0 * np.arange(count // 2 + 1)
            )
            for r in (1, 2)
        ]
        errors = []
        for signal in (IID, Ccdm(blocklength=10, mapping=1), Ccdm(blocklength=1000, mapping=4)):
            comb = Channel.comb(signal, count=count, spacing_ghz=50)
            default, fine = (megn.predict(k, comb).eta for k in kernels)
            errors += [abs(default[model] / fine[model] - 1) for model in fine]
        yield {
            "link": f"{rate} GBd × {spans}",
            "roll-off": roll_off,
            "channels": count,
            "largest change of any η": f"{max(errors):.3%}",
        }


if __name__ == "__main__":
    run_parts([parts, channels, tight, files, grid])

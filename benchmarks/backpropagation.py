"""The model of back-propagation against the simulator.

The figures of docs/theory/backpropagation.md.

Usage: python -m benchmarks.backpropagation [PART ...]
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.harness import Row, best_in_turns, run_parts
from megn_lib import Ccdm, Channel, Constellation, Link, predict, simulate

SHAPED, QPSK = Ccdm(blocklength=40, mapping=4), Constellation.qam(4)
CASES: dict[str, tuple[Link, Any, int, dict[str, Any]]] = {
    "1 span": (Link.uniform(spans=1), SHAPED, 2, {}),
    "10 spans": (Link(), SHAPED, 2, {}),
    "10 spans, many steps": (Link(), SHAPED, 8, {}),
    "64 GBd, QPSK": (Link.uniform(spans=6, symbol_rate_gbd=64), QPSK, 4, {}),
    "roll-off 0.3, QPSK": (Link.uniform(spans=4, roll_off=0.3), QPSK, 16, {}),
    "16 GBd, tracked": (Link.uniform(spans=6, symbol_rate_gbd=16), SHAPED, 1, {"phase_window": 64}),
    "4 subcarriers": (Link.uniform(spans=4), SHAPED, 4, {"subcarriers": 4}),
    "noisy transceiver": (Link.uniform(spans=4), SHAPED, 4, {"transceiver_snr_db": 18}),
    "3 channels": (Link.uniform(spans=4), Channel.comb(SHAPED, count=3, spacing_ghz=50), 2, {}),
}


def best_power() -> Iterator[Row]:
    """At the model's best power and scale, where the higher orders matter most."""
    for name, (link, signal, steps, receiver) in CASES.items():
        ours = predict(link, signal, backprop_steps=steps, **receiver)
        power_dbm, scale = ours.launch_power_dbm["effective"], ours.backprop_scale
        chosen: dict[str, Any] = {"launch_power_dbm": power_dbm, "backprop_scale": scale}
        theirs = simulate(
            link, signal, backprop_steps=steps, ase=True, precision=0.01, **chosen, **receiver
        )
        warned = [one.values["error_db"] for one in ours.caveats if "error_db" in one.values]
        yield {
            "case": name,
            "steps a span": steps,
            "power (dBm)": f"{power_dbm:.1f}",
            "SNR less simulated (dB)": f"{ours.snr_db['effective'] - theirs.snr_db:+.2f}",
            "warned (dB)": f"{warned[0]:.2f}" if warned else "",
        }


def cost() -> Iterator[Row]:
    for name, (link, signal, steps, receiver) in CASES.items():
        work = partial(predict, link, signal, **receiver)
        plain, stepped = best_in_turns([work, partial(work, backprop_steps=steps)], rounds=1)
        yield {"case": name, "time over that without": f"{stepped / plain:.2f}"}


if __name__ == "__main__":
    run_parts([best_power, cost])

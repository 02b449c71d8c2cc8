"""Raman pumps and a tilt that builds up. The figures of docs/theory/line_physics.md.

Usage: python -m benchmarks.line [PART ...]
"""

from collections.abc import Iterator

from benchmarks.harness import Row, run_parts, whole_process
from megn_lib import Ccdm, Channel, Link, Pump, predict, simulate

SHAPED = Ccdm(blocklength=40)
C_AND_L = "--fibre ssmf --spans 10 --span-length 80 --symbol-rate 64 --channels 130 --spacing 75"
PUMPS = "--pump 202,150 --pump 205,150 --pump 208,200 --pump 211,250"


def simulator() -> Iterator[Row]:
    """η at a low power, and the SNR with ASE near the best one.

    Three channels stand for a band, so the Raman gain is scaled up until they tilt by 6 dB.
    """
    three = Channel.comb(SHAPED, count=3, spacing_ghz=50)
    for name in ("backward pump", "forward pump", "tilt that carries over"):
        row: Row = {"line": name}
        for dbm in (-18, 0):
            slope = 60 * 10 ** (-dbm / 10)
            link = Link.uniform(spans=4, amplifier="flat", raman_slope_per_w_km_thz=slope)
            signal = three
            if "pump" in name:
                pump = Pump(206.5, 400 if "back" in name else 200, name.split()[0])  # type: ignore[arg-type]
                link, signal = Link.uniform(spans=4, pumps=[pump]), three[1:2]
            point = {"launch_power_dbm": dbm, "channel": 0}
            ours = predict(link, signal, **point)  # type: ignore[arg-type]
            theirs = simulate(link, signal, ase=dbm > -10, precision=0.0025, **point)
            if dbm < -10:
                row["`refined` less simulated η"] = f"{ours.eta['refined'] / theirs.eta - 1:+.2%}"
            else:
                row["SNR less simulated (dB)"] = f"{ours.snr_db['effective'] - theirs.snr_db:+.3f}"
                row["NLI's share"] = f"{1 - ours.noise['ase'] / sum(ours.noise.values()):.0%}"
        yield row


def speed() -> Iterator[Row]:
    for amplifier in ("restoring", "flat"):
        flags = (
            f"predict {C_AND_L} {PUMPS} --amplifier {amplifier} --phase-window 64 --every-channel"
        )
        seconds, megabytes = whole_process(*flags.split())
        yield {"amplifiers": amplifier, "seconds": f"{seconds:.0f}", "peak MB": f"{megabytes:.0f}"}


if __name__ == "__main__":
    run_parts([simulator, speed])

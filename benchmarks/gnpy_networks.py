"""Imported routes against GNPy's own numerical model. The figures of docs/guide/gnpy.md.

Usage, after `make test-gnpy`: .venv-gnpy/bin/python -m benchmarks.gnpy_networks [PART ...]
"""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, run_parts
from megn_lib import Constellation, Gaussian, System, predict, predict_channels
from megn_lib.link.line import Line
from megn_lib.networks.gnpy_files import GnpyFiles
from megn_lib.networks.gnpy_path import GnpyPath, settings
from megn_lib.networks.route import route_of
from megn_lib.study.one_point import one_point
from megn_lib.units import dbm_to_w, to_db

ROUTES = {
    "80 km": ("edfa_example_network.json", "Site_A", "Site_B"),
    "Abilene–El Paso": ("CORONET_Global_Topology.json", "Abilene", "El_Paso"),
    "Lannion–Brest": ("meshTopologyExampleV2.json", "Lannion_CAS", "Brest_KLA"),
}
CHANNELS = (0, 37, 75)


def example(name: str) -> Path:
    import gnpy

    return Path(gnpy.__file__).parent / "example-data" / name


def _path(route: str, raman: bool) -> GnpyPath:
    topology, source, destination = ROUTES[route]
    return GnpyPath(GnpyFiles(example(topology)), source, destination, raman=raman)


def imported(route: str, raman: bool = False) -> System:
    """Through the config's text, as a user gets it."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "route.yaml")
        config.write_text(route_of(_path(route, raman)).config_text(route), "utf-8")
        return one_point(config)[0]


def by_gnpy(route: str, raman: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The SNR in dB of the ASE with the terminals' noise, and of the NLI, for `CHANNELS`."""
    from gnpy.topology.request import propagate

    path, computed = _path(route, raman), [channel + 1 for channel in CHANNELS]
    with settings(raman, method="ggn_spectrally_separated", computed_channels=computed):
        propagate(path.elements, path.demand, path.library)
    receiver = path.elements[-1]
    return receiver.osnr_ase[list(CHANNELS)], receiver.osnr_nli[list(CHANNELS)]


def like_for_like(point: System) -> tuple[np.ndarray, np.ndarray]:
    """The same in GNPy's conventions: Gaussian symbols, the NLI's density at the channel's centre,
    no products of three channels, spans that add in power, and the ASE so far as part of the
    launched power. Both noises are set against what the NLI has left of the signal."""
    assert point.launch_power_dbm is not None
    power_w, ase, nli = dbm_to_w(point.launch_power_dbm), np.zeros(3), np.zeros(3)
    line = Line(point.link, point.slots, power_w)
    for passage, *noises in zip(line.passages, line.booster_noise, line.span_noise, strict=True):
        span, level_db = passage.span, passage.span.relative_power_db + to_db(passage.excess.mean())
        ase += noises[0][list(CHANNELS)]
        alone = replace(point.link, spans=[replace(span, roadm=None, relative_power_db=level_db)])
        every = predict_channels(replace(point, link=alone))
        for place, answer in enumerate(every[index] for index in CHANNELS):
            centre = np.interp(0, answer.frequency_ghz, answer.psd["refined"])
            eta = centre + answer.eta_parts["gn"]["cross_channel"]
            nli[place] += eta * power_w**2 * (1 + ase[place]) ** 3
            ase[place] += noises[1][CHANNELS[place]]
    ase, nli = ase / (1 - nli), nli / (1 - nli)
    return -10 * np.log10(ase + point.transceiver.noise_to_signal), -10 * np.log10(nli)


def _listed(values: Sequence[float] | np.ndarray, sign: str = "") -> str:
    return ", ".join(f"{value:{sign}.2f}" for value in values)


def agreement() -> Iterator[Row]:
    for route, raman in [*((route, False) for route in ROUTES), ("80 km", True)]:
        (ase, nli), (our_ase, our_nli) = (
            by_gnpy(route, raman),
            like_for_like(imported(route, raman)),
        )
        yield {
            "route": route + ", with Raman scattering" * raman,
            "GNPy's SNR of the ASE (dB)": _listed(ase),
            "ours less that": _listed(our_ase - ase, "+"),
            "GNPy's SNR of the NLI (dB)": _listed(nli),
            "ours less that ": _listed(our_nli - nli, "+"),
        }


def formats() -> Iterator[Row]:
    """The SNR of the NLI alone in dB, for the middle channel."""
    signals = {"Gaussian": Gaussian(), "16QAM": Constellation.qam(16), "QPSK": Constellation.qam(4)}
    for route in ROUTES:
        point, row = imported(route), {"route": route, "GNPy": f"{by_gnpy(route)[1][1]:.2f}"}
        for name, signal in signals.items():
            answer = predict(point.carrying(signal), channel=CHANNELS[1])
            power_w = dbm_to_w(answer.launch_power_dbm["effective"])
            row[name] = f"{-to_db(answer.eta['effective'] * power_w**2):.2f}"
        yield dict(row)


if __name__ == "__main__":
    run_parts([agreement, formats])

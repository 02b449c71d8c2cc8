"""One path through a GNPy network, as GNPy itself designs and propagates it.

Its amplifier models and its auto-design are many, so none is written again here: the powers and
the noise are read off at each fibre while GNPy propagates its own spectrum.
"""

import difflib
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError


@dataclass(eq=False)
class Tap:
    """Stands in a path for GNPy's `fibre`, and notes what enters it. Arrays are by channel."""

    fibre: Any
    followed_by: list[str]
    power_w: RealArray
    """Without the amplifiers' noise, and ahead of the fibre's own connector."""
    ase_to_signal: RealArray

    @property
    def uid(self) -> str:
        return self.fibre.uid

    def __call__(self, spectrum: Any) -> Any:
        self.power_w = spectrum.signal + spectrum.nli
        self.ase_to_signal = spectrum.ase / self.power_w
        return self.fibre(spectrum)


@dataclass(frozen=True, eq=False)
class PropagatedPath:
    taps: list[Tap]
    spectrum: Any
    """GNPy's channels at the receiver."""
    receiver: Any
    source: str

    @property
    def ase_to_signal(self) -> RealArray:
        return self.spectrum.ase / (self.spectrum.signal + self.spectrum.nli)

    @property
    def terminal_noise_to_signal(self) -> RealArray:
        """What the transceivers and the ROADMs' add and drop stages contribute."""
        return 10 ** (-self.receiver.osnr_ase / 10) - 10 ** (-self.receiver.raw_osnr_ase / 10)


def propagate_path(
    topology: Path, equipment: Path | None, source: str, destination: str, spectrum: Path | None
) -> PropagatedPath:
    """Without `equipment` GNPy's stock library is used, and without `spectrum` its full load."""
    try:
        from gnpy.core import elements
        from gnpy.tools import json_io, worker_utils
        from gnpy.topology import request
    except ImportError:
        raise InputError(
            'this needs GNPy. Install megn with its extra, as in `pip install ".[gnpy]"`'
        ) from None

    with _blaming(equipment or "GNPy's equipment"):
        library = json_io.load_equipments_and_configs(equipment, [], [])
    with _blaming(spectrum):
        carriers = spectrum and json_io.load_initial_spectrum(spectrum)
    with _blaming(topology):
        network = json_io.load_network(topology, library)
        names = [node.uid for node in network if isinstance(node, elements.Transceiver)]
        source, destination = (_transceiver(name, names) for name in (source, destination))
        # Their design alone would fail, for want of Raman settings, and say less.
        _refuse_pumps(network, elements.RamanFiber, source, destination)
        network, demand, _ = worker_utils.designed_network(
            library, network, source, destination, initial_spectrum=carriers
        )
        path = request.compute_constrained_path(network, demand)
        taps: list[Tap] = []
        for place, element in enumerate(path):
            if isinstance(element, elements.Fiber):
                taps.append(Tap(element, [], np.zeros(0), np.zeros(0)))
                path[place] = taps[-1]
            elif taps and place < len(path) - 1:
                taps[-1].followed_by.append(element.uid)
        if not taps:
            raise InputError(f"no path with a fibre leads from {source!r} to {destination!r}")
        return PropagatedPath(taps, request.propagate(path, demand, library), path[-1], source)


def _transceiver(name: str, names: Sequence[str]) -> str:
    """By its uid, or by its site's name as GNPy's spreadsheets give it."""
    alike = [uid for uid in names if uid.lower() in (name.lower(), f"trx {name.lower()}")]
    if name in names or len(alike) == 1:
        return name if name in names else alike[0]
    nearest = difflib.get_close_matches(name, names, n=6, cutoff=0)
    raise InputError(f"there is no transceiver {name!r}; the nearest are {', '.join(nearest)}")


def _refuse_pumps(network: Any, pumped: type[Any], source: str, destination: str) -> None:
    import networkx

    by_name = {node.uid: node for node in network}
    ends = by_name[source], by_name[destination]
    if networkx.has_path(network, *ends):
        for element in networkx.dijkstra_path(network, *ends):
            if isinstance(element, pumped):
                raise InputError(
                    f"the fibre {element.uid!r} has Raman pumps, which megn cannot model: its "
                    "amplifiers are lumped"
                )


@contextmanager
def _blaming(path: Path | str | None) -> Iterator[None]:
    """GNPy raises nearly any type on a bad file, and logs as it goes."""
    disabled = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except Exception as error:
        cause = " ".join(str(error).split())[:400]
        raise InputError(f"{path}: GNPy refuses it: {type(error).__name__}: {cause}") from None
    finally:
        logging.disable(disabled)

"""One path through a GNPy network, as GNPy itself designs and propagates it.

Its amplifier models and its auto-design are many, so none is written again here. Monitors on both
sides of every element read the powers and the noise while GNPy propagates its own spectrum.
"""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.networks.gnpy_files import GnpyFiles, blaming
from megn_lib.units import from_db


@dataclass(eq=False)
class Monitor:
    """It answers to the name of the element beyond it, by which a ROADM tells its degrees apart."""

    uid: str
    gain: float = 1.0
    signal_w: RealArray = field(init=False)
    noise: RealArray = field(init=False)
    """The ASE over the signal."""

    def __call__(self, spectrum: Any) -> Any:
        spectrum.apply_gain_lin(self.gain)
        self.signal_w, self.noise = spectrum.signal, spectrum.ase / spectrum.signal
        spectrum.add_nli = lambda _: None  # GNPy would take it from the signal
        return spectrum


class Stage(NamedTuple):
    element: Any
    before: Monitor
    after: Monitor

    @property
    def kind(self) -> str:
        kinds = {"RamanFiber": "Fiber", "Multiband_amplifier": "Edfa"}
        return kinds.get(name := type(self.element).__name__, name)


class GnpyPath:
    """The shortest from `source` to `destination` that passes the ROADMs `via`, in that order."""

    def __init__(
        self,
        files: GnpyFiles,
        source: str | None,
        destination: str | None,
        via: Sequence[str] = (),
        *,
        raman: bool = False,
        no_insert_edfas: bool = False,
    ) -> None:
        from gnpy.tools.worker_utils import designed_network
        from gnpy.topology.request import compute_constrained_path

        self.library, network, carriers = files.load()
        given = {node.uid for node in network}
        roadms = [_named(name, network, "Roadm") for name in via]
        first, last = (
            _named(name, network, "Transceiver") if name else _at(roadms[end], network)
            for name, end in ((source, 0), (destination, -1))
        )
        stops = [node.uid for node in (*roadms, last)]
        with blaming(files.topology):
            self._network, self.demand, self._reference = designed_network(
                self.library, network, first.uid, last.uid, stops, ["STRICT"] * len(stops),
                carriers, no_insert_edfas,
            )  # fmt: skip
            self.elements = compute_constrained_path(self._network, self.demand)
            if not any(hasattr(element, "lumped_losses") for element in self.elements):
                through = f" through {', '.join(stops[:-1])}" * bool(via)
                raise InputError(
                    f"no path with a fibre leads from {first.uid!r} to {last.uid!r}{through}"
                )
        self.has_pumps = any(hasattr(element, "raman_pumps") for element in self.elements)
        self.raman, self._design_w = raman or self.has_pumps, self._reference.power
        self.inserted = [
            e.uid for e in self.elements if e.uid not in given and hasattr(e, "variety_list")
        ]

    @property
    def follows_power(self) -> bool:
        """Whether the design sets the gains for a power, and overrides those that are given."""
        return self.library["Span"]["default"].power_mode

    @property
    def terminal_noise(self) -> RealArray:
        """What the transceivers and the ROADMs' add and drop stages add, over the signal."""
        receiver = self.elements[-1]
        return 10 ** (-receiver.osnr_ase / 10) - 10 ** (-receiver.raw_osnr_ase / 10)

    def propagate(self, above_design_db: float = 0) -> tuple[list[Stage], Any]:
        """The stages between the transceivers, and the spectrum that arrives.

        At another power the path is designed again, as in GNPy's own sweeps.
        """
        from gnpy.core.network import design_network
        from gnpy.topology.request import propagate

        elements, gain = self.elements, from_db(above_design_db)
        stages = [
            Stage(element, Monitor(previous.uid), Monitor(following.uid))
            for previous, element, following in zip(elements, elements[1:], elements[2:])  # noqa: B905
        ]
        if above_design_db:
            self._reference.power = self.demand.power = gain * self._design_w
            if next(stage.kind for stage in stages if stage.kind != "Fused") == "Fiber":
                stages[0].before.gain, self._reference.tx_power = gain, gain * self.demand.tx_power
            design_network(self._reference, self._network.subgraph(elements), self.library, False)
        monitored = [one for element, before, after in stages for one in (before, element, after)]
        with settings(self.raman):
            return stages, propagate(
                [elements[0], *monitored, elements[-1]], self.demand, self.library
            )


@contextmanager
def settings(raman: bool, **nli_params: Any) -> Iterator[None]:
    """GNPy keeps them for the whole process."""
    from gnpy.core.parameters import SimParams

    metres = {"result_spatial_resolution": 2000, "solver_spatial_resolution": 50}
    SimParams.set_params({"raman_params": {"flag": raman, **metres}, "nli_params": nli_params})
    try:
        yield
    finally:
        SimParams.set_params({})


def _named(name: str, network: Any, kind: str) -> Any:
    """By its uid, or by its site's name as GNPy's spreadsheets give it."""
    nodes = {node.uid: node for node in network if type(node).__name__ == kind}
    spellings = (f"{prefix}{name.lower()}" for prefix in ("", "trx ", "roadm "))
    alike = [uid for one in spellings for uid in nodes if uid.lower() == one]
    alike = [name] * (name in nodes) or alike or [u for u in nodes if name.lower() in u.lower()]
    if len(alike) == 1:
        return nodes[alike[0]]
    nearest = ", ".join(difflib.get_close_matches(name, nodes, n=6, cutoff=0)) or "none"
    noun = kind.lower().replace("roadm", "ROADM")
    raise InputError(f"there is no {noun} {name!r}; the nearest are {nearest}")


def _at(roadm: Any, network: Any) -> Any:
    found = [node for node in network.successors(roadm) if type(node).__name__ == "Transceiver"]
    found += [node for node in network.predecessors(roadm) if type(node).__name__ == "Transceiver"]
    if len(set(found)) != 1:
        raise InputError(f"{roadm.uid!r} has {len(set(found))} transceivers; name the path's ends")
    return found[0]

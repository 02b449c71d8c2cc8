"""One path through a GNPy network, as GNPy itself designs and propagates it.

Its amplifier models and its auto-design are many, so none is written again here. Monitors on both
sides of every element read the powers and the noise while GNPy propagates its own spectrum.
"""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError, caveat, warn
from megn_lib.networks.gnpy_files import GnpyFiles, blaming
from megn_lib.networks.gnpy_mode import mode_named, send_mode
from megn_lib.readers.contents import listing
from megn_lib.units import from_db, w_to_dbm


@dataclass(eq=False)
class Monitor:
    """It answers to the name of the element beyond it, by which a ROADM tells its degrees apart."""

    uid: str
    keeps_spectrum: bool = False
    spectrum: Any = field(init=False)
    signal_w: RealArray = field(init=False)
    noise: RealArray = field(init=False)
    """The ASE over the signal."""

    def __call__(self, spectrum: Any) -> Any:
        self.signal_w, self.noise = spectrum.signal, spectrum.ase / spectrum.signal
        self.spectrum = deepcopy(spectrum) if self.keeps_spectrum else None
        spectrum.add_nli = lambda _: None  # GNPy would take it from the signal
        return spectrum


class Stage(NamedTuple):
    element: Any
    before: Monitor
    after: Monitor
    counts_pdl: bool
    """Not if the mode's table gives that penalty."""

    @property
    def kind(self) -> str:
        kinds = {"RamanFiber": "Fiber", "Multiband_amplifier": "Edfa"}
        return kinds.get(name := type(self.element).__name__, name)

    @property
    def bands(self) -> list[Any]:
        """An amplifier's parts that carry channels."""
        bands = getattr(self.element, "amplifiers", {"": self.element}).values()
        return [band for band in bands if band.nf is not None]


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
        mode: str | None = None,
    ) -> None:
        from gnpy.core.network import add_missing_elements_in_network

        self.library, network, self._carriers = files.load()
        self.mode = None if mode is None else mode_named(mode, self.library, self._carriers)
        given = {node.uid for node in network}
        roadms = [_named(name, network, "Roadm") for name in via]
        first, last = (
            _named(name, network, "Transceiver") if name else _at(roadms[end], network)
            for name, end in ((source, 0), (destination, -1))
        )
        self._stops = [node.uid for node in (first, *roadms, last)]
        with blaming(files.topology):
            if not no_insert_edfas:
                add_missing_elements_in_network(network, self.library)
            undesigned = deepcopy(network)
            self.elements, self.demand = self._designed(network, self.library, self._carriers)
        if not any(hasattr(element, "lumped_losses") for element in self.elements):
            stops = " to ".join(map(repr, self._stops))
            raise InputError(f"{files.topology}: no path with a fibre leads from {stops}")
        names = {element.uid for element in self.elements}
        self._undesigned = undesigned.subgraph(n for n in undesigned if n.uid in names).copy()
        self.has_pumps = any(hasattr(element, "raman_pumps") for element in self.elements)
        self.raman = raman or self.has_pumps
        self.follows_power = self.library["Span"]["default"].power_mode
        """Whether the design sets the gains for a power, and overrides those that are given."""
        self.inserted = [
            e.uid for e in self.elements if e.uid not in given and hasattr(e, "variety_list")
        ]

    def warn_of_dropped(self, passed_hz: RealArray) -> None:
        """GNPy drops the carriers that some amplifier does not pass."""
        from gnpy.core.utils import automatic_nch

        first, last, step = self.demand.f_min, self.demand.f_max, self.demand.spacing
        grid = [first + n * step for n in range(automatic_nch(first, last, step))]
        sent_hz = self._carriers or grid
        if dropped := [f"{hz / 1e12:.6g}" for hz in sent_hz if abs(passed_hz - hz).min() > 1e6]:
            wording = (
                "GNPy drops {count} of the {total} channels, which lie outside the path's band: "
                "those at {frequencies} THz"
            )
            counts = {"count": len(dropped), "total": len(sent_hz)}
            warn(caveat("import", wording, **counts, frequencies=listing(dropped, most=6)))

    @property
    def terminal_noise(self) -> RealArray:
        """What the transceivers and the ROADMs' add and drop stages add, over the signal."""
        receiver = self.elements[-1]
        added = 10 ** (-receiver.osnr_ase / 10) - 10 ** (-receiver.raw_osnr_ase / 10)
        return added.clip(min=1e-10)

    def propagate(self, above_design_db: float = 0, rough: bool = False) -> tuple[list[Stage], Any]:
        """The stages between the transceivers, and the spectrum that arrives.

        At another power the path is designed afresh, as by GNPy's `--power`, and may then get other
        amplifiers. A `rough` run is good for their noise figures alone.
        """
        from gnpy.topology.request import propagate

        elements, demand = self.elements, self.demand
        if above_design_db:
            elements, demand = self._designed(
                deepcopy(self._undesigned), *self._inputs_at(above_design_db)
            )
        pdl = not (self.mode and "pdl" in self.mode["penalties"])
        stages = [
            Stage(
                one, Monitor(previous.uid, hasattr(one, "raman_pumps")), Monitor(following.uid), pdl
            )
            for previous, one, following in zip(elements, elements[1:], elements[2:])  # noqa: B905
        ]
        monitored = [one for s in stages for one in (s.before, s.element, s.after)]
        with settings(self.has_pumps if rough else self.raman, 500 if rough else 50):
            return stages, propagate([elements[0], *monitored, elements[-1]], demand, self.library)

    def _designed(self, network: Any, library: Any, carriers: Any) -> tuple[list[Any], Any]:
        from gnpy.tools.worker_utils import designed_network
        from gnpy.topology.request import compute_constrained_path

        first, *stops = self._stops
        network, demand, _ = designed_network(
            library, network, first, stops[-1], stops, ["STRICT"] * len(stops), carriers, True
        )
        if self.mode:
            send_mode(self.mode, demand)
        return compute_constrained_path(network, demand), demand

    def _inputs_at(self, above_design_db: float) -> tuple[Any, Any]:
        """The library and the spectrum. A transmitter that feeds a fibre follows the power."""
        first = next(e for e in self.elements[1:] if type(e).__name__ != "Fused")
        step_db = above_design_db * hasattr(first, "lumped_losses")
        load, carriers = deepcopy((self.library["SI"]["default"], self._carriers))
        load.tx_power_dbm = w_to_dbm(self.demand.tx_power) + step_db
        load.power_dbm += above_design_db
        for carrier in {id(one): one for one in (carriers or {}).values()}.values():
            carrier.tx_power *= from_db(step_db)
        return self.library | {"SI": self.library["SI"] | {"default": load}}, carriers


def middle(by_channel: RealArray) -> float:
    return float(by_channel[len(by_channel) // 2])


@contextmanager
def settings(raman: bool, step_m: float = 50, **nli_params: Any) -> Iterator[None]:
    """GNPy keeps them for the whole process."""
    from gnpy.core.parameters import SimParams

    metres = {"result_spatial_resolution": 2000, "solver_spatial_resolution": step_m}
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
    beside = {*network.successors(roadm), *network.predecessors(roadm)}
    found = [node for node in beside if type(node).__name__ == "Transceiver"]
    if len(found) != 1:
        raise InputError(f"{roadm.uid!r} has {len(found)} transceivers; name the path's ends")
    return found[0]

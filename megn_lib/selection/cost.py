"""The public cost of candidate blocks."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError, caveat, require_integer, warn
from megn_lib.model.predict import Predictor
from megn_lib.selection.energy import EnergyCost
from megn_lib.selection.field import FieldCost
from megn_lib.signals.python import PythonSignal
from megn_lib.signals.source import Source
from megn_lib.system import System

Metric = Literal["field", "energy", "edi"]
MAX_BLOCK = 65_536


class SelectionCost:
    """What a block of symbols costs in first-order NLI on a system, behind its phase recovery.

    It counts what the block does to the symbols before it, and to neighbours that carry the same
    signal. Call it with the candidates, and send the one with the lowest cost.

    Parameters
    ----------
    system : System
        Its signal is the shaper that the candidates come from.
    metric : {"field", "energy", "edi"}
        ``field`` is the block's own NLI, and sees its signs. ``energy`` is the mean of that over
        the signs. ``edi`` is the energy dispersion index, which knows nothing of the link.
    block : int
        The time slots in a block, without any pilots.
    edi_window : int
        The slots over which ``edi`` averages the energy.

    Attributes
    ----------
    system : System
        With the launch power and the phase recovery's window settled.
    history : int
        So many of the symbols that were sent bear on the cost.

    Raises
    ------
    InputError
        If a value is out of range, or the signal is a file of symbols.

    Examples
    --------
    >>> import numpy as np
    >>> from megn_lib import Ccdm, Link, SelectionCost, System
    >>> shaper = Ccdm(blocklength=40)
    >>> cost = SelectionCost(System.of(Link.uniform(spans=1), shaper, phase_window=32), block=50)
    >>> candidates = shaper.sample(8 * 50, np.random.default_rng(0)).reshape(8, 50, 2)
    >>> cost(candidates).shape
    (8,)
    """

    def __init__(
        self, system: System, metric: Metric = "field", *, block: int = 256, edi_window: int = 16
    ) -> None:
        if metric not in get_args(Metric):
            raise InputError(f"got {metric!r}; allowed are field, energy and edi", "metric")
        require_integer("block", block, 1, MAX_BLOCK)
        require_integer("edi_window", edi_window, 1, MAX_BLOCK)
        if not isinstance(system, System) or not isinstance(system.signal, Source | PythonSignal):
            raise InputError(
                "selection needs a System whose signal is a shaper, a format or a function"
            )
        if metric != "edi" and not any(span.gamma_per_w_km for span in system.link.spans):
            raise InputError("a link with γ = 0 has no NLI, so there is nothing to select for")
        self.system = (predictor := Predictor(system)).settled(system)
        if metric == "field" and system.transceiver.backprop_steps:
            wording = "`field` counts the NLI that back-propagation removes too; `energy` does not"
            warn(caveat("field_ignores_backprop", wording))
        if metric == "field":
            self._cost: FieldCost | EnergyCost | _EnergyDispersion = FieldCost(self.system, block)
        elif metric == "energy":
            self._cost = EnergyCost(self.system, block, predictor)
        else:
            self._cost = _EnergyDispersion(block, edi_window)
        self.history = self._cost.history

    def __call__(self, candidates: ArrayLike, sent: ArrayLike | None = None) -> RealArray:
        """Score `candidates` of the shape (count, block, 2), with a mean |a|² of 1 in x and in y.

        `sent`, of the shape (slots, 2), is all that was sent so far; its length places the pilots.
        The costs are in 1/W², but for a constant: their differences are those of η over the block.
        """
        blocks = np.asarray(candidates, dtype=complex)
        before = np.asarray(np.zeros((0, 2)) if sent is None else sent, dtype=complex)
        if blocks.shape[1:] != (self._cost.block, 2) or not len(blocks):
            allowed = f"allowed is (count, {self._cost.block}, 2)"
            raise InputError(f"got the shape {blocks.shape}; {allowed}", "candidates")
        if before.shape[1:] != (2,):
            raise InputError(f"got the shape {before.shape}; allowed is (slots, 2)", "sent")
        tail = before[(position := max(len(before) - self.history, 0)) :]
        joined = np.concatenate([np.broadcast_to(tail, (len(blocks), *tail.shape)), blocks], axis=1)
        if not np.isfinite(joined).all():
            raise InputError("a symbol is NaN or infinite", "candidates")
        return self._cost(joined, position)


class _EnergyDispersion:
    """The variance of the energy in a sliding window."""

    def __init__(self, block: int, window: int) -> None:
        self.block, self.history = block, window

    def __call__(self, blocks: ComplexArray, position: int) -> RealArray:
        excess = np.pad(np.mean(np.abs(blocks) ** 2, axis=2) - 1, [(0, 0), (self.history,) * 2])
        means = uniform_filter1d(excess, self.history, mode="constant")
        return self.history * np.sum(means**2, axis=1) / self.block

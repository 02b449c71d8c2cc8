"""One tap's simulated η over another's. On shared symbols it is known far better than either."""

from megn_lib.arrays import RealArray
from megn_lib.simulation.estimates import ControlledEstimate, complete
from megn_lib.simulation.receiver import Reading
from megn_lib.simulation.result import Tap
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.simulator import Simulator


class Ratio(ControlledEstimate):
    """Of each reading's noise to that of its partner in `over`."""

    def __init__(self, runner: Runner, over: dict[Reading, Reading], precision: float) -> None:
        super().__init__(runner, list(over), precision)
        self.over = over

    def wanted(self) -> dict[Reading, int]:
        own = super().wanted()
        return own | {self.over[reading]: batches for reading, batches in own.items()}

    def values(self, reading: Reading, batches: int, pieces: int) -> RealArray:
        top, bottom = (
            ControlledEstimate.values(self, one, batches, pieces) / one.solver.power_w**2
            for one in (reading, self.over[reading])
        )
        ratio = top.mean() / bottom.mean()
        return ratio + (top - ratio * bottom) / bottom.mean()


def eta_ratio(
    simulator: Simulator, tap: Tap, reference: Tap, precision: float
) -> tuple[float, float]:
    """The ratio and its standard error."""
    assert not (simulator.ase or simulator.baseband.is_noisy_when_linear), "all noise counts as NLI"
    numerics, frame = simulator.numerics, simulator.numerics.frame(tap, reference)
    above, below = (
        [Reading(solver, one.spans, one.phase_window) for solver in numerics.solvers(one, frame)]
        for one in (tap, reference)
    )
    # A sketch helps only where it tells the two taps apart.
    over = {a: b for a in above[:-1] for b in below if a.solver == b.solver and a != b}
    runner = Runner(numerics, simulator.seed, ase=False)
    estimate = Ratio(runner, over | {above[-1]: below[-1]}, precision)
    complete(runner, [estimate], None)
    return estimate.value, estimate.error

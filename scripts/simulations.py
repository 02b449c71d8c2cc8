"""One simulation, resumed from its checkpoint if it has one."""

from megn_lib.study.stages.simulation import SimulationSpec, checkpoint_path, simulate_taps
from megn_lib.study.task import Task, run


def main(task: Task[SimulationSpec]) -> None:
    task.write("table", simulate_taps(task))
    checkpoint_path(task).unlink(missing_ok=True)


if __name__ == "__main__":
    run(SimulationSpec, main)

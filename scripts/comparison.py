"""The simulated points, and each model's error against them."""

from megn_lib.study.stages.comparison import ComparisonSpec, simulated_and_compared, summarise
from megn_lib.study.task import Task, run


def main(task: Task[ComparisonSpec]) -> None:
    simulated, comparison = simulated_and_compared(task)
    task.write("simulated", simulated)
    task.write("comparison", comparison)
    task.write("errors", summarise(comparison))


if __name__ == "__main__":
    run(ComparisonSpec, main)

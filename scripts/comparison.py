"""The simulated points, and each model's error against them."""

from megn_lib.study.stages.comparison import (
    ComparisonSpec,
    compare,
    predictions,
    simulated_points,
    summarise,
)
from megn_lib.study.task import Task, run


def main(task: Task[ComparisonSpec]) -> None:
    predicted = predictions(task)
    simulated = simulated_points(task, predicted)
    comparison = compare(simulated, predicted)
    task.write("simulated", simulated)
    task.write("comparison", comparison)
    task.write("errors", summarise(comparison))


if __name__ == "__main__":
    run(ComparisonSpec, main)

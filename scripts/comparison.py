"""The simulated points, and each model's error against them."""

from megn_lib.study.stages.comparison import compare, simulated_points, summarise
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    eta = task.joined("eta").to_pandas()
    simulated = simulated_points(task.spec["runs"], task.tables("simulations"), eta)
    comparison = compare(eta, simulated)
    task.write("simulated", simulated)
    task.write("comparison", comparison)
    task.write("errors", summarise(comparison))


if __name__ == "__main__":
    run(main)

"""Exact and emulated covariances, in the paper's notation."""

from megn_lib.study.covariance_tables import summary_from_table
from megn_lib.study.stages.covariance_curves import CovarianceCurvesSpec, covariance_curves
from megn_lib.study.task import Task, run


def main(task: Task[CovarianceCurvesSpec]) -> None:
    exact, emulated = (
        [summary_from_table(table).covariances for table in task.tables(role)]
        for role in ("exact", "emulated")
    )
    task.write("covariances", covariance_curves(task.spec, exact, emulated))


if __name__ == "__main__":
    run(CovarianceCurvesSpec, main)

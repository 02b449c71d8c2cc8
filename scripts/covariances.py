"""The exact covariances of one generated signal."""

from dataclasses import replace

from megn_lib.study.covariance_tables import summary_to_table
from megn_lib.study.stages.covariances import CovariancesSpec, exact_summary
from megn_lib.study.task import Task, run


def main(task: Task[CovariancesSpec]) -> None:
    summary = exact_summary(task)
    table, details = summary_to_table(replace(summary, notes=(*task.warnings, *summary.notes)))
    task.write("table", table, **details)


if __name__ == "__main__":
    run(CovariancesSpec, main)

"""The exact covariances of one generated signal."""

from megn_lib.errors import warn
from megn_lib.study.covariance_tables import summary_to_table
from megn_lib.study.stages.covariances import CovariancesSpec, exact_summary
from megn_lib.study.task import Task, run


def main(task: Task[CovariancesSpec]) -> None:
    summary = exact_summary(task)
    warn(*summary.caveats)
    table, details = summary_to_table(summary)
    task.write("table", table, **details)


if __name__ == "__main__":
    run(CovariancesSpec, main)

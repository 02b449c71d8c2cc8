"""Covariances measured on a file of symbols, or on symbols drawn to check the exact ones."""

from megn_lib.errors import warn
from megn_lib.study.covariance_tables import summary_to_table
from megn_lib.study.stages.covariances import EstimatesSpec, estimated_summary
from megn_lib.study.task import Task, run


def main(task: Task[EstimatesSpec]) -> None:
    summary = estimated_summary(task)
    warn(*summary.caveats)
    table, details = summary_to_table(summary)
    task.write("table", table, **details)


if __name__ == "__main__":
    run(EstimatesSpec, main)

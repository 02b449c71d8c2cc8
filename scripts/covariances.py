"""One signal's covariances: exact for a generated one, and else measured on its symbols."""

from megn_lib.errors import warn
from megn_lib.study.covariance_tables import summary_to_table
from megn_lib.study.stages.covariances import CovariancesSpec, computed_summary
from megn_lib.study.task import Task, run


def main(task: Task[CovariancesSpec]) -> None:
    summary = computed_summary(task)
    warn(*summary.caveats)
    table, details = summary_to_table(summary)
    task.write("table", table, **details)


if __name__ == "__main__":
    run(CovariancesSpec, main)

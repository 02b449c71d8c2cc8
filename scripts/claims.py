"""The paper's claims against the study's results."""

from megn_lib.paper.claims import claims_table
from megn_lib.paper.evidence import Evidence
from megn_lib.plots.drawing import Tables
from megn_lib.report.specs import ClaimsSpec
from megn_lib.study.task import Task, run


def main(task: Task[ClaimsSpec]) -> None:
    evidence = Evidence.gather(task.spec.scope, Tables(task.job.inputs, task.read))
    task.write("claims", claims_table(evidence))


if __name__ == "__main__":
    run(ClaimsSpec, main)

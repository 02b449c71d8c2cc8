"""The report, its summary, the resolved config and the verdicts on the paper's claims."""

from megn_lib.paper.claims import claims_table
from megn_lib.paper.evidence import Evidence
from megn_lib.plots.drawing import Tables
from megn_lib.report.page import Report, ReportSpec
from megn_lib.study.files import write_text
from megn_lib.study.task import Task, run


def main(task: Task[ReportSpec]) -> None:
    tables = Tables(task.job.inputs, task.read)
    task.write("claims", claims := claims_table(Evidence.gather(task.spec.claims, tables)))
    report = Report(task.spec, tables, claims)
    write_text(task.job.outputs["config"], report.config_text)
    write_text(task.job.outputs["summary"], report.summary)
    write_text(task.job.outputs["report"], report.page(task.job.inputs["images"]))


if __name__ == "__main__":
    run(ReportSpec, main)

"""Every model, for some signals at some settings."""

from megn_lib.errors import warn
from megn_lib.study.stages.covariances import facts_of
from megn_lib.study.stages.model import ModelSpec, evaluate
from megn_lib.study.task import Task, run


def main(task: Task[ModelSpec]) -> None:
    results = evaluate(task.spec, task)
    warn(*results.caveats)
    task.write("eta", results.eta, signals=list(map(facts_of, results.summaries)))
    task.write("psd", results.psd)


if __name__ == "__main__":
    run(ModelSpec, main)

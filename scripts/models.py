"""Every model, for some signals at some settings."""

from megn_lib.study.stages.covariances import facts_of
from megn_lib.study.stages.model import ModelSpec, evaluate, load_summaries
from megn_lib.study.task import Task, run


def main(task: Task[ModelSpec]) -> None:
    eta, psd = evaluate(task, summaries := load_summaries(task.spec, task))
    task.write("eta", eta, signals=list(map(facts_of, summaries)))
    task.write("psd", psd)


if __name__ == "__main__":
    run(ModelSpec, main)

"""Every model and signal on one link."""

from megn_lib.study.stages.model import StoredSignal, evaluate, stored_kernels
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    kernels = stored_kernels(task.spec, task.tables("kernels")[0], task.tables("cross_kernels"))
    signals = [StoredSignal.of(task.read(path)) for path in task.job.inputs["covariances"]]
    eta, psd = evaluate(task.spec, kernels, signals)
    task.write("eta", eta)
    task.write("psd", psd)


if __name__ == "__main__":
    run(main)

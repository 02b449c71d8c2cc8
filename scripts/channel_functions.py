"""The channel functions of one link."""

from megn_lib.study.stages.channel_functions import ChannelFunctionsSpec, channel_function_table
from megn_lib.study.stages.kernels import paper_kernels
from megn_lib.study.task import Task, run


def main(task: Task[ChannelFunctionsSpec]) -> None:
    kernels = paper_kernels(task, task.job.inputs["kernels"][0])
    task.write("channel_functions", channel_function_table(task.spec, kernels))


if __name__ == "__main__":
    run(ChannelFunctionsSpec, main)

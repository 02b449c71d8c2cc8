"""The channel functions of one link."""

from megn_lib.study.kernel_tables import VALUE_COLUMNS, kernels_from_table
from megn_lib.study.stages.channel_functions import ChannelFunctionsSpec, channel_function_table
from megn_lib.study.task import Task, run


def main(task: Task[ChannelFunctionsSpec]) -> None:
    kernels = kernels_from_table(task.tables("kernels", VALUE_COLUMNS)[0])["paper"]
    task.write("channel_functions", channel_function_table(task.spec, kernels))


if __name__ == "__main__":
    run(ChannelFunctionsSpec, main)

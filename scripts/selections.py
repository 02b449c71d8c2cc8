"""One selected sequence, and what the simulator says that it gains."""

from megn_lib.model.predict import Predictor
from megn_lib.selection.gain import simulated_gain
from megn_lib.selection.sequence import select
from megn_lib.study.parquet import table_of, warning_columns
from megn_lib.study.stages.applications import RowSpec, system_of
from megn_lib.study.task import Task, run

COLUMNS = {
    **dict.fromkeys(("metric", "warnings", "warning_codes"), str),
    **dict.fromkeys(("block", "candidates", "edi_window", "count"), int),
    **dict.fromkeys(("launch_power_dbm", "eta", "standard_error", "eta_unselected"), float),
    **dict.fromkeys(("rate_loss_bits", "snr_gain_db", "snr_gain_standard_error_db"), float),
    **dict.fromkeys(("rate_gain_bits", "rate_gain_standard_error_bits"), float),
    "power_is_optimal": bool,
}


def main(task: Task[RowSpec]) -> None:
    given, options = system_of(task), task.spec.options
    chosen = select(system := Predictor(given).settled(given), **options)
    gain = simulated_gain(system, chosen, options["seed"])
    row = vars(gain.selected) | vars(gain) | options | warning_columns(task.caveats)
    row |= {"eta_unselected": gain.unselected.eta, "rate_loss_bits": chosen.rate_loss_bits}
    row |= {"power_is_optimal": given.launch_power_dbm is None}
    task.write("table", table_of([row], COLUMNS))


if __name__ == "__main__":
    run(RowSpec, main)

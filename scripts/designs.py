"""The best format, subcarriers, window and power at one point of the sweep."""

from megn_lib.datasheets import Mode
from megn_lib.designer.design import design
from megn_lib.study.columns import RATES
from megn_lib.study.parquet import table_of, warning_columns
from megn_lib.study.stages.applications import RowSpec, system_of
from megn_lib.study.task import Task, run

COLUMNS = {
    **dict.fromkeys(("order", "blocklength", "mapping", "used_subcarriers"), int),
    **dict.fromkeys(("used_phase_window", "reach_spans"), int),
    **dict.fromkeys(("bits_per_amplitude", "launch_power_dbm", "snr_db", *RATES), float),
    **dict.fromkeys(("length_km", "reach_km", "total_gbps", "flat_total_gbps"), float),
    **dict.fromkeys(("used_symbol_rate_gbd", "client_rate_gbps"), float),
    **dict.fromkeys(("shaper", "flags", "warnings", "warning_codes"), str),
    **dict.fromkeys(("meets_target", "power_is_optimal"), bool),
}


def main(task: Task[RowSpec]) -> None:
    options = dict(task.spec.options)
    if (mode := options.pop("mode", None)) is not None:  # the system is in that mode already
        options["modes"] = {mode: Mode(mode, {})}
    best = design(system := system_of(task), **options)
    row = vars(best.prediction) | vars(best) | dict(best.choices)
    row |= {f"used_{name}": best.choices[name] for name in ("subcarriers", "phase_window")}
    row |= {
        "snr_db": best.prediction.snr_db["effective"],
        "used_symbol_rate_gbd": best.system.slot.symbol_rate_gbd,
        "length_km": system.link.length_km,
        "power_is_optimal": system.launch_power_dbm is None,
        "flags": " ".join(best.flags),
    }
    task.write("table", table_of([row | warning_columns(task.caveats)], COLUMNS))


if __name__ == "__main__":
    run(RowSpec, main)

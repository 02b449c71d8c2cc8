"""The jobs behind the `experiment` section, which is a small study on a link of its own."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from megn_lib.errors import InputError, at_key
from megn_lib.fitting.measured import read_measured
from megn_lib.kinds import CcdmRecipe
from megn_lib.link.comb import Placement, slots_of
from megn_lib.readers.files import Format, detect_format, reading
from megn_lib.readers.measurements import read_measurements
from megn_lib.study.config.schema import Config, ExperimentConfig
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.links import build_link, check_link_section
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.signals import checked_signal
from megn_lib.study.planning.simulation_jobs import simulation_job
from megn_lib.study.planning.sweep import Setting, Sweep
from megn_lib.study.stages.experiment import ExperimentSpec
from megn_lib.system import SETTINGS, System


def plan_experiment(config: Config, experiment: ExperimentConfig, jobs: ModelJobs) -> None:
    builder, blocklengths = jobs.builder, sorted(experiment.blocklength)
    section = config.link.model_copy(
        update={"span": experiment.span, "route": None, "end_roadm": None}
    )
    check_link_section(section, "experiment")
    with at_key("experiment"):
        size = {"symbol_rate_gbd": experiment.symbol_rate_gbd, "spans": experiment.spans}
        link, labels = build_link(section, size)
        system = System(link=link, slots=slots_of(link, [Placement()]), signals=(None,))
        given = {key: value for key, value in experiment.given.items() if key in SETTINGS}
        settings = [
            Setting(system.with_values(**given | {"launch_power_dbm": power_dbm}), -1, labels)
            for power_dbm in experiment.launch_power_dbm
        ]
        recipes = (
            CcdmRecipe(blocklength=n, mapping=experiment.mapping, pmf=tuple(experiment.pmf))
            for n in blocklengths
        )
        signals = [checked_signal(r.title, r, builder.config_folder) for r in recipes]

    model, cost = jobs.evaluation(Sweep(settings, signals))
    simulation = config.simulation.model_copy(update={"precision": experiment.precision})
    simulations = [
        simulation_job(jobs, simulation, settings, signal, ase=True)[0]
        for signal in (signals if simulation.enabled else [])
    ]
    anchor = experiment.calibration_blocklength or blocklengths[-1]
    measured = _measurements(experiment, anchor, builder)
    spec = ExperimentSpec(
        model=model,
        blocklengths=blocklengths,
        phase_window=given.get("phase_window"),
        measurements=measured,
        calibration_blocklength=anchor,
        calibration_snr_db=next(
            (snr_db for n, snr_db, _ in measured if n == anchor), experiment.calibration_snr_db
        ),
    )
    inputs = model.inputs | {"simulations": simulations}
    builder.publish("experiment", spec, inputs, ["experiment"], **cost)


def _measurements(
    experiment: ExperimentConfig, anchor: int, builder: PlanBuilder
) -> list[tuple[int, float, float]]:
    if not experiment.measurements:
        return []
    with at_key("experiment.measurements"):
        path, _ = builder.user_file(experiment.measurements)
        rows = [(int(n), snr_db, error) for n, snr_db, error in _read(path)]
        if all(n != anchor for n, _, _ in rows):
            raise InputError(
                f"{path} has no row for the blocklength {anchor:,} to calibrate at; set "
                "calibration_blocklength to one that was measured"
            )
    return rows


def _read(path: Path) -> Iterable[Sequence[float]]:
    """Text may come without a header here, as its columns are known."""
    with reading(path) as file:
        is_text = detect_format(file) is Format.TEXT
    if is_text:
        return read_measurements(path).tolist()
    measured = read_measured(path)
    if measured.quantity != "snr_db" or "blocklength" not in measured.settings:
        raise InputError(f"{path} must have the columns blocklength and snr_db")
    errors_db = measured.errors_db or [0.0] * len(measured.values)
    return sorted(zip(measured.settings["blocklength"], measured.values, errors_db, strict=True))

"""The jobs behind the `experiment` section."""

from megn_lib.errors import InputError
from megn_lib.readers.measurements import read_measurements
from megn_lib.study.config.schema import Config, ExperimentConfig
from megn_lib.study.config.signals import CcdmEntry
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.simulation_jobs import simulation_jobs
from megn_lib.study.planning.sweep import Comb, at_key, build_link, expand_signal


def plan_experiment(
    config: Config, experiment: ExperimentConfig, jobs: ModelJobs
) -> dict[str, str]:
    builder = jobs.builder
    link_config = config.link.model_copy(update={"span": experiment.span, "route": None})
    link = build_link(
        link_config, experiment.symbol_rate_gbd, experiment.spans, "experiment", "experiment"
    )
    entry = CcdmEntry(
        kind="ccdm",
        blocklength=experiment.blocklength,
        mapping=[experiment.mapping],
        pmf=experiment.pmf,
    )
    signals = expand_signal(entry, builder, "experiment")

    anchor = experiment.calibration_blocklength or max(experiment.blocklength)
    target_db, measured = experiment.calibration_snr_db, []
    if experiment.measurements:
        with at_key("experiment.measurements"):
            path, _ = builder.user_file(experiment.measurements)
            measured = read_measurements(path).tolist()
            target_db = next((snr_db for n, snr_db, _ in measured if n == anchor), None)
            if target_db is None:
                raise InputError(
                    f"{path} has no row for the blocklength {anchor:,} to calibrate at; set "
                    "calibration_blocklength to one that was measured"
                )

    settings = config.simulation.model_copy(update={"precision": experiment.precision})
    runs = [
        (p, signal) for p in experiment.launch_power_dbm for signal in signals if settings.enabled
    ]
    spec = {
        "launch_power_dbm": experiment.launch_power_dbm,
        "simulated_blocklengths": [signal.spec["blocklength"] for _, signal in runs],
        "measurements": measured,
        "calibration_blocklength": anchor,
        "calibration_snr_db": target_db,
    }
    inputs = {
        "eta": [jobs.model(link, Comb(), signals)["eta"]],
        "simulations": [
            simulation_jobs(builder, settings, [link], Comb(), signal, power_dbm, ase=True)[0]
            for power_dbm, signal in runs
        ],
    }
    return builder.published(
        "experiment", spec, inputs, {"experiment": "tables/experiment.parquet"}
    )

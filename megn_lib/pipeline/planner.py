"""The whole plan of a study."""

from collections.abc import Sequence
from pathlib import Path

from megn_lib.errors import Caveat, InputError, caveat, collected, condensed, warn
from megn_lib.report.jobs import plan_presentation
from megn_lib.study.config.schema import Config
from megn_lib.study.plan import Plan
from megn_lib.study.planning.application_jobs import plan_applications
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.experiment_jobs import plan_experiment
from megn_lib.study.planning.fitted import fitted_config
from megn_lib.study.planning.model_jobs import ModelJobs
from megn_lib.study.planning.resolve import resolve_sweep
from megn_lib.study.planning.simulated_points import simulated_points
from megn_lib.study.planning.simulation_jobs import plan_comparison
from megn_lib.study.planning.table_jobs import plan_memory, plan_tables

SHORT_WINDOW = (
    "the double sums of `megn` stop at model.window = {window}, short of model.memory = {memory}"
)


def plan_study(config: Config, config_path: Path, of_reading: Sequence[Caveat] = ()) -> Plan:
    builder = PlanBuilder(str(config.name), config.threads, config_path.parent)
    try:
        with collected() as caveats:
            warn(*of_reading)
            config, fit = fitted_config(config, config_path.parent)
            sweep = resolve_sweep(config, config_path.parent)
            jobs = ModelJobs(builder, config.model, len(sweep.signals))
            window, memory = config.model.window, config.model.memory
            if memory > window:
                warn(caveat("short_window", SHORT_WINDOW, window=window, memory=memory))
            simulated = simulated_points(config, sweep)
            plan_tables(config, sweep, jobs)
            plan_memory(config, sweep, jobs)
            plan_applications(config, sweep, jobs)
            if config.experiment:
                plan_experiment(config, config.experiment, jobs)
            if simulated:
                plan_comparison(config, sweep, jobs, simulated)
        builder.plan.notes += condensed(caveats)
        summary = fit.summary if fit else None
        plan_presentation(config, sweep, jobs, simulated, summary)
    except InputError as error:
        raise InputError(f"{config_path}: {error}") from None
    return builder.plan

"""Simulation jobs. Links that are beginnings of one another share a propagation."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

from megn_lib.link.link import Link, require_launch_power
from megn_lib.simulation.workload import Workload
from megn_lib.study.config.schema import Config, SimulationConfig
from megn_lib.study.link_spec import link_to_spec
from megn_lib.study.plan import Spec
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.launch_power import draft_optimum_dbm
from megn_lib.study.planning.model_jobs import MEGABYTES_PER_FILE_MEGABYTE, link_label
from megn_lib.study.planning.sweep import Comb, Sweep, SweptSignal, at_key, build_link
from megn_lib.units import dbm_to_w

DEFAULT_POWER_ABOVE_OPTIMUM_DB = -15.0


def simulated_signals(config: SimulationConfig, sweep: Sweep) -> list[SweptSignal]:
    chosen = config.blocklength
    return [s for s in sweep.signals if not chosen or s.spec.get("blocklength") in (None, *chosen)]


def launch_powers(config: Config) -> dict[str, Callable[[Link, Comb], float]]:
    """Each power's name in the tables, lowest first, with its value in dBm for a link."""
    settings, optimum = config.simulation, cache(draft_optimum_dbm)

    def relative(excess_db: float) -> Callable[[Link, Comb], float]:
        def power_dbm(link: Link, comb: Comb) -> float:
            if settings.optimum_spans:
                key = "simulation.optimum_spans"
                link = build_link(config.link, link.symbol_rate_gbd, settings.optimum_spans, key)
            return round(optimum(link, comb) + excess_db, 6) + 0.0

        return power_dbm

    def absolute(power_dbm: float) -> Callable[[Link, Comb], float]:
        return lambda link, comb: power_dbm

    excesses = settings.power_above_optimum_db
    if excesses is None:
        excesses = [] if settings.launch_power_dbm else [DEFAULT_POWER_ABOVE_OPTIMUM_DB]
    return {f"optimum {db:+g} dB" if db else "optimum": relative(db) for db in sorted(excesses)} | {
        f"{dbm:+g} dBm": absolute(dbm) for dbm in sorted(settings.launch_power_dbm)
    }


def plan_simulations(
    config: Config, sweep: Sweep, builder: PlanBuilder
) -> tuple[list[Spec], list[str]]:
    """The tables that the jobs write, and for each run its labels and its place among them."""
    settings, runs = config.simulation, []
    paths: dict[str, int] = {}
    powers = launch_powers(config) if settings.enabled else {}
    for comb in sweep.combs:
        if powers and len(comb) > settings.max_channels:
            builder.plan.notes.append(
                f"Not simulating {len(comb)} channels: that is past simulation.max_channels."
            )
            continue
        for power_name, power_of in powers.items():
            by_rate_and_power = defaultdict(list)
            for link in sweep.links:
                by_rate_and_power[link.symbol_rate_gbd, power_of(link, comb)].append(link)
            for (rate_gbd, power_dbm), links in by_rate_and_power.items():
                for signal in simulated_signals(settings, sweep):
                    labels = {"symbol_rate_gbd": rate_gbd, "channels": len(comb), **signal.labels}
                    for path in simulation_jobs(builder, settings, links, comb, signal, power_dbm):
                        table = paths.setdefault(path, len(paths))
                        runs.append({"labels": labels | {"power": power_name}, "table": table})
    return runs, list(paths)


def simulation_jobs(
    builder: PlanBuilder,
    settings: SimulationConfig,
    links: Sequence[Link],
    comb: Comb,
    swept: SweptSignal,
    power_dbm: float,
    ase: bool = False,
) -> list[str]:
    """One job for each frame size and number format that `links` would have on their own.

    That keeps each distance's result the same whichever other distances are in the sweep.
    """
    signals = [own or swept for own in comb.signals]
    own_ghz, rate_gbd = comb.offsets_ghz[comb.under_test], links[0].symbol_rate_gbd
    alike = defaultdict(list)
    with at_key("simulation"):
        require_launch_power(power_dbm)
        for link in sorted(links, key=lambda link: len(link.spans)):
            workload = Workload.of(
                link,
                [(offset - own_ghz) / rate_gbd for offset in comb.offsets_ghz],
                power_w=dbm_to_w(power_dbm + comb.powers_db[comb.under_test]),
                total_power_w=sum(dbm_to_w(power_dbm + db) for db in comb.powers_db),
                period=math.lcm(*(signal.period_symbols for signal in signals)),
                recorded=any(signal.spec["kind"] == "symbols" for signal in signals),
                step_refinement=settings.step_refinement,
            )
            workload.require_affordable(settings.precision)
            alike[workload.frame, workload.double_precision].append((link, workload))

    paths = []
    for members in alike.values():
        longest, workload = members[-1]
        spec = {
            "link": link_to_spec(longest, noise=ase),
            "taps": [len(link.spans) for link, _ in members],
            "channels": [
                place | {"signal": s.spec} for place, s in zip(comb.places, signals, strict=True)
            ],
            "under_test": comb.under_test,
            "launch_power_dbm": power_dbm,
            "ase": ase,
            **settings.model_dump(include={"precision", "seed", "step_refinement"}),
        }
        loaded = MEGABYTES_PER_FILE_MEGABYTE * sum(s.file_megabytes for s in set(signals))
        job = builder.stored(
            "simulations",
            f"{link_label(longest, comb)}_{swept.file_label}_p{power_dbm:g}",
            spec,
            seconds=workload.seconds(settings.precision),
            megabytes=workload.megabytes(threads=1) + loaded,
        )
        paths.append(job["table"])
    return paths

"""Which points are simulated, and at which launch powers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from megn_lib.errors import Caveat, InputError, at_key, warn
from megn_lib.kernels.bank import KernelBank
from megn_lib.link.transceiver import Transceiver
from megn_lib.model.predict import Predictor
from megn_lib.signals.iid import Constellation
from megn_lib.simulation.baseband import needs_noise
from megn_lib.study.columns import SWEPT, Labels, Value
from megn_lib.study.config.schema import Config, SimulationConfig
from megn_lib.study.planning.links import build_link
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.planning.sweep import Setting, Sweep

FIRST_ORDER_DB = -15.0
DRAFT = 0.25
"""A resolution of the kernels that gives the best power to 0.01 dB."""


@dataclass(frozen=True)
class SimulatedPoint:
    point: int
    """The sweep's point that it checks, whose own power may be another."""
    setting: Setting
    """At the simulated power."""
    signal: SweptSignal
    power: str
    """How that power was chosen."""
    ase: bool


def simulated_points(config: Config, sweep: Sweep) -> list[SimulatedPoint]:
    section = config.simulation
    if not section.enabled:
        return []
    is_named = _name_unknown_values(section, sweep)
    for count in sorted({len(setup.system.slots) for setup in sweep.setups}):
        if count > section.max_channels:
            _note(f"not simulating {count} channels: that is past simulation.max_channels")

    if any(setting.has_datasheet for setting in sweep.settings):
        _note("not simulating a transceiver that is given by its datasheet: it has no waveform")

    points, alternatives, used = [], section.where or [{}], set()
    draft = Predictor(KernelBank(window=1, resolution=DRAFT, paper_memory=1), memory=1)
    always = {"blocklength": section.blocklength} if section.blocklength else {}
    for index, power, value in _powers(section, sweep):
        setting = sweep.settings[index]
        if len(setting.system.slots) > section.max_channels or setting.has_datasheet:
            continue
        of_setting = setting.labels | {"launch_power_dbm": value if power == SWEPT else None}
        chosen, sent = [], set(setting.signals)
        for place, signal in enumerate(sweep.signals):
            labels = of_setting | {c: v for c, v in signal.labels.items() if v is not None}
            met = {i for i, wanted in enumerate(alternatives) if _has(labels, wanted)}
            if met and _has(labels, always) and signal in sent:
                chosen.append((index * len(sweep.signals) + place, signal))
                used |= met
        if chosen:
            if power.startswith("optimum"):
                value = round(_optimum_dbm(config, setting, draft) + value, 6) + 0.0
            at_power = replace(setting, system=replace(setting.system, launch_power_dbm=value))
            ase = section.ase in (True, power) or _needs_ase(section, setting)
            points += [SimulatedPoint(n, at_power, signal, power, ase) for n, signal in chosen]

    if section.where and not is_named:
        for unused in sorted(set(range(len(alternatives))) - used):
            _note(f"simulation.where[{unused}] matches no point that could be simulated")
    if all(point.power != SWEPT for point in points):
        for key in ["swept_powers"] * bool(section.swept_powers) + ["ase"] * (section.ase == SWEPT):
            _note(f"simulation.{key} changes nothing, since no swept launch power is simulated")
    return points


def _powers(section: SimulationConfig, sweep: Sweep) -> Iterator[tuple[int, str, float]]:
    """A setting's place, a power's name, and that power in dBm or in dB above the optimum."""
    named = section.power_above_optimum_db is not None or bool(section.launch_power_dbm)
    takes_swept = not named if section.swept_powers is None else section.swept_powers
    by_power: dict[object, dict[float | None, int]] = defaultdict(dict)
    for index, setting in enumerate(sweep.settings):
        system = setting.system
        by_power[setting.setup, system.transceiver][system.launch_power_dbm] = index

    for places in by_power.values():
        swept = {
            dbm: index
            for dbm, index in places.items()
            if takes_swept and dbm is not None and sweep.settings[index].power_is_swept
        }
        others = [index for dbm, index in places.items() if dbm not in swept]
        nearest = places.get(None, min(others or places.values()))
        usual_db = 0 if _needs_ase(section, sweep.settings[nearest]) else FIRST_ORDER_DB
        by_default = [usual_db] if others and not named else []
        for db in sorted(section.power_above_optimum_db or by_default):
            yield nearest, f"optimum {db:+g} dB" if db else "optimum", db
        for dbm in sorted(set(section.launch_power_dbm) - set(swept)):
            yield places.get(dbm, nearest), f"{dbm:+g} dBm", dbm
        for dbm, index in swept.items():
            yield index, SWEPT, dbm


def _note(text: str) -> None:
    warn(Caveat("not_simulated", text))


def _needs_ase(section: SimulationConfig, setting: Setting) -> bool:
    """Lasers would hide a weak NLI, and DSP must meet the noise. Such points show their SNR."""
    transceiver = setting.system.transceiver
    has_dsp = section.receiver or not section.phase_recovery or transceiver.backprop_steps
    return bool(has_dsp or any(transceiver.linewidths_khz) or needs_noise(setting.system))


def _optimum_dbm(config: Config, setting: Setting, draft: Predictor) -> float:
    """The best power for the paper's i.i.d. symbols without a tracker, to 0.1 dB.

    It is one power for all signals and windows, which can so share their propagations. As a
    rounded number in the job's spec it keeps the simulations independent of the model's code.
    """
    system = setting.system
    if spans := config.simulation.optimum_spans:
        with at_key("simulation.optimum_spans"):
            link, _ = build_link(setting.section, {**setting.swept, "spans": spans})
        system = replace(system, link=link)
    steps, scale = system.transceiver.backprop_steps, system.transceiver.backprop_scale
    system = replace(system, transceiver=Transceiver(backprop_steps=steps, backprop_scale=scale))
    curve = draft.curve(system.map_signals(lambda _: draft.bank.memo(Constellation.from_pmf)))
    return round(curve.usual_power_dbm, 1)


def _has(labels: Labels, wanted: Mapping[str, Sequence[Value]]) -> bool:
    """A signal passes a test of a parameter that it lacks, as i.i.d. symbols do a blocklength."""
    return all(labels[column] in values for column, values in wanted.items() if column in labels)


def _name_unknown_values(section: SimulationConfig, sweep: Sweep) -> bool:
    """Warn of each value to simulate that no point has, and say whether there was one."""
    wanted: list[tuple[str, Sequence[Value]]] = [("blocklength", section.blocklength or [])]
    wanted += [(f"where.{c}", values) for one in section.where or [] for c, values in one.items()]
    is_named, known = False, [*sweep.settings[0].labels, *sweep.signal_labels[0]]
    for key, values in wanted:
        if (column := key.removeprefix("where.")) not in known:
            close = get_close_matches(column, known, n=1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise InputError(
                f"simulation.{key}: unknown key. {hint}Allowed are the sweep's keys, `signal`, "
                "and the keys of signals"
            )
        rows = sweep.settings if column in sweep.settings[0].labels else sweep.signals
        present = {row.labels.get(column) for row in rows}
        if missing := [value for value in values if value is not None and value not in present]:
            shown = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in missing)
            _note(f"simulation.{key}: no point of the sweep has {shown}, so that is not simulated")
            is_named = True
    return is_named

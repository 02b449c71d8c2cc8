"""From flags, or a config, to the one system that a command is about."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from megn_lib.cli.options import LINK_PARAMETERS, ROADM_PARAMETERS, flag_of
from megn_lib.cli.terminal import progress_bar
from megn_lib.datasheets import Mode, mode_named, read_back_to_back
from megn_lib.errors import Caveat, InputError, caveat, require_integer, warn
from megn_lib.kinds import Recipe, make_recipe
from megn_lib.link.amplifiers import Amplifier, Pump, Roadm
from megn_lib.link.comb import Comb
from megn_lib.link.link import MAX_SPANS, Link
from megn_lib.link.transceiver import DATASHEET
from megn_lib.parameters import fields_from
from megn_lib.signals.channel import Channel, Signal
from megn_lib.signals.names import square_qam_order
from megn_lib.system import SETTINGS, System
from megn_lib.user_code import named_values

Flags = dict[str, Any]
"""By the library's names."""

OF_UNIFORM_LINK = ("fibre", "amplifier", *(described.name for described in LINK_PARAMETERS))
OF_ROADM = ("output_power_dbm", *(described.name for described in ROADM_PARAMETERS))
PLACE_ROADMS = (*OF_ROADM, "roadm_every")
"""With these, a longer link is not the spans of a shorter one repeated."""
OF_CONFIG = (*OF_UNIFORM_LINK, *PLACE_ROADMS, "pumps", "end_roadm", "channels", "spacing_ghz")
OF_FILES = {"variable", "samples_per_symbol", "as_sent", "rate_loss_bits"}
OF_BLOCKS = {"blocklength", "mapping", "shaper", "modulation"}
GOES_WITH = {
    # The first of these that is given decides the signal; then only its companions may be given.
    "function": {"parameters", "slots"},
    "symbols": {*OF_FILES, "constellation", "modulation"},
    "constellation": {"variable"},
    "entropy_bits": OF_BLOCKS,
    "max_energy": {*OF_BLOCKS, "pmf"},
    "bits_per_amplitude": {*OF_BLOCKS, "pmf"},
    "blocklength": {*OF_BLOCKS, "pmf"},
    "modulation": set(),
    "pmf": {"mapping"},
    "mapping": set(),  # all mappings of i.i.d. amplitudes are one and the same signal
}
NEEDS = dict.fromkeys(OF_FILES, ("symbols",)) | {
    "variable": ("symbols", "constellation"),
    **dict.fromkeys(("parameters", "slots"), ("function",)),
    **dict.fromkeys(("shaper", "bits_per_amplitude", "max_energy"), ("blocklength",)),
}
SIGNAL_FLAGS = {*GOES_WITH, *NEEDS}
THRESHOLDS = {"ber_threshold", "ngmi_threshold"}
NOISES = {"transceiver_snr_db", "back_to_back", "required_osnr_db"}
"""Beside a threshold, each of these sets the transceiver's noise."""


def system_from(flags: Flags) -> tuple[System[Signal], Flags]:
    """From the flags that were typed. A config also has values for the command's other flags."""
    system, (mode,), settings = with_modes(flags, [flags.get("mode")])
    return mode.on(system), settings


def with_modes(flags: Flags, names: Sequence[str | None]) -> tuple[System, list[Mode], Flags]:
    """A system that is yet to be put in one of these modes, which hold the typed settings too."""
    modes = [mode_from(flags, name) for name in names]
    if "config" in flags:
        system, settings = _from_config(flags)
    else:
        pulse = {"symbol_rate_gbd": flags.get("symbol_rate_gbd", Link.symbol_rate_gbd)}
        modes = [replace(mode, values={**pulse, **mode.values}) for mode in modes]
        slowest_gbd = min(mode.values["symbol_rate_gbd"] for mode in modes)
        system, settings = _from_flags(flags | {"symbol_rate_gbd": slowest_gbd}), {}

    def with_settings(mode: Mode) -> Mode:
        values = {**mode.values} | {name: flags[name] for name in SETTINGS if name in flags}
        if path := flags.get("back_to_back"):
            gbd = values.get("symbol_rate_gbd", system.slot.symbol_rate_gbd)
            values["back_to_back"] = read_back_to_back(path, gbd)
        return replace(mode, values=values)

    return system, list(map(with_settings, modes)), settings


def mode_from(flags: Flags, name: str | None) -> Mode:
    """Less what flags override."""
    if "modes" not in flags:
        if name is not None:
            raise InputError("needs --modes", "mode")
        return Mode("", {})
    mode = mode_named(flags["modes"], name)
    overridden = {*flags, *(THRESHOLDS if flags.keys() & THRESHOLDS else ())}
    if flags.keys() & NOISES and (flags.keys() | mode.values.keys()) & THRESHOLDS:
        overridden |= NOISES
    values = {key: value for key, value in mode.values.items() if key not in overridden}
    own_gbd, kept = mode.values.get("symbol_rate_gbd"), [key for key in DATASHEET if key in values]
    if own_gbd and kept and abs(flags.get("symbol_rate_gbd", own_gbd) / own_gbd - 1) > 0.01:
        wording = "the mode's {key} holds at {gbd:g} GBd, but is taken as it is; give {flag} too"
        warn(caveat("datasheet_rate", wording, key=kept[0], gbd=own_gbd, flag=flag_of(kept[0])))
    return Mode(mode.name, values, None if flags.keys() & SIGNAL_FLAGS else mode.recipe)


def with_launch_power(system: System[Signal], flags: Flags) -> System[Signal]:
    """For a simulation: the one that was asked for, or else the refined model's optimum."""
    from megn_lib.model.predict import Predictor

    if system.launch_power_dbm is not None:
        return system
    if configured := flags.get("simulated_powers_dbm"):
        if len(configured) > 1:
            raise InputError("the config simulates several powers; choose one", "launch_power_dbm")
        return system.with_values(launch_power_dbm=configured[0])
    with progress_bar("optimal power") as progress:
        curve = Predictor(system, threads=flags["threads"], progress=progress).curve(system)
        return system.with_values(launch_power_dbm=round(curve.usual_power_dbm, 2))


def link_from(flags: Flags) -> Link:
    try:
        pumps = [Pump(*values) for values in flags.get("pumps", ())]
    except InputError as error:
        raise InputError(str(error), "pumps") from None
    link = Link.uniform(
        pumps=pumps, **{name: flags[name] for name in OF_UNIFORM_LINK if name in flags}
    )
    roadm = Roadm(**{name: flags[name] for name in OF_ROADM if name in flags})
    if "passband_edge_ghz" in flags and "passband_ghz" not in flags:
        raise InputError("needs --passband", "passband_edge_ghz")
    if "end_roadm" in flags:
        link = replace(link, end_roadm=replace(roadm, booster=Amplifier(kind="none")))
    if flags.keys() & {"roadm_every", *(() if link.end_roadm else OF_ROADM)}:
        require_integer("roadm_every", every := flags.get("roadm_every", MAX_SPANS), 1, MAX_SPANS)
        spans = [replace(s, roadm=None if n % every else roadm) for n, s in enumerate(link.spans)]
        link = replace(link, spans=spans)
    return link


def _from_flags(flags: Flags) -> System[Signal]:
    link, comb = link_from(flags), Comb(**fields_from(Comb, flags))
    if "spacing_ghz" in flags and comb.channels == 1:
        unused = "--spacing has no effect on a single channel; add neighbours with --channels"
        warn(Caveat("no_effect", unused))
    channels = Channel.comb(_signal_from(flags), count=comb.channels, spacing_ghz=comb.spacing_ghz)
    return System.of(link, channels)


def _from_config(flags: Flags) -> tuple[System[Signal], Flags]:
    from megn_lib.study.one_point import one_point

    for name in OF_CONFIG:
        if name in flags:
            raise InputError("cannot be combined with --config, which describes the link", name)
    system, config = one_point(flags["config"])
    if config.receiver.modes and "modes" in flags:
        raise InputError("the config is in a mode already, whose settings would stay", "modes")
    system = system.with_values(channel=flags.get("channel", system.under_test))
    settings = config.simulation.model_dump(
        include={"precision", "seed", "step_refinement", "ase", "estimator"}
    )
    settings |= {"memory": config.model.memory, "every_channel": config.wdm.every_channel}
    for name in ("design", "selection"):
        if section := getattr(config, name):
            settings[name] = section.model_dump(exclude_unset=True, exclude_none=True)
    settings["simulated_powers_dbm"] = config.simulation.launch_power_dbm
    settings |= {"mode": config.receiver.modes and (config.receiver.mode or "the config's")}
    settings |= {"receivers": config.simulation.receiver}
    if config.fit:
        settings["fitted_to"] = flags["config"].parent / Path(config.fit.measurements).expanduser()
    settings |= {"no_phase_recovery": not config.simulation.phase_recovery}
    return system.carrying(_signal_from(flags)) if flags.keys() & SIGNAL_FLAGS else system, settings


def only_value(configured: Any, name: str) -> Any:
    """Of a config's key, which may list several for a study to sweep."""
    first, *others = configured if isinstance(configured, list | tuple) else [configured]
    if others:
        raise InputError("the config lists several; choose one, or use `megn run`", name)
    return first


def with_recipes(fitted: System, given: System, flags: Flags) -> System[Recipe]:
    """Each signal as a config says it. A fit may have given the flags' shaper another block."""
    from megn_lib.study.config.load import load_config
    from megn_lib.study.planning.resolve import resolve_sweep

    if (of_mode := mode_from(flags, flags.get("mode")).recipe) or "config" not in flags:
        recipes = (of_mode or recipe_from(flags),) * len(given.slots)
    else:
        sweep = resolve_sweep(load_config(flags["config"]), flags["config"].parent)
        own = sweep.settings[0].system.carrying(sweep.signals[0]).map_signals(lambda s: s.located)
        own = replace(own, under_test=given.under_test)
        recipes = (own.carrying(recipe_from(flags)) if flags.keys() & SIGNAL_FLAGS else own).signals
    known = dict(zip(given.signals, recipes, strict=True))

    def recipe_of(signal: Any) -> Recipe:
        recipe = known.get(signal) or make_recipe(type(signal).__name__.lower(), **asdict(signal))
        return recipe.with_files(lambda file: Path(file).absolute())

    return fitted.map_signals(recipe_of)


def recipe_from(flags: Flags) -> Recipe:
    _refuse_unused(flags)
    kind, keys = _recipe_keys(flags)
    return make_recipe(kind, **keys)


def _signal_from(flags: Flags) -> Signal:
    try:
        return recipe_from(flags).build()
    except InputError as error:
        if error.parameter in ("kind", "name", "order"):
            raise InputError(error.problem, "modulation") from None
        raise


def _recipe_keys(flags: Flags) -> tuple[str, Flags]:
    def of(*names: str) -> Flags:
        return {name: flags[name] for name in names if name in flags}

    if "function" in flags:
        parameters = named_values(flags.get("parameters", ()))
        return "python", of("function", "slots") | {"parameters": parameters}
    for kind in ("symbols", "constellation"):
        if kind in flags:
            keys = of(*GOES_WITH[kind]) | {"path": flags[kind]}
            paths = keys.keys() & {"path", "constellation"}
            return kind, keys | {name: str(keys[name]) for name in paths}
    if not of("blocklength", "entropy_bits"):
        if "modulation" not in flags:
            return "iid", of("pmf")
        is_gaussian = flags["modulation"].lower() == "gaussian"
        return ("gaussian", {}) if is_gaussian else ("named", of("modulation"))

    order = {"order": square_qam_order(flags["modulation"])} if "modulation" in flags else {}
    if "blocklength" not in flags:
        return "maxwell_boltzmann", of("entropy_bits") | order
    block, target = of("blocklength", "mapping"), of("entropy_bits", "bits_per_amplitude")
    if flags.get("shaper") != "ess":
        return "ccdm", block | order | target | of("pmf")
    ccdm: Any = make_recipe("ccdm", **block, **order, **of("pmf")).build()
    same_rate = {"bits_per_amplitude": ccdm.bits_per_block / ccdm.blocklength}
    return "ess", block | {"amplitudes": len(ccdm.pmf)} | (target | of("max_energy") or same_rate)


def _refuse_unused(flags: Flags) -> None:
    """A flag that would be ignored means that the user expects another signal than they get."""
    if "max_energy" in flags and flags.get("shaper") != "ess":
        raise InputError("needs --shaper ess", "max_energy")
    for name, needed in NEEDS.items():
        if name in flags and not flags.keys() & needed:
            raise InputError(f"needs {' or '.join(map(flag_of, needed))}", name)
    first, *others = [name for name in GOES_WITH | NEEDS if name in flags] or [""]
    for name in others:
        if name not in GOES_WITH[first]:
            raise InputError(f"cannot be combined with {flag_of(first)}", name)

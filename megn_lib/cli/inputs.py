"""From flags, or a config, to the one transmission that a command is about."""

from dataclasses import dataclass, field, replace
from typing import Any

from megn_lib.cli.options import LINK_PARAMETERS, flag_of
from megn_lib.errors import InputError, warn
from megn_lib.kinds import make_recipe
from megn_lib.link.comb import Comb, index_under_test
from megn_lib.link.link import Link
from megn_lib.link.receiver import Receiver
from megn_lib.parameters import fields_from
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Channel, Signal
from megn_lib.signals.names import square_qam_order
from megn_lib.signals.source import PAPER_PMF

Flags = dict[str, Any]
"""Those that the user typed, by the library's names."""

LINK_FLAGS = ("fibre", *(described.name for described in LINK_PARAMETERS))
GOES_WITH = {
    # The first of these that is given decides the signal; then only its companions may be given.
    "symbols": {"variable", "samples_per_symbol", "as_sent", "constellation", "modulation"},
    "constellation": {"variable"},
    "entropy_bits": {"modulation"},
    "modulation": set(),
    "max_energy": {"blocklength", "mapping", "shaper", "pmf"},
    "bits_per_amplitude": {"blocklength", "mapping", "shaper", "pmf"},
    "blocklength": {"mapping", "shaper", "pmf"},
    "pmf": {"mapping"},
    "mapping": set(),  # all mappings of i.i.d. amplitudes are one and the same signal
}
NEEDS = {
    "shaper": ("blocklength",),
    "variable": ("symbols", "constellation"),
    "samples_per_symbol": ("symbols",),
    "as_sent": ("symbols",),
}


@dataclass(frozen=True)
class Transmission:
    link: Link
    channels: tuple[Channel, ...]
    under_test: int
    receiver: Receiver
    launch_power_dbm: float | None
    settings: Flags = field(default_factory=dict)
    """What a config says in place of the command's other flags."""

    @property
    def signal(self) -> Signal:
        return self.channels[self.under_test].signal

    def carrying(self, signal: Signal) -> "Transmission":
        """With `signal` on every channel that carries the one under test."""
        channels = (
            replace(c, signal=signal) if c.signal == self.signal else c for c in self.channels
        )
        return replace(self, channels=tuple(channels))


def transmission_from(flags: Flags) -> Transmission:
    """Beside `--config`, flags may still set the signal, receiver, power and channel."""
    start = _from_config(flags) if "config" in flags else _from_flags(flags)
    offsets_ghz = [channel.offset_ghz for channel in start.channels]
    return replace(
        start,
        under_test=index_under_test(offsets_ghz, flags.get("channel", start.under_test)),
        receiver=replace(start.receiver, **fields_from(Receiver, flags)),
        launch_power_dbm=flags.get("launch_power_dbm", start.launch_power_dbm),
    )


def _from_flags(flags: Flags) -> Transmission:
    link = Link.uniform(**{name: flags[name] for name in LINK_FLAGS if name in flags})
    comb = Comb(**fields_from(Comb, flags))
    if "spacing_ghz" in flags and comb.channels == 1:
        warn("--spacing has no effect on a single channel; add neighbours with --channels")
    channels = Channel.comb(_signal_from(flags), count=comb.channels, spacing_ghz=comb.spacing_ghz)
    return Transmission(link, channels, comb.channels // 2, Receiver(), None)


def _from_config(flags: Flags) -> Transmission:
    from megn_lib.study.one_point import one_point

    for name in (*LINK_FLAGS, "channels", "spacing_ghz"):
        if name in flags:
            raise InputError("cannot be combined with --config, which describes the link", name)
    point = one_point(flags["config"])
    settings = point.simulation.model_dump(
        include={"precision", "seed", "step_refinement", "ase", "estimator"}
    )
    settings |= {"memory": point.memory, "every_channel": point.every_channel}
    settings["simulated_powers_dbm"] = point.simulation.launch_power_dbm
    described = Transmission(
        point.link,
        point.channels,
        point.under_test,
        point.receiver,
        point.launch_power_dbm,
        settings,
    )
    names_a_signal = flags.keys() & {*GOES_WITH, *NEEDS}
    return described.carrying(_signal_from(flags)) if names_a_signal else described


def _signal_from(flags: Flags) -> Signal:
    _refuse_unused(flags)
    try:
        kind, keys = _recipe_keys(flags)
        return make_recipe(kind, **keys).build()
    except InputError as error:
        if error.parameter in ("kind", "name", "order"):
            raise InputError(error.problem, "modulation") from None
        raise


def _recipe_keys(flags: Flags) -> tuple[str, Flags]:
    def of(*names: str) -> Flags:
        return {name: flags[name] for name in names if name in flags}

    for kind in ("symbols", "constellation"):
        if kind in flags:
            keys = of(*GOES_WITH[kind]) | {"path": flags[kind]}
            paths = keys.keys() & {"path", "constellation"}
            return kind, keys | {name: str(keys[name]) for name in paths}
    if "entropy_bits" in flags:
        order = square_qam_order(flags.get("modulation", "64qam"))
        return "maxwell_boltzmann", of("entropy_bits") | {"order": order}
    if "modulation" in flags:
        is_gaussian = flags["modulation"].lower() == "gaussian"
        return ("gaussian", {}) if is_gaussian else ("named", of("modulation"))
    if "blocklength" not in flags:
        return "iid", of("pmf")
    if flags.get("shaper") != "ess":
        return "ccdm", of("blocklength", "mapping", "pmf")

    ccdm = Ccdm(**of("blocklength", "mapping"), pmf=flags.get("pmf", PAPER_PMF))
    bound = of("max_energy", "bits_per_amplitude")
    same_rate = {"bits_per_amplitude": ccdm.bits_per_block / ccdm.blocklength}
    return "ess", of("blocklength", "mapping") | {"amplitudes": len(ccdm.pmf)} | (
        bound or same_rate
    )


def _refuse_unused(flags: Flags) -> None:
    """A flag that would be ignored means that the user expects another signal than they get."""
    if flags.keys() & {"max_energy", "bits_per_amplitude"} and flags.get("shaper") != "ess":
        raise InputError("--max-energy and --shaping-rate need --shaper ess")
    for name, needed in NEEDS.items():
        if name in flags and not flags.keys() & needed:
            raise InputError(f"needs {' or '.join(map(flag_of, needed))}", name)
    given = [name for name in (*GOES_WITH, *NEEDS) if name in flags]
    for name in given[1:]:
        if name not in GOES_WITH[given[0]]:
            raise InputError(f"cannot be combined with {flag_of(given[0])}", name)

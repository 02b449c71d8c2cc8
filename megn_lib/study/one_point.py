"""A config with a single point, as `megn predict --config` and `megn simulate --config` take it."""

from dataclasses import asdict, dataclass
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.link.link import Link
from megn_lib.link.receiver import Receiver
from megn_lib.signals.channel import Channel
from megn_lib.study.config.load import load_config
from megn_lib.study.config.schema import Config, SimulationConfig
from megn_lib.study.planning.resolve import resolve_sweep


@dataclass(frozen=True)
class OnePoint:
    link: Link
    channels: tuple[Channel, ...]
    under_test: int
    receiver: Receiver
    launch_power_dbm: float | None
    """The sweep's, or else that of `model`. None is the optimum."""
    memory: int
    every_channel: bool
    simulation: SimulationConfig


def one_point(path: str | Path) -> OnePoint:
    """Read a config, and refuse it if it has several points. Its notes are issued as warnings."""
    config = load_config(path := Path(path))
    try:
        return _only_point(config, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _only_point(config: Config, folder: Path) -> OnePoint:
    sweep = resolve_sweep(config, folder)
    if (points := len(sweep.settings) * len(sweep.signals)) > 1:
        raise InputError(
            f"the config has {points:,} points, which differ in {', '.join(sweep.swept)}; give "
            "each of those one value, or use `megn run` for them all"
        )
    (setting,), (swept,) = sweep.settings, sweep.signals
    setup = setting.setup
    carried = [own or swept for own in setup.carried]
    signals = {s: s.located.build() for s in dict.fromkeys(carried)}
    return OnePoint(
        link=setup.link,
        channels=tuple(
            Channel(signal=signals[signal], **asdict(slot))
            for slot, signal in zip(setup.slots, carried, strict=True)
        ),
        under_test=setup.under_test,
        receiver=setting.receiver,
        launch_power_dbm=setting.launch_power_dbm,
        memory=config.model.memory,
        every_channel=config.wdm.every_channel,
        simulation=config.simulation,
    )

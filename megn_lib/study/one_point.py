"""A config with a single point, as the commands take it with `--config`."""

from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.model.predict import Predictor
from megn_lib.signals.channel import Signal
from megn_lib.study.config.load import load_config
from megn_lib.study.config.schema import Config
from megn_lib.study.planning.fitted import fitted_config
from megn_lib.study.planning.matching import as_sent
from megn_lib.study.planning.resolve import resolve_sweep
from megn_lib.system import System


def one_point(path: str | Path) -> tuple[System[Signal], Config]:
    config = load_config(path := Path(path))
    try:
        config, _ = fitted_config(config, path.parent)
        sweep = resolve_sweep(config, path.parent)
        if (points := len(sweep.settings) * len(sweep.signals)) > 1:
            raise InputError(
                f"the config has {points:,} points, which differ in {', '.join(sweep.swept)}; give "
                "each of those one value, or use `megn run` for them all"
            )
        system = sweep.settings[0].system
        system = system.carrying(as_sent(sweep.signals[0], system, Predictor(system)))
        return system.map_signals(lambda signal: signal.located.build()), config
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

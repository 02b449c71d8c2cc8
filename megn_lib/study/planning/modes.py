"""A transceiver's mode, as the defaults of the sections that it touches."""

from pathlib import Path

from megn_lib.datasheets import PULSE, mode_named
from megn_lib.errors import InputError, at_key
from megn_lib.readers.yaml_file import read_yaml
from megn_lib.study.config.load import validated
from megn_lib.study.config.schema import Config, WdmConfig

SECTIONS = {"link", "wdm", "receiver", "signals"}


def in_its_mode(config: Config, folder: Path) -> Config:
    receiver = config.receiver
    if not receiver.modes:
        if receiver.mode:
            raise InputError("needs a file, as receiver.modes", "receiver.mode")
        return config
    with at_key("receiver"):
        mode = mode_named(path := folder / Path(receiver.modes).expanduser(), receiver.mode)
    content = config.model_dump(include=SECTIONS, exclude_unset=True)
    for name, value in mode.values.items():
        section = (
            "link" if name in PULSE else "wdm" if name in WdmConfig.model_fields else "receiver"
        )
        content.setdefault(section, {}).setdefault(name, value)
    if mode.signal:  # as it was written, since jobs take recipes
        (signal,) = (
            keys["signal"] for name, keys in read_yaml(path).items() if str(name) == mode.name
        )
        if isinstance(signal, dict) and "path" in signal:
            signal = signal | {"path": str(Path(receiver.modes).parent / str(signal["path"]))}
        content.setdefault("signals", signal)
    new = validated(content, folder)
    return config.model_copy(update={name: getattr(new, name) for name in content})

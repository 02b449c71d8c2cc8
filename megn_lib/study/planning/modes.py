"""A transceiver's mode, as the defaults of the sections that it touches."""

from pathlib import Path

from megn_lib.datasheets import PULSE, mode_named
from megn_lib.errors import InputError, at_key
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
        mode = mode_named(folder.absolute() / Path(receiver.modes).expanduser(), receiver.mode)
    content = config.model_dump(include=SECTIONS, exclude_unset=True)
    for name, value in mode.values.items():
        section = (
            "link" if name in PULSE else "wdm" if name in WdmConfig.model_fields else "receiver"
        )
        content.setdefault(section, {}).setdefault(name, value)
    if mode.recipe:
        keys = {key: value for key, value in vars(mode.recipe).items() if value not in (None, ())}
        content.setdefault("signals", keys)
    new = validated(content, folder)
    return config.model_copy(update={name: getattr(new, name) for name in content})

"""What a program can rely on. Run under a release, this prints that release's pins.

python tests/released/surface.py > tests/released/v3/surface.json
"""

import inspect
import json

from click.testing import CliRunner

import megn_lib
from megn_lib.cli.main import main
from megn_lib.study.config.load import json_schema

COMMANDS = (
    "predict --spans 2 --blocklength 20 --mapping 1 --launch-power 1",
    "predict --spans 2 --symbol-rate 16 --channels 3 --spacing 25 --every-channel --entropy 5",
    "predict --spans 1 --shaper ess --blocklength 12 --gamma 0.9 --extra-loss 2 --memory 7",
    "simulate --spans 1 --precision 0.02 --seed 3",
    "predict --spans 3 --blocklength 100 --phase-window 32 --transceiver-snr 22",
    "predict --fibre ssmf --spans 2 --channels 11 --spacing 100 --modulation 16qam",
    "simulate --spans 2 --precision 0.02 --blocklength 40 --phase-window 32 --ase --launch-power 3",
    "predict --spans 3 --blocklength 64 --linewidth 100 --pilot-spacing 32 --phase-window 128"
    " --subcarriers 4 --code-rate 0.8",
    "predict --spans 4 --modulation 64qam --transceiver-snr 24 --code-rate 0.7"
    " --ngmi-threshold 0.75",
    "predict --spans 4 --roadm-every 2 --channels 3 --every-channel --launch-power 1",
    "predict --fibre ssmf --spans 2 --channels 5 --spacing 500 --amplifier flat --launch-power 6",
    "predict --spans 2 --pump 206,300 --launch-power -2",
    "simulate --spans 1 --precision 0.03 --linewidth 100 --pilot-spacing 16 --phase-window 64"
    " --subcarriers 2 --ase --launch-power 3 --code-rate 0.8",
    "design --spans 2 --code-rate 0.8 --max-blocklength 16",
)


def arguments(function):
    """In order. Those that can be given by position come first, and are marked."""
    return [
        ("" if p.kind is p.KEYWORD_ONLY else "*" if p.kind is p.VAR_KEYWORD else "/") + p.name
        for p in inspect.signature(function).parameters.values()
    ]


def library():
    names = {}
    for name in megn_lib.__all__:
        thing = getattr(megn_lib, name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        names[name] = [] if is_error else arguments(thing)
        if inspect.isclass(thing) and not is_error:
            for member in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
                if not member.startswith("_"):
                    value = getattr(thing, member, None)
                    names[f"{name}.{member}"] = arguments(value) if callable(value) else []
    return dict(sorted(names.items()))


def flags():
    return {
        name: [flag for option in command.params for flag in option.opts if flag[0] == "-"]
        for name, command in main.commands.items()
    }


def config_keys():
    schema = json.loads(json_schema())

    def below(node, path):
        if "$ref" in node:
            yield from below(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for child in (*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")):
            yield from below(child, path) if child else ()
        for key, child in node.get("properties", {}).items():
            yield f"{path}{key}"
            yield from below(child, f"{path}{key}.")

    return sorted(set(below(schema, "")))


def answer(command):
    result = CliRunner().invoke(main, [*command.split(), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


if __name__ == "__main__":
    answers = {command: answer(command) for command in COMMANDS}
    pins = {"library": library(), "flags": flags(), "config": config_keys(), "answers": answers}
    print("{\n" + ",\n".join(f'"{key}": {json.dumps(part)}' for key, part in pins.items()) + "\n}")

"""GNPy's files, loaded by GNPy itself."""

import json
import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError, caveat, warn

LIST_KEYS = (
    *("uid", "type_variety", "format", "degree_uid", "from_node", "to_node", "from_degree"),
    *("to_degree", "roadm-path-impairments-id", "position", "frequency", "frequency_offset"),
    *("coef_order", "f_min"),
)
"""GNPy's validator crashes unless these come first in their objects."""
BUNDLE = "gnpy-api:api"
TOPOLOGY, EQUIPMENT = "gnpy-network-topology:topology", "gnpy-eqpt-config:equipment"
"""A request to GNPy's API wraps such files in one."""


@dataclass(frozen=True)
class GnpyFiles:
    """Without `equipment` GNPy's stock library is used, and without `spectrum` its full load."""

    topology: Path
    equipment: Path | None = None
    spectrum: Path | None = None
    extra_equipment: Sequence[Path] = ()
    extra_config: Sequence[Path] = ()

    def load(self) -> tuple[Any, Any, Any]:
        """The equipment library, the network, and the spectrum or None."""
        from gnpy.tools import json_io

        with tempfile.TemporaryDirectory() as folder:

            def saved(content: Any, name: str) -> Path:
                (copy := Path(tempfile.mkdtemp(dir=folder), name)).write_text(json.dumps(content))
                return copy

            def tidied(path: Path) -> Path:
                """A copy in the one spelling that GNPy takes."""
                return saved(_content(path), path.name)

            extras = [list(map(tidied, one)) for one in (self.extra_equipment, self.extra_config)]
            equipment, topology = self.equipment and tidied(self.equipment), self.topology
            if topology.suffix.lower() == ".json":
                content = _content(topology)
                if isinstance(content, dict) and isinstance(parts := content.get(BUNDLE), dict):
                    if TOPOLOGY not in parts:
                        raise InputError(f"{topology}: this request to GNPy's API has no topology")
                    content = {TOPOLOGY: parts.pop(TOPOLOGY)}
                    if EQUIPMENT in parts and not equipment:
                        equipment = saved({EQUIPMENT: parts.pop(EQUIPMENT)}, "equipment.json")
                    if parts:
                        wording = "these parts of the request to GNPy's API are not read: {parts}"
                        warn(caveat("import", wording, parts=", ".join(parts)))
                topology = saved(content, topology.name)
            spectrum = self.spectrum and tidied(self.spectrum)
            with blaming(self.equipment or "GNPy's equipment"):
                library = json_io.load_equipments_and_configs(equipment, *extras)
            with blaming(self.spectrum):
                carriers = spectrum and json_io.load_initial_spectrum(spectrum)
            with blaming(self.topology):
                return library, json_io.load_network(topology, library), carriers


def _content(path: Path) -> Any:
    with blaming(path):
        return json.loads(path.read_bytes(), object_hook=_keys_first)


def _keys_first(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: None for key in LIST_KEYS if key in keys} | keys


@contextmanager
def blaming(path: Path | str | None) -> Iterator[None]:
    """GNPy raises nearly any type on a bad file, and logs as it goes."""
    disabled = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: is not JSON: {error}") from None
    except Exception as error:
        cause = " ".join(str(error).split())[:400]
        if isinstance(error, KeyError) and ".json" in cause:
            raise InputError(f"{path}: it names {cause}; give that with --extra-config") from None
        raise InputError(f"{path}: GNPy refuses it: {type(error).__name__}: {cause}") from None
    finally:
        logging.disable(disabled)

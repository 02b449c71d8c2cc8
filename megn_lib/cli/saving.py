"""Files that the commands write for the user. None of them replaces an existing one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from megn_lib.errors import InputError
from megn_lib.study.files import atomically


def require_free(path: Path, parameter: str, suffixes: Sequence[str] = (".npz", ".mat")) -> None:
    """Checked before the work, which could take hours."""
    if path.suffix not in suffixes:
        allowed = f"a name that ends in {' or '.join(suffixes)}"
        raise InputError(f"got {path}; allowed is {allowed}", parameter)
    if path.exists():
        raise InputError(f"{path} exists already; move it away or name another", parameter)
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}", parameter)


def save(path: Path, **arrays: Any) -> None:
    from scipy.io import savemat

    with atomically(path) as file:
        savemat(file, arrays) if path.suffix == ".mat" else np.savez(file, **arrays)

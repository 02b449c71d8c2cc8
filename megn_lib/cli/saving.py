"""Files that the commands write for the user. None of them replaces an existing one."""

from pathlib import Path

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError
from megn_lib.study.files import atomically


def require_free(path: Path) -> None:
    """Checked before a simulation, which could take hours."""
    if path.suffix not in (".npz", ".mat"):
        raise InputError(f"got {path}; allowed is a name that ends in .npz or .mat", "save_symbols")
    if path.exists():
        raise InputError(f"{path} exists already; move it away or name another", "save_symbols")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}", "save_symbols")


def save_symbols(path: Path, sent: ComplexArray, received: ComplexArray) -> None:
    """Both are indexed [frame, symbol, polarization]."""
    from scipy.io import savemat

    with atomically(path) as file:
        if path.suffix == ".mat":
            savemat(file, {"sent": sent, "received": received})
        else:
            np.savez(file, sent=sent, received=received)

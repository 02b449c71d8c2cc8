"""Signals from users' files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from megn_lib.errors import Caveat, InputError, warn
from megn_lib.kinds import ConstellationRecipe, SymbolsRecipe, named_constellation
from megn_lib.readers.constellation import read_points
from megn_lib.readers.contents import HOW_TO_CHOOSE
from megn_lib.readers.symbols import Recording, read_recording
from megn_lib.signals.iid import Constellation
from megn_lib.signals.inspection.indices import HOW_TO_LOOK_UP
from megn_lib.signals.inspection.patterns import (
    MIN_SYMBOLS,
    NotTwoPolarizations,
    Texture,
    texture_of,
)
from megn_lib.signals.sequence import Symbols


def load(recipe: ConstellationRecipe | SymbolsRecipe) -> Constellation | Symbols:
    if isinstance(recipe, ConstellationRecipe):
        return read_constellation(recipe.path, recipe.variable)
    if recipe.modulation and recipe.constellation:
        raise InputError("give modulation or constellation, not both")
    points = named_constellation(recipe.modulation) if recipe.modulation else None
    return read_symbols(
        recipe.path,
        recipe.variable,
        constellation=read_constellation(recipe.constellation) if recipe.constellation else points,
        samples_per_symbol=recipe.samples_per_symbol,
        as_sent=recipe.as_sent,
        rate_loss_bits=recipe.rate_loss_bits,
    )


def read_symbols(
    path: str | Path,
    variable: str | Sequence[str] | None = None,
    *,
    constellation: Constellation | None = None,
    samples_per_symbol: float | None = None,
    as_sent: bool = False,
    rate_loss_bits: float | None = None,
) -> Symbols:
    """Read a sequence of transmitted symbols from a file.

    Parameters
    ----------
    path : str or Path
        A .npy, .npz, .mat, HDF5, Parquet, .xlsx or text file; docs/reference/files.md gives the
        layouts.
    variable : str or sequence of str, optional
        The arrays or columns to read, in the order X, Y or XI, XQ, YI, YQ. A name may have
        subscripts, as in ``"tx[:,:,0]"`` or ``"[:,0:2]"``, or be that of a sheet. It is needed
        only where the file leaves a doubt.
    constellation, samples_per_symbol, as_sent, rate_loss_bits : optional
        As for `Symbols`. The rate loss is by default the file's variable of that name.

    Returns
    -------
    Symbols
        Their `origin` says what was read, and what else the file holds.

    Raises
    ------
    InputError
        If the file is damaged, too large or ambiguous, or holds no transmitted symbols.

    Warns
    -----
    MegnWarning
        If the file holds another signal that could be meant, and whenever `Symbols` warns.

    Examples
    --------
    >>> import tempfile
    >>> sent = Constellation.qam(16).sample(2000, np.random.default_rng(0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/run.npz", tx=sent, fs=64e9)
    ...     print(read_symbols(f"{folder}/run.npz").origin)
    run.npz: 2,000 rows of tx (2000, 2), as complex X, Y (not used: fs)
    """
    found = read_recording(path, variable, indices=constellation is not None, as_sent=as_sent)
    doubts = [] if as_sent else _received_beside_indices(path, found)
    try:
        symbols = Symbols(
            found.values,
            constellation=constellation,
            samples_per_symbol=samples_per_symbol,
            as_sent=as_sent,
            rate_loss_bits=found.rate_loss_bits if rate_loss_bits is None else rate_loss_bits,
            signs_selected=found.signs_selected,
            origin=found.origin,
        )
    except InputError as error:
        if error.parameter == "rate_loss_bits" and rate_loss_bits is None:
            raise InputError(f"{path}: {error}") from None
        if error.parameter != "symbols":
            raise
        choose = f". {HOW_TO_CHOOSE}" if isinstance(error, NotTwoPolarizations) else ""
        raise InputError(f"{path}: in {found.source}, {error.problem}{choose}") from None
    warn(*(Caveat("doubtful_file", note) for note in (*found.notes, *doubts)))
    return symbols


def _received_beside_indices(path: str | Path, found: Recording) -> list[str]:
    """A laboratory often saves what it sent as indices or bits, and what it received as is."""
    if not found.indices_beside or not np.iscomplexobj(found.values):
        return []
    textures = {texture_of(column) for column in found.values.T}
    problem = (
        f"{path}: {found.indices_beside} holds indices or bits, and {found.source} is on no "
        f"constellation's points, so it looks received rather than sent. To use the indices, "
        f"{HOW_TO_LOOK_UP}. To use the rest all the same, name it in `--variable`"
    )
    if Texture.NOISY in textures:
        raise InputError(problem)
    return [problem] if Texture.GAUSSIAN in textures else []


def read_constellation(
    path: str | Path, variable: str | Sequence[str] | None = None
) -> Constellation:
    """Read a 2-D or 4-D format from a file, with its probabilities and bit labels if it has any.

    Parameters
    ----------
    path : str or Path
        A file in any format that `read_symbols` takes, with a row for each point.
    variable : str or sequence of str, optional
        The arrays or columns of the points, as for `read_symbols`. Those of the probabilities,
        which may then be weights of any sum, and of the labels may follow.

    Returns
    -------
    Constellation
        Its `origin` says what was read, and what else the file holds.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous, or its probabilities do not fit the points or miss a
        sum of 1 by more than their rounding explains.

    Warns
    -----
    MegnWarning
        If the file has further values for each point, or looks like a sequence of symbols.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/psk.npz", c=[1, 1j, -1, -1j], w=[0.3, 0.2, 0.3, 0.2])
    ...     print(read_constellation(f"{folder}/psk.npz").origin)
    psk.npz: 4 points from c (4,), as complex X, with probabilities from w
    """
    points, probabilities, labels, origin, notes = read_points(path, variable)
    try:
        constellation = Constellation(points, probabilities, labels, origin)
    except InputError as error:
        raise InputError(f"{path}: {error.problem}") from None
    if len(points) >= MIN_SYMBOLS and (distinct := len(np.unique(points, axis=0))) < len(points):
        notes.append(
            f"{path}: its {len(points):,} rows hold {distinct:,} distinct points. If they are a "
            "sequence, read them as symbols: a constellation ignores their order"
        )
    warn(*(Caveat("doubtful_file", note) for note in notes))
    return constellation

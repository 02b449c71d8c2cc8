"""The points behind values that rounding, or a waveform's filters, have scattered a little."""

import numpy as np

from megn_lib.arrays import ComplexArray

CELLS = 2.0 ** np.arange(-8, -2)
"""The grids that are tried, relative to the RMS. Points within the finest count as one."""
WIDEST_CLOUD_CELLS, LARGEST_PEAK = 3, 6
EXCERPT = 1 << 14


def sharpened(symbols: ComplexArray) -> ComplexArray:
    """Each value moved to the mean of its cloud. A polarization without clouds stays as it is.

    Every value of a cloud would count as a point of its own, and add to the entropy.
    """
    return np.column_stack([_on_points(values) for values in symbols.T])


def _on_points(values: ComplexArray) -> ComplexArray:
    excerpt, rms = values[:EXCERPT], np.sqrt(np.mean(np.abs(values) ** 2))
    if np.abs(values).max() >= LARGEST_PEAK * rms:
        return values
    if _distinct(np.rint(excerpt / (CELLS[0] * rms))) == _distinct(excerpt):
        return values
    for cell in CELLS * rms:
        # The excerpt spares continuous values the search.
        is_sparse = _distinct(np.rint(excerpt / cell)) > len(excerpt) / 3
        if is_sparse or _cloud_means(excerpt, cell) is None:
            continue
        if (points := _cloud_means(values, cell)) is None:
            continue
        # The points of a grid must also agree on its levels.
        i, q = (_cloud_means(part + 0j, cell) for part in (points.real, points.imag))
        return points if i is None or q is None else i + 1j * q
    return values


def _distinct(values: ComplexArray) -> int:
    """Real numbers sort far faster than complex ones."""
    return len(np.unique(values.real + np.pi * values.imag))


def _cloud_means(values: ComplexArray, cell: float) -> ComplexArray | None:
    """A cloud is a patch of occupied cells that touch. None if any is too wide for a point."""
    from scipy import ndimage

    i, q = (np.rint((part - part.min()) / cell).astype(int) for part in (values.real, values.imag))
    is_occupied = np.zeros((i.max() + 1, q.max() + 1), bool)
    is_occupied[i, q] = True
    patches, _ = ndimage.label(is_occupied, np.ones((3, 3)))
    if any(max(patches[box].shape) > WIDEST_CLOUD_CELLS for box in ndimage.find_objects(patches)):
        return None
    cloud = patches[i, q] - 1
    sums = np.bincount(cloud, values.real) + 1j * np.bincount(cloud, values.imag)
    return (sums / np.bincount(cloud))[cloud]

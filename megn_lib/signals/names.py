"""Modulation formats by the names that people write."""

import math
import re

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray
from megn_lib.errors import InputError
from megn_lib.signals.labels import gray_labels, pam_labels, square_qam_labels
from megn_lib.signals.source import SQUARE_ORDERS, signed_amplitudes

MAX_PSK_ORDER = 1024
CROSS_ORDERS = (32, 128, 512, 2048, 8192)
SYNONYMS = {"bpsk": "2psk", "qpsk": "4qam", "4psk": "4qam", "2qam": "2psk"}
KNOWN_NAMES = (
    "BPSK, QPSK, M-PSK (8PSK, …), square QAM (16QAM, 64QAM, …), 8QAM, cross QAM (32QAM, 128QAM, …) "
    "and PS-QPSK, with or without DP-, PM- or PDM- in front"
)

NamedFormat = tuple[ComplexArray, IntArray | None, str]
"""The points, their labels and a description."""


def named_format(name: str) -> NamedFormat:
    match _parse(name):
        case "psqpsk", _:
            qpsk = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
            points = np.kron(np.eye(2), qpsk).T
            return points, None, "PS-QPSK: QPSK on either x or y, 8 points in 4-D"
        case "psk", order if 2 <= order <= MAX_PSK_ORDER:
            return _psk(order)
        case "qam", 8:
            turns = 1j ** np.arange(4)
            points = np.concatenate([(1 + 1j) * turns, (1 + math.sqrt(3)) * turns])
            by_angle = gray_labels(8)[[1, 3, 5, 7, 0, 2, 4, 6]]
            return points, by_angle, "star 8QAM: ±1 ± j, ±(1 + √3) and ±(1 + √3)j"
        case "qam", order if order in CROSS_ORDERS:
            return _cross(order)
        case "qam", order if order in SQUARE_ORDERS:
            count = SQUARE_ORDERS[order]
            shown = "QPSK" if order == 4 else f"square {order}QAM"
            return square_grid(count), square_qam_labels(count), f"Gray {shown}"
    raise InputError(f"got {name!r}; allowed are {KNOWN_NAMES}", "name")


def square_qam_order(name: str) -> int:
    """The order of the square QAM that `name` stands for. Only those can be shaped."""
    family, order = _parse(name)
    if family != "qam" or order not in SQUARE_ORDERS:
        raise InputError(f"got {name!r}; allowed is a square QAM: QPSK, 16QAM, 64QAM, …", "name")
    return order


def square_grid(amplitudes: int) -> ComplexArray:
    """In the order of `square_qam_labels`."""
    line = signed_amplitudes(amplitudes)
    return np.add.outer(line, 1j * line).ravel()


def _parse(name: str) -> tuple[str, int]:
    """The family and the order, which is 0 where the name has none."""
    plain = re.sub(r"^(dp|pm|pdm)", "", re.sub(r"[-_\s\u2010-\u2015]", "", str(name).lower()))
    plain = re.sub(r"^(qam|psk)([0-9]+)$", r"\2\1", plain)
    plain = SYNONYMS.get(plain, plain)
    found = re.fullmatch(r"([0-9]{1,6})(qam|psk)", plain)
    return (found[2], int(found[1])) if found else (plain, 0)


def _cross(order: int) -> NamedFormat:
    """A Gray rectangle whose outer columns move to its top and bottom (Smith, 1975)."""
    side = math.isqrt(order * 9 // 8)
    arm, grid = side // 3, square_grid(side // 2)
    points = grid[np.minimum(abs(grid.real), abs(grid.imag)) < 2 * arm]
    i, q = abs(points.real), abs(points.imag)
    cases = [q < 2 * arm, i > arm]
    from_i = np.select(cases, [i, i + 2 * arm], 4 * arm - i)
    from_q = np.select(cases, [q, 4 * arm - q], q - 2 * arm)
    labels = [
        pam_labels(count)[(level // 2).astype(int) + count * (signed > 0)]
        for count, level, signed in ((2 * arm, from_i, points.real), (arm, from_q, points.imag))
    ]
    return points, np.hstack(labels), f"cross {order}QAM"


def _psk(order: int) -> NamedFormat:
    points = np.exp(2j * np.pi * np.arange(order) / order)
    if order == 2:
        return points.real + 0j, gray_labels(2), "BPSK"
    if order.bit_count() == 1:
        return points, gray_labels(order), f"Gray {order}PSK"
    return points, None, f"{order}PSK"

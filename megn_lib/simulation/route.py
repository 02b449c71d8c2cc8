"""What the line's elements do to the field between the fibres: noise, filters and PDL."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.link.filters import field_transfer
from megn_lib.link.line import Line
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.simulation.baseband import Baseband


@dataclass(frozen=True, eq=False)
class Lump:
    """White noise, and then a filter and PDL."""

    variances: RealArray
    """Of either quadrature of a line, by carrier."""
    carrier_of_line: IntArray
    transfer: RealArray | None = None
    """By line."""
    element: int | None = None
    """The number of the line's element, if that has PDL."""

    @property
    def is_only_noise(self) -> bool:
        return self.transfer is None and self.element is None


class Route:
    """The lumps `ahead` of each fibre and `behind` it, and those of a ROADM at the `end`.

    A channel keeps its power behind each filter, since the ROADM levels it there. `transfer` is
    that of all filters together.
    """

    def __init__(self, baseband: Baseband, line: Line, frequency: RealArray) -> None:
        self.line, self.carrier_of_line = line, (nearest := _nearest_carrier(baseband, frequency))
        self.pdls_db = [step.pdl_db(baseband.centre) for step in line.steps]
        self.ahead: list[list[Lump]] = [[] for _ in range(len(line.passages) + 1)]
        self.behind: list[list[Lump]] = [[] for _ in line.passages]
        self.end, self.transfer = self.ahead[-1], np.ones(len(frequency))
        self.fibres = [n for n, step in enumerate(line.steps) if step.passage]

        densities = np.array([carrier.power / carrier.rate for carrier in baseband.carriers])
        for n, step in enumerate(line.steps):
            variances = sum(step.noise.values(), 0 * densities) * densities * frequency[1] / 2
            lump = Lump(variances, nearest, element=n if self.pdls_db[n] else None)
            if step.roadm and step.roadm.passband_ghz is not None:
                from_centre_ghz, channel, density = _comb(baseband, frequency, nearest)
                transfer = field_transfer(step.roadm, from_centre_ghz)
                before = density * self.transfer**2
                passed = np.bincount(channel, before * transfer**2) / np.bincount(channel, before)
                transfer = transfer / np.sqrt(passed)[channel]
                lump, self.transfer = replace(lump, transfer=transfer), self.transfer * transfer

            is_behind = step.span < len(self.fibres) and n >= self.fibres[step.span]
            lumps = (self.behind if is_behind else self.ahead)[step.span]
            if lumps and lumps[-1].is_only_noise:  # one draw serves both
                lump = replace(lump, variances=lumps.pop().variances + variances)
            if step.passage or lump.variances.any() or not lump.is_only_noise:
                lumps.append(lump)

    def jones(self, matrices: ComplexArray, rad_per_power: Iterable[float]) -> ComplexArray:
        """Of the whole route by frame, from its elements' `matrices` and its fibres' phases."""
        product = np.eye(2, dtype=complex)
        phases = dict(zip(self.fibres, rad_per_power, strict=True))
        for n, matrix in enumerate(matrices.swapaxes(0, 1)):
            product = turned(matrix @ product, phases[n]) if n in phases else matrix @ product
        return product


def turned(jones: ComplexArray, rad_per_power: float) -> ComplexArray:
    """Behind the Kerr effect's mean rotation of the polarization, which PDL gives an axis.

    It does not change in time, so any equaliser removes it, and it is no NLI.
    """
    powers, axes = np.linalg.eigh(jones @ jones.conj().swapaxes(1, 2))
    phases = np.exp(1j * rad_per_power * (powers - 1))
    return (axes * phases[:, None]) @ axes.conj().swapaxes(1, 2) @ jones


def _comb(
    baseband: Baseband, frequency: RealArray, nearest: IntArray
) -> tuple[RealArray, IntArray, RealArray]:
    """By line: the distance from its channel's centre, that channel, and the signal's density."""
    density = np.zeros(len(frequency))
    for index, carrier in enumerate(baseband.carriers):
        own = (frequency[nearest == index] - carrier.offset) / carrier.rate
        shape = root_raised_cosine(own, carrier.roll_off) ** 2
        density[nearest == index] = shape * carrier.power / carrier.rate
    centres_ghz = np.array([slot.whole.offset_ghz for slot in baseband.slots])
    lines_ghz = baseband.own.offset_ghz + frequency * baseband.own.symbol_rate_gbd
    channels = np.unique(centres_ghz, return_inverse=True)[1]
    return lines_ghz - centres_ghz[nearest], channels[nearest], density


def _nearest_carrier(baseband: Baseband, frequency: RealArray) -> IntArray:
    """For each line, the index of the carrier whose band is closest."""
    carriers = baseband.carriers
    order = sorted(range(len(carriers)), key=lambda index: carriers[index].offset)
    offsets, halves = np.array([(carriers[i].offset, carriers[i].half_width) for i in order]).T
    borders = ((offsets + halves)[:-1] + (offsets - halves)[1:]) / 2
    return np.array(order)[np.searchsorted(borders, frequency)]

"""What an answer should say about its solved line."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from megn_lib.errors import Caveat, caveat
from megn_lib.link.amplifiers import Roadm
from megn_lib.link.elements import Load, Passage, Step
from megn_lib.link.raman import pump_loss_db_per_km, silica_raman_gain
from megn_lib.link.span import DB_PER_E_FOLD, Span
from megn_lib.units import from_db, w_to_dbm

NOTICEABLE_DB = 0.1
LEAST_PUMP_MW = 5.0
LEAST_SHARE_OF_PEAK_GAIN = 0.05
STRONG_ECHO = 0.03
"""Beyond it the echoes of echoes, and the backscattered ASE, would begin to count."""


def caveats(load: Load, steps: Sequence[Step]) -> Iterator[Caveat]:
    if count := len({step.span for step in steps if _saturates(step)}):
        fed_w = [before.power_w for before, step in pairwise(steps) if step.passage]
        fed_dbm = [w_to_dbm(one.sum() / load.relative_powers.sum()) for one in fed_w]
        yield caveat(
            "saturation",
            "the amplifiers of {count} of the spans saturate at their output limit: at a launch "
            "power of {asked_dbm:.2f} dBm the fibres get from {lowest_dbm:.2f} to "
            "{highest_dbm:.2f} dBm of signal a channel, on average",
            count=count,
            asked_dbm=w_to_dbm(load.launch_power_w),
            lowest_dbm=min(fed_dbm),
            highest_dbm=max(fed_dbm),
        )
    for span in dict.fromkeys(load.link.spans):
        yield from _idle_pumps(load, span)
    echo = max(step.noise["rayleigh"].max() if "rayleigh" in step.noise else 0 for step in steps)
    if echo > STRONG_ECHO:
        yield caveat(
            "rayleigh",
            "double Rayleigh scattering reaches {share:.0%} of the signal in one span, so the "
            "fibre is close to lasing, which is not modelled; lower the pumps",
            share=echo,
        )


def notes(load: Load, steps: Sequence[Step]) -> Iterator[Caveat]:
    yield from _pumps(load, [step.passage for step in steps if step.passage])
    yield from _crowded_grid(load, [step.roadm for step in steps if step.roadm])
    if any(_saturates(step) and not step.bands[0].amplifier.band_thz for step in steps[1:]):
        yield caveat(
            "band_unset",
            "no noise between or beside the channels takes up the amplifiers' power; give their "
            "band_thz",
        )


def _saturates(step: Step) -> bool:
    return bool(np.min(step.kept) < from_db(-NOTICEABLE_DB))


def _idle_pumps(load: Load, span: Span) -> Iterator[Caveat]:
    if 0 < (total_mw := sum(pump.power_mw for pump in span.pumps)) < LEAST_PUMP_MW:
        yield caveat(
            "unit",
            "pumps of {power_mw:g} mW give next to no gain. Check the unit: it is mW, not W",
            power_mw=total_mw,
        )
    channels_thz = load.carrier_thz + load.offsets_ghz / 1e3
    waves_thz = np.append(channels_thz, [pump.frequency_thz for pump in span.pumps])
    for pump in span.pumps:
        if silica_raman_gain(pump.frequency_thz - waves_thz).max() < LEAST_SHARE_OF_PEAK_GAIN:
            yield caveat(
                "idle_pump",
                "a pump at {frequency_thz:g} THz amplifies nothing; these channels want one near "
                "{wanted_thz:.0f} THz. Check the order: the frequency in THz, then the power in mW",
                frequency_thz=pump.frequency_thz,
                wanted_thz=channels_thz.mean() + 13,
            )


def _pumps(load: Load, passages: Sequence[Passage]) -> Iterator[Caveat]:
    gains_db, assumed = [], []
    for passage in passages:
        if (span := passage.span).pumps:
            logs = passage.scattering.log_on_off_gains(np.array([span.length_km]))
            gains_db += [*DB_PER_E_FOLD * logs[0]]
            unset = (pump for pump in span.pumps if pump.loss_db_per_km is None)
            assumed += [pump_loss_db_per_km(span, pump, load.carrier_thz) for pump in unset]
    if gains_db:
        wording = "the pumps give an on-off gain of {gain} dB"
        values = {"gain": _extent(gains_db, ".1f")}
        if assumed:
            wording += ", with their loss taken as {loss} dB/km"
            values["loss"] = _extent(assumed, ".3f")
        yield caveat("pumps", wording, **values)


def _extent(values: Sequence[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), form) for end in (min, max)))


def _crowded_grid(load: Load, roadms: Sequence[Roadm]) -> Iterator[Caveat]:
    """A filter as wide as the grid cuts into a signal that leaves it less room than its edge."""
    if unfiltered := [roadm for roadm in roadms if roadm.passband_ghz is None]:
        channels = sorted({slot.whole for slot in load.slots}, key=lambda slot: slot.offset_ghz)
        gaps_ghz = [
            upper.offset_ghz - lower.offset_ghz - (lower.width_ghz + upper.width_ghz) / 2
            for lower, upper in pairwise(channels)
        ]
        if (gap_ghz := min(gaps_ghz, default=np.inf)) < unfiltered[0].passband_edge_ghz:
            yield caveat(
                "passband_unset",
                "the ROADMs' filters cost nothing here, though the channels leave only "
                "{gap_ghz:.1f} GHz between them; give their passband",
                gap_ghz=max(gap_ghz, 0),
            )

"""From a GNPy path to megn's system, with a check of one against the other."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError, caveat, warn
from megn_lib.link.amplifiers import RESTORING, Amplifier, Roadm, as_amplifier, bands_of, sets_power
from megn_lib.link.comb import Placement, slots_of
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.link.transceiver import Transceiver
from megn_lib.networks.gnpy_elements import NO_BOOSTER, PATCH, amplifier_of, fibre_pieces, roadm_of
from megn_lib.networks.gnpy_mode import required_osnr_db
from megn_lib.networks.gnpy_path import GnpyPath, Stage, middle
from megn_lib.networks.writer import Remarks, config_text, printable
from megn_lib.system import System
from megn_lib.units import dbm_to_w, from_db, to_db

TOLERATED_DB = 0.05
CHECKED_POWERS_DB = (0, -6, 6)
TABLED_POWERS_DB = range(-7, 8)
UNLIMITED_DBM = 60.0
"""GNPy's transmitters have no limit."""
REMARKS: Remarks = {
    "link": "  megn predict --config THIS_FILE --modulation 16qam --every-channel",
    "wavelength_nm": "of the middle channel",
    "span": "what all spans have in common",
    "transceiver_snr_db": "transmitter, add and drop",
    "wdm": "add `every_channel: true` for a study's figure across the band",
    "launch_power_dbm": "per channel, into the first span",
    "signals": "as GNPy assumes. Put your own format here, such as 16qam",
}


class Route(NamedTuple):
    """The middle channel lies at the link's wavelength and has the launch power."""

    system: System[str]
    remarks: Remarks

    def config_text(self, title: str) -> str:
        return config_text(self.system, title, self.remarks, digits=7)


def route_of(path: GnpyPath) -> Route:
    stages, spectrum = path.propagate()
    chain, centre_hz = _Chain(path, stages, spectrum), middle(spectrum.frequency)
    link = Link(
        spans=chain.spans,
        end_roadm=chain.roadm,
        booster_limit_dbm=None if chain.spans[0].roadm else UNLIMITED_DBM,
        symbol_rate_gbd=middle(spectrum.baud_rate) / 1e9,
        roll_off=middle(spectrum.roll_off),
        wavelength_nm=round(SPEED_OF_LIGHT_M_PER_S / centre_hz * 1e9, 4),
    )
    terminals_db = np.round(-10 * np.log10(path.terminal_noise), 3)
    is_alike = not np.ptp(terminals_db)
    channels = [
        Placement(
            offset_ghz=round((hz - centre_hz) / 1e9, 6),
            relative_power_db=chain.shape_db[n],
            symbol_rate_gbd=spectrum.baud_rate[n] / 1e9,
            roll_off=spectrum.roll_off[n],
            terminal_snr_db=None if is_alike else terminals_db[n],
        )
        for n, hz in enumerate(spectrum.frequency.tolist())
    ]
    own = Transceiver(
        transceiver_snr_db=terminals_db[0] if is_alike and terminals_db[0] < 100 else None
    )
    remarks = dict([*REMARKS.items(), *enumerate(chain.names)])
    if path.mode:
        osnr_db, parts = required_osnr_db(path.mode, path.elements[-1], own.noise_to_signal)
        own, remarks["required_osnr_db"] = replace(own, required_osnr_db=round(osnr_db, 3)), parts
    path.warn_of_dropped(spectrum.frequency)
    system = System(
        link=link,
        slots=slots_of(link, channels),
        signals=("gaussian",) * len(channels),
        under_test=len(channels) // 2,
        transceiver=own,
        launch_power_dbm=chain.launch_dbm,
    )
    _warn_of_differences(system, path, stages, chain)
    return Route(system, remarks)


def _entering_w(stage: Stage) -> RealArray:
    params = stage.element.params
    surplus_db = -min(params.con_in + params.att_in, 0) if stage.kind == "Fiber" else 0
    return stage.before.signal_w * from_db(surplus_db)


class _Chain:
    """Deals the elements into spans, each with room for a ROADM, a booster, a fibre, an EDFA."""

    def __init__(self, path: GnpyPath, stages: list[Stage], spectrum: Any) -> None:
        self.path, self.spectrum = path, spectrum
        active = [stage for stage in stages if stage.kind != "Fused"]
        sent_w = (active[0].after if active[0].kind == "Roadm" else active[0].before).signal_w
        self.shape_db = np.round(10 * np.log10(sent_w / middle(sent_w)), 3) + 0.0
        self.shape = 10 ** (self.shape_db / 10)
        first_w = _entering_w(next(stage for stage in active if stage.kind == "Fiber"))
        self.launch_dbm = round(to_db(first_w.sum() / self.shape.sum() / 1e-3), 2) + 0.0
        self.redesigned = {
            db: {s.element.uid: s for s in (path.propagate(db, rough=True)[0] if db else stages)}
            for db in TABLED_POWERS_DB
        }
        self.aim_w = dbm_to_w(self.launch_dbm) * self.shape
        """What megn's amplifiers will restore here, but for relative powers. A ROADM sets it."""
        self.spans: list[Span] = []
        self.names: list[str] = []
        self.fibres: dict[str, int] = {}
        """By each fibre's uid, the span with which it begins."""
        self.roadm: Roadm | None = None
        """It waits for its fibre, as do the names in `waiting`. The last one ends the link."""
        self.waiting: list[str] = []
        # A passive loss counts with the element before it, as does a fibre's negative attenuator.
        outputs_w = [*map(_entering_w, active[1:]), stages[-1].after.signal_w]
        adders = {"Fiber": self._add_fibre, "Roadm": self._add_roadm}
        for stage, output_w in zip(active, outputs_w, strict=True):
            try:
                adders.get(stage.kind, self._add_amplifier)(stage, output_w)
            except InputError as error:
                raise InputError(f"the element {stage.element.uid!r}: {error}") from None
        self._refer_amplifiers_to(self.spans[-1].relative_power_db)

    def _add_fibre(self, stage: Stage, output_w: RealArray) -> None:
        *pieces, last = fibre_pieces(stage, self.spectrum.frequency, self.path.raman)
        fibre = stage.element
        behind_db = fibre.params.con_out + to_db(stage.after.signal_w.sum() / output_w.sum())
        self.fibres[fibre.uid] = len(self.spans)
        for piece in (*pieces, replace(last, extra_loss_db=max(round(behind_db, 6), 0))):
            self._begin(piece, fibre.uid, _entering_w(stage))

    def _add_roadm(self, stage: Stage, output_w: RealArray) -> None:
        if self.roadm:
            self._begin(PATCH, "a patch cord", stage.before.signal_w)
        self.roadm = roadm_of(stage, output_w, self.spectrum, self.shape, adds=not self.spans)
        self.aim_w = output_w * from_db(self.launch_dbm - self.roadm.output_power_dbm)
        self.waiting.append(stage.element.uid)

    def _add_amplifier(self, stage: Stage, output_w: RealArray) -> None:
        element, launch_dbm = stage.element, self.launch_dbm
        by_power = {launch_dbm + db: found[element.uid] for db, found in self.redesigned.items()}
        has_gains = all(band.operational.gain_target is not None for band in stage.bands)
        aim_w = None if has_gains and not self.path.follows_power else self.aim_w
        amplifier, figure_db = amplifier_of(stage, output_w, aim_w, self.spectrum, by_power)
        if not (self.spans or self.roadm):  # a transmitter's power is fixed, as a ROADM's is
            level_dbm = round(launch_dbm + self._level_db(stage.before.signal_w), 2)
            self.roadm = Roadm(output_power_dbm=level_dbm, booster=NO_BOOSTER)
        if self.roadm and self.roadm.booster == NO_BOOSTER:
            self.roadm = replace(self.roadm, booster=amplifier, noise_figure_db=figure_db)
            self.waiting.append(element.uid)
            return
        if self.roadm or self.spans[-1].amplifier.kind != "none":
            self._begin(PATCH, "a patch cord", stage.before.signal_w)
        self.spans[-1] = replace(self.spans[-1], amplifier=amplifier, noise_figure_db=figure_db)
        self.names[-1] += f", then {element.uid}"

    def _begin(self, span: Span, name: str, input_w: RealArray) -> None:
        """It gets the power that enters it, unless a fixed gain feeds it."""
        before = self.spans[-1].amplifier if self.spans else RESTORING
        has_level = sets_power(self.roadm.booster if self.roadm else before)
        level_db = self._level_db(input_w) if has_level else 0
        self._refer_amplifiers_to(level_db)
        span = replace(span, name=printable(name)[:80], relative_power_db=level_db)
        self.spans.append(replace(span, roadm=self.roadm))
        self.names.append(", then ".join([*self.waiting, name]))
        self.roadm, self.waiting = None, []

    def _refer_amplifiers_to(self, level_db: float) -> None:
        """To the next span's power. One ahead of a ROADM goes by its own span's."""
        if self.spans:
            last = self.spans[-1]
            own_db = last.relative_power_db if self.roadm else level_db
            self.spans[-1] = replace(last, amplifier=_relative_to(last.amplifier, own_db))
        if self.roadm:
            self.roadm = replace(self.roadm, booster=_relative_to(self.roadm.booster, level_db))

    def _level_db(self, signal_w: RealArray) -> float:
        return round(to_db(signal_w.sum() / self.aim_w.sum()), 2) + 0.0


def _relative_to(amplifier: Amplifier, level_db: float) -> Amplifier:
    bands = [
        replace(band, relative_power_db=round(band.relative_power_db - level_db, 2) + 0.0)
        for band in (bands_of(amplifier) if sets_power(amplifier) else ())
    ]
    return as_amplifier(bands or amplifier)


def _warn_of_differences(
    system: System[str], path: GnpyPath, stages: list[Stage], chain: _Chain
) -> None:
    """In the linear noise and the fibres' powers, at the design power and on either side of it."""
    fibres, terminal = chain.fibres, path.terminal_noise
    for step_db in CHECKED_POWERS_DB:
        theirs = path.propagate(step_db)[0] if step_db else stages
        line = Line(system.link, system.slots, dbm_to_w(power_dbm := chain.launch_dbm + step_db))
        powers = {}
        for stage in (stage for stage in theirs if stage.element.uid in fibres):
            passage = line.passages[fibres[stage.element.uid]]
            ours_w = line.powers_w * from_db(passage.span.relative_power_db) * passage.excess
            powers[f"power into {stage.element.uid!r}"] = ours_w / _entering_w(stage)
        worst_fibre = max(powers, key=lambda name: np.abs(np.log(powers[name])).max())
        noise = (line.noise["ase"] + terminal) / (theirs[-1].after.noise + terminal)
        for what, ratios in (("linear noise", noise), (worst_fibre, powers[worst_fibre])):
            errors_db = 10 * np.log10(ratios)
            if abs(errors_db[worst := int(np.abs(errors_db).argmax())]) > TOLERATED_DB:
                wording = (
                    "at {power_dbm:g} dBm the config's {what} differs from GNPy's by up to "
                    "{error_db:+.2f} dB, in channel {channel}"
                )
                values = {"power_dbm": power_dbm, "error_db": errors_db[worst], "channel": worst}
                warn(caveat("import", wording, what=what, **values))

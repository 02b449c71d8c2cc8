"""From a GNPy path to megn's link and channels, with a check of one against the other."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError, caveat, warn
from megn_lib.link.amplifiers import Amplifier, Roadm, as_amplifier, bands_of, sets_power
from megn_lib.link.comb import Placement, slots_of
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.networks.gnpy_elements import NO_BOOSTER, PATCH, amplifier_of, fibre_pieces, roadm_of
from megn_lib.networks.gnpy_mode import required_osnr_db
from megn_lib.networks.gnpy_path import GnpyPath, Stage
from megn_lib.readers.contents import listing
from megn_lib.units import dbm_to_w, from_db, to_db

TOLERATED_DB = 0.05
CHECKED_POWERS_DB = (0, -6, 6)
TABLED_POWERS_DB = range(-7, 8)
UNLIMITED_DBM = 60.0
"""GNPy's transmitters have no limit."""


@dataclass(frozen=True)
class Route:
    """The middle channel lies at the link's wavelength and has the launch power."""

    link: Link
    span_names: list[str]
    channels: list[Placement]
    launch_power_dbm: float
    transceiver_snr_db: float | None
    required_osnr: tuple[float, str] | None
    """In dB, and what it is made of."""


def route_of(path: GnpyPath) -> Route:
    stages, spectrum = path.propagate()
    middle, active = len(spectrum.frequency) // 2, [s for s in stages if s.kind != "Fused"]
    sent_w = active[0].after.signal_w if active[0].kind == "Roadm" else active[0].before.signal_w
    shape_db = np.round(10 * np.log10(sent_w / sent_w[middle]), 3) + 0.0
    redesigned = {
        db: {s.element.uid: s for s in (path.propagate(db, rough=True)[0] if db else stages)}
        for db in TABLED_POWERS_DB
    }
    shape, first = 10 ** (shape_db / 10), next(s for s in active if s.kind == "Fiber")
    launch_dbm = round(to_db(_entering_w(first).sum() / shape.sum() / 1e-3), 2) + 0.0
    chain = _Chain(path, spectrum, shape, launch_dbm, redesigned, dbm_to_w(launch_dbm) * shape)
    # A passive loss counts with the element before it, and so does a fibre's negative attenuator.
    for stage, following in zip(active, [*active[1:], None], strict=True):
        try:
            chain.add(stage, _entering_w(following) if following else stages[-1].after.signal_w)
        except InputError as error:
            raise InputError(f"the element {stage.element.uid!r}: {error}") from None

    spans = list(chain.finished())
    link = Link(
        spans=spans,
        end_roadm=chain.roadm and _aimed(chain.roadm, spans[-1].relative_power_db),
        booster_limit_dbm=None if spans[0].roadm else UNLIMITED_DBM,
        symbol_rate_gbd=spectrum.baud_rate[middle] / 1e9,
        roll_off=float(spectrum.roll_off[middle]),
        wavelength_nm=SPEED_OF_LIGHT_M_PER_S / chain.centre_hz * 1e9,
    )
    terminals_db = np.round(-10 * np.log10(np.maximum(path.terminal_noise, 1e-10)), 3)
    is_alike = not np.ptp(terminals_db)
    channels = [
        Placement(
            offset_ghz=round((hz - chain.centre_hz) / 1e9, 6),
            relative_power_db=db,
            symbol_rate_gbd=None if rate == spectrum.baud_rate[middle] else rate / 1e9,
            roll_off=None if roll_off == link.roll_off else roll_off,
            terminal_snr_db=None if is_alike else terminal_db,
        )
        for hz, db, rate, roll_off, terminal_db in np.c_[
            spectrum.frequency, shape_db, spectrum.baud_rate, spectrum.roll_off, terminals_db
        ].tolist()
    ]
    transceiver_db = float(terminals_db[0]) if is_alike and terminals_db[0] < 100 else None
    built_in = 0 if transceiver_db is None else from_db(-transceiver_db)
    required = path.mode and required_osnr_db(path.mode, path.elements[-1], built_in)
    route = Route(link, chain.names, channels, launch_dbm, transceiver_db, required or None)
    _warn_of_dropped(path.sent_hz, spectrum.frequency)
    _warn_of_differences(route, path, stages, chain.fibres)
    return route


def _entering_w(stage: Stage) -> RealArray:
    params = stage.element.params
    surplus_db = -min(params.con_in + params.att_in, 0) if stage.kind == "Fiber" else 0
    return stage.before.signal_w * from_db(surplus_db)


@dataclass
class _Chain:
    """Deals the elements into spans, each with room for a ROADM, a booster, a fibre, an EDFA."""

    path: GnpyPath
    spectrum: Any
    shape: RealArray
    launch_dbm: float
    redesigned: dict[int, dict[str, Stage]]
    aim_w: RealArray
    """What megn's amplifiers will restore here, but for relative powers. A ROADM sets it."""
    spans: list[Span] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    levels_db: list[float] = field(default_factory=list)
    """By span, the power that enters over the aim."""
    fibres: dict[str, int] = field(default_factory=dict)
    """By each fibre's uid, the span with which it begins."""
    roadm: Roadm | None = None
    """It waits for its fibre, as do the names in `waiting`. At the end it is the link's last."""
    waiting: list[str] = field(default_factory=list)

    @property
    def centre_hz(self) -> float:
        return self.spectrum.frequency[len(self.shape) // 2]

    def add(self, stage: Stage, output_w: RealArray) -> None:
        element, input_w = stage.element, _entering_w(stage)
        if stage.kind == "Fiber":
            *pieces, last = fibre_pieces(
                stage, self.spectrum.frequency, self.centre_hz, self.path.raman
            )
            behind_db = element.params.con_out + to_db(stage.after.signal_w.sum() / output_w.sum())
            self.fibres[element.uid] = len(self.spans)
            for piece in (*pieces, replace(last, extra_loss_db=max(round(behind_db, 6), 0))):
                self._begin(piece, element.uid, input_w)
        elif stage.kind == "Roadm":
            if self.roadm:
                self._begin(PATCH, "a patch cord", input_w)
            self.roadm = roadm_of(stage, output_w, self.spectrum, self.shape, adds=not self.spans)
            self.aim_w = output_w * from_db(self.launch_dbm - self.roadm.output_power_dbm)
            self.waiting.append(element.uid)
        else:
            self._add_amplifier(stage, output_w)

    def finished(self) -> Iterator[Span]:
        """Each span gets the power that enters it, and each amplifier keeps what it gives more."""
        feeders = [Amplifier(), *(span.amplifier for span in self.spans)]
        levels_db = [
            db if sets_power(span.roadm.booster if span.roadm else feeder) else 0
            for span, feeder, db in zip(self.spans, feeders, self.levels_db, strict=False)
        ]
        for n, span in enumerate(self.spans):
            ends_hop = n + 1 == len(self.spans) or self.spans[n + 1].roadm
            yield replace(
                span,
                relative_power_db=levels_db[n],
                roadm=span.roadm and _aimed(span.roadm, levels_db[n]),
                amplifier=_relative_to(span.amplifier, levels_db[n if ends_hop else n + 1]),
            )

    def _add_amplifier(self, stage: Stage, output_w: RealArray) -> None:
        element, launch_dbm = stage.element, self.launch_dbm
        by_power = {launch_dbm + db: found[element.uid] for db, found in self.redesigned.items()}
        aims = self.path.follows_power or any(
            b.operational.gain_target is None for b in stage.bands
        )
        amplifier, figure_db = amplifier_of(
            stage, output_w, self.aim_w if aims else None, self.spectrum, self.centre_hz, by_power
        )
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
        self.spans.append(replace(span, roadm=self.roadm, name=name))
        self.names.append(", then ".join([*self.waiting, name]))
        self.levels_db.append(self._level_db(input_w))
        self.roadm, self.waiting = None, []

    def _level_db(self, signal_w: RealArray) -> float:
        return round(to_db(signal_w.sum() / self.aim_w.sum()), 2) + 0.0


def _relative_to(amplifier: Amplifier, level_db: float) -> Amplifier:
    bands = [
        replace(band, relative_power_db=round(band.relative_power_db - level_db, 2) + 0.0)
        for band in (bands_of(amplifier) if sets_power(amplifier) else ())
    ]
    return as_amplifier(bands or amplifier)


def _aimed(roadm: Roadm, level_db: float) -> Roadm:
    return replace(roadm, booster=_relative_to(roadm.booster, level_db))


def _warn_of_dropped(sent_hz: list[float], passed_hz: RealArray) -> None:
    if dropped := [hz / 1e12 for hz in sent_hz if np.abs(passed_hz - hz).min() > 1e6]:
        wording = (
            "GNPy drops {count} of the {total} channels, which lie outside the path's band: "
            "those at {frequencies} THz"
        )
        listed = listing([f"{thz:.6g}" for thz in dropped], most=6)
        warn(caveat("import", wording, count=len(dropped), total=len(sent_hz), frequencies=listed))


def _warn_of_differences(
    route: Route, path: GnpyPath, stages: list[Stage], fibres: dict[str, int]
) -> None:
    """In the linear noise and the fibres' powers, at the design power and on either side of it."""
    slots, terminal = slots_of(route.link, route.channels), np.maximum(path.terminal_noise, 1e-10)
    for step_db in CHECKED_POWERS_DB:
        theirs = path.propagate(step_db)[0] if step_db else stages
        line = Line(route.link, slots, dbm_to_w(power_dbm := route.launch_power_dbm + step_db))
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

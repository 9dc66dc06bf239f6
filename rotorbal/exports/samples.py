"""Taking the samples from the rows under one header."""

import re
from array import array
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.exports.columns import Header, Reading, is_1x
from rotorbal.exports.rows import Table
from rotorbal.inputs.reader import quoted
from rotorbal.notation.labels import name_key, squeeze
from rotorbal.notation.phasor import DecimalMark, parse_angle, parse_quantity, parse_vector, tidy
from rotorbal.notation.units import find_unit, unit_factor
from rotorbal.notation.vocabulary import SENSES, Words, sense_of
from rotorbal.workbook.job.read.vocabulary import RUN_NAMES

MAX_CHANNELS = 2000
_VALID = {"valid", "ok", "good", "true", "yes", "gültig"}
_FIGURE = re.compile(r"\s*[-+−–]?[.,]?\d(?!\d* ?[XY])")
_CODED = re.compile(r"\s*[-+]?[\d.,]+ ?(?!RPM|CPM|MIL|IPS|DEG|RAD|RMS|LAG|CCW)[A-Z][A-Z\d]{2}\s*")
_THOUSANDS = re.compile(r"\s*[1-9]\d?\.\d{3}\s*")
_AXES = Words("x y z h v a r t hor* ver* ax* rad* tan* в г о п верт* гор* осев* попер* 水平 垂直 轴向")
"""Directions that tell two probes apart. Left, Up and CW say something else."""
_SUMMARIES = Words("total sum mean average min minimum max maximum summe mittelwert итого среднее 合计 平均")
_NAMING = ("channel", "point", "direction", "run", "order", "unit", "detector", "phase unit", "sense", "speed unit")
_STAMPS, _MOST_STATUSES = 50, 1000

Facts = Mapping[str, str]
"""What a file says of a probe, by the role of the column that would say it."""


@dataclass
class Channel:
    """One probe in one run of one file. A flagged sample is only counted."""

    place: str
    name: str
    run: tuple[str, ...]
    """What the file calls the run, if anything."""
    unit: str
    sense: str
    """The direction of its phases, if the file says."""
    samples: "array[float]" = field(default_factory=lambda: array("d"))
    """The rpm, amplitude and degrees of each in turn. The rpm is 0 where the file gives none."""
    flagged: int = 0
    stamps: list[str] = field(default_factory=list)
    """The times of the first few."""


class _Target(NamedTuple):
    channel: Channel
    amplitude: int
    phase: int
    statuses: tuple[int, ...]
    rpm: float
    degrees: float
    """What one unit of the speed, and of the phase, comes to."""


class Samples:
    """Adds to `channels`. `stated` comes from the lines above the table, and `listed` from a list of channels."""

    def __init__(
        self, table: Table, header: Header, stated: Facts, listed: Mapping[str, Facts], channels: dict[object, Channel]
    ) -> None:
        self.header, self._table, self._stated, self._listed, self._channels = header, table, stated, listed, channels
        if not is_1x(variable := stated.get("variable") or stated.get("order", "")):
            raise InputError(f"the variable is {quoted(variable)}, and balancing needs 1X. Export that.")
        if len({each.amplitude.name for each in header.readings}) < len(header.readings):
            both = " and ".join(quoted(each.amplitude.text) for each in header.readings[:2])
            raise InputError(f'{both} may each be the reading. Name a probe in each, as in "3X amp", or remove one.')
        axis = header.having("axis") if find_unit(stated.get("speed unit", "rpm"), "speed") else []
        self._speed = next(iter(header.having("speed") or axis), None)
        self._time = next(reversed(header.having("time")), None)
        self._naming = header.having(*_NAMING)
        indexes = [column.index for column in self._naming]
        self._key: Callable[[list[str]], object] = itemgetter(*indexes) if indexes else lambda row: ()
        self._figures = [c.index for each in header.readings for c in (each.amplitude, each.phase) if c]
        self._figures += [self._speed.index] if self._speed else []
        self._number = _comma_float if table.mark is DecimalMark.COMMA else float
        self._targets: dict[object, list[_Target]] = {}
        self._blank: object = None
        # The makers of the layouts that have these count phase lag.
        self._is_lag = bool(listed) or "variable" in stated
        self._valid: dict[str, bool] = {}
        self._width, self._last, self._above = len(header.cells), header.last, [""] * len(header.cells)
        self._log = _Log(header) if header.having("weight") and not header.having("run") else None

    @property
    def is_empty(self) -> bool:
        return not any(self._above)

    def take(self, row: list[str]) -> bool:
        """Returns False if the row holds no sample. A million rows pass through here."""
        targets = self._targets.get(self._key(row)) if len(row) == self._width else None
        if targets is None:
            if not self._holds_figures(row):
                return False
            row = self._completed(row)
            targets = self._targets_of(row)
        number, speed, valid = self._number, self._speed, self._valid
        for target in targets:
            channel, amplitude, phase, statuses, rpm, degrees = target
            is_valid: bool | None = True
            for status in statuses:
                is_valid = is_valid and valid.get(row[status])
            try:
                if is_valid is False or (is_valid and self._naming and not row[amplitude]):
                    channel.flagged += 1
                elif is_valid:
                    speed_now = number(row[speed.index]) * rpm if speed else rpm
                    channel.samples.fromlist([speed_now, number(row[amplitude]), number(row[phase]) * degrees])
            except (ValueError, IndexError):
                is_valid = None
            if is_valid is None:
                if not self._holds_figures(row):
                    return False
                self._take_slowly(target, row)
            if self._time and len(channel.stamps) < _STAMPS:
                channel.stamps.append(row[self._time.index])
        self._above = row
        return True

    def flag(self, row: list[str]) -> None:
        """A row in the table that has no figures to read."""
        for target in self._targets_of([*row, *[""] * self._width][: self._width]):
            target.channel.flagged += 1

    def _holds_figures(self, row: list[str]) -> bool:
        return len(row) > self._last and any(n < len(row) and _FIGURE.match(row[n]) for n in self._figures)

    def _completed(self, row: list[str]) -> list[str]:
        """As wide as the header. A blank name is that of the row above."""
        if any(map(str.strip, row[self._width :])) or (self._table.spaced and len(row) < self._width):
            raise InputError(
                f"it has {len(row)} cells under {self._width} headings, so they cannot be matched. "
                "Export the file with semicolons or tabs between the columns."
            )
        row = [*row, *[""] * self._width][: self._width]
        for column in self._naming:
            row[column.index] = row[column.index] if row[column.index].strip() else self._above[column.index]
        return row

    def _targets_of(self, row: list[str]) -> list[_Target]:
        key = self._key(row)
        if key in self._targets:
            return self._targets[key]
        said = [(column.role, text) for column in self._naming if (text := tidy(row[column.index][:200]))]
        own = dict(reversed(said)) | _point(said)
        listed = self._listed.get(own.get("channel") or own.get("point", ""), {})
        facts = {**_point(self._stated.items()), **self._stated, **listed, **own}
        run = (self._log.run(row),) if self._log else tuple(tidy(row[c.index]) for c in self.header.having("run"))
        run = run or ((facts["run"],) if "run" in facts else ())
        is_reading = is_1x(own.get("order", "")) and not _SUMMARIES.are(own.get("point", ""))
        readings = self.header.readings if is_reading else ()
        targets = [self._target(reading, facts, run) for reading in readings]
        if not self._log:
            # What a blank name stood for holds only until the next name.
            self._targets.pop(self._blank, None)
            self._targets[key] = targets
            self._blank = self._blank if all(row[column.index].strip() for column in self._naming) else key
        return targets

    def _target(self, reading: Reading, facts: Facts, run: tuple[str, ...]) -> _Target:
        amplitude, phase = reading.amplitude, reading.phase
        number = facts.get("channel", "")
        point = facts.get("point") or (f"Channel {number}" if number.isdigit() else number)
        own = amplitude.name if len(self.header.readings) > 1 or not point else ""
        if point and not run and RUN_NAMES.within(own):  # a pair of columns for each run
            own, run = "", (own,)
        name = " ".join(filter(None, [point, own])) or self._table.name
        if _AXES.are(axis := facts.get("direction", "")) and not name.upper().endswith(axis.upper()):
            name = f"{name} {axis}"
        unit = _unit(amplitude.unit, facts)
        if "\ufffd" in name:
            raise InputError(f"the name {quoted(name)} has a damaged letter. Export the file again, as UTF-8.")
        angle = (phase.unit if phase else "") or facts.get("phase unit", "")
        sense = sense_of(angle) or sense_of(facts.get("sense", "lag" if self._is_lag else ""))
        words = [word for word in SENSES.without(angle).split() if not word[0].isdigit()]  # not the 0-360 of a range
        angle = next((word for word in words if find_unit(word, "angle")), " ".join(words))
        rpm = (
            unit_factor((self._speed and self._speed.unit) or facts.get("speed unit", ""), "rpm", "speed")
            if self._speed
            else self._stated_speed()
        )
        channel = self._channels.setdefault(
            (name_key(name), number, run, unit, sense), Channel(self._table.place, name, run, unit, sense)
        )
        if len(self._channels) > MAX_CHANNELS:
            raise InputError(f"there are more than {MAX_CHANNELS:,} channels and runs. Export fewer.")
        # With no column of phases, the quick way must fail.
        return _Target(
            channel,
            amplitude.index,
            phase.index if phase else self._width,
            reading.statuses,
            rpm,
            unit_factor(angle, "°", "angle"),
        )

    def _stated_speed(self) -> float:
        return self._rpm(self._stated["speed"], 1.0) if _FIGURE.match(self._stated.get("speed", "")) else 0.0

    def _rpm(self, text: str, factor: float) -> float:
        if self._table.mark is DecimalMark.COMMA and _THOUSANDS.fullmatch(text):
            text = text.replace(".", "")
        speed, unit = parse_quantity(text, self._table.mark)
        return speed * (unit_factor(unit, "rpm", "speed") if unit else factor)

    def _take_slowly(self, target: _Target, row: list[str]) -> None:
        """Its status is new, a code is joined to a figure, or a cell has its unit or both numbers in it."""
        channel, mark = target.channel, self._table.mark
        statuses = {row[n]: squeeze(tidy(row[n])) in _VALID for n in target.statuses}
        if len(self._valid) < _MOST_STATUSES:
            self._valid |= statuses
        figures = [row[n] for n in (target.amplitude, target.phase) if n < self._width]
        speed = [row[self._speed.index]] if self._speed else []
        if not all(statuses.values()) or not all(
            _FIGURE.match(text) and not _CODED.fullmatch(text) for text in (*figures, *speed)
        ):
            channel.flagged += 1
            return
        try:
            written = parse_vector(figures[0], mark)
            if not figures[1:] or ":" in figures[1]:
                angle, unit = parse_angle(figures[1]) if figures[1:] else written.with_phase()[1], "°"
            else:
                angle, unit = parse_quantity(figures[1], mark)
            degrees = angle * (unit_factor(unit, "°", "angle") if unit else target.degrees)
            rpm = self._rpm(speed[0], target.rpm) if speed else target.rpm
            channel.unit = channel.unit or written.unit
            channel.samples.extend(
                (rpm, written.amplitude * unit_factor(written.unit, channel.unit, "vibration"), degrees)
            )
        except InputError as error:
            raise InputError(f"cannot read {', '.join(map(quoted, [*speed, *figures]))}: {error}") from None


def _point(said: Iterable[tuple[str, str]]) -> dict[str, str]:
    """A Bearing and a Probe name one point together."""
    names = dict.fromkeys(text for role, text in said if role.startswith("point"))
    return {"point": " ".join(names)} if names else {}


def _unit(own: str, facts: Facts) -> str:
    stated, detector = facts.get("unit", ""), facts.get("detector", "")
    # A power station calls its machines Unit 3 and Unit GT2.
    is_machine = re.search(r"(?:^|[^s])\d\w?$", stated) and not find_unit(stated, "vibration")
    unit = own or ("" if is_machine else stated)
    # The quantity and its pp, pk or rms may be stated apart.
    joined = (f"{unit} {detector}".strip() if detector else "", f"{stated} {own}" if own and stated else "")
    return next((each for each in joined if (found := find_unit(each, "vibration")) and found.detector), unit)


def _comma_float(text: str) -> float:
    if "." in text:
        raise ValueError
    return float(text.replace(",", "."))


class _Log:
    """Numbers the runs of a table that has weights but no names for its runs."""

    def __init__(self, header: Header) -> None:
        self._weight = [n for column in header.having("weight") for n in (column.index, column.index + 1)]
        self._weight = [
            n for n in self._weight if n < len(header.cells) and header.columns[n].role in ("weight", "phase")
        ]
        self._point = [column.index for column in header.having("channel", "point", "direction", "order", "speed")]
        self._number, self._last, self._seen = 0, list[str](), set[tuple[str, ...]]()

    def run(self, row: list[str]) -> str:
        """A new one starts where the weight changes or a point comes again."""
        weight, point = [row[n].strip() for n in self._weight], tuple(row[n].strip() for n in self._point)
        if not self._number or point in self._seen or (any(weight) and weight != self._last):
            self._number, self._last, self._seen = self._number + 1, weight, set()
        self._seen.add(point)
        return str(self._number)

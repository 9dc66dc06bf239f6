"""Taking the samples from the rows under one header."""

import re
from array import array
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.exports.columns import ExportColumn, Header, Reading, is_1x
from rotorbal.exports.dialects import CHANNEL_LIST, default_phase_sense, has_status_code
from rotorbal.exports.facts import Facts
from rotorbal.exports.rows import ExportTable
from rotorbal.inputs.reader import quoted
from rotorbal.notation.labels import name_key, squeeze
from rotorbal.notation.phasor import DecimalMark, parse_quantity, tidy
from rotorbal.notation.typed_vectors import TypedVector, parse_typed_vector, with_angle
from rotorbal.notation.units import find_unit, unit_factor
from rotorbal.notation.vocabulary import AXES, MEANS, RUN_NAMES, SENSES, SUMMARIES, sense_of

MAX_CHANNELS = 2000
MAX_PHASE = 720
"""In degrees. Beyond it, a figure such as -999 stands for no reading."""
_VALID_STATUSES = {"valid", "ok", "good", "true", "yes", "gültig"}
_FIGURE = re.compile(r"\s*[-+−–]?[.,]?\d(?!\d* ?[XY])")
_THOUSANDS = re.compile(r"\s*[1-9]\d?\.\d{3}\s*")
_KEY_ROLES = ("channel", "point", "direction", "run", "order", "unit", "detector", "phase unit", "sense", "speed unit")
"""The columns that say which channel a row belongs to."""
_MAX_STAMPS = 50
_MAX_CACHED_STATUSES = 1000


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
    """Where a channel's figures stand in a row, and how to convert them."""

    channel: Channel
    amplitude: int
    phase: int
    """Beyond the row if there is no such column, so that the fast path fails."""
    statuses: tuple[int, ...]
    rpm: float
    """The rpm in one unit of the speed column. With no such column, the stated speed."""
    degrees: float
    """The degrees in one `angle_unit`."""
    angle_unit: str


class SampleReader:
    """Adds the rows under one header to `channels`.

    `stated` comes from the lines above the table, and `listed` from a list of channels.
    """

    def __init__(
        self,
        table: ExportTable,
        header: Header,
        stated: Facts,
        listed: Mapping[str, Facts],
        channels: dict[object, Channel],
    ) -> None:
        _check_one_1x_reading(header, stated)
        self.header = header
        self._table = table
        self._stated = stated
        self._listed = listed
        self._channels = channels
        self._width = len(header.cells)
        self._last = header.last

        self._speed = _speed_column(header, stated)
        self._time = next(reversed(header.having("time")), None)
        self._key_columns = header.having(*_KEY_ROLES)
        self._key: Callable[[list[str]], object] = lambda row: ()
        if self._key_columns:
            self._key = itemgetter(*(column.index for column in self._key_columns))
        self._figure_indexes = [index for reading in header.readings for index in reading.indexes]
        if self._speed:
            self._figure_indexes.append(self._speed.index)
        self._to_float: Callable[[str], float] = float
        if table.mark is DecimalMark.COMMA:
            self._to_float = _comma_float

        signs = set(stated)
        if listed:
            signs.add(CHANNEL_LIST)
        self._default_sense = default_phase_sense(signs)
        self._run_counter = None
        if header.having("weight") and not header.having("run"):
            self._run_counter = _RunCounter(header)

        self._targets_by_key: dict[object, list[_Target]] = {}
        self._blank_key: object = None
        self._is_valid_status: dict[str, bool] = {}
        self._above = [""] * self._width

    @property
    def is_empty(self) -> bool:
        """Whether no row has been taken yet."""
        return not any(self._above)

    def take(self, row: list[str]) -> bool:
        """Read a row. Returns False if it holds no sample.

        A million rows pass through here, so bare numbers with statuses already met are read in line.
        """
        targets = None
        if len(row) == self._width:
            targets = self._targets_by_key.get(self._key(row))
        if targets is None:
            if not self._holds_figures(row):
                return False
            row = self._completed(row)
            targets = self._targets_of(row)
        to_float = self._to_float
        speed_column = self._speed
        is_valid_status = self._is_valid_status
        for target in targets:
            channel, amplitude, phase, statuses, rpm, degrees, _ = target
            is_valid: bool | None = True  # None if the fast path cannot tell
            for status in statuses:
                is_valid = is_valid and is_valid_status.get(row[status])
            try:
                if is_valid is False or (is_valid and self._key_columns and not row[amplitude]):
                    channel.flagged += 1
                elif is_valid:
                    if speed_column:
                        rpm *= to_float(row[speed_column.index])
                    channel.samples.fromlist([rpm, to_float(row[amplitude]), to_float(row[phase]) * degrees])
            except (ValueError, IndexError):
                is_valid = None
            if is_valid is None:
                if not self._holds_figures(row):
                    return False
                self._take_slowly(target, row)
            if self._time and len(channel.stamps) < _MAX_STAMPS:
                channel.stamps.append(row[self._time.index])
        self._above = row
        return True

    def flag(self, row: list[str]) -> None:
        """Count a row of the table that has no figures to read."""
        for target in self._targets_of(self._padded(row)):
            target.channel.flagged += 1

    def _holds_figures(self, row: list[str]) -> bool:
        if len(row) <= self._last:
            return False
        return any(index < len(row) and _FIGURE.match(row[index]) for index in self._figure_indexes)

    def _padded(self, row: list[str]) -> list[str]:
        """A copy of the row, as wide as the header."""
        return row[: self._width] + [""] * (self._width - len(row))

    def _completed(self, row: list[str]) -> list[str]:
        """The row as wide as the header, with each blank name taken from the row above."""
        is_too_wide = any(map(str.strip, row[self._width :]))
        may_be_shifted = self._table.spaced and len(row) < self._width
        if is_too_wide or may_be_shifted:
            raise InputError(
                f"it has {len(row)} cells under {self._width} headings, so they cannot be matched. "
                "Export the file with semicolons or tabs between the columns."
            )
        row = self._padded(row)
        for column in self._key_columns:
            if not row[column.index].strip():
                row[column.index] = self._above[column.index]
        return row

    def _targets_of(self, row: list[str]) -> list[_Target]:
        """A target for each reading in a row. A row of another order, or a summary such as Average, has none."""
        key = self._key(row)
        if key in self._targets_by_key:
            return self._targets_by_key[key]
        row_facts = self._row_facts(row)
        listed = self._listed.get(row_facts.get("channel") or row_facts.get("point", ""), {})
        facts = {**_joined_point(self._stated.items()), **self._stated, **listed, **row_facts}
        run = self._run_of(row, facts)
        targets = []
        if is_1x(row_facts.get("order", "")) and not SUMMARIES.are(row_facts.get("point", "")):
            targets = [self._target(reading, facts, run) for reading in self.header.readings]
        if self._run_counter is None:
            # What a blank name stood for holds only until the next name.
            self._targets_by_key.pop(self._blank_key, None)
            self._targets_by_key[key] = targets
            if not all(row[column.index].strip() for column in self._key_columns):
                self._blank_key = key
        return targets

    def _row_facts(self, row: list[str]) -> dict[str, str]:
        """What a row's key columns say. The first of two with one role prevails."""
        cells = [(column.role, tidy(row[column.index][:200])) for column in self._key_columns]
        filled = [(role, text) for role, text in cells if text]
        return dict(reversed(filled)) | _joined_point(filled)

    def _run_of(self, row: list[str], facts: Facts) -> tuple[str, ...]:
        """What the file calls a row's run, if anything."""
        if self._run_counter:
            return (self._run_counter.run(row),)
        columns = self.header.having("run")
        if columns:
            return tuple(tidy(row[column.index]) for column in columns)
        if "run" in facts:
            return (facts["run"],)
        return ()

    def _target(self, reading: Reading, facts: Facts, run: tuple[str, ...]) -> _Target:
        """The target of one reading, whose channel is added if it is new."""
        name, run = self._name_and_run(reading, facts, run)
        unit = _amplitude_unit(reading.amplitude.unit, facts)
        phase_index = self._width
        said_of_phase = facts.get("phase unit", "")
        if reading.phase:
            phase_index = reading.phase.index
            said_of_phase = reading.phase.unit or said_of_phase
        sense = sense_of(said_of_phase) or sense_of(facts.get("sense", self._default_sense))
        rpm = self._rpm_factor(facts)

        key = (name_key(name), facts.get("channel", ""), run, unit, sense)
        channel = self._channels.setdefault(key, Channel(self._table.place, name, run, unit, sense))
        if len(self._channels) > MAX_CHANNELS:
            raise InputError(f"there are more than {MAX_CHANNELS:,} channels and runs. Export fewer.")
        angle_unit = _angle_unit(said_of_phase)
        degrees = unit_factor(angle_unit, "°", "angle")
        return _Target(channel, reading.amplitude.index, phase_index, reading.statuses, rpm, degrees, angle_unit)

    def _name_and_run(self, reading: Reading, facts: Facts, run: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
        """A channel's name, from its point, its heading and its axis, and its run, which the heading may give."""
        point = facts.get("point", "")
        if not point:
            point = facts.get("channel", "")
            if point.isdigit():
                point = f"Channel {point}"
        from_heading = reading.amplitude.name
        if point and len(self.header.readings) == 1:
            from_heading = ""
        if point and not run and RUN_NAMES.within(from_heading):  # a pair of columns for each run
            run = (from_heading,)
            from_heading = ""
        name = " ".join(filter(None, [point, from_heading])) or self._table.name
        axis = facts.get("direction", "")
        if AXES.are(axis) and not name.upper().endswith(axis.upper()):
            name = f"{name} {axis}"
        if "\ufffd" in name:
            raise InputError(f"the name {quoted(name)} has a damaged letter. Export the file again, as UTF-8.")
        return name, run

    def _rpm_factor(self, facts: Facts) -> float:
        """The value of `_Target.rpm`."""
        if self._speed:
            return unit_factor(self._speed.unit or facts.get("speed unit", ""), "rpm", "speed")
        stated = self._stated.get("speed", "")
        if _FIGURE.match(stated):
            return self._parse_speed(stated, 1.0)
        return 0.0

    def _parse_speed(self, text: str, factor: float) -> float:
        """A speed in rpm. `factor` applies if the text has no unit."""
        if self._table.mark is DecimalMark.COMMA and _THOUSANDS.fullmatch(text):
            text = text.replace(".", "")
        speed, unit = parse_quantity(text, self._table.mark)
        if unit:
            factor = unit_factor(unit, "rpm", "speed")
        return speed * factor

    def _take_slowly(self, target: _Target, row: list[str]) -> None:
        """Read a sample whose status is new, or whose cells have a code, a unit or a whole vector in them."""
        statuses = {row[index]: squeeze(tidy(row[index])) in _VALID_STATUSES for index in target.statuses}
        if len(self._is_valid_status) < _MAX_CACHED_STATUSES:
            self._is_valid_status |= statuses
        vector_cells = [row[index] for index in (target.amplitude, target.phase) if index < self._width]
        cells = vector_cells
        if self._speed:
            cells = [row[self._speed.index], *vector_cells]
        are_figures = all(_FIGURE.match(cell) and not has_status_code(cell) for cell in cells)
        if not (are_figures and all(statuses.values())):
            target.channel.flagged += 1
            return
        try:
            vector = self._parse_vector(target, *vector_cells)
            rpm = target.rpm
            if self._speed:
                rpm = self._parse_speed(cells[0], target.rpm)
            _add_sample(target.channel, rpm, vector)
        except InputError as error:
            raise InputError(f"cannot read {', '.join(map(quoted, cells))}: {error}") from None

    def _parse_vector(self, target: _Target, amplitude: str, phase: str = "") -> TypedVector:
        """The vector in one cell or two, read as a workbook's would be."""
        mark = self._table.mark
        vector = parse_typed_vector(amplitude, mark, target.angle_unit)
        if not phase:
            return vector
        with suppress(ValueError):  # a bare number, read as on the fast path
            return TypedVector(
                vector.amplitude, self._to_float(phase) * target.degrees, vector.unit, count=vector.count
            )
        try:
            return with_angle(vector, phase, target.angle_unit)
        except InputError:
            # A workbook refuses the likes of -999. Here it goes on, as on the fast path, to be left out later.
            number, unit = parse_quantity(phase, mark)
            degrees = number * target.degrees
            if unit:
                degrees = number * unit_factor(unit, "°", "angle")
            if abs(degrees) <= MAX_PHASE:
                raise
            return replace(vector, angle=degrees)


def _add_sample(channel: Channel, rpm: float, vector: TypedVector) -> None:
    """Add a parsed sample. The first may give the channel its unit and its direction."""
    if vector.in_hole or vector.count != 1:
        raise InputError("a hole or a count belongs to a weight. Write a reading like 12.4∠75.")
    amplitude, degrees = vector.with_phase()
    if not channel.samples:
        channel.sense = channel.sense or vector.sense
    if vector.sense and MEANS.get(vector.sense, vector.sense) != MEANS.get(channel.sense, channel.sense):
        raise InputError(
            f'it says "{vector.sense}", but the rest of the file does not. Give every phase one direction.'
        )
    channel.unit = channel.unit or vector.unit
    channel.samples.extend((rpm, amplitude * unit_factor(vector.unit, channel.unit, "vibration"), degrees))


def _check_one_1x_reading(header: Header, stated: Facts) -> None:
    """Raises InputError if a table is of another order, or has two readings for one probe."""
    variable = stated.get("variable") or stated.get("order", "")
    if not is_1x(variable):
        raise InputError(f"the variable is {quoted(variable)}, and balancing needs 1X. Export that.")
    if header.repeats_a_name:
        both = " and ".join(quoted(reading.amplitude.text) for reading in header.readings[:2])
        raise InputError(f'{both} may each be the reading. Name a probe in each, as in "3X amp", or remove one.')


def _speed_column(header: Header, stated: Facts) -> ExportColumn | None:
    """The first column of speeds, or else a plot's X axis, unless that is in another unit such as seconds."""
    columns = header.having("speed")
    if find_unit(stated.get("speed unit", "rpm"), "speed"):
        columns += header.having("axis")
    return next(iter(columns), None)


def _joined_point(facts: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The one "point" fact that the likes of a Bearing and a Probe make together, or none."""
    names = dict.fromkeys(text for role, text in facts if role.startswith("point"))
    if not names:
        return {}
    return {"point": " ".join(names)}


def _amplitude_unit(heading_unit: str, facts: Facts) -> str:
    """The unit of a channel's amplitudes, from its heading and the facts."""
    stated = facts.get("unit", "")
    detector = facts.get("detector", "")
    unit = heading_unit
    # A power station calls its machines Unit 3 and Unit GT2.
    is_machine = re.search(r"(?:^|[^s])\d\w?$", stated) and not find_unit(stated, "vibration")
    if not unit and not is_machine:
        unit = stated
    # The quantity and its pp, pk or rms may be stated apart.
    combinations = []
    if detector:
        combinations.append(f"{unit} {detector}".strip())
    if heading_unit and stated:
        combinations.append(f"{stated} {heading_unit}")
    for combination in combinations:
        known = find_unit(combination, "vibration")
        if known and known.detector:
            return combination
    return unit


def _angle_unit(said_of_phase: str) -> str:
    """The unit in the likes of "rad lag", without any range such as 0-360. Unknown words stay, to be refused."""
    words = [word for word in SENSES.without(said_of_phase).split() if not word[0].isdigit()]
    return next((word for word in words if find_unit(word, "angle")), " ".join(words))


def _comma_float(text: str) -> float:
    """`float` for decimal commas. A point may group thousands, so it is left to the slow path."""
    if "." in text:
        raise ValueError
    return float(text.replace(",", "."))


class _RunCounter:
    """Numbers the runs of a table that has weights but no names for its runs."""

    def __init__(self, header: Header) -> None:
        weights = {column.index for column in header.having("weight")}
        angles = {column.index for column in header.having("phase") if column.index - 1 in weights}
        self._weight_indexes = sorted(weights | angles)
        point_columns = header.having("channel", "point", "direction", "order", "speed")
        self._point_indexes = [column.index for column in point_columns]
        self._count = 0
        self._weight: list[str] = []
        self._points: set[tuple[str, ...]] = set()

    def run(self, row: list[str]) -> str:
        """The number of a row's run. A new one starts where the weight changes or a point comes again."""
        weight = [row[index].strip() for index in self._weight_indexes]
        point = tuple(row[index].strip() for index in self._point_indexes)
        has_new_weight = any(weight) and weight != self._weight
        if self._count == 0 or has_new_weight or point in self._points:
            self._count += 1
            self._weight = weight
            self._points = set()
        self._points.add(point)
        return str(self._count)

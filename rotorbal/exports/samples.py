"""Taking the samples from the rows under one header."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.exports.account import MOST_LINES
from rotorbal.exports.columns import FAULTS, ExportColumn, Header, Reading, is_1x
from rotorbal.exports.dialects import CHANNEL_LIST, default_phase_sense, has_status_code
from rotorbal.exports.doubts import Survey, SurveyRow
from rotorbal.exports.facts import Facts
from rotorbal.exports.marks import ColumnWatch, Mark
from rotorbal.exports.rows import ExportTable
from rotorbal.inputs.reader import quoted
from rotorbal.notation.labels import name_key, squeeze
from rotorbal.notation.phasor import DecimalMark, parse_quantity, tidy
from rotorbal.notation.typed_vectors import TypedVector, parse_typed_vector, with_angle
from rotorbal.notation.units import find_unit, unit_factor
from rotorbal.notation.vocabulary import AXES, MEANS, RUN_NAMES, SENSES, SUMMARIES, Words, sense_of, yes_or_no

MAX_CHANNELS = 2000
MAX_PHASE = 720
"""In degrees. Beyond it, a figure such as -999 stands for no reading."""
_VALID_STATUSES = {"valid", "ok", "good", "true", "yes", "gültig"}
_VALIDITY = Words("valid validity")
_FIGURE = re.compile(r"\s*[-+−–]?[.,]?\d(?!\d* ?[XY])")
_THOUSANDS = re.compile(r"\s*[1-9]\d?\.\d{3}\s*")
_KEY_ROLES = ("channel", "point", "direction", "run", "order", "unit", "detector", "phase unit", "sense", "speed unit")
"""The columns that say which channel a row belongs to."""
_MAX_STAMPS = 50
_MAX_CACHED_STATUSES = 1000
_SURVEYED_WHOLE = 2000
"""A table's first lines all go into its survey. After them the stride grows, as this share of the lines read."""
_SUFFIXED = {
    False: re.compile(r"\s*(\d{1,9}(?:\.\d+)?)([^\d.,]*)", re.ASCII),
    True: re.compile(r"\s*(\d{1,9}(?:,\d+)?)([^\d.,]*)", re.ASCII),
}
"""A plain number and its unit, by whether the decimal mark is a comma."""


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
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    """The line of each sample, or none at all if they come from no lines."""
    flagged_lines: list[int] = field(default_factory=list)
    """The lines of the first few that were flagged."""
    marks: list[Mark] = field(default_factory=list)
    mentioned_units: Mapping[str, int] = field(default_factory=dict)
    """Each unit of vibration that the lines around the table name, with its line."""

    def flag(self, line: int) -> None:
        self.flagged += 1
        if self.flagged <= MOST_LINES:
            self.flagged_lines.append(line)

    def drop_lines(self, lines: set[int]) -> None:
        """Remove the samples from these lines."""
        for position in reversed([position for position, line in enumerate(self.lines) if line in lines]):
            del self.lines[position]
            del self.samples[3 * position : 3 * position + 3]


class _Target(NamedTuple):
    """Where a channel's figures stand in a row, and how to convert them."""

    channel: Channel
    amplitude: int
    phase: int
    """Beyond the row if there is no such column, so that the fast path fails."""
    statuses: tuple[tuple[int, dict[str, bool]], ...]
    """Each column of statuses, with whether each text met in it means valid."""
    rpm: float
    """The rpm in one unit of the speed column. With no such column, the stated speed."""
    degrees: float
    """The degrees in one `angle_unit`."""
    angle_unit: str
    factors: dict[tuple[str, ...], list[float]]
    """For the units that its cells were seen to end in, the factors that convert their numbers."""


class SampleReader:
    """Adds the rows under one header to `channels`.

    `stated` comes from the lines above the table, and `listed` from a list of channels. `ahead` are the rows to
    come, where the user named a column of statuses.
    """

    def __init__(
        self,
        table: ExportTable,
        header: Header,
        stated: Facts,
        listed: Mapping[str, Facts],
        channels: dict[object, Channel],
        ahead: Sequence[list[str]] = (),
    ) -> None:
        _check_1x(stated)
        self.header = header
        self._table = table
        self._stated = stated
        self._listed = listed
        self._channels = channels
        self._width = len(header.cells)
        self._last = header.last

        self.speeds = _speed_columns(header, stated)
        self._speed = next(iter(self.speeds), None)
        self._time = next(reversed(_given_first(header.having("time"))), None)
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
        self.verdicts = {column.index: _commonest_as_valid(column, ahead) for column in header.having("status")}
        """For each column of statuses, whether each text met in it means valid."""
        self._suffixed = _SUFFIXED[table.mark is DecimalMark.COMMA].fullmatch
        self._above = [""] * self._width
        self._surveyed: list[SurveyRow] = []
        self._next_surveyed = 0
        self._watch = ColumnWatch(header)
        self._last_line = 0
        self._own_channels: dict[object, Channel] = {}
        self.skipped: dict[object, str] = {}
        """For the rows that are of another order, or a summary, what they call themselves."""

    @property
    def used_columns(self) -> list[ExportColumn]:
        """The columns that are read, beside those of the readings."""
        statuses = {index for reading in self.header.readings for index in reading.statuses}
        used = [self._speed, self._time, *self._key_columns, *(self.header.columns[index] for index in statuses)]
        return sorted(filter(None, used), key=lambda column: column.index)

    @property
    def last_row(self) -> list[str]:
        return self._above

    def survey(self) -> Survey:
        return Survey(self._table.place, self.header, self._surveyed)

    @property
    def is_empty(self) -> bool:
        """Whether no row has been taken yet."""
        return not any(self._above)

    def take(self, row: list[str], line: int) -> bool:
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
        for target in targets:
            channel, amplitude, phase, statuses, rpm, degrees, _, _ = target
            is_valid: bool | None = True  # None if the fast path cannot tell
            for status, verdicts in statuses:
                is_valid = is_valid and verdicts.get(row[status])
            try:
                if is_valid is False or (is_valid and self._key_columns and not row[amplitude]):
                    channel.flag(line)
                elif is_valid:
                    if speed_column:
                        rpm *= to_float(row[speed_column.index])
                    channel.samples.fromlist([rpm, to_float(row[amplitude]), to_float(row[phase]) * degrees])
                    channel.lines.append(line)
            except (ValueError, IndexError):
                is_valid = None
            if is_valid is None and not self._take_with_units(target, row, line):
                if not self._holds_figures(row):
                    return False
                self._take_slowly(target, row, line)
            if self._time and len(channel.stamps) < _MAX_STAMPS:
                channel.stamps.append(row[self._time.index])
        self._above = row
        self._last_line = line
        watch = self._watch
        if watch.cells_of(row) != watch.latest:
            watch.record(row, line)
        if line >= self._next_surveyed and targets:
            self._add_to_survey(row, line, targets[0])
        return True

    def flag(self, row: list[str], line: int) -> None:
        """Count a row of the table that has no figures to read."""
        for target in self._targets_of(self._padded(row)):
            target.channel.flag(line)

    def mark_samples(self) -> None:
        """Tell each channel which of its samples a column that is not read singles out."""
        for channel in self._own_channels.values():
            channel.marks += self._watch.marks(channel.lines, self._last_line)

    def _add_to_survey(self, row: list[str], line: int, target: _Target) -> None:
        if len(self._surveyed) >= _SURVEYED_WHOLE:
            self._next_surveyed = line + line // (_SURVEYED_WHOLE // 10)
        rpm = target.rpm
        if self._speed:
            lines = target.channel.lines
            rpm = math.nan  # if it was flagged
            if lines and lines[-1] == line:
                rpm = target.channel.samples[-3]
        self._surveyed.append(SurveyRow(line, row, id(target.channel), rpm))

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
        elif len(self.skipped) < MAX_CHANNELS:
            self.skipped[key] = " ".join(filter(None, [row_facts.get("point"), row_facts.get("order")]))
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
        self._own_channels[key] = channel
        if len(self._channels) > MAX_CHANNELS:
            raise InputError(f"there are more than {MAX_CHANNELS:,} channels and runs. Export fewer.")
        angle_unit = _angle_unit(said_of_phase)
        degrees = unit_factor(angle_unit, "°", "angle")
        statuses = tuple((index, self.verdicts[index]) for index in reading.statuses)
        return _Target(channel, reading.amplitude.index, phase_index, statuses, rpm, degrees, angle_unit, {})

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

    def _split_units(self, target: _Target, row: list[str]) -> tuple[list[float], tuple[str, ...]]:
        """The numbers of a sample's speed, amplitude and phase, and the unit after each. Empty unless all are plain."""
        if target.phase == self._width:
            return [], ()
        speed = self._suffixed(row[self._speed.index] if self._speed else "1")
        amplitude = self._suffixed(row[target.amplitude])
        phase = self._suffixed(row[target.phase])
        if not (speed and amplitude and phase):
            return [], ()
        to_float = self._to_float
        return [to_float(speed[1]), to_float(amplitude[1]), to_float(phase[1])], (speed[2], amplitude[2], phase[2])

    def _take_with_units(self, target: _Target, row: list[str], line: int) -> bool:
        """Read a valid sample whose cells end in the same units as an earlier one's. Returns whether it is one."""
        if not target.factors:
            return False
        numbers, units = self._split_units(target, row)
        factors = target.factors.get(units)
        if factors is None:
            return False
        for index, verdicts in target.statuses:
            if not verdicts.get(row[index]):
                return False
        speed, amplitude, phase = numbers
        target.channel.samples.fromlist([speed * factors[0], amplitude * factors[1], phase])
        target.channel.lines.append(line)
        return True

    def _learn_units(self, target: _Target, row: list[str]) -> None:
        """Keep the factors that the general parser applied to the sample just read, if its phase is in degrees."""
        numbers, units = self._split_units(target, row)
        rpm, amplitude, degrees = target.channel.samples[-3:]
        if numbers and all(numbers) and degrees == numbers[2] and len(target.factors) < _MAX_CACHED_STATUSES:
            target.factors[units] = [rpm / numbers[0], amplitude / numbers[1]]

    def _is_valid(self, target: _Target, row: list[str]) -> bool:
        """Whether all the statuses of a sample mean valid."""
        is_valid = True
        for index, verdicts in target.statuses:
            verdict = verdicts.get(row[index])
            if verdict is None:
                verdict = _means_valid(self.header.columns[index], row[index])
                if verdict or len(verdicts) < _MAX_CACHED_STATUSES:
                    verdicts[row[index]] = verdict
            is_valid = is_valid and verdict
        return is_valid

    def _take_slowly(self, target: _Target, row: list[str], line: int) -> None:
        """Read a sample whose status is new, or whose cells have a code, a unit or a whole vector in them."""
        vector_cells = [row[index] for index in (target.amplitude, target.phase) if index < self._width]
        cells = vector_cells
        if self._speed:
            cells = [row[self._speed.index], *vector_cells]
        is_valid = self._is_valid(target, row)
        if not (is_valid and all(_FIGURE.match(cell) and not has_status_code(cell) for cell in cells)):
            target.channel.flag(line)
            return
        try:
            vector = self._parse_vector(target, *vector_cells)
            rpm = target.rpm
            if self._speed:
                rpm = self._parse_speed(cells[0], target.rpm)
            if vector.angle is None:
                title = self.header.columns[target.amplitude].title
                raise InputError(
                    f"the phase is missing: no column of phases goes with {title}. "
                    "Export amplitude and phase, not real and imaginary parts, or name the column with "
                    "--column HEADING=phase."
                )
            _add_sample(target.channel, rpm, vector)
        except InputError as error:
            raise InputError(f"cannot read {', '.join(map(quoted, cells))}: {error}") from None
        target.channel.lines.append(line)
        self._learn_units(target, row)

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


def _check_1x(stated: Facts) -> None:
    """Raises InputError if a table is of another order."""
    variable = stated.get("variable") or stated.get("order", "")
    if not is_1x(variable):
        raise InputError(f"the variable is {quoted(variable)}, and balancing needs 1X. Export that.")


def _given_first(columns: list[ExportColumn]) -> list[ExportColumn]:
    """Those of the columns whose role the user gave, or else all."""
    return [column for column in columns if column.is_given] or columns


def _speed_columns(header: Header, stated: Facts) -> list[ExportColumn]:
    """The columns of speeds, and then a plot's X axis, unless that is in another unit such as seconds."""
    columns = header.having("speed")
    if find_unit(stated.get("speed unit", "rpm"), "speed"):
        columns += header.having("axis")
    return _given_first(columns)


def _means_valid(column: ExportColumn, text: str) -> bool:
    """Whether a status is known to mean valid. Under a heading such as Valid or Overload, it answers the heading."""
    word = squeeze(tidy(text))
    answer = {"1": True, "0": False}.get(tidy(text), yes_or_no(text))
    if FAULTS.within(column.text):
        return answer is False or not word or (answer is None and word in _VALID_STATUSES)
    if _VALIDITY.within(column.text) and answer is not None:
        return answer
    return word in _VALID_STATUSES


def _commonest_as_valid(column: ExportColumn, rows: Sequence[list[str]]) -> dict[str, bool]:
    """In a column that the user called the status, the commonest text is valid, unless the heading explains them."""
    counts = Counter(row[column.index] for row in rows if column.index < len(row))
    if not column.is_given or not counts or FAULTS.within(column.text) or _VALIDITY.within(column.text):
        return {}
    answers = {text for text in counts if yes_or_no(text) is not None}  # to a question that we do not know
    if any(_means_valid(column, text) for text in counts.keys() - answers):
        return {}
    commonest, _ = counts.most_common(1)[0]
    return {text: text == commonest for text in counts}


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

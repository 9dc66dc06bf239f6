"""Recordings in text: a row a sample, with columns of time, tachometer and vibration."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import islice
from typing import IO

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.clock import DAY
from rotorbal.exports.options import ColumnRoles, given_keys, given_roles
from rotorbal.exports.recordings.lines import Splitter, is_figure, is_number, is_sample, number_of
from rotorbal.exports.recordings.recording import (
    TACHOMETERS,
    Recording,
    Signal,
    check_signal_count,
    cut_short,
    holds_spectrum,
)
from rotorbal.exports.recordings.timing import evenly_spaced
from rotorbal.notation.headings import ORDER, heading, instrument_role
from rotorbal.notation.labels import split_unit
from rotorbal.notation.phasor import LARGEST, DecimalMark, Floats, decimal_mark, parse_quantity
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import CONDITIONS, TIMES, Words
from rotorbal.signals.samples import Samples

_MIN_ROWS = 12
"""So many samples in a row show where the table starts."""
_BATCH = 50_000
_SLOWEST_STEP = 0.1
"""In seconds. A table with no tachometer and a longer step is a trend."""
_TIMES = TIMES | Words("t secs seconds millis micros tiempo temps tempo")
_TIME_UNITS = {"millis": "ms", "milliseconds": "ms", "micros": "µs", "microseconds": "µs", "seconds": "s", "secs": "s"}
_COUNTERS = Words("sample samples index idx n no nr number row line # №")
_NO_PROBES = CONDITIONS | Words(
    "current motor_current torque strom motorstrom drehmoment courant corriente corrente ток 电流"
)
"""Whole names only, since an eddy current probe is one."""
_FREQUENCIES = Words("f freq frequency frequenz fréquence frecuencia частота 频率 hz cpm order orders")
_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|abtastrate|\bfs\b)"
    r"(?P<label>[^\d\n]{0,12})(?P<number>\d+(?:[ ']\d{3}\b|[.,]\d+)*(?:e[-+]?\d+)?)(?P<unit>.*)"
)
_MOTIONS = ("length", "velocity", "acceleration")


@dataclass(frozen=True)
class Table:
    """Where a recording's samples start, and what its columns are."""

    splitter: Splitter
    first_line: int
    """From 0."""
    signals: Sequence[Signal]
    """One for every column."""
    first_row: Sequence[str]
    stated_rate: float
    given: Set[str]
    """The keys of --column that name one of its columns."""

    def having(self, *roles: str) -> list[Signal]:
        return [signal for signal in self.signals if signal.role in roles]


def find_table(place: str, lines: Sequence[str], splitter: Splitter, columns: ColumnRoles) -> Table | None:
    """The table of a recording, from a file's first lines. None if it is another kind of export."""
    rows = [(number, splitter.cells(line)) for number, line in enumerate(lines) if line.strip()]
    start = _first_sample([cells for _, cells in rows])
    if start is None:
        return None
    first_line, first_row = rows[start]
    headings = _headings([cells for _, cells in rows[:start]], len(first_row))
    roles = given_roles(headings, columns)
    signals = [
        _signal(text, index + 1, roles.get(index) or _role(text, first_row[index]))
        for index, text in enumerate(headings)
    ]
    mark = decimal_mark(cell for _, cells in rows[start:] for cell in cells)
    rate = _rate(lines[:first_line], splitter.separator, mark)
    signals = _settled(signals, headings, roles)
    table = Table(splitter, first_line, signals, first_row, rate, given_keys(headings, columns))
    if table.having("phase"):
        return None
    if table.having("frequency") and not table.having("time", "tach"):
        raise holds_spectrum(place)
    if table.having("tach"):
        return table
    if table.having("filtered") or not (table.having("time") or table.stated_rate):
        return None
    for time in table.having("time")[:1]:
        cells = [row[time.number - 1] for _, row in rows[start : start + _MIN_ROWS]]
        if not all(map(is_figure, cells)):
            return None
        step = abs(number_of(cells[-1]) - number_of(cells[0])) / (_MIN_ROWS - 1)
        if step * _seconds_in(time) > _SLOWEST_STEP:
            return None
    return table


def _first_sample(rows: Sequence[Sequence[str]]) -> int | None:
    """The first of `_MIN_ROWS` samples of one width."""
    count = 0
    for index, cells in enumerate(rows):
        if not is_sample(cells):
            count = 0
        elif count and len(cells) == len(rows[index - 1]):
            count += 1
        else:
            count = 1
        if count == _MIN_ROWS:
            return index + 1 - _MIN_ROWS
    return None


def _headings(above: Sequence[Sequence[str]], width: int) -> list[str]:
    """The headings over the samples, with the units from a row under them. Blank if there are none."""
    if not above or len(above[-1]) > width:
        return [""] * width
    last = [*above[-1], *[""] * (width - len(above[-1]))]
    units = [cell.strip("()[] ") for cell in last]
    known = sum(find_unit(unit, "time", "vibration") is not None for unit in units)
    if len(above) > 1 and len(above[-2]) == width and 2 * known >= sum(map(bool, units)):
        return [f"{name} ({unit})" if unit else name for name, unit in zip(above[-2], units, strict=True)]
    if len(above[-1]) < width:
        return [""] * width
    return [cell.lstrip("#% ") or cell for cell in last]


def _signal(text: str, number: int, role: str) -> Signal:
    name, unit = split_unit(text)
    if role == "time":
        last_word = re.split(r"[\W_]+", unit or name)[-1].lower()
        unit = _TIME_UNITS.get(last_word, last_word)
        if not find_unit(unit, "time"):
            unit = ""
    elif not unit and heading(text).unit:
        unit = heading(text).unit
        name = heading(text).name or name
    return Signal(name or f"Channel {number}", unit, number, role, is_named=bool(name))


def _role(text: str, first_cell: str) -> str:
    """What a heading suggests. Besides the roles of --column, it may be "frequency", or "filtered" for a 1X level."""
    name, unit = split_unit(text)
    words = [word for word in re.split(r"[\W_]+", name) if not find_unit(word, "time")]
    if TACHOMETERS.within(name) and not find_unit(unit, "speed"):
        return "tach"
    if heading(text).role == "phase":
        return "phase"
    if not is_figure(first_cell):
        return "ignore"
    known = find_unit(unit, "vibration")
    if known and known.quantity in _MOTIONS and is_number(first_cell):  # "N (mm/s)" is no counter
        return ""
    is_time = _TIMES.are(" ".join(words)) or TIMES.within(name) or find_unit(unit or name, "time")
    if is_time or not is_number(first_cell):
        return "time"
    if _FREQUENCIES.are(name):
        return "frequency"
    if instrument_role(text) in ("speed", "status", "run") or find_unit(unit, "speed") or _COUNTERS.are(name):
        return "ignore"
    if _NO_PROBES.are(name) or CONDITIONS.are(unit):
        return "ignore"
    if ORDER.match(name) and heading(text).role and not unit:
        return "filtered"
    return ""


def _settled(signals: Sequence[Signal], headings: Sequence[str], given: Mapping[int, str]) -> list[Signal]:
    """The signals, where a time or tachometer that the user named is the only one, and no two have one name."""
    sole_roles = set(given.values()) & {"time", "tach"}
    names = [signal.name for signal in signals]
    settled = []
    for signal, text in zip(signals, headings, strict=True):
        if signal.role in sole_roles and signal.number - 1 not in given:
            signal = replace(signal, role="ignore")
        if names.count(signal.name) > 1:
            signal = replace(signal, name=text if headings.count(text) == 1 else f"{signal.name} {signal.number}")
        settled.append(signal)
    return settled


def _rate(lines: Sequence[str], separator: str, mark: DecimalMark) -> float:
    """The samples a second that a line such as "Sample rate (Hz),5120" states, or 0. `mark` is that of the samples."""
    match = next(filter(None, map(_RATE.search, lines)), None)
    if match is None:
        return 0.0
    number = match["number"]
    if separator == ",":
        mark = DecimalMark.POINT
        if match["label"].rstrip().endswith(","):  # The number is a cell, and the next comma ends it.
            number = number.partition(",")[0]
    try:
        rate, _ = parse_quantity(number, mark)
    except InputError:
        return 0.0
    if re.search(r"(?i)\bk(?:hz|s)", f"{match['label']} {match['unit']}"):
        return 1000 * rate
    return rate


def _seconds_in(time: Signal) -> float:
    unit = find_unit(time.unit, "time")
    return unit.size if unit else 1.0


def read_table(place: str, stream: IO[str], table: Table, progress: Callable[[], None]) -> Recording:
    """The samples of a file, whose `stream` is at its start."""
    times = table.having("time")
    # Beside a count of seconds, a time of day is the coarser.
    times.sort(key=lambda time: not is_number(table.first_row[time.number - 1]))
    time = next(iter(times), None)
    if time is None and not table.stated_rate:
        raise InputError(
            f"{place} has no column of time. Name it, as with --column 1=time, "
            'or add a line such as "Sample rate,5120" above the headings.'
        )
    signals = table.having("", "filtered", "amplitude", "tach")
    if not signals:
        raise InputError(f"{place} has no column of vibration. Name one, as with --column 2=amplitude.")
    check_signal_count(place, len(signals))
    indexes = [signal.number - 1 for signal in (*signals, *times[:1])]

    for _ in range(table.first_line):
        stream.readline()
    batches = []
    line = table.first_line + 1
    while lines := list(islice(stream, _BATCH)):
        batch = _read_quickly(lines, table, indexes)
        if batch is None:
            batch = _read_slowly(place, lines, line, table, indexes)
        batches.append(batch.T)
        line += len(lines)
        progress()
    values = np.concatenate(batches, axis=1)

    unread = [signal for signal in table.signals if signal not in (*signals, time)]
    if time is None:
        remark = f"{place} has {table.stated_rate:g} samples a second, by the line above its headings."
        return Recording(signals, Samples.of(values, table.stated_rate), table.given, unread, [remark])
    remarks = []
    if not is_number(table.first_row[time.number - 1]):
        seconds = np.unwrap(values[-1], period=DAY)
    else:
        seconds = values[-1] * _seconds_in(time)
        if not time.unit:
            remarks.append(f'{place} gives no unit of time, so seconds were assumed. If not, head it like "Time (ms)".')
    samples = evenly_spaced(place, seconds, values[:-1])
    if samples.rate < 1 / _SLOWEST_STEP:
        raise InputError(
            f"{place} has a sample every {1 / samples.rate:.3g} s, which is too slow for a waveform. "
            'If its time is not in seconds, head that column like "Time (ms)".'
        )
    return Recording(signals, samples, table.given, unread, remarks)


def _read_quickly(lines: Sequence[str], table: Table, indexes: Sequence[int]) -> Floats | None:
    """Rows × columns, if every line is of plain numbers and is as wide as the first."""
    separator = table.splitter.separator
    if separator != ",":
        lines = [line.replace(",", ".") for line in lines]
    try:
        with warnings.catch_warnings(action="ignore"):  # that the lines are all blank
            values = np.loadtxt(lines, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    if values.shape[1] != len(table.signals) or not abs(values).max(initial=0) < LARGEST:
        return None
    return values[:, indexes]


def _read_slowly(place: str, lines: Sequence[str], first_line: int, table: Table, indexes: Sequence[int]) -> Floats:
    """As `_read_quickly`, for lines with quotation marks, words or times of day. Names the line that it cannot read."""
    rows = []
    width = len(table.signals)
    for number, line in enumerate(lines, first_line):
        cells = table.splitter.cells(line)
        if not cells:
            continue
        if len(cells) < width and not line.endswith("\n"):
            raise cut_short(place, f"its last line, {number}, has {len(cells)} of {width} cells")
        try:
            row = [number_of(cells[index]) for index in indexes]
        except (ValueError, IndexError):
            row = [np.nan]
        if len(cells) != width or not all(abs(value) < np.inf for value in row):
            raise InputError(
                f'{place}, line {number}: "{line.strip()[:60]}" is not a sample of {width} numbers. '
                "Remove it, or export the recording again."
            )
        rows.append(row)
    return np.array(rows).reshape(-1, len(indexes))

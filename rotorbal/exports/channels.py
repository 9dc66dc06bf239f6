"""Finding the tables of an export by their headings, with what the lines around them say."""

import csv
import re
from dataclasses import dataclass
from operator import itemgetter

from rotorbal.errors import InputError
from rotorbal.exports.columns import SPEEDS, UNITS, Header, read_header
from rotorbal.exports.rows import MAX_LINES_BEFORE, Table
from rotorbal.exports.samples import MAX_CHANNELS, Channel, Facts, Samples
from rotorbal.phasor import tidy
from rotorbal.sheets.reading.labels import split_unit, squeeze
from rotorbal.sheets.reading.vocabulary import AMPLITUDES, ANGLES, PHASES, sense_of
from rotorbal.units import find_unit
from rotorbal.workbook.job.read.vocabulary import POINTS, says

_MOST_OTHER_LINES = 20_000


@dataclass(frozen=True)
class Found:
    channels: list[Channel]
    remarks: list[str]


def read_channels(table: Table) -> Found:
    """None are found if no row heads readings."""
    finder, line = _Finder(table), 0
    try:
        for row in table.rows:
            line += 1
            if row and not (finder.taker and finder.taker.take(row)) and not finder.take_other(row):
                break
    except InputError as error:
        raise InputError(f"{table.place}, line {line}: {error}") from None
    except csv.Error:
        raise InputError(
            f"{table.place}, line {line + 1}: a quotation mark is never closed. Export it again."
        ) from None
    return Found(list(finder.channels.values()), list(dict.fromkeys(finder.remarks)))


class _List:
    """A table that gives each channel's name and units."""

    def __init__(self, header: Header, listed: dict[str, Facts]) -> None:
        self._listed, self._seen = listed, set[tuple[str, ...]]()
        self._columns = header.having("point", "unit", "phase unit", "speed unit")[::-1]
        indexes = [column.index for column in [(header.having("channel") or header.having("point"))[0], *self._columns]]
        self._last, self._cells = max(indexes), itemgetter(*indexes)
        self._headings: set[tuple[str, ...]] = set()

    def take(self, row: list[str]) -> bool:
        if len(row) <= self._last:
            return False
        if (cells := self._cells(row)) not in self._seen:
            if cells in self._headings or read_header(row):
                self._headings.add(cells)
                return False
            own = {
                column.role: text for column, cell in zip(self._columns, cells[1:], strict=True) if (text := tidy(cell))
            }
            if self._listed.setdefault(tidy(cells[0]), own) != own:
                raise InputError(f"channel {tidy(cells[0])} changes its name or its units. Export each part apart.")
            if len(self._listed) > MAX_CHANNELS:
                raise InputError(f"there are more than {MAX_CHANNELS:,} channels. Export fewer.")
            self._seen.add(cells)
        return True


class _Finder:
    def __init__(self, table: Table) -> None:
        self.taker: Samples | _List | None = None
        self.channels: dict[object, Channel] = {}
        self.remarks: list[str] = []
        self._table, self._others = table, 0
        self._stated: dict[str, str] = {}
        self._listed: dict[str, Facts] = {}
        self._known: dict[tuple[str, ...], Samples | _List] = {}
        """Headings may come again for every sample."""
        self._above: list[str] = []

    def take_other(self, row: list[str]) -> bool:
        """A row that the table in hand has no use for. Returns whether it is worth going on."""
        if known := self._known.get(tuple(row)):
            self.taker = known
            return True
        if not any(map(str.strip, row)):
            return True
        self._others += 1
        if self._others > _MOST_OTHER_LINES:
            raise InputError("too many lines hold no sample. Export only the table of readings.")
        samples = self.taker if isinstance(self.taker, Samples) else None
        is_second = samples is not None and self._known.get(tuple(self._above)) is samples
        if samples and is_second and (header := samples.header.with_units(row)):
            self._known[tuple(self._above)] = self._start(header, row)
        elif header := read_header(row, self._above):
            self._start(header, row)
        elif fact := _fact(row):
            # After other facts, the same headings start another table.
            self._known = self._known if self._stated.get(fact[0]) == fact[1] else {}
            self._stated[fact[0]] = fact[1]
        elif samples and len(row) > samples.header.last and sum(bool(squeeze(cell)) for cell in row) > 1:
            samples.flag(row)
        else:  # a title, which may name the probes over the next headings
            self._known = {}
        self._above = row
        return self.taker is not None or self._others < MAX_LINES_BEFORE

    def _start(self, header: Header, row: list[str]) -> Samples | _List:
        if header.having("weight"):
            self.remarks.append(f"The weights in {self._table.place} were not imported.")
        if (harmonics := header.having("harmonic")) and not (
            header.having("point", "channel") or "point" in self._stated
        ):
            self.remarks.append(f'"{harmonics[0].text}" in {self._table.place} was taken for a harmonic, and not read.')
        if header.readings:
            self.taker = Samples(self._table, header, dict(self._stated), self._listed, self.channels)
        else:
            self.taker = _List(header, self._listed)
        self._known[tuple(row)] = self.taker
        return self.taker


def _fact(row: list[str]) -> tuple[str, str] | None:
    """From a line such as "Point Name,3X" or "Phase: lead"."""
    cells = [text for cell in row[:50] if (text := tidy(cell[:200]))]
    cells = re.split(r" ?[:=] ?", " ".join(cells), maxsplit=1) if cells and re.search("[:=]", cells[0]) else cells
    if not 2 <= len(cells) <= 3:
        return None
    label, value = cells[0].strip("# "), " ".join(cells[1:])
    if PHASES.within(label) and sense_of(value) and not UNITS.within(label):
        return "sense", sense_of(value)
    if UNITS.within(label) or (AMPLITUDES.are(label) and find_unit(value, "vibration")):
        is_speed = squeeze(label).startswith("xaxis") or SPEEDS.within(label)
        return "speed unit" if is_speed else "phase unit" if ANGLES.within(label) else "unit", value
    if says(POINTS, label):
        return "point", value
    if squeeze(label) in ("variable", "order"):
        return "variable", value
    return ("speed", f"{value} {split_unit(label)[1]}") if says(SPEEDS, label) else None

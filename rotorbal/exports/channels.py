"""Finding the tables of an export by their headings, with what the lines around them say."""

import csv
from dataclasses import dataclass
from operator import itemgetter

from rotorbal.errors import InputError
from rotorbal.exports.columns import Header, read_header
from rotorbal.exports.facts import facts_in
from rotorbal.exports.rows import MAX_LINES_BEFORE, Table
from rotorbal.exports.samples import MAX_CHANNELS, Channel, Facts, Samples
from rotorbal.notation.labels import squeeze
from rotorbal.notation.phasor import tidy
from rotorbal.notation.units import find_unit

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
    for channel in finder.channels.values():  # A note may stand under the table too.
        channel.sense = channel.sense or finder.stated.get("sense", "")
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
        self.stated: dict[str, str] = {}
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
        is_second = samples is not None and samples.is_empty and self._known.get(tuple(self._above)) is samples
        facts = facts_in(row)
        # "Unit, mil pp,, Phase, lead" would pass for headings.
        is_stating = len(facts) > 1 and find_unit(facts.get("unit", ""), "vibration")
        if samples and is_second and (header := samples.header.with_units(row)):
            self._known[tuple(self._above)] = self._start(header, row)
        elif not is_stating and (header := read_header(row, self._above)):
            self._start(header, row)
        elif facts:
            # After other facts, the same headings start another table.
            self._known = self._known if facts.items() <= self.stated.items() else {}
            self.stated |= facts
        elif samples and len(row) > samples.header.last and sum(bool(squeeze(cell)) for cell in row) > 1:
            samples.flag(row)
        else:  # a title, which may name the probes over the next headings
            self._known = {}
        self._above = row
        return self.taker is not None or self._others < MAX_LINES_BEFORE

    def _start(self, header: Header, row: list[str]) -> Samples | _List:
        if header.having("weight"):
            self.remarks.append(f"The weights in {self._table.place} were not imported.")
        is_named = header.having("point", "channel") or any(key.startswith(("point", "channel")) for key in self.stated)
        if (harmonics := header.having("harmonic")) and not is_named:
            self.remarks.append(
                f'"{harmonics[0].text}" in {self._table.place} was taken for a harmonic, and not read. '
                "If 1X and 2X are probes, rename them in the file, such as Brg1X and Brg2X."
            )
        if any("compensat" in text.casefold().replace("uncomp", "") for text in (*header.cells, *self.stated.values())):
            self.remarks.append(
                f"Warning: {self._table.place} may have its runout subtracted already. If so, leave Runout blank."
            )
        if header.readings:
            self.taker = Samples(self._table, header, dict(self.stated), self._listed, self.channels)
        else:
            self.taker = _List(header, self._listed)
        self._known[tuple(row)] = self.taker
        return self.taker

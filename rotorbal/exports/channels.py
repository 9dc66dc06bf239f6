"""Finding the tables of an export by their headings, with what the lines around them say."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter

from rotorbal.errors import InputError
from rotorbal.exports.columns import Header, read_header
from rotorbal.exports.facts import Facts, facts_in
from rotorbal.exports.rows import MAX_LINES_BEFORE, ExportTable
from rotorbal.exports.samples import MAX_CHANNELS, Channel, SampleReader
from rotorbal.notation.labels import squeeze
from rotorbal.notation.phasor import tidy
from rotorbal.notation.units import find_unit

_MAX_OTHER_LINES = 20_000


@dataclass(frozen=True)
class Found:
    """The channels of one file or sheet, and what the user should be told of it."""

    channels: list[Channel]
    remarks: list[str]


def read_channels(table: ExportTable) -> Found:
    """Read a file or sheet in one pass. No channels are found if no row heads readings."""
    finder = _TableFinder(table)
    line = 0
    try:
        for row in table.rows:
            line += 1
            if not row or (finder.current and finder.current.take(row)):
                continue
            finder.take_other(row)
            if finder.has_given_up:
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


class _ChannelListReader:
    """Reads a table that gives each channel's name and units into `listed`."""

    def __init__(self, header: Header, listed: dict[str, Facts]) -> None:
        self._listed = listed
        # Reversed, so that the first of two columns with one role prevails.
        self._columns = header.having("point", "unit", "phase unit", "speed unit")[::-1]
        key_column = (header.having("channel") or header.having("point"))[0]
        indexes = [column.index for column in (key_column, *self._columns)]
        self._last = max(indexes)
        self._cells_of = itemgetter(*indexes)
        # The list may come again for every sample, so each distinct row is judged once.
        self._seen_channels: set[tuple[str, ...]] = set()
        self._seen_headings: set[tuple[str, ...]] = set()

    def take(self, row: list[str]) -> bool:
        """Read a row. Returns False if it describes no channel."""
        if len(row) <= self._last:
            return False
        cells = self._cells_of(row)
        if cells in self._seen_channels:
            return True
        if cells in self._seen_headings or read_header(row):
            self._seen_headings.add(cells)
            return False
        channel, *texts = map(tidy, cells)
        facts = {column.role: text for column, text in zip(self._columns, texts, strict=True) if text}
        if self._listed.setdefault(channel, facts) != facts:
            raise InputError(f"channel {channel} changes its name or its units. Export each part apart.")
        if len(self._listed) > MAX_CHANNELS:
            raise InputError(f"there are more than {MAX_CHANNELS:,} channels. Export fewer.")
        self._seen_channels.add(cells)
        return True


_RowReader = SampleReader | _ChannelListReader


class _TableFinder:
    """Judges the rows that are no samples, and starts a reader at each row of headings."""

    def __init__(self, table: ExportTable) -> None:
        self.current: _RowReader | None = None
        self.channels: dict[object, Channel] = {}
        self.remarks: list[str] = []
        self.stated: dict[str, str] = {}
        self.has_given_up = False
        self._table = table
        self._other_lines = 0
        self._listed: dict[str, Facts] = {}
        self._readers: dict[tuple[str, ...], _RowReader] = {}
        """By their headings, which may come again for every sample."""
        self._above: list[str] = []

    def take_other(self, row: list[str]) -> None:
        """Read a row that the current table has no use for."""
        known = self._readers.get(tuple(row))
        if known:
            self.current = known
            return
        if not any(map(str.strip, row)):
            return
        self._other_lines += 1
        if self._other_lines > _MAX_OTHER_LINES:
            raise InputError("too many lines hold no sample. Export only the table of readings.")
        if not self._take_units(row):
            self._take_text(row)
        self._above = row
        self.has_given_up = self.current is None and self._other_lines >= MAX_LINES_BEFORE

    def _take_units(self, row: list[str]) -> bool:
        """Restart the current table if this is a row of units right under its headings. Returns whether it is."""
        samples = self.current
        headings = tuple(self._above)
        if not isinstance(samples, SampleReader) or not samples.is_empty or self._readers.get(headings) is not samples:
            return False
        header = samples.header.with_units(row)
        if header is None:
            return False
        self._readers[headings] = self._start(header, row)
        return True

    def _take_text(self, row: list[str]) -> None:
        """Read a row as headings, as facts, as a sample with no figures, or else as a title."""
        facts = facts_in(row)
        # "Unit, mil pp,, Phase, lead" would pass for headings.
        is_statement = len(facts) > 1 and find_unit(facts.get("unit", ""), "vibration")
        header = None
        if not is_statement:
            header = read_header(row, self._above)

        if header:
            self._start(header, row)
        elif facts:
            if not facts.items() <= self.stated.items():
                self._readers.clear()  # After other facts, the same headings start another table.
            self.stated |= facts
        elif isinstance(self.current, SampleReader) and _fills_table(row, self.current.header):
            self.current.flag(row)
        else:
            self._readers.clear()  # A title may name the probes over the next headings.

    def _start(self, header: Header, row: list[str]) -> _RowReader:
        """Make the table under these headings the current one."""
        self.remarks += self._remarks_on(header)
        if header.readings:
            self.current = SampleReader(self._table, header, dict(self.stated), self._listed, self.channels)
        else:
            self.current = _ChannelListReader(header, self._listed)
        self._readers[tuple(row)] = self.current
        return self.current

    def _remarks_on(self, header: Header) -> Iterator[str]:
        place = self._table.place
        if header.having("weight"):
            yield f"The weights in {place} were not imported."
        harmonics = header.having("harmonic")
        states_probe = any(role.startswith(("point", "channel")) for role in self.stated)
        if harmonics and not (states_probe or header.having("point", "channel")):
            yield (
                f'"{harmonics[0].text}" in {place} was taken for a harmonic, and not read. '
                "If 1X and 2X are probes, rename them in the file, such as Brg1X and Brg2X."
            )
        texts = (*header.cells, *self.stated.values())
        if any("compensat" in text.casefold().replace("uncomp", "") for text in texts):
            yield f"Warning: {place} may have its runout subtracted already. If so, leave Runout blank."


def _fills_table(row: list[str], header: Header) -> bool:
    """Whether a row is as wide as a sample and has several cells filled, unlike a title."""
    return len(row) > header.last and sum(bool(squeeze(cell)) for cell in row) > 1

"""Finding the tables of an export by their headings, with what the lines around them say."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import itemgetter

from rotorbal.errors import InputError
from rotorbal.exports import doubts
from rotorbal.exports.account import LineAccount, column_account, named_lines, titles
from rotorbal.exports.columns import FAULTS, Header, is_units_row, numbered_header, read_header
from rotorbal.exports.facts import Facts, facts_in, units_in
from rotorbal.exports.notes import caution
from rotorbal.exports.options import ColumnRoles, given_keys
from rotorbal.exports.questions import Question
from rotorbal.exports.rows import MAX_LINES_BEFORE, ExportTable
from rotorbal.exports.samples import MAX_CHANNELS, Channel, SampleReader
from rotorbal.inputs.reader import quoted
from rotorbal.messages.english import listed
from rotorbal.notation.labels import squeeze
from rotorbal.notation.phasor import tidy
from rotorbal.notation.typed_vectors import is_vector, number_of
from rotorbal.notation.units import find_unit

_MAX_OTHER_LINES = 20_000
_LINES_AHEAD = 2000
_ENOUGH_TO_SPARE = 8
"""A probe with so many samples can do without one that may have been cut short."""


@dataclass(frozen=True)
class Found:
    """The channels of one file or sheet, and what the user should be told of it."""

    channels: list[Channel]
    remarks: list[str]
    surveys: list[doubts.Survey]
    """One for each table."""
    matched: set[str]
    """The keys of the given roles that named a column."""


def read_channels(table: ExportTable, roles: ColumnRoles | None = None) -> Found:
    """Read a file or sheet in one pass. No channels are found if no row heads readings."""
    finder = _TableFinder(table, roles or {})
    line = 0
    try:
        rows = iter(table.rows)
        if roles:
            for row in islice(rows, _LINES_AHEAD):
                line += 1
                finder.first_rows.append(row)
        for line, row in enumerate(chain(finder.first_rows, rows), 1):
            if not row or (finder.current and finder.current.take(row, line)):
                continue
            finder.take_other(row, line)
            if finder.has_given_up:
                break
    except Question:
        raise
    except InputError as error:
        raise InputError(f"{table.place}, line {line}: {error}") from None
    except csv.Error:
        raise InputError(
            f"{table.place}, line {line + 1}: a quotation mark is never closed. Export it again."
        ) from None
    return finder.finish(line)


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

    def take(self, row: list[str], line: int) -> bool:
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

    def __init__(self, table: ExportTable, roles: ColumnRoles) -> None:
        self.current: _RowReader | None = None
        self.channels: dict[object, Channel] = {}
        self.remarks: list[str] = []
        self.stated: dict[str, str] = {}
        self.has_given_up = False
        self.first_rows: list[list[str]] = []
        """Read ahead if roles were given, to tell headings from titles."""
        self._table = table
        self._roles = roles
        self._account = LineAccount()
        self._contradictions: list[tuple[str, int, int]] = []
        """Since the last table: each role that two lines state differently, and those lines."""
        self._tables: list[SampleReader] = []
        self._other_lines = 0
        self._listed: dict[str, Facts] = {}
        self._readers: dict[tuple[str, ...], _RowReader] = {}
        """By their headings, which may come again for every sample."""
        self._above: list[str] = []

    def take_other(self, row: list[str], line: int) -> None:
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
        if not self._take_units(row, line):
            self._take_text(row, line)
        self._above = row
        self.has_given_up = self.current is None and self._other_lines >= MAX_LINES_BEFORE

    def _take_units(self, row: list[str], line: int) -> bool:
        """Restart the current table if this is a row of units right under its headings. Returns whether it is."""
        samples = self.current
        headings = tuple(self._above)
        if not isinstance(samples, SampleReader) or not samples.is_empty or self._readers.get(headings) is not samples:
            return False
        header = samples.header.with_units(row)
        if header is None:
            return False
        self._readers[headings] = self._readers[tuple(row)] = self._start(header, line)
        return True

    def _take_text(self, row: list[str], line: int) -> None:
        """Read a row as headings, as facts, as a sample with no figures, or else as a title."""
        facts = facts_in(row)
        # "Unit, mil pp,, Phase, lead" would pass for headings.
        is_statement = len(facts) > 1 and find_unit(facts.get("unit", ""), "vibration")
        header = None
        if not is_statement:
            header = read_header(row, self._above, self._roles_for(line))

        if header:
            if header.cells != header.typed:  # It took its probes from the line above.
                self._account.unused.pop(line - 1, None)
            self._readers[tuple(row)] = self._start(header, line)
        elif facts:
            if not facts.items() <= self.stated.items():
                self._readers.clear()  # After other facts, the same headings start another table.
            self.stated |= facts
            self._record_facts(row, line, facts)
        elif isinstance(self.current, SampleReader) and _fills_table(row, self.current.header):
            self.current.flag(row, line)
        elif not self._starts_bare_table(row, line):
            self._readers.clear()  # A title may name the probes over the next headings.
            self._account.add_unused(line, row)

    def _record_facts(self, row: list[str], line: int, facts: Facts) -> None:
        for role, earlier in self._account.add_facts(line, row, facts):
            if role in ("speed", "unit", "sense"):
                self._contradictions.append((role, earlier, line))

    def _roles_for(self, line: int) -> ColumnRoles:
        """The roles that may apply to a row. Numbers fit any title, so they need figures under them."""
        if not self._roles or line >= len(self.first_rows):
            return self._roles
        row = self.first_rows[line - 1]
        following = list(islice(filter(any, self.first_rows[line:]), 2))
        if following and is_units_row(following[0]):
            del following[0]
        is_heading = any(len(later) >= len(row) - 1 and _has_figures(later) for later in following[:1])
        if is_heading or read_header(row):
            return self._roles
        return {key: role for key, role in self._roles.items() if not key.isdecimal()}

    def _starts_bare_table(self, row: list[str], line: int) -> bool:
        """Start a table with no headings at this row, if roles given by number make one. Returns whether they do."""
        if self.current or "amplitude" not in self._roles.values() or not _has_figures(row):
            return False
        header = numbered_header(len(row), self._roles)
        return header is not None and self._start(header, line - 1).take(row, line)

    def _start(self, header: Header, line: int) -> _RowReader:
        """Make the table under these headings the current one."""
        if not header.readings:
            self.current = _ChannelListReader(header, self._listed)
            self.remarks.append(f"The names and units of the channels in {self._table.place} come from its list.")
            return self.current
        if header.rivals:
            raise doubts.which_is(header.rivals[0].role, f"{self._table.place}, line {line}", header, header.rivals)
        samples = SampleReader(
            self._table, header, dict(self.stated), self._listed, self.channels, self.first_rows[line:]
        )
        overruled = {column.role for column in samples.used_columns}
        if samples.speeds:
            overruled.add("speed")
        self._account.start_table(overruled)
        for role, earlier, later in self._contradictions:
            if role not in overruled:
                self.remarks.append(
                    caution(
                        f"lines {earlier} and {later} of {self._table.place} disagree. The later was taken. "
                        "If that is the wrong one, delete it from the file."
                    )
                )
        self._contradictions.clear()
        self._tables.append(samples)
        self.current = samples
        return samples

    def finish(self, last_line: int) -> Found:
        """Check each table by its values, and account for every column and line."""
        place = self._table.place
        texts = self._account.texts()
        mentioned_units = {unit: line for line, text in texts.items() for unit in units_in(text)}
        for channel in self.channels.values():  # A note may stand under the table too.
            channel.mentioned_units = mentioned_units
            channel.sense = channel.sense or self.stated.get("sense", "")
        tables = [table for table in self._tables if not table.is_empty]
        for table in tables:
            self._check_table(table)
        if self._table.is_open_ended and tables:
            self._check_last_line(tables[-1], last_line)
        self.remarks += self._account.sentences(place)
        matched = {key for table in tables for key in given_keys(table.header.typed, self._roles)}
        surveys = [table.survey() for table in tables]
        return Found(list(self.channels.values()), list(dict.fromkeys(self.remarks)), surveys, matched)

    def _check_table(self, table: SampleReader) -> None:
        """Ask what a table's values leave open, and say what its columns were taken as."""
        place = self._table.place
        header = table.header
        survey = table.survey()
        used = table.used_columns
        if table.speeds:
            doubts.check_speeds(survey, table.speeds)
        self._check_statuses(table)
        table.mark_samples()
        for column in header.having("frequency"):
            lines = set(doubts.other_orders(survey, column))
            if lines:
                self._drop_lines(lines)
                survey = replace(survey, rows=[row for row in survey.rows if row.line not in lines])
                used.append(column)
                self.remarks.append(f"Not used, as {column.title} is not 1X: {named_lines(lines)} of {place}.")
        for column in header.having("load"):
            doubts.check_loads(survey, column)

        self.remarks += doubts.mixed_labels(survey, header.having(""))
        self.remarks += self._remarks_on(header)
        taken, unused = column_account(header, used)
        self.remarks.append(f"Columns of {place}: {', '.join(taken)}.")
        if unused:
            self.remarks.append(f"Columns not used in {place}: {', '.join(unused)}.")
        if table.skipped:
            names = [quoted(name) for name in dict.fromkeys(table.skipped.values())]
            self.remarks.append(f"Rows not used in {place}, as they are no 1X readings: {listed(names, 48)}.")

    def _check_statuses(self, table: SampleReader) -> None:
        """Name the statuses for which samples were left out. Ask, if that leaves no sample at all."""
        has_samples = any(channel.samples for channel in self.channels.values())
        for index, verdicts in table.verdicts.items():
            column = table.header.columns[index]
            refused = [quoted(text) for text, is_valid in verdicts.items() if not is_valid]
            is_understood = any(verdicts.values()) or all(map(FAULTS.within, verdicts))
            if not (has_samples or is_understood):
                raise doubts.unknown_status(table.survey(), column)
            if refused:
                self.remarks.append(f"Samples were left out where {column.title} is {listed(refused, 6)}.")

    def _check_last_line(self, table: SampleReader, line: int) -> None:
        """Leave out a last figure that was cut short, or warn of it where it cannot be spared."""
        header = table.header
        last = len(header.cells) - 1
        is_figure = last == header.last or any(column.index == last for column in table.speeds[:1])
        channels = [channel for channel in self.channels.values() if channel.lines and channel.lines[-1] == line]
        if not (is_figure and channels):
            return
        lacking = doubts.last_figure_lacks(table.survey(), table.last_row)
        ending = f"line {line} of {self._table.place} ends in {quoted(table.last_row[-1])}"
        doubt = f"{ending}, and seems cut short"
        if lacking != "decimals":
            if lacking:  # A whole number often has fewer digits than the others.
                self.remarks.append(f"With no line break, {ending}. Check that it was not cut short.")
        elif min(len(channel.lines) for channel in channels) < _ENOUGH_TO_SPARE:
            self.remarks.append(caution(f"{doubt}. Check it against the analyser."))
        else:
            self._drop_lines({line})
            self.remarks.append(f"Left out: {doubt}.")

    def _drop_lines(self, lines: set[int]) -> None:
        for channel in self.channels.values():
            channel.drop_lines(lines)

    def _remarks_on(self, header: Header) -> Iterator[str]:
        place = self._table.place
        if header.having("weight"):
            yield f"The weights in {place} were not imported."
        if header.without_phase:
            yield caution(
                f"no phase goes with {titles(header.without_phase)} in {place}, so that was not imported. "
                "If there is one, name it with --column HEADING=phase."
            )
        harmonics = header.having("harmonic")
        states_probe = any(role.startswith(("point", "channel")) for role in self.stated)
        if harmonics and not (states_probe or header.having("point", "channel")):
            yield (
                f"In {place}, these were taken for harmonics, and not read: {titles(harmonics)}. "
                "If 1X and 2X are probes, rename them in the file, such as Brg1X and Brg2X."
            )
        texts = (*header.cells, *self.stated.values())
        if any("compensat" in text.casefold().replace("uncomp", "") for text in texts):
            yield caution(f"{place} may have its runout subtracted already. If so, leave Runout blank.")


def _has_figures(row: Sequence[str]) -> bool:
    """Whether a row could be a sample: it has two numbers, or a vector."""
    cells = [cell[:80] for cell in row[:50]]
    return sum(number_of(cell) is not None for cell in cells) > 1 or any(map(is_vector, cells))


def _fills_table(row: list[str], header: Header) -> bool:
    """Whether a row is as wide as a sample and has several cells filled, unlike a title."""
    return len(row) > header.last and sum(bool(squeeze(cell)) for cell in row) > 1

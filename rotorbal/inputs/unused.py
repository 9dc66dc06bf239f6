"""Answering for the filled cells that were not read. All are listed. Few are warned of, and only for what they hold."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from functools import cached_property

from rotorbal.inputs import loose_vectors
from rotorbal.inputs.contents import Content, content_of
from rotorbal.inputs.loose_vectors import LooseVector, VectorSet
from rotorbal.inputs.parts import other_sheets, tell_misspelt_sheets
from rotorbal.inputs.printed_text import is_printed
from rotorbal.inputs.reader import Reader, is_not_measured, quoted
from rotorbal.inputs.seen import as_seen
from rotorbal.inputs.settings import is_text
from rotorbal.inputs.unused_cell import Expected, Sheet, UnusedCell, Wording, statement_in
from rotorbal.messages import reading as messages
from rotorbal.messages.english import listed
from rotorbal.notation.headings import heading, is_harmonic, says
from rotorbal.notation.labels import as_text, label_key
from rotorbal.notation.vocabulary import TIMES
from rotorbal.sheets.grid import Grid, Spot, address
from rotorbal.sheets.writing.page import is_ours

_MOST_FOR_AN_INPUT = 8
_MOST_FOR_ANOTHER = 2
"""Warnings for one sheet. The last of them lists the remaining cells."""
_SHARED_BY_A_COPY = 0.6


def account_for_unused(reader: Reader, expected: Expected) -> None:
    """Enter the unused cells in the ledger, and warn of those that may matter. Call this when all has been read."""
    ledger = reader.ledger
    inputs = list(dict.fromkeys(sheet for sheet, _ in ledger.parts.values()))
    sources = [name for name, taken in ledger.taken.items() if taken and name not in inputs]
    sheets = [Sheet(reader, reader.book.grid(name), is_input=True) for name in inputs]
    for name in sources:
        if not is_ours(reader.book.glance(name)):
            sheets.append(Sheet(reader, _glanced(reader, reader.book.glance(name)), is_input=False))
    judge = _Judge(reader, expected, sheets)
    for sheet in sheets:
        ledger.not_used += [(sheet.grid.sheet, spot) for spot in judge.listed(sheet)]
        _warn(reader, sheet, judge.findings(sheet))
    others = other_sheets(reader, [*inputs, *sources])
    misspelt = tell_misspelt_sheets(reader, [expected.part, *expected.tables], [grid.sheet for grid in others])
    for grid in others:
        sheet = Sheet(reader, _glanced(reader, grid), is_input=False)
        if grid.sheet not in misspelt and not judge.tell_copy(sheet) and not judge.tell_table(sheet):
            _warn(reader, sheet, judge.findings(sheet))
    if not all(reader.book.grid(name).looks().complete for name in inputs):
        ledger.warn(messages.looks_unknown())


def _glanced(reader: Reader, grid: Grid) -> Grid:
    return as_seen(reader.book.raw, grid, follow_links=False)


def _warn(reader: Reader, sheet: Sheet, findings: list[tuple[UnusedCell, Wording]]) -> None:
    """One warning for the cells that share a label."""
    groups: dict[Spot, list[Spot]] = defaultdict(list)
    wordings: dict[Spot, Wording] = {}
    for cell, wording in findings:
        label = cell.spot if cell.label_spot in sheet.taken else cell.label_spot
        groups[label].append(cell.spot)
        wordings.setdefault(label, wording)
    labels = list(groups)
    most = _MOST_FOR_AN_INPUT if sheet.is_input else _MOST_FOR_ANOTHER
    for count, label in enumerate(labels[:most], 1):
        notice = wordings[label](_quote(sheet.grid, label, groups[label]))
        if count == most and labels[most:]:
            notice = messages.with_more_cells(notice, [address(spot) for spot in labels[most:]])
        reader.warn(sheet.grid, label, notice)


def _quote(grid: Grid, label: Spot, spots: list[Spot]) -> str:
    """Such as: "Weight unit" ("oz" in B1)."""
    what = "a line with no heading"
    if label in grid.cells:
        what = quoted(grid.cells[label])
    values = [spot for spot in dict.fromkeys(spots) if spot != label]
    if not values:
        return what
    return f"{what} ({quoted(grid.cells[values[0]])} in {listed([address(spot) for spot in values], 3)})"


class _Judge:
    def __init__(self, reader: Reader, expected: Expected, read: list[Sheet]) -> None:
        self._reader = reader
        self._expected = expected
        self._read = read

    def listed(self, sheet: Sheet) -> list[Spot]:
        """The unused cells of an input sheet. Of a linked form, whose labels no link needs, only the values."""
        spots = sorted(self._unused(sheet))
        if sheet.is_input:
            return spots
        return [spot for spot in spots if content_of(sheet.grid.cells[spot])]

    def _unused(self, sheet: Sheet) -> set[Spot]:
        cells = sheet.grid.cells
        spots = cells.keys() - sheet.taken
        if not sheet.is_input:  # a formula there shows our results, or its own sheet's values again
            spots -= sheet.grid.looks().formulas
        return {spot for spot in spots if not (is_printed(cells[spot]) or is_not_measured(cells[spot]))}

    def findings(self, sheet: Sheet) -> list[tuple[UnusedCell, Wording]]:
        """The unused cells that may have been meant for the answer, each with the words of its warning."""
        unused = self._unused(sheet) - sheet.grid.looks().struck
        remarks = {spot for name, spot in self._reader.ledger.remarks if name == sheet.grid.sheet}
        vectors = {spot for vector in self._new_vectors(sheet, unused, remarks) for spot in vector.spots}
        found = []
        for spot in sorted(unused | (remarks & sheet.grid.cells.keys())):
            if spot not in vectors and not sheet.is_worth_a_look(spot):
                continue
            cell = sheet.cell(spot)
            if sheet.is_excused(cell) or (spot in vectors and _is_no_1x(cell.label)):
                continue
            wording = (
                self._vector_wording(sheet, cell) if spot in vectors else statement_in(cell, sheet, self._expected)
            )
            if wording:
                found.append((cell, wording))
        return found

    def _vector_wording(self, sheet: Sheet, cell: UnusedCell) -> Wording:
        way_in = messages.way_in_by_table()
        outgrown = sheet.range_outgrown_by(cell)
        if outgrown:
            way_in = messages.way_in_by_range(outgrown)
        elif sheet.is_read and not sheet.is_input:
            way_in = messages.way_in_by_link()
        elif cell.zone and cell.zone.has_declared_columns:
            headings = [field.label for field in cell.zone.fields]
            return lambda what: messages.unused_in_table(what, headings)
        return lambda what: messages.unused_vectors(what, way_in, sheet.is_read)

    def _new_vectors(self, sheet: Sheet, unused: Set[Spot], remarks: Set[Spot]) -> list[LooseVector]:
        """The unused vectors of a sheet that differ from every one that was read."""
        if self._expected.vectors is None or not (unused or remarks):
            return []
        cells = sheet.grid.cells
        single = list(loose_vectors.in_single_cells(cells, unused))
        if len(single) == 1 and _may_be_a_reference(sheet, single[0].spots[0]):
            single = []
        vectors = [*single, *loose_vectors.under_headings(cells, unused)]
        vectors += loose_vectors.in_sentences(cells, unused | remarks, self._expected.history_starts)
        vectors += loose_vectors.in_line_with(cells, unused, self._linked_pairs[sheet.grid.sheet])
        return [vector for vector in vectors if not self._known_vectors.holds(vector)]

    @cached_property
    def _known_vectors(self) -> VectorSet:
        assert self._expected.vectors is not None
        values = [(vector.amplitude, vector.angle or 0.0) for vector, _ in self._expected.vectors]
        for sheet in self._read:
            if sheet.grid.sheet != self._reader.ledger.parts.get("Runs", [""])[0]:
                vectors = loose_vectors.in_single_cells(sheet.grid.cells, sheet.taken)
                values += [value for vector in vectors for value in vector.values]
        return VectorSet(values)

    @cached_property
    def _linked_pairs(self) -> Mapping[str, set[tuple[Spot, Spot]]]:
        """By the sheet of a form, the cells that an amplitude and its phase are linked to."""
        pairs: dict[str, set[tuple[Spot, Spot]]] = defaultdict(set)
        for _, slot in self._expected.vectors or ():
            links = slot.grid.looks().links
            if slot.phase is None or not (slot.spot in links and slot.phase in links):
                continue
            sheet, amplitude = links[slot.spot]
            phase_sheet, phase = links[slot.phase]
            if sheet == phase_sheet:
                pairs[sheet].add((amplitude, phase))
        return pairs

    def tell_copy(self, copy: Sheet) -> bool:
        """Whether another sheet is a copy of one that was read, with a value that the original lacks."""
        for original in self._read:
            if not _is_copy(copy.grid, original.grid):
                continue
            for spot in _differing(copy.grid, original.grid, self._unused(copy)):
                # A copy with lines inserted differs in many cells, but may hold nothing new.
                if spot in original.taken or spot not in original.grid.cells:
                    what = quoted(copy.grid.cells[spot])
                    self._reader.warn(copy.grid, spot, messages.differing_copy(what, original.grid.sheet))
                    return True
        return False

    def tell_table(self, sheet: Sheet) -> bool:
        """Whether another sheet holds one of our tables: its corner, one of its headings, and a value under that."""
        for part, (corner, *columns) in self._expected.tables.items():
            keys = {key for field in columns if not is_text(field) for key in field.keys}
            for spot in _tables_headed(sheet, corner.keys, keys, self._unused(sheet)):
                self._reader.warn(sheet.grid, spot, messages.unused_table(part, part in self._reader.ledger.parts))
                return True
        return False


def _is_no_1x(label: str) -> bool:
    """Whether a label says that what looks like a vector is a date, or an amplitude or phase of another order."""
    said = heading(label)
    return says(TIMES, label) or (bool(said.role) and is_harmonic(said.name))


def _may_be_a_reference(sheet: Sheet, spot: Spot) -> bool:
    """A lone 2025/117 outside the tables is more likely the number of a job or a page."""
    return re.fullmatch(r"\d+ ?/ ?\d+", as_text(sheet.grid.cells[spot])) is not None and not sheet.cell(spot).zone


def _is_copy(copy: Grid, original: Grid) -> bool:
    words = {spot: value for spot, value in copy.cells.items() if isinstance(value, str) and not content_of(value)}
    same = sum(original.cells.get(spot) == value for spot, value in words.items())
    return same >= 3 and same >= _SHARED_BY_A_COPY * len(words)


def _differing(copy: Grid, original: Grid, among: Set[Spot]) -> Iterator[Spot]:
    """The cells that hold another value than the original's. Vectors come first."""
    spots = [spot for spot in among if as_text(copy.cells[spot]) != as_text(original.cells.get(spot))]
    contents = {spot: content_of(copy.cells[spot]) for spot in spots}
    values = [spot for spot in spots if contents[spot] and spot not in copy.looks().struck]
    yield from sorted(values, key=lambda spot: (contents[spot] is not Content.VECTOR, spot))


def _tables_headed(sheet: Sheet, corner_keys: Set[str], keys: Set[str], unused: Set[Spot]) -> Iterator[Spot]:
    labels = {spot: label_key(value) for spot, value in sheet.grid.cells.items() if isinstance(value, str)}
    for corner in sorted(spot for spot, key in labels.items() if key in corner_keys):
        columns = {column for (row, column), key in labels.items() if row == corner[0] and key in keys}
        if any(row > corner[0] and column in columns for row, column in unused):
            yield corner

"""A record of what was typed in a workbook, which can be checked without understanding any of it.

Each input sheet has a SHA-256 digest of its cells: their places, their values with links followed, and the looks that
can bear on reading them. Every other sheet of the user's has a digest of its top left, to tell whether it is new or
changed. The record is stored on a page, under `_HEADING`, as one JSON list in each cell.

The record and its digests are part of the workbook format. They must come out the same in every later version, from
either back end, and after another program has saved the workbook.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.sheets.book import Book, glance
from rotorbal.sheets.grid import GLANCE, Area, Grid, InputRange, Spot, Value, parse_reference
from rotorbal.sheets.writing.page import is_ours

_HEADING = "The seal of the inputs as typed"
_AREAS_PER_CELL = 10
_FIRST_AGREED_DATE = dt.datetime(1900, 3, 1)
"""Programs differ by a day before this, since Excel takes 1900 for a leap year."""


class InputSeal(NamedTuple):
    parts: Sequence[str]
    """What an input sheet may be called, or a range after its rb_."""
    names: str
    """The digest of the ranges that have such names."""
    inputs: Mapping[str, str]
    """The digest of each input sheet."""
    formulas: Mapping[str, Sequence[Area]]
    """On each input sheet, the formulas whose values are left out."""
    others: Mapping[str, str]
    """The digest of each other sheet of the user's."""
    pages: Sequence[str] = ()
    """The pages that were written with the record."""


@dataclass
class Changes:
    """How a workbook differs from its record."""

    inputs: list[str] = field(default_factory=list)
    """The input sheets that were edited, removed or added, and "rb_" if a named range was."""
    others: list[str] = field(default_factory=list)
    """The other sheets that are new or edited, apart from those that inputs are linked to."""


class Links:
    """Follows the formulas that only point at another cell."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._sheets = {sheet.casefold(): sheet for sheet in book.sheet_names()}
        self.sources: set[str] = set()
        """The sheets that links have led to."""

    def end(self, grid: Grid, spot: Spot) -> tuple[Grid, Spot]:
        """The last cell that can be reached from this one, which is itself if it is no link."""
        visited = set()
        while True:
            link = grid.looks().links.get(spot)
            if link is None or link in visited or link[0].casefold() not in self._sheets:
                return grid, spot
            visited.add(link)
            try:
                grid = self._book.grid(self._sheets[link[0].casefold()])
            except InputError:  # too large to read
                del self._sheets[link[0].casefold()]
                return grid, spot
            spot = link[1]
            self.sources.add(grid.sheet)


def seal_inputs(book: Book, ranges: Sequence[InputRange], parts: Sequence[str]) -> InputSeal:
    """The record of a workbook whose inputs were read from `ranges`.

    A sheet is sealed whole even if only a range of it is named, since settings are also read from beside a table.
    """
    links = Links(book)
    used_cells = {sheet: used for sheet, _, used in ranges}
    inputs = {}
    formulas = {}
    for sheet, used in used_cells.items():
        left_out = _incidental_formulas(links, book.grid(sheet), used)
        inputs[sheet] = _input_digest(book, links, sheet, left_out)
        formulas[sheet] = _as_areas(left_out)
    return InputSeal(parts, _names_digest(book, parts), inputs, formulas, _other_digests(book, inputs.keys()))


def changes_since(seal: InputSeal, book: Book) -> Changes:
    """Compare a workbook with its record."""
    changes = Changes()
    links = Links(book)
    for sheet, digest in seal.inputs.items():
        if sheet not in book.sheet_names():
            changes.inputs.append(sheet)
            continue
        # A value that was typed over one of these formulas counts.
        left_out = _spots_in(seal.formulas.get(sheet, ())) & _formula_cells(book.grid(sheet))
        if _input_digest(book, links, sheet, left_out) != digest:
            changes.inputs.append(sheet)
    if _names_digest(book, seal.parts) != seal.names:
        changes.inputs.append("rb_")

    part_keys = {part.casefold() for part in seal.parts}
    for sheet, digest in _other_digests(book, seal.inputs.keys()).items():
        if digest == seal.others.get(sheet):
            continue
        if sheet.strip().casefold() in part_keys:
            changes.inputs.append(sheet)
        elif sheet not in links.sources:
            changes.others.append(sheet)
    return changes


def _formula_cells(grid: Grid) -> set[Spot]:
    looks = grid.looks()
    return {*looks.formulas, *looks.links}


def _incidental_formulas(links: Links, grid: Grid, used: Set[Spot]) -> set[Spot]:
    """The formulas that were not read and may change by themselves, such as TODAY() or a link to our results.

    One that shows text or nothing is not among them: it may stand for a reading that is still to come.
    """
    found = set()
    for spot in _formula_cells(grid) - used:
        source, end = links.end(grid, spot)
        shows_text = isinstance(source.cells.get(end, ""), str)
        if is_ours(source) or (end in source.looks().formulas and not shows_text):
            found.add(spot)
    return found


def _input_digest(book: Book, links: Links, sheet: str, left_out: Set[Spot]) -> str:
    """The digest of a sheet's filled cells, and of the merging and hiding that touches them."""
    grid = book.grid(sheet)
    looks = grid.looks()
    # Live Excel would be asked cell by cell about percentages. A glance knows them all, for the top left.
    top_left = cache(lambda name: glance(book, name))
    cells = {}
    for spot in sorted({*grid.cells, *looks.links} - left_out):
        source, end = grid, spot
        if spot in looks.links:  # whose own value may be missing or old until the workbook is next calculated
            source, end = links.end(grid, spot)
        value = source.cells.get(end, "")
        shown = source.looks()
        text = _spelling(shown.texts.get(end, value))
        if not text:
            continue
        is_struck = end in shown.struck or spot in looks.struck
        unit = shown.units.get(end) or looks.units.get(spot, "")
        is_percent = isinstance(value, float) and GLANCE.holds(end) and top_left(source.sheet).is_percent(end)
        cells[spot] = (*spot, text, is_struck, unit, is_percent)

    merged = [area.address() for area in looks.merged if (area.top, area.left) in cells]
    hidden_rows = {row for row, _ in cells} & set(looks.hidden_rows)
    hidden_columns = {column for _, column in cells} & set(looks.hidden_columns)
    return _digest([list(cells.values()), sorted(merged), sorted(hidden_rows), sorted(hidden_columns)])


def _other_digests(book: Book, inputs: Set[str]) -> dict[str, str]:
    """The digest of the top left of each sheet that is neither an input nor one of ours."""
    digests = {}
    for sheet in book.sheet_names():
        if sheet in inputs:
            continue
        grid = glance(book, sheet)
        if is_ours(grid):
            continue
        struck = grid.looks().struck
        cells = [(*spot, _spelling(grid.cells[spot]), spot in struck) for spot in sorted(grid.cells)]
        digests[sheet] = _digest(cells)
    return digests


def _names_digest(book: Book, parts: Sequence[str]) -> str:
    """The digest of where the names of input ranges point."""
    wanted = {f"rb_{part}".casefold() for part in parts}
    targets = set()
    for name, formula in book.defined_names():
        if name.casefold() not in wanted:
            continue
        target = parse_reference(formula)
        if target is not None:
            sheet, area = target
            formula = area.reference(sheet)
        targets.add((name.casefold(), formula))
    return _digest(sorted(targets))


def _spelling(value: Value) -> str:
    """A value with its type, spelt alike whichever program saved it. Blank for a blank."""
    if isinstance(value, str):
        text = value.replace("\r\n", "\n").strip()
        return text and f"text {text}"
    if isinstance(value, bool):
        return f"boolean {value}"
    if isinstance(value, float):
        # LibreOffice stores 15 digits, and programs differ in the last few of a formula's value.
        stored = float(f"{value + 0.0:.15g}")
        return f"number {stored:.12g}"
    if isinstance(value, dt.datetime):
        rounded = value + dt.timedelta(seconds=0.5)
        if rounded < _FIRST_AGREED_DATE:
            return f"duration {rounded:%H:%M:%S}"
        return f"date {rounded:%Y-%m-%d %H:%M:%S}"
    if isinstance(value, dt.time):
        return f"time {value:%H:%M:%S}"
    return "error"


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _as_areas(spots: Set[Spot]) -> list[Area]:
    """The cells as runs down their columns."""
    areas: list[Area] = []
    for column, row in sorted((column, row) for row, column in spots):
        if areas and areas[-1].left == column and areas[-1].bottom == row - 1:
            areas[-1] = areas[-1]._replace(bottom=row)
        else:
            areas.append(Area(row, column, row, column))
    return areas


def _spots_in(runs: Sequence[Area]) -> set[Spot]:
    """The inverse of `_as_areas`."""
    return {(row, run.left) for run in runs for row in range(run.top, run.bottom + 1)}


def record_lines(seal: InputSeal) -> list[str]:
    """The texts that store the record, for consecutive cells of one column."""
    return [_HEADING, *map(json.dumps, _entries(seal))]


def _entries(seal: InputSeal) -> Iterator[list[str]]:
    yield ["names", seal.names, *seal.parts]
    yield ["pages", *seal.pages]
    for sheet, digest in seal.inputs.items():
        yield ["input", sheet, digest]
        addresses = [area.address() for area in seal.formulas[sheet]]
        for start in range(0, len(addresses), _AREAS_PER_CELL):
            yield ["formulas", sheet, *addresses[start : start + _AREAS_PER_CELL]]
    for sheet, digest in seal.others.items():
        yield ["other", sheet, digest]


def read_record(grid: Grid) -> InputSeal | None:
    """The record on one of our sheets. None if there is none, or if it is damaged."""
    headings = [spot for spot, value in grid.cells.items() if value == _HEADING]
    if not headings:
        return None
    top, column = min(headings, key=lambda spot: spot[1])
    # Rows may have been inserted.
    lines = [grid.cells[spot] for spot in sorted(grid.cells) if spot[1] == column and spot[0] > top]
    try:
        return _parse_entries([json.loads(str(line)) for line in lines])
    except (ValueError, TypeError, LookupError):
        return None


def _parse_entries(entries: Sequence[Sequence[str]]) -> InputSeal:
    """The inverse of `_entries`. An entry of an unknown kind is passed over."""
    _, names, *parts = entries[0]
    _, *pages = entries[1]
    inputs = {}
    others = {}
    formulas: dict[str, list[Area]] = {}
    for kind, sheet, *items in entries[2:]:
        if kind == "input":
            inputs[sheet] = items[0]
            formulas[sheet] = []
        elif kind == "formulas":
            formulas[sheet].extend(filter(None, map(Area.parse, items)))
        elif kind == "other":
            others[sheet] = items[0]
    return InputSeal(parts, names, inputs, formulas, others, pages)

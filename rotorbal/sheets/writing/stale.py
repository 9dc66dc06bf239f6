"""Plain formulas by which a page says that its inputs have changed.

The first page keeps a copy of the input cells, among its hidden workings, and compares the two. Both sides are made
into text by the same spreadsheet, so no locale can part them. Every formula here gives STALE or nothing, which is how
the seal knows to pass over it. They are kept short, since Excel on a Mac drops one of over 255 characters.

These formulas depend on the input sheets, where a user's formula may look up whole columns of a page. So they stand
right of all that the page says, or the two would make a circular reference.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import pairwise
from typing import NamedTuple

from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import GLANCE, LAST_COLUMN, LAST_ROW, Area, Grid, InputRange, Spot, Unreadable, Value
from rotorbal.sheets.writing.input_seal import InputSeal, Links, record_lines, seal_inputs
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT
from rotorbal.sheets.writing.page import STALE, Cell, Page, Role, is_ours
from rotorbal.sheets.writing.seal import sealed, sealed_inputs

NOTICE_HEIGHT = 19.0
_NOTICE_ROW = 3
"""On a page that leaves this row free."""
_LEFTMOST_NOTICE = 4
"""Clear of a look-up in A:C, however narrow the page's text."""
_NOTICE_WIDTH = 1.0
"""Of a column that is added for the notice. Its text spills to the left, over the page."""
_SPARE_ROWS = 60
_SPARE_COLUMNS = 20
"""How far beyond the inputs a new entry is noticed."""
_ROWS_PER_TEST = 100
_MOST_COPIED = 2000
"""A larger block would be slow to write cell by cell, so each of its rows is packed into one text."""
_WIDEST_FIELD = 40
_LONGEST_ROW = 8000
_POINT = "¤"
"""In a packed number, for the decimal mark of whoever opens the workbook."""
_WIDE_SPACES = str.maketrans("\xa0\u3000", "  ")
_UNPACKABLE = re.compile(f"[\x00-\x1f{_POINT}\U00010000-\U0010ffff]")


class _Block(NamedTuple):
    """The watched cells of one input range."""

    sheet: str
    area: Area
    values: Mapping[Spot, Value]
    uncopied: Set[Spot]
    """The cells that a copy cannot stand for."""


class Watch(NamedTuple):
    """The input cells as they were solved."""

    results: str
    """The sheet that the first page goes on."""
    blocks: Sequence[_Block]
    tests: Sequence[str]
    """Of single cells: each is true once its cell has changed."""
    seal: InputSeal


def watch_inputs(book: Book, inputs: Sequence[InputRange], parts: Sequence[str]) -> Watch:
    """Take a copy and a seal of the input cells. `parts` are the names that input sheets may have."""
    links = Links(book)
    blocks = []
    tests = []
    for sheet, named, used in inputs:
        grid = book.grid(sheet)
        block, cell_tests = _watch_block(links, grid, _extent(grid, used, named), used)
        blocks.append(block)
        tests.extend(cell_tests)
        if named is None:  # the block moves away from a row or a column that is inserted before its first
            corner = _cell(sheet, (1, 1))
            tests.append(f"ROW({corner})*COLUMN({corner})>1")
    results, _ = find_sheet(book, "Results")
    return Watch(results, blocks, tests, seal_inputs(book, inputs, parts))


def _watch_block(links: Links, grid: Grid, area: Area, used: Set[Spot]) -> tuple[_Block, list[str]]:
    """The values in an area, and a test for each input there that a copy cannot stand for."""
    looks = grid.looks()
    values = {spot: value for spot, value in grid.cells.items() if area.holds(spot)}
    uncopied = set()
    tests = []
    for spot in sorted(filter(area.holds, looks.formulas | looks.links.keys())):
        # A link may hold no value, or an old one, until the workbook is next calculated.
        source, end = links.end(grid, spot)
        value = source.cells.get(end, "")
        values[spot] = value
        # A sum, a TODAY() or one of our own results beside the inputs is no input.
        is_computed = is_ours(source) or (value != "" and end in source.looks().formulas)
        if is_computed and spot not in used:
            uncopied.add(spot)
        elif value == "" and spot in looks.links:  # Excel shows 0, and LibreOffice nothing
            uncopied.add(spot)
            link = _cell(grid.sheet, spot)
            blank = _cell(source.sheet, end)
            tests.append(f'OR({blank}&""<>"",{link}<>{blank})')
    for spot, value in values.items():
        if isinstance(value, str) or _rounds_alike(value) or spot in uncopied:
            continue
        uncopied.add(spot)
        if not isinstance(value, Unreadable):
            tests.append(_difference_test(_cell(grid.sheet, spot), value))
    return _Block(grid.sheet, area, values, uncopied), tests


def _extent(grid: Grid, used: Set[Spot], named: Area | None) -> Area:
    """The area to watch: the filled cells and a margin.

    A named range is watched with the row and the column after it, into which Add run makes it grow.
    """
    within = named or Area(1, 1, LAST_ROW, LAST_COLUMN)
    spots = [(within.top, within.left), *used, *filter(GLANCE.holds, [*grid.cells, *grid.looks().formulas])]
    bottom = min(max(row for row, _ in spots) + _SPARE_ROWS, within.bottom + 1, LAST_ROW)
    right = min(max(column for _, column in spots) + _SPARE_COLUMNS, within.right + 1, LAST_COLUMN)
    return within._replace(bottom=bottom, right=right)


def _rounds_alike(value: Value) -> bool:
    """Whether it is a number that every program rounds to the same 15 digits."""
    return isinstance(value, float) and f"{value * (1 - 3e-16):.15g}" == f"{value * (1 + 3e-16):.15g}"


def _cell(sheet: str, spot: Spot) -> str:
    return Area(*spot, *spot).reference(sheet)


def _difference_test(cell: str, value: Value) -> str:
    """A formula that is true if the cell does not hold this number, time or boolean."""
    if isinstance(value, float):
        return f"ABS({cell}/{value:.14E}-1)>1E-13"
    if isinstance(value, dt.datetime):
        cell += f"-DATE({value.year},{value.month},{value.day})"
    if isinstance(value, dt.datetime | dt.time):
        return f"ABS({cell}-TIME({value.hour},{value.minute},{value.second}))*86400>1"
    return f'{cell}&""<>{str(value).upper()}&""'


def _trimmed(cells: str) -> str:
    """A formula for the cells as text, without the spaces that are read as an empty cell."""
    return f'TRIM(SUBSTITUTE(SUBSTITUTE(CLEAN({cells}),"\xa0"," "),"\u3000"," "))'


def _rectangles(area: Area, excluded: Set[Spot]) -> Iterator[Area]:
    """Rectangles that cover the area but for the excluded cells."""
    gaps_by_row = defaultdict(list)
    for row, column in sorted(excluded):
        gaps_by_row[row].append(column)
    top = area.top
    for row, gaps in gaps_by_row.items():
        if row > top:
            yield area._replace(top=top, bottom=row - 1)
        for gap, next_gap in pairwise([area.left - 1, *gaps, area.right + 1]):
            if next_gap - gap > 1:
                yield Area(row, gap + 1, row, next_gap - 1)
        top = row + 1
    if top <= area.bottom:
        yield area._replace(top=top)


def _tested_areas(block: _Block) -> Iterator[Area]:
    """The copied cells in bands of rows, so that typing in a long table does not make Excel compare all of it."""
    for area in _rectangles(block.area, block.uncopied):
        for top in range(area.top, area.bottom + 1, _ROWS_PER_TEST):
            yield area._replace(top=top, bottom=min(top + _ROWS_PER_TEST - 1, area.bottom))


def watched(pages: Sequence[Page], inputs: object, watch: Watch | None, others: Sequence[str] = ()) -> list[Page]:
    """The pages sealed, the first and the `others` with a notice. With no watch, the inputs differ already."""
    if watch is None:
        first, *rest = sealed(pages, inputs)
        first_notice = Cell(STALE, Role.STALE)
        other_notice = first_notice
    else:
        kept = [page.name for page in pages if not (page.only_to_replace or page.for_typing)]
        first, first_notice = _with_comparison(pages[0], watch, watch.seal._replace(pages=kept))
        first, *rest = sealed([first, *pages[1:]], inputs)
        other_notice = _following_notice(first, watch.results)
    result = [_with_notice(first, first_notice)]
    for page in rest:
        if page.name in others:
            page = _with_notice(page, other_notice)
        result.append(page)
    return result


def _with_comparison(page: Page, watch: Watch, seal: InputSeal) -> tuple[Page, Cell]:
    """The page with a copy of the inputs, and the notice that sums up its tests.

    The page gains a column of tests with the seal below them, a column of packed rows, and then the copy.
    """
    column = max(len(page.widths), *(column for _, column in page.cells)) + 2
    cells = {**page.cells, (1, column): Cell("The inputs as solved, to notice a change", Role.DATA)}
    tests = list(watch.tests)
    top = 2
    for block in watch.blocks:
        copy, block_tests = _copy_block(block, top, column + 1)
        cells.update(copy)
        tests.extend(block_tests)
        top += block.area.bottom - block.area.top + 1
    for row, test in enumerate(tests, 2):
        cells[row, column] = _stale_if(test, Role.DATA)
    verdicts = Area(2, column, len(tests) + 1, column)
    for row, line in enumerate(record_lines(seal), verdicts.bottom + 1):
        cells[row, column] = Cell(line, Role.DATA)
    return page._replace(cells=cells), _stale_if(f"SUMPRODUCT(LEN({verdicts.address(True)}))>0")


def _copy_block(block: _Block, top: int, packed_column: int) -> tuple[dict[Spot, Cell], list[str]]:
    """The cells of a block's copy, which starts right of `packed_column`, and the tests that compare the two."""
    left = packed_column + 1
    down = top - block.area.top
    across = left - block.area.left
    width, packed_rows, single_values = _pack(block)
    cells = {(row + down, packed_column): Cell(text, Role.DATA) for row, text in packed_rows.items()}
    for (row, column), value in single_values.items():
        cells[row + down, column + across] = Cell(value, Role.DATA)

    tests = []
    for area in _tested_areas(block):
        copy = Area(area.top + down, area.left + across, area.bottom + down, area.right + across)
        solved = copy.address()
        if packed_rows:
            texts = copy._replace(left=packed_column, right=packed_column).address()
            columns = copy._replace(top=1, bottom=1).address()
            start = f"{width}*COLUMN({columns}){2 - width * left:+d}"
            solved += f'&SUBSTITUTE(MID({texts},{start},{width}),"{_POINT}",MID(1/2,2,1))'
        current = area.reference(block.sheet, absolute=False)
        tests.append(f"SUMPRODUCT(1-EXACT({_trimmed(current)},TRIM(CLEAN({solved}))))")
    return cells, tests


def _pack(block: _Block) -> tuple[int, dict[int, str], dict[Spot, str | float]]:
    """The width of a field, each row as a text of such fields, and the values that must have cells of their own."""
    left = block.area.left
    column_count = block.area.right - left + 1
    widest = 0
    if len(block.values) > _MOST_COPIED:
        widest = min(_WIDEST_FIELD, _LONGEST_ROW // column_count)

    rows: dict[int, list[str]] = defaultdict(lambda: [""] * column_count)
    single_values: dict[Spot, str | float] = {}
    for (row, column), value in block.values.items():
        if (row, column) in block.uncopied:
            continue
        field = _as_field(value)
        if 0 < len(field) <= widest:
            rows[row][column - left] = field
        elif isinstance(value, float):
            single_values[row, column] = float(f"{value:.15g}")
        elif text := re.sub("[\x00-\x1f]", "", str(value)).translate(_WIDE_SPACES).strip(" "):
            single_values[row, column] = text

    width = max((max(map(len, fields)) for fields in rows.values()), default=0)
    packed_rows = {}
    for row, fields in rows.items():
        # The leading bar stops Excel from taking the text for a number or a formula.
        packed_rows[row] = "|" + "".join([field.ljust(width) for field in fields]).rstrip()
    return width, packed_rows, single_values


def _as_field(value: Value) -> str:
    """The value as a field of a packed row. Blank unless every spreadsheet spells it and counts its letters alike."""
    if isinstance(value, float):
        text = f"{value:.11g}"
        if float(text) == value and 1e-3 <= abs(value) < 1e11:
            return text.replace(".", _POINT)
        return ""
    text = str(value)
    if _UNPACKABLE.search(text):
        return ""
    return text.translate(_WIDE_SPACES)


def _following_notice(first: Page, sheet: str) -> Cell:
    """A notice that repeats the first page's.

    It also looks for the fingerprint there, in case its own page was renamed and kept while the first was replaced.
    """
    notice = _cell(sheet, _notice_spot(first))
    signature = _cell(sheet, SIGNATURE_SPOT)
    return _stale_if(f'OR({notice}<>"",ISERROR(FIND("{sealed_inputs(first)}",{signature})))')


def _stale_if(test: str, role: Role = Role.STALE) -> Cell:
    """A cell that shows STALE if the test is true or an error, as it is once cells or sheets are deleted or moved."""
    return Cell(None, role, formula=f'IF(IFERROR({test},1),"{STALE}","")')


def _notice_spot(page: Page) -> Spot:
    """In the first column right of the page's text: under the signature if that row is free, or else by the title."""
    edge = len(page.widths)
    body = {(row, column): cell for (row, column), cell in page.cells.items() if row >= _NOTICE_ROW and column <= edge}
    first_free = max([_LEFTMOST_NOTICE, *(column + cell.span for (_, column), cell in body.items())])
    column = min(first_free, edge + 1)
    if any(row == _NOTICE_ROW for row, _ in body):
        return 1, column
    return _NOTICE_ROW, column


def _with_notice(page: Page, notice: Cell) -> Page:
    """The page with the notice in its place, which is printed too."""
    row, column = _notice_spot(page)
    cells = {**page.cells, (row, column): notice}
    if row == 1:  # text cannot spill into merged cells
        cells[1, 1] = cells[1, 1]._replace(span=min(column - 1, len(page.widths) - 2))
    heights = {**page.heights, row: max(page.heights[row], NOTICE_HEIGHT)}
    page = page._replace(cells=cells, heights=heights)
    if column <= len(page.widths):
        return page
    return page._replace(widths=(*page.widths, _NOTICE_WIDTH), print_area=page.print_area._replace(right=column))


def shows_notice(grid: Grid) -> bool:
    """Whether one of our sheets says that it is out of date, as it was last calculated."""
    hidden = grid.looks().hidden_columns
    return any(value == STALE and column not in hidden for (_, column), value in grid.cells.items())

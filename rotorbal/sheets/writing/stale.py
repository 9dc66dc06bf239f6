"""Plain formulas by which a page says that its inputs have changed.

The first page keeps a copy of the input cells, to the right of what is printed, and compares the two. Both sides pass
through the same functions in the same spreadsheet, so no locale can part them. Every formula here gives STALE or
nothing, which is how the seal knows to pass over it.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, replace

from rotorbal.errors import InputError
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import GLANCE, LAST_COLUMN, LAST_ROW, Area, Grid, InputRange, Spot, Unreadable, Value
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT
from rotorbal.sheets.writing.page import STALE, Cell, Page, Role, is_ours
from rotorbal.sheets.writing.seal import sealed, sealed_inputs

NOTICE_SPOT = (3, 1)
"""On a page that leaves this row free."""
NOTICE_HEIGHT = 17.0
_SPARE_ROWS, _SPARE_COLUMNS = 60, 20
"""How far beyond the inputs a new entry is noticed."""
_BAND = 100
_MOST_COPIED = 2000
"""A larger block would be slow to write cell by cell, so each of its rows is packed into one text."""
_WIDEST_FIELD, _LONGEST_ROW = 40, 8000
_POINT = "¤"
"""In a packed number, for the decimal mark of whoever opens the workbook."""
_UNPACKABLE = re.compile(f"[\x00-\x1f{_POINT}\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class _Block:
    sheet: str
    area: Area
    values: Mapping[Spot, Value]
    apart: Set[Spot]
    """The cells that a copy cannot stand for."""


@dataclass(frozen=True)
class Watch:
    """The input cells as they were solved."""

    results: str
    """The sheet that the first page goes on."""
    blocks: Sequence[_Block]
    tests: Sequence[str]
    """Of single cells: each is true once its cell has changed."""


def watch_inputs(book: Book, inputs: Sequence[InputRange]) -> Watch:
    blocks, tests = [], []
    for sheet, named, taken in inputs:
        grid = book.grid(sheet)
        area, looks = _extent(grid, taken, named), grid.looks()
        values, apart = {spot: value for spot, value in grid.cells.items() if area.holds(spot)}, set()
        for spot in sorted(filter(area.holds, looks.formulas | looks.links.keys())):
            # A link may hold no value, or an old one, until the workbook is next calculated.
            source, end = _end_of_link(book, grid, spot)
            values[spot] = value = source.cells.get(end, "")
            # A sum, a TODAY() or one of our own results beside the inputs is no input.
            if spot not in taken and (is_ours(source) or (value != "" and end in source.looks().formulas)):
                apart.add(spot)
            elif value == "" and spot in looks.links:  # Excel shows 0, and LibreOffice nothing
                apart.add(spot)
                link, blank = _cell(sheet, spot), _cell(source.sheet, end)
                tests.append(f'OR({blank}&""<>"",{link}<>{blank})')
        for spot, value in values.items():
            if not isinstance(value, str) and not _is_spelt_alike(value) and spot not in apart:
                apart.add(spot)
                tests += [] if isinstance(value, Unreadable) else [_differs(_cell(sheet, spot), value)]
        blocks.append(_Block(sheet, area, values, apart))
        if named is None:  # the block moves away from a row or a column that is inserted before its first
            tests.append("ROW({0})*COLUMN({0})>1".format(_cell(sheet, (1, 1))))
    return Watch(find_sheet(book, "Results")[0], blocks, tests)


def _extent(grid: Grid, taken: Set[Spot], named: Area | None) -> Area:
    """A named range is watched with the row and the column after it, into which Add run makes it grow."""
    within = named or Area(1, 1, LAST_ROW, LAST_COLUMN)
    spots = [(within.top, within.left), *taken, *filter(GLANCE.holds, [*grid.cells, *grid.looks().formulas])]
    bottom = min(max(row for row, _ in spots) + _SPARE_ROWS, within.bottom + 1, LAST_ROW)
    right = min(max(column for _, column in spots) + _SPARE_COLUMNS, within.right + 1, LAST_COLUMN)
    return replace(within, bottom=bottom, right=right)


def _end_of_link(book: Book, grid: Grid, spot: Spot) -> tuple[Grid, Spot]:
    seen = set()
    with suppress(InputError):  # a sheet that is too large to read
        while (link := grid.looks().links.get(spot)) and link[0] in book.sheet_names() and link not in seen:
            seen.add(link)
            grid, spot = book.grid(link[0]), link[1]
    return grid, spot


def _is_spelt_alike(value: Value) -> bool:
    """Whether it is a number that every program rounds to the same 15 digits."""
    return isinstance(value, float) and f"{value * (1 - 3e-16):.15g}" == f"{value * (1 + 3e-16):.15g}"


def _cell(sheet: str, spot: Spot) -> str:
    return Area(*spot, *spot).reference(sheet)


def _differs(cell: str, value: Value) -> str:
    if isinstance(value, float):
        return f"ABS({cell}/{value:.14E}-1)>1E-13"
    if isinstance(value, dt.datetime | dt.time):
        day = f"-DATE({value.year},{value.month},{value.day})" if isinstance(value, dt.datetime) else ""
        return f"ABS({cell}{day}-TIME({value.hour},{value.minute},{value.second}))*86400>1"
    return f'{cell}&""<>{str(value).upper()}&""'


def _plain(cells: str) -> str:
    """As text, without the spaces that are read as an empty cell."""
    return f'TRIM(SUBSTITUTE(SUBSTITUTE(CLEAN({cells}),"\xa0"," "),"\u3000"," "))'


def _around(area: Area, apart: Set[Spot]) -> Iterator[Area]:
    """Rectangles that cover the area but for those cells."""
    columns = defaultdict(list)
    for row, column in sorted(apart):
        columns[row].append(column)
    top = area.top
    for row, gaps in columns.items():
        if row > top:
            yield replace(area, top=top, bottom=row - 1)
        for after, before in zip([area.left - 1, *gaps], [*gaps, area.right + 1], strict=True):
            if before - after > 1:
                yield Area(row, after + 1, row, before - 1)
        top = row + 1
    if top <= area.bottom:
        yield replace(area, top=top)


def _bands(area: Area) -> Iterator[Area]:
    """So that typing in a long table does not make Excel compare all of it again."""
    for top in range(area.top, area.bottom + 1, _BAND):
        yield replace(area, top=top, bottom=min(top + _BAND - 1, area.bottom))


def watched(pages: Sequence[Page], inputs: object, watch: Watch | None, others: Sequence[str] = ()) -> list[Page]:
    """The pages sealed, the first and the `others` with a notice. With no watch, the inputs differ already."""
    if watch is None:
        pages, notices = sealed(pages, inputs), [Cell(STALE, Role.STALE)] * 2
    else:
        first, notice = _comparing(pages[0], watch)
        pages = sealed([first, *pages[1:]], inputs)
        notices = [notice, _following(pages[0], watch.results)]
    rest = (_with_notice(page, notices[1]) if page.name in others else page for page in pages[1:])
    return [_with_notice(pages[0], notices[0]), *rest]


def _comparing(page: Page, watch: Watch) -> tuple[Page, Cell]:
    """The page gains a column of tests, one of packed rows, and then the copy. The cell is its notice."""
    column = max(len(page.widths), *(column for _, column in page.cells)) + 2
    cells = {**page.cells, (1, column): Cell("The inputs as solved, to notice a change", Role.DATA)}
    tests, top = list(watch.tests), 2
    for block in watch.blocks:
        down, across = top - block.area.top, column + 2 - block.area.left
        width, rows, others = _packed(block)
        cells |= {(row + down, column + 1): Cell(text, Role.DATA) for row, text in rows.items()}
        cells |= {(r + down, c + across): Cell(value, Role.DATA) for (r, c), value in others.items()}
        for part in (band for whole in _around(block.area, block.apart) for band in _bands(whole)):
            copy = Area(part.top + down, part.left + across, part.bottom + down, part.right + across)
            solved = copy.address(True)
            if rows:
                texts = replace(copy, left=column + 1, right=column + 1).address(True)
                start = f"2+{width}*(COLUMN({solved})-{column + 2})"
                solved += f'&SUBSTITUTE(MID({texts},{start},{width}),"{_POINT}",MID(1/2,2,1))'
            tests.append(f"SUMPRODUCT(1-EXACT({_plain(part.reference(block.sheet))},{_plain(solved)}))>0")
        top = block.area.bottom + down + 1
    cells |= {(row, column): _telling(test, Role.DATA) for row, test in enumerate(tests, 2)}
    verdicts = Area(2, column, len(tests) + 1, column).address(True)
    return replace(page, cells=cells), _telling(f"SUMPRODUCT(LEN({verdicts}))>0")


def _packed(block: _Block) -> tuple[int, dict[int, str], dict[Spot, str | float]]:
    """The width of a field, each row as a text of such fields, and the values that must have cells of their own."""
    left, count = block.area.left, block.area.right - block.area.left + 1
    widest = min(_WIDEST_FIELD, _LONGEST_ROW // count) if len(block.values) > _MOST_COPIED else 0
    rows: dict[int, list[str]] = defaultdict(lambda: [""] * count)
    others: dict[Spot, str | float] = {}
    for (row, column), value in block.values.items():
        if (row, column) in block.apart:
            continue
        if 0 < len(text := _as_field(value)) <= widest:
            rows[row][column - left] = text
        elif isinstance(value, float):
            others[row, column] = float(f"{value:.15g}")
        elif text := re.sub("[\x00-\x1f]", "", str(value)).strip(" \xa0"):
            others[row, column] = text
    width = max((max(map(len, fields)) for fields in rows.values()), default=0)
    # Behind the bar, Excel takes the text for nothing else.
    return (
        width,
        {row: "|" + "".join([f.ljust(width) for f in fields]).rstrip() for row, fields in rows.items()},
        others,
    )


def _as_field(value: Value) -> str:
    """Blank unless every spreadsheet spells it and counts its letters alike."""
    if isinstance(value, float):
        text = f"{value:.11g}"
        return text.replace(".", _POINT) if float(text) == value and 1e-3 <= abs(value) < 1e11 else ""
    return "" if _UNPACKABLE.search(text := str(value)) else text


def _following(first: Page, sheet: str) -> Cell:
    """The fingerprint is for a page that was renamed and kept, while the first was written anew."""
    notice, seal = _cell(sheet, _notice_spot(first)), _cell(sheet, SIGNATURE_SPOT)
    return _telling(f'OR({notice}<>"",ISERROR(FIND("{sealed_inputs(first)}",{seal})))')


def _telling(test: str, role: Role = Role.STALE) -> Cell:
    """An error means that cells or sheets were deleted or moved."""
    return Cell(None, role, formula=f'IF(IFERROR({test},TRUE),"{STALE}","")')


def _notice_spot(page: Page) -> Spot:
    """The row under the signature if the page leaves it free, or else the end of the title's."""
    return (1, len(page.widths) - 1) if NOTICE_SPOT in page.cells else NOTICE_SPOT


def _with_notice(page: Page, notice: Cell) -> Page:
    row, column = _notice_spot(page)
    cells = {**page.cells, (row, column): notice._replace(span=len(page.widths) - column + 1)}
    if column > 1:
        cells[1, 1] = cells[1, 1]._replace(span=column - 1)
    return replace(page, cells=cells, heights={**page.heights, row: max(page.heights[row], NOTICE_HEIGHT)})

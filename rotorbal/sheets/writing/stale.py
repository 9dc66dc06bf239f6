"""Plain formulas by which a page says that its inputs have changed.

The first page keeps a copy of the input cells, to the right of what is printed, and compares the two. Both sides pass
through the same functions in the same spreadsheet, so no locale can part them. Every formula here gives STALE or
nothing, which is how the seal knows to pass over it.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace

from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import GLANCE, LAST_COLUMN, LAST_ROW, Area, Grid, Spot, Unreadable, Value
from rotorbal.sheets.reading.ledger import Ledger
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT
from rotorbal.sheets.writing.page import STALE, Cell, Page, Role
from rotorbal.sheets.writing.seal import fingerprint, sealed

_SPARE_ROWS, _SPARE_COLUMNS = 60, 20
"""How far beyond the inputs a new entry is noticed."""
_ROW, _HEIGHT = 3, 17.0


@dataclass(frozen=True)
class _Block:
    sheet: str
    area: Area
    values: Mapping[Spot, str | float]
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


def watch_inputs(book: Book, ledger: Ledger) -> Watch:
    blocks, tests = [], []
    for sheet, named in dict.fromkeys(ledger.parts.values()):
        grid, taken = book.grid(sheet), ledger.taken[sheet]
        area, looks = _extent(grid, taken, named), grid.looks()
        values: dict[Spot, str | float] = {}
        apart = set()
        for spot, value in grid.cells.items():
            if not area.holds(spot):
                continue
            # A sum or a TODAY() beside the inputs is no input.
            is_aside = spot in looks.formulas and spot not in taken and spot not in looks.links
            if isinstance(value, str | float) and not is_aside:
                values[spot] = _clean(value) if isinstance(value, str) else float(f"{value:.15g}")
                continue
            apart.add(spot)
            if isinstance(value, Unreadable):
                tests += _behind_link(book, sheet, spot)
            elif not is_aside:
                tests.append(_differs(sheet, spot, value))
        blocks.append(_Block(sheet, area, values, apart))
    return Watch(find_sheet(book, "Results")[0], blocks, tests)


def _extent(grid: Grid, taken: Set[Spot], named: Area | None) -> Area:
    spots = [(1, 1), *taken, *filter(GLANCE.holds, [*grid.cells, *grid.looks().formulas])]
    within = named or Area(1, 1, LAST_ROW, LAST_COLUMN)
    bottom = max(within.top, *(row for row, _ in spots)) + _SPARE_ROWS
    right = max(within.left, *(column for _, column in spots)) + _SPARE_COLUMNS
    return replace(within, bottom=min(bottom, within.bottom), right=min(right, within.right))


def _behind_link(book: Book, sheet: str, spot: Spot) -> list[str]:
    """A link that was never calculated is watched where it ends."""
    seen = set()
    while (link := book.grid(sheet).looks().links.get(spot)) and link[0] in book.sheet_names() and link not in seen:
        seen.add(link)
        sheet, spot = link
    value = book.grid(sheet).cells.get(spot, "")
    return [] if isinstance(value, Unreadable) else [_differs(sheet, spot, value)]


def _differs(sheet: str, spot: Spot, value: Value) -> str:
    cell = Area(*spot, *spot).reference(sheet)
    if isinstance(value, dt.datetime | dt.time):
        day = f"-DATE({value.year},{value.month},{value.day})" if isinstance(value, dt.datetime) else ""
        return f"ABS({cell}{day}-TIME({value.hour},{value.minute},{value.second}))*86400>1"
    if isinstance(value, str):
        # A formula holds no text longer than 255 characters.
        text = _clean(value)[:120].replace('"', '""')
        return "NOT(EXACT({},{}))".format(_plain(f"LEFT(CLEAN({cell}),120)"), _plain(f'"{text}"'))
    return f'{cell}&""<>{str(value).upper()}&""'


def _clean(text: str) -> str:
    return re.sub("[\x00-\x1f]", "", text)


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


def watched(pages: Sequence[Page], inputs: object, watch: Watch | None, others: Sequence[str] = ()) -> list[Page]:
    """The pages sealed, the first and the `others` with a notice. With no watch, the inputs differ already."""
    first, *rest = pages
    if watch is None:
        notice = Cell(STALE, Role.STALE)
        return sealed([_with_notice(p, notice) if p is first or p.name in others else p for p in pages], inputs)
    first = _comparing(first, watch)
    notice = _following(first, watch.results, fingerprint(inputs))
    return sealed([first, *(_with_notice(page, notice) if page.name in others else page for page in rest)], inputs)


def _comparing(page: Page, watch: Watch) -> Page:
    column = max(len(page.widths), *(column for _, column in page.cells)) + 2
    cells = {**page.cells, (1, column): Cell("The inputs as solved, to notice a change", Role.DATA)}
    tests, top = list(watch.tests), 2
    for block in watch.blocks:
        down, across = top - block.area.top, column + 1 - block.area.left
        cells |= {(r + down, c + across): Cell(value, Role.DATA) for (r, c), value in block.values.items()}
        for part in _around(block.area, block.apart):
            copy = Area(part.top + down, part.left + across, part.bottom + down, part.right + across)
            tests.append(f"SUMPRODUCT(1-EXACT({_plain(part.reference(block.sheet))},{_plain(copy.address(True))}))>0")
        top = block.area.bottom + down + 1
    cells |= {(row, column): _telling(test, Role.DATA) for row, test in enumerate(tests, 2)}
    verdicts = Area(2, column, len(tests) + 1, column).address(True)
    return _with_notice(replace(page, cells=cells), _telling(f"SUMPRODUCT(LEN({verdicts}))>0"))


def _following(first: Page, sheet: str, inputs: str) -> Cell:
    """The fingerprint is for a page that was renamed and kept, while the first was written anew."""
    notice, seal = (Area(*spot, *spot).reference(sheet) for spot in (_notice_spot(first), SIGNATURE_SPOT))
    return _telling(f'OR({notice}<>"",ISERROR(FIND("{inputs}",{seal})))')


def _telling(test: str, role: Role = Role.STALE) -> Cell:
    """An error means that cells or sheets were deleted or moved."""
    return Cell(None, role, formula=f'IF(IFERROR({test},TRUE),"{STALE}","")')


def _notice_spot(page: Page) -> Spot:
    """The row under the signature if the page leaves it free, or else the end of the title's."""
    held = page.cells.get((_ROW, 1))
    is_free = held.role is Role.STALE if held else page.heights.get(_ROW, _HEIGHT) < _HEIGHT
    return (_ROW, 1) if is_free else (1, len(page.widths) - 1)


def _with_notice(page: Page, notice: Cell) -> Page:
    row, column = _notice_spot(page)
    cells = {**page.cells, (row, column): notice._replace(span=len(page.widths) - column + 1)}
    if column > 1:
        cells[1, 1] = cells[1, 1]._replace(span=column - 1)
    return replace(page, cells=cells, heights={**page.heights, row: max(page.heights[row], _HEIGHT)})

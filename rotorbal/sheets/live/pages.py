"""Putting a page into live Excel: its values, its names, and the scripts for its look."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from rotorbal.sheets.grid import Area, address, parse_reference
from rotorbal.sheets.live.charts import draw_chart
from rotorbal.sheets.live.script import Script
from rotorbal.sheets.live.style import lay_out, set_up_page, style_cells
from rotorbal.sheets.live.values import UNSUPPORTED, WriteError, cells_of, write_block
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT
from rotorbal.sheets.writing.page import SIGNATURE, Page

_VISIBLE = -1


def fill(book: Any, sheets: dict[str, Any], page: Page, name: str) -> Any:
    """Write the page's values, and return its sheet. A sheet that has to be added is added to `sheets` too."""
    try:
        if name in sheets:  # cleared and not deleted, so that the user's references to it survive
            sheets[name].clear()
        else:
            sheets[name] = book.sheets.add(name, after=last_shown(list(sheets.values())))
        # First, so that the sheet is still known for ours if the rest fails.
        sheets[name].range(address(SIGNATURE_SPOT)).impl.raw_value = [[SIGNATURE]]
    except Exception as error:
        raise WriteError(name) from error
    # A formula's cell stays empty for now, so that a sheet whose formulas are refused shows no dead prediction.
    values = {spot: cell.value for spot, cell in page.cells.items() if cell.value is not None and not cell.formula}
    write_block(sheets[name], {spot: value for spot, value in values.items() if value != ""})
    return sheets[name]


def enter_formulas(sheet: Any, page: Page) -> None:
    """One call for each rectangle of formulas. Every page must have its sheet by now, since they refer to others."""
    left = {spot: f"={cell.formula}" for spot, cell in page.cells.items() if cell.formula}
    for top, first in sorted(left):
        if (top, first) in left:
            columns = range(first, next(column for column in count(first) if (top, column) not in left))
            rows = range(top, next(row for row in count(top) if any((row, column) not in left for column in columns)))
            block = [[left.pop((row, column)) for column in columns] for row in rows]
            cells_of(sheet, Area(top, first, rows[-1], columns[-1])).impl.formula = block


def own_up(sheet: Any, page: Page) -> None:
    """Say that its formulas may be missing. This goes in the signature, the one text that the seal leaves out."""
    if any(cell.formula for cell in page.cells.values()):
        signature = f"{page.cells[SIGNATURE_SPOT].value} No formulas: this sheet will not notice changes."
        write_block(sheet, {SIGNATURE_SPOT: signature})


def last_shown(sheets: Sequence[Any]) -> Any:
    """To add a sheet after the last of all, xlwings moves that one, which Excel may refuse if it is hidden."""
    with suppress(*UNSUPPORTED, StopIteration):
        return next(sheet for sheet in reversed(sheets) if sheet.visible in (True, _VISIBLE))
    return sheets[-1]


def rb_names(book: Any) -> list[tuple[str, str, Any]]:
    """Our defined names: the sheet that each belongs to if any, the rest of it, and the xlwings Name."""
    names = ((name.name.rpartition("!"), name) for name in book.names)
    return [(scope, plain, name) for (scope, _, plain), name in names if plain.lower().startswith("rb_")]


def set_names(book: Any, pages: Mapping[str, Page]) -> None:
    """`pages` is by the name of each one's sheet."""
    wanted = {
        name.casefold(): (name, f"={area.reference(sheet)}")
        for sheet, page in pages.items()
        for name, area in page.names.items()
    }
    for scope, plain, name in reversed(rb_names(book)):
        target = parse_reference(name.refers_to)
        if plain.casefold() in wanted and not scope:
            formula = wanted.pop(plain.casefold())[1]
            if target != parse_reference(formula):
                name.refers_to = formula
        elif target and target[0] in pages:
            name.delete()
    names = book.names
    for plain, formula in wanted.values():
        names.add(plain, formula)


def look_of(page: Page, name: str, old_rows: int) -> Iterator[tuple[str, Script]]:
    """A script for each part of the look, so that one which Excel refuses does not stop the others."""
    lay_out((script := Script()).sheet(name), page, old_rows)
    yield "sizes", script
    style_cells((script := Script()).sheet(name), page)
    yield "formats", script
    for placed in page.charts:
        draw_chart((script := Script()).sheet(name), name, placed)
        yield "charts", script
    set_up_page((script := Script()).sheet(name), page, new=not old_rows)
    yield "page set-up", script
    if not old_rows:
        (script := Script()).sheet(name).Activate()
        script.book.Windows.Item[1].DisplayGridlines = False
        yield "gridlines", script

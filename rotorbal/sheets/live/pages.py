"""Putting a page into live Excel: its values, its names, and the scripts for its look."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from rotorbal.errors import RotorbalError
from rotorbal.sheets.grid import Area, address, parse_reference
from rotorbal.sheets.live.charts import draw_chart
from rotorbal.sheets.live.script import Script
from rotorbal.sheets.live.style import hide_workings, lay_out, set_up_page, style_cells
from rotorbal.sheets.live.values import UNSUPPORTED, WriteError, cells_of, write_block
from rotorbal.sheets.writing.layout import SIGNATURE_SPOT
from rotorbal.sheets.writing.page import SIGNATURE, Page

CHARTS = "charts"
"""The name of the script that adds something each time that it is run."""
_VISIBLE = -1


def fill(book: Any, sheets: dict[str, Any], page: Page, name: str) -> Any:
    """Write the page's values, and return its sheet. A sheet that has to be added is added to `sheets` too."""
    try:
        if name in sheets:  # cleared and not deleted, so that the user's references to it survive
            sheets[name].clear()
        else:
            # Not Sheets.add, which first asks Excel for the name of every sheet.
            last = last_shown(list(sheets.values()))
            sheets[name] = type(last)(impl=book.sheets.impl.add(after=last.impl, name=name))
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
    pending = {spot: f"={cell.formula}" for spot, cell in page.cells.items() if cell.formula}
    for top, left in sorted(pending):
        if (top, left) not in pending:
            continue
        # Grow a rectangle from this corner: first to the right, and then down by whole rows.
        right = left
        while (top, right + 1) in pending:
            right += 1
        columns = range(left, right + 1)
        bottom = top
        while all((bottom + 1, column) in pending for column in columns):
            bottom += 1
        block = [[pending.pop((row, column)) for column in columns] for row in range(top, bottom + 1)]
        _enter_block(sheet, Area(top, left, bottom, right), block)


def _enter_block(sheet: Any, area: Area, formulas: list[list[str]]) -> None:
    """Enter a rectangle of formulas, and read it back: a Mac drops a formula that it does not like, with no error."""
    cells = cells_of(sheet, area).impl
    cells.formula = formulas
    stored = np.array(cells.formula, dtype=object)  # a text, a row or rows, by the block's shape
    if not all(str(formula).startswith("=") for formula in stored.flat):
        raise RotorbalError(f"a formula did not arrive in {sheet.name}!{area.address()}")


def mark_formulas_missing(sheet: Any, page: Page) -> None:
    """Say that its formulas may be missing. This goes in the signature, the one text that the seal leaves out."""
    if any(cell.formula for cell in page.cells.values()):
        signature = f"{page.cells[SIGNATURE_SPOT].value} No formulas: this sheet will not notice changes."
        write_block(sheet, {SIGNATURE_SPOT: signature})


def last_shown(sheets: Sequence[Any]) -> Any:
    """The last visible sheet, after which a new one is added.

    To add a sheet after the last of all, xlwings moves that one, which Excel may refuse if it is hidden.
    """
    with suppress(*UNSUPPORTED):
        for sheet in reversed(sheets):
            if sheet.visible in (True, _VISIBLE):
                return sheet
    return sheets[-1]


def rb_names(book: Any) -> list[tuple[str, str, Any]]:
    """Our defined names: the sheet that each belongs to if any, the rest of it, and the xlwings Name."""
    found = []
    for full_name, name in book.names.impl.snapshot():  # which asks Excel for each name only once
        scope, _, plain = full_name.rpartition("!")
        if plain.lower().startswith("rb_"):
            found.append((scope, plain, name))
    return found


def set_names(book: Any, pages: Mapping[str, Page]) -> None:
    """Define the pages' names, and delete other rb_ names that point at them. `pages` is keyed by sheet."""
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


def formatting_scripts(page: Page, name: str, old_rows: int) -> Iterator[tuple[str, Script]]:
    """A named script for each part of the formatting, so that one which Excel refuses does not stop the others.

    `old_rows` is the length of the page that was on the sheet, or 0 for a new sheet.
    """
    is_new = not old_rows

    script = Script()
    lay_out(script.sheet(name), page, old_rows)
    yield "sizes", script

    script = Script()
    style_cells(script.sheet(name), page)
    yield "formats", script

    if page.charts:
        script = Script()
        for placed in page.charts:
            draw_chart(script.sheet(name), name, placed)
        yield CHARTS, script

    if page.workings:
        script = Script()
        hide_workings(script.sheet(name), page)
        yield "hidden columns", script

    script = Script()
    set_up_page(script.sheet(name), page, new=is_new)
    yield "page set-up", script

    if is_new:
        script = Script()
        script.sheet(name).Activate()
        script.book.Windows.Item[1].DisplayGridlines = False
        yield "gridlines", script

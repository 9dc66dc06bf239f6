"""A workbook that is open in Excel, reached through xlwings."""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from rotorbal.errors import Fault, InputError, Progress, RotorbalError, no_progress
from rotorbal.sheets.book import place_pages
from rotorbal.sheets.grid import (
    GLANCE,
    MAX_CELLS,
    Area,
    Grid,
    Looks,
    Spot,
    Value,
    address,
    our_names,
)
from rotorbal.sheets.live.application import StatusBar, input_blocked, printer_unasked, screen_frozen
from rotorbal.sheets.live.charts import remove_charts
from rotorbal.sheets.live.macros import MacroError, Macros
from rotorbal.sheets.live.pages import (
    CHARTS,
    enter_formulas,
    fill,
    formatting_scripts,
    last_shown,
    mark_formulas_missing,
    rb_names,
    set_names,
)
from rotorbal.sheets.live.script import Script, result_of
from rotorbal.sheets.live.style import set_up_paper
from rotorbal.sheets.live.values import (
    UNSUPPORTED,
    links_among,
    number_format,
    read_block,
    times_among,
    write_block,
)
from rotorbal.sheets.writing.edit import Edit, NewSheets
from rotorbal.sheets.writing.page import Page, is_ours
from rotorbal.sheets.xlsx.parts import Parts

_SMALL_SHEET = 50_000
"""Cells that are quicker read than searched."""
_MAX_READ = 20 * MAX_CELLS
"""The most cells, blank or not, that are read in one block."""
_SHORT_TEXT = 12
"""Characters that fit in a column of ordinary width."""
_IF_LOCKED = "If Excel stays locked, choose rotorbal Solve on the Start menu"
"""Excel keeps its lock and its status bar if our process is killed, and the next write gives both back."""


class LiveBook:
    """`book` is an xlwings Book. Each sheet is read once, until something is written.

    Without `macros` the add-in is never called, and formatting takes many more calls.
    """

    def __init__(self, book: Any, macros: bool = True) -> None:
        self._book = book
        self._macros = Macros(book, macros)
        self._is_from_outside = not macros
        self._sheets = cache(lambda: {sheet.name: sheet for sheet in book.sheets})
        self._used = cache(lambda name: _area_of(self._sheets()[name].used_range))
        self._grids: dict[str, Grid] = {}
        self._names: list[tuple[str, str]] | None = None
        self._copy = cache(self._read_copy)
        self._is_manual = False
        self.lapses: dict[str, str] = {}
        """What could not be done to the look of the pages, with the reason. Their values are complete regardless."""

    @property
    def name(self) -> str:
        return str(self._book.name)

    @cached_property
    def _app(self) -> Any:
        return self._book.app

    def status_bar(self) -> StatusBar:
        return StatusBar(self._app)

    def recalculate(self) -> None:
        """Calculate now if Excel is in manual mode, where formulas among the inputs may be stale."""
        self._is_manual = self._app.calculation == "manual"
        if self._is_manual:
            self._app.calculate()
            self._clear_caches()

    def sheet_names(self) -> list[str]:
        return list(self._sheets())

    def grid(self, sheet: str) -> Grid:
        if sheet not in self._grids:
            self._grids[sheet] = self._read_grid(sheet)
        return self._grids[sheet]

    def _read_grid(self, name: str) -> Grid:
        """Read the used range, or only its filled blocks if it is large."""
        sheet = self._sheets()[name]
        areas = [self._used(name)]
        if _cell_count(areas[0]) > _SMALL_SHEET:
            try:
                areas = self._filled_blocks(name)
            except MacroError:
                if copy := self._copy():
                    return copy.grid(name)
        cells: dict[Spot, Value] = {}
        for area in areas:
            if _cell_count(area) > _MAX_READ:
                raise _too_many_cells(name)
            cells |= read_block(sheet, area)
            if len(cells) > MAX_CELLS:
                raise _too_many_cells(name)
        grid = Grid(name, cells, is_percent=partial(_is_percent, sheet), looks=cache(partial(self._looks, name)))
        if not is_ours(grid):
            cells |= times_among(sheet, cells)
        return grid

    def _filled_blocks(self, name: str) -> list[Area]:
        addresses = self._macros.run("FilledBlocks", name).split()
        return [area for area in map(Area.parse, addresses) if area]

    def glance(self, sheet: str) -> Grid:
        with suppress(Exception):
            if copy := self._copy():
                return copy.glance(sheet)
        return Grid(sheet, read_block(self._book.sheets[sheet], GLANCE))

    def _read_copy(self) -> Parts | None:
        """One saved copy tells how every cell looks, which would take Excel several calls a cell.

        There is none if the workbook is encrypted or binary, or if Excel may not save.
        """
        with suppress(Exception), self.saved_copy() as path:
            return Parts(path.read_bytes())
        return None

    def _looks(self, sheet: str) -> Looks:
        with suppress(Exception):
            if copy := self._copy():
                return copy.grid(sheet).looks()
        links = links_among(self._book.sheets[sheet], list(self.grid(sheet).cells))
        return Looks(links=links, complete=False)

    def _clear_caches(self) -> None:
        self._grids = {}
        self._names = None
        self._copy.cache_clear()
        self._sheets.cache_clear()
        self._used.cache_clear()

    def defined_names(self) -> Sequence[tuple[str, str]]:
        if self._names is None:
            self._names = self._read_names()
        return self._names

    def _read_names(self) -> list[tuple[str, str]]:
        with suppress(Exception):
            if copy := self._copy():
                return copy.defined_names
        names = [(plain, name.refers_to) for _, plain, name in rb_names(self._book)]
        return our_names(names, self._tables())

    def _tables(self) -> dict[str, str]:
        """The reference of each Excel table, by its name."""
        # If Excel cannot list them, a name that points at one is refused with the way out.
        with suppress(Exception):
            found = [(name, table) for name, sheet in self._sheets().items() for table in sheet.tables]
            return {table.name: _area_of(table.range).reference(name) for name, table in found}
        return {}

    def write(self, pages: Sequence[Page]) -> None:
        placed = place_pages(self, pages)
        with self._reserved() as progress:
            self.check_writable(pages)
            self._write(placed, progress)
        for page, name, _ in placed:
            if page.opens:
                self._unhide(name)
                self.show(name)

    @contextmanager
    def _reserved(self) -> Iterator[Progress]:
        """Keep Excel for a write. Without macros that takes thousands of calls, between which the user could click."""
        if not self._is_from_outside:
            with screen_frozen(self._app):
                yield no_progress
            return
        status = StatusBar(self._app, advice=_IF_LOCKED)
        try:
            status.progress("Writing the results", 0)
            with input_blocked(self._app), screen_frozen(self._app):
                yield status.progress
        finally:
            status.clear()

    def _write(self, placed: Sequence[tuple[Page, str, bool]], progress: Progress) -> None:
        old_rows = {name: self._used(name).bottom for _, name, exists in placed if exists}
        with suppress(Exception):  # Excel adds as many sheets as are selected
            self._book.sheets.active.impl.select()
        # Every page's values go in before any decoration, so that no stale page can stand beside a new one.
        try:
            sheets = [fill(self._book, self._sheets(), page, name) for page, name, _ in placed]
        finally:
            self._clear_caches()
        with self.decorating("names"):
            set_names(self._book, {name: page for page, name, _ in placed})
        pages = [page for page, _, _ in placed]
        self._enter_formulas(list(zip(sheets, pages, strict=True)))
        self._set_up_paper(placed)
        for done, (sheet, (page, name, exists)) in enumerate(zip(sheets, placed, strict=True)):
            progress(f"Formatting {name}", done / len(placed))
            if exists:
                with self.decorating(CHARTS):
                    remove_charts(sheet)
            for what, script in formatting_scripts(page, name, old_rows.get(name, 0)):
                with self.decorating(what):
                    undo = partial(remove_charts, sheet) if what == CHARTS else None
                    self._macros.carry_out(script, undo)

    def _set_up_paper(self, placed: Sequence[tuple[Page, str, bool]]) -> None:
        if not placed:
            return
        script = Script()
        for page, name, exists in placed:
            set_up_paper(script.sheet(name), page, new=not exists)
        with self.decorating("page set-up"), printer_unasked(self._app):
            self._macros.carry_out(script)

    def _enter_formulas(self, pages: Sequence[tuple[Any, Page]]) -> None:
        with self.decorating("formulas"):
            for sheet, page in pages:
                enter_formulas(sheet, page)
            if self._is_manual:  # Excel has worked each one out as it came, before those that it depends on
                self._app.calculate()
        if "formulas" in self.lapses:
            # All are marked, since each sheet's notice depends on the first's.
            for sheet, page in pages:
                with self.decorating("formulas"):
                    mark_formulas_missing(sheet, page)

    def check_writable(self, pages: Sequence[Page]) -> None:
        """Refuse if a page's sheet is protected, or cannot be added."""
        sheets = [name if exists else "" for _, name, exists in place_pages(self, pages)]
        for sheet in dict.fromkeys(sheets):
            self.check_unprotected(sheet)

    def check_unprotected(self, sheet: str) -> None:
        """Refuse a protected sheet before anything is changed. A blank name asks whether sheets may be added."""
        script = Script()
        if sheet:
            result_of(script.sheet(sheet).ProtectContents)
            what = f'The sheet "{sheet}"'
            cure = "Unprotect Sheet"
        else:
            result_of(script.book.ProtectStructure)
            what = "The workbook's structure"
            cure = "Protect Workbook to lift that"
        try:
            protected = self._macros.carry_out(script)
        except Exception:  # if Excel cannot say, the write itself will tell
            return
        if protected:
            raise RotorbalError(f"{what} is protected, so nothing was changed. Choose Review > {cure}.")

    @contextmanager
    def decorating(self, what: str) -> Iterator[None]:
        """Note a failure as a lapse and go on. Any error counts: COM and AppleScript each have their own kinds."""
        try:
            yield
        except Exception as error:
            self.lapses.setdefault(what, str(error) or type(error).__name__)

    def lapse_lines(self) -> list[str]:
        """What to tell the user about `lapses`."""
        if not self.lapses:
            return []
        lines = [f"{what.capitalize()}: {why}" for what, why in self.lapses.items()]
        return ["The values are complete, but Excel did not take the following.", *lines]

    def enter(self, edit: Edit) -> None:
        """Fill empty cells of the user's own table."""
        sheet = self._book.sheets[edit.sheet]
        self.check_unprotected(edit.sheet)
        grid = self.grid(edit.sheet)
        if not grid.looks().complete:
            formulas = {spot for spot in edit.cells if _has_formula(sheet, spot)}
            looks = replace(grid.looks(), formulas=formulas)
            grid = replace(grid, looks=lambda: looks)
        edit.refuse_filled(grid)
        self._clear_caches()
        if edit.inserted:
            sheet.range(f"{edit.inserted[0]}:{edit.inserted[-1]}").insert(shift="down")
        for spot, value in edit.cells.items():
            if value == "":
                sheet.range(spot).clear_contents()
            else:
                write_block(sheet, {spot: value})
        for _, plain, name in rb_names(self._book):
            if area := edit.grown.get(plain.casefold()):
                name.refers_to = f"={area.reference(edit.sheet)}"
        with self.decorating("formats"):
            for column in edit.unhidden:
                sheet.range((1, column)).column_width = _SHORT_TEXT
            if edit.look:
                self._macros.run("CopyLook", edit.sheet, *(area.address() for area in edit.look))
            for spot, value in edit.cells.items():
                if len(str(value)) > _SHORT_TEXT:
                    self._macros.run("ShowWhole", edit.sheet, address(spot))

    def add_sheets(self, new: NewSheets) -> None:
        """Copy the sheets from a workbook that is open for a moment, so that they keep their drop-downs and hints."""
        self.check_unprotected("")
        if self._is_old_format():
            raise RotorbalError(
                f"{self.name} is in the format of Excel 97-2003, which cannot take the new sheets. Choose File > Save "
                "As, and the type Excel Workbook (.xlsx). Close it, open the new file, and try again."
            )
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, screen_frozen(self._app):
            path = Path(folder, "rotorbal input sheets.xlsx")
            path.write_bytes(new.source)
            source = self._app.books.open(path)
            try:
                for name in new.sheets:
                    source.sheets[name].copy(after=last_shown(list(self._book.sheets)))
            finally:
                source.close()
                self._clear_caches()
        for _, plain, name in reversed(rb_names(self._book)):
            if plain.casefold() in map(str.casefold, new.names):
                name.delete()
        for plain, formula in new.names.items():
            self._book.names.add(plain, f"={formula}")

    def _is_old_format(self) -> bool:
        """Whether its sheets end at row 65536. They do until it is opened again, even once it is saved as .xlsx."""
        if Path(self.name).suffix.lower() in (".xls", ".xlt"):
            return True
        with suppress(Exception):
            return self._book.api.Excel8CompatibilityMode is True
        return False

    def _unhide(self, sheet: str) -> None:
        with suppress(Exception):
            self._book.sheets[sheet].visible = True

    def show(self, sheet: str, cell: str = "") -> None:
        """Bring a sheet to the front and select a cell, if that can be done: a hidden sheet cannot be shown."""
        with suppress(Exception):
            shown = self._book.sheets[sheet]
            # Not Sheet.activate, which first insists that this is the foremost of several running Excels.
            with suppress(Exception):
                shown.impl.activate()
            with suppress(Exception):  # alone, since Excel types into every sheet that is selected
                shown.impl.select()
            shown.range(cell or "A1").select()

    def show_fault(self, error: InputError) -> None:
        """Select the first cell that is refused."""
        for fault in error.faults:
            if fault.sheet:
                self.show(fault.sheet, fault.cell)
                return

    @contextmanager
    def saved_copy(self) -> Iterator[Path]:
        """The workbook as it stands, in a temporary file. The open workbook keeps its own name and place."""
        name = self.name
        if not Path(name).suffix.lower().startswith(".xl"):  # never saved
            name += ".xlsx"
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            try:
                if sys.platform == "darwin":
                    made = Path(self._macros.run("TemporaryCopy"))
                    path.write_bytes(made.read_bytes())
                    made.unlink()
                else:
                    self._book.api.SaveCopyAs(str(path))
            except Exception as error:
                raise RotorbalError(
                    "Excel could not save a copy of this workbook. Save it, and use rotorbal archive on the file."
                ) from error
            yield path


def _area_of(cells: Any) -> Area:
    area = Area.parse(cells.address)
    assert area is not None
    return area


def _too_many_cells(sheet: str) -> InputError:
    message = f"the sheet has more than {MAX_CELLS:,} cells. Copy the job's tables to a new workbook."
    return InputError([Fault(message, sheet=sheet)])


def _cell_count(area: Area) -> int:
    return (area.bottom - area.top + 1) * (area.right - area.left + 1)


def _is_percent(sheet: Any, spot: Spot) -> bool:
    return "%" in (number_format(sheet, Area(*spot, *spot)) or "")


def _has_formula(sheet: Any, spot: Spot) -> bool:
    """Whether the cell holds a formula. Its value cannot tell, since a formula that gives "" reads as a blank."""
    try:
        return str(sheet.range(spot).formula).startswith("=")
    except UNSUPPORTED:
        return False

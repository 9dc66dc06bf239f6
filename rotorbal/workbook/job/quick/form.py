"""The one page that the engineer sees, written a row at a time: its looks, its guarded entries and its names."""

from openpyxl import Workbook
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font, PatternFill, Protection
from openpyxl.utils import absolute_coordinate
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from rotorbal.inputs.entry_sheets import Typed, put, start_sheet
from rotorbal.sheets.grid import Area, Spot, address
from rotorbal.sheets.writing.page import FONT, Role
from rotorbal.workbook.job.quick.entries import ANGLE, SHEET, InputCell, Pair, Rule

LAST = 7
"""The columns are a label and three pairs."""
_LINE = 15.0


class Form:
    def __init__(self, workbook: Workbook, title: str, advice: str) -> None:
        self._workbook = workbook
        self.sheet = start_sheet(workbook, SHEET, title, advice, (18, *[14.5] * (LAST - 1)))
        self.row = 2

    def next_row(self, lines: float = 1) -> None:
        self.row += 1
        self.sheet.row_dimensions[self.row].height = _LINE * lines + 1

    def text(self, column: int, value: Typed, look: str = "label", span: int = 1) -> None:
        put(self.sheet, (self.row, column), value, look)
        if span > 1:
            self.sheet.merge_cells(Area(self.row, column, self.row, column + span - 1).address())

    def heading(self, title: str) -> None:
        self.next_row(0.35)
        self.next_row(1.1)
        self.text(1, title, "header", LAST)

    def note(self, words: str, lines: float = 1) -> None:
        self.next_row(0.85 * lines)
        self.text(1, words, "note", LAST)

    def captions(self, *captions: str | None, span: int = 1) -> None:
        """A row of headings: the first over the labels, and each of the others over `span` columns."""
        self.next_row()
        self.text(1, captions[0], "section")
        for n, caption in enumerate(captions[1:]):
            self.text(2 + n * span, caption, "section", span)

    def line(self, label: str) -> None:
        self.next_row()
        self.text(1, label)

    def entry(
        self, column: int, name: str, rule: Rule, tip: str = "", preset: Typed = None, span: int = 1
    ) -> InputCell:
        """Add a cell to fill in, whose validation enforces the rule."""
        self.text(column, preset, "input", span)
        # Excel refuses Delete on a merged cell if any part of it is locked.
        for part in range(column, column + span):
            self.sheet.cell(self.row, part).protection = Protection(locked=False)
        cell = self.sheet.cell(self.row, column)
        cell.number_format = rule.number_format
        validation = DataValidation(allow_blank=True, showInputMessage=bool(tip), prompt=tip or None)
        if rule.offered:
            validation.type = "list"
            validation.formula1 = f'"{",".join(rule.offered)}"'
        if rule is ANGLE:
            validation.type = "custom"
            validation.formula1 = rule.holds(cell.coordinate)
        elif rule.span:
            validation.type = "whole" if rule.whole else "decimal"
            validation.formula1 = str(rule.span[0])
            validation.formula2 = str(rule.span[1])
        if rule.wanted:
            validation.showErrorMessage = True
            validation.error = f"It must be {rule.wanted}."
        validation.add(address((self.row, column)))
        self.sheet.add_data_validation(validation)
        return InputCell((self.row, column), name, rule)

    def pair(self, column: int, owner: str, size: tuple[str, Rule], angle: str, tip: str = "") -> Pair:
        return Pair(
            self.entry(column, f"the {size[0]} of {owner}", size[1], tip),
            self.entry(column + 1, f"the {angle} of {owner}", ANGLE),
        )

    def result(self, column: int, formula: str, number_format: str) -> None:
        self.text(column, None)
        self.sheet.cell(self.row, column, f"={formula}").number_format = number_format

    def sentence(self, formula: str, role: Role, lines: float = 1) -> None:
        """Add a formula's text across the page, in the font of its role and with no fill."""
        self.next_row(lines)
        self.text(1, None, "note", LAST)
        cell = self.sheet.cell(self.row, 1, f"={formula}")
        style = role.value
        cell.font = Font(FONT, style.size, bold=style.bold, color=style.colour)
        cell.alignment = Alignment("left", "center", wrap_text=True)

    def colour_if(self, top: int, bottom: int, condition: str, role: Role) -> None:
        """Add a conditional format. Of several on the same rows, the first that holds counts."""
        fill = PatternFill("solid", bgColor=role.value.fill or "FFFFFF")
        font = Font(color=role.value.colour)
        rule = FormulaRule([condition], stopIfTrue=True, fill=fill, font=font)  # type: ignore[no-untyped-call]
        self.sheet.conditional_formatting.add(Area(top, 1, bottom, LAST).address(), rule)

    def name(self, name: str, first: Spot, last: Spot) -> None:
        cells = absolute_coordinate(Area(*first, *last).address())
        self._workbook.defined_names.add(DefinedName(f"quick_{name}", attr_text=f"{SHEET}!{cells}"))

    def finish(self, start: InputCell) -> None:
        """Set the form to print on one page, and to open with `start` selected."""
        self.sheet.page_setup.orientation = "portrait"
        self.sheet.page_setup.fitToHeight = 1
        self.sheet.print_options.horizontalCentered = True
        self.sheet.print_area = Area(1, 1, self.row, LAST).address()
        selection = self.sheet.sheet_view.selection[0]
        selection.activeCell = selection.sqref = address(start.spot)

"""Filling cells in the XML of a user's own sheet. A row that gains nothing keeps its bytes."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import product

from rotorbal.errors import Fault, InputError
from rotorbal.sheets.grid import Area, Spot, address, column_number
from rotorbal.sheets.writing.edit import Edit
from rotorbal.sheets.xlsx.elements import parsed, prefix
from rotorbal.sheets.xlsx.markup import cell_text, escape
from rotorbal.sheets.xlsx.package_library import Element
from rotorbal.sheets.xlsx.strings import TRUE

_LINE = 15.0
_TALLEST = 409.0
_WIDE_CHARACTERS = 0.8
"""A column's width counts digits. Text with symbols in it takes more room."""


def fill_sheet(root: Element, edit: Edit, tables: Sequence[Area]) -> None:
    """Make the edit in the sheet's XML. `tables` are the sheet's Excel tables."""
    _refuse_harm(root, edit, tables)
    cells = _Cells(root)
    if edit.look:
        _copy_look(root, cells, *edit.look)
    for spot, value in edit.cells.items():
        cell = cells.get_or_create(spot)
        cell.clear()
        cell.unset("t")
        if not isinstance(value, str):
            cell.append(parsed(f"<v>{float(value)!r}</v>", root))
        elif value:
            cell.set("t", "inlineStr")
            cell.append(parsed(f'<is><t xml:space="preserve">{escape(cell_text(value))}</t></is>', root))
    for row, column in edit.wrapped:
        _grow_row(cells.rows[row], _column(root, column), str(edit.cells[row, column]))
    for column in edit.unhidden:
        entry = _column(root, column)
        if entry is not None and entry.get("hidden") in TRUE:
            _split_off(entry, column).unset("hidden")
    _grow_dimension(root, cells.touched)


def _grow_row(row: Element, column: Element | None, text: str) -> None:
    """Store the height that the wrapped text needs, unless the user has set one. Not all programs work it out."""
    if column is None or row.get("customHeight") in TRUE:
        return
    characters = max(1, int(_WIDE_CHARACTERS * float(column.get("width") or 9)))
    height = min(_LINE * len(textwrap.wrap(text, characters, break_long_words=False)), _TALLEST)
    if height > float(row.get("ht") or _LINE):
        row.set("ht", f"{height:g}")


def _grow_dimension(root: Element, spots: Sequence[Spot]) -> None:
    """Extend the sheet's record of its used range, if it has one, to hold these cells."""
    dimension = root.child("dimension")
    if dimension is None:
        return
    old = Area.parse(dimension.get("ref") or "")
    if old:
        rows, columns = zip((old.top, old.left), (old.bottom, old.right), *spots, strict=True)
        dimension.set("ref", Area(min(rows), min(columns), max(rows), max(columns)).address())


def _refuse_harm(root: Element, edit: Edit, tables: Sequence[Area]) -> None:
    """Raise InputError for a protected sheet, or for an edit of an Excel table's heading."""
    protection = root.child("sheetProtection")
    if protection is not None and protection.get("sheet") in TRUE:
        message = "the sheet is protected, so nothing was changed. In Excel, choose Review > Unprotect Sheet."
        raise InputError([Fault(message, sheet=edit.sheet)])
    for spot, table in product(edit.cells, tables):
        # The table keeps its own copy of its headings, and Excel reports a difference as damage.
        if table.holds(spot) and spot[0] == table.top:
            message = "this heads an Excel table, so nothing was changed. Type the name here yourself, and try again."
            raise InputError([Fault(message, sheet=edit.sheet, cell=address(spot))])


class _Cells:
    """The elements of the cells, in the order that Excel insists on."""

    def __init__(self, root: Element) -> None:
        self._root = root
        self._data = root.require("sheetData")
        self.rows = _numbered(self._data, "row", int)
        self._cells: dict[int, dict[int, Element]] = {}
        self.touched: list[Spot] = []

    def _in_row(self, row: int) -> dict[int, Element]:
        if row not in self._cells and row in self.rows:
            self._cells[row] = _numbered(self.rows[row], "c", lambda r: column_number(r.rstrip("0123456789")))
        return self._cells.setdefault(row, {})

    def style(self, spot: Spot) -> str | None:
        """The cell's style index. A cell with no element has that of its row, or else of its column."""
        cell = self._in_row(spot[0]).get(spot[1])
        if cell is not None:
            return cell.get("s")
        row = self.rows.get(spot[0])
        if row is not None and row.get("customFormat") in TRUE:
            return row.get("s")
        column = _column(self._root, spot[1])
        if column is not None:
            return column.get("style")
        return None

    def get_or_create(self, spot: Spot) -> Element:
        """The cell's element. A new one keeps the style that the cell was showing."""
        row, column = spot
        cells = self._in_row(row)
        self.touched.append(spot)
        if row not in self.rows:
            _insert(self._data, self.rows, row, "row", {"r": str(row)})
        if column not in cells:
            attributes = {"r": address(spot)}
            if style := self.style(spot):
                attributes["s"] = style
            _insert(self.rows[row], cells, column, "c", attributes)
            self.rows[row].unset("spans")
        return cells[column]


def _numbered(parent: Element, name: str, number_of: Callable[[str], int]) -> dict[int, Element]:
    """The children of this name, by row or column number. One that does not give its number follows the one before."""
    found = {}
    number = 0
    for element in parent.children_named(name):
        reference = element.get("r")
        if reference:
            number = number_of(reference)
        else:
            number += 1
        found[number] = element
    return found


def _insert(parent: Element, others: dict[int, Element], number: int, name: str, attributes: dict[str, str]) -> None:
    """Create a child in its numerical place among `others`, and add it to them."""
    new = Element.create(prefix(parent) + name, attributes)
    before = max((other for other in others if other < number), default=0)
    if before:
        parent.insert_after(others[before], new)
    else:
        parent.insert(0, new)
    others[number] = new


def _copy_look(root: Element, cells: _Cells, old: Area, new: Area) -> None:
    """Tile `new` with the formats, drop-downs and hints of `old`, and its widths where a column has none."""
    validations = []
    for rule in root.descendants("dataValidation"):
        areas = [area for area in map(Area.parse, (rule.get("sqref") or "").split()) if area]
        validations.append((rule, areas))
    for spot in product(range(new.top, new.bottom + 1), range(new.left, new.right + 1)):
        model_row = old.top + (spot[0] - new.top) % (old.bottom - old.top + 1)
        model_column = old.left + (spot[1] - new.left) % (old.right - old.left + 1)
        model = (model_row, model_column)
        if style := cells.style(model):
            cells.get_or_create(spot).set("s", style)
        if not any(area.holds(spot) for _, areas in validations for area in areas):
            # A rule with a formula of the user's would mean something else at another cell.
            for rule, areas in validations:
                if rule.get("type") in (None, "none", "list") and any(area.holds(model) for area in areas):
                    rule.set("sqref", f"{rule.get('sqref')} {address(spot)}")
        if _column(root, spot[1]) is None:
            _copy_width(root, model_column, spot[1])


def _copy_width(root: Element, source: int, target: int) -> None:
    entry = _column(root, source)
    if entry is not None and entry.parent:
        width = {"min": str(target), "max": str(target), "width": entry.get("width") or "9", "customWidth": "1"}
        entries = {int(each.get("min") or 0): each for each in entry.parent.elements()}
        _insert(entry.parent, entries, target, "col", width)


def _column(root: Element, column: int) -> Element | None:
    """The <col> entry that covers a column, if any does."""
    for listing in root.children_named("cols"):
        for entry in listing.elements():
            if int(entry.get("min") or 0) <= column <= int(entry.get("max") or 0):
                return entry
    return None


def _split_off(entry: Element, column: int) -> Element:
    """One entry may describe several columns. This leaves it with just the one."""
    first = int(entry.get("min") or 0)
    last = int(entry.get("max") or 0)
    parent = entry.parent
    assert parent is not None
    for low, high, insert in ((first, column - 1, parent.insert_before), (column + 1, last, parent.insert_after)):
        if low <= high:
            insert(entry, Element.create(entry.name, entry.attributes | {"min": str(low), "max": str(high)}))
    entry.set("min", str(column))
    entry.set("max", str(column))
    return entry

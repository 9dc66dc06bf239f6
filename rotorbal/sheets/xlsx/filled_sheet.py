"""Filling cells in the XML of a user's own sheet. A row that gains nothing keeps its bytes."""

from collections.abc import Callable, Sequence
from itertools import product

from pyofficeeditor import Element

from rotorbal.errors import Fault, InputError
from rotorbal.sheets.grid import Area, Spot, address, column_number
from rotorbal.sheets.writing.edit import Edit
from rotorbal.sheets.xlsx.elements import parsed, prefix
from rotorbal.sheets.xlsx.markup import cell_text, escape
from rotorbal.sheets.xlsx.strings import TRUE


def fill_sheet(root: Element, edit: Edit, tables: Sequence[Area]) -> None:
    """`tables` are the sheet's Excel tables."""
    _refuse_harm(root, edit, tables)
    cells = _Cells(root)
    if edit.look:
        _copy_look(root, cells, *edit.look)
    for spot, value in edit.cells.items():
        cell = cells.made(spot)
        cell.clear()
        cell.unset("t")
        if not isinstance(value, str):
            cell.append(parsed(f"<v>{float(value)!r}</v>", root))
        elif value:
            cell.set("t", "inlineStr")
            cell.append(parsed(f'<is><t xml:space="preserve">{escape(cell_text(value))}</t></is>', root))
    for column in edit.unhidden:
        if (entry := _column(root, column)) is not None and entry.get("hidden") in TRUE:
            _split_off(entry, column).unset("hidden")
    if (dimension := root.child("dimension")) is not None and (old := Area.parse(dimension.get("ref") or "")):
        rows, columns = zip((old.top, old.left), (old.bottom, old.right), *cells.touched, strict=True)
        dimension.set("ref", Area(min(rows), min(columns), max(rows), max(columns)).address())


def _refuse_harm(root: Element, edit: Edit, tables: Sequence[Area]) -> None:
    if (protection := root.child("sheetProtection")) is not None and protection.get("sheet") in TRUE:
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
        self._root, self._data = root, root.require("sheetData")
        self._rows = _numbered(self._data, "row", int)
        self._cells: dict[int, dict[int, Element]] = {}
        self.touched: list[Spot] = []

    def _in_row(self, row: int) -> dict[int, Element]:
        if row not in self._cells and row in self._rows:
            self._cells[row] = _numbered(self._rows[row], "c", lambda r: column_number(r.rstrip("0123456789")))
        return self._cells.setdefault(row, {})

    def style(self, spot: Spot) -> str | None:
        """A cell with no element has the format of its row, or else of its column."""
        cell, row, column = self._in_row(spot[0]).get(spot[1]), self._rows.get(spot[0]), _column(self._root, spot[1])
        if cell is not None:
            return cell.get("s")
        if row is not None and row.get("customFormat") in TRUE:
            return row.get("s")
        return None if column is None else column.get("style")

    def made(self, spot: Spot) -> Element:
        (row, column), cells = spot, self._in_row(spot[0])
        self.touched.append(spot)
        if row not in self._rows:
            _insert(self._data, self._rows, row, "row", {"r": str(row)})
        if column not in cells:
            style = self.style(spot)
            _insert(self._rows[row], cells, column, "c", {"r": address(spot)} | ({"s": style} if style else {}))
            self._rows[row].unset("spans")
        return cells[column]


def _numbered(parent: Element, name: str, number_of: Callable[[str], int]) -> dict[int, Element]:
    """An element that does not give its number follows the one before."""
    found, number = {}, 0
    for element in parent.children_named(name):
        number = number_of(given) if (given := element.get("r")) else number + 1
        found[number] = element
    return found


def _insert(parent: Element, others: dict[int, Element], number: int, name: str, attributes: dict[str, str]) -> None:
    new = Element.create(prefix(parent) + name, attributes)
    if before := max((other for other in others if other < number), default=0):
        parent.insert_after(others[before], new)
    else:
        parent.insert(0, new)
    others[number] = new


def _copy_look(root: Element, cells: _Cells, old: Area, new: Area) -> None:
    """Formats, drop-downs and hints, and the width of a column that has none of its own."""
    rules = [(rule, (rule.get("sqref") or "").split()) for rule in root.descendants("dataValidation")]
    covered = [(rule, [area for text in texts if (area := Area.parse(text))]) for rule, texts in rules]
    for spot in product(range(new.top, new.bottom + 1), range(new.left, new.right + 1)):
        row = old.top + (spot[0] - new.top) % (old.bottom - old.top + 1)
        model = row, old.left + (spot[1] - new.left) % (old.right - old.left + 1)
        if style := cells.style(model):
            cells.made(spot).set("s", style)
        if not any(area.holds(spot) for _, areas in covered for area in areas):
            # A rule with a formula of the user's would mean something else at another cell.
            for rule, areas in covered:
                if rule.get("type") in (None, "none", "list") and any(area.holds(model) for area in areas):
                    rule.set("sqref", f"{rule.get('sqref')} {address(spot)}")
        if _column(root, spot[1]) is None and (entry := _column(root, model[1])) is not None and entry.parent:
            width = {"min": str(spot[1]), "max": str(spot[1]), "width": entry.get("width") or "9", "customWidth": "1"}
            entries = {int(each.get("min") or 0): each for each in entry.parent.elements()}
            _insert(entry.parent, entries, spot[1], "col", width)


def _column(root: Element, column: int) -> Element | None:
    entries = (entry for listing in root.children_named("cols") for entry in listing.elements())
    return next((e for e in entries if int(e.get("min") or 0) <= column <= int(e.get("max") or 0)), None)


def _split_off(entry: Element, column: int) -> Element:
    """One entry may describe several columns. This leaves it with just the one."""
    first, last, parent = int(entry.get("min") or 0), int(entry.get("max") or 0), entry.parent
    assert parent is not None
    for low, high, insert in ((first, column - 1, parent.insert_before), (column + 1, last, parent.insert_after)):
        if low <= high:
            insert(entry, Element.create(entry.name, entry.attributes | {"min": str(low), "max": str(high)}))
    entry.set("min", str(column))
    entry.set("max", str(column))
    return entry

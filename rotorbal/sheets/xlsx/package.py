"""Changing a workbook's package while every other part keeps its bytes."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from itertools import count

from rotorbal.sheets.grid import Area, parse_reference
from rotorbal.sheets.writing.edit import Edit, NewSheets
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.xlsx import style_xml
from rotorbal.sheets.xlsx.chart_xml import chart_xml, drawing_xml
from rotorbal.sheets.xlsx.copied_sheet import copied_sheet
from rotorbal.sheets.xlsx.elements import child, prefix
from rotorbal.sheets.xlsx.filled_sheet import fill_sheet
from rotorbal.sheets.xlsx.markup import RELATIONSHIPS
from rotorbal.sheets.xlsx.package_library import (
    Element,
    OpcPackage,
    PyOfficeEditorError,
    UnsupportedFormatError,
    rels_part_for,
)
from rotorbal.sheets.xlsx.parts import SAVE_AS, Parts, UnsuitableError
from rotorbal.sheets.xlsx.sheet_xml import sheet_xml
from rotorbal.sheets.xlsx.strings import unescape
from rotorbal.sheets.xlsx.styles import Styles

_TYPE = "application/vnd.openxmlformats-officedocument."
_MACRO_TYPE = "application/vnd.ms-excel."
_FROM_TEMPLATE: dict[tuple[str | None, str], str] = {
    (f"{_TYPE}spreadsheetml.template.main+xml", ".xlsx"): f"{_TYPE}spreadsheetml.sheet.main+xml",
    (f"{_MACRO_TYPE}template.macroEnabled.main+xml", ".xlsm"): f"{_MACRO_TYPE}sheet.macroEnabled.main+xml",
}
_STRICT = "http://purl.oclc.org/ooxml/"
_SELECTED = re.compile(rb"""(<(?:\w+:)?sheetView\s[^>]*?tabSelected=["'])\w+""")
_BEFORE_VIEWS = ("fileVersion", "fileSharing", "workbookPr", "AlternateContent", "revisionPtr", "workbookProtection")
_BEFORE_NAMES = ("sheets", "functionGroups", "externalReferences")


def with_pages(data: bytes, pages: Sequence[tuple[Page, str, bool]], ending: str) -> bytes:
    """The workbook with each page on its sheet, fit for a file name with that ending."""

    def put_all(editor: _Editor) -> None:
        for page, sheet, exists in pages:
            editor.put(page, sheet, exists)
        for page, sheet, _ in pages:
            if page.opens:
                editor.open_on(sheet)

    return _changed(data, put_all, ending)


def with_sheets(data: bytes, new: NewSheets) -> bytes:
    return _changed(data, lambda editor: editor.copy_in(new))


def with_edit(data: bytes, edit: Edit) -> bytes:
    entered = _changed(data, lambda editor: editor.enter(edit))  # which refuses a protected sheet
    if edit.inserted:
        return _with_rows(entered, edit.sheet, edit.inserted)
    return entered


def _with_rows(data: bytes, sheet: str, rows: range) -> bytes:
    """The workbook with empty rows inserted. Every reference to the cells below them follows, on any sheet."""
    from pyofficeeditor.excel import Workbook  # slow to import, and seldom needed

    try:
        workbook = Workbook(_open(data))
        workbook.sheet(sheet).insert_rows(rows.start, len(rows))
        changed = workbook.to_bytes()
    except (PyOfficeEditorError, ValueError) as error:
        message = f"was left alone. Insert {len(rows)} empty rows at row {rows.start} of {sheet}, and try again."
        raise UnsuitableError(message) from error
    may_refer = {part for part in _checksums(data) if part.endswith((".xml", ".vml"))}
    _check_untouched(data, changed, may_refer | {"xl/_rels/workbook.xml.rels"})
    return changed


def _changed(data: bytes, change: Callable[["_Editor"], None], ending: str = "") -> bytes:
    """The workbook after a change. Raises UnsuitableError rather than risk anything of the user's."""
    try:
        editor = _Editor(data)
        change(editor)
        changed = editor.finish(ending)
    except PyOfficeEditorError as error:
        raise UnsuitableError(f"is built in a way that rotorbal cannot safely change ({error}) {SAVE_AS}") from error
    _check_untouched(data, changed, editor.ours)
    return changed


def _check_untouched(before: bytes, after: bytes, ours: set[str]) -> None:
    """Raise UnsuitableError unless every part that is not `ours` is still there, with the same bytes."""
    old = _checksums(before)
    new = _checksums(after)
    lost = [part for part in old if part not in ours and new.get(part) != old[part]]
    if lost:
        raise UnsuitableError(f"would lose part of its content ({lost[0]}), so it was left alone. {SAVE_AS}")


def _checksums(data: bytes) -> dict[str, tuple[int, int]]:
    return {member.filename: (member.CRC, member.file_size) for member in _zip(data).infolist()}


def _zip(data: bytes) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(data))


def _open(data: bytes) -> OpcPackage:
    try:
        return OpcPackage.from_bytes(data)
    except UnsupportedFormatError:  # some programs write zip64 for files of any size
        plain = io.BytesIO()
        with _zip(data) as source, zipfile.ZipFile(plain, "w", zipfile.ZIP_DEFLATED) as target:
            for name in source.namelist():
                target.writestr(name, source.read(name))
        return OpcPackage.from_bytes(plain.getvalue())


class _Editor:
    """A package that is being changed. `ours` names the parts that may differ afterwards."""

    def __init__(self, data: bytes) -> None:
        self._package = _open(data)
        if any(relation.type.startswith(_STRICT) for relation in self._package.relationships()):
            raise UnsuitableError(
                "is saved as Strict Open XML, which rotorbal cannot write to. In Excel choose File > Save As, and the "
                "type Excel Workbook (.xlsx). Then solve that file."
            )
        if "rels" not in self._package.content_types.defaults:  # LibreOffice up to 6.0 lists each such part instead
            self._package.content_types.set_default("rels", "application/vnd.openxmlformats-package.relationships+xml")
        self._main = self._package.main_document_part()
        self._workbook = self._package.xml(self._main).root
        self._relations = self._package.relationships(self._main)
        self.ours = {"[Content_Types].xml", self._main, rels_part_for(self._main)}
        self._styles = Styles(self._package.xml(self._styles_part()).root)
        self._had_formulas = False

    def put(self, page: Page, sheet: str, exists: bool) -> None:
        """Write a page on its sheet, with its charts and names."""
        if not exists:
            self._add_sheet(sheet)
        index, part = self._find(sheet)
        if exists:
            self._clear(part)
        drawing = None
        if page.charts:
            drawing = self._add_charts(page, sheet, part)
        view = next(self._workbook.descendants("workbookView"), None)
        selected = view is not None and view.get("activeTab") == str(index)
        self._write(part, sheet_xml(page, self._styles.of_role, drawing, selected), "spreadsheetml.worksheet")
        self._set_names(page, sheet, index)

    def open_on(self, sheet: str) -> None:
        """Make this the active sheet, and the only one selected: Excel types into every sheet that is."""
        index, own_part = self._find(sheet)
        view = next(self._workbook.descendants("workbookView"), None)
        if view is None:
            views = child(self._workbook, "bookViews", _BEFORE_VIEWS)
            view = Element.create(prefix(views) + "workbookView", {})
            views.append(view)
        view.set("activeTab", str(index))
        for entry in self._workbook.require("sheets").elements():
            part = self._find(unescape(entry.get("name") or ""))[1]
            if part == own_part:
                entry.unset("state")  # a hidden sheet cannot be the active one
            old = self._package.read(part)
            flag = b"1" if part == own_part else b"0"
            new = _SELECTED.sub(rb"\g<1>" + flag, old, count=1)
            if new != old:
                self._package.write(part, new)
                self.ours.add(part)

    def copy_in(self, new: NewSheets) -> None:
        """Add the new sheets and their names."""
        source = Parts(new.source)
        for sheet in new.sheets:
            self._add_sheet(sheet)
            self._write(self._find(sheet)[1], copied_sheet(source, sheet, self._styles), "spreadsheetml.worksheet")
        if not new.names:
            return
        tables = {table.casefold() for table in Parts(self._package.to_bytes()).tables}
        for name, formula in new.names.items():
            if name.casefold() in tables:  # Excel reports a name that a table has too as damage
                raise UnsuitableError(f"has an Excel table called {name}, a name that is needed. Rename the table.")
            names = child(self._workbook, "definedNames", _BEFORE_NAMES)
            for entry in self._named(name):
                names.remove(entry)
            _append_name(names, {"name": name}, formula)

    def enter(self, edit: Edit) -> None:
        """Fill cells of the user's sheet, and extend the names that cover them."""
        part = self._find(edit.sheet)[1]
        relations = self._package.relationships(part).by_type(f"{RELATIONSHIPS}/table")
        tables = [Area.parse(self._package.xml(each.target_part).root.get("ref") or "") for each in relations]
        fill_sheet(self._package.xml(part).root, edit, [table for table in tables if table])
        self.ours.add(part)
        for name, area in edit.grown.items():
            for entry in self._named(name):
                entry.set_text(area.reference(edit.sheet))

    def _named(self, name: str) -> list[Element]:
        entries = self._workbook.descendants("definedName")
        return [entry for entry in entries if (entry.get("name") or "").casefold() == name.casefold()]

    def _find(self, sheet: str) -> tuple[int, str]:
        """A sheet's position and its part."""
        entries = list(self._workbook.require("sheets").elements())
        index = [unescape(entry.get("name") or "") for entry in entries].index(sheet)
        relation = next(value for key, value in entries[index].attributes.items() if key.endswith(":id"))
        return index, self._relations.by_id(relation).target_part

    def finish(self, ending: str) -> bytes:
        """The package's bytes, marked to be recalculated when Excel opens it."""
        types = self._package.content_types
        if plain := _FROM_TEMPLATE.get((types.of(self._main), ending)):
            types.set_override(self._main, plain)
        if self._had_formulas:  # Excel reports a chain that lists a vanished formula as damage
            for relation in self._relations.by_type(f"{RELATIONSHIPS}/calcChain"):
                self._remove(relation.target_part)
                self._relations.remove(relation.id)
        # The user's formulas may read our cells, so their stored values are out of date.
        calculation = child(self._workbook, "calcPr", (*_BEFORE_NAMES, "definedNames"))
        if calculation.get("fullCalcOnLoad") != "1" and calculation.get("calcId") == "124519":
            calculation.unset("calcId")  # or the two together would be XlsxWriter's mark of uncalculated formulas
        calculation.set("fullCalcOnLoad", "1")
        return self._package.to_bytes()

    def _styles_part(self) -> str:
        if not self._relations.by_type(f"{RELATIONSHIPS}/styles"):
            part = self._free_part("styles")
            self._write(part, style_xml.EMPTY_STYLES.encode(), "spreadsheetml.styles")
            self._relations.add_part(f"{RELATIONSHIPS}/styles", part)
        part = self._relations.one(f"{RELATIONSHIPS}/styles").target_part
        self.ours.add(part)
        return part

    def _add_sheet(self, sheet: str) -> None:
        """At the end, because names and views refer to the other sheets by position."""
        sheets = self._workbook.require("sheets")
        relation = self._relations.add_part(f"{RELATIONSHIPS}/worksheet", self._free_part("worksheets/sheet"))
        number = max(int(entry.get("sheetId") or 0) for entry in sheets.elements()) + 1
        attributes = {"xmlns:r": RELATIONSHIPS, "name": sheet, "sheetId": str(number), "r:id": relation.id}
        sheets.append(Element.create(prefix(sheets) + "sheet", attributes))

    def _clear(self, part: str) -> None:
        """Remove what hangs from one of our sheets, except pictures and the like that others use too."""
        old = self._package.read(part)
        self._had_formulas |= b"<f>" in old or b"<f " in old
        below = self._reachable(part)
        relations = self._package.relationships(part)
        for relation in list(relations):
            relations.remove(relation.id)
        for orphan in sorted(below - self._reachable("")):
            self._remove(orphan)

    def _reachable(self, start: str) -> set[str]:
        """The parts that relationships lead to from `start`, and that part itself."""
        found = {start}
        waiting = [start]
        while waiting:
            targets = {r.target_part for r in self._package.relationships(waiting.pop()) if not r.is_external}
            new = {target for target in targets - found if self._package.has_part(target)}
            found |= new
            waiting += new
        return found

    def _add_charts(self, page: Page, sheet: str, sheet_part: str) -> str:
        """Write the page's charts and their drawing, and return the id of the sheet's relationship to it."""
        drawing = self._free_part("drawings/drawing")
        ids = []
        for placed in page.charts:
            chart = self._free_part("charts/chart")
            self._write(chart, chart_xml(placed, page, sheet), "drawingml.chart")
            ids.append(self._package.relationships(drawing).add_part(f"{RELATIONSHIPS}/chart", chart).id)
        self._write(drawing, drawing_xml(page, ids), "drawing")
        return self._package.relationships(sheet_part).add_part(f"{RELATIONSHIPS}/drawing", drawing).id

    def _set_names(self, page: Page, sheet: str, index: int) -> None:
        """Define the page's names and print area, in place of those that the sheet had."""
        names = child(self._workbook, "definedNames", _BEFORE_NAMES)
        wanted = {name.casefold() for name in page.names}
        for entry in list(names.elements()):
            name = (entry.get("name") or "").casefold()
            scope = entry.get("localSheetId")
            target = parse_reference(entry.text)
            points_here = name.startswith("rb_") and target is not None and target[0] == sheet
            is_redefined = name in wanted and scope is None
            is_print_area = name == "_xlnm.print_area" and scope == str(index)
            if points_here or is_redefined or is_print_area:
                names.remove(entry)
        for name, area in page.names.items():
            _append_name(names, {"name": name}, area.reference(sheet))
        _append_name(names, {"name": "_xlnm.Print_Area", "localSheetId": str(index)}, page.print_area.reference(sheet))

    def _free_part(self, stem: str) -> str:
        """The first numbered name with this stem that no part has."""
        folder = self._main.rpartition("/")[0]
        taken = {name.lower() for name in self._package.part_names()}
        candidates = (f"{folder}/{stem}{n}.xml".lstrip("/") for n in count(1))
        return next(part for part in candidates if part.lower() not in taken)

    def _write(self, part: str, data: bytes, kind: str) -> None:
        self._package.write(part, data, content_type=f"{_TYPE}{kind}+xml")
        self.ours |= {part, rels_part_for(part)}

    def _remove(self, part: str) -> None:
        self._package.remove_part(part)
        self.ours |= {part, rels_part_for(part)}


def _append_name(names: Element, attributes: dict[str, str], formula: str) -> None:
    entry = Element.create(prefix(names) + "definedName", attributes)
    entry.set_text(formula)
    names.append(entry)

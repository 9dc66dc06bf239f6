"""A running LibreOffice, and as much of an xlwings back end over it as the buttons need.

The add-in is loaded too, so the macros that format a sheet are the real ones. LibreOffice's VBA cannot draw charts,
paste formats or set page breaks: the simulator covers those.
"""

import builtins
import datetime as dt
import importlib
import os
import re
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import xlwings as xw
from pyopenvba import ExcelFile
from xlwings import base_classes

from rotorbal.excel.setup.build import vba_modules
from rotorbal.sheets.grid import Area, parse_reference

DEBIAN_PACKAGES = "/usr/lib/python3/dist-packages"
PROJECT = "VBAProject"

# LibreOffice cannot compile the bridge, which declares functions of Windows libraries.
STAND_IN_BRIDGE = """Option Explicit
Public LastCommand As String
Public Sub RunPython(command As String)
    If LaunchPermitted Then LastCommand = command
    LaunchPermitted = False
End Sub
Public Function Press(ByVal callback As String) As String
    LastCommand = ""
    Application.Run callback, Nothing
    Press = LastCommand
End Function
"""
# LibreOffice's CallByName reads and sets properties, but passes no arguments and calls no method.
BY_NAME = """
Private Function ByName(thing, member, verb, Optional first, Optional second, Optional third, Optional fourth)
    Select Case member
        Case "Item": Set ByName = thing.Item(first)
        Case "Range": Set ByName = thing.Range(first)
        Case "Merge": thing.Merge
        Case "Activate": thing.Activate
        Case Else: ByName = CallByName(thing, member, verb)
    End Select
End Function
"""
STAND_IN_SERVER = """Option Explicit
Public Function CallUDF(module, name, arguments, book, caller)
    If name = "last_failure" Then
        CallUDF = "refused"
    ElseIf arguments(0) = "bad" Then
        Err.Raise 440
    Else
        CallUDF = name & " with " & (UBound(arguments) + 1)
    End If
End Function
"""


def import_uno():
    """Debian's python3-uno, leaving neither Debian's other packages on the path nor its hook on every import."""
    sys.path.append(DEBIAN_PACKAGES)
    plain_import = builtins.__import__
    try:
        return importlib.import_module("uno")
    finally:
        sys.path.remove(DEBIAN_PACKAGES)
        builtins.__import__ = plain_import


@contextmanager
def running_office(folder: Path, addin: bytes):
    uno, pipe = import_uno(), f"pipe,name=rotorbal-{uuid.uuid4().hex};urp;"
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--norestore"]
    process = subprocess.Popen([*command, f"--accept={pipe}"], stdout=subprocess.DEVNULL, start_new_session=True)
    try:
        office = Office(uno, _connect(uno, pipe, process), folder, addin)
        yield office
        with suppress(Exception):  # the connection drops as it ends
            office.desktop.terminate()
        process.wait(30)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, 9)


def _connect(uno, pipe, process):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    for _ in range(1800):
        assert process.poll() is None, "LibreOffice ended as it started"
        with suppress(uno.getClass("com.sun.star.connection.NoConnectException")):
            return resolver.resolve(f"uno:{pipe}StarOffice.ComponentContext")
        time.sleep(0.1)
    raise TimeoutError("LibreOffice did not start")


class Office(base_classes.App):
    pid = 0
    reply = "no"
    api = SimpleNamespace()
    engine = SimpleNamespace(
        name="libreoffice",
        type="desktop",
        clean_value_data=lambda data, *options: data,
        prepare_xl_data_element=lambda value, options: value,
    )
    status_bar, screen_updating, calculation = False, True, "automatic"

    def __init__(self, uno, context, folder, addin):
        self.uno, self.alerts, self.statuses, self.opened = uno, [], [], []
        self.desktop = context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
        path = folder / "rotorbal.xlam"
        path.write_bytes(addin)
        with ExcelFile(path) as file:
            file.set_module("Bridge", STAND_IN_BRIDGE.replace("\n", "\r\n"))
            scripts = vba_modules()["Scripts"].replace("number, CallByName(", "number, ByName(") + BY_NAME
            file.set_module("Scripts", scripts.replace("\n", "\r\n"))
            file.vba_project().add_module("XLPy", STAND_IN_SERVER.replace("\n", "\r\n"))
            file.save()
        self.addin = self._load(path, FilterName="Calc MS Excel 2007 VBA XML", MacroExecutionMode=4)
        library = self.addin.BasicLibraries.getByName(PROJECT)
        self.modules = {name: library.getByName(name) for name in library.getElementNames()}

    def __setattr__(self, name, value):
        if name == "status_bar":
            self.statuses.append(value)
        super().__setattr__(name, value)

    def properties(self, **values):
        return tuple(
            self.uno.createUnoStruct("com.sun.star.beans.PropertyValue", k, 0, v, 0) for k, v in values.items()
        )

    def _load(self, path, **options):
        return self.desktop.loadComponentFromURL(Path(path).as_uri(), "_blank", 0, self.properties(**options))

    def open(self, path, *options):
        self.opened.append(Book(self, self._load(path), Path(path)))
        return self.opened[-1]

    def caller(self, path):
        """Open a workbook, as the one whose ribbon is pressed."""
        book = xw.Book(impl=self.open(path))
        book.set_mock_caller()
        return book

    def reset(self):
        for book in self.opened:
            book.document.close(True)
        self.alerts, self.statuses, self.opened = [], [], []
        self.calculation = "automatic"
        with suppress(AttributeError):
            del xw.Book._mock_caller

    @property
    def books(self):
        return Books(self)

    def calculate(self):
        for book in self.opened:
            book.document.calculateAll()

    def alert(self, prompt, title, buttons, mode, callback):
        self.alerts.append(prompt)
        return self.reply if buttons == "yes_no" else "ok"

    def run(self, macro, args):
        name = macro.removeprefix("rotorbal.xlam!")
        (module,) = (m for m, code in self.modules.items() if f"Function {name}(" in code or f"Sub {name}(" in code)
        script = args[1] if name == "RotorbalCarryOut" else ""
        for _ in range(script.count("\tChartObjects")):
            Charts(self.books(args[0]).charts.setdefault(re.search("\tItem\tt(.*)", script)[1], [])).add()
        if name == "RotorbalCopyLook" or re.search("\t(ChartObjects|PageSetup)", script):
            return "done:"
        return self.basic(module, name, *args)

    def basic(self, module, name, *args):
        url = f"vnd.sun.star.script:{PROJECT}.{module}.{name}?language=Basic&location=document"
        return self.addin.getScriptProvider().getScript(url).invoke(tuple(args), (), ())[0]


class Books(base_classes.Books):
    def __init__(self, app):
        self.app, self.open = app, app.open

    def __iter__(self):
        return iter(self.app.opened)

    def __call__(self, name):
        return {book.name: book for book in self.app.opened}[name]


class Book(base_classes.Book):
    app = name = fullname = None

    def __init__(self, app, document, path):
        self.app, self.document, self.name, self.fullname = app, document, path.name, str(path)
        self.charts = {}

    @property
    def api(self):
        return self

    def activate(self):
        self.app.foremost = self.name

    def close(self):
        self.app.opened.remove(self)
        self.document.close(True)

    def SaveCopyAs(self, path):
        self.document.storeToURL(Path(path).as_uri(), self.app.properties(FilterName="Calc MS Excel 2007 XML"))

    @property
    def sheets(self):
        return Sheets(self)

    @property
    def names(self):
        return Names(self.document.NamedRanges, self.app.uno)


class Sheets(base_classes.Sheets):
    def __init__(self, book):
        self.book, self.all = book, book.document.Sheets

    def __call__(self, key):
        return Sheet(self.book, self.all.getByName(key) if isinstance(key, str) else self.all.getByIndex(key - 1))

    def __len__(self):
        return self.all.Count

    def __iter__(self):
        return map(self, self.all.ElementNames)

    def add(self, before=None, after=None, name=None):
        self.all.insertNewByName(name, self.all.ElementNames.index(after.name) + 1)
        return self(name)


class Sheet(base_classes.Sheet):
    book = name = None

    def __init__(self, book, sheet):
        self.book, self.sheet, self.name = book, sheet, sheet.Name

    def range(self, first, last=None):
        if isinstance(first, str):
            return Range(self, Area.parse(first))
        first, last = (
            (c.row, c.column) if isinstance(c, Range) else c for c in (first, first if last is None else last)
        )
        return Range(self, Area(*first, *last))

    @property
    def used_range(self):
        cursor = self.sheet.createCursor()
        cursor.gotoEndOfUsedArea(False)
        return Range(self, Area(1, 1, cursor.RangeAddress.EndRow + 1, cursor.RangeAddress.EndColumn + 1))

    def clear(self):
        self.sheet.merge(False)
        self.sheet.clearContents(0x37F)  # all but drawings

    def copy(self, before, after):
        sheets = after.book.document.Sheets
        sheets.importSheet(self.book.document, self.name, sheets.ElementNames.index(after.name) + 1)

    def activate(self):
        self.book.document.CurrentController.setActiveSheet(self.sheet)

    @property
    def charts(self):
        return Charts(self.book.charts.setdefault(self.name, []))


class Charts(list):
    """Only counted."""

    def __init__(self, kept):
        super().__init__(kept)
        self.kept = kept

    def add(self):
        chart = SimpleNamespace(delete=lambda: self.kept.remove(chart))
        self.kept.append(chart)
        return chart


class Range(base_classes.Range):
    sheet = row = column = shape = address = None
    api = True

    def __init__(self, sheet, area):
        self.sheet, self.row, self.column, self.address = sheet, area.top, area.left, area.address()
        self.shape = area.bottom - area.top + 1, area.right - area.left + 1
        self.cells = sheet.sheet.getCellRangeByPosition(area.left - 1, area.top - 1, area.right - 1, area.bottom - 1)

    def __call__(self, row, column):
        return self.sheet.range((self.row + row - 1, self.column + column - 1))

    @property
    def raw_value(self):
        """As COM gives it: an error as a code, a date as a datetime, and a time as a plain number."""
        rows = [[-2146826246 if v is None else v for v in row] for row in self.cells.getDataArray()]
        for area in self.cells.queryContentCells(2).RangeAddresses:
            for row in range(area.StartRow, area.EndRow + 1):
                for column in range(area.StartColumn, area.EndColumn + 1):
                    cells, at = rows[row + 1 - self.row], column + 1 - self.column
                    if cells[at] >= 1:
                        cells[at] = dt.datetime(1899, 12, 30) + dt.timedelta(days=cells[at])
        return rows

    @raw_value.setter
    def raw_value(self, rows):
        if self.sheet.sheet.isProtected():
            return  # as on a Mac
        rows = rows if isinstance(rows, list) else [[rows]]
        stored = (tuple("" if v is None else v.removeprefix("'") if isinstance(v, str) else v for v in r) for r in rows)
        self.cells.setDataArray(tuple(stored))

    @property
    def formula(self):
        rows = self.cells.getFormulaArray()
        return rows[0][0] if self.shape == (1, 1) else rows

    @formula.setter
    def formula(self, rows):
        def spelt(found):
            return {",": ";", "!": "."}.get(found[0], "$" * found[0].startswith("'") + found[0])

        self.cells.setFormulaArray(
            tuple(tuple(re.sub(r"\"[^\"]*\"|'(?:[^']|'')*'|[,!]", spelt, f) for f in r) for r in rows)
        )

    @property
    def number_format(self):
        if self.cells.getUniqueCellFormatRanges().Count > 1:
            return None
        return self.sheet.book.document.NumberFormats.getByKey(self.cells.NumberFormat).FormatString

    @property
    def merge_area(self):
        cursor = self.sheet.sheet.createCursorByRange(self.cells)
        cursor.collapseToMergedArea()
        at = cursor.RangeAddress
        return Range(self.sheet, Area(at.StartRow + 1, at.StartColumn + 1, at.EndRow + 1, at.EndColumn + 1))

    def insert(self, shift, copy_origin):
        assert shift == "down"
        self.sheet.sheet.Rows.insertByIndex(self.row - 1, self.shape[0])

    def clear_contents(self):
        self.cells.clearContents(0x17)  # numbers, dates, text and formulas

    @property
    def column_width(self):
        return self.cells.Columns.Width / 200 if self.cells.Columns.IsVisible else 0

    @column_width.setter
    def column_width(self, characters):
        self.cells.Columns.Width, self.cells.Columns.IsVisible = 200 * characters, True

    def select(self):
        self.sheet.book.document.CurrentController.select(self.cells)


class Names(base_classes.Names):
    def __init__(self, names, uno):
        self.names, self.origin = names, uno.createUnoStruct("com.sun.star.table.CellAddress")

    def __call__(self, index):
        return Name(self.names, self.names.ElementNames[index - 1])

    def __len__(self):
        return len(self.names.ElementNames)

    def add(self, name, refers_to):
        self.names.addNewByName(name, in_calc_syntax(refers_to), self.origin, 0)
        return Name(self.names, name)


def in_calc_syntax(formula):
    sheet, area = parse_reference(formula)
    return "$" + area.reference(sheet).replace("'!", "'.")


class Name(base_classes.Name):
    name = None

    def __init__(self, names, name):
        self.names, self.name = names, name

    @property
    def refers_to(self):
        return "=" + self.names.getByName(self.name).Content.removeprefix("$").replace(".$", "!$")

    @refers_to.setter
    def refers_to(self, formula):
        self.names.getByName(self.name).Content = in_calc_syntax(formula)

    def delete(self):
        self.names.removeByName(self.name)

"""xlwings' own Windows code and our own VBA, run against pyopenvba's model of Excel.

That model follows measurements of Excel in what typed text becomes. Only pywin32 is replaced here, and on
Windows not even that.
"""

import ctypes
import datetime as dt
import importlib
import inspect
import os
import sys
from decimal import Decimal
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import xlwings as xw
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.apps.excel import _io as excel_io
from pyopenvba.apps.excel import _model as excel_model
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, MISSING, NOTHING, VBAArray, VBADate, VBAErrorValue, VBAInt, VBAObject
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import error

from rotorbal.excel import link
from tests.excel.object_model import Recorder, constant, member

OMITTED = -2147352572
COM_ERROR = -2146828288

STAND_IN_BRIDGE = """
Public Python As Object
Public Function XLPy()
    Set XLPy = Python
End Function
Public Sub RunPython(command As String)
    If LaunchPermitted Then Debug.Print command
    LaunchPermitted = False
End Sub
"""


if sys.platform == "win32":
    from pywintypes import IID
    from pywintypes import com_error as ComError
else:
    IID = str

    class ComError(Exception):
        hresult = -2147352567


@cache
def windows_xlwings():
    """xlwings' Windows engine and its dispatcher of worksheet functions, as the product gets them."""
    modules = stock_xlwings()
    link.xlwings()
    return modules


def stock_xlwings():
    if sys.platform == "win32":
        return importlib.import_module("xlwings._xlwindows"), importlib.import_module("xlwings.udfs")
    names = "pywintypes pythoncom win32api win32con win32event win32gui win32process win32timezone win32com"
    names += " win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"
    stubs = {name: mock.MagicMock(__file__=name) for name in names.split()}
    stubs["pywintypes"].configure_mock(com_error=ComError, TimeType=dt.datetime, IID=str)
    stubs["win32com.client"].Dispatch = lambda given: given
    for name in ("CDispatch", "DispatchBaseClass"):
        setattr(stubs["win32com.client"], name, type(name, (), {}))
    stubs["win32process"].GetWindowThreadProcessId = lambda window: (0, window)
    sys.modules.update(stubs)
    try:
        with mock.patch.multiple(ctypes, create=True, oledll=mock.DEFAULT, windll=mock.DEFAULT, PyDLL=mock.DEFAULT):
            windows, udfs, _ = (importlib.import_module(f"xlwings.{n}") for n in ("_xlwindows", "udfs", "com_server"))
    finally:
        for name in stubs:
            del sys.modules[name]
    xw.engines.add(xw.Engine(impl=windows.engine))
    return windows, udfs


def call_udf(name, *arguments, module="rotorbal.excel.functions"):
    return windows_xlwings()[1].call_udf(module, name, arguments)


def to_vba(value):
    if isinstance(value, Com):
        return value.target
    if isinstance(value, list | tuple) and isinstance(value[0], list | tuple):
        items = [to_vba(row[column]) for column in range(len(value[0])) for row in value]
        return VBAArray([(1, len(value)), (1, len(value[0]))], items=items)
    if isinstance(value, int) and not isinstance(value, bool):
        return VBAInt(value)
    assert value is None or type(value) in (str, float, bool), f"COM cannot carry {value!r}"
    return MISSING if value is None else value


def from_vba(value):
    if isinstance(value, VBAArray) and value.dimensions == 1:
        return tuple(map(from_vba, value.items))
    if isinstance(value, VBAArray):
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return tuple(tuple(from_vba(value.get([row, column])) for column in columns) for row in rows)
    if isinstance(value, VBAErrorValue):
        return COM_ERROR + value.number
    if isinstance(value, VBADate):
        return value.to_datetime()
    if isinstance(value, VBAObject):
        return Com(value)
    if value is MISSING:
        return OMITTED
    if isinstance(value, VBAInt):
        return int(value)
    return value if isinstance(value, str | float | int | Decimal) else None


def across_com(call, *arguments, **named):
    Com.calls += 1
    try:
        return from_vba(call(*arguments, **named))
    except VBARuntimeError as failure:
        raise ComError(-2147352567, str(failure), None, None) from failure


class Com:
    """An object of the simulator as pywin32 would present it."""

    calls = 0

    def __init__(self, target):
        vars(self)["target"] = target

    def __getattr__(self, name):
        if name == "_oleobj_":
            iid = IID("{00020846-0000-0000-C000-000000000046}") if self.target.vba_type_name == "Range" else ""
            kind = SimpleNamespace(GetTypeAttr=lambda: SimpleNamespace(iid=iid))
            return SimpleNamespace(GetTypeInfo=lambda: kind)
        if name.startswith("_"):
            raise AttributeError(name)
        if self._is_method(name):
            return lambda *arguments, **named: self._call(name, arguments, named)
        return across_com(self.target.vba_get, name)

    def _is_method(self, name):
        if isinstance(self.target, Recorder):
            return member(self.target.kind, name)["kind"] == "method" or name == "Item"
        spec = self.target.vba_member(name)
        return spec is not None and (spec.kind == "method" or name in ("Range", "Item"))

    def _call(self, name, arguments, named):
        given = {key: to_vba(value) for key, value in named.items()}
        arguments = list(arguments)
        while arguments and arguments[-1] is None:
            arguments.pop()
        return across_com(self.target.vba_get, name, [to_vba(value) for value in arguments], given)

    def __setattr__(self, name, value):
        across_com(self.target.vba_set, name, to_vba(value))

    def __call__(self, *arguments):
        return self._call("Item", arguments, {})

    def __iter__(self):
        return (across_com(lambda item=item: item) for item in self.target.vba_iterate())

    def __bool__(self):
        return True


class Python(VBAObject):
    """What xlwings' COM server is to VBA."""

    def vba_get(self, name, args=(), named=None):
        assert name == "CallUDF"
        module, function, arguments, _, _ = map(from_vba, args)
        try:
            rows = windows_xlwings()[1].call_udf(module, function, arguments)
        except Exception as failure:
            raise error(-2147467259, f"Unexpected Python Error: {failure!r}") from failure
        return to_vba(rows[0][0] if len(rows) == len(rows[0]) == 1 else rows)


def _recorder_of(owner, kind):
    return vars(owner).setdefault(kind, Recorder(kind, owner))


def _extend(owner, name, getter, kind="property"):
    assert member(f"Excel.{owner.vba_type_name}", name)["kind"] == kind
    parameters = tuple(inspect.signature(getter).parameters)[1:]
    owner.vba_add_member(MemberSpec(name, kind, getter, parameters=parameters))


def _add_switch(name):
    assert member("Excel.Application", name)["kind"] == "property"
    excel_model.Application.vba_add_member(
        MemberSpec(
            name,
            "property",
            lambda application: vars(application).get(name, True),
            setter=lambda application, value: vars(application).update({name: value}),
        )
    )


def _charts(sheet, index=MISSING):
    charts = _recorder_of(sheet, "Excel.ChartObjects")
    return charts if index is MISSING else charts.vba_get("Item", [index])


def _save_copy(book, path):
    excel_io.save_workbook(book, Path(path))
    return EMPTY


def _describe(application, Macro, Description, Category, ArgumentDescriptions):
    addin = application.vba_get("ThisWorkbook")
    if application.vba_get("ActiveWorkbook") in (NOTHING, addin) and vars(addin).get("is_addin", True):
        raise error(1004, "Cannot edit a macro on a hidden workbook.")
    vars(application).setdefault("described", {})[Macro] = (Description, Category, from_vba(ArgumentDescriptions))


def _calculate(application):
    """Set to manual, the model would take the formulas in the order of entry, and not as they depend on each other."""
    mode, application.calculation = application.calculation, constant("xlCalculationAutomatic")
    application.Calculate()
    application.calculation = mode
    return EMPTY


excel_model.Application._vba_members["calculate"].getter = _calculate
_extend(excel_model.Worksheet, "ChartObjects", _charts, "method")
_extend(excel_model.Worksheet, "PageSetup", lambda sheet: _recorder_of(sheet, "Excel.PageSetup"))
_extend(excel_model.Worksheet, "HPageBreaks", lambda sheet: _recorder_of(sheet, "Excel.HPageBreaks"))
_extend(
    excel_model.Worksheet, "ResetAllPageBreaks", lambda sheet: vars(sheet).pop("Excel.HPageBreaks", EMPTY), "method"
)
_extend(excel_model.Workbook, "SaveCopyAs", _save_copy, "method")
_extend(excel_model.Application, "Hwnd", lambda application: VBAInt(vars(application).get("window", 4242)))
_extend(excel_model.Application, "International", lambda _: VBAArray([(1, 4)], items=[1.0, 1.0, ".", ","]))
_extend(excel_model.Application, "StartupPath", lambda _: str(Path(os.environ["APPDATA"], "Microsoft/Excel/XLSTART")))
_extend(excel_model.Application, "Caller", lambda _: VBAErrorValue(2023))
_extend(excel_model.Application, "MacroOptions", _describe, "method")
_add_switch("Interactive")
_add_switch("PrintCommunication")
excel_model.Workbook.vba_add_member(
    MemberSpec("IsAddin", "property", setter=lambda book, value: vars(book).update(is_addin=value))
)


class SimulatedExcel:
    """Excel with the add-in loaded. Unless `real_bridge`, the command that a button would run is only noted."""

    def __init__(self, addin: Path, real_bridge=False):
        windows, _ = windows_xlwings()
        self.excel = ExcelApplication.open(addin)
        if not real_bridge:
            self.excel.add_module(STAND_IN_BRIDGE, name="Bridge")
            self.excel.add_module("Sub Connect(server)\nSet Python = server\nEnd Sub", name="Connection")
            self.excel.run("Connect", Python())
        run = self.excel.interpreter.run
        self.excel.interpreter.run = lambda macro, arguments: run(macro.removeprefix(f"{addin.name}!"), arguments)
        self.app = xw.App(impl=windows.App(xl=Com(self.excel.application)))

    def run_commands(self, monkeypatch):
        """Carry out each button's command on the active workbook, as Python would."""
        run = self.excel.interpreter.run

        def run_and_obey(macro, arguments):
            answer = run(macro, arguments)
            while self.excel.interpreter.console:
                monkeypatch.setattr(xw.Book, "_mock_caller", self.app.books.active, raising=False)
                exec(self.excel.interpreter.console.pop())
            return answer

        self.excel.interpreter.run = run_and_obey

    def open(self, path):
        return xw.Book(impl=windows_xlwings()[0].Book(Com(self.excel.open_workbook(path))))

    def run(self, macro, *arguments):
        return from_vba(self.excel.interpreter.run(macro, list(arguments)))

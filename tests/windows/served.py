"""The simulator of Excel as a real COM server with Excel's windows, and the add-in's bridge given real Windows.

The simulator runs Bridge.bas itself. Only what it will not do, such as loading a library, is done here on its behalf.
"""

import ctypes
import os
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pythoncom
import win32con
import win32file
import win32gui
import win32process
import winerror
from pyopenvba.interpreter import NOTHING, VBAInt, VBAObject, method
from pyopenvba.interpreter._values import error
from win32com.client import VARIANT
from win32com.server.exception import COMException
from win32com.server.policy import BasicWrapPolicy
from win32com.server.util import NewEnum

from rotorbal.excel.setup.build import vba_modules
from tests.excel.simulator import OMITTED, Com, SimulatedExcel, from_vba, to_vba

PATIENCE = 300
WM_GETOBJECT, ANY_INPUT = 0x3D, 0x4FF
MEMBERS = {pythoncom.DISPID_VALUE: "Item", pythoncom.DISPID_NEWENUM: "_NewEnum", 1: "Add", 2: "Move"}

STAND_INS = """
Public Windows32 As Object
Public Sub Connect(given)
    Set Windows32 = given
End Sub
Private Function Activated(server, commandLine) As Long
    Set server = Windows32.Activate(commandLine)
    If server Is Nothing Then
        server = Windows32.Failure()
        Activated = 1
    End If
End Function
"""


@cache
def type_infos():
    library = pythoncom.LoadTypeLib(os.environ["ROTORBAL_TYPE_LIBRARY"])
    return {library.GetDocumentation(n)[0]: library.GetTypeInfo(n) for n in range(library.GetTypeInfoCount())}


def outward(value):
    if isinstance(value, tuple):  # pywin32 would take it for several results
        return [outward(each) for each in value]
    return pythoncom.WrapObject(Served(value)) if isinstance(value, Com) else value


def inward(value):
    if isinstance(value, pythoncom.TypeIIDs[pythoncom.IID_IDispatch]):
        return pythoncom.UnwrapObject(value)._obj_
    return None if type(value) is int and value == OMITTED else value


class Served(BasicWrapPolicy):
    def _wrap_(self, target):
        self._obj_, self._com_interfaces_ = target, []
        self.info = type_infos().get(target.target.vba_type_name.replace("Worksheets", "Sheets"))

    def _query_interface_(self, iid):
        return 0

    def _GetTypeInfoCount_(self):
        return int(bool(self.info))

    def _GetTypeInfo_(self, index, locale):
        if not self.info:
            raise COMException(scode=winerror.E_NOTIMPL)
        return 0, self.info

    def _getidsofnames_(self, names, locale):
        return [self._getdispid_(name, 0) for name in names]

    def _getdispid_(self, name, flags):
        if name not in MEMBERS.values():
            MEMBERS[len(MEMBERS)] = name
        return next(number for number, known in MEMBERS.items() if known == name)

    def _invoke_(self, number, locale, flags, arguments):
        return 0, -1, self._invokeex_(number, locale, flags, arguments, None, None)

    def _invokeex_(self, number, locale, flags, arguments, named, provider):
        target, name, arguments = self._obj_, MEMBERS[number], [inward(each) for each in arguments]
        if name == "_NewEnum":
            return NewEnum([outward(each) for each in target])
        if flags == pythoncom.DISPATCH_PROPERTYGET and not arguments and target._is_method(name):
            raise COMException(hresult=winerror.DISP_E_MEMBERNOTFOUND)
        try:
            if flags & (pythoncom.DISPATCH_PROPERTYPUT | pythoncom.DISPATCH_PROPERTYPUTREF):
                return setattr(target, name, arguments[-1])
            return outward(target._call(name, arguments, {}))
        except Exception as failure:
            print(f"Refused {name}: {failure!r}")
            raise COMException(desc=str(failure), scode=winerror.E_FAIL) from None


class Server(VBAObject):
    """What XLPy is to VBA: each call goes to the other process."""

    def __init__(self, address):
        self.server = pythoncom.ObjectFromAddress(address, pythoncom.IID_IDispatch)

    def vba_get(self, name, args=(), named=None):
        module, function, given, workbook, _ = map(from_vba, args)
        sent = [VARIANT(pythoncom.VT_ERROR, 0) if each == OMITTED else outward(each) for each in given]
        call = module, function, VARIANT(pythoncom.VT_ARRAY | pythoncom.VT_VARIANT, sent), outward(workbook), None
        try:
            found = self.server.Invoke(self.server.GetIDsOfNames(name), 0, pythoncom.DISPATCH_METHOD, True, *call)
        except pythoncom.com_error as failure:
            raise error(failure.hresult, str(failure)) from None
        return to_vba([found] if isinstance(found, tuple) and not isinstance(found[0], tuple) else found)


class Windows32(VBAObject):
    """The library calls of the bridge, and WScript.Shell."""

    def __init__(self):
        self.boxes, self.started, self.library, self.failure = [], set(), None, ""

    @method
    def LoadLibraryW(self, path):
        if not os.path.exists(path):
            return VBAInt(0)
        self.library = ctypes.WinDLL(path)
        return VBAInt(1)

    @method
    def SetCurrentDirectoryW(self, path):
        return VBAInt(ctypes.windll.kernel32.SetCurrentDirectoryW(path))

    @method
    def Activate(self, command):
        variant = (ctypes.c_uint64 * 3)()
        self.started.add(command)
        # VBA's Declare sends text in the code page.
        if self.library.XLPyDLLActivateAuto(variant, command.encode("mbcs", "replace"), 1):
            self.failure = ctypes.wstring_at(variant[1])
            return NOTHING
        return Server(variant[1])

    @method
    def Failure(self):
        return self.failure

    @method
    def LastLine(self, path):
        return Path(path).read_text().strip().rpartition("\n")[2]

    @method
    def Run(self, command, style, wait):
        return VBAInt(self.run(command).returncode)

    def run(self, command):
        """Answer COM calls until the program ends, and press OK in its message boxes."""
        deadline, seen = time.monotonic() + PATIENCE, set()
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, encoding="utf-8", **pipes) as child, ThreadPoolExecutor(1) as reader:
            printed = reader.submit(child.stdout.read)
            while child.poll() is None and time.monotonic() < deadline:
                pythoncom.PumpWaitingMessages()
                ctypes.windll.user32.MsgWaitForMultipleObjects(0, None, 0, 50, ANY_INPUT)
                for box in message_boxes(child.pid):
                    if box not in seen:
                        seen.add(box)
                        self.boxes.append(text_of(box))
                    win32gui.PostMessage(box, win32con.WM_COMMAND, win32con.IDOK, 0)
            child.kill()
        return subprocess.CompletedProcess(command, child.returncode, printed.result())

    def stop_servers(self):
        for command in self.started:
            self.library.XLPyDLLActivateAuto((ctypes.c_uint64 * 3)(), command.encode("mbcs"), -1)


def message_boxes(process):
    found, box = [], 0
    while box := ctypes.windll.user32.FindWindowExW(None, box, "#32770", "rotorbal"):
        if win32process.GetWindowThreadProcessId(box)[1] == process and win32gui.IsWindowVisible(box):
            found.append(box)
    return found


def text_of(box):
    parts, text = [], ctypes.create_unicode_buffer(10_000)
    win32gui.EnumChildWindows(box, lambda part, _: parts.append(part) or True, None)
    return max((text[: ctypes.windll.user32.GetWindowTextW(part, text, len(text))] for part in parts), key=len)


def bridge_source():
    source = re.sub(r"(?m)^Private Declare .*", "", vba_modules()["Bridge"])
    for old, new in (
        (r"StrPtr\((\w+)\)", r"\1"),
        (r"\b(LoadLibraryW|SetCurrentDirectoryW)\b", r"Windows32.\1"),
        (r"status = GetCurrentDirectoryW.*", f'before = "{os.getcwd()}"'.replace("\\", "\\\\")),
        (r'(?s)XLPyDLLActivateAuto\((server, .*?"), 1\)', r"Activated(\1)"),
        (r'Environ\("TEMP"\)', f'"{os.environ["TEMP"]}"'.replace("\\", "\\\\")),
        (r"(?s)    channel = FreeFile.*?Close #channel", "    LastError = Windows32.LastLine(logFile)"),
        (r"Kill logFile", ""),
    ):
        source, count = re.subn(old, new, source)
        assert count, old
    declarations, procedures = STAND_INS.split("Public Sub", 1)
    return source.replace("Public Sub RunPython", f"{declarations}Public Sub RunPython") + f"Public Sub{procedures}"


@contextmanager
def served_excel(addin):
    """A SimulatedExcel that other processes find as they find Excel. Its `windows` starts them."""
    excel = SimulatedExcel(addin, real_bridge=True)
    excel.windows = Windows32()
    excel.excel.add_module(bridge_source(), name="Bridge")
    excel.excel.run("Connect", excel.windows)
    excel.excel.interpreter.host.create = lambda name: excel.windows
    application = outward(Com(excel.excel.application))

    def native_object(window, message, flags, kind):
        lresult = ctypes.windll.oleacc.LresultFromObject
        lresult.restype = ctypes.c_ssize_t
        address = ctypes.c_void_p(int(re.findall(r"0x\w+", repr(application))[-1], 16))
        return lresult(bytes(pythoncom.IID_IDispatch), ctypes.c_size_t(flags), address)

    windows, kinds = [0], {"XLMAIN": {}, "XLDESK": {}, "EXCEL7": {WM_GETOBJECT: native_object}}
    for kind, handlers in kinds.items():
        made = win32gui.WNDCLASS()
        made.lpszClassName, made.lpfnWndProc = kind, handlers
        win32gui.RegisterClass(made)
        style = win32con.WS_CHILD if windows[-1] else 0
        windows.append(win32gui.CreateWindow(kind, kind, style, 0, 0, 9, 9, windows[-1], 0, 0, None))
    vars(excel.excel.application)["window"] = windows[1]
    try:
        yield excel
    finally:
        excel.windows.stop_servers()
        win32gui.DestroyWindow(windows[1])
        for kind in kinds:
            win32gui.UnregisterClass(kind, 0)


@contextmanager
def held(path, access=win32con.GENERIC_READ | win32con.GENERIC_WRITE):
    """As Excel holds a workbook: others may only read it."""
    handle = win32file.CreateFile(str(path), access, win32con.FILE_SHARE_READ, None, win32con.OPEN_EXISTING, 0, None)
    try:
        yield handle
    finally:
        handle.Close()

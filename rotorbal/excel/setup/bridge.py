"""xlwings' VBA bridge, cut down so that a workbook has no say in which Python runs or what it imports."""

import re

from rotorbal.errors import RotorbalError

# Any workbook can call an add-in's procedures from a cell, so those that we do not need are left out.
_PUBLIC = ("RunPython", "XLPy")
_PRIVATE = (
    "ExecuteMac",
    "ExecuteWindows",
    "CleanUp",
    "XLPyCommand",
    "XLPyLoadDLL",
    "WScript",
    "FileExists",
    "FileExistsOnWindows",
    "FileOrFolderExistsOnMac",
    "ParentFolder",
    "CreateGUID",
    "CheckConda",
)

# Each patch replaces the text from its first marker up to its second, or the first marker alone.
_PATCHES = (
    ("#Const App", "'Version:", 'Option Private Module\n#Const App = "Microsoft Excel"\n'),
    ('PROJECT_NAME As String = "myaddin"', "", 'PROJECT_NAME As String = "rotorbal"'),
    # No code from .py sheets, and no workbook's folder on sys.path. OneDrive addresses would break it too.
    ("    ' Check for embedded Python code", "    OPTIMIZED_CONNECTION = GetConfig", '    PYTHONPATH = "false"\n'),
    ("    ' PythonCommand with embedded code", "    ' Call Python platform-dependent", ""),
    ("    ' TODO: Doesn't automatically check", "    ' Escaping backslashes and", '    PYTHONPATH = "false"\n'),
    # Only a ribbon button starts a command.
    ("    ' Transform paths\n", "", "    If Not TakePermit() Then Exit Sub\n"),
    ("    ' Call a command window and change", "    Dim ShowConsole", "    If Not TakePermit() Then Exit Function\n"),
    # Excel's current folder is often the workbook's: -P keeps it off sys.path, and cmd.exe is not looked for in it.
    ('PythonInterpreter & " -B -c', "", 'PythonInterpreter & " -P -B -c'),
    ('tail = " -B -c', "", 'tail = " -P -B -c'),
    ('WScript.Run("cmd.exe /C "', "", 'WScript.Run(Environ("ComSpec") & " /C "'),
    (
        '"cmd.exe " & ConsoleSwitch & " /K " & Chr(34)',
        "",
        'Environ("ComSpec") & " " & ConsoleSwitch & " /K " & Chr(34)',
    ),
    # The Mac's script gives the interpreter to a shell unquoted.
    ("ToPosixPath(PYTHON_MAC)", "", """"'" & Replace(PYTHON_MAC, "'", "'\\''") & "' -P\""""),
    # The workbook's name passes through a shell, and xlwings cuts it at an =.
    ('"|" + ActiveWorkbook.Name', "", '"|" + HexText(ActiveWorkbook.Name)'),
    ('"""" & ActiveWorkbook.Name', "", '"""" & HexText(ActiveWorkbook.Name)'),
    ("KillFileOnMac ToMacPath(ToPosixPath(LOG_FILE))", "", "Kill LOG_FILE"),
    ("Could not find Interpreter!", "", "The Python of this add-in is gone. Run 'rotorbal addin install' again."),
    ("'xlwings runpython install'", "", "'rotorbal addin install'"),
)


def patch_bridge(stock: str, replacements: str) -> str:
    """The bridge for our add-in, from xlwings_custom_addin.bas and our own versions of some of its procedures."""
    head = stock[: _find_once(stock, "Public Function RunPython(")]
    head = re.sub(r"(?m)^( *)Declare ", r"\1Private Declare ", head)
    head = re.sub(r"(?m)^.* Function (?:system|XLPyDLLNDims|XLPyDLLVersion) Lib .*\n", "", head)
    procedures = [f"Public {_procedure(stock, name)}" for name in _PUBLIC]
    procedures += [f"Private {_procedure(stock, name)}" for name in _PRIVATE]
    source = head + "\n".join(procedures)
    for first, until, new in _PATCHES:
        start = _find_once(source, first)
        source = source[:start] + new + source[_find_once(source, until) if until else start + len(first) :]
    return f"{source}\n{replacements}"


def _procedure(source: str, name: str) -> str:
    """A procedure's text, without its Public or Private."""
    found = re.findall(rf"(?ms)^(?:Public |Private )?((Sub|Function) {name}\(.*?^End \2\n)", source)
    if len(found) != 1:
        raise _unknown_bridge(name)
    return found[0][0]


def _find_once(source: str, marker: str) -> int:
    if source.count(marker) != 1:
        raise _unknown_bridge(marker)
    return source.index(marker)


def _unknown_bridge(marker: str) -> RotorbalError:
    return RotorbalError(
        f'The installed xlwings is not the version that rotorbal was made for: its VBA differs at "{marker.strip()}". '
        "Install rotorbal again, which brings the right one."
    )

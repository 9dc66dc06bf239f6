"""Putting the add-in in the user's own start-up folder, which Excel trusts and loads from."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from rotorbal.errors import FileError, RotorbalError
from rotorbal.excel.setup.build import build_addin, from_signed, xlwings_folder
from rotorbal.sheets.live.macros import ADDIN_FILE
from rotorbal.sheets.xlsx.atomic import replace_file

_MAC_STARTUP = "Library/Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel"
_MAC_SCRIPTS = "Library/Application Scripts/com.microsoft.Excel"


def system() -> str:
    """The system's name, Windows or macOS, or blank where there is no Excel."""
    return {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "")


def addin_path() -> Path:
    if system() == "Windows":
        roaming = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
        return roaming / "Microsoft" / "Excel" / "XLSTART" / ADDIN_FILE
    if system() == "macOS":
        return Path.home() / _MAC_STARTUP / ADDIN_FILE
    raise RotorbalError(
        "Excel runs only on Windows and macOS, so there is nowhere to put the add-in here. "
        "Use rotorbal solve on the workbook instead."
    )


def mac_script() -> tuple[Path, Path]:
    """xlwings' script through which a Mac's Excel starts Python, and where Excel must find it."""
    source = next(xlwings_folder().glob("xlwings-*.applescript"))
    return source, Path.home() / _MAC_SCRIPTS / source.name


def check_visible() -> None:
    """Microsoft Store's Python writes to a private copy of AppData. It finds its files there, but Excel does not."""
    if "PythonSoftwareFoundation.Python" in sys.base_prefix:
        raise RotorbalError(
            "This Python is from the Microsoft Store, and Excel cannot see an add-in that it installs. "
            "Use rotorbal-setup.exe, or a Python from python.org."
        )


def install(signed: Path | None = None) -> str:
    """Install the add-in for this Python, from a signed copy or else built anew. Returns what to tell the user."""
    check_visible()
    path = addin_path()
    data = from_signed(signed) if signed else build_addin()
    _unlock(path)
    _put(path, data)
    if system() == "macOS":
        source, target = mac_script()
        _put(target, source.read_bytes())
    return f"Installed {path}\nRestart Excel, and look for the Balancing tab. Then rotorbal doctor can test it."


def uninstall() -> str:
    """Remove the add-in. xlwings' script stays on a Mac, since other add-ins may use it."""
    path = addin_path()
    _unlock(path)
    try:
        path.unlink()
    except FileNotFoundError:
        return f"The add-in is not installed: there is no {path}"
    except OSError as error:
        raise _in_use(path) from error
    return f"Removed {path}\nThe Balancing tab goes when Excel is restarted."


def _unlock(path: Path) -> None:
    """Remove a lock file that a crash has left. Windows refuses that while Excel really has it."""
    with suppress(OSError):
        path.with_name(f"~${path.name}").unlink()


def _put(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, data)
    except (OSError, FileError) as error:
        raise _in_use(path) from error


def _in_use(path: Path) -> FileError:
    return FileError(f"Cannot change {path}. Close Excel, check that you may write to that folder, and try again.")

"""Finding what is wrong with an installation, and the cure."""

import importlib
import importlib.metadata
import sys
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError

from rotorbal._version import __version__
from rotorbal.errors import RotorbalError
from rotorbal.excel.setup.findings import Finding, attempt

REINSTALL = "Install rotorbal again with pip."
REBUILD = "Close Excel and run: rotorbal addin install"

_LIBRARIES = {
    "numpy": "arithmetic",
    "scipy": "the hole search and rotor models",
    "clarabel": "the solver",
    "cvxpy": "disc design",
    "openpyxl": "new workbooks",
    "pyofficeeditor": "writing to workbooks",
    "pyopenvba": "building the add-in",
    "xlwings": "the link to Excel",
}


def diagnose() -> Iterator[Finding]:
    """Each finding as it is made. Later checks are left out when an earlier fault would fail them all."""
    yield Finding(True, f"rotorbal {__version__} on Python {sys.version.split()[0]} at {sys.executable}")
    sound = True
    for stage in (_libraries, _arithmetic, _addin, _excel):
        for finding in stage() if sound else ():
            sound &= finding.ok
            yield finding


def _libraries() -> Iterator[Finding]:
    for name, purpose in _LIBRARIES.items():
        yield attempt(f"{name} loads, for {purpose}", partial(importlib.import_module, name), REINSTALL)


def _arithmetic() -> Iterator[Finding]:
    yield attempt("a sample job is solved correctly", _solve_sample, REINSTALL)


def _solve_sample() -> None:
    from rotorbal.balance.arrays import job_from_arrays
    from rotorbal.balance.solve import solve

    # One weight cannot cancel both readings: the best leaves 1 at each.
    result = solve(job_from_arrays([2, 4], influence=[[1], [1]]))
    if abs(result.correction["Plane 1"] + 3) > 1e-4:
        raise RotorbalError(f"the correction is {result.correction['Plane 1']}, and should be 3 at 180 degrees")


def _addin() -> Iterator[Finding]:
    from rotorbal.excel.setup.build import build_addin
    from rotorbal.excel.setup.install import addin_path, mac_script, system

    yield attempt("the add-in builds", build_addin, REINSTALL)
    if not system():
        return
    yield _installed(addin_path())
    if system() == "macOS":
        script = mac_script()[1]
        yield Finding(script.exists(), f"Excel starts Python through {script}", f"That file is missing. {REBUILD}")
    else:
        yield _function_library()


def _installed(path: Path) -> Finding:
    from rotorbal.excel.setup.build import read_settings, settings

    try:
        found = read_settings(path)
    except FileNotFoundError:
        return Finding(False, f"the add-in is not installed at {path}", REBUILD)
    except (OSError, zipfile.BadZipFile, ParseError, LookupError, ValueError):
        return Finding(False, f"the add-in at {path} is damaged", REBUILD)
    wanted = settings()
    for key, what in (("INTERPRETER", "the Python at"), ("XLWINGS", "xlwings"), ("ROTORBAL", "rotorbal")):
        if found.get(key) != wanted[key]:
            return Finding(False, f"the add-in was built for {what} {found.get(key)}, not {wanted[key]}", REBUILD)
    return Finding(True, f"the add-in at {path} matches this Python")


def _function_library() -> Finding:
    """The bridge looks for xlwings' DLLs beside Python and one folder up. pip install --user puts them elsewhere."""
    pattern = f"xlwings??-{importlib.metadata.version('xlwings')}.dll"
    if any(any(folder.glob(pattern)) for folder in Path(sys.executable).parents[:2]):
        return Finding(True, "xlwings' library for worksheet functions is beside Python")
    cure = "Install rotorbal in a virtual environment or with pipx, not with --user. The buttons work without it."
    return Finding(False, "xlwings' library for worksheet functions is not beside Python", cure)


def _excel() -> Iterator[Finding]:
    from rotorbal.excel.setup.install import system
    from rotorbal.excel.setup.self_test import try_in_excel

    if system():
        yield from try_in_excel()
    else:
        yield Finding(True, "this system has no Excel, so the add-in was not tried; the command line needs none")

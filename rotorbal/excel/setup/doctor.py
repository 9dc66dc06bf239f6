"""Finding what is wrong with an installation, and the cure."""

import importlib
import importlib.metadata
import locale
import platform
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from rotorbal._version import __version__
from rotorbal.errors import RotorbalError
from rotorbal.excel.link import xlwings
from rotorbal.excel.setup.findings import CLEAR_CACHE, Finding, attempt, untried

REINSTALL = "Install rotorbal again, with rotorbal-setup.exe or pip."
REBUILD = "Close Excel and run: rotorbal addin install"

_LIBRARIES = {
    "numpy": "arithmetic",
    "scipy": "the hole search and rotor models",
    "clarabel": "the solver",
    "cvxpy": "disc design",
    "openpyxl": "new workbooks",
    "pyofficeeditor": "writing to workbooks",
    "pyopenvba": "building the add-in",
}


def diagnose() -> Iterator[Finding]:
    """Each finding as it is made. A stage is left out, and said to be, when an earlier fault would fail all of it."""
    yield Finding(True, f"rotorbal {__version__} on Python {sys.version.split()[0]} at {sys.executable}")
    stages = {"libraries": _libraries, "a sample job": _arithmetic, "the add-in": _addin, "Excel": _excel}
    healthy = True
    for name, stage in stages.items():
        if not healthy:
            yield untried(f"{name}, because of the fault above")
            continue
        for finding in stage():
            healthy &= finding.ok
            yield finding


def report(findings: Sequence[Finding]) -> str:
    """The text to send in. It has paths, and so the user's name, but nothing from any workbook."""
    libraries = sorted({f"{each.name} {each.version}" for each in importlib.metadata.distributions()}, key=str.lower)
    system = f"{platform.platform()}, {platform.machine()}, encoding {locale.getencoding()}"
    return "\n".join([*map(str, findings), "", f"System: {system}", f"Libraries: {', '.join(libraries)}", ""])


def _libraries() -> Iterator[Finding]:
    for name, purpose in _LIBRARIES.items():
        yield attempt(f"{name} loads, for {purpose}", partial(importlib.import_module, name), REINSTALL)
    yield attempt("xlwings loads, for the link to Excel", xlwings, REINSTALL)
    if sys.platform == "win32":  # xlwings says nothing if this fails
        cure = f"{REINSTALL} If that does not help: {CLEAR_CACHE}"
        yield attempt("pywin32 loads, for COM", partial(importlib.import_module, "xlwings._xlwindows"), cure)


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
    from rotorbal.excel.setup.install import addin_path, check_visible, mac_script, system

    yield attempt("the add-in builds", build_addin, REINSTALL)
    if not system():
        return
    yield _installed(addin_path())
    if system() == "macOS":
        script = mac_script()[1]
        yield Finding(script.exists(), f"Excel starts Python through {script}", f"That file is missing. {REBUILD}")
    else:
        yield attempt("Excel can see what this Python installs", check_visible, "Then run doctor again.")
        yield _function_library()


def _installed(path: Path) -> Finding:
    """Whether the add-in at `path` was built for this Python, this xlwings and this release."""
    from rotorbal.excel.setup.build import read_settings, settings

    if not path.exists():
        return Finding(False, f"the add-in is not installed at {path}", REBUILD)
    try:
        found = read_settings(path)
    except RotorbalError:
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
    from rotorbal.excel.setup.build import is_signed
    from rotorbal.excel.setup.install import addin_path, system
    from rotorbal.excel.setup.policies import blocking_rules
    from rotorbal.excel.setup.self_test import try_in_excel

    if not system():
        yield untried("the add-in, since this system has no Excel; the command line needs none")
        return
    if system() == "Windows":
        yield from blocking_rules(is_signed(addin_path()))
    yield from try_in_excel()

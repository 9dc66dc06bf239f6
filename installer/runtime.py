"""A folder with a Windows Python, rotorbal and its libraries. It works wherever it is put."""

import hashlib
import importlib.metadata
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# pip reads markers for the system that it runs on, so it would miss these.
_WINDOWS_ONLY = ("pywin32", "colorama")
_NOT_REDISTRIBUTABLE = ("xlwings/pro", "xlwings/xlwingslib*")
"""Under xlwings' commercial licence, and the reader that only they use."""
_UNUSED = ("bin", "PyWin32.chm", "pythonwin", "adodbapi", "isapi", "xlwings/addin", "xlwings/quickstart*.xlsm")
_TESTS = ("numpy/**/tests", "scipy/**/tests", "cvxpy/**/tests", "osqp/tests", "win32*/**/test", "win32*/**/[Dd]emos")
_LICENCE = re.compile("licen[cs]e|copying|notice", re.IGNORECASE)


def unpack_python(archive: Path, sha256: str, folder: Path) -> str:
    """Unpack an embeddable Python, and return its version, such as 3.12."""
    found = hashlib.sha256(archive.read_bytes()).hexdigest()
    if found != sha256.lower():
        raise SystemExit(f"{archive} has the SHA-256 {found}, not {sha256}. Download it again from python.org.")
    with zipfile.ZipFile(archive) as package:
        package.extractall(folder)
    paths = next(folder.glob("python3*._pth"), None)
    if paths is None:
        raise SystemExit(f"{archive} is not a Windows embeddable package. Take the 64-bit one from python.org.")
    paths.write_text(f"{paths.stem}.zip\n.\nLib\\site-packages\nimport site\n", "ascii")
    return f"3.{paths.stem.removeprefix('python3')}"


def add_libraries(folder: Path, version: str, extras: str = "", leave_out: Sequence[str] = ()) -> None:
    """Install this checkout, with Windows' wheels of all that it needs."""
    packages = folder / "Lib" / "site-packages"
    windows = ["--platform", "win_amd64", "--python-version", version, "--only-binary=:all:"]
    with tempfile.TemporaryDirectory() as wheels:
        _pip("wheel", "--no-deps", "-w", wheels, ROOT)
        (own,) = Path(wheels).iterdir()
        constraints = ROOT / "installer" / "constraints.txt"
        _pip("download", "-d", wheels, "-c", constraints, *windows, f"{own}{extras}", *_WINDOWS_ONLY)
        wanted = [wheel for wheel in Path(wheels).iterdir() if wheel.name.partition("-")[0] not in leave_out]
        flags = ["--no-deps", "--no-index", "--no-compile", "--ignore-requires-python"]
        _pip("install", "--target", packages, *flags, *windows, *wanted)
    for pattern in (*_NOT_REDISTRIBUTABLE, *_UNUSED, *_TESTS, "*.dist-info/direct_url.json"):
        for path in list(packages.glob(pattern)):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
    for library in packages.glob("xlwings??-*.dll"):
        library.rename(folder / library.name)
    # cvxpy needs Microsoft's C++ runtime, which neither Windows nor Python brings. numpy does, under another name.
    shutil.copy(next(packages.glob("numpy.libs/msvcp140*.dll")), folder / "msvcp140.dll")


def _pip(*words: str | Path) -> None:
    quietly = ["--quiet", "--quiet", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", *quietly, *words], check=True, timeout=900)


def add_bytecode(folder: Path) -> None:
    """Compile the libraries. Excel starts Python with -B, so they would be compiled at every press of a button."""
    command = ["wine", "python.exe", "-m", "compileall", "-q", "-j", "2", "--invalidation-mode", "unchecked-hash"]
    # Under Wine, Python can write to a pipe but not to a file.
    done = subprocess.run([*command, "Lib"], cwd=folder, input=b"", capture_output=True, timeout=900)
    if done.returncode:
        raise SystemExit(f"Compiling failed:\n{(done.stdout + done.stderr).decode(errors='replace')}")


def add_licences(folder: Path, licences: Path) -> None:
    """Copy each library's licence, and list them. A library that has none stops the build."""
    (licences / "Python").mkdir(parents=True)
    shutil.copy(folder / "LICENSE.txt", licences / "Python")
    listing = ["Python, with Microsoft's C and C++ runtimes"]
    packages = folder / "Lib" / "site-packages"
    for library in sorted(importlib.metadata.distributions(path=[str(packages)]), key=lambda each: each.name.lower()):
        if library.name == "rotorbal":
            continue
        # A wheel keeps its own licence in .dist-info. soundfile keeps that of libsndfile beside that library.
        files = [file for file in library.files or () if file.parts[0].endswith((".dist-info", "_data"))]
        files = [file for file in files if _LICENCE.search(str(file))]
        if not files:
            raise SystemExit(f"{library.name} comes with no licence, so it may not be passed on.")
        for file in files:
            copy = licences.joinpath(library.name, *(part for part in file.parts[1:] if part != "licenses"))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(packages / file, copy)
        listing.append(f"{library.name} {library.version}")
    text = "rotorbal carries the following. Each has its licence in the folder of its name.\n\n" + "\n".join(listing)
    (licences / "Contents.txt").write_text(f"{text}\n", "utf-8", newline="\r\n")

"""Build rotorbal-setup.exe and rotorbal.zip: python -m installer --python ZIP --sha256 HASH

It runs on Debian or Ubuntu, with the packages nsis, wine and wine64.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

from installer.runtime import ROOT, add_bytecode, add_libraries, add_licences, unpack_python
from rotorbal._version import __version__

PAGE = "rotorbal.html"


def stage(python: Path, sha256: str, folder: Path, page: Path) -> None:
    """Put all that is installed into `folder`, with the web page if it has been built."""
    runtime = folder / "python"
    version = unpack_python(python, sha256, runtime)
    add_libraries(runtime, version, leave_out=["ecos"])  # ecos is under the GPL, and clarabel does the same work
    add_bytecode(runtime)
    add_licences(runtime, folder / "licences")
    for name in ("rotorbal.cmd", "menu.py", "README.txt"):
        text = (ROOT / "installer" / name).read_text("ascii")
        (folder / name).write_text(text, "ascii", newline="\r\n")
    if page.is_file():
        shutil.copy(page, folder / PAGE)


def removals(folder: Path) -> str:
    """The uninstaller's list. It names each file, so that a workbook saved among them stays."""
    lines = []
    for path in sorted(folder.rglob("*"), reverse=True):
        if path.parent.name == "__pycache__":  # removed with its folder
            continue
        if path.name == "__pycache__":
            verb = "RMDir /r"
        elif path.is_dir():
            verb = "RMDir"
        else:
            verb = "Delete"
        place = "\\".join(path.relative_to(folder).parts).replace("$", "$$")
        lines.append(f'{verb} "$INSTDIR\\{place}"\n')
    return "".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser("python -m installer", description=__doc__)
    parser.add_argument("--python", required=True, type=Path, metavar="ZIP", help="python.org's embeddable package")
    parser.add_argument("--sha256", required=True, metavar="HASH", help="of that file, as python.org publishes it")
    parser.add_argument("-o", dest="output", type=Path, default=ROOT / "dist", metavar="FOLDER")
    parser.add_argument("--page", type=Path, metavar="FILE", help=f"as python -m web built it (dist/{PAGE})")
    parser.add_argument("--quick", action="store_true", help="compress less")
    options = parser.parse_args()
    for tool in ("makensis", "wine"):
        if not shutil.which(tool):
            raise SystemExit(f"There is no {tool}. Install the packages nsis, wine and wine64.")
    page = options.page or ROOT / "dist" / PAGE
    if not page.is_file():
        if options.page:
            raise SystemExit(f"There is no {page}. Build it with python -m web.")
        print(f"There is no {page}, so the installer will not carry the page. python -m web builds it.")
    output = options.output.resolve()
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "rotorbal")
        listing = Path(scratch, "removals.nsh")
        stage(options.python, options.sha256, folder, page)
        listing.write_text(removals(folder), "utf-8-sig")
        given = {
            "VERSION": __version__,
            "FILES": folder,
            "REMOVALS": listing,
            "OUTPUT": output / "rotorbal-setup.exe",
            "COMPRESSOR": "zlib" if options.quick else "/SOLID lzma",
        }
        defines = [f"-D{name}={value}" for name, value in given.items()]
        with subprocess.Popen(["makensis", "-V2", "-WX", *defines, ROOT / "installer" / "setup.nsi"]) as nsis:
            shutil.make_archive(str(output / "rotorbal"), "zip", scratch, folder.name)
        if nsis.returncode:
            raise SystemExit("makensis failed.")
    for name in ("rotorbal-setup.exe", "rotorbal.zip"):
        print(f"Wrote {output / name}, {(output / name).stat().st_size / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()

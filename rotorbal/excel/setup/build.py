"""Building rotorbal.xlam from addin/ and the registry, for the installed xlwings."""

import hashlib
import importlib.metadata
import io
import re
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import escape

from rotorbal._version import __version__
from rotorbal.errors import RotorbalError
from rotorbal.excel.setup.wrappers import wrapper_module
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.new import EXAMPLE_NAMES
from rotorbal.workbook.shipped import shipped

_SETTINGS_SHEET = "xl/worksheets/sheet1.xml"
_RIBBON = "customUI/customUI.xml"
_RIBBON_RELATIONSHIP = "http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"
_AUTHOR = rb"(<dc:creator>|<cp:lastModifiedBy>)[^<]*"
_FIXED_TIME = (2020, 1, 1, 0, 0, 0)


def build_addin() -> bytes:
    """The add-in for this Python and its xlwings. The same sources always give the same bytes."""
    from pyopenvba import ExcelFile  # type: ignore[import-untyped]

    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft.xlam")
        # An empty add-in as Excel saved it. Its macros are compiled from source, by whichever Excel opens it.
        with ExcelFile.create_new(draft) as addin:
            project = addin.vba_project()
            project.delete_module("Module1")
            for name, source in vba_modules().items():
                windows_source = source.replace("\n", "\r\n")
                if name in project.module_names():
                    addin.set_module(name, windows_source)
                else:
                    project.add_module(name, windows_source)
            addin.save(draft)
        parts = _parts(draft)
    parts[_RIBBON] = ribbon_xml().encode()
    relationship = f'<Relationship Id="rIdRibbon" Type="{_RIBBON_RELATIONSHIP}" Target="{_RIBBON}"/>'
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"</Relationships>", f"{relationship}</Relationships>".encode())
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'name="Sheet1"', b'name="rotorbal.conf"')
    parts["docProps/app.xml"] = parts["docProps/app.xml"].replace(b">Sheet1<", b">rotorbal.conf<")
    parts["docProps/core.xml"] = re.sub(_AUTHOR, rb"\1rotorbal", parts["docProps/core.xml"])
    return _packed(parts)


def from_signed(addin: Path) -> bytes:
    """A copy that someone has signed, for this Python. A signature covers the macros, and not the settings."""
    if read_settings(addin).get("ROTORBAL") != settings()["ROTORBAL"]:
        raise RotorbalError(f"{addin} is not this version's add-in. Make it with rotorbal addin build, and sign that.")
    if not is_signed(addin):
        raise RotorbalError(f"{addin} is not signed. Sign it, or leave out --signed.")
    return _packed(_parts(addin))


def is_signed(addin: Path) -> bool:
    """Whether it carries a signature. Only Excel can say whether that is valid and trusted."""
    return any("vbaProjectSignature" in name for name in _parts(addin))


def _parts(addin: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(addin) as package:
        return {name: package.read(name) for name in package.namelist()}


def xlwings_folder() -> Path:
    """Found without importing xlwings, which may be what is broken."""
    return Path(str(importlib.metadata.distribution("xlwings").locate_file("xlwings")))


def vba_modules() -> dict[str, str]:
    """The source of each module, by name."""
    folder = shipped("addin")
    files = sorted(path for path in folder.iterdir() if path.suffix in (".bas", ".cls"))
    version = importlib.metadata.version("xlwings")
    if f'"{version}"' not in (folder / "Bridge.bas").read_text("ascii"):
        raise RotorbalError(
            f"xlwings {version} is not the version that rotorbal was made for. Install rotorbal again, which brings "
            "the right one."
        )
    return {
        **{path.stem: path.read_text("ascii") for path in files},
        "WorksheetFunctions": wrapper_module(),
    }


def ribbon_xml() -> str:
    """The ribbon, with a button for each example."""
    items = "".join(
        f'<button id="rotorbalExample{n}" label="{name.replace("-", " ").capitalize()}" tag="{name}" '
        'onAction="RotorbalExample"/>'
        for n, name in enumerate(EXAMPLE_NAMES, 1)
    )
    return (shipped("addin") / "ribbon.xml").read_text("utf-8").replace("<!-- examples -->", items)


def settings() -> dict[str, str]:
    """What the add-in's own sheet holds. The bridge reads the first, and doctor reads them all."""
    sources = "".join([ribbon_xml(), *vba_modules().values()])
    return {
        "INTERPRETER": re.sub(r"pythonw\.exe$", "python.exe", sys.executable),
        "XLWINGS": importlib.metadata.version("xlwings"),
        "ROTORBAL": f"{__version__} ({hashlib.sha256(sources.encode()).hexdigest()[:8]})",
    }


def read_settings(addin: Path) -> dict[str, str]:
    """The settings that a built add-in holds. They are empty if it has no such sheet."""
    book = FileBook(addin)
    if "rotorbal.conf" not in book.sheet_names():
        return {}
    cells = book.grid("rotorbal.conf").cells
    return {str(key): str(cells.get((row, 2))) for (row, column), key in cells.items() if column == 1}


def _with_settings(sheet: str, values: Mapping[str, str]) -> str:
    """The sheet's XML with its cells replaced by a row for each setting."""
    rows = "".join(
        f'<row r="{row}">{_text_cell(f"A{row}", key)}{_text_cell(f"B{row}", value)}</row>'
        for row, (key, value) in enumerate(values.items(), 1)
    )
    sheet = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:B{len(values)}"', sheet)
    old_cells = re.compile(r"<sheetData/>|<sheetData>.*</sheetData>", re.DOTALL)
    return old_cells.sub(lambda _: f"<sheetData>{rows}</sheetData>", sheet)


def _text_cell(address: str, text: str) -> str:
    return f'<c r="{address}" t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is></c>'


def _packed(parts: dict[str, bytes]) -> bytes:
    """The add-in's file, with the settings of this Python."""
    parts[_SETTINGS_SHEET] = _with_settings(parts[_SETTINGS_SHEET].decode(), settings()).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as package:
        for name in sorted(parts):
            package.writestr(zipfile.ZipInfo(name, _FIXED_TIME), parts[name], zipfile.ZIP_DEFLATED)
    return packed.getvalue()

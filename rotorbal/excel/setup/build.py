"""Building rotorbal.xlam from addin/, the registry and the installed xlwings."""

import hashlib
import importlib.metadata
import io
import re
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from rotorbal._version import __version__
from rotorbal.excel.setup.bridge import patch_bridge
from rotorbal.excel.setup.wrappers import wrapper_module
from rotorbal.workbook.new import EXAMPLE_NAMES
from rotorbal.workbook.shipped import shipped

_SETTINGS_SHEET = "xl/worksheets/sheet1.xml"
_FIXED_TIME = (2020, 1, 1, 0, 0, 0)


def build_addin() -> bytes:
    """The add-in for this Python and its xlwings. The same sources always give the same bytes."""
    from pyopenvba import ExcelFile  # type: ignore[import-untyped]

    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft.xlam")
        # xlwings' own add-in is marked to be compiled from source, by whichever Excel opens it.
        with ExcelFile(xlwings_folder() / "quickstart_addin_ribbon.xlam") as addin:
            project = addin.vba_project()
            project.delete_module("RibbonMyAddin")
            project.delete_module("Dictionary")
            for name, source in vba_modules().items():
                put = addin.set_module if name in project.module_names() else project.add_module
                put(name, source.replace("\n", "\r\n"))
            addin.save(draft)
        with zipfile.ZipFile(draft) as package:
            parts = {name: package.read(name) for name in package.namelist()}
    parts["customUI/customUI.xml"] = ribbon_xml().encode()
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'"_myaddin.conf"', b'"rotorbal.conf"')
    parts[_SETTINGS_SHEET] = _with_settings(parts[_SETTINGS_SHEET].decode(), settings()).encode()
    return _packed(parts)


def xlwings_folder() -> Path:
    """Found without importing xlwings, which may be what is broken."""
    return Path(str(importlib.metadata.distribution("xlwings").locate_file("xlwings")))


def vba_modules() -> dict[str, str]:
    """The source of each module, by name."""
    folder = shipped("addin")
    files = sorted(path for path in folder.iterdir() if path.suffix in (".bas", ".cls"))
    stock = (xlwings_folder() / "xlwings_custom_addin.bas").read_text("ascii")
    return {
        "xlwings": patch_bridge(stock, (folder / "bridge_replacements.vba").read_text("ascii")),
        **{path.stem: path.read_text("ascii") for path in files},
        "WorksheetFunctions": wrapper_module(),
    }


def ribbon_xml() -> str:
    items = "".join(
        f'<button id="rotorbalExample{n}" label="{name.replace("-", " ").capitalize()}" tag="{name}" '
        'onAction="RotorbalExample"/>'
        for n, name in enumerate(EXAMPLE_NAMES, 1)
    )
    return (shipped("addin") / "ribbon.xml").read_text("utf-8").replace("<!-- examples -->", items)


def settings() -> dict[str, str]:
    """What the add-in's own sheet holds. The bridge reads the interpreter, and doctor reads them all."""
    sources = "".join([ribbon_xml(), *vba_modules().values()])
    return {
        "INTERPRETER": sys.executable,
        "XLWINGS": importlib.metadata.version("xlwings"),
        "ROTORBAL": f"{__version__} ({hashlib.sha256(sources.encode()).hexdigest()[:8]})",
    }


def read_settings(addin: Path) -> dict[str, str]:
    with zipfile.ZipFile(addin) as package:
        texts = [text.text or "" for text in ElementTree.fromstring(package.read(_SETTINGS_SHEET)).iterfind(".//{*}t")]
    return dict(zip(texts[::2], texts[1::2], strict=True))


def _with_settings(sheet: str, values: Mapping[str, str]) -> str:
    rows = "".join(
        f'<row r="{row}">{_text_cell(f"A{row}", key)}{_text_cell(f"B{row}", value)}</row>'
        for row, (key, value) in enumerate(values.items(), 1)
    )
    sheet = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:B{len(values)}"', sheet)
    return re.sub(r"<sheetData>.*</sheetData>", lambda _: f"<sheetData>{rows}</sheetData>", sheet)


def _text_cell(address: str, text: str) -> str:
    return f'<c r="{address}" t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is></c>'


def _packed(parts: Mapping[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as package:
        for name in sorted(parts):
            package.writestr(zipfile.ZipInfo(name, _FIXED_TIME), parts[name], zipfile.ZIP_DEFLATED)
    return packed.getvalue()

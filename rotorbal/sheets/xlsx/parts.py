"""Finding the sheets, names and shared parts inside a workbook file."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from functools import cached_property
from typing import IO
from urllib.parse import unquote
from xml.etree import ElementTree

from rotorbal.sheets.grid import GLANCE, LAST_ROW, Area, Grid, our_names
from rotorbal.sheets.xlsx.cells import Shared, read_grid
from rotorbal.sheets.xlsx.strings import TRUE, read_strings, unescape

MAX_UNPACKED = 1_000_000_000
"""Bytes. A sheet formatted to its last row unpacks to some hundreds of megabytes."""
_MAX_WHOLE_PART = 100_000_000

_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_PERCENT_FORMATS = {9, 10}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)


class UnsuitableError(Exception):
    """The file is not one that we can read. The text says what it is, and what to do."""


SAVE_AS = "Open it in Excel and save it as an Excel Workbook (.xlsx)."


class Parts:
    def __init__(self, data: bytes) -> None:
        _check_container(data)
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._members = {member.filename.lower().replace("\\", "/"): member for member in self._zip.infolist()}
        if sum(member.file_size for member in self._members.values()) > MAX_UNPACKED:
            raise UnsuitableError(_too_large(MAX_UNPACKED))
        if "mimetype" in self._members:
            raise UnsuitableError(f"is an OpenDocument file, such as .ods. {SAVE_AS}")
        main = next((part for kind, part in self._related("").values() if kind == "officeDocument"), "")
        if main.endswith(".bin"):
            raise UnsuitableError(f"is a binary workbook (.xlsb). {SAVE_AS}")
        self._workbook = self._xml(main) if main else ElementTree.Element("")
        if not self._workbook.tag.endswith("workbook"):
            raise UnsuitableError("is not an Excel workbook. Choose the job's .xlsx or .xlsm file.")
        self._relations = self._related(main)
        self.sheets = {
            unescape(sheet.attrib["name"]): self._relations.get(_relation_id(sheet), ("", ""))
            for sheet in self._workbook.iterfind("{*}sheets/{*}sheet")
        }

    def grid(self, sheet: str, last_row: int = LAST_ROW) -> Grid:
        kind, part = self.sheets[sheet]
        return read_grid(sheet, self._open(part), self._shared, last_row) if kind == "worksheet" else Grid(sheet, {})

    def glance(self, sheet: str) -> Grid:
        return self.grid(sheet, GLANCE.bottom)

    def sheet_tree(self, sheet: str) -> ElementTree.Element:
        return self._xml(self.sheets[sheet][1])

    def shared_tree(self, kind: str) -> ElementTree.Element:
        """The styles or the sharedStrings, which are empty if the workbook has none."""
        part = dict(self._relations.values()).get(kind)
        return self._xml(part) if part else ElementTree.Element("")

    @cached_property
    def defined_names(self) -> list[tuple[str, str]]:
        names = [(name.attrib["name"], name.text or "") for name in self._workbook.iterfind("{*}definedNames/*")]
        return our_names(names, self.tables)

    @property
    def tables(self) -> dict[str, str]:
        found = [
            (sheet, self._xml(part).attrib)
            for sheet, (_, sheet_part) in self.sheets.items()
            for kind, part in self._related(sheet_part).values()
            if sheet_part and kind == "table"
        ]
        return {t["displayName"]: area.reference(sheet) for sheet, t in found if (area := Area.parse(t["ref"]))}

    @cached_property
    def _shared(self) -> Shared:
        by_kind = dict(self._relations.values())
        strings, rich = read_strings(self._whole(by_kind["sharedStrings"])) if "sharedStrings" in by_kind else ([], {})
        styles = self.shared_tree("styles")
        whole = {int(each.attrib["numFmtId"]): each.attrib["formatCode"] for each in styles.iterfind("{*}numFmts/*")}
        codes = {key: _LITERALS.sub("", code).lower() for key, code in whole.items()}
        units = {key: words for key, code in whole.items() if (words := _words_of(code.partition(";")[0]))}
        for_text = {key: whole[key].rpartition(";")[2] for key, code in codes.items() if "@" in code}
        text_units = {key: words for key, section in for_text.items() if (words := _words_of(section))}
        fonts = [font.find("{*}strike") for font in styles.iterfind("{*}fonts/*")]
        struck = {n for n, strike in enumerate(fonts) if strike is not None and strike.get("val", "1") in TRUE}
        cell_fonts = [int(style.get("fontId", 0)) for style in styles.iterfind("{*}cellXfs/*")]
        dates = _DATE_FORMATS - codes.keys() | {key for key, code in codes.items() if re.search("[dmyhs]", code)}
        percents = _PERCENT_FORMATS | {key for key, code in codes.items() if "%" in code}
        formats = [int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/*")]
        settings = {key: value for child in self._workbook for key, value in child.attrib.items()}
        return Shared(
            strings,
            rich,
            frozenset(str(style) for style, font in enumerate(cell_fonts) if font in struck),
            {str(style): units[key] for style, key in enumerate(formats) if key in units},
            {str(style): text_units[key] for style, key in enumerate(formats) if key in text_units},
            frozenset(str(style) for style, key in enumerate(formats) if key in dates),
            frozenset(str(style) for style, key in enumerate(formats) if key in percents),
            dt.datetime(1904, 1, 1) if settings.get("date1904") in TRUE else dt.datetime(1899, 12, 30),
            # The mark of XlsxWriter, which pandas uses.
            zero_is_placeholder=(settings.get("calcId"), settings.get("fullCalcOnLoad")) == ("124519", "1"),
        )

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by relationship id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing.lower() not in self._members:
            return {}
        return {
            relation.attrib["Id"]: (
                relation.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, unquote(relation.attrib["Target"]))).lstrip("/"),
            )
            for relation in self._xml(listing)
        }

    def _open(self, part: str) -> IO[bytes]:
        return self._zip.open(self._members[part.lower()])

    def _whole(self, part: str) -> IO[bytes]:
        """A part that must be held in memory, unlike a sheet."""
        if self._members[part.lower()].file_size > _MAX_WHOLE_PART:
            raise UnsuitableError(_too_large(_MAX_WHOLE_PART))
        return self._open(part)

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.parse(self._whole(part)).getroot()


def _words_of(section: str) -> str:
    """What a section of a number format prints beside the value, such as the oz of 0.0 "oz"."""
    parts = re.findall(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|([^\x00-\x7f ]| )', section)
    return "".join(map("".join, parts)).strip(" ()-+")


def _relation_id(sheet: ElementTree.Element) -> str:
    return next((value for key, value in sheet.attrib.items() if key.endswith("}id")), "")


def _too_large(limit: int) -> str:
    return f"unpacks to more than the {limit // 1_000_000:,} MB allowed. Copy the job's sheets to a new workbook."


def _check_container(data: bytes) -> None:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise UnsuitableError(
                "is encrypted. Remove its password in Excel (File > Info > Protect Workbook), or use the Solve button."
            )
        raise UnsuitableError(f"is an old .xls workbook, or an encrypted one. {SAVE_AS[:-1]}, with no password.")
    if not data:
        raise UnsuitableError("is empty. Restore it from a copy, or start again with rotorbal new.")
    if not data.startswith(b"PK"):
        raise UnsuitableError(f"is not an Excel workbook. If it is a text or CSV table: {SAVE_AS}")

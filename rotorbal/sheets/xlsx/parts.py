"""Finding the sheets, names and shared parts inside a workbook file."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Sequence
from functools import cached_property
from typing import IO
from urllib.parse import unquote
from xml.etree import ElementTree

from rotorbal.sheets.grid import GLANCE, LAST_ROW, Area, Grid, our_names
from rotorbal.sheets.xlsx.cells import Shared, read_grid
from rotorbal.sheets.xlsx.strings import TRUE, Piece, read_strings, unescape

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
    """Read-only access to a workbook's package. `sheets` has the kind and path of each sheet's part, by its name."""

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
        if kind != "worksheet":  # such as a chart sheet
            return Grid(sheet, {})
        return read_grid(sheet, self._open(part), self._shared, last_row)

    def glance(self, sheet: str) -> Grid:
        return self.grid(sheet, GLANCE.bottom)

    def sheet_tree(self, sheet: str) -> ElementTree.Element:
        return self._xml(self.sheets[sheet][1])

    def shared_tree(self, kind: str) -> ElementTree.Element:
        """The styles or the sharedStrings, which are empty if the workbook has none."""
        part = dict(self._relations.values()).get(kind)
        if not part:
            return ElementTree.Element("")
        return self._xml(part)

    @cached_property
    def defined_names(self) -> list[tuple[str, str]]:
        names = [(name.attrib["name"], name.text or "") for name in self._workbook.iterfind("{*}definedNames/*")]
        return our_names(names, self.tables)

    @property
    def tables(self) -> dict[str, str]:
        """The reference of each Excel table, by its name."""
        references = {}
        for sheet, (_, sheet_part) in self.sheets.items():
            for kind, part in self._related(sheet_part).values():
                if sheet_part and kind == "table":
                    table = self._xml(part).attrib
                    if area := Area.parse(table["ref"]):
                        references[table["displayName"]] = area.reference(sheet)
        return references

    def _shared_strings(self) -> tuple[list[str], dict[int, Sequence[Piece]]]:
        part = dict(self._relations.values()).get("sharedStrings")
        if part is None:
            return [], {}
        return read_strings(self._whole(part))

    @cached_property
    def _shared(self) -> Shared:
        """The shared strings, and what each cell style implies for the cells that have it."""
        strings, pieces = self._shared_strings()
        styles = self.shared_tree("styles")

        # By the id of each number format.
        codes = {int(each.attrib["numFmtId"]): each.attrib["formatCode"] for each in styles.iterfind("{*}numFmts/*")}
        bare_codes = {key: _LITERALS.sub("", code).lower() for key, code in codes.items()}
        units = {key: _words_of(code.partition(";")[0]) for key, code in codes.items()}
        text_units = {key: _words_of(codes[key].rpartition(";")[2]) for key, code in bare_codes.items() if "@" in code}
        custom_dates = {key for key, code in bare_codes.items() if re.search("[dmyhs]", code)}
        dates = (_DATE_FORMATS - codes.keys()) | custom_dates
        percents = _PERCENT_FORMATS | {key for key, code in bare_codes.items() if "%" in code}

        strikes = [font.find("{*}strike") for font in styles.iterfind("{*}fonts/*")]
        struck_fonts = {n for n, strike in enumerate(strikes) if strike is not None and strike.get("val", "1") in TRUE}

        # By the index of each cell style, as the cells spell it.
        cell_styles = {str(n): style for n, style in enumerate(styles.iterfind("{*}cellXfs/*"))}
        fonts = {index: int(style.get("fontId", 0)) for index, style in cell_styles.items()}
        formats = {index: int(style.get("numFmtId", 0)) for index, style in cell_styles.items()}

        settings = {key: value for child in self._workbook for key, value in child.attrib.items()}
        epoch = dt.datetime(1899, 12, 30)
        if settings.get("date1904") in TRUE:
            epoch = dt.datetime(1904, 1, 1)
        return Shared(
            strings=strings,
            pieces=pieces,
            struck_styles=frozenset(index for index, font in fonts.items() if font in struck_fonts),
            unit_styles={index: units[key] for index, key in formats.items() if units.get(key)},
            text_unit_styles={index: text_units[key] for index, key in formats.items() if text_units.get(key)},
            date_styles=frozenset(index for index, key in formats.items() if key in dates),
            percent_styles=frozenset(index for index, key in formats.items() if key in percents),
            epoch=epoch,
            # The mark of XlsxWriter, which pandas uses.
            zero_is_placeholder=(settings.get("calcId"), settings.get("fullCalcOnLoad")) == ("124519", "1"),
        )

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by relationship id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing.lower() not in self._members:
            return {}
        related = {}
        for relation in self._xml(listing):
            kind = relation.attrib["Type"].rpartition("/")[2]
            target = posixpath.join("/", folder, unquote(relation.attrib["Target"]))
            related[relation.attrib["Id"]] = (kind, posixpath.normpath(target).lstrip("/"))
        return related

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
    """Raise UnsuitableError, saying what the file is, unless it starts as a zip file does."""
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

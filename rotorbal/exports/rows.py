"""The rows of an export as text, whatever its encoding and separator. A text file is never held whole."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO

from rotorbal.errors import FileError, InputError, Progress
from rotorbal.exports.columns import known_words, read_header
from rotorbal.notation.labels import as_text
from rotorbal.notation.phasor import DecimalMark, decimal_mark
from rotorbal.sheets.grid import MAX_CELLS, Grid
from rotorbal.sheets.writing.page import is_ours
from rotorbal.sheets.xlsx.book import FileBook

Rows = Iterable[list[str]]

MAX_LINES_BEFORE = 300
"""The first headings must stand within these."""
MAX_BYTES = 400_000_000
"""Of all the files of one import."""
HEAD = 130_000
"""The bytes from which a file's habits are told. The csv module refuses a cell that is any longer."""
_LONGEST_LINE = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "gb18030", "cp932", "cp949", "cp850", "cp866", "mac_roman")
_SPACES = {"  ": re.compile(r"\s{2,}|\t"), " ": re.compile(r"\s+(?![\s(\[])")}
_SEPARATORS = ("\t", "|", ";", ",", *_SPACES)
_FIGURES = re.compile(r"\s*[-+]?[\d.,]+\s*(?:[A-Za-zµ°][\w/ ]{0,9})?(?:[@∠</][-+\d., °]+)?")


@dataclass(frozen=True)
class Table:
    """A text file, or a sheet of a workbook."""

    place: str
    """For messages."""
    name: str
    """For a probe that has no other."""
    rows: Rows
    mark: DecimalMark
    remark: str = ""
    spaced: bool = False
    """Whether spaces part the columns, so that an empty cell shifts the rest."""


def check_sizes(paths: Sequence[Path]) -> None:
    if missing := [path for path in paths if not path.is_file()]:
        raise FileError(f"There is no file {missing[0]}. Check the name.")
    if (size := sum(path.stat().st_size for path in paths)) > MAX_BYTES:
        raise FileError(
            f"The files hold {size / 1e6:,.0f} MB, and the limit for one import is {MAX_BYTES // 10**6} MB. "
            "Export fewer samples, or import a few probes at a time."
        )


def tables_in(path: Path, progress: Progress) -> Iterator[Table]:
    try:
        with path.open("rb") as file:
            head = file.read(HEAD)
            if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                yield from _sheets(path)
                return
            file.seek(0)
            yield _text_table(path, file, head, progress)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Close it in other programs, and try again.") from error


def _sheets(path: Path) -> Iterator[Table]:
    book = FileBook(path)
    sheets = book.sheet_names()
    for sheet in sheets:
        try:
            grid = book.grid(sheet)
        except InputError as error:
            message = f'{path.name}: the sheet "{sheet}" has more than {MAX_CELLS:,} cells. Save it as CSV.'
            raise InputError(message) from error
        if grid.cells and not is_ours(grid):
            is_unnamed = len(sheets) == 1 or re.fullmatch(r"(Sheet|Tabelle|Feuil|Hoja|Лист) ?1", sheet)
            texts = (value for value in islice(grid.cells.values(), 5000) if isinstance(value, str))
            mark = decimal_mark(filter(_FIGURES.fullmatch, texts))
            yield Table(f"{path.name}, sheet {sheet}", path.stem if is_unnamed else sheet, _grid_rows(grid, mark), mark)


def _grid_rows(grid: Grid, mark: DecimalMark) -> Iterator[list[str]]:
    """A number is spelled as the sheet's texts are. What is struck through is left out."""
    row, cells, looks = 1, list[str](), grid.looks()
    for spot in sorted(grid.cells.keys() - looks.struck):
        while row < spot[0]:
            yield cells
            row, cells = row + 1, []
        value = grid.cells[spot]
        text = value.isoformat() if hasattr(value, "isoformat") else as_text(value)
        if isinstance(value, float):
            text = f"{text.replace('.', ',') if mark is DecimalMark.COMMA else text} {looks.units.get(spot, '')}"
        cells += [*[""] * (spot[1] - 1 - len(cells)), text]
    yield cells


def _text_table(path: Path, file: IO[bytes], head: bytes, progress: Progress) -> Table:
    encoding = _encoding(head)
    text = head.decode(encoding, "replace")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file or an .xlsx workbook. Export the readings as CSV.")
    lines = list(io.StringIO(text, newline=None))[: -1 if len(head) == HEAD else None]
    separator = max(_SEPARATORS, key=lambda each: _merit("".join(lines[:MAX_LINES_BEFORE]), each))
    cells = (cell for row in _split("".join(lines), separator) for cell in row)
    figures = [cell for cell in cells if _FIGURES.fullmatch(cell)]
    mark = decimal_mark(figures)
    # Semicolons are for where the comma is the decimal mark, so they settle a file with only the likes of 1,234.
    if mark is DecimalMark.UNKNOWN and separator == ";" and not any("." in cell for cell in figures):
        mark = DecimalMark.COMMA
    remark = "" if encoding.startswith("utf") else f"The export states no encoding, and was read as {encoding}."
    rows = chain.from_iterable(_batches(path, file, encoding, separator, progress))
    return Table(path.name, path.stem, rows, mark, remark, separator in _SPACES)


def _batches(path: Path, file: IO[bytes], encoding: str, separator: str, progress: Progress) -> Iterator[Rows]:
    size, stream = max(1, path.stat().st_size), io.TextIOWrapper(file, encoding, "replace")
    while text := stream.read(HEAD):
        text += (rest := stream.readline(_LONGEST_LINE))
        if len(rest) == _LONGEST_LINE:
            raise InputError("a line after this one is too long for a table of readings. Export a row a sample.")
        # A cell in quotation marks may run on over several lines.
        for _ in range(20 if text.count('"') % 2 else 0):
            text += (line := stream.readline(_LONGEST_LINE))
            if line.count('"') % 2:
                break
        rows = _split(text, separator)
        if text.count('"') % 2:
            rows = list(rows)
            if "\n" in "".join(rows[-1]):
                yield rows[:-1]
                raise csv.Error
        yield rows
        progress(f"Reading {path.name}", file.tell() / size)


def _split(text: str, separator: str) -> Rows:
    lines = text.removesuffix("\n").split("\n")
    if separator in _SPACES:
        return map(_SPACES[separator].split, map(str.strip, lines))
    if '"' in text:
        return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    return (line.split(separator) if line else [] for line in lines)  # twice as quick


def _merit(text: str, separator: str) -> tuple[bool, bool, int]:
    """Whether it gives headings and then rows as wide, and how many columns they make known. Spaces come last."""
    rows = [row for row in _split(text, separator) if len(row) > 1]
    for n, row in enumerate(rows):
        if header := read_header(row, rows[n - 1] if n else ()):
            return any(len(other) > header.last for other in rows[n + 1 :]), separator not in _SPACES, header.merit
    return False, False, 0


def _encoding(head: bytes) -> str:
    if marked := next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        text = head.decode("utf-8", "replace")
        if len(re.findall("[^\x00-\x7f]", text)) >= 4 * text.count("\ufffd"):  # only a stray byte
            return "utf-8"
        return _code_page(b"\n".join([line[:2000] for line in head.splitlines() if not line.isascii()][:30]))
    return "utf-8"


def _code_page(sample: bytes) -> str:
    """A few signs among figures are too little to go by, so the page that gives most of the trade's words wins."""
    from charset_normalizer import from_bytes

    likely = [match.encoding for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES))]
    western = [] if re.search(rb"[\x80-\xff]{3}", sample) else ["cp1252"]
    return max([*western, *likely, *_CODE_PAGES], key=lambda page: known_words(sample.decode(page, "replace")))

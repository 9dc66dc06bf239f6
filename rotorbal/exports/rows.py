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
from rotorbal.exports.columns import numbered_header, read_header
from rotorbal.exports.options import ColumnRoles
from rotorbal.notation.labels import as_text
from rotorbal.notation.phasor import DecimalMark, decimal_mark
from rotorbal.notation.vocabulary import AMPLITUDES, ANGLES, POINTS, SPEEDS
from rotorbal.sheets.grid import MAX_CELLS, Grid, Value
from rotorbal.sheets.writing.page import is_ours
from rotorbal.sheets.xlsx.book import FileBook

Rows = Iterable[list[str]]

MAX_LINES_BEFORE = 300
"""The first headings must stand within these."""
MAX_BYTES = 400_000_000
"""Of all the files of one import."""
CHUNK = 130_000
"""How much is read at a time. The first chunk shows the file's format. The csv module refuses a longer cell."""
_LONGEST_LINE = 1 << 16
_MAX_LINES_IN_CELL = 20
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DEFAULT_SHEET_NAME = re.compile(r"(Sheet|Tabelle|Feuil|Hoja|Лист) ?1")
_TRADE_WORDS = AMPLITUDES | ANGLES | SPEEDS | POINTS
_TRADE_SIGNS = re.compile("°(?![^\x00-\x7f])|µm|∠")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "gb18030", "cp932", "cp949", "cp850", "cp866", "mac_roman")
_SPACES = {"  ": re.compile(r"\s{2,}|\t"), " ": re.compile(r"\s+(?![\s(\[])")}
_COMMENTED = {f"#{spaces}": pattern for spaces, pattern in _SPACES.items()}
"""The same, where the headings stand behind a comment sign that heads no column."""
_SPACES |= _COMMENTED
_DELIMITERS = ("\t", "|", ";", ",")
_FIGURES = re.compile(r"\s*[-+]?[\d.,]+\s*(?:[A-Za-zµ°][\w/ ]{0,9})?(?:[@∠</][-+\d., °]+)?")


@dataclass(frozen=True)
class ExportTable:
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
    is_open_ended: bool = False
    """Whether its last line has no line break, and so may have been cut short."""
    is_sheet: bool = False
    """The rows of a sheet can be read again."""


def check_sizes(paths: Sequence[Path]) -> None:
    """Raises FileError if a file is missing, or if together they are too large. A WAV file has its own limit."""
    for path in paths:
        if not path.is_file():
            raise FileError(f"There is no file {path}. Check the name.")
    size = sum(path.stat().st_size for path in paths if path.suffix.lower() != ".wav")
    if size > MAX_BYTES:
        raise FileError(
            f"The files hold {size / 1e6:,.0f} MB, and the limit for one import is {MAX_BYTES // 10**6} MB. "
            "Export fewer samples, or import a few probes at a time."
        )


def tables_in(path: Path, progress: Progress, roles: ColumnRoles | None = None) -> Iterator[ExportTable]:
    """The one table of a text file, or one for each sheet of a workbook. Read each before asking for the next."""
    with path.open("rb") as file:
        head = file.read(CHUNK)
        if head.startswith(WORKBOOK_SIGNATURES):
            yield from _sheets(path)
            return
        file.seek(0)
        yield _text_table(path, file, head, progress, roles or {})


def _sheets(path: Path) -> Iterator[ExportTable]:
    """Each filled sheet of a workbook, apart from the pages that we wrote."""
    book = FileBook(path)
    sheets = book.sheet_names()
    for sheet in sheets:
        try:
            grid = book.grid(sheet)
        except InputError as error:
            message = f'{path.name}: the sheet "{sheet}" has more than {MAX_CELLS:,} cells. Save it as CSV.'
            raise InputError(message) from error
        if not grid.cells or is_ours(grid):
            continue
        name = sheet
        if len(sheets) == 1 or _DEFAULT_SHEET_NAME.fullmatch(sheet):
            name = path.stem
        texts = (value for value in islice(grid.cells.values(), 5000) if isinstance(value, str))
        mark = decimal_mark(filter(_FIGURES.fullmatch, texts))
        yield ExportTable(f"{path.name}, sheet {sheet}", name, list(_grid_rows(grid, mark)), mark, is_sheet=True)


def _grid_rows(grid: Grid, mark: DecimalMark) -> Iterator[list[str]]:
    """A sheet's rows as text, with numbers spelled as its texts are. What is struck through is left out."""
    looks = grid.looks()
    current_row = 1
    cells: list[str] = []
    for row, column in sorted(grid.cells.keys() - looks.struck):
        while current_row < row:
            yield cells
            cells = []
            current_row += 1
        cells += [""] * (column - 1 - len(cells))
        cells.append(_cell_text(grid.cells[row, column], looks.units.get((row, column), ""), mark))
    yield cells


def _cell_text(value: Value, unit: str, mark: DecimalMark) -> str:
    """A cell as a text file would have it. `unit` is the one that its number format shows."""
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    text = as_text(value)
    if not isinstance(value, float):
        return text
    if mark is DecimalMark.COMMA:
        text = text.replace(".", ",")
    return f"{text} {unit}"


def _text_table(path: Path, file: IO[bytes], head: bytes, progress: Progress, roles: ColumnRoles) -> ExportTable:
    """A text file, whose encoding, separator and decimal mark are inferred from its `head`."""
    encoding = text_encoding(head)
    text = head.decode(encoding, "replace")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file or an .xlsx workbook. Export the readings as CSV.")
    lines = list(io.StringIO(text, newline=None))
    if len(head) == CHUNK:
        lines.pop()  # it may be cut short
    first_lines = "".join(lines[:MAX_LINES_BEFORE])
    separator = _separator(first_lines, roles)
    mark = _decimal_mark("".join(lines), separator)
    remark = ""
    if not encoding.startswith("utf"):
        remark = f"The export states no encoding, and was read as {encoding}."
    file.seek(max(0, path.stat().st_size - 4))
    is_open_ended = not file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    file.seek(0)
    rows = chain.from_iterable(_batches(path, file, encoding, separator, progress))
    return ExportTable(path.name, path.stem, rows, mark, remark, separator in _SPACES, is_open_ended)


def _decimal_mark(text: str, separator: str) -> DecimalMark:
    """The decimal mark that the figures in a text show."""
    figures = [cell for row in _split(text, separator) for cell in row if _FIGURES.fullmatch(cell)]
    mark = decimal_mark(figures)
    # Semicolons are for where the comma is the decimal mark, so they settle a file with only the likes of 1,234.
    if mark is DecimalMark.UNKNOWN and separator == ";" and not any("." in cell for cell in figures):
        return DecimalMark.COMMA
    return mark


def _batches(path: Path, file: IO[bytes], encoding: str, separator: str, progress: Progress) -> Iterator[Rows]:
    """The rows of a file, a chunk at a time. Raises csv.Error at a quotation mark that is never closed."""
    size = max(1, path.stat().st_size)
    stream = io.TextIOWrapper(file, encoding, "replace")
    while text := _read_chunk(stream):
        rows = _split(text, separator)
        if _has_odd_quotes(text):
            rows = list(rows)
            if "\n" in "".join(rows[-1]):
                yield rows[:-1]
                raise csv.Error
        yield rows
        progress(f"Reading {path.name}", file.tell() / size)


def _read_chunk(stream: IO[str]) -> str:
    """The next chunk, extended to the end of a row. Blank at the end of the file."""
    text = stream.read(CHUNK)
    rest_of_line = stream.readline(_LONGEST_LINE)
    if len(rest_of_line) == _LONGEST_LINE:
        raise InputError("a line after this one is too long for a table of readings. Export a row a sample.")
    text += rest_of_line
    if _has_odd_quotes(text):  # A cell in quotation marks may run on over several lines.
        for _ in range(_MAX_LINES_IN_CELL):
            line = stream.readline(_LONGEST_LINE)
            text += line
            if _has_odd_quotes(line):
                break
    return text


def _has_odd_quotes(text: str) -> bool:
    return text.count('"') % 2 == 1


def _split(text: str, separator: str) -> Rows:
    """The cells of each line. An empty line has none."""
    lines = text.removesuffix("\n").split("\n")
    if separator in _COMMENTED:
        lines = [line.lstrip("#%! ") for line in lines]
    if separator in _SPACES:
        return map(_SPACES[separator].split, map(str.strip, lines))
    if '"' in text:
        return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    return (line.split(separator) if line else [] for line in lines)  # twice as quick as csv


def _separator(text: str, roles: ColumnRoles) -> str:
    """The separator with the best score. Spaces are slow to try, and cannot beat a delimiter that gives samples."""
    scores = {separator: _separator_score(text, separator, roles) for separator in _DELIMITERS}
    if not any(has_samples for has_samples, *_ in scores.values()):
        scores |= {separator: _separator_score(text, separator, roles) for separator in _SPACES}
    return max(scores, key=scores.__getitem__)


def _separator_score(text: str, separator: str, roles: ColumnRoles) -> tuple[bool, bool, int, bool]:
    """A sort key: whether headings have rows under them, it is no space, the header's score, and the widths match."""
    rows = [row for row in _split(text, separator) if len(row) > 1]
    above: list[str] = []
    best = (False, False, 0, False)
    for position, row in enumerate(rows):
        header = read_header(row, above, roles)
        if header is None and roles and position == len(rows) - 2:
            header = numbered_header(len(row), roles)
        if header:
            widths = {len(later) for later in rows[position + 1 :]}
            has_samples = any(width > header.last for width in widths)
            best = max(best, (has_samples, separator not in _SPACES, header.score, len(row) in widths))
            if not roles:  # Roles given by number fit a title too.
                break
        above = row
    return best


def text_encoding(head: bytes) -> str:
    """A file's encoding: by its byte-order mark, by the zero bytes of UTF-16, as UTF-8, or else a code page."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 5:
        if head[1::2].count(0) > head[::2].count(0):
            return "utf-16-le"
        return "utf-16-be"
    if _is_utf8(head):
        return "utf-8"
    samples = [line[:2000] for line in head.splitlines() if not line.isascii()]
    return _code_page(b"\n".join(samples[:30]))


def _is_utf8(head: bytes) -> bool:
    """Whether it is UTF-8, apart from a stray byte or a last character that is cut short."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        text = head.decode("utf-8", "replace")
        non_ascii = len(re.findall("[^\x00-\x7f]", text))
        return non_ascii >= 4 * text.count("\ufffd")
    return True


def _code_page(sample: bytes) -> str:
    """The code page that gives most of the trade's words. A few signs among figures are too little for statistics."""
    from charset_normalizer import from_bytes

    # Ties go to the first. Western text seldom has three accented letters in a row.
    pages = []
    if not re.search(rb"[\x80-\xff]{3}", sample):
        pages.append("cp1252")
    pages += [match.encoding for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES))]
    pages += _CODE_PAGES
    return max(pages, key=lambda page: _count_trade_words(sample.decode(page, "replace")))


def _count_trade_words(text: str) -> int:
    """How many of the words that are not ASCII are the trade's, or have one of its signs."""
    words = [word for word in re.findall(r"[^\s,;|\"()\[\]]+", text) if not word.isascii()]
    return sum(_TRADE_WORDS.within(word) or bool(_TRADE_SIGNS.search(word)) for word in words)

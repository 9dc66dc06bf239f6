"""Reading a whole workbook, once or, to settle its decimal mark, twice."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from rotorbal.errors import InputError
from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.reader import COMMA_THOUSAND, Reader
from rotorbal.inputs.seen import SeenBook
from rotorbal.notation.phasor import DecimalMark, decimal_mark
from rotorbal.sheets.book import Book

T = TypeVar("T")

_ANY_THOUSAND = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")


def read_book(book: Book, read: Callable[[Reader], T]) -> tuple[T, Ledger]:
    """Read a workbook, and again if it holds a number such as 1,234 that its other numbers turn out to settle."""
    seen = SeenBook(book)
    first = Reader(seen)
    try:
        result = _read_whole(first, read)
    except InputError:
        marks = _decimal_marks(first.ledger.typed_numbers)
        if not marks:
            raise
    else:
        marks = _decimal_marks(first.ledger.typed_numbers)
        if not marks:
            return result, first.ledger
    second = Reader(seen, marks)
    return _read_whole(second, read), second.ledger


def _read_whole(reader: Reader, read: Callable[[Reader], T]) -> T:
    result = read(reader)
    reader.ledger.stop_if_faulty()
    return result


def _decimal_marks(typed: Mapping[str, list[str]]) -> dict[str, DecimalMark]:
    """The mark of each sheet on which it matters.

    Coefficients that we wrote have points whatever the site's habit. So commas on its own sheet settle a number in
    spite of them, and points elsewhere are not enough to make 1,234 a thousand.
    """
    every_text = [text for texts in typed.values() for text in texts]
    if not re.search("[,，]", "".join(every_text)):
        return {}
    overall = decimal_mark(every_text)
    marks = {}
    for sheet, texts in typed.items():
        own = decimal_mark(texts)
        if DecimalMark.COMMA in (own, overall) and any(map(_ANY_THOUSAND.search, texts)):
            marks[sheet] = DecimalMark.COMMA
        elif own is overall is DecimalMark.POINT and any(map(COMMA_THOUSAND.search, texts)):
            marks[sheet] = DecimalMark.POINT
    return marks

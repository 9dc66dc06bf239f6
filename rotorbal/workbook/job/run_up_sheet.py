"""The Run-up sheet: more speeds of an imported run-up than the job has points for, kept for a calibration."""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal._version import __version__
from rotorbal.notation.phasor import Vector, degrees
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, with_signature
from rotorbal.sheets.writing.page import SIGNATURE, Cell, Page, Role

_PAGE = "Run-up"


class Sample(NamedTuple):
    """A reading in the job's unit and direction, with its runout."""

    run: str
    sensor: str
    rpm: float
    reading: complex


def run_up_page(samples: Sequence[Sample]) -> Page:
    builder = PageBuilder(_PAGE, "The imported run-up", (22.0, 22.0, 12.0, 12.0, 12.0))
    builder.paragraph(
        "Only Calibrate uses these readings, and only while they agree with those on Runs. Solve does not.", Role.NOTE
    )
    rows: list[list[CellLike]] = [
        [run, sensor, Cell(rpm, Role.NUMBER), float(abs(reading)), Cell(degrees(reading), Role.NUMBER, '0"°"')]
        for run, sensor, rpm, reading in samples
    ]
    builder.table(["Run", "Sensor", "rpm", "Amplitude", "Phase"], rows, labels=2)
    return with_signature(builder.build(), f"{SIGNATURE} {__version__}. You may delete this sheet.")


def stored_samples(book: Book) -> list[Sample]:
    """The rows of the sheet, if there is one."""
    sheet, exists = find_sheet(book, _PAGE)
    if not exists:
        return []
    cells = book.grid(sheet).cells
    samples = []
    for row in sorted({row for row, _ in cells}):
        run, sensor, rpm, amplitude, phase = (cells.get((row, column)) for column in range(1, 6))
        if isinstance(rpm, float) and isinstance(amplitude, float) and isinstance(phase, float) and rpm > 0:
            samples.append(Sample(str(run), str(sensor), rpm, Vector.polar(amplitude, phase)))
    return samples

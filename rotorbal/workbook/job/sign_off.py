"""What somebody typed into the sign-off of Results, which the next Solve replaces."""

from itertools import product

from rotorbal.balance.job import Job
from rotorbal.errors import Notice
from rotorbal.messages.reading import at, sign_off_dropped
from rotorbal.notation.labels import as_text
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import address
from rotorbal.sheets.writing.seal import read_seal
from rotorbal.workbook.job.pages.record import SIGN_OFF, SIGN_OFF_WIDTH, sign_off_lines


def dropped_sign_off(book: Book, job: Job) -> list[Notice]:
    """A warning for each entry of the sign-off that was edited, and that the job will not print again."""
    sheet, exists = find_sheet(book, "Results")
    if not exists:
        return []
    cells = book.grid(sheet).cells
    heading_row = next((row for (row, column), value in cells.items() if column == 1 and value == SIGN_OFF), None)
    if heading_row is None:
        return []

    lines = sign_off_lines(job)
    printed = [text for line in lines for text in line if text]
    kept = {as_text(text) for text in printed} | {f"{text.partition(':')[0]}:" for text in printed}
    first_row = heading_row + 2  # under the table's header
    spots = product(range(first_row, first_row + len(lines)), range(1, SIGN_OFF_WIDTH + 1))
    lost = {spot: as_text(cells[spot]) for spot in spots if spot in cells and as_text(cells[spot]) not in kept}
    if not lost:
        return []
    seal = read_seal(book, "Results")
    if seal is not None and seal.intact:  # we printed them, from names that Job has since changed
        return []
    return [at(sheet, address(spot), sign_off_dropped(text)) for spot, text in lost.items()]

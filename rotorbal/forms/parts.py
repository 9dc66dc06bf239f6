"""Where a workbook keeps the five parts of a job."""

from rotorbal.errors import InputError
from rotorbal.inputs.parts import find_part
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.seen import SeenBook
from rotorbal.notation.labels import label_key
from rotorbal.sheets.book import Book
from rotorbal.workbook.job.read.runs_table import corners

PARTS = ("Job", "Runs", "Points", "Planes", "Influence")


def has_input_sheets(book: Book) -> bool:
    """Whether its runs are read from a table like ours, on a sheet called Runs."""
    try:
        block = find_part(Reader(SeenBook(book)), "Runs")
    except InputError:  # a sheet of the site's data, far too large to be ours
        return False
    return block is not None and label_key(block.grid.sheet) == "runs" and bool(corners(block))


def part_names(book: Book) -> dict[str, str]:
    """The formulas of those of rb_Job, rb_Runs and the rest that the workbook has."""
    defined = {name.casefold(): formula.lstrip("=") for name, formula in book.defined_names()}
    names = [f"rb_{part}" for part in PARTS]
    return {name: defined[name.casefold()] for name in names if name.casefold() in defined}

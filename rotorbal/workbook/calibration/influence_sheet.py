"""Planning the change to a job's Influence sheet. Nothing is written here."""

from rotorbal.balance.job import Job
from rotorbal.balance.origin import Table, value_key
from rotorbal.errors import InputError
from rotorbal.inputs.block import Block, Line
from rotorbal.inputs.declarations import by_label
from rotorbal.inputs.entry_sheets import new_workbook, to_bytes
from rotorbal.inputs.parts import find_part
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.tables import find_corner, table_lines
from rotorbal.inputs.whole_book import read_book
from rotorbal.notation.frame import AGAINST_ROTATION
from rotorbal.notation.labels import Names, as_text, name_key
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Area, Spot
from rotorbal.sheets.writing.edit import Edit, NewSheets, Preview
from rotorbal.workbook.job.read.influence import plane_and_unit
from rotorbal.workbook.job.read.job import JobRead, read_job_book
from rotorbal.workbook.job.runs_editor import Cells, Typist, VectorCells, VectorText, refusal
from rotorbal.workbook.job.template import influence_sheet
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY

_PART = "Influence"
_NOT_READ_BACK = (
    "the coefficients would not be read from where they must go, so nothing was changed. If it is an Excel table "
    "or a named range, give it a row for each point and a column for each plane. Or delete the sheet."
)


def plan_influence(book: Book, read: JobRead, job: Job, written: Table) -> Edit | NewSheets:
    """The change after which the workbook has the coefficients of `job`, of which `written` are new or replaced."""
    (block, corner), _ = read_book(book, _find_table)
    if block is None:
        workbook = new_workbook()
        influence_sheet(workbook, job)
        return NewSheets(to_bytes(workbook), [_PART])

    sheet = block.grid.sheet
    typist = Typist.of_sheet(read.ledger, sheet)
    cells, places, look = _lay_out(block, corner, job, written)
    cells |= _uncertainty_cells(block, corner, job)
    replaced = {spot for spot in cells if spot in block.grid.cells}

    # The table may have a unit or a direction of its own, and then each value must state the job's.
    direction = "lag" if job.phase_direction == AGAINST_ROTATION else "lead"
    for suffixes in (("", ""), (f" {job.vibration_unit}/{job.mass_unit}", f"° {direction}")):
        values = dict(cells)
        for (point, plane), place in places.items():
            amplitude, angle = value_key(written[point][plane]).split("∠")
            values |= typist.vectors(place, [VectorText(amplitude, angle, *suffixes)])
            if plane in read.job.influence.get(point, {}):
                replaced |= {spot for spot in place if spot is not None}
        edit = Edit(sheet, values, look, placeholders=replaced)
        edit.refuse_filled(book.grid(sheet))
        if reads_back(Preview(book, edit), job):
            return edit
    raise refusal(sheet, corner or (1, 1), _NOT_READ_BACK)


def reads_back(book: Book, job: Job) -> bool:
    """Whether the workbook is read with this job's coefficients and Uncertainty, and with its runs."""
    try:
        found = read_job_book(book).job
    except InputError:
        return False

    def keys(table: Table) -> dict[tuple[str, str], str]:
        return {(point, plane): value_key(value) for point, row in table.items() for plane, value in row.items()}

    same_uncertainty = abs((found.influence_uncertainty or 0) - (job.influence_uncertainty or 0)) < 1e-9
    return same_uncertainty and keys(found.influence) == keys(job.influence) and found.runs == job.runs


def _find_table(reader: Reader) -> tuple[Block | None, Spot | None]:
    block = find_part(reader, _PART)
    if block is None:
        return None, None
    return block, find_corner(reader, block, "Point")


def _lay_out(
    block: Block, corner: Spot | None, job: Job, written: Table
) -> tuple[Cells, dict[tuple[str, str], VectorCells], tuple[Area, Area] | None]:
    """The headings that the table lacks, the cells of each coefficient, and the look to copy to new rows."""
    headings: Cells = {}
    points = Names()
    planes = Names()
    for point in job.points:
        points.add(point.name)
    for plane in job.planes:
        planes.add(plane.name)
    lines: list[Line] = []
    columns: list[Line] = []
    if corner is None:  # an empty sheet
        corner = (2, 1)
        headings[corner] = "Point"
    else:
        _, lines, columns = table_lines(block, corner, points.find)
    top, left = corner
    row_of = {name_key(as_text(line.header)): line for line in lines}
    column_of = {name_key(plane_and_unit(column, planes)[0]): column for column in columns if column.header is not None}

    old_last_row = max([top, *(line.index for line in lines)])
    last_row = old_last_row
    last_column = max([left, *(column for row, column in block.cells if row >= top)])
    places = {}
    for point_name, row in written.items():
        for plane_name in row:
            if name_key(point_name) not in row_of:
                last_row += 1
                row_of[name_key(point_name)] = Line(last_row, point_name, last_row)
                headings[last_row, left] = point_name
            if name_key(plane_name) not in column_of:
                last_column += 1
                column_of[name_key(plane_name)] = Line(last_column, plane_name, last_column)
                headings[top, last_column] = plane_name
            line = row_of[name_key(point_name)]
            places[point_name, plane_name] = VectorCells.at(block, line, column_of[name_key(plane_name)])

    Edit(block.grid.sheet, headings).refuse_filled(block.grid)
    look = None
    if last_row > old_last_row > top:
        look = (
            Area(old_last_row, left, old_last_row, last_column),
            Area(old_last_row + 1, left, last_row, last_column),
        )
    return headings, places, look


def _uncertainty_cells(block: Block, corner: Spot | None, job: Job) -> Cells:
    """The Uncertainty beside its label. A table with no such label gets one on the nearest empty row above."""
    top, left = corner or (2, 1)
    value = f"{job.influence_uncertainty:.0%}"
    labels = [spot for spot in block.find(*by_label([INFLUENCE_UNCERTAINTY])) if spot[0] < top]
    if labels:
        row, column = labels[-1]
        return {(row, column + 1): value}
    for row in range(top - 1, 0, -1):
        cells: Cells = {(row, left): INFLUENCE_UNCERTAINTY.label, (row, left + 1): value}
        if not any(spot in block.grid.cells for spot in cells):
            return cells
    raise refusal(block.grid.sheet, (top, left), "the Uncertainty needs an empty row above this table. Insert one.")

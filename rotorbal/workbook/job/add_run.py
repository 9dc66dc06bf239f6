"""Where the next run goes in the user's own Runs table, and what to type there. Nothing is written here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from rotorbal.balance.installed_weights import put_on
from rotorbal.balance.job import Job, Weight
from rotorbal.errors import Fault, InputError
from rotorbal.inputs.block import Line, is_caption
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.seen import SeenBook
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.labels import as_text, name_key, split_name
from rotorbal.notation.phasor import DecimalMark, decimal_mark, format_number
from rotorbal.notation.units import parse_unit
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import LAST_COLUMN, Area, Spot, address, parse_reference
from rotorbal.sheets.writing.edit import Edit, Preview
from rotorbal.workbook.job.last_answer import shown_weights
from rotorbal.workbook.job.read.find import runs_blocks
from rotorbal.workbook.job.read.job import JobRead, read_job_book
from rotorbal.workbook.job.read.runs_table import RunsTable, runs_table

Cells = dict[Spot, str | float]


@dataclass(frozen=True, kw_only=True)
class NewRun(Edit):
    name: str
    first: Spot
    """Where the user types next."""
    remark: str = ""


def blank_run(book: Book) -> NewRun:
    """The first spare run after those in use, or else a new one. The job need not be complete."""
    reader = Reader(SeenBook(book))
    blocks = runs_blocks(reader)
    table = _extensible(runs_table(reader, blocks[0]) if len(blocks) == 1 else None)
    reader.ledger.stop_if_faulty()
    _, run = _next_column(book, table, "Run", sets_controls=False)
    if _job_or_faults(Preview(book, run)) != _job_or_faults(book):
        raise _no_room(table)
    return run


def fitted_run(book: Book) -> NewRun:
    """A check run with the weights that the last Solve told the engineer to fit."""
    read = read_job_book(book)
    job, table = read.job, _extensible(read.runs.table)
    weights = _as_entered(job, shown_weights(book, job))
    column, run = _next_column(book, table, "Check", sets_controls=True)
    run = replace(run, first=_first_cell(table, column, readings=True))
    if job.weights_entered_as == "added" and "lefton" in table.controls:
        run = replace(run, cells={**run.cells, table.view.spot(table.controls["lefton"], column.header_index): "yes"})
    elif job.weights_entered_as == "added" and "removed" in table.controls:
        run = replace(run, cells={**run.cells, table.view.spot(table.controls["removed"], column.header_index): "no"})
    elif job.weights_entered_as == "added":
        remark = "The table has no Left on line, so these weights count as taken off again after the run. "
        run = replace(run, remark=f"{remark}To trim from them, add that line above Weights, with yes for {run.name}.")
    if boxes := [p.name for p in job.planes if p.weight_counts and any(w.plane == p.name for w in weights)]:
        remark = (
            f"Before the next Solve, change Weight sizes of {listed(boxes)} to what is left in the box, as on Fitting."
        )
        run = replace(run, remark=f"{run.remark} {remark}".strip())
    # Headers may set other units, so the job is read back; if it differs, each value is given its unit.
    for with_units in (False, True):
        entered = replace(run, cells={**run.cells, **_weight_cells(read, table, column, weights, with_units)})
        if _holds(_job_or_faults(Preview(book, entered)), job, weights):
            return entered
    raise _no_room(table)


def _as_entered(job: Job, fitted: Sequence[Weight]) -> list[Weight]:
    """With those already on, if each run lists them all.

    Those on Fitting keep their own mass, since a later work order names them. Others are converted to the Radius.
    """
    planes = {plane.name: plane for plane in job.planes}
    weights = [replace(w, radius=w.radius or planes[w.plane].correction_radius) for w in fitted]
    if job.weights_entered_as == "total on rotor":
        weights = put_on(job, job.runs[-1].weights, weights)

    def entered(weight: Weight) -> Weight:
        plane = planes[weight.plane]
        if plane.is_fitted and weight.radius not in (None, plane.radius):
            return weight
        return Weight(weight.plane, plane.at_radius(weight), weight.angle)

    return list(map(entered, weights))


def _extensible(table: RunsTable | None) -> RunsTable:
    if table is None:
        raise InputError(
            'Add run can extend only a table like that of a new job, with "Run", "Weights" and "Readings". '
            "Type the next run into your own table, and press Solve."
        )
    return table


def _next_column(book: Book, table: RunsTable, stem: str, sets_controls: bool) -> tuple[Line, NewRun]:
    """In the table's view, where runs are columns. If `sets_controls`, a spare's Use and Left on must be blank."""
    in_use = [run for run in table.runs if _filled(book, table, run, _value_rows(table))]
    model = (in_use or table.runs or [Line(table.name_column, None, table.name_column)])[-1]
    controls = [row for role, row in table.controls.items() if sets_controls and role != "speed"]
    for spare in table.runs:
        if (not in_use or spare.index > model.index) and not _filled(book, table, spare, controls):
            # An empty run under a merged header does not show that it has a second column.
            paired = model.phase and not spare.phase and all(run.index != spare.index + 1 for run in table.runs)
            column = _moved(model, spare.header_index) if paired else spare
            return column, NewRun(
                table.view.grid.sheet, {}, name=as_text(spare.header), first=_first_cell(table, column)
            )
    return _new_column(book, table, model, _unused_name(stem, table))


def _new_column(book: Book, table: RunsTable, model: Line, name: str) -> tuple[Line, NewRun]:
    """Laid out as `model`, in the first empty place after every run."""
    view, width = table.view, 2 if model.phase else 1
    rows = range(table.header_row, max(*view.rows, table.readings.start) + 1)
    start = max([table.name_column + 1, *(run.header_index + width for run in table.runs)])
    while any(view.spot(row, start + n) in book.grid(view.grid.sheet).cells for row in rows for n in range(width)):
        start += 1
    old, new = (Area(*view.spot(rows[0], c), *view.spot(rows[-1], c + width - 1)) for c in (model.header_index, start))
    if new.right > LAST_COLUMN:
        raise _no_room(table)
    cells = {view.spot(*spot): text for spot, text in _headers(table, model, start, name).items()}
    column = _moved(model, start)
    return column, NewRun(
        view.grid.sheet, cells, (old, new), _grown(book, new), name=name, first=_first_cell(table, column)
    )


def _first_cell(table: RunsTable, column: Line, readings: bool = False) -> Spot:
    lines = table.readings.lines if readings else (*table.weights.lines, *table.readings.lines)
    return table.view.spot(lines[0].index if lines else table.readings.start, column.index)


def _value_rows(table: RunsTable) -> list[int]:
    lines = (*table.weights.lines, *table.readings.lines)
    return [row for line in lines for row in (line.index, line.phase) if row]


def _filled(book: Book, table: RunsTable, run: Line, rows: Sequence[int]) -> bool:
    """A dash or a struck value counts, though it reads as a blank: it is the user's, and must not be overwritten."""
    spots = (table.view.spot(row, column) for row in rows for column in (run.index, run.phase) if column)
    return any(spot in book.grid(table.view.grid.sheet).cells for spot in spots)


def _moved(run: Line, start: int) -> Line:
    shift = start - run.header_index
    return replace(run, index=run.index + shift, header_index=start, phase=run.phase and run.phase + shift)


def _unused_name(stem: str, table: RunsTable) -> str:
    """The stem and a number: the first run is run 0."""
    taken = [name_key(as_text(run.header)).split()[:2] for run in table.runs]
    return next(f"{stem} {n}" for n in count(len(taken)) if [name_key(stem), str(n)] not in taken)


def _headers(table: RunsTable, model: Line, start: int, name: str) -> Cells:
    """The run's name, with the unit and the Amplitude and Phase captions of the run before."""
    top, cells = table.header_row, table.view.cells
    headers: Cells = {
        (row, column - model.header_index + start): as_text(value)
        for (row, column), value in cells.items()
        if column in (model.index, model.phase) and row > top and is_caption(value)
    }
    if model.phase and (top, model.header_index + 1) in cells:
        second = "Phase" if model.phase > model.index else "Amplitude"
        headers[top, start + 1] = _with_unit(second, cells[top, model.header_index + 1])
    return headers | {(top, start): _with_unit(name, model.header)}


def _with_unit(name: str, header: object) -> str:
    """The brackets of the header before, if they hold a unit and not a remark."""
    unit = split_name(header)[1] if isinstance(header, str) else ""
    for quantity in ("vibration", "mass", "angle") if unit else ():
        try:
            parse_unit(unit, quantity)
        except InputError:
            continue
        return f"{name} ({unit})"
    return name


def _grown(book: Book, new: Area) -> dict[str, Area]:
    targets = [parse_reference(formula) for name, formula in book.defined_names() if name.casefold() == "rb_runs"]
    if not targets or targets[0] is None or targets[0][1].holds((new.bottom, new.right)):
        return {}
    old = targets[0][1]
    return {"rb_runs": Area(old.top, old.left, max(old.bottom, new.bottom), max(old.right, new.right))}


def _weight_cells(read: JobRead, table: RunsTable, column: Line, weights: Sequence[Weight], with_units: bool) -> Cells:
    view, lines = table.view, read.runs.plane_lines
    comma = decimal_mark(read.ledger.typed_numbers[view.grid.sheet]) is DecimalMark.COMMA
    unit, degree = (f" {read.job.mass_unit}", "°") if with_units else ("", "")
    cells: Cells = {}
    radii = {plane.radius for plane in read.job.planes if any(weight.plane == plane.name for weight in weights)}
    at = view.spot(table.radii[0], column.header_index) if len(table.radii) == len(radii) == 1 else None
    if at and at not in view.grid.cells and (radius := radii.pop()):
        cells[at] = f"{_typed(radius, comma)} {read.job.length_unit}"
    for plane in dict.fromkeys(weight.plane for weight in weights):
        if plane not in lines:
            message = f"the table has no line for {plane_title(plane)}. Add one under Weights, and press again."
            raise InputError([read.ledger.locate(Fault(message, ("runs",)))])
        own, line = [weight for weight in weights if weight.plane == plane], lines[plane]
        masses = [f"{_typed(weight.mass, comma)}{unit}" for weight in own]
        angles = [f"{_typed(weight.angle % 360, comma)}{degree}" for weight in own]
        notes = [f" (radius {_typed(w.radius, comma)} {read.job.length_unit})" if w.radius else "" for w in own]
        spot = view.spot(line.index, column.index)
        if not (column.phase or line.phase):
            cells[spot] = "; ".join(map("{}∠{}{}".format, masses, angles, notes))
            continue
        beside = view.spot(line.index, column.phase) if column.phase else view.spot(line.phase or 0, column.index)
        for place, texts in ((spot, list(map(str.__add__, masses, notes))), (beside, angles)):
            as_words = with_units or len(own) > 1 or any(notes)
            cells[place] = "; ".join(texts) if as_words else float(texts[0].replace(",", "."))
    return cells


def _typed(number: float, comma: bool) -> str:
    """With the workbook's own decimal mark: a second kind would make its other numbers ambiguous."""
    text = format_number(number, 8)
    return text.replace(".", ",") if comma else text


def _holds(after: Job | list[str], before: Job, weights: Sequence[Weight]) -> bool:
    """Whether the job is as before, but for one more run with just these weights."""
    if isinstance(after, list) or replace(after, runs=after.runs[:-1]) != before:
        return False
    order = [plane.name for plane in before.planes]
    wanted, found = (sorted(each, key=lambda w: order.index(w.plane)) for each in (weights, after.runs[-1].weights))
    return len(wanted) == len(found) and all(
        a.plane == b.plane
        and math.isclose(a.radius or 0, b.radius or 0, rel_tol=1e-6)
        and abs(a.vector - b.vector) <= 1e-6 * abs(a.mass)
        for a, b in zip(wanted, found, strict=True)
    )


def _job_or_faults(book: Book) -> Job | list[str]:
    try:
        return read_job_book(book).job
    except InputError as error:
        return [str(fault) for fault in error.faults]


def _no_room(table: RunsTable) -> InputError:
    last = max([table.name_column, *(max(run.index, run.phase or 0) for run in table.runs)])
    line = "row" if table.view.flipped else "column"
    message = f"there is no room for another run here. Insert an empty {line} after the last run, and press again."
    cell = address(table.view.spot(table.header_row, last + 1))
    return InputError([Fault(message, sheet=table.view.grid.sheet, cell=cell)])

"""Add run: the edit that starts the next run, blank or with the weights of Next step. Nothing is written here."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rotorbal.balance.installed_weights import put_on
from rotorbal.balance.job import Job, Run, Weight
from rotorbal.balance.plan import Plan, four_run_baseline, plan_run
from rotorbal.errors import Fault, InputError
from rotorbal.inputs.block import Line
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.seen import SeenBook
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import format_number, split_list
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.seal import fingerprint, freshness, read_seal
from rotorbal.workbook.job.last_answer import as_listed, shown_weights
from rotorbal.workbook.job.pages.instruction import waiting_check
from rotorbal.workbook.job.pages.next_step import NEXT_STEP
from rotorbal.workbook.job.read.find import runs_blocks
from rotorbal.workbook.job.read.job import JobRead, read_job_book
from rotorbal.workbook.job.read.runs_table import RunsTable, runs_table
from rotorbal.workbook.job.runs_editor import Cells, RunsEditor, Typist, VectorCells, VectorText
from rotorbal.workbook.job.runs_editor import NewRun as NewRun

_DIGITS = 8
_TOLERANCE = 1e-6
"""The relative error allowed in a weight that is typed to `_DIGITS` and read back."""


def blank_run(book: Book) -> NewRun:
    """The first spare run after those in use, or else a new one. The job need not be complete."""
    reader = Reader(SeenBook(book))
    blocks = runs_blocks(reader)
    table = runs_table(reader, blocks[0]) if len(blocks) == 1 else None
    editor = RunsEditor(book, _extensible(table))
    reader.ledger.stop_if_faulty()
    return editor.blank_run()


def fitted_run(book: Book) -> NewRun:
    """A run with the weights that the last Solve told the engineer to fit: a trial, or a correction to check."""
    read = read_job_book(book, planning=True)
    job = read.job
    table = _extensible(read.runs.table)
    plan = plan_run(job)
    editor = RunsEditor(book, table)
    if plan is None:
        weights = _weights_to_enter(job, shown_weights(book, job))
        _refuse_second_entry(waiting_check(job))
        run = editor.next_run("Check", sets_controls=True, is_correction=True)
        run = _with_stock_remark(run, job, weights)
    else:
        weights = _trial_to_enter(book, plan)
        run = editor.next_run("Trial", sets_controls=True)
    run = replace(run, first=editor.first_cell(run.column, table.readings.lines))
    if job.weights_entered_as == "added":
        run = _with_left_on(run, table, stays_on=plan is None)

    attempts = []
    for with_units in (False, True):
        cells = _weight_cells(read, table, run.column, weights, with_units)
        lists = {spot for spot, value in cells.items() if len(split_list(str(value))) > 1}
        attempts.append(replace(run, cells={**run.cells, **cells}, wrapped=lists))
    found = editor.first_that_reads_back(attempts, read_job_book, lambda after: _is_extended(after.job, job, weights))
    if found is None:
        raise editor.no_room()
    return found[0]


def _extensible(table: RunsTable | None) -> RunsTable:
    if table is None:
        raise InputError(
            'Add run can extend only a table like that of a new job, with "Run", "Weights" and "Readings". '
            "Type the next run into your own table, and press Solve."
        )
    return table


def _refuse_second_entry(waiting: Run | None) -> None:
    """While a run waits for its readings, Next step shows that run's weights and no others."""
    if waiting is not None:
        raise InputError(f"{waiting.name} has its weights already. Type its readings, and press Solve.")


def _trial_to_enter(book: Book, plan: Plan) -> list[Weight]:
    """The trial that Next step shows, as Runs lists it. Refuses a sheet that is stale or edited."""
    job = plan.job
    _refuse_second_entry(plan.waiting)
    if not plan.trials:
        raise InputError("The first run has no weights. Type its readings on Runs, and press Solve.")
    seal = read_seal(book, NEXT_STEP)
    if seal is None or not seal.intact or seal.inputs != fingerprint(job):
        raise InputError(f"{freshness(book, NEXT_STEP, job)} Add run takes the weights from an up-to-date Solve.")
    if not plan.weights:
        raise InputError(f"{seal.sheet} gives no mass for the trial. Use plain Add run, and type the weight you fit.")
    if job.weights_entered_as == "added":
        return list(plan.weights)
    return put_on(job, four_run_baseline(job).runs[-1].weights, plan.weights)


def _weights_to_enter(job: Job, fitted: Sequence[Weight]) -> list[Weight]:
    """Those on Fitting keep their own mass, since a later work order names them. Others are converted to the Radius."""
    planes = {plane.name: plane for plane in job.planes}
    entered = []
    for weight in as_listed(job, fitted):
        plane = planes[weight.plane]
        if plane.is_fitted and weight.radius not in (None, plane.radius):
            entered.append(weight)
        else:
            entered.append(Weight(weight.plane, plane.at_radius(weight), weight.angle))
    return entered


def _with_left_on(run: NewRun, table: RunsTable, stays_on: bool) -> NewRun:
    """The run with its weights marked as left on or not, or with a remark if the table has no line to leave them on."""
    for role, is_yes in (("lefton", stays_on), ("removed", not stays_on)):
        if role in table.controls:
            spot = table.view.spot(table.controls[role], run.column.header_index)
            return replace(run, cells={**run.cells, spot: "yes" if is_yes else "no"})
    if not stays_on:
        return run
    remark = (
        "The table has no Left on line, so these weights count as taken off again after the run. "
        f"To trim from them, add that line above Weights, with yes for {run.name}."
    )
    return replace(run, remark=f"{remark} {run.remark}".strip())


def _with_stock_remark(run: NewRun, job: Job, weights: Sequence[Weight]) -> NewRun:
    """The run with a reminder, if its weights come from a counted stock."""
    weighted = {weight.plane for weight in weights}
    planes = [plane.name for plane in job.planes if plane.weight_counts and plane.name in weighted]
    if not planes:
        return run
    remark = (
        f"Before the next Solve, change Weight sizes of {listed(planes)} to what is left in the box, as on Fitting."
    )
    return replace(run, remark=f"{run.remark} {remark}".strip())


def _weight_cells(read: JobRead, table: RunsTable, column: Line, weights: Sequence[Weight], with_units: bool) -> Cells:
    """The values that put the weights in the column, with their radius if the table has one line for it."""
    job = read.job
    view = table.view
    typist = Typist.of_sheet(read.ledger, view.grid.sheet)

    def typed_radius(radius: float) -> str:
        return f"{typist.number(format_number(radius, _DIGITS))} {job.length_unit}"

    by_plane: dict[str, list[VectorText]] = {}
    for weight in weights:
        text = VectorText(format_number(weight.mass, _DIGITS), format_number(weight.angle % 360, _DIGITS))
        if with_units:
            text = text._replace(amplitude_suffix=f" {job.mass_unit}", angle_suffix="°")
        if weight.radius:
            text = text._replace(note=f" (radius {typed_radius(weight.radius)})")
        by_plane.setdefault(weight.plane, []).append(text)

    cells: Cells = {}
    radii = {plane.radius for plane in job.planes if plane.name in by_plane}
    if len(table.radii) == 1 and len(radii) == 1:
        spot = view.spot(table.radii[0], column.header_index)
        radius = radii.pop()
        if radius and spot not in view.grid.cells:
            cells[spot] = typed_radius(radius)
    for plane, texts in by_plane.items():
        line = read.runs.plane_lines.get(plane)
        if line is None:
            message = f"the table has no line for {plane_title(plane)}. Add one under Weights, and press again."
            raise InputError([read.ledger.locate(Fault(message, ("runs",)))])
        cells |= typist.vectors(VectorCells.at(view, line, column), texts)
    return cells


def _is_extended(after: Job, before: Job, weights: Sequence[Weight]) -> bool:
    """Whether the job is as before, but for one more run with just these weights."""
    if replace(after, runs=after.runs[:-1]) != before:
        return False
    order = {plane.name: index for index, plane in enumerate(before.planes)}
    wanted = sorted(weights, key=lambda weight: order[weight.plane])
    found = sorted(after.runs[-1].weights, key=lambda weight: order[weight.plane])
    return len(wanted) == len(found) and all(map(_is_same_weight, wanted, found))


def _is_same_weight(wanted: Weight, found: Weight) -> bool:
    return (
        wanted.plane == found.plane
        and math.isclose(wanted.radius or 0, found.radius or 0, rel_tol=_TOLERANCE)
        and abs(wanted.vector - found.vector) <= _TOLERANCE * abs(wanted.mass)
    )

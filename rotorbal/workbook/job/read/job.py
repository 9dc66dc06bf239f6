"""A job from the cells of a workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rotorbal.balance.job import Job, Plane, Point, Run
from rotorbal.balance.validate import job_faults, size_faults
from rotorbal.errors import Fault, InputError, RunNeeded
from rotorbal.inputs.block import Block
from rotorbal.inputs.declarations import TEXT, Field
from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.inputs.tables import Row, read_table
from rotorbal.inputs.unused import account_for_unused
from rotorbal.inputs.unused_cell import Expected
from rotorbal.inputs.whole_book import read_book
from rotorbal.messages import reading as messages
from rotorbal.notation.labels import Names, near_miss
from rotorbal.notation.typed_vectors import number_of
from rotorbal.sheets.book import Book
from rotorbal.workbook.job.fields import EARLIER_NOTES, JOB_FIELDS, OVERALL, PLANE_FIELDS, POINT_FIELDS, RUNOUT
from rotorbal.workbook.job.model_record import with_model_record
from rotorbal.workbook.job.read.blades import with_hole_word
from rotorbal.workbook.job.read.find import Found, find_runs, runs_blocks
from rotorbal.workbook.job.read.imported_frames import check_imported_frames
from rotorbal.workbook.job.read.influence import read_influence
from rotorbal.workbook.job.read.layout import Layout, RunSlots
from rotorbal.workbook.job.read.names import check_names
from rotorbal.workbook.job.read.plausibility import check_entries
from rotorbal.workbook.job.read.remarks import check_remarks
from rotorbal.workbook.job.read.runs import (
    TypedRun,
    convert_readings,
    read_slot,
    shown_by_values,
    typed_readings,
    typed_runs,
    typed_weights,
)
from rotorbal.workbook.job.read.settings import frame_with, job_settings
from rotorbal.workbook.job.read.weights import TypedWeight, for_moments, placed, with_radius

_TABLES = {
    "Planes": (Field("Plane", "name", TEXT, ""), *PLANE_FIELDS),
    "Points": (Field("Point", "name", TEXT, ""), *POINT_FIELDS),
}
_REMARKS = ("notes", "instrument", "reference_mark")
_MOST_NAMES_COMPARED = 200


class JobRead(NamedTuple):
    job: Job
    runs: Found
    ledger: Ledger
    """Gives cells to faults that the arithmetic finds later."""


class RunsRead(NamedTuple):
    """A job as far as its runs, which need not be complete."""

    reader: Reader
    """In the job's units and directions."""
    blocks: list[Block]
    settings: dict[str, Any]
    found: Found
    runs: list[TypedRun]
    phase_measured: bool


def read_job_book(book: Book, planning: bool = False) -> JobRead:
    """Raises an InputError that lists every cell that cannot be read.

    For `planning`, the job may have no run yet, or a first run of amplitudes alone.
    """
    (job, runs), ledger = read_book(book, lambda reader: _read(reader, planning))
    return JobRead(with_model_record(book, job), runs, ledger)


def read_runs(reader: Reader, planning: bool = False) -> RunsRead:
    """The settings and the runs. Faults are left in the ledger, unless there is no table of runs."""
    try:
        blocks = runs_blocks(reader)
    except InputError:
        job_settings(reader, [])  # a later Format explains all else
        raise InputError(reader.ledger.faults) from None
    settings, frame = job_settings(reader, blocks)
    reader = reader.in_frame(frame)
    found = find_runs(reader, blocks)
    as_totals = settings.get("weights_entered_as") == "total on rotor"
    runs = typed_runs(reader, found.layout, as_totals)
    settings |= shown_by_values(reader, runs, settings)
    reader = reader.in_frame(frame_with(frame, settings))
    phase_measured = convert_readings(reader, found.layout, runs, planning)
    return RunsRead(reader, blocks, settings, found, runs, phase_measured)


def _read(reader: Reader, planning: bool = False) -> tuple[Job, Found]:
    read = read_runs(reader, planning)
    reader = read.reader
    ledger = reader.ledger
    job = _job(read)
    if not ledger.faults:
        check_names(reader, job)
        check_remarks(reader, job, read.runs, read.blocks)
        check_imported_frames(reader, job)
    ledger.remarks += [ledger.places["job", each] for each in _REMARKS if ("job", each) in ledger.places]
    account_for_unused(reader, _expected(read, job))
    if not job.runs and (ledger.faults or ledger.unread):  # which is no reason to run the machine
        ledger.stop_if_faulty([Fault("no run was found in this table.", ("runs",))])
    too_large = size_faults(len(job.points), len(job.planes), len(job.runs))
    faults = too_large or list(job_faults(job))
    ledger.stop_if_faulty([fault for fault in faults if not (planning and isinstance(fault, RunNeeded))])
    if not faults:
        check_entries(reader, job, read.runs, read.found)
    return replace(job, warnings=tuple(ledger.notices)), read.found


def _job(read: RunsRead) -> Job:
    """The runs, joined with what Influence, Planes and Points say."""
    reader = read.reader
    layout = read.found.layout
    influence = read_influence(reader, layout.planes, layout.points)
    plane_rows = _settings_by_name(reader, "Plane", PLANE_FIELDS, layout.planes, layout)
    point_rows = _settings_by_name(reader, "Point", POINT_FIELDS, layout.points, layout)
    _add_runouts(reader, layout, point_rows)
    on_rotor = [weight for row in plane_rows.values() for weight in row.pop("on_rotor", ())]
    what_if = [weight for row in plane_rows.values() for weight in row.pop("what_if", ())]
    run_weights = [weight for run in read.runs for weight in run.weights]
    planes = {}
    for name, row in plane_rows.items():
        if "follows" in row:
            row["follows"] = layout.planes.find(row["follows"]) or row["follows"]
        plane = with_hole_word(reader, Plane(name, **row), [*run_weights, *on_rotor])
        planes[name] = with_radius(reader, plane, run_weights)
    job = Job(
        planes=tuple(for_moments(reader, plane) for plane in planes.values()),
        points=tuple(Point(name, **row) for name, row in point_rows.items()),
        runs=tuple(_run(reader, run, slots, planes) for run, slots in zip(read.runs, layout.runs, strict=True)),
        what_if=placed(reader, what_if, planes),
        on_rotor=placed(reader, on_rotor, _at_correction_radius(planes)),
        phase_measured=read.phase_measured,
        **influence,
        **read.settings,
    )
    return replace(job, assumed=_assumed(job, read.settings))


def _run(reader: Reader, run: TypedRun, slots: RunSlots, planes: Mapping[str, Plane]) -> Run:
    overall = {}
    for point, slot in slots.overall.items():
        reader.remember(("overall", run.name, point), slot.grid, slot.spot)
        if number_of(slot.typed[0]) and run.is_used:
            overall[point] = reader.read(slot, OVERALL.kind, "an overall level")
    slow_roll = {
        point: read_slot(reader, slot, RUNOUT.kind, "a slow-roll vector") for point, slot in slots.slow_roll.items()
    }
    return Run(
        run.name,
        run.readings,
        placed(reader, run.weights, planes),
        overall={point: level for point, level in overall.items() if level is not None},
        slow_roll={point: vector for point, vector in slow_roll.items() if vector is not None},
        **run.lines,
    )


def _settings_by_name(
    reader: Reader, corner: str, fields: Sequence[Field], names: Names, layout: Layout
) -> dict[str, dict[str, Any]]:
    """What Planes or Points says of every plane or point, in order."""
    kind = corner.lower()
    found: dict[str, dict[str, Any]] = {}
    for row in read_table(reader, f"{corner}s", corner, fields, kind, rename=names.find):
        name = names.find(row.name)
        if name is None:
            if row.filled:
                _refuse_unknown_name(reader, row, kind, names)
            else:
                reader.take_as_remark(row.grid, row.spot)
        elif name in found:
            reader.refuse(row.grid, row.spot, f'there is already a row for {kind} "{name}". Join the two.')
        else:
            found[name] = _unpacked(reader, row, name)
    return {name: layout.settings.get((kind, name), {}) | found.get(name, {}) for name in names}


def _refuse_unknown_name(reader: Reader, row: Row, kind: str, names: Names) -> None:
    way_out = "Spell it as Runs does"
    if len(names.by_key) < _MOST_NAMES_COMPARED:
        meant = near_miss(row.name, names)
        if meant:
            way_out = f'Is it "{meant}"? {way_out}'
    message = f'neither Runs nor Influence has a {kind} "{row.name}". {way_out}, or clear this row.'
    reader.refuse(row.grid, row.spot, message)


def _unpacked(reader: Reader, row: Row, name: str) -> dict[str, Any]:
    """A row's values, with its weights tied to their cells and its box of weights as sizes and counts."""
    values = dict(row.values)
    for attribute in {"what_if", "on_rotor"} & values.keys():
        slot = Slot(row.grid, row.spots[attribute])
        values[attribute] = [TypedWeight(name, weight, slot) for weight in values[attribute]]
    if "weight_sizes" in values:
        box = values["weight_sizes"]
        values["weight_sizes"] = box.sizes
        values["weight_counts"] = box.counts
        if box.repeated:
            reader.warn(row.grid, row.spots["weight_sizes"], messages.repeated_size(box.repeated[0]))
    return values


def _at_correction_radius(planes: Mapping[str, Plane]) -> dict[str, Plane]:
    return {name: replace(plane, radius=plane.correction_radius or plane.radius) for name, plane in planes.items()}


def _add_runouts(reader: Reader, layout: Layout, points: Mapping[str, dict[str, Any]]) -> None:
    for name, slot in layout.runouts.items():
        runout = read_slot(reader, slot, RUNOUT.kind, "a slow-roll vector")
        if runout is None:
            continue
        on_points = points[name].setdefault("runout", runout)
        if abs(on_points - runout) > 1e-9 * abs(runout):
            reader.refuse(slot.grid, slot.spot, f"Points gives {name} another Runout. Clear one of the two.")


def _expected(read: RunsRead, job: Job) -> Expected:
    in_force = {}
    for field in JOB_FIELDS:
        if field.kind.choices and hasattr(job, field.attribute):
            value = getattr(job, field.attribute)
            in_force[field.attribute] = {True: "yes", False: "no"}.get(value, value)
    return Expected(
        part="Job",
        settings=JOB_FIELDS,
        in_force=in_force,
        tables=_TABLES,
        frame=read.reader.frame,
        vectors=[*typed_readings(read.runs), *typed_weights(read.runs)],
        history_starts=EARLIER_NOTES,
        all_came_off=job.weights_entered_as == "added" and not any(run.left_on for run in job.runs),
    )


def _assumed(job: Job, typed: Mapping[str, Any]) -> tuple[str, ...]:
    """The labels of the settings that bear on the answer, and that were left blank."""
    bears = {
        "vibration_unit": True,
        "mass_unit": True,
        "length_unit": any(plane.radius or plane.drill_diameter for plane in job.planes),
        "phase_direction": True,
        "weight_direction": True,
        "weights_entered_as": sum(bool(run.weights) for run in job.runs) > 1,
        "objective": sum(point.use for point in job.points) > sum(plane.is_free for plane in job.planes),
    }
    return tuple(field.label for field in JOB_FIELDS if bears.get(field.attribute) and field.attribute not in typed)

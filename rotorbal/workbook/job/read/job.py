"""A job from the cells of a workbook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rotorbal.balance.job import Job, Plane, Point, Run
from rotorbal.balance.validate import job_faults, size_faults
from rotorbal.errors import Fault, InputError
from rotorbal.inputs.advice import Expected
from rotorbal.inputs.declarations import TEXT, Field
from rotorbal.inputs.ledger import Ledger
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.tables import Row, read_table
from rotorbal.inputs.unread import tell_unread
from rotorbal.inputs.whole_book import read_book
from rotorbal.notation.labels import Names, near_miss
from rotorbal.sheets.book import Book
from rotorbal.workbook.job.fields import JOB_FIELDS, PLANE_FIELDS, POINT_FIELDS, RUNOUT
from rotorbal.workbook.job.notations import AtRadius
from rotorbal.workbook.job.read.find import Found, find_runs, runs_blocks
from rotorbal.workbook.job.read.influence import read_influence
from rotorbal.workbook.job.read.layout import Layout, Slot
from rotorbal.workbook.job.read.plausibility import look_again
from rotorbal.workbook.job.read.runs import convert_readings, read_slot, shown_by_values, typed_runs
from rotorbal.workbook.job.read.settings import frame_with, job_settings
from rotorbal.workbook.job.read.weights import TypedWeight, for_moments, placed, with_radius

_TABLES = {
    "Planes": (Field("Plane", "name", TEXT, ""), *PLANE_FIELDS),
    "Points": (Field("Point", "name", TEXT, ""), *POINT_FIELDS),
}


class JobRead(NamedTuple):
    job: Job
    runs: Found
    ledger: Ledger
    """Gives cells to faults that the arithmetic finds later."""


def read_job_book(book: Book) -> JobRead:
    """Raises an InputError that lists every cell that cannot be read."""
    (job, runs), ledger = read_book(book, _read)
    return JobRead(job, runs, ledger)


def _read(reader: Reader) -> tuple[Job, Found]:
    try:
        blocks = runs_blocks(reader)
    except InputError:
        job_settings(reader, [])  # a later Format explains all else
        raise InputError(reader.ledger.faults) from None
    settings, frame = job_settings(reader, blocks)
    assumes_a_direction = not {"phase_direction", "weight_direction"} <= settings.keys()
    reader = reader.in_frame(frame)
    found = find_runs(reader, blocks)
    layout = found.layout
    typed = typed_runs(reader, layout, as_totals=settings.get("weights_entered_as") == "total on rotor")
    settings |= shown_by_values(reader, typed, settings)
    reader = reader.in_frame(frame_with(frame, settings))
    phase_measured = convert_readings(reader, layout, typed)
    influence = read_influence(reader, layout.planes, layout.points)
    plane_rows = _settings_by_name(reader, "Plane", PLANE_FIELDS, layout.planes, layout)
    point_rows = _settings_by_name(reader, "Point", POINT_FIELDS, layout.points, layout)
    _add_runouts(reader, layout, point_rows)
    for row in plane_rows.values():
        if "follows" in row:
            row["follows"] = layout.planes.find(row["follows"]) or row["follows"]
    on_rotor = [weight for row in plane_rows.values() for weight in row.pop("on_rotor", ())]
    what_if = [weight for row in plane_rows.values() for weight in row.pop("what_if", ())]
    run_weights = [_with_own_radii(run.weights) for run in typed]
    weights = [weight for each in run_weights for weight in each]
    planes = {name: with_radius(reader, Plane(name, **row), weights) for name, row in plane_rows.items()}
    job = Job(
        planes=tuple(for_moments(reader, plane) for plane in planes.values()),
        points=tuple(Point(name, **row) for name, row in point_rows.items()),
        runs=tuple(
            Run(run.name, run.readings, placed(reader, each, planes), **run.lines)
            for run, each in zip(typed, run_weights, strict=True)
        ),
        **influence,
        what_if=placed(reader, what_if, planes),
        on_rotor=placed(reader, _with_own_radii(on_rotor), _at_correction_radius(planes)),
        phase_measured=phase_measured,
        **settings,
    )
    job = replace(job, assumed=tuple(_assumed(job, settings)))
    look_again(reader, job, layout, blocks)
    tell_unread(reader, _expected(job, assumes_a_direction))
    if not job.runs and (reader.ledger.faults or reader.ledger.unread):  # which is no reason to run the machine
        reader.ledger.stop_if_faulty([Fault("no run was found in this table.", ("runs",))])
    reader.ledger.stop_if_faulty(size_faults(len(job.points), len(job.planes), len(job.runs)) or list(job_faults(job)))
    return replace(job, warnings=tuple(dict.fromkeys(reader.ledger.notices))), found


def _settings_by_name(
    reader: Reader, corner: str, fields: Sequence[Field], names: Names, layout: Layout
) -> dict[str, dict[str, Any]]:
    """For every plane or point, in order."""
    kind = corner.lower()
    found: dict[str, dict[str, Any]] = {}
    for row in read_table(reader, f"{corner}s", corner, fields, kind, rename=names.find):
        name = names.find(row.name)
        if name is None:
            meant = near_miss(row.name, names) if len(names.by_key) < 200 else None
            way_out = f'Is it "{meant}"? Spell it as Runs does' if meant else "Spell it as Runs does"
            message = f'neither Runs nor Influence has a {kind} "{row.name}". {way_out}, or clear this row.'
            if row.filled:
                reader.refuse(row.grid, row.spot, message)
        elif name in found:
            reader.refuse(row.grid, row.spot, f'there is already a row for {kind} "{name}". Join the two.')
        else:
            found[name] = row.values
            for attribute in {"what_if", "on_rotor"} & row.values.keys():
                slot = Slot(row.grid, row.spots[attribute])
                row.values[attribute] = [TypedWeight(name, weight, slot) for weight in row.values[attribute]]
            if "weight_sizes" in row.values:
                _unpack_sizes(reader, row)
    return {name: layout.settings.get((kind, name), {}) | found.get(name, {}) for name in names}


def _unpack_sizes(reader: Reader, row: Row) -> None:
    row.values["weight_sizes"], row.values["weight_counts"], repeated = row.values["weight_sizes"]
    if repeated:
        message = (
            f"{repeated[0]:g} is typed more than once, but that is not a count: the answer may use any number of them. "
            f"For a stock of two, type 2 x {repeated[0]:g}."
        )
        reader.warn(row.grid, row.spots["weight_sizes"], "repeated-size", message)


def _with_own_radii(weights: Sequence[TypedWeight]) -> list[TypedWeight]:
    return [w._replace(radius=w.noted.radius or w.radius) if isinstance(w.noted, AtRadius) else w for w in weights]


def _at_correction_radius(planes: Mapping[str, Plane]) -> dict[str, Plane]:
    return {name: replace(plane, radius=plane.correction_radius or plane.radius) for name, plane in planes.items()}


def _add_runouts(reader: Reader, layout: Layout, points: Mapping[str, dict[str, Any]]) -> None:
    for name, slot in layout.runouts.items():
        runout = read_slot(reader, slot, RUNOUT.kind, "a slow-roll vector")
        if runout is not None and abs(points[name].setdefault("runout", runout) - runout) > 1e-9 * abs(runout):
            reader.refuse(slot.grid, slot.spot, f"Points gives {name} another Runout. Clear one of the two.")


def _expected(job: Job, assumes_a_direction: bool) -> Expected:
    chosen = [field for field in JOB_FIELDS if field.kind.choices and hasattr(job, field.attribute)]
    values = {field.label: getattr(job, field.attribute) for field in chosen}
    used = {label: {True: "yes", False: "no"}.get(value, value) for label, value in values.items()}
    names = {"Planes": [plane.name for plane in job.planes], "Points": [point.name for point in job.points]}
    return Expected(
        "Job", JOB_FIELDS, used, _TABLES, names, assumes_a_direction=assumes_a_direction, every_word=["Planes"]
    )


def _assumed(job: Job, typed: Mapping[str, Any]) -> Iterator[str]:
    bears = {
        "vibration_unit": True,
        "mass_unit": True,
        "length_unit": any(plane.radius or plane.drill_diameter for plane in job.planes),
        "phase_direction": True,
        "weight_direction": True,
        "weights_entered_as": sum(bool(run.weights) for run in job.runs) > 1,
        "objective": sum(point.use for point in job.points) > sum(plane.is_free for plane in job.planes),
    }
    return (field.label for field in JOB_FIELDS if bears.get(field.attribute) and field.attribute not in typed)

"""A job from the cells of a workbook."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rotorbal.balance.job import Job, Plane, Point, Weight
from rotorbal.balance.validate import job_faults, size_faults
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book
from rotorbal.sheets.reading.declarations import Field
from rotorbal.sheets.reading.labels import Names, near_miss
from rotorbal.sheets.reading.reader import Reader, read_book
from rotorbal.sheets.reading.tables import read_settings, read_table
from rotorbal.workbook.job.fields import JOB_FIELDS, PLANE_FIELDS, POINT_FIELDS
from rotorbal.workbook.job.read.influence import read_influence
from rotorbal.workbook.job.read.runs import RunsRead, read_runs
from rotorbal.workbook.job.read.runs_table import find_runs


@dataclass(frozen=True)
class JobRead:
    job: Job
    runs: RunsRead
    reader: Reader
    """Gives cells to faults that the arithmetic finds later."""


def read_job_book(book: Book) -> JobRead:
    """Raises an InputError that lists every cell that cannot be read."""
    (job, runs), reader = read_book(book, _read)
    return JobRead(job, runs, reader)


def _read(reader: Reader) -> tuple[Job, RunsRead]:
    unit = [field for field in JOB_FIELDS if field.attribute == "vibration_unit"]
    reader.job_units["vibration"] = read_settings(Reader(reader.book), "Job", unit, "job").get(
        "vibration_unit", "µm pp"
    )
    settings = read_settings(reader, "Job", JOB_FIELDS, "job")
    settings.pop("format", None)
    blank = Job(planes=(), points=(), runs=(), **settings)
    reader.job_units = {
        "vibration": blank.vibration_unit,
        "mass": blank.mass_unit,
        "length": blank.length_unit,
        "influence": f"{blank.vibration_unit}/{blank.mass_unit}",
    }
    table = find_runs(reader)
    if table is None:
        raise InputError(reader.faults)
    runs = read_runs(reader, table)
    planes, points = Names(), Names()
    for names, listed in ((planes, runs.planes), (points, runs.points)):
        for named in listed:
            names.add(named.name, named.unit)
    influence = read_influence(reader, planes, points, blank.phase_direction)
    plane_settings = _settings_by_name(reader, "Plane", PLANE_FIELDS, planes)
    point_settings = _settings_by_name(reader, "Point", POINT_FIELDS, points)
    what_if = tuple(
        Weight(name, mass, angle) for name in planes for mass, angle in plane_settings.get(name, {}).pop("what_if", ())
    )
    job = Job(
        planes=tuple(Plane(name, **plane_settings.get(name, {})) for name in planes),
        points=tuple(Point(name, **point_settings.get(name, {})) for name in points),
        runs=runs.runs,
        **influence,
        what_if=what_if,
        phase_measured=runs.phase_measured,
        warnings=tuple(dict.fromkeys(reader.notices)),
        **settings,
    )
    reader.stop_if_faulty(size_faults(len(job.points), len(job.planes), len(job.runs)) or list(job_faults(job)))
    return job, runs


def _settings_by_name(reader: Reader, corner: str, fields: Sequence[Field], names: Names) -> dict[str, dict[str, Any]]:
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
    return found

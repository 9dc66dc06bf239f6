"""What the archived jobs on one machine say about it, and the next job started from them."""

import cmath
import datetime as dt
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rotorbal.archive.folder import workbooks_in
from rotorbal.balance.estimate.pooling import AGEING, SISTERS, Evidence, Pooled, evidence, pool
from rotorbal.balance.installed_weights import standing_weights
from rotorbal.balance.job import Job, Weight
from rotorbal.errors import InputError, Progress, RotorbalError, no_progress
from rotorbal.messages.english import counted, listed
from rotorbal.notation.labels import Names, as_text, name_key
from rotorbal.notation.phasor import Vector, format_vector
from rotorbal.notation.units import unit_factor
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.seal import fingerprint, read_seal
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.new import NEW_JOB_CONFIDENCE
from rotorbal.workbook.rotor.actions import is_rotor_book


@dataclass(frozen=True)
class PastJob:
    file: str
    job: Job
    solved: str
    """When its Results were written, or blank."""
    remark: str = ""
    pooled: bool = True


@dataclass(frozen=True)
class History:
    jobs: tuple[PastJob, ...]
    """In time order, with those of sister machines first."""
    reference: Job
    """The latest job. The coefficients are for its points and planes, in its units and directions."""
    pooled: Pooled
    problems: tuple[str, ...]
    """Files that could not be read, and doubts about those that could."""
    on_rotor: tuple[Weight, ...]
    """What the machine's own latest job left on, as On rotor of the reference job would list it."""


def machine_history(
    folder: Path,
    machine: str,
    progress: Progress = no_progress,
    *,
    sisters: Sequence[str] = (),
    open_book: Callable[[Path], Book] = FileBook,
) -> History:
    """`sisters` are machines of the same design, whose jobs are pooled too. The machine then needs none of its own.

    Raises an InputError if the folder has no job on a sister, or none to go by.
    """
    every, problems = _read_folder(folder, progress, open_book)
    own, found = name_key(as_text(machine)), {name_key(past.job.machine) for past in every}
    family = {own, *(name_key(as_text(sister)) for sister in sisters)}
    # The machine's own jobs come last, so that they give the settings, and decide where there is no majority.
    jobs = [past for past in every if name_key(past.job.machine) in family]
    jobs.sort(key=lambda past: (name_key(past.job.machine) == own, _when(past)))
    if missing := [name for name in sisters or [machine] if name_key(as_text(name)) not in found]:
        machines = sorted({past.job.machine for past in every if past.job.machine})
        known = (
            f"It has jobs on {listed(machines, 20)}." if machines else "Archive a job that has its Machine filled in."
        )
        raise InputError("\n".join([*problems, f'{folder} has no job on the machine "{missing[0]}". {known}']))
    if len(sites := {name_key(past.job.site): past.job.site for past in jobs if past.job.site}) > 1 and not sisters:
        problems.append(f"These jobs are from several sites ({listed(list(sites.values()))}). Check it is one machine.")
    reference = next((past.job for past in reversed(jobs) if past.job.phase_measured), None)
    if reference is None:
        raise InputError(f'No job on "{machine}" has phase readings, so there are no coefficients to pool.')
    on_rotor: tuple[Weight, ...] = ()
    if name_key((last := jobs[-1]).job.machine) == own:
        try:
            on_rotor = tuple(_left_on(last.job, reference))
        except InputError as error:
            problems.append(f"The weights that {last.file} left on were not carried over: {error}")
    if name_key(reference.machine) != own:
        no_runout = [replace(point, runout=0j) for point in reference.points]
        reference = replace(reference, machine=as_text(machine), points=no_runout, notes="")
    jobs = _without_copies(jobs)
    planes, points = Names(), Names()
    for job in (reference, *(past.job for past in jobs)):
        for names, owners in ((planes, job.planes), (points, job.points)):
            for owner in owners:
                names.add(owner.name)

    shown: dict[int, Evidence] = {}
    for n, past in enumerate(jobs):
        if past.pooled and not past.job.phase_measured:
            jobs[n] = replace(past, remark="left out: it has no phase readings", pooled=False)
        elif past.pooled:
            try:
                shown[n] = evidence(_respelled(past.job, planes, points), reference, list(planes))
            except InputError:
                units = [f"{job.vibration_unit}/{job.mass_unit}" for job in (past.job, reference)]
                remark = f"left out: {units[0]} does not convert to {units[1]}"
                jobs[n] = replace(past, remark=remark, pooled=False)
    pooled = pool(list(shown.values()), SISTERS if found & family - {own} else AGEING)
    for n, misfit, disagrees in zip(shown, pooled.misfits, pooled.disagree, strict=True):
        jobs[n] = replace(jobs[n], remark=_remark(misfit, disagrees, len(shown)), pooled=not disagrees)
    return History(tuple(jobs), reference, pooled, tuple(problems), on_rotor)


def _left_on(job: Job, reference: Job) -> Iterator[Weight]:
    """The two differ only if the latest job had no phase readings."""
    per_mass = unit_factor(job.mass_unit, reference.mass_unit, "mass")
    per_length = unit_factor(job.length_unit, reference.length_unit, "length")
    radii, planes = {p.name: p.radius for p in job.planes}, {name_key(p.name): p for p in reference.planes}
    for weight in standing_weights(job):
        if plane := planes.get(name_key(weight.plane)):
            radius = (weight.radius or radii[weight.plane] or 0.0) * per_length
            usual = not radius or not plane.radius or math.isclose(radius, plane.correction_radius or plane.radius)
            angle = weight.angle if job.weight_direction == reference.weight_direction else -weight.angle
            yield Weight(
                plane.name, weight.mass * per_mass, angle % 360, radius=None if usual or job.in_moments else radius
            )


def _read_folder(
    folder: Path, progress: Progress, open_book: Callable[[Path], Book]
) -> tuple[list[PastJob], list[str]]:
    paths, jobs, problems = workbooks_in(folder), [], []
    for n, path in enumerate(paths):
        progress("Reading the archive", n / len(paths))
        name = path.relative_to(folder).as_posix()
        try:
            book = open_book(path)
            if not is_rotor_book(book):
                job, seal = read_job_book(book).job, read_seal(book, "Results")
                jobs.append(PastJob(name, job, seal.time if seal else ""))
        except RotorbalError as error:
            problems.append(f"Skipped {name}: {str(error).splitlines()[0]}")
    return jobs, problems


def _when(past: PastJob) -> tuple[str, str, list[str]]:
    """By the job's own date where that is unmistakable, and otherwise by when it was solved."""
    day = past.solved[:10]
    for layout in ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %B %Y", "%d %b %Y", "%B %d, %Y"):
        try:
            day = dt.datetime.strptime(re.sub(r" \d\d:\d\d$", "", past.job.date), layout).date().isoformat()
        except ValueError:
            continue
    return day, past.solved, [part.zfill(12) for part in re.split(r"(\d+)", Path(past.file).stem)]


def _without_copies(jobs: Sequence[PastJob]) -> list[PastJob]:
    """A job archived twice, or again after more runs, counts once."""
    marked, seen = list(jobs), dict[str, str]()
    for n in sorted(range(len(jobs)), key=lambda n: (-len(jobs[n].job.runs), -n)):
        job, stages = jobs[n].job, [""]
        for run in job.runs:
            stages.append(fingerprint([stages[-1], run.readings, run.weights, job.vibration_unit, job.mass_unit]))
        if stages[-1] in seen and len(job.runs) > 1:
            marked[n] = replace(jobs[n], remark=f"counted once, as {seen[stages[-1]]}", pooled=False)
        else:
            seen |= dict.fromkeys(stages[1:], jobs[n].file)
    return marked


def _respelled(job: Job, planes: Names, points: Names) -> Job:
    runs = [
        replace(
            run,
            readings={points.add(name): value for name, value in run.readings.items()},
            weights=[replace(weight, plane=planes.add(weight.plane)) for weight in run.weights],
        )
        for run in job.runs
    ]
    return replace(
        job,
        planes=[replace(plane, name=planes.add(plane.name)) for plane in job.planes],
        points=[replace(point, name=points.add(point.name)) for point in job.points],
        runs=runs,
        influence={points.add(p): {planes.add(k): v for k, v in row.items()} for p, row in job.influence.items()},
    )


def _remark(misfit: float, disagrees: bool, jobs: int) -> str:
    if math.isnan(misfit):
        return "no trial to compare"
    if disagrees:
        return f"DISAGREES by {misfit:.0%}, so left out: check its directions, units and Left on"
    return f"agrees, within {misfit:.0%}" if jobs > 1 else "the only job"


def history_text(history: History) -> str:
    job, pooled = history.reference, history.pooled
    listing = [
        [past.job.date or past.solved[:10], past.job.job_number, str(len(past.job.runs)), past.file, past.remark]
        for past in history.jobs
    ]
    table = [["Point", *(plane.name for plane in job.planes)]]
    for point, values, scatters in zip(job.points, pooled.coefficients, pooled.scatter, strict=True):
        table.append([point.name, *(_with_scatter(values[j], scatters[j]) for j in range(len(job.planes)))])
    heading = (
        f"Pooled coefficients in {job.vibration_unit}/{job.mass_unit}, phase {job.phase_direction}, "
        "± their scatter from job to job:"
    )
    title = f"{job.machine}: {counted(len(history.jobs), 'job')}"
    jobs = _aligned([["Date", "Job", "Runs", "File", "Remark"], *listing])
    outlook = f"In the next job, these coefficients may be out by {pooled.uncertainty:.0%}."
    return "\n".join([title, *jobs, "", heading, *_aligned(table), outlook])


def _with_scatter(value: complex, scatter: float) -> str:
    if cmath.isnan(value):
        return "not determined"
    return format_vector(value) + ("" if np.isnan(scatter) or not value else f" ±{scatter / abs(value):.0%}")


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def next_job(history: History) -> bytes:
    """A workbook with the latest job's settings and the pooled coefficients, waiting for its initial run."""
    from rotorbal.workbook.job.template import job_workbook

    job = history.reference
    influence = {
        point.name: {
            plane.name: Vector.parse(format_vector(value, 6, 3))
            for plane, value in zip(job.planes, row.tolist(), strict=False)
            if not cmath.isnan(value)
        }
        for point, row in zip(job.points, history.pooled.coefficients, strict=True)
    }
    fresh = replace(job, runs=(), what_if=(), job_number="", engineer="", date="", notes=_notes(history))
    fresh = replace(fresh, on_rotor=history.on_rotor, confidence=job.confidence or NEW_JOB_CONFIDENCE)
    return job_workbook(replace(fresh, influence=influence, influence_uncertainty=round(history.pooled.uncertainty, 2)))


def _notes(history: History) -> str:
    """Ours, and then what the last engineer left for the next."""
    job, checks = history.reference, "On Planes, check On rotor against the rotor and Weight sizes against the box."
    speeds = [run.speed for run in job.runs if run.use and run.speed]
    speed = f" The last run was at {speeds[-1]:g} rpm: use the same speed." if speeds else ""
    earlier = re.sub(r"^Coefficients pooled from .*? Measure any runout again\.\s*(Earlier notes: )?", "", job.notes)
    return (
        f"Coefficients pooled from {counted(sum(past.pooled for past in history.jobs), 'earlier job')}.{speed} "
        f"{checks} Measure any runout again.{earlier and f' Earlier notes: {earlier}'}"
    )

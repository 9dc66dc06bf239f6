"""What the archived jobs on one machine say about it, and the next job started from them."""

import cmath
import datetime as dt
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rotorbal.archive.folder import workbooks_in
from rotorbal.balance.estimate.pooling import AGEING, SISTERS, Evidence, Pooled, evidence, pool
from rotorbal.balance.estimate.runout import runout_in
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
from rotorbal.workbook.job.fields import EARLIER_NOTES
from rotorbal.workbook.job.model_record import PREDICTED
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.new import NEW_JOB_CONFIDENCE
from rotorbal.workbook.rotor.actions import is_rotor_book

_DATE_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %B %Y", "%d %b %Y", "%B %d, %Y")
"""Those that have only one meaning."""


@dataclass(frozen=True)
class PastJob:
    """An archived job, and whether its runs were pooled."""

    file: str
    job: Job
    solved: str
    """When its Results were written, or blank."""
    remark: str = ""
    pooled: bool = True


@dataclass(frozen=True)
class History:
    """A machine's jobs and the coefficients that they give together."""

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
    """Pool the influence coefficients of a machine's archived jobs.

    `sisters` are machines of the same design, whose jobs are pooled too. The machine then needs none of its own.
    Raises an InputError if the folder has no job on a sister, or none to go by.
    """
    archived, problems = _read_folder(folder, progress, open_book)
    _require_machines(folder, archived, sisters or [machine], problems)
    own = _machine_key(machine)
    family = {own, *map(_machine_key, sisters)}
    jobs = [past for past in archived if name_key(past.job.machine) in family]
    # The machine's own jobs come last, so that they give the settings, and decide where there is no majority.
    jobs.sort(key=lambda past: (name_key(past.job.machine) == own, _time_order(past)))

    sites = {name_key(past.job.site): past.job.site for past in jobs if past.job.site}
    if len(sites) > 1 and not sisters:
        problems.append(f"These jobs are from several sites ({listed(list(sites.values()))}). Check it is one machine.")
    reference = next((past.job for past in reversed(jobs) if past.job.phase_measured), None)
    if reference is None:
        raise InputError(f'No job on "{machine}" has phase readings, so there are no coefficients to pool.')

    last = jobs[-1]
    on_rotor: tuple[Weight, ...] = ()
    if name_key(last.job.machine) == own:
        try:
            on_rotor = tuple(_weights_left_on(last.job, reference))
        except InputError as error:
            problems.append(f"The weights that {last.file} left on were not carried over: {error}")
    if name_key(reference.machine) != own:
        no_runout = [replace(point, runout=0j) for point in reference.points]
        reference = replace(reference, machine=as_text(machine), points=no_runout, notes="")
    elif reference.runs:
        latest = [replace(point, runout=runout_in(reference.runs[-1], point)) for point in reference.points]
        reference = replace(reference, points=latest)

    expected_spread = AGEING
    if any(name_key(past.job.machine) != own for past in jobs):
        expected_spread = SISTERS
    jobs, pooled = _pool_jobs(_mark_copies(jobs), reference, expected_spread)
    return History(tuple(jobs), reference, pooled, tuple(problems), on_rotor)


def _machine_key(name: str) -> str:
    return name_key(as_text(name))


def _require_machines(folder: Path, archived: Sequence[PastJob], wanted: Sequence[str], problems: list[str]) -> None:
    """Raises an InputError, which lists the machines that there are, if a wanted one has no job."""
    found = {name_key(past.job.machine) for past in archived}
    missing = [name for name in wanted if _machine_key(name) not in found]
    if not missing:
        return
    machines = sorted({past.job.machine for past in archived if past.job.machine})
    way_out = "Archive a job that has its Machine filled in."
    if machines:
        way_out = f"It has jobs on {listed(machines, 20)}."
    raise InputError("\n".join([*problems, f'{folder} has no job on the machine "{missing[0]}". {way_out}']))


def _pool_jobs(jobs: Sequence[PastJob], reference: Job, expected_spread: float) -> tuple[list[PastJob], Pooled]:
    """The jobs, each with its remark, and their pooled coefficients."""
    planes = Names()
    points = Names()
    for job in (reference, *(past.job for past in jobs)):
        for plane in job.planes:
            planes.add(plane.name)
        for point in job.points:
            points.add(point.name)

    marked = list(jobs)
    usable: dict[int, Evidence] = {}
    for index, past in enumerate(jobs):
        if not past.pooled:
            continue
        if not past.job.phase_measured:
            marked[index] = replace(past, remark="left out: it has no phase readings", pooled=False)
            continue
        try:
            usable[index] = evidence(_respelled(past.job, planes, points), reference, list(planes))
        except InputError:
            remark = f"left out: {_influence_unit(past.job)} does not convert to {_influence_unit(reference)}"
            marked[index] = replace(past, remark=remark, pooled=False)

    pooled = pool(list(usable.values()), expected_spread)
    for index, misfit, disagrees in zip(usable, pooled.misfits, pooled.disagree, strict=True):
        marked[index] = replace(jobs[index], remark=_remark(misfit, disagrees, len(usable)), pooled=not disagrees)
    return marked, pooled


def _influence_unit(job: Job) -> str:
    return f"{job.vibration_unit}/{job.mass_unit}"


def _weights_left_on(job: Job, reference: Job) -> Iterator[Weight]:
    """The weights that a job left on, in the reference job's planes, units and direction.

    The two jobs differ only if the latest had no phase readings.
    """
    mass_factor = unit_factor(job.mass_unit, reference.mass_unit, "mass")
    length_factor = unit_factor(job.length_unit, reference.length_unit, "length")
    radii = {plane.name: plane.radius for plane in job.planes}
    planes = {name_key(plane.name): plane for plane in reference.planes}
    for weight in standing_weights(job):
        plane = planes.get(name_key(weight.plane))
        if plane is None:
            continue
        angle = weight.angle
        if job.weight_direction != reference.weight_direction:
            angle = -angle
        carried = Weight(plane.name, weight.mass * mass_factor, angle % 360)
        radius = (weight.radius or radii[weight.plane] or 0.0) * length_factor
        is_usual = not radius or not plane.radius or math.isclose(radius, plane.correction_radius or plane.radius)
        if not is_usual and not job.in_moments:
            carried = replace(carried, radius=radius)
        yield carried


def _read_folder(
    folder: Path, progress: Progress, open_book: Callable[[Path], Book]
) -> tuple[list[PastJob], list[str]]:
    """Every job in the folder, and a line for each file that cannot be read."""
    paths = workbooks_in(folder)
    jobs = []
    problems = []
    for index, path in enumerate(paths):
        progress("Reading the archive", index / len(paths))
        name = path.relative_to(folder).as_posix()
        try:
            book = open_book(path)
            if is_rotor_book(book):
                continue
            job = read_job_book(book).job
            seal = read_seal(book, "Results")
        except RotorbalError as error:
            problems.append(f"Skipped {name}: {str(error).splitlines()[0]}")
            continue
        jobs.append(PastJob(name, job, seal.time if seal else ""))
    return jobs, problems


def _time_order(past: PastJob) -> tuple[str, str, list[str]]:
    """A sort key: the job's own date where that is unmistakable, then when it was solved, then its file's name."""
    day = past.solved[:10]
    typed_day = re.sub(r" \d\d:\d\d$", "", past.job.date)
    for date_format in _DATE_FORMATS:
        try:
            day = dt.datetime.strptime(typed_day, date_format).date().isoformat()
        except ValueError:
            continue
    natural_name = [part.zfill(12) for part in re.split(r"(\d+)", Path(past.file).stem)]
    return day, past.solved, natural_name


def _mark_copies(jobs: Sequence[PastJob]) -> list[PastJob]:
    """The jobs, with each left out whose runs are the first runs of another. The longest and latest copy counts."""
    marked = list(jobs)
    file_by_prefix: dict[str, str] = {}
    for index in sorted(range(len(jobs)), key=lambda index: (-len(jobs[index].job.runs), -index)):
        past = jobs[index]
        job = past.job
        # A chain of digests: of no runs, of the first, of the first two, and so on.
        prefixes = [""]
        for run in job.runs:
            prefixes.append(fingerprint([prefixes[-1], run.readings, run.weights, job.vibration_unit, job.mass_unit]))
        if prefixes[-1] in file_by_prefix and len(job.runs) > 1:
            marked[index] = replace(past, remark=f"counted once, as {file_by_prefix[prefixes[-1]]}", pooled=False)
        else:
            file_by_prefix.update(dict.fromkeys(prefixes[1:], past.file))
    return marked


def _respelled(job: Job, planes: Names, points: Names) -> Job:
    """The job with its planes and points spelt as in the other jobs."""
    runs = [
        replace(
            run,
            readings={points.add(name): value for name, value in run.readings.items()},
            slow_roll={points.add(name): value for name, value in run.slow_roll.items()},
            weights=[replace(weight, plane=planes.add(weight.plane)) for weight in run.weights],
        )
        for run in job.runs
    ]
    influence = {}
    for point, row in job.influence.items():
        influence[points.add(point)] = {planes.add(plane): value for plane, value in row.items()}
    return replace(
        job,
        planes=[replace(plane, name=planes.add(plane.name)) for plane in job.planes],
        points=[replace(point, name=points.add(point.name)) for point in job.points],
        runs=runs,
        influence=influence,
    )


def _remark(misfit: float, disagrees: bool, job_count: int) -> str:
    """How well a pooled job agrees with the others."""
    if math.isnan(misfit):
        return "no trial to compare"
    if disagrees:
        return f"DISAGREES by {misfit:.0%}, so left out: check its directions, units and Left on"
    if job_count == 1:
        return "the only job"
    return f"agrees, within {misfit:.0%}"


def history_text(history: History) -> str:
    """A table of the jobs and one of the pooled coefficients, as plain text."""
    job = history.reference
    pooled = history.pooled
    job_rows = [["Date", "Job", "Runs", "File", "Remark"]]
    for past in history.jobs:
        date = past.job.date or past.solved[:10]
        job_rows.append([date, past.job.job_number, str(len(past.job.runs)), past.file, past.remark])
    coefficient_rows = [["Point", *(plane.name for plane in job.planes)]]
    for point, values, scatters in zip(job.points, pooled.coefficients, pooled.scatter, strict=True):
        cells = [_with_scatter(values[column], scatters[column]) for column in range(len(job.planes))]
        coefficient_rows.append([point.name, *cells])

    lines = [
        f"{job.machine}: {counted(len(history.jobs), 'job')}",
        *_aligned(job_rows),
        "",
        f"Pooled coefficients in {_influence_unit(job)}, phase {job.phase_direction}, ± their scatter from job to job:",
        *_aligned(coefficient_rows),
        f"In the next job, these coefficients may be out by {pooled.uncertainty:.0%}.",
    ]
    return "\n".join(lines)


def _with_scatter(value: complex, scatter: float) -> str:
    """A coefficient, and its scatter as a percentage where that is known."""
    if cmath.isnan(value):
        return "not determined"
    if math.isnan(scatter) or not value:
        return format_vector(value)
    return f"{format_vector(value)} ±{scatter / abs(value):.0%}"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The rows as lines, with their columns padded to one width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        padded = [text.ljust(width) for text, width in zip(row, widths, strict=True)]
        lines.append("  ".join(padded).rstrip())
    return lines


def next_job(history: History) -> bytes:
    """A workbook with the latest job's settings and the pooled coefficients, waiting for its initial run."""
    from rotorbal.workbook.job.template import job_workbook

    job = history.reference
    influence = {}
    for point, row in zip(job.points, history.pooled.coefficients, strict=True):
        # Planes that only earlier jobs had come last, and are dropped.
        influence[point.name] = {
            plane.name: Vector.parse(format_vector(value, 6, 3))
            for plane, value in zip(job.planes, row.tolist(), strict=False)
            if not cmath.isnan(value)
        }
    fresh = replace(
        job,
        runs=(),
        what_if=(),
        job_number="",
        engineer="",
        date="",
        notes=_notes(history),
        on_rotor=history.on_rotor,
        confidence=job.confidence or NEW_JOB_CONFIDENCE,
        influence=influence,
        influence_uncertainty=round(history.pooled.uncertainty, 2),
    )
    return job_workbook(fresh)


def _notes(history: History) -> str:
    """The new job's Notes: ours, and then what the last engineer left for the next."""
    job = history.reference
    pooled_count = sum(past.pooled for past in history.jobs)
    sentences = [f"Coefficients pooled from {counted(pooled_count, 'earlier job')}."]
    speeds = [run.speed for run in job.runs if run.use and run.speed]
    if speeds:
        sentences.append(f"The last run was at {speeds[-1]:g} rpm: use the same speed.")
    sentences.append("On Planes, check On rotor against the rotor and Weight sizes against the box.")
    sentences.append("Measure any runout again.")
    # That job may itself have been started from the archive.
    earlier = re.sub(rf"^Coefficients pooled from .*? Measure any runout again\.\s*({EARLIER_NOTES} )?", "", job.notes)
    earlier = earlier.removeprefix(PREDICTED).strip()  # the pooled coefficients are no longer a model's alone
    if earlier:
        sentences.append(f"{EARLIER_NOTES} {earlier}")
    return " ".join(sentences)

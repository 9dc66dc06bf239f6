"""Filling a run from exports. Nothing is written here: the caller enters the edits, checks, and writes the page."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rotorbal.errors import Fault, InputError, Progress, no_progress
from rotorbal.exports.files import ExportFiles
from rotorbal.exports.notes import WARNING as WARNING
from rotorbal.exports.notes import Caution, caution
from rotorbal.exports.options import ColumnRoles
from rotorbal.exports.placing import Draft, is_same, shortened
from rotorbal.exports.points import Asked, Wanted, wanted_points
from rotorbal.exports.record import (
    ImportedFile,
    earlier_imports,
    earlier_pictures,
    imports_page,
    new_imports,
    with_notes,
)
from rotorbal.exports.recordings.reader import Recordings
from rotorbal.exports.rows import check_sizes
from rotorbal.exports.samples import Channel
from rotorbal.exports.speeds import vector_at
from rotorbal.exports.traces import Sweep, Trace, traces_of
from rotorbal.exports.whole_run_up import whole_run_up
from rotorbal.messages.english import counted, listed
from rotorbal.notation.labels import as_text, name_key
from rotorbal.notation.phasor import format_number, format_typed, format_vector
from rotorbal.notation.units import find_unit
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.edit import Edit
from rotorbal.sheets.writing.page import Page
from rotorbal.workbook.job.job_state import JobState, read_state
from rotorbal.workbook.job.read.imported_frames import ImportedReading, imported_readings

# The number of characters that a new job's cells show.
_READING_ROOM = 14
_RUNOUT_ROOM = 12
_MOST_LISTED = 48
_SLOWEST_RPM = 62
"""Just above 60, which is 3600 rpm given in Hz."""
_FASTEST_RPM = 1e6


@dataclass(frozen=True)
class Imported:
    """An import that has been planned, and is still to be entered."""

    edits: Sequence[Edit]
    """To be entered in this order."""
    pages: Sequence[Page]
    summary: str
    expected: JobState
    """The job as it should be read afterwards."""

    def check(self, book: Book) -> None:
        """Raises an InputError unless the workbook, with the edits entered, is read as they were meant."""
        found = read_state(book)
        if (found.runs, found.points) != (self.expected.runs, self.expected.points):
            raise InputError(
                "The readings would not be read from where they were put. If the runs are in an Excel table or a "
                "named range, give it a row for each point and a column for the run, and try again."
            )


def import_run(
    book: Book,
    paths: Sequence[Path],
    run: str,
    *,
    speeds: Sequence[float] = (),
    slow_roll: float | None = None,
    sweep: Sweep | None = None,
    pick: str = "",
    columns: ColumnRoles | None = None,
    scale: float | None = None,
    progress: Progress = no_progress,
) -> Imported:
    """Plan the filling of one run from an analyser's files.

    `speeds` are the rpm to take from a run-up, and `slow_roll` the rpm at which to take runouts. `sweep` chooses
    between a run-up and a run-down, and `pick` names the run to take from a file that holds several. `columns`
    gives roles to columns, in place of those that their headings suggest. `scale` calibrates a recording.
    """
    run = as_text(run)
    paths = list(dict.fromkeys(paths))
    _check_request(run, paths, speeds, slow_roll)
    draft = Draft(book)
    before = draft.state
    if before.column(run) is None:
        draft.add_run(run)

    # Read the files.
    notes: list[str] = []
    recordings = Recordings(draft.state.reader.frame, speeds, scale, columns or {})
    files = ExportFiles(run, pick, columns or {}, recordings, notes, progress)
    channels = files.read(paths)
    has_phase = recordings.has_phase(len(paths))
    _check_unit(draft.state, channels)
    traces = traces_of(channels, draft.state.reader, sweep, notes)
    runouts = _runouts(traces, slow_roll, notes)

    # Match their probes and speeds to the job's points.
    run = next((name for name in draft.state.runs if name_key(name) == name_key(run)), run)
    earlier = earlier_imports(book)
    earlier_speed = next((old.speed for old in earlier if isinstance(old.speed, float)), 0.0)
    wanted = wanted_points(draft.state, traces, Asked(run, speeds, earlier_speed, slow_roll or 0.0, runouts), notes)
    run_up_pages: list[Page] = []
    if has_phase and not speeds:
        wanted, run_up_pages = whole_run_up(draft.state, wanted, run, runouts, notes)
    readings = _readings(wanted, notes)
    if len(readings) < len(wanted):
        raise InputError("Two probes of the export match one point of the job. Give each probe a name of its own.")
    speed = _common_speed(wanted)

    # Plan the edits.
    draft.add_points(wanted)
    column = draft.state.column(run)
    assert column is not None
    run = draft.add_readings(column, readings, has_phase)
    draft.add_overall(column, recordings.overall_levels(wanted))
    draft.add_speed(column, speed)
    if slow_roll:
        _add_runouts(draft, wanted, runouts, slow_roll, notes)
    _check_rest_unchanged(before, draft.state)

    # Record what was done.
    kind = next((each.trace.sweep for each in wanted if each.trace.sweep), "spot readings")
    frame = draft.state.reader.frame
    entered_in = f"{frame.vibration_unit}, phase {frame.phase_direction}"
    imports = new_imports(run, kind, speed, entered_in, paths)
    pictures = earlier_pictures(book)
    filled = [name for name, other in before.runs.items() if other.readings and name != run]
    notes += recordings.remarks(run, wanted, pictures, filled)
    notes += _unlikely_speeds(wanted)
    notes += _remarks(before, draft.state, run)
    compare_speeds = any(not each.is_for_speed for each in wanted)
    notes += _mismatches(imports, earlier, compare_files=not files.has_other_runs, compare_speeds=compare_speeds)
    notes = sorted(dict.fromkeys(notes), key=lambda note: not isinstance(note, Caution))
    rows = with_notes(imports, [f"Filled {listed(list(readings), 48)}.", *notes])
    entered = [
        ImportedReading(run, point, format_typed(vector), frame.vibration_unit, frame.phase_direction)
        for point, vector in readings.items()
    ]
    page = imports_page([*earlier, *rows], [*imported_readings(book), *entered], pictures + recordings.pictures(run))
    return Imported(draft.edits, [page, *run_up_pages], _summary(imports[0], readings, has_phase, notes), draft.state)


def _check_request(run: str, paths: Sequence[Path], speeds: Sequence[float], slow_roll: float | None) -> None:
    if not run or not paths:
        raise InputError("Give the files to import, and the name of the run that they fill, such as Initial.")
    if not all(speed is None or 0 < speed < math.inf for speed in (*speeds, slow_roll)):
        raise InputError("A speed must be a number of rpm above 0, such as 3000.")
    check_sizes(paths)


def _readings(wanted: Sequence[Wanted], notes: list[str]) -> dict[str, complex]:
    """Each point's vector. A refusal tells how the files were read, since a line not used may be its cause."""
    try:
        return {each.point: shortened(vector_at(each.trace, each.speed, notes), _READING_ROOM) for each in wanted}
    except InputError as error:
        raise InputError("\n".join([str(error), *dict.fromkeys(notes)])) from None


def _unlikely_speeds(wanted: Sequence[Wanted]) -> Iterator[str]:
    """A warning if the top speed suggests that a unit of speed or of time was mistaken."""
    top = max((each.trace.speeds.max() for each in wanted), default=0.0)
    if top and not _SLOWEST_RPM <= top <= _FASTEST_RPM:
        yield caution(
            f"the top speed was read as {top:.4g} rpm. If that is wrong, clear these readings, head the "
            'file\'s column like "Speed (Hz)" or "Time (ms)", or write 1500 for 1.500, and import it again.'
        )


def _common_speed(wanted: Sequence[Wanted]) -> float:
    """The speed at which all the points are read, or 0 if they differ."""
    speeds = {each.speed for each in wanted}
    if len(speeds) > 1:
        return 0.0
    return speeds.pop()


def _summary(imported: ImportedFile, readings: Mapping[str, complex], has_phase: bool, notes: Sequence[str]) -> str:
    details = [imported.kind]
    if imported.speed:
        details.append(f"{imported.speed:g} rpm")
    details.append(imported.frame)
    lines = [f"Imported {counted(len(readings), 'reading')} into {imported.run} ({', '.join(details)}):"]
    for point, vector in list(readings.items())[:_MOST_LISTED]:
        lines.append(f"  {point}: {format_vector(vector) if has_phase else format_number(abs(vector), 4)}")
    if len(readings) > _MOST_LISTED:
        lines.append(f"  and {len(readings) - _MOST_LISTED} more")
    return "\n".join([*lines, *notes])


def _check_unit(state: JobState, channels: Sequence[Channel]) -> None:
    """Raise InputError if a probe measures another quantity than the job's unit, which may be just the template's."""
    job_text = state.reader.frame.vibration_unit
    job_unit = find_unit(job_text, "vibration")
    for channel in channels:
        unit = find_unit(channel.unit, "vibration")
        if channel.samples and job_unit and unit and unit.quantity not in ("", job_unit.quantity):
            message = (
                f"The job is in {job_text}, but {channel.name} in {channel.place} is in {channel.unit}, which cannot "
                f"be converted. Set Vibration unit on Job to {channel.unit}, or export the probe in {job_text}."
            )
            raise InputError([state.reader.ledger.locate(Fault(message, ("job", "vibration_unit")))])


def _runouts(traces: Sequence[Trace], speed: float | None, notes: list[str]) -> dict[str, complex]:
    """Each probe's vector at the slow-roll speed, if one is given."""
    if speed is None:
        return {}
    unknown = [trace.name for trace in traces if not trace.speeds.any()]
    if unknown:
        raise InputError(
            f"The export gives no speed for {listed(unknown)}, so it shows no slow roll. Leave out --slow-roll."
        )
    # A probe with very little runout has no valid phase at slow roll, which is no reason to refuse the others.
    runouts = {}
    reasons = {}
    for trace in traces:
        try:
            runouts[trace.name] = shortened(vector_at(trace, speed, notes), _RUNOUT_ROOM)
        except InputError as error:
            reasons[trace.name] = f"For the slow roll, {error}"
    if not runouts:
        raise InputError(next(iter(reasons.values())))
    notes += [caution(f"no runout was taken for {name}. {reason}") for name, reason in reasons.items()]
    return runouts


def _add_runouts(
    draft: Draft, wanted: Sequence[Wanted], runouts: dict[str, complex], speed: float, notes: list[str]
) -> None:
    """Enter a runout for each point that has none. One that is there already stays, with a note if it differs."""
    new = {}
    for each in wanted:
        runout = runouts.get(each.trace.name)
        if runout is None:
            continue
        old = draft.state.points[each.point].get("runout")
        if old is None:
            new[each.point] = runout
            notes.append(f"Runout of {each.trace.name} at {speed:g} rpm: {format_vector(runout)}.")
        elif not is_same(old, runout):
            notes.append(
                f"{each.trace.name} keeps its runout, {format_vector(old)}. Here it is {format_vector(runout)}."
            )
    if new:
        draft.add_runouts(new)


def _check_rest_unchanged(before: JobState, after: JobState) -> None:
    """Raise InputError if the import changes what other cells mean, as by settling a decimal mark or a unit."""
    is_kept = all(
        name in after.runs
        and run.weights == after.runs[name].weights
        and run.readings.items() <= after.runs[name].readings.items()
        for name, run in before.runs.items()
    )
    if not is_kept or before.reader.frame != after.reader.frame:
        raise InputError(
            "Importing would change how other cells are read. Set the units and directions on Job, and try again."
        )


def _remarks(before: JobState, after: JobState, run: str) -> list[str]:
    """What the import changed besides the readings, and what the run still lacks."""
    remarks = []
    if before.column(run) is None:
        remarks.append(f"{run} is a new run, after those in use.")
    gone = [point for point in before.lines if point not in after.lines]
    if gone:
        remarks.append(f"Replaced the unused {listed(gone)}.")
    missing = [point for point in after.lines if point not in after.runs[run].readings]
    if missing:
        remarks.append(f"{run} has no reading yet of {listed(missing)}.")
    if run != next(iter(after.runs)) and not after.runs[run].weights:
        remarks.append(
            f"Type the weights of {run} on {after.table.view.grid.sheet}. Without any, it counts as a repeat."
        )
    return remarks


def _mismatches(
    imports: Sequence[ImportedFile], earlier: Sequence[ImportedFile], compare_files: bool, compare_speeds: bool
) -> Iterator[str]:
    """Warnings from comparing this import with those into other runs.

    Files are worth comparing only if each holds one run, and speeds only if some point does not fix its own.
    """
    new = imports[0]
    others = [old for old in earlier if name_key(old.run) != name_key(new.run)]
    last_by_run = {name_key(old.run): old for old in others}
    for old in last_by_run.values():
        if {old.kind, new.kind} == {"run-up", "run-down"}:
            yield caution(f"this is a {new.kind}, but a {old.kind} filled {old.run}. They may not be comparable.")
        if compare_speeds and _speeds_differ(old, new):
            yield caution(f"this was read at {new.speed:g} rpm, but {old.run} at {old.speed:g} rpm.")
        if old.frame and name_key(old.frame) != name_key(new.frame):
            yield caution(
                f"{old.run} was entered in {old.frame}, and Job has been changed since. "
                "Clear the readings and Runout of that import, and import it again."
            )
    for old in others:
        if compare_files and any(old.digest == imported.digest for imported in imports):
            yield caution(f"the same file filled {old.run}. Check that it is the right one.")


def _speeds_differ(old: ImportedFile, new: ImportedFile) -> bool:
    """Whether both have a speed, and these are more than 1% apart."""
    if isinstance(old.speed, str) or isinstance(new.speed, str):
        return False
    return abs(new.speed - old.speed) > old.speed / 100

"""Filling a run from exports. Nothing is written here: the caller enters the edits, checks, and writes the page."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rotorbal.errors import Fault, InputError, Progress, no_progress
from rotorbal.exports.channels import read_channels
from rotorbal.exports.placing import Draft, is_same, shortened
from rotorbal.exports.points import Asked, Wanted, wanted_points
from rotorbal.exports.record import Entry, earlier_entries, imports_page, new_entries
from rotorbal.exports.rows import MAX_LINES_BEFORE, check_sizes, tables_in
from rotorbal.exports.samples import Channel
from rotorbal.exports.speeds import vector_at
from rotorbal.exports.traces import Sweep, Trace, one_run, traces_of
from rotorbal.messages.english import counted, listed
from rotorbal.notation.labels import as_text, name_key
from rotorbal.notation.phasor import format_vector
from rotorbal.notation.units import find_unit
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.edit import Edit
from rotorbal.sheets.writing.page import Page
from rotorbal.workbook.job.job_state import JobState, read_state

_READING_ROOM, _RUNOUT_ROOM = 14, 12
"""The characters that a new job's cells show."""


@dataclass(frozen=True)
class Imported:
    edits: Sequence[Edit]
    """To be entered in this order."""
    pages: Sequence[Page]
    summary: str
    expected: JobState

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
    progress: Progress = no_progress,
) -> Imported:
    """`pick` names the run to take from a file that holds several."""
    if not (run := as_text(run)) or not paths:
        raise InputError("Give the files to import, and the name of the run that they fill, such as Initial.")
    if not all(0 < speed < math.inf for speed in [*speeds, *([] if slow_roll is None else [slow_roll])]):
        raise InputError("A speed must be a number of rpm above 0, such as 3000.")
    check_sizes(paths := list(dict.fromkeys(paths)))
    draft, notes, shared = Draft(book), list[str](), set[Path]()
    before = draft.state
    if before.column(run) is None:
        draft.add_run(run)
    channels = [channel for path in paths for channel in _channels(path, run, pick, shared, notes, progress)]
    _check_unit(draft.state, channels)
    traces = traces_of(channels, draft.state.reader, sweep, notes)
    runouts = _runouts(traces, slow_roll, notes)
    run = next((name for name in draft.state.runs if name_key(name) == name_key(run)), run)
    earlier = earlier_entries(book)
    usual = next((entry.speed for entry in earlier if isinstance(entry.speed, float)), 0.0)
    wanted = wanted_points(draft.state, traces, Asked(run, speeds, usual, slow_roll or 0.0, runouts), notes)
    readings = {each.point: shortened(vector_at(each.trace, each.speed, notes), _READING_ROOM) for each in wanted}
    if len(readings) < len(wanted):
        raise InputError("Two probes of the export match one point of the job. Give each probe a name of its own.")
    draft.add_points(wanted)
    column = draft.state.column(run)
    assert column is not None
    run = draft.add_readings(column, readings)
    speed = wanted[0].speed if all(each.speed == wanted[0].speed for each in wanted) else 0.0
    draft.add_speed(column, speed)
    if slow_roll:
        _add_runouts(draft, wanted, runouts, slow_roll, notes)
    _check_rest_unchanged(before, draft.state)
    kind = next((each.trace.sweep for each in wanted if each.trace.sweep), "spot readings")
    frame = f"{draft.state.reader.frame.vibration_unit}, phase {draft.state.reader.frame.phase_direction}"
    entries = new_entries(run, kind, speed, frame, paths)
    notes += _remarks(before, draft.state, run)
    notes += _doubts(entries, earlier, not shared, any(not each.is_for_speed for each in wanted))
    notes = list(dict.fromkeys(notes))
    about = [kind, *([f"{speed:g} rpm"] if speed else []), frame]
    lines = [f"Imported {counted(len(readings), 'reading')} into {run} ({', '.join(about)}):"]
    lines += [f"  {point}: {format_vector(vector)}" for point, vector in readings.items()]
    entries[0] = entries[0]._replace(notes=" ".join([f"Filled {listed(list(readings), 48)}.", *notes]))
    return Imported(draft.edits, [imports_page([*earlier, *entries])], "\n".join([*lines, *notes]), draft.state)


def _channels(
    path: Path, run: str, pick: str, shared: set[Path], notes: list[str], progress: Progress
) -> list[Channel]:
    """Adds the file to `shared` if it holds several runs."""
    channels, passed = [], []
    for table in tables_in(path, progress):
        found = read_channels(replace(table, name=_without_run(table.name, run)))
        if found.channels:
            channels += one_run(found.channels, run, pick)
            if any(channel.run != channels[-1].run for channel in found.channels):
                shared.add(path)
            called = [label for label in channels[-1].run if not label.isdecimal()]
            if called and name_key(run) not in map(name_key, called):
                notes.append(f'{table.place} calls this run "{called[0]}".')
            notes += [table.remark] * bool(table.remark)
            notes += found.remarks
        else:
            passed.append(table.place)
    if not channels:
        raise InputError(
            f"{path.name} has no table of readings. Within its first {MAX_LINES_BEFORE} lines it needs headings such "
            "as Point, Speed, Amplitude and Phase, with a row for each sample under them."
        )
    notes += [f"No readings were found in {place}." for place in passed]
    return channels


def _without_run(name: str, run: str) -> str:
    """The files "Initial 3X" and "trial1_3X" are of one probe."""
    words = r"[\W_]*".join(re.findall(r"[^\W\d_]+|\d+", run))
    return re.sub(rf"(?i)(?:^|[\W_]+){words}(?![^\W_])", "", name).strip(" _-.") or name


def _check_unit(state: JobState, channels: Sequence[Channel]) -> None:
    """A blank job has a unit typed in, which may well be of another quantity than the probes measure."""
    own = find_unit(text := state.reader.frame.vibration_unit, "vibration")
    for channel in channels:
        unit = find_unit(channel.unit, "vibration")
        if channel.samples and own and unit and unit.quantity not in ("", own.quantity):
            message = (
                f"the job is in {text}, but {channel.name} in {channel.place} is in {channel.unit}, which cannot be "
                f"converted. Set Vibration unit on Job to {channel.unit}, or export the probe in {text}."
            )
            raise InputError(
                [state.reader.ledger.locate(Fault(message[0].upper() + message[1:], ("job", "vibration_unit")))]
            )


def _runouts(traces: Sequence[Trace], speed: float | None, notes: list[str]) -> dict[str, complex]:
    if speed is None:
        return {}
    if unknown := [trace.name for trace in traces if not trace.speeds.any()]:
        raise InputError(
            f"The export gives no speed for {listed(unknown)}, so it shows no slow roll. Leave out --slow-roll."
        )
    # A probe with very little runout has no valid phase at slow roll, which is no reason to refuse the others.
    runouts, reasons = {}, {}
    for trace in traces:
        try:
            runouts[trace.name] = shortened(vector_at(trace, speed, notes), _RUNOUT_ROOM)
        except InputError as error:
            reasons[trace.name] = f"For the slow roll, {error}"
    if not runouts:
        raise InputError(next(iter(reasons.values())))
    notes += [f"Warning: no runout was taken for {name}. {reason}" for name, reason in reasons.items()]
    return runouts


def _add_runouts(
    draft: Draft, wanted: Sequence[Wanted], runouts: dict[str, complex], speed: float, notes: list[str]
) -> None:
    new = {}
    for each in (each for each in wanted if each.trace.name in runouts):
        old, runout = draft.state.points[each.point].get("runout"), runouts[each.trace.name]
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
    """New numbers could settle a decimal mark or a unit that was open, and so change what other cells mean."""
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
    remarks = []
    if before.column(run) is None:
        remarks.append(f"{run} is a new run, after those in use.")
    if gone := [point for point in before.lines if point not in after.lines]:
        remarks.append(f"Replaced the unused {listed(gone)}.")
    if missing := [point for point in after.lines if point not in after.runs[run].readings]:
        remarks.append(f"{run} has no reading yet of {listed(missing)}.")
    if run != next(iter(after.runs)) and not after.runs[run].weights:
        remarks.append(
            f"Type the weights of {run} on {after.table.view.grid.sheet}. Without any, it counts as a repeat."
        )
    return remarks


def _doubts(entries: Sequence[Entry], earlier: Sequence[Entry], is_one_run: bool, is_plain: bool) -> Iterator[str]:
    """Against the imports into other runs. `is_plain` says that a point's own name or row does not fix its speed."""
    new = entries[0]
    others = [entry for entry in earlier if name_key(entry.run) != name_key(new.run)]
    for old in {name_key(entry.run): entry for entry in others}.values():  # the last import into each
        if {old.kind, new.kind} == {"run-up", "run-down"}:
            yield f"Warning: this is a {new.kind}, but a {old.kind} filled {old.run}. They may not be comparable."
        if (
            is_plain
            and isinstance(old.speed, float)
            and new.speed
            and abs(float(new.speed) - old.speed) > old.speed / 100
        ):
            yield f"Warning: this was read at {new.speed:g} rpm, but {old.run} at {old.speed:g} rpm."
        if old.frame and name_key(old.frame) != name_key(new.frame):
            yield (
                f"Warning: {old.run} was entered in {old.frame}, and Job has been changed since. "
                "Clear the readings and Runout of that import, and import it again."
            )
    for old in others:
        if is_one_run and any(old.digest == entry.digest for entry in entries):
            yield f"Warning: the same file filled {old.run}. Check that it is the right one."

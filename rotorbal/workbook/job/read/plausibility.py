"""The entries of a job checked against each other: a remark, a date or a repeated weight may contradict them."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import pairwise

from rotorbal.balance.job import Job, Run
from rotorbal.errors import Notice, Subject
from rotorbal.inputs.block import Block
from rotorbal.inputs.printed_text import is_printed
from rotorbal.inputs.reader import Reader, quoted
from rotorbal.notation.headings import line_role
from rotorbal.notation.vocabulary import IGNORE, INITIAL, MASSES, RUN_NAMES, says_stayed
from rotorbal.sheets.grid import Place
from rotorbal.workbook.job.read.layout import Layout

_NO_REPEAT = 0.5
"""A run that differs from its twin by this share is more likely something else than a machine that wanders."""


def check_entries(reader: Reader, job: Job, layout: Layout, blocks: Sequence[Block]) -> None:
    for subject, message in [*_counted_twice(job), *_odd_repeats(job), *_weights_too_early(job)]:
        reader.warn_at(subject, Notice("doubtful-entry", message))
    if job.weights_entered_as == "added":
        _tell_stayed(reader, job, layout, blocks)
    if job.weights_entered_as != "added" or any(run.left_on for run in job.runs):
        _tell_order(reader, job, blocks)


def _counted_twice(job: Job) -> Iterator[tuple[Subject, str]]:
    """People list all that is on the rotor, and say Left on as well."""
    for earlier, run in pairwise(job.runs if job.weights_entered_as == "added" else ()):
        if earlier.left_on and earlier.weights and all(weight in run.weights for weight in earlier.weights):
            message = (
                f"{run.name} lists again the weights that {earlier.name} left on, so they were counted twice. If they "
                "went on only once, clear them here, or set Weights entered as to Total on rotor."
            )
            yield ("run", run.name), message


def _odd_repeats(job: Job) -> Iterator[tuple[Subject, str]]:
    """A slow roll or a prediction, under a heading that we do not know, has no weights and repeats no run."""
    bare: list[Run] = []
    for run in job.runs:
        if run.weights and run.left_on:
            break
        bare += [run] if run.use and not run.weights else []
    for run in bare[1:]:
        pairs = [(bare[0].readings[point], value) for point, value in run.readings.items() if point in bare[0].readings]
        is_far = sum(abs(a - b) for a, b in pairs) > _NO_REPEAT * sum(abs(a) for a, _ in pairs)
        if is_far and (odd := [each.name for each in (run, bare[0]) if not RUN_NAMES.within(each.name)]):
            message = (
                f'"{run.name}" has no weights, so it was read as a repeat of "{bare[0].name}", but it is very '
                "different. If one of them is the runout, head it Slow roll. If it is no run, add (ignore) to its name."
            )
            yield ("run", odd[0]), message


def _weights_too_early(job: Job) -> Iterator[tuple[Subject, str]]:
    """Some logs give each weight beside the run after which it went on. Their last run then has none."""
    runs = job.runs
    is_plain = not any(run.left_on for run in runs) and not any(INITIAL.within(run.name) for run in runs[1:])
    if len(runs) > 1 and is_plain and runs[0].weights and not runs[-1].weights:
        message = (
            f'the weights of "{runs[0].name}" were taken as on during that run, and off during "{runs[-1].name}". '
            "Type each weight beside the run that it was on for, and name the run with no weights Initial."
        )
        yield ("run", runs[0].name), message


def _tell_order(reader: Reader, job: Job, blocks: Sequence[Block]) -> None:
    """Where weights stay on, the order of the runs matters."""
    places, dates = _run_places(reader, job), dict[str, dt.datetime]()
    for block in blocks:
        tables = [zone.area for zone in reader.ledger.zones if zone.sheet == block.grid.sheet]
        for spot, value in block.cells.items():
            if isinstance(value, dt.datetime) and any(table.holds(spot) for table in tables):
                dates.setdefault(_run_at(places, (block.grid.sheet, spot)), value)
    for earlier, later in pairwise(run.name for run in job.runs if run.name in dates):
        if dates[later] < dates[earlier]:
            message = f'"{later}" is dated before "{earlier}", but was taken as after it. Put the runs in time order.'
            reader.warn_at(("run", later), Notice("doubtful-entry", message))
            return


def _tell_stayed(reader: Reader, job: Job, layout: Layout, blocks: Sequence[Block]) -> None:
    """A remark on a run, or on all of them, may say what Left on does not."""
    unsaid = {
        slots.name
        for slots, run in zip(layout.runs, job.runs, strict=True)
        if run.weights
        and not any(slot.is_filled for role, slot in slots.lines.items() if role in ("lefton", "removed"))
    }
    if not unsaid:
        return
    places = _run_places(reader, job)
    remarks = {(block.grid.sheet, spot): text for block in blocks for spot, text in block.words.items()}
    if notes := reader.ledger.places.get(("job", "notes")):
        remarks[notes] = job.notes
    for place, text in remarks.items():
        is_label = place != notes and line_role(text) == "lefton" and place[1] in reader.ledger.taken[place[0]]
        if is_label or not says_stayed(text) or IGNORE.within(text) or is_printed(text) or place in reader.ledger.told:
            continue
        run = _run_at(places, place)
        is_on_weights = MASSES.within(text) or len(text.split()) < 5 or place in places
        if is_on_weights and (run in unsaid or not (run or any(each.left_on for each in job.runs))):
            message = (
                f"{quoted(text)} was not read, and Left on is blank, so the weights were taken as removed after "
                f"{run or 'each run'}. Type yes or no in a line or column labelled Left on."
            )
            reader.warn(reader.book.grid(place[0]), place[1], Notice("doubtful-entry", message))


def _run_places(reader: Reader, job: Job) -> dict[Place, str]:
    return {place: run.name for run in job.runs if (place := reader.ledger.places.get(("run", run.name)))}


def _run_at(places: dict[Place, str], place: Place) -> str:
    """The one run that is named in this cell, or else in its row or column."""
    sheet, (row, column) = place
    in_line = [name for (on, (r, c)), name in places.items() if on == sheet and (r == row or c == column)]
    return places.get(place) or (in_line[0] if len(in_line) == 1 else "")

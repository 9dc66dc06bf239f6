"""Remarks, dates and times beside the runs. They set nothing, but may contradict what was read."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from rotorbal.balance.job import Job
from rotorbal.inputs.block import Block
from rotorbal.inputs.printed_text import is_printed
from rotorbal.inputs.reader import Reader, quoted
from rotorbal.messages import doubts as messages
from rotorbal.notation.headings import line_role
from rotorbal.notation.run_names import REJECTED
from rotorbal.notation.vocabulary import IGNORE, MASSES, Words, says_stayed
from rotorbal.sheets.grid import Place, Value
from rotorbal.workbook.job.read.runs import TypedRun

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::[0-5]\d)?")
_REJECTING = REJECTED | IGNORE
_THIS_RUN = Words("this run")
_SHORT_REMARK = 4
"""A remark of so few words, beside a run, is about that run's weights or readings."""


def check_remarks(reader: Reader, job: Job, runs: Sequence[TypedRun], blocks: Sequence[Block]) -> None:
    """Warn where the words or dates around the runs say something else than their entries."""
    names = {}
    for run in job.runs:
        place = reader.ledger.places.get(("run", run.name))
        if place:
            names[place] = run.name
    texts = {(block.grid.sheet, spot): text for block in blocks for spot, text in block.words.items()}
    _tell_rejected(reader, runs, names, texts)
    if job.weights_entered_as == "added":
        _tell_stayed(reader, job, runs, names, texts)
    if job.weights_entered_as != "added" or any(run.left_on for run in job.runs):
        _tell_order(reader, job, names, blocks)


def _run_at(names: Mapping[Place, str], place: Place) -> str:
    """The one run that is named in this cell, or else in its row or column. Blank if there is no such run."""
    if place in names:
        return names[place]
    sheet, (row, column) = place
    in_line = [name for (on, spot), name in names.items() if on == sheet and (spot[0] == row or spot[1] == column)]
    if len(in_line) == 1:
        return in_line[0]
    return ""


def _tell_rejected(
    reader: Reader, runs: Sequence[TypedRun], names: Mapping[Place, str], texts: Mapping[Place, str]
) -> None:
    """A run's name, or a whole remark, says to leave it out, but its Use is blank."""
    unsaid = {run.name for run in runs if run.typed and "use" not in run.lines}
    rejecting = {place: name for place, name in names.items() if REJECTED.within(name)}
    for place, text in texts.items():
        if _REJECTING.are(_THIS_RUN.without(text)) and place not in reader.ledger.told:
            rejecting[place] = text
    for place, text in rejecting.items():
        run = _run_at(names, place)
        if run in unsaid:
            notice = messages.rejected_run_used(quoted(text), "it" if place in names else run)
            reader.warn(reader.book.grid(place[0]), place[1], notice, ("rejected", run))


def _tell_stayed(
    reader: Reader, job: Job, runs: Sequence[TypedRun], names: Mapping[Place, str], texts: Mapping[Place, str]
) -> None:
    """A remark on a run, or on all of them, says that weights stayed on, but nobody has typed Left on."""
    removed = [run for run in runs if run.weights and not run.lines.get("left_on")]
    unsaid = {run.name for run in removed if "left_on" not in run.lines}
    if removed and any(map(is_printed, texts.values())):  # a template's no was there beforehand
        unsaid = {run.name for run in removed}
    if not unsaid:
        return
    ledger = reader.ledger
    all_came_off = not any(run.left_on for run in job.runs)
    remarks = dict(texts)
    notes = ledger.places.get(("job", "notes"))
    if notes:
        remarks[notes] = job.notes

    for place, text in remarks.items():
        sheet, spot = place
        if not says_stayed(text) or IGNORE.within(text) or is_printed(text) or place in ledger.told:
            continue
        is_label = place != notes and line_role(text) == "lefton" and spot in ledger.taken[sheet]
        is_about_weights = MASSES.within(text) or len(text.split()) <= _SHORT_REMARK or place in names
        if is_label or not is_about_weights:
            continue
        run = _run_at(names, place)
        if run in unsaid or (not run and all_came_off):
            notice = messages.remark_says_it_stayed(quoted(text), run)
            reader.warn(reader.book.grid(sheet), spot, notice, ("left_on", run))


def _tell_order(reader: Reader, job: Job, names: Mapping[Place, str], blocks: Sequence[Block]) -> None:
    """Where weights stay on, the order of the runs matters."""
    dates: dict[str, dt.date] = {}
    times: dict[str, dt.time] = {}
    for place, moment in _moments(reader, blocks):
        run = _run_at(names, place)
        if isinstance(moment, dt.time):
            times.setdefault(run, moment)
            continue
        dates.setdefault(run, moment.date())
        if moment.time() != dt.time.min:
            times.setdefault(run, moment.time())

    dated = [run.name for run in job.runs if run.name in dates]
    for earlier, later in pairwise(dated):
        if dates[later] < dates[earlier]:
            reader.warn_at(("run", later), messages.out_of_order(later, earlier, has_dates=True))
            return

    timed = [run for run in job.runs if run.name in times]
    for before, after in pairwise(timed):
        if times[after.name] >= times[before.name] or dates.get(after.name) != dates.get(before.name):
            continue
        has_dates = after.name in dates
        order_matters = before.left_on or after.left_on or job.weights_entered_as != "added"
        # With no dates, a time before the start of the job is the next morning's.
        is_same_day = has_dates or times[after.name] > times[timed[0].name]
        if is_same_day and order_matters:
            reader.warn_at(("run", after.name), messages.out_of_order(after.name, before.name, has_dates=has_dates))
        if order_matters or not is_same_day:
            return


def _moments(reader: Reader, blocks: Sequence[Block]) -> Iterator[tuple[Place, dt.datetime | dt.time]]:
    """The dates and times in the tables of runs."""
    for block in blocks:
        sheet = block.grid.sheet
        tables = [zone.area for zone in reader.ledger.zones if zone.sheet == sheet]
        taken = reader.ledger.taken[sheet]
        for spot, value in block.cells.items():
            # Text that was read, such as 4:30, is an angle.
            if spot in taken and not isinstance(value, dt.datetime):
                continue
            moment = _as_moment(value)
            if moment is not None and any(table.holds(spot) for table in tables):
                yield (sheet, spot), moment


def _as_moment(value: Value) -> dt.datetime | dt.time | None:
    """A date or a time of day. Text counts only in the forms that mean the same in every country."""
    if isinstance(value, dt.datetime | dt.time):
        return value
    if not isinstance(value, str):
        return None
    text = value.strip()
    clock = _TIME.fullmatch(text)
    if clock:
        return dt.time(int(clock[1]), int(clock[2]))
    if not _ISO_DATE.fullmatch(text):
        return None
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        return None

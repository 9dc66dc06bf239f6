"""The sections of Results that make it the job's record: the runs, as found against as left, and lines to sign."""

import numpy as np

from rotorbal.balance.ideal import Ideal
from rotorbal.balance.job import Job, Run
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.trust.words import say_reading
from rotorbal.phasor import format_number
from rotorbal.sheets.writing.layout import Entry, PageBuilder, number_format
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.words import listed
from rotorbal.workbook.job.pages.instruction import say_weight

_MOST_RUNS, _MOST_READINGS, _MOST_POINTS = 30, 6, 30


def add_record(page: PageBuilder, ideal: Ideal) -> None:
    _runs(page, ideal.job)
    _found_and_left(page, ideal)


def _runs(page: PageBuilder, job: Job) -> None:
    first, *later = enumerate(job.runs, 1)
    shown = [first, *later[1 - _MOST_RUNS :]]
    page.heading(f"Runs ({job.vibration_unit}, as read)")
    rows: list[list[Entry]] = [
        [f"{number}. {run.name}", Cell(_weights(job, run), Role.LABEL), Cell(_readings(job, run), Role.LABEL)]
        for number, run in shown
    ]
    page.table(["Run", f"Weights ({job.weights_entered_as})", "Readings"], rows, spans=(1, 3, 5), labels=3)
    if len(shown) < len(job.runs):
        page.paragraph(f"These are the first run and the last {len(shown) - 1}. All are on Runs.", Role.NOTE)


def _weights(job: Job, run: Run) -> str:
    if not run.weights:
        return "none"
    fate = "" if job.weights_entered_as != "added" else "; left on" if run.left_on else "; taken off"
    return listed([say_weight(job, weight) for weight in run.weights], 12) + fate


def _readings(job: Job, run: Run) -> str:
    read = run.readings
    names = list(read) if len(read) <= _MOST_READINGS else sorted(read, key=lambda n: -abs(read[n]))[:_MOST_READINGS]
    words = "; ".join(f"{name} {say_reading(job, read[name])}" for name in names) or "none"
    cut = f" (the highest of {len(read)})" if len(names) < len(read) else ""
    speed = f", at {format_number(run.speed, 5)} rpm" if run.speed else ""
    return f"{'' if run.use else 'Not used: '}{words}{cut}{speed}"


def _found_and_left(page: PageBuilder, ideal: Ideal) -> None:
    """Readings only: a prediction is no record of how the machine was left."""
    job, log = ideal.job, ideal.log
    read = ~np.isnan(log.readings).all(axis=0)
    found, left = (np.flatnonzero(read & log.same_state(state)) for state in (0 * log.standing, log.standing))
    if not (len(found) and len(left) and log.standing.any()):
        page.paragraph("As left: not measured. A check run with the weights left on completes the record.", Role.NOTE)
        return
    sizes = np.abs(log.readings[:, [found[0], left[-1]]])
    code = number_format(float(np.nanmax(sizes)))
    rows: list[list[Entry]] = []
    for number in sorted(np.argsort(-np.nan_to_num(sizes[:, 1]))[:_MOST_POINTS].tolist()):
        point, (was, now) = job.points[number], sizes[number].tolist()
        over = is_over_limit(point, now)
        verdict = "not read" if np.isnan(now) else "over" if over else "within" if point.use and point.limit else None
        role = Role.BAD if over else Role.STRONG
        change = f"{now / was - 1:+.0%}" if was > 0 and now >= 0 else None
        numbers = [Cell(was, Role.NUMBER, code), Cell(now, role, code), change, Cell(point.limit, Role.NUMBER, code)]
        rows.append([point.name, *numbers, Cell(verdict, role)])
    runout = ", less runout" if any(point.runout for point in job.points) else ""
    page.heading(f"As found and as left ({job.vibration_unit}{runout}, measured)")
    first, last = job.runs[found[0]], job.runs[left[-1]]
    headers = ["Point", f"As found: {first.name}", f"As left: {last.name}", "Change", "Limit", "Verdict"]
    page.table(headers, rows, spans=(1, 2, 2, 1, 1, 2))
    if len(rows) < len(job.points):
        page.paragraph(f"These are the {len(rows)} points left highest.", Role.NOTE)


def add_signatures(page: PageBuilder, job: Job) -> None:
    """What the job does not give is left blank, to fill in with a pen."""
    given = {"Instrument": job.instrument, "Reference mark": job.reference_mark}
    signers = {"Balanced by": job.engineer, "Accepted by": ""}
    rows = [
        [Cell(words, Role.LABEL) for words in (f"{label}: {text}\n ", f"{signer}: {name}", None)]
        for (label, text), (signer, name) in zip(given.items(), signers.items(), strict=True)
    ]
    page.gap()
    page.table(["Measured with", "Sign-off", "Signature and date"], rows, spans=(3, 3, 3), labels=3)

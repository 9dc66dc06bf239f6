"""The sections of Results that make it the job's record: the runs, as found against as left, and lines to sign."""

from collections.abc import Sequence

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.job import Job, Run
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.trust.words import say_reading
from rotorbal.notation.phasor import format_number
from rotorbal.sheets.writing.layout import Entry, PageBuilder, number_format
from rotorbal.sheets.writing.lettering import text_width
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.workbook.job.pages.instruction import own_radius

_MOST_RUNS, _MOST_READINGS, _MOST_WEIGHTS, _MOST_POINTS = 30, 12, 12, 30


def run_marks(job: Job) -> list[str]:
    """What the plots call the runs: their names, or their numbers if any name is too long to stand beside a dot."""
    names = [run.name for run in job.runs]
    return names if all(text_width(name, 8) < 45 for name in names) else [f"({n})" for n in range(1, len(names) + 1)]


def add_runs(page: PageBuilder, job: Job) -> None:
    first, *later = zip(run_marks(job), job.runs, strict=True)
    shown, points = [first, *later[1 - _MOST_RUNS :]], _points_recorded(job)
    rows: list[list[Entry]] = [
        [
            run.name if mark == run.name else f"{mark} {run.name}",
            Cell(page.packed(_weights(job, run), 2, 5), Role.LABEL),
            Cell(page.packed(_readings(job, run, points), 6, 9), Role.LABEL),
        ]
        for mark, run in shown
    ]
    page.heading(f"Runs ({job.vibration_unit}, as read)")
    page.table(["Run", f"Weights ({job.weights_entered_as})", "Readings"], rows, spans=(1, 4, 4), labels=3)
    cuts = [f"the first run and the last {len(shown) - 1}"] * (len(shown) < len(job.runs))
    cuts += [f"the {len(points)} points that were highest at first"] * (len(points) < len(job.points))
    if cuts:
        page.paragraph(f"These are {', at '.join(cuts)}. The Runs sheet has them all.", Role.NOTE)


def _points_recorded(job: Job) -> list[str]:
    """The same for every run, so that the rows can be compared."""
    first = next((run.readings for run in job.runs if run.use and run.readings), {})
    highest = sorted(job.points, key=lambda point: (not point.use, -abs(first.get(point.name, 0))))
    chosen = {point.name for point in highest[:_MOST_READINGS]}
    return [point.name for point in job.points if point.name in chosen]


def _weights(job: Job, run: Run) -> list[str]:
    if not run.weights:
        return ["none"]
    planes: dict[str, list[str]] = {}
    for weight in run.weights[:_MOST_WEIGHTS]:
        mass = f"{format_number(abs(weight.mass), 5)} {job.mass_unit}{' removed' if weight.mass < 0 else ''}"
        angle = format_number(round(weight.angle % 360, 1), 4)
        planes.setdefault(weight.plane, []).append(f"{mass} at {angle}°{own_radius(job, weight)}")
    items = [f"{plane}: {', '.join(weights)}" for plane, weights in planes.items()]
    if len(run.weights) > _MOST_WEIGHTS:
        items.append(f"and {len(run.weights) - _MOST_WEIGHTS} more")
    if job.weights_entered_as == "added":
        items.append("left on" if run.left_on else "taken off")
    return items


def _readings(job: Job, run: Run, points: Sequence[str]) -> list[str]:
    items = [f"{name}: {say_reading(job, run.readings[name])}" for name in points if name in run.readings]
    speed = [f"at {format_number(run.speed, 5)} rpm"] if run.speed else []
    return [*([] if run.use else ["Not used"]), *(items or ["none"]), *speed]


def add_found_and_left(page: PageBuilder, ideal: ContinuousSolution) -> None:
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
    page.table(headers, rows, spans=(1, 2, 2, 1, 2, 1))
    if len(rows) < len(job.points):
        page.paragraph(f"These are the {len(rows)} points left highest.", Role.NOTE)


def add_signatures(page: PageBuilder, job: Job) -> None:
    """What the job does not give is left blank, to fill in with a pen."""
    given = {"Instrument": job.instrument, "Reference mark": job.reference_mark}
    signers = {"Balanced by": job.engineer, "Accepted by": ""}
    rows = [
        [Cell(words, Role.LABEL) for words in (f"{label}: {text}", f"{signer}: {name}", None)]
        for (label, text), (signer, name) in zip(given.items(), signers.items(), strict=True)
    ]
    page.heading("Sign-off")
    page.table(["Measured with", "Name", "Signature and date"], rows, spans=(3, 3, 3), labels=3, height=28)

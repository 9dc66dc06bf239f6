"""The Results page: the instruction, the numbers behind it and the charts, as a report to print.

The two tables always start on the same rows for a given job, so that a site's formulas can point straight at them.
"""

import textwrap
from collections.abc import Sequence

from rotorbal.balance.job import Job, Plane, Point, correction_sign
from rotorbal.balance.solve import Result, working
from rotorbal.messages.catalogue import Severity, has_severity
from rotorbal.messages.english import counted, listed
from rotorbal.notation.phasor import Vector, format_angle
from rotorbal.notation.point_names import split_speed
from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, angle_cell, column_of, number_format
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.sheets.writing.stale import NOTICE_HEIGHT
from rotorbal.workbook.job.last_answer import store_weights
from rotorbal.workbook.job.pages.instruction import (
    NOT_MET,
    TRIM_NOT_NEEDED,
    before_and_after,
    decision,
    has_limits,
    is_finished,
    on_rotor,
    page_title,
    planes_over_grade,
    prospects,
    result_warnings,
    speed_title,
    waiting_check,
)
from rotorbal.workbook.job.pages.overall import add_overall
from rotorbal.workbook.job.pages.points_table import (
    ESTIMATED,
    NOT_USED,
    OVER_LIMIT,
    PointsTable,
    Vibration,
    before_and_after_format,
    cancelled_points,
    largest_amplitude,
    say_range,
    unit_less_runout,
)
from rotorbal.workbook.job.pages.record import add_found_and_left, add_runs, add_signatures, say_found_and_left
from rotorbal.workbook.job.pages.trust import add_trust_sections
from rotorbal.workbook.job.pages.vibration_charts import add_charts
from rotorbal.workbook.job.understood import assumed_directions, understood

_WIDTHS = (22.0, 9.5, 8.0, 9.5, 8.0, 10.5, 7.5, 7.5, 16.5)
# A row's height is limited, so longer text goes under the tables. Lengths are in characters.
_MOST_WARNINGS = 10
_MOST_POINTS = 40
_LONGEST_WARNINGS = 1800
_LONGEST_NOTES = 400
_LONGEST_PARAGRAPH = 1500


def results_page(result: Result, reading: Sequence[str] = ()) -> Page:
    """`reading` says how the workbook was read."""
    job = result.job
    solved = working(result)
    done = is_finished(result)
    before, after = before_and_after(result)
    page = PageBuilder("Results", page_title("Balancing results", job), _WIDTHS)
    page.gap(NOTICE_HEIGHT)
    further_warnings = _add_headline(page, result, done)
    page.keep_together()
    _add_weights_table(page, result, done)
    chief_points = _chief_points(job, before, after)
    _add_vibration_table(page, result, before, after, done, chief_points or job.points)
    add_found_and_left(page, solved.ideal)
    add_overall(page, result, done)
    _add_section(page, "More warnings", further_warnings, Role.WARNING)
    add_signatures(page, job)
    add_charts(page, result, before, after)
    add_runs(page, job)
    reading = [part for line in reading for part in textwrap.wrap(line, _LONGEST_PARAGRAPH)]
    _add_section(page, "How the workbook was read", reading, Role.NOTE)
    if len(job.notes) > _LONGEST_NOTES:
        paragraphs = [part for line in job.notes.split("\n") for part in textwrap.wrap(line, _LONGEST_PARAGRAPH)]
        _add_section(page, "Notes", paragraphs, Role.TEXT)
    add_trust_sections(page, solved.ideal, solved.trust, result.warnings)
    if chief_points:
        _add_vibration_table(page, result, before, after, done, job.points)
    if result.fit is None:
        store_weights(page, job, solved.work)
    return page.build()


def _add_headline(page: PageBuilder, result: Result, done: bool) -> Sequence[str]:
    """Add the instruction, its prospects, the warnings and what was assumed. Returns the warnings that do not fit."""
    job = result.job
    infeasible = result.status == "infeasible"
    warnings = result_warnings(result, done)
    unconfirmed = []
    if not done:  # a finished job has no weight to put at a wrong angle
        unconfirmed = assumed_directions(job)

    # Green says "go ahead", which an answer with a warning or a guessed direction has not earned.
    if infeasible:
        role = Role.ALERT
    elif warnings or unconfirmed or planes_over_grade(result) or waiting_check(job):
        role = Role.CAUTION
    else:
        role = Role.LEAD
    rows = [page.paragraph(line, role).top for line in decision(result)]
    page.name("rb_Instruction", Area(rows[0], 1, rows[-1], 1))

    assumptions = [on_rotor(result), *_job_details(job)]
    if infeasible:
        page.paragraph(NOT_MET, Role.ALERT)
        assumptions = [*prospects(result), *assumptions]
    elif done:  # the tables keep their rows, which puts "As found and as left" below the first screen
        lines = [*prospects(result), say_found_and_left(working(result).ideal)]
        page.paragraph("\n".join(filter(None, lines)))
    elif has_severity(warnings, Severity.LOW_CHANCE):
        page.paragraph("\n".join(prospects(result)), Role.WARNING)
    else:
        page.paragraph("\n".join(prospects(result)))
    further_warnings = _add_warnings(page, [notice.message for notice in warnings], unconfirmed)
    page.paragraph("\n".join(assumptions))
    return further_warnings


def _add_warnings(page: PageBuilder, messages: Sequence[str], unconfirmed: Sequence[str]) -> Sequence[str]:
    """Add the one row of warnings, with the labels of `unconfirmed` directions. Returns those that do not fit."""
    lines: list[str] = []
    length = 0
    for message in messages[:_MOST_WARNINGS]:
        length += len(message)
        if lines and length >= _LONGEST_WARNINGS:
            break
        lines.append(f"Warning: {message}")
    further = messages[len(lines) :]
    if further:
        lines.append(f"See {counted(len(further), 'more warning')} under the tables.")
    if unconfirmed:
        lines.append(f"Confirm the assumed {listed(unconfirmed)} below: a wrong direction gives a wrong angle.")
    if lines:
        page.paragraph("\n".join(lines), Role.WARNING)
    else:
        page.paragraph("No warnings.")
    return further


def _add_section(page: PageBuilder, heading: str, paragraphs: Sequence[str], role: Role) -> None:
    """Add the paragraphs under a heading, if there are any."""
    if paragraphs:
        page.heading(heading)
    for text in paragraphs:
        page.paragraph(text, role)


def _job_details(job: Job) -> list[str]:
    """Lines that give the settings, the method, the job's particulars and its Notes, if those are short."""
    method = job.objective.capitalize()
    if job.robust:
        method += ", robust"
    method += f", from {counted(len(job.runs), 'run')}."
    if not job.phase_measured:
        method += " No phase measured."
    if not has_limits(job):
        method += " No Limit is set, so no chance is given."
    given = {"Site": job.site, "Job": job.job_number, "Engineer": job.engineer, "Date": job.date}
    particulars = "   ".join(f"{label}: {text}" for label, text in given.items() if text)
    lines = [understood(job), method, particulars]
    if len(job.notes) <= _LONGEST_NOTES:
        lines.append(" ".join(job.notes.split()))
    return [line for line in lines if line]


def _add_weights_table(page: PageBuilder, result: Result, done: bool) -> None:
    """Add each plane's ideal correction, its total, and the correction's 95% range."""
    job = result.job
    largest = max(map(abs, [*result.correction.values(), *result.total.values()]))
    mass_format = number_format(largest, 4)
    rows: list[list[CellLike]] = []
    for plane in job.planes:
        correction = _weight_cells(plane, result.correction[plane.name], Role.STRONG, mass_format)
        total = _weight_cells(plane, result.total[plane.name], Role.NUMBER, mass_format)
        max_weight = Cell(plane.max_weight, Role.NUMBER, mass_format)
        rows.append([plane.name, *correction, *total, max_weight, _weight_range(result, plane, largest)])

    action = "Add now"
    if done:
        title = TRIM_NOT_NEEDED
        action = "Trim"
    elif result.fit:
        title = "Ideal weights, before fitting to holes"
    else:
        title = "Weights"
    units = f"{job.mass_unit}, {job.weight_direction}"
    if any(plane.correction == "remove" for plane in job.planes):
        units += "; negative is material to remove"
    page.heading(f"{title} ({units})")
    headers = ["Plane", action, "Angle", "Total\non rotor", "Angle", "Max weight", "95% range of the weight to add"]
    table = page.table(headers, rows, spans=(1, 1, 1, 1, 1, 1, 3))
    _name_columns(page, table, "Plane_Name", "Correction", "Total")


def _weight_cells(plane: Plane, weight: Vector, role: Role, mass_format: str) -> list[Cell]:
    """The mass and the angle. Where material is removed, they are those of the cut, with a negative mass."""
    sign = correction_sign(plane)
    return [Cell(sign * abs(weight), role, mass_format), angle_cell(sign * weight, role, places=1)]


def _weight_range(result: Result, plane: Plane, largest: float) -> str | None:
    """The 95% range of a plane's correction, such as "9.1 to 11.2, ±6°"."""
    if not plane.use:
        return NOT_USED
    interval = working(result).trust.weight_ranges.get(plane.name)
    if interval is None:
        return None
    masses = say_range(interval.low, interval.high, largest)
    if interval.angle >= 180:
        return f"{masses}, any angle"
    return f"{masses}, ±{format_angle(max(interval.angle, 0.5001))}"  # never rounded to ±0°


def _name_columns(page: PageBuilder, table: Area, first: str, *vectors: str) -> None:
    """Give rb_ names to the table's first column, and to the amplitude and angle of each vector that follows it."""
    names = [first]
    for vector in vectors:
        names += [f"{vector}_Amplitude", f"{vector}_Angle"]
    for column, name in enumerate(names, 1):
        page.name(f"rb_{name}", column_of(table, column))


def _chief_points(job: Job, before: Vibration, after: Vibration) -> list[Point]:
    """Of a whole run-up, each sensor's highest point before and after, and its nearest to a Limit. Otherwise none.

    Other jobs keep their whole table in its place, however long, since a site's formulas may point at its cells.
    """
    if job.origin is None or not (job.origin.is_calibrated or job.origin.awaited) or len(job.points) <= _MOST_POINTS:
        return []
    sensors: dict[str, list[Point]] = {}
    for point in job.points:
        if point.use and point.name in before and point.name in after:
            sensors.setdefault(point.sensor or split_speed(point.name)[0] or point.name, []).append(point)
    chief: dict[str, Point] = {}
    for points in sensors.values():
        highest = [max(points, key=lambda point: abs(state[point.name])) for state in (before, after)]
        limited = [point for point in points if point.limit]
        if limited:
            highest.append(max(limited, key=lambda point: abs(after[point.name]) / (point.limit or 1.0)))
        chief |= {point.name: point for point in highest}
    if len(chief) == len(job.points):
        return []
    return list(chief.values())


def _add_vibration_table(
    page: PageBuilder, result: Result, before: Vibration, after: Vibration, done: bool, points: Sequence[Point]
) -> None:
    """Add these points' vibration before and after the correction, each with its Limit and its 95% range."""
    job = result.job
    ranges = working(result).trust.residual_ranges
    estimated = set(working(result).ideal.estimated)
    largest = largest_amplitude(before, after)
    table = PointsTable(job, points, before_and_after_format(before, after))
    over = table.over_limit(after)
    range_only = cancelled_points(after, largest).intersection(ranges) - over

    range_cells = {}
    notes = {}
    for point in points:
        name = point.name
        if name not in after:
            notes[name] = Cell("not predicted", Role.NUMBER)
            continue
        note = _point_note(point, name in over, name in estimated)
        note_role = Role.BAD if name in over else Role.NUMBER
        notes[name] = Cell(note, note_role)
        if name in ranges:
            text = say_range(ranges[name].low, ranges[name].high, largest)
            range_role = Role.STRONG if name in range_only else Role.NUMBER
            range_cells[name] = Cell(text, range_role)

    table.amplitudes("Now" if done else "Before", before)
    table.phases(before)
    table.judged_amplitudes("After", after, masked=range_only, mask=(Role.NUMBER, '"see range"'))
    table.phases(after, dashed=range_only)
    table.limits()
    table.column("95% range after", range_cells, span=2)
    table.column("Note", notes)

    heading = f"Vibration ({unit_less_runout(job)})"
    if done:
        heading += ", if that trim were fitted"
    elif result.fit:
        heading += ", with the fitted weights"
    page.heading(heading)
    area = table.add_to(page)
    if len(points) == len(job.points):
        _name_columns(page, area, "Point_Name", "Before", "Residual")
    else:
        note = f"These are each sensor's highest points, before and after. All {len(job.points)} end this sheet."
        page.paragraph(note, Role.NOTE)


def _point_note(point: Point, is_over: bool, is_estimated: bool) -> str:
    """The point's state, and then its sensor and its speed where its name does not give them."""
    notes = []
    if is_over:
        notes.append(OVER_LIMIT)
    if not point.use:
        notes.append(NOT_USED)
    elif point.critical:
        notes.append("critical")
    if is_estimated:
        notes.append(ESTIMATED)
    if point.sensor not in point.name and point.sensor != point.speed:
        notes.append(point.sensor)
    if point.speed not in point.name:
        notes.append(speed_title(point.speed))
    return ", ".join(notes)

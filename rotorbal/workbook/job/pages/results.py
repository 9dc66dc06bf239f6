"""The Results page: the instruction, the numbers behind it and the charts, as a report to print.

The two tables always start on the same rows for a given job, so that a site's formulas can point straight at them.
"""

import textwrap
from collections.abc import Mapping, Sequence

from rotorbal.balance.job import Job, Plane, Point, correction_sign
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.solve import Result, working
from rotorbal.messages.english import counted, listed
from rotorbal.notation.phasor import Vector, decimals, format_angle
from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.layout import DASH, Entry, PageBuilder, angle_cell, column_of, number_format
from rotorbal.sheets.writing.page import Cell, Page, Role
from rotorbal.sheets.writing.stale import NOTICE_HEIGHT
from rotorbal.workbook.job.last_answer import store_weights
from rotorbal.workbook.job.pages.instruction import (
    NOT_MET,
    cancels,
    decision,
    is_finished,
    on_rotor,
    prospects,
    speed_title,
    standing_warnings,
)
from rotorbal.workbook.job.pages.record import add_found_and_left, add_runs, add_signatures
from rotorbal.workbook.job.pages.trust import add_trust_sections
from rotorbal.workbook.job.pages.vibration_charts import add_charts
from rotorbal.workbook.job.understood import understood

_WIDTHS = (22.0, 9.5, 8.0, 9.5, 8.0, 10.5, 7.5, 7.5, 16.5)
_MOST_WARNING_TEXT, _MOST_NOTES = 1800, 400


def results_page(result: Result) -> Page:
    job, steps = result.job, working(result)
    before, after = steps.ideal.residuals(0 * steps.installed), steps.ideal.residuals(steps.installed)
    page = PageBuilder("Results", " – ".join(filter(None, ["Balancing results", job.machine])), _WIDTHS)
    page.gap(NOTICE_HEIGHT)
    infeasible, done = result.status == "infeasible", is_finished(result)
    doubts = standing_warnings(result)
    # Green says "go ahead", which an answer with a warning, a poor chance or a guessed direction has not earned.
    guessed = [] if done else [label for label in job.assumed if label.endswith("direction")]
    role = Role.ALERT if infeasible else Role.CAUTION if doubts or guessed else Role.LEAD
    lines = [page.paragraph(line, role).top for line in decision(result)]
    page.name("rb_Instruction", Area(lines[0], 1, lines[-1], 1))
    verdict = "\n".join([NOT_MET] if infeasible else prospects(result))
    unlikely = any(notice.code == "low-chance" for notice in doubts)
    page.paragraph(verdict, Role.ALERT if infeasible else Role.WARNING if unlikely else Role.TEXT)
    left_over = _warnings(page, [notice.message for notice in doubts], guessed)
    page.paragraph("\n".join([*(prospects(result) if infeasible else ()), on_rotor(result), _details(job)]))
    page.keep_together()
    _weights_table(page, result, done)
    _vibration_table(page, result, before, after, done)
    add_found_and_left(page, steps.ideal)
    _more(page, "More warnings", left_over, Role.WARNING)
    add_signatures(page, job)
    add_charts(page, result, before, after)
    add_runs(page, job)
    if len(job.notes) > _MOST_NOTES:
        _more(page, "Notes", [part for line in job.notes.split("\n") for part in textwrap.wrap(line, 1500)], Role.TEXT)
    add_trust_sections(page, steps.ideal, steps.trust)
    if result.fit is None:
        store_weights(page, steps.ideal, None)
    return page.build()


def _warnings(page: PageBuilder, messages: Sequence[str], guessed: Sequence[str]) -> Sequence[str]:
    """All in one row, as far as a row can grow. Returns those that do not fit."""
    shown, length = min(len(messages), 1), sum(map(len, messages[:1]))
    while shown < min(len(messages), 10) and (length := length + len(messages[shown])) < _MOST_WARNING_TEXT:
        shown += 1
    lines = [f"Warning: {message}" for message in messages[:shown]]
    if rest := messages[shown:]:
        lines.append(f"See {counted(len(rest), 'more warning')} under the tables.")
    if guessed:
        lines.append(f"Confirm the assumed {listed(guessed)} below: a wrong direction gives a wrong angle.")
    page.paragraph("\n".join(lines) or "No warnings.", Role.WARNING if lines else Role.TEXT)
    return rest


def _more(page: PageBuilder, heading: str, paragraphs: Sequence[str], role: Role) -> None:
    if paragraphs:
        page.heading(heading)
    for text in paragraphs:
        page.paragraph(text, role)


def _details(job: Job) -> str:
    given = {"Site": job.site, "Job": job.job_number, "Engineer": job.engineer, "Date": job.date}
    who = "   ".join(f"{label}: {text}" for label, text in given.items() if text)
    phases = "" if job.phase_measured else " No phase measured."
    method = f"{job.objective.capitalize()}{', robust' if job.robust else ''}, from {counted(len(job.runs), 'run')}."
    limits = (
        "" if any(point.use and point.limit for point in job.points) else " No Limit is set, so no chance is given."
    )
    notes = " ".join(job.notes.split()) if len(job.notes) <= _MOST_NOTES else ""
    return "\n".join(filter(None, [understood(job), method + phases + limits, who, notes]))


def _between(low: float, high: float, largest: float) -> str:
    places = decimals(max(largest, high / 100), 3)
    return f"{low:.{places}f} to {high:.{places}f}"


def _weights_table(page: PageBuilder, result: Result, done: bool) -> None:
    job, ranges = result.job, working(result).trust.weight_ranges
    largest = max(map(abs, [*result.correction.values(), *result.total.values()]))
    code = number_format(largest, 4)
    rows: list[list[Entry]] = []
    for plane in job.planes:
        spread = ranges.get(plane.name) if plane.use else None
        doubt = "not used" if not plane.use else None
        if spread is not None:
            angle = "any angle" if spread.angle >= 180 else f"±{format_angle(max(spread.angle, 0.5001))}"
            doubt = f"{_between(spread.low, spread.high, largest)}, {angle}"
        now = _weight_cells(plane, result.correction[plane.name], Role.STRONG, code)
        total = _weight_cells(plane, result.total[plane.name], Role.NUMBER, code)
        rows.append([plane.name, *now, *total, Cell(plane.max_weight, Role.NUMBER, code), doubt])
    ideal = "Ideal weights, before fitting to holes" if result.fit else "Weights"
    if done:
        ideal = "A further trim, which the Limits do not need"
    removal = "; negative is material to remove" if any(p.correction == "remove" for p in job.planes) else ""
    page.heading(f"{ideal} ({job.mass_unit}, {job.weight_direction}{removal})")
    headers = [
        "Plane",
        "Trim" if done else "Add now",
        "Angle",
        "Total\non rotor",
        "Angle",
        "Max weight",
        "95% range of the weight to add",
    ]
    table = page.table(headers, rows, spans=(1, 1, 1, 1, 1, 1, 3))
    _name_columns(page, table, "Plane_Name", "Correction", "Total")


def _weight_cells(plane: Plane, weight: Vector, role: Role, code: str) -> list[Cell]:
    sign = correction_sign(plane)
    return [Cell(sign * abs(weight), role, code), angle_cell(sign * weight, role, places=1)]


def _name_columns(page: PageBuilder, table: Area, first: str, *vectors: str) -> None:
    names = [first, *(f"{vector}_{part}" for vector in vectors for part in ("Amplitude", "Angle"))]
    for column, name in enumerate(names, 1):
        page.name(f"rb_{name}", column_of(table, column))


def _vibration_table(
    page: PageBuilder, result: Result, before: Mapping[str, Vector], after: Mapping[str, Vector], done: bool
) -> None:
    job, ranges = result.job, working(result).trust.residual_ranges
    largest = max(map(abs, [*before.values(), *after.values()]))
    code = number_format(largest, 3 if max(map(abs, after.values())) > largest / 10 else 4)
    estimated = set(working(result).ideal.estimated)
    rows: list[list[Entry]] = []
    for point in job.points:
        limit = Cell(point.limit, Role.NUMBER, code)
        if point.name not in after:
            rows.append([point.name, *[None] * 4, limit, None, "not predicted"])
            continue
        over = is_over_limit(point, abs(after[point.name]))
        spread, role = ranges.get(point.name), Role.BAD if over else Role.STRONG
        now = [Cell(abs(before[point.name]), Role.NUMBER, code), angle_cell(before[point.name])]
        then = [Cell(abs(after[point.name]), role, code), angle_cell(after[point.name])]
        between = Cell(_between(spread.low, spread.high, largest) if spread else None, Role.NUMBER)
        if spread and not over and cancels(abs(after[point.name]), largest):
            # Only the format changes, because a site's formulas read these cells as numbers.
            then = [
                then[0]._replace(role=Role.NUMBER, number_format='"see range"'),
                then[1]._replace(number_format=DASH),
            ]
            between = between._replace(role=Role.STRONG)
        cells = [cell for size, phase in (now, then) for cell in (size, phase if job.phase_measured else None)]
        remark = Cell(_remark(point, over, point.name in estimated), Role.BAD if over else Role.NUMBER)
        rows.append([point.name, *cells, limit, between, remark])
    runout = ", less runout" if any(point.runout for point in job.points) else ""
    subject = ", if that trim were fitted" if done else ", with the fitted weights" if result.fit else ""
    page.heading(f"Vibration ({job.vibration_unit}{runout}){subject}")
    headers = ["Point", "Now" if done else "Before", "Phase", "After", "Phase", "Limit", "95% range after", "Note"]
    table = page.table(headers, rows, spans=(1, 1, 1, 1, 1, 1, 2, 1))
    _name_columns(page, table, "Point_Name", "Before", "Residual")


def _remark(point: Point, over: bool, estimated: bool) -> str:
    flags = {"OVER LIMIT": over, "not used": not point.use, "critical": point.use and point.critical}
    flags["Before is estimated"] = estimated
    unsaid = [
        words
        for part, words in {point.sensor: point.sensor, point.speed: speed_title(point.speed)}.items()
        if part not in point.name
    ]
    return ", ".join([*(flag for flag, on in flags.items() if on), *unsaid])

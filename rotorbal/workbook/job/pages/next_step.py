"""The Next step page: where the job stands and the one thing to do, on one screen, with the drawings beside it.

`planned_step` and `solved_step` find the words. This lays them out, and refers to another sheet for what does not fit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.installed_weights import put_on
from rotorbal.balance.job import Job, Plane, Point, Weight
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.errors import Notice
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import Cell, Chart, Page, Role
from rotorbal.workbook.job.pages.instruction import capitalised, page_title, steps_on, weight_lines
from rotorbal.workbook.job.pages.ring_chart import ring_chart
from rotorbal.workbook.job.pages.vibration_charts import polar_chart
from rotorbal.workbook.job.understood import assumed_directions

NEXT_STEP = "Next step"

SCREEN_HEIGHT = 405.0
"""In points: what Excel's ribbon and bars leave of a screen of 1536 × 864 pixels."""
_TEXT_WIDTHS = (9.5, 76.5)
_GUTTER = 1.0
_CHARTS_WIDTH = 94.0
"""Widths are in characters. LibreOffice draws them a tenth wider than Excel, and 183 fill its screen."""
_CHART_HEIGHTS = {2: 270.0, 3: 210.0}
"""By the number of charts: a narrower one is lower, so that its legend stays near."""
_FIRST_ROW = 3
_MOST_RINGS = 2
_LINE = 15.0


class Plot(NamedTuple):
    """The point to draw, with its vibration before and after the new weights."""

    log: RunLog
    point: Point
    correction: tuple[complex, complex] | None = None


class Step(NamedTuple):
    """What the page says, in the order in which it says it."""

    job: Job
    stage: str
    """Where the job stands."""
    action: str
    """The one thing to do."""
    role: Role = Role.LEAD
    first: str = ""
    """What must be on the rotor before the work starts."""
    work: Sequence[WorkOrderStep] = ()
    details: Sequence[tuple[str, str]] = ()
    """Each a label and its text."""
    listed_on: str = ""
    """Where else the work is listed, such as "the Fitting sheet"."""
    warnings: Sequence[Notice] = ()
    on_rotor: Sequence[Weight] = ()
    plot: Plot | None = None
    is_solved: bool = False
    """Whether Results has what does not fit here."""

    @property
    def instructions(self) -> list[str]:
        """The action, the work and the details, as lines of text."""
        lines = [self.action, self.first, *weight_lines(self.job, self.work), self.angles]
        lines += [text for _, text in self.details]
        return [line for line in lines if line]

    @property
    def angles(self) -> str:
        """Which way the angles of the work run. Blank if there is no work."""
        if not self.work:
            return ""
        return f"Angles count {self.job.weight_direction} from the 0° mark."


def next_step_page(step: Step) -> Page:
    """The page, on which the workbook opens."""
    planes = _planes_to_draw(step)[:_MOST_RINGS]
    chart_count = max(len(planes) + (step.plot is not None), 2)
    widths = [*_TEXT_WIDTHS, _GUTTER, *[_CHARTS_WIDTH / chart_count] * chart_count]
    page = PageBuilder(NEXT_STEP, page_title(NEXT_STEP, step.job), widths, landscape=True)
    _add_text(page, step)

    charts = [_ring(page, step, plane) for plane in planes]
    if step.plot is not None:
        charts.append(polar_chart(page, step.job, step.plot.log, step.plot.point, step.plot.correction))
    for column, chart in enumerate(charts, len(_TEXT_WIDTHS) + 2):
        page.chart_beside(_FIRST_ROW, column, chart, _CHART_HEIGHTS[chart_count], right=column)
    page.keep_together()
    return page.build()._replace(opens=True)


def _add_text(page: PageBuilder, step: Step) -> None:
    """Add the left of the page. The weights and then the warnings take the room that the rest leaves."""
    warnings = [f"Warning: {notice.message}" for notice in step.warnings]
    unconfirmed = assumed_directions(step.job)
    if unconfirmed and step.work:
        warnings.append(f"Type the {listed(unconfirmed)} on Job: against rotation is only assumed.")
    role = step.role
    if warnings and role is Role.LEAD:  # green says "go ahead"
        role = Role.CAUTION
    page.row([_wide(step.stage, Role.HEADING)])
    page.row([_wide(step.action, role)])
    first = " ".join(filter(None, [step.first, step.angles]))
    if first:
        _add_detail(page, "First", first)
    details = [*step.details, *_undrawn(step)]

    # A label's column is an eighth of the text's, so its text is measured as that much longer.
    details_height = sum(page.height_of(_wide(f"{text} {text[: len(text) // 8]}")) for _, text in details)
    room = SCREEN_HEIGHT - page.height - details_height
    if warnings:
        room -= page.height_of(_wide(warnings[0], Role.WARNING)) + _LINE * (len(warnings) > 1)
    for line in _work_lines(step, room):
        page.row([Cell("☐", Role.NUMBER), Cell(line, Role.TASK)])
    for label, text in details:
        _add_detail(page, label, text)
    _add_warnings(page, warnings, step.is_solved)


def _work_lines(step: Step, room: float) -> list[str]:
    """A line for each weight. Half a work order would mislead, so one that is too long is left to its sheet."""
    lines = weight_lines(step.job, step.work)
    if step.listed_on and len(lines) > max(room / _LINE, 6):
        return [f"Make the {len(lines)} changes that are listed on {step.listed_on}."]
    return lines


def _add_warnings(page: PageBuilder, warnings: Sequence[str], are_on_results: bool) -> None:
    """Add the first warning, and as many more as fit. If no other sheet has them, add them all."""
    for index, text in enumerate(warnings):
        cell = _wide(text, Role.WARNING)
        is_last = index == len(warnings) - 1
        needed = page.height_of(cell) + (0 if is_last else _LINE)
        if index and are_on_results and page.height + needed > SCREEN_HEIGHT:
            page.row([_wide(f"See {counted(len(warnings) - index, 'more warning')} on Results.", Role.WARNING)])
            return
        page.row([cell])


def _wide(text: str, role: Role = Role.TEXT) -> Cell:
    return Cell(text, role, span=len(_TEXT_WIDTHS))


def _add_detail(page: PageBuilder, label: str, text: str) -> None:
    page.row([Cell(label, Role.KEY), Cell(text, Role.LABEL)])


def _planes_to_draw(step: Step) -> list[Plane]:
    """The planes that have work, or else those in use."""
    planes = [plane for plane in step.job.planes if steps_on(plane, step.work)]
    if not planes:
        planes = [plane for plane in step.job.planes if plane.use]
    return planes


def _undrawn(step: Step) -> list[tuple[str, str]]:
    """A detail that names the planes that have work, and for whose drawings the screen has no room."""
    titles = [plane_title(plane.name) for plane in _planes_to_draw(step)[_MOST_RINGS:]]
    if not (titles and step.work):
        return []
    return [("Note", f"There is no room to draw the work on {listed(titles, 4)}.")]


def _ring(page: PageBuilder, step: Step, plane: Plane) -> Chart:
    steps = steps_on(plane, step.work)
    installed = [weight for weight in step.on_rotor if weight.plane == plane.name]
    leaving = [
        replace(each.weight, radius=each.weight.radius or plane.correction_radius)
        for each in steps
        if each.action in ("Take off", "Move from", "Slide from")
    ]
    staying = put_on(step.job, installed, leaving)
    return ring_chart(page, capitalised(plane_title(plane.name)), plane, steps, staying, step.job.weight_direction)

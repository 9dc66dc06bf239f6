"""The work order on Fitting: every step in one table, and then each plane as it will stand."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit
from rotorbal.balance.installed_weights import hole_of, put_on
from rotorbal.balance.job import Job, Plane, Weight, correction_sign
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.messages.weights import say_weight
from rotorbal.notation.phasor import Vector, degrees, format_angle
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, column_of
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.workbook.job.notations import typed_sizes
from rotorbal.workbook.job.pages.instruction import MOVE_VERBS, capitalised, say_depth
from rotorbal.workbook.job.pages.ring_chart import ring_chart

TABLE_COLUMNS = 5
"""Of the tables that have a chart beside them."""

_NAMED_COLUMNS = {"Plane": 1, "Action": 2, "Hole": 3, "Angle": 4, "Mass": 6}
_VACATING_ACTIONS = ("Take off", "Move from", "Slide from")
_COUNTED_AS = {"Take off": "off", "Move to": "moved", "Slide to": "slid", "Put on": "on"}
_STATE_AFTER = {"Put on": "new", "Remove": "new cut", "Move to": "moved", "Slide to": "slid"}

FinalWeight = tuple[Weight, str | None]
"""A weight that the plane will carry, and the action that puts it there. That is None if it is there already."""


def add_work_order(page: PageBuilder, job: Job, steps: Sequence[WorkOrderStep], heading: str = "Work order") -> None:
    """Add the table of steps. It has one row for each weight, so that a site's form can take its columns by name."""
    planes = {plane.name: plane for plane in job.planes}
    rows = [_step_row(job, planes[step.weight.plane], step) for step in steps]
    if not rows:
        rows.append(["All", Cell("Leave as it is", Role.LABEL), None, None, None, None, None])
    page.heading(heading)
    words = {planes[step.weight.plane].hole_word for step in steps}
    place = "Blade" if words == {"blade"} else "Hole"
    headers = ["Plane", "Action", place, f"Angle {job.weight_direction}", f"Mass ({job.mass_unit})", "Note", "Done"]
    table = page.table(headers, rows, spans=(1, 1, 1, 2, 1, 3, 1), labels=2)
    for name, column in _NAMED_COLUMNS.items():
        page.name(f"rb_Fit_{name}", column_of(table, column))


def _step_row(job: Job, plane: Plane, step: WorkOrderStep) -> list[CellLike]:
    notes = []
    if step.depth:
        notes.append(f"drill Ø{plane.drill_diameter:g} to {say_depth(job, step.depth)}")
    radius = step.weight.radius or plane.correction_radius
    if radius:
        notes.append(f"radius {radius:g} {job.length_unit}")
    # A move takes two rows, and is ticked on the second.
    tick_box = None if step.action in MOVE_VERBS else "☐"
    return [
        step.weight.plane,
        Cell(step.action, Role.LABEL),
        Cell(step.hole, Role.STRONG, "0"),
        _angle_cell(step.weight, step.hole),
        Cell(abs(step.weight.mass), Role.STRONG),
        ", ".join(notes) or None,
        tick_box,
    ]


def _angle_cell(weight: Weight, hole: int | None) -> Cell:
    """The angle to one decimal, or to as many as three if it has them and no hole number fixes the place."""
    has_more_decimals = abs(weight.angle - round(weight.angle, 1)) > 1e-6
    if has_more_decimals and not hole:
        return Cell(weight.angle % 360, Role.NUMBER, '0.0##"°"')
    return Cell(weight.angle % 360, Role.NUMBER, '0.0"°"')


def add_plane_section(
    page: PageBuilder, ideal: ContinuousSolution, fit: Fit, plane: Plane, steps: Sequence[WorkOrderStep]
) -> None:
    """Add the weights that a plane will carry after its `steps`, with notes and a drawing."""
    job = ideal.job
    installed = [weight for weight in ideal.log.on_rotor if weight.plane == plane.name]
    if not plane.use and not installed:
        return
    leaving = []
    arriving: list[FinalWeight] = []
    for step in steps:
        weight = replace(step.weight, radius=step.weight.radius or plane.correction_radius)
        if step.action in _VACATING_ACTIONS:
            leaving.append(weight)
        else:
            arriving.append((weight, step.action))
    staying = put_on(job, installed, leaving)
    final: list[FinalWeight] = [(weight, None) for weight in staying]
    final += arriving

    title = capitalised(plane_title(plane.name))
    page.heading(f"{title} as it will stand. Work: {_work_summary(plane, steps)}")
    header_row = None
    if final:
        header_row = _add_final_weights(page, job, plane, final)
    notes = page.row([Cell("\n".join(_plane_notes(ideal, fit, plane, steps)), span=TABLE_COLUMNS)])
    chart = ring_chart(page, title, plane, steps, staying, job.weight_direction)
    page.chart_beside(header_row or notes.top, TABLE_COLUMNS + 1, chart)


def _work_summary(plane: Plane, steps: Sequence[WorkOrderStep]) -> str:
    """Such as "1 weight off and 2 weights on"."""
    counts = Counter[str](step.action for step in steps)
    parts = [f"{counted(counts[action], 'weight')} {word}" for action, word in _COUNTED_AS.items() if counts[action]]
    if counts["Remove"]:
        places = {step.weight.angle for step in steps}
        parts.append(f"material REMOVED at {counted(len(places), 'place')}")
    if parts:
        return listed(parts)
    if plane.use:
        return "no change"
    return "not used"


def _add_final_weights(page: PageBuilder, job: Job, plane: Plane, weights: Sequence[FinalWeight]) -> int:
    """Add the table of the plane's weights, by hole and then by angle. Returns the row of its header."""
    hole_angles = np.array(plane.hole_angles)
    placed = [(hole_of(hole_angles, weight.angle), weight, action) for weight, action in weights]
    placed.sort(key=lambda each: (each[0] or 0, each[1].angle % 360))
    rows: list[list[CellLike]] = []
    for index, weight, action in placed:
        hole = None
        if index is not None:
            hole = index + 1
        mass_role = Role.STRONG if action else Role.NUMBER
        rows.append(
            [
                Cell(hole, Role.LABEL, f'"{capitalised(plane.hole_word)} "0'),
                _angle_cell(weight, hole),
                Cell(float(f"{weight.mass:.6g}"), mass_role),
                _state(plane, weight, action),
            ]
        )
    table = page.table(["Place", "Angle", f"Mass ({job.mass_unit})", "State"], rows, spans=(1, 1, 1, 2))
    return table.top - 1


def _state(plane: Plane, weight: Weight, action: str | None) -> str:
    """How the weight comes to be there, with its radius if that is not the correction's."""
    if action:
        state = _STATE_AFTER[action]
    elif weight.mass < 0:
        state = "removed earlier"
    else:
        state = "stays"
    radius = plane.other_radius(weight)
    if radius:
        state += f", radius {radius:g}"
    return state


def _plane_notes(ideal: ContinuousSolution, fit: Fit, plane: Plane, steps: Sequence[WorkOrderStep]) -> list[str]:
    """The lines under a plane's table: its ideal and fitted corrections, and what else the fitter must know."""
    if not plane.use:
        return ["It gets no correction."]
    job = ideal.job
    wanted = ideal.by_plane(ideal.optimum.correction)[plane.name]
    fitted = ideal.by_plane(fit.correction)[plane.name]
    notes = [
        f"Ideal correction: {_correction_text(job, plane, wanted)}.",
        f"This work, taken together: {_correction_text(job, plane, fitted)}.",
    ]
    if plane.follows:
        notes.append(f"It follows {plane.follows}: fit the whole set.")
    if plane.holes is not None:
        notes.append(_numbering(job, plane))
    if plane.point_angle:
        notes.append(f"Depths are to the tip of a {plane.point_angle:g}° point.")
    if plane.weight_counts and steps:
        notes.append(_box_afterwards(plane, steps))
    return notes


def _correction_text(job: Job, plane: Plane, weight: Vector) -> str:
    """The mass and the angle of a weight, or of the cut that has its effect."""
    if not weight:
        return "nothing"
    angle = degrees(correction_sign(plane) * weight)
    return say_weight(abs(weight), job.mass_unit, angle)


def _numbering(job: Job, plane: Plane) -> str:
    """Where hole 1 is, and which way the numbers run."""
    count = len(plane.hole_angles)
    word = plane.hole_word
    first = format_angle(plane.hole_angles[0], 1)
    if count == 1:
        return f"Its one {word} is at {first}."
    if isinstance(plane.holes, Sequence):
        return f"Its {count} {word}s are numbered as listed on Planes, with {word} 1 at {first}."
    # The rotor turns anticlockwise in the drawing.
    angles_run_clockwise = job.weight_direction == "against rotation"
    numbers_follow_angles = plane.numbering == "with weight angle"
    way = "clockwise" if numbers_follow_angles == angles_run_clockwise else "anticlockwise"
    return f"{capitalised(word)} 1 of {count} is at {first}, and the numbers rise {way} in the drawing."


def _box_afterwards(plane: Plane, steps: Sequence[WorkOrderStep]) -> str:
    """The sizes and counts that are left after the work, as they should be typed."""
    box = plane.box
    for step in steps:
        if step.weight.radius is not None:
            continue
        size = abs(step.weight.mass)
        if step.action in ("Take off", "Move from"):
            box[size] = box.get(size, 0) + 1
        else:
            box[size] = box.get(size, 0) - 1
    box = {size: count for size, count in box.items() if count or size in plane.weight_sizes}
    counts = [None if count == np.inf else int(count) for count in box.values()]
    left = typed_sizes(replace(plane, weight_sizes=list(box), weight_counts=counts))
    return f"Left in the box, for Weight sizes before the next Solve: {left}"

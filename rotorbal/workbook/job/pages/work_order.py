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
from rotorbal.notation.phasor import Vector, degrees, format_angle, format_number
from rotorbal.sheets.writing.layout import Entry, PageBuilder, column_of
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.workbook.job.notations import typed_sizes
from rotorbal.workbook.job.pages.ring_chart import ring_chart

TABLE_COLUMNS = 5
"""Of the tables that have a chart beside them."""

_NAMED_COLUMNS = {"Plane": 1, "Action": 2, "Hole": 3, "Angle": 4, "Mass": 6}


def order_table(page: PageBuilder, job: Job, steps: Sequence[WorkOrderStep], heading: str = "Work order") -> None:
    """One row for each weight, so that a site's form can take its columns by name."""
    planes = {plane.name: plane for plane in job.planes}
    rows: list[list[Entry]] = [
        [
            step.weight.plane,
            Cell(step.action, Role.LABEL),
            Cell(step.hole, Role.STRONG, "0"),
            _angle(step.weight, step.hole),
            Cell(abs(step.weight.mass), Role.STRONG),
            _remark(job, planes[step.weight.plane], step),
            None if step.action.endswith("from") else "☐",
        ]
        for step in steps
    ]
    page.heading(heading)
    headers = ["Plane", "Action", "Hole", f"Angle {job.weight_direction}", f"Mass ({job.mass_unit})", "Note", "Done"]
    nothing: list[Entry] = ["All", Cell("Leave as it is", Role.LABEL), *[None] * 5]
    table = page.table(headers, rows or [nothing], spans=(1, 1, 1, 2, 1, 3, 1), labels=2)
    for name, column in _NAMED_COLUMNS.items():
        page.name(f"rb_Fit_{name}", column_of(table, column))


def _angle(weight: Weight, hole: int | None) -> Cell:
    fine = not hole and abs(weight.angle - round(weight.angle, 1)) > 1e-6
    return Cell(weight.angle % 360, Role.NUMBER, '0.0##"°"' if fine else '0.0"°"')


def _remark(job: Job, plane: Plane, step: WorkOrderStep) -> str | None:
    radius = step.weight.radius or plane.correction_radius
    notes = [f"radius {radius:g} {job.length_unit}"] if radius else []
    if step.depth:
        notes.insert(0, f"drill Ø{plane.drill_diameter:g} to {format_number(step.depth)} {job.length_unit} deep")
    return ", ".join(notes) or None


def plane_section(
    page: PageBuilder, ideal: ContinuousSolution, fit: Fit, plane: Plane, steps: Sequence[WorkOrderStep]
) -> None:
    job, title = ideal.job, plane_title(plane.name)
    title, before = title[0].upper() + title[1:], [w for w in ideal.log.on_rotor if w.plane == plane.name]
    if not plane.use and not before:
        return
    changes = [replace(step.weight, radius=step.weight.radius or plane.correction_radius) for step in steps]
    leaving = [step.action in ("Take off", "Move from", "Slide from") for step in steps]
    staying = put_on(job, before, (weight for weight, leaves in zip(changes, leaving, strict=True) if leaves))
    new = [(weight, step.action) for weight, step, leaves in zip(changes, steps, leaving, strict=True) if not leaves]
    page.heading(f"{title} as it will stand: {_summary(plane, steps)}")
    header = _standing_table(page, job, plane, [*((weight, "stays") for weight in staying), *new])
    last = page.row([Cell("\n".join(filter(None, _notes(ideal, fit, plane, steps))), span=TABLE_COLUMNS)])
    chart = ring_chart(page, title, plane, steps, staying, job.weight_direction)
    page.chart_beside(header or last.top, TABLE_COLUMNS + 1, chart)


def _summary(plane: Plane, steps: Sequence[WorkOrderStep]) -> str:
    counts = Counter[str](step.action for step in steps)
    words = {"Take off": "off", "Move to": "moved", "Slide to": "slid", "Put on": "on"}
    parts = [f"{counted(counts[action], 'weight')} {word}" for action, word in words.items() if action in counts]
    if counts["Remove"]:
        parts.append(f"material REMOVED at {counted(len({step.weight.angle for step in steps}), 'place')}")
    return listed(parts) or ("no change" if plane.use else "not used")


def _standing_table(page: PageBuilder, job: Job, plane: Plane, weights: Sequence[tuple[Weight, str]]) -> int | None:
    """Returns its header's row, if there is anything on the plane."""
    states = {"Put on": "new", "Remove": "new cut", "Move to": "moved", "Slide to": "slid"}
    placed = [(hole_of(np.array(plane.hole_angles), weight.angle), weight, state) for weight, state in weights]
    rows: list[list[Entry]] = []
    for hole, weight, state in sorted(placed, key=lambda each: (each[0] or 0, each[1].angle % 360)):
        radius = plane.other_radius(weight)
        words = states.get(state, "removed earlier" if weight.mass < 0 else state)
        rows.append(
            [
                Cell(None if hole is None else hole + 1, Role.LABEL, '"Hole "0'),
                _angle(weight, hole),
                Cell(float(f"{weight.mass:.6g}"), Role.NUMBER if state == "stays" else Role.STRONG),
                f"{words}, radius {radius:g}" if radius else words,
            ]
        )
    if not rows:
        return None
    return page.table(["Place", "Angle", f"Mass ({job.mass_unit})", "State"], rows, spans=(1, 1, 1, 2)).top - 1


def _notes(ideal: ContinuousSolution, fit: Fit, plane: Plane, steps: Sequence[WorkOrderStep]) -> list[str]:
    job = ideal.job
    wanted, fitted = (ideal.by_plane(each)[plane.name] for each in (ideal.optimum.correction, fit.correction))
    if not plane.use:
        return ["It gets no correction."]
    return [
        f"Ideal correction: {_weight_text(job, plane, wanted)}.",
        f"This work, taken together: {_weight_text(job, plane, fitted)}.",
        f"It follows {plane.follows}: fit the whole set." if plane.follows else "",
        _numbering(job, plane),
        f"Depths are to the tip of a {plane.point_angle:g}° point." if plane.point_angle else "",
        _box_afterwards(plane, steps) if plane.weight_counts and steps else "",
    ]


def _weight_text(job: Job, plane: Plane, weight: Vector) -> str:
    if not weight:
        return "nothing"
    angle = format_angle(degrees(correction_sign(plane) * weight), 1)
    return f"{format_number(abs(weight), 4)} {job.mass_unit} at {angle}"


def _numbering(job: Job, plane: Plane) -> str:
    if plane.holes is None:
        return ""
    holes, first = len(plane.hole_angles), format_angle(plane.hole_angles[0], 1)
    if holes == 1:
        return f"Its one hole is at {first}."
    if isinstance(plane.holes, Sequence):
        return f"Its {holes} holes are numbered as listed on Planes, with hole 1 at {first}."
    clockwise = (plane.numbering == "with weight angle") == (job.weight_direction == "against rotation")
    way = "clockwise" if clockwise else "anticlockwise"
    return f"Hole 1 of {holes} is at {first}, and the numbers rise {way} in the drawing."


def _box_afterwards(plane: Plane, steps: Sequence[WorkOrderStep]) -> str:
    box = plane.box
    for step in (step for step in steps if step.weight.radius is None):
        size = abs(step.weight.mass)
        box[size] = box.get(size, 0) + (1 if step.action in ("Take off", "Move from") else -1)
    box = {size: count for size, count in box.items() if count or size in plane.weight_sizes}
    counts = [None if count == np.inf else int(count) for count in box.values()]
    left = typed_sizes(replace(plane, weight_sizes=list(box), weight_counts=counts))
    return f"Left in the box, for Weight sizes before the next Solve: {left}"

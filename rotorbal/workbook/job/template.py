"""A job workbook ready to fill in: blank, or holding a job."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from openpyxl import Workbook

from rotorbal.balance.job import Job, Plane, Point, Weight, is_blank
from rotorbal.inputs.declarations import PERCENT, YES_NO, Field
from rotorbal.inputs.entry_sheets import (
    HEADER_ROW,
    Typed,
    freeze,
    hint,
    name_width,
    new_workbook,
    put,
    settings_sheet,
    start_sheet,
    table_sheet,
    to_bytes,
)
from rotorbal.notation.phasor import typed_vector
from rotorbal.sheets.grid import Area
from rotorbal.workbook.job.fields import (
    COEFFICIENT,
    JOB_FIELDS,
    LEFT_ON,
    NEW_JOB_CONFIDENCE,
    PLANE_FIELDS,
    POINT_FIELDS,
    READING,
    RUN_SPEED,
    RUN_WEIGHTS,
    USE_RUN,
)
from rotorbal.workbook.job.notations import typed_sizes, typed_weight
from rotorbal.workbook.shared_fields import FORMAT, INFLUENCE_UNCERTAINTY

_SPARE_RUNS = 3


def job_workbook(job: Job) -> bytes:
    """The job's sheets, with columns for the runs still to be made."""
    workbook = new_workbook()
    settings = _typed_settings(job, JOB_FIELDS) | {"format": FORMAT}
    for field in JOB_FIELDS:
        if field.kind.choices and not field.advanced:
            settings.setdefault(field.attribute, field.default)
    advice = "Fill in the yellow cells here, then the weights and readings on Runs, and press Solve.\n"
    advice += "Only Runs is required. Points and Planes hold limits and holes; Influence holds known coefficients."
    settings_sheet(
        workbook, "Job", "Balancing job", advice, JOB_FIELDS, settings, {"confidence": f"{NEW_JOB_CONFIDENCE:.0%}"}
    )
    _runs_sheet(workbook, job)
    for corner, owners, columns, title in (
        ("Point", job.points, POINT_FIELDS, "Points: limits and importance"),
        ("Plane", job.planes, PLANE_FIELDS, "Planes: limits, holes and weights"),
    ):
        rows = [(owner.name, _typed_settings(owner, columns)) for owner in owners]
        for plane, (_, values) in zip(job.planes if corner == "Plane" else (), rows, strict=False):
            lists = {"what_if": job.what_if, "on_rotor": job.on_rotor}
            values |= {key: text for key, each in lists.items() if (text := _typed_weights(each, plane.name))}
            values |= {"weight_sizes": typed_sizes(plane)} if plane.weight_counts else {}
            values |= {} if is_blank(plane.max_per_hole) else {"max_per_hole": plane.max_per_hole}
        advice = "Optional. Names are as on Runs, and units as on Job. Select a cell for its hint.\n"
        advice += "Click + above the column letters for more columns."
        table_sheet(workbook, f"{corner}s", title, advice, corner, columns, rows, spare=2)
    _influence_sheet(workbook, job)
    return to_bytes(workbook)


def _typed_settings(owner: Job | Plane | Point, declared: Sequence[Field]) -> dict[str, Typed]:
    defaults = {field.name: field.default for field in fields(owner)}
    changed = [f for f in declared if f.attribute in defaults and getattr(owner, f.attribute) != defaults[f.attribute]]
    return {field.attribute: _typed(getattr(owner, field.attribute), field) for field in changed}


def _typed(value: Any, field: Field) -> Typed:
    """The value as a user would type it, and as the field reads it back."""
    if field.kind is YES_NO:
        return "yes" if value else "no"
    if field.kind is PERCENT:
        return f"{100 * value:.10g}%"
    if isinstance(value, str):
        return next((choice for choice in field.kind.choices if choice.casefold() == value), value)
    if isinstance(value, complex):
        return typed_vector(value)
    if isinstance(value, Sequence):
        degree = "°" if field.attribute == "holes" else ""
        return "; ".join(f"{item:.10g}{degree}" for item in value) or None
    return value


def _run_names(job: Job) -> list[str]:
    """The runs made, then a trial for each plane that may need one, a check run and spares."""
    names = [run.name for run in job.runs] or ["Initial"]
    known = {plane for row in job.influence.values() for plane in row}
    tried = {weight.plane for run in job.runs for weight in run.weights}
    untried = [plane for plane in job.planes if plane.is_free and plane.name not in known | tried]
    planned = [
        *(f"Trial {n}" for n, _ in enumerate(untried, 1)),
        "Check",
        *(f"Trim {n + 1}" for n in range(_SPARE_RUNS)),
    ]
    return [*names, *(name for name in planned if name not in names)]


def _runs_sheet(workbook: Workbook, job: Job) -> None:
    names = _run_names(job)
    labels = [plane.name for plane in job.planes] + [point.name for point in job.points]
    advice = "One column a run, in time order. Type amplitude/phase, such as 11.8/175, in the units chosen on Job.\n"
    advice += "Set Left on to yes if a run's weights stayed on. Leave a cell blank if it was not measured."
    sheet = start_sheet(workbook, "Runs", "Runs", advice, [name_width(labels), *[name_width(names) + 1] * len(names)])
    rows: list[tuple[str, str, Field | None, list[Typed]]] = [
        ("Run", "header", None, list(names)),
        ("Use", "label", USE_RUN, [None if run.use else "no" for run in job.runs]),
        ("Left on", "label", LEFT_ON, [_typed(run.left_on, LEFT_ON) if run.weights else None for run in job.runs]),
        ("Weights", "section", None, []),
        *((plane.name, "input", RUN_WEIGHTS, _weights(job, plane.name)) for plane in job.planes),
        ("Readings", "section", None, []),
        *((point.name, "input", READING, _readings(job, point.name)) for point in job.points),
    ]
    if job.weights_entered_as == "total on rotor":
        rows[2] = ("Left on", "label", LEFT_ON, [])
    if any(speeds := [run.speed for run in job.runs]):
        rows.insert(3, ("Speed", "label", RUN_SPEED, [speed and f"{speed:.10g}" for speed in speeds]))
    spans: dict[str, list[int]] = {}
    for row, (label, look, field, values) in enumerate(rows, HEADER_ROW):
        put(sheet, (row, 1), label, look, as_text=True)
        for column, value in enumerate([*values, *[None] * (len(names) - len(values))], 2):
            put(sheet, (row, column), value, "input" if field else look, as_text=True)
        if field:
            spans.setdefault(field.attribute, []).append(row)
    for field in (USE_RUN, LEFT_ON, RUN_WEIGHTS, READING):
        hint(sheet, Area(spans[field.attribute][0], 2, spans[field.attribute][-1], len(names) + 1), field)
    freeze(sheet)


def _weights(job: Job, plane: str) -> list[Typed]:
    return [_typed_weights(run.weights, plane) for run in job.runs]


def _typed_weights(weights: Sequence[Weight], plane: str) -> str | None:
    return "; ".join(typed_weight(w) for w in weights if w.plane == plane) or None


def _readings(job: Job, point: str) -> list[Typed]:
    typed = [typed_vector(run.readings[point]) if point in run.readings else None for run in job.runs]
    return [text if text is None or job.phase_measured else text.partition("∠")[0] for text in typed]


def _influence_sheet(workbook: Workbook, job: Job) -> None:
    columns = [
        Field(plane.name, plane.name, COEFFICIENT.kind, COEFFICIENT.help, COEFFICIENT.default) for plane in job.planes
    ]
    rows: list[tuple[Typed, Mapping[str, Typed]]] = [
        (point.name, {plane: typed_vector(value) for plane, value in job.influence.get(point.name, {}).items()})
        for point in job.points
    ]
    advice = "Optional. Vibration per unit mass, in the units of Job. A plane given here needs no trial run."
    sheet = table_sheet(workbook, "Influence", "Known influence coefficients", advice, "Point", columns, rows)
    row, doubt = HEADER_ROW - 1, job.influence_uncertainty
    put(sheet, (row, 1), INFLUENCE_UNCERTAINTY.label, "label")
    put(sheet, (row, 2), _typed(doubt, INFLUENCE_UNCERTAINTY) if doubt else None, "input")
    hint(sheet, Area(row, 2, row, 2), INFLUENCE_UNCERTAINTY)

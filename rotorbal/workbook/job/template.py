"""A job workbook ready to fill in: blank, or holding a job."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import zip_longest
from typing import Any, NamedTuple

from openpyxl import Workbook

from rotorbal.balance.job import Job, Plane, Point, Run, Weight, is_blank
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
from rotorbal.notation.phasor import format_typed
from rotorbal.sheets.grid import Area
from rotorbal.workbook.job.fields import (
    COEFFICIENT,
    JOB_FIELDS,
    LEFT_ON,
    MOST_OVERALL_LINES,
    NEW_JOB_CONFIDENCE,
    OVERALL,
    PLANE_FIELDS,
    POINT_FIELDS,
    READING,
    RUN_LOAD,
    RUN_SPEED,
    RUN_WEIGHTS,
    STAYS_ON,
    USE_RUN,
)
from rotorbal.workbook.job.notations import typed_sizes, typed_weight
from rotorbal.workbook.shared_fields import FORMAT, INFLUENCE_UNCERTAINTY

_SPARE_RUNS = 3
_SPARE_ROWS = 2
_RUN_WIDTH = 17
_HALF_RUN_WIDTH = 10.5

_JOB_ADVICE = (
    "Fill in the yellow cells that you know, and press Solve. At every stage, it says what to do next.\n"
    "Only Runs is required. Points and Planes hold limits and holes; Influence holds known coefficients."
)
_RUNS_ADVICE = (
    "One column a run, in time order. Type amplitude/phase, such as 11.8/175, in the units chosen on Job.\n"
    "Set Left on to yes if a run's weights stayed on. Leave a cell blank if it was not measured."
)
_TABLE_ADVICE = (
    "Optional. Names are as on Runs, and units as on Job. Select a cell for its hint.\n"
    "Click + above the column letters for more columns."
)


class _RunsRow(NamedTuple):
    """One row of the Runs table."""

    label: str
    look: str
    """The look of its label, and of its other cells unless they are for input."""
    field: Field | None = None
    """What its cells hold, if they are for input."""
    values: Sequence[Typed] = ()
    """One for each of the first runs."""
    captions: Sequence[str] = ()
    """For the two columns of a run, if it has two."""


def job_workbook(job: Job) -> bytes:
    """The job's sheets, with columns for the runs still to be made."""
    workbook = new_workbook()
    _job_sheet(workbook, job)
    runs_sheet(workbook, job, _RUNS_ADVICE)
    points = [(point.name, _typed_settings(point, POINT_FIELDS)) for point in job.points]
    title = "Points: limits and importance"
    table_sheet(workbook, "Points", title, _TABLE_ADVICE, "Point", POINT_FIELDS, points, _SPARE_ROWS)
    planes = [(plane.name, _plane_settings(job, plane)) for plane in job.planes]
    title = "Planes: limits, holes and weights"
    table_sheet(workbook, "Planes", title, _TABLE_ADVICE, "Plane", PLANE_FIELDS, planes, _SPARE_ROWS)
    influence_sheet(workbook, job)
    return to_bytes(workbook)


def runs_sheet(workbook: Workbook, job: Job, advice: str, for_links: bool = False) -> None:
    """Add the Runs sheet, with one text column for each run.

    If it is `for_links` to a site's form, a run has two columns, since most forms keep amplitude and phase apart. Its
    cells are then not formatted as text, in which Excel would not evaluate a link.
    """
    job = _with_slow_rolls_as_runs(job)
    names = _run_names(job)
    label_width = name_width([plane.name for plane in job.planes] + [point.name for point in job.points])
    run_widths: list[float] = [max(name_width(names) + 1, _RUN_WIDTH)]
    if for_links:
        run_widths = [_HALF_RUN_WIDTH, _HALF_RUN_WIDTH]
    sheet = start_sheet(workbook, "Runs", "Runs", advice, [label_width, *run_widths * len(names)])
    last_column = 1 + len(run_widths) * len(names)

    rows = dict(enumerate(_runs_rows(job, names, for_links), HEADER_ROW))
    for number, row in rows.items():
        cells: list[Typed] = []
        for value, _ in zip_longest(row.values, names):
            if for_links:
                cells += row.captions or [value, None]
            else:
                cells.append(value)
        look = "input" if row.field else row.look
        put(sheet, (number, 1), row.label, row.look, as_text=not for_links)
        for column, value in enumerate(cells, 2):
            put(sheet, (number, column), value, look, as_text=not for_links)

    hinted = [USE_RUN, LEFT_ON]
    if for_links:
        # A run's name, Use and Left on span both its columns.
        for number in range(HEADER_ROW, HEADER_ROW + 3):
            for column in range(2, last_column, 2):
                sheet.merge_cells(Area(number, column, number, column + 1).address())
    else:
        hinted += [RUN_WEIGHTS, READING, OVERALL]
    for field in hinted:
        numbers = [number for number, row in rows.items() if row.field is field]
        if numbers:
            hint(sheet, Area(numbers[0], 2, numbers[-1], last_column), field)
    freeze(sheet)


def _runs_rows(job: Job, names: Sequence[str], for_links: bool) -> list[_RunsRow]:
    left_on = [_typed_left_on(job, run) for run in job.runs]
    if job.weights_entered_as == "added" and not for_links:
        left_on += ["yes" if STAYS_ON.fullmatch(name) else None for name in names[len(job.runs) :]]
    rows = [
        _RunsRow("Run", "header", values=names),
        _RunsRow(USE_RUN.label, "label", USE_RUN, [None if run.use else "no" for run in job.runs]),
        _RunsRow(LEFT_ON.label, "label", LEFT_ON, left_on),
    ]
    if any(run.speed for run in job.runs):
        speeds = [run.speed and f"{run.speed:.10g}" for run in job.runs]
        rows.append(_RunsRow("Speed", "label", RUN_SPEED, speeds))
    if any(run.load for run in job.runs):
        rows.append(_RunsRow(RUN_LOAD.label, "label", RUN_LOAD, [run.load or None for run in job.runs]))

    rows.append(_RunsRow("Weights", "section", captions=("Mass", "Angle")))
    for plane in job.planes:
        weights = [_typed_weights(run.weights, plane.name) for run in job.runs]
        rows.append(_RunsRow(plane.name, "input", RUN_WEIGHTS, weights))

    rows.append(_RunsRow("Readings", "section", captions=("Amplitude", "Phase")))
    for point in job.points:
        readings = [_typed_reading(job, run, point.name) for run in job.runs]
        rows.append(_RunsRow(point.name, "input", READING, readings))

    if any(run.overall for run in job.runs) or (len(job.points) <= MOST_OVERALL_LINES and not for_links):
        rows.append(_RunsRow(OVERALL.label, "section"))
        for point in job.points:
            levels = [f"{run.overall[point.name]:.10g}" if point.name in run.overall else None for run in job.runs]
            rows.append(_RunsRow(point.name, "input", OVERALL, levels))
    return rows


def _with_slow_rolls_as_runs(job: Job) -> Job:
    """The job with a Slow roll column for the runouts, and another before each run whose slow roll has changed."""
    if not any(run.slow_roll for run in job.runs):
        return job
    runouts = {point.name: point.runout for point in job.points}
    columns = [Run("Slow roll", runouts)]
    in_force = runouts
    for run in job.runs:
        own = runouts | dict(run.slow_roll)
        if own != in_force:
            columns.append(Run(f"Slow roll before {run.name}", own))
        columns.append(run)
        in_force = own
    return replace(job, runs=columns)


def _run_names(job: Job) -> list[str]:
    """The runs made, then a trial for each plane that may need one, a check run and spares."""
    names = [run.name for run in job.runs] or ["Initial"]
    known = {plane for row in job.influence.values() for plane in row}
    tried = {weight.plane for run in job.runs for weight in run.weights}
    untried = [plane for plane in job.planes if plane.is_free and plane.name not in known | tried]
    trials = [f"Trial {n + 1}" for n in range(len(untried))]
    trims = [f"Trim {n + 1}" for n in range(_SPARE_RUNS)]
    return names + [name for name in (*trials, "Check", *trims) if name not in names]


def _job_sheet(workbook: Workbook, job: Job) -> None:
    settings = _typed_settings(job, JOB_FIELDS) | {"format": FORMAT}
    for field in JOB_FIELDS:
        if field.kind.choices and not field.advanced:
            settings.setdefault(field.attribute, field.default)
    preset = {"confidence": f"{NEW_JOB_CONFIDENCE:.0%}"}
    settings_sheet(workbook, "Job", "Balancing job", _JOB_ADVICE, JOB_FIELDS, settings, preset)


def _plane_settings(job: Job, plane: Plane) -> dict[str, Typed]:
    """A plane's row on Planes, by attribute."""
    settings = _typed_settings(plane, PLANE_FIELDS)
    for attribute, weights in (("what_if", job.what_if), ("on_rotor", job.on_rotor)):
        text = _typed_weights(weights, plane.name)
        if text:
            settings[attribute] = text
    if plane.hole_word == "blade" and isinstance(plane.holes, int):
        settings["holes"] = f"{plane.holes} blades"
    if plane.weight_counts:
        settings["weight_sizes"] = typed_sizes(plane)
    if not is_blank(plane.max_per_hole):
        settings["max_per_hole"] = plane.max_per_hole
    return settings


def _typed_settings(owner: Job | Plane | Point, declared: Sequence[Field]) -> dict[str, Typed]:
    """The settings that differ from their defaults, by attribute."""
    defaults = {field.name: field.default for field in fields(owner)}
    settings = {}
    for field in declared:
        if field.attribute in defaults:
            value = getattr(owner, field.attribute)
            if value != defaults[field.attribute]:
                settings[field.attribute] = _typed(value, field)
    return settings


def _typed(value: Any, field: Field) -> Typed:
    """The value as a user would type it, and as the field reads it back."""
    if field.kind is YES_NO:
        return "yes" if value else "no"
    if field.kind is PERCENT:
        return f"{100 * value:.10g}%"
    if isinstance(value, str):
        return next((choice for choice in field.kind.choices if choice.casefold() == value), value)
    if isinstance(value, complex):
        return format_typed(value)
    if isinstance(value, Sequence):
        degree = "°" if field.attribute == "holes" else ""
        return "; ".join(f"{item:.10g}{degree}" for item in value) or None
    return value


def _typed_left_on(job: Job, run: Run) -> Typed:
    if not run.weights or job.weights_entered_as == "total on rotor":
        return None
    return _typed(run.left_on, LEFT_ON)


def _typed_weights(weights: Sequence[Weight], plane: str) -> str | None:
    """Those of the weights that are on this plane, as one cell."""
    return "; ".join(typed_weight(weight) for weight in weights if weight.plane == plane) or None


def _typed_reading(job: Job, run: Run, point: str) -> str | None:
    if point not in run.readings:
        return None
    text = format_typed(run.readings[point])
    if job.phase_measured:
        return text
    return text.partition("∠")[0]


def influence_sheet(workbook: Workbook, job: Job) -> None:
    columns = [
        Field(plane.name, plane.name, COEFFICIENT.kind, COEFFICIENT.help, COEFFICIENT.default) for plane in job.planes
    ]
    rows: list[tuple[Typed, Mapping[str, Typed]]] = [
        (point.name, {plane: format_typed(value) for plane, value in job.influence.get(point.name, {}).items()})
        for point in job.points
    ]
    advice = "Optional. Vibration per unit mass, in the units of Job. A plane given here needs no trial run."
    sheet = table_sheet(workbook, "Influence", "Known influence coefficients", advice, "Point", columns, rows)
    row = HEADER_ROW - 1
    uncertainty = None
    if job.influence_uncertainty:
        uncertainty = _typed(job.influence_uncertainty, INFLUENCE_UNCERTAINTY)
    put(sheet, (row, 1), INFLUENCE_UNCERTAINTY.label, "label")
    put(sheet, (row, 2), uncertainty, "input")
    hint(sheet, Area(row, 2, row, 2), INFLUENCE_UNCERTAINTY)

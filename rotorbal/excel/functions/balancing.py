"""Influence coefficients, corrections and residuals from ranges."""

import math
from typing import Any

import numpy as np

from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.job import Plane, Point
from rotorbal.balance.validate import check_job
from rotorbal.errors import InputError
from rotorbal.excel.functions.arguments import Argument, Rows, Scale, cell_by_cell, check_directions, exact_text
from rotorbal.excel.functions.registry import worksheet_function
from rotorbal.inputs.declarations import Field, TypedCell
from rotorbal.notation.frame import WITH_ROTATION
from rotorbal.notation.phasor import Complexes, format_number
from rotorbal.workbook.job.fields import JOB_FIELDS, PLANE_FIELDS

_INFLUENCE = "The coefficients: a row for each point and a column for each plane, without headers."
_VIBRATION = "The reading at each point, with the rotor as it stands."
_MIRRORED = "TRUE if weight angles and phases are counted in opposite directions (FALSE)."
_COEFFICIENTS = [["1.0886<91.6926", "0.9137<273.4"], ["0.661<273.7", "1.1371<93.5"]]
_INITIAL = [["11.82<175"], ["10.18<20.6"]]


@worksheet_function(
    (_INITIAL, [["22.46<183", "7.359<127"], ["16.76<17.9", "2.686<271"]], [["10<100", "10<120"]]),
    initial="The reading at each point before any trial.",
    trial_readings="A row for each point and a column for each trial run.",
    trial_weights="One weight for each run, each on a plane of its own. Or a row for each plane and a column for "
    "each run, with 0 for no weight.",
    left_on="TRUE if each run's weights stayed on for the later runs (FALSE).",
    mirrored=_MIRRORED,
)
def RB_INFLUENCE(
    initial: Argument,
    trial_readings: Argument,
    trial_weights: Argument,
    left_on: Argument | None = None,
    mirrored: Argument | None = None,
) -> Rows:
    """The influence coefficients from trial runs: a row for each point and a column for each plane."""
    from rotorbal.balance.estimate.influence import estimate_influence
    from rotorbal.balance.estimate.runlog import run_log

    scale = Scale(initial, trial_readings)
    before = initial.line(scale.vectors(initial))
    during = _by_point(trial_readings, scale.vectors(trial_readings), len(before))
    weight_scale = Scale(trial_weights)
    weights = weight_scale.weights(trial_weights)
    check_directions([scale], weight_scale, _flag(mirrored))
    if min(weights.shape) == 1:
        weights = np.diag(trial_weights.line(weights, during.shape[1], "trial run"))
    elif weights.shape[1] != during.shape[1]:
        raise InputError(f"trial_weights: give {during.shape[1]} columns, one for each trial run.")
    job = job_from_arrays(
        np.column_stack([before, during]),
        weights=np.column_stack([np.zeros(len(weights)), weights]),
        left_on=_flag(left_on),
        **_directions(mirrored),
    )
    check_job(job)
    coefficients = estimate_influence(run_log(job)).coefficients
    unknown = np.flatnonzero(np.isnan(coefficients).any(axis=0)).tolist()
    if unknown:
        raise InputError(f"the runs do not determine plane {unknown[0] + 1}. Add a run with a weight on it alone.")
    return cell_by_cell(exact_text, coefficients)


@worksheet_function(
    (_COEFFICIENTS, _INITIAL),
    influence=_INFLUENCE,
    vibration=_VIBRATION,
    objective="Min-max, Least squares or Least absolute (Min-max).",
    weight_limits="The largest weight: one value for all planes, or one for each. A blank cell is no limit.",
    point_limits="The largest residual: one value for all points, or one for each. A blank cell is no limit.",
    critical_points="TRUE or yes for each point that the objective covers. With none, it covers all.",
    mirrored=_MIRRORED,
)
def RB_SOLVE(
    influence: Argument,
    vibration: Argument,
    objective: Argument | None = None,
    weight_limits: Argument | None = None,
    point_limits: Argument | None = None,
    critical_points: Argument | None = None,
    mirrored: Argument | None = None,
) -> Rows:
    """The weight to add on each plane, in a column. An error if the limits cannot all be met."""
    from rotorbal.balance.continuous_solution import solve_ideal

    scale = Scale(vibration, point_limits)
    coefficients, readings = _read_machine(influence, Scale(influence), vibration, scale)
    point_count, plane_count = coefficients.shape
    max_weights = _limits(weight_limits, Scale(weight_limits), plane_count, "plane")
    limits = _limits(point_limits, scale, point_count, "point")
    critical = [False] * point_count
    if critical_points is not None:
        critical = critical_points.line(critical_points.flags(), point_count, "point").tolist()

    job = job_from_arrays(
        readings,
        influence=coefficients,
        planes=[Plane(str(n + 1), max_weight=max_weights[n]) for n in range(plane_count)],
        points=[Point(str(n + 1), limit=limits[n], critical=critical[n]) for n in range(point_count)],
        objective=_setting(objective, JOB_FIELDS, "objective", default="min-max"),
        **_directions(mirrored),
    )
    check_job(job)
    ideal = solve_ideal(job)
    factor = ideal.optimum.limit_factor
    if factor:
        raise InputError(
            f"the limits cannot all be met. Make every point limit {format_number(factor, 4)} times as large and a "
            "little more, or allow more weight."
        )
    return [[exact_text(weight)] for weight in ideal.by_plane(ideal.optimum.correction).values()]


@worksheet_function(
    (_COEFFICIENTS, _INITIAL, [["5<250"], ["4<110"]]),
    influence=_INFLUENCE,
    vibration=_VIBRATION,
    weights="The weight to add on each plane, with 0 for none.",
    mirrored=_MIRRORED,
)
def RB_RESIDUAL(influence: Argument, vibration: Argument, weights: Argument, mirrored: Argument | None = None) -> Rows:
    """The vibration predicted at each point once the weights are added, in a column."""
    from rotorbal.balance.estimate.influence import estimate_influence
    from rotorbal.balance.estimate.runlog import run_log
    from rotorbal.balance.optimise.problem import build_problem

    scale = Scale(vibration)
    influence_scale = Scale(influence)
    weight_scale = Scale(weights)
    coefficients, readings = _read_machine(influence, influence_scale, vibration, scale)
    added = weights.line(weight_scale.weights(weights), coefficients.shape[1], "plane")
    check_directions([scale, influence_scale], weight_scale, _flag(mirrored))

    job = job_from_arrays(readings, influence=coefficients, **_directions(mirrored))
    check_job(job)
    log = run_log(job)
    problem = build_problem(job, log, estimate_influence(log))
    residual = problem.residual(np.array([job.mirror(weight) for weight in added]))
    # An exact correction leaves only rounding error, whose angle means nothing.
    residual[np.abs(residual) < 1e-12 * np.abs(readings).max()] = 0
    return cell_by_cell(exact_text, residual[:, None])


@worksheet_function(
    ("83.5<308.87", 16),
    weight="The weight to split, such as 83.5<308.87.",
    holes="The number of evenly spaced holes, or a range of their angles in hole order.",
    first_hole="The angle of hole 1 (0). The holes are numbered the way that angles grow.",
    weight_sizes="The masses available. Leave it out for any mass.",
    max_holes="The most holes to use. With sizes and without this, the fewest that come within 2%.",
    max_per_hole="The most weights in one hole (1).",
)
def RB_SPLIT(
    weight: Argument,
    holes: Argument,
    first_hole: Argument | None = None,
    weight_sizes: Argument | None = None,
    max_holes: Argument | None = None,
    max_per_hole: Argument | None = None,
) -> Rows:
    """The weights in real holes that come nearest to one weight. Each row is a hole number, its angle and a mass."""
    from rotorbal.balance.fit import split_weight

    scale = Scale(weight, weight_sizes)
    wanted = weight.single(scale.vectors(weight, is_weight=True))
    sizes = []
    if weight_sizes is not None:
        sizes = scale.amplitudes(weight_sizes.split()).ravel().tolist()
    if holes.size > 1:
        hole_pattern = tuple(holes.line(scale.angles(holes)).tolist())
    else:
        hole_pattern = _setting(holes, PLANE_FIELDS, "holes")
    first_angle = None
    if first_hole is not None:
        first_angle = first_hole.single(scale.angles(first_hole))

    plane = Plane(
        "1",
        holes=hole_pattern,
        first_hole=first_angle,
        weight_sizes=sorted(set(sizes)),
        max_holes=_setting(max_holes, PLANE_FIELDS, "max_holes"),
        max_per_hole=_setting(max_per_hole, PLANE_FIELDS, "max_per_hole", default=1),
    )
    placed = split_weight(wanted, plane)
    if not placed:
        raise InputError("no weight in these holes comes nearer than none at all. Leave the holes empty.")
    return [[float(each.hole), each.angle, each.mass] for each in placed]


def _read_machine(
    influence: Argument, influence_scale: Scale, vibration: Argument, vibration_scale: Scale
) -> tuple[Complexes, Complexes]:
    """The influence matrix, with a row for each point, and the reading at each point."""
    readings = vibration.line(vibration_scale.vectors(vibration))
    coefficients = _by_point(influence, influence_scale.vectors(influence), len(readings))
    check_directions([vibration_scale, influence_scale])
    return coefficients, readings


def _by_point(argument: Argument, table: Complexes, points: int) -> Complexes:
    """The table with a row for each point. A single column may be given as a row."""
    if table.shape == (1, points):
        return table.T
    if len(table) != points:
        raise InputError(f"{argument.name}: give {points} rows, one for each point, not {len(table)}.")
    return table


def _limits(argument: Argument | None, scale: Scale, count: int, each: str) -> list[float | None]:
    """A limit for each of `count` planes or points, from one value for all or one for each. None is no limit."""
    if argument is None:
        return [None] * count
    given = scale.amplitudes(argument, blank=math.inf)
    if given.size == 1:
        given = np.full((1, count), given.item())
    limits = argument.line(given, count, each).tolist()
    return [limit if limit < math.inf else None for limit in limits]


def _flag(argument: Argument | None) -> bool:
    return argument is not None and argument.single(argument.flags())


def _directions(mirrored: Argument | None) -> dict[str, Any]:
    """The settings of a job whose weight angles are counted as `mirrored` says."""
    if _flag(mirrored):
        return {"weight_direction": WITH_ROTATION}
    return {}


def _setting(argument: Argument | None, fields: tuple[Field, ...], attribute: str, default: Any = None) -> Any:
    """One value, read as the job workbook reads that setting."""
    if argument is None:
        return default
    kind = next(field.kind for field in fields if field.attribute == attribute)
    return argument.single(argument.read(lambda cell: kind.parse(TypedCell(cell))))

"""Building a job from arrays, for scripts and worksheet functions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rotorbal.balance.job import Job, Plane, Point, Run, Weight
from rotorbal.errors import InputError
from rotorbal.notation.phasor import Complexes, by_name, degrees


def job_from_arrays(
    readings: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    influence: ArrayLike | None = None,
    planes: Sequence[Plane | str] | None = None,
    points: Sequence[Point | str] | None = None,
    left_on: bool = False,
    **settings: Any,
) -> Job:
    """A job from complex arrays laid out as in the workbook. NaN marks a missed reading or an unknown coefficient.

    `readings` is points × runs (or one reading a point), `weights` is planes × runs, and `influence` is
    points × planes. `settings` are fields of Job, such as `objective`.
    """
    reading_table = _complex_table(readings, "readings")
    point_count, run_count = reading_table.shape
    coefficients = None
    if influence is not None:
        coefficients = _complex_table(influence, "influence")
    if weights is not None:
        weight_table = _complex_table(weights, "weights")
    elif coefficients is not None:
        weight_table = np.zeros((coefficients.shape[1], run_count), complex)
    else:
        raise InputError("Give the trial weights, the influence coefficients, or both.")

    if planes is None:
        planes = [f"Plane {n + 1}" for n in range(len(weight_table))]
    if points is None:
        points = [f"Point {n + 1}" for n in range(point_count)]
    job_planes = tuple(Plane(plane) if isinstance(plane, str) else plane for plane in planes)
    job_points = tuple(Point(point) if isinstance(point, str) else point for point in points)
    plane_names = [plane.name for plane in job_planes]
    point_names = [point.name for point in job_points]

    if coefficients is None:
        coefficients = np.full((len(job_points), len(job_planes)), np.nan, complex)
    _check_shape(reading_table, (len(job_points), run_count), "readings", "points × runs")
    _check_shape(weight_table, (len(job_planes), run_count), "weights", "planes × runs")
    _check_shape(coefficients, (len(job_points), len(job_planes)), "influence", "points × planes")

    runs = []
    for n in range(run_count):
        name = f"Run {n}" if n else "Initial"
        vectors = by_name(plane_names, weight_table[:, n])
        run_weights = tuple(Weight(plane, abs(vector), degrees(vector)) for plane, vector in vectors.items() if vector)
        runs.append(Run(name, by_name(point_names, reading_table[:, n]), run_weights, left_on=left_on))
    known = {point: by_name(plane_names, row) for point, row in zip(point_names, coefficients, strict=True)}
    return Job(planes=job_planes, points=job_points, runs=tuple(runs), influence=known, **settings)


def _complex_table(values: ArrayLike, name: str) -> Complexes:
    """The values as a complex matrix. A scalar or a vector becomes one column."""
    try:
        table = np.asarray(values, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of complex numbers.") from error
    if table.ndim > 2:
        raise InputError(f"{name} must have one or two dimensions, not {table.ndim}.")
    if table.ndim < 2:
        return table.reshape(-1, 1)
    return table


def _check_shape(table: Complexes, shape: tuple[int, int], name: str, layout: str) -> None:
    if table.shape != shape:
        raise InputError(f"{name} must be {layout}, which is {shape} here, not {table.shape}.")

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
    read = _table(readings, "readings")
    known = None if influence is None else _table(influence, "influence")
    if weights is not None:
        added = _table(weights, "weights")
    elif known is not None:
        added = np.zeros((known.shape[1], read.shape[1]), complex)
    else:
        raise InputError("Give the trial weights, the influence coefficients, or both.")
    planes = [f"Plane {n + 1}" for n in range(len(added))] if planes is None else planes
    points = [f"Point {n + 1}" for n in range(len(read))] if points is None else points
    every_plane = tuple(Plane(plane) if isinstance(plane, str) else plane for plane in planes)
    every_point = tuple(Point(point) if isinstance(point, str) else point for point in points)
    plane_names, point_names = [plane.name for plane in every_plane], [point.name for point in every_point]
    if known is None:
        known = np.full((len(every_point), len(every_plane)), np.nan, complex)
    _check_shape(read, (len(every_point), read.shape[1]), "readings", "points × runs")
    _check_shape(added, (len(every_plane), read.shape[1]), "weights", "planes × runs")
    _check_shape(known, (len(every_point), len(every_plane)), "influence", "points × planes")
    runs = tuple(
        Run(
            f"Run {n}" if n else "Initial",
            by_name(point_names, read[:, n]),
            tuple(Weight(name, abs(w), degrees(w)) for name, w in by_name(plane_names, added[:, n]).items() if w),
            left_on=left_on,
        )
        for n in range(read.shape[1])
    )
    rows = {point.name: by_name(plane_names, row) for point, row in zip(every_point, known, strict=True)}
    return Job(planes=every_plane, points=every_point, runs=runs, influence=rows, **settings)


def _table(values: ArrayLike, name: str) -> Complexes:
    try:
        table = np.asarray(values, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of complex numbers.") from error
    if table.ndim > 2:
        raise InputError(f"{name} must have one or two dimensions, not {table.ndim}.")
    return table if table.ndim == 2 else table.reshape(-1, 1)


def _check_shape(table: Complexes, shape: tuple[int, int], name: str, layout: str) -> None:
    if table.shape != shape:
        raise InputError(f"{name} must be {layout}, which is {shape} here, not {table.shape}.")

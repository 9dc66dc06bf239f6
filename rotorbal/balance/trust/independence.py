"""Planes that do nearly the same thing, found by Darlow's Gram-Schmidt method.

The columns a_j of the influence matrix are orthogonalised, longest first. A plane's independence is

    |a_j - P a_j| / |a_j|

where P projects on the columns before it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.trust.comparison import Method, describe, solve_method
from rotorbal.balance.trust.points import used_points
from rotorbal.errors import Notice
from rotorbal.messages import trust as messages
from rotorbal.notation.phasor import Complexes, Floats

DEPENDENT = 0.15
"""Below this independence, errors in the coefficients reach a plane's weight seven times magnified."""


class Dependence(NamedTuple):
    notice: Notice
    without: Method | None
    """The answer without the least independent plane."""


def independence(influence: Complexes, lines: Mapping[int, complex] | None = None) -> Floats:
    """For each column, the share of its length that no combination of the longer columns can give.

    A column in `lines` takes weight only along that direction, either way, and so is one real unknown, not two.
    """
    lines = lines or {}
    lengths = np.linalg.norm(influence, axis=0)
    shares = np.zeros(len(lengths))
    basis = np.zeros((2 * len(influence), 0))
    for plane in np.argsort(-lengths, kind="stable").tolist():
        unit_weights = [lines[plane]] if plane in lines else [1, 1j]
        effects = np.outer(influence[:, plane], unit_weights)
        real_columns = np.vstack([effects.real, effects.imag])
        orthogonal_part = real_columns - basis @ (basis.T @ real_columns)
        left, singular_values, _ = np.linalg.svd(orthogonal_part, full_matrices=False)
        is_new = singular_values > 1e-9 * lengths[plane]
        if is_new.all():
            shares[plane] = singular_values.min() / lengths[plane]
        basis = np.hstack([basis, left[:, is_new]])
    return shares


def dependent_planes(ideal: ContinuousSolution) -> Dependence | None:
    """The warning for the least independent plane, and the answer without it. None if all are independent enough."""
    problem = ideal.problem
    planes = np.flatnonzero(problem.free & (problem.max_weight > 0))
    if len(planes) < 2:
        return None
    lines = _hole_lines(ideal, planes.tolist())
    unknowns = len(planes) - len(lines) / 2
    points = (problem.importance > 0) | np.isfinite(problem.limit)
    if np.count_nonzero(points) < unknowns:
        points = used_points(ideal)
    shares = independence(problem.influence[points][:, planes], lines)
    if shares.min() >= DEPENDENT:
        return None

    plane = planes[shares.argmin()]
    name = ideal.job.planes[plane].name
    without = solve_method(ideal, messages.method_without(name), _without_plane(problem, plane))
    comparison = _beside_the_answer(ideal, without) if without else None
    if np.count_nonzero(points) < unknowns:
        notice = messages.more_planes_than_points(name, comparison)
    else:
        notice = messages.nearly_dependent_planes(name, shares.min(), comparison, robust=ideal.job.robust)
    return Dependence(notice, without)


def _hole_lines(ideal: ContinuousSolution, planes: list[int]) -> dict[int, complex]:
    """By place in `planes`, the direction of those whose holes are all on one diameter, as on a tail rotor's span."""
    lines = {}
    for place, plane in enumerate(planes):
        directions = np.exp(1j * np.radians(ideal.job.planes[plane].hole_angles))
        if len(directions) and np.allclose(directions**2, directions[0] ** 2):
            lines[place] = ideal.job.mirror(complex(directions[0]))
    return lines


def _without_plane(problem: Problem, plane: int) -> Problem:
    """The problem in which this plane takes no correction."""
    free = problem.free.copy()
    free[plane] = False
    return problem._replace(free=free, max_weight=np.where(free, problem.max_weight, np.inf))


def _beside_the_answer(ideal: ContinuousSolution, without: Method) -> messages.AnswerWithoutPlane:
    """The figures by which the warning compares the two answers."""
    job = ideal.job
    answer = describe(ideal, "", ideal.optimum.correction)
    corrections = [
        messages.PlaneCorrection(plane.name, without.correction[plane.name], by_removal=plane.correction == "remove")
        for plane in job.planes
        if without.correction[plane.name]
    ]
    return messages.AnswerWithoutPlane(
        corrections=corrections,
        mass=without.total_mass,
        mass_with=answer.total_mass,
        mass_unit=job.mass_unit,
        residual=without.largest,
        residual_with=answer.largest,
        vibration_unit=job.vibration_unit,
        breaks_a_limit=answer.keeps_limits and not without.keeps_limits,
    )

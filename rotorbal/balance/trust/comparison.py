"""The chosen answer beside those of other methods."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.trust.points import used_points
from rotorbal.errors import SolverError
from rotorbal.messages import trust as messages
from rotorbal.notation.phasor import Complexes, Floats, Vector


class Method(NamedTuple):
    """What one method gives. The residuals are those of the points in the objective, without their importance."""

    name: str
    correction: dict[str, Vector]
    largest: float
    rms: float
    total_mass: float
    keeps_limits: bool


class OneAtATime(NamedTuple):
    """Two planes balanced one after the other, each by its own point, as in Vuojolainen (2018)."""

    method: Method
    planes: tuple[str, str]
    points: tuple[str, str]
    cross_effect: float
    """What the second weight brings back at the first point."""
    carry_over: float
    """The share of the cross effect that is left after each further pass. From 1 up, the procedure never settles."""
    runs: int = 5
    """The initial run, then a trial and a check for each plane."""
    runs_together: int = 4


def compare(ideal: ContinuousSolution, installed: Complexes) -> Iterator[Method]:
    """The chosen objective, what will be fitted if that differs, and the other objectives under the same limits."""
    problem = ideal.problem
    correction = ideal.optimum.correction
    robust = problem.covariance_root is not None
    yield describe(ideal, messages.chosen_method_name(problem.objective, robust=robust), correction)
    if not np.allclose(installed, correction, rtol=1e-9, atol=0):
        yield describe(ideal, messages.AS_FITTED, installed)

    for objective in dict.fromkeys((problem.objective, "least squares", "min-max")):
        if objective == problem.objective and not robust:
            continue
        other_problem = problem._replace(objective=objective, covariance_root=None)
        method = solve_method(ideal, messages.method_name(objective), other_problem)
        if method is not None:
            yield method


def solve_method(ideal: ContinuousSolution, name: str, problem: Problem) -> Method | None:
    """The optimum of another problem. None if no solver can finish: a comparison is not worth losing the answer for."""
    try:
        return describe(ideal, name, optimise(problem).correction)
    except SolverError:
        return None


def describe(ideal: ContinuousSolution, name: str, correction: Complexes) -> Method:
    """The residuals and mass of any correction, and whether it keeps the job's limits."""
    problem = ideal.problem
    amplitudes = np.abs(problem.residual(correction))[problem.importance > 0]
    solver_error = 1e-6 * np.abs(problem.vibration).max()
    amplitudes[amplitudes < solver_error] = 0
    return Method(
        name,
        ideal.by_plane(correction),
        largest=float(amplitudes.max(initial=0.0)),
        rms=float(np.linalg.norm(amplitudes) / np.sqrt(max(len(amplitudes), 1))),
        total_mass=float(problem.mass(correction)),
        keeps_limits=bool(problem.within_limits(correction) and problem.keeps_max_weights(correction)),
    )


def one_at_a_time(ideal: ContinuousSolution) -> OneAtATime | None:
    """One Gauss-Seidel sweep over two planes, the louder point first. None unless the job has two free planes."""
    problem = ideal.problem
    planes = np.flatnonzero(problem.free)
    points = np.flatnonzero(used_points(ideal))
    if len(planes) != 2 or len(points) < 2:
        return None
    points = points[_own_points(np.abs(problem.influence[np.ix_(points, planes)]))]
    if abs(problem.vibration[points[1]]) > abs(problem.vibration[points[0]]):
        points = points[::-1]
        planes = planes[::-1]
    matrix = problem.influence[np.ix_(points, planes)]
    if not matrix.diagonal().all():
        return None

    correction = np.zeros(len(problem.free), complex)
    for point, plane in zip(points, planes, strict=True):
        correction[plane] = -problem.residual(correction)[point] / problem.influence[point, plane]
    return OneAtATime(
        method=describe(ideal, messages.ONE_PLANE_AT_A_TIME, correction),
        planes=(ideal.job.planes[planes[0]].name, ideal.job.planes[planes[1]].name),
        points=(ideal.job.points[points[0]].name, ideal.job.points[points[1]].name),
        cross_effect=float(abs(matrix[0, 1] * correction[planes[1]])),
        carry_over=float(abs(matrix[0, 1] * matrix[1, 0] / (matrix[0, 0] * matrix[1, 1]))),
    )


def _own_points(effects: Floats) -> list[int]:
    """Two different rows of points × 2 effects, one for each plane, whose effects have the largest product."""
    strongest = np.argsort(-effects, axis=0, kind="stable")[:2]
    pairs = [[first, second] for first in strongest[:, 0] for second in strongest[:, 1] if first != second]
    return max(pairs, key=lambda pair: effects[pair[0], 0] * effects[pair[1], 1])

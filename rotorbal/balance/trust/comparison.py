"""The chosen answer beside those of other methods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.trust.points import used_points
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Vector


@dataclass(frozen=True)
class Method:
    """What one method gives. The residuals are those of the points in the objective, without their importance."""

    name: str
    correction: dict[str, Vector]
    largest: float
    rms: float
    total_mass: float
    keeps_limits: bool


@dataclass(frozen=True)
class OneAtATime:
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
    problem, correction = ideal.problem, ideal.optimum.correction
    robust, chosen = problem.spread is not None, problem.objective.capitalize()
    yield describe(ideal, f"{chosen}{', robust' if robust else ''} (chosen)", correction)
    if not np.allclose(installed, correction, rtol=1e-9, atol=0):
        yield describe(ideal, "As fitted", installed)
    for objective in dict.fromkeys((problem.objective, "least squares", "min-max")):
        other = replace(problem, objective=objective, spread=None)
        if (robust or objective != problem.objective) and (found := solve_method(ideal, objective.capitalize(), other)):
            yield found


def solve_method(ideal: ContinuousSolution, name: str, problem: Problem) -> Method | None:
    """None if no solver can finish: a comparison is not worth losing the answer for."""
    try:
        return describe(ideal, name, optimise(problem).correction)
    except SolverError:
        return None


def describe(ideal: ContinuousSolution, name: str, correction: Complexes) -> Method:
    problem = ideal.problem
    amplitudes = np.abs(problem.residual(correction))[problem.importance > 0]
    amplitudes[amplitudes < 1e-6 * np.abs(problem.vibration).max()] = 0
    return Method(
        name,
        ideal.by_plane(correction),
        largest=float(amplitudes.max(initial=0.0)),
        rms=float(np.linalg.norm(amplitudes) / np.sqrt(max(len(amplitudes), 1))),
        total_mass=float(problem.mass(correction)),
        keeps_limits=bool(problem.limit_use(correction) <= 1 + LIMIT_SLACK and problem.keeps_max_weights(correction)),
    )


def one_at_a_time(ideal: ContinuousSolution) -> OneAtATime | None:
    problem, planes = ideal.problem, np.flatnonzero(ideal.problem.free)
    points = np.flatnonzero(used_points(ideal))
    if len(planes) != 2 or len(points) < 2:
        return None
    # Each plane's own point is where it acts most, short of both taking the same one.
    effect = np.abs(problem.influence[np.ix_(points, planes)])
    leading = np.argsort(-effect, axis=0, kind="stable")[:2]
    choices = [(a, b) for a in leading[:, 0] for b in leading[:, 1] if a != b]
    points = points[list(max(choices, key=lambda own: effect[own[0], 0] * effect[own[1], 1]))]
    if abs(problem.vibration[points[1]]) > abs(problem.vibration[points[0]]):
        points, planes = points[::-1], planes[::-1]
    table = problem.influence[np.ix_(points, planes)]
    if not table.diagonal().all():
        return None
    correction = np.zeros(len(problem.free), complex)
    for point, plane in zip(points, planes, strict=True):
        correction[plane] = -problem.residual(correction)[point] / problem.influence[point, plane]
    return OneAtATime(
        describe(ideal, "One plane at a time", correction),
        (ideal.job.planes[planes[0]].name, ideal.job.planes[planes[1]].name),
        (ideal.job.points[points[0]].name, ideal.job.points[points[1]].name),
        cross_effect=float(abs(table[0, 1] * correction[planes[1]])),
        carry_over=float(abs(table[0, 1] * table[1, 0] / (table[0, 0] * table[1, 1]))),
    )

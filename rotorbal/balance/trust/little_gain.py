"""Points that want opposite weights, so that no correction can do much.

The gain is that of the best weights with no limits, over the vibration as found. So it does not shrink as a job comes
good, and a Max weight cannot be taken for a property of the machine.
"""

from collections.abc import Iterator

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.trust.points import used_points
from rotorbal.errors import Notice, SolverError
from rotorbal.messages import conditions as messages
from rotorbal.messages.weights import say_weight
from rotorbal.notation.phasor import Complexes, degrees

_LEAST_GAIN = 0.25
"""Weights that remove less than this share of the vibration hardly help."""


def little_gain(ideal: ContinuousSolution) -> Iterator[Notice]:
    """A warning that names the two points which disagree most, if the best weights would hardly help."""
    job = ideal.job
    problem = _without_limits(ideal.problem)
    if np.count_nonzero(problem.importance) < 2 or not problem.free.any() or _keeps_its_limits(ideal):
        return
    as_found = _score_as_found(ideal, problem)
    if not as_found or problem.score(ideal.optimum.correction) <= (1 - _LEAST_GAIN) * as_found:
        return
    try:
        best = optimise(problem).correction
    except SolverError:
        return
    left = float(problem.score(best))
    if left <= (1 - _LEAST_GAIN) * as_found:
        return

    gain = max(1 - left / as_found, 0.0)
    points = _opposed_points(problem, best)
    if points is None:
        worst = int(problem.point_scores(best).argmax())
        yield messages.point_does_not_respond(gain, job.points[worst].name)
        return
    names = [job.points[point].name for point in points]
    yield messages.little_gain(gain, names, _weights_wanted(ideal, points))


def _without_limits(problem: Problem) -> Problem:
    """The problem of lowering the vibration with any weights at all."""
    objective = problem.objective
    if problem.by_mass:
        objective = "min-max"
    return problem._replace(
        objective=objective,
        limit=np.full_like(problem.limit, np.inf),
        max_weight=np.full_like(problem.max_weight, np.inf),
        budget=np.inf,
        covariance_root=None,
    )


def _keeps_its_limits(ideal: ContinuousSolution) -> bool:
    """Whether every point in use has a Limit, and keeps it with no correction. There is then nothing to cure."""
    used = used_points(ideal)
    limit = ideal.problem.limit[used]
    return bool(np.all(np.isfinite(limit) & (np.abs(ideal.problem.vibration[used]) <= limit)))


def _score_as_found(ideal: ContinuousSolution, problem: Problem) -> float:
    """The objective with the weights of the first run: as read, or as the rotor is now if that is higher."""
    log = ideal.log
    first_run = log.runs_read.argmax()
    leverage = np.array([plane.leverage for plane in ideal.job.planes])
    back_to_first = (log.states[:, first_run] - log.standing) / leverage
    as_read = problem._replace(vibration=np.nan_to_num(log.readings[:, first_run]))
    return max(float(problem.score(back_to_first)), float(as_read.score(np.zeros_like(back_to_first))))


def _opposed_points(problem: Problem, best: Complexes) -> list[int] | None:
    """The point that is left highest, and the one that pulls the weights most against it. None if none does.

    A point's pull is the gradient of its squared residual with respect to the weights. At the optimum, they balance.
    """
    influence = problem.influence[:, problem.free]
    scores = problem.point_scores(best)
    worst = int(scores.argmax())
    plane_sizes = np.linalg.norm(problem.importance[:, None] * influence, axis=0)
    weighted_residual = problem.importance**2 * problem.residual(best)
    pulls = influence.conj() * weighted_residual[:, None] / np.where(plane_sizes > 0, plane_sizes, 1.0)
    opposition = -(pulls @ pulls[worst].conj()).real * scores
    rival = int(opposition.argmax())
    if opposition[rival] <= 1e-9 * scores[worst] ** 3:
        return None
    return sorted([worst, rival])


def _weights_wanted(ideal: ContinuousSolution, points: list[int]) -> list[str]:
    """In words, the weight that would cancel each point alone. With several planes there is no one such weight."""
    problem = ideal.problem
    planes = np.flatnonzero(problem.free)
    if len(planes) > 1:
        return []
    wanted = []
    for point in points:
        weight = ideal.job.mirror(complex(-problem.vibration[point] / problem.influence[point, planes[0]]))
        wanted.append(say_weight(abs(weight), ideal.job.mass_unit, degrees(weight)))
    return wanted

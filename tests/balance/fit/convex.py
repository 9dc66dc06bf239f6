"""The best answer when some planes take any mass: every choice of holes and weights, each finished by cvxpy."""

import math
from itertools import combinations, product

import cvxpy as cp
import numpy as np

from tests.balance.fit.enumeration import every_loading, left_on, leverage, polar, spaces


def choices(job, plane, ideal):
    """Vectors for a plane with sizes, sets of holes for one without, and None for one with no holes."""
    if plane.holes is None:
        return [None]
    if plane.weight_sizes:
        return [sum((polar(mass, angle) for _, angle, mass in each), 0j) for each in every_loading(job, plane, ideal)]
    holes = spaces(job, plane, ideal)
    return list(combinations(holes, min(plane.max_holes or len(holes), len(holes))))


def plane_vector(job, plane, choice):
    if isinstance(choice, complex):
        return choice, []
    if choice is None:
        vector, rules = cp.Variable(complex=True), []
    elif not choice:
        vector, rules = cp.Constant(0), []
    else:
        mass = cp.Variable(len(choice), nonneg=True)
        sign = -1 if plane.correction == "remove" else 1
        vector = mass @ np.array([polar(sign, angle) for _, angle, _, _ in choice])
        rules = [mass[n] <= room for n, (*_, room) in enumerate(choice) if room < math.inf]
        rules += [cp.sum(mass) <= plane.max_total_mass] if plane.max_total_mass else []
    if plane.max_weight is not None:
        rules.append(
            cp.abs(vector + sum(polar(mass, angle) for angle, mass in left_on(job, plane))) <= plane.max_weight
        )
    return vector, rules


def least(goal, rules):
    top = cp.Variable()
    return cp.Problem(cp.Minimize(top), [goal <= top, *rules]).solve(cp.CLARABEL)


def finish(job, choice):
    """The least factor on the Limits, at least 1; and the least objective within the Limits themselves."""
    vectors, rules = zip(
        *(plane_vector(job, plane, each) for plane, each in zip(job.planes, choice, strict=True)), strict=True
    )
    rules = [rule for group in rules for rule in group]
    if job.phase_direction != job.weight_direction:
        vectors = [cp.conj(vector) for vector in vectors]
    residual = [
        cp.abs(
            job.runs[-1].readings[point.name]
            + sum(job.influence[point.name][p.name] * leverage(p) * v for p, v in zip(job.planes, vectors, strict=True))
        )
        for point in job.points
    ]
    critical = any(point.critical for point in job.points)
    pairs = list(zip(job.points, residual, strict=True))
    weighted = cp.hstack([p.importance * r for p, r in pairs if p.critical or not critical])
    order = {"min-max": "inf", "least squares": 2, "least absolute": 1}[job.objective]
    score = least(cp.norm(weighted, order), rules + [r <= p.limit for p, r in pairs if p.limit])
    if score < math.inf:
        return 1.0, score
    return least(cp.max(cp.hstack([1, *(r / p.limit for p, r in pairs if p.limit)])), rules), math.inf


def convex_best(job, ideal, most):
    """Raises OverflowError if there are over `most` choices."""
    options = [choices(job, plane, ideal[plane.name]) for plane in job.planes]
    if math.prod(map(len, options)) > most:
        raise OverflowError
    return min(finish(job, choice) for choice in product(*options))

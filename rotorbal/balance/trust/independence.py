"""Planes that do nearly the same thing, found by Darlow's Gram-Schmidt method."""

from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.ideal import Ideal
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.trust.comparison import Method, describe, solve_method
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.words import say_correction, say_mass, say_vibration
from rotorbal.errors import Notice
from rotorbal.phasor import Complexes, Floats
from rotorbal.words import listed, plane_title

_DEPENDENT = 0.15
"""Below this share of its own, errors in the coefficients reach a plane's weight seven times magnified."""


@dataclass(frozen=True)
class Dependence:
    notice: Notice
    without: Method | None
    """The answer without the least independent plane."""


def independence(influence: Complexes) -> Floats:
    """For each column, the share of its length that no combination of the longer columns can give."""
    lengths = np.linalg.norm(influence, axis=0)
    shares, rest = np.zeros(len(lengths)), influence.astype(complex)
    for plane in np.argsort(-lengths, kind="stable"):
        own = np.linalg.norm(rest[:, plane])
        if own > 1e-9 * lengths[plane]:
            shares[plane], unit = own / lengths[plane], rest[:, plane] / own
            rest -= np.outer(unit, unit.conj() @ rest)
    return shares


def dependent_planes(ideal: Ideal) -> Dependence | None:
    problem = ideal.problem
    planes = np.flatnonzero(problem.free & (problem.max_weight > 0))
    points = (problem.importance > 0) | np.isfinite(problem.limit)
    if np.count_nonzero(points) < len(planes):
        points = used_points(ideal)
    shares = independence(problem.influence[points][:, planes])
    if len(planes) < 2 or shares.min() >= _DEPENDENT:
        return None
    plane = planes[shares.argmin()]
    name = plane_title(ideal.job.planes[plane].name)
    without = solve_method(ideal, f"Without {name}", _leave_out(problem, plane))
    if np.count_nonzero(points) < len(planes):
        cause = f"There are more planes than points, so the readings cannot tell {name} from the other planes."
        cure = f"Measure more points or speeds, or set Use to no for {name}."
    else:
        cause = (
            f"The planes are nearly dependent, which invites large opposed weights. The least independent is {name}: "
            f"only {shares.min():.0%} of its effect is its own."
        )
        cure = f"Consider setting Use to no for {name}{'' if ideal.job.robust else ', or Robust to yes'}."
    parts = (cause, _answer_without(ideal, without) if without else "", cure)
    return Dependence(Notice("dependent-planes", " ".join(part for part in parts if part)), without)


def _leave_out(problem: Problem, plane: int) -> Problem:
    free = problem.free & (np.arange(len(problem.free)) != plane)
    return replace(problem, free=free, max_weight=np.where(free, problem.max_weight, np.inf))


def _answer_without(ideal: Ideal, without: Method) -> str:
    job, present = ideal.job, describe(ideal, "", ideal.optimum.correction)
    steps = [say_correction(job, p, without.correction[p.name]) for p in job.planes if without.correction[p.name]]
    weights = f" ({listed(steps)})" if 0 < len(steps) <= 3 else ""
    broken = ", and a limit is broken" if present.keeps_limits and not without.keeps_limits else ""
    return (
        f"Without it{weights}, the weights come to {say_mass(job, without.total_mass)} instead of "
        f"{say_mass(job, present.total_mass)}, and the largest residual is {say_vibration(job, without.largest)} "
        f"instead of {say_vibration(job, present.largest)}{broken}."
    )

"""Planes that do nearly the same thing, found by Darlow's Gram-Schmidt method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.trust.comparison import Method, describe, solve_method
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.words import say_correction, say_mass, say_vibration
from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import Complexes, Floats

DEPENDENT = 0.15
"""Below this share of its own, errors in the coefficients reach a plane's weight seven times magnified."""


@dataclass(frozen=True)
class Dependence:
    notice: Notice
    without: Method | None
    """The answer without the least independent plane."""


def independence(influence: Complexes, lines: Mapping[int, complex] | None = None) -> Floats:
    """For each column, the share of its length that no combination of the longer columns can give.

    A column in `lines` takes weight only along that direction, either way, and so is one real unknown, not two.
    """
    lengths, lines = np.linalg.norm(influence, axis=0), lines or {}
    shares, basis = np.zeros(len(lengths)), np.zeros((2 * len(influence), 0))
    for plane in np.argsort(-lengths, kind="stable").tolist():
        effects = np.outer(influence[:, plane], [lines[plane]] if plane in lines else [1, 1j])
        own = np.vstack([effects.real, effects.imag])
        units, sizes, _ = np.linalg.svd(own - basis @ (basis.T @ own), full_matrices=False)
        if (new := sizes > 1e-9 * lengths[plane]).all():
            shares[plane] = sizes.min() / lengths[plane]
        basis = np.hstack([basis, units[:, new]])
    return shares


def _lines(ideal: ContinuousSolution, planes: list[int]) -> dict[int, complex]:
    """Of the planes whose holes are all on one diameter, such as a tail rotor's span or chord, by place in `planes`."""
    lines = {}
    for place, plane in enumerate(planes):
        units = np.exp(1j * np.radians(ideal.job.planes[plane].hole_angles))
        if len(units) and np.allclose(units**2, units[0] ** 2):
            lines[place] = ideal.job.mirror(complex(units[0]))
    return lines


def dependent_planes(ideal: ContinuousSolution) -> Dependence | None:
    problem = ideal.problem
    planes = np.flatnonzero(problem.free & (problem.max_weight > 0))
    points = (problem.importance > 0) | np.isfinite(problem.limit)
    lines = _lines(ideal, planes.tolist())
    unknowns = len(planes) - len(lines) / 2
    if np.count_nonzero(points) < unknowns:
        points = used_points(ideal)
    shares = independence(problem.influence[points][:, planes], lines)
    if len(planes) < 2 or shares.min() >= DEPENDENT:
        return None
    plane = planes[shares.argmin()]
    name = plane_title(ideal.job.planes[plane].name)
    without = solve_method(ideal, f"Without {name}", _leave_out(problem, plane))
    if np.count_nonzero(points) < unknowns:
        cause = f"There are more planes than points, so the readings cannot tell {name} from the other planes."
        cure = f"Measure more points or speeds, or set Use to no for {name}."
    else:
        cause = (
            "The planes are nearly dependent: some have almost the same effect. This can give large weights that "
            f"work against each other. The least independent is {name}: only {shares.min():.0%} of its effect differs "
            "from what the other planes can do."
        )
        cure = f"Consider setting Use to no for {name}{'' if ideal.job.robust else ', or Robust to yes'}."
    parts = (cause, _answer_without(ideal, without) if without else "", cure)
    return Dependence(Notice("dependent-planes", " ".join(part for part in parts if part)), without)


def _leave_out(problem: Problem, plane: int) -> Problem:
    free = problem.free & (np.arange(len(problem.free)) != plane)
    return replace(problem, free=free, max_weight=np.where(free, problem.max_weight, np.inf))


def _answer_without(ideal: ContinuousSolution, without: Method) -> str:
    job, present = ideal.job, describe(ideal, "", ideal.optimum.correction)
    steps = [say_correction(job, p, without.correction[p.name]) for p in job.planes if without.correction[p.name]]
    weights = f" ({listed(steps)})" if 0 < len(steps) <= 3 else ""
    broken = ", and a limit is broken" if present.keeps_limits and not without.keeps_limits else ""
    return (
        f"Without it{weights}, the weights come to {say_mass(job, without.total_mass)} instead of "
        f"{say_mass(job, present.total_mass)}, and the largest residual is {say_vibration(job, without.largest)} "
        f"instead of {say_vibration(job, present.largest)}{broken}."
    )

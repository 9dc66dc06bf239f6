"""Sliding planes. The search takes each as free within its weights' reach; here its weights get their angles."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.any_mass import optimise_around
from rotorbal.balance.fit.groove import in_notches, movement, shortest, slide_to
from rotorbal.balance.fit.ranking import TIE, limit_factor
from rotorbal.balance.fit.relaxation import objective_size
from rotorbal.balance.fit.result import Slide
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Floats

_MOST_SOLVES = 40


@dataclass(frozen=True)
class Slid:
    slides: tuple[Slide, ...]
    vector: complex
    """The plane's correction."""
    proven: bool
    """Whether no other angles do better, with the other planes free of their holes."""


def slide_plane(ideal: ContinuousSolution, problem: Problem, correction: Complexes, index: int) -> Slid:
    """The angles that make the plane's part of `correction`; or if none do, those best for the whole machine."""
    job, plane = ideal.job, ideal.job.planes[index]
    weights, turn = [w for w in ideal.log.on_rotor if w.plane == plane.name], job.mirror(1j).imag
    masses = np.array([plane.at_radius(weight) for weight in weights]) / plane.leverage
    start, now = turn * np.radians([weight.angle for weight in weights]), problem.on_rotor[index]
    total, proven = complex(now + correction[index]), True

    def best(totals: Complexes, moved: Floats) -> int:
        return _best(problem, correction, index, totals - now, moved)

    if plane.holes is None and abs(total) < shortest(masses) * (1 - LIMIT_SLACK):
        total, proven = _on_circle(shortest(masses), best), False
    total = np.clip(abs(total), shortest(masses), masses.sum()) * np.exp(1j * np.angle(total))
    end = start if abs(total - now) <= LIMIT_SLACK * masses.sum() else slide_to(masses, start, total)
    if plane.holes is not None:
        notches = [angle for hole, angle in enumerate(plane.hole_angles, 1) if hole not in plane.blocked_holes]
        rows, totals, every = in_notches(masses, end, turn * np.radians(notches))
        end, proven = rows[best(totals, movement(start, rows))], every and problem.free.sum() == 1
    angles = np.round(turn * np.degrees(end), 9) % 360
    slides = tuple(
        Slide(w.mass, w.angle % 360, angle if movement(was, to) > 1e-7 else w.angle % 360, plane.other_radius(w))
        for w, angle, was, to in zip(weights, angles.tolist(), start[:, None], end[:, None], strict=True)
    )
    return Slid(slides, complex(masses @ np.exp(1j * end) - now), bool(proven))


def _on_circle(radius: float, best: Callable[[Complexes, Floats], int]) -> complex:
    """The problem is convex, so if its optimum lies inside the circle, the best that is not inside lies on it."""
    angle, step = 0.0, np.pi / 12
    for count in (12, 4, 4, 4, 4, 4):
        angles = angle + step * np.arange(-count, count + 1)
        angle, step = angles[best(np.asarray(radius * np.exp(1j * angles), complex), np.abs(angles - angle))], step / 4
    return complex(radius * np.exp(1j * angle))


def _best(problem: Problem, correction: Complexes, index: int, vectors: Complexes, moved: Floats) -> int:
    """Which of these corrections of one plane is best, with the others made to suit. Least movement settles ties."""
    order = np.argsort(moved, kind="stable")
    order = order[
        np.sort(np.unique(np.round(vectors[order] / (np.abs(vectors).max() or 1.0), 9), return_index=True)[1])
    ]
    over = np.maximum(np.abs(vectors[order] + problem.on_rotor[index]) / (1 + LIMIT_SLACK), problem.max_weight[index])
    order = order[over <= over.min() * (1 + LIMIT_SLACK)]
    if coupled := problem.free.sum() > 1:
        order = order[np.sort(np.argsort(np.abs(vectors[order] - correction[index]), kind="stable")[:_MOST_SOLVES])]
    tried = np.tile(correction, (len(order), 1))
    tried[:, index] = vectors[order]
    for row in tried if coupled else ():
        with suppress(SolverError):
            row[:] = optimise_around(problem, row, [index])
    batches = np.array_split(tried, 1 + len(tried) * len(problem.limit) // 1_000_000)
    factor = np.concatenate([limit_factor(problem, batch) for batch in batches])
    score = np.concatenate([problem.score(batch) for batch in batches])
    score[factor > factor.min() * (1 + LIMIT_SLACK)] = np.inf
    return int(order[np.argmax(score <= score.min() + TIE * objective_size(problem))])

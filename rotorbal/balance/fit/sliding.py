"""Sliding planes. The search takes each as free within its weights' reach; here its weights get their angles.

Weights in a groove can make any total in an annulus, and the search saw the whole disc. The problem is convex, so if
its optimum falls in the annulus's hole, the best that can be made lies on the inner circle. With notches, the
arrangements are enumerated.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.any_mass import optimise_around
from rotorbal.balance.fit.groove import least_resultant, movement, notch_arrangements, slide_to
from rotorbal.balance.fit.ranking import TIE, limit_factor
from rotorbal.balance.fit.relaxation import objective_scale
from rotorbal.balance.fit.result import Slide
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Floats

_MAX_SOLVES = 40
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class SlidingSolution:
    slides: tuple[Slide, ...]
    vector: complex
    """The plane's correction."""
    proven: bool
    """Whether no other angles do better, with the other planes free of their holes."""


def slide_plane(ideal: ContinuousSolution, problem: Problem, correction: Complexes, index: int) -> SlidingSolution:
    """The angles that make the plane's part of `correction`; or if none do, those best for the whole machine."""
    plane = ideal.job.planes[index]
    weights = [weight for weight in ideal.log.on_rotor if weight.plane == plane.name]
    masses = np.array([plane.at_radius(weight) for weight in weights]) / plane.leverage
    angle_sign = ideal.job.mirror(1j).imag  # from the weight direction to the phase direction, and back
    start = angle_sign * np.radians([weight.angle for weight in weights])
    on_rotor = problem.on_rotor[index]

    def best_of(totals: Complexes, movements: Floats) -> int:
        return _best_vector(problem, correction, index, totals - on_rotor, movements)

    total = complex(on_rotor + correction[index])
    inner_radius = least_resultant(masses)
    proven = True
    if plane.holes is None and abs(total) < inner_radius * (1 - LIMIT_SLACK):
        total = _best_on_circle(inner_radius, best_of)
        proven = False
    total = np.clip(abs(total), inner_radius, masses.sum()) * np.exp(1j * np.angle(total))
    end = start
    if abs(total - on_rotor) > LIMIT_SLACK * masses.sum():
        end = slide_to(masses, start, total)
    if plane.holes is not None:
        notches = [angle for hole, angle in enumerate(plane.hole_angles, 1) if hole not in plane.blocked_holes]
        arrangements, totals, complete = notch_arrangements(masses, end, angle_sign * np.radians(notches))
        end = arrangements[best_of(totals, movement(start, arrangements))]
        proven = bool(complete and problem.free.sum() == 1)

    end_degrees = np.round(angle_sign * np.degrees(end), 9) % 360
    moves = movement(start[:, None], end[:, None]) > 1e-7
    slides = []
    for weight, end_angle, moved in zip(weights, end_degrees.tolist(), moves, strict=True):
        from_angle = weight.angle % 360
        to_angle = end_angle if moved else from_angle
        slides.append(Slide(weight.mass, from_angle, to_angle, plane.other_radius(weight)))
    return SlidingSolution(tuple(slides), complex(masses @ np.exp(1j * end) - on_rotor), proven)


def _best_on_circle(radius: float, best_of: Callable[[Complexes, Floats], int]) -> complex:
    """A grid search round the circle, refined five times."""
    angle = 0.0
    step = np.pi / 12
    for steps_each_way in (12, 4, 4, 4, 4, 4):
        angles = angle + step * np.arange(-steps_each_way, steps_each_way + 1)
        totals = np.asarray(radius * np.exp(1j * angles), complex)
        angle = angles[best_of(totals, np.abs(angles - angle))]
        step /= 4
    return complex(radius * np.exp(1j * angle))


def _best_vector(problem: Problem, correction: Complexes, plane: int, vectors: Complexes, movements: Floats) -> int:
    """Which of these corrections of one plane is best, with the others re-optimised. Least movement settles ties."""
    # The candidates stay in order of movement throughout, and of equal vectors only the first is kept.
    candidates = np.argsort(movements, kind="stable")
    rounded = np.round(vectors[candidates] / (np.abs(vectors).max() or 1.0), 9)
    _, first_of_each = np.unique(rounded, return_index=True)
    candidates = candidates[np.sort(first_of_each)]

    within = problem.within_max_weight(vectors[candidates], plane)
    if within.any():
        candidates = candidates[within]
    else:
        totals = np.abs(vectors[candidates] + problem.on_rotor[plane])
        candidates = candidates[totals <= totals.min() * (1 + LIMIT_SLACK)]

    coupled = problem.free.sum() > 1
    if coupled:  # each costs a solve, so only those nearest to the search's vector are tried
        by_distance = np.argsort(np.abs(vectors[candidates] - correction[plane]), kind="stable")
        candidates = candidates[np.sort(by_distance[:_MAX_SOLVES])]
    trials = np.tile(correction, (len(candidates), 1))
    trials[:, plane] = vectors[candidates]
    if coupled:
        for trial in trials:
            with suppress(SolverError):
                trial[:] = optimise_around(problem, trial, [plane])

    batches = np.array_split(trials, 1 + len(trials) * len(problem.limit) // _CELLS_AT_ONCE)
    factor = np.concatenate([limit_factor(problem, batch) for batch in batches])
    score = np.concatenate([problem.score(batch) for batch in batches])
    score[factor > factor.min() * (1 + LIMIT_SLACK)] = np.inf
    ties_best = score <= score.min() + TIE * objective_scale(problem)
    return int(candidates[np.argmax(ties_best)])

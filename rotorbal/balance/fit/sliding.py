"""Sliding weights in a plain groove. The search takes the plane as free within their reach; here they get angles.

Weights in a groove can make any total in an annulus, and the search saw the whole disc. The problem is convex, so if
its optimum falls in the annulus's hole, the best that can be made lies on the inner circle.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.any_mass import optimise_around
from rotorbal.balance.fit.groove import least_resultant, movement, slide_to
from rotorbal.balance.fit.ranking import TIE, limit_factor
from rotorbal.balance.fit.relaxation import objective_scale
from rotorbal.balance.fit.result import Slide
from rotorbal.balance.job import Plane, Weight
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Complexes, Floats


@dataclass(frozen=True)
class SlidingWeights:
    """The weights of a sliding plane. Angles are in radians, in the phase direction."""

    plane: Plane
    listed: tuple[Weight, ...]
    masses: Floats
    """At the correction radius."""
    start: Floats
    angle_sign: float
    """From the weight direction to the phase direction, and back."""

    @classmethod
    def of(cls, ideal: ContinuousSolution, plane: Plane) -> "SlidingWeights":
        listed = tuple(weight for weight in ideal.log.on_rotor if weight.plane == plane.name)
        masses = np.array([plane.at_radius(weight) for weight in listed]) / plane.leverage
        angle_sign = ideal.job.mirror(1j).imag
        start = angle_sign * np.radians([weight.angle for weight in listed])
        return cls(plane, listed, masses, start, angle_sign)

    def slides(self, end: Floats) -> tuple[Slide, ...]:
        """Each weight with its way to these angles, as the engineer sees it."""
        end_degrees = np.round(self.angle_sign * np.degrees(end), 9) % 360
        moves = movement(self.start[:, None], end[:, None]) > 1e-7
        slides = []
        for weight, end_angle, moved in zip(self.listed, end_degrees.tolist(), moves, strict=True):
            from_angle = weight.angle % 360
            to_angle = end_angle if moved else from_angle
            slides.append(Slide(weight.mass, from_angle, to_angle, self.plane.other_radius(weight)))
        return tuple(slides)


def slide_in_groove(
    ideal: ContinuousSolution, problem: Problem, correction: Complexes, index: int
) -> tuple[tuple[Slide, ...], complex]:
    """The slides that make the plane's part of `correction`, or else are best for the machine; and what they make."""
    weights = SlidingWeights.of(ideal, ideal.job.planes[index])
    masses = weights.masses
    on_rotor = problem.on_rotor[index]

    def best_of(totals: Complexes, movements: Floats) -> int:
        return _best_vector(problem, correction, index, totals - on_rotor, movements)

    total = complex(on_rotor + correction[index])
    inner_radius = least_resultant(masses)
    if abs(total) < inner_radius * (1 - LIMIT_SLACK):
        total = _best_on_circle(inner_radius, best_of)
    total = np.clip(abs(total), inner_radius, masses.sum()) * np.exp(1j * np.angle(total))
    end = weights.start
    if abs(total - on_rotor) > LIMIT_SLACK * masses.sum():
        end = slide_to(masses, weights.start, total)
    return weights.slides(end), complex(masses @ np.exp(1j * end) - on_rotor)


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
    candidates = np.argsort(movements, kind="stable")
    trials = np.tile(correction, (len(candidates), 1))
    trials[:, plane] = vectors[candidates]
    if problem.free.sum() > 1:
        for trial in trials:
            with suppress(SolverError):
                trial[:] = optimise_around(problem, trial, [plane])

    factor = limit_factor(problem, trials)
    score = problem.score(trials)
    score[factor > factor.min() * (1 + LIMIT_SLACK)] = np.inf
    ties_best = score <= score.min() + TIE * objective_scale(problem)
    return int(candidates[np.argmax(ties_best)])

"""Sliding weights in notches. The vectors that they can make are listed, and the search picks one for each plane.

So such a plane is a discrete choice like one with sizes, whose patterns take no operations and no mass. A weight in a
blocked notch stays there.
"""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.groove import least_resultant, movement, notch_arrangements, slide_to
from rotorbal.balance.fit.ranking import TIE, limit_factor
from rotorbal.balance.fit.relaxation import objective_scale
from rotorbal.balance.fit.result import Slide
from rotorbal.balance.fit.ring import Integers
from rotorbal.balance.fit.sliding import SlidingWeights
from rotorbal.balance.installed_weights import hole_of, is_in_blocked_hole
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes, Floats

_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Arrangements:
    """The ways to set one plane's weights, in rising order of movement. No two make the same vector."""

    weights: SlidingWeights
    angles: Floats
    """Arrangements × weights."""
    vectors: Complexes
    """The correction that each makes."""
    complete: bool
    """False if there were too many to list."""

    def slides(self, choice: int) -> tuple[Slide, ...]:
        return self.weights.slides(self.angles[choice])


def list_arrangements(ideal: ContinuousSolution, index: int, near: complex, widely: bool = False) -> Arrangements:
    """The arrangements that keep Max weight, or come nearest to it. If there are too many, those round `near`."""
    plane = ideal.job.planes[index]
    weights = SlidingWeights.of(ideal, plane)
    hole_angles = np.array(plane.hole_angles)
    notches = weights.angle_sign * np.radians(hole_angles)
    open_notches = np.delete(notches, [hole - 1 for hole in plane.blocked_holes])
    is_loose = np.array([not is_in_blocked_hole(plane, weight) for weight in weights.listed])
    # A weight in the notch at 51.4° may have been typed as 51°, and need not move to be there.
    start = weights.start.copy()
    for position, weight in enumerate(weights.listed):
        hole = hole_of(hole_angles, weight.angle)
        if hole is not None:
            start[position] = notches[hole]

    masses = weights.masses[is_loose]
    loose_start = start[is_loose]
    present = masses @ np.exp(1j * loose_start)
    groove_angles = _in_groove(masses, loose_start, near)
    loose_angles, totals, complete = notch_arrangements(masses, groove_angles, open_notches, widely)
    vectors = totals - present
    vectors[np.abs(vectors) < 1e-12 * masses.sum()] = 0
    kept = _distinct_by_movement(vectors / masses.sum(), movement(loose_start, loose_angles))
    kept = kept[_nearest_to_max_weight(ideal.problem, index, vectors[kept])]

    angles = np.tile(start, (len(kept), 1))
    angles[:, is_loose] = loose_angles[kept]
    stays = movement(start[:, None], angles[:, :, None]) < 1e-7
    return Arrangements(weights, np.where(stays, weights.start, angles), vectors[kept], complete)


def _in_groove(masses: Floats, start: Floats, correction: complex) -> Floats:
    """The angles that would come nearest to the correction if there were no notches."""
    if len(masses) < 2:
        return start
    total = masses @ np.exp(1j * start) + correction
    length = np.clip(abs(total), least_resultant(masses), masses.sum())
    return slide_to(masses, start, length * np.exp(1j * np.angle(total)))


def _distinct_by_movement(vectors: Complexes, movements: Floats) -> Integers:
    """The indices in rising order of movement, with only the first of equal vectors."""
    order = np.argsort(np.round(movements, 9), kind="stable")
    _, first_of_each = np.unique(np.round(vectors[order], 9), return_index=True)
    return order[np.sort(first_of_each)]


def _nearest_to_max_weight(problem: Problem, plane: int, vectors: Complexes) -> Integers:
    """The indices of the vectors that keep the plane's Max weight; or if none does, of those with the least total."""
    within = problem.within_max_weight(vectors, plane)
    if within.any():
        return np.flatnonzero(within)
    totals = np.abs(vectors + problem.on_rotor[plane])
    return np.flatnonzero(totals <= totals.min() * (1 + LIMIT_SLACK))


def least_movement(problem: Problem, correction: Complexes, plane: int, vectors: Complexes) -> int:
    """The first of the plane's vectors that does as well as the one in `correction`, with the other planes held."""
    chosen = int(np.abs(vectors - correction[plane]).argmin())
    max_factor = limit_factor(problem, correction)
    max_score = problem.score(correction) + TIE * objective_scale(problem)
    batch_size = _CELLS_AT_ONCE // len(problem.limit) + 1
    for first in range(0, chosen, batch_size):
        batch = vectors[first : min(first + batch_size, chosen)]
        trials = np.tile(correction, (len(batch), 1))
        trials[:, plane] = batch
        as_good = (limit_factor(problem, trials) <= max_factor * (1 + 1e-12)) & (problem.score(trials) <= max_score)
        if as_good.any():
            return first + int(as_good.argmax())
    return chosen

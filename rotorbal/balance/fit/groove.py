"""Where weights in a groove must sit to make a vector, with the least movement. Angles are in radians.

It is the inverse kinematics of a planar chain whose links are the masses:

    minimise    sum(|angle - start|)
    subject to  sum(mass * exp(i * angle)) = total

Any two weights close the chain by the law of cosines. So a greedy solution is improved by block coordinate descent, in
which a third weight is tried all round the groove. That finds a local optimum, so it starts from several orders.
"""

from itertools import combinations

import numpy as np
from numpy.random import RandomState

from rotorbal.balance.fit.ring import Integers
from rotorbal.notation.phasor import Complexes, Floats

_MAX_ARRANGEMENTS = 300_000
_COARSE_STEPS = np.radians(np.arange(-180, 180, 0.5))
_FINE_STEPS = np.arange(-20, 20) * 4e-4


def least_resultant(masses: Floats) -> float:
    """The shortest vector that the weights can make: more than zero if one outweighs all the others."""
    return max(2 * float(masses.max()) - float(masses.sum()), 0.0)


def movement(start: Floats, end: Floats) -> Floats:
    """The sum of the angles through which the weights move, each by the shorter way."""
    return np.abs(_wrapped(end - start)).sum(axis=-1)


def slide_to(masses: Floats, start: Floats, total: complex) -> Floats:
    """The angles that make `total`, which must be within the weights' reach."""
    random = RandomState(0)
    count = len(masses)
    orders = [np.argsort(-masses, kind="stable")]
    orders += [random.permutation(count) for _ in range(24 // count)]
    solutions = []
    for order in orders:
        angles = _greedy_angles(masses, start, total, order)
        solutions.append(_coordinate_descent(masses, start, angles, total))
    return min(solutions, key=lambda angles: round(float(movement(start, angles)), 9))


def _wrapped(angles: Floats) -> Floats:
    """The same angles, between -pi and pi."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _included_angle(side: float | Floats, other_side: Floats, opposite: float | Floats) -> Floats:
    """A triangle's angle between two sides, by the law of cosines; or the nearest to it if the sides do not close."""
    cosine = (side**2 + other_side**2 - opposite**2) / np.maximum(2 * side * other_side, 1e-300)
    return np.arccos(np.clip(cosine, -1, 1))


def _greedy_angles(masses: Floats, start: Floats, total: complex, order: Integers) -> Floats:
    """Move each weight in turn just far enough that the later ones can make what is left."""
    angles = start.copy()
    remainder = total
    for position, weight in enumerate(order[:-1]):
        if abs(remainder) > 1e-12 * masses.sum():
            later = masses[order[position + 1 :]]
            later_reach = np.array([least_resultant(later), later.sum()])
            least_turn, most_turn = _included_angle(masses[weight], np.array(abs(remainder)), later_reach)
            direction = np.angle(remainder)
            turn = _wrapped(start[weight] - direction)
            angles[weight] = direction + np.copysign(np.clip(abs(turn), least_turn, most_turn), turn)
        remainder -= masses[weight] * np.exp(1j * angles[weight])
    angles[order[-1]] = np.angle(remainder)
    return angles


def _coordinate_descent(masses: Floats, start: Floats, angles: Floats, total: complex) -> Floats:
    """Try one weight all round the groove, with two others closing the chain, until no three can do better."""

    def best_closure(current: Floats, trials: Floats, pair: list[int]) -> Floats:
        rows = np.vstack([current, _close_chain(masses, trials, pair, total)])
        return rows[np.round(movement(start, rows), 9).argmin()]

    count = len(masses)
    for _ in range(4):
        movement_before = movement(start, angles)
        for pair in map(list, combinations(range(count), 2)):
            if count == 2:
                angles = best_closure(angles, angles[None, :], pair)
            for third in range(count):
                if third in pair:
                    continue
                trial_angles = np.append(start[third] + _COARSE_STEPS, angles[third] + _FINE_STEPS)
                trials = np.tile(angles, (len(trial_angles), 1))
                trials[:, third] = trial_angles
                angles = best_closure(angles, trials, pair)
        if movement(start, angles) > movement_before - 1e-6:
            break
    return angles


def _close_chain(masses: Floats, rows: Floats, pair: list[int], total: complex) -> Floats:
    """The rows of angles in which this pair can make what the others leave, each with the pair set in both ways."""
    first_mass, second_mass = masses[pair]
    vectors = masses * np.exp(1j * rows)
    remainder = total - vectors.sum(axis=1) + vectors[:, pair].sum(axis=1)
    length = np.abs(remainder)
    closes = (length <= first_mass + second_mass) & (length >= abs(first_mass - second_mass))
    rows = np.tile(rows[closes], (2, 1))
    remainder = np.tile(remainder[closes], 2)
    side = np.repeat([1, -1], closes.sum())
    first_angle = np.angle(remainder) + side * _included_angle(first_mass, np.abs(remainder), second_mass)
    rows[:, pair[0]] = first_angle
    rows[:, pair[1]] = np.angle(remainder - first_mass * np.exp(1j * first_angle))
    return rows


def notch_arrangements(masses: Floats, near: Floats, notches: Floats, widely: bool) -> tuple[Floats, Complexes, bool]:
    """Rows of angles with each weight in a notch of its own, their vectors, and whether that is every such row.

    If there are too many, they are those round `near`: a few, or with `widely`, as many as can be listed.
    """
    count = len(masses)
    complete = len(notches) ** count <= _MAX_ARRANGEMENTS
    choices_each = len(notches)
    if not complete:
        choices_each = max(int(_MAX_ARRANGEMENTS ** (1 / count)), 2)
        if not widely:
            choices_each = min(choices_each, 5)
    distance = movement(near[:, None, None], notches[None, :, None])
    for weight in range(count):  # each weight's first choice is a notch of its own, so that there is always a row
        own = distance[weight].argmin()
        distance[weight, own] = -1.0
        distance[weight + 1 :, own] = np.inf
    choices = np.argsort(distance, axis=1, kind="stable")[:, :choices_each]
    rows = np.stack(np.meshgrid(*choices, indexing="ij"), axis=-1).reshape(-1, count)
    distinct = (np.diff(np.sort(rows, axis=1), axis=1) > 0).all(axis=1)
    angles = notches[rows[distinct]]
    return angles, np.exp(1j * angles) @ masses, complete

"""Where weights in a groove must sit to make a vector, with the least movement. Angles are in radians."""

from itertools import combinations

import numpy as np
from numpy.random import RandomState

from rotorbal.notation.phasor import Complexes, Floats

_MOST_ROWS = 300_000
_TURNS = np.radians(np.arange(-180, 180, 0.5))


def shortest(masses: Floats) -> float:
    """The least that the weights can add up to: more than nothing if one outweighs all the others."""
    return max(2 * float(masses.max()) - float(masses.sum()), 0.0)


def movement(start: Floats, end: Floats) -> Floats:
    """The angle through which all the weights move together."""
    return np.abs((end - start + np.pi) % (2 * np.pi) - np.pi).sum(axis=-1)


def slide_to(masses: Floats, start: Floats, total: complex) -> Floats:
    """The angles that make `total`, which must be within the weights' reach."""
    random, count = RandomState(0), len(masses)
    orders = [np.argsort(-masses, kind="stable"), *(random.permutation(count) for _ in range(24 // count))]
    found = (_improved(masses, start, _first(masses, start, total, order), total) for order in orders)
    return min(found, key=lambda angles: round(float(movement(start, angles)), 9))


def _opening(side: float | Floats, length: Floats, opposite: float | Floats) -> Floats:
    """A triangle's angle between `side` and `length`, or the nearest to it if the sides do not close."""
    return np.arccos(np.clip((side**2 + length**2 - opposite**2) / np.maximum(2 * side * length, 1e-300), -1, 1))


def _first(masses: Floats, start: Floats, total: complex, order: np.ndarray) -> Floats:
    """Move each weight in turn just far enough that the others can make what is left."""
    angles = start.copy()
    for place, n in enumerate(order[:-1]):
        others, towards = masses[order[place + 1 :]], np.angle(total)
        if abs(total) > 1e-12 * masses.sum():
            least, most = _opening(masses[n], np.array(abs(total)), np.array([shortest(others), others.sum()]))
            turn = (start[n] - towards + np.pi) % (2 * np.pi) - np.pi
            angles[n] = towards + np.copysign(np.clip(abs(turn), least, most), turn)
        total -= masses[n] * np.exp(1j * angles[n])
    angles[order[-1]] = np.angle(total)
    return angles


def _improved(masses: Floats, start: Floats, angles: Floats, total: complex) -> Floats:
    """Try one weight all round the groove, with two others closing the sum, until no three can do better."""
    for _ in range(4):
        before = movement(start, angles)
        for pair in map(list, combinations(range(len(masses)), 2)):
            others: list[int | None] = [n for n in range(len(masses)) if n not in pair]
            for third in others or [None]:
                rows = np.tile(angles, (1 if third is None else len(_TURNS) + 40, 1))
                if third is not None:
                    rows[:, third] = np.append(start[third] + _TURNS, angles[third] + np.arange(-20, 20) * 4e-4)
                rows = np.vstack([angles, _closed(masses, rows, pair, total)])
                angles = rows[np.round(movement(start, rows), 9).argmin()]
        if movement(start, angles) > before - 1e-6:
            break
    return angles


def _closed(masses: Floats, rows: Floats, pair: list[int], total: complex) -> Floats:
    """The rows in which this pair can make what the others leave, each in both ways."""
    (first, second), vectors = masses[pair], masses * np.exp(1j * rows)
    rest = total - vectors.sum(axis=1) + vectors[:, pair].sum(axis=1)
    fits = (np.abs(rest) <= first + second) & (np.abs(rest) >= abs(first - second))
    rows, rest = np.tile(rows[fits], (2, 1)), np.tile(rest[fits], 2)
    rows[:, pair[0]] = np.angle(rest) + np.repeat([1, -1], fits.sum()) * _opening(first, np.abs(rest), second)
    rows[:, pair[1]] = np.angle(rest - first * np.exp(1j * rows[:, pair[0]]))
    return rows


def in_notches(masses: Floats, near: Floats, notches: Floats) -> tuple[Floats, Complexes, bool]:
    """Rows of angles with each weight in a notch of its own, their sums, and whether that is every such row.

    If there are too many, they are those round `near`.
    """
    count = len(masses)
    every = len(notches) ** count <= _MOST_ROWS
    width = len(notches) if every else max(min(int(_MOST_ROWS ** (1 / count)), 5), 2)
    apart = movement(near[:, None, None], notches[None, :, None])
    for n in range(count):  # each weight's first choice is a notch of its own, so that there is always a row
        own = apart[n].argmin()
        apart[n, own], apart[n + 1 :, own] = -1.0, 9.0
    choices = np.argsort(apart, axis=1, kind="stable")[:, :width]
    rows = np.stack(np.meshgrid(*choices, indexing="ij"), axis=-1).reshape(-1, count)
    rows = notches[rows[(np.diff(np.sort(rows, axis=1), axis=1) > 0).all(axis=1)]]
    return rows, np.exp(1j * rows) @ masses, every

"""Where a design starts from: coarse scans of the discs' sizes and places."""

import itertools
import math

import numpy as np

from rotorbal.errors import Progress
from rotorbal.rotor.disc_sizes import DesignSpace
from rotorbal.rotor.layouts import placements
from rotorbal.rotor.local_search import PENALTY, Candidate, frame_of
from rotorbal.rotor.matrices import Real
from rotorbal.rotor.model import Rotor

_SCANNED_STARTS = 3
_SCAN_PENALTY = 2.0
"""Mild, so that the scan does not pass over a good start for being a little unstable."""
_SHORT_LIST = 16


def starts_in(space: DesignSpace, progress: Progress) -> list[Candidate]:
    """The best of a coarse scan, the given discs, and the smallest and largest discs.

    The descent is local, and moving a critical speed out of the running range is a valley of its own.
    """
    shares, frame = _scan_points(space.dimension), frame_of(space.rotor)
    scanned, scores = [], []
    for index, point in enumerate(shares):
        progress("Scanning disc sizes", index / len(shares))
        scanned.append(space.spread(point))
        scores.append(_scores(Candidate(scanned[-1], frame)))
    strict, mild = np.array(scores).T
    nearest = np.argsort(np.linalg.norm(shares[:, None] - shares, axis=2), axis=1)[:, : 1 + 2 * space.dimension]
    valleys = [index for index in np.argsort(mild) if mild[index] <= mild[nearest[index]].min()]
    chosen = [np.argmin(strict), *valleys[: _SCANNED_STARTS + space.dimension // 2]]
    rotors = [*(scanned[index] for index in chosen), *_landmarks(space)]
    return [Candidate(rotor, frame) for index, rotor in enumerate(rotors) if rotor not in rotors[:index]]


def promising_places(rotor: Rotor, progress: Progress) -> list[Rotor]:
    """The few layouts in which to size the discs, and last the given one, so that moving can only help.

    Every layout is tried with three sizes, and the best of them with a coarse scan.
    """
    rotors = placements(rotor)
    for keep, is_scanned in ((_SHORT_LIST, False), (4, True)):
        if len(rotors) <= keep:
            continue
        scores = []
        for index, placed in enumerate(rotors):
            progress("Scanning places", index / len(rotors))
            space, frame = DesignSpace.of(placed), frame_of(placed)
            sized = [*_landmarks(space), *map(space.spread, _scan_points(space.dimension)[::3] if is_scanned else ())]
            scores.append(np.min([_scores(Candidate(each, frame)) for each in sized], axis=0))
        # By turns the best that is stable, and the best that might be made so.
        ranked = dict.fromkeys(np.argsort(scores, axis=0, kind="stable").ravel().tolist())
        rotors = [rotors[index] for index in list(ranked)[:keep]]
    return rotors if any(each.discs == tuple(rotor.discs) for each in rotors) else [*rotors, rotor]


def _landmarks(space: DesignSpace) -> list[Rotor]:
    """With the given discs, the smallest and the largest."""
    ends = (space.spread(np.full(space.dimension, share)) for share in (0.0, 1.0))
    return [space.allowed_rotor_near(space.coordinates(space.rotor)), *ends]


def _scores(candidate: Candidate) -> tuple[float, float]:
    """With the descent's own penalty on instability, and with a mild one."""
    height, instability = math.log(max(candidate.factor, 1e-300)), max(candidate.instability, 0)
    return height + PENALTY * instability, height + _SCAN_PENALTY * instability


def _scan_points(dimension: int) -> Real:
    """Points inside the unit cube: the middles of a grid's cells, or scattered if a grid would be too large."""
    if dimension <= 2:
        count = 32 if dimension == 1 else 10
        return np.array(list(itertools.product((np.arange(count) + 0.5) / count, repeat=dimension)))
    # Denser towards the ends, because the best discs are often on their limits.
    return np.random.default_rng(0).beta(0.5, 0.5, (min(60 * dimension, 400), dimension))

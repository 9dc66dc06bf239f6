"""Multistart: the starting points of the descents, from coarse scans of the discs' sizes and places.

The descent is local, and moving a critical speed out of the running range is a basin of its own. A scan scores each
sample by the descent's merit, with the sampled peak in place of the certified bound, so that it solves no LMI:

    score = ln(peak of Y / allowed) + penalty × max(instability, 0)

The starts are the samples that score no worse than their nearest neighbours (topographical selection).
"""

import itertools
import math

import numpy as np

from rotorbal.errors import Progress
from rotorbal.notation.phasor import Floats
from rotorbal.rotor.design_space import DesignSpace
from rotorbal.rotor.layouts import placements
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.trust_region import PENALTY, Candidate, condensed_base_model

_SCANNED_STARTS = 3
_MILD_PENALTY = 2.0
"""So that the scan does not pass over a good start for being a little unstable."""
_SHORT_LIST = 16
_FINAL_LIST = 4


def starting_points(space: DesignSpace, progress: Progress) -> list[Candidate]:
    """The best of a coarse scan, the given discs, and the smallest and largest discs."""
    points = _scan_points(space.dimension)
    base_model = condensed_base_model(space.rotor)
    scanned = []
    scores = []
    for index, point in enumerate(points):
        progress("Scanning disc sizes", index / len(points))
        rotor = space.from_unit_cube(point)
        scanned.append(rotor)
        scores.append(_scores(Candidate(rotor, base_model)))
    strict_scores, mild_scores = np.array(scores).T

    minima = _local_minima(points, mild_scores)
    chosen = [int(np.argmin(strict_scores)), *minima[: _SCANNED_STARTS + space.dimension // 2]]
    rotors = [scanned[index] for index in chosen] + _reference_designs(space)
    distinct = [rotor for index, rotor in enumerate(rotors) if rotor not in rotors[:index]]
    return [Candidate(rotor, base_model) for rotor in distinct]


def _local_minima(points: Floats, scores: Floats) -> list[int]:
    """The indices of the points that none of their 2 × dimension nearest neighbours beats, the best first."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    neighbourhoods = np.argsort(distances, axis=1)[:, : 1 + 2 * points.shape[1]]
    return [index for index in np.argsort(scores) if scores[index] <= scores[neighbourhoods[index]].min()]


def promising_layouts(rotor: Rotor, progress: Progress) -> list[Rotor]:
    """The few layouts in which to size the discs. The given one is among them, so that moving can only help.

    Every layout is tried with three sizes, and the best of them with a coarse scan.
    """
    layouts = _screen_layouts(placements(rotor), _SHORT_LIST, progress, with_scan=False)
    layouts = _screen_layouts(layouts, _FINAL_LIST, progress, with_scan=True)
    if not any(layout.discs == tuple(rotor.discs) for layout in layouts):
        layouts.append(rotor)
    return layouts


def _screen_layouts(layouts: list[Rotor], keep: int, progress: Progress, *, with_scan: bool) -> list[Rotor]:
    """The `keep` layouts that score best over a few sizes of their discs."""
    if len(layouts) <= keep:
        return layouts
    best_scores = []
    for index, layout in enumerate(layouts):
        progress("Scanning places", index / len(layouts))
        space = DesignSpace.of(layout)
        base_model = condensed_base_model(layout)
        designs = _reference_designs(space)
        if with_scan:
            designs += [space.from_unit_cube(point) for point in _scan_points(space.dimension)[::3]]
        scores = [_scores(Candidate(design, base_model)) for design in designs]
        best_scores.append(np.min(scores, axis=0))
    # Interleave the two rankings: by turns the best that is stable, and the best that might be made so.
    interleaved = np.argsort(best_scores, axis=0, kind="stable").ravel().tolist()
    ranking = list(dict.fromkeys(interleaved))
    return [layouts[index] for index in ranking[:keep]]


def _reference_designs(space: DesignSpace) -> list[Rotor]:
    """The rotor with the given discs, with the smallest and with the largest."""
    given = space.feasible_rotor_near(space.coordinates(space.rotor))
    smallest = space.from_unit_cube(np.zeros(space.dimension))
    largest = space.from_unit_cube(np.ones(space.dimension))
    return [given, smallest, largest]


def _scores(candidate: Candidate) -> tuple[float, float]:
    """The score with the descent's own penalty on instability, and with a mild one."""
    log_factor = math.log(max(candidate.factor, 1e-300))
    instability = max(candidate.instability, 0)
    return log_factor + PENALTY * instability, log_factor + _MILD_PENALTY * instability


def _scan_points(dimension: int) -> Floats:
    """Points inside the unit cube: the middles of a grid's cells, or a seeded sample if a grid would be too large."""
    if dimension <= 2:
        count = 32 if dimension == 1 else 10
        midpoints = (np.arange(count) + 0.5) / count
        return np.array(list(itertools.product(midpoints, repeat=dimension)))
    count = min(60 * dimension, 400)
    # The arcsine distribution is denser towards the ends, and the best discs are often on their limits.
    return np.random.default_rng(0).beta(0.5, 0.5, (count, dimension))

"""Sizing discs for the least unbalance response, with the rotor stable up to top speed plus margin."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rotorbal.errors import Fault, InputError, Notice, Progress, SolverError, no_progress
from rotorbal.rotor.analysis import Analysis, analyse, behaviour_notices
from rotorbal.rotor.disc_sizes import DesignSpace, Sizing, size_ranges
from rotorbal.rotor.local_search import PENALTY, Candidate, descend
from rotorbal.rotor.matrices import Real
from rotorbal.rotor.model import Disc, Rotor
from rotorbal.rotor.response import bound_spans, whole_range
from rotorbal.rotor.stability import stability_limit_rpm
from rotorbal.rotor.validate import check_rotor

_SCANNED_STARTS = 3
_SCAN_PENALTY = 2.0
"""Mild, so that the scan does not pass over a good start for being a little unstable."""


@dataclass(frozen=True)
class DiscDesign:
    analysis: Analysis
    """The full model's answers for the rotor with the designed discs."""
    bound: float
    """What the LMIs certify for the peak of Y, in metres."""
    bound_factor: float
    """γ: what they certify for Y as a multiple of the rotor's bound, or of 1 m if it has none."""
    feasible: bool
    """False if no disc was found that keeps every limit. The discs are then the nearest found."""
    histories: tuple[tuple[float, ...], ...]
    """γ after each step from each start, beginning with the start that won."""
    notices: tuple[Notice, ...]

    @property
    def rotor(self) -> Rotor:
        return self.analysis.rotor

    @property
    def discs(self) -> dict[str, Disc]:
        """The designed discs, by name."""
        return {disc.name: disc for disc in self.rotor.discs if disc.design}


def design_discs(rotor: Rotor, progress: Progress = no_progress) -> DiscDesign:
    """Choose the diameter and thickness of every disc that has `design` limits."""
    check_rotor(rotor)
    space = DesignSpace.of(rotor)
    if not space.sizings:
        raise InputError([Fault("no disc is marked for design. Mark at least one.", ("discs",))])
    starts = _starts(space, progress)
    paths = _descents(space, starts, progress)
    if not paths and any(math.isfinite(start.factor) for start in starts):
        raise SolverError("The LMI solver failed from every starting disc. Check the bearings' damping.")
    best = _best([candidate for path in paths for candidate in path] or starts)
    paths.sort(key=lambda path: best not in path)
    design = _report(space, best, paths)
    progress("Designing discs", 1.0)
    return design


def _starts(space: DesignSpace, progress: Progress) -> list[Candidate]:
    """The best of a coarse scan, the given discs, and the smallest and largest discs.

    The descent is local, and moving a critical speed out of the running range is a valley of its own.
    """
    shares = _scan_points(space.dimension)
    scanned, scores = [], []
    for index, point in enumerate(shares):
        progress("Scanning disc sizes", index / len(shares))
        candidate = Candidate(space.spread(point))
        scanned.append(candidate.rotor)
        scores.append((math.log(max(candidate.factor, 1e-300)), max(candidate.instability, 0)))
    heights, instabilities = np.array(scores).T
    mild = heights + _SCAN_PENALTY * instabilities
    nearest = np.argsort(np.linalg.norm(shares[:, None] - shares, axis=2), axis=1)[:, : 1 + 2 * space.dimension]
    valleys = [index for index in np.argsort(mild) if mild[index] <= mild[nearest[index]].min()]
    chosen = [np.argmin(heights + PENALTY * instabilities), *valleys[: _SCANNED_STARTS + space.dimension // 2]]
    rotors = [*(scanned[index] for index in chosen), space.allowed_rotor_near(space.coordinates(space.rotor))]
    rotors += [space.spread(np.full(space.dimension, share)) for share in (0.0, 1.0)]
    return [Candidate(rotor) for index, rotor in enumerate(rotors) if rotor not in rotors[:index]]


def _descents(space: DesignSpace, starts: list[Candidate], progress: Progress) -> list[list[Candidate]]:
    paths: list[list[Candidate]] = []
    for number, start in enumerate(starts):
        rival = min((path[-1].merit() for path in paths), default=math.inf)
        path: list[Candidate] = []
        for candidate in descend(space, start):
            progress("Designing discs", (number + 1 - 0.8 ** len(path)) / len(starts))
            path.append(candidate)
            # Give up a descent that would not catch an earlier one in another twenty steps like its last four.
            if len(path) > 4 and candidate.merit() - 5 * (path[-5].merit() - candidate.merit()) > rival:
                break
        paths += [path] if path else []
    return paths


def _scan_points(dimension: int) -> Real:
    """Points inside the unit cube: the middles of a grid's cells, or scattered if a grid would be too large."""
    if dimension <= 2:
        count = 32 if dimension == 1 else 10
        return np.array(list(itertools.product((np.arange(count) + 0.5) / count, repeat=dimension)))
    # Denser towards the ends, because the best discs are often on their limits.
    return np.random.default_rng(0).beta(0.5, 0.5, (min(60 * dimension, 400), dimension))


def _best(candidates: list[Candidate]) -> Candidate:
    """The lowest response that the full model confirms as stable, or else the highest stability limit."""

    def limit(candidate: Candidate, confirm: bool) -> float:
        return stability_limit_rpm(candidate.rotor, candidate.response.matrices, confirm=confirm) or math.inf

    for candidate in sorted(candidates, key=Candidate.merit):
        required = candidate.rotor.required_speed_rpm
        if limit(candidate, confirm=False) >= required and limit(candidate, confirm=True) >= required:
            return candidate
    return max(candidates, key=lambda candidate: limit(candidate, confirm=False))


def _report(space: DesignSpace, best: Candidate, paths: list[list[Candidate]]) -> DiscDesign:
    analysis = analyse(best.rotor)
    bound = factor = best.bound_over(bound_spans(best.rotor))
    if best.rotor.bound:
        bound = best.bound_over((whole_range(best.rotor),))
    failures = [Notice("no-feasible-disc", reason) for reason in _failures(space, analysis)]
    doubts = [notice for sizing in space.sizings for notice in _unstated_limits(sizing, best.rotor)]
    if not failures:
        doubts += behaviour_notices(analysis, "The designed rotor")
    histories = tuple(tuple(candidate.certified_factor for candidate in path) for path in paths)
    return DiscDesign(analysis, bound, factor, not failures, histories, (*failures, *doubts))


def _failures(space: DesignSpace, analysis: Analysis) -> Iterator[str]:
    for sizing in space.sizings:
        for conflict in sizing.conflicts:
            yield f"{sizing.given.name} cannot keep all its limits: {conflict}. The nearest disc is shown."
    if not analysis.stable:
        yield (
            f"No disc within the limits was found that is stable up to {analysis.rotor.required_speed_rpm:,.0f} rpm. "
            f"The most stable found is shown: it reaches {analysis.stability_limit_rpm:,.0f} rpm. "
            "Widen the limits, add bearing damping, or lower the top speed or its margin."
        )
    if math.isinf(analysis.peak.amplitude):
        yield (
            "Every disc tried leaves a resonance below top speed that nothing damps, so the response has no bound. "
            "Give the bearings their damping."
        )


def _unstated_limits(sizing: Sizing, rotor: Rotor) -> Iterator[Notice]:
    disc = next(disc for disc in rotor.discs if disc.name == sizing.given.name)
    for size, ends in zip(("diameter", "thickness"), size_ranges(rotor, sizing.given), strict=True):
        for end, limit in zip(("min", "max"), ends, strict=True):
            if getattr(disc.design, f"{end}_{size}") is None and math.isclose(getattr(disc, size), limit):
                yield Notice(
                    "assumed-limit",
                    f"{disc.name} has no {end} {size}, so {1000 * limit:.4g} mm was assumed, and the design stopped "
                    "there. State the real limit.",
                )

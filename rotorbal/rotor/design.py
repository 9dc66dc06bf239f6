"""Sizing discs for the least unbalance response, with the rotor stable up to top speed plus margin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rotorbal.errors import Fault, InputError, Notice, Progress, SolverError, no_progress
from rotorbal.rotor.analysis import Analysis, analyse, behaviour_notices
from rotorbal.rotor.disc_sizes import DesignSpace, Sizing, size_ranges
from rotorbal.rotor.layouts import layout_faults
from rotorbal.rotor.local_search import Candidate, descend
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import Disc, Rotor
from rotorbal.rotor.response import bound_spans, whole_range
from rotorbal.rotor.stability import stability_limit_rpm, stable_up_to
from rotorbal.rotor.starts import promising_places, starts_in
from rotorbal.rotor.validate import check_rotor

_STARTS_ELSEWHERE = 3
"""How many starts are taken in a layout other than the given one."""
_JOINED = 0.02
"""A descent whose sizes come within this share of an earlier one's would only follow it."""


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
    """Choose the diameter and thickness of every disc that has `design` limits.

    With `rotor.place_and_size`, choose the nodes of the movable discs too.
    """
    check_rotor(rotor)
    if not any(disc.design for disc in rotor.discs):
        raise InputError([Fault("no disc is marked for design. Mark at least one.", ("discs",))])
    rotors, starts, paths = [rotor], list[Candidate](), list[list[Candidate]]()
    if rotor.place_and_size and any(disc.movable for disc in rotor.discs):
        if faults := layout_faults(rotor):
            raise InputError(faults)
        rotors = promising_places(rotor, progress)
    for number, placed in enumerate(rotors):

        def tell(work: str, fraction: float, number: int = number) -> None:
            progress(work, (number + fraction) / len(rotors))

        space, is_given = DesignSpace.of(placed), tuple(placed.discs) == tuple(rotor.discs)
        starts += (own := starts_in(space, tell)[: None if is_given else _STARTS_ELSEWHERE])
        paths += _descents(space, own, paths, tell)
    if not paths and any(math.isfinite(start.factor) for start in starts):
        raise SolverError("The LMI solver failed from every starting disc. Check the bearings' damping.")
    best = _best([candidate for path in paths for candidate in path] or starts)
    paths.sort(key=lambda path: best not in path)
    discs = [replace(disc, node=moved.node) for disc, moved in zip(rotor.discs, best.rotor.discs, strict=True)]
    design = _report(DesignSpace.of(replace(rotor, discs=discs)), Candidate(best.rotor), paths)
    progress("Designing discs", 1.0)
    return design


def _descents(
    space: DesignSpace, starts: list[Candidate], earlier: list[list[Candidate]], progress: Progress
) -> list[list[Candidate]]:
    paths: list[list[Candidate]] = []
    for number, start in enumerate(starts):
        rival = min((path[-1].merit() for path in (*earlier, *paths)), default=math.inf)
        path: list[Candidate] = []
        trodden = [space.coordinates(step.rotor) for each in paths for step in each]
        for candidate in descend(space, start):
            progress("Designing discs", (number + 1 - 0.8 ** len(path)) / len(starts))
            path.append(candidate)
            at = space.coordinates(candidate.rotor)
            if candidate.merit() >= rival and any(abs(at - other).max() < _JOINED for other in trodden):
                break
            # Give up a descent that would not catch an earlier one in another twenty steps like its last four.
            if len(path) > 4 and candidate.merit() - 5 * (path[-5].merit() - candidate.merit()) > rival:
                break
        paths += [path] if path else []
    return paths


def _best(candidates: list[Candidate]) -> Candidate:
    """The lowest response that the full model confirms as stable, or else the highest stability limit."""

    def limit(candidate: Candidate, confirm: bool) -> float:
        matrices = assemble(candidate.rotor) if confirm else candidate.response.matrices
        return stable_up_to(stability_limit_rpm(candidate.rotor, matrices, confirm=confirm))

    for candidate in sorted(candidates, key=Candidate.merit):
        required = candidate.rotor.required_speed_rpm
        if limit(candidate, confirm=False) >= required and limit(candidate, confirm=True) >= required:
            return candidate
    return max(candidates, key=lambda candidate: (limit(candidate, confirm=False), -candidate.instability))


def _report(space: DesignSpace, best: Candidate, paths: list[list[Candidate]]) -> DiscDesign:
    analysis = analyse(best.rotor)
    failures = [Notice("no-feasible-disc", reason) for reason in _failures(space, analysis)]
    doubts = [notice for sizing in space.sizings for notice in _unstated_limits(sizing, best.rotor)]
    try:
        factor = best.bound_over(bound_spans(best.rotor))
        bound = best.bound_over((whole_range(best.rotor),)) if best.rotor.bound else factor
    except SolverError:
        bound = factor = math.inf
        message = "The LMI certificate does not cover this design: its solver failed. The peak is the full model's."
        doubts.append(Notice("not-certified", message))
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
            "The certified bound does not cover speeds above that, where there is no steady response. "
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

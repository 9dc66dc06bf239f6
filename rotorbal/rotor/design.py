"""Disc design: the sizes that give the least unbalance response, with the rotor stable up to top speed plus margin.

    minimise γ    subject to    Y(W) <= γ × allowed(W)    for W up to top speed
                                Re s(W) <= 0              for every root s, and W up to the required speed
                                the discs' limits on size and mass

The problem is not convex. A `trust_region` descent runs from each point of `multistart`, and the best design is then
analysed and certified on the full model.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rotorbal.errors import Fault, InputError, Notice, Progress, SolverError, no_progress
from rotorbal.messages import rotor as messages
from rotorbal.rotor.analysis import Analysis, analyse, behaviour_notices
from rotorbal.rotor.design_space import DesignSpace, size_ranges
from rotorbal.rotor.disc import Disc
from rotorbal.rotor.layouts import layout_faults
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.multistart import promising_layouts, starting_points
from rotorbal.rotor.response import bound_spans, whole_range
from rotorbal.rotor.stability import stability_limit_rpm, stable_up_to
from rotorbal.rotor.trust_region import Candidate, descend
from rotorbal.rotor.validate import check_rotor

Descent = list[Candidate]
"""The iterates from one start."""

_STARTS_IN_OTHER_LAYOUTS = 3
"""How many starts are taken in a layout other than the given one."""
_MERGE_DISTANCE = 0.02
"""A descent whose sizes come within this fraction of an earlier one's would only follow it."""


@dataclass(frozen=True)
class DiscDesign:
    """The best discs found, and what is proven about them."""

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
    layouts = _layouts_to_size(rotor, progress)
    starts: list[Candidate] = []
    descents: list[Descent] = []
    for index, layout in enumerate(layouts):
        layout_progress = _partial_progress(progress, index, len(layouts))
        space = DesignSpace.of(layout)
        layout_starts = starting_points(space, layout_progress)
        if tuple(layout.discs) != tuple(rotor.discs):
            layout_starts = layout_starts[:_STARTS_IN_OTHER_LAYOUTS]
        starts += layout_starts
        descents += _run_descents(space, layout_starts, descents, layout_progress)
    if not descents and any(math.isfinite(start.factor) for start in starts):
        raise SolverError("The LMI solver failed from every starting disc. Check the bearings' damping.")

    iterates = [candidate for descent in descents for candidate in descent]
    best = _best_candidate(iterates or starts)
    descents.sort(key=lambda descent: best not in descent)
    # Limits that were left out follow from the given sizes, at the nodes that the design chose.
    given_discs = [replace(disc, node=moved.node) for disc, moved in zip(rotor.discs, best.rotor.discs, strict=True)]
    design = _certify_design(DesignSpace.of(replace(rotor, discs=given_discs)), best.rotor, descents)
    progress("Designing discs", 1.0)
    return design


def _layouts_to_size(rotor: Rotor, progress: Progress) -> list[Rotor]:
    """The rotor as given, or the most promising layouts if its discs are to be placed too."""
    if not rotor.place_and_size or not any(disc.movable for disc in rotor.discs):
        return [rotor]
    faults = layout_faults(rotor)
    if faults:
        raise InputError(faults)
    return promising_layouts(rotor, progress)


def _partial_progress(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one of `count` equal parts of the work."""

    def report(work: str, fraction: float) -> None:
        progress(work, (index + fraction) / count)

    return report


def _run_descents(
    space: DesignSpace, starts: list[Candidate], earlier: list[Descent], progress: Progress
) -> list[Descent]:
    """Descend from each start, stopping early where that cannot beat the incumbent. `earlier` is from other layouts."""
    descents: list[Descent] = []
    for index, start in enumerate(starts):
        incumbent = min((finished[-1].merit() for finished in (*earlier, *descents)), default=math.inf)
        visited = [space.coordinates(iterate.rotor) for finished in descents for iterate in finished]
        descent: Descent = []
        for candidate in descend(space, start):
            progress("Designing discs", (index + 1 - 0.8 ** len(descent)) / len(starts))
            descent.append(candidate)
            x = space.coordinates(candidate.rotor)
            has_merged = any(abs(x - other).max() < _MERGE_DISTANCE for other in visited)
            if has_merged and candidate.merit() >= incumbent:
                break
            if _is_too_slow(descent, incumbent):
                break
        if descent:
            descents.append(descent)
    return descents


def _is_too_slow(descent: Descent, incumbent: float) -> bool:
    """Whether another twenty steps like its last four would leave a descent's merit above the incumbent's."""
    if len(descent) <= 4:
        return False
    merit = descent[-1].merit()
    recent_decrease = descent[-5].merit() - merit
    return merit - 5 * recent_decrease > incumbent


def _best_candidate(candidates: list[Candidate]) -> Candidate:
    """The lowest merit that the full model confirms as stable, or else the highest stability limit."""

    def estimated_limit(candidate: Candidate) -> float:
        return stable_up_to(stability_limit_rpm(candidate.rotor, candidate.response.matrices, confirm=False))

    def confirmed_limit(candidate: Candidate) -> float:
        return stable_up_to(stability_limit_rpm(candidate.rotor, assemble(candidate.rotor)))

    for candidate in sorted(candidates, key=Candidate.merit):
        required = candidate.rotor.required_speed_rpm
        if estimated_limit(candidate) >= required and confirmed_limit(candidate) >= required:
            return candidate
    return max(candidates, key=lambda candidate: (estimated_limit(candidate), -candidate.instability))


def _certify_design(space: DesignSpace, rotor: Rotor, descents: list[Descent]) -> DiscDesign:
    """Analyse the designed rotor on the full model, and certify its response at every speed."""
    analysis = analyse(rotor)
    failures = list(_infeasibility_notices(space, analysis))
    notices = list(failures)
    for sizes in space.discs:
        notices += _assumed_limit_notices(sizes.given, rotor)

    full_model = Candidate(rotor)
    try:
        bound_factor = full_model.bound_over(bound_spans(rotor))
        # With no bands 1 m is allowed, so the factor is already the bound in metres.
        bound = bound_factor
        if rotor.bound:
            bound = full_model.bound_over((whole_range(rotor),))
    except SolverError:
        bound = math.inf
        bound_factor = math.inf
        notices.append(messages.not_certified())
    if not failures:
        notices += behaviour_notices(analysis, designed=True)

    histories = tuple(tuple(iterate.certified_factor for iterate in descent) for descent in descents)
    return DiscDesign(analysis, bound, bound_factor, feasible=not failures, histories=histories, notices=tuple(notices))


def _infeasibility_notices(space: DesignSpace, analysis: Analysis) -> Iterator[Notice]:
    """Each reason why the design does not meet what was asked."""
    for sizes in space.discs:
        yield from sizes.conflicts
    if not analysis.stable:
        limit_rpm = stable_up_to(analysis.stability_limit_rpm)
        yield messages.no_stable_disc(limit_rpm, analysis.rotor.required_speed_rpm)
    if math.isinf(analysis.peak.amplitude):
        yield messages.no_damped_disc()


def _assumed_limit_notices(given: Disc, rotor: Rotor) -> Iterator[Notice]:
    """Each limit that was not stated, and whose default stopped the design of a disc."""
    designed = next(disc for disc in rotor.discs if disc.name == given.name)
    for size, limits in zip(("diameter", "thickness"), size_ranges(rotor, given), strict=True):
        for end, limit in zip(("min", "max"), limits, strict=True):
            is_stated = getattr(designed.design, f"{end}_{size}") is not None
            if not is_stated and math.isclose(getattr(designed, size), limit):
                yield messages.assumed_limit(designed.name, end, size, limit)

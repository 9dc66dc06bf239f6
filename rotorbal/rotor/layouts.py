"""Layout search by exhaustive enumeration: every placement of the movable discs, ranked by stability and response.

k discs on n free nodes have n! / (n - k)! layouts. Those that differ only by a swap of like discs, or by a reflection
of a symmetric rotor, have the same stability limit, so it is found once for their canonical form.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from rotorbal.errors import Fault, InputError, Progress, no_progress
from rotorbal.rotor.bearing import Bearing
from rotorbal.rotor.disc import Disc
from rotorbal.rotor.matrices import Matrices, assemble, with_discs
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.response import Response, bound_spans, response_loads, whole_range
from rotorbal.rotor.stability import stability_limit_rpm, stable_up_to
from rotorbal.rotor.validate import rotor_faults

MOST_LAYOUTS = 20_000
MOST_TO_SIZE = 2_000
"""The most layouts when place and size are chosen together."""

_CanonicalForm = tuple[Disc, ...]


@dataclass(frozen=True)
class Layout:
    """One placement of the movable discs, with its stability limit and its response."""

    nodes: dict[str, int]
    """Where each movable disc is, by name."""
    stability_limit_rpm: float | None
    peak: float = 0.0
    """Of the response Y up to top speed, in metres, with each disc's unbalance at the disc."""
    bound_factor: float | None = None
    """The peak of Y as a multiple of the rotor's bound, if it has one."""

    @property
    def loudness(self) -> float:
        """The figure that a design minimises: the bound factor if the rotor has a bound, and else the peak."""
        if self.bound_factor is None:
            return self.peak
        return self.bound_factor


def free_nodes(rotor: Rotor) -> list[int]:
    """The nodes with neither a bearing nor a disc that must stay."""
    taken = {bearing.node for bearing in rotor.bearings} | {disc.node for disc in rotor.discs if not disc.movable}
    return [node for node in range(1, rotor.node_count + 1) if node not in taken]


def layout_faults(rotor: Rotor) -> list[Fault]:
    """Why a search is refused: it has no layout, or too many."""
    movable = [index for index, disc in enumerate(rotor.discs) if disc.movable]
    if not movable:
        return [Fault("no disc is movable. Mark at least one.", ("discs",))]
    subject = ("discs", str(movable[-1]), "movable")
    free = len(free_nodes(rotor))
    count = math.perm(free, len(movable))
    if count == 0:
        message = f"there are more movable discs ({len(movable)}) than free nodes ({free}). Fix a disc, or add nodes."
        return [Fault(message, subject)]
    allowed = MOST_TO_SIZE if rotor.place_and_size else MOST_LAYOUTS
    if count <= allowed:
        return []
    most_movable = 0
    while math.perm(free, most_movable + 1) <= allowed:
        most_movable += 1
    message = (
        f"{len(movable)} movable discs on {free} free nodes make {count:,} layouts, and {allowed:,} is the "
        f"most. Leave only {most_movable} movable at a time, or use fewer shaft elements."
    )
    return [Fault(message, subject)]


def placements(rotor: Rotor) -> list[Rotor]:
    """The rotor in every layout."""
    movable = [index for index, disc in enumerate(rotor.discs) if disc.movable]
    rotors = []
    for nodes in itertools.permutations(free_nodes(rotor), len(movable)):
        discs = list(rotor.discs)
        for index, node in zip(movable, nodes, strict=True):
            discs[index] = replace(discs[index], node=node)
        rotors.append(replace(rotor, discs=tuple(discs)))
    return rotors


def search_layouts(rotor: Rotor, progress: Progress = no_progress) -> list[Layout]:
    """All the layouts, the most stable first, and of those alike the quietest first.

    The stability limits of the first and the last are confirmed on the full model.
    """
    faults = rotor_faults(rotor) or layout_faults(rotor)
    if faults:
        raise InputError(faults)
    fixed_rotor = replace(rotor, discs=[disc for disc in rotor.discs if not disc.movable])
    fixed_model = assemble(fixed_rotor)
    is_symmetric = _is_symmetric(fixed_rotor)

    @cache
    def limit_rpm(discs: _CanonicalForm, confirm: bool) -> float | None:
        return stability_limit_rpm(rotor, with_discs(fixed_model, discs, rotor.density), confirm=confirm)

    rotors = placements(rotor)
    ranking = []
    for index, placed in enumerate(rotors):
        if index % 20 == 0:
            progress("Searching layouts", index / len(rotors))
        form = _canonical_form(placed, is_symmetric)
        layout = _evaluate_layout(placed, fixed_model, limit_rpm(form, confirm=False))
        ranking.append((form, layout))

    # A confirmed limit can change the order, so repeat until both ends of the ranking are confirmed.
    confirmed: set[_CanonicalForm] = set()
    while True:
        ranking.sort(key=lambda entry: _sort_key(entry[1]))
        unconfirmed_ends = {ranking[0][0], ranking[-1][0]} - confirmed
        if not unconfirmed_ends:
            break
        for index, (form, layout) in enumerate(ranking):
            if form in unconfirmed_ends:
                ranking[index] = (form, replace(layout, stability_limit_rpm=limit_rpm(form, confirm=True)))
        confirmed |= unconfirmed_ends
    progress("Searching layouts", 1.0)
    return [layout for _, layout in ranking]


def by_response(rotor: Rotor, layouts: Sequence[Layout]) -> list[Layout]:
    """Those that are stable up to the required speed, the quietest first. An unstable one has no steady response."""
    stable = [layout for layout in layouts if stable_up_to(layout.stability_limit_rpm) >= rotor.required_speed_rpm]
    bounded = [layout for layout in stable if 0 < layout.loudness < math.inf]
    return sorted(bounded, key=lambda layout: layout.loudness)


def _sort_key(layout: Layout) -> tuple[float, float]:
    """The most stable first, and then the quietest."""
    return -stable_up_to(layout.stability_limit_rpm), layout.loudness


def _evaluate_layout(rotor: Rotor, fixed_model: Matrices, limit_rpm: float | None) -> Layout:
    """This rotor's layout, with its response from a condensed model. `fixed_model` lacks the movable discs."""
    movable = [disc for disc in rotor.discs if disc.movable]
    nodes = {disc.name: disc.node for disc in movable}
    if not rotor.all_unbalances:
        return Layout(nodes, limit_rpm)
    full = with_discs(fixed_model, movable, rotor.density)
    reduced = full.condensed(rotor.top_speed_rpm * RPM, loads=response_loads(rotor, full))
    response = Response(rotor, reduced, refinements=2)
    bound_factor = None
    if rotor.bound:
        bound_factor = response.bound_factor(bound_spans(rotor))
    return Layout(nodes, limit_rpm, response.peak(whole_range(rotor)).amplitude, bound_factor)


def _canonical_form(rotor: Rotor, is_symmetric: bool) -> _CanonicalForm:
    """The movable discs in place, in a form that is the same for layouts that must be as stable as each other."""
    discs = [_anonymous(disc) for disc in rotor.discs if disc.movable]
    form = tuple(sorted(discs, key=repr))
    if not is_symmetric:
        return form
    mirrored = [replace(disc, node=rotor.node_count + 1 - disc.node) for disc in discs]
    mirrored_form = tuple(sorted(mirrored, key=repr))
    return min(form, mirrored_form, key=repr)


def _anonymous(disc: Disc) -> Disc:
    """The disc with only what bears on stability."""
    return replace(disc, name="", design=None, unbalance=0.0)


def _is_symmetric(rotor: Rotor) -> bool:
    """Whether the rotor is the same seen from either end."""
    if list(rotor.shaft) != list(reversed(rotor.shaft)):
        return False
    parts: list[Bearing | Disc] = [*rotor.bearings, *(_anonymous(disc) for disc in rotor.discs)]
    mirrored = [replace(part, node=rotor.node_count + 1 - part.node) for part in parts]
    return Counter(parts) == Counter(mirrored)

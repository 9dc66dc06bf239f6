"""Every placement of the movable discs on free nodes, ranked by stability limit and by response."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from rotorbal.errors import Fault, InputError, Progress, no_progress
from rotorbal.rotor.matrices import Matrices, assemble, with_discs
from rotorbal.rotor.model import RPM, Bearing, Disc, Rotor
from rotorbal.rotor.response import Response, bound_spans, response_loads, whole_range
from rotorbal.rotor.stability import stability_limit_rpm, stable_up_to
from rotorbal.rotor.validate import rotor_faults

MOST_LAYOUTS = 20_000
MOST_TO_SIZE = 2_000
"""The most layouts when place and size are chosen together."""


@dataclass(frozen=True)
class Layout:
    nodes: dict[str, int]
    """Where each movable disc is, by name."""
    stability_limit_rpm: float | None
    peak: float = 0.0
    """Of the response Y up to top speed, in metres, with each disc's unbalance at the disc."""
    bound_factor: float | None = None
    """The peak of Y as a multiple of the rotor's bound, if it has one."""

    @property
    def loudness(self) -> float:
        """What a design lowers."""
        return self.peak if self.bound_factor is None else self.bound_factor


def free_nodes(rotor: Rotor) -> list[int]:
    """The nodes with neither a bearing nor a disc that must stay."""
    taken = {bearing.node for bearing in rotor.bearings} | {disc.node for disc in rotor.discs if not disc.movable}
    return [node for node in range(1, rotor.node_count + 1) if node not in taken]


def layout_faults(rotor: Rotor) -> list[Fault]:
    """A search is refused if it has no layout, or too many."""
    movable = [index for index, disc in enumerate(rotor.discs) if disc.movable]
    if not movable:
        return [Fault("no disc is movable. Mark at least one.", ("discs",))]
    free = len(free_nodes(rotor))
    count, allowed = math.perm(free, len(movable)), MOST_TO_SIZE if rotor.place_and_size else MOST_LAYOUTS
    if count == 0:
        message = f"there are more movable discs ({len(movable)}) than free nodes ({free}). Fix a disc, or add nodes."
    elif count > allowed:
        most = next(fewer for fewer in itertools.count() if math.perm(free, fewer + 1) > allowed)
        message = (
            f"{len(movable)} movable discs on {free} free nodes make {count:,} layouts, and {allowed:,} is the "
            f"most. Leave only {most} movable at a time, or use fewer shaft elements."
        )
    else:
        return []
    return [Fault(message, ("discs", str(movable[-1]), "movable"))]


def placements(rotor: Rotor) -> list[Rotor]:
    """The rotor in every layout."""

    def placed(nodes: Sequence[int]) -> Rotor:
        free = iter(nodes)
        return replace(rotor, discs=tuple(replace(d, node=next(free)) if d.movable else d for d in rotor.discs))

    return [*map(placed, itertools.permutations(free_nodes(rotor), sum(disc.movable for disc in rotor.discs)))]


def search_layouts(rotor: Rotor, progress: Progress = no_progress) -> list[Layout]:
    """All the layouts, the most stable first, and of those alike the quietest first.

    The stability limits of the first and the last are confirmed on the full model.
    """
    if faults := rotor_faults(rotor) or layout_faults(rotor):
        raise InputError(faults)
    fixed = replace(rotor, discs=[disc for disc in rotor.discs if not disc.movable])
    matrices, symmetric = assemble(fixed), _is_symmetric(fixed)

    def twin(layout: Layout) -> tuple[Disc, ...]:
        """The discs in place, in a form that is the same for layouts that must be as stable as each other."""
        discs = [_plain(disc, layout.nodes[disc.name]) for disc in rotor.discs if disc.movable]
        views = [discs, [_plain(d, rotor.node_count + 1 - d.node) for d in discs]] if symmetric else [discs]
        return min((tuple(sorted(view, key=repr)) for view in views), key=repr)

    @cache
    def limit(discs: tuple[Disc, ...], confirm: bool) -> float | None:
        return stability_limit_rpm(rotor, with_discs(matrices, discs, rotor.density), confirm=confirm)

    layouts, rotors = [], placements(rotor)
    for index, placed in enumerate(rotors):
        if index % 20 == 0:
            progress("Searching layouts", index / len(rotors))
        layout = _with_response(placed, matrices)
        layouts.append((key := twin(layout), replace(layout, stability_limit_rpm=limit(key, False))))
    confirmed: set[tuple[Disc, ...]] = set()
    while True:
        layouts.sort(key=lambda pair: (-stable_up_to(pair[1].stability_limit_rpm), pair[1].loudness))
        if not (ends := {layouts[0][0], layouts[-1][0]} - confirmed):
            break
        confirmed |= ends
        layouts = [
            (key, replace(layout, stability_limit_rpm=limit(key, True)) if key in ends else layout)
            for key, layout in layouts
        ]
    progress("Searching layouts", 1.0)
    return [layout for _, layout in layouts]


def by_response(rotor: Rotor, layouts: Sequence[Layout]) -> list[Layout]:
    """Those that are stable up to the required speed, the quietest first. An unstable one has no steady response."""
    stable = (each for each in layouts if stable_up_to(each.stability_limit_rpm) >= rotor.required_speed_rpm)
    return sorted((each for each in stable if 0 < each.loudness < math.inf), key=lambda each: each.loudness)


def _with_response(rotor: Rotor, fixed: Matrices) -> Layout:
    """The layout of this rotor, with its stability still to be found."""
    movable = [disc for disc in rotor.discs if disc.movable]
    nodes = {disc.name: disc.node for disc in movable}
    if not rotor.all_unbalances:
        return Layout(nodes, None)
    full = with_discs(fixed, movable, rotor.density)
    small = full.condensed(rotor.top_speed_rpm * RPM, loads=response_loads(rotor, full))
    response = Response(rotor, small, zooms=2)
    factor = response.bound_factor(bound_spans(rotor)) if rotor.bound else None
    return Layout(nodes, None, response.peak(whole_range(rotor)).amplitude, factor)


def _plain(disc: Disc, node: int) -> Disc:
    """With only what bears on stability."""
    return replace(disc, name="", node=node, design=None, unbalance=0.0)


def _is_symmetric(rotor: Rotor) -> bool:
    """Whether the rotor is the same seen from either end."""
    parts: list[Bearing | Disc] = [*rotor.bearings, *(_plain(disc, disc.node) for disc in rotor.discs)]
    mirrored = (replace(part, node=rotor.node_count + 1 - part.node) for part in parts)
    return list(rotor.shaft) == list(reversed(rotor.shaft)) and Counter(parts) == Counter(mirrored)

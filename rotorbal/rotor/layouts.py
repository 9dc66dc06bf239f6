"""Every placement of the movable discs on free nodes, ranked by stability limit."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cache

from rotorbal.errors import Fault, InputError, Progress, no_progress
from rotorbal.rotor.matrices import assemble, with_discs
from rotorbal.rotor.model import Disc, Rotor
from rotorbal.rotor.stability import stability_limit_rpm
from rotorbal.rotor.validate import rotor_faults

MOST_LAYOUTS = 20_000


@dataclass(frozen=True)
class Layout:
    nodes: dict[str, int]
    """Where each movable disc is, by name."""
    stability_limit_rpm: float | None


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
    count = math.perm(free, len(movable))
    if count == 0:
        message = f"there are more movable discs ({len(movable)}) than free nodes ({free}). Fix a disc, or add nodes."
    elif count > MOST_LAYOUTS:
        most = next(fewer for fewer in itertools.count() if math.perm(free, fewer + 1) > MOST_LAYOUTS)
        message = (
            f"{len(movable)} movable discs on {free} free nodes make {count:,} layouts, and {MOST_LAYOUTS:,} is the "
            f"most. Leave only {most} movable at a time, or use fewer shaft elements."
        )
    else:
        return []
    return [Fault(message, ("discs", str(movable[-1]), "movable"))]


def search_layouts(rotor: Rotor, progress: Progress = no_progress) -> list[Layout]:
    """All the layouts, the most stable first. The first and the last are confirmed on the full model."""
    if faults := rotor_faults(rotor) or layout_faults(rotor):
        raise InputError(faults)
    movable = [disc for disc in rotor.discs if disc.movable]
    fixed = replace(rotor, discs=[disc for disc in rotor.discs if not disc.movable])
    matrices, symmetric = assemble(fixed), _is_symmetric(fixed)

    def twin(nodes: tuple[int, ...]) -> tuple[Disc, ...]:
        """The discs in place, in a form that is the same for layouts that must behave alike."""
        placings = [nodes, [rotor.node_count + 1 - node for node in nodes]] if symmetric else [nodes]
        sizes = [_size(disc) for disc in movable]
        return tuple(Disc("", node, *size) for node, size in min(sorted(zip(p, sizes, strict=True)) for p in placings))

    @cache
    def limit(discs: tuple[Disc, ...], confirm: bool) -> float:
        return stability_limit_rpm(rotor, with_discs(matrices, discs, rotor.density), confirm=confirm) or math.inf

    placements = list(itertools.permutations(free_nodes(rotor), len(movable)))
    limits = {}
    for index, nodes in enumerate(placements):
        if index % 20 == 0:
            progress("Searching layouts", index / len(placements))
        limits[nodes] = limit(twin(nodes), False)
    while True:
        placements.sort(key=lambda nodes: -limits[nodes])
        ends = {nodes: limit(twin(nodes), True) for nodes in (placements[0], placements[-1])}
        if ends.items() <= limits.items():
            break
        twins = {twin(nodes): confirmed for nodes, confirmed in ends.items()}
        limits = {nodes: twins.get(twin(nodes), found) for nodes, found in limits.items()}
    progress("Searching layouts", 1.0)
    names = [disc.name for disc in movable]
    return [
        Layout(dict(zip(names, nodes, strict=True)), limits[nodes] if math.isfinite(limits[nodes]) else None)
        for nodes in placements
    ]


def _size(disc: Disc) -> tuple[float, float, float]:
    return disc.diameter, disc.thickness, disc.bore


def _is_symmetric(rotor: Rotor) -> bool:
    """Whether the rotor is the same seen from either end."""
    parts = [(bearing.node, (bearing.kyy, bearing.kzz, bearing.dyy, bearing.dzz)) for bearing in rotor.bearings]
    discs = [(disc.node, _size(disc)) for disc in rotor.discs]
    return list(rotor.shaft) == list(reversed(rotor.shaft)) and all(
        sorted(placed) == sorted((rotor.node_count + 1 - node, part) for node, part in placed)
        for placed in (parts, discs)
    )

"""The ways to change one hole: which old weights come out, and which weights go in."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice, product

import numpy as np

from rotorbal.balance.fit.ring import ROUNDING, Loading, Ring

_MOST_LOADS = 30_000
_MOST_WAYS_OFF = 256


def every_load(ring: Ring, sizes: Mapping[float, float]) -> tuple[list[tuple[int, Loading]], bool]:
    """Each load with its hole; and whether that is all of them."""
    holes, complete = len(ring.units), True
    loads: list[tuple[int, Loading]] = []
    most = min(max(_MOST_LOADS // max(int(ring.open.sum()), 1), len(sizes)), 2000)
    stacks: dict[tuple[int, float], tuple[list[tuple[float, ...]], bool]] = {}
    for hole in range(holes):
        ways = list(islice(_ways_off(ring, hole), _MOST_WAYS_OFF))
        complete &= len(ways) < _MOST_WAYS_OFF
        for off in ways:
            loads += [(hole, off)] if off else []
            if not ring.open[hole]:
                continue
            room = ring.room_beside(ring.held - sum(mass for _, mass in off)) if off else ring.room
            space = int(ring.places[hole] - ring.taken[hole]) + len(off), float(room[hole])
            if space not in stacks:
                stacks[space] = _stacks(sizes, *space, most)
            # Nothing is gained by taking a weight off to put its like back.
            back = {mass for place, mass in off if ring.old[place - holes].movable}
            fresh = (stack for stack in stacks[space][0] if back.isdisjoint(stack))
            loads += [(hole, (*((hole, size) for size in stack), *off)) for stack in fresh]
    loads += [(place, ((place, old.mass),)) for place, old in enumerate(ring.old, holes) if old.hole is None]
    return loads, complete and all(listed for _, listed in stacks.values())


def _ways_off(ring: Ring, hole: int) -> Iterator[Loading]:
    """Each choice of old weights to take out of a hole, starting with none. Equal weights come off in order."""
    alike: dict[tuple[float, bool], list[tuple[int, float]]] = {}
    for place, old in enumerate(ring.old, len(ring.units)):
        if old.hole == hole:
            alike.setdefault((old.mass, old.movable), []).append((place, old.mass))
    choices = ([group[:n] for n in range(len(group) + 1)] for group in alike.values())
    return (tuple(chain(*choice)) for choice in product(*choices))


def _stacks(sizes: Mapping[float, float], places: int, room: float, most: int) -> tuple[list[tuple[float, ...]], bool]:
    """The fewest weights for each mass that a hole can hold, and each draw on scarce sizes; and whether that is all."""
    step, complete, ordered = ROUNDING * min(sizes), True, sorted(sizes)
    scarce = [size for size in ordered if sizes[size] < np.inf]
    found: dict[tuple[int, ...], tuple[float, ...]] = {}
    latest: list[tuple[float, ...]] = [()]
    for left in range(places, 0, -1):
        grown = ((*stack, size) for stack in latest for size in ordered if stack.count(size) < sizes[size])
        fitting = (stack for stack in grown if sum(stack) <= room * (1 + ROUNDING))
        fresh = {(round(sum(stack) / step), *map(stack.count, scarce)): stack for stack in fitting}
        keys = sorted(fresh.keys() - found.keys())
        share = max((most - len(found)) // left, 2) if found else len(keys)
        if len(keys) > share:
            keys, complete = [keys[n] for n in np.linspace(0, len(keys) - 1, share).round().astype(int)], False
        latest = [fresh[key] for key in keys]
        found.update(zip(keys, latest, strict=True))
    return [found[key] for key in sorted(found)], complete

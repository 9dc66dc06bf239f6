from dataclasses import replace

import numpy as np
import pytest

from rotorbal.errors import InputError
from rotorbal.rotor import Bearing, Disc, ShaftElement, search_layouts
from rotorbal.rotor.layouts import by_response
from tests.rotor.machines import WHIPPING, oil_film
from tests.rotor.plain import Plain
from tests.rotor.rotors import THREE_DISCS, paper_rotor

MOVABLE = [Disc("A", 2, 0.3, 0.05, movable=True), Disc("B", 3, 0.4, 0.04, 0.1, movable=True)]
SHORT = paper_rotor(
    shaft=[ShaftElement(0.2, 0.1)] * 5,
    bearings=[Bearing(node, 7e7, 5e7, 700, 500) for node in (1, 6)],
    discs=MOVABLE,
)


@pytest.mark.slow
def test_the_papers_three_discs():
    told = []
    layouts = search_layouts(replace(THREE_DISCS, unbalances=()), lambda work, fraction: told.append(fraction))
    assert len({tuple(layout.nodes.values()) for layout in layouts}) == len(layouts) == 1320
    assert list(layouts[0].nodes.values()) in ([3, 13, 2], [12, 2, 13])
    assert list(layouts[-1].nodes.values()) in ([6, 8, 7], [9, 7, 8])
    assert [layouts[end].stability_limit_rpm for end in (0, -1)] == pytest.approx([6496.43, 3752.10], rel=2e-6)
    assert told == sorted(told)
    assert told[-1] == 1


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({}, 12),
        ({"shaft": [ShaftElement(0.2, 0.2)] * 5}, 12),
        ({"shaft": [ShaftElement(0.2, 0.08), *SHORT.shaft[1:]]}, 12),
        ({"bearings": [Bearing(1, 7e7, 5e7, 7000, 500), SHORT.bearings[1]]}, 12),
        ({"bearings": [SHORT.bearings[0], replace(SHORT.bearings[1], node=5)]}, 12),
        ({"discs": [*MOVABLE, Disc("Fixed", 5, 0.3, 0.05)]}, 6),
        ({"discs": [MOVABLE[0], replace(MOVABLE[0], name="B")]}, 12),
    ],
    ids=["symmetric", "thick", "stepped", "unlike bearings", "overhung", "fixed disc", "twin discs"],
)
@pytest.mark.slow
def test_every_layout_agrees_with_a_full_order_scan(changes, count):
    rotor = replace(SHORT, **changes)
    layouts = search_layouts(rotor)
    limits = [layout.stability_limit_rpm for layout in layouts]
    assert len(layouts) == count
    assert limits == sorted(limits, reverse=True)
    for layout in layouts:
        discs = [replace(disc, node=layout.nodes.get(disc.name, disc.node)) for disc in rotor.discs]
        plain = Plain(replace(rotor, discs=discs)).stability_limit(np.geomspace(2000, 1e5, 40))
        assert layout.stability_limit_rpm == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("load", [525, 900], ids=["like bearings", "unlike bearings"])
def test_on_oil_films_layouts_are_ranked_by_response_too_and_a_discs_unbalance_moves_with_it(load):
    discs = [replace(WHIPPING.discs[0], movable=True, unbalance=1e-3), Disc("B", 4, 0.35, 0.07)]
    bearings = [*oil_film(1), *oil_film(7, load=load)]
    rotor = replace(WHIPPING, discs=discs, bearings=bearings, unbalances=(), top_speed_rpm=1980)
    layouts, stable = search_layouts(rotor), {}
    for layout in layouts:
        plain = Plain(replace(rotor, discs=[replace(discs[0], node=layout.nodes["A"]), discs[1]]))
        limit, peak = plain.stability_limit(np.linspace(200, 5000, 25)), plain.peak(count=100)
        assert (layout.stability_limit_rpm, layout.peak) == pytest.approx((limit, peak), rel=1e-4)
        stable |= {layout.nodes["A"]: peak} if limit > 1980 else {}
    assert stable
    assert [layout.nodes["A"] for layout in by_response(rotor, layouts)] == sorted(stable, key=stable.get)


def test_layouts_that_never_go_unstable():
    assert [layout.stability_limit_rpm for layout in search_layouts(replace(SHORT, internal_damping=0))] == [None] * 12


@pytest.mark.parametrize(
    ("rotor", "count", "message"),
    [(paper_rotor(), 5, "95,040 layouts.*only 4 movable"), (SHORT, 5, "than free nodes"), (SHORT, 0, "no disc is")],
)
def test_impossible_searches_are_refused(rotor, count, message):
    with pytest.raises(InputError, match=message):
        search_layouts(replace(rotor, discs=[replace(MOVABLE[0], name=str(number)) for number in range(count)]))

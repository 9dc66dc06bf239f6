import itertools
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from rotorbal.errors import InputError, SolverError
from rotorbal.rotor import Band, Bearing, Disc, DiscLimits, Rotor, ShaftElement, Unbalance, design_discs, lmi
from rotorbal.rotor.design_space import DesignSpace
from rotorbal.rotor.trust_region import Candidate, descend
from tests.rotor.machines import FILM_DESIGNS, oil_film, to_design
from tests.rotor.plain import Plain
from tests.rotor.rotors import BEST_PEAKS, THREE_UNBALANCES, UNSTABLE_WINDOW, assert_within_limits, paper_rotor


def stepped_rotor(*limits, bore=0.0, **changes):
    """Small, so that a full-order scan is quick: stepped, partly hollow, overhung and on unlike bearings."""
    discs = [Disc("A", 3, 0.3, 0.04, bore), Disc("B", 5, 0.25, 0.03, bore)]
    rotor = Rotor(
        density=7800,
        youngs_modulus=200e9,
        internal_damping=1e-5,
        top_speed_rpm=9000,
        response_node=3,
        shaft=[
            ShaftElement(0.2, 0.06),
            ShaftElement(0.2, 0.08, 0.04),
            ShaftElement(0.25, 0.07),
            ShaftElement(0.15, 0.05),
        ],
        bearings=[Bearing(1, 2e7, 1.2e7, 3000, 2000), Bearing(4, 4e7, 3e7, 1500, 2500)],
        discs=[replace(disc, design=design) for disc, design in itertools.zip_longest(discs, limits)],
        unbalances=[Unbalance(2, 1e-3), Unbalance(5, 4e-4)],
    )
    return replace(rotor, **changes)


def plain_factor(rotor):
    plain, edges = Plain(rotor), [0, *(band.up_to_rpm for band in rotor.bound)]
    peaks = [
        plain.peak(low, band.up_to_rpm, 60) / band.amplitude for low, band in zip(edges, rotor.bound, strict=False)
    ]
    return max(peaks) if peaks else plain.peak(count=120)


def plain_stable(rotor, count):
    plain = Plain(rotor)
    return all(plain.growth(rpm) < 1e-9 for rpm in np.linspace(rotor.required_speed_rpm, 0, count))


def scanned_discs(disc, count):
    limits = disc.design
    if disc.design is None:
        return [disc]
    diameters = np.linspace(limits.min_diameter, limits.max_diameter, count)
    if limits.radius_to_thickness:
        sizes = zip(diameters, diameters / 2 / limits.radius_to_thickness, strict=True)
    else:
        sizes = itertools.product(diameters, np.linspace(limits.min_thickness, limits.max_thickness, count))
    discs = [replace(disc, diameter=diameter, thickness=thickness) for diameter, thickness in sizes]
    return [each for each in discs if (limits.min_mass or 0) <= each.mass(7800) <= (limits.max_mass or math.inf)]


def assert_sound(design):
    assert design.feasible
    assert plain_stable(design.rotor, 12)
    for disc in design.discs.values():
        assert_within_limits(disc)
    assert 1 <= design.bound_factor / plain_factor(design.rotor) < 1.005
    assert 1 <= design.bound / design.analysis.peak.amplitude < 1.005


@pytest.mark.parametrize("name", BEST_PEAKS)
@pytest.mark.slow
def test_the_papers_rotor_gets_the_best_disc(name):
    rotor, best = BEST_PEAKS[name]
    told = []
    design = design_discs(rotor, lambda work, fraction: told.append(fraction))
    assert_sound(design)
    assert design.analysis.peak.amplitude == pytest.approx(best, rel=2e-3)
    assert design.analysis.stability_limit_rpm >= rotor.top_speed_rpm
    assert design.notices == ()
    assert design.histories[0][-1] < design.histories[0][0]
    assert (min(told), max(told), told[-1]) == (0, 1, 1)


def test_the_lmi_steps_alone_reach_the_best_disc_from_an_unstable_start():
    space = DesignSpace.of(THREE_UNBALANCES)
    first, *_, last = descend(space, Candidate(space.from_unit_cube(np.ones(2))))
    assert not plain_stable(first.rotor, 2)
    assert plain_stable(last.rotor, 2)
    assert last.factor == pytest.approx(BEST_PEAKS["three unbalances"][1], rel=2e-3)


BOX = DiscLimits(0.15, 0.45, 0.02, 0.07)
RATIO = DiscLimits(0.15, 0.45, radius_to_thickness=4)
AWKWARD = {
    "bored, between two masses": (stepped_rotor(replace(BOX, min_mass=10, max_mass=35), bore=0.12), 7),
    "two discs, never unstable": (stepped_rotor(RATIO, RATIO, internal_damping=0), 6),
    "bands": (stepped_rotor(RATIO, bound=[Band(3500, 2e-4), Band(6000, 2e-3), Band(9000, 3e-4)]), 20),
    "many modes in range": (stepped_rotor(RATIO, top_speed_rpm=40_000, internal_damping=1e-6), 20),
    "margin": (stepped_rotor(RATIO, internal_damping=2e-4, top_speed_rpm=14_000, speed_margin=0.2), 20),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_no_disc_of_a_full_order_scan_is_better(name):
    rotor, count = AWKWARD[name]
    design = design_discs(rotor)
    assert_sound(design)
    assert plain_factor(design.rotor) <= best_of_grid(rotor, count) * 1.002 < math.inf
    if rotor.speed_margin:
        assert 1 <= design.analysis.stability_limit_rpm / (14_000 * 1.2) < 1.002


def best_of_grid(rotor, count):
    grid = (replace(rotor, discs=discs) for discs in itertools.product(*(scanned_discs(d, count) for d in rotor.discs)))
    return min((plain_factor(each) for each in grid if plain_stable(each, 4)), default=math.inf)


@pytest.mark.slow
def test_on_oil_films_the_design_goes_as_far_as_stability_lets_it():
    rpms = (500, 1000, 1500, 2000, 2500)
    rotor = FILM_DESIGNS["oil films, where stability binds"]
    rotor = to_design(rotor, RATIO, bearings=[*oil_film(1, rpms), *oil_film(7, rpms)])
    design = design_discs(rotor)
    assert_sound(design)
    assert plain_factor(design.rotor) <= 1.002 * best_of_grid(rotor, 15) < math.inf
    assert 1 <= design.analysis.stability_limit_rpm / 2000 < 1.002


@pytest.mark.slow
def test_place_and_size_are_chosen_together():
    rotor = stepped_rotor(RATIO, place_and_size=True, top_speed_rpm=6000, unbalances=[Unbalance(5, 4e-4)])
    rotor = replace(
        rotor, discs=[replace(rotor.discs[0], movable=True, unbalance=1e-3)], shaft=[*rotor.shaft, *rotor.shaft[2:]]
    )
    design = design_discs(rotor)
    assert_sound(design)
    grid = {
        node: best_of_grid(replace(rotor, discs=[replace(rotor.discs[0], node=node)]), 5) for node in (2, 3, 5, 6, 7)
    }
    assert plain_factor(design.rotor) <= 1.002 * min(grid.values()) < 0.9 * grid[3]


@pytest.mark.slow
def test_a_design_that_the_certificate_does_not_cover_says_so(monkeypatch):
    def fail(*arguments):
        raise SolverError("failed")

    monkeypatch.setattr(Candidate, "bound_over", fail)
    design = design_discs(stepped_rotor(RATIO, top_speed_rpm=2000))
    assert (design.feasible, design.bound, design.notices[0].code) == (True, math.inf, "not-certified")


def test_with_no_damping_the_design_moves_the_resonance_out_of_range_or_says_that_it_cannot():
    undamped = {"internal_damping": 0, "bearings": [Bearing(1, 2e7, 1.2e7), Bearing(4, 4e7, 3e7)]}
    design = design_discs(stepped_rotor(RATIO, top_speed_rpm=7600, **undamped))
    assert_sound(design)
    assert design.analysis.critical_speeds[0].speed_rpm > 7600
    assert Candidate(stepped_rotor(top_speed_rpm=7600, **undamped)).factor == math.inf
    undamped_design = design_discs(stepped_rotor(RATIO, **undamped))
    assert (undamped_design.feasible, undamped_design.bound) == (False, math.inf)
    assert "nothing damps" in undamped_design.notices[0].message


@pytest.mark.slow
def test_when_no_disc_is_stable_the_most_stable_is_given():
    rotor = stepped_rotor(RATIO, internal_damping=2e-4, top_speed_rpm=40_000)
    design = design_discs(rotor)
    assert not design.feasible
    assert [notice.code for notice in design.notices] == ["no-feasible-disc"]
    scanned = [replace(rotor, discs=[disc, rotor.discs[1]]) for disc in scanned_discs(rotor.discs[0], 8)]
    highest = max(Plain(each).stability_limit(np.geomspace(2000, 40_000, 20)) for each in scanned)
    assert highest * 0.999 <= design.analysis.stability_limit_rpm < 40_000


@pytest.mark.slow
def test_a_disc_that_is_stable_at_top_speed_but_not_on_the_way_there_is_not_feasible():
    discs = [replace(UNSTABLE_WINDOW.discs[0], design=DiscLimits(0.345, 0.35, radius_to_thickness=8.75))]
    design = design_discs(replace(UNSTABLE_WINDOW, discs=discs))
    assert Plain(design.rotor).growth(9000) < 0 < Plain(design.rotor).growth(6500)
    assert not design.feasible


@pytest.mark.slow
def test_limits_that_no_disc_keeps_give_the_nearest_disc():
    design = design_discs(stepped_rotor(replace(BOX, max_mass=1)))
    assert not design.feasible
    assert "weighs from 2.757" in design.notices[0].message
    assert (design.discs["A"].diameter, design.discs["A"].thickness) == (0.15, 0.02)


@pytest.mark.slow
def test_a_design_that_stops_on_an_assumed_limit_says_so():
    design = design_discs(stepped_rotor(DiscLimits(radius_to_thickness=4), top_speed_rpm=2000))
    assert design.discs["A"].diameter == 0.15
    assert [notice.code for notice in design.notices] == ["assumed-limit"]


@pytest.mark.slow
def test_a_failing_solver_is_reported(monkeypatch):
    def fail(*arguments):
        raise SolverError("failed")

    monkeypatch.setattr(lmi, "_solve", fail)
    with pytest.raises(SolverError, match="every starting disc"):
        design_discs(stepped_rotor(RATIO))


def test_there_must_be_a_disc_to_design():
    with pytest.raises(InputError, match="no disc is marked"):
        design_discs(paper_rotor())


def test_importing_the_package_loads_no_solver():
    code = "import sys, rotorbal.rotor; sys.exit(bool({'cvxpy', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

import numpy as np
import pytest

from rotorbal.rotor.design_space import DesignSpace
from tests.rotor.rotors import assert_within_limits, disc_to_design, paper_rotor


@pytest.mark.parametrize("seed", range(40))
def test_every_disc_offered_keeps_every_limit_and_every_allowed_disc_is_offered(seed):
    random = np.random.default_rng(seed)
    diameter, thickness, bore = random.uniform(0.2, 0.4), random.uniform(0.02, 0.08), random.choice([0, 0.1])
    mass = 7800 * np.pi / 4 * (diameter**2 - bore**2) * thickness
    limits = [size * random.uniform(*by) for size in (diameter, thickness, mass) for by in ((0.6, 1), (1, 1.6))]
    ratio = random.choice([None, diameter / 2 / thickness])
    space = DesignSpace.of(paper_rotor(discs=disc_to_design(*limits, ratio, bore=bore)))
    (sizes,) = space.discs
    rows, most = space.inequalities()
    assert sizes.conflicts == ()
    known = np.log([diameter] if ratio else [np.sqrt(diameter**2 - bore**2), thickness])
    assert np.all(rows @ known <= most)
    for shares in random.uniform(-0.5, 1.5, (10, space.dimension)):
        for rotor in (space.from_unit_cube(shares.clip(0, 1)), space.feasible_rotor_near(known + shares - 0.5)):
            assert_within_limits(rotor.discs[0])
            assert np.all(rows @ space.coordinates(rotor) <= most + 1e-9)


@pytest.mark.parametrize(
    ("limits", "nearest", "conflict"),
    [
        ({"radius_to_thickness": 20}, (0.4, 0.01), "radius to thickness of 20"),
        ({"radius_to_thickness": 0.5}, (0.16, 0.16), "radius to thickness of 0.5"),
        ({"min_mass": 500}, (0.4, 0.08), "limits on mass"),
        ({"max_mass": 1}, (0.16, 0.02), "limits on mass"),
    ],
)
def test_conflicting_limits_give_way(limits, nearest, conflict):
    space = DesignSpace.of(paper_rotor(discs=disc_to_design(0.16, 0.4, 0.02, 0.08, **limits)))
    (disc,) = space.from_unit_cube(np.full(space.dimension, 0.5)).discs
    assert (disc.diameter, disc.thickness) == pytest.approx(nearest)
    assert conflict in space.discs[0].conflicts[0].message


@pytest.mark.parametrize(
    ("limits", "diameters", "thicknesses"),
    [({}, (0.1, 0.4), (0.025, 0.1)), ({"min_diameter": 0.5, "max_thickness": 0.01}, (0.5, 1.0), (0.005, 0.01))],
)
def test_limits_that_are_left_out(limits, diameters, thicknesses):
    (sizes,) = DesignSpace.of(paper_rotor(discs=disc_to_design(**limits))).discs
    assert (sizes.diameters, sizes.thicknesses) == (diameters, thicknesses)

import math

import pytest

from rotorbal.errors import InputError
from rotorbal.rotor import Band, Bearing, Disc, DiscLimits, Inertia, ShaftElement, Unbalance, analyse
from tests.rotor.rotors import bearings, disc_to_design, paper_rotor

SHAFT, BEARINGS = paper_rotor().shaft, paper_rotor().bearings


@pytest.mark.parametrize(
    ("changes", "subject"),
    [
        ({"bearings": []}, "bearings"),
        ({"bearings": [Bearing(1, 1e7, 1e7)] * 2}, "bearings"),
        ({"bearings": [Bearing(1, 1e7, 1e7), Bearing(14, 1e7, 0)]}, "bearings 1 kzz"),
        ({"bearings": [Bearing(1, 1e7, 1e7, -5), Bearing(14, 1e7, 1e7)]}, "bearings 0 dyy"),
        ({"bearings": [Bearing(0, 1e7, 1e7), Bearing(14, 1e7, 1e7)]}, "bearings 0 node"),
        ({"bearings": bearings(1e-4, 1e-4), "shaft": [*SHAFT[1:], ShaftElement(0.05, 0.1)]}, "shaft 12 length"),
        ({"shaft": []}, "shaft"),
        ({"shaft": SHAFT * 16}, "shaft 200 length"),
        ({"shaft": [*SHAFT[1:], ShaftElement(0.1, 0.1, 0.1)]}, "shaft 12 inner_diameter"),
        ({"shaft": [ShaftElement(0, 0.1), *SHAFT[1:]]}, "shaft 0 length"),
        ({"youngs_modulus": 200}, "rotor youngs_modulus"),
        ({"density": math.nan}, "rotor density"),
        ({"response_node": 15}, "rotor response_node"),
        ({"response_node": 2.5}, "rotor response_node"),
        ({"discs": [Disc("D", 3, 0.2, 0.05, 0.3)]}, "discs 0 bore"),
        ({"discs": [Disc("D", 3, 0.2, 0.05)] * 2}, "discs 1 name"),
        ({"discs": disc_to_design(0.3, 0.2)}, "discs 0 min_diameter"),
        ({"discs": disc_to_design(0.1, 0.3, bore=0.1)}, "discs 0 min_diameter"),
        ({"discs": disc_to_design(max_mass=-1)}, "discs 0 max_mass"),
        ({"discs": disc_to_design(), "unbalances": [Unbalance(3, 0)]}, "unbalances"),
        ({"bound": [Band(3000, 1e-3), Band(2000, 1e-3)]}, "bound 1 up_to_rpm"),
        ({"bearings": [*BEARINGS, Bearing(5, -1e5, 0)]}, "bearings 2 kyy"),
        ({"bearings": [*BEARINGS, *[Bearing(5, 1, 1, speed_rpm=100)] * 2]}, "bearings 3 speed_rpm"),
        ({"bearings": [BEARINGS[0], *(Bearing(14, k, 1e7, speed_rpm=k) for k in (1e5, 0))]}, "bearings 2 kyy"),
        ({"bearings": [*BEARINGS, Bearing(5, 1, 1, pedestal_mass=9)]}, "bearings 2 pedestal_stiffness"),
        (
            {"bearings": [Bearing(n, 1e7, 1e7, pedestal_stiffness=k) for n, k in ((1, 1e7), (1, 2e7), (9, 1e7))]},
            "bearings 1 pedestal_stiffness",
        ),
        ({"shaft": [ShaftElement(0.1, 0.1, sleeve_diameter=0.1), *SHAFT[1:]]}, "shaft 0 sleeve_diameter"),
        ({"shaft": [ShaftElement(0.1, 0.1, sleeve_density=2700), *SHAFT[1:]]}, "shaft 0 sleeve_diameter"),
        ({"shaft": [ShaftElement(0.1, 0.1, youngs_modulus=200), *SHAFT[1:]]}, "shaft 0 youngs_modulus"),
        ({"discs": [Disc("D", 3, 0, 0)]}, "discs 0 diameter+discs 0 thickness"),
        ({"discs": [Disc("D", 3, 0, 0, inertia=Inertia(5, -1))]}, "discs 0 polar"),
        ({"discs": [Disc("D", 3, 0, 0, inertia=Inertia(5), design=DiscLimits())]}, "discs 0 design"),
        ({"poissons_ratio": 30}, "rotor poissons_ratio"),
        ({"bound": [Band(3000, 0)]}, "bound 0 amplitude"),
    ],
)
def test_an_impossible_rotor_is_refused_by_its_part(changes, subject):
    with pytest.raises(InputError) as refusal:
        analyse(paper_rotor(**changes))
    assert [" ".join(fault.subject) for fault in refusal.value.faults] == subject.split("+")

import math

import pytest

from rotorbal.errors import InputError
from rotorbal.rotor import Band, Bearing, Disc, ShaftElement, Unbalance, analyse
from tests.rotor.rotors import bearings, disc_to_design, paper_rotor

SHAFT = paper_rotor().shaft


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
        ({"bound": [Band(3000, 0)]}, "bound 0 amplitude"),
    ],
)
def test_an_impossible_rotor_is_refused_by_its_part(changes, subject):
    with pytest.raises(InputError) as refusal:
        analyse(paper_rotor(**changes))
    assert [" ".join(fault.subject) for fault in refusal.value.faults] == [subject]

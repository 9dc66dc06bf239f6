import re

import numpy as np
import pytest

from rotorbal import InputError, Plane, Point, Vector, job_from_arrays, solve
from rotorbal.rotor import BalancePlane, Bearing, Disc, Probe, Rotor, ShaftElement, predict_influence

ROTOR = Rotor(
    density=7800,
    youngs_modulus=2.1e11,
    top_speed_rpm=5000,
    response_node=3,
    shaft=[ShaftElement(0.25, 0.04)] * 4,
    bearings=[Bearing(node, 2e6, 2e6, 3e3, 3e3) for node in (1, 5)],
    discs=[Disc("Disc", 3, 0.3, 0.05)],
)
"""Its first critical speed is near 1,700 rpm."""


def advice(readings, **settings):
    with pytest.raises(InputError) as caught:
        solve(job_from_arrays(readings, **settings))
    return str(caught.value)


@pytest.mark.parametrize(("rpm", "side"), [(900, "below critical"), (3000, "above critical")])
@pytest.mark.parametrize(("unit", "derivative"), [("µm pp", 0), ("mm/s rms", 1), ("g pk", 2)])
@pytest.mark.parametrize(("phase", "weight"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_high_spot_puts_the_trial_opposite_the_unbalance_of_a_modelled_rotor(
    rpm, side, unit, derivative, phase, weight
):
    """The unbalance is 70° against rotation from the mark, and the probe 50° with rotation from the tachometer."""
    effect = predict_influence(ROTOR, [BalancePlane(3, 0.1)], [Probe(3, 80)], [rpm], reference_angle=30).item()
    lagging = effect * Vector.polar(1, 70) * (-1j) ** derivative
    names = {1: "against rotation", -1: "with rotation"}
    message = advice(
        [lagging if phase == 1 else lagging.conjugate()],
        weights=[[0]],
        points=[Point("X", sensor_angle=-50 * phase, speed_range=side)],
        vibration_unit=unit,
        phase_direction=names[phase],
        weight_direction=names[weight],
    )
    angle = float(re.search(rf"at (\d+)° {names[weight]}", message)[1])
    assert abs(np.angle(Vector.polar(1, angle - weight * 250), deg=True)) < 15


def test_coefficients_known_at_some_points_give_the_mass_and_the_hole():
    planes = [Plane("A", holes=12, blocked_holes=[8])]
    message = advice([Vector.polar(10, 40), 5], influence=[[2], [np.nan]], points="XY", planes=planes)
    assert "of about 5 g, at 240° against rotation (hole 9)" in message


def test_a_plane_already_tried_sizes_the_next_trial():
    assert "plane B alone, of about 3.5 g" in advice([[10, 30]], weights=[[0, 10], [0, 0]], planes="AB")


def test_points_that_disagree_are_said_to():
    points = [Point(name, sensor_angle=0, speed_range="below critical") for name in "XY"]
    assert "little better than a guess" in advice([10, -9], weights=[[0]], points=points)

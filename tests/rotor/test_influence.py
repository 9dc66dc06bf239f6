import numpy as np
import pytest

from rotorbal.errors import InputError
from rotorbal.rotor import BalancePlane, Bearing, Probe, ShaftElement, predict_influence
from tests.rotor.instrument import measure
from tests.rotor.rotors import bearings, paper_rotor

DAMPED = paper_rotor(
    shaft=[ShaftElement(0.25, 0.08)] * 6,
    bearings=[Bearing(1, 7e6, 4e6, 9000, 6000), Bearing(7, 9e6, 5e6, 7000, 8000)],
)


def test_the_high_spot_lags_the_heavy_spot_from_0_through_90_to_180_degrees():
    rotor = paper_rotor(bearings=bearings(60e6, 60e6, 2000, 2000))
    lags = np.angle(predict_influence(rotor, [BalancePlane(7, 0.1)], [Probe(7)], [500, 5525, 8000]), deg=True)
    assert lags.ravel() == pytest.approx([0, 90, 180], abs=3)
    assert np.all(lags > 0)


def test_a_probe_further_round_with_rotation_sees_the_high_spot_later():
    probes = [Probe(7, 0), Probe(7, 90), Probe(7, -45)]
    slow = predict_influence(paper_rotor(bearings=bearings(6e7, 6e7)), [BalancePlane(7, 0.1)], probes, [300])
    assert np.angle(slow.ravel(), deg=True) == pytest.approx([0, 90, -45], abs=1e-6)


@pytest.mark.parametrize("pickup", [0, 70])
def test_balancing_a_simulated_unbalance_with_the_coefficients_cancels_it(pickup):
    planes, probes = [BalancePlane(2, 0.1), BalancePlane(6, 0.15)], [Probe(1, 45), Probe(4, 90), Probe(7, 200)]
    speeds = [1800, 3600]
    hidden = [(planes[0], 0.02, 130), (planes[1], 0.01, 250)]

    def readings(weights):
        return np.concatenate([measure(DAMPED, weights, probes, rpm, pickup) for rpm in speeds])

    influence = predict_influence(DAMPED, planes, probes, speeds, reference_angle=pickup).reshape(-1, 2)
    found = np.linalg.lstsq(influence, -readings(hidden))[0]
    assert np.abs(found) == pytest.approx([0.02, 0.01], rel=3e-3)
    assert np.angle(found, deg=True) % 360 == pytest.approx([310, 70], abs=0.2)
    correction = list(zip(planes, np.abs(found), np.angle(found, deg=True), strict=True))
    assert np.abs(readings(hidden + correction)).max() < 3e-3 * np.abs(readings(hidden)).max()


def test_every_fault_of_a_survey_is_listed():
    with pytest.raises(InputError) as refusal:
        predict_influence(DAMPED, [BalancePlane(8, -1)], [], [0])
    subjects = [fault.subject for fault in refusal.value.faults]
    assert subjects == [("probes",), ("planes", "0", "node"), ("planes", "0", "radius"), ("speeds",)]

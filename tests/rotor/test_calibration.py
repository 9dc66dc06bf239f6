"""The fit, against the ordinary finite-element response, finite differences, and machines whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.run_ups import machine
from rotorbal.rotor import BalancePlane, Probe, predict_influence
from rotorbal.rotor.calibration.calibrated import calibrate_model
from rotorbal.rotor.calibration.fit import Fit, plane_rows
from rotorbal.rotor.calibration.misfit import Misfit
from rotorbal.rotor.calibration.parameters import Parameters
from rotorbal.rotor.calibration.receptance import Receptance
from rotorbal.rotor.calibration.run_up import RunUp
from rotorbal.rotor.influence import influence_of
from rotorbal.rotor.model import RPM
from tests.rotor.machines import FEATURES, random_machine

PLANES = [BalancePlane(3, 0.1), BalancePlane(5, 0.15)]


def small_problem(seed):
    """An awkward rotor with two runs of random readings, some of them missing."""
    rotor = replace(random_machine(seed), internal_damping=1e-5)
    random = np.random.default_rng(seed)
    on_pedestal = next(iter(rotor.pedestals))
    probes = [Probe(2, 30), Probe(on_pedestal, 120, reads="relative"), Probe(on_pedestal, 0, reads="pedestal")]
    speeds = np.linspace(0, rotor.top_speed_rpm * RPM, 16)[3::3]  # rows of the changed model's table
    readings = 1e-4 * (random.normal(size=(2, 5, 3)) + 1j * random.normal(size=(2, 5, 3)))
    readings[1, 2] = np.nan
    run_up = RunUp(PLANES, probes, speeds, readings, np.array([[0, 0], [0.01j, 0.02]]), pickup_angle=40)
    return Parameters(rotor, 3), run_up, random


@pytest.mark.parametrize("seed", range(4))
def test_the_receptance_equals_a_direct_solution_of_the_changed_model(seed):
    parameters, run_up, random = small_problem(seed)
    values = parameters.prior_root @ random.normal(size=parameters.prior_root.shape[1])
    found = Receptance(parameters, run_up, plane_rows(parameters, run_up)).transfer(values).readings
    changed = parameters.changed_matrices(values, run_up.speeds[-1])
    direct = influence_of(changed, PLANES, run_up.probes, run_up.speeds, 40)
    np.testing.assert_allclose((found / parameters.probe_gains(values)[:, None]).conj(), direct, rtol=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_the_jacobian_gives_the_gradient_of_the_cost(seed):
    parameters, run_up, random = small_problem(seed)
    fit = Fit(parameters, run_up)
    z = random.normal(size=fit.size)
    solution = fit.at(z)
    differences = [(fit.at(z + step).cost - fit.at(z - step).cost) / 2e-4 for step in 1e-4 * np.eye(fit.size)]
    gradient = fit.jacobian(solution).T @ solution.residuals
    np.testing.assert_allclose(gradient, differences, atol=1e-3 * np.abs(differences).max())


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["oil films", "a seal"])
def test_two_unpaired_velocity_probes_find_bearings_that_are_twice_as_stiff(feature):
    model = FEATURES[feature]
    stiffer = [
        replace(row, kyy=2 * row.kyy, kzz=2 * row.kzz, kyz=2 * row.kyz, kzy=2 * row.kzy) for row in model.bearings
    ]
    probes = [Probe(2, 0), Probe(6, 90)]
    rpms = np.linspace(450, 3000, 30)
    to_velocity = -1j * RPM * rpms[:, None, None]
    as_given = predict_influence(model, PLANES, probes, rpms) * to_velocity
    truth = predict_influence(replace(model, bearings=stiffer), PLANES, probes, rpms) * to_velocity
    unbalance = np.array([0.002j, 0.001])
    run_up = RunUp(PLANES, probes, rpms * RPM, (truth @ unbalance)[None], np.zeros((1, 2)), derivative=1)
    found = calibrate_model(model, run_up, np.ones((30, 2), bool))
    assert found.misfit is None
    assert np.linalg.norm(found.influence - truth) < 0.1 * np.linalg.norm(truth) < np.linalg.norm(as_given - truth) / 4


def calibrated(built, readings, weights=None):
    design = built.design
    if weights is None:
        weights = np.zeros((1, len(design.planes)))
    planes = list(design.planes.values())
    run_up = RunUp(planes, list(design.probes.values()), built.rpms * RPM, np.array(readings) / 2e6, weights / 1000)
    run_up = replace(run_up, pickup_angle=built.pickup_angle)
    return calibrate_model(design.rotor, run_up, np.ones(built.bare.shape, bool))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 5, 6, 7])
def test_a_machine_of_another_structure_is_balanced_and_its_leads_are_caught(seed):
    built = machine(seed, 16)
    readings = built.read(np.zeros(len(built.design.planes)))  # with its runout
    found = calibrated(built, [readings])
    coefficients = 2e3 * found.influence.reshape(readings.size, -1)
    weights = -np.linalg.lstsq(coefficients, (readings - built.slow_roll).ravel())[0]
    assert (found.misfit, found.pickup_error) == (None, None)
    assert np.abs(built.truth(weights)).max() < 25
    assert found.uncertainty < found.prior_uncertainty / 1.5
    assert calibrated(built, [readings.conj()]).misfit.is_mirrored


@pytest.mark.slow
def test_a_misfit_names_the_probes_or_the_speeds():
    built = machine(0, 16)
    assert calibrated(built, [built.bare * [1, 1, -1, 1]]).misfit.probes == (2,)
    assert calibrated(built, [built.bare[:, [1, 0, 2, 3]]]).misfit.probes == (0, 1)
    with_casing = machine(0, 24, casing=True)
    found = calibrated(with_casing, [with_casing.bare])
    assert np.array(found.misfit.speeds) / RPM == pytest.approx(2100, rel=0.1)
    assert found.uncertainty >= 0.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", [20006, 20010, 20186])
def test_swapped_probes_are_caught_on_a_fan_whose_supports_could_hide_them(seed):
    built = machine(seed)
    readings = built.read(np.zeros(2)) - built.slow_roll
    assert calibrated(built, [readings]).misfit is None
    assert calibrated(built, [readings[:, ::-1]]).misfit == Misfit((0, 1), is_miswired=True)


@pytest.mark.slow
@pytest.mark.parametrize("error", [20, -90])
def test_a_known_weight_corrects_the_pickup(error):
    built = machine(0, 16)
    built.pickup_angle -= error
    weights = np.array([[0, 0, 0], [150j, 0, 100]])
    found = calibrated(built, [built.read(own) - built.slow_roll for own in weights], weights)
    assert found.pickup_error == pytest.approx(error, abs=6)
    assert np.linalg.norm(2e3 * found.influence - built.influence) < 0.1 * np.linalg.norm(built.influence)

from dataclasses import replace

import numpy as np
import pytest

from rotorbal import InputError, Job, Plane, Point, Run, Vector, Weight, job_from_arrays, solve
from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.solve import estimate
from tests.simulate import column, noisy, phasors, simulated_job, table

SEEDS = range(25)


def machine(seed, spare_runs=2):
    random = np.random.default_rng(seed)
    planes, points = random.integers(1, 5), random.integers(4, 8)
    influence, unbalance = phasors(random, points, planes), phasors(random, planes)
    trials = phasors(random, planes, planes + spare_runs)
    return random, influence, unbalance, trials, random.random(trials.shape[1]) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_simulated_rotor_is_recovered(seed):
    """Grouped trials, some left on, with a known plane, missed readings, an ignored run and runout."""
    random, influence, unbalance, trials, left_on = machine(seed)
    runout = phasors(random, len(influence))
    job = simulated_job(influence, influence @ unbalance + runout, trials, left_on)
    runs = list(job.runs)
    ignored, thinned = random.choice(len(runs), 2, replace=False)
    runs[ignored] = replace(runs[ignored], use=False, readings=dict.fromkeys(runs[0].readings, 99))
    runs[thinned] = replace(runs[thinned], readings=dict(list(runs[thinned].readings.items())[2:]))
    job = replace(
        job,
        runs=runs,
        points=[replace(point, runout=vector) for point, vector in zip(job.points, runout, strict=True)],
        influence={point.name: {"Plane 1": row[0]} for point, row in zip(job.points, influence, strict=True)},
    )
    result = solve(job)
    assert [[row[plane.name] for plane in job.planes] for row in result.influence.values()] == pytest.approx(influence)
    assert column(result.total) == pytest.approx(-unbalance)
    assert column(result.correction) == pytest.approx(-unbalance - trials @ left_on)


@pytest.mark.parametrize("seed", SEEDS)
def test_noisy_runs_follow_equation_10(seed):
    random, influence, unbalance, trials, left_on = machine(seed)
    job = simulated_job(influence, influence @ unbalance, trials, left_on, lambda v: noisy(random, v, 0.1))
    changes, base = [], job.runs[0]
    for run in job.runs[1:]:
        changes.append(column(run.readings) - column(base.readings))
        base = run if run.left_on else base
    expected = np.array(changes).T @ trials.conj().T @ np.linalg.inv(trials @ trials.conj().T)
    found = estimate(job)
    assert table(found.coefficients) == pytest.approx(expected)
    assert found.influence.vibration == pytest.approx(column(base.readings))


@pytest.mark.parametrize("seed", SEEDS)
def test_totals_give_the_same_rotor_as_added_weights(seed):
    _, influence, unbalance, trials, _ = machine(seed)
    job = simulated_job(influence, influence @ unbalance, trials, weights_entered_as="total on rotor")
    result = solve(job)
    assert column(result.total) == pytest.approx(-unbalance)
    assert column(result.correction) == pytest.approx(-unbalance - trials[:, -1])


def one_plane(*runs, **settings):
    return Job(planes=[Plane("A")], points=[Point("X")], runs=runs, **settings)


def test_a_repeat_that_disagrees_becomes_the_base_of_later_trials_and_of_the_correction():
    result = solve(one_plane(Run("1", {"X": 8}), Run("2", {"X": 12}), Run("3", {"X": 16}, [Weight("A", 2, 0)])))
    assert (result.influence["X"]["A"], result.correction["A"]) == pytest.approx((2, -6))


@pytest.mark.parametrize("seed", range(6))
def test_repeats_that_agree_are_averaged_in_any_order(seed):
    found = [Vector.parse(text) for text in ("138.4@338.4", "151.6@341.2", "145.6@334.6", "166.4@332.3")]
    runs = [Run(f"As found {n}", {"X": value}) for n, value in enumerate(found)]
    runs += [Run(f"Trial {value}", {"X": value}, [Weight("A", 0.06, 0)]) for value in (23, 25)]
    result = solve(one_plane(*(runs[n] for n in np.random.default_rng(seed).permutation(6))))
    effect = (24 - np.mean(found)) / 0.06
    assert (result.influence["X"]["A"], result.correction["A"]) == pytest.approx((effect, -np.mean(found) / effect))


@pytest.mark.parametrize("place", range(4))
def test_the_repeat_that_disagrees_is_left_out_of_the_mean_wherever_it_comes(place):
    readings = [100, 102, 98]
    readings.insert(place, 160)
    groups = run_log(one_plane(*(Run(str(n), {"X": value}) for n, value in enumerate(readings)))).repeats.tolist()
    assert [groups.count(group) for group in groups] == [1 if value == 160 else 3 for value in readings]


def test_weights_left_on_without_a_run_are_predicted_for():
    runs = (
        Run("1", {"X": 10}),
        Run("2", {"X": 14}, [Weight("A", 2, 0)]),
        Run("3", {}, [Weight("A", 4, 180)], left_on=True),
    )
    result = solve(one_plane(*runs))
    assert (result.correction["A"], result.total["A"]) == pytest.approx((-1, -5))


def test_a_negative_mass_takes_a_weight_off_again():
    on, off = ([Weight("A", mass, 30)] for mass in (2, -2))
    runs = Run("1", {"X": 10}), Run("2", {"X": 14}, on, left_on=True), Run("3", {"X": 10}, off, left_on=True)
    found = estimate(one_plane(*runs))
    assert found.log.on_rotor == ()
    assert found.coefficients["X"]["A"] == pytest.approx(Vector.polar(2, -30))


def test_the_correction_radius_scales_the_masses_but_not_the_coefficients():
    job = one_plane(Run("1", {"X": 10}), Run("2", {"X": 14}, [Weight("A", 2, 0)], left_on=True))
    result = solve(replace(job, planes=[Plane("A", radius=100, correction_radius=200)]))
    assert (result.influence["X"]["A"], result.correction["A"], result.total["A"]) == pytest.approx((2, -3.5, -2.5))


def refusal(job):
    with pytest.raises(InputError) as caught:
        solve(job)
    return [fault.message for fault in caught.value.faults]


def test_the_next_trial_is_named_with_its_size():
    """400 lb on a bearing at 600 rpm and 18 in takes 3.477 oz, if the readings give no displacement."""
    planes = [Plane("A"), Plane("B", radius=18)]
    settings = {"rotor_mass": 800 * 0.45359237, "service_speed": 600, "mass_unit": "oz", "length_unit": "in"}
    job = Job(planes=planes, points=[Point("X")], runs=[Run("Initial", {"X": 1})], vibration_unit="mV", **settings)
    _, message = refusal(job)
    assert "a trial weight on plane B alone, of about 3.5 oz. Its force is 40 lbf at 600 rpm" in message


def test_planes_that_always_moved_together_need_only_one_more_trial():
    (message,) = refusal(job_from_arrays([[1, 2, 3], [3, 5, 7]], weights=[[0, 1, 2], [0, 1j, 2j]], planes="AB"))
    assert "cannot tell A and B apart" in message


def test_a_planned_trial_is_asked_for_by_name():
    (message,) = refusal(job_from_arrays([[1, np.nan]], weights=[[0, 1]]))
    assert "make Run 1 and type its readings" in message


def test_a_missed_reading_that_matters_is_named_and_an_unused_point_may_miss_it():
    job = job_from_arrays([[1, 2], [3, np.nan]], weights=[[0, 1]], points="XY")
    assert "at point Y, the runs do not determine Plane 1. Type its reading in Run 1" in refusal(job)[0]
    assert solve(replace(job, points=[Point("X"), Point("Y", use=False)])).residual == {"X": 0}


def test_an_unused_plane_needs_no_trial():
    job = job_from_arrays([[1, 2]], weights=[[0, 1], [0, 0]], planes=[Plane("A"), Plane("B", use=False)])
    assert solve(job).correction == pytest.approx({"A": -1, "B": 0})


def test_a_point_never_read_is_left_out_with_a_warning_unless_it_has_a_limit():
    job = job_from_arrays([[1, 2], [np.nan, np.nan]], weights=[[0, 1]], points="XY")
    assert "unmeasured-point" in [notice.code for notice in solve(job).warnings]
    assert "point Y" in refusal(replace(job, points=[Point("X"), Point("Y", limit=1)]))[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"objective": "best"}, "min-max"),
        ({"points": [Point("X", limit=0)]}, "more than zero"),
        ({"points": [Point("X", importance=0)]}, "Importance 0"),
        ({"points": [Point("X", limit=float("nan"))]}, "more than zero"),
        ({"planes": [Plane("A"), Plane("A")]}, "its own name"),
        ({"planes": [Plane("B")]}, 'no plane "A"'),
        ({"planes": [Plane("A", holes=12, blocked_holes=[13])]}, "no hole 13"),
        ({"planes": [Plane("A", holes=721)]}, "1 to 720"),
        ({"planes": [Plane("A", weight_sizes=[1])]}, "no Holes"),
        ({"planes": [Plane("A", holes=[10, 40], first_hole=20)]}, "First hole differs"),
        ({"planes": [Plane("A", correction_radius=5)]}, "no Radius"),
        ({"confidence": 1.0}, "at most 99.9%"),
        ({"confidence": 0.0}, "more than zero"),
        ({"repeatability": -1.0}, "zero or more"),
        ({"influence_uncertainty": 30.0}, "at most 300%"),
        ({"runs": [Run("1", {"X": 10}, speed=-5.0)]}, "Speed of 1"),
        ({"runs": [Run("1", {"X": 10}, [Weight("A", 2, 0, radius=0.0)])]}, "Radius of 1"),
        ({"runs": [Run("1", {"X": 10}, [Weight("A", 2, 0, radius=9.0)])]}, "plane A has none"),
        ({"mass_unit": "stone"}, "unit of mass"),
        ({"influence": {"X": {"A": complex("inf")}}}, "finite"),
    ],
)
def test_an_impossible_job_is_refused(change, words):
    job = one_plane(Run("1", {"X": 10}), Run("2", {"X": 14}, [Weight("A", 2, 0)]))
    assert words in " ".join(refusal(replace(job, **change)))

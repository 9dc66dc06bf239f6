from dataclasses import replace

import numpy as np
import pytest

from benchmarks import trust as simulation
from benchmarks.trust import with_run
from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.job import Point, Run, Weight
from rotorbal.balance.solve import solve
from rotorbal.balance.trust.independence import independence
from rotorbal.workbook.job.examples import EXAMPLES
from tests.balance.trust.jobs import table, trust_of, typed_job, warnings_of


def redundant_job(**settings):
    """Three points and two planes, each plane tried twice, read without error."""
    influence = np.array(table("1@20 0.4@200", "0.3@90 1.2@300", "0.8@170 0.7@140"))
    weights = np.array(table("0 10@30 0 10@140 0", "0 0 10@70 0 10@200"))
    readings = np.array(table("11@175", "10@20", "9@260")) + influence @ weights
    return job_from_arrays(readings, weights=weights, **settings)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "dependent-planes"])
def test_the_published_jobs_that_worked_raise_nothing(name):
    job = EXAMPLES[name]()
    no_holes = [replace(plane, holes=None, weight_sizes=()) for plane in job.planes]
    assert warnings_of(replace(job, planes=no_holes)).keys() <= {"low-chance"}


def test_a_trial_that_changed_nothing_is_weak_and_its_correction_large():
    found = warnings_of(typed_job(["5@40 5.01@40"], ["0 10@0"]))
    assert list(found) == ["weak-trial", "large-correction"]
    assert "5000 g, is 500 times" in found["large-correction"]


@pytest.mark.parametrize(
    ("after", "weak"),
    [("13@40", False), ("7@40", False), ("12.9@40", True), ("10@58", False), ("10@57", True), ("12.9@69", False)],
)
def test_a_trial_must_move_the_vector_by_thirty_percent(after, weak):
    assert ("weak-trial" in warnings_of(typed_job([f"10@40 {after}"], ["0 10@0"]))) == weak


def test_only_the_weak_plane_is_named():
    job = typed_job(["10@0 20@10 10.3@1", "8@90 9@95 8.5@88"], ["0 5@0 0", "0 0 5@0"], planes=["D", "N"])
    [weak] = [notice.message for notice in trust_of(job).warnings if notice.code == "weak-trial"]
    assert "plane N" in weak
    assert "Run 2" in weak


def test_a_strong_trial_makes_up_for_a_weak_one():
    assert warnings_of(typed_job(["10@0 10.5@0 20@0"], ["0 0.5@0 10@0"])) == {}


def test_noise_at_a_quiet_point_does_not_make_a_trial_strong():
    assert "weak-trial" in warnings_of(typed_job(["10@0 10.4@1", "0.1@20 0.12@130"], ["0 5@0"]))


def test_strong_grouped_trials_that_hardly_differ_are_weak():
    weights = np.array(table("0 10@0 10@0", "0 10@0 10.3@0"))
    readings = np.array(table("10@0", "10@90")) + np.array(table("1@0 0.2@90", "0.3@0 1@200")) @ weights
    assert "lost in the uncertainty" in warnings_of(job_from_arrays(readings, weights=weights))["weak-trial"]


def test_darlows_example_names_plane_2_and_gives_the_answer_without_it():
    job = replace(EXAMPLES["dependent-planes"](), objective="least squares")
    job = replace(job, planes=[replace(plane, max_weight=None) for plane in job.planes])
    assert "least independent is Plane 2" in warnings_of(job)["dependent-planes"]
    [without] = [method.correction for method in trust_of(job).comparison if method.name == "Without Plane 2"]
    # Untaroiu (2005), table 3, prints 0.51∠46 and 1.13∠205.
    assert list(without.values()) == pytest.approx(table("0.51@46 0 1.13@205")[0], abs=0.025)
    assert warnings_of(replace(job, planes=[replace(p, use=p.name != "Plane 2") for p in job.planes])) == {}


def test_independence_is_the_diagonal_of_a_qr_factorisation():
    columns = simulation.normal(np.random.default_rng(0), 7, 4) * [10, 1000, 1, 100]
    order = [1, 3, 0, 2]
    expected = np.abs(np.linalg.qr(columns[:, order], mode="r").diagonal()) / np.linalg.norm(columns[:, order], axis=0)
    assert independence(columns)[order] == pytest.approx(expected)


def test_more_planes_than_points_is_said_so():
    assert "more planes than points" in warnings_of(job_from_arrays([5], influence=[[1, 2j]]))["dependent-planes"]


def test_the_same_weights_with_other_readings_are_not_repeatable():
    found = warnings_of(typed_job(["2.7@80 9@130 5@95"], ["0 5@0 0"]))
    assert list(found) == ["not-repeatable"]
    assert "Initial and Run 2" in found["not-repeatable"]
    assert warnings_of(typed_job(["2.7@80 9@130 2.8@83"], ["0 5@0 0"])) == {}


def test_a_repeat_that_reads_like_the_trial_points_to_left_on():
    found = warnings_of(typed_job(["2.7@80 9@130 9.1@131"], ["0 5@0 0"]))
    assert "if Left on were yes for Run 1" in found["not-repeatable"]


def test_a_mistyped_cell_is_named_with_its_likely_value():
    job = job_from_arrays([[11, 21, 12, 1], [10, 20, 110, 0]], weights=[[0, 10, 1, -10]])
    message = warnings_of(job)["poor-fit"]
    assert "in Run 2, Point 2 read 110∠0° where the other runs predict 11∠0°" in message
    assert "check that reading" in message


def test_a_run_that_is_wrong_at_every_point_is_named():
    weights = np.array(table("0 10@0 10@120 10@240 10@60"))
    readings = np.array(table("10@0", "8@70", "12@200")) + np.array(table("1@30", "0.9@200", "1.1@100")) @ weights
    weights[0, 2] *= 2.5j
    assert "Without Run 2 they agree" in warnings_of(job_from_arrays(readings, weights=weights))["poor-fit"]


def test_an_unused_run_or_point_cannot_disagree():
    job = redundant_job()
    spoilt = with_run(job, 3, readings={**job.runs[3].readings, "Point 3": 100})
    assert "poor-fit" in warnings_of(spoilt)
    assert warnings_of(with_run(spoilt, 3, use=False)) == {}
    assert warnings_of(replace(spoilt, points=[*job.points[:2], Point("Point 3", use=False)])) == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda job: with_run(job, 2, left_on=True), "if Left on were no for Run 2"),
        (lambda job: replace(job, weight_direction="with rotation"), "if Weight direction were Against rotation"),
        (lambda job: replace(job, runs=[replace(run, left_on=True) for run in job.runs]), "no for every run"),
        (lambda job: with_run(job, 4, weights=[replace(job.runs[4].weights[0], angle=20)]), "went on 180°"),
    ],
)
def test_a_wrong_setting_is_named(spoil, words):
    assert warnings_of(redundant_job()) == {}
    assert words in warnings_of(spoil(redundant_job()))["poor-fit"]


def test_known_coefficients_that_the_check_run_belies_are_doubted():
    job = typed_job(["10@0 7@60", "8@90 6@20"], ["0 10@180"], left_on=[1], influence=table("1@0", "0.8@90"))
    assert "known coefficients" in warnings_of(job)["poor-fit"]


def harvester(left_on):
    """From the data set two-plane-field-balancing by xynta (CC BY 4.0). The trial masses are assumed."""
    readings = ["1.46@219.2 2.2@195 3.32@249.9 2.32@136.5", "17.5@117.4 10.8@112.2 15.6@136.1 2.11@172.7"]
    return typed_job(
        readings, ["0 300@0 0 516.7@20.8", "0 0 300@0 345.2@275.5"], left_on, weight_direction="with rotation"
    )


@pytest.mark.slow
def test_a_real_misfit_is_not_blamed_on_a_left_on_that_fits_worse():
    assert "Left on" not in warnings_of(harvester([3]))["poor-fit"]
    assert "read 2.11∠173° where the other runs predict 9.8" in warnings_of(harvester([1, 3]))["poor-fit"]


def test_a_slip_that_bent_the_shot_is_named_with_the_reading_that_was_meant():
    job = typed_job(["1000@0 150@40 120@-30", "80@90 60@150 90@60"], ["0 10@0 10@180"], left_on=[2])
    first, trial = (np.array(list(run.readings.values())) for run in job.runs[:2])
    truth, shot = first * [0.1, 1], solve(replace(job, runs=job.runs[:2])).correction["Plane 1"]
    check = dict(zip(job.runs[0].readings, truth + (trial - truth) / 10 * shot, strict=True))
    job = with_run(job, 2, readings=check, weights=[Weight("Plane 1", abs(shot), shot.angle)])
    assert "They would agree with 100∠0°" in warnings_of(job)["poor-fit"]


def test_a_slip_as_found_is_named_though_the_shot_was_from_uncertain_coefficients():
    def job(check):
        known = {"influence": table("1@0 0@0", "0@0 1@0"), "influence_uncertainty": 0.3}
        return typed_job([f"900@0 {check}", "80@90 9@0"], ["0 900@180", "0 80@270"], left_on=[1], **known)

    assert "They would agree with 90∠0°" in warnings_of(job("750@175"))["poor-fit"]
    assert warnings_of(job("300@175")) == {}


def test_a_lone_point_may_fall_tenfold():
    assert warnings_of(typed_job(["100@0 8@0 1@90"], ["0 9.2@180 0.8@180"], left_on=[1, 2])) == {}


def test_fixed_coefficients_that_are_65_degrees_out_are_contradicted_and_the_cure_works():
    def shoot(job):
        result = solve(job)
        weight, total = result.correction["Plane 1"], result.total["Plane 1"]
        read = {"Point 1": 100 + total * np.exp(1j * np.radians(65))}
        run = Run(f"Shot {len(job.runs)}", read, [Weight("Plane 1", abs(weight), weight.angle)], left_on=True)
        return replace(job, runs=[*job.runs, run])

    job = shoot(job_from_arrays([100], influence=[[1]]))
    assert "Uncertainty to 50%" in warnings_of(job)["coefficients-contradicted"]
    assert abs(shoot(job).runs[-1].readings["Point 1"]) > 110
    cured = shoot(replace(job, influence_uncertainty=0.5))
    assert abs(cured.runs[-1].readings["Point 1"]) < 3
    assert "coefficients-contradicted" not in warnings_of(cured)


def test_runs_at_other_speeds_are_warned_of_only_where_they_read_the_same_point():
    def at(job, *speeds):
        return replace(job, runs=[replace(run, speed=speed) for run, speed in zip(job.runs, speeds, strict=True)])

    job = typed_job(["10@0 20@0"], ["0 10@0"])
    assert "2450 rpm and Run 1 at 2937 rpm, which is 20% faster" in warnings_of(at(job, 2450, 2937))["speed-differs"]
    assert warnings_of(at(job, 2980, 3000)) == warnings_of(at(job, None, 3000)) == {}
    apart = job_from_arrays([[10, np.nan, 20, np.nan], [np.nan, 8, np.nan, 16]], weights=[[0, 0, 10, 10]])
    assert warnings_of(at(apart, 1500, 3000, 1500, 3000)) == {}


def test_a_check_run_that_reads_more_than_the_initial_run_is_worse():
    job = typed_job(["3.5@20 6@75 4.6@305"], ["0 6@0 4.3@180"], left_on=[2])
    assert "4.6 µm pp at Point 1, where the largest at first was 3.5" in warnings_of(job)["worse-than-initial"]


def test_trials_may_make_things_worse():
    assert warnings_of(typed_job(["10@0 20@0"], ["0 10@0"], left_on=[1])) == {}
    assert warnings_of(typed_job(["10@0 20@0 14.1@45"], ["0 10@0 10@90"], weights_entered_as="total on rotor")) == {}


def test_a_correction_that_raises_another_point_is_worse_unless_its_limit_allows_it():
    def job(limit):
        return job_from_arrays(
            [5, 5], influence=[[-1], [3]], points=[Point("A", critical=True), Point("B", limit=limit)]
        )

    assert "20 µm pp at B" in warnings_of(job(None))["worse-than-initial"]
    assert "worse-than-initial" not in warnings_of(job(15))


@pytest.mark.slow
def test_sound_noisy_jobs_seldom_raise_anything():
    assert simulation.false_alarms(60) <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("spoil", simulation.MISTAKES)
def test_simulated_mistakes_are_noticed_and_named(spoil):
    assert min(simulation.hits(spoil, 5)) >= 0.8

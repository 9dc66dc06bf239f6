"""Little gain, a rotor that changed, loads, slow rolls and whirl.

The numbers of the fan are from github.com/Shubhamkharage7/community-oxmaint, with made-up angles. The slow-roll
vectors are from github.com/vk8459698/MDS-Rotordyn, with a made-up trial.
"""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import verdicts
from rotorbal import InputError, Job, Plane, Point, Run, Vector, Weight, job_from_arrays, solve
from rotorbal.balance.plan import plan_run
from rotorbal.balance.solve import estimate, working
from rotorbal.balance.trust.overall import overall_levels
from rotorbal.balance.trust.whirl import probe_pairs
from rotorbal.rotor import BalancePlane, Bearing, Disc, Probe, Rotor, ShaftElement, predict_influence
from rotorbal.workbook.job.examples import EXAMPLES
from tests.balance.trust.jobs import typed_job, warnings_of

V = Vector.parse


def with_runs(job, **columns):
    runs = [replace(run, **{key: values[n] for key, values in columns.items()}) for n, run in enumerate(job.runs)]
    return replace(job, runs=runs)


def with_points(job, **changes):
    return replace(job, points=[replace(point, **changes) for point in job.points])


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_papers_raise_none_of_these_warnings(name):
    new = {"little-gain", "rotor-changed", "load-differs", "backward-whirl", "doubtful-entry"}
    assert not new & warnings_of(EXAMPLES[name]()).keys()


def opposed(**settings):
    return typed_job(["3.3@40 2@40", "2.6@300 4@303"], ["0@0 90@180"], points=["H", "V"], **settings)


@pytest.mark.parametrize("objective", ["min-max", "least squares"])
def test_little_gain_gives_the_weight_that_each_point_wants(objective):
    said = warnings_of(opposed(objective=objective))["little-gain"]
    assert "H alone wants 228 g at 180°, but V wants 166 g at 351°" in said


def test_little_gain_gives_the_gain_and_counts_angles_as_the_weights_do():
    assert "only 10%" in warnings_of(opposed())["little-gain"]
    assert "166 g at 9°" in warnings_of(opposed(weight_direction="with rotation"))["little-gain"]


def test_little_gain_names_the_opposed_pair_among_several_planes():
    job = job_from_arrays([3, 10, 4, 9], influence=[[0, 1], [1, 0.1], [0.1, 1], [-1, -0.1]], points="ABCD")
    assert "weights that lower B raise D" in warnings_of(job)["little-gain"]


def test_a_point_that_no_weight_moves_is_not_said_to_disagree():
    job = job_from_arrays([10, 4], influence=[[0], [1]], points="AB")
    assert "hardly move A" in warnings_of(job)["little-gain"]


def test_little_gain_is_not_said_of_a_max_weight_a_trim_or_a_machine_within_its_limits():
    capped = job_from_arrays([10, 8], influence=[[1], [1]], planes=[Plane("A", max_weight=1)])
    trimmed = typed_job(["10@0 15@0 1@0", "8@0 13@0 1@180"], ["0@0 5@0 9@180"], left_on=[2])
    for job in (capped, trimmed, with_points(opposed(), limit=4.5)):
        assert "little-gain" not in warnings_of(job)


def test_little_gain_follows_a_search_of_all_weights():
    random = np.random.default_rng(0)
    axis = np.linspace(-4, 4, 201)
    weights = (axis[:, None] + 1j * axis).ravel()
    verdicts_seen = set()
    for _ in range(25):
        vibration, influence = random.uniform(0.5, 1, (2, 3)) * np.exp(2j * np.pi * random.random((2, 3)))
        gain = 1 - np.abs(vibration + weights[:, None] * influence).max(axis=1).min() / np.abs(vibration).max()
        if abs(gain - 0.25) > 0.03:
            said = "little-gain" in warnings_of(job_from_arrays(vibration, influence=influence[:, None]))
            assert said == (gain < 0.25)
            verdicts_seen.add(said)
    assert verdicts_seen == {True, False}


def fan(later, **settings):
    return typed_job([f"7@300 9.26@319 1.1@300 {later}"], ["0@0 100@0 170@120 0@0"], left_on=[2], **settings)


def test_vibration_that_came_back_is_given_as_a_weight_and_the_correction_is_not_blamed():
    said = warnings_of(fan("8@20"))
    mass, angle = re.search(r"adding (\d+) g at (\d+)°", said["rotor-changed"]).groups()
    assert (float(mass), float(angle)) == pytest.approx((225, 28), rel=0.02)
    assert "not-repeatable" in said
    assert "worse-than-initial" not in said


def test_a_return_to_the_first_readings_asks_whether_the_weights_are_still_on():
    assert "still on" in warnings_of(fan("7.1@302"))["rotor-changed"]


def test_scatter_another_load_and_a_bad_check_run_are_no_change_of_the_rotor():
    assert "rotor-changed" not in warnings_of(fan("1.3@290"))
    assert "rotor-changed" not in warnings_of(with_runs(fan("8@20"), load=["100%", "100%", "100%", "50%"]))
    never_good = warnings_of(typed_job(["7@300 9.26@319 9@100 14@90"], ["0@0 100@0 170@120 0@0"], left_on=[2]))
    assert "rotor-changed" not in never_good
    assert "worse-than-initial" in never_good


def two_planes_then(change):
    influence = np.array([[1, 0.3j], [0.2, 1j], [0.5j, -0.5], [0.1, 0.1]])
    weights = np.array([[0, 10, 0, -10, -10], [0, 0, 10, 10j, 10j]])
    readings = influence @ (weights + np.array([[10], [-10j]]))
    readings[:, -1] += change(influence)
    directions = {"weight_direction": "with rotation", "weights_entered_as": "total on rotor"}
    job = job_from_arrays(readings, weights=weights.conj(), planes="AB")
    return warnings_of(replace(job, **directions))["rotor-changed"]


def test_the_change_is_placed_on_its_plane_in_the_weight_direction():
    said = two_planes_then(lambda influence: influence[:, 1] * Vector.polar(8, 50))
    assert "adding 8 g at 310° on plane B, with rotation" in said


def test_a_change_that_no_weight_would_make_is_not_given_as_one():
    assert "No weight on the planes" in two_planes_then(lambda _: np.array([0, 0, 0, 9]))


@pytest.mark.parametrize(
    ("first", "second", "differs"),
    [
        ("300 MW", "0 MW", True),
        ("300", "250 MW", True),
        ("300 MW", "300 kW", True),
        ("full", "half", True),
        ("100%", "no load", True),
        ("300 MW", "295MW", False),
        ("1,200 kW", "1,2 MW", False),
        ("Full load", "100 %", False),
        ("0 MW", "No load", False),
        ("Base load", "base", False),
        ("300 MW", "", False),
    ],
)
def test_loads_are_compared_as_quantities_or_as_words(first, second, differs):
    job = with_runs(typed_job(["100@77 135@53"], ["0@0 30@0"]), load=[first, second])
    assert ("load-differs" in warnings_of(job)) == differs


def test_the_load_of_a_run_that_is_not_used_does_not_count():
    job = typed_job(["100@77 135@53 20@0"], ["0@0 30@0 0@0"])
    assert not warnings_of(with_runs(job, load=["300", "300", "0"], use=[True, True, False]))


def bowed(runout, slow_roll):
    job = typed_job(["1.06@310 0.6@350"], ["0@0 10@0"], points=[Point("X", runout=runout)])
    return with_runs(job, slow_roll=[{}, {"X": slow_roll}])


def test_each_run_loses_its_own_slow_roll_and_a_change_is_called_a_bow():
    job = bowed(V("0.397@279"), V("0.134@292"))
    assert solve(job).correction["Plane 1"] == pytest.approx(V("16.7@45.7"), rel=0.005)
    assert "bow" in warnings_of(job)["not-repeatable"]


def test_a_slow_roll_that_repeats_is_no_bow_and_one_that_is_missing_is_asked_for():
    assert not warnings_of(bowed(V("0.397@279"), V("0.41@281")))
    assert warnings_of(bowed(0j, V("0.397@279"))).keys() == {"doubtful-entry"}


def test_a_reading_is_quoted_as_typed_with_its_own_slow_roll():
    job = typed_job(["100@0 150@0 40@90"], ["0@0 10@0 0@0"], points="X")
    job = with_runs(job, slow_roll=[{"X": 5}, {"X": 5}, {"X": 8}])
    assert "100∠0° and then 40∠90°" in warnings_of(job)["not-repeatable"]


@pytest.mark.parametrize("slow_roll", [{"Y": 1}, {"X": complex("nan")}])
def test_a_bad_slow_roll_is_refused(slow_roll):
    with pytest.raises(InputError):
        solve(with_runs(bowed(1, 1), slow_roll=[{}, slow_roll]))


def run_up(slow_point, slow_readings="20@10 20.5@11"):
    return typed_job([slow_readings, "100@77 135@33"], ["0@0 30@0"], points=[slow_point, Point("B", speed="3,000")])


@pytest.mark.parametrize(
    "point", [Point("A", speed="300"), Point("A", speed="250 rpm"), Point("A 300 rpm"), Point("A", speed="Slow roll")]
)
def test_a_very_slow_point_is_asked_about(point):
    assert f"Are the readings of {point.name} a slow roll?" in warnings_of(run_up(point))["doubtful-entry"]


def test_a_slow_point_is_balanced_if_it_responds_or_the_engineer_has_answered():
    jobs = [
        run_up(Point("A", speed="300"), "60@10 90@330"),
        run_up(Point("A", speed="300", speed_range="below critical")),
        run_up(Point("A", speed="300", use=False)),
        run_up(Point("A", speed="1500")),
    ]
    for job in jobs:
        assert "doubtful-entry" not in warnings_of(job)


def test_a_very_slow_run_is_asked_about():
    job = typed_job(["20@10 100@77 135@33"], ["0@0 0@0 30@0"])
    assert "slow roll?" in warnings_of(with_runs(job, speed=[300, 3000, 3000]))["speed-differs"]
    assert "slow roll?" not in warnings_of(with_runs(job, speed=[2800, 3000, 3000]))["speed-differs"]


SPLIT = Rotor(
    density=7800,
    youngs_modulus=2.1e11,
    top_speed_rpm=6000,
    response_node=2,
    shaft=[ShaftElement(0.2, 0.1)] * 2,
    bearings=[Bearing(node, 1e6, 4e6, 300, 300) for node in (1, 3)],
    discs=[Disc("D", 2, 0.5, 0.05)],
)
"""A rigid 98 kg, whose critical speeds are near 1360 and 2720 rpm. It whirls backward between them."""


def modelled(speeds, mistake=np.copy, direction="against rotation"):
    """X and Y are 45° and 135° with rotation from the tachometer. `mistake` acts on speeds × probes × runs."""
    effects = predict_influence(SPLIT, [BalancePlane(2, 0.1)], [Probe(1, 45), Probe(1, 135)], speeds)
    readings = 1e3 * effects * np.array([V("40@330"), V("40@330") + 30])
    sign = -1
    if direction == "with rotation":
        readings = readings.conj()
        sign = 1
    points = [
        Point(f"B1 {axis} {rpm} rpm", sensor_angle=sign * angle)
        for rpm in speeds
        for axis, angle in (("X", 45), ("Y", 135))
    ]
    table = mistake(readings).reshape(-1, 2)
    return job_from_arrays(table, weights=[[0, 30]], points=points, phase_direction=direction)


def whirl_warning(job):
    return " ".join(notice.message for notice in estimate(job).warnings if notice.code == "backward-whirl")


@pytest.mark.parametrize("direction", ["against rotation", "with rotation"])
@pytest.mark.parametrize("mistake", [np.conj, lambda table: table[:, ::-1], lambda table: table * [[1], [-1]]])
def test_lead_for_lag_and_swapped_or_reversed_probes_show_in_a_modelled_rotor(mistake, direction):
    assert not whirl_warning(modelled([5000], direction=direction))
    assert "B1 X with B1 Y" in whirl_warning(modelled([5000], mistake, direction))


def test_true_backward_whirl_is_allowed_for_by_the_other_speeds_or_the_speed_range():
    assert "backward whirl is normal" in whirl_warning(modelled([2100]))
    assert not whirl_warning(with_points(modelled([2100]), speed_range="at critical"))
    assert not whirl_warning(modelled([2100, 5000]))
    assert whirl_warning(modelled([2100, 4000, 5000, 6000], np.conj))


def test_backward_whirl_is_said_before_the_first_trial():
    job = modelled([5000], np.conj)
    plan = plan_run(replace(job, runs=job.runs[:1]))
    assert [notice.code for notice in plan.job.warnings] == ["backward-whirl"]


def test_what_a_correction_leaves_may_whirl_backward():
    points = [Point("B1 X", sensor_angle=0), Point("B1 Y", sensor_angle=90)]
    job = typed_job(["100@90 150@90 25@0", "100@0 150@0 25@90"], ["0@0 10@0 20@180"], left_on=[2], points=points)
    assert not whirl_warning(job)


def test_probes_swapped_in_one_run_are_noticed():
    def swap_in_the_trial(table):
        return np.stack([table[..., 0], table[:, ::-1, 1]], axis=-1)

    job = modelled([5000], swap_in_the_trial)
    assert f"in {job.runs[1].name}, but" in whirl_warning(job)


def test_with_lag_the_probe_further_against_rotation_reads_less():
    def job(y_readings):
        points = [Point("B1 X", sensor_angle=45), Point("B1 Y", sensor_angle=135)]
        return typed_job(["80@320 135.3@307", y_readings], ["0@0 30@0"], points=points)

    assert not whirl_warning(job("64@230 108.3@217"))
    assert whirl_warning(job("64@50 108.3@37"))


@pytest.mark.parametrize(
    ("first", "second", "paired"),
    [
        ("B1 X", "B1 Y", True),
        ("2001X", "2001Y", True),
        ("DX", "DY", True),
        ("NDE horizontal", "NDE Vert", True),
        ("XT-101", "YT-101", True),
        ("3 left", "3 right", True),
        ("B1 X", "B2 Y", False),
        ("DX", "NY", False),
        ("NDE H", "NDE A", False),
        ("B1 X 1500", "B1 Y 3000", False),
    ],
)
def test_probes_are_at_one_bearing_if_their_names_differ_only_in_direction(first, second, paired):
    points = [Point(first, sensor_angle=0), Point(second, sensor_angle=90)]
    job = Job(planes=[Plane("A")], points=points, runs=[Run("Initial", {}, [Weight("A", 1, 0)])])
    assert bool(probe_pairs(job)) == paired
    assert not probe_pairs(with_points(job, sensor_angle=0))


@pytest.mark.slow
def test_the_closed_loop_benchmark_catches_each_fault_on_a_machine_that_is_sound_without_it():
    seed = 9
    assert not verdicts.sound_job(verdicts.site(seed))
    assert verdicts.wiring_caught(verdicts.swapped_probes, verdicts.site(seed))
    for caught in (verdicts.change_caught, verdicts.load_caught, verdicts.bow_caught):
        assert caught(verdicts.site(seed))


def test_a_list_of_totals_is_as_found_with_the_weights_of_its_first_run():
    job = typed_job(["4@0 8@0"], ["5@0 15@0"], weights_entered_as="total on rotor")
    job = with_runs(job, overall=[{"Point 1": 9}, {"Point 1": 11.4}])
    assert "As found, Point 1 has 9" in warnings_of(job)["not-unbalance"]
    steps = working(solve(job))
    level = overall_levels(steps.ideal, steps.installed)["Point 1"]
    assert (level.found, level.left) == (9, 11.4)


def test_the_floor_comes_from_the_run_with_the_least_1x_if_the_last_has_no_overall_level():
    job = typed_job(["4@0 8@0 1@0"], ["0 4@0 3@180"], left_on=[2])
    steps = working(solve(with_runs(job, overall=[{"Point 1": 5}, {"Point 1": 8.1}, {}])))
    assert overall_levels(steps.ideal, steps.installed)["Point 1"].after == pytest.approx(3)


def test_a_correction_radius_changes_the_masses_that_are_named_but_not_the_gain():
    planes = [Plane("A", radius=100, correction_radius=200)]
    mass = re.search(r"adding ([\d.]+) g", warnings_of(fan("8@20", planes=planes))["rotor-changed"])[1]
    assert float(mass) == pytest.approx(225 / 2, rel=0.02)
    assert "only 10%" in warnings_of(opposed(planes=planes, left_on=[1]))["little-gain"]

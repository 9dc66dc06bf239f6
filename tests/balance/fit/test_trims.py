"""Old weights, boxes, grooves, drills and sets, on jobs whose answers can be worked by hand."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from rotorbal import InputError, Job, Plane, Point, Run, Vector, Weight, job_from_arrays, solve
from rotorbal.balance.fit.groove import movement, slide_to
from rotorbal.balance.installed_weights import standing_weights
from rotorbal.balance.solve import working
from tests.balance.fit.jobs import gas_turbine, noise, random_machine

v = Vector.parse


def trim(wanted, old=(), limit=None, **columns):
    """The residual is the miss."""
    planes, points = [Plane("P", **columns)], [Point("S", limit=limit)]
    on_rotor = [Weight("P", *weight) for weight in old]
    return job_from_arrays([-wanted], influence=[[1]], planes=planes, points=points, on_rotor=on_rotor)


def listed(placements):
    return [(each.hole, pytest.approx(each.mass, rel=1e-3)) for each in placements["P"]]


def said(result):
    return {notice.code: notice.message for notice in result.warnings}


def test_a_used_blade_is_full_only_if_max_per_hole_says_so():
    old, wanted = [(570, 72), (90, 144)], v("139@72") + v("20@144")
    assert listed(solve(trim(wanted, old, holes=5)).fit.weights) == [(2, 139), (3, 20)]
    assert "Max per hole" in said(solve(trim(wanted, old, holes=5, max_per_hole=1)))["inexact-split"]
    replaced = solve(trim(wanted, old, holes=5, max_per_hole=1, old_weights="change")).fit
    assert (listed(replaced.take_off), listed(replaced.weights)) == ([(2, 570), (3, 90)], [(2, 709), (3, 110)])


def test_an_overshoot_is_cut_under_change_and_that_is_offered_under_keep():
    job = trim(v("6.667@90.0001"), [(20, 270)], holes=12)
    assert listed((kept := solve(job)).fit.weights) == [(4, 6.667)]
    assert "cut the 20 g at 270° on plane P to 13.3 g" in said(kept)["change-is-better"]
    cut = solve(replace(job, planes=[replace(job.planes[0], old_weights="change")]))
    assert (listed(cut.fit.take_off), listed(cut.fit.weights), cut.warnings) == ([(10, 20)], [(10, 13.333)], ())


def test_keep_does_not_claim_that_no_weights_can_keep_a_limit():
    warnings = said(solve(trim(v("7@90"), [(7, 270)], limit=1, holes=4, weight_sizes=[20])))
    assert "No weights" not in warnings["fit-breaks-limit"]
    assert "keep every limit. That answer would take off the 7 g" in warnings["change-is-better"]


def test_weights_as_found_count_towards_max_weight():
    result = solve(trim(v("80@0"), [(90, 0)], max_weight=100))
    assert (result.correction["P"], result.total["P"]) == pytest.approx((10, 100), abs=1e-3)


def test_a_plane_over_its_max_weight_is_brought_back_within_the_budget():
    job = trim(v("9@180"), [(10, 0)], max_weight=8, holes=4, weight_sizes=[3, 10], max_holes=2)
    fit = solve(replace(job, weight_budget=4)).fit
    assert (listed(fit.weights), fit.within_limits) == ([(3, 3)], True)


@pytest.mark.slow
def test_a_large_ring_whose_heavy_weights_run_out_is_made_up_with_light_ones():
    fit = solve(trim(v("420@33"), holes=72, weight_sizes=[100, 20], weight_counts=[2, None]), fit_seconds=1).fit
    assert [each.mass for each in fit.weights["P"]].count(100) == 2
    assert fit.objective <= 0.02 * 420


@pytest.mark.slow
def test_on_large_rings_old_weights_are_moved_nearly_as_well_as_new_ones_would_be_placed():
    job = gas_turbine((48, 48))
    old = [Weight(plane.name, 142, plane.hole_angles[hole]) for plane in job.planes for hole in (3, 8, 20, 31)]
    bare = {n: r - sum(job.influence[n][w.plane] * w.vector for w in old) for n, r in job.runs[0].readings.items()}
    afresh = solve(replace(gas_turbine((6, 6)), runs=[Run("Initial", bare)])).fit
    planes = [replace(plane, old_weights="change", weight_counts=[2]) for plane in job.planes]
    moved = solve(replace(job, planes=planes, on_rotor=old), fit_seconds=2).fit
    assert afresh.proven_optimal
    assert afresh.objective - 1e-6 <= moved.objective <= 1.1 * afresh.objective


def test_a_cut_is_not_an_equal_trial_weight_coming_off():
    runs = [Run(name, {}, [Weight("P", mass, 0)], left_on=True) for name, mass in (("Trial", 2), ("Cut", -2))]
    for correction, left in (("remove", [2, -2]), ("add", [])):
        job = Job(planes=[Plane("P", correction=correction)], points=[], runs=runs)
        assert [weight.mass for weight in standing_weights(job)] == left


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_sliding_weights_make_the_vector_with_no_more_movement_than_any_found_by_chance(seed):
    random = np.random.RandomState(seed)
    masses, start = random.uniform(5, 20, count := 2 + seed % 3), random.uniform(0, 2 * np.pi, count)
    total = masses @ np.exp(1j * random.uniform(0, 2 * np.pi, count))
    end = slide_to(masses, start, total)
    assert masses @ np.exp(1j * end) == pytest.approx(total, abs=1e-6)
    tried = random.uniform(0, 2 * np.pi, (3000, count))
    for _ in range(30):  # Newton's method takes each to some angles that make the vector
        slope, miss = 1j * masses * np.exp(1j * tried), total - np.exp(1j * tried) @ masses
        tried += (
            np.linalg.pinv(np.stack([slope.real, slope.imag], 1)) @ np.stack([miss.real, miss.imag], 1)[..., None]
        )[..., 0]
    exact = np.abs(np.exp(1j * tried) @ masses - total) < 1e-6
    assert movement(start, end) <= movement(start, tried[exact]).min() + math.radians(0.5)


@pytest.mark.parametrize(("total", "nearest"), [("50@70", "40@70"), ("5@70", "20@70")])
def test_unequal_sliding_weights_come_as_near_as_they_reach_and_say_so(total, nearest):
    result = solve(trim(v(total) - 20, [(30, 0), (10, 180)], correction="slide"))
    made = sum(Vector.polar(each.mass, each.to_angle) for each in result.fit.slide["P"])
    assert made == pytest.approx(v(nearest), abs=0.02)
    assert result.fit.residual["S"] == pytest.approx(made - v(total), abs=1e-6)
    assert "slide-limit" in said(result)


def test_sliding_weights_in_notches_equal_enumeration():
    fit = solve(trim(v("17@50"), [(9, 0), (6, 120), (4, 240)], correction="slide", holes=12, blocked_holes=[3])).fit
    wanted, notches = v("17@50") + v("9@0") + v("6@120") + v("4@240"), [30 * n for n in range(12) if n != 2]
    misses = (abs(sum(map(Vector.polar, (9, 6, 4), at)) - wanted) for at in permutations(notches, 3))
    assert (fit.objective, fit.proven_optimal) == (pytest.approx(min(misses)), True)


@pytest.mark.parametrize(("point", "mass"), [(None, 2.01), (118, 2.01), (118, 0.2)])
def test_a_drill_takes_out_the_mass_asked_for(point, mass):
    job = trim(-mass + 0j, correction="remove", drill_diameter=10, density=7850, point_angle=point)
    (cut,) = solve(job).fit.weights["P"]
    heights = (np.arange(20_000) + 0.5) * cut.depth / 20_000
    radii = np.minimum(5, heights * math.tan(math.radians(point / 2))) if point else 5 + 0 * heights
    assert np.mean(np.pi * radii**2) * cut.depth * 7850e-6 == pytest.approx(mass, rel=1e-5)


@pytest.mark.parametrize("where", [{"holes": 36}, {"radius": 100}])
def test_a_cut_past_max_depth_is_spread_and_counts_an_earlier_cut(where):
    job = trim(-2 + 0j, [(-0.5, 0)], correction="remove", drill_diameter=10, density=7850, max_depth=1.5, **where)
    cuts = solve(job).fit.weights["P"]
    assert sum(cut.vector for cut in cuts) == pytest.approx(-2)
    assert max(cut.depth for cut in cuts) == pytest.approx(1.5)
    assert [cut.mass for cut in cuts if cut.angle == 0] == pytest.approx([0.5 - 1.5 * 25 * math.pi * 7850e-6])


def test_span_and_chord_fix_one_vector_without_a_warning():
    planes = [Plane("Span", holes=2), Plane("Chord", holes=2)]
    result = solve(job_from_arrays([v("0.7@310")], influence=[[v("0.1@30"), v("0.030303@135")]], planes=planes))
    assert [placed[0].mass for placed in result.fit.weights.values()] == pytest.approx([0.6316, 23.55], rel=1e-3)
    assert result.warnings == ()
    parallel = solve(job_from_arrays([v("0.7@310")], influence=[[v("0.1@30"), v("0.03@33")]], planes=planes))
    assert "dependent-planes" in said(parallel)


def one_trial_of_a_set(ratio, phase=True, **settings):
    """Three planes, of which the second follows the first at another radius; and the same as two planes."""
    random, mirror = np.random.RandomState(1), np.conj if "weight_direction" in settings else np.asarray
    influence, found = noise(random, 4, 3), 8 * noise(random, 4)
    turns = [1] if phase else [1, v("1@120"), v("1@240")]
    trials = np.array([[0, 0], *([6 * turn, 0] for turn in turns), *([0, 5 * turn] for turn in turns)]).T
    weights = np.array([trials[0], 2 * ratio * trials[0], trials[1]])
    readings = found[:, None] + influence @ mirror(weights)
    readings, settings = readings if phase else np.abs(readings), settings | {"phase_measured": phase}
    planes = ["A", Plane("B", follows="A", ratio=ratio, radius=1, correction_radius=2), "C"]
    return (
        job_from_arrays(readings, weights=weights, planes=planes, **settings),
        job_from_arrays(readings, weights=trials, planes=["A", "C"], **settings),
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"robust": True},
        {"phase": False},
        {"weight_direction": "with rotation"},
        {"points": [Point(n, limit=16) for n in "WXYZ"], "confidence": 0.9},
    ],
)
def test_a_set_is_solved_as_if_it_were_one_plane(settings):
    result, plain = map(solve, one_trial_of_a_set(ratio := v("0.6@130"), **settings))
    wanted = {**plain.correction, "B": ratio * plain.correction["A"]}
    assert result.correction == pytest.approx(wanted, abs=1e-3)
    ranges, plain_ranges = (working(each).trust.weight_ranges for each in (result, plain))
    assert ranges["B"].high == pytest.approx(0.6 * plain_ranges["A"].high, rel=0.1)
    assert "A" not in next(iter(result.influence.values()))


def test_a_grouped_trial_is_offered_its_follows_and_ratio():
    job = one_trial_of_a_set(v("0.6@130"), weight_direction="with rotation")[0]
    with pytest.raises(InputError, match=r"B Follows = A and Ratio = 0.6∠130 on Planes. Next run"):
        solve(replace(job, planes=[replace(plane, follows="", ratio=1) for plane in job.planes]))


def test_a_followers_max_weight_binds_its_set():
    job = one_trial_of_a_set(v("0.6@130"))[0]
    planes = [job.planes[0], replace(job.planes[1], max_weight=1.5), job.planes[2]]
    assert abs(solve(replace(job, planes=planes, on_rotor=[Weight("B", 4, 10)])).total["B"]) == pytest.approx(1.5)


@pytest.mark.parametrize("leader", [{}, {"holes": 8}, {"holes": 6, "weight_sizes": [1, 2], "max_holes": 3}], ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_a_followers_weights_in_their_holes_count_towards_the_budget(seed, leader):
    planes = [Plane("A", **leader), Plane("B", follows="A", ratio=v("1.3@70"), holes=3 + seed)]
    job = random_machine(seed, 3, planes, 30, weight_budget=9)
    result = solve(job, fit_seconds=1)
    masses = [w.mass for w in result.fit.weights["B"]] + [w.mass for w in result.fit.weights.get("A", ())]
    total = sum(masses) + (0 if leader else abs(result.fit.correction[0]))
    assert (6.5 if "weight_sizes" in leader else 8.8) <= total <= 9.0001  # a fourth gram would pass it
    assert (result.status, "fit-breaks-budget" in said(result)) == ("ok", False)


def test_least_weight_reports_what_a_followers_holes_take():
    planes = [Plane("A"), Plane("B", follows="A", holes=4)]
    points = [Point("S", limit=2)]
    job = job_from_arrays([v("10@225")], influence=[[1, 1]], planes=planes, points=points, objective="least weight")
    fit = solve(job).fit
    assert (fit.objective, fit.bound, fit.proven_optimal) == pytest.approx((4 + 4 * 2**0.5, 8, False), rel=1e-4)


@pytest.mark.slow
def test_least_weight_on_large_rings_comes_near_the_mass_of_weights_at_any_angle():
    boxes = {"A": (24, [1, 2, 5]), "B": (72, [0.7, 1.6, 3.1, 5.2]), "C": (72, [2.3, 4.5])}
    planes = [Plane(name, holes=holes, weight_sizes=sizes) for name, (holes, sizes) in boxes.items()]
    job = random_machine(14, 4, planes, 16, floor=0.04, objective="least weight")
    limit = 0.15 * max(map(abs, job.runs[0].readings.values()))
    result = solve(replace(job, points=[replace(point, limit=limit) for point in job.points]), fit_seconds=4)
    assert result.status == "ok"
    assert result.fit.objective <= 1.025 * result.objective


def test_two_trials_without_phase_give_both_answers():
    with pytest.raises(InputError, match=r"either 17.7 g at 103° or 17.7 g at 257°"):
        solve(job_from_arrays([[3, 5, 4]], weights=[[0, 20, -20]], phase_measured=False))


def test_least_weight_uses_the_stronger_plane_and_a_confidence_costs_mass():
    job = job_from_arrays([10], influence=[[1, 2j]], points=[Point("S", limit=4)], objective="least weight")
    assert list(solve(job).correction.values()) == [0, pytest.approx(3j, abs=1e-4)]
    sure = solve(replace(job, confidence=0.9))
    assert sure.objective > 3.1
    assert working(sure).trust.chance >= 0.9
    short = solve(replace(job, weight_budget=2))
    assert (short.status, short.limit_factor) == ("infeasible", pytest.approx(1.5))
    assert "Weight budget" in said(short)["limits-conflict"]


@pytest.mark.parametrize("settings", [{"confidence": 0.9}, {"robust": True}, {"weight_budget": 5, "confidence": 0.8}])
@pytest.mark.slow
def test_every_kind_of_plane_in_one_job_does_what_is_predicted(settings):
    planes = [
        Plane("A", correction="slide"),
        Plane("B", holes=6, weight_sizes=[2], weight_counts=[1], old_weights="change"),
        Plane("C", holes=5, old_weights="change"),
    ]
    old = [Weight("A", 9, 0), Weight("A", 3, 180), Weight("B", 3, 60), Weight("C", 4, 72)]
    job = random_machine(2, [Point(n, limit=45) for n in "WXYZ"], planes, 4, on_rotor=old, **settings)
    fit = solve(job, fit_seconds=0.5).fit
    slid = sum(Vector.polar(s.mass, s.to_angle) - Vector.polar(s.mass, s.from_angle) for s in fit.slide["A"])
    made = [slid, *(sum(w.vector for w in fit.weights[n]) - sum(w.vector for w in fit.take_off[n]) for n in "BC")]
    for point, reading in job.runs[0].readings.items():
        assert reading + np.dot(list(job.influence[point].values()), made) == pytest.approx(
            fit.residual[point], abs=1e-3
        )
    assert fit.within_limits
    assert fit.mass <= settings.get("weight_budget", math.inf) * 1.00001


def test_moments_are_not_scaled_by_a_radius():
    planes, rotor = [Plane("P", radius=100, correction_radius=250)], {"rotor_mass": 200, "service_speed": 3000}
    job = job_from_arrays([[5, 3]], weights=[[0, 400]], planes=planes, mass_unit="g·mm", balance_grade=6.3, **rotor)
    result = solve(job)
    (verdict,) = working(result).trust.unbalance
    assert (result.correction["P"], verdict.now.estimate) == pytest.approx((1000, 1000))
    assert verdict.iso == pytest.approx(6.3 * 200 * 1000 / (100 * math.pi), rel=1e-3)
    with pytest.raises(InputError, match=r"about 99\d g·mm"):  # a tenth of 100 kg's weight, at 314 rad/s
        solve(replace(job, runs=job.runs[:1]))

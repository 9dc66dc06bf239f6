"""The papers' machines, and the awkward jobs."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.fit import Placement, fit_holes, split_weight
from rotorbal.balance.job import Job, Plane, Point, Run, Weight
from rotorbal.errors import InputError
from rotorbal.notation.phasor import Vector
from tests.balance.fit.enumeration import check_rules
from tests.balance.fit.jobs import gas_turbine, large_train, nuclear_turbine, random_machine

SIZES = [100, 200, 350, 500]


def fitted(job, **options):
    ideal = solve_ideal(job)
    fit = fit_holes(ideal, **options)
    check_rules(job, ideal, fit)
    return fit


def one_plane(wanted, left_on=(), limit=None, **columns):
    """A job whose ideal is `wanted`, and whose residual is the miss."""
    run = Run("Now", {"S": -wanted}, [Weight("P", *weight) for weight in left_on], left_on=True)
    return Job(planes=[Plane("P", **columns)], points=[Point("S", limit=limit)], runs=[run], influence={"S": {"P": 1}})


def holes(fit):
    return [weight.hole for weight in fit.weights["P"]]


def codes(fit):
    return [notice.code for notice in fit.warnings]


def test_gas_turbine_beats_the_papers_split():
    fit = fitted(gas_turbine())
    assert fit.objective <= 0.9876
    assert fit.proven_optimal
    assert fit.bound == fit.objective
    assert [len(placed) for placed in fit.weights.values()] == [5, 8]
    assert [row.weights for row in fit.trade_off] == list(range(14))
    assert [row.objective for row in fit.trade_off if row.chosen] == [fit.objective]


def test_nuclear_turbine_keeps_the_limit_that_separate_splits_break():
    ideal = solve_ideal(nuclear_turbine())
    fit = fit_holes(ideal)
    assert fit.objective <= 50.809
    assert max(abs(value) for name, value in fit.residual.items() if "rated" in name) <= 10
    assert fit.proven_optimal
    assert fit.within_limits
    pairs = zip(ideal.optimum.correction, ideal.job.planes, strict=True)
    separate = np.array([sum(weight.vector for weight in split_weight(*pair)) for pair in pairs])
    assert 10 * ideal.problem.limit_use(separate) == pytest.approx(10.77, abs=0.01)


@pytest.mark.slow
def test_blank_max_holes_gives_the_fewest_weights_within_fit_tolerance():
    fit = fitted(nuclear_turbine((None, None, None)))
    rows = {row.weights: row for row in fit.trade_off}
    assert sum(map(len, fit.weights.values())) == 6
    assert rows[5].objective > 50.574 + 0.02 * 85 >= fit.objective > rows[7].objective
    assert fit.proven_optimal


@pytest.mark.slow
def test_the_large_train_states_a_small_gap_and_repeats_its_answer():
    shown = []
    fit = fitted(large_train(), seconds=2, progress=lambda _, fraction: shown.append(fraction))
    assert not fit.proven_optimal
    assert fit.bound < fit.objective < 1.01 * fit.bound
    assert shown == sorted(shown)
    assert len(shown) > 10
    assert shown[-1] == 1
    assert fitted(large_train(), seconds=2).weights == fit.weights


def test_the_clock_stops_a_slow_computer_and_says_so(monkeypatch):
    monkeypatch.setattr("rotorbal.balance.fit.effort.monotonic", count().__next__)
    fit = fitted(large_train())
    assert codes(fit) == ["fit-timed-out"]
    assert not fit.proven_optimal
    assert fit.objective < 2 * fit.bound


@pytest.mark.parametrize("seconds", [-1, float("nan")])
def test_an_impossible_time_is_refused(seconds):
    with pytest.raises(InputError, match="zero or more"):
        fit_holes(solve_ideal(gas_turbine()), seconds=seconds)


def test_there_is_no_fit_unless_a_used_plane_has_holes():
    assert fit_holes(solve_ideal(random_machine(0, 3, [Plane("A"), Plane("B", holes=8, use=False)], 5))) is None


@pytest.mark.parametrize("sizes", [(), (5,)])
@pytest.mark.parametrize("sector", [None, 30])
def test_a_zero_correction_needs_no_weights(sizes, sector):
    fit = fitted(one_plane(0j, holes=12, weight_sizes=sizes, max_holes=4, sector=sector))
    assert (fit.weights, fit.proven_optimal, fit.warnings) == ({"P": ()}, True, ())


@pytest.mark.parametrize("sizes", [(), (5,)])
def test_the_other_planes_make_up_for_one_with_no_open_holes(sizes):
    job = random_machine(0, 3, [Plane("A", holes=2, blocked_holes=[1, 2], weight_sizes=sizes), Plane("B")], 5)
    alone = solve_ideal(replace(job, planes=[Plane("A", use=False), Plane("B")]))
    fit = fitted(job)
    assert "no-open-holes" in codes(fit)
    assert fit.correction == pytest.approx(alone.optimum.correction, abs=1e-5)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"holes": 1}, {1: 3}),
        ({"holes": 2}, {1: 3}),
        ({"holes": [0, 240]}, {1: 3}),
        ({"holes": 4, "max_holes": 1}, {2: 4}),
        ({"holes": 4, "max_hole_mass": 2}, {1: 2, 2: 2}),
        ({"holes": 4, "max_total_mass": 5}, {1: 2, 2: 3}),
    ],
)
def test_where_no_exact_split_exists_the_best_is_given_with_a_warning(columns, expected):
    fit = fitted(one_plane(3 + 4j, **columns))
    assert {weight.hole: weight.mass for weight in fit.weights["P"]} == pytest.approx(expected, abs=1e-4)
    assert codes(fit) == ["inexact-split"]
    assert fit.proven_optimal


def test_limited_holes_with_a_gap_between_them_are_found():
    fit = fitted(one_plane(1.9 + 0j, holes=36, max_hole_mass=1, max_holes=2, sector=25))
    assert holes(fit) in ([2, 36], [3, 35])
    assert fit.objective == pytest.approx(0, abs=1e-6)


def test_solver_noise_does_not_become_a_speck_in_the_next_hole():
    readings, influence = {"S": Vector.polar(6, 40), "T": Vector.polar(3, 70)}, {"S": (2, 10), "T": (0.7, 40)}
    job = replace(
        one_plane(0j, holes=12),
        points=[Point("S"), Point("T")],
        runs=[Run("Now", readings)],
        influence={name: {"P": Vector.polar(*pair)} for name, pair in influence.items()},
    )
    assert holes(fitted(job)) == [8]


def test_when_nothing_keeps_a_limit_the_nearest_is_given():
    fit = fitted(one_plane(3 + 4j, limit=0.5, holes=4, weight_sizes=[4], max_holes=2))
    assert (holes(fit), fit.within_limits, fit.limit_factor) == ([1, 2], False, pytest.approx(2))
    assert "No weights that fit the holes can keep every Limit" in fit.warnings[0].message


def test_limits_that_the_ideal_cannot_meet_are_approached_within_max_weight():
    fit = fitted(one_plane(10 + 0j, limit=1, max_weight=6.5, holes=4, weight_sizes=[3, 6, 7]))
    assert (fit.weights["P"], fit.limit_factor) == ((Placement(1, 0, 6),), pytest.approx(4))
    assert "ideal correction cannot keep them either" in fit.warnings[0].message


@pytest.mark.parametrize("columns", [{"weight_sizes": [2]}, {"max_hole_mass": 2}])
def test_a_max_weight_that_cannot_be_kept_is_approached_and_reported(columns):
    fit = fitted(one_plane(1 + 0j, [(10, 0)], max_weight=5, holes=4, **columns))
    assert fit.correction == pytest.approx([-2], abs=1e-3)
    assert "fit-breaks-max-weight" in codes(fit)
    assert not fit.within_limits


@pytest.mark.parametrize(
    ("left_on", "correction", "used", "warned"),
    [
        ([(1, 0.6)], "add", False, False),
        ([(1, 359.5)], "add", False, False),
        ([(1, 4)], "add", True, True),
        ([(-1, 0)], "add", True, False),
        ([(1, 0), (-0.5, 0)], "add", False, False),
        ([(-1, 0)], "remove", False, False),
    ],
)
def test_which_weights_left_on_take_up_a_hole(left_on, correction, used, warned):
    wanted = 5 + 0j if correction == "add" else -5 + 0j
    fit = fit_holes(solve_ideal(one_plane(wanted, left_on, holes=12, correction=correction, max_per_hole=1)))
    assert holes(fit) == ([1] if used else [2, 12])
    assert codes(fit) == ["weight-between-holes"] * warned


def test_removal_with_opposite_directions_and_another_radius():
    job = one_plane(Vector.polar(10, 30), holes=12, correction="remove", radius=100, correction_radius=200)
    (cut,) = fitted(replace(job, weight_direction="with rotation")).weights["P"]
    assert (cut.hole, cut.angle, cut.mass) == (6, 150, pytest.approx(-5))


def test_equal_answers_go_to_fewest_weights_then_least_mass_then_lowest_holes():
    assert holes(fitted(one_plane(2 + 0j, holes=6, weight_sizes=[1, 2], max_holes=3, max_per_hole=2))) == [1]
    assert fitted(one_plane(3 + 0j, holes=1, weight_sizes=[4, 2], max_holes=1)).weights["P"][0].mass == 2
    assert holes(fitted(one_plane(1 + 1j, holes=4, weight_sizes=[1], max_holes=1))) == [1]


def test_a_plane_that_takes_any_mass_saves_weights_where_it_can():
    fit = fitted(random_machine(0, 1, [Plane("P", holes=12, weight_sizes=[3], max_holes=3), Plane("Free")], 5))
    assert (fit.weights["P"], fit.objective, fit.proven_optimal) == ((), pytest.approx(0, abs=1e-6), True)


def test_weights_are_not_piled_on_for_a_tolerance_that_is_out_of_reach():
    fit = fitted(one_plane(100 + 0j, holes=36, weight_sizes=[1], sector=85))
    assert codes(fit) == ["fit-tolerance"]
    reach = np.cumsum(sorted(np.cos(np.radians(np.arange(-80, 81, 10))), reverse=True))
    assert len(holes(fit)) == 1 + np.argmax(reach >= reach[-1] - 2)


def test_fit_tolerance_is_a_fraction_of_the_vibration_as_found():
    job = one_plane(3.1 + 0j, holes=1, weight_sizes=[1], max_per_hole=5)
    assert len(holes(fitted(job))) == 3
    trim = replace(job.runs[0], weights=[Weight("P", -96.9, 180)])
    assert len(holes(fit_holes(solve_ideal(replace(job, runs=[Run("Initial", {"S": -100}), trim]))))) == 2


AWKWARD = {
    "more planes than points": (2, 4, 700, {"holes": 36, "weight_sizes": SIZES}),
    "720 holes": (6, 2, 1000, {"holes": 720, "weight_sizes": SIZES}),
    "one hole each of 720": (6, 2, 1000, {"holes": 720, "max_holes": 1}),
    "dozens of weights": (4, 2, 800, {"holes": 120, "weight_sizes": [20, 30]}),
    "stacks": (4, 2, 900, {"holes": 12, "weight_sizes": [5, 10, 20, 50], "max_per_hole": 10}),
    "too many loads to list": (4, 1, 900, {"holes": 72, "weight_sizes": np.geomspace(1, 90, 50), "max_per_hole": 20}),
    "one critical point": (
        [Point(f"S{n}", critical=n == 0, limit=40) for n in range(8)],
        3,
        700,
        {"holes": 36, "weight_sizes": SIZES, "max_holes": 2},
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_awkward_jobs_come_within_fit_tolerance(name):
    points, planes, unbalance, columns = AWKWARD[name]
    columns = {**columns, "weight_sizes": [float(size) for size in columns.get("weight_sizes", ())]}
    job = random_machine(1, points, [Plane(f"P{n}", **columns) for n in range(planes)], unbalance)
    ideal, fit = solve_ideal(job), fit_holes(solve_ideal(job), seconds=1.5)
    check_rules(job, ideal, fit)
    assert fit.within_limits
    assert fit.objective <= ideal.problem.score(ideal.optimum.correction) + 0.02 * abs(ideal.problem.vibration).max()
    assert name != "dozens of weights" or max(map(len, fit.weights.values())) >= 30


@pytest.mark.slow
@pytest.mark.parametrize(("mass", "vibration"), [(1e-6, 1e6), (1e6, 1e-6)])
def test_units_do_not_change_the_holes(mass, vibration):
    job = nuclear_turbine()
    scaled = replace(
        job,
        planes=[replace(plane, weight_sizes=[size * mass for size in plane.weight_sizes]) for plane in job.planes],
        points=[replace(point, limit=point.limit and point.limit * vibration) for point in job.points],
        runs=[Run("Initial", {name: value * vibration for name, value in job.runs[0].readings.items()})],
        influence={name: {p: v * vibration / mass for p, v in row.items()} for name, row in job.influence.items()},
    )
    fit = fitted(scaled)
    assert [[weight.hole for weight in placed] for placed in fit.weights.values()] == [[30, 34], [11, 14], [25, 31, 36]]
    assert fit.proven_optimal


@pytest.mark.slow
def test_clarabel_alone_gives_the_same_answer(monkeypatch):
    ideal = solve_ideal(nuclear_turbine())
    expected = fit_holes(ideal)
    monkeypatch.setattr("rotorbal.balance.fit.relaxation.installed_solvers", lambda: ("clarabel",))
    fit = fit_holes(ideal)
    assert (fit.weights, fit.proven_optimal) == (expected.weights, True)


@pytest.mark.slow
def test_without_a_working_solver_there_is_an_answer_but_no_proof(monkeypatch):
    monkeypatch.setattr("rotorbal.balance.fit.relaxation.installed_solvers", lambda: ())
    fit = fitted(gas_turbine(), seconds=2)
    assert fit.objective < 2.7
    assert not fit.proven_optimal

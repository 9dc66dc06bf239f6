"""Random small jobs with flange bolts, or with sliding weights in notches. Every end state is tried."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rotorbal import InputError, Plane, Point, Vector, Weight, job_from_arrays, solve
from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.fit import fit_holes
from tests.balance.fit.enumeration import every_sliding, every_swap, hole_angles, judge, polar
from tests.balance.fit.jobs import random_machine
from tests.balance.fit.test_trim_against_enumeration import best_of_all, done, every_change, vector

OBJECTIVES = ("min-max", "least squares", "least absolute")
v = Vector.parse


def sometimes(random, chance, value, otherwise=None):
    return value if random.rand() < chance else otherwise


def flange(random, name):
    sizes = random.permutation([13.0, 14.0, 15.0, 17.0])[: random.randint(1, 4)].tolist()
    plane = Plane(
        name,
        holes=int(random.randint(3, 6)),
        weight_sizes=sizes,
        weight_counts=[sometimes(random, 0.5, int(random.randint(3))) for _ in sizes],
        blocked_holes=sometimes(random, 0.2, [1], []),
        max_holes=sometimes(random, 0.5, int(random.randint(1, 4))),
        max_hole_mass=sometimes(random, 0.2, 16.0),
        max_total_mass=sometimes(random, 0.2, 31.0),
        old_weights="swap",
    )
    places = [*hole_angles(plane)[: plane.holes - random.randint(2)], *sometimes(random, 0.2, [17.0], [])]
    return plane, [Weight(name, random.choice([13.0, 13.0, 16.0]), angle) for angle in places]


def notched(random, name):
    plane = Plane(name, correction="slide", holes=int(random.randint(5, 9)))
    plane = replace(plane, blocked_holes=sometimes(random, 0.4, [1], []))
    places = random.permutation(hole_angles(plane))[: random.randint(2, 4)].tolist()
    return plane, [Weight(name, random.choice([3.0, 3.0, 5.0]), angle) for angle in places]


def boxed(random, name):
    sizes = {"weight_sizes": [2.0, 5.0], "weight_counts": [2, 1]}
    return Plane(name, holes=int(random.randint(3, 7)), max_holes=sometimes(random, 0.6, 2), **sizes), []


def options(job, plane):
    """What comes off and what goes on. A slide takes neither operations nor mass, so its vector is given instead."""
    if plane.correction == "slide":
        own = [weight for weight in job.on_rotor if weight.plane == plane.name]
        moves = [zip(own, ends, strict=True) for ends in every_sliding(job, plane)]
        return [([], [], sum(polar(w.mass, end) - w.vector for w, end in move)) for move in moves]
    changes = every_swap(job, plane) if plane.old_weights == "swap" else every_change(job, plane)
    return [(off, on, vector(off, on)) for off, on in changes]


def feasible_job(seed, first, beside):
    """A job whose Limits only the best few answers keep, with each plane's options."""
    random = np.random.RandomState(seed)
    made = [first(random, "A"), beside[random.randint(len(beside))](random, "B")]
    planes = [plane for plane, _ in made]
    job = random_machine(
        seed,
        [Point(f"S{n}") for n in range(random.randint(2, 5))],
        planes,
        4,
        on_rotor=[weight for _, weights in made for weight in weights],
        objective=OBJECTIVES[random.randint(3)],
        weight_direction=sometimes(random, 0.3, "with rotation", "against rotation"),
    )
    choices = [options(job, plane) for plane in planes]
    vectors = np.stack(np.meshgrid(*([each[2] for each in own] for own in choices)), axis=-1)
    least = judge(replace(job, objective="min-max"), vectors)[1].min()
    points = [replace(point, limit=least * random.uniform(1.01, 1.1)) for point in job.points]
    return replace(job, points=points, objective=sometimes(random, 0.2, "least weight", job.objective)), choices


def check(job, choices, seed):
    ideal = solve_ideal(job)
    fit = fit_holes(ideal)
    operations = 0
    for plane, allowed in zip(job.planes, choices, strict=True):
        if plane.correction == "slide":
            slides = fit.slide[plane.name]
            ends = [each.to_angle for each in slides]
            assert np.isclose(every_sliding(job, plane), ends).all(axis=1).any(), seed
            made = sum(polar(each.mass, each.to_angle) - polar(each.mass, each.from_angle) for each in slides)
        else:
            off, on = done(fit, plane)
            assert (off, on) in [each[:2] for each in allowed], seed
            made = vector(off, on)
            operations += len(off + on)
        assert made == pytest.approx(ideal.by_plane(fit.correction)[plane.name], abs=1e-7), seed
    factor, score, fewest = best_of_all(job, ideal, choices)
    assert (fit.limit_factor or 1, fit.objective) == pytest.approx((factor, score), rel=3e-6, abs=3e-6), seed
    assert operations == fewest or job.objective == "least weight", seed
    assert fit.proven_optimal, seed
    return fit


KINDS = {"swap": (flange, [flange, boxed]), "notches": (notched, [notched, boxed, flange])}


@pytest.mark.slow
@pytest.mark.parametrize("proof_alone", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_equals_enumeration(kind, proof_alone, monkeypatch):
    if proof_alone:
        monkeypatch.setattr("rotorbal.balance.fit.search.run_pass", lambda *_: None)
    for seed in range(100 * proof_alone, 100 * proof_alone + 8):
        job, choices = feasible_job(seed, *KINDS[kind])
        assert check(job, choices, seed).within_limits, seed
        if seed % 3 == 0:
            tighter = [replace(point, limit=0.8 * point.limit) for point in job.points]
            assert not check(replace(job, points=tighter), choices, seed).within_limits, seed


@pytest.mark.slow
@pytest.mark.parametrize("other", [{}, {"holes": 5}, {"correction": "slide"}])
def test_notches_beside_a_plane_that_takes_any_vector_equal_least_squares_at_each_arrangement(other):
    for seed in range(5):
        plane, weights = notched(np.random.RandomState(seed), "A")
        weights += [Weight("B", 50, 0), Weight("B", 50, 180)] * ("correction" in other)
        job = random_machine(seed, 3, [plane, Plane("B", **other)], 4, on_rotor=weights, objective="least squares")
        influence = np.array([list(row.values()) for row in job.influence.values()])
        readings = np.array(list(job.runs[0].readings.values()))
        left = readings[:, None] + np.outer(influence[:, 0], [each[2] for each in options(job, plane)])
        best = math.sqrt(np.linalg.lstsq(influence[:, 1:], left)[1].min())
        assert solve(job).fit.objective == pytest.approx(best, rel=1e-5), seed


def one_plane(wanted, old, **columns):
    on_rotor = [Weight("P", *weight) for weight in old]
    return job_from_arrays([-wanted], influence=[[1]], planes=[Plane("P", **columns)], on_rotor=on_rotor)


@pytest.mark.slow
def test_too_many_arrangements_to_list_still_keep_a_tight_limit_and_claim_no_proof():
    old = [(10, 0), (10, 90), (8, 180), (7, 270), (6, 40)]
    job = one_plane(v("17@50"), old, correction="slide", holes=36, blocked_holes=[1])
    fit = solve(replace(job, points=[replace(job.points[0], limit=0.1)])).fit
    assert fit.slide["P"][0].to_angle == 0
    assert abs(sum(polar(s.mass, s.to_angle) - polar(s.mass, s.from_angle) for s in fit.slide["P"]) - v("17@50")) < 0.1
    assert not fit.proven_optimal


def test_a_weight_typed_a_little_off_its_notch_is_not_slid_into_that_same_notch():
    fit = solve(one_plane(v("0.01@0"), [(10, 51), (10, 206)], correction="slide", holes=7)).fit
    assert [each.to_angle for each in fit.slide["P"]] == [51, 206]


def test_one_loose_weight_slides_and_blocked_ones_need_no_open_notch():
    job = one_plane(v("10@270") - v("10@180"), [(10, 0), (10, 90), (10, 180)], correction="slide", holes=4)
    job = replace(job, planes=[replace(job.planes[0], blocked_holes=[1, 2])])
    assert [each.to_angle for each in solve(job).fit.slide["P"]] == [0, 90, 270]
    with pytest.raises(InputError, match="none can slide"):
        solve(replace(job, planes=[replace(job.planes[0], blocked_holes=[1, 2, 3])]))


@pytest.mark.parametrize(
    ("columns", "old", "words"),
    [
        ({"holes": None, "weight_sizes": ()}, [(13, 0)], "no Holes"),
        ({"weight_sizes": ()}, [(13, 0)], "no Weight sizes"),
        ({"max_per_hole": 2}, [(13, 0)], "Max per hole cannot apply"),
        ({"correction": "remove"}, [], "a cut cannot be changed"),
        ({"correction": "slide", "weight_sizes": ()}, [(13, 0), (13, 90)], "Swap cannot apply"),
        ({}, [(13, 45)], "no weight is listed in its holes"),
        ({}, [(13, 90), (2, 90)], "2 weights in hole 2"),
    ],
)
def test_swap_is_refused_where_it_has_no_clear_meaning(columns, old, words):
    with pytest.raises(InputError, match=words):
        solve(one_plane(5, old, **{"holes": 4, "weight_sizes": [15], "old_weights": "swap", **columns}))


def test_notches_are_where_the_weight_direction_puts_them():
    plane = Plane("A", correction="slide", holes=5, first_hole=10)
    old = [Weight("A", 20, 10), Weight("A", 30, 154)]
    wanted = Weight("A", 20, 82).vector - old[0].vector
    settings = {"planes": [plane], "on_rotor": old, "weight_direction": "with rotation"}
    slides = solve(job_from_arrays([-wanted.conjugate()], influence=[[1]], **settings)).fit.slide["A"]
    assert [slide.to_angle for slide in slides] == pytest.approx([82, 154])


if __name__ == "__main__":  # the figure in docs/methods/measurements.md
    fits = [check(*feasible_job(seed, notched, [notched, boxed]), seed) for seed in range(5000, 5120)]
    print(sum(not fit.within_limits for fit in fits), "of", len(fits), "feasible jobs are called infeasible")

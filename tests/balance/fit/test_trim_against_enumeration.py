"""Random small trims, with a box that runs out and old weights that may change. Every end state is tried."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, product

import cvxpy as cp
import numpy as np
import pytest

from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.fit import fit_holes
from rotorbal.balance.job import Plane, Point, Weight
from tests.balance.fit.enumeration import hole_angles, judge, polar
from tests.balance.fit.jobs import random_machine


def random_trim(seed, sized=True):
    random = np.random.RandomState(seed)

    def sometimes(chance, value, otherwise=None):
        return value if random.rand() < chance else otherwise

    planes, old = [], []
    for name in "AB"[: random.randint(1, 3)]:
        sizes = random.permutation([1.0, 2.0, 3.0, 5.0])[: random.randint(1, 3)].tolist() * sized
        plane = Plane(
            name,
            holes=int(random.randint(3, 7)),
            weight_sizes=sizes,
            weight_counts=[sometimes(0.75, int(random.randint(0, 3))) for _ in sizes],
            blocked_holes=sometimes(0.2, [1], []),
            max_per_hole=sometimes(0.3, 2, 1),
            max_holes=sometimes(0.6, int(random.randint(1, 4))),
            max_hole_mass=sometimes(0.3, float(random.randint(3, 7))),
            max_total_mass=sometimes(0.2, float(random.randint(3, 9))),
            old_weights=sometimes(0.75, "change", "keep"),
        )
        spots = [*hole_angles(plane), *[17.0] * sized]
        old += [Weight(name, random.choice([1.0, 2.0, 2.5]), random.choice(spots)) for _ in range(random.randint(4))]
        planes.append(plane)
    least = random.rand() < 0.25
    limits = [sometimes(0.3 + least, random.uniform(5, 25)) for _ in range(random.randint(1, 4))]
    return random_machine(
        seed,
        [Point(f"S{n}", limit=limit) for n, limit in enumerate(limits)],
        planes,
        4,
        on_rotor=old,
        objective="least weight" if least else ("min-max", "least squares", "least absolute")[random.randint(3)],
        weight_budget=sometimes(0.25, random.uniform(2, 9)),
        weight_direction=sometimes(0.3, "with rotation", "against rotation"),
        fit_tolerance=random.choice([0.02, 0.2]) * sized,
    )


def loose_weights(job, plane):
    blocked = [hole_angles(plane)[hole - 1] for hole in plane.blocked_holes]
    own = [w for w in job.on_rotor if w.plane == plane.name and w.angle not in blocked]
    return own if plane.old_weights == "change" else []


def every_change(job, plane):
    """As pairs of what comes off and what goes on, each a sorted list of angle and mass."""
    loose, found = loose_weights(job, plane), []
    for off in (off for n in range(len(loose) + 1) for off in combinations(loose, n)):
        box = Counter(
            {s: math.inf if n is None else n for s, n in zip(plane.weight_sizes, plane.weight_counts, strict=True)}
        )
        box.update(weight.mass for weight in off)
        staying = (Counter(w for w in job.on_rotor if w.plane == plane.name) - Counter(off)).elements()
        staying, ways = list(staying), [[]]
        for number, angle in enumerate(hole_angles(plane), 1):
            there = [weight.mass for weight in staying if weight.angle == angle]
            places = 0 if number in plane.blocked_holes else plane.max_per_hole - len(there)
            stacks = [s for n in range(1, places + 1) for s in combinations_with_replacement(box, n)]
            stacks = [stack for stack in stacks if sum(stack) + sum(there) <= (plane.max_hole_mass or math.inf)]
            ways += [
                on
                for on in ([*way, *((angle, mass) for mass in stack)] for way, stack in product(ways, stacks))
                if all(count <= box[mass] for mass, count in Counter(mass for _, mass in on).items())
                and len({at for at, _ in on}) <= (plane.max_holes or math.inf)
                and sum(mass for _, mass in on) <= (plane.max_total_mass or math.inf)
            ]
            if len(found) + len(ways) > 1500:
                raise OverflowError
        found += [(sorted((w.angle, w.mass) for w in off), sorted(on)) for on in ways]
    return found


def vector(off, on):
    return sum((polar(mass, at) for at, mass in on), 0j) - sum(polar(mass, at) for at, mass in off)


def best_of_all(job, ideal, options):
    """Each option is what comes off, what goes on, and the vector that the plane gains."""
    picks = np.indices([len(each) for each in options]).reshape(len(options), -1)

    def table(measure):
        return np.column_stack([np.array([measure(*x) for x in o])[p] for o, p in zip(options, picks, strict=True)])

    least, mass = job.objective == "least weight", table(lambda off, on, _: sum(m for _, m in off + on)).sum(axis=1)
    factor, score = judge(replace(job, objective="min-max") if least else job, table(lambda off, on, gain: gain))
    score, counts = mass if least else score, table(lambda off, on, _: len(off) + len(on))
    left = mass <= (job.weight_budget or math.inf)
    left &= factor <= factor[left].min() * (1 + 1e-6)
    if not least and (
        blank := [n for n, plane in enumerate(job.planes) if plane.max_holes is None and plane.weight_sizes]
    ):
        tolerance = job.fit_tolerance * max(map(abs, job.runs[0].readings.values()))
        enough = ideal.problem.score(ideal.optimum.correction) + tolerance
        left &= score <= (enough if score[left].min() <= enough else score[left].min() + tolerance) + 1e-6
        left &= counts[:, blank].sum(axis=1) == counts[left][:, blank].sum(axis=1).min()
    left &= score <= score[left].min() + (1e-7 if least else 1e-6)
    return factor[left].min(), score[left].min(), counts[left].sum(axis=1).min()


def done(fit, plane):
    return tuple(sorted((w.angle, w.mass) for w in each[plane.name]) for each in (fit.take_off, fit.weights))


def check_trims(seeds):
    checked = moved = 0
    for seed in seeds:
        job = random_trim(seed)
        try:
            options = [every_change(job, plane) for plane in job.planes]
        except OverflowError:
            continue
        if math.prod(map(len, options)) > 200_000:
            continue
        ideal = solve_ideal(job)
        fit = fit_holes(ideal)
        changes = [done(fit, plane) for plane in job.planes]
        assert all(change in allowed for change, allowed in zip(changes, options, strict=True)), seed
        assert [vector(*each) for each in changes] == pytest.approx(list(ideal.by_plane(fit.correction).values())), seed
        found = fit.limit_factor or 1, fit.objective, sum(len(off + on) for off, on in changes)
        best = best_of_all(job, ideal, [[(*each, vector(*each)) for each in own] for own in options])
        assert found[:2] == pytest.approx(best[:2], rel=3e-6, abs=3e-6), seed
        # Among equal masses, least weight prefers taking off to fewer operations.
        assert found[2] == best[2] or job.objective == "least weight", seed
        assert fit.proven_optimal, seed
        checked, moved = checked + 1, moved + any(off for off, _ in changes)
    assert checked > len(seeds) / 2
    assert moved > len(seeds) / 6


@pytest.mark.slow
def test_the_search_equals_enumeration():
    check_trims(range(40))


@pytest.mark.slow
def test_the_proof_alone_equals_enumeration(monkeypatch):
    monkeypatch.setattr("rotorbal.balance.fit.search.run_pass", lambda *_: None)
    check_trims(range(1000, 1040))


def convex_best(job):
    """With no Max holes, holes that take any mass are one convex problem: the masses put on and cut off."""
    vectors, handled, rules = [], 0, []
    for plane in job.planes:
        angles, loose = hole_angles(plane), loose_weights(job, plane)
        on, off = cp.Variable(len(angles), nonneg=True), cp.Variable(len(loose) + 1, nonneg=True)
        rules += [off <= [*(w.mass for w in loose), 0], cp.sum(on) <= (plane.max_total_mass or 1e3)]
        for n, angle in enumerate(angles):
            there = [w.mass for w in job.on_rotor if (w.plane, w.angle) == (plane.name, angle)]
            shut = n + 1 in plane.blocked_holes or (len(there) >= plane.max_per_hole and not loose)
            rules.append(on[n] <= (0 if shut else max((plane.max_hole_mass or 1e3) - sum(there), 0)))
        total = on @ [polar(1, at) for at in angles] - off @ [*(polar(1, w.angle) for w in loose), 0]
        vectors.append(total if job.weight_direction == job.phase_direction else cp.conj(total))
        handled += cp.sum(on) + cp.sum(off)
    influence = np.array([[job.influence[p.name][plane.name] for plane in job.planes] for p in job.points])
    residual = cp.abs(np.array([job.runs[0].readings[p.name] for p in job.points]) + influence @ cp.hstack(vectors))
    rules += [residual <= [point.limit or 1e3 for point in job.points], handled <= (job.weight_budget or 1e3)]
    order = {"min-max": "inf", "least squares": 2, "least absolute": 1}.get(job.objective)
    return cp.Problem(cp.Minimize(cp.norm(residual, order) if order else handled), rules).solve(cp.CLARABEL)


def check_cuts(seeds):
    proven = 0
    for seed in seeds:
        job = random_trim(seed, sized=False)
        job = replace(job, planes=[replace(plane, max_holes=None) for plane in job.planes])
        ideal, best = solve_ideal(job), convex_best(job)
        fit = fit_holes(ideal)
        made = [vector(*done(fit, plane)) for plane in job.planes]
        assert made == pytest.approx(list(ideal.by_plane(fit.correction).values()), abs=1e-5), seed
        assert fit.mass <= (job.weight_budget or math.inf) * (1 + 1e-5), seed
        if fit.within_limits:
            assert fit.objective >= best - 1e-4, seed
        if best < math.inf and (fit.proven_optimal or not ideal.problem.counts_mass):
            assert (fit.within_limits, fit.objective) == (True, pytest.approx(best, rel=1e-4, abs=1e-4)), seed
            proven += 1
    assert proven > len(seeds) / 2


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.slow
def test_cutting_weights_of_any_mass_equals_cvxpy():
    check_cuts(range(50))

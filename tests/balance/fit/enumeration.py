"""The fitting rules applied to every possible answer, straight from the job. It shares no code with the search."""

import cmath
import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, permutations, product

import numpy as np

from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.job import Job, Plane, Point, Run, Weight
from tests.balance.fit.jobs import noise


def polar(mass, angle):
    return cmath.rect(mass, math.radians(angle))


def degrees_apart(first, second):
    return abs(math.degrees(cmath.phase(polar(1, first - second))))


def hole_angles(plane):
    if not isinstance(plane.holes, int):
        return list(plane.holes)
    step = 360 / plane.holes * (1 if plane.numbering == "with weight angle" else -1)
    return [(plane.first_hole or 0) + n * step for n in range(plane.holes)]


def leverage(plane):
    return plane.correction_radius / plane.radius if plane.correction_radius else 1


def left_on(job, plane):
    """Angle, and mass at the correction radius."""
    weights = [weight for run in job.runs if run.left_on for weight in run.weights if weight.plane == plane.name]
    return [(weight.angle, weight.mass / leverage(plane)) for weight in weights]


def spaces(job, plane, ideal):
    """For each hole that may be used: its number, its angle, and the weights and the mass that it can take."""
    found = []
    for number, angle in enumerate(hole_angles(plane), 1):
        there = [abs(mass) for at, mass in left_on(job, plane) if degrees_apart(at, angle) < 1e-6]
        off = degrees_apart(angle + 180 * (plane.correction == "remove"), math.degrees(cmath.phase(ideal)))
        in_sector = plane.sector is None or (
            ideal and (min(off, 180 - off) if plane.opposite_sector else off) <= plane.sector + 1e-6
        )
        room = (plane.max_hole_mass or math.inf) - sum(there)
        places = plane.places - len(there)
        if in_sector and number not in plane.blocked_holes and places > 0 and room > 0:
            found.append((number, angle, places, room))
    return found


def every_loading(job, plane, ideal, most=3000):
    """Lists of (hole, angle, mass), with a negative mass for material removed."""
    sign, loadings = -1 if plane.correction == "remove" else 1, [[]]
    for number, angle, places, room in spaces(job, plane, ideal):
        stacks = [s for n in range(1, places + 1) for s in combinations_with_replacement(plane.weight_sizes, n)]
        unfilled = [each for each in loadings if len({hole for hole, _, _ in each}) < (plane.max_holes or math.inf)]
        stacks = [stack for stack in stacks if sum(stack) <= room + 1e-9]
        if len(loadings) + len(unfilled) * len(stacks) > most:
            raise OverflowError
        loadings += [
            [*loading, *((number, angle, sign * size) for size in stack)]
            for loading, stack in product(unfilled, stacks)
            if sum(abs(mass) for _, _, mass in loading) + sum(stack) <= (plane.max_total_mass or math.inf) + 1e-9
        ]
    standing = sum(polar(mass, angle) for angle, mass in left_on(job, plane))
    totals = [abs(standing + sum(polar(mass, angle) for _, angle, mass in loading)) for loading in loadings]
    heaviest = math.inf if plane.max_weight is None else max(plane.max_weight, min(totals))
    return [loading for loading, total in zip(loadings, totals, strict=True) if total <= heaviest * (1 + 1e-6) + 1e-9]


def judge(job, vectors):
    """The factor on the Limits (at least 1) and the objective, for planes' vectors as the engineer states them."""
    vectors = vectors if job.phase_direction == job.weight_direction else np.conj(vectors)
    influence = np.array(
        [[job.influence[p.name][plane.name] * leverage(plane) for plane in job.planes] for p in job.points]
    )
    residual = np.abs(np.array([job.runs[-1].readings[p.name] for p in job.points]) + vectors @ influence.T)
    critical = any(point.critical for point in job.points)
    weighted = residual * [point.importance * (point.critical or not critical) for point in job.points]
    score = {
        "min-max": weighted.max(-1),
        "least squares": np.sqrt((weighted**2).sum(-1)),
        "least absolute": weighted.sum(-1),
    }
    factor = (residual / [point.limit or math.inf for point in job.points]).max(-1)
    return np.where(factor <= 1 + 1e-6, 1.0, factor), score[job.objective]


@dataclass
class Expected:
    factor: float
    score: float
    weights: int
    mass: float
    least_score: float
    best_by_weights: dict


def enumerate_best(job, ideal, most=300_000):
    """`ideal` holds each plane's ideal weight. Raises OverflowError if there are over `most` answers."""
    options = [every_loading(job, plane, ideal[plane.name]) for plane in job.planes]
    if math.prod(map(len, options)) > most:
        raise OverflowError
    picks = np.indices([len(loadings) for loadings in options]).reshape(len(options), -1)

    def table(measure):
        return np.column_stack(
            [np.array([measure(x) for x in each])[pick] for each, pick in zip(options, picks, strict=True)]
        )

    factor, score = judge(job, table(lambda loading: sum((polar(mass, angle) for _, angle, mass in loading), 0j)))
    counts, mass = table(len), table(lambda loading: sum(abs(m) for _, _, m in loading)).sum(axis=1)
    weights, left = counts.sum(axis=1), factor <= factor.min() * (1 + 1e-6)
    least_score = score[left].min()
    best_by_weights = {int(n): score[left & (weights == n)].min() for n in np.unique(weights[left])}
    tie = 1e-7 * judge(job, np.zeros(len(options)))[1]
    if blank := [n for n, plane in enumerate(job.planes) if plane.max_holes is None]:
        tolerance = job.fit_tolerance * max(abs(job.runs[0].readings[p.name]) * p.importance for p in job.points)
        enough = judge(job, np.array([ideal[plane.name] for plane in job.planes]))[1] + tolerance
        left &= score <= (enough if least_score <= enough + tie else least_score + tolerance) + tie
        left &= counts[:, blank].sum(axis=1) == counts[left][:, blank].sum(axis=1).min()
    left &= score <= score[left].min() + tie
    left &= weights == weights[left].min()
    return Expected(
        factor.min(), score[left].min(), weights[left].min(), mass[left].min(), least_score, best_by_weights
    )


def check_rules(job, ideal, fit):
    """The fitted weights obey every hole column, and give the vibration claimed for them."""
    vectors = ideal.by_plane(fit.correction)
    for plane in job.planes:
        if plane.holes is None or not plane.use:
            assert plane.name not in fit.weights
            continue
        placed = fit.weights[plane.name]
        allowed = {
            number: rest for number, *rest in spaces(job, plane, ideal.by_plane(ideal.optimum.correction)[plane.name])
        }
        for hole, count in Counter(weight.hole for weight in placed).items():
            angle, places, room = allowed[hole]
            assert count <= places
            assert sum(abs(weight.mass) for weight in placed if weight.hole == hole) <= room * (1 + 1e-8)
            assert all(degrees_apart(weight.angle, angle) < 1e-9 for weight in placed if weight.hole == hole)
        assert len({weight.hole for weight in placed}) <= (plane.max_holes or math.inf)
        assert sum(abs(weight.mass) for weight in placed) <= (plane.max_total_mass or math.inf) * (1 + 1e-8)
        assert all(weight.mass < 0 if plane.correction == "remove" else weight.mass > 0 for weight in placed)
        assert not plane.weight_sizes or all(abs(weight.mass) in plane.weight_sizes for weight in placed)
        total = sum(polar(weight.mass, weight.angle) for weight in placed)
        assert abs(total - vectors[plane.name]) <= 1e-8 * sum(abs(weight.mass) for weight in placed) + 1e-12
    factor, score = judge(job, np.array(list(vectors.values())))
    assert math.isclose(fit.objective, score, rel_tol=1e-7, abs_tol=1e-9)
    assert math.isclose(fit.limit_factor or 1, factor, rel_tol=1e-7)
    assert fit.bound <= fit.objective


def random_plane(random, name, most_holes, tidy):
    def sometimes(chance, value, otherwise=None):
        return value if random.rand() < chance else otherwise

    count = int(random.randint(1, most_holes + 1))
    sizes = [1.0, 2.0, 3.0, 4.0] if tidy else np.round(random.uniform(0.5, 4, 4), 2).tolist()
    plane = Plane(
        name,
        holes=count,
        first_hole=sometimes(0.3, 15.0 * random.randint(24)),
        numbering=sometimes(0.3, "against weight angle", "with weight angle"),
        blocked_holes=sometimes(0.3, [int(random.randint(1, count + 1))], []),
        weight_sizes=random.permutation(sizes)[: random.randint(1, 4)].tolist(),
        max_per_hole=sometimes(0.35, int(random.randint(2, 4)), 1),
        max_holes=sometimes(0.65, int(random.randint(1, 5))),
        max_hole_mass=sometimes(0.25, float(random.randint(2, 7))),
        max_total_mass=sometimes(0.25, float(random.randint(2, 10))),
        max_weight=sometimes(0.25, float(random.randint(0, 7))),
        sector=sometimes(0.25, float(random.randint(20, 130))),
        opposite_sector=random.rand() < 0.4,
        correction=sometimes(0.2, "remove", "add"),
        radius=100.0,
        correction_radius=sometimes(0.2, 125.0),
    )
    if random.rand() < 0.25:
        angles = (5.0 * random.permutation(72)[:count]).tolist()
        return replace(plane, holes=angles, first_hole=None, numbering="with weight angle")
    return plane


def random_job(seed, most_holes=9, reshape=lambda random, plane: plane):
    """A small job that draws on every hole column. A third have whole numbers throughout, so that answers tie."""
    random = np.random.RandomState(seed)
    tidy = random.rand() < 0.33
    planes = [reshape(random, random_plane(random, f"P{n}", most_holes, tidy)) for n in range(random.randint(1, 4))]
    count = random.randint(1, 6)
    influence = noise(random, count, len(planes))
    readings = influence @ noise(random, len(planes)) * 2.5 + 0.7 * noise(random, count)
    if tidy:
        influence, readings = np.where(np.round(influence), np.round(influence), 1), np.round(readings) + 0.5
    limits = np.where(random.rand(count) < 0.3, random.uniform(0.3, 3, count), 0)
    points = [
        Point(f"S{n}", limit=limit or None, critical=random.rand() < 0.15, importance=random.choice([1, 1, 1, 0.5, 3]))
        for n, limit in enumerate(limits)
    ]
    left = [
        Weight(
            plane.name,
            random.randint(1, 4) * (-1 if plane.correction == "remove" else 1),
            random.choice(hole_angles(plane)),
        )
        for plane in planes
        if plane.holes and random.rand() < 0.3
    ]
    read = {point.name: reading for point, reading in zip(points, readings, strict=True)}
    return Job(
        planes=planes,
        points=points,
        runs=[Run("Now", read, left, left_on=True)],
        influence={
            p.name: dict(zip([x.name for x in planes], row, strict=True))
            for p, row in zip(points, influence, strict=True)
        },
        objective=("min-max", "least squares", "least absolute")[random.randint(3)],
        weight_direction="with rotation" if random.rand() < 0.3 else "against rotation",
        fit_tolerance=random.choice([0.02, 0.02, 0.1, 0.3, 0.0]),
    )


def every_sliding(job, plane):
    """Each way to set a notched plane, as the angles of its weights. One in a blocked notch stays."""
    angles = hole_angles(plane)
    blocked = [angles[hole - 1] for hole in plane.blocked_holes]
    starts = [weight.angle for weight in job.on_rotor if weight.plane == plane.name]
    loose = [n for n, start in enumerate(starts) if start not in blocked]
    ways = permutations([angle for angle in angles if angle not in blocked], len(loose))
    return [[dict(zip(loose, way, strict=True)).get(n, start) for n, start in enumerate(starts)] for way in ways]


def every_swap(job, plane):
    """Each way to leave one bolt in every hole that has one, as what comes off and what goes on: angles and masses."""
    blocked = [hole_angles(plane)[hole - 1] for hole in plane.blocked_holes]
    own = [weight for weight in job.on_rotor if weight.plane == plane.name]
    bolts = sorted((w.angle, w.mass) for w in own if w.angle in hole_angles(plane) and w.angle not in blocked)
    box = Counter(dict(zip(plane.weight_sizes, (99 if n is None else n for n in plane.weight_counts), strict=True)))
    box.update(mass for _, mass in bolts)
    found = []
    for masses in product(box, repeat=len(bolts)):
        off = [(angle, old) for (angle, old), new in zip(bolts, masses, strict=True) if new != old]
        on = [(angle, new) for (angle, old), new in zip(bolts, masses, strict=True) if new != old]
        if (
            Counter(masses) <= box
            and len(on) <= (plane.max_holes or math.inf)
            and sum(mass for _, mass in on) <= (plane.max_total_mass or math.inf)
            and all(mass <= (plane.max_hole_mass or math.inf) for _, mass in on)
        ):
            found.append((off, on))
    return found


def solved(job):
    """The ideal, and its weights as the engineer sees them."""
    ideal = solve_ideal(job)
    return ideal, ideal.by_plane(ideal.optimum.correction)


def loosen(random, plane):
    """For `random_job`: take away the sizes of most planes, and the holes of some."""
    kind = random.rand()
    if kind < 0.2:
        return Plane(plane.name, max_weight=plane.max_weight, correction=plane.correction)
    if kind < 0.75:
        return replace(plane, weight_sizes=())
    return replace(plane, max_holes=min(plane.max_holes or 1, 2), weight_sizes=plane.weight_sizes[:1])

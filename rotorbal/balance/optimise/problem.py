"""The balancing problem as bare numbers: what every optimiser and the hole search work on.

With the correction w, the influence coefficients A and the vibration v, the residual is r = v + A w. The problem is

    minimise    the infinity-, 2- or 1-norm of importance * |r|; or, for least weight, the mass
    subject to  |r| <= limit                    at each point
                |w + on_rotor| <= max_weight    on each plane
                mass = sum(mass_per_unit * |w|) <= budget
"""

from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job, Objective, Plane, Point
from rotorbal.balance.sets import followers
from rotorbal.errors import Fault, InputError
from rotorbal.notation.phasor import Complexes, Flags, Floats, Vector, format_number

LIMIT_SLACK = 1e-6
"""A limit counts as kept up to this fraction over it, which is the accuracy asked of the solvers."""

_NORM_ORDER = {"min-max": np.inf, "least squares": 2, "least absolute": 1}


class Problem(NamedTuple):
    """Every point and plane of a job, with weights in the phase direction and at the correction radius.

    The methods take one correction, or a stack of them with the planes on the last axis.
    """

    influence: Complexes
    """Points × planes. Zero where unknown, which is only at unused points and planes."""
    vibration: Complexes
    on_rotor: Complexes
    objective: Objective
    importance: Floats
    """Zero at the points that the objective leaves out."""
    limit: Floats
    """Infinite where there is none."""
    max_weight: Floats
    """On the size of correction plus `on_rotor`. Infinite where there is none."""
    free: Flags
    """The planes that may take a correction."""
    covariance_root: Complexes | None = None
    """For a robust solve: at each point, a square root R of the error covariance. Points × k × (planes + 1).

    The objective then sees at each point the length of its residual joined with `R @ [*correction, 1]`.
    """

    mass_per_unit: Floats | float = 1.0
    """The mass that a unit of each plane's correction takes: more for a set, and none where weights only slide."""
    budget: float = np.inf

    @property
    def free_mass_per_unit(self) -> Floats:
        """`mass_per_unit` for each free plane, and zero for the others."""
        return self.mass_per_unit * self.free.astype(float)

    @property
    def by_mass(self) -> bool:
        """Whether the objective is the mass."""
        return self.objective == "least weight"

    @property
    def counts_mass(self) -> bool:
        """Whether the mass is minimised or limited."""
        return self.by_mass or self.budget < np.inf

    @property
    def max_fitted_mass(self) -> float:
        """The Weight budget, with a slack for the solver and another for the split over holes."""
        return self.budget * (1 + 2 * LIMIT_SLACK)

    @property
    def excess_weight(self) -> Floats:
        """By how much each plane is over its Max weight before the correction."""
        return np.maximum(np.abs(self.on_rotor) - self.max_weight, 0)

    @property
    def forced_correction(self) -> Complexes:
        """The shortest correction that brings every plane within its Max weight."""
        return np.asarray(-self.excess_weight * np.exp(1j * np.angle(self.on_rotor)), complex)

    @property
    def forced_vibration(self) -> Floats:
        """At each point, the most that one plane's forced correction causes. It can dwarf a balanced rotor's own."""
        return np.asarray((np.abs(self.influence) * self.excess_weight).max(axis=1))

    @property
    def norm(self) -> Objective:
        """How the objective joins its terms. Those of least weight are the planes' masses."""
        if self.by_mass:
            return "least absolute"
        return self.objective

    def mass(self, correction: Complexes) -> Floats:
        """The mass of the correction, with one weight on each plane."""
        return np.abs(correction) @ self.free_mass_per_unit

    def around(self, held: Complexes, free: Flags) -> "Problem":
        """The subproblem in the `free` planes, once the correction `held` is on the others."""
        root = self.covariance_root
        if root is not None:
            constant_column = root @ np.append(held, 1)
            root = np.concatenate([root[..., :-1], constant_column[..., None]], axis=-1)
        return self._replace(
            vibration=self.residual(held),
            covariance_root=root,
            free=free,
            max_weight=np.where(free, self.max_weight, np.inf),
            budget=self.budget - float(self.mass(held)),
        )

    def residual(self, correction: Complexes) -> Complexes:
        return self.vibration + correction @ self.influence.T

    def score(self, correction: Complexes) -> Floats:
        """The objective: the largest, the root of the summed squares, or the sum of the weighted residuals."""
        if self.by_mass:
            return self.mass(correction)
        return np.linalg.norm(self.point_scores(correction), _NORM_ORDER[self.objective], axis=-1)

    def point_scores(self, correction: Complexes) -> Floats:
        """Each point's amplitude times its importance. In a robust solve, the amplitude includes its uncertainty."""
        amplitudes = np.abs(self.residual(correction))
        root = self.covariance_root
        if root is not None:
            rows = root.reshape(-1, root.shape[2])
            errors = correction @ rows[:, :-1].T + rows[:, -1]
            errors = errors.reshape(*amplitudes.shape, root.shape[1])
            amplitudes = np.hypot(amplitudes, np.linalg.norm(errors, axis=-1))
        return self.importance * amplitudes

    def limit_use(self, correction: Complexes) -> Floats:
        """The largest residual as a fraction of its limit: over 1 breaks a limit."""
        return np.asarray((np.abs(self.residual(correction)) / self.limit).max(axis=-1))

    def within_limits(self, correction: Complexes) -> Flags:
        """The one test of the Limits: whether each correction keeps them all."""
        return keeps_limit(self.limit_use(correction))

    def within_budget(self, mass: Floats | float) -> Flags:
        """The one test of the Weight budget: whether each mass keeps it."""
        return np.less_equal(mass, self.max_fitted_mass)

    def within_max_weight(self, correction: Complexes, plane: int | slice = slice(None)) -> Flags:
        """The one test of Max weight: whether each plane keeps it. With `plane`, the corrections are all of that one.

        The tolerance is 2 * LIMIT_SLACK * (|correction| + |on_rotor|): once for the solver, and once for the split
        over holes. It follows the two terms and not their sum, because they cancel when Max weight is small or zero.
        """
        on_rotor = self.on_rotor[plane]
        tolerance = 2 * LIMIT_SLACK * (np.abs(on_rotor) + np.abs(correction))
        return np.abs(correction + on_rotor) <= self.max_weight[plane] + tolerance

    def keeps_max_weights(self, correction: Complexes) -> bool:
        """Whether one correction is within Max weight on every plane."""
        return bool(self.within_max_weight(correction).all())


def keeps_limit(use: Floats | float) -> Flags:
    """Whether each residual, given as a fraction of its Limit, counts as within it."""
    return np.less_equal(use, 1 + LIMIT_SLACK)


def is_over_limit(point: Point, amplitude: float) -> bool:
    if not point.use or not point.limit or np.isnan(amplitude):
        return False
    return not keeps_limit(amplitude / point.limit)


def build_problem(job: Job, log: RunLog, influence: Influence) -> Problem:
    """The job's problem. Raises an InputError if no correction can keep its Max weights and its Weight budget."""
    used = np.array([point.use for point in job.points]) & ~np.isnan(influence.vibration)
    scored = used & np.array([point.critical for point in job.points])
    if not scored.any():
        scored = used
    leverage = np.array([plane.leverage for plane in job.planes])
    free = np.array([plane.is_free for plane in job.planes])
    on_rotor, max_weight = _max_weight_discs(job, log)
    mass_per_unit = np.array([float(plane.correction != "slide") for plane in job.planes])
    for _, leader, ratio in followers(job):
        mass_per_unit[leader] += abs(ratio)
    problem = Problem(
        influence=np.where(np.isnan(influence.coefficients), 0, influence.coefficients) * leverage,
        vibration=np.where(np.isnan(influence.vibration), 0, influence.vibration),
        on_rotor=on_rotor,
        objective=job.objective,
        importance=np.where(scored, [float(point.importance) for point in job.points], 0.0),
        limit=np.where(used, [point.limit or np.inf for point in job.points], np.inf),
        max_weight=np.where(free, max_weight, np.inf),
        free=free,
        mass_per_unit=mass_per_unit,
        budget=job.weight_budget or np.inf,
    )
    least_mass = float(problem.mass(problem.forced_correction))
    if least_mass > problem.budget:
        message = (
            f"it takes {format_number(least_mass)} {job.mass_unit} to bring the planes within their Max weight. "
            "Raise Weight budget or Max weight."
        )
        raise InputError([Fault(message, ("job", "weight_budget"))])
    return problem


def carried(job: Job, log: RunLog) -> Complexes:
    """The vector sum of the weights on each plane, in the phase direction and at the correction radius."""
    sums = []
    for plane in job.planes:
        weights = [weight for weight in log.on_rotor if weight.plane == plane.name]
        total = sum((Vector.polar(plane.at_radius(weight), weight.angle) for weight in weights), 0j)
        sums.append(job.mirror(total) / plane.leverage)
    totals = np.array(sums)
    rounding_error = 1e-12 * max((abs(weight.mass) for weight in log.on_rotor), default=0.0)
    return np.where(np.abs(totals) > rounding_error, totals, 0)


def with_own_max_weights(problem: Problem, job: Job, log: RunLog) -> Problem:
    """The problem with each plane's own Max weight in place of its set's, to test the weights of single planes."""
    max_weight = np.full(len(job.planes), np.inf)
    for index, plane in enumerate(job.planes):
        if plane.use and plane.max_weight is not None:
            max_weight[index] = plane.max_weight
    return problem._replace(on_rotor=carried(job, log), max_weight=max_weight)


def _sliding_reach(plane: Plane, log: RunLog) -> float:
    """The longest vector that a plane's sliding weights can make, which is with all of them at one angle."""
    return sum(plane.at_radius(weight) for weight in log.on_rotor if weight.plane == plane.name) / plane.leverage


def _max_weight_discs(job: Job, log: RunLog) -> tuple[Complexes, Floats]:
    """`Problem.on_rotor` and `max_weight`. A set gets the largest disc that lies within those of all its planes."""
    centre = carried(job, log)
    radius = np.full(len(job.planes), np.inf)
    for index, plane in enumerate(job.planes):
        if plane.max_weight is not None:
            radius[index] = plane.max_weight
        if plane.correction == "slide":
            radius[index] = min(radius[index], _sliding_reach(plane, log))
    for follower, leader, ratio in followers(job):
        # The follower's disc, in terms of the leader's correction.
        other_centre = centre[follower] / ratio
        other_radius = radius[follower] / abs(ratio)
        distance = abs(other_centre - centre[leader])
        if other_radius >= radius[leader] + distance:  # it contains the leader's
            continue
        if radius[leader] >= other_radius + distance:  # it lies within the leader's
            centre[leader] = other_centre
            radius[leader] = other_radius
            continue
        overlap = radius[leader] + other_radius - distance
        if overlap < 0:
            message = (
                "with the weights now on, no correction in this Ratio keeps every Max weight of the set. Raise one."
            )
            raise InputError([Fault(message, ("plane", job.planes[follower].name, "max_weight"))])
        direction = (other_centre - centre[leader]) / distance
        centre[leader] += direction * (radius[leader] - overlap / 2)
        radius[leader] = overlap / 2
    return centre, radius

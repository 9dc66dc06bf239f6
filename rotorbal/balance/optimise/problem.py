"""The choice of weights as bare numbers: what every optimiser and the hole search work on."""

from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job, Objective, Point
from rotorbal.balance.sets import followers
from rotorbal.errors import Fault, InputError
from rotorbal.notation.phasor import Complexes, Flags, Floats, Vector, format_number

LIMIT_SLACK = 1e-6
"""A limit counts as kept up to this fraction over it, which is the accuracy asked of the solvers."""

_ORDER = {"min-max": np.inf, "least squares": 2, "least absolute": 1}


@dataclass(frozen=True)
class Problem:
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
    spread: Complexes | None = None
    """For a robust solve, points × k × (planes + 1).

    The objective then sees at each point the length of its residual joined with `spread[point] @ [*correction, 1]`.
    """

    heft: Floats | float = 1.0
    """The mass that a unit of each plane's correction takes: more for a set, and none where weights only slide."""
    budget: float = np.inf

    @property
    def hefts(self) -> Floats:
        return self.heft * self.free.astype(float)

    @property
    def by_mass(self) -> bool:
        return self.objective == "least weight"

    @property
    def counts_mass(self) -> bool:
        return self.by_mass or self.budget < np.inf

    @property
    def norm(self) -> Objective:
        """How the objective joins its terms. Those of least weight are the planes' masses."""
        return "least absolute" if self.by_mass else self.objective

    def mass(self, correction: Complexes) -> Floats:
        return np.abs(correction) @ self.hefts

    def around(self, held: Complexes, free: Flags) -> "Problem":
        """What is left to choose in the `free` planes, once `held` is on the others."""
        spread = self.spread
        if spread is not None:
            spread = np.concatenate([spread[..., :-1], (spread @ np.append(held, 1))[..., None]], axis=-1)
        max_weight, budget = np.where(free, self.max_weight, np.inf), self.budget - float(self.mass(held))
        return replace(
            self, vibration=self.residual(held), spread=spread, free=free, max_weight=max_weight, budget=budget
        )

    def residual(self, correction: Complexes) -> Complexes:
        return self.vibration + correction @ self.influence.T

    def score(self, correction: Complexes) -> Floats:
        """The objective: the largest, the root of the summed squares, or the sum of the weighted residuals."""
        if self.by_mass:
            return self.mass(correction)
        return np.linalg.norm(self.point_scores(correction), _ORDER[self.objective], axis=-1)

    def point_scores(self, correction: Complexes) -> Floats:
        amplitudes = np.abs(self.residual(correction))
        if (spread := self.spread) is not None:
            table = spread.reshape(-1, spread.shape[2])
            doubt = (correction @ table[:, :-1].T + table[:, -1]).reshape(*amplitudes.shape, spread.shape[1])
            amplitudes = np.hypot(amplitudes, np.linalg.norm(doubt, axis=-1))
        return self.importance * amplitudes

    def limit_use(self, correction: Complexes) -> Floats:
        """The largest residual as a fraction of its limit: over 1 breaks a limit."""
        return np.max(np.abs(self.residual(correction)) / self.limit, axis=-1)

    def keeps_max_weights(self, correction: Complexes) -> bool:
        room = self.max_weight * (1 + LIMIT_SLACK) + 1e-9 * np.abs(self.on_rotor)
        return bool(np.all(np.abs(correction + self.on_rotor) <= room))


def is_over_limit(point: Point, amplitude: float) -> bool:
    return point.use and point.limit is not None and amplitude > point.limit * (1 + LIMIT_SLACK)


def build_problem(job: Job, log: RunLog, influence: Influence) -> Problem:
    leverage = np.array([plane.leverage for plane in job.planes])
    used = np.array([point.use for point in job.points]) & ~np.isnan(influence.vibration)
    critical = used & np.array([point.critical for point in job.points])
    free = np.array([plane.is_free for plane in job.planes])
    on_rotor, max_weight = _discs(job, log)
    heft = np.array([float(plane.correction != "slide") for plane in job.planes])
    for _, leader, ratio in followers(job):
        heft[leader] += abs(ratio)
    problem = Problem(
        influence=np.where(np.isnan(influence.coefficients), 0, influence.coefficients) * leverage,
        vibration=np.where(np.isnan(influence.vibration), 0, influence.vibration),
        on_rotor=on_rotor,
        objective=job.objective,
        importance=np.where(critical if critical.any() else used, [float(p.importance) for p in job.points], 0.0),
        limit=np.where(used, [point.limit or np.inf for point in job.points], np.inf),
        max_weight=np.where(free, max_weight, np.inf),
        free=free,
        heft=heft,
        budget=job.weight_budget or np.inf,
    )
    if (least := float(np.maximum(np.abs(on_rotor) - problem.max_weight, 0) @ problem.hefts)) > problem.budget:
        message = f"it takes {format_number(least)} {job.mass_unit} to bring the planes within their Max weight."
        raise InputError([Fault(f"{message} Raise Weight budget or Max weight.", ("job", "weight_budget"))])
    return problem


def carried(job: Job, log: RunLog) -> Complexes:
    """The sum of the weights now on each plane, in the phase direction and at the correction radius."""
    sums = (
        sum((Vector.polar(plane.at_radius(w), w.angle) for w in log.on_rotor if w.plane == plane.name), 0j)
        for plane in job.planes
    )
    totals = np.array([job.mirror(total) / plane.leverage for total, plane in zip(sums, job.planes, strict=True)])
    return np.where(np.abs(totals) > 1e-12 * max((abs(w.mass) for w in log.on_rotor), default=0.0), totals, 0)


def _discs(job: Job, log: RunLog) -> tuple[Complexes, Floats]:
    """`Problem.on_rotor` and `max_weight`. A set gets the largest disc that lies within those of all its planes."""
    centre = carried(job, log)
    radius = np.array([np.inf if plane.max_weight is None else plane.max_weight for plane in job.planes], float)
    for n, plane in enumerate(job.planes):
        if plane.correction == "slide":
            together = sum(plane.at_radius(w) for w in log.on_rotor if w.plane == plane.name) / plane.leverage
            radius[n] = min(radius[n], together)
    for follower, leader, ratio in followers(job):
        other, reach = centre[follower] / ratio, radius[follower] / abs(ratio)
        gap = abs(other - centre[leader])
        if reach >= radius[leader] + gap:
            continue
        if radius[leader] >= reach + gap:
            centre[leader], radius[leader] = other, reach
        elif (width := radius[leader] + reach - gap) >= 0:
            centre[leader] += (other - centre[leader]) / gap * (radius[leader] - width / 2)
            radius[leader] = width / 2
        else:
            message = (
                "with the weights now on, no correction in this Ratio keeps every Max weight of the set. Raise one."
            )
            raise InputError([Fault(message, ("plane", job.planes[follower].name, "max_weight"))])
    return centre, radius

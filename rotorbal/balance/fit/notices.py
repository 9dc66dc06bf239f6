"""Which warnings a fit gets. Their words are in `messages.fitting`."""

from collections.abc import Iterator, Mapping

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.relaxation import objective_scale
from rotorbal.balance.fit.ring import ROUNDING, Ring
from rotorbal.balance.fit.search import SearchResult
from rotorbal.balance.fit.split import exact_splits
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.problem import LIMIT_SLACK
from rotorbal.errors import Notice
from rotorbal.messages import fitting as messages
from rotorbal.notation.phasor import Complexes


def fit_notices(
    ideal: ContinuousSolution,
    rings: Mapping[int, Ring],
    result: SearchResult,
    tolerance: float,
    timed_out: bool,
    mass: float,
) -> Iterator[Notice]:
    """The warnings, in the order in which they are shown. `mass` is the fit's, with the planes that follow."""
    job = ideal.job
    problem = ideal.problem
    answer = result.answer
    ideal_score = float(problem.score(ideal.optimum.correction))
    if ideal_score < ROUNDING * objective_scale(problem):  # an exact answer leaves only round-off
        ideal_score = 0.0
    near_ideal_score = ideal_score + 1e-3 * objective_scale(problem)

    yield from _limit_notices(ideal, result)
    as_good_as_ideal = answer.factor <= (ideal.optimum.limit_factor or 1) and answer.score <= near_ideal_score
    for plane, ring in rings.items():
        yield from _ring_notices(ideal, plane, ring, as_good_as_ideal)
    if not problem.within_budget(mass):
        yield messages.fit_breaks_budget(mass, job.mass_unit)

    # With no rings, only the sliding weights can have kept the answer from the ideal.
    sliding_falls_short = not rings and answer.score > near_ideal_score + tolerance
    exhausted = _exhausted_sliding_planes(ideal, answer.correction, sliding_falls_short)
    if exhausted:
        yield messages.slide_limit(exhausted)

    counts_weights = any(ring.plane.weight_sizes and ring.plane.max_holes is None for ring in rings.values())
    acceptable_score = (ideal_score + tolerance) * (1 + LIMIT_SLACK) + ROUNDING * tolerance
    if counts_weights and not problem.by_mass and answer.factor == 1 and answer.score > acceptable_score:
        yield messages.fit_tolerance(ideal_score, answer.score, job.vibration_unit, _only_swaps(job))
    if timed_out and not result.proven:
        yield messages.fit_timed_out()


def _limit_notices(ideal: ContinuousSolution, result: SearchResult) -> Iterator[Notice]:
    """The warnings for a broken Limit, and for each broken Max weight."""
    job = ideal.job
    problem = ideal.problem
    answer = result.answer
    failure = _failure(ideal, result)
    if answer.factor > 1:
        limit_use = np.abs(problem.residual(answer.correction)) / problem.limit
        worst_point = job.points[int(limit_use.argmax())]
        yield messages.fit_breaks_limit(
            failure, worst_point.name, answer.factor, bool(ideal.optimum.limit_factor), _only_swaps(job)
        )
    for plane in np.flatnonzero(~problem.within_max_weight(answer.correction)).tolist():
        total = abs(answer.correction[plane] + problem.on_rotor[plane])
        yield messages.fit_breaks_max_weight(failure, job.planes[plane].name, total, job.mass_unit)


def _only_swaps(job: Job) -> bool:
    """Whether no hole of the job could take a second weight."""
    return all(plane.old_weights == "swap" for plane in job.planes if plane.is_fitted)


def _failure(ideal: ContinuousSolution, result: SearchResult) -> messages.Failure:
    """How much may be claimed, if the answer breaks a limit."""
    keeping = {plane.name for plane in ideal.job.planes if plane.old_weights == "keep" and plane.correction == "add"}
    if any(weight.mass > 0 and weight.plane in keeping for weight in ideal.log.on_rotor):
        return messages.Failure.OLD_WEIGHTS_KEPT
    if result.infeasibility_proven:
        return messages.Failure.PROVEN
    return messages.Failure.NOT_FOUND


def _ring_notices(ideal: ContinuousSolution, plane: int, ring: Ring, as_good_as_ideal: bool) -> Iterator[Notice]:
    name = ring.plane.name
    correction = ideal.optimum.correction
    split_may_have_cost = not ring.plane.weight_sizes and not as_good_as_ideal
    if correction[plane] and not ring.open.any() and not ring.removable:
        yield messages.no_open_holes(name)
    elif split_may_have_cost and exact_splits(ideal.problem, {plane: ring}, correction) is None:
        has_full_holes = bool((ring.installed_count >= ring.count_capacity).any())
        yield messages.inexact_split(name, has_full_holes)
    if ring.between_holes and ring.plane.holes is not None and ring.plane.places == 1:
        yield messages.weight_between_holes(name, [weight.angle for weight in ring.between_holes])


def _exhausted_sliding_planes(ideal: ContinuousSolution, correction: Complexes, all_fall_short: bool) -> list[str]:
    """The sliding planes whose weights can do no more."""
    problem = ideal.problem
    at_full_reach = np.abs(correction + problem.on_rotor) >= 0.9999 * problem.max_weight
    return [
        plane.name
        for plane, at_reach in zip(ideal.job.planes, at_full_reach, strict=True)
        if plane.use and plane.correction == "slide" and (at_reach or all_fall_short)
    ]

"""The two ways in: all the planes of a job together, or one weight on one plane."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rotorbal.balance.fit.effort import DEFAULT_SECONDS, Effort
from rotorbal.balance.fit.notices import fit_notices, overweight_planes
from rotorbal.balance.fit.ranking import Answer, limit_factor
from rotorbal.balance.fit.result import Fit, Placement, TradeOff
from rotorbal.balance.fit.ring import Loading, Ring, build_rings, with_loadings
from rotorbal.balance.fit.search import Outcome, search
from rotorbal.balance.fit.split import exact_splits
from rotorbal.balance.ideal import Ideal, solve_ideal
from rotorbal.balance.job import Job, Plane, Point, Run, correction_sign
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.validate import check_job
from rotorbal.errors import InputError, Progress, no_progress
from rotorbal.phasor import Floats, format_vector


def fit_holes(
    ideal: Ideal, progress: Progress = no_progress, seconds: float = DEFAULT_SECONDS, aim: Floats | None = None
) -> Fit | None:
    """The weights to put in the holes, best for the whole machine; or None if no used plane has holes.

    `seconds` sets how much work the search may do, and stops it on a computer too slow to do that much. It keeps
    the residuals within `aim`, if that is given, but the answer is still judged by the job's own Limits.
    """
    if not seconds >= 0:
        raise InputError(f"The time allowed for fitting is {seconds} seconds. Make it zero or more.")
    rings = build_rings(ideal)
    if not rings:
        return None
    effort, tolerance = Effort(seconds, progress), fit_tolerance(ideal)
    outcome = _exact(ideal, rings) or _search(ideal, rings, aim, tolerance, effort)
    effort.finish()
    answer = outcome.answer
    return Fit(
        weights={ring.plane.name: _placements(ring, answer.loadings[plane]) for plane, ring in rings.items()},
        correction=answer.correction,
        residual=ideal.residuals(answer.correction),
        objective=answer.score,
        bound=outcome.bound,
        proven_optimal=outcome.proven,
        within_limits=answer.factor == 1 and not overweight_planes(ideal, answer.correction),
        limit_factor=answer.factor if answer.factor > 1 else None,
        trade_off=tuple(_trade_off(ideal, row, row is answer) for row in outcome.trade_off),
        warnings=tuple(fit_notices(ideal, rings, outcome, tolerance, effort.timed_out)),
    )


def split_weight(weight: complex, plane: Plane) -> tuple[Placement, ...]:
    """The weights in this plane's holes whose sum is nearest to `weight`.

    Angles are in the weight direction, and masses at the correction radius. With no sizes the split is exact, or is
    refused. With sizes and no `max_holes`, it has the fewest weights that come within 2% of `weight`.

    >>> [(p.hole, p.angle, round(p.mass, 2)) for p in split_weight(3 + 4j, Plane("Fan", holes=4))]
    [(1, 0.0, 3.0), (2, 90.0, 4.0)]
    """
    if plane.holes is None:
        raise InputError(f"Plane {plane.name} has no holes to split a weight over. Give their number or their angles.")
    if not np.isfinite(weight):
        raise InputError("The weight to split is not a finite number.")
    job = Job(
        planes=[replace(plane, use=True, radius=None, correction_radius=None)],
        points=[Point("Miss")],
        runs=[Run("Initial", {"Miss": -complex(weight)})],
        influence={"Miss": {plane.name: 1}},
        objective="least squares",
    )
    check_job(job)
    fit = fit_holes(solve_ideal(job))
    placed = fit.weights[plane.name] if fit else ()
    nearest = sum(each.vector for each in placed)
    # Nothing else here could warn that the sum points elsewhere.
    if not plane.weight_sizes and abs(nearest - weight) > 1e-4 * abs(weight):
        raise InputError(
            f"These holes cannot make {format_vector(weight)}; the nearest is {format_vector(nearest)}. "
            "Allow more holes, or more mass in each."
        )
    return placed


def fit_tolerance(ideal: Ideal) -> float:
    """In the objective's terms: a fraction of the largest vibration first read, times that point's Importance."""
    importance = np.array([point.importance * point.use for point in ideal.job.points])
    amplitudes = np.nan_to_num(np.abs(ideal.log.readings)) * importance[:, None]
    largest = amplitudes.max(axis=0)
    return ideal.job.fit_tolerance * float(largest[np.argmax(largest > 0)])


def _exact(ideal: Ideal, rings: Mapping[int, Ring]) -> Outcome | None:
    """The ideal itself, if no plane has sizes and it can be split."""
    if any(ring.plane.weight_sizes for ring in rings.values()):
        return None
    if (splits := exact_splits(ideal.problem, rings, ideal.optimum.correction)) is None:
        return None
    correction = with_loadings(ideal.optimum.correction, rings, splits)
    score = float(ideal.problem.score(correction))
    answer = Answer(correction, splits, float(limit_factor(ideal.problem, correction)), score, 0, 0, 0.0)
    return Outcome(answer, score, proven=True, hopeless=True, trade_off=[])


def _search(ideal: Ideal, rings: Mapping[int, Ring], aim: Floats | None, tolerance: float, effort: Effort) -> Outcome:
    if aim is None:
        return search(ideal.problem, rings, ideal.optimum.correction, tolerance, effort)
    tighter = replace(ideal.problem, limit=aim)
    found = search(tighter, rings, optimise(tighter).correction, tolerance, effort)
    judged = {
        id(answer): replace(answer, factor=float(limit_factor(ideal.problem, answer.correction)))
        for answer in (found.answer, *found.trade_off)
    }
    rows = [judged[id(row)] for row in found.trade_off]
    return Outcome(judged[id(found.answer)], found.bound, found.proven, hopeless=False, trade_off=rows)


def _placements(ring: Ring, loading: Loading) -> tuple[Placement, ...]:
    sign = correction_sign(ring.plane)
    return tuple(Placement(hole + 1, float(ring.angles[hole]), sign * mass) for hole, mass in loading)


def _trade_off(ideal: Ideal, answer: Answer, chosen: bool) -> TradeOff:
    used = ideal.predictable & [point.use for point in ideal.job.points]
    largest = float(np.abs(ideal.problem.residual(answer.correction))[used].max(initial=0.0))
    return TradeOff(answer.weights, answer.score, largest, answer.factor if answer.factor > 1 else None, chosen)

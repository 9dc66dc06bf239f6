"""The two ways in: all the planes of a job together, or one weight on one plane."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rotorbal.balance.fit.effort import DEFAULT_SECONDS, Effort
from rotorbal.balance.fit.following import following_loadings, leading_rings
from rotorbal.balance.fit.notices import fit_notices, overweight_planes
from rotorbal.balance.fit.placements import at_any_angle, in_holes
from rotorbal.balance.fit.ranking import Answer, limit_factor
from rotorbal.balance.fit.result import Fit, Placement, Slide, TradeOff
from rotorbal.balance.fit.ring import Ring, build_rings, mass_used, with_loadings
from rotorbal.balance.fit.search import Outcome, search
from rotorbal.balance.fit.sliding import slide_plane
from rotorbal.balance.fit.split import exact_splits, split_over
from rotorbal.balance.fit.task import score_of
from rotorbal.balance.ideal import Ideal, solve_ideal
from rotorbal.balance.job import Job, Plane, Point, Run
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.sets import as_planes
from rotorbal.balance.validate import check_job
from rotorbal.errors import InputError, Progress, no_progress
from rotorbal.phasor import Complexes, Floats, format_vector

_CRUMB = 5e-4
"""A weight under this share of its plane's correction, or of what is on the plane, cannot be weighed out."""


def fit_holes(
    ideal: Ideal, progress: Progress = no_progress, seconds: float = DEFAULT_SECONDS, aim: Floats | None = None
) -> Fit | None:
    """The weights to put in the holes, best for the whole machine; or None if every plane takes one weight.

    `seconds` sets how much work the search may do, and stops it on a computer too slow to do that much. It keeps
    the residuals within `aim`, if that is given, but the answer is still judged by the job's own Limits.
    """
    if not seconds >= 0:
        raise InputError(f"The time allowed for fitting is {seconds} seconds. Make it zero or more.")
    job, problem = ideal.job, ideal.problem
    if not any(plane.is_fitted for plane in job.planes):
        return None
    every, effort, crumb = build_rings(ideal), Effort(seconds, progress), min(_CRUMB, job.fit_tolerance)
    rings, aimed = leading_rings(job, every), problem if aim is None else replace(problem, limit=aim)
    outcome, slides = _with_slides(ideal, aimed, rings, effort)
    effort.finish()
    answer = _without_crumbs(aimed, rings, outcome.answer, crumb)
    answer = _judged(problem, rings, answer)
    rows = [answer if row is outcome.answer else _judged(problem, rings, row) for row in outcome.trade_off]
    outcome = replace(outcome, answer=answer, hopeless=outcome.hopeless and aim is None)
    loadings = {**answer.loadings, **following_loadings(job, every, answer.correction, answer.loadings, crumb)}
    vectors = as_planes(job, answer.correction)
    changes = {
        plane.name: in_holes(ideal, every[n], loadings[n])
        if n in every
        else at_any_angle(ideal, plane, vectors[n].item())
        for n, plane in enumerate(job.planes)
        if plane.is_fitted and plane.correction != "slide"
    }
    masses = (every[n].handled(loadings[n]) if n in every else abs(vectors[n]) for n in range(len(vectors)))
    mass = float(sum(mass for mass, plane in zip(masses, job.planes, strict=True) if plane.name not in slides))
    affordable = mass <= problem.budget * (1 + 2 * LIMIT_SLACK)
    return Fit(
        weights={name: on for name, (_, on) in changes.items()},
        correction=answer.correction,
        residual=ideal.residuals(answer.correction),
        objective=answer.score,
        bound=min(outcome.bound, answer.score),
        proven_optimal=outcome.proven,
        within_limits=answer.factor == 1 and not overweight_planes(ideal, answer.correction) and affordable,
        limit_factor=answer.factor if answer.factor > 1 else None,
        trade_off=tuple(_trade_off(ideal, row, row is answer) for row in rows),
        warnings=tuple(fit_notices(ideal, rings, outcome, fit_tolerance(ideal), effort.timed_out, mass)),
        mass=mass,
        take_off={name: off for name, (off, _) in changes.items()},
        slide=slides,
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
    if plane.correction == "slide":
        raise InputError(f"Plane {plane.name} only slides its weights, so a new one cannot be split over it.")
    if not np.isfinite(weight):
        raise InputError("The weight to split is not a finite number.")
    job = Job(
        planes=[replace(plane, use=True, radius=None, correction_radius=None, follows="", ratio=1)],
        points=[Point("Miss")],
        runs=[Run("Initial", {"Miss": -complex(weight)})],
        influence={"Miss": {plane.name: 1}},
        objective="least squares",
        fit_tolerance=Job.fit_tolerance if plane.weight_sizes else 1e-5,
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
    if ideal.problem.by_mass:
        return 0.0
    importance = np.array([point.importance * point.use for point in ideal.job.points])
    amplitudes = np.nan_to_num(np.abs(ideal.log.readings)) * importance[:, None]
    largest = amplitudes.max(axis=0)
    return ideal.job.fit_tolerance * float(largest[np.argmax(largest > 0)])


def _with_slides(
    ideal: Ideal, problem: Problem, rings: Mapping[int, Ring], effort: Effort
) -> tuple[Outcome, dict[str, tuple[Slide, ...]]]:
    """Search, then place the weights of each sliding plane. Where they miss its vector, search again round them."""
    sliding = [n for n, plane in enumerate(ideal.job.planes) if plane.use and plane.correction == "slide"]
    start, tolerance, slides = ideal.optimum.correction, fit_tolerance(ideal), {}
    with effort.part(0.6 if sliding else 1.0):
        outcome = _exact(problem, rings, start) or search(
            problem, rings, start if problem is ideal.problem else optimise(problem).correction, tolerance, effort
        )
    held = np.zeros_like(start)
    for n in sliding:
        wanted, own = outcome.answer.correction - held, np.arange(len(held)) == n
        slid = slide_plane(ideal, problem, wanted, n)
        slides[ideal.job.planes[n].name], held[n] = slid.slides, slid.vector
        problem = problem.around(held * own, problem.free & ~own)
        if abs(slid.vector - wanted[n]) <= 1e-5 * ideal.problem.max_weight[n]:
            continue
        start = optimise(problem).correction
        again = _exact(problem, rings, start) or search(problem, rings, start, tolerance, effort)
        whole = {
            id(each): replace(each, correction=each.correction + held) for each in (again.answer, *again.trade_off)
        }
        proven = slid.proven and len(sliding) == 1
        rows = [whole[id(row)] for row in again.trade_off]
        outcome = Outcome(whole[id(again.answer)], again.bound if proven else outcome.bound, proven, proven, rows)
    return outcome, slides


def _exact(problem: Problem, rings: Mapping[int, Ring], ideal: Complexes) -> Outcome | None:
    """The ideal itself, if no plane has sizes and it can be split at no cost."""
    if any(ring.plane.weight_sizes for ring in rings.values()):
        return None
    if (splits := exact_splits(problem, rings, ideal)) is None:
        return None
    most = min(problem.budget, float(problem.mass(ideal)) if problem.by_mass else np.inf)
    if mass_used(problem, rings, ideal, splits) > most * (1 + LIMIT_SLACK):
        return None
    answer = _judged(problem, rings, Answer(with_loadings(ideal, rings, splits), splits, 1.0, 0.0, 0, 0, 0.0))
    return Outcome(answer, answer.score, proven=True, hopeless=True, trade_off=[])


def _judged(problem: Problem, rings: Mapping[int, Ring], answer: Answer) -> Answer:
    factor = float(limit_factor(problem, answer.correction))
    return replace(answer, factor=factor, score=score_of(problem, rings, answer.correction, answer.loadings))


def _without_crumbs(problem: Problem, rings: Mapping[int, Ring], answer: Answer, crumb: float) -> Answer:
    """Leave out the weights too small to weigh, unless a limit would notice."""
    for n in np.flatnonzero(problem.free & (problem.hefts > 0)).tolist():
        ring, correction, loadings = rings.get(n), answer.correction.copy(), dict(answer.loadings)
        if ring is None:
            correction[n] *= abs(correction[n]) > LIMIT_SLACK * np.abs(correction).max()
        elif not ring.plane.weight_sizes:
            dust = max(crumb, LIMIT_SLACK / 10) * max(abs(correction[n]), abs(problem.on_rotor[n]))
            split = split_over(ring, correction[n], ring.open, dust)
            kept = tuple(step for step in loadings[n] if step[1] > dust)
            fewer = split is not None and len(split) < len(loadings[n]) and len(split) <= len(kept)
            loadings[n] = split if split is not None and fewer and len(ring.gains(split)) <= ring.most_holes else kept
            correction = with_loadings(correction, rings, loadings)
        most = max(float(problem.limit_use(answer.correction)), 1 + LIMIT_SLACK)
        light = mass_used(problem, rings, correction, loadings) <= problem.budget * (1 + LIMIT_SLACK)
        if light and problem.limit_use(correction) <= most and problem.keeps_max_weights(correction):
            answer = replace(answer, correction=correction, loadings=loadings)
    return answer


def _trade_off(ideal: Ideal, answer: Answer, chosen: bool) -> TradeOff:
    used = ideal.predictable & [point.use for point in ideal.job.points]
    largest = float(np.abs(ideal.problem.residual(answer.correction))[used].max(initial=0.0))
    return TradeOff(answer.weights, answer.score, largest, answer.factor if answer.factor > 1 else None, chosen)

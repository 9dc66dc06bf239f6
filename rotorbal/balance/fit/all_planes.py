"""From the ideal correction to the fit of every plane: those searched, then those that slide or follow."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.following import following_loadings, leading_rings
from rotorbal.balance.fit.notices import fit_notices, overweight_planes
from rotorbal.balance.fit.placements import at_any_angle, in_holes
from rotorbal.balance.fit.ranking import Answer, limit_factor
from rotorbal.balance.fit.result import Fit, Slide, TradeOff
from rotorbal.balance.fit.ring import Ring, build_rings, mass_used, with_loadings
from rotorbal.balance.fit.search import Outcome, search
from rotorbal.balance.fit.sliding import slide_plane
from rotorbal.balance.fit.split import exact_splits, split_over
from rotorbal.balance.fit.task import score_of
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.sets import as_planes
from rotorbal.notation.phasor import Complexes, Floats

_CRUMB = 5e-4
"""A weight under this share of its plane's correction, or of what is on the plane, cannot be weighed out."""
_BUDGET_TRIES = 5


def fit_planes(ideal: ContinuousSolution, aim: Floats | None, tolerance: float, effort: Effort) -> Fit:
    problem, rings = ideal.problem, build_rings(ideal)
    aimed = problem if aim is None else replace(problem, limit=aim)
    # A follower's share weighs more in its holes than the search counts, so the search may have to spend less.
    hidden = problem.budget < np.inf and any(r.plane.follows and not r.plane.weight_sizes for r in rings.values())
    fits: list[Fit] = []
    for left in range(_BUDGET_TRIES if hidden else 1, 0, -1):
        with effort.part(1 / min(left, 2)):
            fit, counted = _fit(ideal, aimed, rings, tolerance, effort)
        fits.append(fit)
        if _affordable(problem, fit.mass):
            break
        aimed = replace(aimed, budget=counted * problem.budget / fit.mass * (1 - 1e-4 * len(fits) ** 4))
    effort.finish()
    if len(fits) == 1 or not _affordable(problem, fit.mass):
        return fits[0]
    return replace(fit, bound=min(fits[0].bound, fit.objective), proven_optimal=False)


def _affordable(problem: Problem, mass: float) -> bool:
    return mass <= problem.budget * (1 + 2 * LIMIT_SLACK)


def _fit(
    ideal: ContinuousSolution, aimed: Problem, every: Mapping[int, Ring], tolerance: float, effort: Effort
) -> tuple[Fit, float]:
    """The fit, and its mass as the search counts it."""
    job, problem = ideal.job, ideal.problem
    rings, crumb = leading_rings(job, every), min(_CRUMB, job.fit_tolerance)
    outcome, slides = _with_slides(ideal, aimed, rings, tolerance, effort)
    answer = _without_crumbs(aimed, rings, outcome.answer, crumb)
    answer = _judged(problem, rings, answer)
    rows = [answer if row is outcome.answer else _judged(problem, rings, row) for row in outcome.trade_off]
    outcome = replace(outcome, answer=answer, hopeless=outcome.hopeless and aimed is problem)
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
    affordable, counted = _affordable(problem, mass), mass_used(problem, rings, answer.correction, answer.loadings)
    heavier = problem.by_mass and mass > counted * (1 + _CRUMB)
    fit = Fit(
        weights={name: on for name, (_, on) in changes.items()},
        correction=answer.correction,
        residual=ideal.residuals(answer.correction),
        objective=mass if heavier else answer.score,
        bound=min(outcome.bound, answer.score),
        proven_optimal=outcome.proven and not heavier,
        within_limits=answer.factor == 1 and not overweight_planes(ideal, answer.correction) and affordable,
        limit_factor=answer.factor if answer.factor > 1 else None,
        trade_off=tuple(_trade_off(ideal, row, row is answer) for row in rows),
        warnings=tuple(fit_notices(ideal, rings, outcome, tolerance, effort.timed_out, mass)),
        mass=mass,
        take_off={name: off for name, (off, _) in changes.items()},
        slide=slides,
    )
    return fit, counted


def _with_slides(
    ideal: ContinuousSolution, problem: Problem, rings: Mapping[int, Ring], tolerance: float, effort: Effort
) -> tuple[Outcome, dict[str, tuple[Slide, ...]]]:
    """Search, then place the weights of each sliding plane. Where they miss its vector, search again round them."""
    sliding = [n for n, plane in enumerate(ideal.job.planes) if plane.use and plane.correction == "slide"]
    start, slides = ideal.optimum.correction, {}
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


def _trade_off(ideal: ContinuousSolution, answer: Answer, chosen: bool) -> TradeOff:
    used = ideal.predictable & [point.use for point in ideal.job.points]
    largest = float(np.abs(ideal.problem.residual(answer.correction))[used].max(initial=0.0))
    return TradeOff(answer.weights, answer.score, largest, answer.factor if answer.factor > 1 else None, chosen)

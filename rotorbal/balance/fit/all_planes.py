"""From the ideal correction to the fit of every plane: those searched, then those that slide or follow."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.following import follower_changes, leading_rings
from rotorbal.balance.fit.notches import Arrangements, least_movement, list_arrangements
from rotorbal.balance.fit.notices import fit_notices
from rotorbal.balance.fit.placements import at_any_angle, in_holes
from rotorbal.balance.fit.ranking import Answer, limit_factor
from rotorbal.balance.fit.result import Fit, Slide, TradeOff
from rotorbal.balance.fit.ring import Ring, RingChanges, build_rings, mass_used, with_changes
from rotorbal.balance.fit.search import SearchResult, search
from rotorbal.balance.fit.sliding import slide_in_groove
from rotorbal.balance.fit.split import exact_splits, split_over
from rotorbal.balance.fit.task import score_of
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.balance.sets import as_planes
from rotorbal.notation.phasor import Complexes, Floats

_NEGLIGIBLE_SHARE = 5e-4
"""A weight under this share of its plane's correction, or of what is on the plane, cannot be weighed out."""
_BUDGET_TRIES = 5


def fit_planes(ideal: ContinuousSolution, aim: Floats | None, tolerance: float, effort: Effort) -> Fit:
    """Fit every plane. The search keeps the residuals within `aim`, if that is given, in place of the Limits."""
    problem = ideal.problem
    rings = build_rings(ideal)
    search_problem = problem
    if aim is not None:
        search_problem = problem._replace(limit=aim)
    # A follower's share weighs more in its holes than the search counts, so the search may have to spend less.
    follower_splits = any(ring.plane.follows and not ring.plane.weight_sizes for ring in rings.values())
    tries = _BUDGET_TRIES if follower_splits and problem.budget < np.inf else 1
    fits: list[Fit] = []
    for attempt in range(1, tries + 1):
        with effort.part(1.0 if attempt == tries else 0.5):
            fit, counted_mass = _fit_once(ideal, search_problem, rings, tolerance, effort)
        fits.append(fit)
        if problem.within_budget(fit.mass):
            break
        margin = 1e-4 * attempt**4
        search_problem = search_problem._replace(budget=counted_mass * problem.budget / fit.mass * (1 - margin))
    effort.finish()
    if len(fits) == 1 or not problem.within_budget(fit.mass):
        return fits[0]
    # Only the first search had the whole budget, so only its bound holds.
    return replace(fit, bound=min(fits[0].bound, fit.objective), proven_optimal=False)


def _fit_once(
    ideal: ContinuousSolution, search_problem: Problem, rings: Mapping[int, Ring], tolerance: float, effort: Effort
) -> tuple[Fit, float]:
    """The fit from one search, judged by the job's own problem; and its mass as the search counts it."""
    job = ideal.job
    problem = ideal.problem
    searched_rings = leading_rings(job, rings)
    negligible_share = min(_NEGLIGIBLE_SHARE, job.fit_tolerance)
    result, slides = _search_and_slide(ideal, search_problem, searched_rings, tolerance, effort)
    answer = _without_negligible_weights(search_problem, searched_rings, result.answer, negligible_share)
    answer = _rescored(problem, searched_rings, answer)
    trade_off = []
    for row in result.trade_off:
        if row is result.answer:
            trade_off.append(_trade_off_row(ideal, answer, chosen=True))
        else:
            trade_off.append(_trade_off_row(ideal, _rescored(problem, searched_rings, row), chosen=False))
    # That a stricter problem is infeasible says nothing of the job's own.
    infeasibility_proven = result.infeasibility_proven and search_problem is problem
    result = replace(result, answer=answer, infeasibility_proven=infeasibility_proven)

    changes = {**answer.changes, **follower_changes(ideal, rings, answer.correction, answer.changes, negligible_share)}
    vectors = as_planes(job, answer.correction)
    take_off = {}
    put_on = {}
    masses = []
    for index, plane in enumerate(job.planes):
        if plane.name in slides:
            continue
        if index in rings:
            masses.append(rings[index].handled_mass(changes[index]))
        else:
            masses.append(abs(vectors[index]))
        if not plane.is_fitted:
            continue
        if index in rings:
            take_off[plane.name], put_on[plane.name] = in_holes(ideal, rings[index], changes[index])
        else:
            take_off[plane.name], put_on[plane.name] = at_any_angle(ideal, plane, vectors[index].item())

    mass = float(sum(masses))
    counted_mass = mass_used(problem, searched_rings, answer.correction, answer.changes)
    objective = answer.score
    proven = result.proven
    if problem.by_mass and mass > counted_mass * (1 + _NEGLIGIBLE_SHARE):  # the followers weigh more in their holes
        objective = mass
        proven = False
    within_mass_limits = problem.keeps_max_weights(answer.correction) and bool(problem.within_budget(mass))
    fit = Fit(
        weights=put_on,
        correction=answer.correction,
        residual=ideal.residuals(answer.correction),
        objective=objective,
        bound=min(result.bound, answer.score),
        proven_optimal=proven,
        within_limits=answer.factor == 1 and within_mass_limits,
        limit_factor=_reported_factor(answer),
        trade_off=tuple(trade_off),
        warnings=tuple(fit_notices(ideal, searched_rings, result, tolerance, effort.timed_out, mass)),
        mass=mass,
        take_off=take_off,
        slide=slides,
    )
    return fit, counted_mass


def _search_and_slide(
    ideal: ContinuousSolution, problem: Problem, rings: Mapping[int, Ring], tolerance: float, effort: Effort
) -> tuple[SearchResult, dict[str, tuple[Slide, ...]]]:
    """Search, then place the weights of each groove. Where they miss its vector, search again round them."""
    planes = ideal.job.planes
    sliding = [index for index, plane in enumerate(planes) if plane.use and plane.correction == "slide"]
    grooves = [index for index in sliding if planes[index].holes is None]
    start = ideal.optimum.correction
    notched = {index: list_arrangements(ideal, index, start[index]) for index in sliding if index not in grooves}
    if problem is not ideal.problem:
        start = optimise(problem).correction
    with effort.part(0.6 if grooves else 1.0):
        result, notched = _search_in_notches(ideal, problem, rings, notched, start, tolerance, effort)

    slides = {}
    whole_problem = problem
    held = np.zeros_like(start)  # the correction of the grooves that have been placed
    for index in grooves:
        wanted = result.answer.correction - held
        slides[index], held[index] = slide_in_groove(ideal, problem, wanted, index)
        this_plane = np.arange(len(planes)) == index
        problem = problem.around(np.where(this_plane, held, 0), problem.free & ~this_plane)
        if abs(held[index] - wanted[index]) > 1e-5 * ideal.problem.max_weight[index]:
            others = _best(problem, rings, notched, optimise(problem).correction, tolerance, effort)
            result = _unproven(_with_held(others, held), result.bound)
    for index, arrangements in notched.items():
        correction = result.answer.correction.copy()
        choice = least_movement(whole_problem, correction, index, arrangements.vectors)
        correction[index] = arrangements.vectors[choice]
        slides[index] = arrangements.slides(choice)
        answer = replace(result.answer, correction=correction)
        trade_off = [answer if row is result.answer else row for row in result.trade_off]
        result = replace(result, answer=answer, trade_off=trade_off)
    return result, {planes[index].name: slides[index] for index in sliding}


def _search_in_notches(
    ideal: ContinuousSolution,
    problem: Problem,
    rings: Mapping[int, Ring],
    notched: dict[int, Arrangements],
    start: Complexes,
    tolerance: float,
    effort: Effort,
) -> tuple[SearchResult, dict[int, Arrangements]]:
    """The best answer, and the arrangements from which it was chosen.

    Where a plane has too many, a search without its notches shows which to list, and gives the bound.
    """
    complete = {index: arrangements for index, arrangements in notched.items() if arrangements.complete}
    if len(complete) == len(notched):
        return _best(problem, rings, notched, start, tolerance, effort), notched
    with effort.part(0.4):
        relaxed = _best(problem, rings, complete, start, tolerance, effort)
    near = relaxed.answer.correction
    notched = dict(notched)
    for widely in (False, True):
        for index in notched.keys() - complete.keys():
            notched[index] = list_arrangements(ideal, index, near[index], widely)
        with effort.part(1.0 if widely else 0.5):
            result = _best(problem, rings, notched, start, tolerance, effort)
        if result.answer.factor == 1:
            break
    return _unproven(result, relaxed.bound), notched


def _best(
    problem: Problem,
    rings: Mapping[int, Ring],
    notched: Mapping[int, Arrangements],
    start: Complexes,
    tolerance: float,
    effort: Effort,
) -> SearchResult:
    """`start`, which is the problem's optimum, if it can be made exactly; or else the result of a search."""
    if not notched:
        return _exact_result(problem, rings, start) or search(problem, rings, start, tolerance, effort)
    vectors = {index: arrangements.vectors for index, arrangements in notched.items()}
    return search(problem, rings, start, tolerance, effort, vectors)


def _unproven(result: SearchResult, bound: float) -> SearchResult:
    """The result of a search among only some of the answers, with the bound of one that covered them all."""
    return replace(result, bound=bound, proven=False, infeasibility_proven=False)


def _with_held(result: SearchResult, held: Complexes) -> SearchResult:
    """The result, with `held` added to each correction. The answer stays one of the rows."""
    answer = replace(result.answer, correction=result.answer.correction + held)
    trade_off = []
    for row in result.trade_off:
        if row is result.answer:
            trade_off.append(answer)
        else:
            trade_off.append(replace(row, correction=row.correction + held))
    return replace(result, answer=answer, trade_off=trade_off)


def _exact_result(problem: Problem, rings: Mapping[int, Ring], ideal: Complexes) -> SearchResult | None:
    """The ideal itself, if no plane has sizes and it can be split at no cost."""
    if any(ring.plane.weight_sizes for ring in rings.values()):
        return None
    splits = exact_splits(problem, rings, ideal)
    if splits is None:
        return None
    mass = mass_used(problem, rings, ideal, splits)
    if not problem.within_budget(mass):
        return None
    if problem.by_mass and mass > problem.mass(ideal) * (1 + LIMIT_SLACK):
        return None
    unscored = Answer(with_changes(ideal, rings, splits), splits, factor=1.0, score=0.0, weights=0, counted=0, mass=0.0)
    answer = _rescored(problem, rings, unscored)
    return SearchResult(answer, bound=answer.score, proven=True, infeasibility_proven=True, trade_off=[])


def _rescored(problem: Problem, rings: Mapping[int, Ring], answer: Answer) -> Answer:
    """The answer, with the factor and the score that it has in this problem."""
    factor = float(limit_factor(problem, answer.correction))
    score = score_of(problem, rings, answer.correction, answer.changes)
    return replace(answer, factor=factor, score=score)


def _without_negligible_weights(
    problem: Problem, rings: Mapping[int, Ring], answer: Answer, negligible_share: float
) -> Answer:
    """Leave out the weights too small to weigh, unless a limit would notice. The answer is not rescored."""
    for plane in np.flatnonzero(problem.free_mass_per_unit > 0).tolist():
        correction = answer.correction.copy()
        changes = dict(answer.changes)
        if plane not in rings:
            if abs(correction[plane]) <= LIMIT_SLACK * np.abs(correction).max():
                correction[plane] = 0
        elif not rings[plane].plane.weight_sizes:
            scale = max(abs(correction[plane]), abs(problem.on_rotor[plane]))
            negligible_mass = max(negligible_share, LIMIT_SLACK / 10) * scale
            changes[plane] = _simplified_split(rings[plane], correction[plane], changes[plane], negligible_mass)
            correction = with_changes(correction, rings, changes)
        limits_no_worse = limit_factor(problem, correction) <= limit_factor(problem, answer.correction)
        within_budget = problem.within_budget(mass_used(problem, rings, correction, changes))
        if within_budget and limits_no_worse and problem.keeps_max_weights(correction):
            answer = replace(answer, correction=correction, changes=changes)
    return answer


def _simplified_split(ring: Ring, vector: complex, split: RingChanges, negligible_mass: float) -> RingChanges:
    """A coarser split of the vector, if that has fewer operations; or else this one without its negligible masses."""
    trimmed = tuple((place, mass) for place, mass in split if mass > negligible_mass)
    coarser = split_over(ring, vector, ring.open, negligible_mass)
    if coarser is None or ring.exceeds_max_holes(coarser):
        return trimmed
    if len(coarser) < len(split) and len(coarser) <= len(trimmed):
        return coarser
    return trimmed


def _reported_factor(answer: Answer) -> float | None:
    """The factor on the Limits, or None if they are kept."""
    if answer.factor > 1:
        return answer.factor
    return None


def _trade_off_row(ideal: ContinuousSolution, answer: Answer, chosen: bool) -> TradeOff:
    used = ideal.predictable & [point.use for point in ideal.job.points]
    amplitudes = np.abs(ideal.problem.residual(answer.correction))
    largest_residual = float(amplitudes[used].max(initial=0.0))
    return TradeOff(answer.weights, answer.score, largest_residual, _reported_factor(answer), chosen)

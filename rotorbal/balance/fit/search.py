"""The order of the search: come within the Limits, find good answers, then try to prove the best of them.

Beam search supplies incumbents, and branch and bound proves them or finds better. If the Limits are broken, a phase-one
problem first minimises the factor on them, and the objective is then minimised within Limits grown by that factor.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType

import numpy as np

from rotorbal.balance.fit.any_mass import polish, project_onto_max_weight, settle_any_mass
from rotorbal.balance.fit.beam_search import PassSettings, mass_prices, run_pass
from rotorbal.balance.fit.branch_and_bound import BranchAndBound, Cutoff
from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import HoleOptions, Patterns, build_hole_options
from rotorbal.balance.fit.polygon import Polygon, along, bounding_polygon, mass_slopes, polygon_round
from rotorbal.balance.fit.ranking import TIE, Answer, Incumbents
from rotorbal.balance.fit.relaxation import Relaxation, objective_scale
from rotorbal.balance.fit.ring import ROUNDING, Ring, RingChanges, mass_used
from rotorbal.balance.fit.task import Nodes, Task
from rotorbal.balance.optimise.problem import Problem, keeps_limit
from rotorbal.notation.phasor import Complexes

_MAX_SLOPES = 120
"""Between more holes than this, a split weighs hardly more than its vector."""

_ROUNDING_RESERVES = (0.5, 0.1, 0.3, 0.0, 0.8)
"""The share of Fit tolerance that each pass in turn keeps back for going from the relaxed answer to real weights."""


@dataclass(frozen=True)
class SearchResult:
    answer: Answer
    bound: float
    """A lower bound on the objective."""
    proven: bool
    infeasibility_proven: bool
    """Whether, if the answer breaks a Limit or a Max weight, every other is known to break one too."""
    trade_off: list[Answer]


def search(
    problem: Problem,
    rings: Mapping[int, Ring],
    ideal: Complexes,
    tolerance: float,
    effort: Effort,
    notched: Mapping[int, Complexes] = MappingProxyType({}),
) -> SearchResult:
    """The best answer found within the effort. `ideal` is the continuous optimum, and `tolerance` Fit tolerance.

    `notched` has, for each plane whose weights slide in notches, the vectors from which to choose.
    """
    problem, first_changes, max_weights_proven = _make_max_weights_feasible(problem, rings, effort)
    first_correction = ideal.copy()
    if not problem.within_budget(mass_used(problem, rings, ideal, first_changes)):
        first_correction = project_onto_max_weight(problem, 0 * ideal)
        least_mass = mass_used(problem, rings, first_correction, first_changes)
        problem = problem._replace(budget=max(problem.budget, least_mass))
    max_weight = problem.max_weight.copy()
    for plane, vectors in notched.items():
        first_correction[plane] = vectors[np.abs(vectors - ideal[plane]).argmin()]
        # They pass Max weight only if no others come nearer to it.
        max_weight[plane] = max(max_weight[plane], np.abs(vectors + problem.on_rotor[plane]).max())
    problem = problem._replace(max_weight=max_weight)
    task = _build_task(problem, rings, notched, ideal, tolerance, effort)
    incumbents = task.incumbents
    incumbents.offer(task.evaluate(first_correction, first_changes))

    polygons = {plane: _ring_polygon(task, plane) for plane in rings}
    polygons |= {plane: polygon_round(vectors) for plane, vectors in notched.items()}
    relax = partial(Relaxation, polygons=polygons, effort=effort, slopes=_ring_slopes(task))
    relaxation = relax(problem)
    _first_passes(task, relaxation, ideal)

    limits_proven = True
    infeasibility_proven = max_weights_proven
    if incumbents.best.factor > 1:
        phase_one = relax(_phase_one_problem(problem))
        limits_proven = _minimise_limit_factor(task, phase_one, ideal)
        if not (max_weights_proven and limits_proven):
            infeasibility_proven &= not keeps_limit(_root_bound(phase_one, ideal))
        factor = incumbents.best.factor
        relaxation = relax(problem._replace(limit=problem.limit * factor), limits_grown=factor > 1)
        _reoptimise_any_mass(task, relaxation)

    objective_proven = _minimise_objective(task, relaxation, ideal)
    proven = objective_proven and limits_proven and max_weights_proven
    if proven and task.sized and incumbents.best.factor == 1:
        _improve_trade_off(task, relaxation, ideal)

    answer = incumbents.chosen
    if task.any_mass:
        answer = polish(task, relaxation, answer)
    bound = answer.score
    if not proven or task.counts_weights:
        bound = min(_root_bound(relaxation, ideal), answer.score)
    trade_off = incumbents.trade_off(answer) if task.sized else []
    return SearchResult(answer, bound, proven, infeasibility_proven, trade_off)


def _build_task(
    problem: Problem,
    rings: Mapping[int, Ring],
    notched: Mapping[int, Complexes],
    ideal: Complexes,
    tolerance: float,
    effort: Effort,
) -> Task:
    sized = {
        plane: build_hole_options(ring, problem, plane) for plane, ring in rings.items() if ring.plane.weight_sizes
    }
    if not any(options.counted for options in sized.values()):
        tolerance = 0.0
    incumbents = Incumbents(TIE * objective_scale(problem), float(problem.score(ideal)), tolerance)
    patterns = {plane: Patterns.of_vectors(vectors) for plane, vectors in notched.items()}
    return Task(problem, rings, sized, patterns, incumbents, effort)


def _make_max_weights_feasible(
    problem: Problem, rings: Mapping[int, Ring], effort: Effort
) -> tuple[Problem, dict[int, RingChanges], bool]:
    """Find changes that keep each ring's Max weight. Where the weights left on make that impossible, raise it.

    Returns the problem with those Max weights, the changes, and whether each raise is proven to be the least.
    """
    changes: dict[int, RingChanges] = dict.fromkeys(rings, ())
    max_weight = problem.max_weight.copy()
    proven = True
    already_within = problem.within_max_weight(np.zeros_like(problem.on_rotor))
    for plane, ring in rings.items():
        if already_within[plane]:
            continue
        on_rotor = problem.on_rotor[[plane]]
        alone = _least_total_problem(on_rotor)
        # With a Max holes, the search seeks the best and not the fewest weights.
        ring = replace(ring, plane=replace(ring.plane, max_holes=ring.plane.max_holes or ring.hole_count))
        with effort.part(0.3 / len(rings)):
            least = search(alone, {0: ring}, -on_rotor, 0.0, effort)
        changes[plane] = least.answer.changes[0]
        if least.answer.score > max_weight[plane]:
            max_weight[plane] = least.answer.score
            proven = proven and least.proven
        elif problem.budget < np.inf:  # spend no more of it than is needed
            least_weight = alone._replace(objective="least weight", limit=np.maximum(max_weight[[plane]], 1e-9))
            with effort.part(0.3 / len(rings)):
                lightest = search(least_weight, {0: ring}, -on_rotor, 0.0, effort).answer
            if lightest.factor == 1:
                changes[plane] = lightest.changes[0]
    return problem._replace(max_weight=max_weight), changes, proven


def _least_total_problem(on_rotor: Complexes) -> Problem:
    """A problem of one plane and one point, whose residual is the total weight on the plane."""
    return Problem(
        influence=np.ones((1, 1), complex),
        vibration=on_rotor,
        on_rotor=0 * on_rotor,
        objective="min-max",
        importance=np.ones(1),
        limit=np.full(1, np.inf),
        max_weight=np.full(1, np.inf),
        free=np.ones(1, bool),
    )


def _ring_polygon(task: Task, plane: int) -> Polygon:
    """The polygon that holds every vector which the plane's ring can make."""
    ring = task.rings[plane]
    if ring.swaps:
        return _swap_polygon(task.sized[plane])
    room = ring.room
    max_mass = ring.max_mass
    if plane in task.sized:
        options = task.sized[plane]
        room = options.heaviest_additions
        if len(options.supply):
            max_mass = min(max_mass, options.max_mass_by_count[-1])
    task.effort.spend(700 + 0.15 * ring.open.sum() ** 2)
    usable = ring.open & (room > 0)
    return bounding_polygon(ring.units[usable], room[usable], max_mass, ring.max_holes, removals=ring.removal_vectors)


def _swap_polygon(options: HoleOptions) -> Polygon:
    """Each hole can gain the mass of its heaviest swap, or lose that of its lightest."""
    ring = options.ring
    change = along(options.vector, ring.units[options.hole])
    gain = np.zeros(ring.hole_count)
    loss = np.zeros(ring.hole_count)
    np.maximum.at(gain, options.hole, change)
    np.maximum.at(loss, options.hole, -change)
    losses = -(ring.units * loss)[loss > 0]
    return bounding_polygon(ring.units[gain > 0], gain[gain > 0], np.inf, ring.max_holes, removals=losses)


def _ring_slopes(task: Task) -> dict[int, Complexes]:
    """The `mass_slopes` of each ring that takes any mass, and has few enough holes for them to matter."""
    slopes = {}
    for plane, ring in task.rings.items():
        if plane not in task.sized and ring.open.sum() <= _MAX_SLOPES:
            directions = np.append(ring.units[ring.open], ring.effects[ring.hole_count :])
            slopes[plane] = mass_slopes(directions)
    return slopes


def _relaxed_start(task: Task, relaxation: Relaxation, ideal: Complexes, price: float) -> Complexes:
    """The relaxed answer round which to search, at this price for a weight."""
    reachable = all(polygon.contains(ideal[plane]) for plane, polygon in relaxation.polygons.items())
    if reachable and not price and relaxation.problem is task.problem:
        return ideal
    # A small price on every plane keeps those light which do not matter.
    base_prices = 10 * TIE * relaxation.objective_scale / relaxation.mass_scale
    relaxed = relaxation.solve(ideal, (), mass_prices(task, price) + base_prices)
    if relaxed is None:
        return ideal
    return relaxed.correction


def _beam_pass(
    task: Task, relaxation: Relaxation, ideal: Complexes, share: float, seed: int, price: float = 0.0
) -> None:
    """Spend a share of the effort. Later passes start by turns from the relaxed answer and from the incumbent."""
    start = _relaxed_start(task, relaxation, ideal, price)
    incumbent = task.incumbents.chosen.correction
    if seed:
        gap = float(relaxation.problem.score(incumbent) - relaxation.problem.score(start))
    else:
        gap = 0.02 * relaxation.objective_scale
    local = seed >= 3 and seed % 2 == 1
    if local:
        start = incumbent
    work = task.effort.total * share * min(len(task.discrete) + 1, 6) / 6
    run_pass(task, relaxation, PassSettings(start, work, max(gap, price), price, seed, local))


def _first_passes(task: Task, relaxation: Relaxation, ideal: Complexes) -> None:
    _beam_pass(task, relaxation, ideal, 0.15, seed=0)
    if task.sized and task.effort.left:
        # A high price leads to the answers that use few weights, which the trade-off table shows.
        price = 0.3 * relaxation.objective_scale / max(task.incumbents.best.weights, 3)
        _beam_pass(task, relaxation, ideal, 0.06, seed=0, price=price)


def _weight_price(task: Task, relaxation: Relaxation, ideal: Complexes, seed: int) -> float:
    """The price of a weight at which the relaxed answer uses part of the Fit tolerance, by geometric bisection."""
    incumbents = task.incumbents
    if not incumbents.tolerance or incumbents.best.factor > 1:
        return 0.0
    if seed % 2 and not incumbents.near_ideal:  # every other pass seeks the best, until one is within the tolerance
        return 0.0
    reserve = _ROUNDING_RESERVES[(seed - 1) % len(_ROUNDING_RESERVES)]
    target_score = incumbents.acceptable_score - incumbents.tolerance * reserve
    low = incumbents.tolerance / 1000
    high = incumbents.tolerance * 4
    with task.effort.part(0.1):
        for _ in range(7):
            price = (low * high) ** 0.5
            if not task.effort.left:
                return price
            if task.problem.score(_relaxed_start(task, relaxation, ideal, price)) > target_score:
                high = price
            else:
                low = price
    return low


def _branch_and_bound(
    task: Task, relaxation: Relaxation, ideal: Complexes, cutoff: Callable[[], Cutoff | None]
) -> bool:
    """Search the whole tree for answers that pass the cutoff, and say whether none can have been missed."""
    return BranchAndBound(task, relaxation, cutoff).explore(Nodes.root(ideal))


def _phase_one_problem(problem: Problem) -> Problem:
    """The problem whose objective is the factor on the Limits."""
    no_limit = np.full(len(problem.limit), np.inf)
    return problem._replace(objective="min-max", importance=1 / problem.limit, limit=no_limit, covariance_root=None)


def _minimise_limit_factor(task: Task, phase_one: Relaxation, ideal: Complexes) -> bool:
    """Lower the factor on the Limits until it is 1. Say whether it is then known to be least."""

    def lower_factor() -> Cutoff | None:
        factor = task.incumbents.best.factor
        if factor > 1:
            return Cutoff(factor)
        return None

    with task.effort.part(0.7):
        for seed in range(4):
            _beam_pass(task, phase_one, ideal, 0.1, seed)
            with task.effort.part(0.5):
                proven = _branch_and_bound(task, phase_one, ideal, lower_factor)
            if proven or lower_factor() is None:
                return True
            if not task.effort.left or not task.discrete:
                break
    return False


def _reoptimise_any_mass(task: Task, relaxation: Relaxation) -> None:
    """After phase one, in which they served the Limits alone, set the planes that take any mass for the objective."""
    if not task.any_mass:
        return
    best = task.incumbents.best
    settled = {plane: best.changes[plane] for plane in task.sized}
    completion = settle_any_mass(task, relaxation, best.correction, settled, max_solves=30)
    if completion.answer:
        task.incumbents.offer(completion.answer)


def _minimise_objective(task: Task, relaxation: Relaxation, ideal: Complexes) -> bool:
    """Search and prove by turns, and say whether the proof was finished.

    It is tried again only for a better incumbent, whose octagons are smaller.
    """
    if not task.discrete:
        return _prove_chosen(task, relaxation, ideal)
    last_tried = None
    for seed in range(1, 9):
        if not task.effort.left:
            break
        price = _weight_price(task, relaxation, ideal, seed)
        _beam_pass(task, relaxation, ideal, 0.1 + 0.05 * seed, seed, price)
        if task.incumbents.chosen is not last_tried:
            with task.effort.part(0.6):
                if _prove_chosen(task, relaxation, ideal):
                    return True
            last_tried = task.incumbents.chosen
    return False


def _prove_chosen(task: Task, relaxation: Relaxation, ideal: Complexes) -> bool:
    """Run a branch and bound for each way in which the chosen answer could be displaced. Say whether all finished."""
    incumbents = task.incumbents
    # Ties are gone through so that the same one wins on every machine, unless each would cost a solve.
    tie_factor = 1 - ROUNDING if task.any_mass else 1 + ROUNDING

    def lower_acceptable_score() -> Cutoff | None:
        if incumbents.near_ideal:
            return None
        return Cutoff(incumbents.best.score)

    def fewer_weights() -> Cutoff | None:
        counted = incumbents.chosen.counted
        if not counted:
            return None
        return Cutoff(incumbents.acceptable_score, tie_weights=np.inf, max_counted=counted - 1)

    def better_with_as_many() -> Cutoff:
        chosen = incumbents.chosen
        return Cutoff(
            chosen.score,
            tie_weights=chosen.weights or -1,  # with no weights, no tie can be better
            tie_mass=chosen.mass * tie_factor,
            max_counted=chosen.counted,
        )

    cutoffs: list[Callable[[], Cutoff | None]] = [better_with_as_many]
    if task.counts_weights:
        cutoffs = [lower_acceptable_score, fewer_weights, better_with_as_many]
    # Each is run even after one has failed, as it may still find a better answer.
    finished = [_branch_and_bound(task, relaxation, ideal, cutoff) for cutoff in cutoffs]
    return all(finished)


def _improve_trade_off(task: Task, relaxation: Relaxation, ideal: Complexes) -> None:
    """Spend a little on the answers with a weight or two more or fewer, between which the engineer may choose."""

    def better_with_at_most(max_count: int) -> Cutoff:
        answers = task.incumbents.by_count.values()
        scores = [answer.score for answer in answers if answer.weights <= max_count and answer.factor == 1]
        return Cutoff(min(scores, default=relaxation.objective_scale), max_count=max_count)

    chosen_count = task.incumbents.chosen.weights
    counts = [chosen_count - 1, chosen_count - 2]
    if task.counts_weights:
        counts += [chosen_count + 1, chosen_count + 2]
    for count in counts:
        if count > 0:
            with task.effort.part(0.05):
                _branch_and_bound(task, relaxation, ideal, partial(better_with_at_most, count))


def _root_bound(relaxation: Relaxation, ideal: Complexes) -> float:
    """The relaxation's lower bound with no plane settled, or zero if the solvers fail."""
    relaxed = relaxation.solve(ideal, ())
    if relaxed is None:
        return 0.0
    return relaxed.bound

"""The order of the search: come within the Limits, find good answers, then try to prove the best of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rotorbal.balance.fit.any_mass import settle_any_mass, tidy, within_max_weight
from rotorbal.balance.fit.branch_and_bound import Proof, Threshold
from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.hole_options import build_stock
from rotorbal.balance.fit.outline import Outline, along, mass_slopes, outline
from rotorbal.balance.fit.plane_by_plane import Pass, mass_prices, run_pass
from rotorbal.balance.fit.ranking import TIE, Answer, Records
from rotorbal.balance.fit.relaxation import Relaxation, objective_size
from rotorbal.balance.fit.ring import ROUNDING, Loading, Ring, mass_used
from rotorbal.balance.fit.task import Candidates, Task
from rotorbal.balance.optimise.problem import LIMIT_SLACK, Problem
from rotorbal.notation.phasor import Complexes

_MOST_SLOPES = 120
"""Between more holes than this, a split weighs hardly more than its vector."""


@dataclass(frozen=True)
class Outcome:
    answer: Answer
    bound: float
    proven: bool
    hopeless: bool
    """Whether, if the answer breaks a Limit or a Max weight, every other is known to break one too."""
    trade_off: list[Answer]


def search(problem: Problem, rings: Mapping[int, Ring], ideal: Complexes, tolerance: float, effort: Effort) -> Outcome:
    problem, fallback, sure = _keep_max_weights(problem, rings, effort)
    plain = ideal
    if mass_used(problem, rings, ideal, fallback) > problem.budget * (1 + LIMIT_SLACK):
        plain = within_max_weight(problem, 0 * ideal)
        problem = replace(problem, budget=max(problem.budget, mass_used(problem, rings, plain, fallback)))
    task = _task(problem, rings, ideal, tolerance, effort)
    records, hopeless = task.records, sure
    records.offer(task.answer(plain, fallback))
    outlines = {plane: _outline(task, plane) for plane in rings}
    unsized = {n: ring for n, ring in rings.items() if n not in task.stocks and ring.open.sum() <= _MOST_SLOPES}
    slopes = {n: mass_slopes(np.append(r.units[r.open], r.effects[len(r.units) :])) for n, r in unsized.items()}
    relax = partial(Relaxation, outlines=outlines, effort=effort, slopes=slopes)
    relaxation = relax(problem)
    _first_passes(task, relaxation, ideal)
    if records.best.factor > 1:
        overrun = relax(_overrun(problem))
        sure &= _approach_limits(task, overrun, ideal)
        hopeless &= sure or _bound(overrun, ideal) > 1 + LIMIT_SLACK
        factor = records.best.factor
        relaxation = relax(replace(problem, limit=problem.limit * factor), grown=factor > 1)
        _complete_again(task, relaxation)
    proven = _improve(task, relaxation, ideal) and sure
    if proven and task.stocks and records.best.factor == 1:
        _improve_trade_off(task, relaxation, ideal)
    answer = tidy(task, relaxation, records.chosen) if task.any_mass else records.chosen
    bound = answer.score if proven and not task.counts_weights else _bound(relaxation, ideal)
    return Outcome(answer, min(bound, answer.score), proven, hopeless, records.trade_off(answer) if task.stocks else [])


def _task(problem: Problem, rings: Mapping[int, Ring], ideal: Complexes, tolerance: float, effort: Effort) -> Task:
    stocks = {plane: build_stock(ring, problem, plane) for plane, ring in rings.items() if ring.plane.weight_sizes}
    tolerance *= any(stock.counted for stock in stocks.values())
    records = Records(TIE * objective_size(problem), float(problem.score(ideal)), tolerance)
    return Task(problem, rings, stocks, records, effort)


def _keep_max_weights(
    problem: Problem, rings: Mapping[int, Ring], effort: Effort
) -> tuple[Problem, dict[int, Loading], bool]:
    """Find a loading that keeps each Max weight. Where the weights left on make that impossible, raise it."""
    loadings: dict[int, Loading] = dict.fromkeys(rings, ())
    max_weight, sure = problem.max_weight.copy(), True
    for plane, ring in rings.items():
        standing = problem.on_rotor[plane : plane + 1]
        if abs(standing[0]) <= max_weight[plane] * (1 + LIMIT_SLACK):
            continue
        one, no_limit = np.ones(1), np.full(1, np.inf)
        alone = Problem(np.ones((1, 1), complex), standing, 0 * standing, "min-max", one, no_limit, no_limit, one > 0)
        ring = replace(ring, plane=replace(ring.plane, max_holes=ring.plane.max_holes or len(ring.units)))
        with effort.part(0.3 / len(rings)):
            least = search(alone, {0: ring}, -standing, 0.0, effort)
        loadings[plane] = least.answer.loadings[0]
        if least.answer.score > max_weight[plane]:
            max_weight[plane], sure = least.answer.score, sure and least.proven
        elif problem.budget < np.inf:  # spend no more of it than is needed
            cheapest = replace(alone, objective="least weight", limit=np.maximum(max_weight[[plane]], 1e-9))
            with effort.part(0.3 / len(rings)):
                lighter = search(cheapest, {0: ring}, -standing, 0.0, effort).answer
            loadings[plane] = lighter.loadings[0] if lighter.factor == 1 else loadings[plane]
    return replace(problem, max_weight=max_weight), loadings, sure


def _outline(task: Task, plane: int) -> Outline:
    ring = task.rings[plane]
    room, most_mass = ring.room, ring.most_mass
    if stock := task.stocks.get(plane):
        room, most_mass = stock.heaviest, min(most_mass, stock.carried[-1] if len(stock.supply) else np.inf)
    task.effort.spend(700 + 0.15 * ring.open.sum() ** 2)
    holes = ring.open & (room > 0)
    return outline(ring.units[holes], room[holes], most_mass, ring.most_holes, cuts=ring.cuts)


def _start(task: Task, relaxation: Relaxation, ideal: Complexes, price: float) -> Complexes:
    """The relaxed answer round which to search."""
    inside = all((along(ideal[n], shape.normals) <= shape.reach).all() for n, shape in relaxation.outlines.items())
    if inside and not price and relaxation.problem is task.problem:
        return ideal
    least = 10 * TIE * relaxation.size / relaxation.mass  # so that planes which do not matter stay light
    relaxed = relaxation.solve(ideal, (), mass_prices(task, price) + least)
    return relaxed.correction if relaxed else ideal


def _one_pass(
    task: Task, relaxation: Relaxation, ideal: Complexes, share: float, seed: int, price: float = 0.0
) -> None:
    """Spend a share of the effort. Later passes start by turns from the relaxed answer and from the best in hand."""
    start, chosen = _start(task, relaxation, ideal, price), task.records.chosen.correction
    score, local = relaxation.problem.score, seed >= 3 and seed % 2 == 1
    gap = float(score(chosen) - score(start)) if seed else 0.02 * relaxation.size
    work = task.effort.total * share * min(len(task.stocks) + 1, 6) / 6
    run_pass(task, relaxation, Pass(chosen if local else start, work, max(gap, price), price, seed, local))


def _first_passes(task: Task, relaxation: Relaxation, ideal: Complexes) -> None:
    _one_pass(task, relaxation, ideal, 0.15, seed=0)
    if task.stocks and task.effort.left:
        # Dear weights lead to the answers that use few of them, which the table shows.
        price = 0.3 * relaxation.size / max(task.records.best.weights, 3)
        _one_pass(task, relaxation, ideal, 0.06, seed=0, price=price)


def _fair_price(task: Task, relaxation: Relaxation, ideal: Complexes, seed: int) -> float:
    """The price of a weight at which the relaxed answer uses part of the Fit tolerance, leaving some for rounding."""
    records = task.records
    if not records.tolerance or records.best.factor > 1 or (seed % 2 and not records.near_ideal):
        return 0.0
    aim = records.good_enough - records.tolerance * (0.5, 0.1, 0.3, 0.0, 0.8)[(seed - 1) % 5]
    low, high = records.tolerance / 1000, records.tolerance * 4
    with task.effort.part(0.1):
        for _ in range(7):
            price = (low * high) ** 0.5
            if not task.effort.left:
                return price
            score = task.problem.score(_start(task, relaxation, ideal, price))
            low, high = (low, price) if score > aim else (price, high)
    return low


def _overrun(problem: Problem) -> Problem:
    """The problem whose objective is the factor on the Limits."""
    no_limit = np.full(len(problem.limit), np.inf)
    return replace(problem, objective="min-max", importance=1 / problem.limit, limit=no_limit, spread=None)


def _approach_limits(task: Task, relaxation: Relaxation, ideal: Complexes) -> bool:
    """Lower the factor on the Limits until it is 1. Say whether it is then known to be least."""
    records = task.records

    def threshold() -> Threshold | None:
        return Threshold(records.best.factor) if records.best.factor > 1 else None

    with task.effort.part(0.7):
        for seed in range(4):
            _one_pass(task, relaxation, ideal, 0.1, seed)
            with task.effort.part(0.5):
                if Proof(task, relaxation, threshold).explore(Candidates.start(ideal)) or not threshold():
                    return True
            if not task.effort.left or not task.stocks:
                break
    return False


def _complete_again(task: Task, relaxation: Relaxation) -> None:
    """So far the planes that take any mass have served the Limits alone."""
    if task.any_mass:
        best = task.records.best
        sized = {plane: best.loadings[plane] for plane in task.stocks}
        if found := settle_any_mass(task, relaxation, best.correction, sized, most_solves=30).answer:
            task.records.offer(found)


def _improve(task: Task, relaxation: Relaxation, ideal: Complexes) -> bool:
    """Search and prove by turns. A proof is tried again only for a better answer, whose regions are smaller."""
    if not task.stocks:
        return _prove(task, relaxation, ideal)
    tried = None
    for seed in range(1, 9):
        if not task.effort.left:
            break
        _one_pass(task, relaxation, ideal, 0.1 + 0.05 * seed, seed, _fair_price(task, relaxation, ideal, seed))
        if task.records.chosen is not tried:
            with task.effort.part(0.6):
                if _prove(task, relaxation, ideal):
                    return True
            tried = task.records.chosen
    return False


def _prove(task: Task, relaxation: Relaxation, ideal: Complexes) -> bool:
    records = task.records
    # Ties are gone through so that the same one wins on every machine, unless each would cost a solve.
    tie_factor = 1 - ROUNDING if task.any_mass else 1 + ROUNDING

    def best() -> Threshold | None:
        return None if records.near_ideal else Threshold(records.best.score)

    def fewer() -> Threshold | None:
        counted = records.chosen.counted
        return Threshold(records.good_enough, np.inf, most_counted=counted - 1) if counted else None

    def better() -> Threshold:
        chosen = records.chosen
        return Threshold(
            chosen.score, chosen.weights if chosen.weights else -1, chosen.mass * tie_factor, chosen.counted
        )

    bars = (best, fewer, better) if task.counts_weights else (better,)
    proven = [Proof(task, relaxation, threshold).explore(Candidates.start(ideal)) for threshold in bars]
    return all(proven)


def _improve_trade_off(task: Task, relaxation: Relaxation, ideal: Complexes) -> None:
    """Spend a little on the answers with a weight or two more or fewer, between which the engineer may choose."""
    records, chosen = task.records, task.records.chosen.weights

    def threshold(most: int) -> Threshold:
        scores = [answer.score for answer in records.kept.values() if answer.weights <= most and answer.factor == 1]
        return Threshold(min(scores, default=relaxation.size), most_weights=most)

    for extra in (-1, -2, 1, 2) if task.counts_weights else (-1, -2):
        if chosen + extra > 0:
            with task.effort.part(0.05):
                Proof(task, relaxation, partial(threshold, chosen + extra)).explore(Candidates.start(ideal))


def _bound(relaxation: Relaxation, ideal: Complexes) -> float:
    relaxed = relaxation.solve(ideal, ())
    return relaxed.bound if relaxed else 0.0

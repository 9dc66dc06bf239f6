"""The usual mistakes in the weights and the instruments, each tested against the readings by its likelihood ratio.

Each hypothesis is a mended job. The alternative is an unknown cause, which only inflates every variance by the best
factor. With n degrees of freedom,

    log odds = n (1 + ln max(χ² as typed / n, 1)) - χ² as mended - penalty

where the penalty is for a hypothesis that had many places, or a fitted size, to choose from.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.estimate.scatter import tolerated_scatter
from rotorbal.balance.job import Direction, Job, Point, Run, Weight
from rotorbal.balance.trust.agreement import Agreement, fit_agreement
from rotorbal.messages import mistakes as messages
from rotorbal.notation.phasor import Complexes, Vector

_MOST_POINTS = 8
"""Each mistake is tested at so many of the worst points."""
_MOST_SWAPPED_POINTS = 4
_MOST_SCALED_PLANES = 4
_LATEST_RUNS = 8
"""So many of the latest runs are suspected of the mistakes that take a search."""
_LARGEST_LOG_RATIO = 1.2
"""Of a weight's true effect to the one typed."""
_STRICT_VARIANCE = 0.7
"""A cause must fit with this share of the variance that raises a warning. One that is merely nearer does not."""
_CONVINCING_LOG_ODDS = 3.0
_CLEAR_LEAD = 2.0
"""The lead in log odds at which the second-best mistake is not mentioned."""
_MANY_PLACES_PENALTY = 1.0
_FITTED_SIZE_PENALTY = 3.0

_Test = Callable[[Job], Agreement]


class _Hypothesis(NamedTuple):
    description: str
    mended: Job
    penalty: float = 0.0


class _Explanation(NamedTuple):
    description: str
    log_odds: float


def explanations(job: Job, coefficients: Complexes, agreement: Agreement) -> list[str]:
    """The descriptions of at most two mistakes, best first, that the runs give strong evidence for."""
    indices = _points_to_test(job, agreement)
    points = [job.points[index] for index in indices]
    typed_chi_squared = agreement.chi_squared[indices].sum()

    def test(mended: Job) -> Agreement:
        reduced = replace(mended, points=points)
        log = run_log(reduced)
        return fit_agreement(log, tolerated_scatter(reduced, log.readings, log.known), coefficients[indices])

    # Keyed by χ², so that two descriptions of the same change count once.
    convincing: dict[float, _Explanation] = {}
    for hypothesis in (*_entry_mistakes(job), *_size_mistakes(job, test), *_instrument_mistakes(job, points, test)):
        after = test(hypothesis.mended)
        chi_squared = after.chi_squared.sum()
        degrees_of_freedom = after.degrees_of_freedom.sum()
        if not degrees_of_freedom or not after.with_variance_times(_STRICT_VARIANCE).holds:
            continue
        inflation = max(typed_chi_squared / degrees_of_freedom, 1.0)
        log_odds = degrees_of_freedom * (math.log(inflation) + 1) - chi_squared - hypothesis.penalty
        if log_odds > _CONVINCING_LOG_ODDS:
            convincing.setdefault(round(float(chi_squared), 6), _Explanation(hypothesis.description, log_odds))

    best = sorted(convincing.values(), key=lambda each: -each.log_odds)[:2]
    return [each.description for each in best if each.log_odds > best[0].log_odds - _CLEAR_LEAD]


def _points_to_test(job: Job, agreement: Agreement) -> list[int]:
    """The points in use with the largest χ², and the loudest, which sets the scatter of all."""
    worst_first = np.argsort(-agreement.chi_squared, kind="stable").tolist()
    used = [index for index in worst_first if job.points[index].use]
    initial = job.runs[0].readings
    loudest = max(used, key=lambda index: abs(initial.get(job.points[index].name, 0)))
    return list(dict.fromkeys([*used[:_MOST_POINTS], loudest]))


def _entry_mistakes(job: Job) -> Iterator[_Hypothesis]:
    """Mistakes in Left on, in the directions, and in the angles of the last weights."""
    weighted_runs = [index for index, run in enumerate(job.runs) if run.weights]
    if job.weights_entered_as == "added":
        for index in weighted_runs:
            run = job.runs[index]
            toggled = replace(run, left_on=not run.left_on)
            yield _Hypothesis(messages.left_on(run.name, should_be=toggled.left_on), _with_run(job, index, toggled))
        yield _Hypothesis(messages.ALL_LEFT_ON, _with_left_on(job, left_on=True))
        yield _Hypothesis(messages.NONE_LEFT_ON, _with_left_on(job, left_on=False))
    else:
        yield _Hypothesis(messages.NOT_TOTALS, _with_left_on(job, left_on=True))

    opposite: Direction = "with rotation" if job.weight_direction == "against rotation" else "against rotation"
    yield _Hypothesis(messages.weight_direction(opposite), replace(job, weight_direction=opposite))

    if weighted_runs:
        last = weighted_runs[-1]
        name = job.runs[last].name
        mirrored = _map_weights(job, last, lambda weight: replace(weight, angle=-weight.angle))
        yield _Hypothesis(messages.mirrored_angles(name), mirrored)
        negated = _map_weights(job, last, lambda weight: replace(weight, mass=-weight.mass))
        yield _Hypothesis(messages.opposite_side(name), negated)


def _size_mistakes(job: Job, test: _Test) -> Iterator[_Hypothesis]:
    """Weights that were at another radius, or had another mass."""
    leverage = {plane.name: plane.leverage for plane in job.planes}

    def at_correction_radius(weight: Weight) -> Weight:
        if weight.radius:
            return weight
        return replace(weight, mass=weight.mass * leverage[weight.plane])

    for index in range(len(job.runs))[-_LATEST_RUNS:]:
        run = job.runs[index]
        planes = list(dict.fromkeys(weight.plane for weight in run.weights))
        if any(leverage[plane] != 1 for plane in planes):
            yield _Hypothesis(messages.at_correction_radius(run.name), _map_weights(job, index, at_correction_radius))
        if len(planes) > _MOST_SCALED_PLANES:
            continue
        for plane in planes:
            mend = partial(_with_scaled_weight, job, index, plane)
            log_ratio = _best_size(mend, test, _LARGEST_LOG_RATIO)
            description = messages.scaled_weight(run.name, plane, math.exp(log_ratio))
            yield _Hypothesis(description, mend(log_ratio), _MANY_PLACES_PENALTY + _FITTED_SIZE_PENALTY)


def _instrument_mistakes(job: Job, points: list[Point], test: _Test) -> Iterator[_Hypothesis]:
    """A tachometer that moved, and probes that were swapped."""
    for index in range(1, len(job.runs))[-_LATEST_RUNS:]:
        name = job.runs[index].name
        mend = partial(_with_turned_phases, job, points, index)
        angle = _best_size(mend, test, 180.0)
        yield _Hypothesis(messages.moved_tachometer(name, angle), mend(angle), _FITTED_SIZE_PENALTY)

        for first, second in combinations(points[:_MOST_SWAPPED_POINTS], 2):
            probes = [first.sensor or first.name, second.sensor or second.name]
            for from_then_on in (False, True):
                end = len(job.runs) if from_then_on else index + 1
                swapped = _with_swapped_probes(job, first, second, range(index, end))
                description = messages.swapped_probes(probes, name, from_then_on=from_then_on)
                yield _Hypothesis(description, swapped, _MANY_PLACES_PENALTY)


def _best_size(mend: Callable[[float], Job], test: _Test, bound: float) -> float:
    """The size of a mistake, within ±bound, that minimises χ²: by a coarse grid, then two parabolic steps."""

    def chi_squared(size: float) -> float:
        return float(test(mend(size)).chi_squared.sum())

    best: float = min(np.linspace(-bound, bound, 7).tolist(), key=chi_squared)
    for step in (bound / 4, bound / 16):
        below = chi_squared(best - step)
        here = chi_squared(best)
        above = chi_squared(best + step)
        curvature = below + above - 2 * here
        if curvature > 0:
            best += step * float(np.clip((below - above) / (2 * curvature), -1, 1))
    return (best + bound) % (2 * bound) - bound


def _with_turned_phases(job: Job, points: list[Point], first_run: int, angle: float) -> Job:
    """The job with these points' readings turned by the angle, from this run on."""
    rotation = Vector.polar(1, angle)
    runs = list(job.runs[:first_run])
    for run in job.runs[first_run:]:
        turned = {point.name: run.readings[point.name] * rotation for point in points if point.name in run.readings}
        runs.append(replace(run, readings=turned))
    return replace(job, runs=tuple(runs))


def _with_swapped_probes(job: Job, first: Point, second: Point, indices: range) -> Job:
    """The job with two points' readings swapped in these runs. Named sensors are swapped at every speed."""
    pairs = [(first.name, second.name)]
    if first.sensor and second.sensor and first.sensor != second.sensor:
        of_first = {point.speed: point.name for point in job.points if point.sensor == first.sensor}
        of_second = {point.speed: point.name for point in job.points if point.sensor == second.sensor}
        pairs = [(of_first[speed], of_second[speed]) for speed in of_first.keys() & of_second.keys()]
    partner = dict(pairs) | {other: one for one, other in pairs}

    runs = list(job.runs)
    for index in indices:
        readings = {partner.get(name, name): reading for name, reading in runs[index].readings.items()}
        runs[index] = replace(runs[index], readings=readings)
    return replace(job, runs=runs)


def _with_scaled_weight(job: Job, index: int, plane: str, log_ratio: float) -> Job:
    """The job with one run's masses on one plane multiplied by exp(log_ratio)."""

    def scaled(weight: Weight) -> Weight:
        if weight.plane != plane:
            return weight
        return replace(weight, mass=weight.mass * math.exp(log_ratio))

    return _map_weights(job, index, scaled)


def _map_weights(job: Job, index: int, change: Callable[[Weight], Weight]) -> Job:
    """The job with each weight of one run changed."""
    run = job.runs[index]
    return _with_run(job, index, replace(run, weights=[change(weight) for weight in run.weights]))


def _with_run(job: Job, index: int, run: Run) -> Job:
    return replace(job, runs=(*job.runs[:index], run, *job.runs[index + 1 :]))


def _with_left_on(job: Job, *, left_on: bool) -> Job:
    """The job with its weights taken as added, and the same Left on for every run."""
    return replace(job, weights_entered_as="added", runs=[replace(run, left_on=left_on) for run in job.runs])

"""The usual mistakes in the weights and the instruments, each tried against the readings."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.estimate.scatter import tolerated_scatter
from rotorbal.balance.job import Direction, Job, Point, Run, Weight
from rotorbal.balance.trust.agreement import Agreement, fit_agreement
from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import Complexes, Vector, format_number

_WITNESSES, _SWAPPED = 8, 4
"""Each mistake is tried at so many of the worst points, and swaps among so many."""
_LATEST = 8
"""So many of the latest runs are suspected of the mistakes that take a search."""
_STRICT = 0.7
"""A cause must fit with this share of the variance that raises a warning. One that is merely nearer does not."""
_CONVINCING, _CLEAR_LEAD = 3.0, 2.0
"""Logarithms of odds: that a mistake must have over an unknown cause, and that put it ahead of another mistake."""
_ONE_OF_MANY, _FITTED = 1.0, 3.0
"""What is taken off those for a mistake that could be in many places, and for one whose size was chosen to fit."""


@dataclass(frozen=True)
class _Mistake:
    words: str
    """To follow "if"."""
    mended: Job
    handicap: float = 0.0


def explanations(job: Job, coefficients: Complexes, agreement: Agreement) -> list[str]:
    """At most two changes, best first, that the runs give strong evidence for."""
    ranked = [n for n in np.argsort(-agreement.totals, kind="stable").tolist() if job.points[n].use]
    # The loudest point sets the scatter of all, so it is always among the witnesses.
    loudest = max(ranked, key=lambda n: abs(job.runs[0].readings.get(job.points[n].name, 0)))
    worst = list(dict.fromkeys([*ranked[:_WITNESSES], loudest]))
    points = [job.points[n] for n in worst]

    def judge(other: Job) -> Agreement:
        log = run_log(other := replace(other, points=points))
        return fit_agreement(log, tolerated_scatter(other, log.readings, log.known), coefficients[worst])

    total, found = agreement.totals[worst].sum(), dict[float, tuple[float, str]]()
    for mistake in (*_in_weights(job), *_in_radius(job, judge), *_in_instruments(job, points, judge)):
        after = judge(mistake.mended)
        left, spare = after.totals.sum(), after.spare.sum()
        if spare and after.allowing(_STRICT).holds:
            odds = spare * (math.log(max(total / spare, 1.0)) + 1) - left - mistake.handicap
            if odds > _CONVINCING:
                found.setdefault(round(float(left), 6), (odds, mistake.words))  # the same change, once
    best = sorted(found.values(), key=lambda each: -each[0])[:2]
    return [words for odds, words in best if odds > best[0][0] - _CLEAR_LEAD]


def _in_weights(job: Job) -> Iterator[_Mistake]:
    weighted = [number for number, run in enumerate(job.runs) if run.weights]
    if job.weights_entered_as == "added":
        for number in weighted:
            run = job.runs[number]
            words = f"Left on were {'no' if run.left_on else 'yes'} for {run.name}"
            yield _Mistake(words, _with_run(job, number, replace(run, left_on=not run.left_on)))
        yield _Mistake("Left on were yes for every run", _all_left_on(job, True))
        yield _Mistake(
            "Left on were no for every run, or the weights were totals on the rotor", _all_left_on(job, False)
        )
    else:
        yield _Mistake("each run's weights were added to the earlier ones, and not totals", _all_left_on(job, True))
    other: Direction = "with rotation" if job.weight_direction == "against rotation" else "against rotation"
    words = f"Weight direction were {other.capitalize()} (or Phase direction were changed instead)"
    yield _Mistake(words, replace(job, weight_direction=other))
    for number in weighted[-1:]:
        name = job.runs[number].name
        mirrored = _reweighted(job, number, lambda weight: replace(weight, angle=-weight.angle))
        yield _Mistake(f"the angles of {name}'s weights were counted the wrong way round", mirrored)
        yield _Mistake(f"the weights of {name} went on 180° from the angles in Runs", _scaled(job, number, None, -1))


def _in_radius(job: Job, judge: Callable[[Job], Agreement]) -> Iterator[_Mistake]:
    leverage = {plane.name: plane.leverage for plane in job.planes}

    def moved(weight: Weight) -> Weight:
        return weight if weight.radius else replace(weight, mass=weight.mass * leverage[weight.plane])

    for number, run in list(enumerate(job.runs))[-_LATEST:]:
        planes = list(dict.fromkeys(weight.plane for weight in run.weights))
        if any(leverage[plane] != 1 for plane in planes):
            words = f"the weights of {run.name} were at the Correction radius (if so, type it in that run's Radius row)"
            yield _Mistake(words, _reweighted(job, number, moved))
        for plane in planes if len(planes) <= _SWAPPED else ():
            mend = partial(_scaled, job, number, plane)
            ratio = math.exp(_least(lambda power, mend=mend: judge(mend(math.exp(power))), 1.2))  # type: ignore[misc]
            words = (
                f"the weight of {run.name} on {plane_title(plane)} had {format_number(ratio, 2)} times the effect of "
                "the one typed (its radius or its mass may be wrong)"
            )
            yield _Mistake(words, mend(ratio), _ONE_OF_MANY + _FITTED)


def _in_instruments(job: Job, points: list[Point], judge: Callable[[Job], Agreement]) -> Iterator[_Mistake]:
    for number, run in list(enumerate(job.runs))[1:][-_LATEST:]:
        mend = partial(_turned, job, points, number)
        angle = _least(lambda angle, mend=mend: judge(mend(angle)), 180.0)  # type: ignore[misc]
        words = f"the tachometer or its mark had moved by about {abs(angle):.0f}° before {run.name}"
        yield _Mistake(words, mend(angle), _FITTED)
        for first, second in combinations(points[:_SWAPPED], 2):
            names = " and ".join(sorted(point.sensor or point.name for point in (first, second)))
            for last, when in ((number + 1, f"in {run.name}"), (len(job.runs), f"from {run.name} on")):
                swapped = _swapped(job, first, second, range(number, last))
                yield _Mistake(f"the probes {names} had been swapped {when}", swapped, _ONE_OF_MANY)


def _least(judge: Callable[[float], Agreement], reach: float) -> float:
    """The size of a mistake, within `reach` of zero, at which the runs agree best."""
    best = min(np.linspace(-reach, reach, 7).tolist(), key=lambda size: judge(size).totals.sum())
    for step in (reach / 4, reach / 16):
        below, here, above = (judge(best + side * step).totals.sum() for side in (-1, 0, 1))
        if (bend := below + above - 2 * here) > 0:
            best += step * float(np.clip((below - above) / (2 * bend), -1, 1))
    return (best + reach) % (2 * reach) - reach


def _turned(job: Job, points: list[Point], first: int, angle: float) -> Job:
    turn = Vector.polar(1, angle)
    later = (
        replace(run, readings={p.name: run.readings[p.name] * turn for p in points if p.name in run.readings})
        for run in job.runs[first:]
    )
    return replace(job, runs=(*job.runs[:first], *later))


def _swapped(job: Job, first: Point, second: Point, numbers: range) -> Job:
    """Where the points name their sensors, the swap holds at every speed."""
    other = {first.name: second.name, second.name: first.name}
    if first.sensor and second.sensor and first.sensor != second.sensor:
        ones, twos = ({p.speed: p.name for p in job.points if p.sensor == end.sensor} for end in (first, second))
        pairs = [(ones[speed], twos[speed]) for speed in ones.keys() & twos.keys()]
        other = dict(pairs) | {two: one for one, two in pairs}
    runs = list(job.runs)
    for n in numbers:
        runs[n] = replace(runs[n], readings={other.get(name, name): read for name, read in runs[n].readings.items()})
    return replace(job, runs=runs)


def _scaled(job: Job, number: int, plane: str | None, ratio: float) -> Job:
    return _reweighted(job, number, lambda w: replace(w, mass=w.mass * ratio) if plane in (None, w.plane) else w)


def _reweighted(job: Job, number: int, change: Callable[[Weight], Weight]) -> Job:
    return _with_run(job, number, replace(job.runs[number], weights=[*map(change, job.runs[number].weights)]))


def _with_run(job: Job, number: int, run: Run) -> Job:
    return replace(job, runs=(*job.runs[:number], run, *job.runs[number + 1 :]))


def _all_left_on(job: Job, left_on: bool) -> Job:
    return replace(job, weights_entered_as="added", runs=[replace(run, left_on=left_on) for run in job.runs])

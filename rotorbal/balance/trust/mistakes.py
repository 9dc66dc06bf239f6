"""The usual mistakes in saying what was on the rotor, each tried against the readings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.job import Direction, Job, Run
from rotorbal.balance.trust.agreement import fit_agreement
from rotorbal.phasor import Floats


def explanations(job: Job, log: RunLog, variance: Floats, points: NDArray[np.intp]) -> list[str]:
    """At most two changes, best first, under which the runs agree at these points. Each is worded to follow "if"."""
    tried, found = [log.states], []
    for words, other in _mistakes(replace(job, points=job.points[:1])):
        states = run_log(other).states
        if any(np.allclose(states, earlier, rtol=1e-9, atol=0) for earlier in tried):
            continue
        tried.append(states)
        agreement = fit_agreement(job, states, log.readings[points], log.known[points], variance[points])
        # Runs that no longer check each other cannot be said to agree.
        if agreement.holds and agreement.spare.sum() > 0.5:
            found.append((agreement.totals.sum(), words))
    return [words for _, words in sorted(found)[:2]]


def _mistakes(job: Job) -> Iterator[tuple[str, Job]]:
    weighted = [number for number, run in enumerate(job.runs) if run.weights]
    if job.weights_entered_as == "added":
        for number in weighted:
            run = job.runs[number]
            words = f"Left on were {'no' if run.left_on else 'yes'} for {run.name}"
            yield words, _with_run(job, number, replace(run, left_on=not run.left_on))
        yield "Left on were yes for every run", _all_left_on(job, True)
        yield "Left on were no for every run, or the weights were totals on the rotor", _all_left_on(job, False)
    else:
        yield "each run's weights were added to the earlier ones, and not totals", _all_left_on(job, True)
    other: Direction = "with rotation" if job.weight_direction == "against rotation" else "against rotation"
    words = f"Weight direction were {other.capitalize()} (or Phase direction were changed instead)"
    yield words, replace(job, weight_direction=other)
    for number in weighted[-1:]:
        run = job.runs[number]
        mirrored = replace(run, weights=[replace(weight, angle=-weight.angle) for weight in run.weights])
        yield f"the angles of {run.name}'s weights were counted the wrong way round", _with_run(job, number, mirrored)
        opposite = replace(run, weights=[replace(weight, mass=-weight.mass) for weight in run.weights])
        yield f"the weights of {run.name} went on 180° from where Runs has them", _with_run(job, number, opposite)


def _with_run(job: Job, number: int, run: Run) -> Job:
    return replace(job, runs=(*job.runs[:number], run, *job.runs[number + 1 :]))


def _all_left_on(job: Job, left_on: bool) -> Job:
    return replace(job, weights_entered_as="added", runs=[replace(run, left_on=left_on) for run in job.runs])

"""What the odds mean for the next run: a poor chance, a shot that is also the trial, a trim not worth making."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import learns
from rotorbal.balance.optimise.problem import LIMIT_SLACK
from rotorbal.balance.trust.check_run import CheckRun
from rotorbal.balance.trust.forecast import Forecast
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.words import say_chance, say_vibration
from rotorbal.errors import Notice
from rotorbal.notation.phasor import Complexes

_EVEN = 0.5
_SCATTER_ALONE = 1.5
"""A trim that moves no point by more than so many times its root-mean-square scatter is lost in it."""


def low_chance(ideal: ContinuousSolution, installed: Complexes, outcome: Forecast) -> Iterator[Notice]:
    job, wanted = ideal.job, ideal.job.confidence or _EVEN
    # Where even the prediction breaks a Limit, that has been said.
    if outcome.chance >= wanted - 1e-9 or ideal.problem.limit_use(installed) > 1 + LIMIT_SLACK:
        return
    point = int(outcome.chances.argmin())
    chance = f"The chance of truly meeting every Limit is {say_chance(outcome.chance)}"
    if job.confidence:
        chance = f"No weights were found that reach the Confidence of {100 * wanted:g}%. These come nearest. {chance}"
    message = f"{chance}. The greatest risk is at {job.points[point].name}. {_cure(ideal, installed, outcome, point)}"
    yield Notice("low-chance", message)


def _cure(ideal: ContinuousSolution, installed: Complexes, outcome: Forecast, point: int) -> str:
    job, wanted, floor = ideal.job, ideal.job.confidence or _EVEN, ideal.model.floor
    steady = np.minimum(outcome.deviation, np.sqrt(floor))  # a trim still has the scatter of two runs
    if replace(outcome, likeliest=0 * steady, deviation=np.maximum(steady, 1e-3 * outcome.deviation)).chance < wanted:
        typed = "" if job.repeatability is not None else " If it repeats better than that, type its Repeatability."
        scatter = say_vibration(job, float(np.sqrt(floor[point] / 2)))
        return f"The Limit is tight for a machine that scatters by about {scatter} from run to run.{typed}"
    if outcome.likeliest[point] < outcome.deviation[point] * 1.5:
        return "The coefficients are not yet known well enough. Fit these weights, run, and expect to trim."
    if not job.confidence:
        return "The answer is close to that Limit. To aim inside the Limits, set Confidence to 90% on the Job sheet."
    if not np.allclose(installed, ideal.optimum.correction):
        return "More holes or finer weight sizes may help. Otherwise fit these weights, run, and expect to trim."
    return "A higher Limit there, more Max weight or another plane would help. Otherwise expect to trim."


def remarks(
    ideal: ContinuousSolution, installed: Complexes, outcome: Forecast, check: CheckRun | None
) -> Iterator[str]:
    used, problem = used_points(ideal), ideal.problem
    if not installed.any() or not used.any():
        return
    change = np.abs(problem.influence @ installed)
    if check and check.still_on and np.all(change[used] <= _SCATTER_ALONE * np.sqrt(ideal.model.floor[used])):
        yield (
            "A further trim would only chase scatter: its effect is no larger than the machine's own changes from run "
            "to run. Stop here, or repeat the run so that the readings are averaged."
        )
    elif learns(ideal.job) and not ideal.log.states.any():
        level = np.where(used, np.abs(problem.vibration[used]).max(), np.inf)
        yield (
            "This correction is also the trial. The chance that it lowers the largest vibration is "
            f"{say_chance(replace(outcome, limit=level).chance)}. Leave it on, run, and solve again: each run refines "
            "the coefficients."
        )

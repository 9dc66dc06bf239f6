"""What the forecast means for the next run: a poor chance, a shot that is also the trial, a trim not worth making."""

from collections.abc import Iterator

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import learns
from rotorbal.balance.job import Job
from rotorbal.balance.trust.check_run import CheckRun
from rotorbal.balance.trust.forecast import Forecast, forecast, model_forecast
from rotorbal.balance.trust.points import used_points
from rotorbal.errors import Notice
from rotorbal.messages import trust as messages
from rotorbal.messages.calibration import PICKUP_UNCHECKED
from rotorbal.notation.phasor import Complexes

_EVEN_CHANCE = 0.5
_LOST_IN_SCATTER = 1.5
"""A trim that moves no point by more than so many times its root-mean-square scatter is lost in it."""


def low_chance(ideal: ContinuousSolution, installed: Complexes, outcome: Forecast) -> Iterator[Notice]:
    """A warning if the chance of meeting every Limit is under the Confidence, or under a half without one."""
    job = ideal.job
    wanted = job.confidence or _EVEN_CHANCE
    if outcome.chance >= wanted - 1e-9:
        return
    if not ideal.problem.within_limits(installed):
        return  # even the prediction breaks a Limit, and that has its own warning
    riskiest = int(outcome.chances.argmin())
    advice = _advice(ideal, installed, outcome, riskiest, wanted)
    yield messages.low_chance(outcome.chance, job.confidence, job.points[riskiest].name, advice)


def _advice(ideal: ContinuousSolution, installed: Complexes, outcome: Forecast, point: int, wanted: float) -> str:
    """Advice for what holds the chance down: the scatter, the coefficients, the aim, the holes or the limits."""
    job = ideal.job
    floor = ideal.model.floor
    # Even a perfect trim has the scatter of two runs.
    trim_deviation = np.minimum(outcome.deviation, np.sqrt(floor))
    trim_deviation = np.maximum(trim_deviation, 1e-3 * outcome.deviation)
    perfect_trim = outcome._replace(likeliest=np.zeros_like(trim_deviation), deviation=trim_deviation)
    if perfect_trim.chance < wanted:
        scatter = float(np.sqrt(floor[point] / 2))
        return messages.tight_limit(scatter, job.vibration_unit, repeatability_typed=job.repeatability is not None)
    if outcome.likeliest[point] < outcome.deviation[point] * 1.5:
        return messages.COEFFICIENTS_TOO_ROUGH
    if not job.confidence:
        return messages.SET_A_CONFIDENCE
    if not np.allclose(installed, ideal.optimum.correction):
        return messages.FINER_WEIGHTS
    return messages.WIDER_LIMITS


def remarks(
    ideal: ContinuousSolution, installed: Complexes, check: CheckRun | None, lowering: float | None
) -> Iterator[str]:
    """Advice on the next run that is no warning. `lowering` is the `first_shot_chance`."""
    problem = ideal.problem
    used = used_points(ideal)
    if not installed.any() or not used.any():
        return
    is_trim = check is not None and check.still_on
    effect = np.abs(problem.influence @ installed)[used]
    scatter = np.sqrt(ideal.model.floor[used])
    if is_trim and np.all(effect <= _LOST_IN_SCATTER * scatter):
        yield messages.TRIM_CHASES_SCATTER
    elif lowering is not None and is_model_too_rough(ideal.job, lowering):
        yield messages.model_too_rough(lowering)
    elif lowering is not None:
        yield messages.correction_is_the_trial(lowering)
        if ideal.job.origin is not None:
            yield PICKUP_UNCHECKED


def is_model_too_rough(job: Job, lowering: float | None) -> bool:
    """Whether this is a rotor model's first shot, and more likely to raise the vibration than to lower it."""
    return job.origin is not None and lowering is not None and lowering < _EVEN_CHANCE


def first_shot_chance(ideal: ContinuousSolution, installed: Complexes) -> float | None:
    """`chance_of_lowering`, if this correction is the first test of known coefficients. Otherwise None."""
    is_first_shot = learns(ideal.job) and not ideal.log.states.any()
    if is_first_shot and installed.any() and used_points(ideal).any():
        return chance_of_lowering(ideal, installed)
    return None


def chance_of_lowering(ideal: ContinuousSolution, installed: Complexes) -> float:
    """The chance that a first shot leaves every point in use under the largest vibration that there is now."""
    used = used_points(ideal)
    present_level = np.abs(ideal.problem.vibration[used]).max()
    limit = np.where(used, present_level, np.inf)
    # Coefficients of unknown origin may have been pasted from a model, so they get the lower of the two chances.
    return min(method(ideal, installed)._replace(limit=limit).chance for method in (forecast, model_forecast))

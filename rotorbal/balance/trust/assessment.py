"""Everything that is said about an answer, gathered."""

from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.amplitude_errors import amplitude_misfits
from rotorbal.balance.estimate.four_run import floor_remarks
from rotorbal.balance.sets import as_sets
from rotorbal.balance.trust.check_run import CheckRun, check_run, worse_than_initial
from rotorbal.balance.trust.comparison import Method, OneAtATime, compare, one_at_a_time
from rotorbal.balance.trust.confidence_margin import Margin
from rotorbal.balance.trust.forecast import Range, forecast
from rotorbal.balance.trust.independence import dependent_planes
from rotorbal.balance.trust.little_gain import little_gain
from rotorbal.balance.trust.odds import first_shot_chance, low_chance, remarks
from rotorbal.balance.trust.points import by_point, used_points
from rotorbal.balance.trust.ranges import WeightRange, weight_ranges
from rotorbal.balance.trust.rotor_change import rotor_changed
from rotorbal.balance.trust.suspects import disagreements
from rotorbal.balance.trust.trials import large_corrections, weak_trials
from rotorbal.balance.trust.verdict import PlaneUnbalance, residual_unbalance
from rotorbal.errors import Notice
from rotorbal.notation.phasor import Complexes, Vector


class WhatIf(NamedTuple):
    """The vibration predicted with the engineer's own weights added to the rotor as it stands."""

    residual: dict[str, Vector]
    """It lacks the points at which the effect of one of the weights is not known."""
    ranges: dict[str, Range]
    chance: float | None


class Trust(NamedTuple):
    warnings: tuple[Notice, ...]
    remarks: tuple[str, ...]
    """Advice on the next run that is no warning."""
    margin: Margin | None
    """With a Confidence and a Limit."""
    residual_ranges: dict[str, Range]
    """With the installed correction, at each point that can be predicted."""
    weight_ranges: dict[str, WeightRange]
    """Of each plane's ideal correction."""
    chance: float | None
    """That the installed correction meets every Limit, from 0 to 1. None if there is no Limit."""
    lowering: float | None
    """For a first shot from known coefficients, the chance that it lowers the largest vibration."""
    comparison: tuple[Method, ...]
    one_at_a_time: OneAtATime | None
    what_if: WhatIf | None
    check_run: CheckRun | None
    unbalance: tuple[PlaneUnbalance, ...]
    """Empty unless the job gives the rotor's mass and speed, and a radius."""
    misfit: float | None
    """For the four-run method, the most by which the fit misses an amplitude."""


def assess(ideal: ContinuousSolution, installed: Complexes, margin: Margin | None = None) -> Trust:
    """Run every check. `installed` is the correction that will really go on, in the frame of the problem."""
    job = ideal.job
    outcome = forecast(ideal, installed)
    check = check_run(ideal)
    dependence = dependent_planes(ideal)
    in_turn = one_at_a_time(ideal)
    lowering = first_shot_chance(ideal, installed)

    warnings = [*weak_trials(ideal), *rotor_changed(ideal), *disagreements(ideal)]
    warnings += worse_than_initial(ideal, installed, check)
    warnings += little_gain(ideal)
    if dependence:
        warnings.append(dependence.notice)
    warnings += large_corrections(ideal, installed)
    warnings += low_chance(ideal, installed, outcome)

    methods = list(compare(ideal, installed))
    if dependence and dependence.without:
        methods.append(dependence.without)
    if in_turn:
        methods.append(in_turn.method)

    has_limit = np.isfinite(ideal.problem.limit).any()
    aimed_limit = margin.limit if margin else ideal.problem.limit
    return Trust(
        warnings=tuple(warnings),
        remarks=(*remarks(ideal, installed, check, lowering), *floor_remarks(job, ideal.log)),
        margin=margin,
        residual_ranges=outcome.ranges(job, ideal.predictable),
        weight_ranges=weight_ranges(ideal, aimed_limit),
        chance=outcome.chance if has_limit else None,
        lowering=lowering,
        comparison=tuple(methods),
        one_at_a_time=in_turn,
        what_if=_what_if(ideal),
        check_run=check,
        unbalance=tuple(residual_unbalance(ideal, installed)),
        misfit=_largest_amplitude_misfit(ideal),
    )


def _what_if(ideal: ContinuousSolution) -> WhatIf | None:
    """The forecast for the engineer's own weights. None if the job has none."""
    job = ideal.job
    if not job.what_if:
        return None
    totals = []
    for plane in job.planes:
        total = sum(weight.vector for weight in job.what_if if weight.plane == plane.name)
        totals.append(job.mirror(complex(total)))
    weights = as_sets(job, np.array(totals))

    effect_known = ~np.isnan(ideal.influence.coefficients[:, weights != 0]).any(axis=1)
    known = effect_known & ~np.isnan(ideal.influence.vibration)
    limited = np.isfinite(ideal.problem.limit)
    outcome = forecast(ideal, weights)
    chance = None
    if limited.any() and known[limited].all():
        chance = outcome.chance
    residual = by_point(ideal, ideal.problem.residual(weights), known)
    return WhatIf(residual, outcome.ranges(job, known), chance)


def _largest_amplitude_misfit(ideal: ContinuousSolution) -> float | None:
    """The four-run method's worst misfit at a point in use. None in a job with phases."""
    if ideal.job.phase_measured:
        return None
    return float(np.abs(amplitude_misfits(ideal.job, ideal.log))[used_points(ideal)].max(initial=0.0))

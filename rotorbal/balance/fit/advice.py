"""Where old weights are kept: fit again as if they could change, and warn if that would do clearly better."""

from dataclasses import replace

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.fitting import fit_holes, fit_tolerance
from rotorbal.balance.fit.result import Fit, Placement
from rotorbal.errors import Notice
from rotorbal.messages import fitting as messages
from rotorbal.notation.phasor import Floats

_SHARE_OF_EFFORT = 0.3
_CLEARLY_BETTER = 0.8
"""The objective must fall below this fraction of that under Keep, and by more than Fit tolerance."""


def with_advice(ideal: ContinuousSolution, fit: Fit, seconds: float, aim: Floats | None) -> Fit:
    """The fit, with a warning added if changing the old weights would do better.

    `aim` is as for `fit_holes`, so that a margin given up is not taken for a gain.
    """
    kept = _planes_that_could_change(ideal, fit)
    if not kept:
        return fit
    planes = [replace(plane, old_weights="change") if plane.name in kept else plane for plane in ideal.job.planes]
    changeable = ideal._replace(job=replace(ideal.job, planes=planes))
    alternative = fit_holes(changeable, seconds=seconds * _SHARE_OF_EFFORT, aim=aim)
    if alternative is None:
        return fit
    changed = [name for name in kept if alternative.take_off.get(name)]
    if not changed:
        return fit
    notice = _advice(ideal, fit, alternative, changed)
    if notice is None:
        return fit
    return replace(fit, warnings=(*fit.warnings, notice))


def _planes_that_could_change(ideal: ContinuousSolution, fit: Fit) -> list[str]:
    """The fitted planes, outside any set, that hold old weights and keep them."""
    planes = ideal.job.planes
    loaded = {weight.plane for weight in ideal.log.on_rotor if weight.mass > 0}
    in_sets = {name for plane in planes if plane.follows for name in (plane.name, plane.follows)}
    eligible = (loaded - in_sets) & fit.weights.keys()
    keeping = [plane.name for plane in planes if plane.correction == "add" and plane.old_weights == "keep"]
    return [name for name in keeping if name in eligible]


def _advice(ideal: ContinuousSolution, fit: Fit, alternative: Fit, planes: list[str]) -> Notice | None:
    """The warning, if the alternative is better. It changes the old weights of these planes."""
    job = ideal.job
    changes = [
        messages.OldWeightChange(plane, old.mass, old.angle, _mass_left(old, alternative.weights[plane]))
        for plane in planes
        for old in alternative.take_off[plane]
    ]
    if alternative.within_limits and not fit.within_limits:
        return messages.change_keeps_limits(changes, job.mass_unit)
    if fit.within_limits and not alternative.within_limits:
        return None
    if (alternative.limit_factor or 1) > (fit.limit_factor or 1):
        return None

    tolerance = fit_tolerance(ideal)
    least_gain = max(tolerance, 1e-5 * fit.objective)
    if alternative.objective < min(_CLEARLY_BETTER * fit.objective, fit.objective - least_gain):
        unit = job.mass_unit if ideal.problem.by_mass else job.vibration_unit
        return messages.change_lowers_objective(changes, job.mass_unit, fit.objective, alternative.objective, unit)

    # It may do as well by only cutting or taking off, where this fit adds weights that oppose the old ones.
    adds_nothing = all(_only_cuts(alternative, plane) for plane in planes)
    no_more_work = len(changes) <= sum(len(fit.weights[plane]) for plane in planes)
    as_good = alternative.objective <= fit.objective + 0.1 * tolerance
    if adds_nothing and no_more_work and as_good:
        return messages.change_saves_weight(changes, job.mass_unit)
    return None


def _is_cut(old: Placement, new: Placement) -> bool:
    """Whether the new weight is what is left of the old one."""
    return new.angle == old.angle and new.mass < old.mass


def _mass_left(old: Placement, put_on: tuple[Placement, ...]) -> float:
    return sum(new.mass for new in put_on if _is_cut(old, new))


def _only_cuts(fit: Fit, plane: str) -> bool:
    """Whether each weight that goes on the plane is what is left of one that comes off."""
    return all(any(_is_cut(old, new) for old in fit.take_off[plane]) for new in fit.weights[plane])

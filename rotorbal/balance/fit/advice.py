"""Under Keep: whether changing the old weights would do clearly better."""

from dataclasses import replace

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.fitting import fit_holes, fit_tolerance
from rotorbal.balance.fit.result import Fit, Placement
from rotorbal.balance.job import Job
from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import Floats, format_angle, format_number

_SHARE_OF_EFFORT = 0.3
_CLEARLY = 0.8
"""Of the objective under Keep. The gain must pass Fit tolerance too."""


def with_advice(ideal: ContinuousSolution, fit: Fit, seconds: float, aim: Floats | None) -> Fit:
    """`aim` is as for `fit_holes`, so that a margin given up is not taken for a gain."""
    job = ideal.job
    loaded = {weight.plane for weight in ideal.log.on_rotor if weight.mass > 0}
    in_sets = {name for plane in job.planes if plane.follows for name in (plane.name, plane.follows)}
    kept = [
        plane
        for plane in job.planes
        if plane.name in (loaded - in_sets) & fit.weights.keys()
        and (plane.correction, plane.old_weights) == ("add", "keep")
    ]
    if not kept:
        return fit
    planes = [replace(plane, old_weights="change") if plane in kept else plane for plane in job.planes]
    other = fit_holes(replace(ideal, job=replace(job, planes=planes)), seconds=seconds * _SHARE_OF_EFFORT, aim=aim)
    names = [plane.name for plane in kept if other and other.take_off.get(plane.name)]
    if other is None or not names or not (gain := _gain(ideal, fit, other, names)):
        return fit
    steps = [_step(job, name, off, other.weights[name]) for name in names for off in other.take_off[name]]
    message = (
        f"Changing the old weights would {gain}. That answer would {listed(steps, 4)}. To get it in full, set Old "
        f"weights to Change for {listed(names)} on Planes."
    )
    return replace(fit, warnings=(*fit.warnings, Notice("change-is-better", message)))


def _gain(ideal: ContinuousSolution, fit: Fit, other: Fit, names: list[str]) -> str:
    if other.within_limits != fit.within_limits:
        return "keep every limit" if other.within_limits else ""
    if (other.limit_factor or 1) > (fit.limit_factor or 1):
        return ""
    tolerance, job = fit_tolerance(ideal), ideal.job
    if other.objective < min(_CLEARLY * fit.objective, fit.objective - max(tolerance, 1e-5 * fit.objective)):
        unit = job.mass_unit if ideal.problem.by_mass else job.vibration_unit
        return f"lower the objective from {format_number(fit.objective)} to {format_number(other.objective)} {unit}"
    # As good, by only cutting or taking off where this answer adds weights that oppose the old ones.
    cut = all(any(_is_cut(off, on) for off in other.take_off[name]) for name in names for on in other.weights[name])
    simpler = sum(len(other.take_off[name]) for name in names) <= sum(len(fit.weights[name]) for name in names)
    as_good = other.objective <= fit.objective + 0.1 * tolerance
    return "do as well, with less weight on the rotor" if cut and simpler and as_good else ""


def _is_cut(off: Placement, on: Placement) -> bool:
    return on.angle == off.angle and on.mass < off.mass


def _step(job: Job, plane: str, off: Placement, put_on: tuple[Placement, ...]) -> str:
    weight = f"the {format_number(off.mass)} {job.mass_unit} at {format_angle(off.angle)} on {plane_title(plane)}"
    left = [on.mass for on in put_on if _is_cut(off, on)]
    return f"cut {weight} to {format_number(sum(left))} {job.mass_unit}" if left else f"take off {weight}"

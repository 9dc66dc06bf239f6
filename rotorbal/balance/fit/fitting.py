"""The two entry points: fit all the planes of a job together, or split one weight on one plane."""

from dataclasses import replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution, solve_ideal
from rotorbal.balance.fit.effort import DEFAULT_SECONDS, Effort
from rotorbal.balance.fit.result import Fit, Placement
from rotorbal.balance.job import Job, Plane, Point, Run
from rotorbal.balance.validate import check_job
from rotorbal.errors import InputError, Progress, no_progress
from rotorbal.notation.phasor import Floats, format_vector


def fit_holes(
    ideal: ContinuousSolution,
    progress: Progress = no_progress,
    seconds: float = DEFAULT_SECONDS,
    aim: Floats | None = None,
) -> Fit | None:
    """The weights to put in the holes, best for the whole machine; or None if every plane takes one weight.

    `seconds` sets how much work the search may do, and stops it on a computer too slow to do that much. It keeps
    the residuals within `aim`, if that is given, but the answer is still judged by the job's own Limits.
    """
    if not seconds >= 0:
        raise InputError(f"The time allowed for fitting is {seconds} seconds. Make it zero or more.")
    if not any(plane.is_fitted for plane in ideal.job.planes):
        return None
    from rotorbal.balance.fit.all_planes import fit_planes  # a job without holes starts sooner without the search

    return fit_planes(ideal, aim, fit_tolerance(ideal), Effort(seconds, progress))


def split_weight(weight: complex, plane: Plane) -> tuple[Placement, ...]:
    """The weights in this plane's holes whose sum is nearest to `weight`.

    Angles are in the weight direction, and masses at the correction radius. With no sizes the split is exact, or is
    refused. With sizes and no `max_holes`, it has the fewest weights that come within 2% of `weight`.

    >>> [(p.hole, p.angle, round(p.mass, 2)) for p in split_weight(3 + 4j, Plane("Fan", holes=4))]
    [(1, 0.0, 3.0), (2, 90.0, 4.0)]
    """
    if plane.holes is None:
        raise InputError(f"Plane {plane.name} has no holes to split a weight over. Give their number or their angles.")
    if plane.correction == "slide":
        raise InputError(f"Plane {plane.name} only slides its weights, so a new one cannot be split over it.")
    if not np.isfinite(weight):
        raise InputError("The weight to split is not a finite number.")
    # A job of one point, whose residual is the sum of the weights less `weight`.
    job = Job(
        planes=[replace(plane, use=True, radius=None, correction_radius=None, follows="", ratio=1)],
        points=[Point("Miss")],
        runs=[Run("Initial", {"Miss": -complex(weight)})],
        influence={"Miss": {plane.name: 1}},
        objective="least squares",
        fit_tolerance=Job.fit_tolerance if plane.weight_sizes else 1e-5,
    )
    check_job(job)
    fit = fit_holes(solve_ideal(job))
    placed = fit.weights[plane.name] if fit else ()
    nearest = sum(placement.vector for placement in placed)
    # This function has no warnings to give, so a split that should be exact and is not must be refused.
    if not plane.weight_sizes and abs(nearest - weight) > 1e-4 * abs(weight):
        raise InputError(
            f"These holes cannot make {format_vector(weight)}; the nearest is {format_vector(nearest)}. "
            "Allow more holes, or more mass in each."
        )
    return placed


def fit_tolerance(ideal: ContinuousSolution) -> float:
    """Fit tolerance in the objective's terms: a fraction of the first run's largest amplitude times Importance."""
    if ideal.problem.by_mass:
        return 0.0
    points = ideal.job.points
    importance = np.where([point.use for point in points], [point.importance for point in points], 0.0)
    amplitudes = np.nan_to_num(np.abs(ideal.log.readings)) * importance[:, None]
    largest_by_run = amplitudes.max(axis=0)
    first_run_read = np.argmax(largest_by_run > 0)
    return ideal.job.fit_tolerance * float(largest_by_run[first_run_read])

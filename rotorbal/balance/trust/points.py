"""Picking out the points that a check looks at, and naming them."""

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.notation.phasor import Complexes, Flags, Floats, Vector


def used_points(ideal: ContinuousSolution) -> Flags:
    """The points in use whose residual can be predicted."""
    return np.array([point.use for point in ideal.job.points]) & ideal.predictable


def initial_amplitudes(ideal: ContinuousSolution) -> Floats:
    """The amplitudes of the first run that was read, less runout. NaN where it missed a point."""
    first_run = ideal.log.runs_read.argmax()
    return np.abs(ideal.log.readings[:, first_run])


def by_point(ideal: ContinuousSolution, vibration: Complexes, chosen: Flags) -> dict[str, Vector]:
    """The vibration at the chosen points, by name."""
    # What is left of an exact answer is round-off, and its angle would only puzzle.
    round_off = 1e-9 * np.nanmax(np.abs(ideal.log.readings), initial=0.0)
    values = np.where(np.abs(vibration) < round_off, 0, vibration).tolist()
    return {ideal.job.points[point].name: Vector(values[point]) for point in np.flatnonzero(chosen).tolist()}

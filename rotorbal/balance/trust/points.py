"""Picking out the points that a check looks at, and naming them."""

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.notation.phasor import Complexes, Flags, Floats, Vector


def used_points(ideal: ContinuousSolution) -> Flags:
    return np.array([point.use for point in ideal.job.points]) & ideal.predictable


def initial_amplitudes(ideal: ContinuousSolution) -> Floats:
    """Of the first run that was read, less runout. NaN where it missed a point."""
    readings = ideal.log.readings
    return np.abs(readings[:, (~np.isnan(readings)).any(axis=0).argmax()])


def by_point(ideal: ContinuousSolution, vibration: Complexes, chosen: Flags) -> dict[str, Vector]:
    # What is left of an exact answer is rounding, and its angle would only puzzle.
    dust = 1e-9 * np.nanmax(np.abs(ideal.log.readings), initial=0.0)
    values = np.where(np.abs(vibration) < dust, 0, vibration).tolist()
    return {ideal.job.points[point].name: Vector(values[point]) for point in np.flatnonzero(chosen).tolist()}

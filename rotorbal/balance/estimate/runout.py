"""What is subtracted from each reading: the run's own slow roll, or else the point's runout."""

import numpy as np

from rotorbal.balance.job import Job, Point, Run
from rotorbal.notation.phasor import Complexes


def runout_in(run: Run, point: Point) -> complex:
    """The vector that is subtracted from this run's reading of this point."""
    return run.slow_roll.get(point.name, point.runout)


def runout_table(job: Job) -> Complexes:
    """Points × runs of those vectors. Where no run has a slow roll of its own, one column stands for all."""
    if not any(run.slow_roll for run in job.runs):
        return np.array([[point.runout] for point in job.points], complex)
    return np.array([[runout_in(run, point) for run in job.runs] for point in job.points], complex)


def has_runout(job: Job, point: Point) -> bool:
    """Whether anything is subtracted from the point's readings."""
    return bool(point.runout) or any(run.slow_roll.get(point.name) for run in job.runs)

"""Runs that were not made at the same speed."""

from collections.abc import Iterator

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.errors import Notice

_SAME_SPEED = 0.02
"""The force of an unbalance grows by twice this share, which is about the uncertainty of a reading."""


def differing_speeds(job: Job, log: RunLog) -> Iterator[Notice]:
    """Only runs that read the same point are compared, since each point may have a speed of its own."""
    speeds = np.array([run.speed or np.nan for run in job.runs])
    read = ~np.isnan(log.readings[[point.use for point in job.points]])
    ratios = np.where(read.T @ read, np.nan_to_num(speeds / speeds[:, None]), 0.0)
    if ratios.max() > 1 + _SAME_SPEED + 1e-9:
        slow, fast = (job.runs[run] for run in divmod(int(ratios.argmax()), len(speeds)))
        message = (
            f"{slow.name} was at {slow.speed:g} rpm and {fast.name} at {fast.speed:g} rpm, which is "
            f"{ratios.max() - 1:.0%} faster. Coefficients hold for one speed only, so the correction may be wrong. "
            f"Repeat a run so that all are within {_SAME_SPEED:.0%}, or set Use to no for the run that differs."
        )
        yield Notice("speed-differs", message)

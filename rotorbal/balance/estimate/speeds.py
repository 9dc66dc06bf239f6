"""Runs that were not made at the same speed."""

from collections.abc import Iterator

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.errors import Notice
from rotorbal.messages import runs as messages

_SPEED_TOLERANCE = 0.02
"""The force of an unbalance grows by twice this share, which is about the uncertainty of a reading."""


def differing_speeds(job: Job, log: RunLog) -> Iterator[Notice]:
    """A warning for the two runs whose speeds differ most, if that is beyond the tolerance."""
    speeds = np.array([run.speed or np.nan for run in job.runs])
    measured = ~np.isnan(log.readings[[point.use for point in job.points]])
    # Only runs that read the same point are compared, since each point may have a speed of its own.
    share_a_point = measured.T @ measured
    ratios = np.where(share_a_point, np.nan_to_num(speeds / speeds[:, None]), 0.0)
    if ratios.max() > 1 + _SPEED_TOLERANCE + 1e-9:
        slow, fast = divmod(int(ratios.argmax()), len(speeds))
        yield messages.speed_differs(
            job.runs[slow].name, speeds[slow], job.runs[fast].name, speeds[fast], _SPEED_TOLERANCE
        )

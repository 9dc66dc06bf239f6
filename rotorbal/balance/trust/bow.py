"""A slow roll that changes between runs. Runout of the shaft's surface stays as it is, but a bow comes and goes."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.runout import runout_in
from rotorbal.balance.estimate.scatter import outlier_threshold, reading_uncertainty
from rotorbal.balance.job import Job, Run
from rotorbal.errors import Notice
from rotorbal.messages import conditions as messages
from rotorbal.messages.weights import say_reading

_MATERIAL_SHARE = 0.1
"""A change under this share of the largest initial vibration hardly bears on the weights."""


def changed_slow_roll(job: Job, log: RunLog) -> Iterator[Notice]:
    """Warnings for the largest change of slow roll, and for a point that has one in only some of its runs."""
    if not any(run.slow_roll for run in job.runs):
        return
    used = [index for index, point in enumerate(job.points) if point.use]
    initial = np.nan_to_num(np.abs(log.readings[used, log.runs_read.argmax()]))
    material = _MATERIAL_SHARE * initial.max()
    relative_noise = reading_uncertainty(job) * math.sqrt(outlier_threshold(len(used)))

    bows: list[tuple[float, Notice]] = []
    gaps: list[tuple[float, Notice]] = []
    for index in used:
        point = job.points[index]
        # One run stands for all that share its slow roll.
        runs: dict[complex | None, Run] = {}
        for run in np.flatnonzero(~np.isnan(log.readings[index])).tolist():
            runs.setdefault(job.runs[run].slow_roll.get(point.name), job.runs[run])
        for earlier, later in combinations(runs.values(), 2):
            before = runout_in(earlier, point)
            after = runout_in(later, point)
            change = abs(after - before)
            if change <= max(material, relative_noise * math.hypot(abs(before), abs(after))):
                continue
            lacking = [run.name for run in (earlier, later) if not point.runout and point.name not in run.slow_roll]
            if lacking:
                gaps.append((change, messages.slow_roll_missing(point.name, lacking[0])))
                continue
            said = [say_reading(vector, phase_measured=True) for vector in (before, after)]
            bows.append((change, messages.bow(point.name, earlier.name, said[0], later.name, said[1])))

    for findings in (bows, gaps):
        if findings:
            yield max(findings, key=lambda finding: finding[0])[1]

"""Forward and backward whirl at each bearing: the 1X lines of the full spectrum.

With the readings v and the Sensor angles θ both in the phase direction, the two probes of a bearing read

    v_k = F exp(-i θ_k) + B exp(+i θ_k)

where F is the orbit's forward circle and B its backward one. The directivity (|F|² - |B|²) / (|F|² + |B|²) is 1 for a
forward circle, 0 for a line and -1 for a backward circle. Swapping the probes, reversing one, or taking lead for lag
exchanges F and B at every speed. Unequal supports give true backward whirl too, but only between the two critical
speeds that they split. So a bearing is judged by its mean directivity over all its speeds.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job, Point
from rotorbal.errors import Notice
from rotorbal.messages import conditions as messages
from rotorbal.notation.phasor import Floats
from rotorbal.notation.point_names import without_speed

_BACKWARD = 0.4
"""The mean directivity is under minus this for a backward orbit whose axes are less than 4.8 to 1."""
_FLIPPED = 0.7
"""One run is at fault if it is so far backward, while the others are so far forward."""
_QUIET_SHARE = 0.15
"""An orbit under this share of the job's largest is lost in runout and scatter."""
_LEAST_SINE = 0.7
"""Of the angle between two probes. Nearer to parallel, they cannot show an orbit."""

_DIRECTION_WORD = re.compile(r"hor(?:iz(?:ontal)?|z)?|vert?(?:ical)?|left|right|[lr]")
_AXIS_LETTERS = "xyhv"


class _Bearing(NamedTuple):
    """The orbits of two probes, as speeds × runs. They are zero where there is none to judge."""

    probes: tuple[str, str]
    squared_size: Floats
    """|F|² + |B|²."""
    forward_excess: Floats
    """|F|² - |B|²."""

    def directivity(self, runs: list[int]) -> float:
        """The mean over the speeds. At each, a run counts by its squared size. Zero if there is no orbit."""
        sizes = self.squared_size[:, runs].sum(axis=1)
        excess = self.forward_excess[:, runs].sum(axis=1)
        if not sizes.any():
            return 0.0
        return float(np.mean(excess[sizes > 0] / sizes[sizes > 0]))


def backward_whirl(job: Job, log: RunLog) -> Iterator[Notice]:
    """A warning for a run in which a bearing turns backward, or else for the bearings that do so throughout."""
    if not job.phase_measured:
        return
    bearings = _bearings(job, log)
    runs = np.flatnonzero(log.runs_read).tolist()
    # What a correction leaves may whirl either way. Such a run is a spare one, which `mistakes` tests for a swap.
    needed_runs = runs[: 1 + sum(plane.is_free for plane in job.planes)]
    for bearing in bearings:
        for run in needed_runs:
            others = [other for other in runs if other != run]
            if bearing.directivity([run]) < -_FLIPPED and bearing.directivity(others) > _FLIPPED:
                yield messages.whirl_reversed_in_one_run(bearing.probes, job.runs[run].name)
                return

    backward = [bearing.probes for bearing in bearings if bearing.directivity(runs) < -_BACKWARD]
    if backward:
        others_forward = any(bearing.directivity(runs) > _BACKWARD for bearing in bearings)
        shows_lag = job.phase_direction == "against rotation"
        yield messages.backward_whirl(backward, others_forward=others_forward, taken_as_lag=shows_lag)


def probe_pairs(job: Job) -> list[tuple[int, int]]:
    """The points that are two probes of one bearing at one speed: their names differ only in a mark of direction."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for index, point in enumerate(job.points):
        if not point.use or point.sensor_angle is None:
            continue
        stems = {*_stems(point.name), *_stems(point.sensor), point.sensor.casefold()} - {""}
        for stem in sorted(stems):
            groups.setdefault((stem, point.speed, point.sensor_type), []).append(index)

    pairs = {(group[0], group[1]) for group in groups.values() if len(group) == 2}
    return sorted(pair for pair in pairs if abs(np.sin(np.diff(_angles(job, pair))[0])) >= _LEAST_SINE)


def _stems(name: str) -> Iterator[str]:
    """The name with a star for each thing that may be its direction, as in "B1 X", "NDEH", "YT-101" or "2 left"."""
    folded = name.casefold()
    for word in re.finditer(r"[^\W\d_]+", folded):
        start, end = word.span()
        if _DIRECTION_WORD.fullmatch(word[0]):
            yield f"{folded[:start]}*{folded[end:]}"
            continue
        for position in (start, end - 1):
            if folded[position] in _AXIS_LETTERS:
                yield f"{folded[:position]}*{folded[position + 1 :]}"


def _angles(job: Job, pair: tuple[int, int]) -> Floats:
    """The two Sensor angles, in radians."""
    return np.radians([job.points[index].sensor_angle or 0.0 for index in pair])


def _bearings(job: Job, log: RunLog) -> list[_Bearing]:
    """Each pair of probes, with its orbits at all speeds but a critical one, where either direction is normal."""
    pairs = probe_pairs(job)
    if not pairs:
        return []
    loudest = np.nan_to_num(np.abs(log.readings[[point.use for point in job.points]])).max()

    orbits: dict[tuple[str, str], list[Floats]] = {}
    for pair in pairs:
        first, second = sorted((job.points[index] for index in pair), key=_probe_name)
        if "at critical" in (first.speed_range, second.speed_range):
            continue
        projection = np.exp(1j * np.outer(_angles(job, pair), [-1, 1]))
        circles = np.linalg.inv(projection) @ log.readings[list(pair)]
        squared_radii = np.nan_to_num(np.abs(circles)) ** 2
        squared_radii[:, squared_radii.sum(axis=0) < (_QUIET_SHARE * loudest) ** 2] = 0
        orbits.setdefault((_probe_name(first), _probe_name(second)), []).append(squared_radii)

    bearings = []
    for probes, by_speed in orbits.items():
        forward, backward = np.stack(by_speed, axis=1)
        bearings.append(_Bearing(probes, forward + backward, forward - backward))
    return bearings


def _probe_name(point: Point) -> str:
    """A name that is the same at every speed: the Sensor if that names a bearing and a direction."""
    if len(point.sensor) > 1 and any(_stems(point.sensor)):
        return point.sensor
    return without_speed(point.name, point.speed)

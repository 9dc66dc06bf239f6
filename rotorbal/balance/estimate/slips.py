"""Slips in the entries of the runs that show without their cells: a weight left out or misplaced, a copied run.

Readings are compared by a lack-of-fit test. At each point they are regressed on a constant and the weights. With P the
projector onto the residuals, r the readings and σ² their tolerated variances,

    misfit = |r P|² / Σ P_kk σ_k²

is about 1 or less for sound runs. For two runs with the same weights, it is their squared distance over its variance.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.scatter import ROUGH, outlier_threshold, reading_uncertainty, tolerated_scatter
from rotorbal.balance.job import Job, Run, without_leverage
from rotorbal.errors import Fault, InputError, Notice, Subject
from rotorbal.messages import doubts as messages
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.notation.run_names import purpose_of
from rotorbal.notation.vocabulary import RUN_NAMES, plain

_IMPROVED = 0.6
"""A run whose largest amplitude is under this share of another's looks like the result of a correction."""
_WORSENED = 1.25
_TENFOLD = 5.0
"""A reading that lost its decimal point is still so many times its point's others, and `_ALONE` times all the rest."""
_ALONE = 3.0
_GROSS = 3.0
"""Times the outlier threshold. A machine with twice the usual errors seldom gets there, and a lost weight is beyond."""
_RANK_TOLERANCE = 1e-9
_RARE = 0.05
"""Equal readings are doubted if fewer than so many are expected by chance, were no point to feel any weight."""
_MOST_PAIRS = 2000
"""Among more pairs of readings, a tie is never rare."""
_MOST_DECIMALS = 5
"""An amplitude with more was calculated. A model may well give the same value twice."""


class Slip(NamedTuple):
    run: str
    entry: Subject
    """The entry to look at: ("left_on",), ("weight", plane), ("reading", point), or () for its name."""
    notice: Notice
    may_be_chance: bool = False
    """Such a slip is told, but does not take the place of a refusal or of another warning."""

    @property
    def subject(self) -> Subject:
        return ("run", self.run, *self.entry)


class Evidence:
    """What the readings of a valid job show. Runs are given by index. The arrays are built only if they are needed."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.points = [point.name for point in job.points if point.use]
        self.read = [index for index, run in enumerate(job.runs) if run.use and self.points_read(run)]
        """The runs in use that have readings."""

    def points_read(self, run: Run) -> list[str]:
        return [point for point in self.points if point in run.readings]

    @cached_property
    def log(self) -> RunLog:
        return run_log(without_leverage(self.job))

    @cached_property
    def untried_planes(self) -> list[str]:
        """The planes to correct that have neither a weight in any run nor a known coefficient."""
        covered = {plane for run in self.job.runs for plane in planes_weighted(run)}
        covered.update(*self.job.influence.values())
        return [plane.name for plane in self.job.planes if plane.is_free and plane.name not in covered]

    def twins(self, run: int) -> list[int]:
        """The earlier runs that were read with the same weights on the rotor."""
        same = self.log.same_state(self.log.states[:, run])
        return [other for other in self.read if other < run and same[other]]

    def improved(self, run: int, before: int) -> bool:
        """Whether the vibration is much lower than in the other run, at the points that both read."""
        largest_now, largest_before = self._peaks([run, before])
        return bool(largest_now < _IMPROVED * largest_before)

    def worsened(self, run: int, before: int) -> bool:
        largest_now, largest_before = self._peaks([run, before])
        return bool(largest_now > _WORSENED * largest_before)

    def _peaks(self, runs: Sequence[int]) -> Floats:
        amplitudes = np.abs(self._readings[:, runs])
        amplitudes = amplitudes[~np.isnan(amplitudes).any(axis=1)]
        peaks: Floats = amplitudes.max(axis=0, initial=0.0)
        return peaks

    def contradict(self, runs: Sequence[int]) -> bool:
        """Whether no linear machine, however rough, could have given these runs."""
        return self._misfit(runs) > _GROSS * outlier_threshold(len(self.points))

    def confirm(self, runs: Sequence[int]) -> bool:
        """Whether some of these runs check the others, and they agree."""
        return self._misfit(runs) <= outlier_threshold(len(self.points)) / ROUGH

    @cached_property
    def _readings(self) -> Complexes:
        return self.log.readings[[point.use for point in self.job.points]]

    @cached_property
    def _variance(self) -> Floats:
        scatter = tolerated_scatter(self.job, self.log.readings, self.log.known)
        variance = scatter.readings + scatter.floor[:, None]
        return variance[[point.use for point in self.job.points]]

    def _misfit(self, runs: Sequence[int]) -> float:
        """The largest misfit of a point that all these runs read. NaN if nothing can be tested."""
        states = self.log.states[:, runs]
        scale = np.abs(states).max(axis=1, keepdims=True)
        design = np.vstack([np.ones(len(runs)), states / np.where(scale > 0, scale, 1.0)])
        projector = np.eye(len(runs)) - np.linalg.pinv(design, _RANK_TOLERANCE) @ design
        degrees_of_freedom = np.trace(projector).real
        # Amplitudes alone are not linear in the weights.
        is_linear = self.job.phase_measured or np.allclose(design, design[:, :1])

        readings = self._readings[:, runs]
        expected = self._variance[:, runs] @ projector.diagonal().real
        testable = ~np.isnan(readings).any(axis=1) & (expected > 0)
        if degrees_of_freedom < 0.5 or not is_linear or not testable.any():
            return np.nan
        squared_residuals = np.sum(np.abs(readings[testable] @ projector) ** 2, axis=1)
        return float(np.max(squared_residuals / expected[testable]))


def planes_weighted(run: Run) -> list[str]:
    """The planes on which a run lists a weight. A mass of 0 is none."""
    return list(dict.fromkeys(weight.plane for weight in run.weights if weight.mass))


def find_slips(evidence: Evidence) -> list[Slip]:
    """The likeliest slip of each run that seems to have one."""
    checks = (_zero_runs, _early_weights, _missing_weights, _copied_runs, _misnamed_planes, _misplaced_weights)
    slips: dict[str, Slip] = {}
    for check in checks:
        for slip in check(evidence):
            slips.setdefault(slip.run, slip)
    return list(slips.values()) or _copied_point(evidence) or _copied_reading(evidence) or _tenfold(evidence)


@contextmanager
def slips_first(job: Job) -> Iterator[list[Notice]]:
    """Give the job's slips as warnings. If the job is refused inside, refuse it for them: they may be the cause.

    None of those faults is a RunNeeded, so that nobody is sent to run the machine.
    """
    evidence = Evidence(job)
    slips = find_slips(evidence)
    # Reading a workbook finds the same slips, and gives them their cells.
    already_told = any(notice.code == "doubtful-entry" for notice in job.warnings)
    try:
        yield [] if already_told else [slip.notice for slip in slips]
    except InputError:
        faults = [Fault(slip.notice.message, slip.subject) for slip in slips if not slip.may_be_chance]
        faults += _missing_initial(evidence)
        if faults:
            raise InputError(faults) from None
        raise


def _missing_initial(evidence: Evidence) -> list[Fault]:
    """The trials were read, but the rotor as found was not."""
    runs = evidence.job.runs
    if not evidence.read or not all(planes_weighted(runs[index]) for index in evidence.read):
        return []
    first = evidence.read[0]
    skipped_bare_run = any(not planes_weighted(run) for run in runs[:first])
    if not skipped_bare_run and purpose_of(runs[first].name) != "trial":
        return []
    if not evidence.job.phase_measured or evidence.confirm(evidence.read):
        return []  # amplitudes alone have their own rules, and runs that check each other need no initial one
    return [Fault(messages.initial_missing(runs[first].name).message, ("runs", "initial"))]


def _zero_runs(evidence: Evidence) -> Iterator[Slip]:
    """Zeros that hold the place of a run not yet made."""
    for index in evidence.read:
        run = evidence.job.runs[index]
        if not any(run.readings.values()):
            yield Slip(run.name, ("reading", evidence.points_read(run)[0]), messages.run_of_zeros(run.name))


def _early_weights(evidence: Evidence) -> Iterator[Slip]:
    """Some logs give each weight beside the run after which it went on. A later run then has none."""
    runs = evidence.job.runs
    if len(runs) < 2 or not planes_weighted(runs[0]):
        return
    first = runs[0]
    bare = [run for run in runs[1:] if not planes_weighted(run)]
    if any(purpose_of(run.name) == "initial" for run in bare):
        return
    suspects = []
    if purpose_of(first.name) == "initial":
        suspects = [run for run in bare if purpose_of(run.name) == "trial" and run.readings]
    if not planes_weighted(runs[-1]) and not any(run.left_on for run in runs):
        suspects.append(runs[-1])
    if suspects:
        yield Slip(first.name, (), messages.weight_too_early(first.name, suspects[0].name))


def _missing_weights(evidence: Evidence) -> Iterator[Slip]:
    """A run that lists no change of weights, though its readings changed as if there had been one."""
    job = evidence.job
    as_totals = job.weights_entered_as == "total on rotor"
    for previous, index in pairwise(evidence.read):
        run = job.runs[index]
        before = job.runs[previous]
        if planes_weighted(run) and not (as_totals and run.weights == before.weights):
            continue
        twins = evidence.twins(index)
        if not twins or not all(evidence.contradict([twin, index]) for twin in twins):
            continue

        came_off = planes_weighted(before) and not before.left_on and not as_totals
        if came_off and _read_alike(evidence, before, run):
            yield Slip(before.name, ("left_on",), messages.readings_show_it_stayed([before.name]))
        elif _implies_a_weight(evidence, index, twins[-1]):
            neighbours = job.runs[index - 1 : index + 2]
            unread = [other.name for other in neighbours if planes_weighted(other) and not other.readings]
            notice = messages.weight_missing(
                run.name,
                job.runs[twins[-1]].name,
                unread_run=next(iter(unread), ""),
                may_be_runout=not RUN_NAMES.within(run.name),
            )
            likeliest_planes = evidence.untried_planes or [plane.name for plane in job.planes]
            yield Slip(run.name, ("weight", likeliest_planes[0]), notice)


def _read_alike(evidence: Evidence, first: Run, second: Run) -> bool:
    """Whether two runs would pass as repeats, had they the same weights."""
    bare = [Run(run.name, run.readings) for run in (evidence.job.runs[evidence.read[0]], first, second)]
    # The job's first run stays, since it sets the level of the scatter.
    return Evidence(replace(evidence.job, runs=bare)).confirm([1, 2])


def _implies_a_weight(evidence: Evidence, run: int, twin: int) -> bool:
    """Whether a forgotten weight is likelier than a machine that changed by itself."""
    name = evidence.job.runs[run].name
    purpose = purpose_of(name)
    twin_purpose = purpose_of(evidence.job.runs[twin].name)
    if purpose in ("initial", "repeat"):
        return False
    if purpose == "trial" or evidence.untried_planes:
        return True
    if evidence.improved(run, twin):
        return RUN_NAMES.within(name)
    # Vibration that comes back after a correction is the rotor's doing.
    return purpose in ("check", "trim") and twin_purpose in ("initial", "trial", "repeat")


def _copied_runs(evidence: Evidence) -> Iterator[Slip]:
    """Other weights, but the same readings to the last digit. Amplitudes alone often agree by chance."""
    job = evidence.job
    if not job.phase_measured:
        return
    first_with: dict[tuple[complex | None, ...], int] = {}
    for index in evidence.read:
        run = job.runs[index]
        earlier = first_with.setdefault(tuple(map(run.readings.get, evidence.points)), index)
        if earlier != index and not any(job.runs[twin].readings == run.readings for twin in evidence.twins(index)):
            entry = ("reading", evidence.points_read(run)[0])
            yield Slip(run.name, entry, messages.copied_run(run.name, job.runs[earlier].name))


def _copied_point(evidence: Evidence) -> list[Slip]:
    """The first point that has another's readings in every run."""
    runs = [evidence.job.runs[index] for index in evidence.read]
    if len(runs) < 2 or not evidence.job.phase_measured:
        return []
    first_with: dict[tuple[complex, ...], str] = {}
    for point in evidence.points:
        readings = tuple(run.readings.get(point, 0j) for run in runs)
        earlier = first_with.setdefault(readings, point)
        if earlier != point and all(readings) and max(map(_decimals, readings)) <= _MOST_DECIMALS:
            return [Slip(runs[0].name, ("reading", point), messages.copied_point(point, earlier), may_be_chance=True)]
    return []


def _copied_reading(evidence: Evidence) -> list[Slip]:
    """One reading that equals another run's, to more digits than chance allows. Several show a very steady machine."""
    job = evidence.job
    pair_count = len(evidence.points) * math.comb(len(evidence.read), 2)
    if not job.phase_measured or len(evidence.points) < 2 or pair_count > _MOST_PAIRS:
        return []
    ties = []
    for point in evidence.points:
        runs_with = defaultdict(list)
        for index in evidence.read:
            runs_with[job.runs[index].readings.get(point)].append(index)
        ties += [(point, reading, runs) for reading, runs in runs_with.items() if reading and len(runs) > 1]
    if len(ties) != 1:
        return []

    point, reading, (earlier, *_, later) = ties[0]
    is_rare = pair_count * _chance_of_a_tie(job, reading) <= _RARE
    if not is_rare or _decimals(reading) > _MOST_DECIMALS or earlier in evidence.twins(later):
        return []
    name = job.runs[later].name
    notice = messages.copied_reading(name, job.runs[earlier].name, point)
    return [Slip(name, ("reading", point), notice, may_be_chance=True)]


def _tenfold(evidence: Evidence) -> list[Slip]:
    """One reading far above all the rest. A weight that did that to one point would show at another."""
    runs = [evidence.job.runs[index] for index in evidence.read]
    if len(runs) < 3 or len(evidence.points) < 2:
        return []
    amplitudes = np.abs([[run.readings.get(point, 0) for run in runs] for point in evidence.points])
    row, column = np.unravel_index(np.argmax(amplitudes), amplitudes.shape)
    largest = amplitudes[row, column]
    amplitudes[row, column] = 0
    if not 0 < _TENFOLD * amplitudes[row].max() < largest or largest < _ALONE * amplitudes.max():
        return []
    point = evidence.points[row]
    name = runs[column].name
    return [Slip(name, ("reading", point), messages.reading_far_above(name, point), may_be_chance=True)]


def _chance_of_a_tie(job: Job, reading: complex) -> float:
    """That a repeat would show the same digits: the area of one step of the display, over that of the scatter."""
    relative_step_area = 10.0 ** -_decimals(reading) / abs(reading) * math.radians(1)
    relative_scatter_area = 2 * math.pi * reading_uncertainty(job) ** 2
    return relative_step_area / max(relative_step_area, relative_scatter_area)


def _decimals(reading: complex) -> int:
    """How many decimals its amplitude was typed with, but for zeros at the end."""
    return len(f"{abs(reading):.9f}".rstrip("0").partition(".")[2])


def _misnamed_planes(evidence: Evidence) -> Iterator[Slip]:
    """Such as "Trial D", whose weight is on plane N. The number in "Trial 2" may only count the trials."""
    job = evidence.job
    by_words = {f" {plain(plane.name)} ": plane.name for plane in job.planes if any(map(str.isalpha, plane.name))}
    for run in job.runs:
        planes = planes_weighted(run)
        if not run.use or len(planes) != 1 or purpose_of(run.name) != "trial":
            continue
        run_words = f" {plain(run.name)} "
        named = [name for words, name in by_words.items() if words in run_words]
        # The g of "Trial 10 g" is no plane.
        is_plain = len(named) == 1 and not any(map(str.isdigit, run_words.replace(plain(named[0]), "")))
        if is_plain and named != planes:
            notice = messages.weight_not_on_named_plane(run.name, named[0], planes[0])
            yield Slip(run.name, ("weight", planes[0]), notice)


def _misplaced_weights(evidence: Evidence) -> Iterator[Slip]:
    """A second trial on one plane that contradicts the first, while another plane has had none."""
    if not evidence.untried_planes:
        return
    tried: set[str] = set()
    for count, index in enumerate(evidence.read, 1):
        run = evidence.job.runs[index]
        planes = planes_weighted(run)
        is_second_trial = bool(planes) and tried.issuperset(planes)
        tried.update(planes)
        if is_second_trial and evidence.contradict(evidence.read[:count]):
            if not evidence.contradict(evidence.read[: count - 1]):
                notice = messages.weight_on_tried_plane(run.name, planes[0], evidence.untried_planes)
                yield Slip(run.name, ("weight", planes[0]), notice)
            return

"""Whole jobs with X and Y probes: how often is each verdict given when it is true, and how often when it is not?

The thresholds were chosen on seeds below FIRST_SEED. These figures use the seeds from there on.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.closed_loop import tolerance, with_limits
from benchmarks.machines import (
    AS_FOUND,
    DRIFTS,
    PROBE_ANGLES,
    Machine,
    flexible_machine,
    normal,
    paired_responses,
    spoilt,
)
from benchmarks.measure import Row
from rotorbal import Job, Point, Run, Vector, Weight, read_job, solve
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.solve import estimate, working
from rotorbal.notation.phasor import Complexes
from rotorbal.workbook.job.template import job_workbook

FIRST_SEED = 20_000
SOUND_SEEDS = range(30_000, 30_192)
"""Sound jobs from FIRST_SEED on were used in choosing which runs may be blamed for a whirl."""
SIZES = ((2, 1), (4, 1), (4, 2), (8, 2), (8, 3), (12, 4))
"""Points and planes. Four points are two bearings at one speed."""
_FULL_LOAD = 300.0
_NO_VERDICT = ("low-chance",)
"""It repeats the stated chance, which `closed_loop` tests."""


@dataclass
class Site:
    """A machine whose engineer also records the load, the overall levels and, before every run, the slow roll.

    The load is held to 1%, and moves the vibration by 30 µm from none to full. Each probe has about 10 µm of runout,
    measured with the errors of a reading. Other frequencies add 10 to 50 µm to the overall level.
    """

    machine: Machine
    runout: Complexes
    load_effect: Complexes
    broadband: float

    def run(self, name: str, weights: list[Weight], *, left_on: bool = True, load: float = _FULL_LOAD) -> Run:
        machine = self.machine
        random = machine.random
        load *= 1 + 0.01 * random.normal()
        at_full_load = machine.bare
        machine.bare = at_full_load + self.load_effect * (load / _FULL_LOAD - 1)
        run = machine.run(name, weights, left_on)
        machine.bare = at_full_load

        readings = np.array(list(run.readings.values())) + spoilt(random, self.runout, 2)
        slow_roll = spoilt(random, self.runout, 2) + 0.5 * normal(random, len(readings))
        overall = np.hypot(np.abs(readings), self.broadband * random.uniform(0.8, 1.2, len(readings)))
        return replace(
            run,
            readings=dict(zip(run.readings, readings.tolist(), strict=True)),
            slow_roll=dict(zip(run.readings, slow_roll.tolist(), strict=True)),
            overall=dict(zip(run.readings, overall.tolist(), strict=True)),
            load=f"{load:.0f} MW",
        )

    def with_trials(self) -> Job:
        """The initial run and a trial on each plane, of the sizes that `Machine` chooses."""
        planned = self.machine.with_trials(self.machine.job())
        runs = [self.run(run.name, list(run.weights), left_on=False) for run in planned.runs]
        points = [_point(index) for index in range(len(self.runout))]
        job = replace(planned, points=points, runs=runs)
        return with_limits(job, tolerance(self.machine, 20.0))

    def with_run(self, job: Job, name: str, weights: list[Weight], load: float = _FULL_LOAD) -> Job:
        return replace(job, runs=[*job.runs, self.run(name, weights, load=load)])

    def with_check(self, job: Job, name: str = "Check") -> Job:
        correction = solve(job).correction
        weights = [Weight(plane, abs(each), np.angle(each, deg=True)) for plane, each in correction.items()]
        return self.with_run(job, name, weights)


def _point(index: int) -> Point:
    """Phases are lags, so the Sensor angle counts against rotation."""
    sensor = f"B{index // 2 % 2 + 1} {'XY'[index % 2]}"
    return Point(f"P{index}", sensor=sensor, speed=f"speed {index // 4}", sensor_angle=-PROBE_ANGLES[index % 2])


def site(seed: int) -> Site:
    points, planes = SIZES[seed // len(DRIFTS) % len(SIZES)]
    machine = flexible_machine(seed, points, planes, responses=paired_responses)
    random = machine.random
    runout = np.resize(10 * normal(random, 4), points)
    load_effect = machine.along_shaft @ normal(random, machine.along_shaft.shape[1])
    load_effect *= 0.3 * AS_FOUND / np.abs(load_effect).max()
    return Site(machine, runout, load_effect, random.uniform(10, 50))


def codes(job: Job) -> set[str]:
    return {notice.code for notice in solve(job).warnings}


def truly_backward(machine: Machine) -> bool:
    """Whether, as found, the shaft whirls backward at any bearing and speed: Y then lags X by more than 180°."""
    return bool(np.any((machine.bare[1::2] / machine.bare[::2]).imag < 0))


def sound_job(place: Site) -> set[str]:
    """The warnings after the trials, after the check run, and after a repeat or a trim, each typed in a workbook."""
    tried = place.with_trials()
    checked = place.with_check(tried)
    if place.machine.random.random() < 0.5:
        finished = place.with_run(checked, "Repeat", [])
    else:
        finished = place.with_check(checked, "Trim")
    found = [codes(as_typed(job)) for job in (tried, checked, finished)]
    return set().union(*found) - set(_NO_VERDICT)


def as_typed(job: Job) -> Job:
    """The job as read from our template, so that the reader's own warnings count too."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "job.xlsx")
        path.write_bytes(job_workbook(job))
        return read_job(path)


def lead_typed_as_lag(readings: Complexes) -> Complexes:
    return readings.conj()


def swapped_probes(readings: Complexes) -> Complexes:
    swapped = readings.copy()
    swapped[::4] = readings[1::4]
    swapped[1::4] = readings[::4]
    return swapped


def reversed_probe(readings: Complexes) -> Complexes:
    reversed_ = readings.copy()
    reversed_[::4] *= -1
    return reversed_


def miswired(job: Job, mistake: Callable[[Complexes], Complexes]) -> Job:
    """The job with the mistake in every run."""

    def wrong(vectors: dict[str, complex]) -> dict[str, complex]:
        return dict(zip(vectors, mistake(np.array(list(vectors.values()))).tolist(), strict=True))

    runs = [replace(run, readings=wrong(run.readings), slow_roll=wrong(run.slow_roll)) for run in job.runs]
    return replace(job, runs=runs)


def wiring_caught(mistake: Callable[[Complexes], Complexes], place: Site) -> bool:
    return any(notice.code == "backward-whirl" for notice in estimate(miswired(place.with_trials(), mistake)).warnings)


def change_caught(place: Site) -> bool:
    """After the check run, an unbalance appears anywhere on the shaft, and adds 40 to 100 µm."""
    machine = place.machine
    job = place.with_check(place.with_trials())
    effect = machine.along_shaft[:, machine.random.integers(machine.along_shaft.shape[1])]
    size = Vector.polar(machine.random.uniform(40, 100), machine.random.uniform(0, 360))
    machine.bare = machine.bare + size * effect / np.abs(effect).max()
    return "rotor-changed" in codes(place.with_run(job, "Later", []))


def load_caught(place: Site) -> bool:
    """One more run is made at 0 to 90% of the load."""
    load = _FULL_LOAD * place.machine.random.uniform(0, 0.9)
    return "load-differs" in codes(place.with_run(place.with_trials(), "Later", [], load))


def bow_caught(place: Site) -> bool:
    """Before one more run, a bow moves the slow roll by 10 to 30 µm."""
    random = place.machine.random
    job = place.with_trials()
    place.runout = place.runout + Vector.polar(random.uniform(10, 30), random.uniform(0, 360))
    return any("bow" in notice.message for notice in estimate(place.with_run(job, "Later", [])).warnings)


def not_unbalance_caught(place: Site) -> bool:
    """Other frequencies are two to four times the unbalance."""
    place.broadband = AS_FOUND * place.machine.random.uniform(2, 4)
    return "not-unbalance" in codes(place.with_trials())


def gain_and_verdict(place: Site) -> tuple[float, bool]:
    """With up to 400 µm at each point from a source that is no unbalance: the true gain, and if it is called little."""
    machine = place.machine
    machine.bare = machine.bare + machine.random.uniform(0, 400) * normal(machine.random, len(machine.bare))
    machine.bare *= AS_FOUND / np.abs(machine.bare).max()
    job = place.with_trials()
    result = solve(replace(job, points=[replace(point, limit=None) for point in job.points]))
    truth = working(result).ideal.problem._replace(influence=machine.influence, vibration=machine.bare)
    gain = 1 - truth.score(optimise(truth).correction) / AS_FOUND
    return float(gain), any(notice.code == "little-gain" for notice in result.warnings)


def _share(found: list[bool]) -> str:
    return f"{np.mean(found):.1%} of {len(found)}"


def sound_rows(seeds: range) -> Iterator[Row]:
    found = [sound_job(site(seed)) for seed in seeds]
    troubled = [bool(each) for each in found]
    yield Row("Sound jobs with any warning in three solves", _share(troubled), "5%", np.mean(troubled) <= 0.05)
    for code, count in Counter(code for each in found for code in each).most_common():
        yield Row(f"Sound jobs with {code}", f"{count / len(seeds):.1%}", "as it comes out", True)


def split_critical_rows(seeds: range) -> Iterator[Row]:
    """False alarms on only those sound machines that truly whirl backward somewhere."""
    places = [place for place in map(site, seeds) if truly_backward(place.machine)]
    for speeds, several in (("one speed", False), ("several speeds", True)):
        chosen = [place for place in places if (len(place.runout) > 4) == several]
        alarms = [wiring_caught(np.copy, place) for place in chosen]
        yield Row(f"backward-whirl on true backward whirl, {speeds}", _share(alarms), "as it comes out", True)


def wiring_rows(seeds: range) -> Iterator[Row]:
    for mistake in (lead_typed_as_lag, swapped_probes, reversed_probe):
        caught = [wiring_caught(mistake, site(seed)) for seed in seeds]
        name = mistake.__name__.replace("_", " ")
        yield Row(f"backward-whirl with no spare run: {name}", _share(caught), "as it comes out", True)


def detection_rows(seeds: range) -> Iterator[Row]:
    tests = {
        "rotor-changed": change_caught,
        "load-differs": load_caught,
        "a bow": bow_caught,
        "not-unbalance": not_unbalance_caught,
    }
    for name, test in tests.items():
        yield Row(f"Caught: {name}", _share([test(site(seed)) for seed in seeds]), "as it comes out", True)


def gain_rows(seeds: range) -> Iterator[Row]:
    verdicts = [gain_and_verdict(site(seed)) for seed in seeds]
    useless = [said for gain, said in verdicts if gain < 0.2]
    useful = [said for gain, said in verdicts if gain > 0.3]
    yield Row("little-gain where the true gain is under 20%", _share(useless), "as it comes out", True)
    yield Row("little-gain where it is over 30%", _share(useful), "5%", np.mean(useful) <= 0.05)


def run(peers: Path | None) -> Iterator[Row]:
    seeds = range(FIRST_SEED, FIRST_SEED + 2400)
    yield from sound_rows(SOUND_SEEDS)
    yield from split_critical_rows(seeds)
    yield from wiring_rows(seeds[:240])
    yield from detection_rows(seeds[:48])
    yield from gain_rows(seeds[:120])

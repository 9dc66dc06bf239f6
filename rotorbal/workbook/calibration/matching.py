"""A job's points and planes as the model's probes and planes, and its readings in the model's units and directions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.job import Job, Plane, Point, without_leverage
from rotorbal.errors import Fault, InputError
from rotorbal.messages.english import listed
from rotorbal.notation.frame import AGAINST_ROTATION
from rotorbal.notation.labels import name_key
from rotorbal.notation.phasor import Complexes, Flags
from rotorbal.notation.point_names import point_rpm, probe_key, split_speed
from rotorbal.notation.units import parse_unit, unit_factor
from rotorbal.rotor.calibration.run_up import RunUp
from rotorbal.rotor.influence import BalancePlane
from rotorbal.rotor.model import RPM
from rotorbal.workbook.job.run_up_sheet import Sample
from rotorbal.workbook.rotor.fields import MOTIONS
from rotorbal.workbook.rotor.read.balancing import Survey

_SI_UNITS = ("m pk", "m/s pk", "m/s2 pk")
_SAME_READING = 0.01
_RUNOUT_LEFT = 0.08


class Place(NamedTuple):
    """Which probe a point is, by its name in the model, and at what speed."""

    probe: str
    rpm: float


@dataclass(frozen=True, eq=False)
class Matched:
    job: Job
    run_up: RunUp
    probes: list[str]
    runs: list[str]
    """The names along those axes of the run-up."""
    points: dict[str, tuple[int, int]]
    """The speed and the probe of each matched point, as indexes."""
    kg_per_unit: dict[str, float]
    """For each matched plane, in order: the kg at the model's radius that one of the job's units equals."""
    vibration_factors: Complexes
    """For each probe, what takes an SI lag to a lag in the job's unit."""
    notes: list[str]
    """What was left out."""

    @property
    def wanted(self) -> Flags:
        """The points in use, indexed [speed, probe]."""
        wanted = np.zeros(self.run_up.readings.shape[1:], bool)
        for point in self.job.points:
            if point.use and point.name in self.points:
                wanted[self.points[point.name]] = True
        return wanted

    def as_read(self, lags: Complexes) -> Complexes:
        """SI lags, whose last index is the probe, in the job's unit and direction."""
        return _in_direction(self.job, lags * self.vibration_factors)

    def coefficients(self, influence: Complexes) -> dict[str, dict[str, complex]]:
        """By point and plane in the job's terms, from SI lags indexed [speed, probe, plane]."""
        per_kg = self.as_read(influence.swapaxes(1, 2)).swapaxes(1, 2)
        per_unit = per_kg * list(self.kg_per_unit.values())
        return {
            point: dict(zip(self.kg_per_unit, per_unit[index].tolist(), strict=True))
            for point, index in self.points.items()
        }


def match(job: Job, survey: Survey, samples: Sequence[Sample] = ()) -> Matched:
    """Raises InputError unless some plane and some reading are the model's. `samples` add speeds to the fit."""
    if not job.phase_measured:
        raise InputError("A calibration needs phases, and the job has amplitudes alone. Import a run-up with phase.")
    derivative = _derivative(job)
    notes: list[str] = []
    planes = _matched_planes(job, survey, notes)
    places = _matched_points(job, survey, notes)
    kg_per_unit = {plane.name: _kg_per_unit(job, plane, own) for plane, own in planes}

    # The sets are undone, since the model has each plane by itself.
    separate = replace(job, planes=[replace(plane, follows="") for plane in job.planes])
    log = run_log(without_leverage(separate))
    in_fit = np.array([point.use and point.name in places for point in job.points])
    in_model = np.array([plane.name in kg_per_unit for plane in job.planes])
    runs = _usable_runs(job, log.readings[in_fit], log.states[~in_model], notes)

    readings: dict[tuple[int, Place], complex] = {}
    for index in np.flatnonzero(in_fit).tolist():
        point = job.points[index]
        for number, run in enumerate(runs):
            if not np.isnan(log.readings[index, run]):
                readings.setdefault((number, places[point.name]), log.readings[index, run])
    for number, run in enumerate(runs):
        further = _further_readings(job, run, places, log.readings[:, run], samples)
        readings = {(number, place): reading for place, reading in further.items()} | readings

    probes = [name for name in survey.probes if any(place.probe == name for place in places.values())]
    rpms = sorted({place.rpm for place in places.values()} | {place.rpm for _, place in readings})
    speed_index = {rpm: index for index, rpm in enumerate(rpms)}
    table = np.full((len(runs), len(rpms), len(probes)), np.nan, complex)
    for (number, place), reading in readings.items():
        table[number, speed_index[place.rpm], probes.index(place.probe)] = reading
    if not np.nan_to_num(table).any():
        raise InputError([Fault("every reading is zero, so there is nothing to fit. Import the run-up.", ("runs",))])

    factors = np.array([_vibration_factor(job, places, probe, derivative) for probe in probes])
    run_up = RunUp(
        planes=[own for _, own in planes],
        probes=[survey.probes[name] for name in probes],
        speeds=np.array(rpms) * RPM,
        readings=_in_direction(job, table) / factors,
        weights=_in_direction(job, log.states[in_model][:, runs].T) * list(kg_per_unit.values()),
        pickup_angle=survey.pickup_angle,
        derivative=derivative,
        is_less_runout=all(point.runout for point, is_in in zip(job.points, in_fit, strict=True) if is_in),
        scatter=_scatter(job) / float(np.abs(factors[0])),
    )
    points = {name: (speed_index[place.rpm], probes.index(place.probe)) for name, place in places.items()}
    return Matched(job, run_up, probes, [job.runs[run].name for run in runs], points, kg_per_unit, factors, notes)


def _in_direction(job: Job, vectors: Complexes) -> Complexes:
    """Lags in the job's phase direction, or back again."""
    if job.phase_direction == AGAINST_ROTATION:
        return vectors
    return vectors.conj()


def _scatter(job: Job) -> float:
    """From the Repeatability, or from the runout, of which no subtraction removes all."""
    runout = max(abs(point.runout) for point in job.points)
    return max(2**0.5 * (job.repeatability or 0.0), _RUNOUT_LEFT * runout)


def _derivative(job: Job) -> int:
    unit = parse_unit(job.vibration_unit, "vibration")
    if unit.quantity not in MOTIONS or not unit.detector:
        message = (
            f'a model cannot give "{job.vibration_unit}". It needs a displacement, velocity or acceleration, with pp, '
            "pk or rms, such as µm pp."
        )
        raise InputError([Fault(message, ("job", "vibration_unit"))])
    return MOTIONS.index(unit.quantity)


def _vibration_factor(job: Job, places: dict[str, Place], probe: str, derivative: int) -> complex:
    """With a quarter turn for each integration that the instrument applies to the amplitude but not to the phase."""
    factor = complex(unit_factor(_SI_UNITS[derivative], job.vibration_unit, "vibration"))
    for point in job.points:
        if point.name in places and places[point.name].probe == probe and point.sensor_type in MOTIONS:
            return factor * (-1j) ** (MOTIONS.index(point.sensor_type) - derivative)
    return factor


def _matched_planes(job: Job, survey: Survey, notes: list[str]) -> list[tuple[Plane, BalancePlane]]:
    by_key = {name_key(name): plane for name, plane in survey.planes.items()}
    planes = [(plane, by_key[name_key(plane.name)]) for plane in job.planes if name_key(plane.name) in by_key]
    unknown = [plane.name for plane in job.planes if name_key(plane.name) not in by_key]
    if not planes:
        message = (
            f"the job's planes are {listed(unknown)}, and the model's are {listed(list(survey.planes))}. "
            "Give them the same names, here or on the model's Balancing sheet."
        )
        raise InputError([Fault(message, ("plane", unknown[0]))])
    if unknown:
        notes.append(
            f"The model has no plane {listed(unknown)}. Add it to the model's Balancing sheet, or make a trial."
        )
    return planes


def _kg_per_unit(job: Job, plane: Plane, own: BalancePlane) -> float:
    """The job's Radius holds if it gives one, and else the model's."""
    if job.in_moments:
        return unit_factor(job.mass_unit, "kg·m", "mass") / own.radius
    if parse_unit(job.mass_unit, "mass").quantity != "mass":
        message = f'a model cannot tell what one of "{job.mass_unit}" weighs. Choose a mass, such as g.'
        raise InputError([Fault(message, ("job", "mass_unit"))])
    kg = unit_factor(job.mass_unit, "kg", "mass")
    radius = plane.radius or plane.correction_radius
    if radius is None:
        return kg
    return kg * radius * unit_factor(job.length_unit, "m", "length") / own.radius


def _matched_points(job: Job, survey: Survey, notes: list[str]) -> dict[str, Place]:
    found = {point.name: _place_of(job, point, survey) for point in job.points}
    places = {name: place for name, place in found.items() if place is not None}
    unknown = [point.name for point in job.points if point.use and point.name not in places]
    if not places:
        message = (
            f"no point of the job is a probe of the model, which has {listed(list(survey.probes))}. On Points, give "
            "each point one of those as its Sensor, and its Speed."
        )
        raise InputError([Fault(message, ("point", job.points[0].name))])
    if unknown:
        notes.append(
            f"The model has no probe for {listed(unknown, 6)}. On Points, give each a Sensor of the model and a Speed, "
            "or set Use to no."
        )
    return places


def _place_of(job: Job, point: Point, survey: Survey) -> Place | None:
    """By Sensor and Speed, or else by name. A speed that the job states goes before the model's."""
    stem, _ = split_speed(point.name)
    probes = {probe_key(name): name for name in survey.probes}
    probe = next((probes[key] for key in map(probe_key, (point.sensor, point.name, stem)) if key in probes), None)
    rpms = [point_rpm(point.name, point.speed)]
    rpms += [run.speed or 0.0 for run in job.runs if run.use and point.name in run.readings]
    if not any(rpm > 0 for rpm in rpms) or probe is None:
        for name, (_, rpm) in survey.points.items():
            if name_key(name) == name_key(point.name):
                probe = probe or survey.sensors[name]
                rpms.append(rpm)
    rpm = next((rpm for rpm in rpms if rpm > 0), 0.0)
    if probe is None or not rpm:
        return None
    return Place(probe, round(rpm, 6))


def _usable_runs(job: Job, readings: Complexes, other_states: Complexes, notes: list[str]) -> list[int]:
    """The runs with readings, less those in which the weights changed on a plane that the model lacks."""
    read = np.flatnonzero(~np.isnan(readings).all(axis=0)).tolist()
    if not read:
        message = "no probe of the model has a reading yet. Import the as-found run-up, or type its readings."
        raise InputError([Fault(message, ("runs",))])
    usable = [run for run in read if np.array_equal(other_states[:, run], other_states[:, read[0]])]
    left_out = [job.runs[run].name for run in read if run not in usable]
    if left_out:
        notes.append(f"Left out of the fit, for its weights on a plane that the model lacks: {listed(left_out)}.")
    return usable


def _further_readings(
    job: Job, run: int, places: dict[str, Place], less_runout: Complexes, samples: Sequence[Sample]
) -> dict[Place, complex]:
    """A run's stored samples less runout, for each probe whose points all have the readings that were stored."""
    stored: dict[str, dict[float, complex]] = {}
    for sample in samples:
        if name_key(sample.run) == name_key(job.runs[run].name):
            stored.setdefault(probe_key(sample.sensor), {})[round(sample.rpm, 6)] = sample.reading

    runouts = {}
    retyped = set()
    for point, compensated in zip(job.points, less_runout.tolist(), strict=True):
        reading = job.runs[run].readings.get(point.name)
        if not point.use or point.name not in places or reading is None:
            continue
        probe, rpm = places[point.name]
        runouts[probe] = reading - compensated
        imported = stored.get(probe_key(probe), {}).get(rpm)
        if imported is None or abs(imported - reading) > _SAME_READING * abs(reading):
            retyped.add(probe)
    return {
        Place(probe, rpm): reading - runout
        for probe, runout in runouts.items()
        if probe not in retyped
        for rpm, reading in stored[probe_key(probe)].items()
    }

"""A balancing job as the engineer states it: in the job's units, with weight angles in the weight direction."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from rotorbal.balance.origin import ModelOrigin
from rotorbal.errors import Notice
from rotorbal.notation.phasor import Vector
from rotorbal.notation.units import parse_unit

Objective = Literal["min-max", "least squares", "least absolute", "least weight"]
MachineClass = Literal["", "large rigid", "large flexible", "medium rigid", "medium flexible"]
Direction = Literal["against rotation", "with rotation"]


class _Blank(int):
    """A default that release 1.0 gave as a number. It still equals that number, but is told from one that was typed."""


def is_blank(value: object) -> bool:
    """Whether a setting was left out."""
    return value is None or isinstance(value, _Blank)


@dataclass(frozen=True)
class Weight:
    """One mass on a plane. A negative mass is material removed at that angle."""

    plane: str
    mass: float
    angle: float
    radius: float | None = field(default=None, kw_only=True)
    """Where it is not the plane's Radius."""

    @property
    def vector(self) -> Vector:
        return Vector.polar(self.mass, self.angle)


@dataclass(frozen=True)
class Run:
    """One run of the machine. A point missing from `readings` was not measured."""

    name: str
    readings: Mapping[str, complex]
    weights: Sequence[Weight] = ()
    left_on: bool = field(default=False, kw_only=True)
    use: bool = field(default=True, kw_only=True)
    speed: float | None = field(default=None, kw_only=True)
    """In rpm."""
    load: str = field(default="", kw_only=True)
    """As it was typed, such as "300 MW"."""
    overall: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    """The broadband level of each point at which it was measured."""
    slow_roll: Mapping[str, complex] = field(default_factory=dict, kw_only=True)
    """By point, the slow-roll vector that holds for this run in place of the point's runout."""


@dataclass(frozen=True, kw_only=True)
class Point:
    """One sensor at one speed and load."""

    name: str = field(kw_only=False)
    use: bool = True
    sensor: str = ""
    speed: str = ""
    critical: bool = False
    limit: float | None = None
    importance: float = 1.0
    runout: complex = 0j
    sensor_angle: float | None = None
    """From the tachometer to the sensor, in the phase direction."""
    sensor_type: Literal["as the unit", "displacement", "velocity", "acceleration"] = "as the unit"
    speed_range: Literal["unknown", "below critical", "at critical", "above critical"] = "unknown"


@dataclass(frozen=True, kw_only=True)
class Plane:
    """A place where weights can go. Its masses and limits are at the correction radius."""

    name: str = field(kw_only=False)
    use: bool = True
    max_weight: float | None = None
    radius: float | None = None
    correction_radius: float | None = None
    correction: Literal["add", "remove", "slide"] = "add"
    holes: int | Sequence[float] | None = None
    first_hole: float | None = None
    numbering: Literal["with weight angle", "against weight angle"] = "with weight angle"
    blocked_holes: Sequence[int] = ()
    weight_sizes: Sequence[float] = ()
    weight_counts: Sequence[int | None] = ()
    """How many of each size are in the box, in the order of `weight_sizes`. None is any number."""
    max_per_hole: int = _Blank(1)
    """Left out, it is 1 with sizes, and no limit without."""
    max_holes: int | None = None
    max_hole_mass: float | None = None
    max_total_mass: float | None = None
    sector: float | None = None
    opposite_sector: bool = False
    old_weights: Literal["keep", "change", "swap"] = "keep"
    follows: str = ""
    ratio: complex = 1
    """Of this plane's correction to that of the plane it follows, in the weight direction."""
    drill_diameter: float | None = None
    density: float | None = None
    """In kg/m³, whatever the job's units."""
    max_depth: float | None = None
    point_angle: float | None = None
    journal_load: float | None = None
    """In kg, whatever the mass unit."""
    position: float | None = None
    """Along the shaft, from the same mark as the centre of mass."""
    hole_word: str = field(default="hole", compare=False)
    """What the engineer calls its holes: "hole" or "blade"."""

    @property
    def is_free(self) -> bool:
        """Whether the plane has a correction of its own to choose."""
        return self.use and not self.follows

    @property
    def is_fitted(self) -> bool:
        """Whether its correction is more than one weight at any angle."""
        if not self.use:
            return False
        changes_old_weights = self.correction == "slide" or self.old_weights != "keep"
        return self.holes is not None or changes_old_weights or bool(self.drill_diameter)

    @property
    def places(self) -> float:
        """How many weights one hole takes. Infinite if there is no limit."""
        if is_blank(self.max_per_hole) and not self.weight_sizes:
            return math.inf
        return self.max_per_hole

    @property
    def box(self) -> dict[float, float]:
        """How many weights there are of each size. Infinite where no count is given."""
        counts = self.weight_counts or [None] * len(self.weight_sizes)
        box: dict[float, float] = {}
        for size, count in zip(self.weight_sizes, counts, strict=True):
            available = math.inf if count is None else count
            box[float(size)] = box.get(size, 0) + available
        return box

    def other_radius(self, weight: Weight) -> float | None:
        """The radius of a weight of Runs, or None if that is where the correction goes."""
        radius = weight.radius or self.radius
        if radius == (self.correction_radius or self.radius):
            return None
        return radius

    @property
    def leverage(self) -> float:
        """The mass at the radius of the runs that one unit of mass at the correction radius equals."""
        if self.radius and self.correction_radius:
            return self.correction_radius / self.radius
        return 1.0

    def at_radius(self, weight: Weight) -> float:
        """The mass at the plane's Radius that has the effect of this weight."""
        if weight.radius and self.radius:
            return weight.mass * weight.radius / self.radius
        return weight.mass

    @property
    def hole_angles(self) -> tuple[float, ...]:
        """The angles of holes 1, 2, 3 and so on, in the weight direction."""
        if self.holes is None:
            return ()
        if isinstance(self.holes, Sequence):
            offset = 0.0
            if self.first_hole:
                offset = self.first_hole - self.holes[0]
            return tuple((angle + offset) % 360 for angle in self.holes)
        first_angle = self.first_hole or 0.0
        full_turn = 360 if self.numbering == "with weight angle" else -360
        return tuple((first_angle + full_turn * hole / self.holes) % 360 for hole in range(self.holes))


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything that a solve needs. `influence[point][plane]` holds the coefficients known beforehand."""

    planes: Sequence[Plane]
    points: Sequence[Point]
    runs: Sequence[Run]
    influence: Mapping[str, Mapping[str, complex]] = field(default_factory=dict)
    influence_uncertainty: float | None = None
    """How far those may be out, as a fraction. None holds them fixed."""
    origin: ModelOrigin | None = field(default=None, compare=False)
    """Set by rotorbal, if those come from a rotor model."""
    what_if: Sequence[Weight] = ()
    on_rotor: Sequence[Weight] = ()
    """The weights that were on as found. Unless they have a radius, they are at the correction radius."""
    site: str = ""
    machine: str = ""
    job_number: str = ""
    engineer: str = ""
    balanced_by: str = ""
    accepted_by: str = ""
    date: str = ""
    notes: str = ""
    instrument: str = ""
    reference_mark: str = ""
    vibration_unit: str = "µm pp"
    mass_unit: str = "g"
    length_unit: str = "mm"
    objective: Objective = "min-max"
    weight_budget: float | None = None
    phase_direction: Direction = "against rotation"
    weight_direction: Direction = "against rotation"
    weights_entered_as: Literal["added", "total on rotor"] = "added"
    phase_measured: bool = True
    """False for the four-run method, in which each reading is an amplitude alone."""
    readings_are: Literal["1X", "overall"] = "1X"
    """Overall amplitudes hold a floor that no weight can change, which the four-run method then fits too."""
    machine_class: MachineClass = ""
    """For the zones of overall vibration. Blank gives none."""
    fit_tolerance: float = 0.02
    amplitude_uncertainty: float = 0.02
    phase_uncertainty: float = 2.0
    repeatability: float | None = None
    confidence: float | None = None
    robust: bool = False
    rotor_mass: float | None = None
    """In kg, whatever the mass unit."""
    service_speed: float | None = None
    balance_grade: float | None = None
    centre_of_mass: float | None = None
    warnings: Sequence[Notice] = field(default=(), compare=False)
    """What reading the workbook found doubtful. They are repeated beside the answer."""
    assumed: Sequence[str] = field(default=(), compare=False)
    """The labels of the settings that bear on the answer, and that the workbook left to their defaults."""

    @property
    def in_moments(self) -> bool:
        """Whether the masses are given as unbalance, such as g·mm."""
        return parse_unit(self.mass_unit, "mass").quantity == "unbalance"

    def mirror(self, weight: complex) -> complex:
        """Take a weight from the weight direction to the phase direction, or back again."""
        if self.phase_direction == self.weight_direction:
            return weight
        return weight.conjugate()


def without_leverage(job: Job) -> Job:
    """The job with one radius for each plane, if it is in moments: a moment is the same at every radius."""
    if not job.in_moments:
        return job

    def without_radii(weights: Sequence[Weight]) -> tuple[Weight, ...]:
        return tuple(replace(weight, radius=None) for weight in weights)

    planes = tuple(
        replace(plane, radius=plane.correction_radius or plane.radius, correction_radius=None) for plane in job.planes
    )
    runs = tuple(replace(run, weights=without_radii(run.weights)) for run in job.runs)
    return replace(job, planes=planes, runs=runs, on_rotor=without_radii(job.on_rotor))


def correction_sign(plane: Plane) -> int:
    """-1 where material is removed: the cut is then opposite the weight, and its mass counts as negative."""
    return -1 if plane.correction == "remove" else 1

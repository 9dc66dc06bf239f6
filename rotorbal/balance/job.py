"""A balancing job as the engineer states it: in the job's units, with weight angles in the weight direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from rotorbal.errors import Notice
from rotorbal.phasor import Vector

Objective = Literal["min-max", "least squares", "least absolute"]
Direction = Literal["against rotation", "with rotation"]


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
    correction: Literal["add", "remove"] = "add"
    holes: int | Sequence[float] | None = None
    first_hole: float | None = None
    numbering: Literal["with weight angle", "against weight angle"] = "with weight angle"
    blocked_holes: Sequence[int] = ()
    weight_sizes: Sequence[float] = ()
    max_per_hole: int = 1
    max_holes: int | None = None
    max_hole_mass: float | None = None
    max_total_mass: float | None = None
    sector: float | None = None
    opposite_sector: bool = False

    @property
    def leverage(self) -> float:
        """The mass at the radius of the runs that one unit of mass at the correction radius equals."""
        return self.correction_radius / self.radius if self.radius and self.correction_radius else 1.0

    def at_radius(self, weight: Weight) -> float:
        """The mass at the plane's Radius that has the effect of this weight."""
        return weight.mass * weight.radius / self.radius if weight.radius and self.radius else weight.mass

    @property
    def hole_angles(self) -> tuple[float, ...]:
        """The angles of holes 1, 2, 3 and so on, in the weight direction."""
        if self.holes is None:
            return ()
        if isinstance(self.holes, Sequence):
            turn = self.first_hole - self.holes[0] if self.first_hole else 0.0
            return tuple((angle + turn) % 360 for angle in self.holes)
        step = 360 if self.numbering == "with weight angle" else -360
        return tuple(((self.first_hole or 0.0) + step * hole / self.holes) % 360 for hole in range(self.holes))


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything that a solve needs. `influence[point][plane]` holds the coefficients known beforehand."""

    planes: Sequence[Plane]
    points: Sequence[Point]
    runs: Sequence[Run]
    influence: Mapping[str, Mapping[str, complex]] = field(default_factory=dict)
    influence_uncertainty: float | None = None
    """How far those may be out, as a fraction. None holds them fixed."""
    what_if: Sequence[Weight] = ()
    site: str = ""
    machine: str = ""
    job_number: str = ""
    engineer: str = ""
    date: str = ""
    notes: str = ""
    vibration_unit: str = "µm pp"
    mass_unit: str = "g"
    length_unit: str = "mm"
    objective: Objective = "min-max"
    phase_direction: Direction = "against rotation"
    weight_direction: Direction = "against rotation"
    weights_entered_as: Literal["added", "total on rotor"] = "added"
    phase_measured: bool = True
    """False for the four-run method, in which each reading is an amplitude alone."""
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
    warnings: Sequence[Notice] = field(default=(), compare=False)
    """What reading the workbook found doubtful. They are repeated beside the answer."""
    assumed: Sequence[str] = field(default=(), compare=False)
    """The labels of the settings that bear on the answer, and that the workbook left to their defaults."""

    def mirror(self, weight: complex) -> complex:
        """Take a weight from the weight direction to the phase direction, or back again."""
        return weight if self.phase_direction == self.weight_direction else weight.conjugate()


def correction_sign(plane: Plane) -> int:
    """-1 where material is removed: the cut is then opposite the weight, and its mass counts as negative."""
    return -1 if plane.correction == "remove" else 1

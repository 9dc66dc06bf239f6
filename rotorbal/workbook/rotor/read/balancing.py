"""The Balancing sheet: the planes and probes for which coefficients are to be predicted."""

from dataclasses import dataclass, field
from typing import Any

from rotorbal.errors import Fault
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.tables import Row
from rotorbal.notation.labels import name_key
from rotorbal.rotor.influence import BalancePlane, Probe, plane_faults, probe_faults, speed_faults
from rotorbal.rotor.model import Rotor
from rotorbal.workbook.rotor.fields import BALANCING
from rotorbal.workbook.rotor.read.tables import placed

_ROLE_NEEDS = {"plane": {"node", "radius"}, "probe": {"node", "angle"}, "pickup": {"angle"}}


@dataclass(frozen=True)
class Survey:
    """What the Balancing sheet asks for."""

    planes: dict[str, BalancePlane]
    points: dict[str, tuple[Probe, float]]
    """Each is a probe at one speed in rpm."""
    pickup_angle: float
    vibration_unit: str
    mass_unit: str
    sensors: dict[str, str] = field(default_factory=dict, compare=False)
    """The name of each point's probe."""
    has_pickup: bool = field(default=False, compare=False)

    @property
    def probes(self) -> dict[str, Probe]:
        return {self.sensors[point]: probe for point, (probe, _) in self.points.items()}


def check_roles(reader: Reader, rows: list[Row]) -> None:
    if reader.ledger.faults or not rows:
        # A cell that could not be read would be reported again as missing.
        return
    roles = [row.values["role"] for row in rows]
    for row, role in zip(rows, roles, strict=True):
        for column in BALANCING.fields:
            if column.attribute in _ROLE_NEEDS[role] - row.values.keys():
                subject = ("balancing", row.name, column.attribute)
                reader.refuse_at(subject, f"a {role} needs its {column.label}. {column.help}")
    for row in [row for row in rows if row.values["role"] == "pickup"][1:]:
        reader.refuse(row.grid, row.spot, "there is already a Pickup. Remove one.")
    for role in ("plane", "probe"):
        if role not in roles:
            message = f"coefficients cannot be predicted without a {role}. Add one, or clear this table."
            reader.ledger.faults.append(placed(reader.ledger, Fault(message, ("balancing",))))


def read_survey(reader: Reader, rotor: Rotor, rows: list[Row], vibration_unit: str, mass_unit: str) -> Survey:
    planes: dict[str, BalancePlane] = {}
    points: dict[str, tuple[Probe, float]] = {}
    sensors: dict[str, str] = {}
    faults: list[Fault] = []
    pickup_angle = None

    def add(row: Row, named: dict[str, Any], name: str, value: object) -> None:
        if name_key(name) in map(name_key, named):
            reader.refuse(row.grid, row.spot, f'there is already a "{name}". Give each its own name.')
        named[name] = value
        reader.remember(("survey", name), row.grid, row.spot)

    for row in rows:
        values = row.values
        subject = ("balancing", row.name)
        if values["role"] == "plane":
            plane = BalancePlane(values["node"], values["radius"])
            add(row, planes, values["name"], plane)
            faults += plane_faults(rotor, plane, subject)
        elif values["role"] == "probe":
            probe = Probe(values["node"], values["angle"], reads=values.get("reads", "shaft"))
            speeds = values.get("speeds", (rotor.top_speed_rpm,))
            faults += [*probe_faults(rotor, probe, subject), *speed_faults(speeds, (*subject, "speeds"))]
            for speed in speeds:
                name = values["name"]
                if len(speeds) > 1:
                    name += f" {speed:g} rpm"
                add(row, points, name, (probe, speed))
                sensors[name] = values["name"]
        else:
            pickup_angle = values["angle"]
    reader.ledger.faults += map(reader.ledger.locate, faults)
    return Survey(planes, points, pickup_angle or 0.0, vibration_unit, mass_unit, sensors, pickup_angle is not None)

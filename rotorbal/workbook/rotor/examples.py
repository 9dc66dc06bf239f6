"""The rotor of Chandraker, Maurya and Roy, as typed into a workbook."""

from collections.abc import Mapping

from rotorbal.inputs.entry_sheets import Typed
from rotorbal.workbook.rotor.fields import BALANCING, BEARINGS, DISCS, SHAFT, UNBALANCE

Rows = list[tuple[Typed, Mapping[str, Typed]]]
CREDIT = "The rotor of Chandraker, Maurya and Roy, on a 0.1 m shaft. They state no top speed, node or limits."
EXAMPLE_SETTINGS: dict[str, Typed] = {"internal_damping": 0.0002, "top_speed_rpm": 5800, "response_node": 6}
_EXAMPLE_DISC: dict[str, Typed] = {
    "node": 6,
    "diameter": 0.2,
    "thickness": 0.05,
    "movable": "yes",
    "design": "yes",
    "min_diameter": 0.16,
    "max_diameter": 0.4,
    "min_thickness": 0.02,
    "max_thickness": 0.08,
    "max_mass": 60,
}
EXAMPLE_TABLES: dict[str, Rows] = {
    SHAFT.sheet: [(element, {"length": 0.1, "outer_diameter": 0.1}) for element in range(1, 14)],
    BEARINGS.sheet: [(node, {"kyy": 70e6, "kzz": 50e6, "dyy": 700, "dzz": 500}) for node in (1, 14)],
    DISCS.sheet: [("Disc 1", _EXAMPLE_DISC)],
    UNBALANCE.sheet: [(6, {"amount": 0.002})],
    BALANCING.sheet: [
        ("Disc", {"role": "Plane", "node": 6, "radius": 0.08}),
        ("Collar", {"role": "Plane", "node": 12, "radius": 0.05}),
        ("Left Y", {"role": "Probe", "node": 2, "angle": "y", "speeds": "2000; 3000"}),
        ("Right Z", {"role": "Probe", "node": 13, "angle": "z", "speeds": "2000; 3000"}),
        ("Once per turn", {"role": "Pickup", "angle": "y"}),
    ],
}

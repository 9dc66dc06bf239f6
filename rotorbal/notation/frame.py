"""The units and directions in which a job's bare numbers and angles are meant."""

from typing import NamedTuple

AGAINST_ROTATION = "against rotation"
WITH_ROTATION = "with rotation"


class Frame(NamedTuple):
    """What a number with no unit, or an angle with no direction, is taken to mean."""

    vibration_unit: str = "µm pp"
    mass_unit: str = "g"
    length_unit: str = "mm"
    phase_direction: str = AGAINST_ROTATION
    weight_direction: str = AGAINST_ROTATION
    rotation: str = ""
    """Either "cw" or "ccw", or blank if nobody said."""

    def unit(self, quantity: str) -> str:
        """The unit of "vibration", "mass", "length" or "influence"."""
        if quantity == "vibration":
            return self.vibration_unit
        if quantity == "influence":
            return f"{self.vibration_unit}/{self.mass_unit}"
        return {"mass": self.mass_unit, "length": self.length_unit}[quantity]

    def direction(self, angle: str) -> str:
        """The direction in which a "phase" or a "weight" angle is counted."""
        return {"phase": self.phase_direction, "weight": self.weight_direction}[angle]

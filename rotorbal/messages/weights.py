"""A weight in words, and the quantities that are written beside it. Angles are in degrees, in the weight direction."""

from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import degrees, format_angle, format_number, format_vector


def say_mass(mass: float, unit: str, digits: int = 3) -> str:
    """Such as "10.1 g", to so many significant digits."""
    return f"{format_number(mass, digits)} {unit}"


def say_weight(mass: float, unit: str, angle: float, *, plane: str = "") -> str:
    """A computed weight, to three digits and whole degrees.

    >>> say_weight(10.13, "g", 229.2, plane="D")
    '10.1 g at 229° on plane D'
    """
    return f"{say_mass(mass, unit)} at {format_angle(angle)}{_on_plane(plane)}"


def say_typed_weight(
    mass: float, unit: str, angle: float, *, plane: str = "", radius: float | None = None, length_unit: str = ""
) -> str:
    """A weight that the engineer recorded, with the digits that were typed. A negative mass is material removed.

    >>> say_typed_weight(-12.25, "g", -22.5, plane="D", radius=150, length_unit="mm")
    '12.25 g removed at 337.5° on plane D (radius 150 mm)'
    """
    amount = say_mass(abs(mass), unit, 5)
    if mass < 0:
        amount += " removed"
    position = format_number(round(angle % 360, 1), 4)
    return f"{amount} at {position}°{_on_plane(plane)}{say_own_radius(radius, length_unit)}"


def say_own_radius(radius: float | None, length_unit: str) -> str:
    """Such as " (radius 150 mm)", to follow a weight. Blank if the weight has no radius of its own."""
    if not radius:
        return ""
    return f" (radius {radius:g} {length_unit})"


def say_correction(weight: complex, unit: str, plane: str, *, by_removal: bool) -> str:
    """What to do to a plane to get the effect of adding `weight`. A cut is made opposite the weight.

    >>> say_correction(10j, "g", "D", by_removal=True)
    'remove 10 g at 270° from D'
    """
    if by_removal:
        return f"remove {say_weight(abs(weight), unit, degrees(-weight))} from {plane}"
    return f"add {say_weight(abs(weight), unit, degrees(weight))} to {plane}"


def say_vibration(amplitude: float, unit: str) -> str:
    """Such as "12.4 µm pp"."""
    return f"{format_number(amplitude)} {unit}"


def say_reading(reading: complex, *, phase_measured: bool) -> str:
    """Such as "12.4∠75°", or the amplitude alone where no phase was measured."""
    if phase_measured:
        return format_vector(reading, 3, 0)
    return format_number(abs(reading))


def say_chance(chance: float) -> str:
    """A probability as a percentage, which never claims certainty."""
    if chance > 0.99:
        return "over 99%"
    if chance < 0.01:
        return "under 1%"
    return f"about {chance:.0%}"


def _on_plane(plane: str) -> str:
    if not plane:
        return ""
    return f" on {plane_title(plane)}"

"""Worksheet functions for the field tools: tolerances, trial masses, combining weights and the four-run method."""

from rotorbal.balance import field_tools
from rotorbal.excel.functions.arguments import Argument, Rows, Scale, cell_by_cell, exact_text, paired
from rotorbal.excel.functions.registry import worksheet_function
from rotorbal.notation.phasor import PlainVector, Vector

_SPEED = "The service speed in rpm."


@worksheet_function(
    (6.3, 2, 10000),
    grade="The balance grade G in mm/s, such as 2.5 or 6.3.",
    rotor_mass_kg="The mass of the whole rotor in kg, or text with a unit, such as 400 lb.",
    speed_rpm=_SPEED,
)
def RB_ISO_UNBALANCE(grade: Argument, rotor_mass_kg: Argument, speed_rpm: Argument) -> Rows:
    """The permissible residual unbalance of a whole rigid rotor in g mm, by ISO balance grade."""
    grades = grade.numbers("mm/s", "velocity")
    masses = rotor_mass_kg.numbers("kg", "mass")
    speeds = speed_rpm.numbers("rpm", "speed")
    return cell_by_cell(field_tools.iso_unbalance, grades, masses, speeds)


@worksheet_function(
    (1000, 0, 1000, 400),
    unbalance="The permissible unbalance of the whole rotor. The shares are in its unit.",
    plane_a_mm="The position of plane A along the shaft in mm, from any mark.",
    plane_b_mm="The position of plane B, from the same mark.",
    centre_of_mass_mm="The position of the centre of mass, which must be between the planes.",
)
def RB_PLANE_SHARES(
    unbalance: Argument, plane_a_mm: Argument, plane_b_mm: Argument, centre_of_mass_mm: Argument
) -> Rows:
    """The shares of planes A and B in a permissible unbalance, side by side."""
    total = unbalance.single(Scale(unbalance).amplitudes(unbalance))
    positions = [each.single(each.numbers("mm", "length")) for each in (plane_a_mm, plane_b_mm, centre_of_mass_mm)]
    return [list(field_tools.plane_shares(total, *positions))]


@worksheet_function(
    ("500 lb", 15000),
    journal_load_kg="The static load on one journal in kg, or text with a unit, such as 500 lb.",
    speed_rpm="The maximum continuous speed in rpm.",
)
def RB_API_UNBALANCE(journal_load_kg: Argument, speed_rpm: Argument) -> Rows:
    """The permissible residual unbalance of one plane in g mm, by the API rule 4W/N."""
    loads = journal_load_kg.numbers("kg", "mass")
    speeds = speed_rpm.numbers("rpm", "speed")
    return cell_by_cell(field_tools.api_unbalance, loads, speeds)


@worksheet_function(
    ("400 lb", 600, "18 in"),
    bearing_load_kg="The static load on one bearing in kg. If your procedure goes by the whole rotor, give its mass.",
    speed_rpm="The speed of the trial run in rpm.",
    radius_mm="The radius of the trial weight in mm, or text with a unit, such as 18 in.",
    fraction="The trial's force as a fraction of the load (0.1).",
)
def RB_TRIAL_MASS(
    bearing_load_kg: Argument, speed_rpm: Argument, radius_mm: Argument, fraction: Argument | None = None
) -> Rows:
    """The trial mass in g whose force at speed is a fraction of the load on a bearing."""
    tables = [
        bearing_load_kg.numbers("kg", "mass"),
        speed_rpm.numbers("rpm", "speed"),
        radius_mm.numbers("mm", "length"),
    ]
    if fraction is not None:
        tables.append(fraction.numbers())
    return cell_by_cell(field_tools.trial_mass, *tables)


@worksheet_function(([["25<0", "10<30", "5<45"]],), weights="The weights, all on one plane and at one radius.")
def RB_COMBINE(weights: Argument) -> Rows:
    """The one weight that equals several."""
    vectors = Scale(weights).weights(weights).ravel().tolist()
    return [[exact_text(field_tools.combine_weights(vectors))]]


@worksheet_function(
    ("50<120", 400, 250),
    weight="A mass, or a weight such as 50<120. The result is in the same form and unit.",
    from_radius_mm="The radius that the weight is for, in mm.",
    to_radius_mm="The radius that it will go on, in mm.",
)
def RB_CHANGE_RADIUS(weight: Argument, from_radius_mm: Argument, to_radius_mm: Argument) -> Rows:
    """The weight that has the same effect at another radius."""

    def move(given: PlainVector, old_radius: float, new_radius: float) -> str | float:
        mass = field_tools.change_radius(given.amplitude, old_radius, new_radius)
        if given.angle is None:
            return mass
        return exact_text(Vector.polar(mass, given.angle))

    old_radii = from_radius_mm.numbers("mm", "length")
    new_radii = to_radius_mm.numbers("mm", "length")
    scale = Scale(weight)
    weights = weight.read(lambda cell: scale.written(cell, is_weight=True))
    return cell_by_cell(move, weights, old_radii, new_radii)


@worksheet_function(
    ("6<30", "8<130"),
    first="The vector at one end, or a column of them. It equals static + couple.",
    second="The vector at the other end, or a column of them. It equals static - couple.",
)
def RB_STATIC_COUPLE(first: Argument, second: Argument) -> Rows:
    """The static and couple parts of two readings or weights, side by side."""
    scale = Scale(first, second)
    first_end, second_end = paired(scale.vectors(first), scale.vectors(second))
    pairs = zip(first.line(first_end).tolist(), first.line(second_end).tolist(), strict=True)
    return [[exact_text(part) for part in field_tools.static_couple(*pair)] for pair in pairs]


@worksheet_function(
    (10, [["50<0", "50<120", "50<240"]], [[7, 12, 18]]),
    original="The amplitude with no trial weight.",
    trial_weights="Three or more trial weights, each tried by itself.",
    amplitudes="The amplitude read with each trial weight.",
)
def RB_FOUR_RUN(original: Argument, trial_weights: Argument, amplitudes: Argument) -> Rows:
    """The correction from amplitudes alone, with the trial weights off, and beside it the largest misfit of an
    amplitude."""
    scale = Scale(original, amplitudes)
    weights = trial_weights.line(Scale(trial_weights).vectors(trial_weights, is_weight=True))
    original_amplitude = original.single(scale.amplitudes(original))
    trial_amplitudes = amplitudes.line(scale.amplitudes(amplitudes), len(weights), "trial weight")
    answer = field_tools.four_run(original_amplitude, weights.tolist(), trial_amplitudes.tolist())
    return [[exact_text(answer.correction), answer.misfit]]

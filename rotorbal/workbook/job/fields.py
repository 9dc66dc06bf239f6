"""Every setting and column of a job workbook, declared once."""

import re

from rotorbal.balance.validate import MAX_HOLES
from rotorbal.errors import InputError
from rotorbal.inputs.declarations import (
    ANGLE,
    NUMBER,
    PERCENT,
    TEXT,
    WEIGHTS,
    WEIGHTS_AT_RADIUS,
    WHOLE,
    YES_NO,
    Field,
    Kind,
    TypedCell,
    choice,
    list_entries,
    measure,
    unit_name,
    vector,
)
from rotorbal.notation.phasor import parse_quantity, tidy
from rotorbal.notation.vocabulary import SENSES, sense_of
from rotorbal.workbook.job.notations import RATIO, SIZES
from rotorbal.workbook.shared_fields import DIRECTION, FORMAT_FIELD, PHASE_DIRECTION

NEW_JOB_CONFIDENCE = 0.9
MOST_OVERALL_LINES = 24
"""A job with more points gets its Overall lines only when it has levels to put on them."""
STAYS_ON = re.compile(r"Check|Trim \d+")
"""The spare runs for which a new job has Left on filled in. Forgetting it there is the likeliest slip of all."""

_MASS, _LENGTH = measure("mass"), measure("length")


def _holes(entry: TypedCell) -> int | tuple[float, ...]:
    if counted := re.fullmatch(r"(\d{1,4}) ?(?:blades|holes)", tidy(entry.text), re.IGNORECASE):
        return int(counted[1])
    items = list_entries(entry)
    if len(items) > 1 or "°" in tidy(entry.text):
        return tuple(ANGLE.parse(item) for item in items)
    try:
        return WHOLE.parse(entry)
    except InputError as error:
        raise InputError(f"{error} Give a count, or angles like 0; 30; 75.") from error


def _hole_numbers(entry: TypedCell) -> tuple[int, ...]:
    if not isinstance(entry.value, str):
        return (WHOLE.parse(entry),)
    holes: set[int] = set()
    for item in re.split(r"[;, ]+", re.sub(r" ?(?:-|to) ?", "-", tidy(entry.value)).strip(";, ")):
        found = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", item)
        if found is None or not int(found[1]) <= int(found[2] or found[1]) <= MAX_HOLES:
            raise InputError(f"it must list hole numbers up to {MAX_HOLES}, with ranges upwards, like 3; 7-9.")
        holes.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(sorted(holes))


def _grade(entry: TypedCell) -> float:
    if not isinstance(entry.value, str):
        return NUMBER.parse(entry._replace(unit=""))
    grade, unit = parse_quantity(entry.text.lstrip("Gg -"), entry.mark)
    if unit not in ("", "mm/s"):
        raise InputError("it must be a grade such as G6.3.")
    return grade


def _sector(entry: TypedCell) -> float:
    return ANGLE.parse(entry._replace(value=entry.text.lstrip("±+/- ")) if isinstance(entry.value, str) else entry)


def _rotation(entry: TypedCell) -> str:
    """CW or CCW as the whole of the cell, but for the end from which it is seen."""
    sense, *view = re.split(
        r"[(,]| (?=(?:as|from|seen|viewed|looking|facing|at|von|vom|vu|visto|desde) )", entry.text, maxsplit=1
    )
    names_both = re.search(r"(?i)\bcw\b", sense) and sense_of(sense) == "ccw"
    if sense_of(sense) not in ("cw", "ccw") or not SENSES.are(sense) or names_both or any(map(sense_of, view)):
        raise InputError("it must be CW or CCW.")
    return sense_of(sense)


def _overall(entry: TypedCell) -> float:
    level = float(measure("vibration").parse(entry))
    if level < 0:
        raise InputError("a level cannot be negative. Leave out the sign.")
    return level


JOB_FIELDS = (
    Field("Site", "site", TEXT, "Printed on the report, and part of the archived file's name."),
    Field("Machine", "machine", TEXT, "Spell it the same at every job, so that its history can be found."),
    Field("Job number", "job_number", TEXT, "Your own reference.", spellings=("Job no",)),
    Field("Engineer", "engineer", TEXT, "Who did the work."),
    Field("Date", "date", TEXT, "Such as 2025-03-31."),
    Field("Notes", "notes", TEXT, "Anything that the next engineer should know."),
    Field(
        "Vibration unit",
        "vibration_unit",
        unit_name("vibration", ("µm pp", "µm pk", "mil pp", "mm/s rms", "mm/s pk", "in/s pk", "in/s rms", "g pk")),
        "Of readings and limits. A reading typed with another unit is converted.",
        "µm pp",
        ("Vibration units",),
    ),
    Field(
        "Mass unit",
        "mass_unit",
        unit_name("mass", ("g", "kg", "oz", "lb", "pieces")),
        "Of all weights. Pieces are counted, such as clamps. You may also type g·mm, oz-in or washers.",
        "g",
        ("Mass units",),
    ),
    Field("Length unit", "length_unit", unit_name("length", ("mm", "m", "in")), "Of radii.", "mm", ("Length units",)),
    PHASE_DIRECTION,
    Field(
        "Weight direction",
        "weight_direction",
        DIRECTION,
        "The way you count weight angles from the zero mark. A wrong direction puts the weight in the wrong place.",
        "Against rotation",
    ),
    Field(
        "Weights entered as",
        "weights_entered_as",
        choice({"Added": "added", "Total on rotor": "total on rotor"}, total="total on rotor"),
        "Added: each run lists what went on just before it. Total on rotor: each run lists all that was on.",
        "Added",
    ),
    Field(
        "Objective",
        "objective",
        choice(
            {
                "Min-max": "min-max",
                "Least squares": "least squares",
                "Least absolute": "least absolute",
                "Least weight": "least weight",
            },
            minimax="min-max",
        ),
        "If unsure, keep Min-max: it makes the worst point as low as it can be. Least squares and Least absolute lower "
        "a sum over the points. Least weight takes the least mass that keeps the Limits.",
        "Min-max",
    ),
    Field(
        "Confidence",
        "confidence",
        PERCENT,
        "The chance with which the Limits are to be truly met, such as 90%. The answer then aims inside them.",
        "the Limits bind the prediction",
        advanced=True,
    ),
    Field(
        "Weight budget",
        "weight_budget",
        _MASS,
        "The most mass that the answer may put on or take off, over all planes together.",
        "none",
        advanced=True,
    ),
    Field(
        "Repeatability",
        "repeatability",
        measure("vibration"),
        "The machine's scatter from run to run, in the vibration unit: one standard deviation in each direction of "
        "the polar plot, so about that of repeated amplitudes.",
        "estimated from the job",
        advanced=True,
    ),
    Field(
        "Rotation",
        "rotation",
        Kind(_rotation, ("CW", "CCW"), typed_as="text"),
        "The way the rotor turns, seen from where you read the angles. Needed only for angles typed with CW or CCW.",
        spellings=("Direction of rotation", "Sense of rotation", "Rotation direction"),
        advanced=True,
        lenient=True,
    ),
    Field("Balanced by", "balanced_by", TEXT, "Printed in the sign-off.", "the Engineer", advanced=True),
    Field("Accepted by", "accepted_by", TEXT, "Printed in the sign-off.", "left for a pen", advanced=True),
    Field("Instrument", "instrument", TEXT, "Its make and serial number, for the report.", advanced=True),
    Field("Reference mark", "reference_mark", TEXT, "Where 0° is on the rotor, for the report.", advanced=True),
    Field(
        "Rotor mass",
        "rotor_mass",
        measure("mass", "kg"),
        "In kg unless you type a unit. With speed and radius, it gives a trial mass and the permissible unbalance.",
        advanced=True,
    ),
    Field(
        "Centre of mass",
        "centre_of_mass",
        _LENGTH,
        "Along the shaft. With the Position of two planes, it shares the permissible unbalance between them.",
        advanced=True,
    ),
    Field("Service speed", "service_speed", measure("speed", "rpm"), "In rpm.", advanced=True),
    Field("Balance grade", "balance_grade", Kind(_grade), "The ISO grade, such as G6.3.", advanced=True),
    Field(
        "Readings are",
        "readings_are",
        choice({"1X": "1X", "Overall": "overall"}, broadband="overall"),
        "Overall is for a meter with no filter and no phase. The part that no weight can change is then fitted too.",
        "1X",
        advanced=True,
    ),
    Field(
        "Machine class",
        "machine_class",
        choice({name: name.lower() for name in ("Large rigid", "Large flexible", "Medium rigid", "Medium flexible")}),
        "For zones A to D. Large is over 300 kW, and medium from 15 kW. Rigid or flexible is the support.",
        "no zones",
        advanced=True,
    ),
    Field(
        "Fit tolerance",
        "fit_tolerance",
        PERCENT,
        "How much of the largest initial vibration may be given up to use fewer weights.",
        "2%",
        advanced=True,
    ),
    Field(
        "Amplitude uncertainty",
        "amplitude_uncertainty",
        PERCENT,
        "The scatter of repeated amplitudes, as one standard deviation.",
        "2%",
        advanced=True,
    ),
    Field(
        "Phase uncertainty",
        "phase_uncertainty",
        ANGLE,
        "The scatter of repeated phases, as one standard deviation.",
        "2°",
        advanced=True,
    ),
    Field(
        "Robust",
        "robust",
        YES_NO,
        "yes allows for that scatter, and so avoids large weights that work against each other.",
        "no",
        advanced=True,
    ),
    FORMAT_FIELD,
)

EARLIER_NOTES = "Earlier notes:"
"""In Notes, what follows this is about an earlier job."""

USE_RUN = Field("Use", "use", YES_NO, "no ignores this run's readings. Weights that it left on still count.", "yes")
LEFT_ON = Field("Left on", "left_on", YES_NO, "yes if this run's weights stayed on the rotor after it.", "no")
RUN_WEIGHTS = Field(
    "Weights",
    "weights",
    WEIGHTS_AT_RADIUS,
    "Mass and angle, such as 10/100 or 10 @ hole 7. Put ; between weights. "
    "A negative mass is taken off or drilled out.",
    "none",
)
READING = Field("Readings", "readings", vector("vibration"), "Amplitude and phase, such as 11.8/175.", "not measured")
RUN_SPEED = Field(
    "Speed", "speed", measure("speed", "rpm"), "Of each run, in rpm. Add this line yourself.", "not checked"
)
RUN_RADIUS = Field("Radius", "radius", _LENGTH, "Of this run's weights. Add this line yourself.", "the plane's Radius")
RUN_LINES = (USE_RUN, LEFT_ON, RUN_SPEED, RUN_RADIUS)
RUN_LOAD = Field("Load", "load", TEXT, "Of each run, such as 300 MW. Add this line yourself.", "not checked")
OVERALL = Field(
    "Overall",
    "overall",
    measure("vibration")._replace(parse=_overall),
    "Optional. The unfiltered level of this point in this run, in the vibration unit, with no phase.",
    "not measured",
)
RUN_FIELDS = (*RUN_LINES, RUN_LOAD, RUN_WEIGHTS, READING, OVERALL)

COEFFICIENT = Field(
    "Coefficient",
    "coefficient",
    vector("influence"),
    "Vibration per unit mass, with its phase, such as 0.085/27.",
    "worked out from the runs",
)

RUNOUT = Field(
    "Runout",
    "runout",
    vector("vibration"),
    "The slow-roll vector, which is subtracted from every reading.",
    "none",
    ("Slow roll",),
    advanced=True,
)
POINT_FIELDS = (
    Field("Use", "use", YES_NO, "no leaves the point out of the solve. It is still predicted.", "yes"),
    Field("Limit", "limit", measure("vibration"), "The largest vibration allowed to remain.", "none"),
    Field("Critical", "critical", YES_NO, "If any point says yes, only those points are minimised.", "no"),
    Field("Sensor", "sensor", TEXT, "For grouping in the results."),
    Field("Speed", "speed", TEXT, "For grouping in the results."),
    Field("Importance", "importance", NUMBER, "Multiplies this residual in the objective.", "1", advanced=True),
    RUNOUT,
    Field(
        "Sensor angle",
        "sensor_angle",
        ANGLE,
        "From the tachometer to the sensor, in the phase direction. With Speed range, it places the first trial.",
        advanced=True,
    ),
    Field(
        "Sensor type",
        "sensor_type",
        choice({name: name.lower() for name in ("Displacement", "Velocity", "Acceleration")}),
        "What the phase is that of, if the instrument integrates the amplitude but not the phase.",
        "as the vibration unit",
        advanced=True,
    ),
    Field(
        "Speed range",
        "speed_range",
        choice({name: name.lower() for name in ("Below critical", "At critical", "Above critical")}),
        "Where this point's speed lies against the first critical speed.",
        advanced=True,
    ),
)

PLANE_FIELDS = (
    Field("Use", "use", YES_NO, "no gives the plane no correction.", "yes"),
    Field(
        "Max weight",
        "max_weight",
        _MASS,
        "The limit on the plane's total vector, with what is already on.",
        "none",
        ("Maximum weight",),
    ),
    Field("Radius", "radius", _LENGTH, "Of the weights in Runs."),
    Field(
        "Holes",
        "holes",
        Kind(_holes, typed_as="numbers in text"),
        "How many, evenly spaced, such as 12 or 12 blades. Or their angles in hole order, such as 0; 30; 75.",
        "any angle",
    ),
    Field(
        "Weight sizes",
        "weight_sizes",
        SIZES,
        "The weights in the box, such as 350; 450; 580. If they can run out, give counts: 1 x 20; 3 x 5.",
        "any mass",
        ("Sizes",),
    ),
    Field("Max holes", "max_holes", WHOLE, "The most holes to use.", "the fewest within Fit tolerance"),
    Field(
        "What if",
        "what_if",
        WEIGHTS,
        "A weight of your own to add, such as 10/230. Results then predicts its vibration too.",
    ),
    Field("First hole", "first_hole", ANGLE, "The angle of hole 1.", "0", advanced=True),
    Field(
        "Numbering",
        "numbering",
        choice({"With weight angle": "with weight angle", "Against weight angle": "against weight angle"}),
        "The way the hole numbers grow.",
        "With weight angle",
        advanced=True,
    ),
    Field(
        "Blocked holes",
        "blocked_holes",
        Kind(_hole_numbers, typed_as="numbers in text"),
        "Holes that cannot be used, such as 3; 7-9. Weights left on take up their holes by themselves.",
        "none",
        advanced=True,
    ),
    Field(
        "Max per hole",
        "max_per_hole",
        WHOLE,
        "The most weights in one hole.",
        "1 with Weight sizes, or else no limit",
        advanced=True,
    ),
    Field("Max hole mass", "max_hole_mass", _MASS, "The most mass in one hole.", "no limit", advanced=True),
    Field("Max total mass", "max_total_mass", _MASS, "The most mass to add to the holes.", "no limit", advanced=True),
    Field(
        "Sector",
        "sector",
        Kind(_sector),
        "Use only holes within this angle either side of the ideal weight.",
        "all holes",
        advanced=True,
    ),
    Field("Opposite sector", "opposite_sector", YES_NO, "yes allows the holes opposite too.", "no", advanced=True),
    Field(
        "Correction",
        "correction",
        choice({"Add": "add", "Remove": "remove", "Slide": "slide"}),
        "Remove gives the answer as material to take off, opposite the weight. Slide moves those that are on.",
        "Add",
        advanced=True,
    ),
    Field(
        "Correction radius",
        "correction_radius",
        _LENGTH,
        "Where the correction goes. The answer, Max weight and the sizes are at this radius.",
        "the same as Radius",
        advanced=True,
    ),
    Field(
        "Journal load",
        "journal_load",
        measure("mass", "kg"),
        "On the bearing beside this plane, in kg. The planes share the permissible unbalance in this proportion.",
        advanced=True,
    ),
    Field("Position", "position", _LENGTH, "Along the shaft, from the same mark as Centre of mass.", advanced=True),
    Field(
        "On rotor",
        "on_rotor",
        WEIGHTS_AT_RADIUS,
        "The weights that were on before the first run, such as 10/0; 10 @ hole 3. Do not repeat them in Runs.",
        "none",
        advanced=True,
    ),
    Field(
        "Old weights",
        "old_weights",
        choice({"Keep": "keep", "Change": "change", "Swap": "swap"}),
        "Change lets the answer take off, move or replace the weights that are on. "
        "Swap only replaces them, one for one, as with flange bolts.",
        "Keep",
        advanced=True,
    ),
    Field(
        "Follows",
        "follows",
        TEXT,
        "The plane with which this one is corrected as a set. One trial of the whole set is enough.",
        "a free plane",
        advanced=True,
    ),
    Field(
        "Ratio",
        "ratio",
        RATIO,
        "This plane's correction over that of the plane it follows: 1/0 is a static pair, and 1/180 a couple.",
        "1/0",
        advanced=True,
    ),
    Field("Drill diameter", "drill_diameter", _LENGTH, "With Remove and Density, it gives the depth.", advanced=True),
    Field(
        "Density",
        "density",
        measure("density", "kg/m3"),
        "Of the material drilled, in kg/m³. Steel is about 7850.",
        advanced=True,
    ),
    Field(
        "Max depth",
        "max_depth",
        _LENGTH,
        "A deeper cut is spread over more holes. That needs Holes or Radius.",
        "no limit",
        advanced=True,
    ),
    Field(
        "Point angle",
        "point_angle",
        ANGLE,
        "Of the drill, such as 118. Depths are then to its tip.",
        "a flat bottom",
        advanced=True,
    ),
)

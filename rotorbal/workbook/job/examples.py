"""Worked jobs: a fan that is made up, and those printed in the papers that rotorbal implements."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rotorbal.balance.job import Job, Plane, Point, Run, Weight
from rotorbal.notation.phasor import Vector


def _vectors(names: Sequence[str], text: str) -> dict[str, complex]:
    """A vector for each name, from text such as "11.82@175 10.18@20.6"."""
    return dict(zip(names, map(Vector.parse, text.split()), strict=True))


def _weights(planes: Sequence[str], text: str) -> tuple[Weight, ...]:
    """A weight for each plane, from text such as "0.32@113 0.417@315"."""
    weights = []
    for plane, item in zip(planes, text.split(), strict=True):
        mass, angle = item.split("@")
        weights.append(Weight(plane, float(mass), float(angle)))
    return tuple(weights)


def _from_coefficients(planes: Sequence[Plane], rows: Mapping[Point, str], **settings: Any) -> Job:
    """A job of one run and known coefficients. Each row is a point's initial reading, then its coefficients."""
    plane_names = [plane.name for plane in planes]
    readings = {}
    influence = {}
    for point, row in rows.items():
        reading, coefficients = row.split(maxsplit=1)
        readings[point.name] = Vector.parse(reading)
        influence[point.name] = _vectors(plane_names, coefficients)
    initial = Run("Initial", readings)
    return Job(planes=tuple(planes), points=tuple(rows), runs=(initial,), influence=influence, **settings)


def _fan_with_blades() -> Job:
    points = ("Fan bearing", "Motor bearing")
    return Job(
        planes=(Plane("Fan", radius=400, holes=12, hole_word="blade"),),
        points=tuple(Point(name, limit=2.8) for name in points),
        runs=(
            Run("Initial", _vectors(points, "9.6@75 5.2@98")),
            Run("Trial", _vectors(points, "11.3@119 6.4@137"), _weights(["Fan"], "60@0")),
        ),
        vibration_unit="mm/s rms",
        rotor_mass=300,
        service_speed=1480,
        balance_grade=6.3,
        confidence=0.9,
        machine="Exhaust fan",
        notes="A made-up fan with 12 blades, after its trial run. Press Solve for the weights.",
    )


def _magnetic_bearing() -> Job:
    points = ("DX", "NX")
    return Job(
        planes=(Plane("D"), Plane("N")),
        points=tuple(map(Point, points)),
        runs=(
            Run("Initial", _vectors(points, "11.82@175 10.18@20.6")),
            Run("Trial D", _vectors(points, "22.46@183 16.76@17.9"), _weights(["D"], "10@100")),
            Run("Trial N", _vectors(points, "7.359@127 2.686@271"), _weights(["N"], "10@120")),
        ),
        machine="Rotor on magnetic bearings",
        notes="Vuojolainen, Jastrzebski and Pyrhönen (2018): two planes, one trial on each.",
    )


def _generator() -> Job:
    planes = ("Turbine end", "Exciter end", "Rectifier ring")
    points = ("#5", "#6", "#7")
    return Job(
        planes=tuple(map(Plane, planes)),
        points=tuple(map(Point, points)),
        runs=(
            Run("Initial", _vectors(points, "148@6 115@337 151@341")),
            Run("Run 1", _vectors(points, "192@353 62@166 53@184"), _weights(planes, "0.32@113 0.417@315 0.113@320")),
            Run("Run 2", _vectors(points, "131@339 64@38 71@41"), _weights(planes, "0.514@80 0.42@270 0.113@320")),
        ),
        influence={point: {planes[2]: value} for point, value in _vectors(points, "91@167 605@201 640@218").items()},
        mass_unit="kg",
        weights_entered_as="total on rotor",
        machine="300 MW generator",
        notes="Yu (2004), tables 1 to 3: grouped trials, with one plane known beforehand.",
    )


def _fan() -> Job:
    points = ("Vertical", "Horizontal", "Axial")
    trials = (
        ("0.326@60", "154@137 200@86 102@325"),
        ("0.579@300", "38@102 60@40 34@290"),
        ("0.191@250", "10@134 16@88 8@353"),
    )
    runs = [Run("Initial", _vectors(points, "130@164 176@95 102@342"))]
    for n, (weight, readings) in enumerate(trials, 1):
        runs.append(Run(f"Run {n}", _vectors(points, readings), _weights(["Fan"], weight), left_on=True))
    return Job(
        planes=(Plane("Fan"),),
        points=tuple(map(Point, points)),
        runs=tuple(runs),
        mass_unit="kg",
        machine="Centrifugal fan",
        notes="Yu (2004), tables 4 and 5: more runs than planes, with every weight left on.",
    )


def _dependent_planes() -> Job:
    rows = (
        "3.16@72 1.41@45 3.61@34 3.61@34",
        "3.16@18 3.16@72 2.24@27 2.24@27",
        "4.12@14 2.83@45 5@37 5@37",
        "5.39@68 3.16@18 3.61@34 4.47@27",
    )
    return _from_coefficients(
        [Plane(f"Plane {n}", max_weight=1) for n in (1, 2, 3)],
        {Point(f"Probe {n}"): row for n, row in enumerate(rows, 1)},
        machine="Nearly dependent planes",
        notes="Untaroiu and Allaire (2005), example 1: limits keep the weights small.",
    )


def _turbine_1150mw() -> Job:
    rows = (
        "55@259 9.8@177 17@124 7.2@114 20.6@29 38.5@77",
        "45@118 2.7@43 14.3@317 4.5@213 16.1@229 14.3@270",
        "124@21 12.5@323 25@261 15.2@158 70@130 30@238",
        "138@349 22.4@92 32.6@45 23.3@315 15.2@17 27.8@210",
        "107@349 26@94 40.3@9 25@330 5.4@295 34@213",
        "90@280 40.3@355 43@144 29.6@61 33.2@94 65.4@322",
        "58@354 20.6@339 32.3@152 36.7@41 35.8@110 61.8@322",
        "108@201 12.6@226 37.6@52 18.8@153 37.6@54 26@176",
        "88@190 13.4@209 26.9@76 47.5@98 60@94 71.7@312",
        "56@48 13.4@174 22.4@307 52@299 65.4@308 102@165",  # 174 is misprinted as 154
        "73@158 5.4@24 7.2@199 22.4@2 25.1@187 27.8@99",
    )
    points = [Point(f"Probe {n}", limit=76) for n in range(1, 12)]
    for n in (2, 10):
        points[n - 1] = Point(f"Probe {n}", critical=True)
    planes = [Plane(f"Plane {n}", max_weight=3.402) for n in range(1, 6)]
    planes[3] = Plane("Plane 4", use=False)
    return _from_coefficients(
        planes,
        dict(zip(points, rows, strict=True)),
        mass_unit="kg",
        machine="1150 MW turbine-generator",
        notes="Untaroiu and Allaire (2005), example 2: two critical probes, and limits on the rest and on the weights.",
    )


def _gas_turbine() -> Job:
    return _from_coefficients(
        [
            Plane("BZ-A", holes=48, weight_sizes=(142,), max_holes=5),
            Plane("BZ-E", holes=72, weight_sizes=(142,), max_holes=8),
        ],
        {Point("No.1"): "32@357 0.085@27 0.05@82", Point("No.2"): "105@346 0.053@57 0.071@15"},
        machine="Gas turbine",
        notes="Huang, Fujimura, Allaire, Lin and Li (2009), case 1: one size of weight, in fixed holes.",
    )


def _nuclear_turbine() -> Job:
    critical = (
        "30@210 0.0364@81 0.0072@153 0.0071@138",
        "15@160 0.0300@45 0.0034@264 0.0028@242",
        "78@9 0.0047@35 0.0350@35 0.0116@306",
        "85@4 0.0064@76 0.0467@70 0.0040@14",
        "74@177 0.0066@191 0.0152@103 0.0561@81",
        "51@175 0.0311@196 0.0450@93 0.0686@69",
    )
    rated = (
        "25@260 0.0428@158 0.0178@240 0.0086@263",
        "16@105 0.0275@350 0.0151@61 0.0120@112",
        "15@145 0.0165@36 0.0351@28 0.0203@57",
        "31@26 0.0192@285 0.0705@190 0.0443@216",
        "58@235 0.0059@286 0.0226@209 0.0592@164",
        "23@52 0.0067@141 0.0183@57 0.0306@10",
    )
    most_holes = {"PL-4": 2, "PL-5": 2, "PL-8": 3}
    rows = {}
    for n, row in enumerate(critical, 3):
        rows[Point(f"No.{n} critical", sensor=f"No.{n}", speed="1340")] = row
    for n, row in enumerate(rated, 3):
        rows[Point(f"No.{n} rated", sensor=f"No.{n}", speed="1800", limit=10)] = row
    return _from_coefficients(
        [Plane(name, holes=40, weight_sizes=(350, 450, 580), max_holes=most) for name, most in most_holes.items()],
        rows,
        machine="Nuclear turbine",
        notes="Huang, Fujimura, Allaire, Lin and Li (2009), case 2. The coefficients are derived from its tables.",
    )


EXAMPLES: Mapping[str, Callable[[], Job]] = {
    "fan-with-blades": _fan_with_blades,
    "magnetic-bearing-two-plane": _magnetic_bearing,
    "fan-redundant-runs": _fan,
    "generator-grouped-trials": _generator,
    "dependent-planes": _dependent_planes,
    "turbine-1150mw": _turbine_1150mw,
    "gas-turbine": _gas_turbine,
    "nuclear-turbine": _nuclear_turbine,
}

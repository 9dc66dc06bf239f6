"""Random jobs on a simulated rotor that knows only its real weights. Every output must describe that rotor."""

import cmath
import math
from itertools import chain
from typing import NamedTuple

import numpy as np
import pytest

from rotorbal.balance.installed_weights import standing_weights
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.job.add_run import fitted_run
from rotorbal.workbook.job.read.job import read_job_book
from tests.balance.fit.jobs import noise
from tests.workbook.job.books import MemoryBook
from tests.workbook.job.test_add_run import put
from tests.workbook.job.test_trims import table, work_order

RADIUS = 200
KINDS = [
    {},
    {"Holes": 7},
    {"Holes": 12, "First hole": 10, "Numbering": "Against weight angle", "Max hole mass": 25},
    {"Holes": 6, "Weight sizes": "4; 9", "Max holes": 2},
    {"Correction": "Remove"},
    {"Correction": "Remove", "Holes": 12, "Drill diameter": 20, "Density": 7850, "Max depth": 6},
    {"Old weights": "Change"},
    {"Old weights": "Change", "Holes": 7, "Max per hole": 1},
    {"Old weights": "Change", "Holes": 6, "Weight sizes": "1 x 4", "Max holes": 2},
    {"Correction": "Slide"},
    {"Correction": "Slide", "Holes": 18},
]


class Real(NamedTuple):
    plane: str
    mass: float
    angle: float
    radius: float

    def typed(self, radius):
        return f"{self.mass}@{self.angle:.6f}" + (f" (radius {self.radius})" if self.radius != radius else "")


def polar(size, angle):
    return cmath.rect(size, math.radians(angle))


def typed(vector):
    return f"{abs(vector):.9f}@{math.degrees(cmath.phase(vector)) % 360:.9f}"


class Rotor:
    def __init__(self, seed):
        self.random = random = np.random.RandomState(seed)
        self.ratio = polar(0.7, 150) if seed % 4 == 3 else 0
        kinds = [KINDS[n] for n in random.choice([0, 1, 4] if self.ratio else len(KINDS), 2)]
        self.radius = {name: int(random.choice([RADIUS, 160, 250])) for name in "AB"}
        self.planes = {
            name: {"Radius": RADIUS, "Correction radius": self.radius[name], **kind}
            for name, kind in zip("AB", kinds, strict=True)
        }
        self.planes["B"] |= {"Follows": "A", "Ratio": typed(self.ratio)} if self.ratio else {}
        self.directions = random.choice(["Against rotation", "With rotation"], 2).tolist()
        self.as_totals = random.rand() < 0.3
        self.influence, self.weights = 0.2 * noise(random, 3, 2), []
        for name, plane in self.planes.items():
            count = 3 if plane.get("Correction") == "Slide" else random.randint(3)
            self.weights += [self.new_weight(name, self.radius[name]) for _ in range(count)]
        self.bare = self.influence @ (9 * noise(random, 2)) + 0.2 * noise(random, 3)

    def new_weight(self, name, radius):
        plane = self.planes[name]
        holes, first = plane.get("Holes", 36), plane.get("First hole", 0)
        taken = {w.angle for w in self.weights if w.plane == name}
        angle = self.random.choice(sorted({(first + 360 * n / holes) % 360 for n in range(holes)} - taken))
        mass = int(self.random.randint(5, 14)) * (-1 if plane.get("Correction") == "Remove" else 1)
        return Real(name, mass, float(angle), radius)

    def moments(self, weights):
        return np.array(
            [sum(polar(w.mass * w.radius, w.angle) for w in weights if w.plane == n) for n in "AB"], complex
        )

    def vibration(self, weights):
        masses = self.moments(weights) / RADIUS
        return self.bare + self.influence @ (masses if len(set(self.directions)) == 1 else masses.conj())

    def trials(self):
        """Each run's new weights, and whether they stay on."""
        for name in "A" if self.ratio else "AB":
            weights = [trial := self.new_weight(name, int(self.random.choice([RADIUS, self.radius[name]])))]
            if self.ratio:
                radius = trial.radius * self.radius["B"] / self.radius["A"]
                weights.append(Real("B", trial.mass * 0.7, (trial.angle + 150) % 360, radius))
            yield weights, self.planes[name].get("Correction") == "Remove" or self.random.rand() < 0.5

    def book(self):
        def cells(weights, radii):
            return ["; ".join(w.typed(radii[n]) for w in weights if w.plane == n) or None for n in "AB"]

        def column(name, stays, new):
            listed = cells(self.weights * self.as_totals + new, dict.fromkeys("AB", RADIUS))
            stays = None if self.as_totals else "yes" if stays else "no"
            return [name, stays, None, *listed, None, *map(typed, self.vibration(self.weights + new))]

        for name, text in zip("AB", cells(self.weights * (not self.as_totals), self.radius), strict=True):
            self.planes[name]["On rotor"] = text
        columns = [["Run", "Left on", "Weights", *"AB", "Readings", *"XYZ"], column("Initial", False, [])]
        trials = 0
        for weights, stays in self.trials():
            columns.append(column(f"Trial {(trials := trials + 1)}", stays, weights))
            self.weights += weights * (stays or (self.as_totals and trials == (1 if self.ratio else 2)))
        job = [*zip(("Phase direction", "Weight direction"), self.directions, strict=True)]
        job += [("Weights entered as", "Total on rotor" if self.as_totals else "Added")]
        return MemoryBook(Job=job, Runs=list(zip(*columns, strict=True)), Planes=table(**self.planes)), len(columns)

    def after(self, order):
        """The weights that stay and the new ones, when a fitter has done as the rows of action, angle and mass say."""
        staying, new, radius = list(self.weights), [], None
        for plane, action, angle, mass in order:
            if action in ("Take off", "Move from", "Slide from"):
                there = (
                    w for w in staying if w.plane == plane and abs(polar(mass, angle) - polar(w.mass, w.angle)) < 1e-3
                )
                staying.remove(old := next(there))
                radius = old.radius
            elif action != "Leave as it is":
                radius = radius if action.endswith(" to") else self.radius[plane]
                new.append(Real(plane, -mass if action == "Remove" else mass, angle, radius))
        return staying, new


def json_order(report):
    fit = report["fit"]
    for plane in "AB":
        yield from ((plane, "Take off", w["angle"], w["mass"]) for w in fit["take_off"].get(plane, ()))
        yield from ((plane, "Put on", w["angle"], w["mass"]) for w in fit["weights"].get(plane, ()))
        for slide in fit["slide"].get(plane, ()):
            yield from ((plane, f"Slide {end}", slide[end], slide["mass"]) for end in ("from", "to"))
        if plane not in fit["weights"] | fit["slide"]:
            yield plane, "Put on", *fit["correction"][plane][::-1]


def drawn(page, plane, direction, *names):
    """The rotor is drawn turning anticlockwise."""
    turn = 1 if direction == "Against rotation" else -1
    charts = [placed.chart for placed in page.charts if placed.chart.title == f"Plane {plane}"]
    for series in (series for chart in charts for series in chart.series if series.name in names):
        for row in range(series.x.top, series.x.bottom + 1):
            yield turn * math.degrees(math.atan2(*(page.cells[row, area.left].value for area in (series.x, series.y))))


def same_angles(first, second):
    first, second = ([polar(1, angle) for angle in angles] for angles in (first, second))
    return all(
        any(abs(a - b) < 1e-3 for b in others) for own, others in ((first, second), (second, first)) for a in own
    )


def check_rotor(seed):
    """Returns the kinds of action that the job came to."""
    rotor = Rotor(seed)
    book, columns = rotor.book()
    outcome = solve_book(book, fit_seconds=0.2)
    report, pages = outcome.json, outcome.pages
    order = work_order(pages[1])
    staying, new = rotor.after(order)
    radii = np.array(list(rotor.radius.values()))

    def vectors(pairs, within=2e-3):
        return pytest.approx([polar(*pair) for pair in pairs.values()], abs=within)

    total, correction = (np.array([polar(*pair) for pair in report[key].values()]) for key in ("total", "correction"))
    assert list(total - correction) == pytest.approx(list(rotor.moments(rotor.weights) / radii), abs=1e-3), seed
    predicted = report.get("fit", report)["residual"]
    # Three digits and whole degrees are within 1% of each weight.
    rounding = 0.01 * np.abs(rotor.influence).max() * sum(abs(w.mass) * w.radius / RADIUS for w in new)
    assert list(rotor.vibration(staying + new)) == vectors(predicted, rounding + 2e-3), seed
    if "fit" in report:
        exact = [*chain(*rotor.after(json_order(report)))]
        assert list(rotor.vibration(exact)) == vectors(predicted), seed
        assert list((rotor.moments(exact) - rotor.moments(rotor.weights)) / radii) == vectors(
            report["fit"]["correction"]
        )
        for plane in "AB":
            for weights, *names in ((staying, "Stays"), (new, "Fit here", "Remove here")):
                assert same_angles(
                    drawn(pages[1], plane, rotor.directions[1], *names), [w.angle for w in weights if w.plane == plane]
                ), seed
    if new or staying != rotor.weights:
        for page in pages:
            put(book, page.name, {spot: cell.value for spot, cell in page.cells.items()})
        put(book, "Runs", fitted_run(book).cells)
        read = rotor.vibration(staying + new)
        put(book, "Runs", {(7 + n, columns + 1): typed(vector) for n, vector in enumerate(read)})
        entered = standing_weights(read_job_book(book).job)
        if "fit" in report:  # a later work order may name them, so they must be the real ones
            named = report["fit"]["weights"] | report["fit"]["slide"]
            masses = (sorted(w.mass for w in each if w.plane in named) for each in (entered, staying + new))
            assert next(masses) == pytest.approx(next(masses)), seed
        seen, real = (
            sorted((w.plane, round(w.angle % 360, 3), w.mass * (w.radius or RADIUS)) for w in each)
            for each in (entered, staying + new)
        )
        assert [(*w[:2], pytest.approx(w[2], rel=1e-5)) for w in seen] == real, seed
        again = solve_book(book, fit_seconds=0).json
        total = [polar(*again["total"][n]) - polar(*again["correction"][n]) for n in "AB"]
        assert total == pytest.approx(list(rotor.moments(staying + new) / radii), abs=1e-3), seed
        assert [polar(*v) for v in again["residual"].values()] == vectors(report["residual"], 0.03), seed
    return {action for _, action, *_ in order}


@pytest.mark.slow
def test_work_order_json_drawing_prediction_and_add_run_agree_with_the_rotor():
    assert len({action for seed in range(16) for action in check_rotor(seed)}) == 7

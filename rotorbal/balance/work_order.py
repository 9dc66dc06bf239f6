"""The work order, with its weights as printed. The fitter weighs out those, so they too must keep the limits.

Masses and angles are rounded to the nearest. Where that breaks a limit, a randomised rounding moves each last digit by
-1, 0 or 1, and takes the nearest trial that keeps the limits. If there is none, it tries again with one more digit.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit, Placement, Slide
from rotorbal.balance.installed_weights import hole_of
from rotorbal.balance.job import Plane, Weight, correction_sign
from rotorbal.balance.optimise.problem import with_own_max_weights
from rotorbal.balance.sets import as_sets
from rotorbal.notation.phasor import Flags, Floats, decimals, degrees

Action = Literal["Take off", "Move from", "Move to", "Slide from", "Slide to", "Put on", "Remove"]

_MAX_DIGITS = 8
_TRIALS = 600

# The numbers of a work order are an array of 2 × steps. These are its rows.
_MASS = 0
_ANGLE = 1


class WorkOrderStep(NamedTuple):
    """One line of the work order. A move or a slide is two, one after the other."""

    action: Action
    weight: Weight
    """Negative if it leaves the rotor. Unless it has a radius, it is at the correction radius."""
    hole: int | None = None
    depth: float | None = None


def work_order(ideal: ContinuousSolution, fit: Fit | None, digits: int = 3) -> list[WorkOrderStep]:
    """Plane by plane: take off, move, put on. Three digits go with whole degrees, four with tenths, and so on."""
    steps = [step for plane in ideal.job.planes for step in _exact_steps(ideal, fit, plane)]
    if not steps:
        return []
    masses, angles = _Rounding(ideal, fit, steps).rounded(digits).tolist()
    return [
        step._replace(weight=replace(step.weight, mass=mass, angle=angle % 360))
        for step, mass, angle in zip(steps, masses, angles, strict=True)
    ]


class _Rounding:
    """The rounding of one work order's masses and angles."""

    def __init__(self, ideal: ContinuousSolution, fit: Fit | None, steps: Sequence[WorkOrderStep]) -> None:
        job_planes = ideal.job.planes
        index_of = {plane.name: index for index, plane in enumerate(job_planes)}
        self.ideal = ideal
        self.by_plane = with_own_max_weights(ideal.problem, ideal.job, ideal.log)
        self.exact = np.array([[step.weight.mass for step in steps], [step.weight.angle for step in steps]])
        self.roundable = np.zeros(self.exact.shape, bool)
        """Listed sizes, old weights and the angles of holes are printed as they are."""
        self.capped = np.zeros(len(steps), bool)
        """The steps whose mass must not be nudged upwards, as a hole may be full."""
        self.min_digits = np.zeros(len(steps), int)
        self.to_planes = np.zeros((len(steps), len(job_planes)))
        """Steps × planes: sums the steps' vectors by plane, at the correction radius."""
        for row, step in enumerate(steps):
            index = index_of[step.weight.plane]
            plane = job_planes[index]
            is_new = step.action in ("Put on", "Remove")
            self.roundable[_MASS, row] = is_new and not plane.weight_sizes
            self.roundable[_ANGLE, row] = (is_new or step.action == "Slide to") and plane.holes is None
            self.capped[row] = bool(plane.max_hole_mass or plane.max_total_mass or plane.max_depth)
            self.to_planes[row, index] = _leverage(step.weight, plane)
            # A degree's error in a heavy sliding or cut weight may be more than the whole correction.
            if fit and (fit.take_off.get(plane.name) or plane.name in fit.slide):
                self.min_digits[row] = 4
        # The steps list more mass than the budget counts, such as sliding weights. Rounding may add what is unspent.
        counted_mass = fit.mass if fit else float(ideal.problem.mass(ideal.optimum.correction))
        self.uncounted_mass = np.abs(self.exact[_MASS]).sum() - counted_mass
        self.kept_by_exact = self._tests(self.exact[None])[0]

    def rounded(self, digits: int) -> Floats:
        """The numbers to print, with as few digits beyond `digits` as will keep the limits."""
        nudges = self._random_nudges()
        for shown in range(digits, _MAX_DIGITS + 1):
            scale = self._scale(shown)
            last_digits = np.round(self.exact * scale)
            nearest = np.where(self.roundable, last_digits / scale, self.exact)
            if self._keeps_limits(nearest[None])[0]:
                break
            trials = np.where(self.roundable, (last_digits + nudges) / scale, self.exact)
            trials = trials[self._keeps_limits(trials)]
            if len(trials):
                squared_error = np.sum(((trials - self.exact) * scale) ** 2, axis=(1, 2))
                return trials[squared_error.argmin()]
        return nearest

    def _scale(self, digits: int) -> Floats:
        """For each number, the power of ten that brings its last printed digit to the units."""
        step_digits = np.maximum(digits, self.min_digits)
        mass_decimals = list(map(decimals, self.exact[_MASS].tolist(), step_digits.tolist()))
        angle_decimals = step_digits - 3
        return 10.0 ** np.array([mass_decimals, angle_decimals])

    def _random_nudges(self) -> NDArray[np.int64]:
        """Trials × 2 × steps: what to add to each last digit."""
        nudges = np.random.default_rng(0).integers(-1, 2, (_TRIALS, *self.exact.shape))
        towards_zero = -np.sign(self.exact[_MASS, self.capped]).astype(int)
        nudges[:, _MASS, self.capped] = np.abs(nudges[:, _MASS, self.capped]) * towards_zero
        return nudges

    def _keeps_limits(self, trials: Floats) -> Flags:
        """Whether each of a stack of trials passes every test that the exact numbers pass."""
        return np.asarray(self._tests(trials)[:, self.kept_by_exact].all(axis=1))

    def _tests(self, trials: Floats) -> Flags:
        """Trials × tests: the Limits, the Weight budget, each plane's Max weight and each follower's Ratio."""
        job = self.ideal.job
        problem = self.ideal.problem
        masses = trials[:, _MASS]
        directions = np.asarray(np.exp(1j * np.radians(trials[:, _ANGLE])), complex)
        vectors = (masses * directions) @ self.to_planes
        if job.weight_direction != job.phase_direction:  # the problem is in the phase direction
            vectors = vectors.conj()
        # A follower is rounded apart from its leader, so its own weight is tested and not its share of the set.
        within_limits = problem.within_limits(as_sets(job, vectors, tolerance=0.0))
        within_budget = problem.within_budget(np.abs(masses).sum(axis=1) - self.uncounted_mass)
        within_max_weights = self.by_plane.within_max_weight(vectors)
        in_ratio = as_sets(job, vectors)[:, ~problem.free] == 0
        return np.column_stack([within_limits, within_budget, within_max_weights, in_ratio])


def _leverage(weight: Weight, plane: Plane) -> float:
    """The mass at the correction radius that one unit of this weight equals."""
    if not weight.radius:
        return 1.0
    return weight.radius / (plane.correction_radius or plane.radius or 1.0)


def _exact_steps(ideal: ContinuousSolution, fit: Fit | None, plane: Plane) -> Iterator[WorkOrderStep]:
    """One plane's steps, before rounding."""
    if fit and plane.name in fit.slide:
        return _slide_steps(plane, fit.slide[plane.name])
    if fit and plane.name in fit.weights:
        return _change_steps(plane, fit.take_off.get(plane.name, ()), fit.weights[plane.name])
    correction = fit.correction if fit else ideal.optimum.correction
    vector = ideal.by_plane(correction)[plane.name]
    if not vector:
        return iter(())
    sign = correction_sign(plane)
    return _change_steps(plane, (), [Placement(0, degrees(sign * vector), sign * abs(vector))])


def _change_steps(plane: Plane, take_off: Sequence[Placement], put_on: Sequence[Placement]) -> Iterator[WorkOrderStep]:
    """The weights to take off, to move and to put on. A weight that comes off while its like goes on is a move."""

    def step(action: Action, placement: Placement, sign: int = 1) -> WorkOrderStep:
        weight = Weight(plane.name, sign * placement.mass, placement.angle, radius=placement.radius)
        return WorkOrderStep(action, weight, placement.hole or None, placement.depth)

    needed = Counter(new.mass for new in put_on)
    if plane.old_weights == "swap" and all(count <= plane.box.get(mass, 0) for mass, count in needed.items()):
        # Hole by hole, so that a flange is never short of more than one bolt.
        for old, new in zip(sorted(take_off, key=lambda old: old.hole), put_on, strict=True):
            yield step("Take off", old, -1)
            yield step("Put on", new)
        return

    unmatched = list(put_on)
    moves = []
    for old in take_off:
        destination = next((new for new in unmatched if new.mass == old.mass), None)
        if destination is None or old.radius is not None:
            yield step("Take off", old, -1)
        else:
            unmatched.remove(destination)
            moves += [step("Move from", old, -1), step("Move to", destination)]
    yield from moves
    action: Action = "Remove" if plane.correction == "remove" else "Put on"
    for new in unmatched:
        yield step(action, new)


def _slide_steps(plane: Plane, slides: Sequence[Slide]) -> Iterator[WorkOrderStep]:
    """Two steps for each weight that moves."""

    def step(action: Action, mass: float, angle: float, radius: float | None) -> WorkOrderStep:
        weight = Weight(plane.name, mass, angle, radius=radius)
        notch = hole_of(np.array(plane.hole_angles), angle)
        if notch is None:
            return WorkOrderStep(action, weight)
        return WorkOrderStep(action, weight, notch + 1)

    for slide in slides:
        if slide.to_angle != slide.from_angle:
            yield step("Slide from", -slide.mass, slide.from_angle, slide.radius)
            yield step("Slide to", slide.mass, slide.to_angle, slide.radius)

"""The work order, with its weights as printed. The fitter weighs out those, so they too must keep the limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit, Placement, Slide
from rotorbal.balance.installed_weights import hole_of
from rotorbal.balance.job import Plane, Weight, correction_sign
from rotorbal.balance.optimise.problem import LIMIT_SLACK
from rotorbal.balance.sets import as_sets
from rotorbal.notation.phasor import Complexes, Flags, decimals, degrees

Action = Literal["Take off", "Move from", "Move to", "Slide from", "Slide to", "Put on", "Remove"]

_MOST_DIGITS, _TRIES = 8, 600


@dataclass(frozen=True)
class WorkOrderStep:
    """One line of the work order. A move or a slide is two, one after the other."""

    action: Action
    weight: Weight
    """Negative if it leaves the rotor. Unless it has a radius, it is at the correction radius."""
    hole: int | None = None
    depth: float | None = None


def printed_weights(ideal: ContinuousSolution, fit: Fit | None, digits: int = 3) -> list[Weight]:
    return [step.weight for step in work_order(ideal, fit, digits)]


def work_order(ideal: ContinuousSolution, fit: Fit | None, digits: int = 3) -> list[WorkOrderStep]:
    """Plane by plane: take off, move, put on. Three digits go with whole degrees, four with tenths, and so on.

    Where plain rounding breaks a limit, last digits are moved by one. If that is not enough, more digits are given.
    """
    steps = [step for plane in ideal.job.planes for step in _exact_steps(ideal, fit, plane)]
    if not steps:
        return []
    names = [plane.name for plane in ideal.job.planes]
    planes = [ideal.job.planes[names.index(step.weight.plane)] for step in steps]
    pairs = list(zip(steps, planes, strict=True))
    levers = [s.weight.radius / (p.correction_radius or p.radius or 1.0) if s.weight.radius else 1.0 for s, p in pairs]
    into_planes = np.array([[plane.name == name for name in names] for plane in planes]) * np.array(levers)[:, None]
    numbers = np.array([[step.weight.mass for step in steps], [step.weight.angle for step in steps]])
    new = np.array([step.action in ("Put on", "Remove") for step in steps])
    loose = [plane.holes is None and step.action in ("Put on", "Remove", "Slide to") for step, plane in pairs]
    free = np.array([new & [not plane.weight_sizes for plane in planes], loose])
    moves = np.random.default_rng(0).integers(-1, 2, (_TRIES, *numbers.shape)) * free
    capped = [bool(plane.max_hole_mass or plane.max_total_mass or plane.max_depth) for plane in planes]
    moves[:, 0, capped] = -np.abs(moves[:, 0, capped]) * np.sign(numbers[0, capped]).astype(int)
    used = fit.mass if fit else float(ideal.problem.mass(ideal.optimum.correction))
    most_mass = np.abs(numbers[0]).sum() + ideal.problem.budget * (1 + 2 * LIMIT_SLACK) - used

    def keeps_limits(choices: np.ndarray) -> Flags:
        vectors = (choices[:, 0] * np.exp(1j * np.radians(choices[:, 1]))) @ into_planes
        vectors = vectors if ideal.job.mirror(1j) == 1j else vectors.conj()
        return _keeps_limits(ideal, as_sets(ideal.job, vectors)) & (np.abs(choices[:, 0]).sum(axis=1) <= most_mass)

    hopeless = not keeps_limits(numbers[None])[0]
    # A degree's error in a heavy sliding or cut weight may be more than the whole correction.
    finer = np.array([bool(fit and (fit.take_off.get(p.name) or p.name in fit.slide)) for p in planes])
    for shown in range(digits, _MOST_DIGITS + 1):
        own = np.where(finer, max(shown, 4), shown)
        scale = 10.0 ** np.array([list(map(decimals, numbers[0].tolist(), own.tolist())), own - 3])
        chosen = np.where(free, np.round(numbers * scale) / scale, numbers)
        if hopeless or keeps_limits(chosen[None])[0]:
            break
        choices = np.where(free, (np.round(numbers * scale) + moves) / scale, numbers)
        if len(choices := choices[keeps_limits(choices)]):
            chosen = choices[np.sum(((choices - numbers) * scale) ** 2, axis=(1, 2)).argmin()]
            break
    rounded = zip(steps, *chosen.tolist(), strict=True)
    return [replace(step, weight=replace(step.weight, mass=mass, angle=angle % 360)) for step, mass, angle in rounded]


def _exact_steps(ideal: ContinuousSolution, fit: Fit | None, plane: Plane) -> Iterator[WorkOrderStep]:
    if fit and plane.name in fit.slide:
        return _slides(plane, fit.slide[plane.name])
    if fit and plane.name in fit.weights:
        return _changes(plane, fit.take_off.get(plane.name, ()), fit.weights[plane.name])
    sign, vector = (
        correction_sign(plane),
        ideal.by_plane(fit.correction if fit else ideal.optimum.correction)[plane.name],
    )
    return _changes(plane, (), [Placement(0, degrees(sign * vector), sign * abs(vector))] if vector else [])


def _changes(plane: Plane, take_off: Sequence[Placement], put_on: Sequence[Placement]) -> Iterator[WorkOrderStep]:
    def step(action: Action, placed: Placement, sign: int = 1) -> WorkOrderStep:
        weight = Weight(plane.name, sign * placed.mass, placed.angle, radius=placed.radius)
        return WorkOrderStep(action, weight, placed.hole or None, placed.depth)

    new, moves = list(put_on), []
    for off in take_off:
        if same := [on for on in new if on.mass == off.mass and off.radius is None]:
            new.remove(same[0])
            moves += [step("Move from", off, -1), step("Move to", same[0])]
        else:
            yield step("Take off", off, -1)
    yield from moves
    yield from (step("Remove" if plane.correction == "remove" else "Put on", on) for on in new)


def _slides(plane: Plane, slides: Sequence[Slide]) -> Iterator[WorkOrderStep]:
    for slide in (slide for slide in slides if slide.to_angle != slide.from_angle):
        ends: tuple[tuple[Action, int, float], ...] = (
            ("Slide from", -1, slide.from_angle),
            ("Slide to", 1, slide.to_angle),
        )
        for action, sign, angle in ends:
            hole = hole_of(np.array(plane.hole_angles), angle)
            weight = Weight(plane.name, sign * slide.mass, angle, radius=slide.radius)
            yield WorkOrderStep(action, weight, None if hole is None else hole + 1)


def _keeps_limits(ideal: ContinuousSolution, corrections: Complexes) -> Flags:
    problem, most = ideal.problem, 1 + 2 * LIMIT_SLACK
    light = np.all(np.abs(corrections + problem.on_rotor) <= problem.max_weight * most, axis=1)
    return light & (problem.limit_use(corrections) <= most)

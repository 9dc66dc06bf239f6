"""What the engineer should know about a fit."""

from collections.abc import Iterator, Mapping

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit.relaxation import objective_size
from rotorbal.balance.fit.ring import ROUNDING, Ring
from rotorbal.balance.fit.search import Outcome
from rotorbal.balance.fit.split import exact_splits
from rotorbal.balance.optimise.problem import LIMIT_SLACK
from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import Complexes, format_angle, format_number

_WAY_OUT = "Allow more holes, more weights in a hole or other sizes"


def overweight_planes(ideal: ContinuousSolution, correction: Complexes) -> list[int]:
    problem = ideal.problem
    most = problem.max_weight + 2 * LIMIT_SLACK * (np.abs(problem.on_rotor) + np.abs(correction))
    return np.flatnonzero(np.abs(correction + problem.on_rotor) > most).tolist()


def fit_notices(
    ideal: ContinuousSolution,
    rings: Mapping[int, Ring],
    outcome: Outcome,
    tolerance: float,
    timed_out: bool,
    mass: float,
) -> Iterator[Notice]:
    yield from _limit_notices(ideal, outcome)
    job, answer, unit = ideal.job, outcome.answer, ideal.job.vibration_unit
    best = float(ideal.problem.score(ideal.optimum.correction))
    close = 1e-3 * objective_size(ideal.problem)
    as_good = answer.factor <= (ideal.optimum.limit_factor or 1) and answer.score <= best + close
    for plane, ring in rings.items():
        yield from _ring_notices(ideal, plane, ring, as_good)
    if mass > ideal.problem.budget * (1 + 2 * LIMIT_SLACK):
        yield Notice(
            "fit-breaks-budget",
            f"In the holes, the weights come to {format_number(mass, 4)} {job.mass_unit}, which is over the Weight "
            "budget. Raise it, or allow more holes.",
        )
    sliding = [n for n, plane in enumerate(job.planes) if plane.use and plane.correction == "slide"]
    reach = np.abs(answer.correction + ideal.problem.on_rotor) >= 0.9999 * ideal.problem.max_weight
    if short := [
        job.planes[n].name for n in sliding if reach[n] or (not rings and answer.score > best + close + tolerance)
    ]:
        yield Notice(
            "slide-limit",
            f"The sliding weights of {listed(short)} can do no more, and other masses may leave less vibration. "
            "Weights that are given one angle go as close together as they will.",
        )
    fewest = any(ring.plane.weight_sizes and ring.plane.max_holes is None for ring in rings.values())
    fewest &= not ideal.problem.by_mass
    if fewest and answer.factor == 1 and answer.score > (best + tolerance) * (1 + LIMIT_SLACK) + ROUNDING * tolerance:
        yield Notice(
            "fit-tolerance",
            f"No weights were found that come within Fit tolerance of the ideal {format_number(best)} {unit}: these "
            f"leave {format_number(answer.score)} {unit}. {_WAY_OUT}.",
        )
    if timed_out and not outcome.proven:
        yield Notice(
            "fit-timed-out",
            "The search for weights ran out of time on this computer, so solving again may give other weights.",
        )


def _limit_notices(ideal: ContinuousSolution, outcome: Outcome) -> Iterator[Notice]:
    job, answer = ideal.job, outcome.answer
    nothing = "No weights that fit the holes can" if outcome.hopeless else "No weights were found that"
    kept = {plane.name for plane in job.planes if plane.old_weights == "keep" and plane.correction == "add"}
    if any(weight.mass > 0 and weight.plane in kept for weight in ideal.log.on_rotor):
        nothing = "While the old weights stay on, nothing was found to"
    if answer.factor > 1:
        use = np.abs(ideal.problem.residual(answer.correction)) / ideal.problem.limit
        way_out = "The ideal correction cannot keep them either" if ideal.optimum.limit_factor else _WAY_OUT
        yield Notice(
            "fit-breaks-limit",
            f"{nothing} keep every Limit. The nearest found leave {job.points[int(use.argmax())].name} "
            f"{format_number(100 * (answer.factor - 1), 2)}% over its Limit. {way_out}.",
        )
    for plane in overweight_planes(ideal, answer.correction):
        total = abs(answer.correction[plane] + ideal.problem.on_rotor[plane])
        yield Notice(
            "fit-breaks-max-weight",
            f"{nothing} bring {plane_title(job.planes[plane].name)} within its Max weight. The nearest leave a "
            f"total of {format_number(total, 4)} {job.mass_unit}. Take off a weight left on, or raise Max weight.",
        )


def _ring_notices(ideal: ContinuousSolution, plane: int, ring: Ring, as_good: bool) -> Iterator[Notice]:
    name, correction = plane_title(ring.plane.name), ideal.optimum.correction
    if correction[plane] and not ring.open.any() and not ring.old:
        yield Notice(
            "no-open-holes",
            f"No hole of {name} can be used, so it gets nothing. Check its Blocked holes, Sector, Max per "
            "hole and mass limits, and the weights left on.",
        )
    elif not (ring.plane.weight_sizes or as_good) and exact_splits(ideal.problem, {plane: ring}, correction) is None:
        yield Notice(
            "inexact-split",
            f"The ideal weight of {name} cannot be split exactly over its open holes within its limits. The "
            "weights given are the best found for the whole machine with those holes."
            + (" Max per hole closes those that hold a weight." if (ring.taken >= ring.places).any() else ""),
        )
    if ring.strays and ring.plane.holes is not None and ring.plane.places == 1:
        angles = listed([format_angle(weight.angle, 1) for weight in ring.strays])
        yield Notice(
            "weight-between-holes",
            f"What was left on {name} at {angles} is not at a hole, so no hole is kept clear for it. If it "
            "covers one, add that to Blocked holes.",
        )

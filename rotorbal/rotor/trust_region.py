"""Sequential semidefinite programming in a trust region: from one starting design to a locally best one.

Over the coordinates x of the design space, it minimises the exact penalty function

    merit(x) = ln γ(x) + PENALTY × max(instability(x), 0)

where γ is the certified bound on Y / allowed. Each step solves the linearised LMIs of `lmi.best_step` within a box.
The ratio of the actual change of merit to the predicted one accepts or rejects the step, and sets the next radius.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from rotorbal.errors import SolverError
from rotorbal.notation.phasor import Floats
from rotorbal.rotor import lmi
from rotorbal.rotor.design_space import DesignSpace
from rotorbal.rotor.matrices import Matrices, assemble, nearest_roots, roots, with_discs
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.rational_fit import fit_segments
from rotorbal.rotor.response import Response, Span, bound_spans, response_loads
from rotorbal.rotor.stability import (
    can_be_unstable,
    growth_peaks,
    growth_ratio,
    instability_lower_bound,
    min_modes_for_stability,
    scan_speeds,
    slow_roots,
)

PENALTY = 50.0
"""What a unit of instability costs, against a unit of ln γ."""
_STABILITY_MARGIN = 2e-4
"""Added to the instability, so that a design ends strictly stable. It is about that fraction of the required speed."""
_ACTIVE_FRACTION = 0.3
"""Stretches of speed where the response is below this fraction of the peak are left out of a step."""
_OIL_FILM_GROWTH = 0.05
"""About how much damping ratio a whirl on oil films loses as the speed doubles."""
_MAX_STEPS = 60
_INITIAL_RADIUS = 0.15
_MAX_RADIUS = 0.5
_MIN_RADIUS = 1e-5
_MIN_PREDICTED_DECREASE = 1e-4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A rotor with trial discs. What is worked out about it is cached."""

    rotor: Rotor
    base_model: Matrices | None = None
    """From `condensed_base_model`. Without it, the full model is used."""

    @cached_property
    def response(self) -> Response:
        if self.base_model is None:
            return Response(self.rotor, assemble(self.rotor))
        designed = [disc for disc in self.rotor.discs if disc.design]
        return Response(self.rotor, with_discs(self.base_model, designed, self.rotor.density))

    @cached_property
    def factor(self) -> float:
        """The peak of Y / allowed."""
        return self.response.bound_factor(bound_spans(self.rotor))

    @cached_property
    def certificates(self) -> list[lmi.Certificate]:
        """One for each segment whose response is near enough to the peak to matter."""
        segments = fit_segments(self.response, bound_spans(self.rotor), self.factor, above=_ACTIVE_FRACTION)
        return [lmi.certify(segment) for segment in segments]

    @property
    def certified_factor(self) -> float:
        """γ: what `certificates` prove for Y / allowed."""
        if math.isinf(self.factor):
            return math.inf
        return max(certificate.factor for certificate in self.certificates)

    def bound_over(self, spans: tuple[Span, ...]) -> float:
        """What the LMIs certify for Y / allowed, with no stretch of speed left out."""
        factor = self.response.bound_factor(spans)
        if math.isinf(factor):
            return factor
        return max(lmi.certify(segment).factor for segment in fit_segments(self.response, spans, factor))

    @cached_property
    def instability(self) -> float:
        """The largest scaled growth ratio up to the required speed, plus a margin. Above zero, it is penalised."""
        growths = [growth_ratio(self._stability_model, speed) for speed in self._least_stable_speeds]
        return max(growths, default=-math.inf) / self._growth_scale + _STABILITY_MARGIN

    def merit(self) -> float:
        """What the descent minimises."""
        return math.log(self.certified_factor) + PENALTY * max(self.instability, 0)

    def linearised_instability(self, perturbed: list["Candidate"]) -> lmi.LinearConstraints:
        """Each slow mode's instability, with its gradient from a finite difference in each coordinate.

        In modal coordinates, Lyapunov's LMI is these rows.
        """
        perturbed_models = [candidate.response.matrices.project(self._stability_basis) for candidate in perturbed]
        blocks = [np.zeros((0, 1 + len(perturbed)))]
        for speed in self._least_stable_speeds:
            present_roots = slow_roots(self._stability_model, speed)
            columns = [present_roots]
            for model in perturbed_models:
                columns.append(nearest_roots(present_roots, roots(model.at_speed(speed))))
            tracked = np.column_stack(columns)
            scales = [candidate._growth_scale for candidate in (self, *perturbed)]
            blocks.append(tracked.real / np.abs(tracked) / scales)
        growth = np.vstack(blocks)  # [mode at a speed, this candidate and then each perturbed one]
        jacobian = (growth[:, 1:] - growth[:, :1]) / lmi.FINITE_DIFFERENCE
        return lmi.LinearConstraints(growth[:, 0] + _STABILITY_MARGIN, jacobian)

    @cached_property
    def _stability_basis(self) -> Floats:
        matrices = self.response.matrices
        min_modes = max(6, min_modes_for_stability(matrices))
        return matrices.reduction_basis(self.rotor.required_speed_rpm * RPM, min_modes)

    @cached_property
    def _stability_model(self) -> Matrices:
        return self.response.matrices.project(self._stability_basis)

    @cached_property
    def _least_stable_speeds(self) -> list[float]:
        """The required speed, and each local maximum of the growth ratio below it."""
        if not can_be_unstable(self._stability_model):
            return []
        required = self.rotor.required_speed_rpm * RPM
        growth = cache(partial(growth_ratio, self._stability_model))
        peaks = growth_peaks(growth, scan_speeds(self.response.matrices, required))
        return [required, *(speed for speed in peaks if speed < required)]

    @cached_property
    def _growth_scale(self) -> float:
        """The scale on which growth changes: from internal damping, it is the first mode's damping ratio at rest."""
        matrices = self.response.matrices
        scale = matrices.internal_damping * instability_lower_bound(matrices) / 2
        if matrices.supports.can_destabilise:
            scale += _OIL_FILM_GROWTH
        return scale or 1.0


def condensed_base_model(rotor: Rotor) -> Matrices:
    """The rotor without the discs to design, condensed so that it holds for any size of them.

    A search then takes as long on 200 elements as on 20.
    """
    fixed_discs = [disc for disc in rotor.discs if not disc.design]
    matrices = assemble(replace(rotor, discs=fixed_discs))
    nodes = sorted({disc.node for disc in rotor.discs if disc.design})
    forces = [matrices.displacement(node) for node in nodes]
    moments = [matrices.slope(node) for node in nodes]
    loads = np.unique([*response_loads(rotor, matrices), *forces, *moments], axis=0)
    return matrices.condensed(rotor.required_speed_rpm * RPM, min_modes=7, loads=list(loads))


def descend(space: DesignSpace, start: Candidate) -> Iterator[Candidate]:
    """The start, and then each accepted iterate. A start that the solver cannot certify gives nothing."""
    if math.isinf(_merit_or_inf(start)):
        return
    yield start
    current = start
    radius = _INITIAL_RADIUS
    for _ in range(_MAX_STEPS):
        if radius < _MIN_RADIUS:
            return
        try:
            step, predicted_change = _solve_subproblem(space, current, radius)
        except SolverError:
            radius /= 2
            continue
        if predicted_change > -_MIN_PREDICTED_DECREASE:
            return
        trial_rotor = space.feasible_rotor_near(space.coordinates(current.rotor) + step)
        trial = replace(current, rotor=trial_rotor)
        gain_ratio = (_merit_or_inf(trial) - _merit_or_inf(current)) / predicted_change
        radius = _update_radius(radius, gain_ratio, step_norm=float(np.abs(step).max()))
        if gain_ratio > 0:
            current = trial
            yield current


def _update_radius(radius: float, gain_ratio: float, step_norm: float) -> float:
    """Shrink the region after a poor step, and enlarge it after a good one that reached its boundary."""
    if gain_ratio < 0.25:
        return step_norm / 2.5
    if gain_ratio > 0.6 and step_norm > 0.9 * radius:
        return min(2 * radius, _MAX_RADIUS)
    return radius


def _merit_or_inf(candidate: Candidate) -> float:
    """The merit, which is infinite if the solver cannot certify the candidate."""
    try:
        return candidate.merit()
    except SolverError:
        return math.inf


def _solve_subproblem(space: DesignSpace, current: Candidate, radius: float) -> tuple[Floats, float]:
    """The best step of the linearised problem within the radius, and the change of merit that it predicts."""
    x = space.coordinates(current.rotor)
    perturbations = lmi.FINITE_DIFFERENCE * np.eye(len(x))
    perturbed = [replace(current, rotor=space.rotor_at(x + change)) for change in perturbations]
    perturbed_segments = []
    for certificate in current.certificates:
        perturbed_segments.append([certificate.segment.refit(candidate.response) for candidate in perturbed])
    rows, bounds = space.inequalities()
    # Clipped, so that rounding cannot make the zero step infeasible.
    limits = lmi.LinearConstraints(np.minimum(rows @ x - bounds, 0), rows)
    instability = current.linearised_instability(perturbed)
    return lmi.best_step(current.certificates, perturbed_segments, instability, limits, radius, PENALTY)

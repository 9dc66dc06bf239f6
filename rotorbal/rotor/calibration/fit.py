"""Maximum a posteriori fit of the parameters, by variable projection with Kaufman's Jacobian and several starts.

Run r reads

    y_r = G(z) (U x + g P w_r) + c

where G is the response of `receptance`, U spreads the unknown unbalance x over every node, P puts the known weights w
in their planes, and c is each probe's runout. A bow needs no term: it acts as a runout and a spread unbalance. The
complex gain g is 1 unless the pickup's angle or the radii are wrong, which only a change of weights can show.

x, g and c are linear, and have normal priors. Ridge regression eliminates them, and least squares finds z.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.calibration.parameters import Parameters
from rotorbal.rotor.calibration.receptance import Receptance, Transfer, probe_rows
from rotorbal.rotor.calibration.run_up import RunUp

_RELATIVE_ERROR = 0.05
_FLOOR = 0.015
"""The error of a small reading, as a share of its probe's largest."""
_QUIET_PROBE = 0.4
"""A probe's largest reading counts as at least this share of the loudest probe's."""
_INDEPENDENT_SPEEDS = 12
"""Neighbouring speeds share the model's error, so a run-up counts as no more than so many."""
_UNBALANCE_SPREAD = 2.0
"""A typical unbalance of the prior gives so many times the measured vibration."""
_RUNOUT_SPREAD = 0.15
_REMOVED_RUNOUT_SPREAD = 0.02
"""As shares of a probe's largest reading."""
_GAIN_SPREAD = 0.3
_UNBALANCE_MODES = 8
_MOST_EVALUATIONS = 30
_LARGEST_DEVIATION = 12.0
"""A trial step may go further from the prior than this, but the model is not asked to follow."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The best linear unknowns at one z."""

    z: Floats
    transfer: Transfer
    design: Complexes
    """The weighted readings for a unit of each linear unknown."""
    normal_matrix: Complexes
    linear: Complexes
    """x, c and g - 1, each over its prior's spread."""
    errors: Complexes
    """The weighted errors of the readings."""

    @cached_property
    def residuals(self) -> Floats:
        """With those of the priors. Half of their sum of squares is the negative log posterior."""
        circular = np.sqrt(2) * np.concatenate([self.errors, self.linear])
        return np.concatenate([circular.real, circular.imag, self.z])

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals) / 2

    @property
    def gain(self) -> complex:
        """g, as a lead."""
        return complex(1 + _GAIN_SPREAD * self.linear[-1])


class Fit:
    """The least-squares problem of one run-up."""

    def __init__(self, parameters: Parameters, run_up: RunUp) -> None:
        self.parameters = parameters
        self.loads = np.vstack([_unbalance_shapes(parameters, run_up), plane_rows(parameters, run_up)])
        self.receptance = Receptance(parameters, run_up, self.loads)
        self._shape_count = len(self.loads) - len(run_up.planes)
        self._nominal = self.receptance.transfer(np.zeros(len(parameters.prior_root)))
        self._take_readings(run_up)

    def _take_readings(self, run_up: RunUp) -> None:
        """Set the readings, their weights, and the spreads of the linear unknowns."""
        self.run_up = run_up
        self.measured = run_up.measured
        self._leads = np.nan_to_num(run_up.readings).conj()
        # The first run's weights are part of the unknown unbalance.
        self._weights = (run_up.weights - run_up.weights[0]).conj()

        amplitudes = np.abs(self._leads)
        peaks = np.maximum(amplitudes.max(axis=(0, 1)), _QUIET_PROBE * amplitudes.max())
        self.deviations = np.hypot(_RELATIVE_ERROR * amplitudes, np.maximum(_FLOOR * peaks, run_up.scatter))
        speed_counts = np.maximum(self.measured.sum(axis=1, keepdims=True), 1)
        shares = np.minimum(_INDEPENDENT_SPEEDS / speed_counts, 1)
        self.independent_readings = float(np.sum(shares * self.measured))
        self._row_weights = (np.sqrt(shares) / self.deviations)[self.measured]

        self._runout_spread = _REMOVED_RUNOUT_SPREAD * peaks
        if run_up.derivative == 0 and not run_up.is_less_runout:
            self._runout_spread = _RUNOUT_SPREAD * peaks
        unit_response = np.linalg.norm(self._nominal.readings[:, :, : self._shape_count], axis=2)
        # Means, which a resonance of the model that falls on a speed cannot dominate as it would squares.
        typical_response = np.broadcast_to(unit_response, amplitudes.shape)[self.measured].mean()
        self._unbalance_spread = _UNBALANCE_SPREAD * amplitudes[self.measured].mean() / typical_response

    def with_readings(self, run_up: RunUp) -> "Fit":
        """The problem for other readings of the same probes at the same speeds."""
        other = copy(self)
        other._take_readings(run_up)
        return other

    def with_trust(self, trust: Floats) -> "Fit":
        """The problem with each reading's weight multiplied by a factor, indexed [run, speed, probe]."""
        other = self.with_readings(self.run_up)
        other._row_weights = other._row_weights * trust[self.measured]
        return other

    @property
    def size(self) -> int:
        return int(self.parameters.prior_root.shape[1])

    def values(self, z: Floats) -> Floats:
        """The parameters at z."""
        return self.parameters.prior_root @ np.clip(z, -_LARGEST_DEVIATION, _LARGEST_DEVIATION)

    def at(self, z: Floats) -> Solution:
        """Ridge regression for the linear unknowns."""
        transfer = self.receptance.transfer(self.values(z))
        runs, speeds, probes = np.nonzero(self.measured)
        per_load = transfer.readings[speeds, probes]
        of_weights = np.sum(per_load[:, self._shape_count :] * self._weights[runs], axis=1)
        of_unbalance = self._unbalance_spread * per_load[:, : self._shape_count]
        of_runout = np.diag(self._runout_spread)[probes]

        weights = self._row_weights
        design = weights[:, None] * np.column_stack([of_unbalance, of_runout, _GAIN_SPREAD * of_weights])
        target = weights * (self._leads[self.measured] - of_weights)
        adjoint = design.conj().T
        normal_matrix = adjoint @ design + np.eye(design.shape[1])
        linear = np.linalg.solve(normal_matrix, adjoint @ target).astype(complex)
        return Solution(z.copy(), transfer, design, normal_matrix, linear, design @ linear - target)

    def jacobian(self, solution: Solution) -> Floats:
        """The derivatives of the residuals by z, with the linear unknowns following."""
        by_value = self.receptance.derivatives(self.values(solution.z), solution.transfer, self._amounts(solution))
        weighted = self._row_weights[:, None] * by_value[self.measured]
        root = self.parameters.prior_root
        direct = weighted.real @ root + 1j * (weighted.imag @ root)
        of_linear = -np.linalg.solve(solution.normal_matrix, solution.design.conj().T @ direct)
        circular = np.sqrt(2) * np.vstack([direct + solution.design @ of_linear, of_linear])
        return np.vstack([circular.real, circular.imag, np.eye(self.size)])

    def minimise(self, start: Floats, most_evaluations: int = _MOST_EVALUATIONS) -> Solution:
        """The local minimum that least squares reaches from a start."""
        from scipy.optimize import least_squares

        latest = self.at(start)

        def solution_at(step: Floats) -> Solution:
            nonlocal latest
            if not np.array_equal(start + step, latest.z):
                latest = self.at(start + step)
            return latest

        # The unknown is the step from the start, so that the first trust region is one standard deviation wide.
        found = least_squares(
            lambda step: solution_at(step).residuals,
            np.zeros(self.size),
            lambda step: self.jacobian(solution_at(step)),
            ftol=3e-3,
            max_nfev=most_evaluations,
        )
        return solution_at(found.x)

    def search(self, draws: int, starts: int, widening: float = 1.0) -> list[Solution]:
        """The minima from the best few of some seeded draws from the prior, with the lowest first."""
        random = np.random.default_rng(draws)
        candidates = widening * random.standard_normal((draws, self.size))
        candidates[:, -2 * len(self.run_up.probes) :] = 0  # the probes' gains make no local minima
        candidates[0] = 0
        misfits = [np.linalg.norm(self.at(z).errors) for z in candidates]
        minima = [self.minimise(z) for z in candidates[np.argsort(misfits)[:starts]]]
        return sorted(minima, key=lambda solution: solution.cost)

    def modelled(self, solution: Solution, transfer: Transfer) -> Complexes:
        """The readings that the model gives at the speeds of a transfer, as lags: [run, speed, probe]."""
        runout = self._runout_spread * solution.linear[self._shape_count : -1]
        leads = (transfer.readings @ self._amounts(solution)).transpose(2, 0, 1) + runout
        return leads.conj()

    def misfits(self, solution: Solution) -> Floats:
        """Each reading's distance from the model over its expected error. NaN where there is no reading."""
        return np.abs(self.modelled(solution, solution.transfer) - self.run_up.readings) / self.deviations

    def _amounts(self, solution: Solution) -> Complexes:
        """How much of each load is on the rotor, indexed [load, run]."""
        unbalance = self._unbalance_spread * solution.linear[: self._shape_count]
        in_every_run = np.repeat(unbalance[:, None], len(self._weights), axis=1)
        return np.vstack([in_every_run, solution.gain * self._weights.T])


def plane_rows(parameters: Parameters, run_up: RunUp) -> Floats:
    """The unbalance of one kg in each plane, in terms of the coordinates."""
    return np.array([plane.radius * parameters.matrices.displacement(plane.node) for plane in run_up.planes])


def _unbalance_shapes(parameters: Parameters, run_up: RunUp) -> Floats:
    """U, as rows: the distributions of unbalance that the probes can tell apart, each of unit prior variance.

    Each coordinate has an independent unbalance whose variance goes with its inertia, so a heavy disc may be both
    eccentric and skewed. Of all those, only their effects on the low modes and their static effects can be seen.
    """
    matrices = parameters.matrices
    nodes = range(1, parameters.rotor.node_count + 1)
    rows = np.array([row for node in nodes for row in (matrices.displacement(node), matrices.slope(node))])
    inertia = np.sum(rows @ matrices.mass * rows, axis=1)
    independent = np.sqrt(inertia)[:, None] * rows

    top_speed = float(run_up.speeds.max())
    visible = matrices.reduction_basis(top_speed / 2, _UNBALANCE_MODES, list(probe_rows(parameters, run_up)))
    return np.asarray(np.linalg.qr(independent @ visible).Q.T @ independent)

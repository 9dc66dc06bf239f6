"""A calibration from start to finish: the fit, its coefficients, and their uncertainty by the Laplace approximation.

About each minimum, the posterior of z is taken as normal with covariance (JᵀJ)⁻¹. The coefficients of draws from it go
to `uncertainty`, which adds what no parameter can express.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rotorbal.errors import Progress, no_progress
from rotorbal.notation.phasor import Complexes, Flags, Floats
from rotorbal.rotor.calibration.fit import Fit, Solution
from rotorbal.rotor.calibration.misfit import Misfit, find_misfit, fits
from rotorbal.rotor.calibration.parameters import Parameters
from rotorbal.rotor.calibration.receptance import Receptance
from rotorbal.rotor.calibration.run_up import RunUp
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.modes import Mode, critical_speeds
from rotorbal.rotor.uncertainty import sampled_uncertainty

_MOST_SPEEDS = 60
_SAMPLE_COUNT = 40
_SHORT_STEP = 1e-3
_OUTLIER = 3.0
"""A reading with this misfit has half its weight in the last fit."""
_MISFIT_UNCERTAINTY = 0.5
_WRONG_INPUT_UNCERTAINTY = 1.0
"""The least Uncertainty of a model that does not match, and of one that was fitted to readings which are wrong."""
_NEAR_MODE = 0.2
"""A speed within this share of a critical speed shows that mode."""
_ABOVE_TOP = 1.5
"""Critical speeds are listed up to this multiple of the highest speed read."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fitted model. Its vectors are lags in SI units, as those of the run-up."""

    fit: Fit
    solution: Solution
    misfit: Misfit | None
    influence: Complexes
    """Per kg, indexed [speed, probe, plane] as the run-up that was given."""
    uncertainty: float
    prior_uncertainty: float
    """What it would be if the readings had taught nothing."""

    @property
    def values(self) -> Floats:
        """The fitted parameters."""
        return self.fit.values(self.solution.z)

    @cached_property
    def spreads(self) -> Floats:
        """The posterior standard deviation of each parameter."""
        return np.asarray(
            np.linalg.norm(self.fit.parameters.prior_root @ _covariance_root(self.fit, self.solution), axis=1)
        )

    @property
    def pickup_error(self) -> float | None:
        """The degrees to add to the pickup's angle. None until a change of weights has shown it."""
        if not self.fit.run_up.has_known_weights:
            return None
        return math.degrees(np.angle(self.solution.gain))

    @cached_property
    def critical_speeds_before(self) -> tuple[Mode, ...]:
        return critical_speeds(assemble(self.fit.parameters.rotor), _ABOVE_TOP * self.fit.run_up.speeds[-1])

    @cached_property
    def critical_speeds_after(self) -> tuple[Mode, ...]:
        top_speed = _ABOVE_TOP * self.fit.run_up.speeds[-1]
        return critical_speeds(self.fit.parameters.changed_matrices(self.values, top_speed), top_speed)

    @property
    def is_near_a_mode(self) -> bool:
        """Whether any speed that was read is near a critical speed of the fitted model."""
        speeds = self.fit.run_up.speeds
        return any(np.abs(speeds / mode.root.imag - 1).min() <= _NEAR_MODE for mode in self.critical_speeds_after)

    def curves(self, speeds: Floats) -> tuple[Complexes, Complexes]:
        """The readings of the model as given and as fitted, each with its best unbalance: [run, speed, probe]."""
        fit = self.fit
        receptance = Receptance(fit.parameters, replace(fit.run_up, speeds=speeds), fit.loads)
        before, after = (
            fit.modelled(solution, receptance.transfer(fit.values(solution.z)))
            for solution in (fit.at(np.zeros(fit.size)), self.solution)
        )
        return before, after


def calibrate_model(rotor: Rotor, run_up: RunUp, wanted: Flags, progress: Progress = no_progress) -> Calibration:
    """Fit a valid rotor to a run-up. The uncertainty is that of the `wanted` points, indexed [speed, probe]."""
    fit = Fit(Parameters(rotor, len(run_up.probes)), run_up.thinned(_MOST_SPEEDS))
    progress("Fitting the model", 0.1)
    minima = fit.search(draws=60, starts=3)
    if not fits(fit, minima[0]):  # the supports may be much further out than is usual
        progress("Fitting the model", 0.3)
        minima = sorted([*minima, *fit.search(draws=150, starts=4, widening=2.0)], key=lambda each: each.cost)
    progress("Checking the fit", 0.6)
    misfit = find_misfit(fit, minima[0])
    if misfit is not None:
        fit, robust = _without_outliers(fit, minima[0])
        minima = [robust]
    solution = minima[0]

    receptance = Receptance(fit.parameters, run_up, fit.loads[-len(run_up.planes) :])

    def influence_at(z: Floats) -> Complexes:
        return (solution.gain * receptance.transfer(fit.values(z)).readings).conj()

    influence = influence_at(solution.z)
    normals = np.random.default_rng(0).standard_normal((_SAMPLE_COUNT, fit.size))
    samples = []
    for centre, steps in _posterior_draws(fit, minima, normals):
        # To first order, as the posterior is. A whole step would leave its curved valley, and move a sharp resonance.
        central = influence_at(centre)
        samples += [central + (influence_at(centre + _SHORT_STEP * step) - central) / _SHORT_STEP for step in steps]
    uncertainty = sampled_uncertainty(influence[wanted], np.array(samples)[:, wanted]).overall
    if misfit is not None:
        is_input_wrong = misfit.is_mirrored or misfit.is_miswired
        uncertainty = max(uncertainty, _WRONG_INPUT_UNCERTAINTY if is_input_wrong else _MISFIT_UNCERTAINTY)
    prior_samples = np.array([influence_at(z)[wanted] for z in normals])
    prior_uncertainty = sampled_uncertainty(influence_at(np.zeros(fit.size))[wanted], prior_samples).overall
    return Calibration(fit, solution, misfit, influence, uncertainty, max(prior_uncertainty, uncertainty))


def _without_outliers(fit: Fit, solution: Solution) -> tuple[Fit, Solution]:
    """Iteratively reweighted least squares, so that what the model cannot match bends it less."""
    for _ in range(2):
        misfits = np.nan_to_num(fit.misfits(solution))
        fit = fit.with_trust(1 / np.sqrt(1 + (misfits / _OUTLIER) ** 4))
        solution = fit.minimise(solution.z)
    return fit, solution


def _covariance_root(fit: Fit, solution: Solution) -> Floats:
    """A root of the posterior covariance of z."""
    jacobian = fit.jacobian(solution)
    return np.asarray(np.linalg.inv(np.linalg.cholesky(jacobian.T @ jacobian)).T)


def _posterior_draws(fit: Fit, minima: list[Solution], normals: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Each minimum's z, with random steps from it. The minima share the rows of `normals` by their posterior odds."""
    odds = np.exp([minima[0].cost - solution.cost for solution in minima])
    ends = np.round(np.cumsum(odds) / odds.sum() * len(normals)).astype(int)
    for solution, own in zip(minima, np.split(normals, ends[:-1]), strict=True):
        yield solution.z, own @ _covariance_root(fit, solution).T

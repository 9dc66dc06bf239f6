"""The synchronous response of a rotor with changed supports, by modal receptance and structural modification.

On isotropic reference springs k, the forward and backward whirls of `synchronous` are uncoupled. With K the stiffness
of the shaft on those springs, s the factor on the shaft's stiffness, and W the speed,

    Z_forward = s K - W² (M - P)        Z_backward = s (1 + 2iηW) K - W² (M + P)

One eigenproblem for each gives their receptance H at any s and W, with every mode kept. The real supports differ from
the springs by a dynamic stiffness Δ of low rank. By the Woodbury identity, with e for the supports' extensions, p for
the probes and u for the loads,

    response = H_pu - R Δ H_eu        R = H_pe (I + Δ H_ee)⁻¹        d response = -R dΔ e

Angles here are leads, as in `synchronous`.
"""

from dataclasses import dataclass

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.calibration.parameters import Kind, Parameters
from rotorbal.rotor.calibration.run_up import RunUp
from rotorbal.rotor.influence import PROBE_WEIGHTS

_FROM_WHIRL = np.array([[1, 1], [-1j, 1j]])
"""The motion along y and z of a unit forward whirl and of a unit backward one."""
_TO_WHIRL_MATRIX = np.kron(np.linalg.inv(_FROM_WHIRL), _FROM_WHIRL.T).T
"""Takes a flattened 2 × 2 stiffness from y and z to the two whirls."""
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Transfer:
    """The response to each load at one value of the parameters."""

    readings: Complexes
    """[speed, probe, load]."""
    extensions: Complexes
    """e, indexed [speed, whirl, support, load]."""
    support_to_probe: Complexes
    """R in the probes' readings, indexed [speed, probe, whirl, support]."""


class Receptance:
    """The readings of a run-up's probes at its speeds, for unbalances whose distributions are the rows of `loads`."""

    def __init__(self, parameters: Parameters, run_up: RunUp, loads: Floats) -> None:
        from scipy.linalg import eigh

        matrices = parameters.matrices
        self._parameters = parameters
        self._speeds = run_up.speeds
        self._nominal = matrices.supports.at(run_up.speeds)
        self._internal_damping = matrices.internal_damping

        stiffness, damping = self._nominal[:, :, [0, 1], [0, 1]].transpose(1, 0, 2, 3)
        self._springs = np.hypot(stiffness, run_up.speeds[:, None, None] * damping).mean(axis=(0, 1))
        reference = matrices.bending + (matrices.incidence.T * self._springs) @ matrices.incidence

        ports = np.vstack([matrices.incidence, probe_rows(parameters, run_up)])
        forward_flexibility, forward_modes = eigh(matrices.mass - matrices.polar, reference)
        backward_flexibility, backward_modes = eigh(matrices.mass + matrices.polar, reference)
        self._flexibility = (forward_flexibility, backward_flexibility)
        # Only forward whirl is driven by unbalance.
        self._forward_residues = _residues(ports, np.vstack([matrices.incidence, loads]), forward_modes)
        self._backward_residues = _residues(ports, matrices.incidence, backward_modes)

        angles = np.radians([probe.angle for probe in run_up.probes])
        self._whirl_to_probe = np.exp(1j * np.outer(angles, [-1, 1]))
        pickup = np.exp(1j * np.radians(run_up.pickup_angle))
        self._scale = pickup * run_up.speeds**2 * (1j * run_up.speeds) ** run_up.derivative

    def transfer(self, values: Floats) -> Transfer:
        """The response at these values of the parameters."""
        count = len(self._springs)
        speed_count = len(self._speeds)
        shaft = self._parameters.shaft_factor(values)
        shaft_factors = (np.full(speed_count, shaft), shaft * (1 + 2j * self._internal_damping * self._speeds))
        forward = self._modal_sum(shaft_factors[0], self._flexibility[0], self._forward_residues)
        backward = self._modal_sum(shaft_factors[1], self._flexibility[1], self._backward_residues)

        between_supports = np.zeros((speed_count, 2 * count, 2 * count), complex)
        between_supports[:, :count, :count] = forward[:, :count, :count]
        between_supports[:, count:, count:] = backward[:, :count]
        load_to_support = forward[:, :count, count:]
        reads_forward, reads_backward = (self._whirl_to_probe * self._parameters.probe_gains(values)[:, None]).T
        load_to_probe = reads_forward[:, None] * forward[:, count:, count:]
        support_to_probe = np.concatenate(
            [reads_forward[:, None] * forward[:, count:, :count], reads_backward[:, None] * backward[:, count:]], axis=2
        )

        blocks = self._dynamic_stiffness(self._parameters.of_supports(values))
        for whirl, factor in enumerate(shaft_factors):
            blocks[:, :, whirl, whirl] -= np.outer(factor, self._springs)
        change = np.zeros((speed_count, 2, count, 2, count), complex)
        supports = np.arange(count)
        change[:, :, supports, :, supports] = blocks.swapaxes(0, 1)
        change = change.reshape(between_supports.shape)

        feedback = np.linalg.inv(np.eye(2 * count) + change @ between_supports)
        forces = feedback @ change[:, :, :count] @ load_to_support
        extensions = -between_supports @ forces
        extensions[:, :count] += load_to_support
        scale = self._scale[:, None, None]
        return Transfer(
            readings=scale * (load_to_probe - support_to_probe @ forces),
            extensions=extensions.reshape(speed_count, 2, count, -1),
            support_to_probe=(scale * support_to_probe @ feedback).reshape(speed_count, -1, 2, count),
        )

    def derivatives(self, values: Floats, transfer: Transfer, amounts: Complexes) -> Complexes:
        """The derivatives of the readings by the parameters, for `amounts` of the loads indexed [load, run].

        They are indexed [run, speed, probe, parameter].
        """
        readings = (transfer.readings @ amounts).transpose(2, 0, 1)
        stiffer = values.copy()
        stiffer[0] += _STEP
        by_shaft = ((self.transfer(stiffer).readings @ amounts).transpose(2, 0, 1) - readings) / _STEP

        # A support depends on its own parameters alone, so one step serves them all.
        changes = self._parameters.of_supports(values)
        blocks = self._dynamic_stiffness(changes)
        steps = _STEP * np.eye(len(Kind))[:, :, None]
        slopes = np.array([self._dynamic_stiffness(changes + step) - blocks for step in steps]) / _STEP
        extensions = (transfer.extensions @ amounts).transpose(0, 2, 1, 3)  # [speed, support, whirl, run]
        forces = slopes[..., 0, None] * extensions[:, :, None, 0] + slopes[..., 1, None] * extensions[:, :, None, 1]
        forces = forces.transpose(3, 4, 1, 0, 2)[:, :, :, None]  # [whirl, run, speed, 1, kind, support]
        to_probe = transfer.support_to_probe[:, :, :, None]
        by_support = -(to_probe[:, :, 0] * forces[0] + to_probe[:, :, 1] * forces[1])

        by_gain = readings[..., None] * np.eye(readings.shape[2])
        parts = [by_shaft[..., None], by_support.reshape(*readings.shape, -1), by_gain, 1j * by_gain]
        return np.concatenate(parts, axis=3)

    def _modal_sum(self, shaft_factor: np.ndarray, flexibility: Floats, residues: Floats) -> np.ndarray:
        """H of one whirl, indexed [speed, output, input]."""
        amplification = 1 / (shaft_factor[:, None] - np.outer(self._speeds**2, flexibility))
        flat = residues.reshape(len(residues), -1)
        total = amplification.real @ flat
        if np.iscomplexobj(amplification) and self._internal_damping:
            total = total + 1j * (amplification.imag @ flat)
        return total.reshape(-1, *residues.shape[1:])

    def _dynamic_stiffness(self, changes: Floats) -> Complexes:
        """Of each support, indexed [speed, support, whirl of the force, whirl of the motion]."""
        stiffness, damping, mass = self._parameters.support_coefficients(changes, self._speeds, self._nominal)
        speeds = self._speeds[:, None, None, None]
        along_axes = stiffness + 1j * speeds * damping - speeds**2 * np.multiply.outer(mass, np.eye(2))
        return np.asarray(along_axes.reshape(-1, 4) @ _TO_WHIRL_MATRIX, complex).reshape(along_axes.shape)


def probe_rows(parameters: Parameters, run_up: RunUp) -> Floats:
    """What each probe reads in its own direction, in terms of the coordinates."""
    matrices = parameters.matrices
    rows = []
    for probe in run_up.probes:
        shaft_and_pedestal = [matrices.displacement(probe.node), matrices.pedestal(probe.node)]
        rows.append(np.dot(PROBE_WEIGHTS[probe.reads], shaft_and_pedestal))
    return np.array(rows)


def _residues(outputs: Floats, inputs: Floats, modes: Floats) -> Floats:
    """Each mode's part of the receptance, indexed [mode, output, input]."""
    return (outputs @ modes).T[:, :, None] * (inputs @ modes).T[:, None, :]

"""Balancing readings from a simulation in time, which assumes no convention for complex angles."""

import numpy as np
from scipy.linalg import expm

from tests.rotor.plain import RPM, Plain


def measure(rotor, weights, probes, rpm, pickup, velocity=False):
    """What an instrument shows: run the rotor from rest until it settles, and time each probe's positive peak.

    `weights` holds (plane, kg, degrees against rotation from the mark). The mark passes the pickup at t = 0.
    """
    plain = Plain(rotor)
    speed = rpm * RPM
    size = len(plain.M)
    # The last two states are cos(Wt) and sin(Wt).
    system = np.zeros((2 * size + 2, 2 * size + 2))
    system[:-2, :-2] = plain.state(rpm)
    system[-2:, -2:] = [[0, -speed], [speed, 0]]
    force = np.zeros((size, 2))
    for plane, mass, angle in weights:
        start = np.radians(pickup - angle)
        turned = np.array([[np.cos(start), -np.sin(start)], [np.sin(start), np.cos(start)]])
        force[4 * plane.node - 4 : 4 * plane.node - 2] += mass * plane.radius * speed**2 * turned
    system[size:-2, -2:] = np.linalg.solve(plain.M, force)
    step = expm(system * 2 * np.pi / speed / 3600)
    states = [np.linalg.matrix_power(step, 3600 * 500)[:, -2]]
    while len(states) < 3600:
        states.append(step @ states[-1])
    readings = []
    for probe in probes:
        first = 4 * probe.node - 4 + (size if velocity else 0)
        v, w = np.array(states).T[first : first + 2]
        signal = v * np.cos(np.radians(probe.angle)) + w * np.sin(np.radians(probe.angle))
        readings.append(signal.max() * np.exp(1j * np.radians(signal.argmax() / 10)))
    return np.array(readings)

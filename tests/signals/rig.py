"""A simulated rig. The true angle and vibration come from continuous formulas, and share no code with the tracker."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

TACHOMETERS = ("ttl", "down", "droop", "deep droop down", "bounce", "missing", "keyphasor", "glitches")


@dataclass
class Shaft:
    rate: float
    hertz: np.ndarray

    def __post_init__(self):
        self.time = np.arange(len(self.hertz)) / self.rate
        self.turns = 0.37 + (np.cumsum(self.hertz) - self.hertz / 2) / self.rate
        self.angle = 2 * np.pi * self.turns


def steady(random, rpm, seconds, rate, wander=0.02):
    time = np.arange(round(seconds * rate)) / rate
    drift = sum(np.sin(2 * np.pi * (random.uniform(0.05, 0.8) * time + random.random())) for _ in range(3))
    drift -= drift.mean()
    return Shaft(rate, rpm / 60 * (1 + wander * drift / abs(drift).max()))


def run_up(first, last, seconds, rate, dwell=0.0):
    ramp = np.linspace(first, last, round(seconds * rate))
    return Shaft(rate, np.append(ramp, np.full(round(dwell * rate), last)) / 60)


def tachometer(random, shaft, kind="ttl", width=0.08):
    """Each pulse starts at a whole number of turns."""
    fraction = shaft.turns % 1
    number = shaft.turns.astype(int)
    pulse = (fraction < width).astype(float)
    if kind == "bounce":
        for start in (0.3 * width, 1.2 * width, 1.6 * width):
            pulse = np.where((fraction > start) & (fraction < start + 0.2 * width), 1 - pulse, pulse)
    if kind == "missing":
        pulse *= (random.random(number.max() + 1) > 0.08)[number]
    if kind == "glitches":
        pulse[random.integers(0, len(pulse), number.max() // 20 + 1)] = 1
    if "droop" in kind:
        seconds = 0.0007 if "deep" in kind else 0.01
        decay = np.exp(-1 / (seconds * shaft.rate))
        pulse = lfilter([1, -1], [1, -decay], pulse)
    if kind == "keyphasor":  # a notch with sloping sides, on a gap voltage that shows the shaft's own vibration
        centred = (fraction + 0.5) % 1 - 0.5
        notch = np.clip(np.minimum(centred, width - centred) / 0.01 + 0.5, 0, 1)
        return -9 - 8 * notch + 0.3 * np.cos(shaft.angle + 1) + 0.05 * random.normal(size=len(pulse))
    if "down" in kind:
        pulse = -pulse
    return 0.6 * pulse + 0.01 * random.normal(size=len(pulse))


def wave(shaft, vector, order=1):
    """Its positive peak comes the vector's angle after the pulse."""
    return abs(vector) * np.cos(order * shaft.angle - np.angle(vector))


def disturbance(random, shaft, size, mains=50):
    """An offset, 2X of 50%, 3X of 25%, mains hum of 50% and noise of 20% rms, for a 1X of this size."""
    harmonics = sum(wave(shaft, np.exp(2j * np.pi * random.random()) / 2 ** (n - 1), n) for n in (2, 3))
    hum = 0.5 * np.cos(2 * np.pi * (mains * shaft.time + random.random()))
    return size * (0.7 + harmonics + hum + 0.2 * random.normal(size=len(hum)))


def resonance(rpm, critical, damping):
    """The steady response to unbalance, as a lag."""
    ratio = rpm / critical
    return ratio**2 / (1 - ratio**2 - 2j * damping * ratio)


def errors(found, true):
    """In percent and in degrees."""
    return 100 * abs(abs(found / true) - 1), abs(np.angle(found / true, deg=True))


def steady_case(seed, kind, seconds=8):
    """The tachometer, the vibration, the rate and the true vector. Mains hum is at least 5% away from 1X."""
    random = np.random.default_rng(seed)
    rpm = random.uniform(600, 6000)
    shaft = steady(random, rpm, seconds, random.choice([5120, 8000, 12800]))
    true = np.exp(2j * np.pi * random.random())
    mains = 60 if abs(rpm - 3000) < 250 else 50
    vibration = wave(shaft, true) + disturbance(random, shaft, 1, mains)
    return tachometer(random, shaft, kind), vibration, shaft.rate, true


def run_up_case(seed, kind):
    """A minute from 300 to 3600 rpm, through a resonance with an amplification of 5 to 25. The truth is by speed."""
    random = np.random.default_rng(seed)
    shaft = run_up(300, 3600, 60, 5120)
    critical = random.uniform(1200, 2400)
    damping = random.uniform(0.02, 0.1)
    unbalance = np.exp(2j * np.pi * random.random())

    def true(rpm):
        return unbalance * resonance(rpm, critical, damping)

    vibration = wave(shaft, true(60 * shaft.hertz)) + disturbance(random, shaft, 1)
    return tachometer(random, shaft, kind), vibration, shaft.rate, true, critical * np.linspace(0.85, 1.15, 31)

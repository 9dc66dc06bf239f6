"""1X against speed, from the turns of a run-up or run-down, by local quadratic regression (LOESS).

Around a turn k, the coefficients and the turns' lengths are each fitted with a + b (j - k) + c (j - k)², under a Hann
weight, and a is taken. Unlike a moving average, this does not flatten a resonance.
"""

from dataclasses import dataclass

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.signals.orders import Turns
from rotorbal.signals.steady import smoothed_rpm
from rotorbal.signals.tachometer import stretches

_SPAN = 0.035
"""The range of speed within a window, as a share of the speed."""
_REACHES = (128, 90, 64, 45, 32, 23, 16, 11, 8, 6)
"""The half-widths of window that are tried, in turns."""
_FITS_IN_REACH = 8


@dataclass(frozen=True)
class Swept:
    rpm: Floats
    """In time order. Empty if the angle was never held for long enough."""
    vectors: Complexes
    """Channels × speeds."""
    errors: Floats
    """The standard error of each vector, from the scatter of the turns about the fit."""


def swept_vectors(turns: Turns) -> Swept:
    speeds = []
    vectors = []
    errors = []
    for start, stop in stretches(turns.is_turn):
        if stop - start <= _REACHES[-1]:
            continue
        seconds = turns.seconds[start:stop]
        coefficients = turns.first[:, start:stop]
        for centre, reach in _windows(smoothed_rpm(seconds)):
            window = np.arange(max(0, centre - reach), min(len(seconds), centre + reach + 1))
            offsets = (window - centre) / (reach + 1)
            basis, solver = _regression(offsets, is_one_sided=min(centre, len(seconds) - 1 - centre) < reach / 2)
            fitted = coefficients[:, window] @ solver.T
            residuals = coefficients[:, window] - fitted @ basis.T
            speeds.append(60 / (solver[0] @ seconds[window]))
            vectors.append(fitted[:, 0])
            errors.append(np.std(residuals, axis=1) * np.linalg.norm(solver[0]))
    return Swept(np.array(speeds), np.array(vectors).T, np.array(errors).T)


def _windows(rpm: Floats) -> list[tuple[int, int]]:
    """The centre and half-width of each fit, from the first turn to the last."""
    windows = []
    last = len(rpm) - 1
    centre = 0
    while True:
        for reach in _REACHES:
            if np.ptp(rpm[max(0, centre - reach) : centre + reach + 1]) <= _SPAN * rpm[centre]:
                break
        windows.append((centre, reach))
        if centre == last:
            return windows
        centre = min(last, centre + max(1, reach // _FITS_IN_REACH))


def _regression(offsets: Floats, is_one_sided: bool) -> tuple[Floats, Floats]:
    """The polynomial basis, and the matrix that takes values to its weighted least-squares coefficients."""
    terms = 3
    if is_one_sided:  # where a parabola would magnify the noise
        terms = 2
    basis = np.vander(offsets, terms, increasing=True)
    weighted = basis.T * np.cos(np.pi / 2 * offsets) ** 2
    return basis, np.linalg.solve(weighted @ basis, weighted)

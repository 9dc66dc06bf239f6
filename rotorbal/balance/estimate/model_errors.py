"""The error of a first shot whose coefficients come from a rotor model.

A model's errors are not independent shares of its coefficients. If it misplaces a resonance, it is wrong for every
plane alike, and most of all where the real machine peaks. So the error of the shot's effect is a share of the vibration
that is being cancelled, and not of the predicted effects of the weights. At a point with vibration v and effect e,

    variance = (k U)² (max(c |v|, |e|)² + (0.1 c max |v|)²) + 0.002 × the variance from independent errors

U is the Uncertainty, and c = min(1, 2 ‖e‖ / ‖v‖) makes a light shot's error small. The last term keeps a price on large
opposed weights. The constants were chosen on simulated machines: see benchmarks/calibration.py.
"""

import numpy as np

from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats

_ERROR_PER_UNCERTAINTY = 0.9
"""k."""
_ROUGH_CALIBRATION = 0.4
"""Below this Uncertainty, a calibration's k falls in proportion: its errors are mostly in its smallest coefficients."""
_PEAK_SHARE = 0.1
_INDEPENDENT_SHARE = 0.002
_CALIBRATED_SCALE_ERROR = 0.45
_PREDICTED_SCALE_ERROR = 0.6


def first_shot_errors(job: Job, vibration: Complexes, effect: Complexes, independent: Floats) -> tuple[Floats, float]:
    """Each point's variance, and the standard deviation of the logarithm of the scale that the errors share."""
    uncertainty = job.influence_uncertainty or 0.0
    relative_error = _ERROR_PER_UNCERTAINTY * uncertainty
    scale_error = _PREDICTED_SCALE_ERROR
    if job.origin is not None and job.origin.is_calibrated:
        relative_error *= min(uncertainty / _ROUGH_CALIBRATION, 1.0)
        scale_error = _CALIBRATED_SCALE_ERROR

    used = np.array([point.use for point in job.points])
    cancelled = min(1.0, 2 * float(np.linalg.norm(effect[used])) / (float(np.linalg.norm(vibration[used])) or 1.0))
    amplitudes = cancelled * np.abs(vibration)
    squared_sizes = np.maximum(amplitudes, np.abs(effect)) ** 2 + (_PEAK_SHARE * amplitudes[used].max()) ** 2
    return relative_error**2 * squared_sizes + _INDEPENDENT_SHARE * independent, scale_error

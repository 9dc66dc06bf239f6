from dataclasses import replace

import numpy as np
import pytest

from rotorbal.rotor import lmi
from rotorbal.rotor.rational_fit import fit_segments
from rotorbal.rotor.response import whole_range
from rotorbal.rotor.trust_region import Candidate
from tests.rotor.machines import random_machine
from tests.rotor.plain import RPM, Plain
from tests.rotor.rotors import THICK_SHAFT, random_rotor


def segments(rotor):
    candidate = Candidate(rotor)
    return fit_segments(candidate.response, (whole_range(rotor),), candidate.factor)


@pytest.mark.parametrize("rotor", [*map(random_rotor, range(20, 26)), *map(random_machine, (3, 4, 7))])
def test_certificates_cover_the_range_hold_between_samples_and_are_tight(rotor):
    plain = Plain(rotor)
    certificates = sorted(map(lmi.certify, segments(rotor)), key=lambda each: each.segment.span.low)
    spans = [each.segment.span for each in certificates]
    assert [0, *(span.high for span in spans)] == pytest.approx(
        [*(span.low for span in spans), rotor.top_speed_rpm * RPM]
    )
    peaks = [plain.peak(span.low / RPM, span.high / RPM, 150) for span in spans]
    assert all(each.bound >= peak for each, peak in zip(certificates, peaks, strict=True))
    assert max(each.bound for each in certificates) < 1.003 * max(peaks)


def test_the_lmi_finds_a_peak_without_being_told_its_height():
    segment = max(segments(THICK_SHAFT), key=lambda each: each.height)
    assert lmi.certify(replace(segment, height=segment.height / 3)).bound == pytest.approx(0.429714e-3, rel=1e-3)


def test_a_wrong_answer_from_the_solver_cannot_lower_the_bound(monkeypatch):
    solve = lmi._solve

    def understate(problem):
        solve(problem)
        (level,) = problem.objective.variables()
        level.value = np.array([0.25])

    monkeypatch.setattr(lmi, "_solve", understate)
    assert lmi.certify(max(segments(THICK_SHAFT), key=lambda each: each.height)).bound >= 0.429714e-3

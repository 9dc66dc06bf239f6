import math
from dataclasses import replace

import numpy as np
import pytest

from rotorbal.rotor import Band, Bearing, Disc, ShaftElement, Unbalance, analyse
from rotorbal.rotor.analysis import campbell, decay_rates, response_curve
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.stability import _first_crossing, search_ceiling_rpm, stability_limit_rpm
from tests.rotor.plain import RPM, Plain
from tests.rotor.rotors import (
    THICK_SHAFT,
    THIN_SHAFT,
    THREE_DISCS,
    THREE_UNBALANCES,
    UNSTABLE_WINDOW,
    bearings,
    paper_rotor,
    random_rotor,
)


def codes(analysis):
    return [notice.code for notice in analysis.notices]


@pytest.mark.parametrize(
    ("rotor", "frequencies", "limit", "peak"),
    [
        (THIN_SHAFT, [89.8843, 93.4391, 266.6767, 300.1151, 440.7533, 495.9807], 6110.04, 4.69538e-3),
        (THICK_SHAFT, [82.5786, 95.5927, 151.3889, 178.5734, 510.3615, 522.2756], 35152.9, 0.429714e-3),
        (THREE_UNBALANCES, [], 6700.24, 6.1819e-3),
        (THREE_DISCS, [], 4521.88, 37.6230e-6),
    ],
)
def test_the_papers_rotor(rotor, frequencies, limit, peak):
    analysis = analyse(rotor)
    assert [mode.frequency_hz for mode in analysis.modes[: len(frequencies)]] == pytest.approx(frequencies, rel=1e-5)
    assert analysis.stability_limit_rpm == pytest.approx(limit, rel=1e-5)
    assert analysis.peak.amplitude == pytest.approx(peak, rel=1e-5)
    assert analysis.notices == ()


@pytest.mark.parametrize("inner", [0.0, 0.07])
def test_a_pinned_uniform_beam_has_its_closed_form_frequencies_and_critical_speeds(inner):
    rotor = paper_rotor(
        shaft=[ShaftElement(0.05, 0.1, inner)] * 26,
        bearings=[Bearing(1, 1e15, 1e15), Bearing(27, 1e15, 1e15)],
        discs=(),
        internal_damping=0,
        top_speed_rpm=10_000,
    )
    wavenumbers = np.arange(1, 4) * np.pi / 1.3
    rotary = (0.1**2 + inner**2) / 16 * wavenumbers**2
    slender = wavenumbers * np.sqrt(200e9 / 7800 * rotary)
    analysis = analyse(rotor)
    at_rest = np.repeat(slender / np.sqrt(1 + rotary), 2) / (2 * np.pi)
    assert [mode.frequency_hz for mode in analysis.modes[:6]] == pytest.approx(at_rest, rel=1e-4)
    assert {mode.whirl: mode.speed_rpm * RPM for mode in analysis.critical_speeds} == pytest.approx(
        {"backward": slender[0] / np.sqrt(1 + 3 * rotary[0]), "forward": slender[0] / np.sqrt(1 - rotary[0])}, rel=1e-5
    )


@pytest.mark.parametrize("internal_damping", [1e-7, 2e-4])
def test_on_undamped_isotropic_bearings_the_limit_is_the_first_forward_critical_speed(internal_damping):
    analysis = analyse(paper_rotor(bearings=bearings(60e6, 60e6), internal_damping=internal_damping))
    first = next(mode for mode in analysis.critical_speeds if mode.whirl == "forward")
    assert analysis.stability_limit_rpm == pytest.approx(first.speed_rpm, rel=1e-5)
    assert analysis.peak.amplitude == math.inf
    assert analysis.peak.speed_rpm == pytest.approx(first.speed_rpm, rel=1e-5)
    assert codes(analysis) == ["unstable", "undamped-resonance"]


def test_an_undamped_resonance_that_unbalance_does_not_excite_is_no_peak():
    rotor = paper_rotor(bearings=bearings(60e6, 60e6), internal_damping=0, discs=[Disc("D", 3, 0.5, 0.05)])
    backward, forward = analyse(rotor).critical_speeds
    assert (backward.whirl, forward.whirl) == ("backward", "forward")
    between = replace(rotor, top_speed_rpm=(backward.speed_rpm + forward.speed_rpm) / 2)
    assert analyse(between).peak.amplitude == pytest.approx(Plain(between).peak(), rel=1e-6)


@pytest.mark.parametrize(
    "rotor",
    [paper_rotor(internal_damping=0), paper_rotor(internal_damping=1e-7, bearings=bearings(7e7, 5e7, 3e4, 3e4))],
)
def test_a_rotor_that_never_goes_unstable(rotor):
    assert analyse(rotor).stability_limit_rpm is None
    assert Plain(rotor).stability_limit(np.geomspace(3000, search_ceiling_rpm(rotor), 25)) is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_awkward_rotors_agree_with_a_full_order_scan(seed):
    rotor = random_rotor(seed)
    plain, analysis = Plain(rotor), analyse(rotor)
    limit = plain.stability_limit(np.geomspace(500, search_ceiling_rpm(rotor), 150))
    assert analysis.stability_limit_rpm == pytest.approx(limit, rel=1e-5)
    assert stability_limit_rpm(rotor, assemble(rotor), confirm=False) == pytest.approx(limit, rel=1e-5)
    assert analysis.peak.amplitude == pytest.approx(plain.peak(), rel=1e-5)
    assert 1 - 1e-9 <= analysis.peak.amplitude / analysis.peak_semi_axis.amplitude <= math.sqrt(2)
    for mode in analysis.critical_speeds:
        assert mode.frequency_hz * 60 == pytest.approx(mode.speed_rpm)
        assert np.abs(plain.roots(mode.speed_rpm) / mode.root - 1).min() < 1e-4


def test_every_mode_that_falls_below_the_spin_speed_is_a_critical_speed():
    rotor = replace(THREE_DISCS, top_speed_rpm=30_000 / 1.2, internal_damping=1e-5)
    roots = Plain(rotor).roots(30_000)
    overtaken = (roots.imag > 0) & (np.abs(roots) < 30_000 * RPM)
    assert len(analyse(rotor).critical_speeds) == overtaken.sum() > 5


def test_the_limit_is_the_first_crossing_though_the_rotor_is_stable_again_at_top_speed():
    plain = Plain(UNSTABLE_WINDOW)
    assert plain.growth(9000) < 0
    limit = plain.stability_limit(np.linspace(100, 9000, 90))
    assert analyse(UNSTABLE_WINDOW).stability_limit_rpm == pytest.approx(limit, rel=1e-5)


def test_the_condensed_model_holds_for_a_rotor_that_tilts_on_soft_bearings():
    rotor = replace(UNSTABLE_WINDOW, bearings=[Bearing(3, 3e6, 3e5), Bearing(4, 2e8, 1.6e7)])
    limit = Plain(rotor).stability_limit(np.geomspace(100, 1e5, 150))
    assert stability_limit_rpm(rotor, assemble(rotor), confirm=False) == pytest.approx(limit, rel=1e-5)


def test_a_narrow_range_of_unstable_speeds_is_not_stepped_over():
    def growth(speed):
        return max(1e-5 - (speed / 1234 - 1) ** 2, speed / 5000 - 1)

    assert _first_crossing(growth, [1000 * 1.05**n for n in range(48)]) == pytest.approx(1234 * (1 - math.sqrt(1e-5)))


def test_a_peak_far_narrower_than_any_grid_is_found():
    rotor = paper_rotor(bearings=bearings(60e6, 60e6, 0.5, 0.5), internal_damping=0)
    peak = analyse(rotor).peak
    assert peak.amplitude == pytest.approx(Plain(rotor).peak(peak.speed_rpm - 1, peak.speed_rpm + 1), rel=1e-4)
    assert peak.amplitude > 100 * Plain(rotor).worst_case(np.linspace(0, 5800, 100)).max()
    assert response_curve(rotor)[1].max() == pytest.approx(peak.amplitude)


def test_the_semi_axis_is_the_furthest_point_of_the_orbit():
    peak = analyse(THICK_SHAFT).peak_semi_axis
    orbit = (Plain(THICK_SHAFT).orbits(peak.speed_rpm)[0] * np.exp(1j * np.linspace(0, np.pi, 2000))).real
    assert peak.amplitude == pytest.approx(np.linalg.norm(orbit, axis=0).max(), rel=1e-5)


def test_gyroscopics_raise_forward_whirl_and_lower_backward_whirl():
    rotor = replace(THREE_DISCS, bearings=bearings(60e6, 60e6, 500, 500))
    rest, _, backward, forward = campbell(rotor, np.array([0.0, 4000.0]), 100)
    assert [mode.whirl for mode in (rest, backward, forward)] == ["planar", "backward", "forward"]
    assert backward.frequency_hz < rest.frequency_hz < forward.frequency_hz


def test_creeping_roots_are_not_listed_as_modes():
    rotor = paper_rotor(internal_damping=2e-3)
    at_spin = np.abs(Plain(rotor).roots(20_000) - (-500 + 20_000j * RPM)) < 25
    assert at_spin.sum() > 10
    assert [mode.whirl for mode in campbell(rotor, np.array([20_000.0]), 500)] == ["forward", "backward"] * 2


def test_decay_rates_are_those_of_the_full_model():
    speeds = np.array([0.0, 3000.0, 7000.0])
    expected = [-Plain(THIN_SHAFT).growth(speed) for speed in speeds]
    assert decay_rates(THIN_SHAFT, speeds) == pytest.approx(expected, rel=1e-3)


def test_the_bound_factor_takes_each_band_and_carries_the_last_to_top_speed():
    analysis = analyse(paper_rotor(bound=[Band(3000, 1e-5), Band(4000, 1e-3)]))
    assert analysis.bound_factor == pytest.approx(4.69538, rel=1e-5)
    assert codes(analysis) == ["bound-exceeded"]
    tight = paper_rotor(bound=[Band(3000, 1e-6), Band(9000, 1e-3), Band(9500, 1e-9)])
    assert analyse(tight).bound_factor == pytest.approx(Plain(tight).peak(high=3000) / 1e-6)


@pytest.mark.parametrize("unbalances", [(), [Unbalance(6, 0.0)]])
def test_no_unbalance_gives_no_response(unbalances):
    assert analyse(paper_rotor(unbalances=unbalances)).peak.amplitude == 0


def test_doubtful_models_are_flagged():
    rotor = paper_rotor(shaft=[ShaftElement(0.6, 0.03)] * 13, discs=[Disc("D", 3, 0.02, 0.05)], top_speed_rpm=3000)
    assert codes(analyse(rotor))[:2] == ["disc-inside-shaft", "coarse-shaft"]

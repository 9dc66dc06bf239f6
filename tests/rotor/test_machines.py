import math
from dataclasses import replace

import numpy as np
import pytest

from rotorbal.rotor import BalancePlane, Bearing, Disc, Inertia, Probe, ShaftElement, analyse, predict_influence
from rotorbal.rotor.analysis import decay_rates
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.notices import model_notices
from rotorbal.rotor.shapes import mode_shapes
from rotorbal.rotor.stability import search_ceiling_rpm, stability_limit_rpm
from tests.rotor.machines import FEATURES, WHIPPING, in_elements, oil_film, on_pedestals, random_machine, seal
from tests.rotor.plain import RPM, Plain
from tests.rotor.rotors import paper_rotor

MASS, SPRING = 50.0, 48 * 200e9 * (np.pi * 0.04**4 / 64) / 0.8**3


def jeffcott(*more, internal_damping=0.0, ends=None):
    """A point mass in the middle of a shaft that weighs next to nothing."""
    return paper_rotor(
        density=50,
        internal_damping=internal_damping,
        response_node=2,
        shaft=[ShaftElement(0.4, 0.04)] * 2,
        bearings=[*(ends or [Bearing(node, 1e13, 1e13) for node in (1, 3)]), *more],
        discs=[Disc("Mass", 2, 0, 0, inertia=Inertia(MASS), unbalance=1e-3)],
        unbalances=(),
    )


def pinned_beam(inner=0.0, elements=60, **changes):
    bearings = [Bearing(node, 1e15, 1e15) for node in (1, elements + 1)]
    shaft = [ShaftElement(0.5 / elements, 0.1, inner)] * elements
    return paper_rotor(shaft=shaft, bearings=bearings, discs=(), internal_damping=0, **changes)


@pytest.mark.parametrize(("inner", "kappa"), [(0.0, 0.88636), (0.07, 0.55680)])
def test_a_timoshenko_beam_has_its_closed_form_frequencies(inner, kappa):
    gyration, shear = (0.1**2 + inner**2) / 16, kappa * 200e9 / 2.6
    expected = []
    for k in np.pi / 0.5 * np.array([1, 2]):
        middle = 7800 * (1 + gyration * k**2 * (1 + 200e9 / shear))
        expected += [np.sqrt(np.roots([7800**2 * gyration / shear, -middle, 200e9 * gyration * k**4]).min())] * 2
    modes = analyse(pinned_beam(inner, shear=True)).modes
    assert [mode.root.imag for mode in modes[:4]] == pytest.approx(expected, rel=3e-4)
    assert analyse(pinned_beam(inner)).modes[2].root.imag > 1.08 * expected[2]


@pytest.mark.parametrize("swirl", [0.3, 0.5])
def test_a_jeffcott_rotor_whirls_when_the_fluid_turns_at_its_natural_frequency(swirl):
    rotor = jeffcott(*seal(2, 20_000, swirl * 400 * 20_000 * RPM, direct=0, damping=400))
    analysis = analyse(rotor)
    assert analysis.stability_limit_rpm * RPM == pytest.approx(math.sqrt(SPRING / MASS) / swirl, rel=5e-4)
    assert min(analysis.running_modes[:2], key=lambda mode: mode.damping_ratio).whirl == "forward"


def test_cross_coupling_of_the_other_sign_works_against_internal_damping():
    def limit(cross):
        damper = Bearing(2, 0, 0, 400, 400, kyz=cross, kzy=-cross)
        return analyse(jeffcott(damper, internal_damping=1e-4)).stability_limit_rpm * RPM

    natural, rotating = math.sqrt(SPRING / MASS), 1e-4 * SPRING
    for cross in (0, 2e4, -2e4):
        assert limit(cross) == pytest.approx(natural * (1 + 400 / rotating) - cross / rotating, rel=5e-4)


def test_cross_coupling_that_beats_the_damping_at_rest_gives_a_limit_of_zero():
    analysis = analyse(jeffcott(Bearing(2, 0, 0, 400, 400, kyz=2e5, kzy=-2e5)))
    assert (analysis.stability_limit_rpm, analysis.stable) == (0, False)
    assert "acts at rest too" in analysis.notices[-1].message


def test_oil_films_typed_for_the_other_rotation_are_warned_of():
    mirrored = [replace(row, kyz=-row.kyz, kzy=-row.kzy, dyz=-row.dyz, dzy=-row.dzy) for row in WHIPPING.bearings]
    assert [notice.code for notice in model_notices(replace(WHIPPING, bearings=mirrored))] == ["backward-coupling"]
    assert not any(model_notices(WHIPPING))


def test_a_table_row_whose_speed_was_forgotten_is_warned_of():
    first, *others = WHIPPING.bearings
    (notice,) = model_notices(replace(WHIPPING, bearings=[replace(first, speed_rpm=None), *others]))
    assert (notice.code, "at node 1 " in notice.message) == ("row-without-speed", True)


def test_symmetric_cross_coupling_only_turns_the_axes():
    turned = analyse(
        paper_rotor(bearings=[Bearing(n, 6e7, 6e7, kyz=1e7, kzy=1e7) for n in (1, 14)], internal_damping=0)
    )
    plain = analyse(paper_rotor(bearings=[Bearing(n, 7e7, 5e7) for n in (1, 14)], internal_damping=0))
    assert [mode.root for mode in turned.modes] == pytest.approx([mode.root for mode in plain.modes])
    assert turned.stability_limit_rpm is None


def test_a_pedestal_with_no_mass_is_a_spring_in_series():
    ends = on_pedestals([Bearing(node, 3e5, 3e5) for node in (1, 3)], None, 6e5, None)
    rotor = jeffcott(Bearing(2, 0, 0, 10, 10), ends=ends)
    assert abs(analyse(rotor).modes[0].root) == pytest.approx((MASS * (1 / SPRING + 1 / 4e5)) ** -0.5, rel=5e-4)
    assert np.all(decay_rates(rotor, np.array([0.0, 3000.0])) > -1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rotor", [*FEATURES.values(), *map(random_machine, (4, 6, 7, 8, 13, 15))], ids=[*FEATURES, *"abcdef"]
)
def test_real_machines_agree_with_a_full_order_scan(rotor):
    plain, analysis = Plain(rotor), analyse(rotor)
    limit = plain.stability_limit(np.geomspace(100, search_ceiling_rpm(rotor), 120))
    assert analysis.stability_limit_rpm == pytest.approx(limit, rel=1e-5)
    assert stability_limit_rpm(rotor, assemble(rotor), confirm=False) == pytest.approx(limit, rel=1e-5)
    assert analysis.peak.amplitude == pytest.approx(plain.peak(), rel=1e-5)
    for mode in (*analysis.critical_speeds, *analysis.running_modes[:4]):
        assert np.abs(plain.roots(mode.speed_rpm) / mode.root - 1).min() < 1e-4


def test_a_long_shaft_is_condensed_without_loss():
    rotor = in_elements(FEATURES["pedestals"], 7)
    plain, analysis = Plain(rotor), analyse(rotor)
    limit = analysis.stability_limit_rpm
    assert plain.growth(limit * (1 - 1e-5)) < 0 < plain.growth(limit * (1 + 1e-5))
    roots = plain.roots(3000)
    assert max(np.abs(roots / mode.root - 1).min() for mode in analysis.running_modes[:6]) < 1e-6
    assert analysis.peak.amplitude == pytest.approx(plain.worst_case(analysis.peak.speed_rpm)[0])


def test_the_decay_rate_on_oil_films_follows_the_whirl():
    rotor, rpms = FEATURES["pedestals"], np.array([1000.0, 2500.0])
    slow = [roots[np.abs(roots) < 390] for roots in map(Plain(rotor).roots, rpms)]
    assert decay_rates(rotor, rpms) == pytest.approx([-roots.real.max() for roots in slow], rel=1e-4)


def test_a_table_is_held_past_its_ends_and_says_where():
    short = replace(WHIPPING, bearings=[*oil_film(1, (1000, 500, 1500)), *oil_film(7, (500, 1500))], top_speed_rpm=1200)
    (notice,) = (each for each in analyse(replace(short, top_speed_rpm=2000)).notices if each.code == "table-extended")
    assert "nodes 1 and 7 goes only from 500 to 1,500 rpm. Below 500 rpm its first row" in notice.message
    assert "Above 1,500 rpm its last row was used unchanged, for the running range" in notice.message
    held = replace(short, bearings=[replace(row, speed_rpm=None) for row in short.bearings if row.speed_rpm == 1500])
    survey = [BalancePlane(3, 0.1)], [Probe(2)], [4000]
    assert predict_influence(short, *survey) == pytest.approx(predict_influence(held, *survey))
    assert "table-extended" not in [notice.code for notice in analyse(FEATURES["a seal"]).notices]


def test_a_probe_reads_the_shaft_the_pedestal_or_the_gap_between_them():
    rotor = FEATURES["pedestals"]
    plain = Plain(rotor)
    shaft, pedestal = plain.motion(1500)[0, [0, 2 * plain.pedestal_index[1]], 0].conj()
    probes = [Probe(1, reads=reads) for reads in ("shaft", "pedestal", "relative")]
    found = predict_influence(rotor, [BalancePlane(3, 1e-3)], probes, [1500]).ravel()
    assert found == pytest.approx([shaft, pedestal, shaft - pedestal])


def test_the_modes_of_a_pinned_beam_are_sines():
    first, second = mode_shapes(analyse(pinned_beam(elements=12, top_speed_rpm=200_000)))
    along = np.linspace(0, np.pi, 13)
    assert first.line == pytest.approx(np.sin(along), abs=1e-3)
    assert second.line * second.line[3] == pytest.approx(np.sin(2 * along), abs=1e-3)
    assert [node for node in range(1, 14) if second.is_near_node(node)] == [1, 7, 13]


def test_a_backward_whirl_is_drawn_where_unlike_bearings_let_unbalance_drive_it():
    bearings = [Bearing(1, 1e6, 1e8, 300, 300), Bearing(7, 1e8, 1e6, 300, 300)]
    analysis = analyse(replace(WHIPPING, bearings=bearings, top_speed_rpm=1500))
    assert sorted(shape.mode.whirl for shape in mode_shapes(analysis)) == ["backward", "forward"]

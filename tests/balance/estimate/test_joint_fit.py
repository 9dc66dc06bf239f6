"""Overall readings, jobs with no bare run, and ranges that follow the misfit."""

from dataclasses import replace

import numpy as np
import pytest

from rotorbal import InputError, Plane, Point, Vector, job_from_arrays, solve
from rotorbal.balance.estimate.levenberg_marquardt import amplitude_jacobian
from rotorbal.balance.solve import working
from rotorbal.workbook.job.json_report import result_json
from rotorbal.workbook.job.pages.instruction import summary
from tests.balance.trust.jobs import table

THIRDS = "0 10@0 10@120 10@240"
SIX = "1.77@0 1.77@60 1.77@120 1.77@180 1.77@240 1.77@300"


def amplitudes(readings, weights, **settings):
    weights = table(weights) if isinstance(weights, str) else weights
    return job_from_arrays(readings, weights=weights, phase_measured=False, **settings)


def normal(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def rings(random, planes, count):
    ring = np.exp(2j * np.pi * (np.arange(count) + random.random()) / count)
    return np.kron(np.eye(planes), ring)


def test_overall_readings_give_the_closed_form_of_four_runs():
    """r² has the mean |v|² + f² + |a m|², and a first harmonic of 2 |v| |a m|."""
    readings = np.array([1.17, 1.84, 0.78, 1.41])
    effect = np.sqrt(np.mean(readings[1:] ** 2) - readings[0] ** 2)
    harmonic = np.mean(readings[1:] ** 2 * np.exp(2j * np.pi * np.arange(3) / 3))
    result = solve(amplitudes([readings], THIRDS, readings_are="overall"))
    assert result.correction["Plane 1"] == pytest.approx(-10 * harmonic / effect**2, rel=1e-6)
    floor = np.sqrt(readings[0] ** 2 - abs(harmonic / effect) ** 2)
    assert result_json(result)["overall_after"] == pytest.approx({"Point 1": floor}, rel=1e-6)
    assert result.warnings == ()


def test_a_floor_that_was_not_declared_keeps_its_answer_and_gets_advice():
    result = solve(amplitudes([[1.17, 1.84, 0.78, 1.41]], THIRDS))
    assert abs(result.correction["Plane 1"]) == pytest.approx(16.1, abs=0.05)
    assert "set Readings are to Overall" in summary(result)
    assert "Readings are" not in summary(solve(amplitudes([[10, 7, 12, 18]], THIRDS)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_overall_readings_give_what_filtered_ones_with_phase_would(seed):
    random = np.random.default_rng(seed)
    planes = 1 + seed % 2
    weights = np.column_stack([np.zeros(planes), rings(random, planes, 3 + seed % 3)])
    vectors = normal(random, 3, 1) + normal(random, 3, planes) @ weights
    floors = random.uniform(0, 3, (3, 1)) * [[1], [0.3], [0]]
    settings = {"objective": "least squares", "weight_direction": ("with rotation", "against rotation")[seed % 4 // 2]}
    result = solve(amplitudes(np.hypot(np.abs(vectors), floors), weights, readings_are="overall", **settings))
    filtered = solve(job_from_arrays(vectors, weights=weights, objective="least squares"))
    assert result.correction == pytest.approx(filtered.correction, abs=1e-5)
    expected = np.hypot(np.abs(list(filtered.residual.values())), floors[:, 0])
    assert list(result_json(result)["overall_after"].values()) == pytest.approx(expected, abs=1e-4)


def overall_job(limit, check=None):
    """8 at 1X over a floor of 6, which 10 g at 180° cancels."""
    weights = table(THIRDS if check is None else f"{THIRDS} {check}@180")
    readings = np.hypot(np.abs(8 + 0.8 * np.array(weights)), 6)
    job = amplitudes(readings, weights, points=[Point("A", limit=limit)], readings_are="overall")
    if check is None:
        return job
    return replace(job, runs=[*job.runs[:-1], replace(job.runs[-1], left_on=True)])


def test_a_limit_is_on_the_overall_level():
    least = solve(replace(overall_job(limit=7.5), objective="least weight"))
    assert result_json(least)["overall_after"]["A"] == pytest.approx(7.5, rel=1e-4)
    assert "Finished" in summary(solve(overall_job(limit=6.5, check=8)))  # it read 6.21
    assert "Finished" not in summary(solve(overall_job(limit=6.15, check=8)))


@pytest.mark.parametrize("check", [None, 10.01])
def test_a_limit_under_the_floor_cannot_be_met(check):
    result = solve(overall_job(limit=5, check=check))
    assert (result.status, result.limit_factor) == ("infeasible", pytest.approx(1.2, rel=1e-3))
    assert "No weight can keep the Limit" in summary(result)
    assert "Finished" not in summary(result)


def test_overall_readings_need_a_bare_run_and_no_phase():
    with pytest.raises(InputError, match=r"add a run with no trial weight\."):
        solve(amplitudes([[2.38, 2.86, 2.62, 1.74, 0.71, 1.36]], SIX, readings_are="overall"))
    with pytest.raises(InputError, match="readings have phases"):
        solve(job_from_arrays([[1j, 2]], weights=[[0, 1]], readings_are="overall"))


def test_the_range_is_as_wide_as_the_misfit():
    """Readings from github.com/Jaden1717/fpga-dynamic-balancer-2026-public. A repeated bare run gave 0.755 at 112°."""
    result = solve(amplitudes([[0.407, 1.189, 0.2, 1.311]], "0 1@0 1@120 1@240"))
    trust = working(result).trust
    assert result.correction["Plane 1"] == pytest.approx(Vector.polar(0.475, 115), abs=0.005)
    assert trust.residual_ranges["Point 1"].high > trust.misfit > 0.25
    assert trust.weight_ranges["Plane 1"].high > 0.755
    assert [notice.code for notice in result.warnings] == ["poor-fit"]


@pytest.mark.parametrize("direction", ["against rotation", "with rotation"])
def test_six_positions_with_no_bare_run_give_the_lighter_twin_and_name_the_other(direction):
    readings = [[2.38, 2.86, 2.62, 1.74, 0.71, 1.36, 2.38]]
    result = solve(amplitudes(readings, f"{SIX} 1.77@0", weight_direction=direction))
    assert result.correction["Plane 1"] == pytest.approx(Vector.polar(1.10, 250), abs=0.01)
    [notice] = result.warnings
    assert f"add 2.85 g at 250° {direction}" in notice.message


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_with_no_bare_run_the_correction_is_right_or_too_light_at_the_right_angle(seed):
    random = np.random.default_rng(seed)
    needed = Vector.polar(random.choice([0.05, 0.4, 0.8, 1.0, 1.3, 3]), random.uniform(0, 360))
    weights = rings(random, 1, 3 + seed % 4)
    result = solve(amplitudes(np.abs(normal(random, 2, 1) * (weights - needed)), weights))
    lighter = needed / max(1, abs(needed) ** 2)
    assert result.correction["Plane 1"] == pytest.approx(lighter, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_two_rings_with_no_bare_run_settle_each_other(seed):
    random = np.random.default_rng(seed)
    weights = rings(random, 2, 6)
    influence = np.array([[3, 1], [1j, 3]]) * np.exp(2j * np.pi * random.random((2, 1)))
    needed = np.array([0.5, 0.3j]) * np.exp(2j * np.pi * random.random())
    result = solve(amplitudes(np.abs(influence @ (weights - needed[:, None])), weights))
    assert list(result.correction.values()) == pytest.approx(needed, abs=1e-5)


def test_readings_that_do_not_change_round_the_ring_may_mean_a_trial_that_is_too_light():
    [twin] = solve(amplitudes([[5] * 6], SIX)).warnings
    assert "If it is lighter, a heavier correction is needed" in twin.message


def test_a_weight_moved_round_and_typed_as_totals_is_a_ring():
    job = amplitudes([[2.38, 2.86, 2.62, 1.74, 0.71, 1.36]], SIX, weights_entered_as="total on rotor")
    assert solve(job).total["Plane 1"] == pytest.approx(Vector.polar(1.10, 250), abs=0.01)


def test_the_candidates_of_a_refusal_count_from_the_bare_rotor():
    weights = np.array(table("1@0 2@120 3@240"))
    job = amplitudes(np.abs(weights - Vector.polar(1.5, 70)), weights, planes=[Plane("D")])
    with pytest.raises(InputError, match=r"1\.5 g at 70°.*add a run with no trial weight\."):
        solve(job)


def test_a_plane_that_is_drilled_has_its_candidates_opposite():
    weights = np.array(table("0 2@0 2@120"))
    job = amplitudes(np.abs(weights - Vector.polar(1.5, 70)), weights, planes=[Plane("D", correction="remove")])
    with pytest.raises(InputError, match=r"remove either .*1\.5 g at 250°"):
        solve(job)


@pytest.mark.parametrize("floor", [0.0, 1.5])
def test_the_jacobian_equals_finite_differences(floor):
    random = np.random.default_rng(0)
    design = normal(random, 2, 5)
    unknowns = normal(random, 2)
    at_start = np.hypot(np.abs(unknowns @ design), floor)

    def amplitudes_after(step):
        moved = unknowns + step[:2] + 1j * step[2:4]
        return np.sqrt(np.abs(moved @ design) ** 2 + floor**2 + 2 * at_start.max() * step[4])

    differences = np.column_stack([(amplitudes_after(1e-7 * step) - at_start) / 1e-7 for step in np.eye(5)])
    [jacobian] = amplitude_jacobian((unknowns @ design)[None], design, np.array([floor]))
    assert jacobian == pytest.approx(differences, rel=1e-4, abs=1e-5)

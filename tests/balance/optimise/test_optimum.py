import cvxpy as cp
import numpy as np
import pytest

from rotorbal import Plane, Point, job_from_arrays, solve
from rotorbal.balance.optimise import cone
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import Problem
from rotorbal.balance.optimise.tie_break import largest
from rotorbal.errors import SolverError
from tests.simulate import column, phasors

OBJECTIVES = {"min-max": "inf", "least squares": 2, "least absolute": 1}
SOLVERS = cone.installed_solvers()


def awkward_problem(seed):
    """Of any shape, with limits, critical points, weights on the rotor, and repeated planes and points."""
    random = np.random.default_rng(seed)
    points, planes = random.integers(60, 90) if seed % 7 == 0 else random.integers(1, 10), random.integers(1, 5)
    influence, vibration = phasors(random, points, planes), phasors(random, points)
    if random.random() < 0.2:
        influence[:, -1] = influence[:, 0]
    if random.random() < 0.2:
        influence[-1] = influence[0]
    importance = np.where(random.random(points) < random.choice([0.2, 1]), random.choice([1, 1, 3.0], points), 0)
    importance[0] = 1
    limited, capped = (random.random(size) < random.choice([0, 0.6]) for size in (points, planes))
    return Problem(
        influence,
        vibration,
        on_rotor=phasors(random, planes) * random.choice([0, 0.5]),
        objective=list(OBJECTIVES)[seed % 3],
        importance=importance,
        limit=np.where(limited, random.uniform(0.3, 3, points), np.inf),
        max_weight=np.where(capped, random.uniform(0.1, 2, planes), np.inf),
        free=np.ones(planes, bool),
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(60))
def test_every_solver_matches_a_plain_cvxpy_statement_of_the_three_goals(seed):
    problem = awkward_problem(seed)
    weights, factor = cp.Variable(len(problem.free), complex=True), cp.Variable()
    residual = cp.abs(problem.influence @ weights + problem.vibration)
    limits = [residual[i] <= factor * limit for i, limit in enumerate(problem.limit) if limit < np.inf] + [factor >= 1]
    limits += [cp.abs(weights[j] + problem.on_rotor[j]) <= m for j, m in enumerate(problem.max_weight) if m < np.inf]
    least_factor = cp.Problem(cp.Minimize(factor), limits).solve(cp.CLARABEL)
    limits.append(factor <= least_factor * (1 + 1e-7))
    score = cp.norm(cp.multiply(problem.importance, residual), OBJECTIVES[problem.objective])
    best = cp.Problem(cp.Minimize(score), limits).solve(cp.CLARABEL)
    # Where limits only just hold, this plain statement leaves its solver no room for the third goal.
    roomy = least_factor < 1 + 1e-6
    lightest = roomy and cp.Problem(cp.Minimize(cp.norm(weights)), [*limits, score <= best + 1e-6]).solve(cp.CLARABEL)

    answers = [optimise(problem, solver) for solver in SOLVERS]
    for answer in answers:
        assert (answer.limit_factor or 1) == pytest.approx(least_factor, rel=1e-6)
        # Slack of 1e-7 on a limit that only just holds is worth its square root in the next goal.
        assert problem.score(answer.correction) == pytest.approx(best, abs=1e-2 if answer.limit_factor else 1e-5)
        assert not roomy or np.linalg.norm(answer.correction) == pytest.approx(lightest, rel=0.02, abs=0.01)
        assert answer.correction == pytest.approx(answers[0].correction, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("poor_guess", [False, True])
def test_robust_on_many_points_finds_those_that_count(seed, poor_guess, monkeypatch):
    if poor_guess:
        monkeypatch.setattr("rotorbal.balance.optimise.optimum.largest", lambda scores, _: largest(scores, 2))
    random, points = np.random.default_rng(seed), 130
    influence, vibration = phasors(random, points, 2), phasors(random, points)
    plain = Problem(
        influence,
        vibration,
        on_rotor=np.zeros(2, complex),
        objective="min-max",
        importance=np.ones(points),
        limit=np.full(points, np.inf),
        max_weight=np.full(2, np.inf),
        free=np.ones(2, bool),
    )
    at_plain = optimise(plain).correction
    # A few quiet points have errors that vanish at the plain answer, and grow steeply away from it.
    spread, quiet = 0.5 * phasors(random, points, 1, 3), np.argsort(np.abs(plain.residual(at_plain)))[:4]
    spread[quiet, 0] = 200 * phasors(random, 4, 2) @ np.column_stack([np.eye(2), -at_plain])
    problem, weights = plain._replace(covariance_root=spread), cp.Variable(2, complex=True)
    both = cp.vstack([influence @ weights + vibration, spread[:, 0, :2] @ weights + spread[:, 0, 2]])
    best = cp.Problem(cp.Minimize(cp.max(cp.norm(cp.abs(both), axis=0)))).solve(cp.CLARABEL)
    assert problem.score(optimise(problem).correction) == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3, 63, 6))
def test_the_lmi_form_reaches_the_same_optimum(seed):
    problem = awkward_problem(seed)
    by_cones, by_lmis = optimise(problem), optimise(problem, "lmi")
    assert problem.score(by_lmis.correction) == pytest.approx(problem.score(by_cones.correction), abs=1e-3)
    assert by_lmis.correction == pytest.approx(by_cones.correction, abs=5e-3)


@pytest.mark.parametrize("seed", range(30))
def test_turning_rescaling_and_reordering_change_nothing_physical(seed):
    problem, random = awkward_problem(seed), np.random.default_rng(seed)
    rows, columns = random.permutation(len(problem.limit)), random.permutation(len(problem.free))
    phase, mark = np.exp(2j * np.pi * random.random(2))
    vibration, mass = 10.0 ** random.uniform(-6, 6, 2)
    other = problem._replace(
        influence=problem.influence[rows][:, columns] * phase * vibration / (mark * mass),
        vibration=problem.vibration[rows] * phase * vibration,
        on_rotor=problem.on_rotor[columns] * mark * mass,
        importance=problem.importance[rows],
        limit=problem.limit[rows] * vibration,
        max_weight=problem.max_weight[columns] * mass,
    )
    expected = optimise(problem).correction[columns]
    assert optimise(other).correction / (mark * mass) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_more_planes_than_points_gives_the_lightest_weights(objective):
    random = np.random.default_rng(1)
    influence, vibration = phasors(random, 2, 4) * [1, 10, 0.1, 1], phasors(random, 2)
    result = solve(job_from_arrays(vibration, influence=influence, objective=objective))
    assert column(result.correction) == pytest.approx(-np.linalg.pinv(influence) @ vibration)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tie_in_least_absolute_goes_to_the_lightest(solver):
    """Any weight from 2 to 6 leaves the same sum."""
    job = job_from_arrays([-2j, -6j], influence=[[1], [1]], objective="least absolute")
    assert solve(job, solver=solver).correction["Plane 1"] == pytest.approx(2j, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_min_max_on_many_unlike_points_equals_one_program_of_them_all(seed):
    # The guess at the active points raises their lengths to high powers, which these sizes make underflow.
    random = np.random.default_rng(seed)
    sizes = 10.0 ** random.uniform(-9, 0, 300)
    sizes[:20] = 0
    influence = phasors(random, 300, 3) * sizes[:, None]
    influence[:, 2] = influence[:, 1] * (1 + 1e-3 * phasors(random, 300))
    vibration = phasors(random, 300) * sizes
    unlimited = np.full(300, np.inf)
    free = np.ones(3, bool)
    problem = Problem(
        influence, vibration, np.zeros(3, complex), "min-max", np.ones(300), unlimited, unlimited[:3], free
    )
    weights = cp.Variable(3, complex=True)
    best = cp.Problem(cp.Minimize(cp.max(cp.abs(influence @ weights + vibration)))).solve(cp.CLARABEL)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        correction = optimise(problem).correction
    assert problem.score(correction) == pytest.approx(best, rel=1e-5)


def test_limits_that_conflict_are_named_with_their_factor():
    points = [Point("A", limit=1), Point("B", limit=3), Point("Easy", limit=50)]
    result = solve(job_from_arrays([10, -2, 1], influence=[[1], [1], [1]], points=points))
    assert (result.status, result.limit_factor) == ("infeasible", pytest.approx(3))
    assert result.correction["Plane 1"] == pytest.approx(-7, abs=1e-3)
    assert "the Limit at A and B. Every Limit would have to grow by a factor of 3." in result.warnings[0].message


def test_a_max_weight_is_kept_and_named_when_it_is_the_conflict():
    job = job_from_arrays([10], influence=[[1]], points=[Point("A", limit=2)], planes=[Plane("P", max_weight=4)])
    result = solve(job)
    assert (result.limit_factor, result.correction["P"]) == pytest.approx((3, -4), abs=1e-4)
    assert "Max weight of P" in result.warnings[0].message


def test_limits_that_only_just_hold_are_met():
    result = solve(job_from_arrays([10, -2], influence=[[1], [1]], points=[Point("A", limit=4), Point("B", limit=8)]))
    assert (result.status, result.correction["Plane 1"]) == ("ok", pytest.approx(-6, abs=1e-3))


def test_a_max_weight_of_zero_takes_off_what_is_on():
    job = job_from_arrays([[10, 12]], weights=[[0, 2]], left_on=True, planes=[Plane("P", max_weight=0)])
    assert (solve(job).correction, solve(job).total) == ({"P": -2}, {"P": 0})


def test_a_rotor_with_no_vibration_or_a_plane_with_no_effect_gets_no_weight():
    assert solve(job_from_arrays([0, 0], influence=[[1], [2]])).correction == {"Plane 1": 0}
    assert solve(job_from_arrays([1, 2], influence=[[0], [0]])).correction == {"Plane 1": 0}


@pytest.mark.skipif("ecos" not in SOLVERS, reason="ecos is not installed")
@pytest.mark.parametrize("solved", [False, True])
def test_clarabel_takes_over_when_ecos_fails_or_breaks_a_limit(monkeypatch, solved):
    def wrong(program, *_):
        return cone.SolverOutput(solved, "lost", np.full(len(program.cost), 9.0), np.ones(len(program.offset)))

    monkeypatch.setattr(cone, "_ecos", wrong)
    job = job_from_arrays([10], influence=[[1]], planes=[Plane("P", max_weight=4)])
    assert solve(job).correction["P"] == pytest.approx(-4, abs=1e-4)
    with pytest.raises(SolverError):
        solve(job, solver="ecos")

from dataclasses import replace

import numpy as np
import pytest

from rotorbal import InputError, Plane, Run, Weight, read_job, solve
from rotorbal.archive.history import history_text, machine_history, next_job
from rotorbal.balance.estimate.pooling import evidence, pool
from rotorbal.balance.solve import estimate
from rotorbal.notation.phasor import format_typed
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.template import job_workbook
from tests.simulate import column, noisy, phasors, simulated_job, table
from tests.workbook.job.books import edit

TRUTH = phasors(np.random.default_rng(7), 4, 2)


def visit(seed, scatter=0.0, truth=TRUTH, **settings):
    random = np.random.default_rng(seed)
    trials = np.diag(np.exp(2j * np.pi * random.random(2)))
    settings = {"machine": "Fan 1", "date": f"2020-01-{seed % 28 + 1:02}"} | settings
    return simulated_job(
        truth, truth @ phasors(random, 2), trials, None, lambda v: noisy(random, v, scatter), **settings
    )


def history(folder, *jobs):
    for n, job in enumerate(jobs):
        (folder / f"{n}.xlsx").write_bytes(job_workbook(job))
    return machine_history(folder, " fan 1")


@pytest.mark.slow
def test_three_noisy_jobs_pool_closer_to_the_truth_than_one_on_average():
    single, pooled = [], []
    for seed in range(0, 120, 3):
        jobs = [visit(seed + n, 0.025) for n in range(3)]
        found = pool([evidence(job, jobs[-1], ["Plane 1", "Plane 2"]) for job in jobs])
        assert not any(found.disagree)
        pooled.append(np.linalg.norm(found.coefficients - TRUTH))
        single += [np.linalg.norm(table(estimate(job).coefficients) - TRUTH) for job in jobs]
    assert np.mean(pooled) < 0.7 * np.mean(single)  # one over the root of three is 0.58


@pytest.mark.slow
def test_a_fourth_job_balances_from_its_initial_run_alone(tmp_path):
    planes = [Plane("Plane 1", holes=36, blocked_holes=(3,), max_weight=9), Plane("Plane 2")]
    jobs = [replace(visit(n, 0.025, job_number=f"J{n}"), planes=planes) for n in range(3)]
    (path := tmp_path / "next.xlsx").write_bytes(next_job(history(tmp_path, *jobs)))
    initial = TRUTH @ [1.5j, -1]
    edit(path, "Runs", **{f"B{11 + i}": format_typed(reading) for i, reading in enumerate(initial)})
    job = read_job(path)
    assert (len(job.runs), job.job_number, job.machine, list(job.planes)) == (1, "", "Fan 1", planes)
    assert np.abs(initial + TRUTH @ column(solve(job).correction)).max() < 0.12 * np.abs(initial).max()


def test_units_directions_radii_and_letter_case_are_reconciled(tmp_path):
    def restated(job):
        """In mil pk and oz, with both directions turned round, at twice the radius."""
        runs = [
            Run(
                run.name,
                {name.upper(): value.conjugate() / 50.8 for name, value in run.readings.items()},
                [Weight(w.plane, w.mass / 28.349523125 / 2, -w.angle) for w in run.weights],
            )
            for run in job.runs
        ]
        return replace(
            job,
            runs=runs,
            points=[replace(point, name=point.name.upper()) for point in reversed(job.points)],
            planes=[replace(plane, radius=0.2) for plane in job.planes],
            vibration_unit="mil pk",
            mass_unit="oz",
            length_unit="m",
            phase_direction="with rotation",
            weight_direction="with rotation",
        )

    latest = replace(visit(3), planes=[Plane(f"Plane {n}", radius=100) for n in (1, 2)])
    latest = replace(latest, runs=latest.runs[:2])  # so that the second plane rests on the restated job alone
    found = history(tmp_path, restated(visit(1)), latest)
    assert not any(found.pooled.disagree)
    assert found.pooled.coefficients == pytest.approx(TRUTH, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong", [{"weight_direction": "with rotation"}, {"mass_unit": "kg"}, {"vibration_unit": "mil pp"}]
)
def test_a_job_that_disagrees_is_named_and_left_out(tmp_path, wrong):
    found = history(tmp_path, visit(1), replace(visit(2), **wrong), visit(3))
    assert found.pooled.disagree == (False, True, False)
    assert found.pooled.coefficients == pytest.approx(TRUTH, rel=1e-5)
    assert "1.xlsx  DISAGREES" in history_text(found)


def test_of_two_jobs_that_disagree_the_later_stands(tmp_path):
    found = history(tmp_path, visit(9), visit(2, truth=-TRUTH))
    assert found.pooled.coefficients == pytest.approx(TRUTH, rel=1e-5)


def test_scatter_is_that_of_the_jobs_own_coefficients(tmp_path):
    found = history(tmp_path, *(visit(n, truth=TRUTH * (1 + 0.1 * n)) for n in range(3)))
    assert found.pooled.scatter == pytest.approx(0.1 * np.abs(TRUTH), rel=1e-4)


@pytest.mark.slow
def test_a_job_archived_again_after_more_runs_counts_once(tmp_path):
    job = visit(1, 0.02)
    found = history(tmp_path, replace(job, runs=job.runs[:2]), job, job, visit(2, 0.02))
    assert [past.pooled for past in found.jobs] == [False, False, True, True]


def test_known_coefficients_are_carried_on_where_no_run_shows_them(tmp_path):
    job = replace(EXAMPLES["generator-grouped-trials"](), machine="Fan 1")
    expected = [[row[plane.name] for plane in job.planes] for row in solve(job).influence.values()]
    assert history(tmp_path, job).pooled.coefficients == pytest.approx(np.array(expected))


@pytest.mark.slow
def test_bad_files_and_other_machines_do_not_stop_the_rest(tmp_path):
    (tmp_path / "broken.xlsx").write_bytes(b"PK cut short")
    found = history(tmp_path, visit(1, vibration_unit="mm/s rms"), visit(2), visit(3, machine="Fan 2"))
    assert [(past.file, past.pooled) for past in found.jobs] == [("0.xlsx", False), ("1.xlsx", True)]
    assert found.problems[0].startswith("Skipped broken.xlsx")
    with pytest.raises(InputError, match="It has jobs on Fan 1 and Fan 2"):
        machine_history(tmp_path, "Pump")


@pytest.mark.slow
def test_the_next_job_learns_and_its_uncertainty_grows_with_the_scatter_of_the_jobs(tmp_path):
    def started(name, change):
        (folder := tmp_path / name).mkdir()
        jobs = [visit(n, truth=noisy(np.random.default_rng(n), TRUTH, change)) for n in range(5)]
        (path := tmp_path / f"{name}.xlsx").write_bytes(next_job(history(folder, *jobs)))
        edit(path, "Runs", B11="1@0")
        return read_job(path)

    steady, changing = started("steady", 0.0), started("changing", 0.13)
    assert steady.confidence == 0.9
    assert 0.05 < steady.influence_uncertainty < 0.14 < 0.16 < changing.influence_uncertainty < 0.25


@pytest.mark.slow
def test_the_next_job_has_the_speed_and_the_notes_of_the_last_however_often_they_are_handed_on(tmp_path):
    job = visit(1, notes="Hole 3 is stripped.")
    job = replace(job, runs=[replace(run, speed=1480) for run in job.runs])
    found = history(tmp_path, job)
    for _ in range(2):
        (path := tmp_path / "next.xlsx").write_bytes(next_job(replace(found, reference=job)))
        edit(path, "Runs", B11="1@0")
        job = replace(job, notes=read_job(path).notes)
    assert job.notes.count("1480 rpm") == 1
    assert job.notes.endswith("runout again. Earlier notes: Hole 3 is stripped.")


def shot_and_trim(known, uncertainty):
    """A job without trials. Its trim is too small to measure anything."""
    random, unbalance = np.random.default_rng(1), np.array([1.5j, -1])
    shots = np.column_stack([-0.97 * unbalance, [0.02, 0.03j]])
    job = simulated_job(TRUTH, TRUTH @ unbalance, shots, [True, True], lambda v: v + 0.03 * phasors(random, 4))
    influence = {
        f"Point {n + 1}": dict(zip(["Plane 1", "Plane 2"], row, strict=True)) for n, row in enumerate(known.tolist())
    }
    return replace(job, machine="Fan 1", date="2021-01-01", influence=influence, influence_uncertainty=uncertainty)


def test_a_small_trim_does_not_overrule_the_trials_of_an_earlier_job(tmp_path):
    alone = history(tmp_path, first := visit(1, 0.02)).pooled
    found = history(tmp_path, first, shot_and_trim(TRUTH, 0.16)).pooled
    assert found.disagree == (False, False)
    assert np.linalg.norm(found.coefficients - TRUTH) < 0.1 * np.linalg.norm(TRUTH)
    assert found.uncertainty == pytest.approx(alone.uncertainty)


def test_known_coefficients_are_handed_on_as_the_runs_refined_them(tmp_path):
    job = shot_and_trim(known := noisy(np.random.default_rng(2), TRUTH, 0.2), 0.3)
    found = history(tmp_path, job).pooled
    assert found.coefficients == pytest.approx(table(solve(job).influence), rel=1e-3)
    assert np.linalg.norm(found.coefficients - TRUTH) < np.linalg.norm(known - TRUTH)
    assert 0.15 < found.uncertainty < 0.3


@pytest.mark.slow
def test_a_machine_with_no_jobs_starts_from_its_sisters(tmp_path):
    alone = history(tmp_path, visit(1), visit(2, machine="Fan 2"), visit(3, truth=-TRUTH, machine="Pump"))
    found = machine_history(tmp_path, "Fan 3", sisters=["fan 1", "Fan 2"])
    assert (found.reference.machine, len(found.jobs)) == ("Fan 3", 2)
    assert found.pooled.coefficients == pytest.approx(TRUTH, rel=1e-4)
    assert found.pooled.uncertainty > alone.pooled.uncertainty
    with pytest.raises(InputError, match='no job on the machine "Fan 9"'):
        machine_history(tmp_path, "Fan 1", sisters=["Fan 9"])


def test_weights_left_by_a_job_without_phase_take_the_direction_and_units_of_the_job_before(tmp_path):
    earlier = replace(visit(1), weight_direction="against rotation", mass_unit="g")
    plane = earlier.planes[0].name
    point = earlier.points[0]
    circles = {0: 15, 120: 8.7, 240: 8.7}
    trials = [Run(f"Trial {angle}", {point.name: level}, [Weight(plane, 1, angle)]) for angle, level in circles.items()]
    latest = replace(
        visit(2),
        planes=[Plane(plane)],
        points=[point],
        runs=[Run("Initial", {point.name: 10}), *trials],
        phase_measured=False,
        weight_direction="with rotation",
        mass_unit="kg",
        on_rotor=[Weight(plane, 0.02, 30)],
    )
    (weight,) = history(tmp_path, earlier, latest).on_rotor
    assert (weight.mass, weight.angle) == pytest.approx((20, 330))

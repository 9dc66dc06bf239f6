"""The Next step sheet: whole jobs done from its words alone, on a machine whose answer is known."""

import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from rotorbal import Job, Plane, Point, Run, Vector, Weight, job_from_arrays, solve
from rotorbal.archive.verify import Status, verify_paths
from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.plan import plan_run
from rotorbal.cli import main
from rotorbal.errors import InputError
from rotorbal.messages.calibration import awaiting_calibration
from rotorbal.messages.four_run import circles_do_not_meet
from rotorbal.sheets.writing.page import Role
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book, solve_or_plan
from rotorbal.workbook.job.add_run import fitted_run
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.json_report import plan_json
from rotorbal.workbook.job.pages.fitting import fitting_page
from rotorbal.workbook.job.pages.next_step import SCREEN_HEIGHT, next_step_page
from rotorbal.workbook.job.pages.planned_step import planned_step
from rotorbal.workbook.job.pages.results import results_page
from rotorbal.workbook.job.pages.solved_step import solved_step
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.template import job_workbook
from tests.workbook.job.books import RUNS, MemoryBook, changed, edit, save, texts
from tests.workbook.job.pages.test_fitting import drawn_angles
from tests.workbook.job.test_add_run import HOLES, entered, put, solved

FAN = EXAMPLES["fan-with-blades"]()
WEIGHT = re.compile(r"Plane (\w+): add ([\d.]+) g .*?([\d.]+)°")


def words(page):
    return "\n".join(
        cell.value for (_, column), cell in page.cells.items() if column < 3 and isinstance(cell.value, str)
    )


def press_solve(path):
    book = FileBook(path)
    outcome = solve_or_plan(book)
    book.write(outcome.pages)
    return words(outcome.pages[-1])


def press_add_run(path):
    book = FileBook(path)
    run = fitted_run(book)
    book.enter(run)
    book.write([])
    return run


def type_readings(path, column, values, with_phase):
    sheet = openpyxl.load_workbook(path)["Runs"]
    first = next(cell.row for cell in sheet["A"] if cell.value == "Readings") + 1
    cells = {}
    for row, value in enumerate(values, first):
        text = f"{abs(value):.3f}"
        if with_phase:
            text += f"/{np.degrees(np.angle(value)) % 360:.1f}"
        cells[sheet.cell(row, column).coordinate] = text
    edit(path, "Runs", **cells)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planes", "with_phase", "entered_as", "runs"),
    [(1, True, "added", 3), (2, True, "total on rotor", 4), (1, False, "added", 5), (1, False, "total on rotor", 5)],
)
def test_a_whole_job_is_done_from_the_sheet_alone(tmp_path, planes, with_phase, entered_as, runs):
    names = ["Fan", "Hub"][:planes]
    influence = np.array([[0.11j, 0.02], [0.05 + 0.02j, -0.09]])[:, :planes]
    bare = influence @ np.array([Vector.polar(80, 200), Vector.polar(50, 40)])[:planes]
    job = replace(FAN, planes=[replace(FAN.planes[0], name=name) for name in names], runs=())
    path = tmp_path / "job.xlsx"
    path.write_bytes(job_workbook(replace(job, weights_entered_as=entered_as)))
    assert "Run the machine as found" in press_solve(path)
    type_readings(path, 2, bare, with_phase)

    on = np.zeros(planes, complex)
    for _ in range(runs - 1):
        shown = press_solve(path)
        if "as it was found" in shown or "Take off any earlier" in shown:
            on[:] = 0
        for plane, mass, angle in WEIGHT.findall(shown):
            on[names.index(plane)] += Vector.polar(float(mass), float(angle))
        run = press_add_run(path)
        assert f"Run the machine with the weights of {run.name}" in press_solve(path)
        type_readings(path, run.first[1], bare + influence @ on, with_phase)
    assert "Finished. Leave the weights as they are." in press_solve(path)
    assert np.abs(bare + influence @ on).max() < 0.3


def test_the_permitted_unbalance_is_given_before_any_run(tmp_path, capsys):
    # ISO 21940-11: e = G / ω = 6.3 mm/s / 193.7 rad/s = 32.5 µm = 1.28 mil, and 200 lb × 1.28 mil = 4.10 oz·in.
    settings = [["Rotor mass", "200 lb"], ["Service speed", 1850], ["Balance grade", "G6.3"]]
    path = save(
        tmp_path / "a.xlsx",
        Job=[*settings, ["Mass unit", "oz"], ["Length unit", "in"]],
        Runs=[["Run", "Initial"], ["Weights"], ["Fan"], ["Readings"], ["Brg"]],
    )
    before = path.read_bytes()
    assert main(["solve", str(path)]) == 2
    assert path.read_bytes() == before
    assert main(["solve", str(path), "--plan", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["status"], report["next_run"]["weights"]) == ("needs-run", {})
    assert "G6.3 permits 4.10 oz·in, an eccentricity of 1.28 mil." in texts(path, "Next step")


def test_a_first_run_without_phase_plans_three_trials_and_states_their_force():
    runs = [["Run", "Initial"], ["Weights"], ["DE"], ["Readings"], ["V 1500 rpm", 10], ["V 2700 rpm", 19]]
    settings = [["Vibration unit", "mm/s rms"], ["Rotor mass", "27 t"], ["Service speed", 3600]]
    planned = solve_or_plan(MemoryBook(Job=settings, Runs=runs, Planes=[["Plane", "Radius"], ["DE", 400]]))
    mass, angle = planned.json["next_run"]["weights"]["DE"]
    assert angle == 0
    assert f"Its force is {mass / 1000 * 0.4 * (120 * np.pi) ** 2 / 1000:.0f} kN at 3600 rpm" in planned.summary
    assert "at 120°, and then one at 240°" in planned.summary


@pytest.mark.parametrize("bad", ["10/20 kg", "10 mm/s @ 20"])
def test_a_cell_that_cannot_be_read_is_refused_and_not_planned(bad):
    with pytest.raises(InputError, match="Runs!B6"):
        solve_or_plan(MemoryBook(Runs=[["Run", "Initial"], ["Weights"], ["D"], ["Readings"], ["X", "1/2"], ["Y", bad]]))


def test_add_run_refuses_a_trial_that_is_out_of_date(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(job_workbook(replace(FAN, runs=FAN.runs[:1])))
    press_solve(path)
    edit(path, "Planes", D5=200)
    with pytest.raises(InputError, match="Next step is stale"):
        press_add_run(path)


@pytest.mark.parametrize("seed", range(30))
def test_a_trial_can_be_fitted_and_its_force_is_at_most_the_rotors_weight(seed):
    random = np.random.default_rng(seed)
    sizes = [5.0, 20.0, 50.0][: seed % 4]
    plane = Plane("A", radius=300, holes=12, blocked_holes=[1, 2], weight_sizes=sizes, max_weight=20 + 40 * (seed % 5))
    job = Job(
        planes=[plane, Plane("B", radius=300, follows="A", ratio=-0.5)],
        points=[Point("X")],
        runs=[Run("Initial", {"X": Vector.polar(10 ** random.uniform(1, 3), 40)})],
        rotor_mass=10 ** random.uniform(1.5, 3),
        service_speed=random.uniform(600, 6000),
    )
    weights = plan_run(job).weights
    own = [weight for weight in weights if weight.plane == "A"]
    total = sum(weight.vector for weight in own)
    assert {weight.angle for weight in own} <= set(plane.hole_angles[2:])
    assert 0 < abs(total) <= plane.max_weight + 1e-9
    assert abs(total) / 1000 * 0.3 * (job.service_speed * np.pi / 30) ** 2 <= 9.81 * job.rotor_mass
    assert plan_run(replace(job, runs=[*job.runs, Run("Trial", {"X": 5j}, weights)])) is None


def test_a_trial_at_a_critical_speed_is_smaller():
    def mass(speed_range):
        points = [replace(point, speed_range=speed_range) for point in FAN.points]
        return plan_run(replace(FAN, points=points, runs=FAN.runs[:1])).weights[0].mass

    assert 3 * mass("at critical") < mass("unknown") < mass("below critical")


def checked_fan(**settings):
    weights = [Weight("Fan", 26.3, 60), Weight("Fan", 48.7, 90)]
    check = Run("Check", {"Fan bearing": Vector.polar(0.7, 80), "Motor bearing": 0.4j}, weights, left_on=True)
    return solve(replace(FAN, runs=[*FAN.runs, check], **settings))


@pytest.mark.parametrize("planes", [[], HOLES], ids=["any angle", "holes"])
def test_a_weight_has_the_same_digits_on_every_sheet_and_in_add_run(planes):
    book, result = solved(Planes=planes)
    shown = WEIGHT.findall(words(next_step_page(solved_step(result))))
    shown = [(plane, float(mass), float(angle)) for plane, mass, angle in shown]
    assert [(w.plane, w.mass, w.angle) for w in entered(book).runs[-1].weights] == shown
    fitting = fitting_page(result)
    areas = [fitting.names[f"rb_Fit_{name}"] for name in ("Plane", "Mass", "Angle")]
    rows = range(areas[0].top, areas[0].bottom + 1)
    assert [tuple(fitting.cells[row, area.left].value for area in areas) for row in rows] == shown


@pytest.mark.parametrize("entered_as", ["Added", "Total on rotor"])
@pytest.mark.parametrize(
    "planes",
    [
        [["Plane", "Radius", "Correction radius"], ["D", 100, 250]],
        [["Plane", "Correction"], ["N", "Remove"]],
        [["Plane", "Holes", "Correction", "Radius", "Correction radius"], ["D", "7 blades", "Remove", 3, 2]],
        [["Plane", "Holes", "Old weights", "On rotor"], ["D", 18, "Change", "6/60"]],
    ],
    ids=["radius", "removal", "drilling", "change"],
)
def test_weights_typed_as_the_sheet_says_are_those_of_add_run(planes, entered_as):
    runs = [row for row in RUNS if entered_as == "Added" or row[0] != "Left on"]
    sheets = {"Runs": runs, "Planes": planes, "Job": [["Weights entered as", entered_as]]}
    book, result = solved(**sheets)
    by_hand = MemoryBook(**sheets)
    row_of = {row[0]: number for number, row in enumerate(runs, 1)}
    cells = re.findall(r'"([^"]+)" for (\w)', dict(solved_step(result).details)["Then"])
    put(by_hand, "Runs", {(1, 5): "Check", **{(row_of[plane], 5): text for text, plane in cells}})
    if "Left on" in row_of:
        put(by_hand, "Runs", {(2, 5): "yes"})
    assert run_log(read_job_book(by_hand).job).standing == pytest.approx(run_log(entered(book)).standing, rel=1e-5)


def test_a_long_work_order_gets_the_rules_for_typing_it():
    planes = [Plane(name, correction="remove", radius=100, correction_radius=200) for name in "ABCDEFG"]
    step = solved_step(solve(job_from_arrays([10] * 7, influence=np.eye(7), planes=planes)))
    then = dict(step.details)["Then"]
    assert "minus sign" in then
    assert '"-5/0 (radius 200 mm)" for A' in then
    assert "no room to draw the work on plane C, plane D" in words(next_step_page(step))


@pytest.mark.parametrize("direction", ["with rotation", "against rotation"])
@pytest.mark.parametrize("runs", [1, 2])
def test_the_sheet_says_which_way_its_angles_count(runs, direction):
    job = replace(FAN, runs=FAN.runs[:runs], weight_direction=direction)
    plan = plan_run(job)
    step = planned_step(plan) if plan else solved_step(solve(job))
    assert f"Angles count {direction} from the 0° mark." in words(next_step_page(step))


def test_whole_pieces_are_on_the_sheet():
    job = job_from_arrays([-1.7], influence=[[1]], mass_unit="pieces")
    assert "In whole pieces, that is 1 at" in words(next_step_page(solved_step(solve(job))))


def waiting(weights, limit=None):
    """10 g at 180° would balance this rotor."""
    runs = [Run("Initial", {"P": 100}), Run("Trial", {"P": 200}, [Weight("A", 10, 0)])]
    runs.append(Run("Check", {}, weights, left_on=True))
    return solve(Job(planes=[Plane("A", holes=36, max_per_hole=2)], points=[Point("P", limit=limit)], runs=runs))


@pytest.mark.parametrize(
    ("mass", "angle", "limit", "expect", "order"),
    [
        (10, 180, 20, "On paper these weights cancel the vibration.", "Run the machine"),
        (9, 180, 20, "leave 10 µm pp at P.", "Run the machine"),
        (7, 180, 20, "leave 30 µm pp at P, which is over its Limit.", "Check the weights"),
        (7, 180, None, "leave 30 µm pp at P.", "Run the machine"),
        (10, 0, None, "leave 200 µm pp at P, which is more than as found.", "Check the weights"),
    ],
)
def test_a_mistyped_check_weight_is_seen_before_the_run(mass, angle, limit, expect, order):
    step = solved_step(waiting([Weight("A", mass, angle)], limit))
    assert dict(step.details)["Expect"].endswith(expect)
    assert step.action.startswith(order)


def test_the_weights_of_a_waiting_run_are_not_looked_for_on_fitting():
    result = waiting([Weight("A", 1, angle) for angle in range(30, 330, 10)])
    assert "Make the 30 changes that are listed on Runs, under Check." in words(next_step_page(solved_step(result)))
    for page in (fitting_page(result), results_page(result)):
        assert "Check has no readings yet." in words(page)
        assert Role.LEAD not in {cell.role for cell in page.cells.values()}


@pytest.mark.parametrize(
    ("cells", "is_hinted"),
    [({"D7": None, "D8": None}, True), ({"D7": None}, False), ({"D7": "7 kg"}, False)],
    ids=["a run is needed", "a reading is missing", "a cell is wrong"],
)
def test_only_a_job_that_needs_a_run_is_pointed_to_plan(tmp_path, capsys, cells, is_hinted):
    assert main(["solve", str(save(tmp_path / "a.xlsx", Runs=changed(RUNS, **cells)))]) == 2
    assert ("add --plan" in capsys.readouterr().err) == is_hinted


def test_a_first_run_without_phase_is_pointed_to_plan(tmp_path, capsys):
    path = save(tmp_path / "a.xlsx", Runs=[["Run", "Initial"], ["Weights"], ["D"], ["Readings"], ["X", 10]])
    assert main(["solve", str(path)]) == 2
    assert "add --plan" in capsys.readouterr().err


def test_each_plane_is_told_its_share_of_the_permitted_unbalance():
    # G6.3 at 3000 rpm is an eccentricity of 20.05 µm. Half of 100 kg × 20.05 µm is 10.0 g at 100 mm.
    planes = [Plane("A", radius=100), Plane("B", radius=200)]
    job = Job(planes=planes, points=[Point("P")], runs=[], rotor_mass=100, service_speed=3000, balance_grade=6.3)
    permitted = dict(planned_step(plan_run(job)).details)["Permitted"]
    assert "10.0 g at radius 100 mm on plane A and 5.01 g at radius 200 mm on plane B" in permitted


def test_a_trial_is_at_the_radius_of_the_runs_and_not_of_the_correction():
    job = replace(FAN, planes=[Plane("Fan", radius=400, correction_radius=200)], runs=FAN.runs[:1])
    (line,) = [line for line in planned_step(plan_run(job)).instructions if line.startswith("Plane Fan")]
    assert "(radius 400 mm)" in line


@pytest.mark.parametrize(("mass", "is_large"), [(50, False), (51, True)])
def test_a_force_over_half_the_rotors_weight_is_amber(mass, is_large):
    # 50.6 g at 100 mm and 300 rad/s pulls 455 N, which is half the weight of 92.8 kg.
    runs = [Run("Initial", {"P": 100}), Run("Trial", {"P": 150}, [Weight("A", mass, 0)])]
    settings = {"rotor_mass": 92.8, "service_speed": 9000 / np.pi, "phase_measured": False}
    step = planned_step(plan_run(Job(planes=[Plane("A", radius=100)], points=[Point("P")], runs=runs, **settings)))
    assert (step.role is Role.CAUTION) == ("large force" in dict(step.details)["Force"]) == is_large


def test_the_json_and_the_drawing_of_a_trial_count_angles_the_weights_way():
    plane = Plane("Fan", radius=400, holes=[70])
    plan = plan_run(replace(FAN, planes=[plane], runs=FAN.runs[:1], weight_direction="with rotation"))
    assert plan_json(plan, [])["next_run"]["weights"]["Fan"][1] == 70
    page = next_step_page(planned_step(plan))
    assert drawn_angles(page, page.charts[0], "Fit here") == [290]  # the rotor is drawn turning anticlockwise


def test_a_planned_trial_is_entered_as_coming_off_again(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(job_workbook(replace(FAN, runs=FAN.runs[:1])))
    press_solve(path)
    press_add_run(path)
    trial = read_job_book(FileBook(path)).job.runs[-1]
    assert trial.weights
    assert not trial.left_on


def test_the_sheet_says_which_earlier_weights_must_be_off_and_which_on():
    runs = changed(RUNS, E1="Check", E2="yes", E4="8∠250", E5="5∠140")
    for rows in (RUNS, runs):  # those of a waiting run are the work, and not on yet
        first = solved_step(solve_book(MemoryBook(Runs=rows)).result).first
        assert first == "The weights of Trial N must be off. These must be on: 10 g at 100° on plane D."


def banner(result):
    cell = next_step_page(solved_step(result)).cells[4, 1]
    return cell.role, cell.value


def test_the_order_is_green_only_with_no_warning_and_red_if_the_limits_cannot_be_met():
    assert banner(solve(FAN)) == (Role.LEAD, "Fit this correction, and make a check run.")
    assert banner(solve(replace(FAN, assumed=("Phase direction",))))[0] is Role.CAUTION
    role, order = banner(solve(replace(FAN, planes=[replace(FAN.planes[0], max_weight=5)])))
    assert role is Role.ALERT
    assert order.startswith("LIMITS NOT MET")


def test_the_grade_is_judged_as_predicted_and_then_as_left():
    def grade(result):
        return dict(solved_step(result).details)["Grade"]

    runs = [Run("Initial", {"P": 100}), Run("Trial", {"P": 200}, [Weight("A", 100, 0)])]
    settings = {"rotor_mass": 100, "service_speed": 3000, "balance_grade": 16, "repeatability": 0.1}
    job = Job(planes=[Plane("A", radius=200)], points=[Point("P", limit=50)], runs=runs, **settings)
    # G16 permits 25 g at this radius. The rotor is 100 g out as found, and 40 g after the check run.
    assert grade(solve(job)) == "G16, as predicted: within on plane A."
    check = Run("Check", {"P": 40}, [Weight("A", 60, 180)], left_on=True)
    assert grade(solve(replace(job, runs=[*runs, check]))) == "G16, as left: over on plane A."


def test_a_weak_trial_gives_one_order():
    runs = [Run("Initial", {"P": 100}), Run("Trial", {"P": 110}, [Weight("A", 10, 0)])]
    said = words(next_step_page(solved_step(solve(Job(planes=[Plane("A")], points=[Point("P")], runs=runs)))))
    assert "Do not fit it yet" in said
    assert "Do what the warning below says" in said
    assert "Fit this" not in said


def test_a_finished_job_is_not_warned_of_a_trim_that_does_not_fit():
    runs = [
        Run("Initial", {"P": 100}),
        Run("Trial", {"P": 150}, [Weight("A", 50, 0)]),
        Run("Check", {"P": 5j}, [Weight("A", 100, 180)], left_on=True),
    ]
    plane = Plane("A", holes=4, weight_sizes=(50, 100))
    result = solve(Job(planes=[plane], points=[Point("P", limit=30)], runs=runs))
    assert result.fit.warnings
    assert "No warnings." in words(results_page(result))
    assert "Warning" not in words(fitting_page(result))


def test_a_finished_job_over_its_grade_is_not_green():
    good = checked_fan()
    assert (solved_step(good).role, solved_step(good).work) == (Role.LEAD, ())
    over = checked_fan(balance_grade=0.4)
    assert (solved_step(over).role, solved_step(over).action) == (
        Role.CAUTION,
        "Within every Limit, but over the Balance grade.",
    )
    assert Role.LEAD not in {cell.role for cell in results_page(over).cells.values()}
    assert Role.LEAD not in {cell.role for cell in fitting_page(over).cells.values()}
    assert "the trim that Fitting gives" in dict(solved_step(over).details)["Choose"]


def test_api_is_judged_only_where_a_journal_load_asks_for_it():
    def mentions_api(result):
        return any("API" in str(cell.value) for cell in results_page(result).cells.values())

    assert not mentions_api(checked_fan())
    assert not mentions_api(checked_fan(balance_grade=None))
    assert mentions_api(checked_fan(planes=[replace(FAN.planes[0], journal_load=150)]))


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_sheet_fits_the_screen(name):
    job = EXAMPLES[name]()
    steps = [solved_step(solve(job, fit_seconds=0.2)), planned_step(plan_run(replace(job, runs=())))]
    for page in map(next_step_page, steps):
        assert sum(page.heights.values()) <= SCREEN_HEIGHT
        assert sum(page.widths) < 183


def test_the_workbook_opens_on_the_sheet_and_no_other_is_selected(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(job_workbook(FAN))
    assert not solve_book(FileBook(path)).result.warnings
    press_solve(path)
    book = openpyxl.load_workbook(path)
    assert book.active.title == "Next step"
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Next step"]
    assert "out of date" in book["Next step"].cell(1, 4).value


@pytest.mark.parametrize(
    ("weight", "holes", "place"),
    [("50 @ blade 3", 8, "on blade"), ("50/90", "8 blades", "on blade"), ("50 @ hole 3", 8, "in hole")],
)
def test_blades_are_called_blades(weight, holes, place):
    runs = [["Run", "Initial", "Trial"], ["Weights"], ["Fan", None, weight], ["Readings"], ["Brg", "5@30", "3@100"]]
    solved = solve_book(MemoryBook(Runs=runs, Planes=[["Plane", "Holes"], ["Fan", holes]]))
    assert f"Plane Fan: add 12.2 g {place} 3 (90°)\n☐\nPlane Fan: add 42 g {place} 4" in words(solved.pages[-1])
    assert f"12.2 g {place} 3" in solved.summary


def test_an_ideal_of_zero_is_not_printed_as_round_off():
    job = Job(
        planes=[Plane("Flange", holes=4, weight_sizes=[15])],
        points=[Point("Axle")],
        runs=[
            Run("Initial", {"Axle": Vector.polar(6, 100)}),
            Run("Clamp", {"Axle": Vector.polar(6.43, 166)}, [Weight("Flange", 23, 0)]),
        ],
    )
    (message,) = [notice.message for notice in solve(job).warnings if notice.code == "fit-tolerance"]
    assert "0.00" not in message


@pytest.mark.slow
def test_a_name_typed_on_results_is_not_erased_in_silence(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(job_workbook(replace(FAN, balanced_by="A. Fitter")))
    press_solve(path)
    results = openpyxl.load_workbook(path)["Results"]
    cell = next(cell.coordinate for cell in results["D"] if cell.value == "Accepted by:")
    edit(path, "Results", **{cell: "Accepted by: B. Owner"})
    assert f'Results!{cell}: "Accepted by: B. Owner" was typed in the sign-off' in press_solve(path)
    assert verify_paths([path])[0].status is Status.INTACT

    row = next(cell.row for cell in openpyxl.load_workbook(path)["Job"]["A"] if cell.value == "Accepted by")
    for name in ("B. Owner", "C. Owner"):
        edit(path, "Job", **{f"B{row}": name})
        assert "sign-off" not in press_solve(path)
    assert {"Balanced by: A. Fitter", "Accepted by: C. Owner"} <= set(texts(path, "Results"))
    assert read_job_book(FileBook(path)).job.accepted_by == "C. Owner"


def test_any_warning_that_unsettles_the_ranges_is_said_to():
    result = solve(FAN)
    doubted = replace(result, warnings=(circles_do_not_meet("X", 1.0, "mm/s"),))
    assert "cast doubt" not in words(results_page(result))
    assert "cast doubt" in words(results_page(doubted))


@pytest.mark.parametrize(("planes", "left_on"), [(1, False), (1, True), (2, False), (2, True)])
def test_the_planned_trials_of_the_four_run_method_reach_the_answer(planes, left_on):
    names = ["A", "B"][:planes]
    influence = np.array([[0.11j, 0.02], [0.05 + 0.02j, -0.09]])[:, :planes]
    unbalance = np.array([Vector.polar(80, 200), Vector.polar(50, 40)])[:planes]

    def run(name, weights):
        on = [sum(weight.vector for weight in weights if weight.plane == plane) for plane in names]
        amplitudes = np.abs(influence @ (unbalance + on))
        if left_on:
            unbalance[:] += on
        return Run(name, dict(zip(("Fan bearing", "Motor bearing"), amplitudes, strict=True)), weights, left_on=left_on)

    job = replace(FAN, planes=[Plane(name, radius=400) for name in names], runs=[run("0", [])], phase_measured=False)
    while (plan := plan_run(job)) and len(job.runs) < 10:
        job = replace(job, runs=[*job.runs, run(str(len(job.runs)), plan.weights)])
    assert len(job.runs) <= 1 + 3 * planes
    assert list(solve(job).correction.values()) == pytest.approx(-unbalance, abs=0.5)


def test_a_one_plane_fan_is_led_through_the_two_plane_template(tmp_path):
    path = tmp_path / "fan.xlsx"
    assert main(["new", str(path)]) == 0

    def type_in(**sheets):
        workbook = openpyxl.load_workbook(path)
        for sheet, cells in sheets.items():
            for address, value in cells.items():
                workbook[sheet][address] = value
        workbook.save(path)

    way_out = "set Use to no for Plane 2 on Planes"
    type_in(Points={"C5": 1}, Runs={"B11": "8/0"})
    assert way_out in press_solve(path)
    type_in(Runs={"C8": "50/0", "C11": "4/0"})
    assert way_out in press_solve(path)
    type_in(Planes={"B6": "no"})
    assert "set Use to no on Points" in press_solve(path)
    type_in(Points={"B6": "no"})
    step = press_solve(path)
    assert "Plane 1: add 100 g at 0°" in step
    assert "Use to no" not in step

    assert press_add_run(path).name == "Check"
    type_in(Runs={"E11": "2/0"})
    press_solve(path)
    assert press_add_run(path).name == "Trim 1"
    type_in(Runs={"F11": "0.5/0"})
    assert "Finished" in press_solve(path)
    job = read_job_book(FileBook(path)).job
    assert [run.name for run in job.runs] == ["Initial", "Trial 1", "Check", "Trim 1"]
    assert "as left, in µm pp. Probe 1: 8 → 0.5." in openpyxl.load_workbook(path)["Results"]["A6"].value


def test_a_model_that_awaits_calibration_is_the_first_warning():
    job = EXAMPLES["dependent-planes"]()
    cause = awaiting_calibration(["1X 750 rpm"])
    result = solve(replace(job, warnings=(*job.warnings, cause)))
    warnings = solved_step(result).warnings
    assert warnings[0] == cause
    assert "dependent-planes" in [notice.code for notice in warnings[1:]]

"""Flange bolts and counted parts, from the workbook to the words."""

import pytest

from rotorbal import InputError, Vector, solve
from rotorbal.balance.plan import plan_run
from rotorbal.balance.solve import working
from rotorbal.balance.whole_pieces import piece_angles
from rotorbal.balance.work_order import work_order
from rotorbal.workbook.job.pages.instruction import instructions
from tests.workbook.job.books import read

BOLTS = "13 @ hole 1; 13 @ hole 2; 13 @ hole 3; 13 @ hole 4"


def runs(weight, initial="6/100", trial="4/150", run="Trial", plane="Shaft", left_on="no"):
    head = [["Run", "Initial", run], ["Left on", None, left_on]]
    return [*head, ["Weights"], [plane, None, weight], ["Readings"], ["Axle", initial, trial]]


def flange(trial, sizes="13; 15; 17; 19", bolts=BOLTS, left_on="no"):
    """The bolt masses are those of a propeller shaft's flange. The readings are made up."""
    planes = [["Plane", "Radius", "Holes", "Weight sizes", "On rotor", "Old weights"]]
    planes.append(["Flange", 45, 4, sizes, bolts, "Swap"])
    table = runs("8/0 (radius 35)", trial=trial, run="Clamp", plane="Flange", left_on=left_on)
    return solve(read(Runs=table, Planes=planes))


def test_every_hole_keeps_a_bolt():
    result = flange("2.64/106")
    assert "replace the 13 g in hole 1 (0°) with 19 g, angles" in instructions(result)[0]
    assert result.fit.objective == pytest.approx(2.76, abs=0.005)


def test_bolts_are_replaced_hole_by_hole():
    result = flange("6.43/166")
    steps = [(step.action, step.hole, step.weight.mass) for step in work_order(working(result).ideal, result.fit)]
    assert steps == [("Take off", 1, -13), ("Put on", 1, 15), ("Take off", 2, -13), ("Put on", 2, 17)]
    assert any("of the ideal 0 µm pp" in notice.message for notice in result.warnings)


@pytest.mark.parametrize("sizes", ["13; 15; 17; 19", "0 x 13"])
def test_the_planned_trial_replaces_a_bolt_and_leaves_empty_holes_empty(sizes):
    planes = [["Plane", "Radius", "Holes", "Weight sizes", "On rotor", "Old weights"]]
    planes.append(["Shaft", 45, 4, sizes, "13 @ hole 2; 13 @ hole 3", "Swap"])
    rotor = [["Rotor mass", 10], ["Service speed", 1500]]
    off, on = plan_run(read(Runs=runs(None, trial=None), Planes=planes, Job=rotor)).weights
    assert (off.mass, off.angle, on.angle) == (-13, 90, 90)
    assert on.mass > 13
    assert on.mass in (15, 17, 19) or sizes == "0 x 13"


def test_with_an_empty_box_bolts_change_places():
    result = flange("2.64/106", "0 x 13", "13 @ hole 1; 17 @ hole 3")
    words = "move 13 g from hole 1 (0°) to hole 3 (180°); move 17 g from hole 3 (180°) to hole 1 (0°)"
    assert words in instructions(result)[0]


def test_a_clamp_left_on_at_the_angle_of_a_hole_is_not_taken_for_its_bolt():
    fit = flange("2.64/106", left_on="yes").fit
    assert [(each.hole, each.mass) for each in fit.take_off["Flange"]] == [(1, 13)]
    assert [(each.hole, each.mass) for each in fit.weights["Flange"]] == [(1, 17)]


@pytest.mark.parametrize(
    ("weight", "setting", "unit"),
    [("1 clamp @ 0", None, "clamps"), ("1/0", "pieces", "pieces"), ("1 clamp @ 0", "bolts", "bolts")],
)
def test_counted_parts_get_an_answer_in_whole_pieces(weight, setting, unit):
    (line,) = instructions(solve(read(Runs=runs(weight), Job=[["Mass unit", setting]])))
    assert f"add 1.3 {unit} at 42°" in line
    assert line.endswith(f"In whole {unit}, that is 1 at 352.5° and 1 at 91.5°.")


@pytest.mark.parametrize(("count", "pieces"), [(0.2, 2), (1, 1), (1.3, 2), (2, 2), (2.01, 3), (7.6, 8)])
def test_whole_pieces_add_up_to_the_correction(count, pieces):
    angles = piece_angles(count, 350)
    assert len(angles) == pieces
    assert sum(Vector.polar(1, angle) for angle in angles) == pytest.approx(Vector.polar(count, 350))


@pytest.mark.parametrize(
    ("weight", "setting", "words"),
    [("2 washers @ 0", "bolts", "different parts"), ("1 clamp @ 0", "g", "measures pieces"), ("1/0", "nuts", "pieces")],
)
def test_a_count_is_never_taken_for_another_part_or_for_a_mass(weight, setting, words):
    with pytest.raises(InputError, match=words):
        read(Runs=runs(weight), Job=[["Mass unit", setting]])


@pytest.mark.parametrize("name", ["Bolts", "Clamp", "Coupling bolts", "Flange (bolts)", "End piece"])
@pytest.mark.parametrize("kind", ["run", "plane"])
def test_a_run_or_plane_may_be_named_for_a_part(kind, name):
    job = read(Runs=runs("5/0", **{kind: name}))
    assert name in (job.runs[1].name, job.planes[0].name)
    assert (job.mass_unit, job.warnings) == ("g", ())

import pytest

from rotorbal import InputError, Plane, job_from_arrays, solve
from rotorbal.balance.solve import working
from rotorbal.workbook.job.actions import check_book
from rotorbal.workbook.job.pages.results import results_page
from tests.workbook.job.books import RUNS, MemoryBook, read


def permitted(first, second, **settings):
    planes = [Plane("A", radius=100, **first), Plane("B", radius=100, **second)]
    rotor = {"rotor_mass": 100, "service_speed": 3000, "balance_grade": 6.3}
    job = job_from_arrays([1, 2], influence=[[1, 0], [0, 1]], planes=planes, **rotor, **settings)
    return working(solve(job)).trust.unbalance


def test_journal_loads_give_each_plane_the_api_figure_of_its_own_journal():
    rows = permitted({"journal_load": 75}, {"journal_load": 25})
    assert [row.api for row in rows] == pytest.approx([6350 * 75 / 3000, 6350 * 25 / 3000], rel=1e-3)


@pytest.mark.parametrize("rotor_mass", [1102.2, None])
def test_a_lone_plane_gets_the_api_figure_of_its_own_journal(rotor_mass):
    """The rotor of API 617's worked check: 6350 × 530.7 / 10000 = 337 g·mm, so 1.11 g at 381 mm is over."""
    planes = [Plane("Left", radius=381, journal_load=530.7)]
    job = job_from_arrays([1.11], influence=[[1]], planes=planes, rotor_mass=rotor_mass, service_speed=10_000)
    [row] = working(solve(job)).trust.unbalance
    assert row.api == pytest.approx(337, abs=0.01)
    assert row.now.verdict(row.api) == "over"


def test_a_lone_plane_gets_its_journals_part_of_the_grade():
    planes = [Plane("A", radius=100, journal_load=40)]
    job = job_from_arrays([1], influence=[[1]], planes=planes, rotor_mass=100, service_speed=3000, balance_grade=6.3)
    assert working(solve(job)).trust.unbalance[0].iso == pytest.approx(0.4 * 2005, rel=1e-3)


def test_no_plane_gets_more_than_the_api_figure_of_its_journal():
    rows = permitted({"journal_load": 30}, {"journal_load": 20})
    assert [row.api for row in rows] == pytest.approx([6350 * 30 / 3000, 6350 * 20 / 3000])


def test_the_plane_nearer_the_centre_of_mass_takes_more():
    rows = permitted({"position": 0}, {"position": 1000}, centre_of_mass=400)
    assert [row.iso for row in rows] == pytest.approx([0.6 * 2005, 0.4 * 2005], rel=1e-3)


@pytest.mark.parametrize(
    ("first", "second", "settings", "words"),
    [
        ({"journal_load": 75}, {}, {}, "Only some planes"),
        ({"position": 0}, {}, {"centre_of_mass": 5}, "each with a Position"),
        ({"position": 0}, {"position": 4}, {"centre_of_mass": 5}, "overhung"),
    ],
)
def test_shares_that_cannot_be_worked_out_are_refused(first, second, settings, words):
    with pytest.raises(InputError, match=words):
        permitted(first, second, **settings)


ROTOR = [["Rotor mass", 100], ["Service speed", 3000], ["Balance grade", "G6.3"]]


@pytest.mark.parametrize(
    ("column", "values", "settings", "shown", "basis"),
    [
        ("Journal load", (75, 25), [], ["1504", "501"], "shares by Journal load"),
        ("Journal load", ("75 kg", "55.1156 lb"), [], ["1504", "501"], "shares by Journal load"),
        ("Position", (-400, "0.6 m"), [["Centre of mass", 0]], ["1203", "802"], "shares by Position"),
        ("Position", (0, 1000), [], ["1003", "1003"], "Position needs a Centre of mass"),
    ],
)
def test_results_share_the_grade_as_the_workbook_says(column, values, settings, shown, basis):
    """G6.3 at 3000 rpm permits 6.3 / 314.16 mm of eccentricity, which is 2005 g·mm for 100 kg."""
    planes = [["Plane", "Radius", column], ["D", 100, values[0]], ["N", 100, values[1]]]
    cells = results_page(solve(read(Job=[*ROTOR, *settings], Planes=planes))).cells
    rows = [row for (row, _), cell in cells.items() if cell.value in ("D, now", "N, now")]
    assert [cells[row, 5].value.partition(":")[0] for row in rows] == shown
    assert any(basis in str(cell.value) for cell in cells.values())


def test_a_missing_journal_load_is_refused_at_its_cell():
    planes = [["Plane", "Radius", "Journal load"], ["D", 100, 75], ["N", 100]]
    with pytest.raises(InputError, match=r"Planes!C3.*Only some planes"):
        check_book(MemoryBook(Runs=RUNS, Job=ROTOR, Planes=planes))

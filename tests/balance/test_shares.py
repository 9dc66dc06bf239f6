import pytest

from rotorbal import InputError, Plane, job_from_arrays, solve
from rotorbal.balance.solve import working


def permitted(first, second, **settings):
    planes = [Plane("A", radius=100, **first), Plane("B", radius=100, **second)]
    rotor = {"rotor_mass": 100, "service_speed": 3000, "balance_grade": 6.3}
    job = job_from_arrays([1, 2], influence=[[1, 0], [0, 1]], planes=planes, **rotor, **settings)
    return working(solve(job)).trust.unbalance


def test_journal_loads_give_each_plane_the_api_figure_of_its_own_journal():
    rows = permitted({"journal_load": 75}, {"journal_load": 25})
    assert [row.api for row in rows] == pytest.approx([6350 * 75 / 3000, 6350 * 25 / 3000], rel=1e-3)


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

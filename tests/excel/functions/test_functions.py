"""The worksheet functions, through xlwings' own call_udf and its Windows converters."""

import cmath
import datetime as dt
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorbal.balance.solve import solve
from rotorbal.errors import InputError, RotorbalError
from rotorbal.excel.functions import FUNCTIONS
from rotorbal.excel.setup.wrappers import declarations
from rotorbal.notation.phasor import DecimalMark, parse_plain_vector
from rotorbal.workbook.job.examples import EXAMPLES
from tests.excel.simulator import COM_ERROR, OMITTED, call_udf

NOT_AVAILABLE, SPILL = COM_ERROR + 2042, COM_ERROR + 2045


def one(name, *arguments):
    ((value,),) = call_udf(name, *arguments)
    return value


def vector(text):
    amplitude, angle = text.removesuffix("°").split("∠")
    return cmath.rect(float(amplitude), math.radians(float(angle)))


def vectors(rows):
    return np.array([[vector(text) for text in row] for row in rows])


def polar(amplitude, angle):
    return cmath.rect(amplitude, math.radians(angle))


def typed(values):
    """As Excel's COMPLEX writes them, in a column unless they are a table."""
    table = np.array(values, complex).reshape(len(values), -1)
    return [[f"{value.real!r}{value.imag:+}i" for value in row] for row in table.tolist()]


def column(values):
    return [[value] for value in values]


def test_names_and_arguments_are_permanent():
    assert {declared.signature for declared in declarations()} >= {
        "RB_VECTOR(amplitude, [phase])",
        "RB_AMP(vector)",
        "RB_PHASE(vector)",
        "RB_ADD(first, second)",
        "RB_SUBTRACT(first, second)",
        "RB_MULTIPLY(first, second)",
        "RB_DIVIDE(dividend, divisor)",
        "RB_ROUND(vector, [digits], [places])",
        "RB_INFLUENCE(initial, trial_readings, trial_weights, [left_on], [mirrored])",
        "RB_SOLVE(influence, vibration, [objective], [weight_limits], [point_limits], [critical_points], [mirrored])",
        "RB_RESIDUAL(influence, vibration, weights, [mirrored])",
        "RB_SPLIT(weight, holes, [first_hole], [weight_sizes], [max_holes], [max_per_hole])",
        "RB_ISO_UNBALANCE(grade, rotor_mass_kg, speed_rpm)",
        "RB_PLANE_SHARES(unbalance, plane_a_mm, plane_b_mm, centre_of_mass_mm)",
        "RB_API_UNBALANCE(journal_load_kg, speed_rpm)",
        "RB_TRIAL_MASS(bearing_load_kg, speed_rpm, radius_mm, [fraction])",
        "RB_COMBINE(weights)",
        "RB_CHANGE_RADIUS(weight, from_radius_mm, to_radius_mm)",
        "RB_STATIC_COUPLE(first, second)",
        "RB_FOUR_RUN(original, trial_weights, amplitudes)",
        "RB_STABILITY_LIMIT(rotor, shaft, bearings, [discs])",
        "RB_WHY(cell)",
    }


@pytest.mark.parametrize(
    "text",
    ["11.82∠175°", "11.82@175", "11,82<175", "11.82/175", "11.82 µm pp at 175 deg", "11.82@–185º", "11.82@5:50"],
)
def test_every_spelling(text):
    assert one("RB_VECTOR", text, OMITTED) == "11.82∠175°"
    assert (one("RB_AMP", text), one("RB_PHASE", text)) == pytest.approx((11.82, 175))


@pytest.mark.parametrize(
    "text",
    ["12@75 lag", "12/75° lead", "12 @ 75 CCW", "75° 12 µm", "12 µm 75°", "12 µm (0.47 mil) @ 75", "1X 12 bei 75 Grad"],
)
def test_what_a_workbook_reads_without_its_job_is_read(text):
    assert one("RB_VECTOR", text, OMITTED) == "12∠75°"


def test_a_direction_may_stand_with_the_phase_and_in_other_words():
    assert one("RB_VECTOR", 12.0, "75 lag") == "12∠75°"
    assert one("RB_ADD", "3@0 lag", "4@90 against rotation") == one("RB_ADD", "3@0", "4@90 lag") == "5∠53.130102354156°"


def test_weights_may_be_counted():
    assert one("RB_COMBINE", "3 x 1@0; 2 x 2 g@90") == "5∠53.130102354156°"
    assert one("RB_CHANGE_RADIUS", "2 x 5@30", 100.0, 200.0) == "5∠30°"


def test_stated_directions_must_agree_with_mirrored():
    runs = "10@0 lag", "10@90 lag"
    coefficient = one("RB_INFLUENCE", *runs, "1@30 with rotation", OMITTED, True)
    assert vector(coefficient) == pytest.approx((10j - 10) / polar(1, -30))
    with pytest.raises(InputError, match="Set mirrored to TRUE"):
        one("RB_INFLUENCE", *runs, "1@30 with rotation")
    with pytest.raises(InputError, match="Set mirrored to FALSE"):
        one("RB_RESIDUAL", "1@0 lag", "5@0", "1@30 against rotation", True)


@pytest.mark.parametrize(
    ("name", "arguments", "reason"),
    [
        ("RB_COMBINE", ["50 @ hole 7"], "does not know the plane's holes"),
        ("RB_VECTOR", [50.0, "#7"], "does not know the plane's holes"),
        ("RB_COMBINE", ["10@90 (radius 250)"], "RB_CHANGE_RADIUS"),
        ("RB_AMP", ["2X 12@75"], "only a weight"),
        ("RB_SPLIT", ["10@90", 8.0, OMITTED, "2 x 5; 10"], "weight_sizes.*count"),
        ("RB_SPLIT", ["10@90 CW", 8.0, "10 CCW"], "first_hole.*one way"),
        ("RB_ADD", ["1@10 lag", "1@10 lead"], "second.*one way"),
        ("RB_DIVIDE", ["1@10 lag", "1@10 lead"], "one way"),
        ("RB_SOLVE", ["1@10 lag", "1@10 lead"], "one way"),
        ("RB_ADD", ["1@10 lag", "1@10 CW"], "which way the rotor turns"),
        ("RB_RESIDUAL", ["1@0", "5@0 lag", "1@30 CW"], "which way the rotor turns"),
    ],
)
def test_what_needs_a_job_is_refused(name, arguments, reason):
    with pytest.raises(InputError, match=reason):
        call_udf(name, *arguments)


def test_amplitude_and_phase_come_as_numbers_text_or_currency():
    assert call_udf("RB_VECTOR", [[2.0, "2,5", Decimal(3), -1]], [[30, "4:30", "-10", 0]]) == [
        ["2∠30°", "2.5∠135°", "3∠350°", "1∠180°"]
    ]


def test_arithmetic_is_cell_by_cell_and_a_single_value_goes_with_each():
    assert call_udf("RB_ADD", [["3@0"], ["4@270"]], "4@90") == [["5∠53.130102354156°"], ["0∠0°"]]
    assert call_udf("RB_SUBTRACT", [["3@10", "1@10"]], [["1@10", "3@10"]]) == [["2∠10°", "2∠190°"]]
    assert call_udf("RB_MULTIPLY", [["2@350", -3.0]], "2@20") == [["4∠10°", "6∠200°"]]
    assert call_udf("RB_DIVIDE", "6@10", [["2@20", 4.0]]) == [["3∠350°", "1.5∠10°"]]


def test_units_in_one_call_are_reconciled():
    assert vector(one("RB_ADD", "1 mil pp@0", "12.7 µm pk@0")) == pytest.approx(2)
    assert vector(one("RB_COMBINE", [["1 kg@0", "500 g@0"]])) == pytest.approx(1.5)
    assert one("RB_DIVIDE", "10 µm@30", "5 g@10") == "2∠20°"


def test_a_cell_of_weights_may_hold_several():
    assert one("RB_COMBINE", [["3@0; 2@90", "2@90"]]) == one("RB_VECTOR", "3+4i")
    assert one("RB_COMBINE", "3/0 + 4/90") == one("RB_VECTOR", "3+4i")
    assert one("RB_RESIDUAL", "1@0", "5@180", "2@0; 3@0") == "0∠0°"


def test_a_long_chain_loses_nothing_that_matters():
    text = start = "0.0123456789@33.3333333"
    for _ in range(100):
        text = one("RB_DIVIDE", one("RB_MULTIPLY", one("RB_ADD", text, "0.07@211.1"), "7.77@77.7"), "7.77@77.7")
        text = one("RB_SUBTRACT", text, "0.07@211.1")
    assert vector(text) == pytest.approx(vector(one("RB_VECTOR", start)), rel=1e-10)


@pytest.mark.slow
@given(st.floats(1e-12, 1e12) | st.integers(1000, 999_999).map(lambda n: n / 1000), st.floats(-360, 360))
def test_a_result_reads_back_the_same_under_any_decimal_mark(amplitude, angle):
    text = one("RB_VECTOR", amplitude, angle)
    for mark in DecimalMark:
        assert parse_plain_vector(text, mark).vector() == pytest.approx(polar(amplitude, angle), rel=1e-13, abs=0)


def test_our_own_decimal_points_do_not_make_a_comma_a_thousand():
    with pytest.raises(InputError, match="could mean 1234"):
        call_udf("RB_ADD", "1,234@0", one("RB_VECTOR", 0.5, 0))
    assert one("RB_ADD", "1,234@0", "0,5@0") == "1.7340∠0°"


def test_rounding_is_for_reading():
    assert one("RB_ROUND", "639.88755@359.97") == "639.9∠0.0°"
    assert one("RB_ROUND", "639.88755@73.79", 2.0, 0.0) == "640∠74°"


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.declaration.name)
@pytest.mark.parametrize("bad", [None, "", NOT_AVAILABLE, SPILL, True, dt.datetime(2025, 3, 4), "much"])
def test_no_argument_takes_a_blank_or_an_error_for_zero(function, bad):
    declared = function.declaration
    for n, value in enumerate(declared.example):
        if declared.parameters[n].optional and bad in (None, "") and declared.name != "RB_VECTOR":
            continue
        arguments = list(declared.example)
        arguments[n] = [*value[:-1], [*value[-1][:-1], bad]] if isinstance(value, list) else bad
        with pytest.raises(InputError):
            call_udf(declared.name, *arguments)


cells = st.none() | st.booleans() | st.floats() | st.sampled_from(["1@2", "0", "1e-300@5", "3 kg", "yes", "1;2", "?"])
blocks = cells | st.integers(1, 2).flatmap(
    lambda n: st.lists(st.lists(cells, min_size=n, max_size=n), min_size=1, max_size=2)
)


@pytest.mark.slow
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.declaration.name)
@settings(max_examples=25)
@given(data=st.data())
def test_any_argument_gives_cells_or_our_own_error(function, data):
    declared = function.declaration
    arguments = [*declared.example, *[None] * (len(declared.parameters) - len(declared.example))]
    arguments[data.draw(st.integers(0, len(arguments) - 1))] = data.draw(blocks)
    try:
        rows = function(*arguments)
    except RotorbalError:
        return
    assert all(type(cell) is str or (type(cell) is float and math.isfinite(cell)) for row in rows for cell in row)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (("RB_ADD", 5.0, "1@0"), "first: the phase is missing"),
        (("RB_ADD", [["1@0", "1@0"]], [["1@0"], ["1@0"]]), "1 × 2 and 2 × 1"),
        (("RB_ADD", "1 mm/s@0", "1 µm@0"), "measures length"),
        (("RB_AMP", "1 furlong@0"), "not a unit"),
        (("RB_AMP", SPILL), "#SPILL!"),
        (("RB_VECTOR", "1@2", 3.0), "amplitude alone"),
        (("RB_DIVIDE", "1@0", 0.0), "divided by zero"),
        (("RB_SOLVE", [["1@0"], ["1@0"]], column(["2@0", "4@0"]), OMITTED, OMITTED, 0.5), "2 times as large"),
        (("RB_SOLVE", "1@0", "1@0", "smallest"), "Min-max, Least squares"),
        (("RB_SOLVE", [["1@0", "1@0"]] * 3, column(["1@0"] * 2)), "give 2 rows"),
        (("RB_INFLUENCE", "1@0", [["2@0", "3@0"]], [["1@0", "2@0"], ["1@0", "2@0"]]), "do not determine plane 1"),
        (("RB_SPLIT", "1@0", 2.5), "whole number"),
    ],
)
def test_a_refusal_names_the_way_out(call, words):
    with pytest.raises(InputError, match=words):
        call_udf(*call)
    assert words in one_reason()


def one_reason():
    return call_udf("last_failure", "COM's words", module="rotorbal.excel.registry")[0][0]


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("left_on", [False, True])
def test_the_chain_balances_a_simulated_rotor(left_on, mirrored):
    random = np.random.default_rng(3)
    truth, unbalance, trials = (random.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((5, 3), (3,), (3,)))
    on_rotor = np.triu(np.tile(trials, (3, 1)).T) if left_on else np.diag(trials)
    as_entered = np.conj if mirrored else np.asarray
    initial = typed(truth @ unbalance)
    readings = typed(truth @ (unbalance[:, None] + on_rotor))
    influence = call_udf("RB_INFLUENCE", initial, readings, typed(as_entered(trials)), left_on, mirrored)
    assert vectors(influence) == pytest.approx(truth)
    as_table = call_udf("RB_INFLUENCE", initial, readings, typed(as_entered(on_rotor)), False, mirrored)
    assert vectors(as_table) == pytest.approx(truth)
    weights = call_udf("RB_SOLVE", influence, initial, *[OMITTED] * 4, mirrored)
    assert vectors(weights).ravel() == pytest.approx(as_entered(-unbalance), rel=1e-6)
    assert np.abs(vectors(call_udf("RB_RESIDUAL", influence, initial, weights, mirrored))).max() < 1e-6


def test_objectives_limits_and_critical_points():
    influence, vibration = column(["1@0"] * 3), column(["1@0", "2@0", "9@0"])

    def weight(*options):
        return -vector(one("RB_SOLVE", influence, vibration, *options)).real

    assert weight() == pytest.approx(5, abs=1e-4)
    assert weight("least squares") == pytest.approx(4, abs=1e-4)
    assert weight("Least absolute") == pytest.approx(2, abs=1e-4)
    assert weight(None, 3.0) == pytest.approx(3, abs=1e-4)
    assert weight(OMITTED, OMITTED, column([0.5, None, None])) == pytest.approx(1.5, abs=1e-4)
    assert weight(OMITTED, OMITTED, OMITTED, [["yes", True, None]]) == pytest.approx(1.5, abs=1e-4)


def test_the_function_and_the_button_agree_on_a_published_job():
    job = EXAMPLES["turbine-1150mw"]()
    influence = typed([[job.influence[point.name][plane.name] for plane in job.planes] for point in job.points])
    vibration = typed([job.runs[0].readings[point.name] for point in job.points])
    limits = (
        column(plane.max_weight if plane.use else 0.0 for plane in job.planes),
        column(point.limit for point in job.points),
    )
    weights = call_udf("RB_SOLVE", influence, vibration, job.objective, *limits, column(p.critical for p in job.points))
    assert vectors(weights).ravel() == pytest.approx(list(solve(job).correction.values()), abs=1e-4)


def test_split():
    assert np.array(call_udf("RB_SPLIT", "83.5@308.87", 16.0)) == pytest.approx(
        np.array([[14, 292.5, 23.30], [15, 315, 61.50]]), abs=0.005
    )
    assert np.array(call_udf("RB_SPLIT", "3+4i", [[90.0, 0.0, 200.0]])) == pytest.approx(
        np.array([[1, 90, 4], [2, 0, 3]])
    )
    assert call_udf("RB_SPLIT", "20@100", 4.0, 10.0, "10; 15", OMITTED, 2.0) == [[2, 100, 10], [2, 100, 10]]


def test_field_tools_give_the_handbook_values():
    assert one("RB_ISO_UNBALANCE", 6.3, 2.0, 10_000.0) == pytest.approx(12.03, abs=0.005)
    assert one("RB_API_UNBALANCE", "500 lb", 15_000.0) / (28.349523125 * 25.4) == pytest.approx(0.1333, abs=1e-4)
    assert one("RB_TRIAL_MASS", "400 lb", 600.0, "18 in") / 28.349523125 == pytest.approx(3.477, abs=1e-3)
    assert call_udf("RB_PLANE_SHARES", 1000.0, 0.0, "1 m", 400.0) == [[600, 400]]
    assert one("RB_ROUND", one("RB_COMBINE", [["25@0", "10@30", "5@45"]])) == "38.16∠12.9°"
    assert call_udf("RB_CHANGE_RADIUS", [["50@120", 50.0]], 400.0, 250.0) == [["80∠120°", 80]]
    assert call_udf("RB_ROUND", call_udf("RB_STATIC_COUPLE", "6@30", "8@130")) == [["4.5640∠89.7°", "5.4010∠343.2°"]]
    ((correction, misfit),) = call_udf("RB_FOUR_RUN", 10.0, [["50@0", "50@120", "50@240"]], column([7.0, 12.0, 18.0]))
    assert one("RB_ROUND", correction, 3.0) == "59.3∠41.7°"
    assert 0 < misfit < 0.5


def test_a_pinned_shaft_goes_unstable_at_its_first_critical_speed():
    rotor = [["Density", 7800.0], ["Young's modulus", 2e11], ["Internal damping", 1e-4], ["Top speed", 3000.0]]
    shaft = [["Element", "Length (mm)", "Outer diameter (mm)"], *([n + 1.0, 125.0, 10.0] for n in range(8))]
    bearings = [["Node", "kyy"], [1.0, 1e11], [9.0, 1e11]]
    first_critical = math.pi**2 * 0.01 / 4 * math.sqrt(2e11 / 7800) * 30 / math.pi
    assert one("RB_STABILITY_LIMIT", rotor, shaft, bearings) == pytest.approx(first_critical, rel=1e-3)
    assert one("RB_STABILITY_LIMIT", [*rotor[:2], rotor[3]], shaft, bearings) == "none"
    with pytest.raises(InputError, match="bearings, row 3, column 1"):
        call_udf("RB_STABILITY_LIMIT", rotor, shaft, [*bearings[:2], [12.0, 1e11]])
    with pytest.raises(InputError, match="Internal dampng"):
        call_udf("RB_STABILITY_LIMIT", [*rotor[:2], ["Internal dampng", 1e-4], rotor[3]], shaft, bearings)

"""The live back end, through xlwings' Windows code and our VBA, in the simulator."""

import datetime as dt
import sys
from contextlib import suppress
from types import SimpleNamespace
from unittest import mock

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyopenvba.interpreter._values import error
from xlwings import mac_dict

from rotorbal.errors import InputError, RotorbalError
from rotorbal.sheets.grid import Area, Unreadable, parse_reference
from rotorbal.sheets.live import charts as live_charts
from rotorbal.sheets.live import macros
from rotorbal.sheets.live import style as live_style
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.live.script import Script
from rotorbal.sheets.live.values import read_block
from rotorbal.sheets.writing.edit import NewSheets
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import BLUE, Axis, Cell, Chart, Role, Series
from rotorbal.sheets.writing.seal import freshness, sealed
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.add_run import blank_run
from rotorbal.workbook.job.read.job import read_job_book
from tests.excel.object_model import Recorder, constant
from tests.excel.simulator import Com, ComError
from tests.workbook.job.books import changed, save, workbook
from tests.workbook.job.read.test_job import APART

TRICKY = ["=1+1", "+3", "-2", "@x", "'quoted", "3", "007", "1e5", "TRUE", "May 5", "7-9", "4:30", "50%", "(3)", "$5"]


def page(rows=2, names=("rb_Table",)):
    builder = PageBuilder("Results", "Title")
    table = builder.table(
        ["Name", "Value"], [[f"Row {n}", Cell(n + 0.5, Role.BAD, "0.00")] for n in range(rows)], (2, 1)
    )
    for name in names:
        builder.name(name, table)
    x, y = builder.data("x", [1, 2, None, 4]), builder.data("y", [1, 10, None, 100])
    ring = Series("Ring", x, y, dashed=True, in_legend=False, labels=["", "=A1"], label_side="t")
    dots = Series('="Dots"', x, y, line=0, marker="diamond", hollow=True)
    builder.charts(
        Chart("scatter", "Round", [ring, dots], Axis(minimum=-1.2, maximum=1.2, hidden=True), square=True),
        Chart("bar", "Bars", [Series("Before", x, y)], y_axis=Axis("µm", log=True, number_format="0.0")),
    )
    return builder.build()


@pytest.fixture(params=["by macro", "without macros", "with an add-in that lacks the macro"])
def live(request, excel, book):
    if request.param != "by macro":
        del excel.excel.interpreter.modules["scripts"]
    if request.param == "without macros":
        excel.excel.interpreter.run = lambda macro, arguments: pytest.fail(f"{macro} was called")
    return LiveBook(book, macros=request.param != "without macros")


@pytest.fixture
def book(excel, tmp_path):
    return excel.open(save(tmp_path / "job.xlsx"))


def test_cells_read_as_they_do_from_the_file(excel, tmp_path):
    made = workbook(Odd=[[1, 2.5, "text", True, dt.datetime(2025, 3, 4), "#N/A", dt.time(4, 30), 0.1875, 0.02, 12.5]])
    made["Odd"]["I1"].number_format, made["Odd"]["J1"].number_format = "0%", '"$"#,##0.00'
    made["Odd"]["A3"] = "merged"
    made["Odd"].merge_cells("A3:C3")
    made.save(path := tmp_path / "odd.xlsx")
    live, file = LiveBook(excel.open(path)).grid("Odd"), FileBook(path).grid("Odd")
    assert live.cells == file.cells
    assert [live.is_percent((1, column)) for column in (8, 9)] == [False, True]
    assert [live.looks().merged_at(spot).right for spot in ((3, 1), (1, 1))] == [3, 1]


def test_a_clock_position_that_excel_made_a_time_is_not_read_as_an_angle(excel, tmp_path):
    book = excel.open(save(tmp_path / "job.xlsx", Runs=changed(APART)))
    book.sheets["Runs"].range("E7").value = "4:30"
    with pytest.raises(InputError, match="date or time"):
        read_job_book(LiveBook(book))


@pytest.mark.parametrize("allowed", [True, False])
def test_a_sheet_formatted_to_its_last_row_is_read_in_a_few_calls(excel, tmp_path, allowed):
    made = workbook()
    made["Runs"]["Z1048576"].number_format = "0.0"
    made["Runs"]["H700000"] = "far down"
    made.save(path := tmp_path / "tall.xlsx")
    book, before = excel.open(path), Com.calls
    assert LiveBook(book, allowed).grid("Runs").cells == FileBook(path).grid("Runs").cells
    assert Com.calls - before < 200


def test_a_mac_gives_errors_only_as_shown_text(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    shown = SimpleNamespace(string_value=SimpleNamespace(get=lambda: [["####", "#SPILL!"], ["", "a"]]))
    block = SimpleNamespace(api=shown, options=lambda ndim: SimpleNamespace(value=[[1.5, None], [None, "a"]]))
    cells = read_block(SimpleNamespace(range=lambda *corners: block), Area(1, 1, 2, 2))
    assert cells == {(1, 1): 1.5, (1, 2): Unreadable("#SPILL!"), (2, 2): "a"}
    assert "string_value" in dict(mac_dict.properties)


def test_text_stays_text(book):
    builder = PageBuilder("Results", "Title")
    builder.table(["Name", "Value"], [[text, 1.5] for text in TRICKY])
    LiveBook(book).write([builder.build()])
    cells = book.sheets["Results"].range((4, 1), (3 + len(TRICKY), 1))
    assert cells.value == TRICKY
    assert cells.api.HasFormula is False


def test_the_sheet_looks_as_it_does_from_the_file_back_end(live, book, tmp_path):
    live.write([page()])
    assert live.lapses == {}
    FileBook(path := save(tmp_path / "file.xlsx")).write([page()])
    with live.saved_copy() as copy:
        ours, theirs = (openpyxl.load_workbook(each)["Results"] for each in (copy, path))

    def look(cell):
        font, place, fill = cell.font, cell.alignment, cell.fill.patternType and cell.fill.fgColor.rgb
        typeface = font.name, font.sz, font.b, font.color.rgb
        return cell.value, cell.number_format, typeface, fill, place.horizontal, bool(place.wrap_text)

    for spot in filter(page().print_area.holds, page().cells):
        assert look(ours.cell(*spot)) == look(theirs.cell(*spot))
    assert ours["A4"].border.bottom.style == ours["A5"].border.bottom.style == "thin"
    assert set(map(str, ours.merged_cells.ranges)) == set(map(str, theirs.merged_cells.ranges))
    assert ours.column_dimensions["A"].width == pytest.approx(22, abs=1)
    assert [ours.row_dimensions[row].height for row in (1, 2)] == pytest.approx([page().heights[1], 26], abs=0.8)
    assert not ours.sheet_view.showGridLines
    setup = book.sheets["Results"].api.PageSetup.target
    assert (setup["PrintArea"], setup["FitToPagesWide"]) == (page().print_area.address(absolute=True), 1)


@pytest.mark.slow
def test_charts_are_built_only_from_what_excels_object_model_has(live, book):
    live.write([page()])
    live.write([page()])
    assert live.lapses == {}
    round_chart, bars = (frame["Chart"] for frame in book.sheets["Results"].api.ChartObjects().target.items)
    ring, dots = round_chart["SeriesCollection"].items
    plotted = [
        book.sheets[sheet].range(area.address())
        for sheet, area in map(parse_reference, (ring["XValues"], ring["Values"]))
    ]
    assert [cells.value for cells in plotted] == [[1, 2, None, 4], [1, 10, None, 100]]
    assert round_chart["ChartType"] == constant("xlXYScatterLines")
    assert ring["Format.Line.ForeColor.RGB"].to_bytes(3, "little").hex().upper() == BLUE
    assert (ring["Points.2.DataLabel.Text"], dots["Name"]) == (" =A1", '="=""Dots"""')
    assert dots["Border.LineStyle"] == constant("xlLineStyleNone")
    assert list(round_chart["Legend.LegendEntries"].parts) == ["1"]
    assert (round_chart["Axes.1.MinimumScale"], round_chart["Axes.1.MaximumScale"]) == (-1.2, 1.2)
    assert round_chart["PlotArea.InsideWidth"] == round_chart["PlotArea.InsideHeight"] > 100
    assert bars["ChartType"] == constant("xlColumnClustered")
    assert (bars["Axes.2.ScaleType"], bars["Axes.2.AxisTitle.Text"]) == (constant("xlScaleLogarithmic"), "µm")


def test_our_numbers_for_excels_constants_are_right():
    named = live_charts.XL | live_style.XL
    assert {name: constant(name) for name in named} == named
    assert {name: constant(f"xlMarkerStyle{name.title()}") for name in live_charts._MARKERS} == live_charts._MARKERS
    sides = {"ctr": "Center", "t": "Above", "b": "Below", "l": "Left", "r": "Right"}
    assert {key: constant(f"xlLabelPosition{name}") for key, name in sides.items()} == live_charts._LABEL_SIDES
    assert {name: constant(f"xlHAlign{name.title()}") for name in live_style._ALIGNMENT} == live_style._ALIGNMENT


def test_a_rewrite_keeps_the_users_references_and_leaves_nothing_stale(book):
    live = LiveBook(book)
    live.write([page(rows=30, names=("rb_Table", "rb_Gone"))])
    runs = book.sheets["Runs"]
    runs.range("H1").formula, runs.range("H2").formula = "=Results!C4", "=SUM(rb_Table)"
    book.names.add("mine", "=Results!$C$5")
    live.write([page(rows=2)])
    assert runs.range("H1:H2").value == [0.5, 2.0]
    assert {name.name for name in book.names} == {"rb_Table", "mine"}
    assert live.grid("Results").cells == {spot: cell.value for spot, cell in page().cells.items()}


def test_a_users_own_results_sheet_is_left_alone_and_a_hidden_one_stays_last(excel, tmp_path):
    book = excel.open(save(tmp_path / "job.xlsx", Results=[["mine"]], Lists=[["yes"]]))
    book.sheets["Lists"].api.Visible = constant("xlSheetVeryHidden")
    live = LiveBook(book)
    live.write([page()])
    assert live.sheet_names() == ["Runs", "Results", "Results (rotorbal)", "Lists"]
    assert live.grid("Results").cells == {(1, 1): "mine"}


def test_protection_is_refused_before_anything_changes(live, book):
    book.api.Protect(Structure=True)
    with pytest.raises(RotorbalError, match="structure is protected"):
        live.write([page()])
    book.api.Unprotect()
    live.write([page()])
    book.sheets["Results"].api.Protect()
    with pytest.raises(RotorbalError, match='"Results" is protected'):
        live.write([PageBuilder("Other", "Other").build(), page(rows=5)])
    assert live.sheet_names() == ["Runs", "Results"]


def test_a_new_run_takes_the_look_of_the_last_and_grows_its_name(excel, tmp_path):
    made = workbook()
    made["Runs"]["D7"].number_format, made["Runs"].column_dimensions["D"].width = "@", 30
    made.save(path := tmp_path / "job.xlsx")
    book = excel.open(path)
    book.names.add("rb_Runs", "=Runs!$A$1:$D$8")
    live, sheet = LiveBook(book), book.sheets["Runs"]
    live.enter(blank_run(live))
    assert all("data validation is not implemented" in lapse for lapse in live.lapses.values())  # in the simulator
    assert (sheet.range("E1").value, sheet.range("E7").value, sheet.range("E7").number_format) == ("Run 3", None, "@")
    assert sheet.range("E7").column_width == sheet.range("D7").column_width
    assert book.names["rb_Runs"].refers_to.endswith("!$A$1:$E$8")


def test_a_mac_with_an_older_add_in_gets_the_values_and_is_told_to_install_again(excel, book, monkeypatch):
    del excel.excel.interpreter.modules["scripts"]
    monkeypatch.setattr(macros, "sys", SimpleNamespace(platform="darwin"))
    live = LiveBook(book)
    live.write([page()])
    assert live.grid("Results").cells == {spot: cell.value for spot, cell in page().cells.items()}
    assert set(live.lapses) == {"sizes", "formats", "charts", "hidden columns", "page set-up", "gridlines"}
    assert all("rotorbal addin install" in why for why in live.lapses.values())
    book.sheets["Results"].api.Protect()
    with pytest.raises(RotorbalError, match="Unprotect Sheet"):
        live.write([page()])


def test_a_sheet_whose_formulas_are_refused_says_so_and_keeps_its_seal(book, monkeypatch):
    def refuse(cells, formulas):
        raise ComError("refused")

    monkeypatch.setattr(type(book.sheets[0].range("A1").impl), "formula", property(None, refuse))
    live, plain = LiveBook(book), PageBuilder("Plain", "Plain").build()
    live.write(sealed([page()._replace(cells={**page().cells, (30, 1): Cell(None, formula='""')}), plain], "inputs"))
    assert list(live.lapses) == ["formulas"]
    assert [name for name in live.sheet_names() if "No formulas" in live.grid(name).cells[2, 1]] == ["Results"]
    assert freshness(live, "Results", "inputs") == "Results is up to date."


def test_formulas_are_calculated_even_if_excel_is_set_to_manual(book):
    book.app.calculation = "manual"
    (live := LiveBook(book)).recalculate()
    # The first needs the second, which is entered after it.
    live.write(
        [page()._replace(cells={**page().cells, (30, 1): Cell(6.0, formula="2*A32"), (32, 1): Cell(3.0, formula="3")})]
    )
    assert (book.sheets["Results"].range("A30").value, book.app.calculation) == (6, "manual")


def test_the_macro_knows_every_member_that_a_page_needs(book, monkeypatch):
    monkeypatch.setattr(Script, "carry_out", lambda script, _: pytest.fail(f"by hand: {script.steps[:9]}"))
    live = LiveBook(book)
    live.write([page()._replace(breaks=[4])])
    assert live.lapses == {}


@pytest.mark.parametrize(
    "harm",
    [
        lambda script: script.book.Application.Run("Other"),
        lambda script: script.sheet("Runs").Delete(),
        lambda script: script.book.Worksheets.Add(),
        lambda script: script.sheet("Runs").Range["A1:D8"].ClearContents(),
    ],
)
def test_the_macro_will_not_run_or_delete_anything(book, harm):
    before = LiveBook(book).grid("Runs").cells
    harm(script := Script())
    with pytest.raises(macros.MacroError):
        macros.Macros(book).run("CarryOut", script.text())
    assert LiveBook(book).grid("Runs").cells == before


def test_without_macros_a_number_format_is_given_with_the_users_separators():
    cell = SimpleNamespace()
    german = SimpleNamespace(Application=SimpleNamespace(International=(49, 49, ",", ".", ";")), Range=lambda _: cell)
    script = Script()
    script.book.Range["A1"].NumberFormat = "#,##0.00"
    script.carry_out(german)
    assert vars(cell) == {"NumberFormatLocal": "#.##0,00"}


@pytest.mark.slow
def test_the_calls_to_excel_do_not_grow_with_the_table(book):
    def calls(rows):
        before = Com.calls
        LiveBook(book).write([page(rows)])
        return Com.calls - before

    calls(2)
    assert calls(60) == calls(3)


@given(st.sets(st.tuples(st.integers(1, 6), st.integers(1, 6))))
def test_rectangles_cover_just_their_cells(spots):
    areas = live_style.rectangles(spots)
    covered = [(r, c) for a in areas for r in range(a.top, a.bottom + 1) for c in range(a.left, a.right + 1)]
    assert sorted(covered) == sorted(spots)


def test_a_name_may_point_at_an_excel_table():
    table = SimpleNamespace(name="Limits", range=SimpleNamespace(address="$B$4:$C$6"))
    snapshot = [("rb_Planes", SimpleNamespace(refers_to="=Limits[#All]"))]
    names = SimpleNamespace(impl=SimpleNamespace(snapshot=lambda: snapshot))
    book = LiveBook(SimpleNamespace(names=names, sheets=[SimpleNamespace(name="Form", tables=[table])]))
    assert book.defined_names() == [("rb_Planes", "'Form'!$B$4:$C$6")]


def refusing(monkeypatch, member, times):
    """Make Excel refuse the first so many attempts to set a member of a chart."""
    plain_set, attempts = Recorder.vba_set, []

    def vba_set(self, name, *arguments, **named):
        if name == member:
            attempts.append(name)
            if len(attempts) <= times:
                raise error(1004, "refused")
        plain_set(self, name, *arguments, **named)

    monkeypatch.setattr(Recorder, "vba_set", vba_set)


def chart_titles(book):
    return [frame["Chart.ChartTitle.Text"] for frame in book.sheets["Results"].api.ChartObjects().target.items]


@pytest.mark.parametrize("way", ["macro and COM", "COM", "macro"])
def test_a_refused_step_costs_only_that_step(book, monkeypatch, way):
    refusing(monkeypatch, "ChartType", times=99)
    if way == "macro":
        monkeypatch.setattr(macros, "sys", SimpleNamespace(platform="darwin"))
    live = LiveBook(book, macros=way != "COM")
    live.write([page()])
    assert (list(live.lapses), chart_titles(book)) == (["charts"], ["Round", "Bars"])


def test_what_the_macro_is_refused_is_tried_over_com_and_no_chart_is_drawn_twice(book, monkeypatch):
    refusing(monkeypatch, "GapWidth", times=1)
    live = LiveBook(book)
    live.write([page()])
    assert (live.lapses, chart_titles(book)) == ({}, ["Round", "Bars"])
    assert book.sheets["Results"].api.ChartObjects().target.items[1]["Chart.ChartGroups.1.GapWidth"] == 60


def test_a_busy_excel_is_not_asked_for_every_step():
    def busy(address):
        asked.append(address)
        failure = OSError("Call was rejected by callee")
        failure.hresult = -2147418111
        raise failure

    asked, script = [], Script()
    for address in ("A1", "A2"):
        script.book.Range[address].Merge()
    with pytest.raises(OSError, match="rejected"):
        script.carry_out(SimpleNamespace(Range=busy))
    assert asked == ["A1"]


@pytest.mark.parametrize(("country", "has_footer"), [(1, True), (49, False)])
def test_without_macros_a_footers_codes_go_only_to_an_english_excel(country, has_footer):
    setup, script = SimpleNamespace(), Script()
    script.book.PageSetup.RightFooter = "&A"
    script.carry_out(SimpleNamespace(Application=SimpleNamespace(International=(country, 49)), PageSetup=setup))
    assert hasattr(setup, "RightFooter") == has_footer


def test_the_printer_is_not_asked_about_each_margin(live, book, monkeypatch):
    plain_set, asked = Recorder.vba_set, set()

    def vba_set(self, name, *arguments, **named):
        if self.kind == "Excel.PageSetup" and book.app.api.PrintCommunication:
            asked.add(name)
        plain_set(self, name, *arguments, **named)

    monkeypatch.setattr(Recorder, "vba_set", vba_set)
    live.write([page()])
    assert asked == {"PrintArea", "LeftFooter", "RightFooter"}
    assert book.app.api.PrintCommunication is True


@pytest.mark.parametrize("fails", [False, True])
def test_from_outside_excel_shows_progress_and_takes_no_clicks_until_the_end(book, monkeypatch, fails):
    def note(sheet, page):
        seen.append((book.app.interactive, book.app.status_bar))
        if fails:
            raise KeyboardInterrupt

    seen = []
    monkeypatch.setattr("rotorbal.sheets.live.pages.style_cells", lambda sheet, page: note(sheet.Range["A1"], page))
    with suppress(KeyboardInterrupt):
        LiveBook(book, macros=False).write([page()])
    ((is_interactive, status),) = seen
    assert not is_interactive
    assert status.startswith("rotorbal: Formatting Results. If Excel stays locked, choose")
    assert (book.app.interactive, book.app.status_bar) == (True, False)


def test_a_write_from_outside_frees_an_excel_that_a_killed_write_left_locked(book):
    book.app.interactive = False
    book.app.screen_updating = False
    book.app.status_bar = "rotorbal: Formatting Results"
    LiveBook(book, macros=False).write([page()])
    assert (book.app.interactive, book.app.screen_updating, book.app.status_bar) == (True, True, False)


def test_a_formula_that_is_dropped_without_an_error_is_noticed(book, monkeypatch):
    kind = type(book.sheets[0].range("A1").impl)
    monkeypatch.setattr(kind, "formula", property(kind.formula.fget, lambda cells, formulas: None))
    live = LiveBook(book)
    live.write(sealed([page()._replace(cells={**page().cells, (30, 1): Cell(None, formula='""')})], "inputs"))
    assert "Results!A30" in live.lapses["formulas"]
    assert "No formulas" in live.grid("Results").cells[2, 1]


@pytest.mark.parametrize(("name", "is_compatible"), [("form.XLS", False), ("saved just now.xlsx", True)])
def test_sheets_are_not_copied_into_the_old_format(name, is_compatible):
    old = SimpleNamespace(name=name, api=SimpleNamespace(Excel8CompatibilityMode=is_compatible, ProtectStructure=False))
    with pytest.raises(RotorbalError, match=r"Excel 97-2003.*Save As"):
        LiveBook(old, macros=False).add_sheets(mock.create_autospec(NewSheets))


def test_the_page_that_opens_is_selected_alone(book, monkeypatch):
    """The simulator has no groups of sheets. In Excel, Activate keeps a group, and Select ends it."""
    selected = []
    monkeypatch.setattr(type(book.sheets[0].impl), "select", lambda sheet: selected.append(sheet.name))
    LiveBook(book).write([page()._replace(opens=True), PageBuilder("Other", "Other").build()])
    assert (selected, book.sheets.active.name) == (["Runs", "Results"], "Results")

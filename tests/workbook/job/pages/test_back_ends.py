"""The same page, read back from the file and from the simulator of Excel."""

import re
import zipfile
from xml.etree import ElementTree

import numpy as np

from rotorbal import Point, job_from_arrays, solve
from rotorbal.sheets.live.book import LiveBook
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.pages.results import results_page
from tests.simulate import phasors
from tests.workbook.job.books import save


def in_file(path):
    with zipfile.ZipFile(path) as package:
        parts = sorted(name for name in package.namelist() if re.search(r"charts/[^/]+\.xml$", name))
        for chart in (ElementTree.fromstring(package.read(name)) for name in parts):
            yield (
                chart.findtext("{*}chart/{*}title//{*}t"),
                [
                    (
                        series.findtext("{*}tx/{*}v"),
                        [series.findtext(f"{{*}}{axis}//{{*}}f") for axis in ("xVal", "yVal")],
                        [label.text for label in series.iterfind("{*}dLbls//{*}t")],
                    )
                    for series in chart.iterfind(".//{*}ser")
                ],
            )


def in_excel(sheet):
    for chart in (frame["Chart"] for frame in sheet.api.ChartObjects().target.items):
        yield (
            chart["ChartTitle.Text"],
            [
                (
                    series["Name"][2:-1],
                    [series[axis][1:] for axis in ("XValues", "Values")],
                    [point["DataLabel.Text"] for point in series["Points"].parts.values()]
                    if "Points" in series.parts
                    else [],
                )
                for series in chart["SeriesCollection"].items
            ],
        )


def test_results_has_the_same_charts_by_button_as_in_a_file(excel, tmp_path):
    points = [*(Point(f"X{speed}", sensor="X", speed=speed, limit=9) for speed in ("900", "3000")), Point("Y")]
    readings = phasors(np.random.default_rng(0), 3, 2)
    page = results_page(solve(job_from_arrays(readings, weights=[[0, 1]], points=points)))
    # The simulator is slow with many cells, and other tests compare those.
    page = page._replace(cells={spot: page.cells[spot] for spot in ((1, 1), (2, 1))})
    FileBook(path := save(tmp_path / "file.xlsx")).write([page])
    live = LiveBook(book := excel.open(save(tmp_path / "live.xlsx")), macros=False)
    live.write([page])
    assert live.lapses == {}
    drawn = list(in_excel(book.sheets["Results"]))
    assert (len(drawn), drawn) == (4, list(in_file(path)))

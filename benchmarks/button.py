"""How many calls cross COM when Solve is pressed, counted in the tests' simulator of Excel."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row
from rotorbal.excel import buttons
from rotorbal.excel.setup.build import build_addin
from rotorbal.sheets.live.book import LiveBook
from rotorbal.workbook.job.actions import check_book
from rotorbal.workbook.new import example
from tests.excel.simulator import Com, SimulatedExcel

_MOST_CALLS = 300


def run(peers: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        addin, job = Path(folder, "rotorbal.xlam"), Path(folder, "gas-turbine.xlsx")
        addin.write_bytes(build_addin())
        job.write_bytes(example("gas-turbine"))
        book = SimulatedExcel(addin).open(job)
        book.set_mock_caller()
        for press in ("first press", "pressed again"):
            before = Com.calls
            buttons.solve()
            calls = Com.calls - before
            whole = "is up to date" in check_book(LiveBook(book)) and len(book.sheets["Results"].charts) > 0
            work = f"Solve button on the gas turbine, {press}"
            yield Row(work, f"{calls} calls across COM", f"at most {_MOST_CALLS}", whole and calls <= _MOST_CALLS)

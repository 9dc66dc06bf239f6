"""The web page's size and speed, beside the command line: python -m benchmarks.page dist/rotorbal.html"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from rotorbal.workbook import new
from tests.web.driver import Tab, launch

EXAMPLES = ("fan-redundant-runs", "turbine-1150mw", "gas-turbine", "nuclear-turbine")
TURNS = 5


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def main(html: Path) -> None:
    print(f"Size: {html.stat().st_size / 1e6:.1f} MB (target: at most 25)")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch(playwright)
        start = time.perf_counter()
        tab = Tab(browser, html)
        print(f"Start: {time.perf_counter() - start:.1f} s")
        for name in EXAMPLES:
            path = Path(folder, f"{name}.xlsx")
            path.write_bytes(new.example(name))
            command = [sys.executable, "-m", "rotorbal", "solve", str(path), "--dry-run"]
            solve_natively = partial(subprocess.run, command, capture_output=True, check=True)
            tab.drop(path)  # the first solve also loads the code
            turns = [(seconds(partial(tab.drop, path)), seconds(solve_natively)) for _ in range(TURNS)]
            page, native = map(median, zip(*turns, strict=True))
            print(f"{name}: page {page:.2f} s, command line {native:.2f} s, ratio {page / native:.1f} (target: 2)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

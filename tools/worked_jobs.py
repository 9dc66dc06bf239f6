"""Carry out the manual's worked jobs, and keep a workbook for each picture: python -m tools.worked_jobs FOLDER

The pages of docs/jobs are the script. These lines are acted on, in order:

    rotorbal ...                    a command
    | Runs!B11 | Probe 1 | `1/0` |  cells, the label beside or above them, and what to type there
    **Solve                         a solve of the workbook that was started last
    > text                          what the last command printed, or the last solve wrote on Next step
    ![Sheet, caption](NAME.png)     a picture. NAME.xlsx is the workbook at that stage

To take a picture again, open that sheet of that workbook, and crop the screen.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
from pathlib import Path

from openpyxl import load_workbook
from openpyxl.utils import rows_from_range

from rotorbal.cli import main

JOBS = Path(__file__).resolve().parents[1] / "docs" / "jobs"
_HEADING_ROW = 4


class ManualError(Exception):
    """The product does not do what the page says."""


class Engineer:
    """Follows a page with the command line, in the current folder, and types every weight."""

    def __init__(self) -> None:
        self.book = Path()
        self.seen = ""
        self.confirmed: list[str] = []

    def follow(self, page: Path) -> None:
        for line in page.read_text(encoding="utf-8").splitlines():
            if line.startswith("rotorbal "):
                self.run(shlex.split(line)[1:])
            elif found := re.fullmatch(r"\| (\w+)!(\S+) \| (.+) \| `(.+)` \|", line):
                self.enter(*found.groups())
            elif "**Solve" in line:
                self.solve()
            elif line.startswith("> "):
                self.confirm(line.removeprefix("> ").removesuffix("\\"))
            elif found := re.fullmatch(r"!\[(.+?),.*\]\(.*/(.+)\.png\)", line):
                self.keep_stage(*found.groups())

    def run(self, words: list[str]) -> None:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = main(words)
        if status != 0:
            raise ManualError(f"rotorbal {shlex.join(words)} ended with status {status}.")
        self.seen = printed.getvalue()
        if words[0] == "new":
            self.book = Path(words[1])

    def enter(self, sheet: str, area: str, label: str, text: str) -> None:
        workbook = load_workbook(self.book)
        worksheet = workbook[sheet]
        for (address,) in rows_from_range(area):
            cell = worksheet[address]
            beside = worksheet.cell(cell.row, 1).value
            above = worksheet.cell(_HEADING_ROW, cell.column).value
            if label not in (beside, above):
                raise ManualError(f"{sheet}!{address} is not for {label}, but for {beside} and {above}.")
            cell.value = text
        workbook.save(self.book)

    def solve(self) -> None:
        self.run(["solve", str(self.book), "--plan"])
        rows = load_workbook(self.book)["Next step"].values
        self.seen = "\n".join(value for row in rows for value in row if isinstance(value, str))

    def confirm(self, text: str) -> None:
        if text not in self.seen:
            raise ManualError(f'The page says "{text}", but the product gives:\n{self.seen}')
        self.confirmed.append(text)

    def keep_stage(self, sheet: str, name: str) -> None:
        if sheet not in load_workbook(self.book).sheetnames:
            raise ManualError(f"{self.book} has no sheet {sheet} for the picture {name}.")
        shutil.copyfile(self.book, f"{name}.xlsx")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    with contextlib.chdir(folder):
        for job in ("fan", "next-outage", "turbine"):  # the outage starts from the fan's archive
            Engineer().follow(JOBS / f"{job}.md")

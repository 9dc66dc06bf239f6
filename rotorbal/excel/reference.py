"""The guides that come from the registry and the ribbon: the page of worksheet functions, and the Help workbook."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from rotorbal.excel.functions import FUNCTIONS
from rotorbal.excel.functions.registry import Declaration
from rotorbal.excel.setup.wrappers import declarations
from rotorbal.notation.phasor import Vector, format_number
from rotorbal.workbook.shipped import shipped

RULES = (
    "The functions need the add-in and Excel for Windows. A result of several cells spills; before Excel 2021, select "
    "its cells and enter the formula with Ctrl+Shift+Enter.",
    "Vectors may be written in any spelling that a job workbook takes, such as 11.82<175, 11,82∠175 or 3.83+3.21i. "
    "Type 11.82/175 only in a cell formatted as Text, since Excel makes 4/90 a date. "
    "Results are text with 15 digits and a decimal point, so they chain without loss in any locale. RB_ROUND shortens "
    "them for reading.",
    "A function has no job, so it refuses a hole number and a weight's own radius. RB_CHANGE_RADIUS converts a radius.",
    "An angle may state its direction, as in 12<75 lag. All that do must agree, unless mirrored is TRUE for weights. "
    "No angle is converted, and the result is counted the same way.",
    "Units written in vectors are converted to the first one that the call meets for that quantity, and the result "
    "carries no unit. Coefficients are not converted to match readings or weights.",
    "A blank cell or an error is never taken for zero. A blank optional argument takes its default, shown in brackets.",
    "A function that fails gives #VALUE!. To see why, put =RB_WHY(that cell) in another cell.",
    "The functions give no warning of a weak trial or of dependent planes. The Solve button does.",
)


def reference_page() -> str:
    """The manual's page of worksheet functions."""
    lines = ["# Worksheet functions", "", "<!-- Generated from rotorbal/excel/functions. Do not edit. -->", ""]
    lines += [textwrap.fill(f"- {rule}", 120, subsequent_indent="  ") for rule in RULES]
    lines += ["", "The examples use English separators, and their results are shown rounded."]
    results = {function.declaration.name: function(*function.declaration.example) for function in FUNCTIONS}
    for declared in declarations():
        lines += ["", f"## {declared.name}", "", f"`{declared.signature}`", "", textwrap.fill(declared.summary, 120)]
        lines += ["", "| Argument | Meaning |", "|---|---|"]
        lines += [f"| `{parameter.name}` | {parameter.help} |" for parameter in declared.parameters]
        if declared.name in results:
            shown = ("    ".join(map(_rounded, row)) for row in results[declared.name])
            lines += ["", "```text", _wrapped_formula(declared), *(f"→ {row}" for row in shown), "```"]
    return "\n".join([*lines, ""])


def formula(declared: Declaration, between: str = ", ") -> str:
    """The function's example, as it would be typed in a cell."""
    return f"={declared.name}({between.join(map(_constant, declared.example))})"


def _wrapped_formula(declared: Declaration) -> str:
    """The example on one line if it fits, or else with an argument on each."""
    one_line = formula(declared)
    if len(one_line) < 110:
        return one_line
    return formula(declared, ",\n  ")


def _constant(value: Any) -> str:
    """An array, text or number as a constant in a formula."""
    if isinstance(value, list):
        return "{" + ";".join(",".join(map(_constant, row)) for row in value) + "}"
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value:.12g}"


def _rounded(result: str | float) -> str:
    if not isinstance(result, str):
        return format_number(result, 4)
    if "∠" in result:
        return str(Vector.parse(result))
    return result


def help_workbook() -> bytes:
    """The workbook that the Help button opens: a sheet of buttons, and one of functions."""
    from rotorbal.inputs.entry_sheets import HEADER_ROW, new_workbook, put, start_sheet, to_bytes

    workbook = new_workbook()
    steps = "Start a New job, type the readings on Runs, and press Solve. Select any input cell for its hint."
    for name, advice, rows in (("Buttons", steps, _button_rows()), ("Functions", "", _function_rows())):
        sheet = start_sheet(workbook, name, f"rotorbal: {name.lower()}", advice, (32, 105))
        for row, (label, text, look) in enumerate(rows, HEADER_ROW):
            put(sheet, (row, 1), label, look)
            put(sheet, (row, 2), text, look)
            sheet.row_dimensions[row].height = 4 + 15 * math.ceil(len(text) / 105)
    return to_bytes(workbook)


def _button_rows() -> Iterator[tuple[str, str, str]]:
    for control in ElementTree.parse(shipped("addin") / "ribbon.xml").iterfind(".//*[@supertip]"):
        yield control.attrib["label"], control.attrib["supertip"], "label"
    yield (
        "If a button fails",
        "Choose rotorbal Doctor in the Start menu, or run rotorbal doctor. It names the fault and the cure.",
        "section",
    )


def _function_rows() -> Iterator[tuple[str, str, str]]:
    yield from (("", rule, "label") for rule in RULES)
    for declared in declarations():
        yield declared.name, declared.summary, "section"
        for parameter in declared.parameters:
            label = f"[{parameter.name}]" if parameter.optional else parameter.name
            yield label, parameter.help, "label"

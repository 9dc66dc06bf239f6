"""Write the templates and the reference pages from the code: python -m tools.regenerate"""

import argparse
import dataclasses
import inspect
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from openpyxl import load_workbook

import rotorbal.field
import rotorbal.rotor
from rotorbal.balance import validate
from rotorbal.balance.combinations import MOST_SLIDING
from rotorbal.balance.zones import _BOUNDARIES
from rotorbal.cli import _parser
from rotorbal.excel.reference import reference_page
from rotorbal.exports import rows as export_rows
from rotorbal.exports.recordings import uff, wav
from rotorbal.exports.recordings.recording import MAX_SIGNALS
from rotorbal.exports.samples import MAX_CHANNELS
from rotorbal.forms.example import example_form
from rotorbal.forms.input_sheets import linkable_workbook
from rotorbal.inputs.declarations import Field
from rotorbal.inputs.entry_sheets import to_bytes
from rotorbal.inputs.parts import MAX_LINES
from rotorbal.inputs.printed_text import PRINTED_TEXT
from rotorbal.messages.catalogue import SEVERITY_MEANINGS, TOPICS
from rotorbal.notation.labels import as_text
from rotorbal.notation.units import _SIZES
from rotorbal.notation.vocabulary import IGNORE
from rotorbal.rotor.layouts import MOST_LAYOUTS, MOST_TO_SIZE
from rotorbal.rotor.validate import MOST_ELEMENTS
from rotorbal.sheets.grid import MAX_CELLS
from rotorbal.sheets.writing.page import GREY
from rotorbal.sheets.xlsx.parts import MAX_UNPACKED
from rotorbal.workbook import new
from rotorbal.workbook.job import fields as job_fields
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.quick.template import quick_workbooks
from rotorbal.workbook.job.template import job_workbook
from rotorbal.workbook.rotor import fields as rotor_fields
from rotorbal.workbook.rotor.template import rotor_workbook
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT
from tools.run_up_example import run_up_example

ROOT = Path(__file__).resolve().parents[1]
_LONGEST_LABEL = 28


def templates() -> dict[Path, bytes]:
    """The contents of each shipped workbook, by its path."""
    books = {
        "single-plane": new.blank_job(1, 1),
        "two-plane": new.blank_job(2, 2),
        "multi-plane": new.blank_job(4, 12),
        **quick_workbooks(),
        "rotor": rotor_workbook(example=False),
        f"examples/{new.FORM_EXAMPLE}": example_form(),
        f"examples/{new.ROTOR_EXAMPLE}": rotor_workbook(example=True),
    }
    for name, example_job in EXAMPLES.items():
        books[f"examples/{name}"] = job_workbook(example_job())
    files = {f"{name}.xlsx": data for name, data in books.items()}
    files |= {f"examples/{new.RUN_UP_EXAMPLE}{ending}": data for ending, data in run_up_example().items()}
    return {ROOT / "templates" / name: data for name, data in files.items()}


def _section(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """The lines of a Markdown heading and its table."""
    return ["", f"## {title}", *_table(headers, rows)]


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    lines = ["", f"| {' | '.join(headers)} |", "|---" * len(headers) + "|"]
    for row in rows:
        cells = [cell.replace("|", "\\|") for cell in row]
        lines.append(f"| {' | '.join(cells)} |")
    return lines


def _opening(title: str, source: str) -> list[str]:
    return [f"# {title}", "", f"<!-- Generated from {source} by tools/regenerate.py. -->"]


def _field_row(field: Field) -> list[str]:
    label = " or ".join((field.label, *field.spellings))
    blank_means = "required" if field.required else field.default
    return [label, field.help, ", ".join(field.kind.choices), blank_means]


def settings_page() -> str:
    """The manual's page of every setting and column."""
    sheets = {
        "Job": job_fields.JOB_FIELDS,
        "Runs": job_fields.RUN_FIELDS,
        "Points": job_fields.POINT_FIELDS,
        "Planes": job_fields.PLANE_FIELDS,
        "Influence": (job_fields.COEFFICIENT, INFLUENCE_UNIT, INFLUENCE_UNCERTAINTY),
        "Rotor workbook: Rotor": rotor_fields.ROTOR_FIELDS,
    }
    for table in rotor_fields.TABLES:
        sheets[f"Rotor workbook: {table.sheet}"] = (table.corner, *table.fields)
    lines = [
        *_opening("Settings and columns", "the declarations"),
        "",
        "Every label that rotorbal reads. [The workbook](../tasks/workbook.md) says how they are found and typed.",
    ]
    for title, fields in sheets.items():
        lines += _section(title, ["Label", "Meaning", "Choices", "Blank means"], map(_field_row, fields))
    return "\n".join(lines) + "\n"


def warnings_page() -> str:
    """The manual's page of every warning code."""
    lines = [
        *_opening("Warnings", "rotorbal/messages/catalogue.py"),
        "",
        "Warnings stand near the top of Results. Read them all before you fit any weight. A warning never changes the",
        "answer. The JSON and the summary of a solve give each warning with its code.",
    ]
    severities = [(severity.value, meaning) for severity, meaning in SEVERITY_MEANINGS.items()]
    lines += _section("Severities", ["Severity", "What it means"], severities)
    for title, warnings in TOPICS.items():
        rows = [(f"`{each.code}`", each.severity.value, each.meaning, each.remedy) for each in warnings]
        lines += _section(title, ["Code", "Severity", "What it means", "What to do"], rows)
    return "\n".join(lines) + "\n"


def commands_page() -> str:
    """The manual's page of the ribbon's buttons, and of every command with its options."""
    lines = _opening("Buttons and commands", "addin/ribbon.xml and the command line's parser")
    controls = ElementTree.parse(ROOT / "addin" / "ribbon.xml").iterfind(".//*[@supertip]")
    buttons = [(control.attrib["label"], control.attrib["supertip"]) for control in controls]
    lines += _section("Buttons", ["Button", "What it does"], buttons)
    for name, command in _commands(_parser(), "rotorbal"):
        description = command.description
        lines += ["", f"## {name}", "", f"{description[0].upper()}{description[1:]}."]
        arguments = [_argument_row(action) for action in command._actions if action.dest != "help"]
        if arguments:
            lines += _table(["Argument", "Required", "Meaning"], arguments)
    return "\n".join(lines) + "\n"


def _commands(parser: argparse.ArgumentParser, name: str) -> Iterator[tuple[str, argparse.ArgumentParser]]:
    """The commands at or under this parser that run something, each with its full name."""
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    if not groups:
        yield name, parser
    for group in groups:
        for word, command in group.choices.items():
            yield from _commands(command, f"{name} {word}")


def _argument_row(action: argparse.Action) -> list[str]:
    words = list(action.option_strings)
    if action.nargs != 0:
        words.append(action.metavar or action.dest.upper())
    if action.nargs == "+":
        words.append("...")
    required = "yes" if action.required else ""
    return [f"`{' '.join(words)}`", required, action.help or ""]


def limits_page() -> str:
    """The manual's page of the largest inputs, the units and the zones."""
    largest = {
        "Points": validate.MAX_POINTS,
        "Planes": validate.MAX_PLANES,
        "Runs": validate.MAX_RUNS,
        "Holes in a plane": validate.MAX_HOLES,
        "Weight sizes": validate.MAX_SIZES,
        "Weights in a hole": validate.MAX_PER_HOLE,
        "Sliding weights in a groove": MOST_SLIDING,
        "Filled rows or columns of an input sheet": MAX_LINES,
        "Filled cells of a sheet": MAX_CELLS,
        "Bytes of an unpacked workbook": MAX_UNPACKED,
        "Bytes of the exports of one run": export_rows.MAX_BYTES,
        "Lines above an export's table": export_rows.MAX_LINES_BEFORE,
        "Channels of an export": MAX_CHANNELS,
        "Channels of a recording": MAX_SIGNALS,
        "Bytes of a WAV file": wav.MAX_BYTES,
        "Samples of a WAV file": wav.MAX_SAMPLES,
        "Bytes of a UFF file": uff.MAX_BYTES,
        "Shaft elements": MOST_ELEMENTS,
        "Layouts of discs": MOST_LAYOUTS,
        "Layouts with Place and size": MOST_TO_SIZE,
    }
    lines = _opening("Limits and units", "the constants")
    lines += _section("Limits", ["Item", "At most"], [(item, f"{most:,}") for item, most in largest.items()])

    units = [(quantity, "; ".join(sizes)) for quantity, sizes in _SIZES.items()]
    lines += _section("Units", ["Quantity", "Each unit's spellings, less capitals, spaces and dots"], units)

    zones = [[machine.capitalize(), *(f"{level:g}" for level in levels)] for machine, levels in _BOUNDARIES.items()]
    lines += _section("Zones", ["Machine class", "A up to (mm/s rms)", "B up to", "C up to"], zones)
    return "\n".join(lines) + "\n"


def python_page() -> str:
    """The manual's page of every public name, with its arguments and its docstring."""
    lines = _opening("Public names in Python", "the docstrings")
    for module in (rotorbal, rotorbal.field, rotorbal.rotor):
        public = [getattr(module, name) for name in module.__all__]
        rows = [(f"`{_signature(each)}`", _summary(each)) for each in public if callable(each)]
        lines += _section(module.__name__, ["Name", "Meaning"], rows)
    return "\n".join(lines) + "\n"


def _signature(public: Callable[..., object]) -> str:
    """The name with its public arguments, less their types and defaults."""
    if inspect.isclass(public) and not dataclasses.is_dataclass(public):
        return public.__name__
    parameters = inspect.signature(public).parameters.values()
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in parameters if each.name[0] != "_"]
    return f"{public.__name__}{inspect.Signature(bare)}"


def _summary(public: Callable[..., object]) -> str:
    """The docstring on one line, up to its first example."""
    return re.sub(r"\s+", " ", inspect.getdoc(public).partition(">>>")[0]).strip()


def printed_texts(workbooks: Iterable[bytes]) -> str:
    """The list of all that our templates have ever printed: what it holds, and the titles and hints of these."""
    texts = set(PRINTED_TEXT.read_text(encoding="utf-8").splitlines())
    for data in workbooks:
        for sheet in load_workbook(io.BytesIO(data)):
            if IGNORE.within(sheet.title):
                continue
            for cell in (cell for row in sheet.iter_rows() for cell in row):
                is_note = cell.font.color is not None and str(cell.font.color.rgb).endswith(GREY)
                is_sentence = len(str(cell.value)) > _LONGEST_LABEL
                if cell.data_type == "s" and (is_note or is_sentence or cell.coordinate == "A1"):
                    texts.add(as_text(cell.value))
    return "".join(f"{text}\n" for text in sorted(texts))


def _blank_workbooks() -> list[bytes]:
    linkable = to_bytes(linkable_workbook(new.empty_job(1, 1)))
    return [new.blank_job(1, 1), linkable, rotor_workbook(example=False), *quick_workbooks().values()]


def pages() -> dict[Path, str]:
    """The text of each generated file, by its path."""
    docs = ROOT / "docs"
    return {
        PRINTED_TEXT: printed_texts(_blank_workbooks()),
        docs / "reference" / "settings.md": settings_page(),
        docs / "reference" / "warnings.md": warnings_page(),
        docs / "reference" / "commands.md": commands_page(),
        docs / "reference" / "limits.md": limits_page(),
        docs / "reference" / "python.md": python_page(),
        docs / "reference" / "worksheet-functions.md": reference_page(),
    }


if __name__ == "__main__":
    for path, data in templates().items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")

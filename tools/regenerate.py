"""Write the templates and the reference pages from the code: python -m tools.regenerate"""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from openpyxl import load_workbook

from rotorbal.excel.reference import reference_page
from rotorbal.forms.example import example_form
from rotorbal.forms.input_sheets import linkable_workbook
from rotorbal.inputs.declarations import Field
from rotorbal.inputs.entry_sheets import to_bytes
from rotorbal.inputs.printed_text import PRINTED_TEXT
from rotorbal.messages.catalogue import SEVERITY_MEANINGS, TOPICS
from rotorbal.notation.labels import as_text
from rotorbal.notation.vocabulary import IGNORE
from rotorbal.sheets.writing.page import GREY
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
    lines = ["", f"## {title}", "", f"| {' | '.join(headers)} |", "|---" * len(headers) + "|"]
    lines += [f"| {' | '.join(row)} |" for row in rows]
    return lines


def _field_row(field: Field) -> list[str]:
    label = " or ".join((field.label, *field.spellings))
    blank_means = "required" if field.required else field.default
    return [label, field.help, ", ".join(field.kind.choices), blank_means]


def reference() -> str:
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
        "# Settings and columns",
        "",
        "<!-- Generated from the declarations by tools/regenerate.py. -->",
        "",
        "Every label that rotorbal reads. [The workbook](workbook.md) says how they are found and typed.",
    ]
    for title, fields in sheets.items():
        lines += _section(title, ["Label", "Meaning", "Choices", "Blank means"], map(_field_row, fields))
    return "\n".join(lines) + "\n"


def warnings_page() -> str:
    """The manual's page of every warning code."""
    lines = [
        "# Warnings",
        "",
        "<!-- Generated from rotorbal/messages/catalogue.py by tools/regenerate.py. -->",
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
        docs / "reference.md": reference(),
        docs / "warnings.md": warnings_page(),
        docs / "worksheet-functions.md": reference_page(),
    }


if __name__ == "__main__":
    for path, data in templates().items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")

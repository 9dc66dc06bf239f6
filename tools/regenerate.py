"""Write the templates and the reference pages from the code: python -m tools.regenerate"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rotorbal.excel.reference import reference_page
from rotorbal.forms.example import example_form
from rotorbal.inputs.declarations import Field
from rotorbal.workbook import new
from rotorbal.workbook.job import fields as job_fields
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.quick.template import quick_workbooks
from rotorbal.workbook.job.template import job_workbook
from rotorbal.workbook.rotor import fields as rotor_fields
from rotorbal.workbook.rotor.template import rotor_workbook
from rotorbal.workbook.shared_fields import INFLUENCE_UNCERTAINTY, INFLUENCE_UNIT

ROOT = Path(__file__).resolve().parents[1]


def templates() -> dict[Path, bytes]:
    books = {
        "single-plane": new.blank_job(1, 1),
        "two-plane": new.blank_job(2, 2),
        "multi-plane": new.blank_job(4, 12),
        **quick_workbooks(),
        "rotor": rotor_workbook(example=False),
        f"examples/{new.FORM_EXAMPLE}": example_form(),
        f"examples/{new.ROTOR_EXAMPLE}": rotor_workbook(example=True),
    } | {f"examples/{name}": job_workbook(job()) for name, job in EXAMPLES.items()}
    return {ROOT / "templates" / f"{name}.xlsx": data for name, data in books.items()}


def _table(title: str, fields: Sequence[Field]) -> Iterator[str]:
    yield from ("", f"## {title}", "", "| Label | Meaning | Choices | Blank means |", "|---|---|---|---|")
    for field in fields:
        label = " or ".join((field.label, *field.spellings))
        blank = "required" if field.required else field.default
        yield f"| {label} | {field.help} | {', '.join(field.kind.choices)} | {blank} |"


def reference() -> str:
    sheets = {
        "Job": job_fields.JOB_FIELDS,
        "Runs": job_fields.RUN_FIELDS,
        "Points": job_fields.POINT_FIELDS,
        "Planes": job_fields.PLANE_FIELDS,
        "Influence": (job_fields.COEFFICIENT, INFLUENCE_UNIT, INFLUENCE_UNCERTAINTY),
    }
    sheets["Rotor workbook: Rotor"] = rotor_fields.ROTOR_FIELDS
    sheets |= {f"Rotor workbook: {table.sheet}": (table.corner, *table.fields) for table in rotor_fields.TABLES}
    head = [
        "# Settings and columns",
        "",
        "<!-- Generated from the declarations by tools/regenerate.py. -->",
        "",
        "Every label that rotorbal reads. [The workbook](workbook.md) says how they are found and typed.",
    ]
    return "\n".join([*head, *(line for title, fields in sheets.items() for line in _table(title, fields)), ""])


def pages() -> dict[Path, str]:
    return {ROOT / "docs" / "reference.md": reference(), ROOT / "docs" / "worksheet-functions.md": reference_page()}


if __name__ == "__main__":
    for path, data in templates().items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")

"""A quick workbook: the page from top to bottom, with its workings and its links hidden behind it."""

from collections.abc import Sequence

from rotorbal.inputs.entry_sheets import new_workbook, start_sheet, to_bytes
from rotorbal.sheets.writing.page import Role
from rotorbal.sheets.xlsx.calculate import with_values
from rotorbal.workbook.job.fields import JOB_FIELDS, LEFT_ON
from rotorbal.workbook.job.quick.balancing import Answer, Balancing
from rotorbal.workbook.job.quick.entries import (
    AMPLITUDE,
    ANGLE,
    HOLES,
    MASS,
    Check,
    InputCell,
    Pair,
    Rule,
    Trials,
    one_of,
)
from rotorbal.workbook.job.quick.form import LAST, Form
from rotorbal.workbook.job.quick.instruction import instruction
from rotorbal.workbook.job.quick.links import add_linked_sheets
from rotorbal.workbook.job.quick.workings import Workings

_KINDS = {1: "single-plane", 2: "two-plane"}
_SETTINGS = (
    ("Site", "Machine"),
    ("Engineer", "Date"),
    ("Vibration unit", "Mass unit"),
    ("Phase direction", "Weight direction"),
)
_FITTED = 3
"""Weights a plane: two holes, and a trial weight taken off again."""
_CHECKED = "COUNT(quick_Check)>0"
_RADIUS = "at the trial radius"
_MASS_FORMAT = "[<1]0.0###;[<100]0.00;0.0"


def quick_workbooks() -> dict[str, bytes]:
    """By the name of each file, without its ending."""
    return {f"quick-{kind}": quick_workbook(planes) for planes, kind in _KINDS.items()}


def quick_workbook(planes: int) -> bytes:
    """The workbook for one plane or two, with the values of its formulas stored."""
    workbook = new_workbook()
    advice = "Fill in the yellow cells from the top down. Make every run at the same speed and load."
    form = Form(workbook, f"Quick {_KINDS[planes]} balance", advice)
    trials = _trials(form, _settings(form), planes)
    advice = "A step a row. Vectors are x and y, in the phase direction.\nEach is empty until its checks have passed."
    work = Workings(start_sheet(workbook, "Workings (ignore)", "Workings", advice, (58, 22, 22)))
    balancing = Balancing(work, trials)

    form.heading("3  Correction")
    correction = balancing.correction()
    lead = work.shown(_on_rotor(trials), f'"No answer yet. "&{work.fault}')
    _answer(form, "Correction", correction, trials, lead, is_past=_CHECKED)
    check = _check_run(form, planes)
    trim = balancing.trim(check)
    form.heading("5  Trim")
    keep = f'"Leave everything on as it was in the check run. Then, {_RADIUS}:"'
    lead = trim.work.shown(keep, f'"No trim yet. "&IF({work.fault}="",{trim.work.fault},"The correction comes first.")')
    _answer(form, "Trim", trim, trials, lead)
    form.finish(trials.settings["Site"])

    add_linked_sheets(workbook, trials, check)
    for sheet in workbook.worksheets:
        sheet.protection.sheet = True
        sheet.protection.formatColumns = sheet.protection.formatRows = False  # which leaves these allowed
        sheet.sheet_state = "visible" if sheet is form.sheet else "hidden"
    return with_values(to_bytes(workbook))


def _settings(form: Form) -> dict[str, InputCell]:
    """Write the Job section, and return its cells by their labels."""
    fields = {field.label: field for field in JOB_FIELDS}
    entries = {}
    form.heading("1  Job")
    for labels in _SETTINGS:
        form.next_row()
        for label, (column, span) in zip(labels, ((1, 1), (4, 2)), strict=True):
            field = fields[label]
            rule = Rule(offered=field.kind.choices)
            if label.endswith("direction"):
                rule = one_of(field.kind.choices)
            tip = field.help
            if label.endswith("unit"):
                tip = "It only labels the numbers. Nothing is converted."
            form.text(column, label, span=span)
            entries[label] = form.entry(column + span, f"the {label.lower()}", rule, tip, field.default or None, 2)
    for label in _SETTINGS[-1]:
        form.name(label.title().replace(" ", "_"), entries[label].spot, entries[label].spot)
    form.note("Check both directions before the first trial: a wrong one puts the weight in the wrong place.")
    return entries


def _trials(form: Form, settings: dict[str, InputCell], planes: int) -> Trials:
    numbers = range(1, planes + 1)
    form.heading("2  Trial runs")
    form.captions("Run", "Initial run, as found", *(f"Trial {n}, on plane {n}" for n in numbers), span=2)
    corner = InputCell((form.row, 1), "", Rule())
    form.captions(None, None, None, *["Mass", "Angle (°)"] * planes)
    form.line("Trial weight")
    form.text(2, None, span=2)
    tip = "With a minus sign for material taken off."
    weights = [form.pair(2 + 2 * n, f"trial weight {n}", ("mass", MASS), "angle", tip) for n in numbers]
    form.line("Left on")
    form.text(2, None, span=2)
    tip = "yes if this trial weight stayed on the rotor after its run, and is still on."
    answers = LEFT_ON.kind.choices
    left_on = [form.entry(2 + 2 * n, f"Left on for trial {n}", one_of(answers), tip, "no", 2) for n in numbers]
    readings = _readings(form, "Readings", ["the initial run", *(f"trial {n}" for n in numbers)], planes)
    note = "Left on is yes if the trial weight stays on from then on, and no if it comes off straight after its run."
    form.note(note)
    for n, (weight, stays) in enumerate(zip(weights, left_on, strict=True), 1):
        form.name(f"Trial_{n}", weight.size.spot, weight.angle.spot)
        form.name(f"Left_On_{n}", stays.spot, stays.spot)
    return Trials(settings, weights, left_on, readings, _holes(form, planes), corner)


def _readings(form: Form, name: str, runs: Sequence[str], points: int) -> list[Sequence[Pair]]:
    """Write a table of readings under a defined name, and return its cells by run and then by point."""
    form.captions(None, *["Amplitude", "Phase (°)"] * len(runs))
    rows = []
    for point in range(1, points + 1):
        form.line(f"Point {point}")
        owners = enumerate((f"point {point} in {run}" for run in runs), 1)
        rows.append([form.pair(2 * n, owner, ("amplitude", AMPLITUDE), "phase") for n, owner in owners])
    form.name(name, rows[0][0].size.spot, rows[-1][-1].angle.spot)
    return list(zip(*rows, strict=True))


def _holes(form: Form, planes: int) -> list[Pair]:
    form.captions(None, "Holes", "First hole (°)")
    form.text(4, " Optional: evenly spaced, and numbered the way the angles grow.", "note", LAST - 3)
    holes = []
    for n in range(1, planes + 1):
        form.line(f"Plane {n}")
        count = form.entry(2, f"the number of holes on plane {n}", HOLES, "How many holes or blades can take a weight.")
        holes.append(Pair(count, form.entry(3, f"the angle of hole 1 on plane {n}", ANGLE, "The angle of hole 1.", 0)))
    form.name("Holes", holes[0].size.spot, holes[-1].angle.spot)
    return holes


def _check_run(form: Form, planes: int) -> Check:
    form.heading("4  Check run")
    form.note(
        "Type the weights that you really fitted, or 0 at 0 for a plane that got none. "
        "If you took off a trial weight whose Left on is yes, type it here too, with a minus sign.",
        lines=2,
    )
    form.captions("Fitted", *["Mass", "Angle (°)"] * _FITTED)
    fitted = []
    for plane in range(1, planes + 1):
        form.line(f"Plane {plane}")
        owners = enumerate((f"fitted weight {n + 1} on plane {plane}" for n in range(_FITTED)), 1)
        fitted.append([form.pair(2 * n, owner, ("mass", MASS), "angle") for n, owner in owners])
    form.name("Fitted", fitted[0][0].size.spot, fitted[-1][-1].angle.spot)
    return Check(fitted, _readings(form, "Check", ["the check run"], planes)[0])


def _on_rotor(trials: Trials) -> str:
    """A formula that says which trial weights must be on the rotor before the correction is fitted."""
    steps = [
        f'IF({stays.says("yes")},"Leave trial weight {n} on. ","Trial weight {n} must be off. ")'
        for n, stays in enumerate(trials.left_on, 1)
    ]
    done = '"This was the correction before the check run. Do not fit it again: go on to the trim."'
    return f'IF({_CHECKED},{done},{"&".join(steps)}&"Then, {_RADIUS}:")'


def _answer(form: Form, name: str, answer: Answer, trials: Trials, lead: str, is_past: str = "FALSE") -> None:
    """Write a correction or a trim. It is green, or amber with a warning, or grey once it `is_past`."""
    planes = [instruction(answer, trials, plane) for plane in range(len(answer.weights))]
    form.sentence(lead, Role.HEADING, lines=2.2)
    first = form.row + 1
    for plane in planes:
        form.sentence(plane.words, Role.LEAD, lines=1.2)
        for words in plane.other_ways:
            form.sentence(words, Role.TEXT, lines=0.9)
    last = form.row

    form.captions(None, "Mass", "Angle (°)", "Or in hole", "Mass", "and in hole", "Mass")
    for n, plane in enumerate(planes, 1):
        form.line(f"Plane {n}")
        formats = (_MASS_FORMAT, "0.0", *["0", _MASS_FORMAT] * 2)
        for column, (cell, number_format) in enumerate(zip(plane.numbers, formats, strict=True), 2):
            form.result(column, cell, number_format)
    form.name(name, (last + 2, 2), (form.row, 3))
    form.name(f"{name}_Split", (last + 2, 4), (form.row, LAST))

    form.sentence(answer.work.shown(f"TRIM({'&'.join(answer.warnings)})"), Role.BAD, 0.9 * len(answer.warnings))
    is_warned = f'$A${form.row}<>""'
    form.colour_if(form.row, form.row, is_warned, Role.BAD)
    for condition, role in ((is_past, Role.NOTE), (is_warned, Role.WARNING), (f'$A${first}<>""', Role.LEAD)):
        form.colour_if(first, last, condition, role)

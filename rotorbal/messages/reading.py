"""The words of the warnings that reading a workbook gives. `at` puts the cell in front."""

from collections.abc import Mapping, Sequence

from rotorbal.errors import Fault, Notice
from rotorbal.messages.english import listed, plane_title

_IGNORE = "If it is only a remark, add (ignore) to its label."


def at(sheet: str, cell: str, notice: Notice) -> Notice:
    return Notice(notice.code, str(Fault(notice.message, sheet=sheet, cell=cell)))


def _unread(message: str) -> Notice:
    return Notice("unread", message)


def _in_force(settings: Mapping[str, str]) -> str:
    return listed([f'{label} "{value}"' for label, value in settings.items()])


# Cells that were not read. `what` quotes them.


def unused_vectors(what: str, way_in: str, is_on_input_sheet: bool) -> Notice:
    """`way_in` says how vectors get into the job."""
    excuse = _IGNORE
    if not is_on_input_sheet:
        excuse = "If this sheet is not for the answer, add (ignore) to its name."
    return _unread(f"{what} was not read, and differs from all that was. If it belongs to the job, {way_in}. {excuse}")


def way_in_by_table() -> str:
    return "type it in the table of runs"


def way_in_by_link() -> str:
    return "link a cell of Runs to it"


def way_in_by_range(part: str) -> str:
    return f"note that it is outside the range rb_{part}, and widen that name in Formulas > Name Manager"


def differing_copy(what: str, original: str) -> Notice:
    return _unread(
        f'this sheet is a copy of "{original}", but {what} differs from it, and was not read. If it belongs to the '
        f'job, type it on "{original}". If not, add (ignore) to the name of this sheet.'
    )


def unused_setting(what: str, in_force: Mapping[str, str], part: str) -> Notice:
    """A direction, unit or choice, and the settings that it would bear on."""
    return _unread(
        f"{what} was not read. The answer uses {_in_force(in_force)}. If that is wrong, change it on {part}. {_IGNORE}"
    )


def misplaced_value(what: str, label: str, part: str) -> Notice:
    return _unread(f"{what} was not read. rotorbal reads {label} only from its own cell on {part}. {_IGNORE}")


def unused_in_table(what: str, headings: Sequence[str]) -> Notice:
    known = ""
    if headings:
        known = f" The labels that are read here are {listed(headings, 24)}."
    return _unread(f"{what} was not read, so the answer is without it.{known} {_IGNORE}")


def unused_unit(what: str) -> Notice:
    return _unread(f"{what} was not read as the unit of the number beside it. Type the two in one cell.")


def unused_table(part: str, is_found: bool) -> Notice:
    way_out = f"name the sheet {part}"
    if is_found:
        way_out = f"move it to {part}"
    return _unread(
        f"this looks like a table of {part}, but it was not read, and the answer is without it. To have it read, "
        f"{way_out}. If it is not for this answer, add (ignore) to the sheet's name."
    )


def with_more_cells(notice: Notice, cells: Sequence[str]) -> Notice:
    return Notice(notice.code, f"{notice.message} Also not read: {listed(cells)}.")


def looks_unknown() -> Notice:
    return _unread(
        "Excel would not show how the cells look, so struck-through, hidden and merged cells and units in number "
        "formats were read as plain cells. Save the workbook as .xlsx or .xlsm, with no password."
    )


def point_without_phases(name: str) -> Notice:
    return _unread(f'"{name}" has no phases, so it was not read as a point. If it is one, type its phases. {_IGNORE}')


def overall_of_no_point(name: str) -> Notice:
    return _unread(
        f'"{name}" stands under Overall, but not under Readings, so it was not read. For a new point, insert its line '
        "above Overall. For an overall level, use its point's name."
    )


def not_a_run(name: str) -> Notice:
    return _unread(f'"{name}" was not read as a run. If it is one, rename it. If not, add (ignore) to its name.')


# Names that are nearly ours.


def near_label(typed: str, meant: str) -> Notice:
    return Notice("near-miss", f'"{typed}" was not read, so the default holds. If it means {meant}, retype it so.')


def near_sheet(sheet: str, part: str) -> Notice:
    return Notice("near-miss", f'The sheet "{sheet}" was not read. Is it meant as {part}?')


def settings_read_from(sheet: str) -> Notice:
    return Notice("near-miss", f'There is no Job sheet, so the settings were read from "{sheet}". Rename it Job.')


def further_plane(name: str) -> Notice:
    message = f'"{name}" is not a plane in Runs, so it was taken as a further plane. Check its spelling.'
    return Notice("near-miss", message)


# How a cell looks.


def unit_in_format(words: str) -> Notice:
    return _unread(f'its format shows "{words}", which was not read. Type it in.')


def struck_name(name: str) -> Notice:
    return _unread(
        f"{name} is struck through, so its row was not read. Strike or clear the whole row, or restore the name."
    )


def rival_lines(other: str, what: str) -> str:
    """The question for the second of two columns that may hold the same thing. `other` is the first's heading."""
    return f"this and {other} may each hold {what}. Add (ignore) to the heading of the one that is not to be read."


def hidden_line() -> Notice:
    return _unread("this is hidden, but it was used. Unhide it, or clear it to leave it out.")


def hidden_names(kind: str, names: Sequence[str]) -> Notice:
    where = {"run": "on its Use line", "point": "on Points", "plane": "on Planes"}[kind]
    return _unread(
        f"what is hidden was used all the same: {listed(names, 4)}. To leave a {kind} out, set Use to no {where}. "
        "To keep it, unhide it."
    )


def merged_value(blank_cell: str) -> Notice:
    return _unread(
        f"this is merged across {blank_cell}, which was taken as blank. Unmerge it. "
        "Then type the value wherever it holds."
    )


# Headings.


def odd_word_in_heading(word: str) -> Notice:
    return _unread(
        f'"{word}" in this heading was not understood, so the job\'s own units and directions hold. '
        "If it gives another, set that on Job. Then take the word out."
    )


def unknown_caption(caption: str, first: str, second: str) -> Notice:
    return _unread(
        f"{caption} was not understood. {first} was taken to head amplitudes, and {second} their phases in degrees. "
        "Head them Amplitude and Phase, or Mass and Angle or Hole."
    )


def unknown_unit(unit: str) -> Notice:
    return _unread(f'"{unit}" is not a unit that rotorbal knows, so the job\'s unit holds. Retype or remove it.')


def captions_not_repeated(first_run: str) -> Notice:
    return _unread(f"the headings under {first_run} were not applied to this run. If they hold here too, repeat them.")


def inches_or_inboard(unit: str) -> Notice:
    return _unread(
        f'"(in)" was read as part of the name, and the readings as {unit}. If it means inches, write (in pp).'
    )


def planes_not_named(runs_on_planes: Mapping[str, str]) -> Notice:
    taken = listed([f"{run} on {plane}" for run, plane in runs_on_planes.items()])
    return _unread(f'no plane is named, so the weights were taken as: {taken}. Label each like "Plane 1" to be sure.')


def perhaps_phases(first: str, second: str) -> Notice:
    return _unread(
        f'"{first}" and "{second}" were both read as amplitudes, and the job as one with no phases. If one holds the '
        "other's phases, head it Phase. If both are sensors, number them: Probe 1, Probe 2."
    )


# Values that were read, but may mean something else.


def thousands_separator(number: str) -> Notice:
    return Notice(
        "thousands-separator",
        f"{number} was read as {number.replace(',', '')}, because other cells have decimal points. "
        "If that is wrong, retype it with a point.",
    )


def repeated_size(size: float) -> Notice:
    return Notice(
        "repeated-size",
        f"{size:g} is typed more than once, but that is not a count: the answer may use any number of them. "
        f"For a stock of two, type 2 x {size:g}.",
    )


def cross_as_yes(label: str) -> Notice:
    return _unread(f"this cross was read as yes for {label}. To be sure, type yes or no.")


def blank_among_marks() -> Notice:
    return _unread("a run was used whether marked or blank. Type no for each run to leave out, and yes for the others.")


def hour_as_degrees(cell: str, angle: float) -> Notice:
    return _unread(f"{cell} was read as {angle:g}°, but others are clock positions. Write {angle:g}:00 or {angle:g}°.")


def small_phases() -> Notice:
    return _unread("no phase is over 12, and all were read as degrees. For radians write 3.1 rad, and for hours 3:00.")


def mixed_directions(label: str) -> Notice:
    return _unread(
        "this angle is counted with rotation, but those that do not say were taken as against rotation. "
        f"Set {label} on Job."
    )


def space_in_amplitude(text: str) -> Notice:
    return _unread(
        f"this was read as {text.replace(' ', '')}: a space does not part amplitude and phase. "
        f"For both, write {text.replace(' ', '/')}."
    )


def radius_from_runs(plane: str, radius: float, unit: str) -> Notice:
    return _unread(
        f"{plane_title(plane)} has no Radius, so the answer, and any weight with none, are at {radius:g} {unit}. "
        "Give its Radius on Planes."
    )


# Names that say more than a name.


def _only_a_name(name: str, kind: str, doubt: str) -> Notice:
    return _unread(f'"{name}" was read as the name of a {kind}, and as nothing more. {doubt}')


def direction_in_name(name: str, kind: str, direction: str) -> Notice:
    return _only_a_name(
        name, kind, f"Its angles were taken as {direction}. If that is wrong, set the directions on Job."
    )


def unit_in_name(name: str, kind: str, unit: str, label: str, in_force: str) -> Notice:
    doubt = (
        f'Its bare numbers were taken in {in_force}. If "{unit}" is their unit, set {label} on Job. '
        "Then take it out of the name."
    )
    return _only_a_name(name, kind, doubt)


def removal_in_name(name: str) -> Notice:
    doubt = "Its weights were taken as added. Type material that was removed with a minus sign."
    return _only_a_name(name, "plane", doubt)


def not_1x_in_name(name: str) -> Notice:
    doubt = "It was balanced like any other point. If it is not a 1X reading at speed, add (ignore) to its name."
    return _only_a_name(name, "point", doubt)


def sign_off_dropped(text: str) -> Notice:
    return _unread(
        f'"{text}" was typed in the sign-off, and is dropped, because Solve replaces that sheet. Type Balanced by and '
        "Accepted by on Job, and solve again."
    )

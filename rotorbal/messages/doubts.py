"""Warnings that entries contradict each other or the readings. Each is shown after the cell to look at."""

from collections.abc import Sequence

from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title

_MOST_NAMED = 4


def _doubt(message: str) -> Notice:
    return Notice("doubtful-entry", message)


# Weights


def weight_missing(run: str, twin: str, *, unread_run: str, may_be_runout: bool) -> Notice:
    """`unread_run` is a run beside it that has weights and no readings, or blank."""
    message = f"no new weight is typed for {run}, but its readings are far from those of {twin}. "
    if unread_run:
        message += f"{unread_run} has weights and no readings. If they are one run, type both under one name. "
    else:
        message += "Type the weight that was on during this run. "
    if may_be_runout:
        message += "If this is the runout, head it Slow roll. "
    return _doubt(f"{message}If no weight was changed, the machine did not repeat: set Use to no for one of the two.")


def weight_too_early(first_run: str, bare_run: str) -> Notice:
    return _doubt(
        f'the weights of "{first_run}" were taken as on during that run, and "{bare_run}" has none. '
        "Type each weight beside the run that it was on for, and name the run with no weights Initial."
    )


def weight_on_tried_plane(run: str, plane: str, untried: Sequence[str]) -> Notice:
    others = listed([plane_title(name) for name in untried], _MOST_NAMED)
    return _doubt(
        f"the weight of {run} is typed for {plane_title(plane)}, but the readings do not fit the earlier runs on that "
        f"plane, and no weight is typed for {others}. If it was on another plane, type it there. If not, check Left on "
        "and the readings, or set Use to no for the run that is wrong."
    )


def weight_not_on_named_plane(run: str, named: str, plane: str) -> Notice:
    return _doubt(
        f'"{run}" is named for {plane_title(named)}, but its weight is typed for {plane_title(plane)}. '
        "Move the weight, or rename the run."
    )


def perhaps_swapped(size: float, angle: float, *, is_weight: bool) -> Notice:
    what = "mass" if is_weight else "amplitude"
    return _doubt(
        f"the {what} was read as {size:g} and the angle as {angle:g}°, but they look swapped. If they are, type the "
        f"{what} first. If not, type ° after the angle."
    )


def hole_as_degrees(mass: float, number: int, word: str) -> Notice:
    """`word` is hole or blade."""
    return _doubt(
        f"{number} was read as {number}°, where there is no {word}. If it is the {word}'s number, type "
        f"{mass:g} @ {word} {number}. If not, type ° after it."
    )


def slow_service_speed(rpm: float) -> Notice:
    return _doubt(
        f"Service speed was read as {rpm:g} rpm, which permits a very large unbalance. "
        f"If it is {1000 * rpm:g} rpm, type it with no point or comma."
    )


def counted_twice(run: str, earlier: str) -> Notice:
    return _doubt(
        f"{run} lists again the weights that {earlier} left on, so they were counted twice. If they "
        "went on only once, clear them here, or set Weights entered as to Total on rotor."
    )


# Left on


def correction_taken_as_removed(run: str) -> Notice:
    return _doubt(
        f"Left on is blank for {run}, so its weights were taken as removed. If they are still on the rotor, do not fit "
        "this answer: set Left on to yes, and solve again. If they came off, set it to no."
    )


def moved_trial_left_on(run: str) -> Notice:
    return _doubt(
        f"Left on is yes for {run}, but the same mass came off after an earlier trial. The answer takes it as still "
        "on the rotor. If it was a trial that came off, set Left on to no."
    )


def harmful_weight_left_on(run: str) -> Notice:
    return _doubt(
        f"Left on is yes for {run}, whose weight raised the vibration. The answer takes it as still on the rotor. If "
        "it was a trial that came off, set Left on to no. If it is on, rename the run Trial."
    )


def left_on_without_weights(bare_run: str, run: str) -> Notice:
    return _doubt(
        f"Left on is yes for {bare_run}, which has no weights, and blank for {run}, whose weights were taken as "
        "removed. Type yes or no here."
    )


def readings_show_it_stayed(runs: Sequence[str]) -> Notice:
    return _doubt(
        f"the weights of {listed(runs, _MOST_NAMED)} were taken as removed, but the later readings show that they "
        "stayed on. If they did, set Left on to yes."
    )


def remark_says_it_stayed(remark: str, run: str) -> Notice:
    return _doubt(
        f"{remark} was not read, and the weights were taken as removed after {run or 'each run'}. If they stayed on, "
        "type yes in a line or column labelled Left on. If not, type no there, and add (ignore) to this remark."
    )


def use_for_left_on(run: str) -> Notice:
    return _doubt(
        f"Use is typed for {run}, but Left on is blank, so its weights were taken as removed. Use only says whether "
        "the readings count. Type yes or no for Left on."
    )


def total_keeps_last_weights(run: str) -> Notice:
    return _doubt(
        f"Left on is no for {run}, but Weights entered as is Total on rotor, so its weights were taken as still on. "
        "If they are, clear Left on. If they came off, set Weights entered as to Added, and list only what went on "
        "for each run."
    )


def total_drops_weights(run: str, later: str, plane: str) -> Notice:
    return _doubt(
        f"Left on is yes for {run}, but Weights entered as is Total on rotor, and {later} lists nothing on "
        f"{plane_title(plane)}. So that weight was taken as removed. List it in {later} too, or clear Left on."
    )


# Readings


def initial_missing(first_run: str) -> Notice:
    return _doubt(
        f"the initial run has no readings in use, so there is nothing to compare {first_run} with. "
        "Type the readings of the rotor as found, in a run with no weights before the trials."
    )


def run_of_zeros(run: str) -> Notice:
    return _doubt(
        f"every reading of {run} is 0, which was taken as no vibration at all. "
        "Type its readings, or clear them if the run has not been made."
    )


def reading_far_above(run: str, point: str) -> Notice:
    return _doubt(f"{point} in {run} is many times larger than every other reading. Check its decimal point and unit.")


def zero_reading(run: str, point: str) -> Notice:
    return _doubt(
        f"{point} is 0 in {run}, which was taken as no vibration at all. If it was not measured, clear the cell. "
        "If it was too small to read, type a small amplitude, such as 0.001."
    )


def copied_run(run: str, earlier: str) -> Notice:
    return _doubt(
        f"{run} has exactly the readings of {earlier}, though its weights differ. "
        "If they were copied, type this run's own readings, or clear them. If they are right, the weight was too small "
        "to show, so do not fit this answer."
    )


def copied_reading(run: str, earlier: str, point: str) -> Notice:
    return _doubt(
        f"{point} reads exactly the same in {run} as in {earlier}, though the weights differ. "
        "Check that it was not copied."
    )


def copied_point(point: str, earlier: str) -> Notice:
    return _doubt(
        f"{point} has exactly the readings of {earlier} in every run. Type its own readings, or set its Use to no."
    )


# Runs


def unlike_repeat(run: str, first_run: str) -> Notice:
    return _doubt(
        f'"{run}" has no weights, so it was read as a repeat of "{first_run}", but it is very '
        "different. If one of them is the runout, head it Slow roll. If it is no run, add (ignore) to its name."
    )


def rejected_run_used(text: str, run: str) -> Notice:
    return _doubt(f"{text} reads as a run to leave out, but {run} was used. Set its Use to no, or to yes to keep it.")


def out_of_order(run: str, earlier: str, *, has_dates: bool) -> Notice:
    if has_dates:
        return _doubt(f'"{run}" is dated before "{earlier}", but was taken as after it. Put the runs in time order.')
    return _doubt(
        f'"{run}" is timed before "{earlier}", but was taken as after it. Put the runs in time order. '
        "If it was on a later day, type the dates too."
    )

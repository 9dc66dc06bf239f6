"""Work for Excel's object model, written down so that it can cross to Excel in one call.

A script reads like VBA. Round brackets call a method, and square ones read a property that takes an argument:

>>> script = Script()
>>> script.book.Worksheets.Item["Results"].Range["A1"].Font.Bold = True
>>> [step.member for step in script.steps]
['Worksheets', 'Item', 'Range', 'Font', 'Bold']

addin/Scripts.bas carries it out, and lists the members that a script may use.
"""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple


class Verb(IntEnum):
    """As VBA's CallByName counts them."""

    CALL = 1
    GET = 2
    SET = 4


class Result(NamedTuple):
    """What a step gave. Steps count from 1, and 0 is the workbook."""

    step: int


Given = str | float | bool | Result


class Step(NamedTuple):
    target: Result
    verb: Verb
    member: str
    arguments: Sequence[Given]


class Script:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.book: Any = _Thing(self, Result(0))

    def sheet(self, name: str) -> Any:
        return self.book.Worksheets.Item[name]

    def add(self, target: Result, verb: Verb, member: str, *arguments: Any) -> Result:
        given = [result_of(each) if isinstance(each, _Thing) else each for each in arguments]
        self.steps.append(Step(target, verb, member, given))
        return Result(len(self.steps))

    def text(self) -> str:
        """For the add-in: a line for each step, with tabs between its parts."""
        lines = ([str(s.target.step), str(s.verb.value), s.member, *map(_spelt, s.arguments)] for s in self.steps)
        return "\n".join(map("\t".join, lines))

    def carry_out(self, workbook: Any) -> Any:
        """Step by step over COM, which needs no macro. Returns what the last step gave."""
        results, marks = [workbook], None
        for target, verb, member, arguments in self.steps:
            thing = results[target.step]
            given = [results[each.step] if isinstance(each, Result) else each for each in arguments]
            if member == "NumberFormat":  # VBA reads these in English, but COM by the user's own separators
                marks = marks or workbook.Application.International[2:4]
                member, given = "NumberFormatLocal", [local_format(str(given[0]), *marks)]
            if verb is Verb.SET:
                setattr(thing, member, given[0])
                results.append(None)
            else:
                found = getattr(thing, member)
                results.append(found(*given) if given or verb is Verb.CALL else found)
        return results[-1]


class _Thing:
    """An object that a step gave, or a member of one that has yet to be read or called."""

    _script: Script
    _result: Result
    _member: str

    def __init__(self, script: Script, result: Result, member: str = "") -> None:
        vars(self).update(_script=script, _result=result, _member=member)

    def __getattr__(self, member: str) -> "_Thing":
        return _Thing(self._script, result_of(self), member)

    def __setattr__(self, member: str, value: Any) -> None:
        self._script.add(result_of(self), Verb.SET, member, value)

    def __call__(self, *arguments: Any) -> "_Thing":
        return _Thing(self._script, self._script.add(self._result, Verb.CALL, self._member, *arguments))

    def __getitem__(self, argument: Any) -> "_Thing":
        return _Thing(self._script, self._script.add(self._result, Verb.GET, self._member, argument))


def result_of(thing: Any) -> Result:
    """Read a property now, if it has not been read."""
    if thing._member:
        vars(thing).update(_result=thing._script.add(thing._result, Verb.GET, thing._member), _member="")
    return thing._result


def _spelt(given: Given) -> str:
    if isinstance(given, Result):
        return f"r{given.step}"
    if isinstance(given, str):
        return "t" + re.sub(r"[\t\r\n]", " ", given)
    if isinstance(given, int):
        return f"{'b' if isinstance(given, bool) else 'i'}{given:d}"
    return f"n{given:.12G}"


def local_format(code: str, decimal_mark: str, thousands_mark: str) -> str:
    """A number format as it is typed where the separators are these.

    >>> local_format('#,##0.0" in."', ",", ".")
    '#.##0,0" in."'
    """
    marks = {".": decimal_mark, ",": thousands_mark}
    return re.sub(r'"[^"]*"|\\.|[.,]', lambda found: marks.get(found[0], found[0]), code)


def vba_colour(colour: str) -> int:
    """RRGGBB as Excel counts it."""
    return int.from_bytes(bytes.fromhex(colour), "little")

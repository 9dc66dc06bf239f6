"""Work for Excel's object model, written down so that it can cross to Excel in one call.

A script reads like VBA. Round brackets call a method, and square ones read a property that takes an argument:

>>> script = Script()
>>> script.book.Worksheets.Item["Results"].Range["A1"].Font.Bold = True
>>> [step.member for step in script.steps]
['Worksheets', 'Item', 'Range', 'Font', 'Bold']

addin/Scripts.bas carries it out, and lists the members that a script may use.
"""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

_REFUSED = object()
"""In place of the result of a step that was not taken."""
_BUSY = (-2147418111, -2146777998)
"""RPC_E_CALL_REJECTED and VBA_E_IGNORE."""
_FOOTERS = ("LeftFooter", "RightFooter")
_ENGLISH = 1
"""Excel's xlCountryCode, which is the first of Application.International."""


class Verb(IntEnum):
    """As VBA's CallByName counts them."""

    CALL = 1
    GET = 2
    SET = 4


class Result(NamedTuple):
    """What a step gave. Steps count from 1, and 0 is the workbook."""

    step: int


Argument = str | float | bool | Result


class MemberCall(NamedTuple):
    """One step of a script: a call, read or assignment of a member of an earlier step's result."""

    target: Result
    verb: Verb
    member: str
    arguments: Sequence[Argument]


class Script:
    """Records whatever is done to `book`, a proxy for Excel's Workbook object."""

    def __init__(self) -> None:
        self.steps: list[MemberCall] = []
        self.book: Any = _Proxy(self, Result(0))

    def sheet(self, name: str) -> Any:
        return self.book.Worksheets.Item[name]

    def add(self, target: Result, verb: Verb, member: str, *arguments: Any) -> Result:
        """Append a step, and return the reference to its result."""
        resolved = [result_of(each) if isinstance(each, _Proxy) else each for each in arguments]
        self.steps.append(MemberCall(target, verb, member, resolved))
        return Result(len(self.steps))

    def text(self) -> str:
        """The script as the add-in reads it: a line for each step, with tabs between its fields."""
        lines = []
        for target, verb, member, arguments in self.steps:
            fields = [str(target.step), str(verb.value), member, *map(_serialise, arguments)]
            lines.append("\t".join(fields))
        return "\n".join(lines)

    def carry_out(self, workbook: Any) -> Any:
        """Run the steps one by one over COM, which needs no macro. Returns what the last step gave.

        A step that Excel refuses is passed over, with those that need its result. The first refusal is raised last.
        """
        results = [workbook]
        refusals: list[Exception] = []
        international = cache(lambda: workbook.Application.International)
        for target, verb, member, arguments in self.steps:
            owner = results[target.step]
            values = [results[each.step] if isinstance(each, Result) else each for each in arguments]
            result = _REFUSED
            if not any(each is _REFUSED for each in (owner, *values)):
                try:
                    result = _take_step(owner, verb, member, values, international)
                except Exception as error:
                    if _is_busy(error):  # every other step would wait as long
                        raise
                    refusals.append(error)
            results.append(result)
        if refusals:
            raise refusals[0]
        return results[-1]


def _take_step(owner: Any, verb: Verb, member: str, values: list[Any], international: Callable[[], Any]) -> Any:
    """One step over COM. VBA reads codes in English, but COM in the user's language, which `international` gives."""
    if member in _FOOTERS and international()[0] != _ENGLISH:
        return None  # in German, say, the code for the sheet's name gives the number of pages
    if member == "NumberFormat":
        member = "NumberFormatLocal"
        values = [local_format(str(values[0]), *international()[2:4])]
    if verb is Verb.SET:
        setattr(owner, member, values[0])
        return None
    if values or verb is Verb.CALL:
        return getattr(owner, member)(*values)
    return getattr(owner, member)


def _is_busy(error: Exception) -> bool:
    """Whether Excel turned the call away. xlwings' error is known by its name, since it exists only on Windows."""
    return getattr(error, "hresult", 0) in _BUSY or type(error).__name__ == "ExcelBusyError"


class _Proxy:
    """An object that a step gave, or a member of one that has yet to be read or called."""

    _script: Script
    _result: Result
    _member: str

    def __init__(self, script: Script, result: Result, member: str = "") -> None:
        # Not by assignment, which would be recorded as a step.
        vars(self).update(_script=script, _result=result, _member=member)

    def __getattr__(self, member: str) -> "_Proxy":
        return _Proxy(self._script, result_of(self), member)

    def __setattr__(self, member: str, value: Any) -> None:
        self._script.add(result_of(self), Verb.SET, member, value)

    def __call__(self, *arguments: Any) -> "_Proxy":
        result = self._script.add(self._result, Verb.CALL, self._member, *arguments)
        return _Proxy(self._script, result)

    def __getitem__(self, argument: Any) -> "_Proxy":
        result = self._script.add(self._result, Verb.GET, self._member, argument)
        return _Proxy(self._script, result)


def result_of(proxy: Any) -> Result:
    """The result that a proxy stands for. A property that has not been read yet is read by a new step."""
    if proxy._member:
        result = proxy._script.add(proxy._result, Verb.GET, proxy._member)
        vars(proxy).update(_result=result, _member="")
    return proxy._result


def _serialise(argument: Argument) -> str:
    """A letter for the argument's type, and then its value."""
    if isinstance(argument, Result):
        return f"r{argument.step}"
    if isinstance(argument, str):
        return "t" + re.sub(r"[\t\r\n]", " ", argument)
    if isinstance(argument, bool):
        return f"b{argument:d}"
    if isinstance(argument, int):
        return f"i{argument:d}"
    return f"n{argument:.12G}"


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

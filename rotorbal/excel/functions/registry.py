"""Declaring a worksheet function once, for xlwings' dispatcher, the VBA wrapper, the wizard and the reference."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rotorbal.errors import RotorbalError
from rotorbal.excel.functions.arguments import Argument, Rows
from rotorbal.sheets.live.values import read_range

_failures: list[str] = []


@dataclass(frozen=True)
class Parameter:
    name: str
    help: str
    optional: bool = False


@dataclass(frozen=True)
class Declaration:
    name: str
    summary: str
    parameters: Sequence[Parameter]
    example: Sequence[Any] = ()
    """Arguments for the reference page. A list of rows stands for a range."""

    @property
    def signature(self) -> str:
        names = (f"[{each.name}]" if each.optional else each.name for each in self.parameters)
        return f"{self.name}({', '.join(names)})"


class _Cells:
    """A converter for xlwings. Its own give only values, and 4:30 in a cell would arrive as 0.1875."""

    @staticmethod
    def reader(options: Mapping[str, Any]) -> Callable[[Any], None]:
        def read(given: Any) -> None:
            if given.range is not None:
                given.value = read_range(given.range)

        return read


class WorksheetFunction:
    """A function of Arguments that returns rows, made callable by xlwings with whatever Excel passes."""

    def __init__(self, compute: Callable[..., Rows], example: Sequence[Any], helps: Mapping[str, str]) -> None:
        functools.update_wrapper(self, compute)
        self._compute = compute
        parameters = [
            Parameter(name, helps[name], parameter.default is not parameter.empty)
            for name, parameter in inspect.signature(compute).parameters.items()
        ]
        summary = " ".join((compute.__doc__ or "").split())
        self.declaration = Declaration(compute.__name__, summary, parameters, example)
        self.__xlfunc__ = _xlwings_record(compute.__name__, parameters, {"convert": _Cells})

    def also_called(self, name: str, hidden_by: str) -> "WorksheetFunction":
        """The function under a second name, for workbooks in which the defined name `hidden_by` takes the first."""
        second, first = copy.copy(self), self.declaration
        summary = f"The same as {first.name}. Use this one in a workbook that has the defined name {hidden_by}."
        second.declaration = replace(first, name=name, summary=summary)
        return second

    def __call__(self, *values: Any) -> Rows:
        given = zip(self.declaration.parameters, values, strict=False)
        arguments = {parameter.name: Argument.of(parameter.name, value) for parameter, value in given}
        unused = {each.name for each in self.declaration.parameters if each.optional}
        try:
            return self._compute(**{n: a for n, a in arguments.items() if not (n in unused and a.is_blank)})
        except Exception as error:
            plain = str(error) if isinstance(error, RotorbalError) else f"rotorbal has a fault: {error!r}"
            _failures[:] = [f"{self.declaration.name}: {plain}"]
            raise


def worksheet_function(example: Sequence[Any], **helps: str) -> Callable[[Callable[..., Rows]], WorksheetFunction]:
    """Declare a function, with the help for each argument. Its name and its arguments are permanent."""
    return lambda compute: WorksheetFunction(compute, example, helps)


def _xlwings_record(name: str, parameters: Sequence[Parameter], options: Mapping[str, Any]) -> dict[str, Any]:
    """What @xw.func would attach for call_udf. That decorator does nothing except on Windows."""
    args = [
        {"name": each.name, "pos": n, "vba": None, "doc": each.help, "vararg": False, "options": dict(options)}
        | ({"optional": None} if each.optional else {})
        for n, each in enumerate(parameters)
    ]
    return {"name": name, "sub": False, "args": args, "ret": {"options": {}}, "async_mode": None}


def last_failure(com_message: str) -> str:
    """Why the last call failed, for VBA to note. If it failed before reaching us, COM's own words must do."""
    return _failures.pop() if _failures else com_message.strip().partition("\n")[0]


vars(last_failure)["__xlfunc__"] = _xlwings_record("last_failure", [Parameter("com_message", "")], {"empty": ""})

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
"""The reason for the last failed call, until VBA collects it."""


@dataclass(frozen=True)
class Parameter:
    name: str
    help: str
    optional: bool = False


@dataclass(frozen=True)
class Declaration:
    """What the VBA wrapper, Excel's wizard and the reference page say about a function."""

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
        first = self.declaration
        second = copy.copy(self)
        summary = f"The same as {first.name}. Use this one in a workbook that has the defined name {hidden_by}."
        second.declaration = replace(first, name=name, summary=summary)
        return second

    def __call__(self, *values: Any) -> Rows:
        arguments = {}
        for parameter, value in zip(self.declaration.parameters, values, strict=False):
            argument = Argument.of(parameter.name, value)
            if not (parameter.optional and argument.is_blank):
                arguments[parameter.name] = argument
        try:
            return self._compute(**arguments)
        except RotorbalError as error:
            _failures[:] = [f"{self.declaration.name}: {error}"]
            raise
        except Exception as error:
            _failures[:] = [f"{self.declaration.name}: rotorbal has a fault: {error!r}"]
            raise


def worksheet_function(example: Sequence[Any], **helps: str) -> Callable[[Callable[..., Rows]], WorksheetFunction]:
    """Declare a function, with the help for each argument. Its name and its arguments are permanent."""
    return lambda compute: WorksheetFunction(compute, example, helps)


def _xlwings_record(name: str, parameters: Sequence[Parameter], options: Mapping[str, Any]) -> dict[str, Any]:
    """What @xw.func would attach for call_udf. That decorator does nothing except on Windows."""
    args = []
    for position, parameter in enumerate(parameters):
        arg: dict[str, Any] = {
            "name": parameter.name,
            "pos": position,
            "vba": None,
            "doc": parameter.help,
            "vararg": False,
            "options": dict(options),
        }
        if parameter.optional:
            arg["optional"] = None  # its default value
        args.append(arg)
    return {"name": name, "sub": False, "args": args, "ret": {"options": {}}, "async_mode": None}


def last_failure(com_message: str) -> str:
    """Why the last call failed, for VBA to note. If it failed before reaching us, COM's own words must do."""
    if _failures:
        return _failures.pop()
    return com_message.strip().partition("\n")[0]


vars(last_failure)["__xlfunc__"] = _xlwings_record("last_failure", [Parameter("com_message", "")], {"empty": ""})

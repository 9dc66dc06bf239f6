"""What rotorbal offers to programs and formulas, as plain data. A release stores its own copy in tests/stored."""

import argparse
import dataclasses
import importlib
import inspect

from rotorbal import cli
from rotorbal.excel import buttons, functions, registry


def parameters(function):
    """Each as [name, kind, default]. The default is None where the argument is required."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else _shown(p.default)] for p in found]


def _shown(default):
    return default.__name__ if inspect.isfunction(default) else repr(default)


def _attributes(cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return sorted(name for name in {*fields, *vars(cls)} if not name.startswith("_"))


def python_names():
    modules = [importlib.import_module(name) for name in ("rotorbal", "rotorbal.field", "rotorbal.rotor")]
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


def calls():
    """The parameters of everything that a program, a cell or an installed add-in may call."""
    found = {
        name: parameters(thing)
        for name, thing in python_names().items()
        if inspect.isfunction(thing) or dataclasses.is_dataclass(thing) or name.endswith("InputError")
    }
    found.pop("rotorbal.Result")  # only solve makes one
    for function in functions.FUNCTIONS:
        name = function.declaration.name
        found[f"rotorbal.excel.functions.{name}"] = parameters(getattr(functions, name))
    for name, function in inspect.getmembers(buttons, lambda thing: hasattr(thing, "__wrapped__")):
        if function.__module__ == buttons.__name__:
            found[f"rotorbal.excel.buttons.{name}"] = parameters(function)[1:]
    found["rotorbal.excel.registry.last_failure"] = parameters(registry.last_failure)
    return found


def commands(parser=None, words="rotorbal"):
    """By command, whether each flag and positional argument is required."""
    own, found = {}, {}
    for action in (parser or cli._parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                found |= commands(child, f"{words} {name}")
        else:
            own |= dict.fromkeys(action.option_strings or [action.dest], action.required)
    return {words: own} | found


def offered():
    names = {name: _attributes(thing) if inspect.isclass(thing) else [] for name, thing in python_names().items()}
    return {"names": names, "calls": calls(), "commands": commands()}

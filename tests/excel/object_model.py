"""Stand-ins for the Excel objects that the simulator lacks, held to Excel's type library as pyvbaanalysis lists it."""

import json
from functools import cache
from importlib.resources import files

from pyopenvba.interpreter import EMPTY, VBAInt, VBAObject


@cache
def model():
    return json.loads((files("pyvbaanalysis") / "data" / "excel_host_model.json").read_text("utf-8"))


def constant(name):
    return model()["constants"][name]["value"]


def member(kind, name):
    found = [each for each in model()["types"][kind]["members"] if each["name"].lower() == name.lower()]
    assert found, f"{kind} has no member {name}"
    return found[0]


# What a collection's method gives when it is asked for one item.
ITEMS = {
    "Excel.ChartObjects": "Excel.ChartObject",
    "Excel.SeriesCollection": "Excel.Series",
    "Excel.Axes": "Excel.Axis",
    "Excel.Points": "Excel.Point",
    "Excel.LegendEntries": "Excel.LegendEntry",
    "Excel.ChartGroups": "Excel.ChartGroup",
}


class Recorder(VBAObject):
    """Keeps what is set on it, and fails on any member that the real object does not have or cannot set."""

    def __init__(self, kind, owner=None):
        self.kind, self.owner = kind, owner
        self.vba_type_name = kind.partition(".")[2]
        self.values, self.parts, self.items = {}, {}, []

    def __getitem__(self, path):
        """A value or part by a path such as "Format.Line.Weight"."""
        name, _, rest = path.partition(".")
        found = self.values[name] if name in self.values else self.parts[name]
        return found[rest] if rest else found

    def vba_iterate(self):
        return iter(list(self.items))

    def vba_set(self, name, value, args=(), named=None, *, by_ref=False):
        found = member(self.kind, name)
        assert found["kind"] == "property", f"{self.kind}.{name} is a method"
        assert found.get("access") != "read-only", f"{self.kind}.{name} is read-only"
        self.values[found["name"]] = value

    def vba_get(self, name, args=(), named=None):
        found = member(self.kind, name)
        name, returns = found["name"], found.get("returns")
        if name == "Count":
            return VBAInt(len(self.items))
        if name == "Item":
            return self._item(args[0])
        if name in ("Add", "NewSeries") and self.kind in ITEMS:
            self.items.append(Recorder(ITEMS[self.kind], self))
            return self.items[-1]
        if name == "Delete" and self in self.owner.items:
            self.owner.items.remove(self)
        if name in self.values:
            return self.values[name]
        if returns in model()["types"] and name != "Add":
            part = self.parts.setdefault(name, Recorder(returns, self))
            return part._item(args[0]) if args else part
        return EMPTY

    def _item(self, key):
        if isinstance(key, str):
            return next(item for item in self.items if item.values.get("Name") == key)
        if self.kind in ("Excel.ChartObjects", "Excel.SeriesCollection"):
            return self.items[key - 1]
        return self.parts.setdefault(str(int(key)), Recorder(ITEMS[self.kind], self))

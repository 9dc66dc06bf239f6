"""The parts of pyofficeeditor that edit a package, loaded as quickly as they can be.

The library's `__init__` looks up its own version, and the modules that this needs take a twentieth of a whole solve to
import. So it is run only once somebody asks for one of its names. This rests on the pinned release's layout.
"""

# ruff: noqa: E402

import sys
from importlib.util import find_spec, module_from_spec

_LIBRARY = "pyofficeeditor"


def _defer_init(name: str) -> None:
    """Register a package, so that its modules can be imported, and run its `__init__` at the first missing name."""
    if name in sys.modules:
        return
    spec = find_spec(name)
    if spec is None or spec.loader is None:  # importing it will say so
        return
    package = module_from_spec(spec)
    run_init = spec.loader.exec_module

    def complete(attribute: str) -> object:
        del vars(package)["__getattr__"]
        run_init(package)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = complete
    sys.modules[name] = package


_defer_init(_LIBRARY)

from pyofficeeditor._xml import Element, XmlDocument
from pyofficeeditor.exceptions import PyOfficeEditorError, UnsupportedFormatError
from pyofficeeditor.opc import OpcPackage, rels_part_for

__all__ = ["Element", "OpcPackage", "PyOfficeEditorError", "UnsupportedFormatError", "XmlDocument", "rels_part_for"]

# Its level of 9 takes five times as long, for a file that is hardly smaller.
vars(sys.modules[f"{_LIBRARY}._zip"])["_DEFLATE_LEVEL"] = 4

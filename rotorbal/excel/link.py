"""The one way to xlwings, made safe for the user's other workbooks."""

import os
import sys
from typing import Any

_ATTEMPTS = 10_000
"""At a call that a busy Excel turns away. xlwings would go on for ever."""


def xlwings() -> Any:
    """The library. It is imported late, since solving a file does not need it."""
    import xlwings

    make_safe()
    return xlwings


def make_safe() -> None:
    """Stop xlwings from killing other Excels, and from retrying a call for ever.

    As Python ends, and on App.quit, xlwings kills each Excel that has no workbook window. It takes them for
    leftovers, but they may be starting, showing a file in Protected View, or working for another program.
    """
    windows = sys.modules.get("xlwings._xlwindows")
    if windows:
        windows.Apps.cleanup = staticmethod(lambda: None)
        vars(windows)["N_COM_ATTEMPTS"] = _ATTEMPTS


def serve(class_id: str) -> None:
    """Answer the worksheet functions until Excel ends. addin/Bridge.bas starts this."""
    # xlwings' library passes the environment through the code page, and pywin32 needs a temporary folder.
    if "?" in os.environ.get("TEMP", "") + os.environ.get("TMP", ""):
        from rotorbal.excel.folders import LOCAL_APP_DATA, known_folder

        os.environ["TEMP"] = os.environ["TMP"] = str(known_folder(LOCAL_APP_DATA) / "Temp")
    xlwings().serve(class_id)

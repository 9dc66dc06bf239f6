"""What the Start menu and the right-click menu start. Without a console, a Python that fails would say nothing."""

import ctypes
import runpy
import sys

_ERROR_IN_FRONT = 0x50010

if __name__ == "__main__" and sys.platform == "win32":
    try:
        runpy.run_module("rotorbal.cli.desktop", run_name="__main__")
    except Exception as error:
        cause = (str(error).strip() or type(error).__name__).splitlines()[-1]
        cure = "A virus scanner or a company rule may have blocked one of its files. Run rotorbal-setup.exe again."
        ctypes.windll.user32.MessageBoxW(
            None, f"rotorbal could not start. {cure}\n\n{cause}", "rotorbal", _ERROR_IN_FRONT
        )
        raise SystemExit(2) from None

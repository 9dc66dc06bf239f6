"""The workbooks in an archive's folder."""

from pathlib import Path

from rotorbal.errors import FileError

_ENDINGS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_HIDDEN_PREFIXES = ("~$", "._")
"""Of Excel's lock files, and of the files in which macOS keeps attributes."""


def workbooks_in(folder: Path) -> list[Path]:
    """Every workbook in the folder and below it, without the lock files of those that are open."""
    if not folder.is_dir():
        raise FileError(f"There is no folder {folder}. Give the folder that holds the archived jobs.")
    workbooks = [path for path in folder.rglob("*") if path.suffix.lower() in _ENDINGS]
    return sorted(path for path in workbooks if not path.name.startswith(_HIDDEN_PREFIXES))

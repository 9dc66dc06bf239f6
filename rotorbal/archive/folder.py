"""The workbooks in an archive's folder."""

from pathlib import Path

from rotorbal.errors import FileError


def workbooks_in(folder: Path) -> list[Path]:
    """Every workbook in the folder and below it, without the lock files of those that are open."""
    if not folder.is_dir():
        raise FileError(f"There is no folder {folder}. Give the folder that holds the archived jobs.")
    endings = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
    return sorted(p for p in folder.rglob("*") if p.suffix.lower() in endings and not p.name.startswith(("~$", "._")))

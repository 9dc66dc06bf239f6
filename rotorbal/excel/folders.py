"""Finding the user's folders, which OneDrive may have moved or turned into web addresses."""

import ctypes
import os
import re
import sys
from pathlib import Path
from urllib.parse import unquote

from rotorbal.errors import FileError

# Windows' numbers (CSIDL) for these folders.
DOCUMENTS = 5
LOCAL_APP_DATA = 28

_ONEDRIVES = {
    "OneDriveConsumer": r"https://d\.docs\.live\.net/[^/]+",
    "OneDriveCommercial": r"https://[^/]+-my\.sharepoint\.com/personal/[^/]+/Documents",
}


def known_folder(number: int) -> Path:
    """The folder with this CSIDL. Outside Windows, and if Windows does not know, the home folder."""
    if sys.platform == "win32":
        found = ctypes.create_unicode_buffer(260)
        if ctypes.windll.shell32.SHGetFolderPathW(None, number, None, 0, found) == 0:
            return Path(found.value)
    return Path.home()


def own_folder() -> Path:
    """Documents/rotorbal, where new workbooks are saved at once. In a temporary folder a day's work could be lost."""
    documents = known_folder(DOCUMENTS)
    if documents == Path.home() and (documents / "Documents").is_dir():
        documents /= "Documents"
    folder = documents / "rotorbal"
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot create {folder}: {error.strerror}. Use rotorbal new in a terminal.") from error
    return folder


def on_disk(place: str) -> Path | None:
    """The file or folder that Excel calls `place`, or None for a web address that has no known copy here."""
    if "://" not in place:
        return Path(place)
    for variable, start in _ONEDRIVES.items():
        root = os.environ.get(variable)
        found = re.fullmatch(f"{start}(?:/(.*))?", place, re.IGNORECASE)
        if root and found:
            relative = found[1] or ""
            paths = (Path(root, relative), Path(root, unquote(relative)))  # Excel escapes spaces in some versions only
            return next((path for path in paths if path.exists()), None)
    return None


def chosen_folder(place: str) -> Path:
    """The folder on this computer for what the add-in's folder dialog gave."""
    folder = on_disk(place)
    if folder is None:
        raise FileError(
            f"{place} is a web address, and its folder on this computer was not found. Choose a folder on this "
            "computer or on a network drive, or give the synchronised folder to rotorbal archive in a terminal."
        )
    return folder

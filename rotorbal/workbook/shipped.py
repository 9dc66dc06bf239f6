"""Where the templates and the add-in's sources are."""

from pathlib import Path
from typing import Literal


def shipped(folder: Literal["addin", "templates"]) -> Path:
    """A wheel carries the folder inside the package; a checkout keeps it at the top."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_shipped" / folder
    return installed if installed.is_dir() else package.parent / folder

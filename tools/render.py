"""Print a workbook through LibreOffice to one PNG a page: python -m tools.render BOOK.xlsx FOLDER"""

import subprocess
import sys
import tempfile
from pathlib import Path


def convert(book: Path, kind: str, folder: Path) -> Path:
    """The workbook saved by LibreOffice as pdf, xlsx or ods."""
    with tempfile.TemporaryDirectory() as profile:
        command = ["soffice", f"-env:UserInstallation={Path(profile).as_uri()}", "--headless", "--convert-to", kind]
        subprocess.run([*command, "--outdir", folder, book.resolve()], check=True, capture_output=True, timeout=300)
    return folder / f"{book.stem}.{kind}"


def render(book: Path, folder: Path) -> list[Path]:
    subprocess.run(["pdftoppm", "-png", "-r", "90", convert(book, "pdf", folder), folder / book.stem], check=True)
    return sorted(folder.glob(f"{book.stem}-*.png"))


if __name__ == "__main__":
    print(*render(Path(sys.argv[1]), Path(sys.argv[2])), sep="\n")

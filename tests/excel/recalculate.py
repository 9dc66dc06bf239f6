"""Workbooks calculated by LibreOffice, in a locale with decimal commas. The fixture `office` has decimal points."""

import subprocess

GERMAN = """<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale"><value>de-DE</value></prop></item></oor:items>"""


def recalculated(books, folder):
    """The paths of the results, by the keys of `books`. Each formula with no stored value is calculated."""
    (folder / "profile" / "user").mkdir(parents=True)
    (folder / "profile" / "user" / "registrymodifications.xcu").write_text(GERMAN)
    paths = {key: folder / f"book {n}.xlsx" for n, key in enumerate(books)}
    for key, path in paths.items():
        path.write_bytes(books[key])
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to"]
    command += ["xlsx", "--outdir", folder / "out", *paths.values()]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return {key: folder / "out" / path.name for key, path in paths.items()}

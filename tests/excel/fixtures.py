"""Stand-ins for Excel, for the tests of the add-in and of the live back end."""

import shutil

import pytest

from rotorbal.excel.setup.build import build_addin
from tests.excel.office import import_uno, running_office
from tests.excel.simulator import SimulatedExcel
from tests.needs import OFFICE_IS_REQUIRED


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "rotorbal.xlam"
    path.write_bytes(build_addin())
    return path


@pytest.fixture
def excel(addin):
    return SimulatedExcel(addin)


@pytest.fixture(scope="session")
def _office(tmp_path_factory, addin):
    if not OFFICE_IS_REQUIRED:
        if not shutil.which("soffice"):
            pytest.skip("LibreOffice is not installed")
        try:
            import_uno()
        except ImportError:
            pytest.skip("python3-uno is not installed, or is for another version of Python")
    with running_office(tmp_path_factory.mktemp("office"), addin.read_bytes()) as office:
        yield office


@pytest.fixture
def office(_office):
    yield _office
    _office.reset()


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "home"
    (folder / "Documents").mkdir(parents=True)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(folder))
    monkeypatch.setenv("APPDATA", str(folder / "Roaming"))
    return folder

import pytest

from rotorbal.errors import FileError
from rotorbal.excel import folders


@pytest.mark.parametrize(
    ("variable", "address"),
    [
        ("OneDriveConsumer", "https://d.docs.live.net/0123abcd/Jobs/Unit 3"),
        ("OneDriveCommercial", "https://plant-my.sharepoint.com/personal/an_engineer/Documents/Jobs/Unit%203"),
    ],
)
def test_a_folder_in_onedrive_is_found_on_disk(tmp_path, monkeypatch, variable, address):
    monkeypatch.setenv(variable, str(tmp_path))
    with pytest.raises(FileError, match="web address"):
        folders.chosen_folder(address)
    (tmp_path / "Jobs" / "Unit 3").mkdir(parents=True)
    assert folders.chosen_folder(address) == tmp_path / "Jobs" / "Unit 3"


def test_new_workbooks_go_where_windows_has_moved_documents(home, monkeypatch):
    (moved := home / "OneDrive" / "Dokumente").mkdir(parents=True)
    monkeypatch.setattr(folders, "known_folder", {folders.DOCUMENTS: moved}.get)
    assert folders.own_folder() == moved / "rotorbal"

import pytest

from plugmesh.fleet.folder import open_fleet
from support.command import plugmesh


@pytest.mark.parametrize(
    ("name", "encoding"), [("settings.toml", "utf-8"), ("SETTINGS.TOML", "utf-16")]
)
def test_the_starter_files_provision_however_the_settings_were_saved(tmp_path, name, encoding):
    plugmesh("init", tmp_path)
    starter = (tmp_path / "settings.toml").read_text(encoding="utf-8")
    edited = starter.replace('"home"', '"Küche"')
    (tmp_path / name).write_text(edited, encoding=encoding, newline="\r\n")
    plugmesh("provision", "plugs.csv", "--settings", name, "--out", "fleet", cwd=tmp_path)
    assert open_fleet(tmp_path / "fleet").name == "Küche"


def test_an_inventory_that_exists_is_kept(tmp_path):
    (tmp_path / "plugs.csv").write_text("mine")
    assert "plugs.csv" in plugmesh("init", tmp_path, expect=2).stderr
    assert (tmp_path / "plugs.csv").read_text() == "mine"

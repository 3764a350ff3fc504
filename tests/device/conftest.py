import json
from contextlib import closing

import pytest

from plugmesh.cli.main import app
from plugmesh.fleet import wifi
from support.live_fleet import provisioned
from support.peer import Peer
from support.update_rig import newer_firmware
from support.workbench import Workbench, plug_config


@pytest.fixture(scope="session")
def firmware(runtime):
    return runtime.firmware


@pytest.fixture(scope="session")
def newer(tmp_path_factory):
    return newer_firmware(tmp_path_factory.mktemp("newer"))


@pytest.fixture
def peer():
    with closing(Peer()) as peer:
        yield peer


@pytest.fixture
def online(runtime, peer, tmp_path, request):
    """Returns a plug that has reached the scripted broker, and its config."""

    def online(runtime=runtime, **changes):
        config = plug_config(peer.port, **changes)
        bench = Workbench(runtime, config, tmp_path / "flash", peer)
        request.addfinalizer(bench.plug.stop)
        bench.come_online()
        return bench, config

    return online


@pytest.fixture
def home_fleet(tmp_path, monkeypatch):
    """Provisions an inventory with Wi-Fi details. Nothing connects to its broker."""
    monkeypatch.setenv(wifi.SSID_VARIABLE, "home")
    monkeypatch.setenv(wifi.PASSWORD_VARIABLE, "correct horse")
    return lambda inventory, **options: provisioned(tmp_path, inventory, **options)


@pytest.fixture
def command(capsys, monkeypatch, firmware):
    """Runs `plugmesh` with `--json`, without compiling the firmware each time."""
    monkeypatch.setattr("plugmesh.device.compile.compile_firmware", lambda: firmware)

    def command(*arguments):
        capsys.readouterr()
        app([*map(str, arguments), "--json"], standalone_mode=False)
        out, err = capsys.readouterr()
        return json.loads(out), err

    return command

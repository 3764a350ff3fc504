"""Real mpremote against MicroPython on a pty."""

import pytest

from plugmesh.device import serial_update
from plugmesh.device.release import Firmware, Release
from plugmesh.errors import InputError, PlugmeshError
from support.command import plugmesh
from support.serial_board import SerialBoard
from support.update_rig import power_cycle
from support.workbench import Workbench, plug_config

CONFIG = plug_config(1, wifi={"ssid": "home", "password": "correct horse"})


def lay_out(flash, files):
    flash.mkdir(exist_ok=True)
    for path, content in files.items():
        (flash / path).parent.mkdir(parents=True, exist_ok=True)
        (flash / path).write_bytes(content)
    return flash


def files_on(flash):
    paths = (path for path in flash.rglob("*") if path.is_file())
    return {path.relative_to(flash).as_posix(): path.read_bytes() for path in paths}


def update(board, release):
    return serial_update.update_over_serial(board.port, release, lambda _: None)


def small(firmware, config=CONFIG):
    """Quick to send. Not for booting."""
    return Release(Firmware({"greedy.mpy": firmware.modules["greedy.mpy"]}), config)


@pytest.fixture
def flash(firmware, tmp_path):
    return lay_out(tmp_path / "flash", Release(firmware, CONFIG).file_system())


def test_a_heating_plug_is_made_safe_updated_and_reset(runtime, newer, home_fleet, tmp_path):
    fleet = home_fleet("id,watts\nme,2000\nyou,2000\n")
    flash = tmp_path / "flash"
    bench = Workbench(runtime, CONFIG, flash)
    bench.plug.stop()
    lay_out(flash, Release(newer, CONFIG).file_system() | {"remembered.json": b"{}"})
    lay_out(flash, {"b/plugnode/stale.mpy": b"", "main.py": files_on(flash)["main.py"] + b"#\n"})
    with SerialBoard(runtime, flash, deaf_to=1) as board:
        board.wait_for(lambda: {"26": 1} in board.levels)
        done = plugmesh("update", fleet.path, "me", "--device", board.port, "--json")
    assert (done.json["updated"], board.ending, board.levels[-1]) == (["me"], "reset", {"26": 0})
    assert "mains" in done.stderr and "correct horse" not in done.stdout + done.stderr

    files = files_on(flash)
    assert files.keys() >= {"remembered.json", "b/config.json"}
    assert not files.keys() & {"a/config.json", "b/plugnode/stale.mpy"}
    assert not files["main.py"].endswith(b"#\n")
    for _ in range(2):
        power_cycle(bench)
        bench.run(2)
        assert f"release {done.json['release']} in slot b" in bench.console.splitlines()[-1]
    bench.plug.stop()


def test_a_plug_that_is_current_is_not_written_to(runtime, firmware, flash):
    before = files_on(flash)
    with SerialBoard(runtime, flash) as board:
        board.wait_for(lambda: board.levels)
        assert not update(board, Release(firmware, CONFIG))
    assert (files_on(flash), board.ending) == (before, "reset")


def test_a_latching_relay_is_opened_although_the_firmware_is_broken(runtime, firmware, flash):
    relay = {"kind": "latching", "on_pin": 22, "off_pin": 19, "pulse_ms": 100}
    config = CONFIG | {"board": CONFIG["board"] | {"relay": relay}}
    lay_out(flash, small(firmware, config).file_system() | {"a/plugnode/boot.mpy": b"rot"})
    with SerialBoard(runtime, flash) as board:
        board.wait_for(lambda: board.at_prompt)
        assert update(board, small(firmware, config | {"id": "new"}))
    assert board.levels[-2:] == [{"22": 0, "19": 1}, {"22": 0, "19": 0}]


def test_bare_micropython_gets_a_first_slot_and_no_pin_is_driven(runtime, firmware, tmp_path):
    flash = lay_out(tmp_path / "flash", {})
    with SerialBoard(runtime, flash) as board:
        board.wait_for(lambda: board.at_prompt)
        assert update(board, small(firmware))
    assert files_on(flash) == small(firmware).file_system()
    assert board.levels == [{}]


def test_a_line_that_breaks_leaves_the_old_release(runtime, firmware, newer, flash):
    before = files_on(flash)
    with SerialBoard(runtime, flash, breaks_after=20_000) as board:
        board.wait_for(lambda: board.levels)
        with pytest.raises(PlugmeshError, match="broke off"):
            update(board, Release(newer, CONFIG))
    written = files_on(flash).items() - before.items()
    assert written and all(path.startswith("b/plugnode/") for path, _ in written)


@pytest.mark.parametrize("fault", ["mpy", "identity", "stranger"])
def test_the_wrong_board_is_refused_before_any_write(runtime, firmware, flash, tmp_path, fault):
    release, complaint = small(firmware), "not plugmesh's"
    if fault == "mpy":
        release, complaint = Release(Firmware({"x.mpy": b"M\x05"}), CONFIG), r"\.mpy version 6"
    elif fault == "identity":
        release, complaint = small(firmware, CONFIG | {"key": "you"}), "is the plug 'me'"
    else:
        flash = lay_out(tmp_path / "other", {"main.py": b"print('hello')"})
    before = files_on(flash)
    with SerialBoard(runtime, flash) as board:
        board.wait_for(lambda: board.levels or board.at_prompt)
        with pytest.raises(PlugmeshError, match=complaint):
            update(board, release)
    assert (files_on(flash), board.ending) == (before, "reset")


def test_a_board_that_never_prompts_is_quoted(runtime, firmware, flash, monkeypatch):
    monkeypatch.setattr(serial_update, "_ATTEMPT_S", 0.2)
    monkeypatch.setattr(serial_update, "_READ_TIMEOUT_S", 0.2)
    with (
        SerialBoard(runtime, flash, deaf_to=99) as board,
        pytest.raises(PlugmeshError, match=r"No MicroPython prompt.*POWERON_RESET"),
    ):
        update(board, small(firmware))


def test_a_missing_port_and_more_than_one_plug_are_explained(home_fleet, command, tmp_path):
    fleet = home_fleet("id,watts\nme,2000\nyou,2000\n")
    with pytest.raises(InputError, match="name one plug"):
        command("update", fleet.path, "--device", tmp_path / "port")
    with pytest.raises(PlugmeshError, match="There is no port"):
        command("update", fleet.path, "me", "--device", tmp_path / "port")

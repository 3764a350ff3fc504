"""Updating a plug through its serial console, with mpremote.

The release goes to the spare slot and is kept without a trial: a plug on the bench may have no
network and no probe, and loses its power as soon as the adapter is taken off.
"""

import hashlib
import io
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from plugmesh.device.ports import open_port
from plugmesh.device.release import (
    CONFIG,
    MAIN,
    MARKER,
    Release,
    code_folder,
    main_file,
    marker_file,
)
from plugmesh.errors import PlugmeshError

_SLOTS = ("a", "b")
# Opening the port resets some boards, which are then deaf while they boot.
_INTERRUPT_ATTEMPTS = 5
_ATTEMPT_S = 2
_READ_TIMEOUT_S = 2
# Longer than any one file takes. If this tool is killed, the watchdog starts the plug again.
_FEED_WATCHDOG = """
import machine
if hasattr(machine, "WDT"):
    machine.WDT(timeout=120000).feed()
"""
_OPEN_RELAY = {
    "plain": "machine.Pin({pin}, machine.Pin.OUT, value=not {active_high})",
    "latching": """
import time
machine.Pin({on_pin}, machine.Pin.OUT, value=0)
try:
    machine.Pin({off_pin}, machine.Pin.OUT, value=1)
    time.sleep_ms({pulse_ms})
finally:
    machine.Pin({off_pin}, machine.Pin.OUT, value=0)
""",
}


def update_over_serial(device: str, release: Release, on_progress: Callable[[float], None]) -> bool:
    """False if the plug already had the release. Either way it is reset."""
    with _console(device) as console:
        console.exec(_FEED_WATCHDOG)
        board = _Board(console)
        good = board.good_slot()
        present = board.read_json(f"{good}/{CONFIG}")
        if board.has_slots():
            board.make_relay_safe(present if "board" in present else release.config)
        _check_board(board, present, release)
        if board.holds(release.in_slot(good) | {MAIN: main_file()}):
            board.replace(MARKER, marker_file(good))
            return False

        spare = _SLOTS[good == _SLOTS[0]]
        # No trial may start from a slot that is half written.
        board.replace(MARKER, marker_file(good))
        board.empty(spare)
        files = release.in_slot(spare)
        written, total = 0, sum(map(len, files.values()))
        for path, content in files.items():
            board.write(path, content)
            written += len(content)
            on_progress(written / total)
        board.replace(MAIN, main_file())
        board.replace(MARKER, marker_file(spare))
        board.remove(f"{good}/{CONFIG}")
    return True


def _check_board(board: "_Board", present: dict[str, Any], release: Release) -> None:
    if not board.has_slots() and board.exists(MAIN):
        problem = "The board runs a main.py that is not plugmesh's."
    elif present.get("key", release.config["key"]) != release.config["key"]:
        problem = f"The board is the plug {present.get('id')!r}, not {release.config['id']!r}."
    elif (own := board.mpy_version()) != (needed := release.firmware.mpy_version):
        problem = f"The board runs .mpy version {own}, and the firmware is version {needed}."
    else:
        return
    raise PlugmeshError(f"{problem} Nothing was written. To replace it all, use plugmesh flash.")


class _Board:
    def __init__(self, console: SerialTransport) -> None:
        self._console = console

    def exists(self, path: str) -> bool:
        return bool(self._console.fs_exists(path))

    def has_slots(self) -> bool:
        return self.exists(MARKER) or any(self.exists(code_folder(slot)) for slot in _SLOTS)

    def good_slot(self) -> str:
        """With none at all, `b`, so that the first release goes to `a`."""
        good = self.read_json(MARKER).get("good")
        return good if good in _SLOTS else _SLOTS[not self.exists(f"{_SLOTS[0]}/{CONFIG}")]

    def mpy_version(self) -> int:
        return int(self._console.eval("getattr(__import__('sys').implementation, '_mpy', 0) & 255"))

    def make_relay_safe(self, config: Any) -> None:
        """The firmware does so when interrupted, but it may be broken or not have been running."""
        # A compressor is left as it is: only the firmware knows how long it has rested.
        if not config.get("control", {}).get("safe_on"):
            wiring = config["board"]["relay"]
            self._console.exec(_OPEN_RELAY[wiring["kind"]].format(**wiring))

    def read_json(self, path: str) -> dict[str, Any]:
        """Empty if the file is missing or damaged."""
        try:
            fields = json.loads(self._console.fs_readfile(path)) if self.exists(path) else None
        except ValueError:
            return {}
        return fields if isinstance(fields, dict) else {}

    def holds(self, files: dict[str, bytes]) -> bool:
        # From the end, where the files that most often differ are.
        return all(
            self.exists(path)
            and self._console.fs_hashfile(path, "sha256") == hashlib.sha256(content).digest()
            for path, content in reversed(files.items())
        )

    def write(self, path: str, content: bytes) -> None:
        self._console.exec(_FEED_WATCHDOG)
        self._console.fs_writefile(path, content)
        if not self.holds({path: content}):
            raise TransportError(f"{path} reads back differently")

    def replace(self, path: str, content: bytes) -> None:
        """Atomically, and only if it differs."""
        if not self.holds({path: content}):
            self.write(f"{path}.new", content)
            self._console.exec(f"import os; os.rename({path + '.new'!r}, {path!r})")

    def remove(self, path: str) -> None:
        if self.exists(path):
            self._console.fs_rmfile(path)

    def empty(self, slot: str) -> None:
        self.remove(f"{slot}/{CONFIG}")
        for folder in (slot, code_folder(slot)):
            if not self.exists(folder):
                self._console.fs_mkdir(folder)
        for entry in self._console.fs_listdir(code_folder(slot)):
            self._console.fs_rmfile(f"{code_folder(slot)}/{entry.name}")


@contextmanager
def _console(device: str) -> Iterator[SerialTransport]:
    """One connection for the whole job, since closing a port resets some boards."""
    try:
        console = SerialTransport(device)
    except (TransportError, ValueError):
        # mpremote does not say why.
        open_port(device).close()
        raise PlugmeshError(f"The port {device} came and went. Check the cable.") from None
    try:
        console.serial.timeout = _READ_TIMEOUT_S
        _interrupt(console, device)
        try:
            yield console
        finally:
            with suppress(TransportError, OSError), redirect_stdout(io.StringIO()):
                console.exec_raw_no_follow("import machine; machine.reset()")
    except (TransportError, OSError) as error:
        cause = (str(error).strip() or type(error).__name__).splitlines()[-1]
        raise PlugmeshError(
            f"The update broke off: {cause}. The plug still has a whole release. Check the wires "
            "and the 3.3 V supply, and run this again."
        ) from error
    finally:
        with suppress(OSError):
            console.close()


def _interrupt(console: SerialTransport, device: str) -> None:
    # mpremote prints what it heard instead of the prompt.
    with redirect_stdout(io.StringIO()) as heard:
        for _ in range(_INTERRUPT_ATTEMPTS):
            with suppress(TransportError):
                console.enter_raw_repl(soft_reset=False, timeout_overall=_ATTEMPT_S)
                return
    said = [line for line in heard.getvalue().splitlines() if line != "b''"]
    raise PlugmeshError(
        f"No MicroPython prompt answers on {device}. It sent "
        f"{said[-1][-200:].removeprefix('b') if said else 'nothing'}. Check that TX and RX are "
        "crossed and that the chip is not in download mode, or use plugmesh flash."
    )

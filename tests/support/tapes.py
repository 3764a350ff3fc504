"""Taps a core on the virtual network: as a tape for MicroPython, or as the log of its journal."""

import json
import struct

from plugmesh.journal.log_writer import LogWriter
from plugmesh.journal.records import Decoder
from plugmesh.journal.state import state_of
from plugnode.journal import FRAME, TICK, Journal
from support.interpreters import on_32_bits


class Tap:
    """Stands in for a node's core, and shows `note` each event."""

    def __init__(self, node):
        self.core = node.core
        node.core = self

    def __getattr__(self, name):
        return getattr(self.core, name)

    def receive(self, slot, frame):
        self.note(FRAME, slot, frame)
        self.core.receive(slot, frame)

    def apply(self, event, first, second):
        self.note(event, first, second)
        self.core.apply(event, first, second)

    def tick(self, now_ms):
        self.core.tick(now_ms)
        self.note(TICK, now_ms, 0)


class Tape(Tap):
    def __init__(self, node):
        super().__init__(node)
        self.start = [node.settings, state_of(self.core)]
        self.events = []

    def note(self, kind, first, second):
        frame = second if kind == FRAME else b""
        self.events.append(
            struct.pack("<3i", kind, first, len(frame) if kind == FRAME else second) + frame
        )

    def write(self, path):
        path.write_bytes(json.dumps(self.start).encode() + b"\n" + b"".join(self.events))

    def check_on_32_bits(self, folder):
        """Nothing is allocated, so nothing left ±2^30, and the state ends as it does here."""
        name = f"tape-{id(self)}"
        self.write(folder / name)
        for locked in (True, False):
            program = (
                "from support.tape_player import report_allocation\n"
                f"report_allocation(FOLDER + '/{name}', {locked})"
            )
            result = json.loads(on_32_bits(folder, program)[0])
            assert result["allocated"] == 0
            assert result["state"] == state_of(self.core)


class Logged(Tap):
    """Clear `connected` to lose chunks."""

    def __init__(self, node, folder, rotate_bytes=1 << 30):
        super().__init__(node)
        self.connected = True
        self._tick_ms = node.settings["tick_ms"]
        self._writer = LogWriter(folder, f"plug {node.index}", f"p{node.index}", rotate_bytes)
        self._decoder = Decoder()
        self.journal = Journal(self.core, node.settings, 1, self._publish)

    def note(self, kind, first, second):
        if kind == TICK:
            self.journal.note_tick(self._tick_ms, self.connected)
        elif kind == FRAME:
            self.journal.note_frame(first, second)
        else:
            self.journal.note_event(kind, first, second)

    def close(self):
        self.journal.flush()
        self._writer.close()

    def _publish(self, chunk):
        if self.connected:
            self._writer.write(self._decoder.decode(bytes(chunk)))
        return self.connected

"""The smallest heap of 64-bit MicroPython in which a `steer` plug with ten neighbours updates."""

import tempfile
from contextlib import ExitStack, closing
from functools import partial
from itertools import takewhile
from pathlib import Path
from unittest.mock import patch

from plugmesh.desktop.runtime import Runtime, build_runtime, find_micropython
from plugmesh.device.fleet_plugs import config_of
from plugmesh.device.rollout import Rollout
from plugmesh.errors import PlugmeshError
from support.peer import Peer
from support.update_rig import Sending, moved, newer_firmware, release_of
from support.update_site import Site
from support.workbench import Workbench, plug_config

CASES = [
    ("generic-esp32", False, False),
    ("generic-esp32", False, True),
    ("generic-esp32", True, False),
    ("generic-esp32", True, True),
    ("sonoff-thr320", True, True),
    ("shelly-plus-plug-s", True, True),
]
LAYOUTS = 100


def heap_of(size_kb):
    command = Runtime.command
    return patch.object(Runtime, "command", lambda own, **_: command(own, heap_size=f"{size_kb}K"))


def updates_in(heap_kb, firmware, board, tls, journal):
    inventory = "id,watts,board\n" + "".join(f"p{number},2000,{board}\n" for number in range(11))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(heap_of(heap_kb))
        try:
            site = Site(folder, inventory, stack, degree=10, tls=tls, journal=journal)
        except AssertionError:
            return False
        releases = {"p0": release_of(firmware, config_of(site.fleet, site.fleet.plugs[0]))}
        with (
            patch("plugmesh.device.plug_update._SILENCE_LIMIT_S", 10),
            Rollout([site.fleet], releases, lambda _: None) as rollout,
        ):
            site.during(rollout.run, 1, 0)
            return rollout.outcome().updated == ["p0"]


def updates_in_layout(runtime, firmware, letters):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        peer = stack.enter_context(closing(Peer()))
        config = plug_config(peer.port, degree=10, journal=True)
        try:
            bench = Workbench(moved(runtime, folder, letters), config, folder / "flash", peer)
            stack.callback(bench.plug.stop)
            bench.come_online()
            return not Sending(bench, release_of(firmware, config)).finish()
        except PlugmeshError:
            return False


def main():
    with tempfile.TemporaryDirectory() as scratch:
        firmware = newer_firmware(Path(scratch))
        runtime = build_runtime(Path(scratch, "code"), find_micropython())
        for size_kb in range(96, 92, -1):
            with heap_of(size_kb):
                took = sum(updates_in_layout(runtime, firmware, 1 + n) for n in range(LAYOUTS))
            print(f"with a journal in {size_kb} kB: {took} of {LAYOUTS} layouts", flush=True)
    print(f"a release is {sum(map(len, firmware.modules.values())):,} bytes")
    for board, tls, journal in CASES:
        sizes_kb = range(112 if board == "generic-esp32" else 132, 88, -4)
        works = partial(updates_in, firmware=firmware, board=board, tls=tls, journal=journal)
        least_kb = min(takewhile(works, sizes_kb), default=f"more than {sizes_kb[0]}")
        print(f"{board}, {tls=}, {journal=}: {least_kb} kB", flush=True)

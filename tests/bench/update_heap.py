"""The smallest heap of 64-bit MicroPython in which a `steer` plug with ten neighbours updates."""

import tempfile
from contextlib import ExitStack
from functools import partial
from itertools import takewhile
from pathlib import Path
from unittest.mock import patch

from plugmesh.desktop.runtime import Runtime
from plugmesh.device.fleet_plugs import config_of
from plugmesh.device.rollout import Rollout
from support.update_rig import newer_firmware, release_of
from support.update_site import Site

CASES = [
    ("generic-esp32", False, False),
    ("generic-esp32", False, True),
    ("generic-esp32", True, False),
    ("generic-esp32", True, True),
    ("sonoff-thr320", True, True),
    ("shelly-plus-plug-s", True, True),
]


def updates_in(heap_kb, firmware, board, tls, journal):
    inventory = "id,watts,board\n" + "".join(f"p{number},2000,{board}\n" for number in range(11))
    command = Runtime.command
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(
            patch.object(Runtime, "command", lambda own, **_: command(own, heap_size=f"{heap_kb}K"))
        )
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


def main():
    with tempfile.TemporaryDirectory() as scratch:
        firmware = newer_firmware(Path(scratch))
    print(f"a release is {sum(map(len, firmware.modules.values())):,} bytes")
    for board, tls, journal in CASES:
        sizes_kb = range(112 if board == "generic-esp32" else 132, 88, -4)
        works = partial(updates_in, firmware=firmware, board=board, tls=tls, journal=journal)
        least_kb = min(takewhile(works, sizes_kb), default=f"more than {sizes_kb[0]}")
        print(f"{board}, {tls=}, {journal=}: {least_kb} kB", flush=True)

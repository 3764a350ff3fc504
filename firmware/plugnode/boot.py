"""Power-up, and every way out of the loop: the relay is never left without a decision."""

import gc
import sys
import time

import machine
from micropython import const

from .config import load_config
from .control.guard import Guard
from .drivers.relay import make_relay

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from main import Slots

    from .drivers.relay import Relay

# For the last packets to leave before a reset.
_SETTLE_MS = const(500)
_CRASH_PAUSE_S = const(30)
# Each reset costs a compressor its rest. Let it run in between, or a crash at every boot would
# keep a fridge off for good.
_CRASH_RUN_S = const(1200)


def boot(slots: "Slots") -> None:
    """main.py calls this, and no update over the air can change how."""
    # Collecting often packs what lives for ever together, and leaves the free heap in one piece.
    gc.threshold(1024)
    # Without a config no pin is known, so none is driven.
    config = load_config(slots.running)
    relay = make_relay(config["board"]["relay"])
    print("release", config.get("release"), "in slot", slots.running)
    guard = Guard(config["control"], 0)
    plug = None
    try:
        try:
            # Imported only now, so that a failure here also ends in the safe state.
            from .plug import Plug

            # Read again, its keys share the names that were just loaded, which saves 1 kB.
            config = load_config(slots.running)
            plug = Plug(config, relay, slots)
            guard = plug.core.guard
            plug.run()
        finally:
            guard.stand_down()
            # The next boot opens the relay, so before a reset even a fridge must not be started.
            relay.set(guard.on and not slots.leaving())
            if plug:
                plug.close()
    except Exception as error:
        if slots.leaving():
            time.sleep_ms(_SETTLE_MS)
            raise
        sys.print_exception(error)
    _hold_safe_state(guard, relay, slots)
    machine.reset()


def _hold_safe_state(guard: Guard, relay: "Relay", slots: "Slots") -> None:
    for _ in range(guard.hold_left_ms // 1000 + _CRASH_RUN_S if guard.safe_on else _CRASH_PAUSE_S):
        slots.feed()
        time.sleep_ms(1000)
        guard.advance(1000)
        guard.stand_down()
        relay.set(guard.on)

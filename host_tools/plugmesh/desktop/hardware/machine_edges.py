"""A pin's interrupt. The host sends `edges<pin>`: how many microseconds ago each handler ran."""

import world
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def attach(pin: Pin, handler: "Callable[[Pin], None]") -> None:
    def run_handlers() -> None:
        for ago_us in world.sensed.pop("edges%d" % pin.number, ()):
            world.offset_us = -ago_us
            handler(pin)
        world.offset_us = 0

    world.on_wake.append(run_handlers)

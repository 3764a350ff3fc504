"""Passes a wired probe's readings to the core."""

from micropython import const

from ..control import events
from ..drivers.ds18b20 import Ds18b20
from . import Part

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from time import _TicksMs as Ticks

    from ..plug import Plug


class Probe(Part):
    def __init__(self, plug: "Plug") -> None:
        super().__init__(plug)
        self._driver = Ds18b20(plug.config["board"]["probe"])

    def poll(self, now_ms: "Ticks") -> None:
        temperature_mc = self._driver.poll(now_ms)
        if temperature_mc is not None:
            self.plug.apply(events.READING, temperature_mc, 0)

"""Keeps the days until the hygiene cycle through a power cut, at one write a day."""

from micropython import const

from ..control import events
from ..control.hygiene import DAY_MS
from . import Part

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ..control.hygiene import Hygiene
    from ..plug import Plug


class HygieneMemory(Part):
    def __init__(self, plug: "Plug", hygiene: "Hygiene") -> None:
        super().__init__(plug)
        self._hygiene = hygiene
        days = plug.remembered.values.get("hygiene_days")
        if isinstance(days, int) and 0 <= days < 7:
            # Whole days, rounded down. Up to three random hours keep a fleet from heating together.
            plug.apply(events.HYGIENE_DUE, days * DAY_MS + (hygiene.due_in_ms >> 6), 0)

    def after_tick(self, elapsed_ms: int) -> None:
        self.plug.remembered.values["hygiene_days"] = min(self._hygiene.due_in_ms // DAY_MS, 6)

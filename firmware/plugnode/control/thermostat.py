"""Where the temperature lies in the owner's band, alike for heating and cooling."""

from .const import const
from .fixed import fraction

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_READING_LIFE_MS = const(30_000)


class Thermostat:
    """Temperatures are kept as `stored_mc`: the distance from the band's end that needs power."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.sign = -1 if settings["cooling"] else 1
        self.empty_mc: int = settings["max_mc" if settings["cooling"] else "min_mc"]
        self.band_mc: int = settings["max_mc"] - settings["min_mc"]
        self.cutoff_mc: int = self.sign * (settings["cutoff_mc"] - self.empty_mc)
        self.stored_mc = 0
        # Zero while there is no reading to trust, as before the first.
        self.reading_left_ms = 0

    def read(self, temperature_mc: int) -> None:
        self.stored_mc = self.sign * (temperature_mc - self.empty_mc)
        self.reading_left_ms = _READING_LIFE_MS

    def advance(self, elapsed_ms: int) -> None:
        self.reading_left_ms = max(0, self.reading_left_ms - elapsed_ms)

    def position(self) -> int:
        """0 at the end that needs power, ONE at the satisfied end."""
        return fraction(self.stored_mc, self.band_mc)

"""The board's own NTC, from the pin to ground under a resistor to 3.3 V."""

from math import log

from machine import ADC, Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_SUPPLY_UV = const(3_300_000)
# With equal resistances, about 190 °C and -20 °C.
_SHORTED_UV = const(60_000)
_OPEN_UV = const(2_900_000)


class Thermistor:
    EVERY_MS = 2000

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._adc = ADC(Pin(wiring["pin"]), atten=ADC.ATTN_11DB)
        self._wiring = wiring

    def poll(self) -> "int | None":
        """Thousandths of °C."""
        # The radio puts spikes on single samples.
        microvolts = sorted([self._adc.read_uv() for _ in range(5)])[2]
        if not _SHORTED_UV < microvolts < _OPEN_UV:
            return None
        relative_ohms = self._wiring["ratio"] * microvolts / (_SUPPLY_UV - microvolts)
        kelvin: float = 1 / (1 / 298.15 + log(relative_ohms) / self._wiring["beta_k"])
        return round(kelvin * 1000) - 273_150

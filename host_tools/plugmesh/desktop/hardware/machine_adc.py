"""`machine.ADC`. The host sends `uv<pin>`, in microvolts."""

import world
from machine import Pin


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, *, atten: int = 0) -> None:
        if not world.sensed.get("analogue", -1) >> pin.number & 1:
            raise ValueError("invalid pin")
        self._key = "uv%d" % pin.number
        self._full_scale_uv = 3_100_000 if atten == ADC.ATTN_11DB else 1_100_000

    def read_uv(self) -> int:
        # The calibration works in whole millivolts.
        return int(min(world.sensed.get(self._key, 0), self._full_scale_uv)) // 1000 * 1000

"""docs/frequency.md: equation (25) of Gan et al., for one relay."""

import math
from dataclasses import dataclass

_READING_LIFE_MS = 20_000
_STUCK_MS = 60_000
LONGEST_EXCURSION_MS = 30 * 60_000
_LONGEST_RETURN_MS = 300_000
CREEP_MS_PER_MHZ = 2**18
_MOST_OFFSET_MHZ = 100
_REDRAW_AFTER_MS = 10 * 60_000
_DRAW_STEPS = 2**12


@dataclass
class FrequencyResponse:
    nominal_mhz: int
    dead_band_mhz: int
    full_mhz: int
    threshold_mhz: int
    return_ms: int
    reading_mhz: int = 0
    life_left_ms: int = 0
    unchanged_ms: int = 0
    offset_mhz: float = 0.0
    trusted: bool = False
    # How long a trusted deviation has been beyond the dead band, and how long none has.
    outside_ms: int = 0
    calm_ms: int = 0
    # -1 pulls the relay off and 1 pulls it on.
    pull: int = 0
    return_left_ms: int = 0
    # The pull has switched the relay, and nothing else has since.
    flipped: bool = False
    engaged: bool = False

    def read(self, reading_mhz: int) -> None:
        if reading_mhz != self.reading_mhz:
            self.unchanged_ms = 0
        self.reading_mhz, self.life_left_ms = reading_mhz, _READING_LIFE_MS

    def advance(self, dt_ms: int, roll: float, in_minimum_time: bool) -> None:
        self.life_left_ms = max(0, self.life_left_ms - dt_ms)
        self.unchanged_ms = min(self.unchanged_ms + dt_ms, _STUCK_MS)
        deviation_mhz = self.deviation_mhz
        self._weigh_trust(dt_ms, deviation_mhz)
        if self.trusted and abs(deviation_mhz) > self.threshold_mhz:
            self.pull, self.return_left_ms = (1 if deviation_mhz > 0 else -1), self.return_ms
        elif self.pull and not in_minimum_time:
            self.return_left_ms = max(0, self.return_left_ms - dt_ms)
            if not self.return_left_ms:
                self.pull = 0
        beyond = self.trusted and abs(deviation_mhz) > self.dead_band_mhz
        self.engaged = beyond or bool(self.pull) or self.flipped
        self.calm_ms = 0 if beyond else self.calm_ms + dt_ms
        if self.calm_ms >= _REDRAW_AFTER_MS:
            self.calm_ms = 0
            self._draw(roll)

    def asks_to_flip(self, relay_on: bool) -> bool:
        return relay_on != (self.pull > 0) if self.pull else self.flipped

    def note_decision(self, switched: bool, by_frequency: bool) -> None:
        if not self.pull:
            self.flipped = False
        elif switched:
            self.flipped = by_frequency and not self.flipped

    @property
    def deviation_mhz(self) -> int:
        return self.reading_mhz - self.nominal_mhz - math.floor(self.offset_mhz)

    def _weigh_trust(self, dt_ms: int, deviation_mhz: int) -> None:
        if not self.life_left_ms:
            self.trusted = False
        elif abs(deviation_mhz) <= self.dead_band_mhz:
            self.trusted, self.outside_ms = True, 0
            crept_mhz = self.offset_mhz + math.copysign(dt_ms / CREEP_MS_PER_MHZ, deviation_mhz)
            self.offset_mhz = min(max(crept_mhz, -_MOST_OFFSET_MHZ), _MOST_OFFSET_MHZ)
        else:
            self.outside_ms += dt_ms
            if self.unchanged_ms >= _STUCK_MS or self.outside_ms >= LONGEST_EXCURSION_MS:
                self.trusted = False
        if not self.trusted:
            self.outside_ms = 0

    def _draw(self, roll: float) -> None:
        top, low = divmod(round(roll * _DRAW_STEPS**2), _DRAW_STEPS)
        span_mhz = self.full_mhz - self.dead_band_mhz
        self.threshold_mhz = self.dead_band_mhz + math.floor(span_mhz * top / _DRAW_STEPS)
        self.return_ms = math.floor(_LONGEST_RETURN_MS * low / _DRAW_STEPS)

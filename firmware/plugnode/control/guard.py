"""The one place that decides the relay. docs/control.md gives the order of authority."""

from . import events, reasons
from .const import const
from .fixed import scale
from .switch_budget import SwitchBudget
from .thermostat import Thermostat

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any


class Guard:
    def __init__(self, settings: "dict[str, Any]", boot_roll: int) -> None:
        self.thermostat = Thermostat(settings)
        self.budget = SwitchBudget(settings["switches_per_day"])
        self.min_on_ms: int = settings["min_on_ms"]
        self.min_off_ms: int = settings["min_off_ms"]
        self.margin_mc = scale(self.thermostat.band_mc, settings["margin"] + 1)
        self.safe_on = bool(settings["safe_on"])
        self.owner_mode = events.AUTO
        self.boost_left_ms = 0
        self.on = False
        self.reason = reasons.MIN_OFF
        # The appliance may have been running just before the boot, so its whole rest is owed.
        self.hold_left_ms = self.min_off_ms + scale(settings["boot_stagger_ms"], boot_roll)

    def obey_owner(self, mode: int, boost_ms: int) -> None:
        """A boost is laid over the standing mode, and lifts an off."""
        if mode != events.BOOST:
            self.owner_mode = mode
            self.boost_left_ms = 0
            return
        self.boost_left_ms = boost_ms
        if self.owner_mode == events.OFF:
            self.owner_mode = events.AUTO

    def advance(self, elapsed_ms: int) -> None:
        thermostat = self.thermostat
        thermostat.advance(elapsed_ms)
        self.budget.advance(elapsed_ms)
        self.hold_left_ms = max(0, self.hold_left_ms - elapsed_ms)
        if self.boost_left_ms:
            at_ceiling = thermostat.reading_left_ms and thermostat.stored_mc >= thermostat.band_mc
            self.boost_left_ms = 0 if at_ceiling else max(0, self.boost_left_ms - elapsed_ms)

    def decide(self, fleet_asks_flip: bool) -> None:
        thermostat = self.thermostat
        if self._cut_off():
            self._switch(False, reasons.CUTOFF)
        elif self.owner_mode == events.OFF:
            self._switch(False, reasons.OWNER_OFF)
        elif not thermostat.reading_left_ms:
            self._request(self.safe_on, reasons.FALLBACK)
        elif self.boost_left_ms:
            self._request(True, reasons.BOOST)
        elif thermostat.stored_mc < 0:
            self._request(True, reasons.NEEDS_POWER)
        elif thermostat.stored_mc > thermostat.band_mc:
            self._request(False, reasons.SATISFIED)
        elif not fleet_asks_flip or self.owner_mode == events.OPT_OUT:
            self.reason = reasons.IN_BAND
        elif self.flip_nears_edge():
            self.reason = reasons.BAND_EDGE
        elif self.budget.spent():
            self.reason = reasons.BUDGET
        else:
            self._request(not self.on, reasons.FLEET)

    def stand_down(self) -> None:
        """Take the safe state, as far as the higher ranks allow, because control is ending."""
        if self.safe_on and not self._cut_off() and self.owner_mode != events.OFF:
            self._request(True, reasons.FALLBACK)
        else:
            self._switch(False, reasons.FALLBACK)

    def flip_nears_edge(self) -> bool:
        """Would a flip head for an end of the band that is already within the margin?"""
        stored_mc = self.thermostat.stored_mc
        room_mc = stored_mc if self.on else self.thermostat.band_mc - stored_mc
        return room_mc < self.margin_mc

    def free_within(self, wait_ms: int) -> bool:
        """Is nothing but the band, and a hold no longer than this, in the fleet's way?"""
        return (
            self.hold_left_ms <= wait_ms
            and self.thermostat.reading_left_ms > 0
            and self.owner_mode == events.AUTO
            and not self.boost_left_ms
            and not self.budget.spent()
        )

    def _cut_off(self) -> bool:
        thermostat = self.thermostat
        return thermostat.reading_left_ms > 0 and thermostat.stored_mc >= thermostat.cutoff_mc

    def _request(self, on: bool, reason: int) -> None:
        if on != self.on and self.hold_left_ms:
            self.reason = reasons.MIN_ON if self.on else reasons.MIN_OFF
        else:
            self._switch(on, reason)

    def _switch(self, on: bool, reason: int) -> None:
        self.reason = reason
        if on != self.on:
            self.on = on
            self.hold_left_ms = self.min_on_ms if on else self.min_off_ms
            self.budget.count()

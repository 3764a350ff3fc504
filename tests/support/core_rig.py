"""Drives one core by hand. Like the tests in core/, it also runs on MicroPython."""

import struct

from plugnode.control import events, reasons
from plugnode.control.core import TICKS_MASK, Core
from plugnode.control.fixed import ONE

HEATER = {
    "strategy": "greedy",
    "tick_ms": 1000,
    "rating_w": 1000,
    "cooling": 0,
    "min_mc": 50_000,
    "max_mc": 60_000,
    "cutoff_mc": 70_000,
    "margin": ONE // 20,
    "min_on_ms": 0,
    "min_off_ms": 0,
    "boot_stagger_ms": 0,
    "safe_on": 0,
    "switches_per_day": 0,
    "in_degree": 2,
    "out_degree": 2,
    "fleet_w": 3000,
    "fleet_plugs": 3,
    # So that greedy and estimate are called on every tick.
    "call_every_ms": 1000,
}
FRIDGE = {"cooling": 1, "min_mc": 2000, "max_mc": 6000, "cutoff_mc": -1000, "safe_on": 1}
ON, OFF = True, False


class Rig:
    def __init__(self, now_ms=0, seed=1, **settings):
        merged = dict(HEATER)
        merged.update(settings)
        self.core = Core(merged, seed, now_ms)
        self.celsius = 55
        self.sent = []
        self._sequence = 0

    def run(self, seconds=1):
        """Returns the relay and the reason after the last tick."""
        core = self.core
        for _ in range(seconds):
            if self.celsius is not None:
                core.apply(events.READING, round(self.celsius * 1000), 0)
            core.tick((core.now_ms + 1000) & TICKS_MASK)
            if core.outbox.length:
                self.sent.append(bytes(core.outbox.frame[: core.outbox.length]))
        return core.guard.on, reasons.NAMES[core.guard.reason]

    def at(self, celsius, seconds=1):
        self.celsius = celsius
        return self.run(seconds)

    def switch_on(self):
        self.at(49)
        self.celsius = 55

    def target(self, watts, seconds=3600):
        self.core.apply(events.TARGET, watts, seconds * 1000)

    def owner(self, mode, seconds=0):
        self.core.apply(events.OWNER, mode, seconds * 1000)

    def frame(self, *words, sequence=None):
        self._sequence = (self._sequence + 1) & 0xFFFF if sequence is None else sequence
        header = struct.pack("<BBH", 1, self.core.outbox.kind, self._sequence)
        return header + struct.pack("<%dI" % len(words), *words)

    def hear(self, slot, *words, sequence=None):
        self.core.receive(slot, self.frame(*words, sequence=sequence))

    def fleet_asks(self, on):
        """Have greedy ask for this state, for the next half minute."""
        self.target(3000 if on else 0)
        self.hear(0, 1000, 0)

    def last_words(self):
        frame = self.sent[-1]
        return list(struct.unpack("<%dI" % (len(frame) // 4 - 1), frame[4:]))

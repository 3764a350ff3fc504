"""The hardware. No driver blocks the loop.

A sensor's driver is made from its wiring. Its `poll` is called no more often than its `EVERY_MS`,
and returns a new reading if there is a believable one.
"""

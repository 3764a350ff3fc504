"""The inputs to `Core.apply`, with their two values. Journals hold these numbers: only ever add."""

from .const import const

READING = const(2)  # temperature in thousandths of °C, unused
TARGET = const(3)  # watts, lifetime in ms
FLEET = const(4)  # total rating in watts, number of plugs
OWNER = const(5)  # a mode below, the length of a boost in ms
LIMITS = const(6)  # the least and the most watts that a resource can deliver
PRESENCE = const(7)  # a peer's index, 1 if it is online

AUTO = const(0)
OPT_OUT = const(1)
OFF = const(2)
BOOST = const(3)
MODE_NAMES = ("auto", "opt-out", "off", "boost")

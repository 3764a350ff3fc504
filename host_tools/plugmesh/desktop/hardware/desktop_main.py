"""Starts a desktop plug: put the simulated hardware in place, then run the firmware's main.py."""

import random
import sys

import world

if sys.implementation.name == "micropython":
    sys.modules["time"] = world
else:
    import cpython_port

    cpython_port.install()

random.seed(int(sys.argv[1]))
world.wait_for_host()
__import__("main")

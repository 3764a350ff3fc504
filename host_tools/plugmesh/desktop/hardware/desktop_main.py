"""Starts a desktop plug: put the simulated hardware in place, then run the firmware's main.py."""

import json
import random
import sys

import world

if sys.implementation.name == "micropython":
    sys.modules["time"] = world
else:
    import cpython_port

    cpython_port.install()

random.seed(int(sys.argv[1]))
# The current folder stands for the plug's file system.
sys.path.append("")
world.wait_for_host()
try:
    __import__("main")
finally:
    # Pins keep their levels when the program ends, as they do on an ESP32.
    print("=" + json.dumps(world.levels))

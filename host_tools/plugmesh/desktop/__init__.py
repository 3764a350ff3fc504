"""Desktop plugs: the compiled firmware in real MicroPython, over simulated hardware."""

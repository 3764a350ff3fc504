"""docs/control.md and docs/strategies.md as pure functions of floats, in SI units.

Nothing here imports the firmware or keeps state, so `replay` can check one decision at a time.
The simulator compiles these same functions: keep them to scalars, tuples and `math`.
"""

"""docs/control.md, docs/frequency.md and docs/strategies.md in plain units.

Nothing here imports the firmware, so `replay` can check each decision against it. Timers count
whole milliseconds, so that a tie is exact. The simulator compiles `guard`, `greedy`, `estimate` and
`steer`: keep those to pure functions of scalars, tuples and `math`.
"""

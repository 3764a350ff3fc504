"""Round numbers that wrap, and that plugs agree on without a clock."""

from .const import const

MASK = const(0xFFFF)
_NEAR = const(64)


def is_later(theirs: int, ours: int) -> bool:
    ahead = (theirs - ours) & MASK
    if ahead <= _NEAR:
        return ahead > 0
    # Far apart, as after a partition: "ahead" could go round in a circle, plain size cannot.
    return theirs > ours and ahead < MASK + 1 - _NEAR

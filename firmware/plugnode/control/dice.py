"""The core's own random numbers, the same on every interpreter."""

from .const import const

# Multiply-with-carry in base 2^15. The modulus is a safe prime, so the period is 536,739,839.
_MULTIPLIER = const(32760)
_MODULUS = const(_MULTIPLIER * 32768 - 1)


class Dice:
    def __init__(self, seed: int) -> None:
        self.state = seed % (_MODULUS - 1) + 1
        # The generator is linear, so seeds that lie close together would stay related.
        for _ in range(4):
            self.state = (self.roll() >> 3 ^ self.state) % (_MODULUS - 1) + 1

    def roll(self) -> int:
        """A uniform fraction, from 0 to just below ONE."""
        first = _MULTIPLIER * (self.state & 0x7FFF) + (self.state >> 15)
        self.state = second = _MULTIPLIER * (first & 0x7FFF) + (first >> 15)
        return (second & 0x7FFF) << 9 | (first & 0x7FFF) >> 6

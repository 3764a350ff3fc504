"""One round of ratio consensus on `steer`'s four masses, carried as running totals."""

from array import array

from . import rounds
from .const import const
from .neighbours import FRESH_MS

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .frames import Outbox
    from .neighbours import Neighbours

DRAWN = const(0)
WILLING_ON = const(1)
WILLING_OFF = const(2)
RATING = const(3)
_MASSES = const(4)
# The frame's first word is the round, with the sender's tick count above it. The totals follow.
WORDS = const(1 + _MASSES)
_WORD_LIMIT = const(1 << 24)


class RoundMixer:
    def __init__(self, neighbours: "Neighbours", outbox: "Outbox", out_degree: int) -> None:
        self._neighbours = neighbours
        self._outbox = outbox
        self.out_degree = out_degree
        self.round = 0
        self.ticks = 0
        self.brought = array("i", [0] * _MASSES)
        self.heard = array("i", [0] * _MASSES)
        self.held = array("i", [0] * _MASSES)
        # The latest round that `listen` found, and how far into it that neighbour was.
        self.latest_round = 0
        self.latest_ticks = 0

    def listen(self) -> None:
        """Add up the neighbours' totals for this round, and note any later one."""
        neighbours = self._neighbours
        rows = neighbours.rows
        self.latest_round = ours = self.round
        self.latest_ticks = drawn = willing_on = willing_off = rating = 0
        at = 1
        for age_ms in neighbours.age_ms:
            if age_ms < FRESH_MS:
                theirs = rows[at] & 0xFFFF
                if theirs == ours:
                    drawn += rows[at + 1]
                    willing_on += rows[at + 2]
                    willing_off += rows[at + 3]
                    rating += rows[at + 4]
                elif rounds.is_later(theirs, self.latest_round):
                    self.latest_round = theirs
                    self.latest_ticks = rows[at] >> 16
            at += 1 + WORDS
        heard = self.heard
        heard[DRAWN] = drawn
        heard[WILLING_ON] = willing_on
        heard[WILLING_OFF] = willing_off
        heard[RATING] = rating

    def next_round(self) -> int:
        """Begin a round with no mass. Returns how many ticks others have spent in it."""
        joined_at = self.latest_ticks
        if self.latest_round == self.round:
            self.round = (self.round + 1) & rounds.MASK
        else:
            self.round = self.latest_round
        self.ticks = 0
        for mass in range(_MASSES):
            self.brought[mass] = self._outbox.words[1 + mass] = 0
        self.listen()
        return joined_at

    def mix(self) -> None:
        """Keep one share of each mass, and send one to every out-neighbour."""
        totals = self._outbox.words
        held = self.held
        out_degree = self.out_degree
        fits = True
        for mass in range(_MASSES):
            total = totals[1 + mass]
            held[mass] = now = max(0, self.brought[mass] + self.heard[mass] - out_degree * total)
            if now // (out_degree + 1) >= _WORD_LIMIT - total:
                fits = False
        # If one total is full, all four stop, which keeps their ratios true.
        if fits:
            for mass in range(_MASSES):
                totals[1 + mass] += held[mass] // (out_degree + 1)
        totals[0] = self.round | self.ticks << 16
        self._outbox.send_words()

"""The state machine that joins the parts. The same events give the same bits anywhere."""

from . import events
from .const import const
from .dice import Dice
from .frames import Outbox
from .guard import Guard
from .neighbours import Neighbours
from .strategy import Strategy
from .target import Target

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

TICKS_MASK = const(0x3FFFFFFF)
_LONGEST_TICK_MS = const(1 << 28)


def _strategy_class(name: str) -> "type[Strategy]":
    """Import only the strategy that runs: each one costs heap."""
    if name == "steer":
        from .steer import Steer

        return Steer
    if name == "greedy":
        from .greedy import Greedy

        return Greedy
    if name == "estimate":
        from .estimate import Estimate

        return Estimate
    if name == "apportion":
        from .apportion.strategy import Apportion

        return Apportion
    if name == "thermostat":
        return Strategy
    raise ValueError("unknown strategy " + name)


class Core:
    """After each `tick`, set the relay to `guard.on` and send what `outbox` holds."""

    def __init__(self, settings: "dict[str, Any]", seed: int, now_ms: int) -> None:
        strategy = _strategy_class(settings["strategy"])
        self.dice = Dice(seed)
        self.guard = Guard(settings, self.dice.roll())
        self.target = Target(settings["fleet_w"], settings["fleet_plugs"])
        self.neighbours = Neighbours(
            settings["in_degree"], strategy.KIND, strategy.WORDS, strategy.WORD_BITS
        )
        self.outbox = Outbox(strategy.KIND, strategy.WORDS, self.dice.roll())
        self.strategy = strategy(settings, self)
        self.now_ms = now_ms
        self.working = False
        self.roll = 0

    def tick(self, now_ms: int) -> None:
        """`now_ms` wraps at 2^30, as `time.ticks_ms` does."""
        elapsed_ms = (now_ms - self.now_ms) & TICKS_MASK
        self.now_ms = now_ms
        # Such a leap is a clock that stepped back, and must not end a minimum time.
        if elapsed_ms > _LONGEST_TICK_MS:
            elapsed_ms = 0
        self.guard.advance(elapsed_ms)
        self.target.advance(elapsed_ms)
        self.neighbours.advance(elapsed_ms)
        self.outbox.advance(elapsed_ms)
        self.roll = self.dice.roll()

        strategy = self.strategy
        if not strategy.has_work():
            self.working = False
            self.guard.decide(False)
            self.outbox.send_idle_if_due()
            return
        if not self.working:
            self.working = True
            strategy.start()
        self.guard.decide(strategy.asks_flip(elapsed_ms, self.roll) and self.neighbours.fresh > 0)
        strategy.speak()

    def receive(self, slot: int, frame: bytes) -> None:
        """Any bytes at all, from the neighbour at `slot` in the config's list."""
        self.neighbours.accept(slot, frame)

    def apply(self, event: int, first: int, second: int) -> None:
        """One of `events`. It takes effect at the next tick."""
        if event == events.READING:
            self.guard.thermostat.read(first)
        elif event == events.TARGET:
            self.target.set(first, second)
        elif event == events.FLEET:
            self.target.resize_fleet(first, second)
        elif event == events.OWNER:
            self.guard.obey_owner(first, second)
        else:
            self.strategy.apply(event, first, second)

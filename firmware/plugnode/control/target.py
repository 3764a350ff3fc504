"""The fleet's power target, which expires, and what it asks of each watt of rating."""

from .fixed import fraction


class Target:
    def __init__(self, fleet_w: int, fleet_plugs: int) -> None:
        self.fleet_w = fleet_w
        self.fleet_plugs = fleet_plugs
        self.watts = 0
        self.left_ms = 0
        self.share = 0

    def set(self, watts: int, lifetime_ms: int) -> None:
        self.watts = watts
        self.left_ms = lifetime_ms
        self.share = fraction(watts, self.fleet_w)

    def resize_fleet(self, fleet_w: int, fleet_plugs: int) -> None:
        self.fleet_w = fleet_w
        self.fleet_plugs = fleet_plugs
        self.share = fraction(self.watts, fleet_w)

    def advance(self, elapsed_ms: int) -> None:
        self.left_ms = max(0, self.left_ms - elapsed_ms)

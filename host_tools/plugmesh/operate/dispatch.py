"""Sends a fleet its target, and keeps it from expiring."""

import json
import math
from collections.abc import Callable

from plugmesh.operate.connection import Connection
from plugmesh.operate.reports import LatestReports
from plugnode import commands, topics

DEFAULT_TTL_S = 60
# Two messages in a row may be lost before a target lapses.
_REPEATS_PER_TTL = 3


class Dispatcher:
    """Build it before the connection, of the login `target`, is entered."""

    def __init__(self, connection: Connection, ttl_s: float = DEFAULT_TTL_S) -> None:
        self.messages_sent = 0
        self.watts: int | None = None
        self._connection = connection
        self._ttl_s = ttl_s
        self._repeat_at_s = -math.inf
        connection.on_connected = self._on_connected

    def hold(self, watts: float, now_s: float) -> None:
        """Call often. It sends only when the target has changed or is due again."""
        due = round(watts) != self.watts or now_s >= self._repeat_at_s
        if due and self._send(round(watts), self._ttl_s):
            self.watts = round(watts)
            self._repeat_at_s = now_s + self._ttl_s / _REPEATS_PER_TTL

    def release(self) -> None:
        """Make the plugs plain thermostats now, not when the target lapses."""
        self._send(0, 0)

    def _send(self, watts: int, ttl_s: float) -> bool:
        sent = self._publish(topics.TARGET, {"watts": watts, "ttl_s": ttl_s}, retain=False)
        self.messages_sent += sent
        return sent

    def _on_connected(self) -> None:
        # Each time, since a broker that restarts forgets what it retained.
        fleet = self._connection.fleet
        if fleet.strategy != "apportion":
            size = {"total_w": fleet.total_w, "plugs": len(fleet.plugs)}
            self._publish(topics.FLEET, size, retain=True)
        self._repeat_at_s = -math.inf

    def _publish(self, leaf: str, fields: dict[str, float] | dict[str, int], retain: bool) -> bool:
        topic = topics.fleet_topic(self._connection.fleet.key, leaf)
        payload = json.dumps({"version": commands.VERSION, **fields})
        return self._connection.publish(topic, payload, retain)


class SetpointWatch:
    """Adds up what an apportioning fleet's live nodes have settled on."""

    def __init__(self, connection: Connection, clock_s: Callable[[], float]) -> None:
        self._clock_s = clock_s
        self._reports = LatestReports(connection, topics.SETPOINT)
        self._seen: dict[str, tuple[object, float]] = {}

    def delivered_w(self) -> float | None:
        """None until every live node has finished."""
        live = []
        for key, report in self._reports.by_key().items():
            if self._seen.get(key, (None,))[0] is not report:
                self._seen[key] = (report, self._clock_s())
            if self._clock_s() - self._seen[key][1] < commands.SETPOINT_LIFE_S:
                live.append(report)
        watts = [report.get("watts") if report.get("finished") else None for report in live]
        numbers = [value for value in watts if isinstance(value, int | float)]
        return sum(numbers) if live and len(numbers) == len(live) else None

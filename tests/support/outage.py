"""Desktop plugs follow a stepped target while one of their bridged brokers dies and returns."""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from plugmesh.desktop.plugs import simulated_appliances
from plugmesh.desktop.session import desktop_plugs
from plugmesh.operate.connection import Connection
from plugmesh.operate.dispatch import Dispatcher
from plugnode import topics
from support.bridged_fleet import Brokers, wait_for
from support.live_fleet import LiveFleet

# Relays rest for the first minutes after a boot.
WARM_UP_S = 300


@dataclass
class Stretch:
    """A value for each second."""

    error_w: list[float]
    # How many plugs were on their own broker, and how many sent frames that the host heard.
    at_home: list[int]
    speaking: list[int]

    def rmse_w(self, from_s=0):
        return float(np.sqrt(np.mean(np.square(self.error_w[from_s:]))))


class Outage(LiveFleet):
    def __init__(self, fleet, seed=1):
        super().__init__(fleet)
        self.brokers = Brokers(fleet)
        self._seed = seed
        self._sender = Connection(fleet, "target", print)
        self._dispatcher = Dispatcher(self._sender)
        self._speakers = set()
        frames = topics.plug_topic(fleet.key, "+", topics.FRAME)
        self.reader.listen(frames, lambda topic, _: self._speakers.add(topic))

    @contextmanager
    def running(self):
        appliances = simulated_appliances(self.fleet, self._seed, 7)
        with self.brokers:
            self.brokers.start(*self.fleet.brokers)
            self.brokers.await_bridges()
            with self._sender, desktop_plugs(self.reader, appliances, self._seed, print) as plugs:
                self.plugs = plugs
                yield self

    def kill(self, broker):
        self.brokers.kill(broker)
        self._await_host()

    def revive(self, broker):
        """Bridges and host tools reconnect in real seconds, for which the plugs' clock stands."""
        self.brokers.start(broker)
        self.brokers.await_bridges()
        self._await_host()

    def follow(self, target_w, seconds):
        stretch = Stretch([], [], [])
        for _ in range(seconds):
            self._speakers.clear()
            self._dispatcher.hold(target_w, self.plugs.now_ms / 1000)
            self.run(1)
            stretch.error_w.append(self.plugs.power_w - target_w)
            stretch.speaking.append(len(self._speakers))
            stretch.at_home.append(
                sum(map(self._is_at_home, self.fleet.plugs, self.plugs.processes))
            )
        return stretch

    def _is_at_home(self, plug, process):
        own = self.fleet.brokers_of(plug)[0].address
        said = [line for line in process.console if line.startswith("mqtt:")]
        return said[-1:] == [f"mqtt: connected to {own.host} {own.port}"]

    def _await_host(self):
        links = [*self.reader.links, *self._sender.links]
        wait_for(lambda: all(link.up == (link.broker in self.brokers.processes) for link in links))

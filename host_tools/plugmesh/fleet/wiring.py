"""A graph that stays regular while plugs join and leave, moving few links each time."""

import random
from collections.abc import Iterable, Iterator

from plugmesh.fleet.graph_measures import Edge

_RANDOM_TRIES = 30


class DeadEndError(Exception):
    """The random choices so far cannot be completed. Start again."""


class Wiring:
    """Every plug sends to and hears `degree` others, or all others if there are fewer.

    An undirected graph has an even number of link ends, so where plugs × degree is odd, one plug
    has one neighbour more.
    """

    def __init__(
        self,
        plugs: Iterable[int],
        edges: Iterable[Edge],
        degree: int,
        directed: bool,
        rng: random.Random,
    ) -> None:
        self._plugs = list(plugs)
        self._degree = degree
        self._directed = directed
        self._rng = rng
        self._receivers: dict[int, set[int]] = {plug: set() for plug in self._plugs}
        # Undirected, the two maps are one, so every change is mirrored.
        self._senders = {plug: set[int]() for plug in self._plugs} if directed else self._receivers
        self._odd_plug: int | None = None
        for edge in edges:
            self._link(*edge)
        self._settle(self._plugs)

    def edges(self) -> list[Edge]:
        return [
            (sender, receiver)
            for sender in sorted(self._plugs)
            for receiver in sorted(self._receivers[sender])
        ]

    def add(self, plug: int) -> None:
        self._plugs.append(plug)
        self._receivers[plug] = set()
        self._senders[plug] = set()
        self._settle(self._plugs if len(self._plugs) <= self._degree + 1 else [plug])

    def remove(self, plug: int) -> None:
        neighbours = sorted(self._receivers[plug] | self._senders[plug])
        for neighbour in neighbours:
            self._unlink(plug, neighbour)
            self._unlink(neighbour, plug)
        self._plugs.remove(plug)
        if plug == self._odd_plug:
            self._odd_plug = None
        self._settle(neighbours)

    def _link(self, sender: int, receiver: int) -> None:
        self._receivers[sender].add(receiver)
        self._senders[receiver].add(sender)

    def _unlink(self, sender: int, receiver: int) -> None:
        self._receivers[sender].discard(receiver)
        self._senders[receiver].discard(sender)

    def _can_link(self, sender: int, receiver: int) -> bool:
        return sender != receiver and receiver not in self._receivers[sender]

    def _wanted(self, plug: int) -> int:
        return min(self._degree, len(self._plugs) - 1) + (plug == self._odd_plug)

    def _settle(self, plugs: list[int]) -> None:
        """Give each of `plugs` its degree. All others have theirs already."""
        unsettled = set(plugs)
        if self._odd_plug is not None:
            unsettled.add(self._odd_plug)
        self._odd_plug = None
        if not self._directed and len(self._plugs) * self._wanted(self._plugs[0]) % 2:
            self._odd_plug = max(sorted(unsettled), key=lambda plug: len(self._receivers[plug]))
        unsettled |= self._drop_surplus(sorted(unsettled))

        senders = self._free_ends(unsettled, self._receivers)
        receivers = self._free_ends(unsettled, self._senders) if self._directed else senders
        while senders:
            sender = senders.pop()
            for index in reversed(range(len(receivers))):
                if self._can_link(sender, receivers[index]):
                    self._link(sender, receivers.pop(index))
                    break
            else:
                self._splice(sender, receivers.pop())

    def _drop_surplus(self, plugs: list[int]) -> set[int]:
        dropped = set()
        for plug in plugs:
            while len(self._receivers[plug]) > self._wanted(plug):
                dropped.add(other := self._rng.choice(sorted(self._receivers[plug])))
                self._unlink(plug, other)
            while len(self._senders[plug]) > self._wanted(plug):
                dropped.add(other := self._rng.choice(sorted(self._senders[plug])))
                self._unlink(other, plug)
        return dropped

    def _free_ends(self, plugs: set[int], linked: dict[int, set[int]]) -> list[int]:
        ends = [
            plug for plug in sorted(plugs) for _ in range(self._wanted(plug) - len(linked[plug]))
        ]
        self._rng.shuffle(ends)
        return ends

    def _splice(self, sender: int, receiver: int) -> None:
        """Two free ends that cannot join each other take the two ends of another link."""
        for other_sender, other_receiver in self._links_at_random():
            if self._can_link(sender, other_receiver) and self._can_link(other_sender, receiver):
                self._unlink(other_sender, other_receiver)
                self._link(sender, other_receiver)
                self._link(other_sender, receiver)
                return
        raise DeadEndError

    def _links_at_random(self) -> Iterator[Edge]:
        for _ in range(_RANDOM_TRIES):
            sender = self._rng.choice(self._plugs)
            if self._receivers[sender]:
                yield sender, self._rng.choice(sorted(self._receivers[sender]))
        # Only in a nearly complete graph do so many tries fail, and such a graph is small.
        every_link = self.edges()
        self._rng.shuffle(every_link)
        yield from every_link

"""All participants in the utility's process, behind the same bytes as over a network."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from plugmesh.plan.negotiation.messages import Participant, respond

_LOSSY_OPENING_ROUNDS = 20


class LocalTransport:
    """Each answer is lost with the chance `loss`, or else is up to `delay_rounds` late."""

    def __init__(
        self,
        participants: Mapping[str, Participant],
        loss: float = 0.0,
        delay_rounds: int = 0,
        seed: int = 0,
    ) -> None:
        self.ids = list(participants)
        self.opening_rounds = delay_rounds + (_LOSSY_OPENING_ROUNDS if loss else 1)
        self._participants = participants
        self._loss, self._delay_rounds = loss, delay_rounds
        self._random = np.random.default_rng(seed)
        self._round = 0
        self._due: defaultdict[int, list[tuple[str, bytes]]] = defaultdict(list)

    def send(self, participant: str, payload: bytes) -> None:
        answer = respond(self._participants[participant], payload)
        if answer is None or (self._loss and self._random.random() < self._loss):
            return
        delay = int(self._random.integers(self._delay_rounds + 1)) if self._delay_rounds else 0
        self._due[self._round + delay].append((participant, answer))

    def receive(self, awaited: Collection[str]) -> Iterator[tuple[str, bytes]]:
        arrived = self._due.pop(self._round, [])
        self._round += 1
        return iter(arrived)

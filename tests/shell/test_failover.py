"""One plug between its own broker and a stand-in."""

import socket

import pytest

from support.peer import Peer


class TwoBrokers:
    """The plug's own is at first refusing connections."""

    def __init__(self, stand_in):
        self.stand_in = stand_in
        self.own = None
        self._reserved = socket.socket()
        self._reserved.bind(("127.0.0.1", 0))
        ports = (self._reserved.getsockname()[1], stand_in.port)
        self.config = [{"host": "127.0.0.1", "port": port} for port in ports]

    def start_own(self):
        self._reserved.listen()
        self.own = Peer(self._reserved)

    def serve(self):
        for peer in filter(None, (self.own, self.stand_in)):
            peer.serve()

    def close(self):
        (self.own or self._reserved).close()


@pytest.fixture
def brokers(peer):
    brokers = TwoBrokers(peer)
    yield brokers
    brokers.close()


@pytest.fixture
def away(boot, brokers):
    """A plug that heats, on the stand-in."""
    bench = boot(brokers=brokers.config)
    bench.peer = brokers
    assert bench.run(125, probe_c=45) and brokers.stand_in.payloads("status")
    yield bench
    assert all(bench.relay_history[125:])


def test_it_stays_while_its_own_is_dead_and_then_returns(away, brokers):
    away.run(600)
    assert len(brokers.stand_in.connects) == 1
    brokers.start_own()
    away.run_until(lambda: brokers.own.payloads("status"), 140)
    away.run(300)
    assert (len(brokers.own.connects), brokers.stand_in.connection) == (1, None)


def test_it_does_not_leave_for_a_broker_that_accepts_connections_and_is_hung(away, brokers):
    brokers.start_own()
    brokers.own.reads = False
    away.run(400)
    assert brokers.own.connection and len(brokers.stand_in.connects) == 1
    brokers.own.reads = True
    away.run_until(lambda: brokers.own.payloads("status"), 140)


def test_it_leaves_a_silent_broker_without_trying_it_again(away, brokers):
    brokers.start_own()
    away.run_until(lambda: brokers.own.payloads("status"))
    away.run(80)
    brokers.own.reads = False
    away.run_until(lambda: len(brokers.stand_in.connects) == 2, 32)
    assert len(brokers.own.connects) == 1


def test_its_own_broker_refusing_the_login_is_tried_only_every_quarter_hour(away, brokers):
    brokers.start_own()
    brokers.own.connack = b"\x20\x02\x00\x05"
    away.run_until(lambda: brokers.own.connects)
    away.run(900)
    assert (len(brokers.own.connects), len(brokers.stand_in.connects)) == (1, 2)
    away.run_until(lambda: len(brokers.own.connects) == 2)

"""A whole fleet's logins as bare MQTT clients in one process, light enough to load a broker."""

import json
import selectors
import socket
import ssl
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

from plugnode import topics
from support.peer import CONNECT, PUBLISH, SUBSCRIBE, packet, publish_packet

# As long as a `steer` frame, and ending in the time at which it was sent.
_FRAME = struct.Struct("<16xd")
_CONNECTING_AT_ONCE = 64
_QUIET_S = 2


@dataclass
class Traffic:
    sent: int = 0
    expected: int = 0
    latencies_s: list[float] = field(default_factory=list)
    sending_s: float = 0


def _text(text):
    return len(text.encode()).to_bytes(2) + text.encode()


class _Member:
    def __init__(self, fleet, plug, tls):
        """Connects to its own broker, and subscribes one topic at a time, as a plug does."""
        config = json.loads(fleet.config_path(plug).read_bytes())
        host, port = config["brokers"][0].values()
        tcp = socket.create_connection((host, port), timeout=120)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = tls.wrap_socket(tcp, server_hostname=host)
        self.topic = topics.plug_topic(fleet.key, plug.key, topics.FRAME)
        self._unread = b""
        login = _text(plug.key) + _text(config["user"]) + _text(config["password"])
        self._ask(packet(CONNECT, _text("MQTT") + b"\x04\xc2\x02\x58" + login), b"\x20\x02\0\0")
        heard = [topics.plug_topic(fleet.key, key, topics.FRAME) for key in config["neighbours"]]
        heard += [topics.fleet_topic(fleet.key, leaf) for leaf in ("target", "fleet", "price")]
        heard.append(topics.plug_topic(fleet.key, plug.key, topics.OWNER))
        heard.append(topics.update_topic(fleet.key, plug.key, topics.REQUEST))
        for topic in heard:
            self._ask(packet(SUBSCRIBE | 2, b"\0\1" + _text(topic) + b"\0"), b"\x90\x03\0\1\0")
        self.stream.setblocking(False)

    def _ask(self, request, answer):
        self.stream.sendall(request)
        assert self.stream.recv(len(answer)) == answer

    def read_into(self, latencies_s):
        with suppress(ssl.SSLWantReadError):
            received = self.stream.recv(1 << 15)
            assert received, "the broker hung up"
            data = self._unread + received
            while len(data) > 1 and len(data) >= (end := 2 + data[1]):
                assert data[0] == PUBLISH
                latencies_s.append(
                    time.monotonic() - _FRAME.unpack(data[end - _FRAME.size : end])[0]
                )
                data = data[end:]
            self._unread = data


class Crowd:
    def __init__(self, fleet):
        tls = ssl.create_default_context(cafile=fleet.ca_file)
        with ThreadPoolExecutor(_CONNECTING_AT_ONCE) as pool:
            self._members = list(pool.map(lambda plug: _Member(fleet, plug, tls), fleet.plugs))
        self._listeners = len(fleet.edges)
        self._selector = selectors.DefaultSelector()
        for member in self._members:
            self._selector.register(member.stream, selectors.EVENT_READ, member)

    def close(self):
        self._selector.close()
        for member in self._members:
            member.stream.close()

    def talk(self, frames_per_s, seconds):
        """Each sends at its own moment in the period. If this process lags, it takes longer."""
        members, rounds = self._members, frames_per_s * seconds
        traffic = Traffic(expected=rounds * self._listeners)
        started_s = time.monotonic()
        while traffic.sent < rounds * len(members):
            wait_s = started_s + traffic.sent / len(members) / frames_per_s - time.monotonic()
            self._read(traffic, max(0, wait_s))
            if wait_s <= 0:
                member = members[traffic.sent % len(members)]
                member.stream.sendall(publish_packet(member.topic, _FRAME.pack(time.monotonic())))
                traffic.sent += 1
        traffic.sending_s = time.monotonic() - started_s
        while self._read(traffic, _QUIET_S):
            pass
        return traffic

    def _read(self, traffic, timeout_s):
        ready = self._selector.select(timeout_s)
        for key, _ in ready:
            key.data.read_into(traffic.latencies_s)
        return bool(ready)

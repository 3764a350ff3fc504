"""A broker for one plug, on loopback, that does only what its test tells it to."""

import json
import socket
from contextlib import suppress

CONNECT, PUBLISH, SUBSCRIBE, PINGREQ = 0x10, 0x30, 0x80, 0xC0


def packet(first_byte, body):
    length, header = len(body), bytearray([first_byte])
    while True:
        length, digit = divmod(length, 128)
        header.append(digit | (0x80 if length else 0))
        if not length:
            return bytes(header) + body


def publish_packet(topic, payload, retain=False):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return packet(PUBLISH | retain, len(topic).to_bytes(2) + topic.encode() + payload)


class Peer:
    def __init__(self, server=None):
        self._server = server or socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self.port = self._server.getsockname()[1]
        self.connection = None
        # Tests change these to misbehave.
        self.connack = b"\x20\x02\x00\x00"
        self.answers = {CONNECT, SUBSCRIBE, PINGREQ}
        self.reads = True
        self.connects = []
        self.subscriptions = []
        self.published = []
        self._received = self._unsent = b""

    def close(self):
        self.hang_up()
        self._server.close()

    def hang_up(self):
        if self.connection:
            self.connection.close()
        self.connection = None
        self._received = self._unsent = b""

    def send(self, data):
        self._unsent += data
        with suppress(OSError):
            self._unsent = self._unsent[self.connection.send(self._unsent) :]

    def publish(self, topic, payload, retain=False):
        self.send(publish_packet(topic, payload, retain))

    def payloads(self, leaf):
        return [payload for topic, payload in self.published if topic.endswith("/" + leaf)]

    def serve(self):
        with suppress(BlockingIOError):
            connection, _ = self._server.accept()
            self.hang_up()
            self.connection = connection
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.subscriptions = []
        if self.connection:
            self.send(b"")
        if self.connection and self.reads:
            self._read()

    def _read(self):
        try:
            while data := self.connection.recv(65536):
                self._received += data
        except BlockingIOError:
            while self._take_packet():
                pass
            return
        except ConnectionError:
            pass
        self.hang_up()

    def _take_packet(self):
        data = self._received
        if len(data) < 2 or (data[1] & 0x80 and len(data) < 3):
            return False
        start, length = (3, data[1] & 0x7F | data[2] << 7) if data[1] & 0x80 else (2, data[1])
        if len(data) < start + length:
            return False
        body, self._received = data[start : start + length], data[start + length :]
        kind, answer = data[0] & 0xF0, b"\xd0\x00"
        if kind == CONNECT:
            self.connects.append(body)
            answer = self.connack
        elif kind == SUBSCRIBE:
            self.subscriptions.append(body[4:-1].decode())
            answer = b"\x90\x03" + body[:2] + b"\x00"
        elif kind == PUBLISH:
            end = 2 + int.from_bytes(body[:2])
            self.published.append((body[2:end].decode(), body[end:]))
        if kind in self.answers:
            self.send(answer)
        return True

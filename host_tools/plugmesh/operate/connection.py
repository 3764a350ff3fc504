"""A host login's connection to a fleet's broker. Once made, it comes back by itself."""

import itertools
import ssl
import threading
from collections.abc import Callable
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from plugmesh.errors import PlugmeshError
from plugmesh.fleet.folder import Fleet
from plugnode import topics

# Takes a message's topic and payload. It runs on the connection's own thread.
Handler = Callable[[str, bytes], None]
Notify = Callable[[str], None]

_ANSWER_TIMEOUT_S = 30
_KEEPALIVE_S = 30


class Connection:
    def __init__(self, fleet: Fleet, role: str, notify: Notify) -> None:
        self.fleet = fleet
        # Runs after every connect, once the subscriptions have been sent.
        self.on_connected: Callable[[], None] = lambda: None
        self._role = role
        self._notify = notify
        self._filters: list[str] = []
        self._answered = threading.Event()
        self._refusal = ""
        self._was_up = self._closing = False
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(*fleet.login(role))
        if fleet.ca_file:
            client.tls_set_context(ssl.create_default_context(cafile=fleet.ca_file))
        client.reconnect_delay_set(1, 30)
        client.on_connect = self._on_connect
        client.on_subscribe = lambda *_: self._answered.set()
        client.on_disconnect = self._on_disconnect

    @property
    def is_up(self) -> bool:
        return self._client.is_connected()

    def listen(self, topic_filter: str, handler: Handler, retained: bool = True) -> None:
        """Call before connecting. Clear `retained` for readings, whose age nothing tells."""

        def deliver(_client: Client, _data: Any, message: MQTTMessage) -> None:
            if retained or not message.retain:
                handler(message.topic, bytes(message.payload))

        self._filters.append(topic_filter)
        self._client.message_callback_add(topic_filter, deliver)

    def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> bool:
        """At QoS 0, since a command that had to wait out an outage is stale. False if offline."""
        return (
            self._client.is_connected() and not self._client.publish(topic, payload, 0, retain).rc
        )

    def __enter__(self) -> Self:
        fleet = self.fleet
        try:
            self._client.connect(fleet.broker_host, fleet.broker_port, _KEEPALIVE_S)
        except ssl.SSLError as error:
            raise PlugmeshError(
                f"The broker at {fleet.broker} is not this fleet's ({error.reason}). Start it with "
                "the fleet folder's broker/mosquitto.conf."
            ) from error
        except OSError as error:
            raise PlugmeshError(
                f"Cannot reach the broker at {fleet.broker}: {error.strerror or error}. Start it "
                "with: mosquitto -c FLEET/broker/mosquitto.conf"
            ) from error
        self._client.loop_start()
        if not self._answered.wait(_ANSWER_TIMEOUT_S) or self._refusal:
            self.__exit__()
            raise PlugmeshError(
                f"The broker at {fleet.broker} did not accept the login {self._role!r}: "
                f"{self._refusal or 'no answer'}. Restart it on this fleet's configuration."
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any
    ) -> None:
        if code.is_failure:
            self._refusal = str(code)
            self._answered.set()
            return
        if self._was_up:
            self._notify("the broker is back.")
        self._was_up = True
        if self._filters:
            client.subscribe([(topic_filter, 0) for topic_filter in self._filters])
        self.on_connected()
        if not self._filters:
            self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        if self._was_up and not self._closing:
            self._notify(f"lost the broker at {self.fleet.broker}; trying again.")
        elif not self._was_up:
            self._refusal = self._refusal or "it closed the connection"
            self._answered.set()


class Echo:
    """Waits until the broker has passed on what it was given, by sending a message after it."""

    def __init__(self, reader: Connection) -> None:
        self._reader = reader
        self._topic = topics.fleet_topic(reader.fleet.key, topics.ECHO)
        self._marks = (f"{id(self)}.{count}".encode() for count in itertools.count())
        self._awaited = b""
        self._heard = threading.Event()
        reader.listen(self._topic, self._on_echo)

    def wait(self) -> None:
        """Returns at once if the broker is away."""
        self._heard.clear()
        self._awaited = next(self._marks)
        if self._reader.publish(self._topic, self._awaited):
            self._heard.wait(2)

    def _on_echo(self, _topic: str, payload: bytes) -> None:
        if payload == self._awaited:
            self._heard.set()

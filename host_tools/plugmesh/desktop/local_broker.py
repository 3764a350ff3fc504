"""A broker on this machine for a desktop fleet: Mosquitto if it is installed, else amqtt."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from plugmesh.errors import PlugmeshError
from plugmesh.fleet.brokers import Broker
from plugmesh.fleet.folder import Fleet
from plugmesh.fleet.run_mosquitto import find_mosquitto, running_mosquitto


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def is_listening(fleet: Fleet, broker: Broker | None = None) -> bool:
    address = broker.address if broker else fleet.broker
    try:
        socket.create_connection((address.host, address.port), timeout=5).close()
    except OSError:
        return False
    return True


@contextmanager
def local_broker(fleet: Fleet, broker: Broker | None = None) -> Iterator[str]:
    """Runs `broker`, or the first. Yields the program's name."""
    if find_mosquitto():
        with running_mosquitto(fleet, broker):
            yield "mosquitto"
        return
    if len(fleet.brokers) > 1:
        raise PlugmeshError(
            "The built-in broker has no bridges. Install Mosquitto, or provision with one --broker."
        )
    if fleet.ca_file:
        raise PlugmeshError(
            "The built-in broker has no TLS. Install Mosquitto, or provision with --no-tls."
        )
    command = [sys.executable, "-m", "plugmesh.desktop.embedded_broker", str(fleet.broker_port)]
    # Leaving this block closes its input, which ends it.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as process:
        assert process.stdout
        if not process.stdout.readline():
            raise PlugmeshError(f"The built-in broker did not start on {fleet.broker}.")
        yield "amqtt"

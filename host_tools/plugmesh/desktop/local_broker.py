"""A broker on this machine for a desktop fleet: Mosquitto if it is installed, else amqtt."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from plugmesh.errors import PlugmeshError
from plugmesh.fleet.folder import Fleet
from plugmesh.fleet.run_mosquitto import find_mosquitto, running_mosquitto


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def is_listening(fleet: Fleet) -> bool:
    try:
        socket.create_connection((fleet.broker_host, fleet.broker_port), timeout=5).close()
    except OSError:
        return False
    return True


@contextmanager
def local_broker(fleet: Fleet) -> Iterator[str]:
    """Yields the broker's name."""
    if find_mosquitto():
        with running_mosquitto(fleet):
            yield "mosquitto"
        return
    if fleet.ca_file:
        raise PlugmeshError(
            "The built-in broker has no TLS. Install Mosquitto, or provision with --no-tls."
        )
    command = [sys.executable, "-m", "plugmesh.desktop.embedded_broker", str(fleet.broker_port)]
    # Leaving this block closes its input, which ends it.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as broker:
        assert broker.stdout
        if not broker.stdout.readline():
            raise PlugmeshError(f"The built-in broker did not start on {fleet.broker}.")
        yield "amqtt"

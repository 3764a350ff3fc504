"""Link faults that take many attempts or much traffic."""

import random
import socket
from pathlib import Path

import pytest

from support.peer import publish_packet
from support.workbench import TARGET, own_topic


@pytest.fixture
def runtime(strict_runtime):
    return strict_runtime


def open_sockets(bench):
    descriptors = Path(f"/proc/{bench.plug.process.pid}/fd").iterdir()
    return sum(str(descriptor.readlink()).startswith("socket:") for descriptor in descriptors)


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs /proc")
@pytest.mark.parametrize("failure", ["refused", "rejected"])
def test_200_failed_connects_leak_nothing_and_move_no_relay(boot, peer, failure):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1] if failure == "refused" else peer.port
        peer.connack = b"\x20\x02\x00\x05"
        bench = boot(brokers=[{"host": "127.0.0.1", "port": port}])
        failures, most_sockets, live_bytes = 0, 0, []
        while failures < 200:
            bench.run(99, probe_c=45)
            bench.run(measure_heap=True)
            bench.sensed["measure_heap"] = False
            failures += bench.console.count("mqtt:")
            live_bytes += [int(line[10:]) for line in bench.plug.console if "live heap" in line]
            bench.plug.console.clear()
            most_sockets = max(most_sockets, open_sockets(bench))
    assert most_sockets <= 1
    assert all(bench.relay_history[125:])
    assert max(live_bytes[-10:]) - max(live_bytes[:10]) < 1000


def test_a_broker_that_stops_reading_is_left_and_found_again(boot, peer):
    bench = boot(journal=True)
    bench.run(125, probe_c=45)
    peer.reads = False
    bench.run_until(lambda: "mqtt: OSError" in bench.console, 50)
    peer.reads = True
    bench.come_online()
    assert all(bench.relay_history[125:])


def test_a_flood_does_not_starve_control(boot, peer):
    bench = boot()
    bench.run(125, probe_c=45)
    flood = publish_packet(own_topic("frame", "n0"), b"x" * 24) + publish_packet(TARGET, b"{")
    for _ in range(130):
        # Its pings drown too, so it leaves and comes back.
        if peer.connection:
            peer.send(flood * 200)
        bench.run(probe_c=61)
    assert bench.relay_history.index(False, 125) <= 242


def test_no_stream_of_bytes_hurts_the_plug(boot, peer):
    dice = random.Random(1)
    bench = boot()
    bench.run(125, probe_c=45)
    sound = publish_packet(TARGET, {"watts": 5, "ttl_s": 9}) + b"\xd0\x00"
    for _ in range(2000):
        damaged = bytearray(sound)
        for _ in range(dice.randrange(4)):
            damaged[dice.randrange(len(damaged))] = dice.choice([0, 255, dice.randrange(256)])
        if peer.connection:
            peer.send(bytes(damaged))
        bench.run()
    assert len(peer.connects) > 10
    peer.hang_up()
    bench.come_online()
    assert all(bench.relay_history[125:])


def test_the_test_sockets_would_catch_a_blocking_call(boot, strict_runtime_with):
    faulty = strict_runtime_with(
        "link/guarded_socket.py", "setblocking(False)", "setblocking(True)"
    )
    with pytest.raises(Exception, match="could wait for ever"):
        boot(faulty).come_online()

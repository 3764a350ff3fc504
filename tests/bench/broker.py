"""What 1,000 clients cost Mosquitto, with TLS and access lists, on loopback. Linux only."""

import os
import resource
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from support.bridged_fleet import Brokers, provisioned_sites
from support.crowd import Crowd

PLUGS = 1000
DEGREE = 10
# Frames a second from each client, and for how many seconds.
LOADS = ((1, 30), (2, 10), (4, 5), (8, 3))


def cpu_s(brokers):
    ticks = 0
    for process in brokers.processes.values():
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        ticks += int(fields[11]) + int(fields[12])
    return ticks / os.sysconf("SC_CLK_TCK")


def resident_mb(brokers):
    statms = (Path(f"/proc/{process.pid}/statm") for process in brokers.processes.values())
    return sum(int(statm.read_text().split()[1]) for statm in statms) * resource.getpagesize() / 1e6


def connected(brokers, occasion):
    empty_mb, before_s, started_s = resident_mb(brokers), cpu_s(brokers), time.monotonic()
    crowd = Crowd(brokers.fleet)
    print(
        f"  {occasion}: all subscribed in {time.monotonic() - started_s:.1f} s, for "
        f"{cpu_s(brokers) - before_s:.2f} s of broker CPU; "
        f"memory {empty_mb:.0f} MB before, {resident_mb(brokers):.0f} MB after"
    )
    return closing(crowd)


def measure(brokers, crowd, frames_per_s, seconds):
    before_s = cpu_s(brokers)
    traffic = crowd.talk(frames_per_s, seconds)
    used_s, delivered = cpu_s(brokers) - before_s, len(traffic.latencies_s)
    median_ms, p99_ms, most_ms = np.percentile(traffic.latencies_s, [50, 99, 100]) * 1000
    print(
        f"  {frames_per_s} frames/s each: {delivered:,} of {traffic.expected:,} delivered, "
        f"{delivered / traffic.sending_s:,.0f} a second; latency {median_ms:.1f} ms median, "
        f"{p99_ms:.0f} at 99 %, {most_ms:.0f} at most; CPU {used_s / traffic.sending_s:.0%} of a "
        f"core, full at {delivered / used_s:,.0f} deliveries/s; {resident_mb(brokers):.0f} MB",
        flush=True,
    )


def load(sites, loads):
    with tempfile.TemporaryDirectory() as folder:
        fleet = provisioned_sites(Path(folder), sites, PLUGS, degree=DEGREE)
        with Brokers(fleet) as brokers:
            brokers.start(*fleet.brokers)
            brokers.await_bridges()
            with connected(brokers, "first connection") as crowd:
                for frames_per_s, seconds in loads:
                    measure(brokers, crowd, frames_per_s, seconds)
                if sites > 1:
                    return
                brokers.kill(*fleet.brokers)
            brokers.start(*fleet.brokers)
            with connected(brokers, "after a restart") as crowd:
                measure(brokers, crowd, 1, 3)


def main() -> None:
    # Mosquitto inherits the limit, and each client takes a descriptor at both ends.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, max(soft, 2 * PLUGS)), hard))
    print(f"{PLUGS:,} clients, K = {DEGREE}, on one Mosquitto")
    load(1, LOADS)
    print("The same on two bridged Mosquittos, whose CPU and memory are added up")
    load(2, LOADS[:1])
    print(f"Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
